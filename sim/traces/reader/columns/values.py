"""From a column's numbers to irradiance, lux, watts or dBm."""

import re

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.traces.options import Reading
from ohmnode.sim.traces.reader.columns.measures import SUNLIGHT
from ohmnode.sim.traces.reader.columns.selection import Column
from ohmnode.sim.traces.trace import Unit

LOW_CODES = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.9,
    -999.99,
    -6999,
    -7999,
    -8888,
    -9900,
    -9999,
    -9999.9,
    -9999.99,
    -32768,
    -99999,
    -999999,
    -(2**31),
)
HIGH_CODES = (6999, 7999, 9999, 9999.9, 32767, 99999, 99999.9, 999999, 2**16 - 1, 2**31 - 1, 2**32 - 1)
NO_PACKET_CODES = (-128, -127, -1, 0, 99, 100, 127)
CODE_DISTANCE_DB = 25.0
WEAKEST_DBM = -200.0
MOST_ERROR_CODES = 3
LEAST_LUX_PER_W_M2 = 10.0  # daylight has about 110
PLAIN_DAYLIGHT_W_M2 = 50.0
LARGEST = 1e30  # instruments write 9.9e37 for "over range"


def without_codes(values: Floats, kind: str | None) -> Floats:
    """With NaN for -999 and its kin."""
    if kind == "dBm":
        return _without_lost_packets(values)
    coded = (values > LARGEST) | (values < -LARGEST)
    for codes, sign in ((LOW_CODES, -1), (HIGH_CODES, 1)):
        far = np.flatnonzero(values >= codes[0] if sign > 0 else values <= codes[0])
        is_code = np.isin(values[far], codes)
        if is_code.any():
            # 9999 lux is a reading if others come near it.
            rest = sign * np.delete(values, far[is_code])
            reach = np.nanmax(rest[rest < LARGEST], initial=0.0)
            sure = sign < 0 and kind in (*SUNLIGHT, "lx")
            coded[far[is_code]] |= sure | (sign * values[far[is_code]] > 1.5 * reach)
    if kind == "lx":  # drivers return -1 or -2 for a failed reading; an offset at night wanders
        below = np.unique(values[(values < 0) & ~coded])
        if len(below) <= MOST_ERROR_CODES and (below % 1 == 0).all():
            coded |= values < 0
    return np.where(coded, np.nan, values) if coded.any() else values


def in_whole_lux(lux: Floats, irradiance: Floats, label: str, notes: list[str]) -> Floats:
    """TMY3 files give some or all of their months in hundreds of lux, under a header that says lux."""
    in_hundreds = (lux > 0) & (lux < LEAST_LUX_PER_W_M2 * irradiance) & (irradiance < 9999)
    if (in_hundreds & (irradiance > PLAIN_DAYLIGHT_W_M2)).sum() < 2:
        return lux
    notes.append(
        f'{int(in_hundreds.sum()):,} values of "{label}" are a hundredth of what the irradiance beside them '
        "gives, and were read as hundreds of lux."
    )
    return np.where(in_hundreds, 100 * lux, lux)


def _without_lost_packets(levels_dbm: Floats) -> Floats:
    """A radio that heard nothing reports 0 or an end of its byte, far from all that it did hear."""
    levels_dbm = np.where(np.abs(levels_dbm) < -WEAKEST_DBM, levels_dbm, np.nan)
    suspect = np.isin(levels_dbm, NO_PACKET_CODES)
    heard = levels_dbm[~suspect & np.isfinite(levels_dbm)]
    if not len(heard):
        return levels_dbm
    far = (levels_dbm < heard.min() - CODE_DISTANCE_DB) | (levels_dbm > heard.max() + CODE_DISTANCE_DB)
    return np.where(suspect & far, np.nan, levels_dbm)


def converted(
    values: Floats, column: Column, seconds: Floats | float, volts: Floats | None, reading: Reading
) -> tuple[Floats, Unit]:
    """`seconds` is the time over which each value was summed, if it is an energy."""
    assert column.measure is not None
    kind, scale = column.measure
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
        _refuse_running_total(values, column, reading)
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
                'such as "30 kohm".'
            )
        return values**2 / reading.load_ohm
    if reading.load_ohm is not None:
        return values**2 * reading.load_ohm
    if reading.voltage_v is not None:
        return values * reading.voltage_v
    if volts is None:
        raise InputError(
            f'"{column.label}" is a current. Set {voltage} to the voltage that it flowed at, such as "3.3 '
            'V", '
            f"or {load} to the resistance that it flowed through."
        )
    return values * volts


def _refuse_running_total(values: Floats, column: Column, reading: Reading) -> None:
    changes = np.diff(values[np.isfinite(values)])
    rises, falls = int((changes > 0).sum()), int((changes < 0).sum())
    if re.search("accum|cumul", column.words) or rises > 8 * (falls + 1):
        raise InputError(
            f'"{column.label}" is a running total, not the energy of each interval. Set '
            f"{reading.key_prefix}column to a column of power or irradiance."
        )
