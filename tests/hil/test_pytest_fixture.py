"""The fixture, from a project of the user's own."""

import subprocess
import sys

import pytest

POLICIES = """
import sys
from ohmnode import best_action

def half(now, node, memory):
    return best_action(now, node, -now.battery_j / 2)

def two_faced(now, node, memory):
    return best_action(now, node, 1.0 if "ohmnode.agent" in sys.modules else -1.0)
"""
TESTS = """
from policies import half

def test_half(ohmnode_hil):
    outcome = ohmnode_hil("paper", half, {"runs": 3})
    assert outcome.frames == 15 and outcome.result.score > 0

def test_two_faced(ohmnode_hil):
    ohmnode_hil("paper", "policies.py:two_faced", frames=10)

def test_misspelt(ohmnode_hil):
    ohmnode_hil("paper", "gredy")
"""


@pytest.mark.slow
def test_it_passes_a_good_policy_and_fails_others_with_the_reason(tmp_path):
    (tmp_path / "policies.py").write_text(POLICIES)
    (tmp_path / "test_node.py").write_text(TESTS)
    command = [sys.executable, "-m", "pytest", "-q", f"--ohmnode-spawn={sys.executable}"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300).stdout
    assert "2 failed, 1 passed" in said
    assert "10 mismatches. In frame 0, the board chose" in said and "Did you mean `greedy`?" in said
