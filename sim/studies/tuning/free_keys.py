"""What a tuning may change. Each free key turns a few numbers from 0 to 1 into a text for `--set`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.charger import ceiling_v
from ohmnode.node.state_of_charge import level_at_share, share_at
from ohmnode.node.storage import RATED_C, Storage
from ohmnode.sim.planning.parameters import BUILT_IN, check_parameters, values_for
from ohmnode.sim.policy.policy import Policy
from ohmnode.sim.scenario.document import as_toml_value
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Rung, Scenario
from ohmnode.sim.scenario.sections.policy import MAX_INTERVAL_FRAMES
from ohmnode.sim.studies.sweep.grid import QUANTITY, with_units
from ohmnode.sim.support.errors import InputError

Ranges = Mapping[str, str | Sequence[object]]
"""For each key, "LOW..HIGH" or the two values."""

LADDER, INTERVAL = "policy.ladder", "policy.interval"
PARAMETERS, REACH = "policy.parameters.", 5
LEAST_SHARE, MOST_SHARE = 0.01, 0.98  # of the store, for a rung
VOLTAGE_MARGIN = 0.02
LEAST_POWER, MOST_POWER = 0.4, 1.6  # to which the ratios between a ladder's intervals are raised
WIDE = 20.0  # a range of this ratio or more is searched by its logarithm


class FreeKey(Protocol):
    @property
    def key(self) -> str: ...

    @property
    def start(self) -> list[float]:
        """Its numbers for the scenario's own value, or the nearest to it."""

    def setting(self, numbers: Sequence[float]) -> str: ...


def free_keys(scenario: Scenario, planned: Policy, ranges: Ranges) -> list[FreeKey]:
    policy = planned.name
    if ranges := ranges or _parameter_ranges(planned):
        return [_read_range(scenario, planned, key.strip(), ends) for key, ends in ranges.items()]
    if policy not in ("fixed", "threshold", "ladder"):
        raise InputError(
            f"`{policy}` has no settings that are tuned by default. Name one, as in "
            '--free policy.reserve="0..30 %" or --free policy.parameters.gain=0..5.'
        )
    usual = (
        {} if policy == "ladder" else {INTERVAL: f"{scenario.plant.frame_s!r}..{_longest_s(scenario)!r} s"}
    )
    most_packets = max(mode.most_packets for mode in scenario.plant.radio.modes)
    if most_packets > 1 and not scenario.rules.freshness:
        usual["policy.packets"] = f"1..{most_packets}"
    if policy == "threshold":
        usual |= {key: _level_range(scenario, key) for key in ("policy.low", "policy.high")}
    keys: list[FreeKey] = [Rungs(scenario)] if policy == "ladder" else []
    return keys + [_read_range(scenario, planned, key, ends) for key, ends in usual.items()]


def _level_range(scenario: Scenario, key: str) -> str:
    """In volts if the scenario gives the level so."""
    storage, most = scenario.plant.storage, _most_share(scenario)
    if setting_value(scenario, key)[1] != "V":
        return f"{100 * LEAST_SHARE:.0f}..{100 * most:.0f} %"
    low_v, high_v = (voltage_at(storage, level_at_share(storage, each)) for each in (LEAST_SHARE, most))
    return f"{low_v:.4g}..{high_v:.4g} V"


def _most_share(scenario: Scenario) -> float:
    """The highest level to tune to. A real charger or ADC may never show the full voltage."""
    storage = scenario.plant.storage
    if not storage.voltage_varies:
        return MOST_SHARE
    full_v = min(voltage_at(storage, storage.capacity_j), ceiling_v(scenario.plant.charger, RATED_C))
    return max(share_at(storage, level_at(storage, (1.0 - VOLTAGE_MARGIN) * full_v)), 2.0 * LEAST_SHARE)


def _parameter_ranges(planned: Policy) -> Ranges:
    """A built-in's whole ranges, or a factor to either side of each value that is not zero."""
    if planned.built_in:
        return {PARAMETERS + name: each[1:] for name, each in BUILT_IN.get(planned.name, {}).items()}
    ranges: dict[str, Sequence[object]] = {}
    for name, value in planned.parameters.items():
        low = math.copysign(max(abs(value) // REACH, 1), value) if isinstance(value, int) else value / REACH
        ranges |= {PARAMETERS + name: sorted([type(value)(low), value * REACH])} if value else {}
    return ranges


def _longest_s(scenario: Scenario) -> float:
    frame_s = scenario.plant.frame_s
    return min(max(DAY_S / 4, 16 * frame_s), MAX_INTERVAL_FRAMES * frame_s)


def interval_text(seconds: float) -> str:
    return f"{seconds / 60:.10g} min" if round(seconds, 6) % 60 == 0 else f"{seconds:.10g} s"


@dataclass(frozen=True)
class Number:
    key: str
    low: float
    high: float
    unit: str
    present: float
    step: float = 0.0  # its values are multiples of this, if it is not zero

    @property
    def _is_wide(self) -> bool:
        return self.low > 0.0 and self.high >= WIDE * self.low and self.unit != "%"

    @property
    def start(self) -> list[float]:
        value = min(max(self.present, self.low), self.high)
        if self._is_wide:
            return [math.log(value / self.low) / math.log(self.high / self.low)]
        return [(value - self.low) / (self.high - self.low)]

    def setting(self, numbers: Sequence[float]) -> str:
        low, high, share = self.low, self.high, numbers[0]
        value = low * (high / low) ** share if self._is_wide else low + (high - low) * share
        value = round(value / self.step) * self.step if self.step else float(f"{value:.4g}")
        value = min(max(value, low), high)
        return interval_text(value) if self.key == INTERVAL else f"{value:.12g} {self.unit}".rstrip()


def _read_range(scenario: Scenario, planned: Policy, key: str, ends: str | Sequence[object]) -> Number:
    texts = [str(end).strip() for end in (ends.split("..") if isinstance(ends, str) else ends)]
    label = f"--free {key}={'..'.join(texts)}"
    if key == LADDER:
        raise InputError(f"{label}: leave --free out, and the rungs of `ladder` are tuned.")
    if not key.startswith("policy."):
        raise InputError(f"{label}: only `policy` keys are tuned, such as {PARAMETERS}gain.")
    if len(texts) != 2 or not all(texts):
        raise InputError(f'{label}: give KEY=LOW..HIGH, such as policy.low="5..50 %".')
    texts = with_units(texts)
    (low, unit), (high, high_unit) = (setting_value(scenario, key, text) for text in texts)
    if unit != high_unit or not low < high:
        raise InputError(f"{label}: give both values in one unit, and the lower first.")
    if (name := key.removeprefix(PARAMETERS)) != key:
        for end in (low, high):
            alone = replace(scenario, rules=replace(scenario.rules, parameters={name: end}))
            check_parameters(alone, {planned.name: planned.parameters})
            if planned.built_in:
                values_for(planned.name, alone)
        is_whole = isinstance(planned.parameters[name], int) and "." not in "".join(texts)
        return Number(key, low, high, unit, planned.parameters[name], float(is_whole))
    frame_s = scenario.plant.frame_s
    if key == INTERVAL:
        least, most = max(math.ceil(low / frame_s - 1e-9), 1), math.floor(high / frame_s + 1e-9)
        if least >= most:
            raise InputError(f"{label}: an interval is a whole number of frames. Give a wider range.")
        return Number(
            key, least * frame_s, most * frame_s, unit, scenario.rules.interval_frames * frame_s, frame_s
        )
    try:
        present, present_unit = setting_value(scenario, key)
    except InputError:
        present, present_unit = low, unit
    along = (present - low) / (high - low) if present_unit == unit else 0.5
    step = float(isinstance(low, int))
    typed = [match for text in texts if (match := QUANTITY.fullmatch(text))]
    if len(typed) == 2 and typed[0][2] == typed[1][2]:  # the answer is then given in that unit
        low, high, unit = float(typed[0][1]), float(typed[1][1]), typed[0][2] or ""
    return Number(key, low, high, unit, low + along * (high - low), step)


@dataclass(frozen=True)
class Rungs:
    """A ladder: each level, the top interval, and how fast the intervals grow from there."""

    scenario: Scenario
    key: str = LADDER

    @property
    def _most_top(self) -> float:
        return max(
            _longest_s(self.scenario) / self.scenario.plant.frame_s / 4, self.scenario.rules.ladder[0].frames
        )

    @property
    def start(self) -> list[float]:
        ladder, storage = self.scenario.rules.ladder, self.scenario.plant.storage
        span = _most_share(self.scenario) - LEAST_SHARE
        levels = [(share_at(storage, rung.level_j) - LEAST_SHARE) / span for rung in ladder]
        top = math.sqrt(math.log(ladder[0].frames) / math.log(self._most_top))
        return [
            *(min(max(each, 0.0), 1.0) for each in levels),
            top,
            (1 - LEAST_POWER) / (MOST_POWER - LEAST_POWER),
        ]

    def setting(self, numbers: Sequence[float]) -> str:
        ladder, plant = self.scenario.rules.ladder, self.scenario.plant
        *levels, top, growth = numbers
        top_frames, power = self._most_top ** (top * top), LEAST_POWER + (MOST_POWER - LEAST_POWER) * growth
        span = _most_share(self.scenario) - LEAST_SHARE
        kept: list[tuple[str, Rung]] = []
        for level, rung in zip(sorted(levels, reverse=True), ladder, strict=True):
            frames = min(round(top_frames * (rung.frames / ladder[0].frames) ** power), MAX_INTERVAL_FRAMES)
            text, level_j = _level(plant.storage, LEAST_SHARE + span * level)
            if kept and level_j >= kept[-1][1].level_j:
                continue
            if kept and frames == kept[-1][1].frames:
                kept.pop()
            kept.append((text, Rung(level_j, frames)))
        return as_toml_value([[text, interval_text(rung.frames * plant.frame_s)] for text, rung in kept])


def _level(storage: Storage, share: float) -> tuple[str, float]:
    """In whole millivolts where the voltage tells the level, so that firmware can copy it exactly."""
    if not storage.voltage_varies:
        percent = round(100 * share)
        return f"{percent} %", level_at_share(storage, percent / 100)
    millivolts = math.ceil(1e3 * voltage_at(storage, level_at_share(storage, share)))
    millivolts = min(millivolts, math.floor(1e3 * voltage_at(storage, storage.capacity_j)))
    return f"{millivolts} mV", level_at(storage, millivolts / 1e3)
