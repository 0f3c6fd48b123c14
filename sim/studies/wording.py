"""Scenario keys in plain words, for the studies' verdicts."""

from ohmnode.sim.results.life import store_name
from ohmnode.sim.scenario.loading import ACTUAL
from ohmnode.sim.scenario.lookup import cell_count
from ohmnode.sim.scenario.scenario import Scenario

NAMES = {
    "battery.capacity": "the capacity",
    "battery.capacitance": "the capacitance",
    "battery.resistance": "the {store}'s resistance",
    "battery.leakage": "self-discharge",
    "battery.cutoff": "the cutoff",
    "battery.min_charge_temperature": "the coldest temperature for charging",
    "harvest.peak": "the panel's rating",
    "harvest.area": "the panel's area",
    "harvest.per_lux": "the panel's power for each lux",
    "charger.efficiency": "the charger's efficiency",
    "charger.voltage": "the charger's voltage",
    "regulator.quiescent": "the regulator's own current",
    "mcu.sleep_power": "the sleep current",
    "mcu.active_power": "the current while awake",
    "mcu.wake_time": "the time awake",
    "channel.path_loss": "the path loss",
}
PARTS = {
    "battery.capacity": "a cell of {}",
    "battery.capacitance": "a capacitor of {}",
    "battery.parallel": "{} cells in parallel",
    "battery.series": "{} cells in series",
    "harvest.peak": "a panel of {}",
    "harvest.area": "a panel of {}",
    "harvest.per_lux": "a panel of {}",
}


def key_name(scenario: Scenario, key: str) -> str:
    """Such as "the sleep current"; the key itself if it has no usual name."""
    words = key.split(".")
    if len(words) == 3 and words[0] == "loads" and not words[1].isdigit():
        return f"the {words[1]}'s {words[2]}"
    return NAMES[key].format(store=store_name(scenario)) if key in NAMES else key


def part_text(scenario: Scenario, key: str, amount: str) -> str:
    """Such as "a cell of 300 mAh"; "KEY = AMOUNT" for a key that is no part to buy."""
    if key == "battery.capacity" and (cells := cell_count(scenario)) > 1:
        return f"{cells} cells of {amount}"
    text = PARTS.get(key.removeprefix(ACTUAL), "").format(amount) or f"{key} = {amount}"
    return "one cell" if text.startswith("1 cells") else text


def recommendation(scenario: Scenario, key: str, amount: str, or_more: bool) -> str:
    """Such as "Use a cell of 300 mAh or more"."""
    if key.removeprefix(ACTUAL) not in PARTS:
        return f"Set {key} to {amount}{' or more' * or_more}"
    return f"Use {part_text(scenario, key, amount)}{' or more' * or_more}"
