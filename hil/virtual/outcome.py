"""The result of an emulation."""

from dataclasses import dataclass
from typing import Any

from ohmnode.sim.results.result import Result


@dataclass(frozen=True, kw_only=True, repr=False)
class Emulation:
    """What came of running a whole program."""

    result: Result
    verdict: str
    error: str | None  # why the run stopped early; `result` then ends with that frame
    resets: dict[str, int]
    awake_share: float  # of the time up
    costs: list[dict[str, Any]]
    exceptions: list[dict[str, Any]]
    warnings: list[str]
    notes: list[str]
    chip: str
    runtime: str
    is_bad_news: bool
    was_interrupted: bool

    def to_json(self) -> dict[str, Any]:
        shown = {name: value for name, value in vars(self).items() if not name.startswith(("is_", "was_"))}
        return shown | {"result": self.result.to_json()}

    def __repr__(self) -> str:
        return f"<Emulation {self.result.policy}: {self.verdict}>"
