"""What a sized node must achieve, such as "uptime>=99.9 %"."""

import difflib
import math
import operator
import re
from dataclasses import dataclass

from ohmnode.sim.results.metrics import METRICS
from ohmnode.sim.results.result import Figures
from ohmnode.sim.results.verdict import is_never_up
from ohmnode.sim.scenario.fields import Amount
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.units import Unreadable

BOUNDS = {  # by a metric's unit; its name holds the unit, so a bare number is safe
    "": Amount(("number",)),
    "%": Amount(("share", "number"), high=1.0),
    "s": Amount(("time", "number")),
    "J": Amount(("energy", "number"), low=-math.inf),
    "V": Amount(("voltage", "number")),
    "A": Amount(("current", "number")),
    "bit/s": Amount(("bit rate", "number")),
}
NAMES = ("score", *METRICS)
TESTS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt, "==": operator.eq}
BOUNDS_IN_WORDS = {">=": "at least", "<=": "at most", ">": "over", "<": "under", "==": "just"}
PROMISES = {
    "score": "scores {}",
    "uptime": "is up {} of the time",
    "brownouts": "browns out {} times",
    "first_brownout_s": "lasts {}",
    "longest_silence_s": "is silent for {}",
    "mean_age_s": "keeps its data {} old on average",
    "min_battery_j": "keeps {} in store",
    "packets_delivered": "delivers {} packets",
    "min_voltage_v": "keeps {} at its terminals",
    "mean_current_a": "draws {} on average",
    "autonomy_s": "can run for {} with no harvest",
    "airtime_s_per_day": "sends for {} a day",
}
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

    @property
    def promise(self) -> str:
        """What follows "the node", such as "never browns out"."""
        if self.metric == "brownouts" and not self.is_total and self.can_fail_early:
            return "never browns out"
        amount = self.text.partition(f" {self.relation} ")[2]
        bounded = f"{BOUNDS_IN_WORDS[self.relation]} {amount}"
        is_bare = re.fullmatch(r"[\d.,e+-]+", amount) and self.metric not in (
            "brownouts",
            "packets_delivered",
            "score",
        )
        return (
            PROMISES[self.metric].format(bounded)
            if self.metric in PROMISES and not is_bare
            else f"has {self.text}"
        )

    def measured(self, figures: Figures) -> float | None:
        """The metric's value; None, which counts as infinite, if there was no brown-out or no current."""
        name, _, part = self.metric.partition(".")
        value: float | None = figures[name][part] if part else figures[name]
        return value

    def is_met(self, figures: Figures) -> bool:
        """A node that is never up meets no requirement."""
        return not is_never_up(figures) and bool(TESTS[self.relation](self._number(figures), self.bound))

    def margin(self, figures: Figures) -> float:
        """By how much it is met, as a share of the bound; negative if it is not."""
        if is_never_up(figures):
            return -math.inf
        if self.metric == "brownouts" and not self.is_met(figures) and self._number(figures) > self.bound:
            return float(figures["uptime"] - 1)  # a node that never comes back has the fewest brown-outs
        above = (self._number(figures) - self.bound) / (abs(self.bound) or 1.0)
        return -abs(above) if self.relation == "==" else above if ">" in self.relation else -above

    @property
    def is_total(self) -> bool:
        """Whether it bounds a sum that grows with the run: true of "brownouts<=3", not of "brownouts<=0"."""
        allows_none = self.bound == 0 or (self.relation, self.bound) == ("<", 1)
        return (
            self.metric in METRICS
            and METRICS[self.metric].is_total
            and not (self.metric == "brownouts" and allows_none)
        )

    @property
    def can_fail_early(self) -> bool:
        """Whether a part of a run can show that the whole run fails it."""
        if self.metric in ("brownouts", "longest_silence_s"):
            return "<" in self.relation or (self.relation, self.bound) == ("==", 0)
        if self.metric == "uptime" and (self.relation, self.bound) == ("==", 1):
            return True
        return (
            self.metric in ("uptime", "first_brownout_s", "min_battery_j", "min_voltage_v")
            and ">" in self.relation
        )

    def needed_s(self, run_s: float) -> float:
        """How long a run of `run_s` must become to test it; no more than `run_s` if that is enough."""
        if self.metric == "first_brownout_s":
            return self.bound
        if self.metric == "longest_silence_s" and run_s <= self.bound:
            return run_s + self.bound  # so that a silence that begins in the run can reach the bound
        return 0.0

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
    if metric not in NAMES:
        nearest = difflib.get_close_matches(metric.lower(), NAMES, n=1)
        hint = f" Did you mean `{nearest[0]}`?" if nearest else ""
        listed = ", ".join(name for name in NAMES if "." not in name)
        raise InputError(f"there is no figure `{metric}`.{hint} Give one of: {listed}, energy_j.NAME.")
    if metric in ("packets_delivered", "airtime_s_per_day", "mean_age_s") and scenario.plant.radio.absent:
        raise InputError(
            'this scenario has no radio. Require another figure, such as "first_brownout_s>=10 year".'
        )
    if metric == "packets_delivered" and not scenario.plant.radio.has_packets:
        raise InputError("this scenario has the paper's radio, which sends no packets. Require a `score`.")
    unit = METRICS[metric].unit if metric in METRICS else "" if scenario.plant.radio.has_packets else "bit/s"
    field, unit = BOUNDS[unit], unit.strip("%")
    try:
        bound = field.read(amount).value
    except Unreadable as problem:
        raise InputError(f'"{amount}" {problem}') from None
    return Requirement(f"{metric} {relation} {amount}", metric, relation, bound, unit)
