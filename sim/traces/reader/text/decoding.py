"""Decompresses a file, and converts it to UTF-8 with Unix line endings."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from ohmnode.sim.support.errors import InputError

MAX_BYTES = 10**9
DEFLATE_MOST_RATIO = 1032
CHUNK_BYTES = 2**24
TOO_BIG = "it unpacks to more than 1 GB, the limit for a trace"

_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WRAPPED_CELL = re.compile(rb'(?<![^\n,;\t])"[^"\n,;\t]{1,80}(?:\n[^"\n,;\t]{0,80}){1,4}"(?![^\n,;\t])')
# Headers are too short for statistics, but each of these has its own signs for "day" and "hour".
_EAST_ASIAN = {"cp932": "[年日時]", "cp949": "일시|날짜|시간", "gb18030": "[年日时]"}


def unpacked(data: bytes) -> bytes:
    """What a gzip, bzip2, xz or zip file holds. A workbook stays as it is, and so does all else."""
    try:
        if data.startswith(b"\x1f\x8b"):
            if MAX_BYTES < int.from_bytes(data[-4:], "little") < DEFLATE_MOST_RATIO * len(data):
                raise InputError(f"{TOO_BIG}, or else its end was cut off.")
            return _within_limit(lambda: gzip.GzipFile(fileobj=io.BytesIO(data)))
        if re.match(rb"BZh\d1AY", data):
            return _within_limit(lambda: bz2.BZ2File(io.BytesIO(data)))
        if data.startswith(b"\xfd7zXZ"):
            return _within_limit(lambda: lzma.LZMAFile(io.BytesIO(data)))
        return _unzipped(data) if is_zip(data) else data
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it is a damaged archive ({error}). Copy or download it again.") from None


def is_zip(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def as_utf8(data: bytes) -> bytes:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old Excel workbook. Save it as .xlsx or CSV.")
    data = data.removeprefix(codecs.BOM_UTF8)
    if (encoding := _encoding(data)) is not None:
        data = data.decode(encoding, errors="replace").encode()
    head = data[:4096].replace(b"\0", b"")
    if len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", head)) > 2 + len(head) / 50:
        raise InputError("it is not text. Export it as CSV, or give an xlsx, JSON or weather file.")
    # A logger that loses power leaves NULs on its card, and DOS ends a file with Ctrl-Z.
    data = data.replace(b"\0", b"").removesuffix(b"\x1a")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def with_cells_on_one_line(data: bytes) -> bytes:
    """Removes line breaks inside quoted cells, as spreadsheets and ThingSpeak write them."""
    if not _WRAPPED_CELL.search(data, 0, 2**16):
        return data
    return _WRAPPED_CELL.sub(lambda cell: cell[0].replace(b"\n", b" "), data)


def _within_limit(opened: Callable[[], IO[bytes] | io.BufferedIOBase]) -> bytes:
    """Checks the unpacked size before keeping any data, as a guard against a decompression bomb."""
    size = 0
    with opened() as stream:
        while chunk := stream.read(CHUNK_BYTES):
            size += len(chunk)
            if size > MAX_BYTES:
                raise InputError(f"{TOO_BIG}.")
    with opened() as stream:
        return stream.read()


def _unzipped(data: bytes) -> bytes:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{TOO_BIG}.")
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    if "xl/workbook.xml" in names:
        return data
    if "content.xml" in names:
        raise InputError("it is an OpenDocument file. Save it as .xlsx or CSV.")
    # Weather services pack notes beside the data.
    tables = [name for name in names if re.search(r"^produkt_|\.(csv|epw)$", name, re.I)] or names
    if len(tables) != 1:
        raise InputError(
            f"it is an archive of {len(tables)} files. Unpack it, and give the one with the trace."
        )
    return _within_limit(lambda: archive.open(tables[0]))


def _encoding(data: bytes) -> str | None:
    """None for UTF-8."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    if data.isascii():
        return None
    with suppress(UnicodeDecodeError):
        data.decode()
        return None
    return _legacy_encoding(b"\n".join(line for line in data[: 2**16].splitlines() if not line.isascii()))


def _legacy_encoding(sample: bytes) -> str:
    with suppress(UnicodeDecodeError):
        if sample and sample.decode():
            return "utf-8"  # with a damaged byte further down
    for encoding, signs in _EAST_ASIAN.items():
        with suppress(UnicodeDecodeError):
            if re.search(signs, sample.decode(encoding)):
                return encoding
    if not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    likeliest = from_bytes(sample).best()
    return likeliest.encoding if likeliest else "cp1252"
