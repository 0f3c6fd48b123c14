"""Results with a notebook display and plots. matplotlib is imported only when one is plotted."""

from dataclasses import fields
from html import escape
from typing import TYPE_CHECKING, overload

from ohmnode.sim.results import result as plain
from ohmnode.sim.results.verdict import is_bad_news, verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(plain.Result):
    """The result of running one policy. Figures are SI, and means over the runs."""

    @overload
    def plot(self, which: None = None) -> "list[Figure]": ...
    @overload
    def plot(self, which: str) -> "Figure": ...
    def plot(self, which: str | None = None) -> "Figure | list[Figure]":
        """The report's figures, or one of "battery", "days", "worst", "energy" and "table"."""
        from ohmnode._report.charts import plotted
        from ohmnode._report.comparison import Comparison
        from ohmnode._report.run_charts import run_charts

        return plotted(run_charts(Comparison(self.scenario, {self.policy: self})), which)

    def _repr_html_(self) -> str:
        from ohmnode._report.wording import in_sample_note, policy_figures

        figures = policy_figures(self, {})
        rows = "".join(
            f"<tr><th>{escape(name)}</th><td>{escape(text)}</td></tr>" for name, text in figures.items()
        )
        notes = [*self.warnings, *in_sample_note([self.policy] if self.in_sample else [])]
        title = escape(f"{self.policy} on {self.scenario.name}")
        paragraphs = "".join(f"<p><small>{escape(note)}</small></p>" for note in notes)
        table = f'<table><thead><tr><th colspan="2">{title}</th></tr></thead><tbody>{rows}</tbody></table>'
        return with_verdict(verdict(self.scenario, {self.policy: self}), table + paragraphs)

    def __repr__(self) -> str:
        if is_bad_news(self.scenario, self.to_json()):
            return f"<Result {self.policy}: {verdict(self.scenario, {self.policy: self})}>"
        return super().__repr__()


def with_verdict(sentence: str, html: str) -> str:
    """The HTML with the verdict above it."""
    headline = f"<p><strong>{escape(sentence.replace('`', ''))}</strong></p>"
    # The classes keep a notebook from reading dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{headline}{html}</div>'


def shown(result: plain.Result) -> Result:
    converted = Result(**{each.name: getattr(result, each.name) for each in fields(result)})
    vars(converted).update(vars(result))  # with any frame table that is already made
    return converted
