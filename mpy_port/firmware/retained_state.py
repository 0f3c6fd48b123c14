"""The state that a node retains through deep sleep, packed tightly: an RP2040 has only 28 bytes for it."""

import struct

from ..model.observation import MEMORY_FLOATS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.observation import Floats

# The time of day in ms, the packets that are due, their mode, and a bit for each float that is not zero.
# With no packets due, the frames since the last take their place, and SILENT that of the mode.
HEAD = ">IHBB"
SILENT = 0x7F
HEAD_BYTES = 8
MAGIC = 0xA8000000  # in the five bits that the time of day leaves free, so that zeros are not a state
MAGIC_MASK = 0xF8000000
# After the floats: the next packet's number, the RTC's time at which to wake, and the count of the hardware
# file's bytes, which follow. Zeros at the end take no room.
TAIL = "<IIH"
TAIL_BYTES = 10


def packed(
    clock_ms: int, mode: int, packets: int, memory: "Floats", number: int, due_s: int, theirs: bytes
) -> bytes:
    """The state as bytes; empty if something does not fit."""
    if mode > 0xFF or packets > 0xFFFF or len(theirs) > 0xFFFF:
        return b""
    used = [slot for slot in range(MEMORY_FLOATS) if memory[slot] != 0.0]
    head = struct.pack(HEAD, MAGIC | clock_ms, packets, mode, sum(1 << slot for slot in used))
    tail = (struct.pack(TAIL, number, due_s, len(theirs)) + theirs).rstrip(b"\0")
    return head + b"".join(struct.pack(">f", memory[slot]) for slot in used) + tail


def unpacked(data: bytes) -> "tuple[int, int, int, list[float], int, int, bytes] | None":
    """The arguments of `packed`, or None if `data` is something else."""
    if len(data) < HEAD_BYTES:
        return None
    marked_ms, packets, mode, bits = struct.unpack_from(HEAD, data)
    used = [slot for slot in range(MEMORY_FLOATS) if bits >> slot & 1]
    if marked_ms & MAGIC_MASK != MAGIC or len(data) < HEAD_BYTES + 4 * len(used):
        return None
    memory = [0.0] * MEMORY_FLOATS
    for place, slot in enumerate(used):
        memory[slot] = struct.unpack_from(">f", data, HEAD_BYTES + 4 * place)[0]
    tail = data[HEAD_BYTES + 4 * len(used) :]
    number, due_s, count = struct.unpack_from(TAIL, tail + bytes(TAIL_BYTES))
    return marked_ms ^ MAGIC, mode, packets, memory, number, due_s, (tail[TAIL_BYTES:] + bytes(count))[:count]
