"""Results as a notebook shows them."""

import pickle
import subprocess
import sys
from io import BytesIO

import matplotlib as mpl
import pandas as pd
import pytest
from commands import CASES
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ohmnode
from ohmnode._report.notebook import shown
from ohmnode._report.tables import comparison_table, sweep_table
from ohmnode.sim.studies.compare import comparison_frame, run_policies
from ohmnode.sim.studies.sweep.sweeping import sweep


@pytest.fixture(scope="module")
def paper():
    return ohmnode.load("paper", {"runs": 10})


@pytest.fixture(scope="module")
def comparison(paper):
    results = run_policies(paper, {"direct": "direct", "greedy": "greedy"})
    return comparison_table(comparison_frame(results, "direct"), paper, results)


def test_a_result_shows_as_a_table_with_its_name_as_text():
    scenario = ohmnode.load(CASES / "winter.toml")
    (result,) = run_policies(scenario, {"<b>mine</b>": "fixed"}).values()
    html = shown(result)._repr_html_()
    assert "<tr><th>Uptime</th><td>82.86%</td></tr>" in html
    assert "&lt;b&gt;mine" in html
    assert "<b>" not in html
    assert shown(result).to_json() == result.to_json()


@pytest.mark.slow
def test_plot_gives_figures_that_show_inline_and_save():
    result = shown(ohmnode.run(CASES / "dark.toml", "fixed"))
    figures = result.plot()
    assert [figure.get_label() for figure in figures] == ["battery", "worst", "energy"]
    assert figures._repr_html_().count("data:image/png") == 3
    battery, saved = result.plot("battery"), BytesIO()
    battery.savefig(saved, format="pdf")
    assert isinstance(battery, Figure)
    assert battery._repr_png_().startswith(b"\x89PNG")
    assert saved.getvalue().startswith(b"%PDF")


def test_a_figure_that_a_result_lacks_is_refused_with_those_it_has(paper):
    with pytest.raises(ohmnode.InputError, match=r"no figure 'days'.*worst, energy"):
        shown(ohmnode.run(paper, "greedy")).plot("days")


def test_plotting_leaves_the_user_s_matplotlib_as_it_was(comparison):
    with mpl.rc_context({"font.size": 20, "text.usetex": True}):
        before = dict.copy(mpl.rcParams)
        comparison.plot(which="scores")._repr_png_()
        assert dict.copy(mpl.rcParams) == before


@pytest.mark.slow
def test_a_result_loads_no_plotting_until_it_is_plotted_and_never_pyplot():
    program = """if True:
        import sys, ohmnode
        from ohmnode._report.notebook import shown
        result = shown(ohmnode.run(ohmnode.load("paper", {"runs": 1}), "greedy"))
        result._repr_html_()
        print("matplotlib" in sys.modules)
        result.plot()._repr_html_()
        print("matplotlib.pyplot" in sys.modules)
    """
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, text=True, timeout=300)
    assert done.stdout.split() == ["False", "False"], done.stderr


def test_a_comparison_plots_the_report_s_figures(comparison):
    assert [figure.get_label() for figure in comparison.plot()] == ["scores", "worst", "energy"]
    bars = comparison.plot(which="scores").axes[0].patches
    assert [bar.get_width() for bar in bars] == pytest.approx(sorted(comparison.score / 1e6, reverse=True))


def test_a_table_takes_a_figure_s_name_as_a_result_does(comparison, paper):
    assert comparison.plot("scores").get_label() == "scores"
    with pytest.raises(ohmnode.InputError, match=r"no figure 'scoers'.*scores, worst"):
        comparison.plot("scoers")
    table = sweep_table(sweep(paper, {"battery.resistance": "1,5 ohm"}, ["direct"], workers=1))
    assert table.plot("score").get_label() == "score"  # a column too


def test_the_rest_of_pandas_works_as_ever(comparison):
    line, bars = Figure().subplots(2)
    assert isinstance(comparison.plot(x="score", y="gap", ax=line), Axes)
    assert len(comparison.plot.bar(y="score", ax=bars).patches) == 2
    assert type(comparison.sort_values("score")) is pd.DataFrame
    assert "<table" in comparison._repr_html_()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(comparison)), pd.DataFrame(comparison))


def test_a_sweep_plots_a_line_for_each_policy(paper):
    table = sweep_table(sweep(paper, {"battery.resistance": "1,5,10 ohm"}, ["direct", "greedy"], workers=1))
    figure, _gaps = table.plot()
    _, greedy = (
        line for line in figure.axes[0].lines if line.get_linestyle() != "None"
    )  # not the bars' caps
    assert table.attrs["units"] == {"battery.resistance": "ohm"}
    assert list(greedy.get_xdata()) == [1, 5, 10]
    assert greedy.get_ydata() == pytest.approx(table[table.policy == "greedy"].score / 1e6)
