"""A scenario once it is read: SI floats, and no more text to parse."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from ohmnode.mpy_port.model.observation import MEMORY_FLOATS
from ohmnode.node.board import Board
from ohmnode.node.objective import FRESHNESS_UNIT, score_unit
from ohmnode.node.plant import Plant, is_papers_node
from ohmnode.sim.inputs.slices import slices_of
from ohmnode.sim.inputs.sources import Channel, Levels
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.support.errors import InputError


class Rung(NamedTuple):
    level_j: float
    frames: int  # between packets


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The `policy` keys. `max_packets` is in the plant's modes."""

    freshness: bool = False  # whether that is the objective
    packets: int = 1
    interval_frames: int = 1
    ladder: tuple[Rung, ...] = ()  # from the top down
    seasons: bool = True  # whether `table` may go by them
    mode: int | None = None  # None is the cheapest that arrives
    low_j: float = 0.0
    high_j: float = 0.0
    reserve_j: float = 0.0
    parameters: Mapping[str, float] = field(default_factory=dict)
    memory_floats: int = MEMORY_FLOATS  # of a user's policy


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Fields that do not compare are left out of `digest` too: they do not move any result."""

    plant: Plant
    harvest: Levels | Weather  # a sequence is a Weather with a step for each frame
    frames: int
    until_down: bool = False  # the run ends with the first frame that ends down, and `frames` is only a limit
    runs: int = 1
    seed: int = 0
    channel: Channel = field(default_factory=Channel)
    rules: Rules = field(default_factory=Rules)
    train: tuple[Weather, ...] = ()  # what policies learn from; if empty, the harvest itself
    in_sample: bool = False  # whether they learn from the weather or the fading that they are scored on
    assumed: "Scenario | None" = (
        None  # what policies plan for, if `actual.` keys make this node differ from it
    )

    board: Board | None = field(default=None, compare=False)  # for firmware; None if no chip is named
    name: str = field(default="scenario", compare=False)
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)  # as typed, with overrides
    actual: Mapping[str, object] = field(default_factory=dict, compare=False)  # the overrides on `assumed`
    folder: Path = field(default=Path(), compare=False)  # what paths in the settings are relative to
    warnings: tuple[str, ...] = field(default=(), compare=False)
    made_up: tuple[str, ...] = field(default=(), compare=False)  # such as "weather" and "profile"

    @property
    def duration_s(self) -> float:
        return self.frames * self.plant.frame_s

    def require_score(self, for_what: str) -> None:
        if self.plant.radio.absent or self.until_down:
            lacks = "[radio]" if self.plant.radio.absent else 'a duration, such as "2 year"'
            raise InputError(
                f"{self.name}: {for_what} needs a score over a run of known length. Give it {lacks}."
            )

    def require_not_actual(self, flag: str, key: str) -> None:
        if key in self.actual:
            raise InputError(f"{flag} {key}: --actual sets it too, so the simulated node would not change.")

    @property
    def planned_for(self) -> "Scenario":
        """What policies are planned and firmware is built for."""
        return self.assumed or self

    @property
    def score_unit(self) -> str:
        return FRESHNESS_UNIT if self.rules.freshness else score_unit(self.plant.radio)

    @property
    def plant_in_weather(self) -> Plant:
        """The plant as an engine runs it: with the weather within each frame, if the frames are long."""
        if isinstance(self.harvest, Levels) or is_papers_node(self.plant):
            return self.plant
        slices = slices_of(self.harvest, self.plant.frame_s, self.frames)
        return replace(self.plant, slices=slices) if slices.per_frame > 1 else self.plant

    @property
    def training_traces(self) -> tuple[Weather, ...]:
        """The weather that policies learn from; none if the harvest is drawn from levels."""
        return self.train or ((self.harvest,) if isinstance(self.harvest, Weather) else ())

    @property
    def is_random(self) -> bool:
        """Whether one run can differ from another."""
        drawn = isinstance(self.harvest, Levels) and self.harvest.varies
        return bool(
            drawn or self.channel.rayleigh or self.plant.sensors.noise or self.plant.sensors.voltage_error_v
        )

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {self.runs:,} x {self.frames:,} frames of {self.plant.frame_s:g} s>"
