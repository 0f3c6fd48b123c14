"""Scenarios that were written for 0.1.0 must keep their meaning."""

import tomllib
from dataclasses import asdict
from pathlib import Path

import pytest

import ohmnode
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.model.nominal import nominal_model
from ohmnode.sim.scenario.schema import KEYS
from ohmnode.sim.studies.risk.tolerances import span_of, spreads_of

HERE = Path(__file__).parent
FILES = sorted((HERE / "scenarios").glob("*.toml"))
SI_VALUES = tomllib.loads((HERE / "si-values.toml").read_text("utf-8"))


def si_values(scenario):
    """Under the fixture's names. When the inner ones change, mend this and not the fixture."""
    plant, harvest, channel = scenario.plant, scenario.harvest, scenario.channel
    span = plant.frame_s, 0, scenario.frames
    values = vars(scenario) | asdict(nominal_model(plant)) | asdict(plant.loads) | asdict(scenario.rules)
    components = {name: fields for name, fields in asdict(plant).items() if isinstance(fields, dict)}
    values |= {
        f"{name}.{field}": value for name, fields in components.items() for field, value in fields.items()
    }
    values |= {"rayleigh": channel.rayleigh, "gains": channel.frame_gains(*span)}
    for name in ("power_w", "packet_j", "airtime_s", "output_w", "needed_gain", "most_packets"):
        values[f"mode_{name}"] = [getattr(mode, name) for mode in plant.radio.modes]
    if board := scenario.board:
        values |= {f"board.{name}": value for name, value in (vars(board) | board.wiring).items()}
        values |= {f"board.radio.{name}": value for name, value in vars(board.radio or board).items()}
    values["rungs"] = [figure for rung in scenario.rules.ladder for figure in rung]
    spans = [span_of(scenario, *pair) for pair in spreads_of(scenario, None).items()]
    values["tolerances"] = [end for span in spans for end in (span.low, span.high)]
    values["made_up_kinds"] = len(scenario.made_up)
    values["timed_s"] = [load.seconds for load in plant.loads.timed]
    values["timed_w"] = [load.power_w for load in plant.loads.timed]
    if isinstance(harvest, Levels):
        return values | asdict(harvest)
    return values | {"harvest_w": harvest.frame_harvest_w(*span), "air_c": harvest.frame_air_c(*span)}


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_a_scenario_loads_to_the_same_values(path):
    loaded = si_values(ohmnode.load(path))
    for name, promised in SI_VALUES[path.stem].items():
        assert loaded[name] == pytest.approx(promised, rel=1e-5), name


def test_between_them_they_use_every_key():
    used = set()
    for path in FILES:
        for name, value in tomllib.loads(path.read_text("utf-8")).items():
            used |= {f"{name}.{key}" for key in value} if name not in KEYS else {name}
    assert set(KEYS) - used == set(), "add a scenario that uses the new keys"
