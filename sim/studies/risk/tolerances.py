"""Nodes that are drawn evenly within their tolerances, by a low-discrepancy sequence."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ohmnode.sim.scenario.lookup import value_of
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import notation_of
from ohmnode.sim.studies.sizing.ranges import LINEAR_UNITS
from ohmnode.sim.studies.spans import KeySpan, checked_span, hardware_value, span_between
from ohmnode.sim.studies.sweep.grid import NUMBER
from ohmnode.sim.support.arrays import Floats
from ohmnode.sim.support.errors import InputError

Tolerances = Mapping[str, str | Sequence[object]]
"""For each key: a share of its value, "30 %"; an amount, "3 dB"; "LOW..HIGH"; or two values."""

USUAL_NODES, MAX_NODES = 64, 10_000


def spreads_of(scenario: Scenario, given: Tolerances | None) -> dict[str, str]:
    """The scenario's `[tolerance]` table, and the given ones over it. "none" takes one away."""
    spreads = {**(value_of(scenario, "tolerance") or {}), **(given or {})}
    texts = {
        key.strip(): "..".join(map(str, spread)) if isinstance(spread, list | tuple) else str(spread).strip()
        for key, spread in spreads.items()
    }
    return {key: text for key, text in texts.items() if text.lower() != "none"}


def span_of(scenario: Scenario, key: str, spread: str, check: bool = True) -> KeySpan:
    label = f'The tolerance {key} = "{spread}"'
    if ".." in spread:
        return span_between(scenario, key, spread.split(".."), label)
    value, unit = hardware_value(scenario, key, None, label)
    spread = re.sub(r"^(±|\+/?-)\s*", "", spread)
    if percent := re.fullmatch(rf"({NUMBER}) ?%", spread.replace(",", ".")):
        if not value or unit in LINEAR_UNITS:
            raise InputError(
                f"{label}: a share of {f'{value:g} {unit}'.rstrip()} means nothing. Give an amount, or a "
                "range as LOW..HIGH."
            )
        reach = abs(value) * float(percent[1]) / 100
    elif re.fullmatch(NUMBER, spread) or not spread:
        raise InputError(f'{label}: give a share such as "30 %", an amount with its unit, or LOW..HIGH.')
    else:
        reach, reach_unit = hardware_value(scenario, key, spread, label)
        if reach_unit != unit:
            raise InputError(f"{label}: the key is in {unit}. Give the amount in that too, or a range.")
    if reach <= 0:
        raise InputError(f"{label}: it must be above zero.")
    span = KeySpan(key, value - reach, value + reach, notation_of(scenario, key, unit, None, [key]))
    return checked_span(scenario, span, label) if check else span


def node_count(scenario: Scenario, keys: int, nodes: int | None, usual: int = USUAL_NODES) -> int:
    """Without tolerances, nodes differ only in their random draws, as the scenario's `runs` do."""
    if nodes is None:
        return usual if keys else min(scenario.runs, MAX_NODES) if scenario.is_random else 1
    if not isinstance(nodes, int) or not 1 <= nodes <= MAX_NODES:
        raise InputError(f"--nodes {nodes}: give a whole number from 1 to {MAX_NODES:,}.")
    if nodes > 1 and not (keys or scenario.is_random):
        raise InputError(f"--nodes {nodes}: they would all be the same. Give a --tolerance.")
    if keys and nodes < 2 * (keys + 1):
        raise InputError(
            f"--nodes {nodes} is too few to tell the tolerances apart. Give {2 * (keys + 1)} or more."
        )
    return nodes


def drawn_shares(keys: int, nodes: int, seed: int) -> Floats:
    """A row for each node: where it lies in each tolerance, from 0 to 1."""
    if not keys:
        return np.empty((nodes, 0))
    from scipy.stats import qmc

    return np.asarray(qmc.Halton(keys, seed=seed).random(nodes))
