"""Known formats: how to recognise each, and its units, time zone and timestamp convention."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from ohmnode.sim.traces.reader.cells.kinds import NUMBER, kind_of, split
from ohmnode.sim.traces.reader.cells.names import words
from ohmnode.sim.traces.reader.cells.numbers import number
from ohmnode.sim.traces.reader.daylight import BRIGHTEST_HOUR_W_M2
from ohmnode.sim.traces.reader.text import legend
from ohmnode.sim.traces.reader.text.layout import Layout
from ohmnode.sim.traces.reader.text.metadata import (
    is_made_up,
    longitude_of,
    metadata_number,
    metadata_text,
    place,
)
from ohmnode.sim.traces.trace import DAY_S, HOUR_S, SECONDS_PER_DEGREE, Site

UTC = Site(utc_offset_s=0.0)


@dataclass(frozen=True)
class Format:
    """A publisher's conventions. Columns are regular expressions for the `words` of their names."""

    name: str = "table"
    site: Site = field(default_factory=Site)
    stamps: Literal["start", "middle", "end"] | None = None
    late_s: float = 0.0  # how long after its stamp a value was taken
    snapshots: str | None = None  # columns of instantaneous values, whose stamps are "middle"
    ends_days: bool = False  # daily rows too are stamped at their end, on the next day's date
    sum_s: float | None = None  # the time that each energy is summed over, whatever the step
    typical: bool = False
    made_up: bool = False
    column: str | None = None  # the one to read unless the user names another
    summed: str | None = None  # or the ones that add up to it
    units: Mapping[str, str] = field(default_factory=dict)
    true_unit: str | None = None  # of `column`, where the publisher's header names a wrong one
    time_unit: str | None = None
    air: str | None = None
    air_scale: float = 1.0
    tilted: str | None = None
    dates: Literal["day-first", "month-first"] | None = None
    # For a column that may count hundreds of lux, the irradiance beside it that shows where it does.
    lux_beside: Mapping[str, str] = field(default_factory=dict)
    column_warnings: Mapping[str, str] = field(default_factory=dict)  # what to warn of, by column
    holds_s: float = 0.0  # for a log of changes: how long a value may stand without a new row


def recognise(layout: Layout) -> Format:
    """The format that the column names match, completed from the metadata lines."""
    header = [words(name) for name in layout.names]

    def has(column: str) -> bool:
        return any(re.fullmatch(column, name) for name in header)

    found = next((make(layout) for marks, make in _FORMATS.items() if all(map(has, marks))), Format())
    found, site = replace(found, made_up=is_made_up(layout)), found.site
    if site.latitude is None and (stated := place(layout)):
        site = replace(site, latitude=stated[0], longitude=stated[1])
    if found.name != Format.name:
        return replace(found, site=site)
    site = replace(site, utc_offset_s=legend.utc_offset_s(layout))
    return replace(found, site=site, stamps=legend.stamp_convention(layout))


def _hours_s(hours: float | None) -> float | None:
    return hours * HOUR_S if hours is not None and abs(hours) <= 14 else None


def _station(layout: Layout) -> Site:
    """From a line that ends in the time zone, latitude, longitude and elevation."""
    site = Site()
    for line in layout.preamble:
        cells = split(line, layout.separator)
        while cells and kind_of(cells[-1]) != NUMBER:  # SolarAnywhere adds a remark
            cells.pop()
        cells = cells[-4:]
        if len(cells) == 4 and all(kind_of(cell) == NUMBER for cell in cells):
            zone_h, latitude, longitude, _ = (number(cell, "," if "," in cell else ".") for cell in cells)
            site = Site(latitude, longitude, _hours_s(zone_h))
    return site


def _tmy3(layout: Layout) -> Format:
    lights = {f"{lux} illum lx": f"{light} w m ?2" for lux, light in _TMY3_LIGHTS}
    return Format(
        "TMY3",
        _station(layout),
        "end",
        typical=True,
        column="ghi w m ?2",
        air="dry bulb c",
        lux_beside=lights,
    )


def _solar_anywhere(layout: Layout) -> Format:
    said = metadata_text(layout)
    return Format(
        "SolarAnywhere",
        _station(layout),
        "middle" if "middle of period" in said else "start" if "start of period" in said else "end",
        typical="type: typical" in said,
        column="global horizontal irradiance.*",
        air="ambienttemperature deg c",
        dates="month-first",
    )


def _cams(layout: Layout) -> Format:
    site, longitude = UTC, longitude_of(layout)
    if "time reference: true solar time" in metadata_text(layout):
        known = longitude is not None and not math.isnan(longitude)
        site = Site(utc_offset_s=round((longitude or 0) * SECONDS_PER_DEGREE) if known else None)
    return Format(
        "CAMS",
        site,
        column="ghi" if "ghi" in map(words, layout.names) else "clear sky ghi",
        units={"(clear sky )?[gbd][hn]i|toa": "Wh/m2"},
        column_warnings={
            "clear sky .*": "is the light of a sky without clouds, so a real harvest is smaller."
        },
    )


def _nsrdb(layout: Layout) -> Format:
    if "location id" not in metadata_text(layout):
        return Format()
    # Its values are snapshots. Files converted for SAM have no minutes, and typical years from before
    # May 2019 have minute 0: both hold the hour that starts.
    years, minutes = _sampled(layout, "year"), _sampled(layout, "minute")
    typical = years != sorted(years)
    snapshots = any(minutes) if typical else bool(minutes)
    site = Site(utc_offset_s=_hours_s(metadata_number(layout, "time zone")))
    units = {"(clearsky )?(ghi|dni|dhi)": "W/m2"}
    return Format(
        "NSRDB", site, "middle" if snapshots else "start", column="ghi", units=units, air="temperature"
    )


def _sampled(layout: Layout, name: str) -> list[float]:
    """A column's numbers in the sampled rows; empty if there is no such column."""
    columns = [at for at, each in enumerate(layout.names) if words(each) == name][:1]
    return [number(row[at], ".") for at in columns for row in layout.rows if at < len(row)]


def _pvgis(layout: Layout) -> Format:
    names = set(map(words, layout.names))
    return Format(
        "PVGIS typical year" if "g h" in names else "PVGIS hourly",
        UTC,
        "middle",
        late_s=_hours_s(metadata_number(layout, "irradiance time offset")) or 0.0,
        typical="g h" in names,
        column="p|g [hi]",
        summed="g[bdr] i",
        units={"g[bdr]? [hin]": "W/m2", "p": "W"},
        tilted="gb n"
        if metadata_number(layout, "slope") == 0 and "axis" not in metadata_text(layout)
        else "g[bdr]? [in]",
    )


def _nasa_power(layout: Layout) -> Format:
    units = {}
    for line in layout.preamble:
        if found := re.match(r'\W*([A-Z][A-Z0-9_]+)\s.*\(([^()]+)\)[\s,;"]*$', line, re.I):
            units[words(found[1])] = found[2].replace("MJ/hr", "MJ/m2/hr")
    longitude = longitude_of(layout)
    # Its "local solar time" is that of the nearest multiple of 15 degrees.
    local_s = None if longitude is None or math.isnan(longitude) else round(longitude / 15) * HOUR_S
    offset_s = 0.0 if " in utc" in metadata_text(layout) else local_s
    return Format("NASA POWER", Site(utc_offset_s=offset_s), "start", column="allsky sfc sw dwn", units=units)


def _knmi(layout: Layout) -> Format:
    places = re.findall(r"^#? *\d{3}:?\s+(\d\.\d+)\s+(5\d\.\d+)", metadata_text(layout), re.M)
    site = Site(float(places[0][1]), float(places[0][0]), 0.0) if len(places) == 1 else UTC
    return Format("KNMI", site, "end", column="q", units={"q": "J/cm2"}, air="t|tg", air_scale=0.1)


def _inmet(layout: Layout) -> Format:
    """Some years' files say W/m² above the usual kJ/m², which passes what the sun gives on most days."""
    found = Format("INMET", UTC, "end", column="radiacao.*", air="temp ins c|.*bulbo seco.*")
    for at, name in enumerate(layout.names):
        if re.fullmatch("radiacao.* w m2", words(name)):
            light = [number(row[at], ",") for row in layout.rows if at < len(row)]
            if sum(BRIGHTEST_HOUR_W_M2 < value < 9999 for value in light) > len(light) / 50:
                return replace(found, true_unit="kJ/m2")
    return found


def _open_meteo(layout: Layout) -> Format:
    offset_s = metadata_number(layout, "utc offset seconds")
    site = Site(utc_offset_s=None if offset_s is None else _hours_s(offset_s / HOUR_S))
    return Format("Open-Meteo", site, "end", column="shortwave radiation (w|sum).*", snapshots=".* instant.*")


def _open_meteo_parts(layout: Layout) -> Format:
    """Others use its names for direct and diffuse light too, so its metadata must be there."""
    return _open_meteo(layout) if "utc_offset_seconds" in metadata_text(layout) else Format()


def _joulescope(layout: Layout) -> Format:
    """Others use these names too, in other units; its own header is a comment, or goes on to the charge."""
    own = "#time" in metadata_text(layout).replace("# ", "#") or "charge" in map(words, layout.names)
    return replace(_JOULESCOPE, name="Joulescope") if own else Format()


def _fixed(name: str, found: Format) -> Callable[[Layout], Format]:
    return lambda _: replace(found, name=name)


def _weather_service(name: str, column: str, unit: str, air: str | None = None) -> Callable[[Layout], Format]:
    """Most national services stamp the end of the interval, in UTC."""
    return _fixed(name, Format("", UTC, "end", column=column, units={column: unit}, air=air))


_JOULESCOPE = Format(units={"current|js.* i": "A", "voltage|js.* v": "V", "power|js.* p": "W"}, time_unit="s")
_JMA = Format(site=Site(utc_offset_s=9 * HOUR_S), stamps="end", column=".*日射量 mj m2")
_DAVIS = Format(stamps="end", column="solar rad", units={"(hi )?solar rad": "W/m2"})
_TOA5 = Format(stamps="end", ends_days=True)
_SSRD = "ssrd|surface solar radiation downwards( hourly)?"
_ERA5 = Format(
    site=UTC, stamps="end", sum_s=HOUR_S, column=f"({_SSRD})( j.*)?", units={f"{_SSRD}|ssrdc|fdir": "J/m2"}
)
_MEAN_FLUX = "avg sdswrf|msdwswrf|mean surface downward short wave radiation flux"
_ERA5_FLUX = Format(site=UTC, stamps="end", column=f"({_MEAN_FLUX})( w.*)?", units={_MEAN_FLUX: "W/m2"})
_DWD_TRY = Format(site=Site(utc_offset_s=HOUR_S), stamps="end", summed="b|d", units={"b|d": "W/m2"}, air="t")
_TMY3_LIGHTS = (("gh", "ghi"), ("dn", "dni"), ("dh", "dhi"))

# Each is known by some of its columns, in any order.
_FORMATS: dict[tuple[str, ...], Callable[[Layout], Format]] = {
    ("date mm dd yyyy", "time hh mm", "ghi w m ?2"): _tmy3,
    ("observationtime lst", "global horizontal irradiance.*"): _solar_anywhere,
    ("year", "month", "day", "hour", "ghi"): _nsrdb,
    ("time( utc)?", "g h|g i|gb i"): _pvgis,
    ("(allsky|clrsky) sfc .*",): _nasa_power,
    ("stn", "yyyymmdd"): _knmi,
    ("time.*", "(shortwave radiation|global tilted irradiance) .*"): _open_meteo,
    ("mess datum",): _weather_service("DWD", "gs 10|fg lberg|fg strahl", "J/cm2", "tt 10|tt tu|tmk"),
    ("mm", "dd", "hh", "b", "d"): _fixed("DWD test reference year", _DWD_TRY),
    (f"({_SSRD})( j.*)?",): _fixed("ERA5", _ERA5),
    (f"({_MEAN_FLUX})( w.*)?",): _fixed("ERA5", _ERA5_FLUX),
    ("num poste",): _weather_service("Météo-France", "glot?", "J/cm2", "t|tm"),
    ("gre000[zhd]0",): _weather_service("MeteoSwiss", "gre000[zhd]0", "W/m2", "tre200[shd]0"),
    ("tid utc", "global irradians.*"): _weather_service("SMHI", "global irradians.*", "W/m2"),
    ("hora (medicao|utc)", "radiacao.*"): _inmet,
    ("observation period", "toa"): _cams,
    ("bureau of meteorology station number",): _fixed("BoM", Format()),
    ("年.*", ".*日射量.*"): _fixed("JMA", _JMA),
    ("일시", ".*일사.*"): _fixed("KMA", replace(_JMA, column="(합계 )?일사량? mj m2")),
    ("date mm dd yyyy|doy", "(hour )?[a-z]{1,2}st"): _fixed("MIDC", Format(stamps="end")),
    ("temp out", "hi temp", "solar rad"): _fixed("Davis WeatherLink", _DAVIS),
    ("entity id", "state"): _fixed("Home Assistant", Format(column="state", holds_s=DAY_S)),
    ("created at", "entry id"): _fixed("ThingSpeak", Format()),
    ("time", "current", "voltage", "power"): _joulescope,
    (r"js\d{3} .* [ivp]",): _fixed("Joulescope", _JOULESCOPE),
    ("timestamp ms", "current [uμ]a"): _fixed("Nordic Power Profiler", Format()),
    ("timestamp ts",): _fixed("Campbell TOA5", _TOA5),
    ("time", "(direct|diffuse) (radiation|normal irradiance) .*"): _open_meteo_parts,
}
