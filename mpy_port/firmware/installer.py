"""The board's half of `flash`. It is sent over the line each time, and never stored.

A build is written to PART, checked, and only then renamed to NEW. From there on every step is one rename,
and after each of them main.py finds one whole firmware.
"""

import json
import os
import sys
from binascii import a2b_base64, hexlify
from hashlib import sha256

HOME, PART, NEW, OLD = "ohmnode", "ohmnode.part", "ohmnode.new", "ohmnode.old"
MAIN, MANIFEST = "main.py", "ohmnode/manifest.json"
BYTECODE_VERSION = 6
IS_FOLDER = 0x4000


class Refused(Exception):
    """The build cannot be installed. The message is shown to the user."""


def prepare(sizes: "list[int]", folders: "list[str]") -> None:
    """Clears up after an update that was cut off, and makes room for this one."""
    if getattr(sys.implementation, "_mpy", BYTECODE_VERSION) & 0xFF != BYTECODE_VERSION:
        raise Refused("its MicroPython cannot load this bytecode. Install MicroPython 1.25 or newer")
    if exists(NEW + "/" + HOME) and not exists(HOME):
        os.rename(NEW + "/" + HOME, HOME)
    clear_up()
    block_bytes, _, _, free_blocks = os.statvfs(".")[:4]
    blocks = sum(size // block_bytes + 1 for size in sizes) + 2 * (len(folders) + 1)
    if blocks > free_blocks:
        raise Refused(
            "its flash is full: %d kB are free, and the new firmware needs %d kB beside the old one. "
            "Remove some files" % (free_blocks * block_bytes // 1000, blocks * block_bytes // 1000)
        )
    os.mkdir(PART)
    for folder in folders:
        os.mkdir(PART + "/" + folder)


def append(path: str, base64: bytes) -> None:
    with open(PART + "/" + path, "ab") as file:
        file.write(a2b_base64(base64))


def verify(path: str, expected: str) -> None:
    if hashed(PART + "/" + path) != expected:
        raise Refused(path + " does not read back as it was written. Try again, or another cable")


def check_modules(modules: "list[str]") -> None:
    """Those that the build expects to find on the board."""
    for module in modules:
        try:
            __import__(module)
        except ImportError:
            raise Refused("it has no module `%s`, which this build imports" % module)


def check_imports() -> None:
    """Loads the new policy before the old one is given up."""
    sys.path.insert(0, PART)
    __import__("ohmnode.loader")
    fault = sys.modules["ohmnode.loader"].Firmware().fault
    if fault:
        raise Refused("it cannot load this build: " + fault)


def switch() -> None:
    if exists(MAIN) and hashed(MAIN) not in (hashed(PART + "/" + MAIN), listed(MANIFEST).get(MAIN)):
        keep_main()
    os.rename(PART, NEW)
    if not exists(MAIN) or hashed(MAIN) != hashed(NEW + "/" + MAIN):
        os.rename(NEW + "/" + MAIN, MAIN)
    if exists(HOME):
        os.rename(HOME, OLD)
    os.rename(NEW + "/" + HOME, HOME)
    clear_up()


def keep_main() -> None:
    """Saves a copy of the user's main.py. A rename would leave the board without one for a moment."""
    name = "main.py.saved"
    if not (exists(name) and hashed(name) == hashed(MAIN)):
        with open(MAIN, "rb") as original, open(PART + "/saved", "wb") as copy:
            while block := original.read(512):
                copy.write(block)
        verify("saved", hashed(MAIN))
        name = unused(name)
        os.rename(PART + "/saved", name)
    print("note: The main.py that was on the board is kept there as %s." % name)


def clear_up() -> None:
    """Removes what an update leaves behind. Of the old firmware, only the files that its manifest lists."""
    for path in (PART, NEW):
        if exists(path):
            remove(path)
    if not exists(OLD):
        return
    for path in list(listed(OLD + "/manifest.json")) + [MANIFEST]:
        if path.startswith(HOME + "/") and ".." not in path and exists(OLD + path[len(HOME) :]):
            os.remove(OLD + path[len(HOME) :])
    if not remove(OLD, files_too=False):
        name = unused("ohmnode.saved")
        os.rename(OLD, name)
        print("note: Files that were in ohmnode/ but not part of its build are kept in %s/." % name)


def remove(path: str, files_too: bool = True) -> bool:
    """Removes a folder tree, or without `files_too` only its empty folders. True if `path` is gone."""
    if not os.stat(path)[0] & IS_FOLDER:
        if files_too:
            os.remove(path)
        return files_too
    gone = [remove(path + "/" + name, files_too) for name in os.listdir(path)]
    if all(gone):
        os.rmdir(path)
    return all(gone)


def listed(manifest: str) -> "dict[str, str]":
    try:
        with open(manifest) as file:
            return {path: facts["sha256"] for path, facts in json.load(file)["files"].items()}
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return {}


def hashed(path: str) -> str:
    hasher = sha256()
    with open(path, "rb") as file:
        while block := file.read(512):
            hasher.update(block)
    return hexlify(hasher.digest()).decode()


def unused(name: str) -> str:
    free, count = name, 1
    while exists(free):
        count += 1
        free = "%s%d" % (name, count)
    return free


def exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False
