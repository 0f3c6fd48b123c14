"""Finds a table's row, the exogenous state: by time or date, air temperature, recent and present harvest.

A board and the desktop must pick the same row, so each edge is compared with a value that both hold
exactly: the memory as it came in, or a reading.
"""

from ..model.observation import DAY_S
from ..model.supply import too_cold

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.observation import Floats, Node, Observation

# The numbers at the head of a table file, which are also `node.numbers`.
TIMES = 0  # slots in a day, rows of frames left, or weeks and then a row for a lost date
PER_DOUBLING = 1  # rows for each doubling of the frames left; 0 where the clock is the time of day
LAST_ROW_FRAMES = 2  # with this many frames to come or more, the last row serves
AIRS = 3
RECENTS = 4
PRESENTS = 5
CELLS = 6
EDGES_AT = 7
PRICES_AT = 8
RECENT_UNIT_W = 9
PRESENT_UNIT_W = 10
LOG_PRICE = 11
LOG_PRICE_STEP = 12
BLOCK_FRAMES = 13
RECENT_BLOCKS = 14
INFERS_HARVEST = 15
WAKE_J = 16
NOON_S = 17  # negative where the clock can be trusted
HARVEST_MARGIN = 18
SPEND_DOWN = 19
AIR_EDGES_C = 20  # four
FRESHNESS = 24  # 1 if that is the objective
BY_DATE = 25  # 1 if the times are weeks
KNOTS_J = 26  # one more than the cells

# The memory.
RECENT_W = 0
BLOCKS = 1
BLOCK_SUM_W = 2
BLOCK_COUNT = 3
EXPECTED_J = 4
CLOCK_SLOW_S = 5


def exogenous_state(now: "Observation", node: "Node", memory: "Floats") -> int:
    numbers, table = node.numbers, node.table
    if numbers[PER_DOUBLING] > 0.0:
        row = countdown_row(numbers, now.frames_left - 1)
        edges_at = 0
    elif numbers[BY_DATE]:
        weeks = int(numbers[TIMES]) - 1
        row = edges_at = now.day_of_year * weeks // 366 if 0 <= now.day_of_year < 366 else weeks
    else:
        second = (int(now.time_of_day_s) + int(memory[CLOCK_SLOW_S])) % 86400
        airs = int(numbers[AIRS])
        air = 0
        while air < airs - 1 and now.air_c >= numbers[AIR_EDGES_C + air]:
            air += 1
        row = edges_at = second * int(numbers[TIMES]) // 86400 * airs + air

    recents, presents = int(numbers[RECENTS]), int(numbers[PRESENTS])
    edges_at = int(numbers[EDGES_AT]) + edges_at * (recents * presents - 1)
    recent = _bin(table, edges_at, recents, numbers[RECENT_UNIT_W], memory[RECENT_W])
    edges_at += recents - 1 + recent * (presents - 1)
    present = _bin(table, edges_at, presents, numbers[PRESENT_UNIT_W], now.harvest_w)
    return (row * recents + recent) * presents + present


def countdown_row(numbers: "Floats", frames_to_come: int) -> int:
    """The row for a count of frames to come: one for each small count, then logarithmically spaced."""
    if frames_to_come >= numbers[LAST_ROW_FRAMES]:
        return int(numbers[TIMES]) - 1
    per_doubling = int(numbers[PER_DOUBLING])
    row = 0
    while frames_to_come >= 2 * per_doubling:
        frames_to_come >>= 1
        row += per_doubling
    return row + frames_to_come


def _bin(table: "Floats", edges_at: int, bins: int, unit_w: float, power_w: float) -> int:
    found = 0
    while found < bins - 1:
        code = int(table[edges_at + found])
        if power_w <= code * code * unit_w:
            break
        found += 1
    return found


def update_memory(now: "Observation", node: "Node", memory: "Floats", change_j: float) -> None:
    """Adds a frame to the harvest's moving average, and corrects a clock that may have been reset.

    Frames are summed in blocks, because one short frame would not change a 32-bit average.
    """
    numbers = node.numbers
    if numbers[RECENT_BLOCKS] == 0.0:
        return
    harvest_w = now.harvest_w
    if numbers[INFERS_HARVEST] > 0.0:  # with no sensor, the harvest is the level's rise above what was due
        if memory[EXPECTED_J] > 0.0:
            harvest_w = (now.battery_j - memory[EXPECTED_J]) / node.frame_s
        memory[EXPECTED_J] = now.battery_j + change_j - numbers[WAKE_J]
    elif numbers[BY_DATE] and too_cold(node, now.air_c + node.warming_k_per_w * harvest_w):
        harvest_w = 0.0  # such a table has no bins of air temperature, and counts what can be stored
    memory[BLOCK_SUM_W] += harvest_w
    memory[BLOCK_COUNT] += 1.0
    if memory[BLOCK_COUNT] < numbers[BLOCK_FRAMES]:
        return

    harvest_w = memory[BLOCK_SUM_W] / memory[BLOCK_COUNT]
    memory[BLOCK_SUM_W] = memory[BLOCK_COUNT] = 0.0
    # An empty memory counts as some dark hours, so that one bright morning is not taken for summer.
    blocks = min(max(memory[BLOCKS] + 1.0, 0.1 * numbers[RECENT_BLOCKS]), numbers[RECENT_BLOCKS])
    memory[BLOCKS] = blocks
    memory[RECENT_W] += (harvest_w - memory[RECENT_W]) / blocks
    if numbers[NOON_S] >= 0.0 and memory[RECENT_W] > 0.0:
        # A clock that a brown-out may have reset is drawn towards the one that has the sun at its noon.
        slow_s = (numbers[NOON_S] - now.time_of_day_s - memory[CLOCK_SLOW_S]) % DAY_S
        slow_s -= DAY_S if slow_s > 0.5 * DAY_S else 0.0
        memory[CLOCK_SLOW_S] += slow_s * max(min(harvest_w / (memory[RECENT_W] * blocks), 1.0), -1.0)
