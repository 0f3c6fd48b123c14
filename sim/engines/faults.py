"""Messages for a policy that raises or returns nonsense: the frame, the user's line, and what it saw."""

import difflib
import linecache
import re
import reprlib
import sys
import traceback
from array import array
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from ohmnode.mpy_port.model.actions import SEND, SPLIT
from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.node.plant import Plant
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.support.errors import PolicyError

PUBLIC_NAMES = {
    "now": tuple(name for name in Observation.__annotations__ if name != "step"),
    "node": ("frame_s", "max_rho", "capacity_j", "loss_per_w", "circuit_w", "mode", "packet_j"),
}


def raised(policy: Policy, error: BaseException, run: int, frame: int, now: Observation) -> PolicyError:
    steps = [(at.f_code.co_filename, line) for at, line in traceback.walk_tb(error.__traceback__)]
    own_file = getattr(_code(policy), "co_filename", None)
    place = next((step for step in reversed(steps) if step[0] == own_file), steps[-1] if steps else None)
    what = f"raised {type(error).__name__}: {str(error).rstrip('.: ')}. {_advice(policy, error, place)}"
    return _fault(policy, place, what, run, frame, now)


def refused(
    policy: Policy, plant: Plant, action: Any, run: int, frame: int, now: Observation, memory: Iterable[float]
) -> PolicyError:
    """`memory` is as it was before the decision, which is repeated to find the line that returned."""
    place = None if policy.built_in else _return_place(policy, now, policy.node, array("d", memory))
    return _fault(policy, place, why_refused(plant, action), run, frame, now)


def uncompilable(policy: Policy, error: Exception) -> PolicyError:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    reasons = [
        line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")
    ]
    reason = reasons[0][:160].rstrip(".:") if reasons else repr(error)
    code = _code(policy)
    where = policy.name
    if code:
        lines = re.findall(rf'{re.escape(Path(code.co_filename).name)}", line (\d+)', text)
        where = f"{_shown(code.co_filename)}, line {lines[0] if lines else code.co_firstlineno}"
    return PolicyError(
        f"{where}: the batch engine cannot compile this policy ({reason}). "
        "Write it as a plain function in plain arithmetic, or use the events engine."
    )


def _advice(policy: Policy, error: BaseException, place: tuple[str, int] | None) -> str:
    """For the usual slips with the three arguments."""
    if isinstance(error, AttributeError) and isinstance(error.obj, Observation | Node):
        argument, other = ("now", "node") if isinstance(error.obj, Observation) else ("node", "now")
        name = str(error.name)
        if name in PUBLIC_NAMES[other]:
            return f"That is `{other}.{name}`, and the arguments come in the order (now, node, memory)"
        if name in Node.__annotations__:
            return "`now` comes before `node`"
        names = [f"{owner}.{each}" for owner, public in PUBLIC_NAMES.items() for each in public]
        nearest = [each for each in names if each.startswith(f"{argument}.{name}_")]  # it lacks the unit
        nearest += difflib.get_close_matches(f"{argument}.{name}", names, n=1, cutoff=0.75)
        hint = f"Did you mean `{nearest[0]}`? " if nearest else ""
        return f"{hint}`{argument}` has {', '.join(PUBLIC_NAMES[argument])}"
    if isinstance(error, IndexError | TypeError) and place and "memory[" in linecache.getline(*place):
        floats = policy.memory_floats
        return f"`memory` is {floats} floats, memory[0] to memory[{floats - 1}]; policy.memory sets how many"
    return ""


def why_refused(plant: Plant, action: Any) -> str:
    maker = "send(mode, packets)" if plant.radio.has_packets else "split(rho, alpha_a, alpha_b, discharge_w)"
    made = isinstance(action, tuple) and len(action) == 5 and all(isinstance(x, float) for x in action)
    if not made or action[0] not in (SPLIT, SEND):
        return f"returned {reprlib.repr(action)}, which is no action. Return best_action(...) or {maker}"
    name, numbers = ("send", action[1:3]) if action[0] == SEND else ("split", action[1:])
    shown = f"returned {name}({', '.join(f'{number:g}' for number in numbers)})"
    if not maker.startswith(name):
        return f"{shown}, which is for the other radio. Return best_action(...) or {maker}"
    if 0.0 * sum(numbers) == 0.0 and plant.radio.has_packets:
        return f"{shown}, but the radio's modes are the whole numbers from 0 to {len(plant.radio.modes) - 1}"
    return f"{shown}, but an action's numbers must be finite"


def _fault(
    policy: Policy, place: tuple[str, int] | None, what: str, run: int, frame: int, now: Observation
) -> PolicyError:
    where = f"{_shown(place[0])}, line {place[1]}: " if place else ""
    when = f"frame {frame}" + (f" of run {run}" if run else "")
    lines = [f"{where}in {when}, `{policy.name}` {what.rstrip('.: ')}."]
    if place:
        linecache.checkcache(place[0])
        lines += [f"    {source}"] if (source := linecache.getline(*place).strip()) else []
    seen = ", ".join(f"{name}={value:.6g}" for name, value in vars(now).items() if name != "step")
    return PolicyError("\n".join([*lines, f"It saw {seen}."]))


def _shown(file: str) -> str:
    with suppress(ValueError, OSError):
        return str(Path(file).relative_to(Path.cwd()))
    return file


def _code(policy: Policy) -> CodeType | None:
    function = getattr(policy.decide, "func", policy.decide)  # a partial
    return getattr(function, "__code__", None) or getattr(type(function).__call__, "__code__", None)


def _return_place(policy: Policy, now: Observation, node: Node, memory: Any) -> tuple[str, int] | None:
    code = _code(policy)
    if code is None:
        return None
    line = code.co_firstlineno

    def watch(frame: FrameType, event: str, value: object) -> None:
        nonlocal line
        if event == "return" and frame.f_code is code:
            line = frame.f_lineno

    earlier = sys.getprofile()
    sys.setprofile(watch)
    try:
        with suppress(Exception):
            policy.decide(now, node, memory)
    finally:
        sys.setprofile(earlier)
    return code.co_filename, line
