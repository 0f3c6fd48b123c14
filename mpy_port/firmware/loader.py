"""Loads the build that a board holds: its policy, settings and table."""

import io
import os
import sys
from binascii import hexlify
from hashlib import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..model.actions import Action
    from ..model.observation import Floats, Observation

FOLDER = __file__[: __file__.rindex("loader.")]
TABLE = "table.bin"
DIGITS = 16  # of a fingerprint


class Firmware:
    """The loaded policy. If loading fails, `fault` says why, so that the agent can still report it."""

    def __init__(self) -> None:
        self.fault = ""
        self.memory_floats = 0
        try:
            settings = imported("ohmnode.settings")
            unload("settings")
            self.name, self.files, self.node = settings.POLICY, settings.FILES, settings.node
            self.release, self.parameters = settings.RELEASE, settings.PARAMETERS
            self.memory_floats = settings.FLOATS
            self.node.table = _table(settings.TABLE_SHA256)
            sys.path.insert(0, FOLDER + "policy")
            self.policy = getattr(imported(settings.MODULE), settings.FUNCTION)
        except Exception as error:
            self.fault = described(error)

    def decide(self, now: "Observation", memory: "Floats") -> "Action":
        if self.fault:
            raise ValueError(self.fault)
        action: "Action" = self.policy(now, self.node, memory, **self.parameters)
        return action

    def fingerprint(self) -> str:
        """A hash of the files that take part in a decision, as they are now."""
        hasher = sha256()
        for name in self.files.split("|"):
            source = name[:-4] + ".py"
            stale = name.endswith(".mpy") and exists(FOLDER + source)  # an import would take it instead
            with open(FOLDER + (source if stale else name), "rb") as file:
                while block := file.read(512):
                    hasher.update(block)
        return hexlify(hasher.digest()).decode()[:DIGITS]


def _table(expected_sha256: bytes) -> bytearray:
    if not expected_sha256:
        return bytearray()
    table = bytearray(os.stat(FOLDER + TABLE)[6])
    with open(FOLDER + TABLE, "rb") as file:
        file.readinto(table)
    if hexlify(sha256(table).digest()) != expected_sha256:
        raise ValueError(TABLE + " is not the table of this build")
    return table


def exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def imported(name: str) -> "Any":
    __import__(name)
    return sys.modules[name]


def unload(*modules: str) -> None:
    """Unloads these modules of the package, to free their heap."""
    for module in modules:
        del sys.modules["ohmnode." + module]
        delattr(sys.modules["ohmnode"], module)


def described(error: Exception) -> str:
    """An exception on one line, with the place that raised it."""
    text = io.StringIO()
    print_exception = getattr(sys, "print_exception", None)
    if print_exception:
        print_exception(error, text)
    else:
        imported("traceback").print_exception(error, file=text)
    places = [line.strip() for line in text.getvalue().split("\n") if line.startswith("  File ")]
    place = places[-1].replace(FOLDER, "") if places else "no file"
    return "%s: %s (%s)" % (type(error).__name__, error, place)
