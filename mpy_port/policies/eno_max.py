"""The `eno-max` policy, after Vigorito, Ganesan and Barto (2007): adaptive linear-quadratic tracking.

It takes the next level to be θ · (level, duty cycle, −target), learns θ by normalised gradient descent, and
picks the duty cycle for which that is the target. It needs no harvest sensor and no clock.
"""

from .energy_neutral import LEAST, at_duty_cycle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Floats, Node, Observation

# The numbers.
TARGET = 2
RATE = 3
SMOOTHING = 4  # for one frame
BETA = 5

# The memory.
THETA = 1  # three, each less its first value
LAST_LEVEL = 4
LAST_DUTY = 5
MEAN_DUTY = 6
HAS_STARTED = 7


def eno_max(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    numbers = node.numbers
    level, target = now.battery_j / node.capacity_j if node.capacity_j else 0.0, numbers[TARGET]
    last, duty = memory[LAST_LEVEL], memory[LAST_DUTY]
    if memory[HAS_STARTED]:
        predicted = (2.0 + memory[THETA]) * last + (memory[THETA + 1] - 1.0) * duty
        error = level - predicted + (1.0 + memory[THETA + 2]) * target
        step = numbers[RATE] * error / (last * last + duty * duty + target * target)
        memory[THETA] += step * last
        memory[THETA + 1] = min(memory[THETA + 1] + step * duty, 0.99)  # spending never fills the store
        memory[THETA + 2] -= step * target

    duty = ((2.0 + memory[THETA + 2]) * target - (2.0 + memory[THETA]) * level) / (memory[THETA + 1] - 1.0)
    duty = min(max(duty, numbers[LEAST]), 1.0)
    memory[MEAN_DUTY] += (numbers[SMOOTHING] if memory[HAS_STARTED] else 1.0) * (duty - memory[MEAN_DUTY])
    memory[LAST_LEVEL], memory[LAST_DUTY], memory[HAS_STARTED] = level, duty, 1.0
    return at_duty_cycle(now, node, memory, numbers[BETA] * duty + (1.0 - numbers[BETA]) * memory[MEAN_DUTY])
