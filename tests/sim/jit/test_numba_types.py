from dataclasses import dataclass

import pytest
from nodes import mode, plant

from ohmnode.node.clock import Clock
from ohmnode.node.state import State, copy_state, initial_state
from ohmnode.node.step import begin, finish
from ohmnode.sim.jit.numba_types import from_record, record_type, to_numba, to_records


def test_a_state_survives_a_record_and_a_copy_and_the_copy_is_its_own():
    hardware = plant(initial_j=0.05, modes=(mode(),), wake_j=0.001)
    state = initial_state(hardware, Clock(600.0))
    begin(hardware, state, 3, (0.01, 2.0, 5.0, 0.0, 0.0))
    copy = copy_state(state)
    assert from_record(to_records([state], State)[0], State) == state == copy
    finish(hardware, state, (2.0, 0.0, 1.0, 0.0, 0.0))
    assert (state.radio.delivered, copy.radio.delivered, copy.frame.elapsed_s) == (1, 0, 0)


def test_components_nest_and_keep_their_arrays():
    made = to_numba(plant(ocv_v=(1.0, 2.0), modes=(mode(airtime_s=0.25),)))
    assert list(made.storage.ocv_v) == [1.0, 2.0] and list(made.radio.modes["airtime_s"]) == [0.25]


def test_a_field_that_a_record_cannot_hold_is_refused_and_not_dropped():
    @dataclass
    class Charger:
        curve: tuple[float, ...]

    with pytest.raises(TypeError, match=r"Charger\.curve"):
        record_type(Charger)
