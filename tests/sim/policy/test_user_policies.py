"""A user's own policy, on both engines."""

import textwrap

import numpy as np
import pytest
from nodes import mode, scenario

import ohmnode

ENGINES = pytest.mark.parametrize("engine", ["events", "batch"])
MADE = scenario([0.1, 0.02, 0.08, 0.0, 0.05], initial_j=0.05)
SHARE = 0.5


def spent_j(battery_j):
    return SHARE * battery_j


def half(now, node, memory):
    return ohmnode.best_action(now, node, change_j=-spent_j(now.battery_j))


def written(folder, body, head="from ohmnode import best_action, send, split"):
    body = textwrap.indent(textwrap.dedent(body).strip(), "    ")
    (folder / "mine.py").write_text(f"{head}\ndef policy(now, node, memory):\n{body}\n")
    return f"{folder / 'mine.py'}:policy"


@pytest.mark.slow
def test_a_function_with_helpers_runs_alike_on_both_engines_and_follows_its_globals(monkeypatch):
    events, batch = (ohmnode.run(MADE, half, engine=engine) for engine in ("events", "batch"))
    assert batch.engine == "batch"
    assert batch.score == pytest.approx(events.score, rel=1e-12)
    monkeypatch.setitem(globals(), "SHARE", 1.0)
    assert ohmnode.run(MADE, half, engine="batch").score == pytest.approx(ohmnode.run(MADE, "greedy").score)


@ENGINES
def test_a_file_may_import_its_neighbours_and_is_read_again_when_they_change(tmp_path, engine):
    policy = written(
        tmp_path, "return split(0, 1, tuning.alpha(), 0)", "import tuning; from ohmnode import split"
    )
    for alpha in (1.0, 0.5):
        (tmp_path / "tuning.py").write_text(f"def alpha():\n    return {alpha}\n")
        assert set(ohmnode.run(MADE, policy, engine=engine).frame_table.alpha_b) == {alpha}


@pytest.mark.slow
@ENGINES
@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("return split(1 / (memory[0] - 4), 1, 1, 0)", "ZeroDivisionError"),
        ("return split(memory[8], 1, 1, 0)", "IndexError"),
        ("return best_action(now, node, 1e308 * memory[0] * 0)", "must be finite"),
        ("return None", "returned None"),
        ("return 0.5", "returned 0.5"),
        ("return send(0, 1)", "other radio"),
    ],
)
def test_a_fault_is_told_with_its_frame_and_line(tmp_path, engine, fault, told):
    policy = written(tmp_path, f"memory[0] += 1\nif memory[0] == 4:\n    {fault}\nreturn split(0, 1, 1, 0)")
    with pytest.raises(ohmnode.PolicyError, match=rf"mine.py, line 5: in frame 3, .*{told}"):
        ohmnode.run(MADE, policy, engine=engine)


def test_a_mode_that_the_radio_lacks_is_refused():
    with pytest.raises(ohmnode.PolicyError, match="from 0 to 0"):
        ohmnode.run(scenario([0.1], modes=(mode(),), frame_s=60.0), lambda *_: ohmnode.send(1, 1))


def test_any_callable_runs_on_the_events_engine_and_is_called_once_a_frame():
    class Counting:
        calls = 0

        def __call__(self, now, node, memory):
            self.calls += 1
            return half(now, node, memory)

    policy = Counting()
    result = ohmnode.run(MADE, policy)
    assert (result.engine, len(result.frame_table), policy.calls) == ("events", 5, 5)
    with pytest.raises(ohmnode.PolicyError, match="use the events engine"):
        ohmnode.run(MADE, policy, engine="batch")


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("def policy(:\n", "line 1"),
        ("\nimport nothing_of_the_kind\n", "line 2: loading it raised ModuleNotFoundError"),
        ("def other(now, node, memory): ...\n", "no function `policy`. It has: other"),
        ("def policy(now): ...\n", "three arguments"),
    ],
)
def test_a_file_that_does_not_load_says_why(tmp_path, text, told):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(ohmnode.InputError, match=told):
        ohmnode.run(MADE, f"{tmp_path / 'mine.py'}:policy")


@pytest.mark.slow
def test_a_numpy_integer_among_the_globals_is_followed_and_the_frames_stay_those_of_the_run(monkeypatch):
    results = []
    for share in np.array([0, 1]):
        monkeypatch.setitem(globals(), "SHARE", share)
        results.append(ohmnode.run(MADE, half, engine="batch"))
    assert results[0].score != results[1].score
    assert results[0].frame_table.score.mean() == pytest.approx(results[0].score)
    with pytest.raises(ohmnode.PolicyError, match="does not do again"):
        results[0].timeline  # noqa: B018


def test_a_file_starts_afresh_in_each_run(tmp_path):
    body = "calls.append(1)\nreturn split(0, 1, 1 / len(calls), 0)"
    policy = written(tmp_path, body, "from ohmnode import split; calls = []")
    assert ohmnode.run(MADE, policy).score == ohmnode.run(MADE, policy).score


@ENGINES
@pytest.mark.parametrize("head", ["import math; root = math.sqrt", "import math as root_of"])
def test_a_root_of_a_negative_number_cannot_hide_in_a_comparison(tmp_path, engine, head):
    call = "root" if "=" in head else "root_of.sqrt"
    body = f"return split(0, 1, 1 if {call}(now.harvest_w - 0.05) > 0 else 0.5, 0)"
    with pytest.raises(ohmnode.PolicyError, match=r"line 3: in frame 1, .*ValueError"):
        ohmnode.run(MADE, written(tmp_path, body, f"{head}; from ohmnode import split"), engine=engine)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        ("now.battery", "Did you mean `now.battery_j`"),
        ("node.capacity", "Did you mean `node.capacity_j`"),
        ("now.capacity_j", "That is `node.capacity_j`"),
        ("now.snow", "`now` has harvest_w, gain"),
        ("best_action(node, now, 0)", "`now` comes before `node`"),
        ("memory['mean']", "`memory` is 8 floats"),
    ],
)
def test_a_slip_with_the_arguments_is_told_what_would_be_right(tmp_path, slip, advice):
    with pytest.raises(ohmnode.PolicyError, match=advice):
        ohmnode.run(MADE, written(tmp_path, f"return {slip}"))


@pytest.mark.parametrize("several", ["greedy,direct", ["greedy", "direct"]])
def test_several_policies_in_the_place_of_one_are_pointed_to_compare(several):
    with pytest.raises(ohmnode.InputError, match=r"`compare` .*a list"):
        ohmnode.run(MADE, several)


@pytest.mark.parametrize(
    ("head", "draw"),
    [
        ("import numpy as np", "np.random.rand()"),
        ("from numpy import random", "random.rand()"),
        ("from numpy.random import rand", "rand()"),
        ("import random", "random.random()"),
        ("from random import uniform", "uniform(0, 1)"),
    ],
)
def test_a_policy_that_draws_at_random_is_not_compiled_as_that_would_lose_its_seed(tmp_path, head, draw):
    policy = written(tmp_path, f"return split(0, 1, {draw}, 0)", f"{head}; from ohmnode import split")
    with pytest.raises(ohmnode.PolicyError, match="ignore your seed"):
        ohmnode.run(MADE, policy, engine="batch")


def test_a_policy_that_compiling_would_change_stays_in_python(monkeypatch):
    def whole(now, node, memory):
        return ohmnode.split(0, 1, 1 - 2**-now.frames_left, 0)

    monkeypatch.setattr("ohmnode.sim.engines.choice.EVENTS_RUN_S", 1e9)
    result = ohmnode.run(MADE, whole)
    assert result.engine == "events"
    assert list(result.frame_table.alpha_b) == [31 / 32, 15 / 16, 7 / 8, 3 / 4, 1 / 2]
    with pytest.raises(ohmnode.PolicyError, match="when compiled"):
        ohmnode.run(MADE, whole, engine="batch")
