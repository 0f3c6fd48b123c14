"""The files that the virtual board holds: a user's program, or a build."""

import ast
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path

from ohmnode.hil.build.builder import Build
from ohmnode.hil.build.imports import files_imported_by, parsed, source_of
from ohmnode.mpy_port.firmware.installer import MAIN
from ohmnode.sim.support.errors import InputError
from ohmnode.sim.support.files import note_input

BOOT = "boot.py"
DRIVER = "lora"
STAND_IN = Path(__file__).parents[1] / "templates" / "lora_stand_in.py"
STAND_IN_NOTE = (
    "The radio's driver is a stand-in of ohmnode's. For micropython-lib's own, give its folders with --lib."
)
MOST_BYTES = 2 << 20  # more than any chip's flash


@dataclass(frozen=True)
class Program:
    name: str
    files: Mapping[str, bytes]  # by path on the board
    names: Mapping[str, str] = field(default_factory=dict)  # what tracebacks call them, if not that
    notes: tuple[str, ...] = ()


def users_program(main: Path, libraries: Sequence[Path]) -> Program:
    """`main` with the modules that it imports from beside it, and the files there that they name."""
    scripts = {MAIN: main}
    if main.name == MAIN and main.with_name(BOOT).is_file():
        scripts[BOOT] = main.with_name(BOOT)
    paths = scripts | {
        name: path for name, path in files_imported_by(scripts.values(), main.parent).items() if name != MAIN
    }
    paths = {**dict(_named_files([*paths.values()], main.parent)), **paths}
    own_lib = [main.with_name("lib")] if main.with_name("lib").is_dir() else []
    files = _library_files([*own_lib, *libraries]) | {name: _read(path) for name, path in paths.items()}
    return Program(main.name, files, {MAIN: main.name})


def built_program(build: Build, libraries: Sequence[Path]) -> Program:
    files = _library_files(libraries)
    has_driver = any(path.startswith((f"lib/{DRIVER}/", f"lib/{DRIVER}.")) for path in files)
    stands_in = DRIVER in build.wanted_modules and not has_driver
    files |= {f"lib/{DRIVER}.py": STAND_IN.read_bytes()} if stands_in else {}
    return Program(build.policy, files | build.files, build.names, (STAND_IN_NOTE,) * stands_in)


def devices_source(path: Path) -> tuple[str, str]:
    parsed(path)
    note_input(path)
    return path.name, source_of(path)


def catching_no_reset(data: bytes) -> bytes:
    """Python source in UTF-8, in which `except:` lets a reset through, as no real program can catch one."""
    with suppress(SyntaxError, ValueError):  # the board will say so
        text = decode_source(data)
        lines = text.encode().split(b"\n")
        for handler in ast.walk(ast.parse(text)):
            if isinstance(handler, ast.ExceptHandler):
                line, at = lines[handler.lineno - 1], handler.col_offset + len("except")
                if handler.type is None:
                    lines[handler.lineno - 1] = line[:at] + b" (Exception, SystemExit)" + line[at:]
                elif ast.unparse(handler.type) == "BaseException":
                    lines[handler.lineno - 1] = line.replace(b"BaseException", b"(Exception, SystemExit)", 1)
        return b"\n".join(lines)
    return data


def _named_files(sources: Sequence[Path], folder: Path) -> Iterator[tuple[str, Path]]:
    """Such as a "config.json" that the program opens."""
    beside = {path.name: path for path in folder.iterdir()}
    for source in sources:
        for node in ast.walk(parsed(source)):
            name = (
                node.value.lstrip("/")
                if isinstance(node, ast.Constant) and isinstance(node.value, str)
                else ""
            )
            if name in beside and beside[name].is_file():
                yield name, beside[name]


def _library_files(folders: Sequence[Path]) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"--lib {folder}: there is no such folder. Give one that holds modules.")
        for path in folder.rglob("*"):
            inside = path.relative_to(folder)
            if path.suffix in (".py", ".mpy") and not any(part.startswith(".") for part in inside.parts):
                files[f"lib/{inside.as_posix()}"] = _read(path)
                if sum(map(len, files.values())) > MOST_BYTES:
                    raise InputError(f"--lib {folder}: its modules do not fit in a board's flash.")
    return files


def _read(path: Path) -> bytes:
    note_input(path)
    try:
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
