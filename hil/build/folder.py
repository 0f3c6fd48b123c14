"""Writes a build to a folder on this computer, and refuses to replace files that no build wrote."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from ohmnode.hil.build.builder import Build
from ohmnode.mpy_port.firmware.installer import HOME, MAIN, MANIFEST, hashed, listed
from ohmnode.sim.support.errors import InputError


def write_build(build: Build, folder: Path) -> None:
    try:
        _refuse_to_overwrite(build, folder)
        folder.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(prefix=".ohmnode.", suffix=".part", dir=folder))
        try:
            _swap_in(build, draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot write the build there: {error.strerror or error}.") from error


def _refuse_to_overwrite(build: Build, folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give the name of a folder.")
    ours = listed(str(folder / MANIFEST))
    home, main = folder / HOME, folder / MAIN
    held = [path for path in (home, *home.rglob("*")) if path.is_file() or path.is_symlink()]
    known = {folder / name for name in (*ours, MANIFEST)} if ours else set()
    foreign = [path for path in held if path not in known and path.parent.name != "__pycache__"]
    if main.exists() and main.read_bytes() != build.contents[MAIN] and hashed(str(main)) != ours.get(MAIN):
        foreign.insert(0, main)
    if foreign:
        raise InputError(
            f"{foreign[0]} is not from an earlier build, and this one would replace it. "
            "Move it, or give another folder."
        )


def _swap_in(build: Build, draft: Path, folder: Path) -> None:
    for name, data in build.files.items():
        (draft / name).parent.mkdir(parents=True, exist_ok=True)
        (draft / name).write_bytes(data)
    (draft / MAIN).replace(folder / MAIN)
    with suppress(FileNotFoundError):
        (folder / HOME).rename(draft / "old")
    (draft / HOME).rename(folder / HOME)
