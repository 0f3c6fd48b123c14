"""Scenarios built straight from SI figures, for tests that are not about reading files."""

from dataclasses import fields, is_dataclass, replace

import numpy as np

from ohmnode.node.plant import Plant, without_wake
from ohmnode.node.radio import packet_mode
from ohmnode.node.state import State
from ohmnode.node.step import begin, finish
from ohmnode.node.storage import StorageState
from ohmnode.sim.inputs.sources import Channel
from ohmnode.sim.inputs.weather import Weather
from ohmnode.sim.scenario.scenario import Scenario
from ohmnode.sim.traces.steps import Steps

PAPER = {
    "frame_s": 1.0,
    "max_rho": 0.9,
    "capacity_j": 0.1,
    "initial_j": 0.0,
    "resistance_ohm": 5.0,
    "voltage_v": 1.5,
    "circuit_w": 0.05,
    "symbols": 1e6,
    "snr_per_j": 1e3,
}


def plant(**figures):
    """The paper's plant, with figures under the names that the nominal model gives them."""
    figures = {name.removeprefix("sensor_"): value for name, value in {**PAPER, **figures}.items()}
    parts = {
        name: part(**{each.name: figures.pop(each.name) for each in fields(part) if each.name in figures})
        for name, part in Plant.__annotations__.items()
        if is_dataclass(part)
    }
    return Plant(**parts, **figures)


def with_figures(made, **figures):
    """The scenario with some figures of its plant changed."""
    present = {
        each.name: getattr(part, each.name)
        for part in (getattr(made.plant, name) for name in Plant.__annotations__)
        for each in (fields(part) if is_dataclass(part) else ())
        if each.init
    }
    return replace(made, plant=plant(**present | {"frame_s": made.plant.frame_s} | figures))


def one_frame(hardware, now, action):
    """The state after the frame that a policy saw as `now`, which is once the node has paid to wake."""
    hardware = without_wake(hardware)
    state = State(StorageState(now.battery_j, now.battery_j))
    begin(hardware, state, 0, (now.harvest_w, now.gain, now.air_c, 0.0, 0.0))
    finish(hardware, state, action)
    assert state.loads.up, "the node browned out"
    return state


def mode(frame_s=60.0, **figures):
    usual = {"draw_w": 0.1, "airtime_s": 0.05, "output_dbm": 10, "sensitivity_dbm": -123, "path_loss_db": 120}
    return packet_mode(frame_s=frame_s, **{**usual, **figures})


def steps(values, frame_s):
    return Steps(np.arange(len(values) + 1) * frame_s, np.array(values, float))


def scenario(harvest_w, gains=None, air_c=None, **figures):
    """A run with one harvest for each frame; `figures` change the paper's plant."""
    hardware = plant(**figures)
    frame_s = hardware.frame_s
    return Scenario(
        plant=hardware,
        harvest=Weather(steps(harvest_w, frame_s), None if air_c is None else steps(air_c, frame_s)),
        channel=Channel(gains=None if gains is None else steps(gains, frame_s)),
        frames=len(harvest_w),
        in_sample=True,
    )
