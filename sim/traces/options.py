"""The scenario settings for a trace, in SI units."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Reading:
    """Settings for reading a file. None means: detect it, or refuse the file if it is ambiguous."""

    column: str | int | None = None
    unit: str | None = None
    step_s: float | None = None
    load_ohm: float | None = None
    voltage_v: float | None = None
    dates: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    stamps: Literal["start", "middle", "end"] | None = None
    latitude: float | None = None
    longitude: float | None = None
    timezone: str | None = None  # "Europe/Berlin" or "+01:00", for stamps that carry none
    air_column: str | int | None = None
    air_unit: str | None = None  # "C", "F" or "K", with any multiplier: "0.1 C"
    store_v: tuple[float, float] | None = None  # in a log of a store's voltage: its cutoff, and when full
    key_prefix: str = "harvest."  # how messages name these settings: "harvest.", "channel." or "--"


@dataclass(frozen=True)
class Panel:
    """What turns light into power."""

    area_m2: float | None = None
    peak_w: float | None = None
    efficiency: float = 1.0
    tilt_deg: float | None = None
    azimuth_deg: float | None = None
    per_lux_w: float | None = None


@dataclass(frozen=True)
class Window:
    """Which part of a trace a run sees. Dates are "MM-DD" or "YYYY-MM-DD"."""

    start: str | None = None
    duration_s: float | None = None
    blackouts: tuple[tuple[str, float], ...] = ()  # a date and a length in seconds
    gaps: Literal["zero", "hold", "typical"] | None = None  # None is zero, with a warning
