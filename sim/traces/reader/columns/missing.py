"""Recognises the numbers that stand for a missing value, such as -999."""

import numpy as np

from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.traces.reader.cells.units import SUNLIGHT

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
MAX_ERROR_CODES = 3
LARGEST = 1e30  # instruments write 9.9e37 for "over range"


def mask_missing(values: Floats, kind: str | None) -> Floats:
    """Replaces the usual missing-value codes with NaN."""
    if kind == "dBm":
        return _mask_lost_packets(values)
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
        if len(below) <= MAX_ERROR_CODES and (below % 1 == 0).all():
            coded |= values < 0
    return np.where(coded, np.nan, values) if coded.any() else values


def _mask_lost_packets(levels_dbm: Floats) -> Floats:
    """A radio reports no packet as 0, 127 or -128, far from every real RSSI."""
    levels_dbm = np.where(np.abs(levels_dbm) < -WEAKEST_DBM, levels_dbm, np.nan)
    suspect = np.isin(levels_dbm, NO_PACKET_CODES)
    heard = levels_dbm[~suspect & np.isfinite(levels_dbm)]
    if not len(heard):
        return levels_dbm
    far = (levels_dbm < heard.min() - CODE_DISTANCE_DB) | (levels_dbm > heard.max() + CODE_DISTANCE_DB)
    return np.where(suspect & far, np.nan, levels_dbm)
