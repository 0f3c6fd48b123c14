"""Says why a node first browned out, with the figures that explain it."""

from math import inf

from ohmnode.mpy_port.model.battery import level_at
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.state_of_charge import charge_c
from ohmnode.node.storage import Storage, cutoff_level_j, health_at, resistance_ohm
from ohmnode.sim.results.cell_weather import CellWeather, at_temperature, cell_weather
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import store_name
from ohmnode.sim.results.metrics import span_text
from ohmnode.sim.results.result import Failure, Result
from ohmnode.sim.scenario.lookup import cell_count
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.formatting import either, human

COLD, HOT = "battery.min_charge_temperature", "battery.max_charge_temperature"
CURRENT, VOLTAGE = "charger.max_current", "charger.voltage"
LIFTED = {
    COLD: ("min_charge_c", -inf),
    HOT: ("max_charge_c", inf),
    CURRENT: ("limit_a", inf),
    VOLTAGE: ("limit_v", inf),
}
"""Each limit on charging: the charger's field, and its value without the limit."""

WINTER_S = 150 * DAY_S  # how long after the brown-out a node must still be up, to have lasted
USUAL_FILL = 0.8  # of the capacity: a charger's voltage that allows this much is not to blame
SAG_SHARE = 0.1  # of the usable charge: with more left, the store did not run out


def usable_c(storage: Storage, level_j: float) -> float:
    """The charge between a level and the cutoff, in a new store."""
    return charge_c(storage, level_j) - charge_c(storage, cutoff_level_j(storage))


def is_sag(storage: Storage, level_j: float) -> bool:
    """Of a brown-out at that level."""
    return usable_c(storage, level_j) > SAG_SHARE * usable_c(storage, storage.capacity_j)


def cause_text(result: Result) -> str:
    """A sentence; empty if there is no brown-out, or if the store only came to the end of its life."""
    scenario, failure = result.scenario, result.failure
    if failure is None or failure.cause == "drained":
        return ""
    if failure.cause == "sag":
        return _sag(scenario, failure)
    span_s = min(max(2 * (result.autonomy_s or inf), DAY_S), failure.time_s)
    weather = cell_weather(scenario, failure.time_s - span_s, failure.time_s)
    before = f"the {span_text(span_s)} before"
    if limits := _limits_to_blame(scenario, failure):
        return _held_back(scenario, limits, weather, span_s, before)
    if not scenario.plant.storage.capacity_j:
        return "The cause is too little harvest, with no store to make it up."
    if not (span_s and result.autonomy_s):
        return "The cause is a store that holds too little at the start."
    cold, hot = _shares_not_charging(scenario, weather)
    also = [f"too {word}" for word, share in (("cold", cold), ("hot", hot)) if share]
    carries = f"a full store carries the node for {span_text(result.autonomy_s)}"
    mean = human(float(weather.harvest_w.mean()), "W")
    if also:
        return (
            f"The cause is too little harvest: it averages {mean}, and {carries}. The cell is also "
            f"{either(also)} to charge for {span_text((cold + hot) * span_s)} of {before}, but that alone "
            "does not explain it."
        )
    return f"The cause is too little harvest: it averages {mean} in {before}, and {carries}."


def _sag(scenario: Scenario, failure: Failure) -> str:
    storage, time_s = scenario.plant.storage, failure.time_s
    cell_c = float(cell_weather(scenario, time_s, time_s).cell_c[0])
    ohms = human(resistance_ohm(storage, cell_c, health_at(storage, time_s)), "ohm")
    of_pack = " for all its cells" if cell_count(scenario) > 1 else ""
    effect = f"pulls it under battery.cutoff, {storage.cutoff_v:.4g} V{of_pack},"
    return (
        f"The cause is voltage sag: through the {store_name(scenario)}'s {ohms}"
        f"{at_temperature(scenario, cell_c)}, a load {effect if storage.cutoff_v else 'cannot be fed,'} "
        f"with {gauge_of(scenario).level_text(failure.level_j, time_s)} left."
    )


def _limits_to_blame(scenario: Scenario, failure: Failure) -> list[str]:
    """One limit without which the node would have lasted, or else several; none if it would not."""
    if failure.cause == "frost":
        return [COLD]
    charger, storage = scenario.plant.charger, scenario.plant.storage
    cold, hot = _shares_not_charging(
        scenario, cell_weather(scenario, 0.0, min(failure.time_s + WINTER_S, scenario.duration_s))
    )
    applies = {
        COLD: cold > 0,
        HOT: hot > 0,
        CURRENT: charger.limit_a < inf,
        VOLTAGE: level_at(storage, charger.limit_v) < USUAL_FILL * storage.capacity_j,
    }
    limits = [key for key, in_force in applies.items() if in_force]
    if not (limits and failure.lasts_without(*limits)):
        return []
    return next(([key] for key in limits if failure.lasts_without(key)), limits)


def _held_back(
    scenario: Scenario, limits: list[str], weather: CellWeather, span_s: float, before: str
) -> str:
    charger = scenario.plant.charger
    if limits in ([COLD], [HOT]):
        cold, hot = _shares_not_charging(scenario, weather)
        name, word, share = ("frost", "cold", cold) if limits == [COLD] else ("heat", "hot", hot)
        how_long = f"for {span_text(share * span_s)} of {before}" if share else "earlier in the run"
        return (
            f"The cause is {name}: the cell is too {word} to charge {how_long}, and would have lasted had it "
            "charged."
        )
    values = {
        COLD: f"{charger.min_charge_c:g} °C",
        HOT: f"{charger.max_charge_c:g} °C",
        CURRENT: human(charger.limit_a, "A"),
        VOLTAGE: f"{charger.limit_v:.4g} V",
    }
    named = either([f"{key} ({values[key]})" for key in limits], "and")
    what = "the limits on charging" if len(limits) > 1 else "the charger's limit"
    return f"The cause is {what}: the node would have lasted without {named}."


def _shares_not_charging(scenario: Scenario, weather: CellWeather) -> tuple[float, float]:
    """The shares of the time in which the cell is too cold, and too hot."""
    charger, cell_c = scenario.plant.charger, weather.cell_c
    return float((cell_c < charger.min_charge_c).mean()), float((cell_c > charger.max_charge_c).mean())
