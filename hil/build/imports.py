"""Follows a file's imports, to learn which files a board needs and whether it lacks any module."""

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from importlib.util import decode_source
from pathlib import Path

from ohmnode import mpy_port
from ohmnode.hil.build import facts
from ohmnode.mpy_port.firmware import services
from ohmnode.sim.support.errors import InputError


def _with_old_names(names: str) -> frozenset[str]:
    return frozenset(prefix + name for name in names.split() for prefix in ("", "u"))


EVERY_BOARD = _with_old_names(
    "array binascii builtins cmath collections errno gc hashlib heapq io json math micropython os random re "
    "select struct sys time"
)
SOME_BOARDS = EVERY_BOARD | _with_old_names(
    "_thread asyncio bluetooth btree cryptolib ctypes deflate dht ds18x20 esp esp32 espnow framebuf machine "
    "mimxrt neopixel network nrf ntptime onewire platform pyb requests rp2 samd socket ssl stm vfs zephyr"
)
SERVICES = "ohmnode.services"
FOR_HARDWARE = SOME_BOARDS | {facts.MODULE, SERVICES}
# Drivers that a hardware file may count on, and how to install each.
INSTALLED = {"lora": "mpremote mip install lora-sx126x lora-sync"}
_MATH = (
    "acos acosh asin asinh atan atan2 atanh ceil copysign cos cosh degrees e erf erfc exp expm1 fabs "
    "factorial floor fmod frexp gamma inf isclose isfinite isinf isnan ldexp lgamma log log10 log2 modf nan "
    "pi pow radians sin sinh sqrt tan tanh tau trunc"
)
ONLY_NAMES = {
    "math": frozenset(_MATH.split()),
    "ohmnode": frozenset(mpy_port.__all__),
    facts.MODULE: facts.NAMES,
    SERVICES: frozenset(services.__all__),
}
HINTS = {
    **dict.fromkeys((facts.MODULE, SERVICES), "Only a hardware file can import it"),
    "__future__": "Remove the line: MicroPython never evaluates annotations",
    "typing": "Write `TYPE_CHECKING = False`, and import it under `if TYPE_CHECKING:`",
}
OTHER_MODULE = (
    "Put a module of that name beside this file. Or, if it is on the board already, as by `mpremote mip`, "
    "import it under `try:` with `except ImportError:`"
)
NEVER_ON_A_BOARD = ("TYPE_CHECKING", "typing.TYPE_CHECKING", "False", "__name__ == '__main__'")


@dataclass
class Needs:
    files: dict[str, Path] = field(default_factory=dict)  # by their path within the folder
    modules: set[str] = field(default_factory=set)  # that the board itself must have
    optional: set[str] = field(default_factory=set)  # that it may have
    facts: bool = False  # whether any file imports the module that a build generates for it


def source_of(path: Path) -> str:
    """The text of a Python file, in whatever encoding and with whatever line ends it was saved."""
    try:
        return decode_source(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}.") from None
    except (SyntaxError, UnicodeError):
        raise InputError(f"{path}: it is not Python source in UTF-8. Save it as that.") from None


def parsed(path: Path) -> ast.Module:
    try:
        return ast.parse(source_of(path))
    except (SyntaxError, ValueError) as error:
        line, reason = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
        raise InputError(f"{path}, line {line}: {reason}.") from None


def board_text(path: Path) -> str:
    """A file with its `if TYPE_CHECKING:` blocks left blank: bytecode that never runs still takes heap."""
    lines = source_of(path).split("\n")
    for block in parsed(path).body:
        if isinstance(block, ast.If) and ast.unparse(block.test) == "TYPE_CHECKING" and not block.orelse:
            for number in range(block.lineno - 1, block.end_lineno or 0):
                lines[number] = ""
    return "\n".join(lines)


def needs_of(entries: Iterable[Path], folder: Path, allowed: frozenset[str]) -> Needs:
    """What `entries` import, at any depth: files of `folder`, and modules among the `allowed`."""
    needs, waiting = Needs(), list(entries)
    while waiting:
        path = waiting.pop()
        tree = parsed(path)
        for statement, optional in _imports(tree):
            for file in _resolve(statement, optional, path, folder, allowed, needs):
                if needs.files.setdefault(file.relative_to(folder).as_posix(), file) is file:
                    waiting.append(file)
            _check_names(statement, optional, tree, path)
    return needs


def files_imported_by(entries: Iterable[Path], folder: Path) -> dict[str, Path]:
    """The files of `folder` that `entries` import, at any depth. Any other import is let be."""
    needs, waiting = Needs(), list(entries)
    while waiting:
        path = waiting.pop()
        for statement, _ in _imports(parsed(path), is_main=True):
            for file in _resolve(statement, True, path, folder, EVERY_BOARD, needs):
                if needs.files.setdefault(file.relative_to(folder).as_posix(), file) is file:
                    waiting.append(file)
    return needs.files


def _imports(
    node: ast.AST, optional: bool = False, is_main: bool = False
) -> Iterator[tuple[ast.Import | ast.ImportFrom, bool]]:
    """Each import that a board can reach, and whether the code is ready for it to fail."""
    children: Iterable[ast.AST] = ast.iter_child_nodes(node)
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node, optional
    elif isinstance(node, ast.If) and ast.unparse(node.test) in NEVER_ON_A_BOARD and not is_main:
        children = node.orelse
    elif isinstance(node, ast.Try):
        optional |= any(each.type and "ImportError" in ast.unparse(each.type) for each in node.handlers)
    for child in children:
        yield from _imports(child, optional, is_main)


def _resolve(
    statement: ast.Import | ast.ImportFrom,
    optional: bool,
    path: Path,
    folder: Path,
    allowed: frozenset[str],
    needs: Needs,
) -> Iterator[Path]:
    names = [alias.name for alias in statement.names]
    level, modules, members = 0, names, []
    if isinstance(statement, ast.ImportFrom):
        level, modules, members = statement.level, [statement.module or ""], names
    base = path.parents[min(level, len(path.parents)) - 1] if level else folder
    for module in modules:
        if not level and (module == "ohmnode" or module in allowed):
            needs.modules.update(
                () if optional or module in ("ohmnode", facts.MODULE, SERVICES) else (module,)
            )
            needs.facts |= module == facts.MODULE
            continue
        parts = module.split(".") if module else []
        files = _files(base, parts) if base.is_relative_to(folder) else None
        if files is not None and (level or parts[0] != "ohmnode"):
            yield from files
            yield from (file for member in members for file in _files(base, [*parts, member]) or ())
        elif optional:
            needs.optional.add(module)
        elif not level and parts[0] in INSTALLED and SERVICES in allowed:
            needs.modules.add(parts[0])
        else:
            hint = HINTS.get(module, OTHER_MODULE)
            raise InputError(f"{path}, line {statement.lineno}: a board has no module `{module}`. {hint}.")


def _files(base: Path, parts: list[str]) -> list[Path] | None:
    """A module's file, after those of its packages. None if there is no such module."""
    files = []
    for depth in range(1, len(parts) + 1):
        place = base.joinpath(*parts[:depth])
        if (place / "__init__.py").is_file():
            files.append(place / "__init__.py")
        elif depth == len(parts) and place.with_suffix(".py").is_file():
            files.append(place.with_suffix(".py"))
        elif not (place.is_dir() and any(place.rglob("*.py"))):
            return None
    return files


def _check_names(
    statement: ast.Import | ast.ImportFrom, optional: bool, tree: ast.Module, path: Path
) -> None:
    """A board's `math` and `ohmnode` are smaller than the computer's."""
    if isinstance(statement, ast.ImportFrom):
        module = "" if statement.level or optional else statement.module or ""
        uses = [(statement.lineno, module, alias.name) for alias in statement.names if alias.name != "*"]
    else:
        modules = {alias.asname or alias.name: alias.name for alias in statement.names}
        uses = [
            (node.lineno, modules[node.value.id], node.attr)
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and isinstance(node.value, ast.Name)
            and node.value.id in modules
        ]
    for line, module, name in uses:
        if module in ONLY_NAMES and name not in ONLY_NAMES[module]:
            has = ", ".join(sorted(ONLY_NAMES[module]))
            raise InputError(f"{path}, line {line}: a board's `{module}` has no `{name}`. It has: {has}.")
