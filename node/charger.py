"""The charger, between the harvester and the store."""

import math
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True, kw_only=True)
class Charger:
    min_charge_c: float = -math.inf


def can_charge(charger: Charger, air_c: Any) -> Any:
    """Whether it is warm enough to charge. This also takes an array of temperatures."""
    return air_c >= charger.min_charge_c
