"""The sensors: how the firmware reads the harvest and the state of charge."""

from dataclasses import dataclass, field

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.node.storage import Storage


@dataclass(frozen=True, slots=True, kw_only=True)
class Sensors:
    """With the defaults they read the true values."""

    noise: float = 0.0  # a relative standard deviation
    bits: int = 0  # 0 reads exactly
    harvest_scale_w: float = 0.0  # what the harvest sensor's highest code stands for
    voltage_error_v: float = 0.0  # the standard deviation of an offset that is drawn once a run
    sees_harvest: bool = True
    sees_channel: bool = True
    exact: bool = field(init=False)

    def __post_init__(self) -> None:
        inexact = self.noise or self.bits or self.voltage_error_v or not self.sees_harvest
        object.__setattr__(self, "exact", not inexact)


@dataclass(slots=True)
class SensorState:
    voltage_offset_v: float = 0.0


def read_harvest_w(sensors: Sensors, harvest_w: float, noise: float) -> float:
    """`noise` is a standard normal draw."""
    return _reading(sensors, harvest_w, noise, sensors.harvest_scale_w) if sensors.sees_harvest else 0.0


def read_level_j(
    sensors: Sensors, state: SensorState, storage: Storage, level_j: float, noise: float
) -> float:
    """The stored energy, worked back from a voltage that has an offset."""
    if storage.voltage_varies and state.voltage_offset_v != 0.0:
        read_v = voltage_at(storage, level_j) + state.voltage_offset_v
        level_j = min(level_at(storage, read_v), storage.capacity_j)
    return min(_reading(sensors, level_j, noise, storage.capacity_j), storage.capacity_j)


def _reading(sensors: Sensors, value: float, noise: float, full_scale: float) -> float:
    value = max(value * (1.0 + sensors.noise * noise), 0.0)
    if sensors.bits == 0 or full_scale == 0.0:
        return value
    step = full_scale / ((1 << sensors.bits) - 1)
    return int(min(value, full_scale) * (1.0 / step) + 0.5) * step
