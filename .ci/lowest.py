"""Checks an install that has the lowest allowed version of each dependency. `.ci/lowest` runs it."""

import re
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import ohmnode

README = Path(__file__).parents[1] / "README.md"


def command(*arguments, status=0):
    done = subprocess.run([sys.executable, "-m", "ohmnode", *arguments], capture_output=True, text=True)
    assert done.returncode == status and "Traceback" not in done.stderr, f"{arguments}: {done.stderr}"
    return done


def check_a_run_prints_what_the_readme_shows():
    shown = re.search(r"```text\n(solar:.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)[1]
    with tempfile.TemporaryDirectory() as folder:
        printed = command("run", "solar", "--report", f"{folder}/solar.html").stdout
        assert "data:image/" in Path(folder, "solar.html").read_text(encoding="utf-8")
    assert printed.split()[: len(shown.split())] == shown.split(), printed


def check_numba_compiles_the_circuit_and_a_users_policy():
    def steady(now, node, memory):
        return ohmnode.spend(now, node, 0.3)

    soil = ohmnode.load("soil", {"harvest.duration": "9 d"})
    compiled, plain = (ohmnode.run(soil, steady, engine=engine).score for engine in ("batch", "events"))
    assert abs(compiled / plain - 1) < 1e-9


def check_pint_converts_a_unit():
    assert ohmnode.load("paper", {"frame.length": "1.5 mJ/uW", "frames": 1}).duration_s == 1500


def check_typer_reports_a_missing_argument():
    assert "Missing argument" in command("run", status=2).stderr


def check_mpremote_opens_a_socket_url():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        port = f"port:socket://127.0.0.1:{server.getsockname()[1]}"
        with subprocess.Popen(
            [sys.executable, "-m", "mpremote", "connect", port, "exec", "pass"]
        ) as mpremote:
            try:
                connection, _ = server.accept()
                connection.settimeout(60)
                assert b"\x03" in connection.recv(16)  # Ctrl-C, which it sends first
            finally:
                mpremote.kill()


for check in [each for name, each in globals().items() if name.startswith("check_")]:
    check()
    print(f"lowest versions: {check.__name__.removeprefix('check_').replace('_', ' ')}")
