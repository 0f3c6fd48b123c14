"""A policy that is ready to run: a function, and the node that it is shown."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from ohmnode.mpy_port.model.observation import MEMORY_FLOATS, Node, Observation
from ohmnode.node.radio import Action
from ohmnode.node.storage import Storage
from ohmnode.sim.inputs.sampling import Draws
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.support.arrays import Floats

Decide = Callable[[Observation, Node, Any], Action]


class Foresight(NamedTuple):
    """The plans of a block of runs."""

    numbers: Floats  # becomes `node.numbers`; `now.step` counts the block's frames, run after run
    bounds: Floats | None = None  # a proven upper bound on each run's score


@dataclass(frozen=True, kw_only=True)
class Policy:
    name: str = ""
    decide: Decide
    node: Node
    memory_floats: int = MEMORY_FLOATS
    parameters: Mapping[str, float] = field(default_factory=dict)  # all that it has, with their values
    function: Decide | None = None  # a user's, as they gave it: `decide` has the scenario's parameters
    learns: bool = False  # from the training traces and the channel
    training: tuple[Weather, ...] = ()  # those traces
    in_sample: bool = False  # whether it learnt from what it is scored on
    assumed_storage: Storage | None = None  # what it was planned for, if that may not be the plant's
    plan_s: float = 0.0
    decision_s: float = 3e-6  # roughly, in CPython, for the choice of engine
    table_bytes: int | None = None
    warnings: tuple[str, ...] = ()

    foresee: Callable[[Draws], Foresight] | None = None
    """For a policy that knows the future: plans for whole runs. It may be called from several threads."""

    future_value: Callable[[Observation, Node, Any, float], float] | None = None
    """For a policy that maximises score + future_value(now, node, memory, change_j): its measure of a change.

    `memory` is as it was before the decision.
    """

    source: Path | None = None  # the file of a FILE.py:FUNCTION
    built_in: bool = False
    off_board: str = ""  # why it cannot run on a board
