"""The sections that explain a result: what each load takes, and the cause of each outage."""

from collections.abc import Iterator

from ohmnode._report.comparison import Comparison
from ohmnode._report.history import History
from ohmnode._report.template import Section
from ohmnode._report.wording import Table
from ohmnode.node.ledger import ENERGY_USES
from ohmnode.sim.results.cause import cause_text, is_sag
from ohmnode.sim.results.gauge import gauge_of
from ohmnode.sim.results.life import can_go_down, is_never_charged
from ohmnode.sim.results.metrics import span_text
from ohmnode.sim.results.result import Result
from ohmnode.sim.results.verdict import NEVER_UP, when
from ohmnode.sim.support.formatting import human, quoted
from ohmnode.sim.traces.trace import DAY_S, HOUR_S

MOST_OUTAGES = 8  # of each policy: the first, and the longest
ONE_OUTAGE_S = DAY_S  # brown-outs that are closer than this


def loads_section(result: Result) -> Section | None:
    scenario, energy_j = result.scenario, result.energy_j
    if not can_go_down(scenario) or result.uptime <= NEVER_UP:
        return None
    own_j = energy_j["mcu"] - sum(result.loads_j.values())
    asleep_j = min(scenario.plant.loads.sleep_w * result.uptime * scenario.duration_s, own_j)
    uses_j = {
        "sleep": asleep_j,
        "being awake, above the sleep": own_j - asleep_j,
        "radio": energy_j["transmitted"] + energy_j["circuit"],
        **{f"load {quoted(name)}": joules for name, joules in result.loads_j.items()},
        **{ENERGY_USES[name]: energy_j[name] for name in ("converter_loss", "discharge_loss", "leaked")},
    }
    whole_j = sum(uses_j.values())
    rows = [
        [use, f"{joules / whole_j:.1%}", human(joules / scenario.duration_s, "W")]
        for use, joules in sorted(uses_j.items(), key=lambda pair: -pair[1])
        if joules > 1e-6 * whole_j
    ]
    caption = f"With `{result.policy}`, the largest first."
    return Section(
        "loads", "What drains the store", caption, table=Table(["Use", "Share", "Mean power"], rows)
    )


def outages_section(comparison: Comparison) -> Section | None:
    failing = {name: each for name, each in comparison.results.items() if cause_text(each)}
    if not failing:
        return None
    rows, left_out = [], 0
    for name, result in failing.items():
        history = comparison.histories[name]
        outages = list(_outages(history))
        later = sorted(outages[1:], key=lambda slots: -history.down[slots].sum())
        longest = [*outages[:1], *later][:MOST_OUTAGES]
        rows += [[name, *_outage_row(result, history, slots)] for slots in outages if slots in longest]
        left_out += len(outages) - len(longest)
    caption = "Brown-outs within a day of each other count as one outage."
    caption += f" {left_out:,} shorter ones are left out." * bool(left_out) + comparison.first_run_note
    table = Table(["Policy", "From", "Cause", "Down in all"], rows, 3) if rows else None
    firsts = [f"The first with `{name}`. {cause_text(result)}" for name, result in failing.items()]
    return Section("outages", "Why it goes down", caption, table=table, items=firsts)


def _outages(history: History) -> Iterator[slice]:
    """The slots of each."""
    down, opening = history.down.nonzero()[0].tolist(), 0
    for place, slot in enumerate(down):
        if slot == down[-1] or history.edges_s[down[place + 1]] - history.edges_s[slot + 1] > ONE_OUTAGE_S:
            yield slice(down[opening], slot + 1)
            opening = place + 1


def _outage_row(result: Result, history: History, slots: slice) -> list[str]:
    scenario, slot_s = result.scenario, float(history.edges_s[1])
    start_s, level_j = float(history.edges_s[slots.start]), float(history.lowest_j[slots.start])
    if result.failure and 0 <= result.failure.time_s - start_s < slot_s:
        start_s = result.failure.time_s
    before_s = min(max(2 * (result.autonomy_s or 0.0), DAY_S), start_s)
    before = slice(max(slots.start - round(before_s / slot_s), 0), slots.start)
    if not slots.start and history.down[0] == 1:
        cause = "it starts down"
    elif slot_s <= HOUR_S and is_sag(scenario.plant.storage, level_j):
        cause = f"voltage sag, with {gauge_of(scenario).level_text(level_j, start_s)} left"
    elif is_never_charged(scenario) or not slots.start:
        cause = "the store is spent"
    else:
        mean = human(float(history.harvest_w[before].mean()), "W")
        cause = f"it runs out, after {span_text(before_s)} with {mean} of harvest"
        for word, shares in (("cold", history.frost), ("hot", history.heat)):
            if stopped_s := float(shares[before].sum()) * slot_s:
                cause += f"; {span_text(stopped_s)} of them were too {word} to charge"
    down_s = float(history.down[slots].sum()) * slot_s
    return [when(scenario, start_s).removeprefix("on "), cause, span_text(down_s)]
