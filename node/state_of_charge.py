"""Between a store's level in joules, its charge, and the share of it that people quote."""

from itertools import pairwise

from ohmnode.mpy_port.model.battery import voltage_at
from ohmnode.node.storage import Storage, knot_j


def charge_c(storage: Storage, level_j: float) -> float:
    """The charge above empty, in a new store."""
    knots_j = [knot_j(storage, step) for step in range(max(len(storage.ocv_v), 2))]
    return sum(
        2.0 * (high_j - low_j) / (voltage_at(storage, low_j) + voltage_at(storage, high_j))
        for low_j, high_j in pairwise(min(each, level_j) for each in knots_j)
        if high_j > low_j
    )


def share_at(storage: Storage, level_j: float) -> float:
    """A share of the charge for a cell whose capacity was given as a charge, and else of the energy."""
    if storage.ocv_j:
        return charge_c(storage, level_j) / charge_c(storage, storage.capacity_j)
    return level_j / storage.capacity_j if storage.capacity_j else 0.0


def level_at_share(storage: Storage, share: float) -> float:
    """The inverse of `share_at`."""
    if not storage.ocv_j or share >= 1.0:
        return share * storage.capacity_j
    position = share * (len(storage.ocv_v) - 1)
    step = int(position)
    low_v, high_v = storage.ocv_v[step : step + 2]
    low_j, high_j = storage.ocv_j[step : step + 2]
    reached_v = low_v + (high_v - low_v) * (position - step)
    return low_j + (high_j - low_j) * (position - step) * (low_v + reached_v) / (low_v + high_v)
