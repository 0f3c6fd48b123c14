"""The model beside measurements, through the public scenario keys: the tables of docs/validation.md.

To refresh that page: python tests/support/validation.py
"""

import json
import re
import tempfile
from functools import cache
from pathlib import Path

import field_logs
import numpy as np
import pandas as pd
import winters
from commands import ROOT
from needs import measured

import ohmnode

PAGE = ROOT / "docs" / "validation.md"
BLOCK = re.compile(r"(<!-- measured: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)
CUTOFFS_V = (3.2, 3.0)
CURVE_POINTS = 41
FITTED_AT_C = -25
TOP_V, BOTTOM_V = 4.85, 3.4  # between these the Feather's reading is good
FARADS = 15.0  # it cancels, as the load is fitted
SECOND_WAKE, SAMPLE_S = slice(659, 983), 0.1  # the rows of the ESP32's one whole wake


def simulated(settings):
    """A node with no harvest and no radio, which runs until it is down unless it is given a length."""
    settings = {"mcu.restart_level": "never", "regulator.kind": "linear"} | settings
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "measured.toml")
        lines = (f"{key} = {as_toml(value)}\n" for key, value in settings.items())
        path.write_text("".join(lines), "utf-8")
        return ohmnode.run(path, "fixed", engine="events")


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {as_toml(each)}" for key, each in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def crossing_s(times_s, volts, level_v):
    """When a falling voltage first reaches the level, between the samples on either side."""
    after = int(np.argmax(volts <= level_v))
    return float(np.interp(level_v, volts[[after, after - 1]], times_s[[after, after - 1]]))


@cache
def a123_runs(leg):
    """By temperature. The first row of each is the cell at rest."""
    rows = pd.read_csv(measured("a123-lifepo4.csv"))
    return dict(iter(rows[rows.leg == leg].groupby("chamber_c")))


@cache
def a123_fit():
    """The current, the charge, the resistance, the cold factor and the rest voltages from empty to full."""
    warm, cold = a123_runs("discharge")[25], a123_runs("discharge")[FITTED_AT_C]
    amps, full_ah = -warm.current_a.median(), warm.ah.max()
    ohms = (warm.voltage_v.iloc[0] - warm.voltage_v.iloc[1]) / amps
    loaded = warm.iloc[1:]
    curve_v = np.interp(np.linspace(full_ah, 0.0, CURVE_POINTS), loaded.ah, loaded.voltage_v) + amps * ohms
    warm_v, cold_v = (np.interp(full_ah / 2, run.ah, run.voltage_v) for run in (warm, cold))
    coldness = (1 / (FITTED_AT_C + 273.15) - 1 / 298.15) / (1 / 253.15 - 1 / 298.15)
    return amps, full_ah, ohms, (1 + (warm_v - cold_v) / (amps * ohms)) ** (1 / coldness), curve_v


def a123_cell():
    _, full_ah, ohms, cold_factor, curve_v = a123_fit()
    return {
        "battery.capacity": f"{full_ah} Ah",
        "battery.resistance": f"{ohms} ohm",
        "battery.voltage": "3.3 V",
        "battery.ocv": [f"{volts} V" for volts in curve_v],
        "battery.cold_factor": cold_factor,
    }


@cache
def a123_errors():
    """A row for each cutoff and temperature: the measured time, and the share that each model is out by."""
    node, cell = {"frame.length": "10 min", "mcu.sleep_power": f"{a123_fit()[0]} A"}, a123_cell()
    models = {
        "model": cell,
        "no cold factor": cell | {"battery.cold_factor": 1},
        "part": {"battery.part": "lifepo4"}
        | {key: cell[key] for key in ("battery.capacity", "battery.resistance")},
    }
    rows = []
    for cutoff_v in CUTOFFS_V:
        for air_c, run in a123_runs("discharge").items():
            true_s = crossing_s(run.time_s.to_numpy(), run.voltage_v.to_numpy(), cutoff_v)
            test = node | {"harvest.air": f"{air_c} degC", "battery.cutoff": f"{cutoff_v} V"}
            errors = {
                name: simulated(test | keys).first_brownout_s / true_s - 1 for name, keys in models.items()
            }
            rows.append({"cutoff_v": cutoff_v, "air_c": air_c, "true_s": true_s} | errors)
    return pd.DataFrame(rows)


@cache
def feather_errors():
    """A row for each run. Its load is fitted on its first fifth, as a current and as a power."""
    rows = []
    for name, run in pd.read_csv(measured("feather-supercap.csv"), parse_dates=["time_local"]).groupby("run"):
        times_s, volts = (
            (run.time_local - run.time_local.iloc[0]).dt.total_seconds().to_numpy(),
            run.cap_v.to_numpy(),
        )
        times_s = times_s - crossing_s(times_s, volts, TOP_V)
        true_s = crossing_s(times_s, volts, BOTTOM_V)
        early = (times_s >= 0) & (times_s <= true_s / 5)
        amps = -FARADS * np.polyfit(times_s[early], volts[early], 1)[0]
        watts = -FARADS / 2 * np.polyfit(times_s[early], volts[early] ** 2, 1)[0]
        node = {"frame.length": "1 min", "regulator.voltage": "3.3 V", "battery.capacitance": f"{FARADS} F"}
        node |= {
            "battery.voltage": f"{TOP_V} V",
            "battery.cutoff": f"{BOTTOM_V} V",
            "battery.resistance": "0 ohm",
        }
        models = {
            "linear": {"mcu.sleep_power": f"{amps} A"},
            "switching": {"regulator.kind": "switching", "mcu.sleep_power": f"{watts} W"},
            "switching at 3.3 V": {"regulator.kind": "switching", "mcu.sleep_power": f"{amps} A"},
        }
        errors = {
            model: simulated(node | keys).first_brownout_s / true_s - 1 for model, keys in models.items()
        }
        rows.append({"run": name, "true_s": true_s} | errors)
    return pd.DataFrame(rows)


@cache
def charging_errors_v():
    """By temperature: the model's voltage less the measured one, once an empty cell is half charged."""
    amps, full_ah, *_ = a123_fit()
    node = a123_cell() | {"frames": 1, "frame.length": f"{full_ah / 2 / amps} h", "battery.initial": "0 %"}
    node |= {"harvest.levels": ["1 W"], "charger.max_current": f"{amps} A", "mcu.restart_level": "0 %"}
    return {
        air_c: simulated(node | {"harvest.air": f"{air_c} degC"}).frame_table.voltage_v.iloc[-1]
        - np.interp(full_ah / 2, run.ah, run.voltage_v)
        for air_c, run in a123_runs("charge").items()
    }


@cache
def esp32_cycle():
    """From the start of the whole wake to the file's end: each figure in the file and in the simulation."""
    path = measured("esp32-wake-cycle.csv")
    amps = pd.read_csv(path).current_a.to_numpy()
    cycle_a, ohms = amps[SECOND_WAKE.start :], 1.0  # the sag across the resistance shows the peak
    cycle_s, sleep_a = len(cycle_a) * SAMPLE_S, np.median(amps[SECOND_WAKE.stop :])
    result = simulated(
        {"frames": 1, "frame.length": f"{cycle_s} s", "mcu.sleep_power": f"{sleep_a} A"}
        | {"battery.capacity": "1 Ah", "battery.voltage": "5 V", "battery.resistance": f"{ohms} ohm"}
        | {"loads": [{"name": "board", "when": "wake", "profile": str(path)}]}
    )
    return {
        "charge": (cycle_a.sum() * SAMPLE_S, result.mean_current_a * cycle_s),
        "peak": (cycle_a.max(), (5.0 - result.min_voltage_v) / ohms),
    }


def signed(value, digits):
    text = f"{value:+.{digits}f}".replace("-", "−")
    return text if round(value, digits) else text[1:]


def percent(share):
    return f"{signed(100 * share, 1)}%"


def table(*rows):
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


def temperatures():
    return [f"{air_c} °C".replace("-", "−") for air_c in a123_runs("discharge")]


def fit_table():
    amps, full_ah, ohms, cold_factor, _ = a123_fit()
    return table(
        ["key", "value", "taken from"],
        ["`mcu.sleep_power`", f"{amps * 1e3:.1f} mA", "the test's current, through a `linear` regulator"],
        ["`battery.capacity`", f"{full_ah:.2f} Ah", "the run at 25 °C"],
        ["`battery.resistance`", f"{ohms * 1e3:.0f} mΩ", "its drop in the first 10 s"],
        ["`battery.ocv`", f"{CURVE_POINTS} points", "its voltage, with that drop added back"],
        ["`battery.cold_factor`", f"{cold_factor:.1f}", "one reading: the voltage at half charge at −25 °C"],
    )


def discharge_table():
    labels = {"model": "error", "no cold factor": "with no cold factor", "part": "with the part `lifepo4`"}
    rows = [["", *temperatures()]]
    for cutoff_v, runs in a123_errors().groupby("cutoff_v", sort=False):
        rows.append([f"**measured, to {cutoff_v} V**", *(f"{each / 3600:.1f} h" for each in runs.true_s)])
        rows += [[label, *map(percent, runs[model])] for model, label in labels.items()]
    return table(*rows)


def charging_table():
    errors = (f"{signed(volts * 1e3, 0)} mV" for volts in charging_errors_v().values())
    return table(["", *temperatures()], ["error at half charge", *errors])


def feather_table():
    runs = feather_errors()
    labels = {
        "linear": "error, with a `linear` regulator",
        "switching": "`switching`, with a steady power fitted in the same way",
        "switching at 3.3 V": "`switching`, with the fitted current at 3.3 V and no loss",
    }
    return table(
        ["run", *runs.run],
        [f"**measured, from {TOP_V} to {BOTTOM_V} V**", *(f"{each / 60:.0f} min" for each in runs.true_s)],
        *([label, *map(percent, runs[model])] for model, label in labels.items()),
    )


def esp32_table():
    charge_c, peak_a = esp32_cycle().values()
    return table(
        ["", "in the file", "simulated", "error"],
        ["charge", *(f"{each:.3f} C" for each in charge_c), percent(charge_c[1] / charge_c[0] - 1)],
        ["peak", *(f"{each * 1e3:.1f} mA" for each in peak_a), percent(peak_a[1] / peak_a[0] - 1)],
    )


def logs_table():
    def row(name, fit):
        held = fit.held_out
        errors = (
            f"{1e3 * each:.0f} mV" if each else "no dark rows"
            for each in (held.rms_v, held.dark_rms_v, held.baseline_rms_v)
        )
        *model, simple = errors
        days = np.ptp(fit.readings.times_s[fit.readings.fitted :]) / 86400
        return [name, f"{days:,.0f} d", *model, f"{simple}, {held.baseline}"]

    return table(
        ["log", "held out", "error", "in the dark", "the best forecast with no model"],
        row("weather station KPC_L, Greenland", field_logs.healthy_station()),
        row("weather station THU_L, Greenland", field_logs.failing_station()),
        row("Pible mote in an office", field_logs.office()),
        row("made up, with 8 mV of noise", field_logs.telemetry()),
    )


def risk_table():
    rules = {
        "`--risk 5%`": winters.for_risk(0.05),
        "`--risk 10%`": winters.for_risk(0.1),
        "its worst year": max,
    }
    rows = [
        [name, *(f"{winters.held_out_failures(years, rule).mean():.1%}" for years in (3, 5, 10))]
        for name, rule in rules.items()
    ]
    return table(["sized by", "3 years", "5 years", "10 years"], *rows)


TABLES = {
    "fit": fit_table,
    "discharge": discharge_table,
    "charging": charging_table,
    "feather": feather_table,
    "esp32": esp32_table,
    "logs": logs_table,
    "risk": risk_table,
}


def refreshed(page):
    return BLOCK.sub(lambda block: f"{block[1]}\n{TABLES[block[2]]()}\n{block[3]}", page)


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text("utf-8")), "utf-8")
