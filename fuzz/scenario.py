"""Any scenario file, with any overrides, either loads and can be written back, or is refused with a message.

Run it with atheris installed: python fuzz/scenario.py -max_total_time=60
"""

import math
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["ohmnode.sim.scenario", "ohmnode.sim.support.units"]):
    from ohmnode.sim.scenario.document import parse_document
    from ohmnode.sim.scenario.examples import example_names, example_path
    from ohmnode.sim.scenario.loading import as_toml, from_document
    from ohmnode.sim.scenario.lookup import setting_value
    from ohmnode.sim.scenario.schema import KEYS
    from ohmnode.sim.studies.risk.tolerances import span_of, spreads_of
    from ohmnode.sim.support.cache import digest
    from ohmnode.sim.support.errors import InputError
    from ohmnode.sim.support.units import KINDS

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases"
FILES = *sorted(CASES.rglob("*.toml")), *sorted(CASES.parent.glob("promises/scenarios/*.toml"))
SEEDS = [path.read_bytes() for path in (*map(example_path, example_names()), *FILES)]
NAMES = [*KEYS, "radio.modes.0.draw", "radio.modes.0.airtime", "radio.modes.0", "harvest.levels.1"]
NAMES += [f"loads.0.{name}" for name in ("name", "when", "draw", "duration", "pin", "profile")]
NAMES += ["policy.ladder.0.0", "policy.ladder.1.1", "policy.parameters.gain", "charger.efficiency.0.1"]
NAMES += [
    f"{lead}.{key}" for lead in ("tolerance", "actual") for key in ("harvest.peak", "battery.capacity", "x")
]
WORDS = [
    *(f" {kind.unit}" for kind in KINDS.values()),
    *(kind.example for kind in KINDS.values()),
    *("0", "1", "7", "1e18", "1e-30", "-", ".", ",", "[", "]", "{", "}", '"', "=", "\\", "~", "nan", "none"),
    *("sx1262", "nrf52840", "lifepo4", "cr2032", "pb-5r0v105", "pico", "greensboro", "10-01", "true"),
    *(
        "..",
        "30 %",
        "±",
        "linear",
        "bq25570",
        "cn3065",
        "esp32",
        "freshness",
        "earlier",
        "never",
        "wake",
        "log",
    ),
]


def some_text(data: atheris.FuzzedDataProvider) -> str:
    pieces = range(data.ConsumeIntInRange(1, 4))
    return "".join(
        data.PickValueInList(WORDS) if data.ConsumeIntInRange(0, 3) else data.ConsumeUnicodeNoSurrogates(4)
        for _ in pieces
    )


def check(raw: bytes) -> None:
    data = atheris.FuzzedDataProvider(raw)
    file = data.PickValueInList(SEEDS)
    if not data.ConsumeIntInRange(0, 3):
        at = data.ConsumeIntInRange(0, len(file))
        added, dropped = data.ConsumeBytes(data.ConsumeIntInRange(0, 20)), data.ConsumeIntInRange(0, 9)
        file = file[:at] + added + file[at + dropped :]
    overrides = {data.PickValueInList(NAMES): some_text(data) for _ in range(data.ConsumeIntInRange(0, 3))}
    try:
        scenario = from_document(parse_document(file, "fuzz"), "fuzz", Path.cwd(), overrides)
    except InputError as error:
        assert str(error).startswith("fuzz") and "\n" not in str(error), error
        return
    plant = scenario.plant
    assert 0 <= plant.storage.initial_j <= plant.storage.capacity_j < math.inf and math.isfinite(
        plant.radio.snr_per_j
    )
    again = from_document(parse_document(as_toml(scenario).encode(), "again"), "again", Path.cwd())
    assert digest(again) == digest(scenario) or scenario.actual
    try:
        for key, spread in spreads_of(scenario, None).items():
            span = span_of(scenario, key, spread)
            assert -math.inf < span.low <= span.high < math.inf
        value, _ = setting_value(scenario, data.PickValueInList(NAMES))
    except InputError:
        return
    assert math.isfinite(value)


if __name__ == "__main__":
    atheris.Setup(sys.argv, check)
    atheris.Fuzz()
