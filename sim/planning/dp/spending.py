"""What a day scores for the energy that it spends on packets, under either objective."""

from typing import NamedTuple

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S, Choice, Node
from ohmnode.mpy_port.model.packets import burst
from ohmnode.mpy_port.model.splitting import BITS_PER_NAT
from ohmnode.mpy_port.model.supply import supply
from ohmnode.sim.model.nominal import NominalModel
from ohmnode.sim.model.policy_view import mild_air_c, packet_cost_j
from ohmnode.sim.planning.dp import freshness
from ohmnode.sim.planning.dp.formulation import BROWNOUT_DAYS, price_range_of
from ohmnode.sim.planning.dp.sensing import seen_gains
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

ACTIONS, PRICES, GAINS = 40, 256, 8
SLOW_DAYS = 10.0
COLD_SHARE = 0.01  # of the time, the air is colder than what the lowest level for a packet allows for


class Spending(NamedTuple):
    """A concave curve, from silence, which scores 0, to the most that the radio can use."""

    spends_j: Floats
    scores: Floats
    outage_cost: float  # of a day without power, beyond the score that it loses
    slow_days: float  # a day spends its income, and at most the store over this
    price_range: tuple[float, float]

    def score_at(self, spends_j: Floats) -> Floats:
        return np.interp(spends_j, self.spends_j, self.scores)

    def price_at(self, spends_j: Floats) -> Floats:
        """The price at which a day spends about so much."""
        slopes = np.diff(self.scores) / np.diff(self.spends_j)
        middles_j = 0.5 * (self.spends_j[1:] + self.spends_j[:-1])
        return np.where(spends_j < self.spends_j[-1], np.interp(spends_j, middles_j, slopes), 0.0)


def spending_of(scenario: Scenario, node: Node, model: NominalModel) -> Spending:
    frames = DAY_S / model.frame_s
    middle_j = 0.5 * (node.floor_j + model.full_j)
    packets_j = [max(packet_cost_j(node, each, middle_j), 1e-12) for each in node.choices]
    gains, weights = seen_gains(node, model, scenario.channel, GAINS)
    arrives = np.array([gains >= each.needed_gain for each in node.choices])
    if scenario.rules.freshness:
        cheapest_j = np.where(arrives, np.array(packets_j)[:, None], np.inf).min(axis=0)
        usable = weights * np.isfinite(cheapest_j)
        packet_j = np.average(np.nan_to_num(cheapest_j), weights=usable) if usable.any() else packets_j[0]
        intervals, silence = freshness.intervals(node, ACTIONS), freshness.silence_cost(node)
        spends_j, scores = (
            np.append(0.0, packet_j / intervals),
            np.append(0.0, silence - freshness.age_frames(intervals)),
        )
        return Spending(
            frames * spends_j, frames * scores, 0.5 * frames * silence, SLOW_DAYS, freshness.price_range(node)
        )

    price_range = price_range_of(node, 0.0, 1.0)
    prices = np.geomspace(price_range[1], price_range[0] / 100, PRICES)
    by_mode = np.array([_at_prices(*pair, prices) for pair in zip(node.choices, packets_j, strict=True)])
    profits = np.where(arrives[..., None], (by_mode[:, 1] - prices * by_mode[:, 0])[:, None], -1.0)
    best = by_mode[profits.argmax(axis=0), :, np.arange(PRICES)] * np.reshape(arrives.any(axis=0), (-1, 1, 1))
    corners_j, corner_scores = np.tensordot(weights, best, 1).T
    spends_j = np.append(0.0, np.geomspace(min(packets_j) / 8, max(corners_j[-1], min(packets_j)), ACTIONS))
    scores = np.interp(spends_j, np.append(0.0, corners_j), np.append(0.0, corner_scores))
    outage_cost = BROWNOUT_DAYS * frames * max(each.chance for each in node.choices)
    # A logarithmic score loses less by going slowly.
    return Spending(frames * spends_j, frames * scores, outage_cost, 2.0 * SLOW_DAYS, price_range)


def _at_prices(choice: Choice, packet_j: float, prices: Floats) -> tuple[Floats, Floats]:
    """The energy and the score of a frame's best count of packets."""
    nats = np.minimum(prices * packet_j / (choice.chance * BITS_PER_NAT), 50.0)
    packets = np.minimum(np.floor(1.0 / np.expm1(nats)), choice.most_packets)
    return packets * packet_j, choice.chance * np.log2(1.0 + packets)


def lowest_sending_j(scenario: Scenario, node: Node, model: NominalModel) -> float:
    """The floor, or the level under which the cheapest packet sags the cell in the site's cold."""
    known = [each.air_c.values for each in scenario.training_traces if each.air_c is not None]
    cold_c = float(np.quantile(np.concatenate(known), COLD_SHARE)) if known else mild_air_c(node)
    middle_j = 0.5 * (node.floor_j + model.full_j)
    sag_j = min(burst(node, each, supply(node, 0.0, cold_c, middle_j, 0.0))[1] for each in node.choices)
    return max(node.floor_j, sag_j if sag_j < middle_j else 0.0)
