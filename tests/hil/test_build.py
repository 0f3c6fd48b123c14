import hashlib
import json
import subprocess
import sys

import pytest
from commands import answer, ohmnode, refusal
from nodes import mode, scenario

from ohmnode import InputError, load
from ohmnode.hil.build.builder import build, plan_for_board
from ohmnode.hil.build.folder import write_build

PAPER = scenario([0.1])
PACKETS = scenario([0.1], frame_s=60.0, modes=(mode(),))
HALF = "\ndef half(now, node, memory):\n    return best_action(now, node, -now.battery_j / 2)\n"
HARDWARE = "def battery_j(): return 1.0\ndef send(mode): pass\n"


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def built(policy="greedy", setting=PAPER, hardware=None):
    return build(setting, plan_for_board(setting, policy), hardware)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def held(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


@pytest.mark.slow
def test_the_manifest_lists_exactly_what_is_written(tmp_path):
    printed = answer("build", "paper", "--policy", "greedy", "-o", "out")
    files = held(tmp_path / "out")
    assert json.loads(files.pop("ohmnode/manifest.json")) == printed
    assert printed["files"] == {
        name: {"bytes": len(data), "sha256": hashlib.sha256(data).hexdigest()} for name, data in files.items()
    }
    assert all(data[:2] == b"M\x06" for name, data in files.items() if name != "main.py")
    assert not [name for name in files if any(word in name for word in ("table", "standalone", "installer"))]


def test_the_fingerprint_follows_the_decisions_and_nothing_else(tmp_path):
    write(tmp_path, {"board.py": HARDWARE})
    plain = built(setting=PACKETS).fingerprint
    assert built(setting=PACKETS, hardware=tmp_path / "board.py").fingerprint == plain
    assert built(setting=scenario([0.1] * 9, frame_s=60.0, modes=(mode(),))).fingerprint == plain
    assert built(setting=scenario([0.1], frame_s=60.0, modes=(mode(draw_w=0.11),))).fingerprint != plain
    assert built("fixed", PACKETS).fingerprint != plain


@pytest.mark.parametrize(
    ("policy", "reason"), [("offline", "future"), ("algorithm1", "future"), ("dp", "table")]
)
def test_a_policy_that_no_board_can_run_is_refused(policy, reason):
    with pytest.raises(InputError, match=f"`{policy}` cannot run on a board: .*{reason}"):
        built(policy)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import numpy", r"mine\.py, line 2: a board has no module `numpy`"),
        ("def f():\n    from scipy import stats", "line 3: a board has no module `scipy`"),
        ("import helper", r"helper\.py, line 1: a board has no module `bisect`"),
        ("from typing import Any", "no module `typing`. Write `TYPE_CHECKING = False`"),
        ("from ohmnode import load", "`ohmnode` has no `load`"),
        ("import ohmnode.sim", "no module `ohmnode.sim`"),
        ("import math as m\nx = m.log1p(1)", "line 3: a board's `math` has no `log1p`"),
        ("match 1:\n    case 1: pass", r"mine\.py, line 2: MicroPython cannot compile it"),
    ],
)
def test_what_a_board_lacks_is_refused_with_its_line(code, message, tmp_path):
    write(
        tmp_path, {"mine.py": f"from ohmnode import best_action\n{code}{HALF}", "helper.py": "import bisect"}
    )
    with pytest.raises(InputError, match=message):
        built("mine.py:half")


def test_only_the_imports_that_a_board_reaches_are_shipped(tmp_path):
    code = """from ohmnode import best_action
from kit import gains
TYPE_CHECKING = False
if TYPE_CHECKING:
    import numpy
try:
    import ulab
except ImportError:
    pass
if __name__ == "__main__":
    import matplotlib
"""
    kit = {
        "kit/__init__.py": "",
        "kit/gains.py": "from . import deep",
        "kit/deep.py": "",
        "kit/unused.py": "",
    }
    write(tmp_path, {"mine.py": code + HALF, "notes.py": "", **kit})
    shipped = {
        name.removeprefix("ohmnode/policy/") for name in built("mine.py:half").files if "/policy/" in name
    }
    assert shipped == {"ohmnode_policy.mpy", "kit/__init__.mpy", "kit/gains.mpy", "kit/deep.mpy"}


@pytest.mark.parametrize("saved", ["utf-8-sig", "latin-1"])
def test_a_file_builds_the_same_however_it_was_saved(saved, tmp_path):
    code = "\nfrom ohmnode import best_action\nUNIT = 'µW'" + HALF
    first_line = "# coding: latin-1" if saved == "latin-1" else ""
    write(tmp_path, {"a/mine.py": code, "b/mine.py": (first_line + code).replace("\n", "\r\n").encode(saved)})
    assert built("a/mine.py:half").files == built("b/mine.py:half").files


def test_a_setting_too_large_for_a_board_is_refused():
    with pytest.raises(InputError, match=r"`snr_per_j` of 1e\+40"):
        built(setting=scenario([0.1], snr_per_j=1e40))


@pytest.mark.parametrize(
    ("hardware", "message"),
    [
        ("def battery_j(): pass", r"must define send\(mode\)"),
        ("def send(mode): pass", r"must define battery_v\(\) or battery_j\(\)"),
        ("def battery_v(): pass\ndef send(mode): pass", "voltage does not tell the level"),
        (
            "def battery_j(): pass\ndef send(mode, packets): pass",
            r"line 2: the node calls it as send\(mode\)",
        ),
        (HARDWARE + "import sx127x", "line 3: a board has no module `sx127x`.*`mpremote mip`.*ImportError"),
        ("def battery_j(): pass\nasync def send(mode): pass", "line 2: the node does not await send"),
        (
            HARDWARE + "from ohmnode_scenario import MODE",
            "has no `MODE`. It has: BOARD, MODES, SOLAR_OFFSET_S",
        ),
        ("def send(:", r"board\.py, line 1"),
        (HARDWARE.encode("utf-16"), "not Python source in UTF-8"),
    ],
)
def test_a_hardware_file_that_cannot_work_is_refused(hardware, message, tmp_path):
    write(tmp_path, {"board.py": hardware})
    with pytest.raises(InputError, match=message):
        built(setting=PACKETS, hardware=tmp_path / "board.py")


def test_an_esp32_without_deep_sleep_is_warned_of(tmp_path):
    write(tmp_path, {"board.py": HARDWARE, "deep.py": HARDWARE + "def deep_sleep(seconds): pass"})
    esp32 = load("lora", {"frames": 10, "mcu.part": "esp32"})
    (warning,) = built("fixed", esp32, tmp_path / "board.py").warnings
    assert "has no deep_sleep()" in warning
    assert built("fixed", esp32, tmp_path / "deep.py").warnings == ()


def test_micropython_libs_lora_driver_may_be_on_the_board_already(tmp_path):
    write(tmp_path, {"board.py": HARDWARE + "from lora import SX1262"})
    assert built(setting=PACKETS, hardware=tmp_path / "board.py").modules == ("lora",)


def test_a_sensor_that_the_plan_counts_on_is_warned_of(tmp_path):
    write(tmp_path, {"board.py": HARDWARE + "def time_of_day_s(): pass"})
    (warning,) = built(setting=PACKETS, hardware=tmp_path / "board.py").warnings
    assert "has no harvest_w()" in warning


def test_a_sensor_that_the_policy_never_reads_is_not_warned_of(tmp_path):
    write(tmp_path, {"board.py": HARDWARE})
    lora = load("lora", {"frames": 10})
    assert built("threshold", lora, tmp_path / "board.py").warnings == ()
    harvest, air = built("greedy", lora, tmp_path / "board.py").warnings
    assert "harvest_w()" in harvest and "air_c()" in air


def test_a_misspelt_function_is_pointed_out_but_a_helper_is_not(tmp_path):
    more = "def deepsleep(s): pass\ndef harvest_mw(): pass\nprint(harvest_mw())\ndef blink(): pass"
    write(tmp_path, {"board.py": HARDWARE + more})
    (warning,) = built("fixed", PACKETS, tmp_path / "board.py").warnings
    assert "line 3: nothing calls deepsleep(). Did you mean deep_sleep()?" in warning


@pytest.mark.slow
def test_the_build_says_what_the_modes_are_and_how_to_set_the_clock(tmp_path):
    policy = "from ohmnode import best_action" + HALF
    log = "time,power (mW)\n2024-06-01 10:00,12\n2024-06-01 11:00,18\n"
    write(tmp_path, {"mine.py": policy, "roof.csv": log})
    ohmnode("build", "--template", "board.py")
    command = ("build", "lora", "--policy", "mine.py:half", "--hardware", "board.py", "-o", "out")
    done = ohmnode(*command)
    assert "0 = SF7 -9 dBm" in done.stdout and "15 = SF10 14 dBm." in done.stdout
    assert "UTC minus 10 h 42 min at this site" in done.stdout  # Sand Point is at 160.517 degrees west
    assert "warning" not in done.stderr

    changes = {"trace": "roof.csv", "peak": "none"}
    overrides = {f"harvest.{key}": value for key, value in changes.items()}
    overrides["battery.min_charge_temperature"] = "none"
    (warning,) = built("mine.py:half", load("lora", overrides), tmp_path / "board.py").warnings
    assert "Set harvest.longitude" in warning
    sited = built("mine.py:half", load("lora", overrides | {"harvest.longitude": 25}), tmp_path / "board.py")
    assert sited.warnings == () and "UTC plus 1 h 40 min" in sited.notes[-1]


def test_a_driver_with_machine_code_goes_as_source(tmp_path):
    fast = "import micropython\n@micropython.viper\ndef twice(x: int) -> int:\n    return 2 * x\n"
    write(tmp_path, {"board.py": HARDWARE + "import fast", "fast.py": fast})
    assert (
        built(setting=PACKETS, hardware=tmp_path / "board.py").files["ohmnode/hardware/fast.py"]
        == fast.encode()
    )


@pytest.mark.slow
def test_the_template_builds_and_never_overwrites(tmp_path):
    assert ohmnode("build", "--template", "board.py").returncode == 0
    assert "is there already" in refusal("build", "--template", "board.py")
    setting = scenario([0.1], ocv_v=(3.0, 4.2))
    assert built(setting=setting, hardware=tmp_path / "board.py").warnings == ()


def test_a_second_build_removes_only_the_first_ones_files(tmp_path):
    write(tmp_path, {"out/notes.txt": "mine"})
    write_build(built("statistical"), tmp_path / "out")
    write_build(second := built(), tmp_path / "out")
    assert held(tmp_path / "out") == {**second.files, "notes.txt": b"mine"}


@pytest.mark.parametrize("name", ["main.py", "ohmnode/mine.py"])
@pytest.mark.parametrize("built_before", [False, True])
def test_a_file_that_is_not_ours_is_never_replaced(name, built_before, tmp_path):
    made = built()
    if built_before:
        write_build(made, tmp_path)
    write(tmp_path, {name: "mine"})
    before = held(tmp_path)
    with pytest.raises(InputError, match="is not from an earlier build"):
        write_build(made, tmp_path)
    assert held(tmp_path) == before


def test_asking_for_help_or_loading_the_pytest_plugin_imports_nothing_heavy():
    code = "import sys, ohmnode._cli.app, ohmnode.hil.pytest_plugin\n"
    code += "print({'numpy', 'serial'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
