"""A key between two values, for the studies that draw it or fit it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ohmnode.sim.scenario.loading import ACTUAL, with_settings
from ohmnode.sim.scenario.lookup import setting_value
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.notation import Notation, notation_of
from ohmnode.sim.studies.sweep.grid import with_units
from ohmnode.sim.support.errors import InputError


@dataclass(frozen=True)
class KeySpan:
    key: str
    low: float  # in SI, as is `high`
    high: float
    notation: Notation
    is_logarithmic: bool = False

    def value_at(self, share: float) -> float:
        if self.is_logarithmic:
            return self.low * math.pow(self.high / self.low, share)
        return self.low + (self.high - self.low) * share

    def share_of(self, value: float) -> float:
        value = min(max(value, self.low), self.high)
        if self.is_logarithmic:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    @property
    def text(self) -> str:
        return f"{self.notation.rounded_text(self.low)} to {self.notation.rounded_text(self.high)}"


def on_actual_node(spans: Sequence[KeySpan], shares: Sequence[float]) -> dict[str, str]:
    """Overrides that change the simulated node, and not the one that its policy was planned for."""
    pairs = zip(spans, shares, strict=True)
    return {ACTUAL + span.key: span.notation.setting(span.value_at(share)) for span, share in pairs}


def hardware_value(scenario: Scenario, key: str, text: str | None, label: str) -> tuple[float, str]:
    """As `setting_value`, for a key in which a built node can differ by degrees."""
    if key.startswith(("policy.", "frame.", ACTUAL)) or key in ("duration", "harvest.duration"):
        raise InputError(f"{label}: give a key of the hardware, such as mcu.sleep_power or harvest.peak.")
    value, unit = setting_value(scenario, key, text)
    if isinstance(value, int):
        raise InputError(f"{label}: that key is a count. Give one with a quantity, such as battery.capacity.")
    return value, unit


def span_between(scenario: Scenario, key: str, ends: Sequence[str], label: str) -> KeySpan:
    texts = with_units([end.strip() for end in ends])
    if len(texts) != 2 or not all(texts):
        raise InputError(f'{label}: give a range as LOW..HIGH, such as "10..30 uA".')
    (low, unit), (high, high_unit) = (hardware_value(scenario, key, text, label) for text in texts)
    if unit != high_unit or not low < high:
        raise InputError(f"{label}: give both values in one unit, and the lower first.")
    return checked_span(
        scenario, KeySpan(key, low, high, notation_of(scenario, key, unit, texts[0], [key])), label
    )


def checked_span(scenario: Scenario, span: KeySpan, label: str) -> KeySpan:
    for share in (0.0, 1.0):
        try:
            with_settings(scenario, on_actual_node([span], [share]))
        except InputError as error:
            raise InputError(
                f"{label} runs from {span.text}, and the node cannot take both. {error}"
            ) from None
    return span
