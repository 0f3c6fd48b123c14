"""What `[harvest]` and `[channel]` share: the keys that say how a trace file is read."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ohmnode.sim.scenario.fields import (
    Choice,
    Field,
    NameOrNumber,
    Text,
)
from ohmnode.sim.scenario.keys import TIME, Key
from ohmnode.sim.scenario.values import Values
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.steps import Steps


def reading_keys(table: str, needs: tuple[str, ...]) -> dict[str, Key]:
    """What settles how any trace file is read."""
    fields: dict[str, tuple[Field, str]] = {
        "column": (NameOrNumber(), "The file's column, as `ohmnode trace --column` takes it"),
        "unit": (Text("a unit"), "That column's unit"),
        "step": (TIME, "The time between rows, for a file without time stamps"),
        "dates": (Choice(("day-first", "month-first")), "The order in a date such as 01/02/2024"),
        "decimal": (Choice((".", ",")), "The file's decimal mark"),
        "stamps": (Choice(("start", "middle", "end")), "Where in its interval a row's time stamp lies"),
        "timezone": (Text("a time zone"), 'For stamps that carry none: `"Europe/Berlin"` or `"+01:00"`'),
    }
    return {f"{table}.{name}": Key(*entry, None, "detected", needs) for name, entry in fields.items()}


def reading_options(values: Values, table: str) -> Reading:
    return Reading(
        column=values[f"{table}.column"],
        unit=values[f"{table}.unit"],
        step_s=values.optional(f"{table}.step"),
        load_ohm=values.optional(f"{table}.load"),
        voltage_v=values.optional(f"{table}.voltage"),
        dates=values[f"{table}.dates"],
        decimal=values[f"{table}.decimal"],
        stamps=values[f"{table}.stamps"],
        latitude=values.optional(f"{table}.latitude"),
        longitude=values.optional(f"{table}.longitude"),
        timezone=values[f"{table}.timezone"],
        air_column=values["harvest.air_column"] if table == "harvest" else None,
        air_unit=values["harvest.air_unit"] if table == "harvest" else None,
        key_prefix=f"{table}.",
    )


@contextmanager
def naming_the_key(values: Values, key: str) -> Iterator[None]:
    """Says which scenario and key a trace's fault came through."""
    try:
        yield
    except InputError as error:
        names_a_key = str(error).startswith(("harvest.", "channel.")) and key != "harvest.train"
        raise InputError(f"{values.name}: {'' if names_a_key else f'{key}: '}{error}") from None


def each_frame(numbers: list[float], values: Values) -> Steps:
    return Steps(np.arange(len(numbers) + 1, dtype=np.float64) * values.si("frame.length"), np.array(numbers))
