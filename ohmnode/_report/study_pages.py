"""The reports of the studies: a sweep, a sizing, a risk and a fit."""

from collections.abc import Sequence
from dataclasses import replace

from ohmnode._report import listings, wording
from ohmnode._report.comparison import Comparison
from ohmnode._report.fit_charts import fit_charts
from ohmnode._report.fit_tables import INTERVAL_NOTE, errors_table, keys_table, log_text
from ohmnode._report.page import few, run_sections, tiles
from ohmnode._report.risk_charts import needs_chart, ranking_chart, winters_chart
from ohmnode._report.risk_tables import ranking_table, years_caption, years_table
from ohmnode._report.size_charts import size_charts
from ohmnode._report.sweep_charts import sweep_charts
from ohmnode._report.template import Page, Section, Tiles
from ohmnode.sim.results.verdict import lost_service
from ohmnode.sim.studies.fitting.result import Fit
from ohmnode.sim.studies.risk.result import Risk, percent
from ohmnode.sim.studies.risk.sizing import RiskSizing
from ohmnode.sim.studies.sizing.sizing import Sizing
from ohmnode.sim.studies.sweep.result import Sweep

DATES = ("harvest.duration", "runs")  # the keys that a risk or a fit sets for itself


def sweep_report(sweep: Sweep) -> str:
    finished = [(cell.policy, cell.figures) for cell in sweep.cells if cell.figures]
    learners = dict.fromkeys(policy for policy, figures in finished if figures["in_sample"])
    sections = [Section.of(chart) for chart in sweep_charts(sweep)]
    sections += [listings.failed_cells(sweep)] if sweep.failed else []
    sections += [listings.finished_cells(sweep)] if finished else []
    baseline = ["--baseline", sweep.baseline] if sweep.baseline != sweep.policies[0] else []
    varied = [word for axis in sweep.axes for word in ("--vary", listings.vary_text(axis))]
    return Page(
        kind="sweep",
        scenario=sweep.scenario,
        verdict=sweep.verdict,
        trouble=bool(sweep.failed) or all(lost_service(figures) for _, figures in finished),
        varied=[*(axis.key for axis in sweep.axes), *(["duration"] if sweep.scenario.until_down else [])],
        facts=[
            f"{len(axis.settings):,} values of {axis.key}" for axis in sweep.axes if len(axis.settings) > 1
        ],
        notes=few([*sweep.scenario.warnings, *sweep.warnings, *wording.in_sample_note(list(learners))]),
        sections=sections,
        arguments=[*varied, "--policy", ",".join(sweep.policies), *baseline],
    ).html()


def size_report(sizing: Sizing) -> str:
    result = sizing.result
    role = "the answer" if len(sizing.answers) == 1 else "one point of the frontier"
    role = role if sizing.found else "which came nearest"
    shown = f"`{sizing.label(sizing.shown)}`, {role}" + (
        f", in {sizing.shown.year}" if sizing.shown.year else ""
    )
    first, *rest = run_sections(Comparison(result.scenario, {sizing.policy: result}))
    first = replace(first, caption=f"This and the next figures are at {shown}. {first.caption}")
    # A requirement may have set the length of the run.
    has_own_length = result.scenario.duration_s > sizing.scenario.duration_s or sizing.scenario.until_down
    sizes = listings.sizes(sizing)
    after_the_chart = [sizes, first, *rest] if len(sizing.answers) > 1 else [first, *rest, sizes]
    return Page(
        kind="size",
        scenario=sizing.scenario,
        verdict=sizing.verdict,
        trouble=not sizing.found or bool(sizing.lost_service),
        varied=[*sizing.keys, *(["harvest.duration"] if has_own_length else [])],
        facts=[
            *([wording.length_text(result.scenario)] if has_own_length else []),
            f"{len(sizing.steps):,} sizes tried",
        ],
        tiles=tiles(f"At {shown}.", result),
        notes=few(sizing.warnings),
        sections=[*map(Section.of, size_charts(sizing)), *after_the_chart],
        arguments=listings.size_arguments(sizing),
    ).html()


def risk_report(risk: Risk) -> str:
    figures = {"Years that fail": f"{risk.failed_share * risk.years:.3g} of {risk.years}"}
    if not risk.is_typical:
        figures["Risk a year"] = (
            f"{percent(risk.failed_share)} ({' to '.join(map(percent, risk.failed_ci95))})"
        )
        figures["Worst year"] = risk.worst_year
    return Page(
        kind="risk",
        scenario=risk.scenario,
        verdict=risk.verdict,
        trouble=bool(risk.failed_share or [*risk.caveats()]),
        varied=DATES,
        facts=_risk_facts(risk),
        tiles=Tiles("The interval is for 95%, and counts years.", figures),
        notes=few(risk.warnings),
        sections=_risk_sections(risk, None),
        arguments=_risk_arguments(risk),
    ).html()


def risk_size_report(sizing: RiskSizing) -> str:
    there, ends = sizing.there, map(sizing.notation.readable, sizing.between)
    return Page(
        kind="size",
        scenario=sizing.scenario,
        verdict=sizing.verdict,
        trouble=not sizing.found or sizing.risk is None,
        varied=[sizing.key, *DATES],
        facts=_risk_facts(there),
        notes=few(sizing.warnings),
        sections=[Section.of(needs_chart(sizing)), *_risk_sections(there, sizing)],
        arguments=[
            "--find",
            sizing.key,
            "--between",
            *ends,
            "--risk",
            f"{100 * sizing.asked_risk:g} %",
            *_risk_arguments(there),
        ],
    ).html()


def _risk_facts(risk: Risk) -> list[str]:
    years = f"{risk.years} year{'s' * (risk.years > 1)} from midsummer"
    return [years, *[f"{risk.nodes:,} nodes"] * (risk.nodes > 1)]


def _risk_sections(risk: Risk, sizing: RiskSizing | None) -> list[Section]:
    sections = [Section.of(chart)] if (chart := winters_chart(risk)) else []
    sections += [Section.of(chart, ranking_table(risk))] if (chart := ranking_chart(risk)) else []
    causes = [f"{year.name}: {year.cause}" for year in risk.by_year if year.cause]
    caption = years_caption(risk, sizing).replace(":", ".")
    sections.append(Section("years", "Each year", caption, table=years_table(risk, sizing), items=causes))
    return sections


def _risk_arguments(risk: Risk) -> list[str]:
    pairs = [
        ("--policy", risk.policy),
        *(("--require", each.text) for each in risk.requirements),
        *(("--tolerance", f"{key}={spread}") for key, spread in risk.spreads.items()),
        ("--nodes", str(risk.nodes)),
    ]
    return [word for pair in pairs for word in pair]


def fit_report(fit: Fit, arguments: Sequence[str]) -> str:
    first, *others = map(Section.of, fit_charts(fit))
    return Page(
        kind="fit",
        scenario=fit.given,
        verdict=fit.verdict,
        trouble=fit.is_bad_news,
        varied=[*fit.fitted, *DATES],
        facts=[log_text(fit).replace("`", "")],
        notes=few(fit.warnings),
        sections=[
            replace(first, table=errors_table(fit)),
            *[Section("keys", "The fitted keys", INTERVAL_NOTE, table=keys_table(fit))] * bool(fit.keys),
            *others,
        ],
        arguments=[*arguments, "--policy", fit.policy],
    ).html()
