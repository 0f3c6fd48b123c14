"""The planner for `table`, and a table's prices in a form that can be plotted."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ohmnode.mpy_port.model.observation import Node, Observation
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.mpy_port.policies.table import age_saved, table
from ohmnode.mpy_port.policies.table_value import row_of, value_between
from ohmnode.sim.model.policy_view import changed
from ohmnode.sim.planning.dp.brownout_cost import staying_up
from ohmnode.sim.planning.dp.freshness import whole_interval
from ohmnode.sim.planning.dp.seasonal import SEASONAL_LEVELS_PER_CELL, goes_by_date, seasonal_table
from ohmnode.sim.planning.dp.solution import countdown_rows, solve
from ohmnode.sim.planning.dp.table_packing import numbers_of, pack
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.progress import Progress


def plan_table(scenario: Scenario, progress: Progress) -> Policy:
    if goes_by_date(scenario):
        return by_date(scenario, progress, SEASONAL_LEVELS_PER_CELL)
    return staying_up("table", scenario, lambda factor: _planned(scenario, progress, factor))


def _planned(scenario: Scenario, progress: Progress, cost_factor: float) -> Policy:
    solution = solve(scenario, progress, for_board=True, cost_factor=cost_factor)
    return table_policy(solution.node, pack(solution, solution.levels_per_cell))


def by_date(scenario: Scenario, progress: Progress, levels_per_cell: int) -> Policy:
    def planned(cost_factor: float) -> Policy:
        node, data, warnings = seasonal_table(scenario, progress, levels_per_cell, cost_factor)
        return replace(table_policy(node, data), warnings=warnings)

    return staying_up(f"by date, {levels_per_cell}", scenario, planned)


def table_policy(node: Node, data: bytes) -> Policy:
    return Policy(
        decide=table,
        node=with_table(node, data),
        learns=True,
        table_bytes=len(data),
        future_value=future_value,
    )


def with_table(node: Node, data: bytes) -> Node:
    return changed(node, numbers=numbers_of(data), table=np.frombuffer(data, np.uint8))


def future_value(now: Observation, node: Node, memory: Any, change_j: float) -> float:
    """The value function after a change of `change_j`, less its value at the present level.

    For freshness it is scaled so that a packet gains its chance of arriving, as it does in a frame's score.
    """
    row = row_of(now, node, at.exogenous_state(now, node, memory))
    value = value_between(node, row, 0.0, change_j) - value_between(node, row, change_j, 0.0)
    if node.numbers[at.FRESHNESS] and node.choices:
        value *= node.choices[0].chance / age_saved(now, node)
    return value


@dataclass(frozen=True, kw_only=True)
class TablePrices:
    """The price of a kept joule over the clock and the battery level, in one to three kinds of weather.

    A price is the marginal value of stored energy. A frame spends until one more joule would add less than
    the price to its score. 0 means "spend it all".
    """

    clock_edges: Floats  # hours of the day, days of the year or frames left; one more than the columns
    clock_label: str
    level_edges_j: Floats  # one more than the cells, from the floor to the capacity; not evenly spaced
    prices: dict[str, Floats]  # by the weather's title, leanest first; each by cell, then column
    price_label: str
    is_interval: bool  # for freshness, each price is given as the minutes between packets that it leads to


def table_prices(policy: Policy, scenario: Scenario) -> TablePrices:
    """What a planned `table` holds, at a middling present harvest."""
    numbers = np.asarray(policy.node.numbers)
    shape = numbers[[at.TIMES, at.AIRS, at.RECENTS, at.PRESENTS, at.CELLS]].astype(int)
    times, airs, recents, presents, _ = shape
    codes = np.asarray(policy.node.table)[int(numbers[at.PRICES_AT]) :][: shape.prod()].reshape(shape)
    prices = np.exp(numbers[at.LOG_PRICE] + codes * numbers[at.LOG_PRICE_STEP]) * (codes > 0)

    if per_doubling := int(numbers[at.PER_DOUBLING]):
        rows = countdown_rows(per_doubling, scenario.frames)
        prices = prices[: len(rows)]
        clock_edges = np.array([1.0, *(row.stop + 1.0 for row in rows[: len(prices)])])
        clock_label = "Frames left" + (" (the last column serves for more)" if times < len(rows) else "")
        kinds = {"Any weather" if presents == 1 else "Middling harvest": (0, 0)}
    elif numbers[at.BY_DATE]:
        prices, clock_edges, clock_label = prices[:-1], np.linspace(0.0, 366.0, times), "Date"
        kinds = {
            "After dark days, as under snow": (0, 0),
            "After usual days": (0, recents // 2),
            "After bright days": (0, recents - 1),
        }
    else:
        clock_edges, clock_label = np.linspace(0.0, 24.0, times + 1), "Time of day (h)"
        cold, mild = (", in frost", ", mild air") if airs > 1 else ("", "")
        kinds = {
            f"After the darkest days{cold}": (min(1, airs - 1), 0),
            f"After middling days{mild}": (max(airs - 2, 0), recents // 2),
            f"After the brightest days{mild and ', warm air'}": (airs - 1, recents - 1),
        }
    price_label = f"Price of a kept joule ({scenario.score_unit} in one frame)"
    if is_interval := bool(numbers[at.FRESHNESS] and policy.node.choices):
        packet_j = min(each.power_w * each.busy_s for each in policy.node.choices)
        prices = whole_interval(prices * packet_j) * policy.node.frame_s / 60
        price_label = "Minutes between reports"
    return TablePrices(
        is_interval=is_interval,
        clock_edges=clock_edges,
        clock_label=clock_label,
        level_edges_j=numbers[at.KNOTS_J :],
        prices={title: prices[:, air, recent, presents // 2].T for title, (air, recent) in kinds.items()},
        price_label=price_label,
    )
