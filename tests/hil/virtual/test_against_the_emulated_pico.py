"""The reference node on the real Pico firmware, in the emulator, beside the virtual board."""

import json
import subprocess
import sys
import time

import pytest
from boards import BOARDS, pico
from commands import ROOT, answer, refusal
from virtual import emulated

from ohmnode import load
from ohmnode.hil.virtual.program import STAND_IN

SETTINGS = {"board.chip": "rp2040", "policy.packets": 2, "duration": "195 min", "policy.mode": "SF9"}
HOURS_S = 3 * 3600 + 60


def mpremote(port, *words):
    command = [sys.executable, "-m", "mpremote", "connect", port, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout


@pytest.mark.slow
def test_both_send_the_same_packets_at_the_same_times_for_three_hours(tmp_path):
    image = tmp_path / "flash.img"
    with pico(image) as board:
        sets = [word for key, value in SETTINGS.items() for word in ("--set", f"{key}={value}")]
        flash = "flash", "soil", "--policy", "threshold", *sets, "--port", board.port, "--wait", 60
        assert "Run `mpremote mip install lora-sx126x lora-sync`" in refusal(*flash)
        said = mpremote(
            board.port, "cp", STAND_IN, ":lora.py", "+", "exec", "import time; print(time.time())"
        )
        (clock_s,) = map(int, filter(str.isdigit, said.split()))  # buffering decides which line comes first
        assert clock_s == pytest.approx(time.time(), abs=120)
        assert answer(*flash)["faults"] == []
    script = ROOT / "tests" / "support" / "pico_on_battery.mjs"
    ran = subprocess.run(
        ["node", script, BOARDS, image, str(HOURS_S), "4.19"], capture_output=True, check=True
    )
    real = json.loads(ran.stdout)

    done, _ = emulated(load("soil", SETTINGS), policy="threshold")
    virtual = done.result.timeline.query(f"event == 'transmit' and time_s < {HOURS_S}")
    assert (real["resets"], real["asleep"], len(real["packets"]), len(virtual)) == (0, True, 24, 24)
    start_s = real["packets"][0]["time_s"] - virtual.time_s.iloc[0]
    assert abs(start_s) < 2  # the real one takes time to import
    for packet, time_s, detail in zip(real["packets"], virtual.time_s, virtual.detail, strict=True):
        mode, payload = detail.split(": ")
        assert packet["time_s"] - start_s == pytest.approx(time_s, abs=0.1)
        assert (mode, packet["modulation"][0], packet["amplifier"][:2]) == ("SF9 14 dBm", 9, [2, 2])
        assert (bytes(packet["buffer"][1:5]).hex(), 2 * len(packet["buffer"][1:])) == (
            payload[:8],
            len(payload),
        )
