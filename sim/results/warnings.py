"""Warnings about answers that are right and yet mislead."""

from ohmnode.mpy_port.model.battery import feeding_v, level_at
from ohmnode.node.plant import Mode, Plant
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import can_go_down
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human
from ohmnode.sim.traces.trace import DAY_S, YEAR_S

INITIAL_SHARE = 0.1  # of the energy spent: with more from the initial charge, a longer run would differ
RARELY = 0.01
BOOTS_TO_SPARE = 2.0
YEAR_SLACK_S = 10 * DAY_S
CUT_SEASON = (
    "The run ends in the season that it began in, with much less in store, so the next year may go worse. "
    'To see a winter whole, set harvest.start to a day in summer, such as "07-01"; real weather then needs '
    "the next year's file too."
)


def cautions(result: Result) -> list[str]:
    warnings = design_cautions(result.scenario)
    if result.packets_delivered == 0 and result.energy_j["transmitted"] and not warnings:
        warnings.append(
            f"`{result.policy}` sends, but no packet arrives. `ohmnode build` lists the radio's modes; "
            "check that it picks one that reaches the receiver."
        )
    if lives_off_initial_charge(result):
        remedy = ", or lower battery.initial" if result.energy_j["harvested"] else " to see when it runs out"
        warnings.append(
            f"`{result.policy}` lives off its initial charge: {_initial_share(result):.0%} of the energy "
            f"that it used was in the battery at the start. Run it for longer{remedy}."
        )
    elif _may_fail_next_year(result):
        warnings.append(CUT_SEASON)
    return [*warnings, *_other_years(result.scenario)]


def _may_fail_next_year(result: Result) -> bool:
    """Whether a year that began where this one ends could take the store below empty."""
    scenario = result.scenario
    if not (isinstance(scenario.harvest, Weather) and scenario.harvest.start and can_go_down(scenario)):
        return False
    years = round(scenario.duration_s / YEAR_S)
    whole_years = years > 0 and abs(scenario.duration_s - years * YEAR_S) < YEAR_SLACK_S
    plans_for_the_end = result.planned.foresee is not None
    lost_j = -result.energy_j["stored_change"]
    much_less = lost_j > max(result.min_battery_j, INITIAL_SHARE * scenario.plant.capacity_j)
    return whole_years and much_less and not (result.brownouts or plans_for_the_end)


def _other_years(scenario: Scenario) -> list[str]:
    weather = scenario.harvest
    if not (isinstance(weather, Weather) and weather.start and weather.seasons > 1):
        return []
    return [
        f"The trace holds this season {weather.seasons} times, and only the first was run. For another, give "
        "harvest.start its year, as in YYYY-MM-DD. `ohmnode size` takes the worst."
    ]


def lives_off_initial_charge(result: Result) -> bool:
    last_frame_share = min(1.5 / result.scenario.frames, 0.9)  # its burst has had no time to be made good
    return _initial_share(result) > max(INITIAL_SHARE, last_frame_share)


def _initial_share(result: Result) -> float:
    energy_j = result.energy_j
    used_j = energy_j["harvested"] - energy_j["spilled"] - energy_j["stored_change"]
    return -energy_j["stored_change"] / used_j if used_j > 0 else 0.0


def design_cautions(scenario: Scenario) -> list[str]:
    """What is wrong with the node, whichever policy it runs."""
    plant = scenario.plant
    return [each for each in (_starved_radio(plant), _boot_loop(plant), _no_link(scenario)) if each]


def _can_feed(plant: Plant, load_w: float, level_j: float) -> bool:
    return level_at(plant, feeding_v(plant, (load_w + plant.sleep_w) / plant.efficiency)) < level_j


def _named(plant: Plant, mode: Mode) -> str:
    return mode.name or f"mode {plant.modes.index(mode)}"


def _starved_radio(plant: Plant) -> str:
    if plant.capacity_j == 0:
        return ""
    if not plant.has_packets:
        starved = [] if _can_feed(plant, plant.circuit_w, plant.capacity_j) else [plant.circuit_w]
        what = "the radio's circuit"
    else:
        modes = [mode for mode in plant.modes if not _can_feed(plant, mode.power_w, plant.capacity_j)]
        starved = [mode.power_w for mode in modes]
        listed = ", ".join(_named(plant, mode) for mode in modes[:3]) + (", ..." if len(modes) > 3 else "")
        what = "the radio" if len(modes) == len(plant.modes) else f"the radio in {listed}"
    if not starved:
        return ""
    limit = (
        "its terminals would sag below battery.cutoff" if plant.cutoff_v else "it cannot deliver that much"
    )
    return (
        f"The store cannot feed {what} ({human(min(starved), 'W')}) even when full: through "
        f"{human(plant.resistance_ohm, 'ohm')}, {limit}. It sends only if the harvest makes up the rest."
    )


def _boot_loop(plant: Plant) -> str:
    start_j = plant.boot_j + plant.wake_j
    if start_j == 0 or plant.restart_j >= BOOTS_TO_SPARE * start_j:
        return ""
    return (
        f"Boot loop: the node restarts at {human(plant.restart_j, 'J')}, and booting and waking take "
        f"{human(start_j, 'J')}, which leaves too little to stay up. Raise mcu.restart_level."
    )


def _no_link(scenario: Scenario) -> str:
    modes = [mode for mode in scenario.plant.modes if mode.most_packets]
    if not modes:
        return ""
    best = min(modes, key=lambda mode: mode.needed_gain)
    chance = scenario.channel.chance_of(best.needed_gain)
    if chance >= RARELY and best.needed_gain <= 1:
        return ""
    how_often = f", except in the {chance:.2%} of frames in which fading helps" if chance else ""
    return (
        f"No mode reaches the receiver{how_often}: even {_named(scenario.plant, best)} arrives below its "
        "sensitivity. Check channel.path_loss."
    )
