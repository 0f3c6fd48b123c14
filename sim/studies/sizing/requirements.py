"""What a sized node must achieve, such as "uptime>=99.9 %"."""

import difflib
import math
import operator
import re
from dataclasses import dataclass

from ohmnode.node.ledger import ENERGIES
from ohmnode.sim.results.result import Figures
from ohmnode.sim.scenario.fields import Amount
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.units import Unreadable

COUNT = Amount(("number",))
TIME = Amount(("time", "number"))  # a figure's name holds its unit, so a bare number is safe
ENERGY = Amount(("energy", "number"), low=-math.inf)
METRICS = {
    "score": (Amount(("bit rate", "number")), "bit/s"),
    "uptime": (Amount(("share", "number"), high=1.0), ""),
    "brownouts": (COUNT, ""),
    "first_brownout_s": (TIME, "s"),
    "longest_silence_s": (TIME, "s"),
    "min_battery_j": (ENERGY, "J"),
    "packets_delivered": (COUNT, ""),
    **{f"energy_j.{name}": (ENERGY, "J") for name in ENERGIES},
}
LEVELS = ("score", "uptime", "first_brownout_s", "longest_silence_s", "min_battery_j")  # the rest add up
TESTS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt, "==": operator.eq}
SPELLINGS = {"≥": ">=", "≤": "<=", "=": "==", "=>": ">=", "=<": "<="}
FORM = re.compile(r"\s*([\w.]+)\s*([<>=≥≤]+)\s*(\S.*?)\s*")
EXAMPLES = '"uptime>=99.9 %", "brownouts<=0" or "longest_silence_s<=6 h"'


@dataclass(frozen=True)
class Requirement:
    text: str
    metric: str
    relation: str  # a key of TESTS
    bound: float  # in `unit`
    unit: str

    def measured(self, figures: Figures) -> float | None:
        """None for a brown-out that never came."""
        name, _, part = self.metric.partition(".")
        value: float | None = figures[name][part] if part else figures[name]
        return value

    def is_met(self, figures: Figures) -> bool:
        return bool(TESTS[self.relation](self._number(figures), self.bound))

    def margin(self, figures: Figures) -> float:
        """What it has to spare, as a share of the bound; negative if it falls short."""
        if self.metric == "brownouts" and not self.is_met(figures) and self._number(figures) > self.bound:
            return float(figures["uptime"] - 1)  # a node that never comes back has the fewest brown-outs
        above = (self._number(figures) - self.bound) / (abs(self.bound) or 1.0)
        return -abs(above) if self.relation == "==" else above if ">" in self.relation else -above

    @property
    def holds_over_any_span(self) -> bool:
        """Whether it means the same for ten years as for one. "At most 3 brown-outs" does not."""
        return self.metric in LEVELS or (self.metric == "brownouts" and self.bound == 0)

    def _number(self, figures: Figures) -> float:
        value = self.measured(figures)
        return math.inf if value is None else value


def read_requirement(text: str, scenario: Scenario) -> Requirement:
    try:
        return _read(text, scenario)
    except InputError as error:
        raise InputError(f'--require "{text}": {error}') from None


def _read(text: str, scenario: Scenario) -> Requirement:
    match = FORM.fullmatch(text)
    if not match or (relation := SPELLINGS.get(match[2], match[2])) not in TESTS:
        raise InputError(f"give a figure, a comparison and a value, in quotes, such as {EXAMPLES}.")
    metric, amount = match[1], match[3]
    if metric not in METRICS:
        nearest = difflib.get_close_matches(metric.lower(), METRICS, n=1)
        hint = f" Did you mean `{nearest[0]}`?" if nearest else ""
        listed = ", ".join(name for name in METRICS if "." not in name)
        raise InputError(f"there is no figure `{metric}`.{hint} Give one of: {listed}, energy_j.NAME.")
    if metric == "packets_delivered" and not scenario.plant.radio.has_packets:
        raise InputError("this scenario has the paper's radio, which sends no packets. Require a `score`.")
    field, unit = (COUNT, "") if metric == "score" and scenario.plant.radio.has_packets else METRICS[metric]
    try:
        bound = field.read(amount).value
    except Unreadable as problem:
        raise InputError(f'"{amount}" {problem}') from None
    return Requirement(f"{metric} {relation} {amount}", metric, relation, bound, unit)
