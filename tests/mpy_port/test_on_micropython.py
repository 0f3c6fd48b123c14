"""The very files that the simulator runs, on a real MicroPython."""

import json
import subprocess
from itertools import product
from math import copysign, isinf

import pytest
from boards import interpreter
from nodes import scenario

from ohmnode.hil.build.package import package_sources
from ohmnode.mpy_port.model.observation import Observation
from ohmnode.mpy_port.policies import baselines
from ohmnode.sim.model.policy_view import node_of

NUMBERS = {"direct": [], "greedy": [], "ctsr": [0.6, 0.1], "cpsr": [0.8]}
DRIVER = """
import json
from ohmnode import baselines
from ohmnode.observation import Node, Observation

for line in open("cases.jsonl"):
    name, node, nows = json.loads(line)
    decide = getattr(baselines, name)
    print(json.dumps([decide(Observation(**now), Node(**node), [0.0] * 8) for now in nows]))
"""


@pytest.mark.parametrize("name", NUMBERS)
def test_micropython_takes_the_same_actions_as_cpython(name, tmp_path):
    micropython = interpreter("micropython")
    nows = [
        Observation(harvest_w, 1.0, battery_j, 20.0, 0.0, 1)
        for harvest_w, battery_j in product([0, 0.01, 0.049, 0.07, 0.1, 0.6, 2], [0, 0.003, 0.05, 0.1])
    ]
    cases, expected = [], []
    for ohms, paper_curve, circuit_w in product([0.0, 1.0, 5.0, 40.0], [False, True], [0.0, 0.05]):
        setting = scenario([0.1], resistance_ohm=ohms, paper_curve=paper_curve, circuit_w=circuit_w)
        node = node_of(setting, NUMBERS[name])
        scalars = {key: value for key, value in vars(node).items() if isinstance(value, float | int)}
        scalars |= {key: copysign(1e30, value) for key, value in scalars.items() if isinf(value)}  # for JSON
        cases.append([name, {**scalars, "numbers": NUMBERS[name]}, [*map(vars, nows)]])
        expected += [getattr(baselines, name)(now, node, [0.0] * 8) for now in nows]
    (tmp_path / "ohmnode").mkdir()
    for file, text in package_sources(["__init__", "baselines", "observation"]).items():
        (tmp_path / "ohmnode" / file).write_text(text, encoding="utf-8")
    (tmp_path / "cases.jsonl").write_text("".join(json.dumps(case) + "\n" for case in cases))
    (tmp_path / "driver.py").write_text(DRIVER)

    done = subprocess.run(
        [micropython, "driver.py"], cwd=tmp_path, capture_output=True, text=True, timeout=60
    )

    assert done.returncode == 0, done.stdout + done.stderr
    actions = [action for line in done.stdout.splitlines() for action in json.loads(line)]
    assert len(actions) == 448 and len(set(expected)) > 1
    assert actions == [pytest.approx(action, rel=1e-9, abs=1e-12) for action in expected]
