"""The table for a store that holds weeks: its rows are the weeks of the year, by the last days' harvest.

It goes backwards through many stressed copies of the training years, a day at a time. On each day, the
copies that look alike to the node all spend what is best for them on average, and each is then valued along
its own weather. Snow may cover the panel on any day.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Node
from ohmnode.mpy_port.policies import table_row as at
from ohmnode.sim.inputs.weather import Weather, dates_of
from ohmnode.sim.model.policy_view import mild_air_c, node_of
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.dp.sensing import harvest_margin, with_sensor_margins
from ohmnode.sim.planning.dp.solution import set_recent_mean
from ohmnode.sim.planning.dp.spending import Spending, lowest_sending_j, spending_of
from ohmnode.sim.planning.dp.stressed_years import (
    AS_IT_WAS,
    YEAR_DAYS,
    Years,
    copies_of,
    stressed_years,
)
from ohmnode.sim.planning.dp.table_packing import concave_prices, pack_prices
from ohmnode.sim.planning.dp.transitions import quiet_change_j
from ohmnode.sim.planning.dp.weather_model import Bins, Edges, edges_of
from ohmnode.sim.planning.training import mean_harvest_w
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.cache import Arrays, cached
from ohmnode.sim.support.progress import Progress

LEAST_TRAINING_DAYS = 90
LEAST_STORE_DAYS, LEAST_STORE_FRAMES = 7.0, 20.0
WEEKS, CELLS, SEASONAL_LEVELS_PER_CELL = 52, 40, 3
DARK_SHARE = 0.3  # of a week's usual harvest: under it, the panel may be covered
RECENT_SHARES = (0.2, 0.45, 0.75)
LAPS = 2
SNOW_A_YEAR, SNOW_DAYS = 0.1, 7.0  # spells, and their mean length
FASTEST_DAYS = 3.0  # whatever its income, a day spends no more than the store over this
GRID_POWER = 1.5
MOST_MISSING_DAYS = 7
LEAN_YEAR = (
    "The plan learnt from part of a year, and takes the rest to be like its first and last days. Those are "
    "short of energy, so it saves more than it may need to. Give harvest.train a whole year."
)


def goes_by_date(scenario: Scenario) -> bool:
    """Whether the seasons matter more than the time of day, and the training weather shows them."""
    model = model_of(scenario)
    traces = _dated(scenario.training_traces)
    if not (scenario.rules.seasons and model.has_packets and model.rechargeable and traces):
        return False
    node = node_of(scenario)
    if not (node.choices and (mean_w := mean_harvest_w(scenario)) > 0.0):
        return False
    dark_j = model.wake_j - quiet_change_j(node, 0.0, mild_air_c(node), 0.5 * model.full_j)
    packets = 1 if scenario.rules.freshness else node.choices[0].most_packets
    most_j = dark_j + packets * node.choices[0].power_w * node.choices[0].busy_s
    frame_j = min(most_j, max(0.5 * mean_w * model.frame_s, dark_j))  # that it can use, or can get
    frames = max(LEAST_STORE_DAYS * DAY_S / model.frame_s, LEAST_STORE_FRAMES)
    return model.full_j - node.floor_j >= frames * frame_j


def _dated(traces: Sequence[Weather]) -> list[Weather]:
    return [each for each in traces if each.start and each.frames(DAY_S) >= LEAST_TRAINING_DAYS]


def reads_date(policy: Policy) -> bool:
    return bool(policy.table_bytes and policy.node.numbers[at.BY_DATE])


def missing_season_notes(policy: Policy) -> list[str]:
    """For a table by the date whose training weather lacks over a week of the year."""
    if (
        not reads_date(policy)
        or (days := len(dates_of(_dated(policy.training)))) >= YEAR_DAYS - MOST_MISSING_DAYS
    ):
        return []
    return [
        f"`{policy.name}` learnt from {days} days of the year. On the others it saves as if its date were "
        "lost. For a node that runs all year, give harvest.train a whole year."
    ]


def seasonal_table(
    scenario: Scenario, progress: Progress, levels_per_cell: int, cost_factor: float = 1.0
) -> tuple[Node, bytes, tuple[str, ...]]:
    """The node to plan for, its table file, and any warning. `cost_factor` scales a brown-out's cost."""
    model = model_of(scenario)
    node = with_sensor_margins(scenario, 0.0)
    spending = spending_of(scenario, node, model)
    spending = spending._replace(outage_cost=cost_factor * spending.outage_cost)
    grid = _Grid(lowest_sending_j(scenario, node, model), model.full_j)

    def solved() -> Arrays:
        years = stressed_years(_dated(scenario.training_traces), node, model)
        unknown_j = years.gains_j[AS_IT_WAS].reshape(-1, YEAR_DAYS)[:, years.is_known == 0]
        is_lean = unknown_j.shape[1] > MOST_MISSING_DAYS and unknown_j.mean() < spending.spends_j[-1]
        return _solved(years, spending, grid, progress) | {"is_lean": np.array(is_lean)}

    key = model, _dated(scenario.training_traces), spending, grid, node.floor_j
    arrays = cached("seasons", key, solved)
    values = arrays["values"]
    prices = concave_prices(grid.levels_j, values.reshape(-1, values.shape[-1]), levels_per_cell)
    prices = prices.reshape(WEEKS, len(RECENT_SHARES) + 2, -1)
    prices = _with_lost_date(prices, arrays["overlaps"], arrays["is_known"])
    knots_j = grid.levels_j[::levels_per_cell]
    most_j = _most_spend_j(spending, 0.5 * (knots_j[1:] + knots_j[:-1]) - knots_j[0], arrays["incomes_j"])
    prices = np.maximum(prices, spending.price_at(most_j))

    head = np.zeros(at.KNOTS_J)
    head[[at.TIMES, at.AIRS, at.RECENTS, at.PRESENTS]] = len(prices), 1, prices.shape[1], 1
    head[[at.BY_DATE, at.FRESHNESS, at.NOON_S]] = 1.0, scenario.rules.freshness, -1.0
    head[at.RECENT_UNIT_W], head[at.HARVEST_MARGIN] = arrays["unit_w"], harvest_margin(model)
    set_recent_mean(head, model)
    data = pack_prices(head, knots_j, arrays["edges"].tobytes(), prices, spending.price_range)
    return node, data, (LEAN_YEAR,) if arrays["is_lean"] else ()


def _most_spend_j(spending: Spending, above_floor_j: Floats, incomes_j: Floats) -> Floats:
    """What a day may spend whatever the prices say, by income and level, so that the last goes slowly."""
    return np.minimum(incomes_j[..., None] + above_floor_j / spending.slow_days, above_floor_j / FASTEST_DAYS)


@dataclass(frozen=True)
class _Grid:
    """The store's levels, closer together near the floor."""

    floor_j: float
    full_j: float

    @property
    def levels_j(self) -> Floats:
        shares = np.linspace(0.0, 1.0, CELLS * SEASONAL_LEVELS_PER_CELL + 1) ** GRID_POWER
        return self.floor_j + (self.full_j - self.floor_j) * shares

    def places(self, levels_j: Floats) -> tuple[Bins, Floats]:
        """The step that each level is in, and how far along it."""
        grid_j = self.levels_j
        levels_j = np.clip(levels_j, self.floor_j, self.full_j)
        shares = ((levels_j - self.floor_j) / (self.full_j - self.floor_j)) ** (1.0 / GRID_POWER)
        below = np.minimum((shares * (len(grid_j) - 1)).astype(np.intp), len(grid_j) - 2)
        return below, (levels_j - grid_j[below]) / np.diff(grid_j)[below]


def _between(values: Floats, below: Bins, along: Floats) -> Floats:
    """Each row of `values` at places of its own."""
    below = below + np.arange(len(values))[:, None] * values.shape[1]
    low = values.take(below)
    interpolated: Floats = low + along * (values.take(below + 1) - low)
    return interpolated


def _solved(years: Years, spending: Spending, grid: _Grid, progress: Progress) -> Arrays:
    copies, levels_j = copies_of(years), grid.levels_j
    recents_w = np.array([copies.on(years.recent_w, day) for day in range(LAPS * YEAR_DAYS)])
    weeks = np.arange(LAPS * YEAR_DAYS) % YEAR_DAYS * WEEKS // 366
    edges = _recent_edges(recents_w, weeks)
    bins = (recents_w[..., None] > edges.powers_w[weeks][:, None]).sum(axis=2)
    count = edges.codes.shape[1] + 1

    # The snow is one more copy, which the node sees as the darkest kind of weather.
    falls, melts = SNOW_A_YEAR / YEAR_DAYS, 1.0 / SNOW_DAYS
    weights = np.append(copies.weights, falls / melts)
    above_j = levels_j - grid.floor_j
    incomes_j = years.income_j(np.pad(edges.powers_w, ((0, 0), (1, 0))))  # at the bottom of each bin
    most_j = np.minimum(
        np.maximum(_most_spend_j(spending, above_j, incomes_j), spending.spends_j[1]), above_j
    )
    below, along = grid.places(levels_j[:, None] - spending.spends_j)
    shortfall = spending.outage_cost / max(-years.dark_j, 1e-12 * grid.full_j)

    lasting = YEAR_DAYS * spending.score_at(above_j / YEAR_DAYS + max(float(years.gains_j.mean()), 0.0))
    values = np.tile(lasting, (len(weights), 1))
    sums, totals, each = (
        np.zeros((WEEKS, count, len(levels_j))),
        np.zeros((WEEKS, count)),
        np.arange(len(levels_j)),
    )
    for day in reversed(range(LAPS * YEAR_DAYS)):
        if day % 32 == 0:
            progress("Planning", 1.0 - day / (LAPS * YEAR_DAYS))
        clear, snowed = copies.weights @ values[:-1], values[-1].copy()
        values += falls * (snowed - values)
        values[-1] += melts * (clear - snowed)
        ends_j = levels_j + np.append(copies.on(years.gains_j, day), years.dark_j)[:, None]
        kept = _between(values, *grid.places(ends_j)) - shortfall * np.maximum(grid.floor_j - ends_j, 0.0)

        seen = np.append(bins[day], 0)
        members = (seen == np.arange(count)[:, None]) * weights + 1e-12
        mean = members @ kept / members.sum(axis=1, keepdims=True)
        scores = np.where(spending.spends_j <= most_j[weeks[day], ..., None], spending.scores, -np.inf)
        best = np.argmax(scores + mean[:, below] * (1.0 - along) + mean[:, below + 1] * along, axis=2)
        values = spending.scores[best][seen] + _between(
            kept, below[each, best][seen], along[each, best][seen]
        )
        values -= values[:, -1].mean()
        if day < YEAR_DAYS:
            sums[weeks[day]] += members @ values
            totals[weeks[day]] += members.sum(axis=1)
    progress("Planning", 1.0)

    # For a lost date: how often each week's bin holds a harvest of each bin of the whole year.
    undated = (recents_w[..., None] > edges.powers_w[WEEKS]).sum(axis=2)
    pairs = (undated * WEEKS + weeks[:, None]) * count + bins
    overlaps = np.bincount(pairs.ravel(), minlength=count * WEEKS * count).reshape(count, WEEKS, count)
    return {
        "values": sums / totals[..., None],
        "incomes_j": incomes_j,
        "edges": edges.codes,
        "unit_w": np.array(edges.unit_w),
        "overlaps": overlaps,
        "is_known": np.bincount(weeks[:YEAR_DAYS], years.is_known) > 0,
    }


def _recent_edges(recents_w: Floats, weeks: Bins) -> Edges:
    """For each week, and then for the whole year."""
    groups = [*(recents_w[weeks == week] for week in range(WEEKS)), recents_w]
    quantiles_w = np.array([np.quantile(each, RECENT_SHARES) for each in groups])
    dark_w = DARK_SHARE * np.array([np.median(each) for each in groups])
    edges_w = np.maximum.accumulate(np.column_stack([dark_w, quantiles_w]), axis=1)
    return edges_of(edges_w, float(edges_w.max()))


def _with_lost_date(prices: Floats, overlaps: Bins, is_known: Floats) -> Floats:
    """Adds the row for a lost date: the highest price of any week in which such a harvest is usual.

    A week that training did not have is as careful as that.
    """
    usual = overlaps >= np.maximum(0.05 * overlaps.sum(axis=(0, 2))[:, None], 1)
    usual[0, :, 0] = True
    lost = np.array([prices[each].max(axis=0, initial=0.0) for each in usual])
    lost = np.maximum.accumulate(lost[::-1])[::-1]
    unknown = np.maximum(prices, lost[len(lost) // 2])
    return np.concatenate([np.where(is_known[:, None, None], prices, unknown), lost[None]])
