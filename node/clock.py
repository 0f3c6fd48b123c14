"""The node's calendar."""

from typing import Any, NamedTuple

from ohmnode.mpy_port.model.observation import NO_DATE


class Clock(NamedTuple):
    """What the node's clock shows as a run starts."""

    time_of_day_s: float = 0.0
    day: int = NO_DATE  # since 1 January of a leap year
    leap_days: bool = False  # whether the weather's calendar has them


MIDNIGHT = Clock()


def day_of_year(day: Any, leap_days: bool) -> Any:
    """0 to 365, for a day as `Clock` counts it or an array of them. A year is 1,460 or 1,461 quarter days."""
    return 4 * day % (1461 if leap_days else 1460) // 4
