"""Hardware in the loop: the simpy model runs, and a board decides each frame."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from ohmnode.hil.build.builder import Build, build, plan_for_board, release_id
from ohmnode.hil.check.board_policy import BoardPolicy
from ohmnode.hil.errors import BoardError
from ohmnode.hil.link.connection import Link
from ohmnode.hil.link.spawn import command_words, spawned, takes_bytecode
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.policy.policy import Decide, Policy
from ohmnode.sim.results.frame_log import OnFrames
from ohmnode.sim.results.result import Result
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.progress import Progress, unreported

STOPPED = "It was stopped."


@dataclass(frozen=True, kw_only=True)
class Outcome:
    frames: int  # over all runs, with those in which the node was down and the board was not asked
    mismatches: int
    first_mismatch: str | None
    retries: int
    resets: int
    board: dict[str, Any]
    decision_s: dict[str, float | None]
    result: Result
    desktop_score: float | None
    error: str | None = None  # why it ended early; `result` is then the first run, as far as it got
    warnings: Sequence[str] = ()  # about the board

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "result": self.result.to_json()}


def run_hil(
    scenario: Scenario,
    policy: str | Decide,
    board: Link | str,
    *,
    frames: int | None = None,
    on_frames: OnFrames | None = None,
    progress: Progress = unreported,
) -> Outcome:
    """`board` is a link to one that has been flashed, or a command to spawn.

    `frames` shortens the test but not the plan, so the board still holds the right build.
    """
    words = command_words(board) if isinstance(board, str) else []
    planned = plan_for_board(scenario, policy, progress)
    if scenario.until_down and not frames:
        raise InputError(
            f"{scenario.name} lasts until the node is down, which may take a board too long. "
            'Give --frames, or set duration, such as "7 d".'
        )
    made = build(scenario, planned, bytecode=takes_bytecode(words))
    whole = scenario
    if frames:
        length = min(frames, scenario.frames)
        scenario = replace(
            scenario, frames=length, until_down=False, runs=min(frames // length, scenario.runs)
        )
    with ExitStack() as stack:
        link = Link(stack.enter_context(spawned(words, made))) if isinstance(board, str) else board
        warnings = _accept_build(link, made)
        if link.version == 1 and planned.table_bytes:
            planned = plan_for_board(_before_version_2(whole), policy, progress)
        outcome = _play(link, scenario, planned, on_frames, progress)
    if warnings and outcome.mismatches:
        warnings += _corrections(scenario)
    return replace(outcome, warnings=warnings)


def _before_version_2(scenario: Scenario) -> Scenario:
    """The table on a board of that time goes by the time of day, and is planned for packets."""
    rules = replace(scenario.rules, seasons=False, freshness=False)
    return replace(scenario, rules=rules, assumed=scenario.assumed and _before_version_2(scenario.assumed))


def _corrections(scenario: Scenario) -> list[str]:
    """A warning if the first release worked out other figures from this scenario."""
    tables = scenario.settings.items()
    parts = [f"{name}.part" for name, keys in tables if isinstance(keys, Mapping) and "part" in keys]
    corrected = {
        "the energy of a cell whose capacity is a charge": scenario.plant.storage.ocv_j,
        f"the figures of {' and '.join(parts)}": parts,
        "the weather within a long frame": scenario.plant_in_weather.slices.per_frame > 1,
    }
    if not (named := [what for what, applies in corrected.items() if applies]):
        return []
    return [
        "The mismatches may be no fault of the board. Its firmware keeps the figures that it was built with, "
        f"and since ohmnode 0.1.0 these have been corrected: {'; '.join(named)}. "
        "Run `ohmnode flash`, and then `hil` again."
    ]


def _accept_build(link: Link, made: Build) -> list[str]:
    """Refuses another build. That of another release differs anyway, so it gets a warning instead."""
    facts = link.greet()
    held, policy = facts.get("build"), facts.get("policy")
    same_policy = policy and made.policy.replace(" ", "_").startswith(policy)  # a long name is cut short
    if not (held and held != made.fingerprint and same_policy and facts.get("release") != release_id()):
        link.expect(made.fingerprint)
        return []
    link.expect(held)
    return [
        "The board was flashed by another release of ohmnode, so its build does not show whether it was "
        "made for this scenario. Each of its actions is still checked. `ohmnode flash` updates it."
    ]


def _play(
    link: Link, scenario: Scenario, policy: Policy, on_frames: OnFrames | None, progress: Progress
) -> Outcome:
    # First, so that a fault in a user's policy is reported with their line, and not blamed on the board.
    desktop = simulate(scenario, policy, engine="events", progress=progress)
    facts = link.greet()  # a standalone board may have timed out and started its loop
    link.retries = 0  # those so far only waited for it to start
    board = BoardPolicy(link, scenario, policy, progress)
    on_board = replace(policy, decide=board.decide)
    frames, error = scenario.frames * scenario.runs, None
    last_facts: Mapping[str, str] = {}
    try:
        result = simulate(scenario, on_board, engine="events", on_frames=on_frames)
    except (BoardError, KeyboardInterrupt) as failure:
        if not board.frames_done:
            raise
        frames, error = board.frames_done, str(failure) or STOPPED
    board.start_replay()
    if error:
        result = simulate(
            replace(scenario, runs=1, frames=min(frames, scenario.frames)), on_board, engine="events"
        )
    else:
        frames = result.scenario.frames * scenario.runs  # fewer, if the run ended when the node was down
        with suppress(BoardError):  # every frame is done, and only the heap figures would be missing
            last_facts = link.greet()
    return Outcome(
        frames=frames,
        mismatches=board.mismatches,
        first_mismatch=board.first_mismatch,
        retries=link.retries,
        resets=link.resets,
        board=_about(link, facts, last_facts),
        decision_s=_decision_s(board.times_us),
        result=replace(result, planned=policy),
        desktop_score=None if error else desktop.score,
        error=error,
    )


def _about(link: Link, first: Mapping[str, str], last: Mapping[str, str]) -> dict[str, Any]:
    def number(facts: Mapping[str, str], name: str) -> int | None:
        return int(facts[name]) if facts.get(name, "").isdecimal() else None

    return {
        "port": link.line.name,
        **{name: first.get(name) for name in ("runtime", "platform", "policy", "build")},
        "protocol": link.version,
        "float_bits": number(first, "float_bits"),
        "heap_free_bytes": number(last, "heap_free"),
        "heap_used_bytes": number(last, "heap_used"),
        "heap_used_at_start_bytes": number(first, "heap_used"),
    }


def _decision_s(times_us: Counter[int]) -> dict[str, float | None]:
    if not times_us:
        return {"median": None, "max": None}
    ordered = sorted(times_us)
    counts = accumulate(times_us[time_us] for time_us in ordered)
    median_us = next(
        each for each, count in zip(ordered, counts, strict=True) if 2 * count >= times_us.total()
    )
    return {"median": median_us / 1e6, "max": ordered[-1] / 1e6}
