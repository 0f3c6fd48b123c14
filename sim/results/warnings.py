"""Warnings for a result that is correct but easy to misread, and for faults in a node's design."""

from math import inf

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.charger import ceiling_v
from ohmnode.node.loads import AFTER_PACKET, BEFORE_PACKET, BOOT, WAKE
from ohmnode.node.plant import Plant, is_up_initially
from ohmnode.node.radio import Mode
from ohmnode.node.storage import RATED_C, cutoff_level_j, health_at
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.demands import WeakestStore, sending, sleeping, timed
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down, has_harvest, has_life
from ohmnode.sim.results.margin import NO_MARGIN
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.unfamiliar_weather import unfamiliar_weather
from ohmnode.sim.results.verdict import NEVER_UP
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import human, human_duration, quoted, rounded_up
from ohmnode.sim.traces.trace import DAY_S, YEAR_S

INITIAL_SHARE = 0.1  # of the energy spent: with more from the initial charge, a longer run would differ
RARELY = 0.01
BOOTS_TO_SPARE = 2.0
YEAR_SLACK_S = 10 * DAY_S
CUT_SEASON = (
    "The run ends in the season that it began in, with much less in store, so the next year may go worse. "
    'Run it for more years. To see a winter whole, set harvest.start to a day in summer, such as "07-01"; '
    "real weather then needs the next year's file too."
)


def result_warnings(result: Result) -> list[str]:
    warnings = design_warnings(result.scenario)
    if result.packets_delivered == 0 and result.energy_j["transmitted"] and not warnings:
        warnings.append(
            f"`{result.policy}` sends, but no packet arrives. `ohmnode build` lists the radio's modes; "
            "check that it picks one that reaches the receiver."
        )
    return [*warnings, *_loads_left_out(result.scenario), *run_warnings(result)]


def _loads_left_out(scenario: Scenario) -> list[str]:
    return [
        f"The load {quoted(load.name)} has only a pin, so it is left out. Give it `when` and `duration`."
        for load in (scenario.board.loads if scenario.board else ())
        if not load.when
    ]


def run_warnings(result: Result) -> list[str]:
    """About the stretch of weather and the draws that a result rests on."""
    warnings = []
    if lives_off_initial_charge(result) and result.uptime > NEVER_UP:
        remedy = ", or lower battery.initial" if result.energy_j["harvested"] else " to see when it runs out"
        warnings.append(
            f"`{result.policy}` lives off its initial charge: {_initial_share(result):.0%} of the energy "
            f"that it used was in the battery at the start. Run it for longer{remedy}."
        )
    elif _may_fail_next_year(result):
        warnings.append(CUT_SEASON)
    warnings += unfamiliar_weather(result.planned, result.scenario)
    return [*warnings, *_other_years(result.scenario), *_identical_runs(result), *_learnt_fading(result)]


def _may_fail_next_year(result: Result) -> bool:
    """Whether a year that began where this one ends could take the store below empty."""
    scenario = result.scenario
    if not (isinstance(scenario.harvest, Weather) and scenario.harvest.start and can_go_down(scenario)):
        return False
    years = round(scenario.duration_s / YEAR_S)
    whole_years = years > 0 and abs(scenario.duration_s - years * YEAR_S) < YEAR_SLACK_S
    plans_for_the_end = result.planned.foresee is not None
    storage = scenario.plant.storage
    faded_j = storage.capacity_j * (health_at(storage, 0.0) - health_at(storage, scenario.duration_s))
    lost_j = -result.energy_j["stored_change"] - faded_j
    much_less = lost_j > max(result.min_battery_j, INITIAL_SHARE * storage.capacity_j)
    return whole_years and much_less and not (result.brownouts or plans_for_the_end or has_life(scenario))


def _learnt_fading(result: Result) -> list[str]:
    if not (result.in_sample and result.scenario.train and result.scenario.channel.varies_by_list):
        return []
    return [
        f"`{result.policy}` is in-sample in spite of harvest.train: it learnt how the channel fades from the "
        "channel.gains or channel.trace that it is scored on."
    ]


def _other_years(scenario: Scenario) -> list[str]:
    weather = scenario.harvest
    if not (isinstance(weather, Weather) and weather.start and weather.seasons > 1):
        return []
    return [
        f"The trace holds this season {weather.seasons} times, and only the first was run. For another, give "
        "harvest.start its year, as in YYYY-MM-DD. `ohmnode size` takes the worst."
    ]


def _identical_runs(result: Result) -> list[str]:
    """A user's policy or process may draw random numbers of its own, so the scores are checked too."""
    scenario = result.scenario
    if scenario.runs == 1 or result.score_ci95:
        return []
    if scenario.plant.radio.absent:
        return [] if scenario.is_random else ["Nothing is random, so every run is the same. Set runs = 1."]
    if scenario.is_random:
        same = f"`{result.policy}` scores the same in all {scenario.runs:,} runs, whatever is drawn."
        return [f"{same} Its 95% interval of 0 says nothing about other weather."] if result.score else []
    return [
        f"runs is {scenario.runs:,}, but nothing in the scenario is random, so every run is the same. The "
        "95% interval of 0 says nothing about other weather or other parts. Set runs = 1, or add "
        "something random, such as channel.fading."
    ]


def lives_off_initial_charge(result: Result) -> bool:
    """Whether much of the energy used came from the initial charge, in a node that is meant to recharge."""
    if has_life(result.scenario):
        return False
    last_frame_share = min(1.5 / result.scenario.frames, 0.9)  # the last frame has no time to recharge
    return _initial_share(result) > max(INITIAL_SHARE, last_frame_share)


def _initial_share(result: Result) -> float:
    energy_j = result.energy_j
    used_j = energy_j["harvested"] - energy_j["spilled"] - energy_j["stored_change"]
    return -energy_j["stored_change"] / used_j if used_j > 0 else 0.0


def design_warnings(scenario: Scenario) -> list[str]:
    """Faults of the node, whichever policy it runs."""
    store = WeakestStore(scenario)
    faults = _starved_load(scenario, store), _starved_radio(scenario, store), _boot_loop(scenario, store)
    return [
        each for each in (*faults, _no_restart(scenario), _no_link(scenario), _steps_up(scenario)) if each
    ]


def _named(plant: Plant, mode: Mode) -> str:
    return mode.name or f"mode {plant.radio.modes.index(mode)}"


def _starved_load(scenario: Scenario, store: WeakestStore) -> str:
    plant = scenario.plant
    demands = [sleeping(plant), *timed(plant, BOOT, WAKE, BEFORE_PACKET, AFTER_PACKET)]
    starved = [each for each in demands if not store.feeds(each, plant.storage.capacity_j)]
    if not (starved and plant.storage.capacity_j):
        return ""
    draw_w = starved[0].board_w + plant.loads.always_sum_w
    return _cannot_feed(scenario, store, starved[0].name, draw_w, "runs")


def _starved_radio(scenario: Scenario, store: WeakestStore) -> str:
    plant = scenario.plant

    def can_feed(radio_w: float) -> bool:
        return store.feeds(sending(plant, radio_w), plant.storage.capacity_j)

    if plant.storage.capacity_j == 0 or not can_feed(0.0):  # which is no fault of the radio
        return ""
    if not plant.radio.has_packets:
        starved = [] if can_feed(plant.radio.circuit_w) else [plant.radio.circuit_w]
        what = "the radio's circuit"
    else:
        usable = [mode for mode in plant.radio.modes if mode.most_packets]
        modes = [mode for mode in usable if not can_feed(mode.power_w)]
        starved = [mode.power_w for mode in modes]
        listed = ", ".join(_named(plant, mode) for mode in modes[:3]) + (", ..." if len(modes) > 3 else "")
        what = "the radio" if len(modes) == len(usable) else f"the radio in {listed}"
    return _cannot_feed(scenario, store, what, min(starved), "sends") if starved else ""


def _cannot_feed(scenario: Scenario, store: WeakestStore, what: str, power_w: float, verb: str) -> str:
    storage = scenario.plant.storage
    limit = (
        "its terminals would sag below battery.cutoff" if storage.cutoff_v else "it cannot deliver that much"
    )
    aged = " at the run's end" if storage.fade_per_s else ""
    then = " then" if aged or store.at_temperature else ""
    return (
        f"The store cannot feed {what} ({human(power_w, 'W')}) even when full: through "
        f"{human(store.resistance_ohm, 'ohm')}{store.at_temperature}{aged}, {limit}."
    ) + f" It{then} {verb} only if the harvest makes up the rest." * has_harvest(scenario)


def _boot_loop(scenario: Scenario, store: WeakestStore) -> str:
    plant = scenario.plant
    loads, cutoff_j = plant.loads, cutoff_level_j(plant.storage)
    if loads.restart_j == inf or has_life(scenario) or not can_go_down(scenario):
        return ""
    starting = timed(plant, BOOT, WAKE)
    floor_j = max([cutoff_j, *map(store.level_to_feed_j, starting)])
    if floor_j == inf:  # another warning says so
        return ""
    start_j = loads.boot_j + loads.wake_j
    start_j += sum(store.taken_j(each, max(floor_j, loads.restart_j)) for each in starting)
    if loads.restart_j > floor_j + BOOTS_TO_SPARE * start_j or not (floor_j or start_j):
        return ""
    level_text = gauge_of(scenario).level_text
    restart = level_text(loads.restart_j)
    if floor_j > cutoff_j + NO_MARGIN * plant.storage.capacity_j:
        return (
            f"Boot loop: mcu.restart_level is {restart}, and{store.at_temperature} the store sags too far to "
            f"boot and wake the node below {level_text(floor_j)}. Raise mcu.restart_level."
        )
    if cutoff_j > 0:
        remedy = "mcu.restart_level" if is_up_initially(plant) else "mcu.restart_level and battery.initial"
        return (
            f"Boot loop: the store reaches battery.cutoff at {level_text(cutoff_j)}, and "
            f"mcu.restart_level is {restart}. The node does not boot under the "
            f"cutoff, and just above it has too little to stay up. Raise {remedy}."
        )
    return (
        f"Boot loop: the node restarts at {restart}, and booting and waking take "
        f"{human(start_j, 'J')}, which leaves too little to stay up. Raise mcu.restart_level."
    )


def _no_restart(scenario: Scenario) -> str:
    plant = scenario.plant
    restart_j, most_v = plant.loads.restart_j, ceiling_v(plant.charger, RATED_C)
    if restart_j == inf or has_life(scenario) or voltage_at(plant.storage, restart_j) < most_v:
        return ""
    return (
        f"The charger stops at {most_v:.4g} V, so a node that is down never reaches mcu.restart_level, "
        f"{gauge_of(scenario).level_text(restart_j)}. Lower that."
    )


def _steps_up(scenario: Scenario) -> str:
    storage, rail_v = scenario.plant.storage, scenario.plant.regulator.linear_v
    full_v = max(voltage_at(storage, storage.capacity_j), storage.voltage_v)
    if rail_v <= full_v * 1.001:
        return ""
    return (
        f"A linear regulator cannot make {rail_v:.4g} V of the store's {full_v:.4g} V, so the loads "
        'were given less. For a boost converter, set regulator.kind = "switching".'
    )


def _no_link(scenario: Scenario) -> str:
    """Why no packet can arrive: the path loss, or that the modes that overcome it do not fit in a frame."""
    modes = scenario.plant.radio.modes
    usable = [mode for mode in modes if mode.most_packets]
    if not usable or any(_reaches(scenario, mode) for mode in usable):
        return ""
    best = min(usable, key=lambda mode: mode.needed_gain)
    chance = scenario.channel.chance_of(best.needed_gain)
    how_often = f", except in the {chance:.2%} of frames in which fading helps" if chance else ""
    if reaching := [mode for mode in modes if _reaches(scenario, mode)]:
        shortest = min(reaching, key=lambda mode: mode.airtime_s)
        return f"No mode that fits in a frame reaches the receiver{how_often}. {_misfit(scenario, shortest)}"
    strongest = min(modes, key=lambda mode: mode.needed_gain)
    return (
        f"No mode reaches the receiver{how_often}: even {_named(scenario.plant, strongest)} arrives below "
        "its sensitivity. Check channel.path_loss."
    )


def _reaches(scenario: Scenario, mode: Mode) -> bool:
    return mode.needed_gain <= 1 and scenario.channel.chance_of(mode.needed_gain) >= RARELY


def _misfit(scenario: Scenario, mode: Mode) -> str:
    """Which limit keeps a mode's packet out of a frame, and what would let it in."""
    frame_s, (duty_limit, _) = scenario.plant.frame_s, setting_value(scenario, "radio.duty_limit")
    packet = f"{_named(scenario.plant, mode)} would, but its packet takes {human_duration(mode.airtime_s)}"
    longer = f"frame.length to {rounded_up(mode.airtime_s / duty_limit)} s"
    if mode.airtime_s > frame_s:
        return f"{packet}, and frame.length is {human_duration(frame_s)}. Raise {longer}."
    return (
        f"{packet}, and radio.duty_limit allows {human_duration(duty_limit * frame_s)} in a frame of "
        f"{human_duration(frame_s)}. Raise radio.duty_limit to "
        f"{rounded_up(100 * mode.airtime_s / frame_s)} %, or {longer}."
    )
