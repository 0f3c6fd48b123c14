"""Parses dates and times of day from text."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.reader.cells.units import normalised
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, TYPICAL_YEAR

_ZONES = (
    "z 0, ut 0, utc 0, gmt 0, wet 0, west 1, bst 1, cet 1, mez 1, cest 2, mesz 2, eet 2, eest 3, jst 9, "
    "kst 9, aest 10, aedt 11, nzst 12, nzdt 13, ast -4, edt -4, est -5, cdt -5, cst -6, mdt -6, mst -7, "
    "pdt -7, pst -8, akdt -8, akst -9, hst -10"
)
ZONES_H = {name: int(hours) for name, hours in map(str.split, _ZONES.split(","))}
ORDERS = ("day-first", "month-first", "year-first")
_EPOCH = date(1970, 1, 1).toordinal()
_MONTHS = (  # how they begin in English, German, French, Spanish, Portuguese, Italian and Dutch
    *("jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|out|ott", "nov", "dec|dez|dic"),
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W*")
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,4})[:h時时](?:(\d\d?)分?(?::?(\d\d?)秒?)?([.,:]\d+)?)?"
    r"\s*(?:([ap])(?:\.?\s?m\.?|\.?(?![a-z])))?"
    r"\s*([a-z]{1,4})?\s*([-+]\d\d?(?::?\d\d)?)?(?:\s*[(\[].*| (\d{4}))?$"
)
_PACKED = re.compile(r"((?:19|20)\d{6})[t:_ -]?(\d\d):?(\d\d)(\d\d(?:\.\d+)?)?(z|[-+]\d{4})?")
_DOTTED_CLOCK = re.compile(r"(?<=\d[ t_])(\d\d?)[.-](\d\d)(?:[.-](\d\d))?$")
_DAYS_AND_CLOCK = re.compile(r"(\d{1,4}) days?,? (\d\d?)(:.+)")  # as Python prints a duration
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d(:?\d\d)?)?")
_YEARLESS = re.compile(r"(\d\d?([-/])\d\d?|[a-z]{3,9}[ -]\d\d?|\d\d?[ -][a-z]{3,9}),? +(?=\d\d?:)", re.I)
_NO_DATE = (0.0, 0.0, 0.0)


class Stamp(NamedTuple):
    midnights_s: tuple[float, ...]  # since 1970, for each of ORDERS; NaN where that is no date
    clock_s: float | None
    offset_s: float | None

    @property
    def dated(self) -> bool:
        return self.midnights_s is not _NO_DATE


_NO_STAMP = Stamp((math.nan,) * len(ORDERS), None, None)


@dataclass
class Stamps:
    """A column of timestamps, in UTC if they carry offsets."""

    times_s: list[Floats]  # for each of ORDERS, or just one where the order makes no difference
    offsets_s: set[float]
    reach_24: bool = False  # some day ends at 24:00

    @staticmethod
    def joined(parts: Sequence["Stamps"]) -> "Stamps":
        orders = max(len(part.times_s) for part in parts)
        times_s = [np.concatenate([p.times_s[i % len(p.times_s)] for p in parts]) for i in range(orders)]
        return Stamps(times_s, set().union(*(p.offsets_s for p in parts)), any(p.reach_24 for p in parts))


def zone_offset_s(text: str) -> float | None:
    """The UTC offset of "UTC", "MST", "+01:00" or "GMT-5"."""
    found = re.fullmatch(r"([a-z]*)\s*(?:([-+])(\d\d?):?(\d\d)?)?", text.lower().strip())
    if not found or not found[0] or (found[1] and found[1] not in ZONES_H):
        return None
    if not found[2]:
        return ZONES_H[found[1]] * HOUR_S
    size_s = int(found[3]) * HOUR_S + int(found[4] or 0) * 60
    return None if size_s > 14 * HOUR_S else -size_s if found[2] == "-" else size_s


def zone_in(text: str) -> float | None:
    """The UTC offset of the first time zone that a text names, as in "Time (UTC+5.5)"."""
    zones = "|".join(zone for zone in ZONES_H if len(zone) > 2)
    found = re.search(rf"(?<![a-z])({zones})(?![a-z])(?:\s*([-+]\d\d?\.\d+)|\s*[-+][\d:]+)?", text.lower())
    if found and found[2]:
        return float(found[2]) * HOUR_S if abs(float(found[2])) <= 14 else None
    return zone_offset_s(found[0]) if found else None


def stamp(text: str) -> Stamp | None:
    """None if it does not look like one. One that does, such as 31 February, may still hold NaN."""
    if not 3 < len(text) < 80:
        return None
    text = (text.lower() if text.isascii() else normalised(text)).strip(" '[]")
    if text.count("t") == 2 and text[:4].isdigit():
        text = text.partition("/")[0]  # an ISO interval
    if spell := _DAYS_AND_CLOCK.fullmatch(text):
        text = f"{int(spell[1]) * 24 + int(spell[2])}{spell[3]}"
    elif yearless := lacks_year(text):
        text = f"{yearless[1]}{yearless[2] or ' '}{TYPICAL_YEAR} {text[yearless.end() :]}"
    if packed := _PACKED.fullmatch(text):
        if text.isdigit():
            return None
        text = "{} {}:{}:{}{}".format(*packed.groups("")[:3], packed[4] or "00", packed[5] or "")
    elif ":" not in text:
        text = re.sub(r"^(\d\d)(\d\d) ?(?=utc$)", r"\1:\2", text)
        text = _DOTTED_CLOCK.sub(lambda found: ":".join(found.groups("00")), text)
    clock = _CLOCK.search(text)
    if clock is None or (clock[2] is None and clock[0][len(clock[1])] in "h:"):
        midnights_s = None if text.isdigit() else _midnights_s(text)
        return Stamp(midnights_s, None, None) if midnights_s else None
    day = text[: clock.start()] + (clock[8] or "")
    midnights_s = _midnights_s(day) if day else _NO_DATE
    if midnights_s is None:
        return None
    zone = clock[7] or clock[6]
    return Stamp(midnights_s, _clock_s(clock, bool(day)), zone_offset_s(zone) if zone else None)


def lacks_year(text: str) -> re.Match[str] | None:
    """Matches the date of a stamp such as "06/01 13:00" or "Jun 1 13:00"."""
    return None if re.search(r" \d{4}$", text) else _YEARLESS.match(text)


def mostly_iso(texts: Sequence[str]) -> bool:
    return sum(bool(_ISO.fullmatch(text)) for text in texts) > 0.9 * len(texts)


def is_fully_parsed(parsed: pd.Series) -> bool:
    """Whether pandas parsed a column as dates, with no truncated line read as the first of a month."""
    if parsed.dtype.kind != "M":
        return False
    times = pd.DatetimeIndex(parsed).dropna()
    return times.is_monotonic_increasing or times.is_monotonic_decreasing


def parse_stamps(cells: pd.Series) -> Stamps:
    """NaN for each cell that is no stamp."""
    if cells.dtype.kind == "M":
        times = pd.DatetimeIndex(cells)
        offset = None if times.tzinfo is None else times.tzinfo.utcoffset(None)
        return Stamps([_since_1970_s(times)], set() if offset is None else {offset.total_seconds()})
    texts = cells.to_numpy(object, na_value="")
    probes = [text for text in texts[:: max(1, len(texts) // 50)] if text]
    if not mostly_iso(probes):
        return _one_by_one(texts)
    times_s = _since_1970_s(pd.to_datetime(texts, format="ISO8601", utc=True, errors="coerce"))
    # pandas would take a line that was cut short for the first of its month.
    odd = np.flatnonzero(np.isnan(times_s) | (np.fromiter(map(len, texts), int, len(texts)) < 16))
    rest = _one_by_one(texts[odd])
    orders = [times_s, *(times_s.copy() for _ in rest.times_s[1:])]
    for order_s, rest_s in zip(orders, rest.times_s, strict=True):
        order_s[odd] = rest_s
    return Stamps(orders, rest.offsets_s | _one_by_one(np.array(probes, object)).offsets_s, rest.reach_24)


def _since_1970_s(times: pd.DatetimeIndex) -> Floats:
    ticks = (times if times.tz is None else times.tz_convert(None)).to_numpy("datetime64[us]")
    return np.where(times.isna(), np.nan, ticks.view(np.int64) / 1e6)


def _one_by_one(texts: np.ndarray) -> Stamps:
    codes, distinct = pd.factorize(texts)
    found = [_stamp_in_halves(text) or stamp(text) or _NO_STAMP for text in distinct]
    day_of, days = pd.factorize(np.fromiter((each.midnights_s for each in found), object, len(found)))
    midnights_s = np.array(list(days), float).reshape(-1, len(ORDERS))[day_of]
    clocks_s = np.array([(clock_s or 0.0) - (offset_s or 0.0) for _, clock_s, offset_s in found])
    offsets_s = {offset_s for _, _, offset_s in found if offset_s is not None}
    reach_24 = any(clock_s == DAY_S for _, clock_s, _ in found)
    alike = all(np.array_equal(midnights_s[:, 0], other, equal_nan=True) for other in midnights_s.T)
    return Stamps(
        [(day + clocks_s)[codes] for day in midnights_s.T[: 1 if alike else 3]], offsets_s, reach_24
    )


_remembered = lru_cache(maxsize=2**17)(stamp)


def _stamp_in_halves(text: str) -> Stamp | None:
    """A fast path for long logs: parses the date and the time of day apart, and caches each."""
    left, _, right = text.partition(" ")
    if not right or "." in right or "," in right:
        return None
    day, clock = _remembered(left), _remembered(right)
    if (
        day is None
        or clock is None
        or day.clock_s is not None
        or clock.dated
        or (clock.clock_s or 0.0) > DAY_S
    ):
        return None
    return Stamp(day.midnights_s, clock.clock_s, clock.offset_s)


def _clock_s(clock: re.Match[str], dated: bool) -> float:
    hours, minutes, seconds = int(clock[1]), int(clock[2] or 0), int(clock[3] or 0)
    fraction = float("0." + clock[4][1:]) if clock[4] else 0.0
    if clock[4] and clock[3] is None and not dated:  # a stopwatch's "22:00.1"
        hours, minutes, seconds = 0, hours, minutes
    elif minutes > 59 or seconds > 60 or (dated and hours > 24):
        return math.nan
    if clock[5] and hours <= 12:
        hours = hours % 12 + (12 if clock[5] == "p" else 0)
    return hours * HOUR_S + minutes * 60 + seconds + fraction


@lru_cache(maxsize=2**16)
def _midnights_s(text: str) -> tuple[float, ...] | None:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(de|of|at)\b|(?<=\d)t$", " ", _WEEKDAY.sub("", text))
    text = re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)\W*$", r"\1-\2-\3", text)
    words = re.findall("[a-z]+", text)
    fields = re.findall(r"\d+", text)
    if len(words) > 1 or len(words) + len(fields) != 3 or any(len(f) not in (1, 2, 4) for f in fields):
        return None
    if words:
        month = next((i for i, start in enumerate(_MONTHS, 1) if re.match(start, words[0])), None)
        year, day = fields if len(fields[0]) == 4 else fields[::-1]
        return None if month is None else (_midnight_s(year, str(month), day),) * 3
    if not re.fullmatch(r"\d+\s?([-/. ])\s?\d+\s?\1\s?\d+[\W_]*|\d+[年년].*", text):
        return None
    first, second, third = fields
    if len(first) == 4:
        return (_midnight_s(first, second, third),) * 3
    day_first, month_first = _midnight_s(third, second, first), _midnight_s(third, first, second)
    return day_first, month_first, _midnight_s(first, second, third) if len(third) <= 2 else math.nan


def _midnight_s(year: str, month: str, day: str) -> float:
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return (date(century + int(year), int(month), int(day)).toordinal() - _EPOCH) * DAY_S
    except ValueError:
        return math.nan
