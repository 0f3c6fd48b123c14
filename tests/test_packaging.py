"""ohmnode as it is installed, away from the checkout."""

import json
import os
import shutil
import subprocess
import sys
import zipfile

import pytest
from commands import ROOT

ROOMS = {"ohmnode": "ohmnode", **{room: f"ohmnode/{room}" for room in ("mpy_port", "node", "sim", "hil")}}
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the tree, so that building leaves nothing in the checkout."""
    folder = tmp_path_factory.mktemp("source")
    for room in ROOMS:
        shutil.copytree(
            ROOT / room, folder / room, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def check_install(what, folder):
    subprocess.run([*PIP, "install", *OFFLINE, "--target", folder / "site", what], check=True)
    for name in ("sim.py", "node.py", "hil.py"):
        (folder / name).write_text("raise SystemExit('the folder of the user hid a part of ohmnode')")
    options = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(folder / "site")}, "text": True}
    where = subprocess.check_output(
        [sys.executable, "-c", "import ohmnode.sim as s; print(s.__file__)"], **options
    )
    assert where.startswith(str(folder / "site"))
    command = [sys.executable, "-m", "ohmnode", "run", "solar", "--policy", "greedy", "--json"]
    result = json.loads(subprocess.check_output(command, **options))
    assert result["policies"]["greedy"]["score"] == pytest.approx(940.82, rel=1e-4)


@pytest.mark.slow
def test_the_wheel_holds_every_file_under_one_name_and_runs(source, tmp_path):
    wanted = {
        f"{installed}/{os.path.relpath(os.path.join(folder, name), source / room)}"
        for room, installed in ROOMS.items()
        for folder, _, names in os.walk(source / room)
        for name in names
    }
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, source], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == wanted
    check_install(wheel, tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_it_installs_from_a_git_url(source, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (
        ["init", "-q"],
        ["add", *ROOMS, "*.toml", "README.md", "LICENSE"],
        ["commit", "-qm", "Copy"],
    ):
        subprocess.run([*git, *step], check=True)
    check_install(f"git+{source.as_uri()}", tmp_path)
