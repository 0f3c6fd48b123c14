"""The parameters of the built-in policies, and the check that each one which is set belongs to a policy."""

import difflib
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.formatting import either


class Parameter(NamedTuple):
    default: float
    low: float  # these two are the limits, and the range that `tune` searches
    high: float


UNSET_HINT = 'Name the policy that it is for with --policy, or set it to "none".'
LEAST = Parameter(0.05, 0.0, 1.0)
BUILT_IN = {  # each name is one policy's alone, so that a user's `alpha` does not change a baseline
    "kansal": {
        "kansal_least": LEAST,
        "kansal_target": Parameter(0.5, 0.01, 1.0),
        "kansal_alpha": Parameter(0.5, 0.0, 1.0),
        "kansal_days": Parameter(3.0, 1.0, 100.0),
    },
    "eno-max": {
        "eno_least": LEAST,
        "eno_target": Parameter(0.3, 0.01, 1.0),
        "eno_rate": Parameter(0.001, 1e-6, 0.5),
        "eno_days": Parameter(1.5, 0.05, 100.0),
        "eno_beta": Parameter(0.25, 0.0, 1.0),
    },
}


def values_for(policy: str, scenario: Scenario) -> dict[str, float]:
    values = {}
    for name, (default, low, high) in BUILT_IN[policy].items():
        values[name] = scenario.rules.parameters.get(name, default)
        if not low <= values[name] <= high:
            raise InputError(
                f"{scenario.name}: policy.parameters.{name} is {values[name]:g}, "
                f"and `{policy}` takes it from {low:g} to {high:g}."
            )
    return values


def check_parameters(scenario: Scenario, policies: Mapping[str, Iterable[str]]) -> None:
    """`policies` has each one's parameters."""
    known = list(dict.fromkeys(name for names in policies.values() for name in names))
    for name in scenario.rules.parameters:
        if name not in known:
            nearest = [each for each in known if each.endswith(f"_{name}")]
            nearest += difflib.get_close_matches(name, known, n=1)
            hint = f"There is only {either(known, 'and')}." if known else UNSET_HINT
            raise InputError(
                f"{scenario.name}: policy.parameters.{name} is no parameter of "
                f"{either([f'`{each}`' for each in policies])}. "
                + (f"Did you mean `{nearest[0]}`?" if nearest else hint)
            )
