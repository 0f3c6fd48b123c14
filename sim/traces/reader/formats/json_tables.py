"""Rewrites the table in a JSON document as CSV."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ohmnode.sim.support.errors import InputError


def is_json(data: bytes) -> bool:
    return bool(re.match(rb'\s*(\{\s*["}]|\[\s*[\[{\]])', data))


def from_json(data: bytes) -> bytes:
    """PVGIS and NASA POWER as their CSV files have it, and otherwise the longest table within."""
    try:
        document = _parsed(data)
        preamble, frame = _pvgis(document) or _nasa_power(document) or _any_table(document)
        return (preamble + frame.to_csv(index=False, lineterminator="\n")).encode(errors="replace")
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
    preamble = f"Latitude: {place['latitude']}\nLongitude: {place['longitude']}\n"
    preamble += f"Irradiance Time Offset (h): {place.get('irradiance_time_offset', 0)}\n"
    if fixed := document["inputs"].get("mounting_system", {}).get("fixed"):
        preamble += f"Slope: {fixed['slope']['value']}\n"
    return preamble, pd.DataFrame(outputs.get("hourly") or outputs["tmy_hourly"])


def _nasa_power(document: Any) -> tuple[str, pd.DataFrame] | None:
    if "geometry" not in document or "parameter" not in document.get("properties", ()):
        return None
    longitude, latitude = document["geometry"]["coordinates"][:2]
    preamble = (
        f"Dates in {document['header'].get('time_standard')}\nLatitude {latitude} Longitude {longitude}\n"
    )
    preamble += "".join(f"{name} in ({about['units']})\n" for name, about in document["parameters"].items())
    return preamble, pd.DataFrame(document["properties"]["parameter"]).rename_axis("date").reset_index()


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
    preamble = f"{','.join(facts)}\n{','.join(map(str, facts.values()))}\n" if len(facts) > 1 else ""
    return preamble, frame.rename(columns=names)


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
