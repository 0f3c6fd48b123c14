"""The step discharge model of the published Fig. 8, against searches of the paper's own variables."""

import numpy as np
import pytest

from ohmnode.sim.studies.paper.exhibit import paper_scenario
from ohmnode.sim.studies.paper.step_model import StepModel


def stored(offered, ohms):
    return offered * (1.5 - 0.5 * np.sqrt(1 + 4 * ohms * offered / 1.5**2))


@pytest.mark.parametrize("ohms", [2, 15, 40])
@pytest.mark.parametrize("change", [-0.012, 0.0, 0.008])
def test_the_best_frame_is_that_of_a_search(ohms, change):
    harvest, most_draw = 0.1, 1.5**2 / (4 * ohms)
    offered, rho = np.linspace(0, harvest, 100_001), np.linspace(0, 0.9, 100_001)
    drawn = rho * stored(offered, ohms).max() - change
    split = ((1 - rho) * (harvest - 0.05) + drawn)[(drawn >= 0) & (drawn <= (1 - rho) * most_draw)]
    shared = (harvest - 0.05 - offered)[stored(offered, ohms) >= change]
    model = StepModel(paper_scenario({"battery.resistance": f"{ohms} ohm"}))
    assert model.best_transmit(harvest, np.array([change]))[0] == pytest.approx(
        max(*split, *shared), abs=1e-5
    )
