"""What the virtual board did, summed up as it goes, in memory that does not grow with the run."""

import re
from collections import Counter, deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

RESETS = ("deep_sleep", "watchdog", "brownout", "other")
MOST_KINDS = 20  # of exceptions
MOST_USES = 200  # a user's device may name a new one in each call
LONGEST_TRACEBACK = 12  # lines
HOUR_S = 3600.0
INTERRUPTED = "interrupted"
FIRMWARES_FAULT = re.compile(r"ohmnode: (.*) failed: (.*)")  # as mpy_port/firmware/drivers.py prints it


@dataclass
class Use:
    """One thing in one state, such as the radio in standby."""

    seconds: float = 0.0
    energy_j: float = 0.0  # from the regulator
    times: int = 0


@dataclass
class Raised:
    time_s: float  # of the first
    where: str  # "program", "handler", or the function of a hardware file
    error: str
    traceback: str
    count: int = 0


class Packet(NamedTuple):
    output_dbm: float
    spreading_factor: int
    bandwidth_hz: float


class Stop(NamedTuple):
    time_s: float
    reason: str
    detail: str = ""


@dataclass
class Log:
    on_line: Callable[[float, str], None] | None = None  # is given each line that the program prints
    resets: dict[str, int] = field(default_factory=lambda: dict.fromkeys(RESETS, 0))
    uses: dict[tuple[str, str], Use] = field(default_factory=dict)  # by the source, and what it is doing
    exceptions: dict[str, Raised] = field(default_factory=dict)
    notes: dict[tuple[str, object], float] = field(
        default_factory=dict
    )  # likely slips, and their first times
    ending: Stop | None = None  # the first time that the program ended or died
    endings: int = 0
    stop: Stop | None = None  # why the run ended early
    bitten: Stop | None = None  # the first watchdog reset
    most_bites_in_a_row: int = 0
    sent: Counter[Packet] = field(default_factory=Counter)
    lost: Counter[Packet] = field(default_factory=Counter)
    cut_short: int = 0
    busiest_hour_s: float = 0.0  # of airtime
    _bites_in_a_row: int = 0
    _last_hour: deque[tuple[float, float]] = field(default_factory=deque)
    _hour_s: float = 0.0
    _line: str = ""

    @property
    def up_s(self) -> float:
        return sum(use.seconds for (source, _), use in self.uses.items() if source == "mcu")

    @property
    def awake_s(self) -> float:
        states = ((doing, use) for (source, doing), use in self.uses.items() if source == "mcu")
        return sum(use.seconds for doing, use in states if not doing.endswith("sleep"))

    def use(self, source: str, doing: str) -> Use:
        key = source, doing if (source, doing) in self.uses or len(self.uses) < MOST_USES else "otherwise"
        return self.uses.get(key) or self.uses.setdefault(key, Use())

    def reset(self, cause: str) -> None:
        self.resets[cause if cause in RESETS else "other"] += 1
        self._bites_in_a_row = self._bites_in_a_row + 1 if cause == "watchdog" else 0
        self.most_bites_in_a_row = max(self.most_bites_in_a_row, self._bites_in_a_row)

    def on_air(self, start_s: float, seconds: float) -> None:
        self._last_hour.append((start_s, seconds))
        self._hour_s += seconds
        while self._last_hour[0][0] <= start_s - HOUR_S + 1.0:  # a second's grace, for a period that jitters
            self._hour_s -= self._last_hour.popleft()[1]
        self.busiest_hour_s = max(self.busiest_hour_s, min(self._hour_s, HOUR_S))

    def raised(self, time_s: float, where: str, traceback: str) -> Raised:
        lines = traceback.strip().split("\n")
        lines = (
            lines if len(lines) <= LONGEST_TRACEBACK else [lines[0], "  ...", *lines[2 - LONGEST_TRACEBACK :]]
        )
        new = Raised(time_s, where, lines[-1][:300], "\n".join(line[:300] for line in lines))
        key = where + re.sub(r"\d+", "", new.error) + "".join(lines[-2:-1])
        raised = self.exceptions.setdefault(key, new) if len(self.exceptions) < MOST_KINDS else new
        raised = self.exceptions.get(key, raised)
        raised.count += 1
        return raised

    def ended(self, time_s: float, how: str, traceback: str = "") -> None:
        self.ending, self.endings = self.ending or Stop(time_s, how, traceback), self.endings + 1

    def printed(self, time_s: float, text: str) -> None:
        *lines, self._line = (self._line + text).split("\n")
        if len(self._line) > 10_000:
            lines, self._line = [*lines, self._line], ""
        for line in lines:
            if fault := FIRMWARES_FAULT.match(line):
                self.raised(time_s, fault[1], fault[2])
            if self.on_line:
                self.on_line(time_s, line)

    def end_line(self, time_s: float) -> None:
        if self._line:
            self.printed(time_s, "\n")
