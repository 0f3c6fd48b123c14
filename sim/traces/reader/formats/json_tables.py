"""Rewrites the table in a JSON document as CSV."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd
from pandas.errors import InvalidIndexError

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells.names import is_time_name, words

LONGEST_SPREAD_LIST = 8  # on average; a longer list in a record is a series of its own
MAX_ITEM_NAMES = 100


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
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
        InvalidIndexError,
    ):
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
        yield key, _records(node)
    elif isinstance(node, list) and node and all(isinstance(item, list) for item in node):
        rows = [row for item in node for row in item]
        yield from _tables(key, rows) if rows and isinstance(rows[0], dict) else [(key, _unnamed(node))]
    elif isinstance(node, dict) and (frame := _from_pandas(node)) is not None:
        yield key, frame
    elif isinstance(node, dict):
        columns = {name: item for name, item in node.items() if isinstance(item, list)}
        if len(columns) > 1 and len(set(map(len, columns.values()))) == 1:
            are_series = all(items and isinstance(items[0], dict) for items in columns.values())
            series = [{"name": name, "rows": items} for name, items in columns.items()]
            yield key, _stacked(series) if are_series else pd.DataFrame(columns)
        for name, item in node.items():
            for inner_key, inner in _tables(name, item):
                yield inner_key, _with_unit(inner, node)


def _with_unit(frame: pd.DataFrame, parent: dict[str, Any]) -> pd.DataFrame:
    """Gives a column named "value" the unit that stands beside its table."""
    unit = parent.get("unit", parent.get("units"))
    return frame.rename(columns={"value": f"value ({unit})"}) if isinstance(unit, str) else frame


def _records(records: list[dict[str, Any]]) -> pd.DataFrame:
    """A list of objects as a table: one row each, unless each holds a whole series."""
    frame = pd.json_normalize(records)
    names = list(map(str, frame))
    lists = [name for name in names if frame[name].dtype == object and list in set(map(type, frame[name]))]
    if lists and not any(map(is_time_name, names)):
        series = _stacked(records)
        if len(series) > len(frame):
            return series
    for name in lists:
        cells = [cell if isinstance(cell, list) else [] for cell in frame[name]]
        if sum(map(len, cells)) <= LONGEST_SPREAD_LIST * len(cells):
            frame = pd.concat([frame.assign(**{name: "list"}), _spread(name, cells)], axis=1)
    return frame


def _stacked(records: list[dict[str, Any]]) -> pd.DataFrame:
    """The longest time series in each record, one below the other, with a column for the record's name."""
    frames = [pd.DataFrame()]
    for record in records:
        timed = (frame for _, frame in _tables("", record) if any(map(is_time_name, map(str, frame))))
        if (frame := max(timed, key=len, default=None)) is not None:
            name = _item_name(record)
            frames.append(frame.assign(metric=name) if name and "metric" not in frame else frame)
    return pd.concat(frames, ignore_index=True)


def _spread(column: str, cells: list[list[Any]]) -> pd.DataFrame:
    """A column for each field of each item in a record's list, such as "rx_metadata.gateway-1.rssi"."""
    rows = [{_item_name(item) or str(at): item for at, item in enumerate(items, 1)} for items in cells]
    if len(set().union(*rows)) > MAX_ITEM_NAMES:  # they are the ids of messages
        rows = [{str(at): item for at, item in enumerate(items, 1)} for items in cells]
    return pd.json_normalize([{column: row} for row in rows])


def _item_name(item: Any) -> str | None:
    """The first text in an object that is an id, a name or a type."""
    for key, value in item.items() if isinstance(item, dict) else ():
        if isinstance(value, str) and re.search(r"(id|name|type|eui)$", words(key)):
            return value
        if name := _item_name(value):
            return name
    return None


def _from_pandas(node: dict[str, Any]) -> pd.DataFrame | None:
    """As `to_json` writes a table: by columns, by index, or split."""

    def is_index(keys: Any) -> bool:
        return all(key[:1].isdigit() for key in keys)

    def is_flat(item: Any) -> bool:
        return isinstance(item, dict) and not any(isinstance(cell, dict | list) for cell in item.values())

    data = node.get("data", node.get("values"))  # the second is InfluxDB's word
    if data is not None and "columns" in node and all(isinstance(name, str) for name in node["columns"]):
        frame = pd.DataFrame(data, node.get("index"), node["columns"])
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
