"""The value function in one row of a table: a marginal value (price) for each cell of the battery's range.

Levels are given as changes from the present one, which a 32-bit float holds far more finely.
"""

from math import exp

from .table_row import CELLS, HARVEST_MARGIN, KNOTS_J, LOG_PRICE, LOG_PRICE_STEP, PRICES_AT, SPEND_DOWN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.observation import Node, Observation

    Row = tuple[int, float, float]  # where its prices begin, the present level, and the spend-down term

ENDLESS_J = 1e30


def row_of(now: "Observation", node: "Node", exogenous_state: int) -> "Row":
    numbers = node.numbers
    return (
        int(numbers[PRICES_AT]) + exogenous_state * int(numbers[CELLS]),
        now.battery_j,
        spend_down_term(now, node),
    )


def spend_down_term(now: "Observation", node: "Node") -> float:
    """What to add to 1/price, so that the store is spread over the last frames of a run."""
    factor: float = node.numbers[SPEND_DOWN]
    return factor * max(now.battery_j - node.floor_j, 0.0) / now.frames_left if factor else 0.0


def lowest_change_j(now: "Observation", node: "Node") -> float:
    """The lowest change that still leaves the floor if the harvest has been read too high."""
    margin_j: float = node.numbers[HARVEST_MARGIN] * now.harvest_w * node.frame_s
    return min(node.floor_j + margin_j, node.capacity_j) - now.battery_j


def cell_at(node: "Node", row: "Row", change_j: float) -> "tuple[float, float, float]":
    """The price in the cell that a change ends in, and the changes at the cell's bottom and top."""
    numbers = node.numbers
    prices_at, battery_j, spend_down = row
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
        price / (1.0 + price * spend_down),
        numbers[low] - battery_j if low > first else -ENDLESS_J,
        numbers[high] - battery_j if high < last else ENDLESS_J,
    )


def value_between(node: "Node", row: "Row", low_j: float, high_j: float) -> float:
    """The value of the energy between two changes: the integral of the price."""
    total = 0.0
    while low_j < high_j and low_j < ENDLESS_J:
        price, _, top_j = cell_at(node, row, low_j)
        total += price * (min(top_j, high_j) - low_j)
        low_j = top_j
    return total
