"""Chooses the column that holds the trace, and finds its unit."""

import re
from dataclasses import dataclass, replace

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import BLANK, NUMBER
from ohmnode.sim.traces.reader.cells.multipliers import given_unit, multiplier_choices, split_multiplier
from ohmnode.sim.traces.reader.cells.names import bare, words
from ohmnode.sim.traces.reader.cells.units import SUNLIGHT, ParsedUnit, parse_unit, unit_in
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text.layout import may_be_one_column
from ohmnode.sim.traces.reader.text.table import Table

UNIT_EXAMPLES = '"W/m2", "Wh/m2", "lx", "mW", "uA", "V" or "dBm"'
MOST_LISTED = 12


@dataclass(frozen=True)
class Column:
    index: int
    label: str
    words: str
    unit: str | None
    assumed: bool = False  # the unit is only the usual one
    factor: float = 1.0  # how many of the unit each 1 in the file stands for
    ambiguous: bool = False  # the factor may work either way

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
        columns.append(replace(column, unit=stated or implied or _unit_beside(table, index)))
    return columns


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
    )
    if len(matches) == 1:
        return matches[0]
    numbered = re.fullmatch(r"[0-9]{1,6}", text) and 1 <= int(text) <= len(columns)
    return columns[int(text) - 1] if numbered else None


def value_columns(table: Table, fmt: Format, columns: list[Column], warnings: list[str]) -> list[Column]:
    """The column that holds the trace, or the several that add up to it. Refuses if that is ambiguous."""
    parts = [column for column in columns if column.named(fmt.summed)]
    choices = [[column] for column in columns if column.named(fmt.column)] + ([parts] if parts else [])
    problem = "more than one column could be the trace"
    key = table.reading.key_prefix + "column"
    if not choices:
        numeric = _numeric(table, columns)
        likely = numeric if len(numeric) == 1 else _likely(table, numeric)
        choices = [[column] for column in likely or numeric]
        problem = problem if likely else "no column is clearly light or power"
        if len(likely) == 1 and _is_consumed(likely[0]):
            problem = f'"{likely[0].label}" may be a consumption, not a harvest'
            choices = [[column] for column in numeric]
            if len(numeric) == 1:
                warnings.append(f"{problem}. Set {key} to it if it is the harvest.")
    if len(choices) == 1:
        return choices[0]
    labels = [" + ".join(column.label for column in choice) for choice in choices]
    if len(set(labels)) < len(labels):
        labels = [str(choice[0].index + 1) for choice in choices]
    advice = f"Set {key} to the name or number of one of {listed(labels)}."
    if may_be_one_column(table.layout):
        advice += f' If each line is one number, set {table.reading.key_prefix}decimal to ",".'
    raise InputError(f"{problem}. {advice}")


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


def is_tilted(column: Column, fmt: Format) -> bool:
    return column.kind in SUNLIGHT and (column.named(fmt.tilted) or bool(names.TILTED.search(column.words)))


def light_parts(columns: list[Column], total: Column) -> list[Column]:
    """The direct and the diffuse light, where the file has both beside a global value."""
    if total.kind not in SUNLIGHT or names.NOT_THE_LIGHT.search(total.words):
        return []
    alike = [column for column in columns if column.kind in SUNLIGHT and not column.ambiguous]
    parts = [next((c for c in alike if part.search(c.words)), None) for part in (names.DIRECT, names.DIFFUSE)]
    return [part for part in parts if part] if all(parts) else []


def listed(labels: list[str]) -> str:
    more = f" and {len(labels) - MOST_LISTED} more" if len(labels) > MOST_LISTED else ""
    return ", ".join(f'"{label[:80]}"' for label in labels[:MOST_LISTED]) + more


def _is_consumed(column: Column) -> bool:
    """Whether a power or energy is a load's. Volts and amps on a load do measure a harvester."""
    return column.kind in ("W", "J") and bool(names.CONSUMED.search(column.words))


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


def _numeric(table: Table, columns: list[Column]) -> list[Column]:
    """The columns of numbers, without row counters."""
    numeric = [
        c for c in columns if table.kind(c.index) == NUMBER or (table.kind(c.index) == BLANK and c.kind)
    ]
    numeric = [c for c in numeric if not (table.layout.names and names.COUNTER.fullmatch(c.words))]
    if not numeric:
        raise InputError("it has no column of numbers beside the time: every value is missing, NaN or text.")
    return numeric


def _likely(table: Table, columns: list[Column]) -> list[Column]:
    reading = table.reading
    signals = [c for c in columns if c.kind == "dBm" or names.SIGNAL.search(c.words)]
    given = parse_unit(given_unit(reading.unit or "")[0])
    if reading.key_prefix == "channel." or (given and given.kind == "dBm"):
        return signals
    columns = [column for column in columns if not names.NOT_THE_LIGHT.search(column.words)]
    currents, voltages = ([column for column in columns if column.kind == kind] for kind in "AV")
    if given and (alike := [column for column in columns if column.kind == given.kind]):
        return alike
    if reading.voltage_v is not None or reading.load_ohm is not None:
        return currents if reading.load_ohm is None else voltages or currents
    rich = [
        column
        for column in columns
        if column.kind in (*SUNLIGHT, "lx", "W")
        or (not column.kind and names.LIGHT_OR_POWER.search(column.words))
    ]
    if all(column.kind in SUNLIGHT for column in rich):
        flat = [c for c in rich if names.GLOBAL.search(c.words) and not names.TILTED.search(c.words)]
        rich = flat or rich
    return rich or currents or signals or voltages
