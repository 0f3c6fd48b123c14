"""Runs the manual: each page's `sh` and `python` blocks, in order, in an empty folder.

A block after the line `<!-- file: NAME -->` is saved as NAME. A page that names a board's port gets the
emulated Pico.
"""

import os
import re
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from commands import ROOT, ohmnode
from needs import missing

from ohmnode.hil.standins import emulated_pico, pico_lacks, standins_folder

FOLDERS = "docs", "benchmarks", "hil", "mpy_port", "node", "sim"
PAGES = sorted([*ROOT.glob("*.md"), *(page for each in FOLDERS for page in (ROOT / each).rglob("*.md"))])
BLOCK = re.compile(r"^(?:<!-- file: (\S+) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PORT = "/dev/ttyACM0"
BOARDS = standins_folder().resolve()
RUNNABLE = [page for page in PAGES if re.search(r"^```(sh|python)$", page.read_text("utf-8"), re.MULTILINE)]


@pytest.mark.slow
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_command_and_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    scope = {"__name__": "manual"}
    with ExitStack() as stack:
        port = None
        for name, language, text in BLOCK.findall(page.read_text("utf-8")):
            if name:
                Path(name).write_text(text, "utf-8")
            elif language in ("sh", "python") and "-m venv" not in text:  # installing is what led here
                if PORT in text:
                    if reason := pico_lacks(BOARDS):
                        missing(reason)
                    port = port or stack.enter_context(emulated_pico(BOARDS)).port
                    text = text.replace(PORT, port)
                if language == "python":
                    exec(compile(text, page.name, "exec"), scope)
                else:
                    done = subprocess.run(["bash", "-ec", text], capture_output=True, text=True, timeout=600)
                    assert done.returncode == 0, text + done.stdout + done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    prose = BLOCK.sub("", page.read_text("utf-8"))
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


@pytest.mark.slow
def test_the_readme_shows_real_output(tmp_path):
    blocks = BLOCK.findall((ROOT / "README.md").read_text("utf-8"))
    session, solar = (text for _, kind, text in blocks if kind == "text")
    assert ohmnode("run", "solar").stdout.startswith(solar)
    ohmnode("init", "years", cwd=tmp_path)
    answers = re.findall(r"^\$ ohmnode (.*)\n(.*) \.\.\.$", session, re.MULTILINE)
    assert len(answers) == session.count("$") == 3
    for command, answer in answers:
        assert answer in ohmnode(*command.split(), cwd=tmp_path).stdout
