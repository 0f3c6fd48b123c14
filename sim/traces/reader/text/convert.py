"""Workbooks, JSON and the weather formats without column names, each rewritten as a table with a header."""

import csv
import io
import json
import re
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.formats import Format
from ohmnode.sim.traces.trace import HOUR_S, TYPICAL_YEAR, Site

EPW_HEADER_LINES, EPW_FIELDS = 8, 35
EPW_FEWEST_FIELDS = 17  # past the three kinds of light
_SUN = Format(column="ghi", units={"ghi|dni|dhi": "W/m2", ".* illum": "lx"}, air="temp air", stamps="end")
_EPW_LIGHTS = {"global hor illum": "ghi", "direct normal illum": "dni", "diffuse horizontal illum": "dhi"}


def from_workbook(data: bytes) -> tuple[bytes, list[str]]:
    """The sheet with most numbers, and a warning if another has some too."""
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {sheet.title: _sheet_text(sheet) for sheet in book.worksheets}
    except Exception as error:  # openpyxl lets through whatever its XML and zip layers raise
        raise InputError(f"it is a damaged workbook ({error}). Save it again, or as CSV.") from None
    sizes = {title: len(re.findall(r"^.*\d", text, re.M)) for title, text in sheets.items()}
    if not sizes:
        return b"", []
    title = max(sizes, key=lambda title: sizes[title])
    rivals = [other for other in sizes if other != title and sizes[other] > max(1, sizes[title] / 2)]
    if rivals:
        raise InputError(
            f'its sheets "{title}" and "{rivals[0]}" both hold a table. Save the right one as CSV.'
        )
    crowded = sum(size > 1 for size in sizes.values()) > 1
    return sheets[title].encode(), [f'only the sheet "{title}" was read.'] if crowded else []


def _sheet_text(sheet: Any) -> str:
    def text(value: object) -> str:
        if isinstance(value, datetime | time):
            return value.isoformat()
        if isinstance(value, timedelta):
            minutes, seconds = divmod(value.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
        return "" if value is None else str(value).replace("\n", " ")

    sheet.reset_dimensions()
    rows = [[text(value) for value in row] for row in sheet.iter_rows(values_only=True)]
    if not any(any(row[1:]) for row in rows):  # a CSV that was opened into one column
        return "\n".join(row[0] if row else "" for row in rows)
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(rows)
    return out.getvalue()


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', data))


def from_json(data: bytes) -> bytes:
    """PVGIS and NASA POWER as their CSV files have it, and otherwise the longest table within."""
    try:
        document = _parsed(data)
        above, frame = _pvgis(document) or _nasa_power(document) or _any_table(document)
        return (above + frame.to_csv(index=False, lineterminator="\n")).encode(errors="replace")
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON: {error.msg}.") from None
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
        raise InputError("this JSON holds no table of times and values. Export the data as CSV.") from None


def _parsed(data: bytes) -> Any:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return json.loads(b"[" + re.sub(rb"(?<=\S)(?=[ \t]*\n)", b",", data.strip()) + b"]")  # a record a line


def _pvgis(document: Any) -> tuple[str, pd.DataFrame] | None:
    if "inputs" not in document or "outputs" not in document:
        return None
    place, outputs = document["inputs"]["location"], document["outputs"]
    above = f"Latitude: {place['latitude']}\nLongitude: {place['longitude']}\n"
    above += f"Irradiance Time Offset (h): {place.get('irradiance_time_offset', 0)}\n"
    if fixed := document["inputs"].get("mounting_system", {}).get("fixed"):
        above += f"Slope: {fixed['slope']['value']}\n"
    return above, pd.DataFrame(outputs.get("hourly") or outputs["tmy_hourly"])


def _nasa_power(document: Any) -> tuple[str, pd.DataFrame] | None:
    if "geometry" not in document or "parameter" not in document.get("properties", ()):
        return None
    longitude, latitude = document["geometry"]["coordinates"][:2]
    above = f"Dates in {document['header'].get('time_standard')}\nLatitude {latitude} Longitude {longitude}\n"
    above += "".join(f"{name} in ({about['units']})\n" for name, about in document["parameters"].items())
    return above, pd.DataFrame(document["properties"]["parameter"]).rename_axis("date").reset_index()


def _any_table(document: Any) -> tuple[str, pd.DataFrame]:
    key, frame = max(_tables("", document), key=lambda found: len(found[1]))
    units = frame.get("attributes.unit_of_measurement", pd.Series()).dropna().unique()  # Home Assistant's
    if len(units) == 1:
        frame.insert(list(frame).index("state") + 1, "unit", units[0])
    if not isinstance(document, dict):
        return "", frame
    # Open-Meteo keeps units, and ThingSpeak the names of its fields, beside the table.
    names = {name: f"{name} ({unit})" for name, unit in document.get(f"{key}_units", {}).items()}
    if key == "feeds":
        names = {name: f"{name} {label}" for name, label in document["channel"].items() if "field" in name}
    facts = {name: value for name, value in document.items() if isinstance(value, int | float)}
    above = f"{','.join(facts)}\n{','.join(map(str, facts.values()))}\n" if len(facts) > 1 else ""
    return above, frame.rename(columns=names)


def _tables(key: str, node: Any) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        yield key, pd.json_normalize(node)
    elif isinstance(node, list) and node and all(isinstance(item, list) for item in node):
        rows = [row for item in node for row in item]
        yield from _tables(key, rows) if rows and isinstance(rows[0], dict) else [(key, _unnamed(node))]
    elif isinstance(node, dict) and (frame := _from_pandas(node)) is not None:
        yield key, frame
    elif isinstance(node, dict):
        columns = {name: item for name, item in node.items() if isinstance(item, list)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            yield key, pd.DataFrame(columns)
        for name, item in node.items():
            yield from _tables(name, item)


def _from_pandas(node: dict[str, Any]) -> pd.DataFrame | None:
    """As `to_json` writes a table: by columns, by index, or split."""

    def is_index(keys: Any) -> bool:
        return all(key[:1].isdigit() for key in keys)

    def is_flat(item: Any) -> bool:
        return isinstance(item, dict) and not any(isinstance(cell, dict | list) for cell in item.values())

    if {"columns", "data"} <= node.keys() and all(isinstance(name, str) for name in node["columns"]):
        frame = pd.DataFrame(node["data"], node.get("index"), node["columns"])
    elif node and all(item and is_flat(item) for item in node.values()):
        by_columns = all(map(is_index, node.values()))
        if not by_columns and not is_index(node):
            return None
        frame = pd.DataFrame(node) if by_columns else pd.DataFrame.from_dict(node, orient="index")
    else:
        return None
    counts_rows = all(re.fullmatch(r"\d{1,7}", str(label)) for label in frame.index)
    return frame if counts_rows else frame.reset_index(names="time", allow_duplicates=True)


def _unnamed(rows: list[list[Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows).rename(columns=lambda _: "")


def from_pvlib(data: bytes) -> tuple[bytes, Format] | None:
    """None unless it is one of the formats that give no column names."""
    for name, (mark, read) in _HEADLESS.items():
        if found := re.search(mark, data[:4096]):
            text = data[found.start() :].decode(errors="replace").encode("ascii", "replace").decode()
            with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
                path = Path(folder) / "weather"
                path.write_text(re.sub(r"\n[\s,;]*(?=\n)", "", text))
                try:
                    frame, known = read(path)
                except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
                    cause = (str(error).splitlines() or [""])[0][:120]
                    raise InputError(
                        f"it begins as {name} does, but breaks that format ({cause}). Use it as it was "
                        "published."
                    ) from None
            return frame.to_csv(index=False, lineterminator="\n").encode(), replace(known, name=name)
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
    known = replace(_SUN, site=site, typical=True, lux_beside=_EPW_LIGHTS)
    late = re.search(r"Irradiance Time Offset \(h\):\s*(-?\d*\.?\d+)", path.read_text()[:4096])
    if late or about["data_type"] == "ECMWF/ERA":  # PVGIS writes snapshots in UTC, whatever zone it names
        late_s = (float(late[1]) if late else -1) * HOUR_S
        known = replace(known, site=replace(site, utc_offset_s=0.0), stamps="middle", late_s=late_s)
    return frame, known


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


def _tmy2(path: Path) -> tuple[pd.DataFrame, Format]:
    from pvlib.iotools import read_tmy2

    frame, about = read_tmy2(str(path))
    frame = frame.assign(year=2001, temp_air=frame["DryBulb"] / 10)
    site = Site(about["latitude"], about["longitude"], about["TZ"] * HOUR_S)
    kept = ["year", "month", "day", "hour", "GHI", "DNI", "DHI", "temp_air"]
    return frame[kept], replace(_SUN, site=site, typical=True)


_HEADLESS: dict[str, tuple[bytes, Callable[[Path], tuple[pd.DataFrame, Format]]]] = {
    "EPW": (rb"(?im)^LOCATION[,;\t].*\n[\s,;]*DESIGN CONDITIONS", _epw),
    "SURFRAD": (rb"(?m)^.+\n +[\d.]+ +[-\d.]+ +\d+ m version", _surfrad),
    "SOLRAD": (rb"(?m)^.+\n +[\d.]+ +[-\d.]+ +\d+ +-\d+ +version", _solrad),
    "USCRN": (rb"\A\d{5} \d{8} \d{4} \d{8} \d{4} +\S+ +[-\d.]+ +[-\d.]+( +\S+){15} *\n", _uscrn),
    "TMY2": (rb"\A \d{5} .{22} [A-Z]{2} +-?\d+ [NS] +\d+ +\d+ [EW] ", _tmy2),
}
