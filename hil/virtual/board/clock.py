"""Virtual time: what each call takes, the alarms that go off in it, and skipping ahead in a polling loop."""

import time

from . import link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

CALL_US = 50
SECOND_US = 1000000
NEVER_US = 1 << 61
WATCHDOG = "watchdog"  # the key of its alarm

LOOK_UP_US = 1000  # how often a program that never sleeps is looked in on
MOST_EVENTS = 400  # in a message
HEARTBEAT_MS = 500  # of real time, so that the plant can tell a busy program from a stuck one
MOST_EFFORT = 500000  # in a minute: calls, with ten for each change of load

# Calls that only look, after which a loop is skipped ahead. A loop that counts its turns would be timed
# wrongly, so it takes many, unless a pin is awaited that an alarm will soon change.
PATIENCE, PATIENCE_WITH_SLEEPS, PATIENCE_BEFORE_ALARM = 20000, 500000, 200
SOON_US = 10 * SECOND_US
RESOLUTION = 100  # a skip is the time polled so far over this
LONGEST_TIMED_SKIP_US = 50000  # where the loop reads a clock, and so may count seconds
FED_WITHIN = 64  # calls: such a loop keeps the watchdog fed
HANG_US = 60 * SECOND_US
PIN, TIME, OTHER = range(3)  # what a call looks at

_real_ms = getattr(time, "ticks_ms", lambda: time.monotonic_ns() // 1000000)


class Reset(BaseException):
    """Unwinds the program. Until the board has started again, every call into it raises this too."""


class Clock:
    def __init__(self) -> None:
        self.now = 0
        self.end = NEVER_US
        self.events: "list[Any]" = []
        self.alarms: "dict[Any, tuple[int, Callable[[], None]]]" = {}
        self.handlers: "list[tuple[Callable[[Any], None], Any]]" = []  # of interrupts, waiting to run
        self.may_interrupt = True
        self.reset_cause = ""  # set while the program unwinds
        self._fed_at_poll = -FED_WITHIN
        self.effort = 0
        self.place: "Callable[[], str]" = str  # the program's line, where the runtime can tell
        self.on_error: "Callable[[Exception], None]" = lambda error: None
        self._due = 0  # nothing needs doing before this
        self._minute_ends = self._spoke_ms = self._unwinding = 0
        self._reset = Reset()
        self._noted: "set[Any]" = set()
        self._polls = self._polling_since = self._skipped = 0
        self._patience, self._is_timed = PATIENCE, False

    def call(self) -> None:
        """A call into `machine` or `time`."""
        self.effort += 1
        until = self.now + CALL_US
        if until < self._due:
            self.now = until
        else:
            self.wait(until)

    def poll(self, looks_at: int = OTHER) -> None:
        """A call that changes nothing."""
        self.call()
        self._polls += 1
        if looks_at == TIME:
            self._is_timed = True
        if self._polls > PATIENCE_BEFORE_ALARM and (self._polls > self._patience or looks_at == PIN):
            self._skip()

    def sleep(self, duration_us: int) -> None:
        if duration_us >= SECOND_US:
            self.call()
            self.changed()
        else:
            if duration_us >= 1000:
                self._patience = PATIENCE_WITH_SLEEPS
            self.poll()
        self.wait(self.now + max(duration_us, 0))

    def wait(self, until: int, wakes: bool = False) -> None:
        """Lets time pass, with its alarms and interrupts. With `wakes`, an interrupt ends it."""
        self.check_running()
        while True:
            if self.handlers and self.may_interrupt:
                self._interrupt()
            elif wakes and self.handlers:
                until = self.now
            due, key = self._next_alarm()
            if due > until or due > self.end:
                break
            self.now = max(self.now, due)
            self._end_polling()
            self.alarms.pop(key)[1]()
            if len(self.events) > MOST_EVENTS:
                self.sync()
        self.now = max(self.now, until)
        self._due = min(due, self.now + LOOK_UP_US)
        self._look_in()

    def set_alarm(self, key: object, due: int, action: "Callable[[], None]") -> None:
        self.alarms[key] = (due, action)
        self._due = min(self._due, due)

    def schedule(self, handler: "Callable[[Any], None]", argument: object) -> None:
        if len(self.handlers) < 8:  # MicroPython's queue holds no more
            self.handlers.append((handler, argument))
        self._due = 0

    def until_alarm_us(self) -> int:
        return self._next_alarm()[0] - self.now

    def changed(self) -> None:
        """The program did something, so it is no longer only polling."""
        if self._skipped > SECOND_US and not self._is_timed:
            self.note("counted loop", self.place())
        self._end_polling()

    def report(self, *event: object) -> None:
        self.events.append((self.now,) + event)

    def note(self, kind: str, detail: object = "") -> None:
        """Reports a likely slip, once."""
        if (kind, detail) not in self._noted and len(self._noted) < 100:
            self._noted.add((kind, detail))
            self.report("note", kind, detail)

    def sync(self, question: str = "sync") -> "Any":
        """Has the plant catch up, and returns its answer. Raises Reset if the power failed on the way."""
        self.report(question)
        events, self.events = self.events, []
        answer = link.exchange(events)
        self._spoke_ms = _real_ms()
        if isinstance(answer, int):
            self.now, self.effort = answer, 0
            self._noted.clear()  # the plant may have dropped some
            self.reset("brownout")
        return answer

    def stop(self, reason: str, detail: str = "") -> None:
        """Ends the run, unless the power failed before this."""
        self.report("stop", reason, detail)
        self.sync()

    def reset(self, cause: str) -> None:
        self.reset_cause, self._due, self._unwinding = cause, 0, 0
        self._reset = Reset()
        raise self._reset

    def check_running(self) -> None:
        if self.reset_cause:
            self._unwinding += 1
            if self._unwinding > 1000:
                self.stop("swallows resets", self.place())
            raise self._reset  # the same one, whose traceback has the line that it began at

    def restart(self) -> None:
        self.reset_cause, self.may_interrupt, self._due = "", True, 0
        self.handlers.clear()
        self._end_polling()

    def _next_alarm(self) -> "tuple[int, Any]":
        first, first_key = NEVER_US, None
        for key, alarm in self.alarms.items():
            if alarm[0] < first:
                first, first_key = alarm[0], key
        return first, first_key

    def _interrupt(self) -> None:
        self.may_interrupt = False
        while self.handlers:
            handler, argument = self.handlers.pop(0)
            self.now += CALL_US
            self.effort += 1
            try:
                handler(argument)
            except Exception as error:
                self.on_error(error)
            self._look_in()
        self.may_interrupt = True

    def _look_in(self) -> None:
        if self.now >= self._minute_ends:
            self._minute_ends, self.effort = self.now + 60 * SECOND_US, 0
        elif self.effort > MOST_EFFORT:
            self.stop("never rests", self.place())
        is_overdue = not 0 <= _real_ms() - self._spoke_ms < HEARTBEAT_MS
        if is_overdue or len(self.events) > MOST_EVENTS or self.now >= self.end:
            self.sync()

    def _end_polling(self) -> None:
        self._polls = self._skipped = 0
        self._polling_since, self._patience, self._is_timed = self.now, PATIENCE, False
        self._fed_at_poll = -FED_WITHIN

    def fed(self) -> None:
        self._fed_at_poll = self._polls

    def _skip(self) -> None:
        until_alarm = NEVER_US
        for key, alarm in self.alarms.items():
            if key is not WATCHDOG:
                until_alarm = min(until_alarm, alarm[0] - self.now)
        if self._polls <= self._patience and until_alarm > SOON_US:
            return
        polled = self.now - self._polling_since
        step = min(polled // RESOLUTION, until_alarm, LONGEST_TIMED_SKIP_US if self._is_timed else NEVER_US)
        if WATCHDOG in self.alarms:
            due, bite = self.alarms[WATCHDOG]
            if self._polls - self._fed_at_poll < FED_WITHIN:
                self.alarms[WATCHDOG] = (due + step, bite)
            else:
                step = min(step, (due - self.now) // 16)  # the loop may yet feed it
        if polled < HANG_US <= polled + step + CALL_US and not self._is_timed:
            self.note("hang", self.place())
        self._skipped += step
        self.wait(self.now + step)


clock = Clock()
