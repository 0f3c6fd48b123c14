"""The paper's Monte Carlo figures, and its table of run times."""

from collections.abc import Mapping, Sequence

from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.results.result import ci95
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
from ohmnode.sim.studies.paper.step_model import StepModel
from ohmnode.sim.support.progress import Progress

MEAN_RATE = Axis("rate_bit_s", "Mean rate (Mbit/s)", 1e6)
OFFLINE_RUNS, ONLINE_RUNS, TIMED_RUNS = 1000, 10_000, 200
MEAN_HARVESTS_MW = (20, 50, 100, 200, 350, 500)
SPREAD = (0.0, 0.5, 1.0, 1.5, 2.0)  # the levels of the harvest, over their mean
RESISTANCES_OHM = (1, 2, 5, 10, 15, 20, 30, 40, 50)
ONLINE_POLICIES = ("offline", "algorithm1", "dp", "statistical", "greedy", "ctsr", "cpsr")

TIMED_FRAMES = (25, 50, 75, 100)
TIMINGS = 3
PUBLISHED_S = {
    "algorithm1": (0.3, 1.27, 2.85, 7.79),
    "statistical": (0.26, 0.14, 0.1, 0.08),
    "greedy": (0.01, 0.009, 0.005, 0.004),
    "ctsr": (0.013, 0.01, 0.01, 0.01),
    "cpsr": (0.01, 0.01, 0.015, 0.015),
}

Sweep = Mapping[float, Mapping[str, str]]  # the settings at each x

BY_RESISTANCE: Sweep = {ohms: {"battery.resistance": f"{ohms} ohm"} for ohms in RESISTANCES_OHM}


def offline_rate(runs: int | None, progress: Progress) -> Exhibit:
    def levels(mean_mw: float) -> dict[str, str]:
        return {"harvest.levels": milliwatts(*(mean_mw * share for share in SPREAD))}

    def sweep(ohms: float) -> Sweep:
        return {mw / 1000: {**levels(mw), "battery.resistance": f"{ohms} ohm"} for mw in MEAN_HARVESTS_MW}

    scenario = _rayleigh_scenario(100, runs or OFFLINE_RUNS, {"radio.circuit_power": "10 mW", **levels(100)})
    planners = ("offline", "algorithm1", "lossless-plan")
    wanted = [(policy, f"r = {ohms} Ω", sweep(ohms)) for ohms in (5, 20) for policy in planners]
    return Exhibit(
        in_paper="Fig. 7",
        title="Off-line rate against mean harvest",
        scenario=scenario,
        x=Axis("mean_harvest_w", "Mean harvested power (mW)", 1e-3),
        y=MEAN_RATE,
        curves=_rate_curves(scenario, [*wanted, ("direct", "", sweep(5))], progress),
        reference="direct",
        open_settings={
            "harvest.levels": "five equally likely, from 0 to twice a mean of 20 to 500 mW",
            "battery.resistance": "5 and 20 ohm",
            **OPEN_FOR_RATES,
        },
    )


def online_rate(runs: int | None, progress: Progress) -> Exhibit:
    scenario = _rayleigh_scenario(5, runs or ONLINE_RUNS, {})
    curves = _rate_curves(scenario, [(policy, "", BY_RESISTANCE) for policy in ONLINE_POLICIES], progress)
    return _against_resistance(
        "Fig. 8", "On-line and off-line rates against resistance", scenario, curves, {}
    )


def online_rate_as_published(runs: int | None, progress: Progress) -> Exhibit:
    scenario = _rayleigh_scenario(5, runs or ONLINE_RUNS, {})
    points: dict[str, list[Point]] = {policy: [] for policy in ONLINE_POLICIES}
    for number, (ohms, settings) in enumerate(BY_RESISTANCE.items()):
        progress(f"{ohms} Ω", number / len(BY_RESISTANCE))
        for policy, scores in StepModel(with_settings(scenario, settings)).scores().items():
            points[policy].append(Point(ohms, float(scores.mean()), settings, ci95(scores)))
    curves = [Curve(policy, "", each) for policy, each in points.items()]
    chosen = {
        "the step's efficiency": "1, the least that bounds the true curve from above",
        "the off-line optimum": "on the on-line programme's levels, 0.0005 J apart",
    }
    title = "Rates on the step discharge model"
    return _against_resistance("Fig. 8, as published", title, scenario, curves, chosen)


def _against_resistance(
    in_paper: str, title: str, scenario: Scenario, curves: list[Curve], chosen: Mapping[str, str]
) -> Exhibit:
    return Exhibit(
        in_paper=in_paper,
        title=title,
        scenario=scenario,
        x=Axis("resistance_ohm", "Internal resistance (Ω)"),
        y=MEAN_RATE,
        curves=curves,
        reference="offline",
        open_settings={"battery.resistance": "1 to 50 ohm", **chosen, **OPEN_FOR_RATES},
    )


def run_time(runs: int | None, progress: Progress) -> Exhibit:
    scenario = _rayleigh_scenario(TIMED_FRAMES[-1], min(runs or TIMED_RUNS, TIMED_RUNS), {})
    curves: list[Curve] = []
    for policy, published in PUBLISHED_S.items():
        progress(policy, len(curves) / len(PUBLISHED_S))
        points = []
        for frames, published_s in zip(TIMED_FRAMES, published, strict=True):
            settings = {"frames": str(frames)}
            frame_s = _frame_time_s(with_settings(scenario, settings), policy)
            points.append(Point(frames, frame_s, settings, published=published_s))
        curves.append(Curve(policy, "", points, policy))
    return Exhibit(
        in_paper="Table II",
        title="Run time for each frame",
        scenario=scenario,
        x=Axis("frames", "N"),
        y=Axis("time_s", "Time for each frame"),
        curves=curves,
        is_table=True,
        open_settings={
            "the node": "that of the on-line comparison, with 5 ohm",
            "what is timed": "planning and simulating on one core, without compiling or tuning a constant",
        },
    )


def _rayleigh_scenario(frames: int, runs: int, settings: Mapping[str, str]) -> Scenario:
    return paper_scenario({"frames": frames, "runs": runs, "channel.fading": "rayleigh", **settings})


def _rate_curves(
    scenario: Scenario, wanted: Sequence[tuple[str, str, Sweep]], progress: Progress
) -> list[Curve]:
    curves: list[Curve] = []
    for policy, variant, sweep in wanted:
        points: list[Point] = []
        for x, settings in sweep.items():
            progress(policy, (len(curves) + len(points) / len(sweep)) / len(wanted))
            changed = with_settings(scenario, settings)
            result = simulate(changed, plan(changed, policy), engine="batch")
            points.append(Point(x, result.score, settings, result.score_ci95))
        curves.append(Curve(policy, variant, points, policy))
    return curves


def _frame_time_s(scenario: Scenario, name: str) -> float:
    """The least of a few timings, as other work on the computer can only lengthen one."""
    policy = plan(scenario, name)
    results = [simulate(scenario, policy, engine="batch", workers=1) for _ in range(TIMINGS)]
    least_s = min(result.simulate_s + result.plan_s - policy.plan_s for result in results)
    return least_s / (scenario.runs * scenario.frames)
