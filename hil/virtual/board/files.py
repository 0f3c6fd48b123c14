"""The board's flash, as a folder of limited size. A write takes effect at once, and never tears."""

import io
import os

from .chip import chip
from .clock import clock

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

BLOCK = 4096
ENOSPC = 28
IS_FOLDER = 0x4000
_open = open


class Flash:
    def __init__(self) -> None:
        self.root = ""  # the folder, unless the runtime has mounted it as its root
        self.folder = "/"
        self.layouts = 0  # counts the changes that can move a module
        self.writing: "list[File]" = []
        self._refusals = self._refused_at = 0

    def absolute(self, path: str) -> str:
        names: "list[str]" = []
        for name in (
            (path if path.startswith("/") else self.folder + "/" + path).replace("\\", "/").split("/")
        ):
            if name == "..":
                names = names[:-1]
            elif name not in ("", "."):
                names.append(name)
        return "/" + "/".join(names)

    def real(self, path: str) -> str:
        clock.check_running()
        return self.root + self.absolute(path)

    def change(self, function: "Any", *paths: str) -> "Any":
        """The plant catches up first, as a change to a file cannot be dropped."""
        real_paths = [self.real(path) for path in paths]
        clock.sync()
        clock.call()
        clock.changed()
        clock.effort += 10
        self.layouts += 1
        return as_on_a_board(function, *real_paths)

    def used_blocks(self, folder: str = "") -> int:
        blocks = 2
        for name in os.listdir(self.root + folder or "/"):
            if name == ".absent":
                continue
            status = os.stat(self.root + folder + "/" + name)
            is_folder = status[0] & IS_FOLDER
            blocks += self.used_blocks(folder + "/" + name) if is_folder else status[6] // BLOCK + 1
        return blocks

    def free_blocks(self) -> int:
        return int(max(chip.config["flash_bytes"] // BLOCK - self.used_blocks(), 0))

    def need(self, blocks: int) -> None:
        if blocks > self.free_blocks():
            self._refusals = self._refusals + 1 if clock.now < self._refused_at + 100000 else 0
            self._refused_at = clock.now
            if self._refusals > 100:
                clock.stop("flash full", clock.place())
            clock.note("flash full")
            raise OSError(ENOSPC, "ENOSPC")

    def open(self, path: str, mode: str = "r", *_: object, **__: object) -> "Any":
        options: "Any" = {} if "b" in mode or not self.root else {"encoding": "utf-8", "newline": ""}
        if not any(letter in mode for letter in "wax+"):
            return as_on_a_board(lambda: _open(self.real(path), mode, **options))
        if not exists(self.real(path)):
            self.need(1)
        self.writing.append(File(self.change(lambda real: _open(real, mode, **options), path)))
        return self.writing[-1]

    def restart(self) -> None:
        self.folder = "/"
        while self.writing:
            self.writing[-1].close()


class File(io.IOBase):
    """One that is open for writing."""

    def __init__(self, file: "Any") -> None:
        self._file = file

    def write(self, data: "Any") -> int:
        size = flash.change(lambda: self._file.seek(0, 1))
        if (size + len(data)) // BLOCK > size // BLOCK:
            flash.need((size + len(data)) // BLOCK - size // BLOCK)
        try:
            count = self._file.write(data)
        except TypeError:  # MicroPython takes text and bytes alike
            count = self._file.write(data.encode() if isinstance(data, str) else bytes(data).decode())
        self._file.flush()
        return int(count)

    def close(self) -> None:
        if self in flash.writing:
            flash.writing.remove(self)
            self._file.close()

    def flush(self) -> None:
        pass

    def seek(self, *arguments: int) -> int:
        return int(self._file.seek(*arguments))

    def tell(self) -> int:
        return int(self._file.tell())

    def readline(self, *arguments: int) -> "Any":  # type: ignore[override]
        return self._file.readline(*arguments)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._file, name)

    def __enter__(self) -> "File":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def exists(real_path: str) -> bool:
    try:
        return bool(os.stat(real_path))
    except OSError:
        return False


def as_on_a_board(function: "Any", *arguments: object) -> "Any":
    """Keeps the computer's paths out of an error."""
    try:
        return function(*arguments)
    except OSError as error:
        number = error.errno or 0
    names = {2: "ENOENT", 17: "EEXIST", 21: "EISDIR"}
    raise OSError(number, names.get(number, ""))


flash = Flash()
