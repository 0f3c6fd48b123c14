import pytest
from hypothesis import given
from hypothesis import strategies as st

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.units import KINDS, parse_quantity

SPELLINGS = [
    (
        "resistance",
        5.0,
        ["5 ohm", "5ohm", "5Ω", "5 \u2126", "5 Ohms", "5 OHM", "5R", "5000 mΩ", "0.005 kohm"],
    ),
    ("resistance", 2e6, ["2 MΩ", "2 Mohm", "2 megaohm"]),
    ("power", 0.05, ["50 mW", "50 mw", "50mW", " 50\xa0mW ", "50 milliwatts", "5e-2 W", ".05 W", "0,050 W"]),
    ("power", 1e-4, ["100 uW", "100 \u00b5W", "100 \u03bcW", "100 UW", "１００ uW", "-10 dBm", "−10 dBm"]),
    ("voltage", 3.7, ["3.7 V", "3,7 V", "3.7v", "+3.7 volts", "3700 mV"]),
    (
        "time",
        1200.0,
        ["20 min", "20 mins", "20 minutes", "20 MIN", "1200 S", "1 200 s", "1'200 s", "1_200 s"],
    ),
    ("time", 0.05, ["50 ms", "50 msec", "50000 us"]),
    ("time", 1209600.0, ["14 d", "14 days", "2 weeks", "336 h", "336 hrs"]),
    ("charge", 23.04, ["6.4 mAh", "6.4 mah", "6,4 mA h", "6.4 mA·h", "6.4 milliamp-hours", "23.04 C"]),
    ("energy", 1234567.5, ["1,234,567.5 J", "1.234.567,5 J", "1 234 567,5 J", "1234.5675 kJ"]),
    ("energy", 7200.0, ["2 Wh", "2000 mWh", "7.2 KJ", "2 watt hours"]),
    ("area", 1e-3, ["10 cm^2", "10 cm²", "10 cm2", "10 cm**2", "1000 mm^2", "10 CM2"]),
    ("capacitance", 0.47, ["0.47 F", "470 mF", "470000 uF", "0.47 farad"]),
    ("temperature", 0.0, ["0 °C", "0°C", "0 C", "0 degC", "0 ℃", "0 ºC", "32 F", "32 °F", "273.15 K"]),
    ("temperature", -5.0, ["-5 °C", "−5 celsius", "23 degF", "-5 degrees C"]),
    ("share", 0.15, ["15 %", "15%", "15 percent"]),
    ("share per time", 0.3 / (30 * 86400), ["30 %/month", "30 % per month", "1 %/d"]),
    ("angle", 30.0, ["30 deg", "30°", "30 degrees"]),
    ("decibels", 120.0, ["120 dB", "120db"]),
    ("level", 20.0, ["20 dBm", "20 DBM", "100 mW", "-10 dBW"]),
    ("noise density", 1e-20, ["1e-20 W/Hz", "1E-17 mW/Hz", "-170 dBm/Hz"]),
    ("frequency", 125e3, ["125 kHz", "0.125 MHz", "125 khz"]),
]


@pytest.mark.parametrize(("kind", "value", "texts"), SPELLINGS)
def test_every_usual_spelling_gives_the_same_value(kind, value, texts):
    found = {text: parse_quantity(text, kind, "key") for text in texts}
    assert found == pytest.approx(dict.fromkeys(texts, value), rel=1e-14, abs=0)


def test_a_prefix_adds_no_rounding_error():
    assert parse_quantity("100 uW", "power", "key") == 1e-4 != 100 * 1e-6


@pytest.mark.parametrize(
    ("text", "kind", "cause"),
    [
        ("50 MW", "power", "Write mW for milli"),
        ("50 Mw", "power", "ambiguous"),
        ("100 MAh", "charge", "ambiguous"),
        ("50 MS", "time", "ambiguous"),
        ("5 MOHM", "resistance", "ambiguous"),
        ("1,000 J", "energy", "Write 1000 or 1.000"),
        ("1,00,0 J", "energy", "malformed"),
        ("1 2 J", "energy", "malformed"),
        ("1.2.3 J", "energy", "malformed"),
        ("10³ J", "energy", "raised digit"),
        ("1½ W", "power", "fraction"),
        ("1/2 W", "power", "unknown unit"),
        ("2 * 3 W", "power", "unknown unit"),
        ("1 h 30 min", "time", "unknown unit"),
        ("4k7", "resistance", "unknown unit"),
        ("9**9**9**9 J", "energy", "unknown unit"),
        ("1 m^99999999", "area", "unknown unit"),
        ("5 dimensionless", "share", "unknown unit"),
        ("nan W", "power", "finite"),
        ("inf W", "power", "finite"),
        ("1e999 W", "power", "out of range"),
        ("1e-999 W", "power", "out of range"),
        ("1e99999999999999999999999 W", "power", "out of range"),
        ("9999 dBm", "power", "out of range"),
        ("5", "power", "has no unit"),
        ("20 m", "time", "is a length"),
        ("0 °C", "charge", "is a temperature"),
        ("14 dB", "level", "is a ratio in dB"),
        ("120 dBm", "decibels", "is a level in dBm"),
        ("1e-20 J", "noise density", "is an energy"),
    ],
)
def test_what_could_be_misread_is_refused(text, kind, cause):
    with pytest.raises(InputError) as error:
        parse_quantity(text, kind, "node.toml: key")
    assert str(error.value).startswith(f'node.toml: key = "{text}" ')
    assert cause in str(error.value)


@pytest.mark.parametrize("kind", KINDS)
def test_the_example_in_each_message_is_right(kind):
    assert parse_quantity(KINDS[kind].example, kind, "key") >= 0


@given(st.floats(1e-25, 1e15), st.sampled_from([kind for kind in KINDS if "share" not in kind]))
def test_a_printed_value_reads_back_exactly(value, kind):
    assert parse_quantity(f"{value!r} {KINDS[kind].unit}", kind, "key") == value
