"""How finely to search. It depends on the length of a run, and never on how many runs there are."""

from typing import NamedTuple

from ohmnode.sim.model.nominal import NominalModel, can_brown_out
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.offline.corridor import Corridor
from ohmnode.sim.scenario.scenario import Scenario

MAX_BYTES = 1_200_000_000
PATH_BYTES = 200  # a frame's share of the draws, the prices, the corridor and the plan
GRID_BYTES, BEAM_BYTES = 16, 33  # for each level and each plan
WIDE, WIDE_BYTES = Corridor((20, 16, 6, 3), 1e-3, 2e-3), 600
MANY_FRAMES = 64
LONG_FRAMES = 5000  # from here, a plan shows progress, is cached, and may stop early


class Effort(NamedTuple):
    corridor: Corridor
    second_corridor: Corridor | None = None  # for the runs that the first leaves far below the upper bound
    grid: int = 0  # levels in the value function's grid; 0 where the corridor is exact
    beam: int = 0  # the beam search's width
    close_enough: float = 0.0  # to the upper bound, as a share of it, to do without the grid

    @property
    def frame_bytes(self) -> int:
        return PATH_BYTES + GRID_BYTES * self.grid + BEAM_BYTES * self.beam


def effort_for(scenario: Scenario) -> Effort:
    """The search settings for a scenario. A random one gets less, as its mean hides one run's small miss."""
    frames, thorough = scenario.frames, not scenario.is_random
    corridor = _corridor(frames, thorough)
    if scenario.rules.freshness:
        return Effort(corridor)
    if not _needs_the_plant(model_of(scenario)):
        return Effort(corridor, WIDE if MANY_FRAMES < frames <= MAX_BYTES // WIDE_BYTES else None)
    grid, beam = (min(max(4_000_000 // frames, 96), 1000), 8) if thorough else (64, 4)
    fitting = (MAX_BYTES // frames - Effort(corridor, beam=beam).frame_bytes) // GRID_BYTES
    return Effort(corridor, None, min(grid, max(fitting, 32)), beam, 2e-3 if frames >= LONG_FRAMES else 0.0)


def most_frames(scenario: Scenario) -> int:
    """How long a run of this node may be for its plan to fit in MAX_BYTES."""
    return MAX_BYTES // effort_for(scenario).frame_bytes


def _corridor(frames: int, thorough: bool) -> Corridor:
    """The corridor for a run: wider for fewer frames, where one wrongly silent frame shows in the score."""
    if thorough and frames <= MANY_FRAMES:
        return Corridor((60, 30, 15, 8, 4, 2), 1e-6, 1e-7)
    if frames <= 12:
        return Corridor((20, 6, 3), 1e-3, 1e-4)
    return Corridor((8, 8, 3, 3) if frames <= MANY_FRAMES else (2, 2), 1e-3, 1e-5)


def _needs_the_plant(model: NominalModel) -> bool:
    """Whether `best_frame` leaves something out: brown-outs, or what follows the level within a frame."""
    loads = model.has_packets or can_brown_out(model)
    return bool(loads or model.has_circuit or model.voltage_varies or model.leak_a or model.leak_w)
