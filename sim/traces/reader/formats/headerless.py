"""Reads the weather formats that have no column names through pvlib, and rewrites them as CSV."""

import csv
import io
import re
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.trace import HOUR_S, TYPICAL_YEAR, Site

EPW_HEADER_LINES, EPW_FIELDS = 8, 35
EPW_FEWEST_FIELDS = 17  # past the three kinds of light
_SUN = Format(column="ghi", units={"ghi|dni|dhi": "W/m2", ".* illum": "lx"}, air="temp air", stamps="end")
_EPW_LIGHTS = {"global hor illum": "ghi", "direct normal illum": "dni", "diffuse horizontal illum": "dhi"}


def from_pvlib(data: bytes) -> tuple[bytes, Format] | None:
    """None unless it is one of the formats that give no column names."""
    for name, (mark, read) in _HEADERLESS.items():
        if found := re.search(mark, data[:4096]):
            text = data[found.start() :].decode(errors="replace").encode("ascii", "replace").decode()
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                path = Path(folder) / "weather"
                path.write_text(re.sub(r"\n[\s,;]*(?=\n)", "", text))
                try:
                    frame, fmt = read(path)
                except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
                    cause = (str(error).splitlines() or [""])[0][:120]
                    raise InputError(
                        f"it begins as {name} does, but breaks that format ({cause}). Use it as it was "
                        "published."
                    ) from None
            return frame.to_csv(index=False, lineterminator="\n").encode(), replace(fmt, name=name)
    return None


def _epw(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_epw

    frame, about = read_epw(io.StringIO(_standard_epw(path.read_text())))
    frame = frame.drop(columns="data_source_unct")
    frame[["ghi", "dni", "dhi"]] = frame[["ghi", "dni", "dhi"]].where(lambda light: light < 9999)
    if frame.index.is_unique:
        frame["minute"] = 0
    else:  # several rows an hour, each stamped with the minute that ends it
        frame["hour"] -= 1
    site = Site(about["latitude"], about["longitude"], about["TZ"] * HOUR_S)
    fmt = replace(_SUN, site=site, typical=True, lux_beside=_EPW_LIGHTS)
    late = re.search(r"Irradiance Time Offset \(h\):\s*(-?\d*\.?\d+)", path.read_text()[:4096])
    if late or about["data_type"] == "ECMWF/ERA":  # PVGIS writes snapshots in UTC, whatever zone it names
        late_s = (float(late[1]) if late else -1) * HOUR_S
        fmt = replace(fmt, site=replace(site, utc_offset_s=0.0), stamps="middle", late_s=late_s)
    return frame, fmt


def _standard_epw(text: str) -> str:
    """pvlib wants commas, 35 fields and a real year. Spreadsheets and older makers write others."""
    separator = text[len("LOCATION")]
    rows = [next(csv.reader([line], delimiter=separator)) for line in text.splitlines()]
    if separator != ",":
        rows = [[cell.replace(",", ".") for cell in row] for row in rows]
    rows[0] = [cell.replace(",", " ") for cell in rows[0]]
    for row in rows[EPW_HEADER_LINES:]:
        if len(row) < EPW_FEWEST_FIELDS:
            raise ValueError(f'the row that starts "{",".join(row[:4])}" is cut short')
        row[:] = [*row, *[""] * EPW_FIELDS][:EPW_FIELDS]
        if row[0].isdigit() and not 1800 < int(row[0]) < 2200:
            row[0] = str(TYPICAL_YEAR)
    return "\n".join(",".join(row).replace('"', "") for row in rows)


def _surfrad(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_surfrad

    frame, about = read_surfrad(path)
    frame["ghi"] = frame["ghi"].where(frame["ghi_flag"] != 1)
    # Every station is in the west, and some files leave out the sign.
    return frame, replace(_SUN, site=Site(about["latitude"], -abs(about["longitude"]), 0.0))


def _solrad(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_solrad

    if "Madison" in path.read_text()[:40]:  # pvlib tells that station's wider rows by the file's name
        path = path.rename(path.with_name("msn"))
    frame, about = read_solrad(path)
    return frame, replace(_SUN, site=Site(about["latitude"], -abs(about["longitude"]), 0.0))


def _uscrn(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_crn

    frame = read_crn(path)
    site = Site(float(frame["latitude"].iloc[0]), float(frame["longitude"].iloc[0]), 0.0)
    return frame[["ghi", "temp_air"]].rename_axis("time").reset_index(), replace(_SUN, site=site)


def _srml(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_srml

    frame = read_srml(path)
    # pvlib stamps the start of each interval. Two time columns keep the file's column numbers.
    frame.insert(0, "date", frame.index.strftime("%Y-%m-%d"))
    frame.insert(1, "time", frame.index.strftime("%H:%M"))
    return frame, Format(column=r"ghi \d", units={r"(ghi|dni|dhi) \d": "W/m2"}, air=r"temp air \d")


def _tmy2(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_tmy2

    frame, about = read_tmy2(str(path))
    frame = frame.assign(year=2001, temp_air=frame["DryBulb"] / 10)
    site = Site(about["latitude"], about["longitude"], about["TZ"] * HOUR_S)
    kept = ["year", "month", "day", "hour", "GHI", "DNI", "DHI", "temp_air"]
    return frame[kept], replace(_SUN, site=site, typical=True)


_HEADERLESS: dict[str, tuple[bytes, Callable[[Path], tuple[pd.DataFrame, Format]]]] = {
    "EPW": (rb"(?im)^LOCATION[,;\t].*\n[\s,;]*DESIGN CONDITIONS", _epw),
    "SURFRAD": (rb"(?m)^.+\n +[\d.]+ +[-\d.]+ +\d+ m version", _surfrad),
    "SOLRAD": (rb"(?m)^.+\n +[\d.]+ +[-\d.]+ +\d+ +-\d+ +version", _solrad),
    "USCRN": (rb"\A\d{5} \d{8} \d{4} \d{8} \d{4} +\S+ +[-\d.]+ +[-\d.]+( +\S+){15} *\n", _uscrn),
    "SRML": (rb"\A\d{5}\t(19|20)\d\d(\t\d{4}\t0)+\s*\n\d{1,3}\t\d{1,4}\t", _srml),
    "TMY2": (rb"\A \d{5} .{22} [A-Z]{2} +-?\d+ [NS] +\d+ +\d+ [EW] ", _tmy2),
}
