"""Writes and reads the table file, which README.md here describes."""

import math
import struct

import numpy as np

from ohmnode.mpy_port.checksum import crc32
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.mpy_port.policies.table_file import CHECKSUM_BYTES, HEAD_BYTES, MAGIC, VERSION, table_fault
from ohmnode.sim.planning.dp.solution import Solution
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError

HEAD = struct.Struct("<4sHHH")
NUMBER = np.dtype("<f4")
TOP_CODE = 255


def pack(solution: Solution, levels_per_cell: int) -> bytes:
    prices = concave_prices(solution.levels_j, solution.value_function, levels_per_cell)
    knots_j = solution.levels_j[::levels_per_cell]
    return pack_prices(solution.numbers, knots_j, solution.edges, prices, solution.price_range)


def pack_prices(
    head: Floats, knots_j: Floats, edges: bytes, prices: Floats, price_range: tuple[float, float]
) -> bytes:
    """`prices` are by exogenous state and cell. Those under the range become none."""
    lowest, highest = price_range
    useful = prices[prices > lowest]
    if len(useful):
        lowest, highest = min(useful.min(), highest), min(useful.max(), highest)
    step = max(math.log(highest / lowest), 1e-3) / (TOP_CODE - 1)
    codes = np.rint(np.log(np.maximum(prices, lowest) / lowest) / step) + 1
    codes = np.minimum(codes, TOP_CODE) * (prices > price_range[0])

    numbers = np.concatenate([head, knots_j])
    numbers[at.CELLS] = len(knots_j) - 1
    numbers[at.EDGES_AT] = HEAD_BYTES + len(numbers) * NUMBER.itemsize
    numbers[at.PRICES_AT] = numbers[at.EDGES_AT] + len(edges)
    numbers[at.LOG_PRICE], numbers[at.LOG_PRICE_STEP] = math.log(lowest) - step, step
    return sealed(numbers, edges + codes.astype(np.uint8).tobytes())


def sealed(numbers: Floats, body: bytes) -> bytes:
    content = numbers.astype(NUMBER).tobytes() + body
    data = HEAD.pack(MAGIC, VERSION, HEAD_BYTES + len(content) + CHECKSUM_BYTES, len(numbers)) + content
    return data + crc32(data).to_bytes(CHECKSUM_BYTES, "little")


def concave_prices(levels_j: Floats, value_function: Floats, levels_per_cell: int) -> Floats:
    """The marginal value in each cell: the slope of the least concave majorant of each row of values."""
    # Over each step: the least, among starts below it, of the steepest chord to an end above it.
    slopes = np.full(value_function[:, 1:].shape, np.inf)
    for start in range(len(levels_j) - 1):
        chords = (value_function[:, start + 1 :] - value_function[:, start, None]) / (
            levels_j[start + 1 :] - levels_j[start]
        )
        steepest = np.maximum.accumulate(chords[:, ::-1], axis=1)[:, ::-1]
        np.minimum(slopes[:, start:], steepest, out=slopes[:, start:])
    gains = (slopes * np.diff(levels_j)).reshape(len(value_function), -1, levels_per_cell).sum(axis=2)
    prices: Floats = gains / np.diff(levels_j[::levels_per_cell])
    return prices


def numbers_of(data: bytes) -> Floats:
    """The numbers in a table file's header. Refuses a file whose numbers would index outside it."""
    if fault := table_fault(data) or _layout_fault(data):
        raise InputError(f"The table cannot be read: {fault}.")
    return _numbers(data)


def _numbers(data: bytes) -> Floats:
    """In today's layout. The offsets among them still count in the file as it is."""
    _, version, _, count = HEAD.unpack_from(data)
    with np.errstate(invalid="ignore"):
        numbers = np.frombuffer(data, NUMBER, count, HEAD_BYTES).astype(np.float64)
    return np.insert(numbers, at.FRESHNESS, np.zeros(_lacking(version)))


def _lacking(version: int) -> int:
    """How many of today's numbers a file of this version does not have."""
    return at.KNOTS_J - at.FRESHNESS if version == 1 else 0


def _layout_fault(data: bytes) -> str:
    _, version, _, count = HEAD.unpack_from(data)
    edges_at = HEAD_BYTES + count * NUMBER.itemsize
    if count + _lacking(version) < at.KNOTS_J + 2 or edges_at > len(data) - CHECKSUM_BYTES:
        return f"it cannot hold {count} numbers"
    numbers = _numbers(data)
    counts = numbers[: at.PRICES_AT + 1]
    if not np.isfinite(numbers).all() or ((counts < 0) | (counts > 2**30) | (counts % 1 > 0)).any():
        return "a number is not finite, or a count is not whole or out of range"
    times, per_doubling, last_row_frames, airs, recents, presents, cells, *offsets = map(int, counts)
    prices_at = edges_at + (1 if per_doubling else times) * airs * (recents * presents - 1)
    exogenous_count = times * airs * recents * presents
    size = prices_at + exogenous_count * cells + CHECKSUM_BYTES
    if not exogenous_count or (len(numbers), len(data), *offsets) != (
        at.KNOTS_J + cells + 1,
        size,
        edges_at,
        prices_at,
    ):
        return "its counts do not add up to its length"
    if numbers[at.BY_DATE] and (per_doubling or times < 2):
        return "it has no rows for the weeks"
    if airs > (1 if per_doubling or numbers[at.BY_DATE] else 1 + at.FRESHNESS - at.AIR_EDGES_C):
        return f"it has {airs} bins of air temperature"
    if per_doubling and at.countdown_row(numbers, max(last_row_frames - 1, 0)) >= times:
        return "it has too few rows for the frames left"
    if (np.diff(numbers[at.KNOTS_J :]) < 0).any():
        return "its levels do not rise"
    if max(abs(numbers[at.LOG_PRICE] + code * numbers[at.LOG_PRICE_STEP]) for code in (0, TOP_CODE)) > 80:
        return "its prices do not fit a 32-bit float"
    if min(numbers[at.SPEND_DOWN], numbers[at.HARVEST_MARGIN], numbers[at.RECENT_BLOCKS]) < 0:
        return "a rate is negative"
    return ""
