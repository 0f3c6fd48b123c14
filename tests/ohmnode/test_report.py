"""The reports, opened in a real Chromium."""

import base64
import json
import re
import shlex
import shutil
import tomllib
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import pytest
from commands import CASES, answer
from commands import ohmnode as command
from needs import missing
from playwright.sync_api import sync_playwright

import ohmnode
from ohmnode._report.page import hil_report, run_report
from ohmnode._report.study_pages import fit_report, risk_report, risk_size_report, size_report, sweep_report
from ohmnode.hil.check.loop import Outcome
from ohmnode.sim.results.verdict import verdict
from ohmnode.sim.studies.compare import run_policies
from ohmnode.sim.studies.sizing.sizer import size
from ohmnode.sim.studies.sweep.sweeping import sweep

# matplotlib only warns when a layout collapses or an axis has no extent.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PHONE_PX = 375
WINTER = CASES / "winter.toml"
MARKUP = "<img src=x onerror=alert(1)>&amp;{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        missing("install Chromium, as Debian's package chromium, to test the report in a browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@dataclass
class Seen:
    page: object
    drawings: dict  # the parsed SVG of each section, as a phone gets it

    def text(self, selector="body"):
        return self.page.locator(selector).first.text_content()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def labels(self, section):
        return [text.text for text in self.drawings[section].iter("{http://www.w3.org/2000/svg}text")]


@pytest.fixture
def visit(browser, tmp_path):
    """Opens a report offline, and holds it to what every report must do."""
    context = browser.new_context(offline=True)

    def opened(html):
        path = tmp_path / "report.html"
        path.write_text(html, encoding="utf-8")
        page, requests, complaints = context.new_page(), [], []
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda complaint: complaints.append(str(complaint)))
        for width_px in (1200, PHONE_PX):
            page.set_viewport_size({"width": width_px, "height": 800})
            page.goto(path.as_uri())
            page.evaluate("Promise.all([...document.images].map(image => image.decode()))")
            assert page.evaluate("document.documentElement.scrollWidth") <= width_px
        assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}
        assert complaints == []
        assert page.locator("script, a, iframe, :not(picture) > img").count() == 0
        sources = page.evaluate("[...document.images].map(i => [i.closest('section').id, i.currentSrc])")
        svgs = {name: base64.b64decode(source.partition(",")[2]) for name, source in sources}
        return Seen(page, {name: ElementTree.fromstring(svg) for name, svg in svgs.items()})

    yield opened
    context.close()


def compared(scenario, *policies):
    return run_policies(scenario, {name: name for name in policies})


@pytest.fixture(scope="module")
def winter():
    scenario = ohmnode.load(WINTER, {"policy.max_packets": 4})
    results = compared(scenario, "fixed", "table", "offline")
    return scenario, results, run_report(scenario, results)


@pytest.mark.slow
def test_the_verdict_comes_first_then_each_figure_in_turn(visit, winter):
    scenario, results, html = winter
    seen = visit(html)
    assert seen.text("h1") == verdict(scenario, results).replace("`", "")
    assert list(seen.drawings) == ["scores", "battery", "days", "worst", "energy", "table"]
    assert f"ohmnode {ohmnode.__version__}" in seen.text("#reproduce")
    assert "In-sample: table" in seen.text("aside")
    fixed = seen.texts("#scores tr:has(td:text-is('fixed')) td")
    assert {"82.86%", "12", "25,051", "29 Oct at 08:57"} <= set(fixed)


@pytest.mark.slow
def test_axes_have_units(visit, winter):
    seen = visit(winter[2])
    assert "Score, log2(1 + packets)" in seen.labels("scores")
    assert {"Battery (%)", "Date, from 1 Oct", "node down"} <= set(seen.labels("battery"))
    assert {"Harvest (mW)", "Delivered (packets a frame)", "Hour of the day"} <= set(seen.labels("days"))
    assert "Energy (kJ)" in seen.labels("energy")


@pytest.mark.slow
def test_labels_are_legible_on_a_phone(visit, winter):
    seen = visit(winter[2])
    for name, drawing in seen.drawings.items():
        scale = seen.page.locator(f"#{name} img").bounding_box()["width"] / float(drawing.get("width")[:-2])
        styles = [text.get("style") for text in drawing.iter("{http://www.w3.org/2000/svg}text")]
        assert min(float(style.split("px")[0].split()[-1]) for style in styles) * scale >= 11


@pytest.mark.slow
def test_in_print_nothing_is_cut_off(visit, winter):
    page = visit(winter[2]).page
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1009})  # A4, inside the margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 688
    assert max(lead.bounding_box()["height"] for lead in page.locator(".lead").all()) <= 1009


@pytest.mark.slow
def test_the_page_s_own_scenario_and_command_give_its_figures_again(visit, tmp_path):
    settings = ["--set", "runs=50", "--set", "battery.resistance=7 ohm", "--policy", "direct,greedy"]
    first = answer("run", "paper", *settings, "--report", tmp_path / "first.html")
    line, toml = visit((tmp_path / "first.html").read_text(encoding="utf-8")).texts("#reproduce pre")
    (tmp_path / "scenario.toml").write_text(toml, encoding="utf-8")
    again = answer(*shlex.split(line)[1:], cwd=tmp_path)
    assert tomllib.loads(toml)["battery"]["resistance"] == "7 ohm"
    for name in ("direct", "greedy"):
        assert again["policies"][name]["score"] == first["policies"][name]["score"]


@pytest.mark.slow
def test_ten_years_of_eight_policies_stay_under_three_megabytes(visit):
    scenario = ohmnode.load("lora", {"harvest.duration": "3650 d", "harvest.peak": "10 mW"})
    four = compared(scenario, "fixed", "threshold", "greedy", "table")
    results = four | {f"{name} again": result for name, result in four.items()}
    html = run_report(scenario, results)
    assert scenario.frames == 525_600
    assert len(html.encode()) < 3_000_000
    seen = visit(html)
    assert set(results) <= set(seen.labels("days"))
    assert "Time from the start (years)" in seen.labels("battery")


@pytest.mark.slow
def test_markup_in_a_file_a_column_and_a_policy_s_name_stays_text(visit, tmp_path):
    trace = tmp_path / "<b>sun&lt;$x^$.csv"
    rows = [f"2024-03-{1 + hour // 24:02} {hour % 24:02}:00,{hour % 24}" for hour in range(96)]
    trace.write_text("\n".join([f"time,{MARKUP}", *rows]))
    harvest = f"[harvest]\ntrace = {json.dumps(trace.name)}\ncolumn = {json.dumps(MARKUP)}\nunit = 'mW'\n"
    node = WINTER.read_text().partition("[battery]")
    file = tmp_path / "<script>$a_{$.toml"
    file.write_text(f"[frame]\nlength = '10 min'\n{harvest}{node[1]}{node[2]}")
    scenario = ohmnode.load(file, {"battery.min_charge_temperature": None})
    names = ["</text><b>", r"$\nosuch{$", "_hidden", "太阳\x01", MARKUP]
    fixed = ohmnode.run(scenario, "fixed")
    results = {name: replace(fixed, planned=replace(fixed.planned, name=name)) for name in names}

    seen = visit(run_report(scenario, results))
    assert file.name in seen.page.title()
    assert file.name in seen.text("header")
    assert trace.name in seen.text("header")
    assert MARKUP in seen.text("#reproduce > pre")
    assert seen.texts("#scores td:first-child") == names
    for section in ("scores", "battery", "days", "worst", "energy"):
        assert {*names[:3], "太阳 "} <= set(seen.labels(section))
    assert seen.labels("worst").count("_hidden") == 2  # its row, and its key


NEVER_UP = {"battery.initial": "0 J", "mcu.wake_energy": "1 mJ"}
ODD_RUNS = {
    "five frames from levels": (
        "paper",
        {"runs": 20},
        ["direct", "greedy", "offline"],
        "scores worst energy",
    ),
    "one frame": ("paper", {"runs": 1, "frames": 1}, ["greedy"], "worst energy"),
    "no battery": (
        "solar",
        {"battery.capacity": "0 J", "harvest.duration": "5 d"},
        ["greedy"],
        "days worst energy",
    ),
    "under a day": ("lora", {"harvest.duration": "20 h"}, ["fixed"], "battery worst energy"),
    "no harvest": (CASES / "dark.toml", {}, ["fixed"], "battery worst energy"),
    "never up": (CASES / "dark.toml", NEVER_UP, ["fixed", "greedy"], "battery worst"),
    "day-long frames": ("lora", {"frame.length": "1 d"}, ["fixed"], "battery worst energy"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("source", "settings", "policies", "drawn"), ODD_RUNS.values(), ids=ODD_RUNS)
def test_only_what_makes_sense_is_drawn(visit, source, settings, policies, drawn):
    scenario = ohmnode.load(source, settings)
    seen = visit(run_report(scenario, compared(scenario, *policies)))
    assert list(seen.drawings) == drawn.split()
    assert not {"nan", "inf", "None"} & set(seen.text().split())


def fails_on_a_small_battery(now, node, memory):
    if node.capacity_j < 0.05:
        raise ValueError(MARKUP)
    return ohmnode.best_action(now, node, 0.0)


def swept(grid, policies):
    return sweep(ohmnode.load("paper", {"runs": 3}), grid, policies, workers=1, engine="events")


@pytest.mark.slow
def test_a_sweep_of_one_key_gets_lines_and_lists_what_failed(visit):
    done = swept(
        {"battery.capacity": "10,100,1000 mJ"}, {"greedy": "greedy", "$mine^$": fails_on_a_small_battery}
    )
    seen = visit(sweep_report(done))
    assert {"battery.capacity (mJ)", "Mean rate (Mbit/s)", "$mine^$", "failed"} <= set(seen.labels("score"))
    assert MARKUP in seen.text("#failed")
    assert len(seen.texts("#cells tbody tr")) == 5


@pytest.mark.slow
def test_a_sweep_of_three_keys_gets_a_heat_map_for_each_value_of_the_third(visit):
    grid = {
        "battery.curve": "paper,circuit",
        "battery.resistance": "1,2,4,8 ohm",
        "battery.capacity": "10,60,90 mJ",
    }
    seen = visit(sweep_report(swept(grid, [fails_on_a_small_battery])))
    assert seen.text("#score h2") == "Score against battery.resistance and battery.capacity"
    assert {"battery.curve = paper", "battery.curve = circuit", "failed"} <= set(seen.labels("score"))


@pytest.mark.slow
def test_a_sweep_of_words_names_them(visit):
    seen = visit(sweep_report(swept({"channel.fading": "none,rayleigh"}, ["direct", "greedy"])))
    assert {"none", "rayleigh", "channel.fading"} <= set(seen.labels("score"))


@pytest.mark.slow
def test_a_sweep_in_which_every_cell_failed_says_why(visit):
    seen = visit(sweep_report(swept({"battery.capacity": ["10 mJ"]}, [fails_on_a_small_battery])))
    assert (seen.text("h1"), seen.drawings) == ("Every cell of the sweep failed.", {})
    assert MARKUP in seen.text("#failed")


@pytest.mark.slow
def test_a_sweep_s_command_gives_its_cells_again(visit, tmp_path):
    done = swept({"harvest.levels": [["10 mW", "90 mW"], ["80 mW"]], "seed": [1, 2]}, ["greedy"])
    line, toml = visit(sweep_report(done)).texts("#reproduce pre")
    (tmp_path / "scenario.toml").write_text(toml, encoding="utf-8")
    rows = answer(*shlex.split(line)[1:], "--workers", 1, cwd=tmp_path)["rows"]
    assert [row["result"]["score"] for row in rows] == pytest.approx(
        [cell.figures["score"] for cell in done.cells]
    )


@pytest.mark.slow
def test_a_sizing_shows_its_search_and_the_node_at_the_answer(visit, tmp_path):
    wanted = ["--require", "brownouts<=0", "--require", "first_brownout_s>=100 d"]
    arguments = [
        "--find",
        "battery.capacity",
        *wanted,
        "--policy",
        "fixed",
        "--report",
        tmp_path / "size.html",
    ]
    found = answer("size", WINTER, *arguments)
    seen = visit((tmp_path / "size.html").read_text(encoding="utf-8"))
    assert f"{found['value']:g} J" in seen.text("h1")
    assert {"battery.capacity (kJ)", "Brown-outs", "the answer"} <= set(seen.labels("search"))
    assert "node down" not in seen.labels("battery")
    assert "typical year" in seen.text("aside")


@pytest.mark.slow
def test_a_sizing_that_found_nothing_shows_what_came_nearest(visit, tmp_path):
    arguments = ["--find", "battery.capacity", "--between", "100 J", "500 J", "--require", "brownouts<=0"]
    done = command("size", WINTER, *arguments, "--policy", "fixed", "--report", tmp_path / "size.html")
    seen = visit((tmp_path / "size.html").read_text(encoding="utf-8"))
    assert done.returncode == 1
    assert "came nearest" in seen.text(".tiles")
    assert "the answer" not in seen.labels("search")
    assert "node down" in seen.labels("battery")


@pytest.mark.slow
def test_two_keys_get_their_frontier(visit):
    scenario = ohmnode.load(WINTER, {"harvest.duration": "20 d"})
    sizing = size(scenario, ["harvest.peak", "battery.capacity"], "brownouts<=0", "fixed", workers=1)
    seen = visit(size_report(sizing))
    assert {"harvest.peak (W)", "frontier"} <= set(seen.labels("frontier"))
    assert len(seen.texts("#sizes tbody tr")) == len(sizing.frontier) > 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "said"),
    [
        ({}, "Passed: running greedy, the board has no mismatch with the desktop in 5 frames."),
        (
            {"mismatches": 2, "first_mismatch": MARKUP},
            "Failed: running greedy, the board differs from the desktop in 2 of 5 frames.",
        ),
        (
            {"error": MARKUP},
            "Cut short: the test of greedy stopped after 5 frames, with no mismatch until then.",
        ),
    ],
    ids=["passed", "failed", "cut short"],
)
def test_a_board_s_report_leads_with_whether_it_agrees(visit, faults, said):
    result = ohmnode.run(ohmnode.load("paper", {"runs": 1}), "greedy", engine="events")
    counts = {"frames": 5, "mismatches": 0, "first_mismatch": None, "retries": 3, "resets": 0}
    board = {"board": {"platform": MARKUP, "build": None}, "decision_s": {"median": 0.0012, "max": None}}
    outcome = Outcome(**counts | board | faults, result=result, desktop_score=result.score)
    seen = visit(hil_report(outcome.to_json(), result, outcome.first_mismatch))
    assert seen.text("h1") == said
    assert {MARKUP, "1.2 ms", "100.000% of the desktop's"} <= set(seen.texts("#board td"))
    assert seen.texts("#mismatch pre, #error pre") == [MARKUP] * bool(faults)


@pytest.mark.slow
def test_it_gives_each_loads_share_each_outage_and_what_is_assumed(visit):
    scenario = ohmnode.load("soil")
    results = compared(scenario, "fixed")
    seen = visit(run_report(scenario, results))
    assert {"Lowest voltage", "Mean current", "Autonomy"} <= set(seen.texts(".tiles dt"))
    shares = dict(zip(*(seen.texts(f"#loads td:nth-child({n})") for n in (1, 2)), strict=True))
    shares = {use: float(share.removesuffix("%")) for use, share in shares.items()}
    # In a frame the probe takes 30 mA for 2 s, and the sleep 15.6 µA for 900 s.
    assert shares['load "probe"'] / shares["sleep"] == pytest.approx(60 / 14.04, rel=0.02)
    assert sum(shares.values()) == pytest.approx(100, abs=0.3)
    causes = seen.texts("#outages td:nth-child(3)")
    assert len(causes) == results["fixed"].brownouts == 3 and all("too cold" in each for each in causes)
    assumed = dict(zip(*(seen.texts(f"#assumed td:nth-child({n})") for n in (1, 3)), strict=True))
    assert assumed["battery.cold_factor"] == "assumed, in gmb371042" and "battery.fade" in assumed
    assert not {"battery.capacity", "mcu.sleep_power"} & assumed.keys()  # the scenario gives these
    assert not re.search("splitter|ρ|α|alpha", seen.text())


@pytest.mark.slow
def test_an_outage_with_charge_left_is_a_sag(visit):
    scenario = ohmnode.load(CASES / "sag.toml")
    assert "voltage sag" in visit(run_report(scenario, compared(scenario, "fixed"))).text(
        "#outages td:nth-child(3)"
    )


@pytest.mark.slow
def test_the_reports_of_a_risk_a_size_for_one_and_a_fit(visit):
    stored = CASES.parent / "promises" / "scenarios"
    scenario = ohmnode.load(stored / "tolerant.toml")
    odds = ohmnode.risk(scenario, "fixed", nodes=6, engine="batch")
    seen = visit(risk_report(odds))
    assert seen.text("h1") == odds.verdict.replace("`", "") and list(seen.drawings) == ["winters", "ranking"]
    sizing = ohmnode.size(scenario, "battery.capacitance", [], "fixed", risk="5 %", nodes=6, engine="batch")
    assert "needs" in visit(risk_size_report(sizing)).drawings
    dark = ohmnode.load(stored / "tolerant.toml", {"harvest.trace": stored / "dark-month.csv"})
    fit = ohmnode.fit(dark, stored / "voltage.csv", "mcu.sleep_power", "2024-01-14", engine="batch")
    seen = visit(fit_report(fit, ["voltage.csv"]))
    assert {"held out", "off course"} <= set(seen.labels(next(iter(seen.drawings))))
