"""Generates `ohmnode_scenario`, which tells a hardware file its modes, its clock's offset and its wiring."""

import math
import re

from ohmnode.node.radio import Mode
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.traces.trace import SECONDS_PER_DEGREE

MODULE = "ohmnode_scenario"
NAMES = frozenset({"BOARD", "MODES", "SOLAR_OFFSET_S"})
HEAD = "from collections import namedtuple\n\nMode = namedtuple('Mode', 'name output_dbm spreading_factor')\n"
DATE_NOTE = (
    "This table goes by the date. `flash` sets the board's clock. After a power cut the date is lost, and "
    "the table spends more carefully, unless the hardware file's day_of_year() reads a battery-backed clock."
)
NO_SITE = "The weather does not say where the site is, so SOLAR_OFFSET_S is 0. Set harvest.longitude."


def facts_module(scenario: Scenario, board: dict[str, object] | None) -> str:
    """The module's source. It is generated because a part's modes are renumbered when its keys change."""
    modes = "".join(f"\n    Mode{_figures(mode)!a}," for mode in scenario.plant.radio.modes)
    return f"{HEAD}MODES = ({modes}\n)\nSOLAR_OFFSET_S = {solar_offset_s(scenario) or 0}\nBOARD = {board!a}\n"


def solar_offset_s(scenario: Scenario) -> int | None:
    """Mean solar time less UTC; None if the site is not known."""
    longitude = scenario.harvest.site.longitude if isinstance(scenario.harvest, Weather) else None
    return None if longitude is None else round(longitude * SECONDS_PER_DEGREE)


def modes_note(scenario: Scenario) -> str:
    names = (mode.name or f"{_figures(mode)[1]} dBm" for mode in scenario.plant.radio.modes)
    return f"The radio's modes: {', '.join(f'{number} = {name}' for number, name in enumerate(names))}."


def clock_note(scenario: Scenario) -> str:
    note = "time_of_day_s() must give mean solar time: UTC"
    offset_s = solar_offset_s(scenario)
    if offset_s is None:
        return f"{note} plus 4 min for each degree east."
    hours, minutes = divmod(round(abs(offset_s) / 60), 60)
    return f"{note} {'minus' if offset_s < 0 else 'plus'} {hours} h {minutes} min at this site."


def _figures(mode: Mode) -> tuple[str, float, int | None]:
    """A mode's name, dBm and spreading factor. A whole dBm is an int, as radio drivers expect."""
    output_dbm = round(10 * math.log10(1e3 * mode.output_w), 3)
    factor = re.match(r"SF(\d{1,2})\b", mode.name)
    whole = output_dbm.is_integer()
    return mode.name, int(output_dbm) if whole else output_dbm, int(factor[1]) if factor else None
