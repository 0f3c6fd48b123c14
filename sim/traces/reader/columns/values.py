"""Converts a column's numbers to irradiance, lux, watts or dBm."""

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.cells.units import SUNLIGHT
from ohmnode.sim.traces.reader.columns.column import Column
from ohmnode.sim.traces.trace import Unit

MIN_LUX_PER_W_M2 = 10.0  # daylight has about 110
PLAIN_DAYLIGHT_W_M2 = 50.0


def in_whole_lux(lux: Floats, irradiance: Floats, label: str, warnings: list[str]) -> Floats:
    """TMY3 files give some or all of their months in hundreds of lux, under a header that says lux."""
    in_hundreds = (lux > 0) & (lux < MIN_LUX_PER_W_M2 * irradiance) & (irradiance < 9999)
    if (in_hundreds & (irradiance > PLAIN_DAYLIGHT_W_M2)).sum() < 2:
        return lux
    warnings.append(
        f'{int(in_hundreds.sum()):,} values of "{label}" are a hundredth of what the irradiance beside them '
        "gives, and were read as hundreds of lux."
    )
    return np.where(in_hundreds, 100 * lux, lux)


def converted(
    values: Floats, column: Column, seconds: Floats | float, volts: Floats | None, reading: Reading
) -> tuple[Floats, Unit]:
    """`seconds` is the time over which each value was summed, if it is an energy."""
    assert column.parsed_unit is not None
    kind, scale = column.parsed_unit
    values = values * scale
    if kind in ("A", "V"):
        return _electrical_w(values, column, volts, reading), "W"
    for key, given in (("load", reading.load_ohm), ("voltage", reading.voltage_v)):
        if given is not None:
            raise InputError(
                f'"{column.label}" is in {column.unit}, so {reading.key_prefix}{key} does not apply: it is '
                "for volts or amps. Leave it out."
            )
    if kind in ("J", "J/m2"):
        values = values / seconds
    if kind in SUNLIGHT:
        return values.clip(0), "W/m2"  # a pyranometer reads a little below zero at night
    if kind == "lx":
        return values.clip(0), "lx"
    return values, "dBm" if kind == "dBm" else "W"


def _electrical_w(values: Floats, column: Column, volts: Floats | None, reading: Reading) -> Floats:
    load, voltage = reading.key_prefix + "load", reading.key_prefix + "voltage"
    if reading.load_ohm is not None and reading.voltage_v is not None:
        raise InputError(f"{load} and {voltage} each turn it into power. Keep one of them.")
    if column.kind == "V":
        if reading.load_ohm is None:
            raise InputError(
                f'"{column.label}" is a voltage. Set {load} to the resistance that it was measured across, '
                'such as "30 kohm". If it is the logger\'s own supply, it is no harvest.'
            )
        return values**2 / reading.load_ohm
    if reading.load_ohm is not None:
        return values**2 * reading.load_ohm
    if reading.voltage_v is not None:
        return values * reading.voltage_v
    if volts is None:
        drawn = " If it is what a node draws, add --profile." if reading.key_prefix == "--" else ""
        raise InputError(
            f'"{column.label}" is a current. Set {voltage} to the voltage that it flowed at, such as "3.3 '
            'V", '
            f"or {load} to the resistance that it flowed through.{drawn}"
        )
    return values * volts
