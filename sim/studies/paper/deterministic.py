"""The paper's figures in which nothing is random."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from ohmnode.mpy_port.model.supply import supply
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.inputs.weather import ROOM_C
from ohmnode.sim.model.policy_view import node_of
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.planning.training import mean_harvest_w
from ohmnode.sim.results.result import Result
from ohmnode.sim.scenario.loading import with_settings
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.paper.exhibit import (
    OPEN_FOR_RATES,
    Axis,
    Curve,
    Exhibit,
    Point,
    milliwatts,
    paper_scenario,
)
from ohmnode.sim.support.arrays import Floats

HARVEST = Axis("harvest_w", "Harvested power (mW)", 1e-3)
CHARGE = Axis("charge_w", "Best charge power (mW)", 1e-3)
RATE = Axis("rate_bit_s", "Rate (Mbit/s)", 1e6)
ROUND_TRIP = 0.75  # of the fixed-efficiency battery


def charge_rate_by_harvest() -> Exhibit:
    scenario = paper_scenario({"harvest.levels": "100 mW"})
    sweep = {mw / 1000: {"harvest.levels": milliwatts(mw)} for mw in range(0, 201, 5)}
    return Exhibit(
        in_paper="Fig. 4a",
        title="Charge power against harvest",
        scenario=scenario,
        x=HARVEST,
        y=CHARGE,
        curves=_charge_curves(scenario, sweep),
        open_settings={"battery.resistance": "5 and 50 ohm", "harvest.levels": "0 to 200 mW"},
    )


def charge_rate_by_voltage() -> Exhibit:
    scenario = paper_scenario({"harvest.levels": "100 mW"})
    sweep = {tenths / 10: {"battery.voltage": f"{tenths / 10:g} V"} for tenths in range(3, 51)}
    return Exhibit(
        in_paper="Fig. 4b",
        title="Charge power against battery voltage",
        scenario=scenario,
        x=Axis("voltage_v", "Battery voltage (V)"),
        y=CHARGE,
        curves=_charge_curves(scenario, sweep),
        open_settings={"battery.resistance": "5 and 50 ohm", "battery.voltage": "0.3 to 5 V"},
    )


def _charge_curves(scenario: Scenario, sweep: Mapping[float, Mapping[str, str]]) -> list[Curve]:
    curves = []
    for ohms in (5, 50):
        external, internal = [], []
        for x, swept in sweep.items():
            settings = {**swept, "battery.resistance": f"{ohms} ohm"}
            changed = with_settings(scenario, settings)
            _, top_w, fill_w, *_ = supply(node_of(changed), mean_harvest_w(changed), ROOM_C, 0.0, 0.0)
            external.append(Point(x, top_w, settings))
            internal.append(Point(x, fill_w, settings))
        curves += [Curve(f"r = {ohms} Ω", "external", external), Curve(f"r = {ohms} Ω", "internal", internal)]
    return curves


def frame_rate() -> Exhibit:
    return _one_frame("Fig. 5a", "One frame's best rate", RATE, lambda result: result.score)


def frame_split() -> Exhibit:
    split = Axis("rho", "Time split ρ (share of the frame)")
    return _one_frame(
        "Fig. 5b", "One frame's best time split", split, lambda result: result.frame_table.rho[0]
    )


def _one_frame(in_paper: str, title: str, y: Axis, figure_of: Callable[[Result], float]) -> Exhibit:
    scenario = paper_scenario({"harvest.levels": "100 mW", "battery.capacity": "20 mJ"})

    def points(circuit_mw: int, harvest_mw: int) -> Iterable[Point]:
        for ohms in (float(f"{each:.3g}") for each in np.geomspace(0.1, 100, 46)):
            settings = {
                "battery.resistance": f"{ohms:g} ohm",
                "radio.circuit_power": milliwatts(circuit_mw),
                "harvest.levels": milliwatts(harvest_mw),
            }
            changed = with_settings(scenario, settings)
            yield Point(
                ohms, float(figure_of(simulate(changed, plan(changed, "greedy"), engine="events"))), settings
            )

    return Exhibit(
        in_paper=in_paper,
        title=f"{title} against resistance",
        scenario=scenario,
        x=Axis("resistance_ohm", "Internal resistance (Ω)", log=True),
        y=y,
        curves=[
            Curve(f"p = {p} mW", f"c = {c} mW", list(points(p, c)), "greedy")
            for p in (10, 50)
            for c in (100, 50)
        ],
        open_settings={
            "radio.circuit_power": "10 and 50 mW",
            "harvest.levels": "50 and 100 mW",
            "battery.resistance": "0.1 to 100 ohm",
            **OPEN_FOR_RATES,
        },
    )


def transmit_power() -> Exhibit:
    harvests_mw = range(200, -1, -5)
    scenario = paper_scenario(
        {
            "frames": len(harvests_mw),
            "harvest.sequence": milliwatts(*harvests_mw),
            "battery.capacity": "10 J",
            "radio.circuit_power": "0 W",
        }
    )
    frames = simulate(scenario, plan(scenario, "offline"), engine="events").frame_table
    harvest_w, plant = frames.harvest_w.to_numpy(), scenario.plant
    resistive_w = frames.transmit_j.to_numpy() / plant.frame_s
    fixed_w = fixed_efficiency_transmit_w(harvest_w, ROUND_TRIP, 1 / (plant.radio.snr_per_j * plant.frame_s))

    def points(transmit_w: Floats) -> list[Point]:
        return [Point(x, y, {}) for x, y in sorted(zip(harvest_w.tolist(), transmit_w.tolist(), strict=True))]

    return Exhibit(
        in_paper="Fig. 6",
        title="Best transmit power against harvest",
        scenario=scenario,
        x=HARVEST,
        y=Axis("transmit_w", "Transmit power (mW)", 1e-3),
        curves=[
            Curve("r = 5 Ω", "", points(resistive_w), "offline"),
            Curve(f"fixed {ROUND_TRIP:.0%} round trip", "", points(fixed_w)),
        ],
        open_settings={
            "harvest.sequence": "falls from 200 mW to 0, so that the battery is never empty before the end",
            "radio.circuit_power": "0 W and h = 1, as in the theorem that the figure shows",
            "battery.capacity": "10 J, which is never reached, stands for infinity",
            **OPEN_FOR_RATES,
        },
    )


def fixed_efficiency_transmit_w(harvest_w: Floats, round_trip: float, noise_w: float) -> Floats:
    """The best plan for a falling harvest: store what is above one threshold, and fill up to another.

    The marginal rate at the upper threshold equals `round_trip` times that at the lower one.
    """
    from scipy.optimize import brentq

    def transmit_w(upper_w: float) -> Floats:
        return np.clip(harvest_w, round_trip * (upper_w + noise_w) - noise_w, upper_w)

    def left_w(upper_w: float) -> float:
        saved_w = harvest_w - transmit_w(upper_w)
        return float(np.where(saved_w > 0, round_trip * saved_w, saved_w).sum())

    return transmit_w(brentq(left_w, 0.0, harvest_w.max()))
