"""The `kansal` policy, after Kansal, Hsu, Zahedi and Srivastava (2007).

It predicts each hour's income by a moving average over the days, and spends what brings the store back to
its target at the end of a window. Each frame plans again, which makes up for the prediction's errors.
"""

from ..model.observation import DAY_S
from ..model.supply import supply
from .energy_neutral import MOST_J, at_duty_cycle

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.actions import Action
    from ..model.observation import Floats, Node, Observation

# The numbers.
TARGET = 2
ALPHA = 3
DAYS = 4
MEAN_W = 5  # the income in training, which is every slot's first prediction
WAKE_W = 6

# The memory.
SLOT = 1
SUM_W = 2
COUNT = 3
FIRST_SLOT = 4  # from here: each slot's predicted income, less MEAN_W
SLOTS = 24
MEMORY = 28


def kansal(now: "Observation", node: "Node", memory: "Floats") -> "Action":
    numbers, slot = node.numbers, int(now.time_of_day_s) * SLOTS // 86400
    if slot != memory[SLOT] and memory[COUNT] > 0.0:
        ended = FIRST_SLOT + int(memory[SLOT])
        memory[ended] += (1.0 - numbers[ALPHA]) * (memory[SUM_W] / memory[COUNT] - memory[ended])
        memory[SUM_W] = memory[COUNT] = 0.0
    memory[SLOT] = float(slot)
    memory[SUM_W] += income_w(node, now.harvest_w, now.air_c) - numbers[WAKE_W] - numbers[MEAN_W]
    memory[COUNT] += 1.0

    slot_s, later_days = DAY_S / SLOTS, numbers[DAYS] - 1.0
    window_s = DAY_S - now.time_of_day_s + later_days * DAY_S
    budget_j = now.battery_j - numbers[TARGET] * node.capacity_j + numbers[MEAN_W] * window_s
    for each in range(SLOTS):
        today_s = min(max((each + 1) * slot_s - now.time_of_day_s, 0.0), slot_s)
        budget_j += memory[FIRST_SLOT + each] * (today_s + later_days * slot_s)
    return at_duty_cycle(now, node, memory, budget_j * min(node.frame_s / window_s, 1.0) / numbers[MOST_J])


def income_w(node: "Node", harvest_w: float, air_c: float) -> float:
    """What a silent node stores. It is taken at half full, so that what spills counts too."""
    flows = supply(node, harvest_w, air_c, 0.5 * node.capacity_j, 0.0)
    return flows[2] - flows[3]
