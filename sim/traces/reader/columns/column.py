"""A table's columns, with their names and units."""

import re
from dataclasses import dataclass, replace

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import NUMBER
from ohmnode.sim.traces.reader.cells.multipliers import given_unit, multiplier_choices, split_multiplier
from ohmnode.sim.traces.reader.cells.names import bare, words
from ohmnode.sim.traces.reader.cells.units import ParsedUnit, parse_unit, unit_in
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text import legend
from ohmnode.sim.traces.reader.text.table import Table

UNIT_EXAMPLES = '"W/m2", "Wh/m2", "lx", "mW", "uA", "V" or "dBm"'
MAX_LISTED = 12


@dataclass(frozen=True)
class Column:
    index: int
    label: str
    words: str
    unit: str | None
    assumed: bool = False  # the unit is only the usual one
    factor: float = 1.0  # how many of the unit each 1 in the file stands for
    ambiguous: bool = False  # the factor may work either way
    description: str = ""  # from the legend

    @property
    def field(self) -> str:
        """The words of the last part of a nested JSON name, such as "rssi" in "uplink.gateway.rssi"."""
        return words(self.label.rpartition(".")[2]) if re.fullmatch(r"[^\s(]+", self.label) else self.words

    @property
    def parsed_unit(self) -> ParsedUnit | None:
        found = parse_unit(self.unit or "")
        return found and ParsedUnit(found.kind, found.scale * self.factor)

    @property
    def whole_unit(self) -> str:
        return (self.unit or "") if self.factor == 1 else f"{self.factor:g} {self.unit}"

    @property
    def kind(self) -> str | None:
        return self.parsed_unit.kind if self.parsed_unit else None

    def named(self, pattern: str | None) -> bool:
        return pattern is not None and bool(re.fullmatch(pattern, self.words))


def all_columns(table: Table, fmt: Format) -> list[Column]:
    columns = []
    for index, name in enumerate(table.names):
        plain, factor, ambiguous = split_multiplier(name, _is_unit_of_value)
        column = Column(index, table.label(index), words(name), None, factor=factor, ambiguous=ambiguous)
        implied = next((unit for pattern, unit in fmt.units.items() if column.named(pattern)), None)
        stated = unit_in(plain) or (table.unit_in_cells(index) if table.kind(index) == NUMBER else None)
        description = legend.description(table.layout, name)
        unit = stated or implied or _unit_beside(table, index) or legend.unit(description)
        columns.append(replace(column, unit=unit, description=description))
    return [_with_unit_of_peak(column, columns) for column in columns]


def named_column(columns: list[Column], wanted: str | int) -> Column | None:
    """By its name, by its name without case and unit, or by its number from 1."""
    text = str(wanted).strip()
    named = [column for column in columns if column.words and not isinstance(wanted, int)]
    matches = (
        [column for column in named if column.label == text]
        or [column for column in named if column.words == words(text)]
        or [column for column in named if bare(column.label) == words(text)]
        or [column for column in named if column.words.startswith(f"{words(text)} ") and not text.isdigit()]
        or [column for column in named if re.fullmatch(rf"field\d {words(text)}", column.words)]  # ThingSpeak
        or [
            column
            for column in named
            if column.label.lower().endswith(f".{text.lower()}") and not text.isdigit()
        ]
    )
    if len(matches) == 1:
        return matches[0]
    numbered = re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= len(columns)
    return columns[int(text) - 1] if numbered else None


def with_unit(table: Table, fmt: Format, column: Column, warnings: list[str]) -> Column:
    """The column in the unit that the user gives, or else the file."""
    reading, key = table.reading, table.reading.key_prefix + "unit"
    if reading.unit is not None:
        unit, factor = given_unit(reading.unit)
        given = replace(column, unit=unit, factor=factor, ambiguous=False)
        if given.kind in (None, "s"):
            hint = ' For milliwatts, write "mW".' if reading.unit.strip().lower() == "mw" else ""
            raise InputError(f'{key} = "{reading.unit}" is no unit for a trace. Give {UNIT_EXAMPLES}.{hint}')
        if column.parsed_unit not in (None, given.parsed_unit) and not column.ambiguous:
            warnings.append(
                f'"{column.label}" is in {column.whole_unit} by the file, and was read in '
                f"{given.whole_unit} as {key} says."
            )
        return given
    if fmt.true_unit and column.named(fmt.column):
        warnings.append(
            f'"{column.label}" is too high for that unit, and was read in {fmt.true_unit} as {fmt.name} '
            "measures it."
        )
        return replace(column, unit=fmt.true_unit)
    if column.kind in (None, "s") and reading.key_prefix == "channel." and names.SIGNAL.search(column.words):
        column = replace(column, unit="dBm")
    if column.kind not in (None, "s"):
        if column.ambiguous:
            raise InputError(
                f'"{column.label}" has a multiplier that can be read in several ways. Set {key} to '
                f"{multiplier_choices(column.factor, column.unit or '')}."
            )
        return column
    if column.words == "ghi":
        warnings.append(
            f'"{column.label}" has no unit, and was read in the usual W/m2. Set {key} if it has another.'
        )
        return replace(column, unit="W/m2", assumed=True)
    if re.search(r"(?<![A-Za-z])M[Ww]\b", column.label):
        raise InputError(f'"{column.label}" may be in milliwatts or megawatts. Set {key}, such as "mW".')
    raise InputError(
        f'column "{column.label}" does not give a known unit. Set {key}, such as {UNIT_EXAMPLES}.'
    )


def listed(labels: list[str]) -> str:
    more = f" and {len(labels) - MAX_LISTED} more" if len(labels) > MAX_LISTED else ""
    return ", ".join(f'"{label[:80]}"' for label in labels[:MAX_LISTED]) + more


def _with_unit_of_peak(column: Column, columns: list[Column]) -> Column:
    """A "Solar Rad." without a unit has that of the "Hi Solar Rad. (W/m2)" beside it."""
    if column.unit is None and column.words:
        for peak in columns:
            if peak.unit and peak.factor == 1 and words(names.PEAK.sub("", bare(peak.label))) == column.words:
                return replace(column, unit=peak.unit)
    return column


def _is_unit_of_value(text: str) -> bool:
    """Whether this is a unit other than of time: "GHI (10 min)" only names its step."""
    found = parse_unit(text)
    return found is not None and found.kind != "s"


def _unit_beside(table: Table, index: int) -> str | None:
    """A lux meter writes its unit in a cell of its own, after each value."""
    if table.kind(index) != NUMBER or table.kind(index + 1) != "text":
        return None
    cells = set(table.sample(index + 1))
    titled = not table.names[index + 1] or re.search("unit|einheit", words(table.names[index + 1]))
    if (
        not titled
        or not all(len(cell) > 1 or table.names[index + 1] for cell in cells)
        or not all(map(parse_unit, cells))
    ):
        return None
    if (
        len(set(map(parse_unit, cells))) > 1
        and len({found.kind for found in map(parse_unit, cells) if found}) == 1
    ):
        raise InputError(f"its rows are in several units: {listed(sorted(cells))}. Convert them to one.")
    return min(cells) if len(set(map(parse_unit, cells))) == 1 else None
