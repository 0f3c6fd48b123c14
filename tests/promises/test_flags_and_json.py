"""Shell scripts that were written for 0.1.0 must keep running."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer
from promised import PROMISED, missing_keys
from typer.testing import CliRunner

from ohmnode._cli.app import app

FRONT = typer.main.get_command(app)
COMMANDS = {"ohmnode": FRONT, **FRONT.commands}


@pytest.mark.parametrize("name", PROMISED["flags"])
def test_a_command_keeps_its_flags(name):
    flags = {flag for option in COMMANDS[name].params for flag in option.opts}
    assert set(PROMISED["flags"][name].split()) - flags == set()


def test_every_command_is_listed():
    assert set(FRONT.commands) <= PROMISED["flags"].keys() & PROMISED["json"].keys()


@pytest.mark.parametrize("name", [name for name, entry in PROMISED["json"].items() if "command" in entry])
def test_a_command_keeps_its_json_keys(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(Path(__file__).with_name("scenarios"), tmp_path / "here"))
    words = PROMISED["json"][name]["command"].split()
    words = [shlex.quote(sys.executable) if word == "PYTHON" else word for word in words]
    done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    assert missing_keys(json.loads(done.stdout), name) == []


def test_a_key_that_one_item_lacks_is_missed():
    examples = [{"name": "a", "title": "A"}, {"name": "b"}]
    assert missing_keys({"examples": examples, "made_up": examples[:1]}, "init-list") == ["examples.*.title"]
    assert len(missing_keys({"examples": [], "made_up": examples[:1]}, "init-list")) == 2
