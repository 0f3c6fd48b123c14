"""The engines against a bare simpy loop, on one core."""

from collections.abc import Iterator
from dataclasses import replace

import simpy
from figure import Figure, best_seconds

import ohmnode
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.planning.catalogue import plan

BARE_FRAMES = 100_000
BATCH_FRAMES = 5_000_000
EVERY_PART = {  # those that `lora` leaves off
    "channel.fading": "rayleigh",
    "sensors.noise": "2 %",
    "sensors.bits": 12,
    "sensors.voltage_error": "5 mV",
    "mcu.keeps_time": False,
}


def bare_loop() -> None:
    def frames(env: simpy.Environment) -> Iterator[simpy.Event]:
        for _ in range(BARE_FRAMES):
            yield env.timeout(0.5)
            yield env.timeout(0.5)

    env = simpy.Environment()
    env.process(frames(env))
    env.run()


def times_bare(scenario: ohmnode.Scenario, name: str, engine: str) -> float:
    """Frames a second over the bare loop's. The two take turns, so that both meet the same machine."""
    scenario = replace(scenario, runs=BATCH_FRAMES // scenario.frames if engine == "batch" else 1)
    policy = plan(scenario, name)
    bare_s, ours_s = [], []
    for _ in range(5):
        bare_s.append(best_seconds(bare_loop, 1) / BARE_FRAMES)
        ours_s.append(simulate(scenario, policy, engine=engine, workers=1).simulate_s)
    return min(bare_s) / (min(ours_s) / (scenario.frames * scenario.runs))


def measure() -> Iterator[Figure]:
    solar, lora = ohmnode.load("solar"), ohmnode.load("lora", EVERY_PART)
    peer = "frames a second over a bare simpy loop with two timeouts a frame"
    for title, scenario, name, engine, target in [
        ("simpy engine, greedy", solar, "greedy", "events", 1 / 8),
        ("numba engine, greedy", solar, "greedy", "batch", 20),
        ("numba engine, table", solar, "table", "batch", 10),
        ("numba engine, the power path, fixed", ohmnode.load("soil"), "fixed", "batch", 8),
        ("numba engine, every part on, fixed", lora, "fixed", "batch", 10),
        ("numba engine, every part on, greedy", lora, "greedy", "batch", 10),
    ]:
        method = f"`{scenario.name}`, one core, {peer}"
        yield Figure(title, times_bare(scenario, name, engine), "x", method, at_least=target)
