"""Output that appears whole or not at all, and never in place of an input."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ohmnode.sim.support.errors import InputError

_being_written: set[Path] = set()
_inputs: set[str] = set()


def system_path(text: str) -> str:
    """A path that can be opened in any locale: where that has no code for a letter, the name is in UTF-8."""
    try:
        os.fsencode(text)
    except UnicodeEncodeError:
        return os.fsdecode(text.encode("utf-8", "surrogateescape"))
    return text


def note_input(path: Path) -> None:
    """Keeps any output of this process from taking the place of a file that it reads."""
    _inputs.add(os.path.abspath(path))
    for target in list(_being_written):
        _refuse_if_same(target, path)


def _refuse_if_same(output: Path, source: Path | str) -> None:
    with suppress(OSError):
        if os.path.samefile(output, source):
            raise InputError(f"{output}: it is an input, and would be lost. Give the output another name.")


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yields an empty draft beside `path`, which takes its place only if the block succeeds.

    Enter it before long work, so that a path that cannot be written is refused at once.
    """
    target = Path(os.path.realpath(path))
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write it: it is not a plain file. Give the name of a file.")
    if target in _being_written:
        raise InputError(f"{path}: it is named twice as an output. Give each output a file of its own.")
    for source in list(_inputs) if target.exists() else ():
        _refuse_if_same(path, source)
    _being_written.add(target)
    draft = target.with_name(f".{target.stem[:100]}.{secrets.token_hex(4)}.part{target.suffix}")
    try:
        draft.touch(exist_ok=False)
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror or error}.") from error
    finally:
        _being_written.discard(target)
        with suppress(OSError):
            draft.unlink()


def as_csv_text(text: str) -> str:
    """Keeps a spreadsheet from reading a user's text as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
