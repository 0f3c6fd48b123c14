"""Checks a table file's magic, version, length and checksum. sim/planning/dp/README.md has the format."""

from ..checksum import crc32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..checksum import Data

MAGIC = b"OHMT"
VERSION = 2
HEAD_BYTES = 10  # the magic, then 16 bits each: the version, the file's length and the count of numbers
CHECKSUM_BYTES = 4
MAX_BYTES = 16384


def table_fault(data: "Data") -> str:
    """Why `data` is no whole table file that this release can read; empty if it is one."""
    size = len(data)
    if bytes(data[:4]) != MAGIC:
        return "it is not an ohmnode table"
    if size < HEAD_BYTES + CHECKSUM_BYTES:
        return "it is cut short at %d bytes" % size
    version = data[4] | data[5] << 8
    if not 1 <= version <= VERSION:
        return "it has version %d, and this release reads up to version %d" % (version, VERSION)
    stated = data[6] | data[7] << 8
    if size != stated:
        return "it has %d bytes, and should have %d" % (size, stated)
    view = memoryview(data)
    if crc32(view[:-CHECKSUM_BYTES]) != int.from_bytes(bytes(view[-CHECKSUM_BYTES:]), "little"):
        return "its checksum is wrong"
    return ""
