"""Scenario files as people save them, and as we write them."""

import codecs
import json
import re
import stat
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import note_input
from ohmnode.sim.support.formatting import quoted

MAX_BYTES = 10**6
_WORD_PROCESSED = str.maketrans(
    {"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "\u202f": " ", "\u200b": "", "\ufeff": ""}
)


def read_document(path: Path, name: str) -> dict[str, Any]:
    try:
        if not stat.S_ISREG(mode := path.stat().st_mode) and not stat.S_ISFIFO(mode):
            raise InputError(f"{name}: it is not a plain file. Give a scenario's TOML file.")
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{name}: there is no such file. `ohmnode init` writes one to start from.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{name}: cannot read it: {getattr(error, 'strerror', error)}.") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{name}: it is past the limit of 1 MB for a scenario. "
            "Put a long harvest in a file of its own, and name that in harvest.trace."
        )
    note_input(path)
    return parse_document(data, name)


def parse_document(data: bytes, name: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", _decoded(data)).rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name}: it is not a text file. Give a scenario's TOML file.")
    # Only a file that is not TOML is mended, so a valid one always means what it says.
    try:
        return parse_toml(text)
    except (ValueError, RecursionError):
        text = re.sub(r'"[^"\n]*"', _with_literal_backslashes, text.translate(_WORD_PROCESSED))
    try:
        return parse_toml(text)
    except RecursionError:
        raise InputError(
            f"{name}: its brackets nest too deeply. No key needs more than two levels."
        ) from None
    except ValueError as error:
        raise InputError(_syntax_message(name, text, str(error))) from None


def parse_toml(text: str) -> dict[str, Any]:
    """A number such as 10.000 stays text: where a count is due, it may be meant as ten thousand."""
    return tomllib.loads(text, parse_float=lambda x: x if re.fullmatch(r"[1-9]\d{0,2}\.000", x) else float(x))


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # what Windows calls ANSI


def _with_literal_backslashes(string: re.Match[str]) -> str:
    """Mends a Windows path in double quotes, where TOML takes each backslash for an escape."""
    try:
        tomllib.loads(f"x = {string[0]}")
    except ValueError:
        return string[0].replace("\\", "\\\\")
    return string[0]


def _syntax_message(name: str, text: str, error: str) -> str:
    reason = error.partition(" (at ")[0][:100]
    lines = text.rstrip("\n").split("\n")
    at = re.search(r"\(at line (\d+)", error)
    number = min(int(at[1]), len(lines)) if at else len(lines)
    line = lines[number - 1].strip()
    if "overwrite" in reason or "twice" in reason:
        fix = "Give each key and each [table] once."
    elif bare := re.fullmatch(r"([\w.]{1,60}) ?= ?([^\"'\[{# ][^\"'#]{0,60})(#.*)?", line):
        fix = f'Put the value in quotes: {bare[1]} = "{bare[2].strip()}".'
    else:
        fix = 'A scenario is TOML: lines such as length = "20 min", under headings such as [frame].'
    return f"{name}, line {number}: cannot read {quoted(line)}: {reason[:1].lower()}{reason[1:]}. {fix}"


def write_document(settings: Mapping[str, Any]) -> str:
    """Keys and tables of keys, as TOML."""
    tables = {name: value for name, value in settings.items() if isinstance(value, Mapping)}
    top = {name: value for name, value in settings.items() if name not in tables}
    blocks = [_lines(top), *(f"[{name}]\n{_lines(table)}" for name, table in tables.items())]
    return "\n".join(filter(None, blocks))


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{_name(name)} = {as_toml_value(value)}\n" for name, value in table.items())


def _name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)


def as_toml_value(value: object) -> str:
    if isinstance(value, Mapping):
        return (
            "{ " + ", ".join(f"{_name(name)} = {as_toml_value(item)}" for name, item in value.items()) + " }"
        )
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        return "[\n" + "".join(f"    {as_toml_value(item)},\n" for item in value) + "]"
    return json.dumps(value, ensure_ascii=False)
