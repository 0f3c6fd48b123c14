"""What a sizing's verdict says beside the size: service that is lost there, and margin that is lacking."""

from collections.abc import Iterator, Mapping, Sequence

from ohmnode.sim.results.life import store_name
from ohmnode.sim.results.margin import ThinMargin, thin_margin
from ohmnode.sim.results.metrics import span_text
from ohmnode.sim.results.verdict import (
    delivers_nothing,
    has_long_silence,
    has_run_out,
    is_never_up,
    lost_service,
    why_it_starts_down,
)
from ohmnode.sim.studies.sizing.evaluations import Evaluations, Point
from ohmnode.sim.studies.sizing.runs import Runs, is_partial
from ohmnode.sim.support.formatting import human_duration


def service_lost(evaluations: Evaluations, answers: Sequence[Point]) -> str:
    """The worst loss of service in any run of any answer, in a sentence; empty if there is none."""
    if not answers:
        is_dead = all(any(map(is_never_up, runs.values())) for runs in evaluations.figures.values())
        cause = (
            why_it_starts_down(evaluations.scenario_at(next(iter(evaluations.figures)))) if is_dead else ""
        )
        return f"The node is never up, so it meets no requirement. {cause}".rstrip() * is_dead
    losses = [
        (point, run, figures)
        for point in answers
        for run, figures in evaluations.figures[point].items()
        if lost_service(figures)
    ]
    if not losses:
        silence_s = _unasked_silence_s(evaluations, answers)
        return f"The node is silent for up to {human_duration(silence_s)}." if silence_s else ""
    point, run, figures = min(losses, key=lambda loss: (not delivers_nothing(loss[2]), loss[2]["uptime"]))
    where = f" in {run.name}" if run.name else ""
    where += f" at {evaluations.label(point)}" if len(answers) > 1 else ""
    return f"The node {lost_service(figures)}{where}, although it meets the requirements."


def caveats(
    evaluations: Evaluations, answers: Sequence[Point], failing: Mapping[Point, Point], runs: Runs
) -> Iterator[str]:
    """Sentences to follow the size. `failing` holds the point just below an answer."""
    if not answers:
        return
    thin = [found for point in answers if (found := _margin(evaluations, point, failing.get(point)))]
    if len(answers) == 1 and thin:
        yield f"The node then has {thin[0].amount}: {thin[0].reason}."
    elif thin:
        amounts = {each.amount for each in thin}
        amount = amounts.pop() if len(amounts) == 1 else "little or no margin"
        count = "each" if len(thin) == len(answers) else len(thin)
        yield f"At {count} of these {len(answers)} points, the node has {amount}."
    results = [figures for point in answers for figures in evaluations.figures[point].values()]
    if lives_s := [each["first_brownout_s"] for each in results if has_run_out(each)]:
        store = store_name(evaluations.scenario_at(answers[0]))
        yield f"The {store} then lasts {span_text(min(lives_s))}{' or more' * (len(lives_s) > 1)}."
    if all(map(is_partial, runs.values())):
        yield "No run holds a whole year from harvest.start, so more may be needed."


def _unasked_silence_s(evaluations: Evaluations, answers: Sequence[Point]) -> float:
    """A long silence that no requirement bounds: a policy can avoid brown-outs by sending nothing."""
    if any(each.metric == "longest_silence_s" for each in evaluations.requirements):
        return 0.0
    results = [figures for point in answers for figures in evaluations.figures[point].values()]
    silent = [
        each for each in results if not has_run_out(each) and has_long_silence(evaluations.scenario, each)
    ]
    return max((each["longest_silence_s"] for each in silent if not delivers_nothing(each)), default=0.0)


def _margin(evaluations: Evaluations, point: Point, below: Point | None) -> ThinMargin | None:
    results = evaluations.figures[point].values()
    if any(figures["brownouts"] for figures in results):
        return None
    runs = evaluations.runs(point)
    emptiest = sorted(evaluations.figures[point].items(), key=lambda pair: pair[1]["min_battery_j"])
    margins = [thin_margin(runs[run], figures) for run, figures in emptiest]
    thin = next(filter(None, margins), None)
    if thin or below is None or not any(each["brownouts"] for each in evaluations.figures[below].values()):
        return thin
    return ThinMargin("no margin", f"it browns out at {evaluations.label(below)}")
