"""The parts of a report page, and its rendering as HTML."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import jinja2

from ohmnode import __version__
from ohmnode._report import wording
from ohmnode._report.charts import Chart
from ohmnode._report.wording import Table
from ohmnode.sim.results.life import can_go_down
from ohmnode.sim.scenario.assumptions import assumptions
from ohmnode.sim.scenario.loading import actual_settings, as_toml
from ohmnode.sim.scenario.scenario import Scenario


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    caption: str = ""
    chart: Chart | None = None
    table: Table | None = None
    items: Sequence[str] = ()
    text: str = ""

    @classmethod
    def of(cls, chart: Chart, table: Table | None = None) -> "Section":
        return cls(chart.name, chart.title, chart.caption, chart, table)


@dataclass(frozen=True)
class Tiles:
    title: str
    figures: Mapping[str, str]


@dataclass(frozen=True, kw_only=True)
class Page:
    """In the verdict, notes and captions, `backticks` mark code."""

    kind: str
    scenario: Scenario
    verdict: str
    trouble: bool
    varied: Sequence[str] = ()  # the keys that a study changes
    facts: Sequence[str] = ()
    tiles: Tiles | None = None
    notes: Sequence[str]
    sections: Sequence[Section]
    arguments: Sequence[str]  # of the command that makes it again, after the scenario

    @property
    def first_sentence(self) -> str:
        return re.split(r"(?<=\.) (?=[A-Z])(?=(?:[^`]*`[^`]*`)*[^`]*$)", self.verdict, maxsplit=1)[0]

    @property
    def other_sentences(self) -> str:
        return self.verdict.removeprefix(self.first_sentence).lstrip()

    @property
    def assumed(self) -> list[Section]:
        rows = [each for each in assumptions(self.scenario) if each.key not in self.varied]
        if not (rows and can_go_down(self.scenario)):
            return []
        caption = (
            "These figures are not from your scenario, nor read in a datasheet. Measure those that you can. "
            "`ohmnode risk --tolerance` shows which matter."
        )
        return [
            Section("assumed", "What is assumed", caption, table=Table(["Key", "Value", "Note"], rows, 3))
        ]

    def html(self) -> str:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, ""),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
        )
        templates.filters["code_pieces"] = re.compile("`([^`]+)`").split
        actual = [word for pair in actual_settings(self.scenario) for word in ("--actual", pair)]
        text = templates.get_template("page.html").render(
            page=self,
            version=__version__,
            facts=[*wording.scenario_facts(self.scenario, self.varied), *self.facts],
            toml=as_toml(self.scenario.planned_for),
            command=shlex.join(["ohmnode", self.kind, "scenario.toml", *self.arguments, *actual]),
        )
        return text.encode(errors="replace").decode()  # a file's name need not be valid Unicode
