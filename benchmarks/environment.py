"""A step of the Gymnasium environment against a frame of the simpy engine, with the same decision."""

from collections.abc import Iterator

import numpy as np
from figure import Figure, best_seconds

import ohmnode
from ohmnode.gym import NodeEnv

DUTY = 0.25


def against_simpy(example: str) -> Figure:
    env, action = NodeEnv(example), np.array([DUTY], np.float32)
    energy_j = DUTY * env.full_duty_j

    def steady(now, node, memory):
        return ohmnode.spend(now, node, energy_j)

    def episode() -> None:
        env.reset()
        while not env.step(action)[2]:
            pass

    engine_s = min(ohmnode.run(env.scenario, steady, engine="events").simulate_s for _ in range(3))
    method = "steps a second over the simpy engine's frames a second, a year at a steady duty cycle"
    return Figure(f"Gymnasium step, `{example}`", engine_s / best_seconds(episode), "x", method, at_least=0.5)


def measure() -> Iterator[Figure]:
    yield from map(against_simpy, ("solar", "lora"))
