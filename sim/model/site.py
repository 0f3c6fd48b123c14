"""The nominal model of a scenario, with what its training traces show of the cold and of the nights."""

from dataclasses import replace

import numpy as np

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.mpy_port.model.circuit import coldness, efficiency_at, flow_w, needed_v
from ohmnode.node.charger import Charger
from ohmnode.node.plant import is_papers_node
from ohmnode.sim.inputs.slices import slices_a_frame
from ohmnode.sim.inputs.sources import Levels
from ohmnode.sim.inputs.weather import ROOM_C, Weather
from ohmnode.sim.model.nominal import NominalModel, Site, drain, nominal_model
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

COLD_SHARES = (0.0, 0.01, 0.1, 0.5, 1.0)  # quantiles of the air temperature
OTHER_YEAR_K = 2.0  # how much colder than in training it may get
OTHER_YEAR_NIGHT = 1.2  # and how much longer a dark spell may be


def model_of(scenario: Scenario) -> NominalModel:
    plant, harvest = scenario.plant, scenario.harvest
    site = Site(duration_s=scenario.duration_s)
    if plant.storage.cold_factor != 1.0:
        site = replace(site, cold_c=_cold_c(scenario))
    model = nominal_model(plant, site)
    if isinstance(harvest, Levels) or is_papers_node(plant):
        return model
    if (slices := slices_a_frame(harvest, plant.frame_s)) == 1:
        return model
    sliced = [_sliced(trace, plant.frame_s, slices) for trace in scenario.training_traces]
    cells_c = [air_c + model.warming_k_per_w * harvest_w for harvest_w, air_c in sliced]
    night_j = max(_night_j(model, each[0], cell_c) for each, cell_c in zip(sliced, cells_c, strict=True))
    chill_k = max(float((cell_c.mean(axis=1) - cell_c.min(axis=1)).max()) for cell_c in cells_c)
    return nominal_model(plant, replace(site, long_frames=True, night_j=night_j, chill_k=chill_k))


def charger_output(charger: Charger | NominalModel, panel_w: Floats) -> tuple[Floats, Floats]:
    """The current and the power that the started charger can pass, before its limits. One is zero."""
    if charger.input_v:
        return panel_w / charger.input_v, np.zeros_like(panel_w)
    powers_w, places = np.unique(panel_w, return_inverse=True)
    shares = np.array([efficiency_at(charger, each) for each in powers_w.tolist()])
    return np.zeros_like(panel_w), panel_w * shares[places].reshape(panel_w.shape)


def _cold_c(scenario: Scenario) -> tuple[float, ...]:
    known = [trace.air_c.values for trace in scenario.training_traces if trace.air_c is not None]
    if not known:
        steady_c = scenario.harvest.air_c if isinstance(scenario.harvest, Levels) else None
        return (ROOM_C if steady_c is None else steady_c,)
    quantiles_c = np.quantile(np.concatenate(known), COLD_SHARES).tolist()
    return (max(quantiles_c[0] - OTHER_YEAR_K, 2 * quantiles_c[0] - quantiles_c[-1]), *quantiles_c)


def _sliced(trace: Weather, frame_s: float, slices: int) -> tuple[Floats, Floats]:
    """The harvest and the air, by frame and slice. A trace that is shorter than a frame counts as one."""
    frames = trace.frames(frame_s)
    span = min(frame_s, trace.duration_s) / slices, 0, max(frames, 1) * slices
    return trace.frame_harvest_w(*span).reshape(-1, slices), trace.frame_air_c(*span).reshape(-1, slices)


def _night_j(model: NominalModel, harvest_w: Floats, cell_c: Floats) -> float:
    """The most that a silent node's level falls, but no more than in one frame with no harvest."""
    cold, (amps, watts) = coldness(model, float(cell_c.min())), drain(model, 0.0)
    full_v = voltage_at(model, model.capacity_j)
    low_v = min(max(needed_v(model, cold, amps, watts), voltage_at(model, 0.0)), full_v)
    dark_w = model.leak_w + model.leak_a * full_v
    dark_w -= flow_w(model.resistance_ohm * cold, -amps, -watts, low_v, full_v)

    source_a, source_w = charger_output(model, harvest_w)
    source_w = np.minimum((source_a * low_v + source_w) / model.health, model.limit_a * low_v)
    charges = (cell_c >= model.min_charge_c) & (cell_c <= model.max_charge_c) & model.rechargeable
    levels_j = np.cumsum(np.append(0.0, source_w * charges - dark_w)) * model.frame_s / harvest_w.shape[1]
    fall_j = float((np.maximum.accumulate(levels_j) - levels_j).max())
    return min(OTHER_YEAR_NIGHT * fall_j, dark_w * model.frame_s)
