"""What kept energy is worth by one row of a table: a price for each cell of the battery's range.

Levels are given as changes from the present one, which a 32-bit float holds far more finely.
"""

from math import exp

from .table_row import CELLS, HARVEST_DOUBT, KNOTS_J, LOG_PRICE, LOG_PRICE_STEP, PRICES_AT, SPEND_DOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.observation import Node, Observation

    Row = tuple[int, float, float]  # where its prices begin, the present level, and the haste

ENDLESS_J = 1e30


def row_of(now: "Observation", node: "Node", situation: int) -> "Row":
    numbers = node.numbers
    return int(numbers[PRICES_AT]) + situation * int(numbers[CELLS]), now.battery_j, haste(now, node)


def haste(now: "Observation", node: "Node") -> float:
    """What to add to 1/price, so that the store is spread over the last frames of a run."""
    spend_down: float = node.numbers[SPEND_DOWN]
    return spend_down * max(now.battery_j - node.floor_j, 0.0) / now.frames_left if spend_down else 0.0


def lowest_change_j(now: "Observation", node: "Node") -> float:
    """Leaves the floor even if the harvest has been read too high."""
    doubted_j: float = node.numbers[HARVEST_DOUBT] * now.harvest_w * node.frame_s
    return min(node.floor_j + doubted_j, node.capacity_j) - now.battery_j


def cell_at(node: "Node", row: "Row", change_j: float) -> "tuple[float, float, float]":
    """The price in the cell that a change ends in, and the changes at the cell's bottom and top."""
    numbers = node.numbers
    prices_at, battery_j, hurry = row
    low = first = KNOTS_J
    high = last = KNOTS_J + int(numbers[CELLS])
    while high - low > 1:
        middle = (low + high) >> 1
        if numbers[middle] - battery_j <= change_j:
            low = middle
        else:
            high = middle
    code = float(node.table[prices_at + low - first])
    price = exp(numbers[LOG_PRICE] + code * numbers[LOG_PRICE_STEP]) if code > 0.0 else 0.0
    return (
        price / (1.0 + price * hurry),
        numbers[low] - battery_j if low > first else -ENDLESS_J,
        numbers[high] - battery_j if high < last else ENDLESS_J,
    )


def worth(node: "Node", row: "Row", low_j: float, high_j: float) -> float:
    """The score still to be had from the energy between two changes."""
    total = 0.0
    while low_j < high_j and low_j < ENDLESS_J:
        price, _, top_j = cell_at(node, row, low_j)
        total += price * (min(top_j, high_j) - low_j)
        low_j = top_j
    return total
