"""Chooses the column that holds the trace."""

import re

from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.reader.cells import names
from ohmnode.sim.traces.reader.cells.kinds import BLANK, NUMBER
from ohmnode.sim.traces.reader.cells.multipliers import given_unit
from ohmnode.sim.traces.reader.cells.units import SUNLIGHT, parse_unit
from ohmnode.sim.traces.reader.columns.column import Column, listed
from ohmnode.sim.traces.reader.columns.evidence import is_other_flow, is_temperature, likeliest
from ohmnode.sim.traces.reader.formats.publishers import Format
from ohmnode.sim.traces.reader.text.layout import may_be_one_column
from ohmnode.sim.traces.reader.text.table import Table


def value_columns(table: Table, fmt: Format, columns: list[Column], warnings: list[str]) -> list[Column]:
    """The column that holds the trace, or the several that add up to it. Refuses if that is ambiguous."""
    parts = [column for column in columns if column.named(fmt.summed)]
    choices = [[column] for column in columns if column.named(fmt.column)] + ([parts] if parts else [])
    if len(choices) == 1:
        return choices[0]
    if choices:
        raise _ambiguous(table, "more than one column could be the trace", choices)
    numeric = _numeric(table, columns)
    likely = numeric if len(numeric) == 1 else _likely(table, numeric)
    likely = likeliest(table, likely, numeric, warnings)
    if len(likely) > 1 and not all(map(is_battery_voltage, likely)):
        raise _ambiguous(table, "more than one column could be the trace", [[c] for c in likely])
    if table.reading.load_ohm is not None:  # any that are left are supplies, and get a warning below
        likely = likely[:1]
    if len(likely) != 1 or (is_temperature(likely[0]) and table.reading.unit is None):
        raise _ambiguous(table, "no column is clearly light or power", [[c] for c in numeric])
    column, reading = likely[0], table.reading
    if is_battery_voltage(column):
        problem = f'"{column.label}" is a battery or supply voltage, not a harvest'
        if reading.load_ohm is None and not (reading.unit and len(numeric) == 1):
            raise _ambiguous(table, "no column is clearly light or power", [[c] for c in numeric])
    elif _is_consumed(column):
        problem = f'"{column.label}" may be a consumption, not a harvest'
        if len(numeric) > 1:
            raise _ambiguous(table, problem, [[c] for c in numeric])
    elif column.kind in ("W", "J") and is_other_flow(column):
        problem = f'"{column.label}" may flow to or from a battery or the grid, and not be the harvest'
    elif names.PEAK.search(column.words) and column.kind != "dBm":
        problem = f'"{column.label}" may be a peak or a rating, not the mean harvest'
    else:
        return likely
    warnings.append(f"{problem}. Set {reading.key_prefix}column to the harvest.")
    return likely


def is_battery_voltage(column: Column) -> bool:
    """A logger's own battery or supply, which is never suggested as the harvest."""
    is_other = names.LIGHT_OR_POWER.search(column.words) or re.search("curr", column.words)
    is_voltage = column.kind == "V" or (column.kind in (None, "s") and not is_other)  # "Min" is no minute
    return is_voltage and bool(
        names.BATTERY.search(column.words)
        or (
            names.SUPPLY.search(column.words)
            and column.kind == "V"
            and not names.HARVEST.search(column.words)
        )
    )


def _ambiguous(table: Table, problem: str, choices: list[list[Column]]) -> InputError:
    choices = [choice for choice in choices if not is_battery_voltage(choice[0])]
    choices = [choice for choice in choices if not is_temperature(choice[0])]
    if not choices:
        return InputError(
            "it holds only a battery or supply voltage, or a temperature. Give a file of light or harvested "
            "power."
        )
    labels = [" + ".join(column.label for column in choice) for choice in choices]
    if len(set(labels)) < len(labels):
        labels = [str(choice[0].index + 1) for choice in choices]
    key = table.reading.key_prefix
    advice = f"Set {key}column to the name or number of one of {listed(labels)}."
    if may_be_one_column(table.layout):
        advice += f' If each line is one number, set {key}decimal to ",".'
    return InputError(f"{problem}. {advice}")


def is_tilted(column: Column, fmt: Format) -> bool:
    return column.kind in SUNLIGHT and (column.named(fmt.tilted) or bool(names.TILTED.search(column.words)))


def light_parts(columns: list[Column], total: Column) -> list[Column]:
    """The direct and the diffuse light, where the file has both beside a global value."""
    if total.kind not in SUNLIGHT or names.NOT_THE_LIGHT.search(total.words):
        return []
    alike = [column for column in columns if column.kind in SUNLIGHT and not column.ambiguous]
    parts = [next((c for c in alike if part.search(c.words)), None) for part in (names.DIRECT, names.DIFFUSE)]
    return [part for part in parts if part] if all(parts) else []


def _is_consumed(column: Column) -> bool:
    """Whether a power or energy is a load's. Volts and amps on a load do measure a harvester."""
    is_grid_meter = column.kind == "J" and names.GRID.search(column.words)
    return column.kind in ("W", "J") and bool(is_grid_meter or names.CONSUMED.search(column.words))


def _numeric(table: Table, columns: list[Column]) -> list[Column]:
    """The columns of numbers, without row counters and durations."""
    numeric = [
        c for c in columns if table.kind(c.index) == NUMBER or (table.kind(c.index) == BLANK and c.kind)
    ]
    numeric = [c for c in numeric if not (table.layout.names and names.COUNTER.fullmatch(c.words))]
    if not numeric:
        raise InputError("it has no column of numbers beside the time: every value is missing, NaN or text.")
    return [c for c in numeric if not (c.kind == "s" and names.is_time_name(c.label))] or numeric


def _likely(table: Table, columns: list[Column]) -> list[Column]:
    """The best candidates: light or power, else a current, an energy, a signal strength or a voltage."""
    reading = table.reading
    signals = [c for c in columns if c.kind == "dBm" or names.SIGNAL.search(c.field)]
    signals = [column for column in signals if column.field == "rssi"] or signals
    given = parse_unit(given_unit(reading.unit or "")[0])
    if reading.key_prefix == "channel." or (given and given.kind == "dBm"):
        return signals
    columns = [column for column in columns if not names.NOT_THE_LIGHT.search(column.words)]
    currents, voltages = ([column for column in columns if column.kind == kind] for kind in "AV")
    voltages = [column for column in voltages if not is_battery_voltage(column)] or voltages
    if given and (alike := [column for column in columns if column.kind == given.kind]):
        return voltages if given.kind == "V" else _without_other_flows(alike)
    if reading.voltage_v is not None or reading.load_ohm is not None:
        return currents if reading.load_ohm is None else voltages or currents
    harvests = _without_other_flows(
        [
            column
            for column in columns
            if column.kind in (*SUNLIGHT, "lx", "W", "J")
            or (not column.kind and names.LIGHT_OR_POWER.search(column.words))
        ]
    )
    energies = [column for column in harvests if column.kind == "J"]
    rates = [column for column in harvests if column.kind != "J"]
    if any(column.kind in SUNLIGHT for column in rates):  # a stated unit counts for more than a name
        rates = [column for column in rates if column.kind or names.GLOBAL.search(column.words)]
    if all(column.kind in SUNLIGHT for column in rates):
        flat = [c for c in rates if names.GLOBAL.search(c.words) and not names.TILTED.search(c.words)]
        rates = flat or rates
    return rates or currents or energies or signals or voltages


def _without_other_flows(columns: list[Column]) -> list[Column]:
    """Without what goes to a load, the grid or a battery, if any other column is left."""
    return [column for column in columns if not is_other_flow(column)] or columns
