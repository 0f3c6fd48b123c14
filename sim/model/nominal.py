"""The nominal model: the plant as one store, one sleep load and one wake energy.

Planners read this, never the plant. A new part of the plant is folded into these figures here, and the
simulation of the real plant then shows how good that simplification is.
"""

from dataclasses import dataclass

from ohmnode.node.plant import Plant, boot_level_j
from ohmnode.node.radio import Mode
from ohmnode.node.storage import LEAST_V

IGNORED = {
    "sensors.exact": "it only sums up the other fields of the sensors",
    "sensors.level_scale": "a plan cannot know that it will run on another store",
    "sensors.assumed_curve": "the same",
}
"""The fields of the plant that the model leaves out, and why. A test fails for any other."""


@dataclass(frozen=True, slots=True, kw_only=True)
class NominalModel:
    """The fields mean what they do in the plant's components. Loads are on the regulator's output."""

    frame_s: float

    capacity_j: float
    initial_j: float
    resistance_ohm: float
    voltage_v: float
    paper_curve: bool
    cutoff_v: float
    empty_v: float
    capacitance_f: float
    ocv_v: tuple[float, ...]
    ocv_j: tuple[float, ...]
    voltage_varies: bool
    leak_a: float
    leak_w: float
    min_charge_c: float
    efficiency: float  # of the regulator

    max_rho: float
    circuit_w: float
    symbols: float
    snr_per_j: float
    modes: tuple[Mode, ...]
    has_packets: bool
    has_radio: bool

    sleep_w: float
    down_w: float
    wake_j: float
    boot_j: float
    restart_j: float
    keeps_time: bool

    sensor_noise: float
    sensor_bits: int
    harvest_scale_w: float
    voltage_error_v: float
    sees_harvest: bool
    sees_channel: bool


def nominal_model(plant: Plant) -> NominalModel:
    storage, radio, loads, sensors = plant.storage, plant.radio, plant.loads, plant.sensors
    return NominalModel(
        frame_s=plant.frame_s,
        capacity_j=storage.capacity_j,
        initial_j=storage.initial_j,
        resistance_ohm=storage.resistance_ohm,
        voltage_v=storage.voltage_v,
        paper_curve=storage.paper_curve,
        cutoff_v=storage.cutoff_v,
        capacitance_f=storage.capacitance_f,
        empty_v=max(storage.empty_v, LEAST_V),
        ocv_v=storage.ocv_v,
        ocv_j=storage.ocv_j,
        voltage_varies=storage.voltage_varies,
        leak_a=storage.leak_a,
        leak_w=storage.leak_w,
        min_charge_c=plant.charger.min_charge_c,
        efficiency=plant.regulator.efficiency,
        max_rho=radio.max_rho,
        circuit_w=radio.circuit_w,
        symbols=radio.symbols,
        snr_per_j=radio.snr_per_j,
        modes=radio.modes,
        has_packets=radio.has_packets,
        has_radio=not radio.absent,
        sleep_w=loads.sleep_w,
        down_w=loads.down_w,
        wake_j=loads.wake_j,
        boot_j=loads.boot_j,
        restart_j=min(boot_level_j(plant), max(storage.capacity_j, loads.restart_j)),
        keeps_time=loads.keeps_time,
        sensor_noise=sensors.noise,
        sensor_bits=sensors.bits,
        harvest_scale_w=sensors.harvest_scale_w,
        voltage_error_v=sensors.voltage_error_v,
        sees_harvest=sensors.sees_harvest,
        sees_channel=sensors.sees_channel,
    )


def can_brown_out(model: NominalModel) -> bool:
    """Whether the node can brown out even under a policy that sends only what it can pay for."""
    return bool(model.sleep_w or model.wake_j)
