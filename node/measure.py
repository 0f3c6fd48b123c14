"""The sensors: how the firmware reads the harvest and the state of charge."""

from dataclasses import dataclass, field, replace

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.node.storage import Storage

NO_STORAGE = Storage(capacity_j=0.0, initial_j=0.0, resistance_ohm=0.0, voltage_v=1.0)


@dataclass(frozen=True, slots=True, kw_only=True)
class Sensors:
    """With the defaults they read the true values."""

    noise: float = 0.0  # a relative standard deviation
    bits: int = 0  # 0 reads exactly
    harvest_scale_w: float = 0.0  # what the harvest sensor's highest code stands for
    voltage_error_v: float = 0.0  # the standard deviation of an offset that is drawn once a run
    sees_harvest: bool = True
    sees_channel: bool = True
    level_scale: float = 1.0  # the capacity that the firmware assumes, over the true one
    assumed_curve: Storage = NO_STORAGE  # set if the firmware assumes another voltage curve
    exact: bool = field(init=False)

    def __post_init__(self) -> None:
        inexact = self.noise or self.bits or self.voltage_error_v or not self.sees_harvest
        miscalibrated = self.level_scale != 1.0 or self.assumed_curve.voltage_varies
        object.__setattr__(self, "exact", not (inexact or miscalibrated))


def calibrated_for(sensors: Sensors, assumed: Storage, actual: Storage) -> Sensors:
    """The sensors of firmware that was built for the store `assumed`.

    It reads the level from the voltage by its own curve, or else as the same share of its own capacity.
    """
    if assumed.voltage_varies and actual.voltage_varies and _curve(assumed) != _curve(actual):
        return replace(sensors, assumed_curve=assumed)
    return replace(sensors, level_scale=assumed.capacity_j / actual.capacity_j if actual.capacity_j else 1.0)


def _curve(storage: Storage) -> object:
    """What sets the voltage at each state of charge."""
    return storage.ocv_v or {"empty": storage.cutoff_v, "full": storage.voltage_v}


@dataclass(slots=True)
class SensorState:
    voltage_offset_v: float = 0.0


def read_harvest_w(sensors: Sensors, harvest_w: float, noise: float) -> float:
    """`noise` is a standard normal draw."""
    return _reading(sensors, harvest_w, noise, sensors.harvest_scale_w) if sensors.sees_harvest else 0.0


def read_level_j(
    sensors: Sensors, state: SensorState, storage: Storage, level_j: float, noise: float
) -> float:
    """The stored energy, as the firmware works it out from a voltage that has an offset."""
    curve, scale = sensors.assumed_curve, sensors.level_scale
    if not curve.voltage_varies:
        curve = storage
    if sensors.assumed_curve.voltage_varies or (storage.voltage_varies and state.voltage_offset_v != 0.0):
        level_j = min(
            level_at(curve, voltage_at(storage, level_j) + state.voltage_offset_v), curve.capacity_j
        )
    full_j = scale * curve.capacity_j
    return min(_reading(sensors, scale * level_j, noise, full_j), full_j)


def read_voltage_v(sensors: Sensors, storage: Storage, read_j: float) -> float:
    """The rest voltage that goes with a reading of the level, and so has the same errors."""
    if sensors.assumed_curve.voltage_varies:
        return voltage_at(sensors.assumed_curve, read_j)
    return voltage_at(storage, read_j / sensors.level_scale if sensors.level_scale else 0.0)


def _reading(sensors: Sensors, value: float, noise: float, full_scale: float) -> float:
    value = max(value * (1.0 + sensors.noise * noise), 0.0)
    if sensors.bits == 0 or full_scale == 0.0:
        return value
    step = full_scale / ((1 << sensors.bits) - 1)
    return int(min(value, full_scale) * (1.0 / step) + 0.5) * step
