"""Adapts a plan to imperfect sensors: an unobserved channel or harvest, and a noisy battery reading."""

import itertools
import math
from statistics import NormalDist

import numpy as np

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.mpy_port.model.observation import Choice, Node
from ohmnode.mpy_port.model.packets import burst
from ohmnode.mpy_port.model.splitting import BITS_PER_NAT
from ohmnode.mpy_port.model.supply import supply
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.model.nominal import NominalModel, can_brown_out
from ohmnode.sim.model.policy_view import changed, mild_air_c, node_of
from ohmnode.sim.model.site import model_of
from ohmnode.sim.planning.dp.freshness import one_packet_a_frame
from ohmnode.sim.planning.dp.transitions import Disturbances, Problem, quiet_change_j
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.arrays import Floats

NOISE_SIGMAS = 4.0  # drawn in every frame
OFFSET_SIGMAS = 3.0  # drawn once
NORMAL_SAMPLES = tuple(NormalDist().inv_cdf((rank + 0.5) / 7) for rank in range(7))


def with_sensor_margins(scenario: Scenario, typical_j: float) -> Node:
    """The node to plan for, given its sensors.

    Its floor is raised so that it holds when the level is read too high. Modes that are never best are
    dropped, and a channel that cannot be observed becomes a constant gain with the same mean rate.
    """
    model, node = model_of(scenario), node_of(scenario)
    if node.floor_j > 0.0:
        floor_j = _shifted_j(model, node.floor_j, OFFSET_SIGMAS * model.voltage_error_v)
        floor_j = (
            floor_j * (1.0 + NOISE_SIGMAS * model.sensor_noise) + 0.5 * _code_share(model) * model.capacity_j
        )
        floor_j += 0.5 * _code_share(model) * model.harvest_scale_w * model.frame_s * model.sees_harvest
        node = changed(node, floor_j=max(min(floor_j, 0.5 * (node.floor_j + model.capacity_j)), node.floor_j))
    if scenario.rules.freshness:
        return changed(node, choices=_for_freshness(node, model))
    if node.has_packets:
        return changed(node, choices=tuple(each for each in node.choices if _is_ever_best(node, each)))
    if model.sees_channel:
        return node
    snr = model.snr_per_j * typical_j
    steady_snr = math.expm1(np.log1p(snr * scenario.channel.quantiles(256)).mean())
    return changed(node, snr_per_j=steady_snr / typical_j)


def _for_freshness(node: Node, model: NominalModel) -> tuple[Choice, ...]:
    """One packet at a time. On a channel that it cannot see, one mode is the best at every price.

    If packets arrive with the chance p, the data is (2 − p)/p times as old.
    """
    choices = one_packet_a_frame(node).choices
    if model.sees_channel or not choices:
        return choices
    dark = supply(node, 0.0, mild_air_c(node), node.capacity_j, 0.0)

    def rank(choice: Choice) -> tuple[bool, float]:
        sags = burst(node, choice, dark)[1] > 0.5 * (node.floor_j + node.capacity_j)
        return sags, choice.power_w * choice.busy_s * (2.0 - choice.chance) / choice.chance

    return (min(choices, key=rank),)


def _is_ever_best(node: Node, choice: Choice) -> bool:
    """Whether a mode is best at some price of energy, among those that work wherever it does."""
    slack_j = 0.02 * node.capacity_j
    dark = supply(node, 0.0, mild_air_c(node), 0.5 * node.capacity_j, 0.0)
    if not node.has_circuit:
        dark = (*dark[:4], node.voltage_v, *dark[5:])

    def costs(mode: Choice) -> tuple[float, float]:
        burst_w, lowest_j = burst(node, mode, dark)
        return -burst_w * mode.busy_s, lowest_j

    def profits(mode: Choice) -> Floats:
        packet_costs = prices * costs(mode)[0]
        packets = np.clip(np.rint(mode.chance * BITS_PER_NAT / packet_costs - 1.0), 1, mode.most_packets)
        profit: Floats = mode.chance * np.log2(1.0 + packets) - packets * packet_costs
        return profit

    packet_j, lowest_j = costs(choice)
    if not packet_j > 0.0:
        return True
    prices = choice.chance / packet_j * np.geomspace(1e-3 / choice.most_packets, 0.999, 200)
    rivals = [
        profits(other)
        for other in node.choices
        if other.needed_gain <= choice.needed_gain
        and (other.peak_w <= choice.peak_w or not node.activation_k)  # or the cold may rule it out first
        and costs(other)[1] <= max(lowest_j, node.floor_j + slack_j)
        and (other is choice or 0.0 < costs(other)[0] <= slack_j)
    ]
    return bool(np.any(profits(choice) >= np.max(rivals, axis=0)))


def harvest_margin(model: NominalModel) -> float:
    """The share of a harvest reading that may not be there, where counting on it could brown the node out."""
    return min(NOISE_SIGMAS * model.sensor_noise, 1.0) if can_brown_out(model) or model.has_packets else 0.0


def seen_gains(node: Node, model: NominalModel, channel: Channel, count: int) -> tuple[Floats, Floats]:
    """The channel gains that the policy can tell apart, and the probability of each."""
    if not model.sees_channel or (channel.gains is None and not channel.rayleigh):
        return np.ones(1), np.ones(1)
    if node.has_packets:
        gains = np.unique([0.0, *(choice.needed_gain for choice in node.choices)])
        reached = np.array([channel.chance_of(gain) for gain in gains])
        if len(gains) > count:  # a gain is then taken for the least of its class
            kept = np.unique(
                [np.flatnonzero(reached >= 1.0 - rank / count - 1e-9)[-1] for rank in range(count)]
            )
            gains, reached = gains[kept], reached[kept]
        probabilities = -np.diff(reached, append=0.0)
        return gains[probabilities > 0], probabilities[probabilities > 0]
    # The mean of each share, not its middle, so that the rare strong gains count in full.
    gains, counts = np.unique(
        channel.quantiles(32 * count).reshape(count, -1).mean(axis=1), return_counts=True
    )
    return gains, counts / count


def observed_values(problem: Problem, disturbances: Disturbances, value_function: Floats) -> Floats:
    """The value function by the level that the policy expects to end on, from that by the true level."""
    model, levels_j = problem.model, problem.levels_j
    value_function = value_function[..., : len(levels_j)]
    if not model.sees_harvest:
        value_function = _with_unseen_harvest(problem, disturbances, value_function)
    if model.sensor_noise or model.sensor_bits or (model.voltage_error_v and model.voltage_varies):
        widths_j = np.diff(levels_j)
        gains = (np.diff(value_function) / widths_j) @ _true_cells(model, levels_j).T * widths_j
        value_function = np.concatenate(
            [np.zeros((*gains.shape[:-1], 1)), np.cumsum(gains, axis=-1)], axis=-1
        )
    return value_function


def _with_unseen_harvest(problem: Problem, disturbances: Disturbances, value_function: Floats) -> Floats:
    levels_j, middle_j = problem.levels_j, 0.5 * problem.model.capacity_j
    dark_j = quiet_change_j(problem.node, 0.0, mild_air_c(problem.node), middle_j)
    total = np.zeros(value_function.shape)
    for draw, (harvest_w, air_c) in enumerate(zip(disturbances.harvest_w, disturbances.air_c, strict=True)):
        unseen_j = quiet_change_j(problem.node, harvest_w, air_c, middle_j) - dark_j
        places = np.interp(levels_j + unseen_j, levels_j, np.arange(len(levels_j)))
        shares = np.maximum(1.0 - np.abs(places - np.arange(len(levels_j))[:, None]), 0.0)
        total += disturbances.weights[..., draw, None] * (value_function @ shares)
    return total


def _true_cells(model: NominalModel, levels_j: Floats) -> Floats:
    """The probability that the true level is in each cell, for a reading in each cell."""
    cells = len(levels_j) - 1
    read_j = np.minimum(0.5 * (levels_j[1:] + levels_j[:-1]), model.capacity_j)
    spread_j = np.hypot(model.sensor_noise * read_j, _code_share(model) * model.capacity_j / math.sqrt(12))
    probabilities = np.zeros((cells, cells))
    offsets_v = {model.voltage_error_v * sample for sample in NORMAL_SAMPLES}
    for sample, offset_v in itertools.product(NORMAL_SAMPLES, sorted(offsets_v)):
        clean_j = np.clip(read_j + sample * spread_j, 0.0, model.capacity_j)
        true_j = [_shifted_j(model, level_j, offset_v) for level_j in clean_j]
        probabilities[np.arange(cells), np.searchsorted(levels_j[1:-1], true_j)] += 1.0
    return probabilities / (len(NORMAL_SAMPLES) * len(offsets_v))


def _shifted_j(model: NominalModel, level_j: float, offset_v: float) -> float:
    if not (model.voltage_varies and offset_v):
        return level_j
    return min(level_at(model, voltage_at(model, level_j) + offset_v), model.capacity_j)


def _code_share(model: NominalModel) -> float:
    """One step of a reading, as a share of its full scale."""
    return 1.0 / ((1 << model.sensor_bits) - 1) if model.sensor_bits else 0.0
