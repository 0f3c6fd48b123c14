"""mpy_port/ as the flat package that a board holds."""

import ast
import subprocess
import sys
from collections import Counter

import pytest
from boards import interpreter

from ohmnode.hil.build.package import MODULES, ROOT, board_source, package_sources

FILES = [path for path in ROOT.rglob("*.py") if path.name != "__init__.py" or path.parent == ROOT]


def test_every_module_has_a_place_of_its_own_in_the_flat_package():
    generated = ["settings", "config", "policy", "hardware"]
    folders = {path.parent.name for path in FILES if path.parent != ROOT}
    assert max(Counter([*(path.stem for path in FILES), *generated, *folders]).values()) == 1
    assert sorted(MODULES.values()) == sorted(FILES)


def test_a_subfolders_init_holds_no_code_as_a_board_does_not_get_it():
    for path in ROOT.glob("*/__init__.py"):
        assert compile(path.read_text(encoding="utf-8"), path, "exec").co_names == ("__doc__",)


@pytest.mark.parametrize(
    ("written", "on_board"),
    [
        ("from .model.actions import send", "from .actions import send"),
        (
            "from ..model.actions import (\n    send as s,\n    split,\n)",
            "from .actions import send as s, split",
        ),
        ("from ..checksum import crc32", "from .checksum import crc32"),
        ("from .battery import top_w", "from .battery import top_w"),
        ("from . import wire", "from . import wire"),
        ("from .. import checksum", "from . import checksum"),
        ("from ..model import battery", "from . import battery"),
        ("def f():\n    from ..firmware.agent import serve", "def f():\n    from .agent import serve"),
        ("from os.path import join", "from os.path import join"),
        ("text = 'from ..model import battery'", "text = 'from ..model import battery'"),
    ],
)
def test_each_form_of_import_is_flattened(written, on_board):
    assert board_source(written) == on_board + "\n"


@pytest.mark.parametrize(
    ("written", "on_board"),
    [
        ("TYPE_CHECKING = False\nSIZE = 3\nTWICE = 2 * SIZE", "TWICE = 2 * 3"),
        ("from ..model.observation import MEMORY_FLOATS as N\nx = N", "x = 8"),
        ("from .observation import DAY_S, MEMORY_FLOATS", "from .observation import DAY_S"),
        ("count = 0\nSHARE = 0.5", "count = 0\nSHARE = 0.5"),
        ("VERSION = 1", "VERSION = 1"),  # the agent reads `wire.VERSION`
    ],
)
def test_only_integer_constants_are_inlined(written, on_board):
    assert board_source(written) == on_board + "\n"


def test_a_policy_brings_only_the_modules_that_it_imports():
    wanted = "baselines actions battery circuit frame packets splitting supply"
    assert set(package_sources(["baselines"])) == {f"{name}.py" for name in wanted.split()}


@pytest.mark.slow
@pytest.mark.parametrize("runtime", ["cpython", "micropython32"])
def test_every_module_imports_from_the_flat_package(runtime, tmp_path):
    (tmp_path / "ohmnode").mkdir()
    for name, text in package_sources(MODULES).items():
        (tmp_path / "ohmnode" / name).write_text(text, encoding="utf-8")
    code = "".join(f"import ohmnode.{name}\n" for name in MODULES if name != "__init__")
    program = interpreter(runtime)
    isolated = ["-SE"] if program == sys.executable else []
    done = subprocess.run([program, *isolated, "-c", code], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("name", MODULES)
def test_no_constant_is_left_undefined_by_the_inlining(name):
    nodes = list(ast.walk(ast.parse(package_sources([name])[f"{name}.py"])))
    names = [node for node in nodes if isinstance(node, ast.Name) and node.id.isupper()]
    defined = {node.id for node in names if isinstance(node.ctx, ast.Store)}
    defined |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    assert {node.id for node in names} <= defined
