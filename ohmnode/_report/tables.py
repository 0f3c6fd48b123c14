"""DataFrames that show their verdict in a notebook, and whose `.plot()` gives the report's figures."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd
from pandas.plotting import PlotAccessor

from ohmnode._report.notebook import with_verdict
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import as_run, verdict
from ohmnode.sim.scenario.scenario import Scenario

if TYPE_CHECKING:
    from ohmnode._report.charts import Chart
    from ohmnode.sim.studies.sweep.result import Sweep

Charts = Callable[[], Sequence["Chart"]]


class _Plot(PlotAccessor):
    """`plot()` gives the report's figures and `plot(NAME)` one of them. All else is pandas' own."""

    def __init__(self, table: "ResultTable") -> None:
        super().__init__(table)
        self._charts, self._columns = table._charts, table.columns

    def __call__(self, *arguments: Any, which: str | None = None, **options: Any) -> Any:
        if which is None and len(arguments) == 1 and not options:
            which = self._figure_named(arguments[0])
        if self._charts is None or (which is None and (arguments or options)):
            return super().__call__(*arguments, **options)
        from ohmnode._report.charts import plotted

        return plotted(self._charts(), which)

    def _figure_named(self, name: object) -> str | None:
        """pandas would take it for the column along x, so a column that is no figure stays that."""
        if self._charts is None or not isinstance(name, str):
            return None
        is_figure = name not in self._columns or any(chart.name == name for chart in self._charts())
        return name if is_figure else None


class ResultTable(pd.DataFrame):
    """A slice or a copy is a plain DataFrame, as the verdict and the figures would not match it."""

    _charts: Charts | None = None
    _verdict: str = ""

    @property
    def plot(self) -> _Plot:
        return _Plot(self)

    def _repr_html_(self) -> str | None:
        html: str | None = super()._repr_html_()  # type: ignore[misc]
        return with_verdict(self._verdict, html) if html and self._verdict else html

    def __reduce_ex__(self, protocol: Any) -> Any:
        """A pickle holds a plain DataFrame, which opens without ohmnode."""
        return pd.DataFrame.copy, (self.copy(deep=False),)


def comparison_table(frame: pd.DataFrame, scenario: Scenario, results: Mapping[str, Result]) -> pd.DataFrame:
    return _result_table(
        frame, verdict(scenario, results), partial(_comparison_charts, as_run(results), dict(results))
    )


def sweep_table(sweep: "Sweep") -> pd.DataFrame:
    return _result_table(sweep.to_frame(), sweep.verdict, partial(_sweep_charts, sweep))


def _result_table(frame: pd.DataFrame, headline: str, charts: Charts) -> ResultTable:
    table = ResultTable(frame)
    table.attrs = frame.attrs
    table._charts, table._verdict = charts, headline
    return table


def _comparison_charts(scenario: Scenario, results: Mapping[str, Result]) -> Sequence["Chart"]:
    from ohmnode._report.comparison import Comparison
    from ohmnode._report.run_charts import run_charts

    return run_charts(Comparison(scenario, results))


def _sweep_charts(sweep: "Sweep") -> Sequence["Chart"]:
    from ohmnode._report.sweep_charts import sweep_charts

    return sweep_charts(sweep)
