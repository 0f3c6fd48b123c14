"""The first example of docs/policies.md, which is there to show a paired gap."""

import re

import pytest
from commands import ROOT

import ohmnode


@pytest.mark.slow
def test_its_gap_is_well_beyond_its_interval():
    example = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "policies.md").read_text("utf-8"), re.DOTALL
    )[0]
    scope = {"__name__": "manual"}
    exec(example, scope)
    half = ohmnode.compare(scope["scenario"], ["greedy", scope["half"]]).loc["half"]
    assert half.gap > 10 * half.gap_ci95 > 0
