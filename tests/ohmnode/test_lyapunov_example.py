"""The example of docs/policies.md does what that page says."""

import re

import pytest
from commands import ROOT

import ohmnode

PAGE = (ROOT / "docs" / "policies.md").read_text("utf-8")


@pytest.mark.slow
def test_it_scores_as_stated_on_both_engines(tmp_path):
    source = re.search(r"<!-- file: lyapunov.py -->\n```python\n(.*?)```", PAGE, re.DOTALL)[1]
    (tmp_path / "lyapunov.py").write_text(source, "utf-8")
    policy, solar = f"{tmp_path / 'lyapunov.py'}:drift_plus_penalty", ohmnode.load("solar")
    batch, events = (ohmnode.run(solar, policy, engine=engine).score for engine in ("batch", "events"))
    greedy = ohmnode.run(solar, "greedy").score
    assert batch == pytest.approx(events, rel=1e-9)
    assert batch > 1.2 * greedy
    assert f"It scores {batch:,.0f} bit/s on `solar`, where `greedy` scores {greedy:,.0f}." in PAGE
