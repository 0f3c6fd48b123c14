"""The rest voltage at a level. Looking it up was a third of the solver's time, so the last piece is kept."""

from math import sqrt

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.storage import LEAST_V, CurvePiece, Storage, knot_j


def voltage_on_curve_v(storage: Storage, piece: CurvePiece, level_j: float) -> float:
    if not piece.low_j <= level_j <= piece.high_j:
        _find(storage, piece, level_j)
    return voltage_on_piece_v(piece, level_j)


def voltage_on_piece_v(piece: CurvePiece, level_j: float) -> float:
    above_j = level_j - piece.low_j
    return sqrt(max(piece.square + above_j * (piece.slope + above_j * piece.bend), LEAST_V * LEAST_V))


def _find(storage: Storage, piece: CurvePiece, level_j: float) -> None:
    """Between two knots the voltage's square is a parabola in the level, for every kind of store."""
    if not storage.voltage_varies:
        piece.low_j, piece.high_j = 0.0, storage.capacity_j
        piece.square = storage.voltage_v * storage.voltage_v
        return
    step = 1
    while step < len(storage.ocv_v) - 1 and knot_j(storage, step) < level_j:
        step += 1
    piece.low_j, piece.high_j = knot_j(storage, step - 1), knot_j(storage, step)
    span_j = piece.high_j - piece.low_j
    low_v, high_v = voltage_at(storage, piece.low_j), voltage_at(storage, piece.high_j)
    is_linear = storage.capacitance_f == 0.0 and len(storage.ocv_j) == 0  # else its square is
    piece.square, piece.bend = low_v * low_v, ((high_v - low_v) / span_j) ** 2 if is_linear else 0.0
    piece.slope = (high_v - low_v) * (high_v + low_v) / span_j - piece.bend * span_j
