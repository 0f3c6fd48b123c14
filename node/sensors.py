"""What the policy sees."""

from ohmnode.mpy_port.model.battery import level_at, voltage_at
from ohmnode.mpy_port.model.observation import DAY_S
from ohmnode.node.plant import Plant
from ohmnode.node.state import State


def observe(
    plant: Plant, state: State, gain: float, harvest_noise: float, battery_noise: float
) -> tuple[float, float, float, float]:
    """The harvest, the gain, the level and the time of day, as the policy is told them."""
    harvest_w, level_j = state.harvest_w, state.level_j
    if not plant.exact_sensors:
        harvest_w, level_j = _sense(plant, state, harvest_noise, battery_noise)
    clock_s = state.clock_s + state.frame * plant.frame_s  # from the count, so that no rounding adds up
    return harvest_w, gain if plant.sees_channel else 1.0, level_j, clock_s - DAY_S * int(clock_s / DAY_S)


def _sense(plant: Plant, state: State, harvest_noise: float, battery_noise: float) -> tuple[float, float]:
    """The harvest and the level as they are read. The noises are standard normal draws."""
    harvest_w = 0.0
    if plant.sees_harvest:
        harvest_w = _reading(plant, state.harvest_w, harvest_noise, plant.harvest_scale_w)
    level_j = state.level_j
    if plant.voltage_varies and state.voltage_offset_v != 0.0:
        level_j = min(level_at(plant, voltage_at(plant, level_j) + state.voltage_offset_v), plant.capacity_j)
    return harvest_w, min(_reading(plant, level_j, battery_noise, plant.capacity_j), plant.capacity_j)


def _reading(plant: Plant, value: float, noise: float, full_scale: float) -> float:
    value = max(value * (1.0 + plant.sensor_noise * noise), 0.0)
    if plant.sensor_bits == 0 or full_scale == 0.0:
        return value
    step = full_scale / ((1 << plant.sensor_bits) - 1)
    return int(min(value, full_scale) * (1.0 / step) + 0.5) * step
