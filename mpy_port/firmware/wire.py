"""Encodes and decodes the serial protocol's lines, for both ends. README.md here describes them."""

import struct
from binascii import hexlify, unhexlify

from ..checksum import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    Message = tuple[int, int, bytes, bytes]  # version, number, kind and body

VERSION = 2
MARK = b"#ohm"  # a comment, should a line reach the REPL
LONGEST_BODY = 170  # which keeps a line within console.LONGEST_LINE
USB_PACKET = 64

# The computer asks in capitals and the board answers in small letters, so an echo is never an answer.
HELLO, DECIDE, BYE, PUT, GET = b"H", b"D", b"B", b"P", b"G"
GREETING, ACTION, ERROR, RESTARTED = b"h", b"d", b"e", b"r"

# Harvest, gain, battery, air, time of day; frames left; the first of memory. Version 2 adds the voltage, the
# day of the year, the age, and how many floats the memory has.
QUESTIONS = {1: ">5fI8f", 2: ">5fI8ffifI"}
ANSWER = ">5fI8f"  # the action; the microseconds that it took; the first of memory

# The rest of the memory goes a page at a time, each answered before the next, so that no UART overflows.
FIRST_FLOATS = 8
MOST_FLOATS = 64
PAGE_FLOATS = 14
PLACE = ">I"  # of a page's first float, which PUT and GET begin with
PAGE = ">14f"


def seal(number: int, kind: bytes, body: bytes = b"", version: int = VERSION) -> bytes:
    """Encodes a message as one line, with its checksum."""
    line = MARK + ("%d %04x " % (version, number)).encode() + kind + b" " + body
    line += b" " + _check(line)
    while (len(line) + 2) % USB_PACKET < 2:  # with either line end, a transfer that fills a packet can stall
        line += b" "
    return line + b"\n"


def unseal(line: bytes) -> "Message | None":
    """Decodes a line. None if it is damaged or is not a message."""
    start = line.rfind(MARK)
    if start < 0:
        return None
    line = line[start:].rstrip()
    if line[-9:] != b" " + _check(line[:-9]):
        return None
    try:
        version, number, kind, body = line[len(MARK) : -9].split(b" ", 3)
        return int(version.decode()), int(number.decode(), 16) & 0xFFFF, kind, body
    except ValueError:
        return None


def _check(text: bytes) -> bytes:
    return hexlify(struct.pack(">I", crc32(text)))


def pack(layout: str, *numbers: float) -> bytes:
    """Numbers as the hex of their 32 bits, because float text does not round-trip on a board."""
    return hexlify(struct.pack(layout, *numbers))


def unpack(layout: str, body: bytes) -> "tuple[float, ...]":
    if len(body) != 2 * struct.calcsize(layout):
        raise ValueError("the message has the wrong length")
    return struct.unpack(layout, unhexlify(body))


def printable(text: str) -> bytes:
    """Makes text safe as a message body: `?` replaces `#` and all that is not printable ASCII."""
    return bytes(
        code if 32 <= code < 127 and code != MARK[0] else 63 for code in text.encode()[:LONGEST_BODY]
    )
