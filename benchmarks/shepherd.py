"""The numba engine against shepherd-core's virtual source: a supercapacitor, a sunny day and a steady load.

Shepherd's step is fixed at 10 µs. Its capacitor is therefore made 100,000 times smaller, and nothing else
changes. Currents and voltages stay as they are, and a step moves the state of charge by I·dt/Q, as a whole
second would in the real one. Its energies are read back at the real size.

Both models get the same power in each second. What still differs:

- Shepherd looks its voltage up in 128 steps of the charge, and takes each step's current from the last
  step's voltage, in fixed point. ohmnode's voltage is continuous, and it solves the circuit.
- Shepherd reads the load through a model of its ADC, in steps of 0.2 µA.
- Shepherd's charger cannot be better than 255/256, so ohmnode's is set to that. Both regulators lose nothing.
- Leakage is a resistor in shepherd and a constant current in ohmnode, so it is off in both.
- Shepherd's Python is a port of its testbed's firmware, written to match it and not for speed. It also works
  out converter tables and power-good signals. ohmnode's time includes cutting the weather into frames,
  asking a policy, which sends nothing, and keeping the ledger. Neither time includes setting up or compiling.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from figure import Figure
from shepherd_core.data_models.base.calibration import CalibrationEmulator
from shepherd_core.data_models.content.virtual_source_config import VirtualSourceConfig
from shepherd_core.data_models.content.virtual_storage_config import VirtualStorageConfig
from shepherd_core.data_models.content.virtual_storage_config_pru import TIMESTEP_s_DEFAULT
from shepherd_core.vsource import VirtualSourceModel

import ohmnode
from ohmnode.node.plant import Plant
from ohmnode.sim.engines.simulation import simulate
from ohmnode.sim.planning.catalogue import plan
from ohmnode.sim.support.arrays import Floats

CHARGER_EFFICIENCY = 255 / 256
PANEL_V = 2.0  # shepherd takes volts and amps; behind its boost converter only their product counts
LOAD_V = 1.8
LOAD_NA = 1_000_000
SCENARIO = f"""
frame.length = "1 s"
channel.path_loss = "100 dB"
radio.modes = [{{ draw = "50 mW", airtime = "50 ms", output = "0 dBm", sensitivity = "-120 dBm" }}]
policy.packets = 0
mcu.sleep_power = "{LOAD_NA} nA"
regulator.voltage = "{LOAD_V} V"

[harvest]
trace = "greensboro"
start = "06-01"
duration = "1 d"
peak = "8 mW"
efficiency = "{100 * CHARGER_EFFICIENCY} %"

[battery]
capacitance = "25 F"
voltage = "5 V"
cutoff = "2 V"
resistance = "30 ohm"
initial = "40 %"
"""


def the_day() -> ohmnode.Scenario:
    with TemporaryDirectory() as folder:
        path = Path(folder, "day.toml")
        path.write_text(SCENARIO, encoding="utf-8")
        return ohmnode.load(path)


def virtual_source(plant: Plant) -> VirtualSourceModel:
    """The plant's capacitor between a boost and a buck converter, shrunk so that a step is a frame."""
    initial_v = (plant.storage.cutoff_v**2 + 2 * plant.storage.initial_j / plant.storage.capacitance_f) ** 0.5
    storage = VirtualStorageConfig.capacitor(
        C_uF=1e6 * plant.storage.capacitance_f * TIMESTEP_s_DEFAULT / plant.frame_s,
        V_rated=plant.storage.voltage_v,
        SoC_init=initial_v / plant.storage.voltage_v,
        R_series_Ohm=plant.storage.resistance_ohm,
    )
    config = VirtualSourceConfig(
        name="peer",
        storage=storage,
        enable_boost=True,
        enable_buck=True,
        V_output_mV=1e3 * LOAD_V,
        C_output_uF=0,
    )
    return VirtualSourceModel(config, CalibrationEmulator())


def shepherd_seconds(plant: Plant, panel_na: list[int]) -> float:
    step, panel_uv = virtual_source(plant).iterate_sampling, round(1e6 * PANEL_V)
    start_s = perf_counter()
    for current_na in panel_na:
        step(panel_uv, current_na, LOAD_NA)
    return perf_counter() - start_s


def shepherd_levels_j(plant: Plant, panel_na: list[int]) -> Floats:
    """The energy above the cutoff after each step, from the charge, which is finer than the voltage."""
    source, panel_uv = virtual_source(plant), round(1e6 * PANEL_V)
    storage, shares = source.cnv.storage, []
    for current_na in panel_na:
        source.iterate_sampling(panel_uv, current_na, LOAD_NA)
        shares.append(storage.SoC_1_n62 / storage.SoC_MAX_1_n62)
    voltages_v: Floats = plant.storage.voltage_v * np.array(shares)
    return 0.5 * plant.storage.capacitance_f * (voltages_v**2 - plant.storage.cutoff_v**2)


def measure() -> Iterator[Figure]:
    scenario = the_day()
    plant, policy = scenario.plant, plan(scenario, "fixed")
    result = simulate(scenario, policy, engine="batch", workers=1)
    ours_j, harvest_w = (result.frame_table[name].to_numpy() for name in ("battery_j", "harvest_w"))
    if not 0 < ours_j.min() <= ours_j.max() < plant.storage.capacity_j:
        raise RuntimeError(
            "The store fills or empties, which would wipe out a difference between the models."
        )
    panel_na = [round(1e9 * power_w / CHARGER_EFFICIENCY / PANEL_V) for power_w in harvest_w.tolist()]

    theirs_s, ours_s = [], []
    for _ in range(5):  # in turns, so that both meet the same machine
        theirs_s.append(shepherd_seconds(plant, panel_na))
        ours_s.append(simulate(scenario, policy, engine="batch", workers=1).simulate_s)
    method = (
        "one core, a June day in one-second steps, 25 F with 30 Ω, a steady 1.8 mW load; shepherd's step is "
        "fixed at 10 µs, so its capacitor is 100,000 times smaller; its Python is not written for speed"
    )
    yield Figure("numba engine over shepherd-core", min(theirs_s) / min(ours_s), "x", method, at_least=50)

    apart = 100 * np.abs(shepherd_levels_j(plant, panel_na) - ours_j) / plant.storage.capacity_j
    method = "the same day, after every second, as a share of the capacity"
    yield Figure("level, largest difference from shepherd-core", float(apart.max()), "%", method, at_most=0.1)
