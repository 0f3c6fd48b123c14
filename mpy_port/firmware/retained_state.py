"""The state that a node retains through deep sleep, packed tightly: an RP2040 has only 28 bytes for it."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..model.observation import Floats

# The time of day in ms, the packets that are due, and their mode. Then a bit for each float in use.
# With no packets due, the frames since the last take their place, and SILENT that of the mode.
HEAD = ">IHB"
SILENT = 0x7F
HEAD_BYTES = 7
MAGIC = 0xA8000000  # in the five bits that the time of day leaves free, so that zeros are not a state
MAGIC_MASK = 0xF8000000
# After the floats: the next packet's number, the RTC's time at which to wake, and the count of the hardware
# file's bytes, which follow. Zeros at the end take no room.
TAIL = "<IIH"
TAIL_BYTES = 10


def mask_bytes(floats: int) -> int:
    return (floats + 7) // 8


def packed(
    clock_ms: int, mode: int, packets: int, memory: "Floats", number: int, due_s: int, theirs: bytes
) -> bytes:
    """The state as bytes; empty if something does not fit."""
    if mode > 0xFF or packets > 0xFFFF or len(theirs) > 0xFFFF:
        return b""
    used = [slot for slot in range(len(memory)) if memory[slot] != 0.0]
    head = struct.pack(HEAD, MAGIC | clock_ms, packets, mode)
    head += sum(1 << slot for slot in used).to_bytes(mask_bytes(len(memory)), "little")
    tail = (struct.pack(TAIL, number, due_s, len(theirs)) + theirs).rstrip(b"\0")
    return head + b"".join(struct.pack(">f", memory[slot]) for slot in used) + tail


def unpacked(data: bytes, floats: int) -> "tuple[int, int, int, list[float], int, int, bytes] | None":
    """The arguments of `packed`, or None if `data` is something else."""
    first = HEAD_BYTES + mask_bytes(floats)
    if len(data) < first:
        return None
    marked_ms, packets, mode = struct.unpack_from(HEAD, data)
    used = [slot for slot in range(floats) if data[HEAD_BYTES + slot // 8] >> slot % 8 & 1]
    if marked_ms & MAGIC_MASK != MAGIC or len(data) < first + 4 * len(used):
        return None
    memory = [0.0] * floats
    for place, slot in enumerate(used):
        memory[slot] = struct.unpack_from(">f", data, first + 4 * place)[0]
    tail = data[first + 4 * len(used) :]
    number, due_s, count = struct.unpack_from(TAIL, tail + bytes(TAIL_BYTES))
    return marked_ms ^ MAGIC, mode, packets, memory, number, due_s, (tail[TAIL_BYTES:] + bytes(count))[:count]
