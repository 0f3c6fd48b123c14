"""What a sizing rests on that the field will not give, or why it found nothing."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.results.warnings import lives_off_initial_charge
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.studies.sizing.sizing import Sizing
from ohmnode.sim.support.formatting import human_duration


def doubts(sizing: Sizing) -> Iterator[str]:
    if not sizing.found:
        yield from _frost(sizing.result.scenario)
        return
    weather = sizing.scenario.harvest
    if isinstance(weather, Weather) and weather.typical:
        yield (
            "The answer rests on a typical year, which leaves out the bad ones. "
            "Add a margin, or size on several real years."
        )
    if sizing.result.in_sample:
        yield (
            f"The answer rests on in-sample learning: `{sizing.policy}` learnt from the weather that it is "
            "scored on. Set harvest.train to other years."
        )
    drained = [
        step
        for step in sizing.answers
        if step.figures
        and lives_off_initial_charge(replace(sizing.result, energy_j=step.figures["energy_j"]))
    ]
    if drained:
        where = f" as far as {sizing.label(drained[-1])}" if len(drained) < len(sizing.answers) else ""
        yield f"The answer rests on the initial charge{where}: a longer run or an emptier start needs more."


def _frost(scenario: Scenario) -> Iterator[str]:
    """Why no panel may do."""
    if not (isinstance(scenario.harvest, Weather) and (air_c := scenario.harvest.air_c)):
        return
    mild = np.flatnonzero(air_c.values >= scenario.plant.charger.min_charge_c)
    spells_s = air_c.edges_s[np.append(mild, len(air_c.values))] - air_c.edges_s[np.append(0, mild + 1)]
    if spells_s.max() >= DAY_S:
        yield (
            f"The air stays below battery.min_charge_temperature for {human_duration(spells_s.max())} "
            "on end. No panel charges the store then."
        )
