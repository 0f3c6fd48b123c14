"""A script that was written for 0.1.0 must keep running."""

import ast
import runpy
from dataclasses import fields
from pathlib import Path

import ohmnode
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.sim.results.result import NOT_JSON

SCRIPT = Path(__file__).with_name("script.py")


def used_of(owner):
    return {
        each.attr
        for each in ast.walk(ast.parse(SCRIPT.read_text("utf-8")))
        if isinstance(each, ast.Attribute) and ast.unparse(each.value) == owner
    }


def test_the_script_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert runpy.run_path(str(SCRIPT))["sizing"].found


def test_the_script_uses_every_name_that_is_exported():
    assert set(ohmnode.__all__) - used_of("ohmnode") == set()


def test_the_script_uses_every_reading_and_every_figure_of_a_result():
    assert set(Observation.__annotations__) - used_of("now") == {"step"}  # which is not public
    assert {each.name for each in fields(ohmnode.Result) if each.metadata != NOT_JSON} <= used_of("result")
