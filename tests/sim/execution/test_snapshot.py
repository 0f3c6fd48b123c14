"""However a user's policy gets its numbers, a cell equals the same run."""

import functools
import importlib
import linecache
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ohmnode
from ohmnode.sim.execution.dependencies import HASHED_BYTES
from ohmnode.sim.execution.serialisation import Serialiser
from ohmnode.sim.studies.sweep.sweeping import sweep

SEEDS = {"seed": [0, 1]}
POLICY = """
import functools, importlib, os, random, sys, threading
from pathlib import Path
import numpy as np
from ohmnode import best_action
{top}
def policy(now, node, memory):
    {inside}
    return best_action(now, node, -({share}) * now.battery_j)
"""
KNOBS = """
import functools
SHARE = 0.5
@functools.lru_cache
def cached(): return SHARE
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("ohmnode.sim.execution.checkpoints.cache_folder", lambda: tmp_path / "cache")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in ("knobs", "written"):
        sys.modules.pop(name, None)


def scenario(seed=0):
    return ohmnode.load("paper", {"runs": 5, "battery.initial": "100 %", "seed": seed})


def written(given_as, share, top="", inside=""):
    Path("written.py").write_text(POLICY.format(top=top, inside=inside, share=share))
    importlib.invalidate_caches()
    return "written.py:policy" if given_as == "file" else importlib.import_module("written").policy


def swept(policy, workers=2):
    done = sweep(scenario(), SEEDS, policy, engine="events", workers=workers)
    assert [cell.error for cell in done.failed] == []
    return [cell.figures["score"] for cell in done.cells]


def ran(policy, before=lambda: None):
    scores = []
    for seed in SEEDS["seed"]:
        before()
        scores.append(ohmnode.run(scenario(seed), policy, engine="events").score)
    return scores


def spending(share):
    return ran(lambda now, node, memory: ohmnode.best_action(now, node, -share * now.battery_j))


def seed_both(seed):
    random.seed(seed)
    np.random.seed(seed)


@pytest.mark.parametrize("given_as", ["file", "callable"])
@pytest.mark.parametrize(
    "code",
    [
        {"share": "knobs.SHARE", "inside": "import knobs"},
        {"share": "SHARE", "inside": "from knobs import SHARE"},
        {"share": "importlib.import_module('knobs').SHARE"},
        {"share": "sys.modules['knobs'].SHARE"},
        {"share": "knobs.SHARE", "top": "import knobs"},
        {"share": "getattr(knobs, 'SHARE')", "top": "import knobs"},
        {"share": "cached()", "top": "from knobs import cached"},
    ],
    ids=str,
)
def test_a_module_counts_as_the_script_has_set_it(given_as, code):
    Path("knobs.py").write_text(KNOBS)
    policy = written(given_as, **code)
    knobs = importlib.import_module("knobs")
    for knobs.SHARE in (0.3, 0.8):
        knobs.cached.cache_clear()
        assert swept(policy) == spending(knobs.SHARE)


def test_a_library_imported_inside_the_function_does_not_stop_resuming():
    policy = written("callable", "0.5", inside="import colorsys")
    sys.modules.pop("colorsys", None)
    swept(policy)
    assert sweep(scenario(), SEEDS, policy, engine="events").resumed == 2


@pytest.mark.parametrize("given_as", ["file", "callable"])
@pytest.mark.parametrize(
    ("file", "path", "padding"),
    [
        ("a.txt", "Path('a.txt')", 0),
        ("share", "Path(__file__).parent / 'share'", 0),
        ("data/a.cfg", "Path(os.path.join('data', 'a.cfg'))", 0),
        ("big.dat", "Path('big.dat')", HASHED_BYTES),
    ],
)
def test_any_file_that_it_names_counts(given_as, file, path, padding):
    policy = written(given_as, f"float(({path}).read_text())")
    Path("data").mkdir()
    for share in (0.3, 0.75):
        Path(file).write_text(f"{share}{' ' * padding}")
        assert swept(policy, workers=1) == spending(share)
    assert sweep(scenario(), SEEDS, policy, engine="events").resumed == 2


@pytest.mark.slow
@pytest.mark.parametrize("given_as", ["file", "callable"])
def test_a_named_file_that_changes_meanwhile_is_told_of_and_fails_no_cell(given_as):
    policy = written(given_as, "0.5", inside="with open('my.log', 'a') as log: log.write('.')")
    for _ in range(2):
        Path("my.log").write_text("")
        done = sweep(scenario(), SEEDS, policy, engine="events", workers=2)
        assert not done.failed and not done.resumed
        assert "my.log, which" in done.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("given_as", ["file", "callable"])
@pytest.mark.parametrize(
    "code",
    [
        {"share": "np.random.rand() * random.random()"},
        {"share": "rand() * draw()", "top": "from numpy.random import rand\ndraw = random.random"},
    ],
    ids=str,
)
def test_every_cell_draws_as_its_run_does_after_the_same_seed(given_as, code, workers):
    policy = written(given_as, **code)
    for seed in (1, 2):
        expected = ran(policy, functools.partial(seed_both, seed))
        seed_both(seed)
        assert swept(policy, workers) == expected
        assert np.random.rand() == np.random.RandomState(seed).rand()


@pytest.mark.parametrize("top", ["np.random.seed(7); FIRST = 1", "FIRST = np.random.rand()"])
def test_a_file_may_seed_or_draw_as_it_loads_without_touching_the_next_policy(top):
    def other(now, node, memory):
        return ohmnode.best_action(now, node, -np.random.rand() * now.battery_j)

    policies = [written("file", "FIRST * np.random.rand()", top), other]
    expected = [ran(policy, lambda: seed_both(1)) for policy in policies]
    seed_both(1)
    scores = swept(policies)
    assert [scores[0::2], scores[1::2]] == expected


def test_a_file_that_cannot_be_copied_still_starts_afresh_in_each_cell():
    policy = written(
        "file", "1 / len(seen)", "seen, lock = [], threading.Lock()", "with lock: seen.append(0)"
    )
    assert swept(policy, workers=1) == ran(policy)


def test_a_cached_helper_in_the_script_itself(monkeypatch):
    script = type(sys)("__main__")
    monkeypatch.setitem(sys.modules, "__main__", script)
    exec(
        POLICY.format(top="@functools.cache\ndef share(): return 0.3", inside="", share="share()"),
        vars(script),
    )
    assert swept(script.policy) == spending(0.3)


@pytest.mark.parametrize("given_as", ["file", "callable", "notebook"])
@pytest.mark.parametrize("workers", [1, 2])
def test_a_fault_reads_as_it_does_in_a_run(given_as, workers, monkeypatch):
    policy = written(given_as, "0.5", inside="raise RuntimeError('too lossy')")
    if given_as == "notebook":
        text, scope = Path("written.py").read_text(), {"__name__": "__main__"}
        monkeypatch.setitem(linecache.cache, "<cell-1>", (0, None, text.splitlines(True), "<cell-1>"))
        exec(compile(text, "<cell-1>", "exec"), scope)
        policy = scope["policy"]
    with pytest.raises(ohmnode.InputError, match=r"line 8: .*\n    raise RuntimeError") as caught:
        ohmnode.run(scenario(), policy, engine="events")
    assert sweep(scenario(), SEEDS, policy, engine="events", workers=workers).cells[0].error == str(
        caught.value
    )


@pytest.mark.parametrize("name", ["paper", "lora"])
def test_failed_cells_give_a_warning_and_nan_in_the_usual_columns(name):
    short = ohmnode.load(name, {"runs": 1} if name == "paper" else {"harvest.duration": "1 d"})
    with pytest.warns(UserWarning, match="2 of 2 cells failed.*ZeroDivisionError"):
        table = ohmnode.sweep(short, SEEDS, written("callable", "1 / 0"), engine="events", workers=1)
    assert list(table) == list(ohmnode.sweep(short, SEEDS, "greedy", engine="events", workers=1))
    assert np.isnan(table.score).all()


def test_python_says_how_many_cells_it_reused(capsys):
    policy = written("callable", "0.5")
    ohmnode.sweep(scenario(), SEEDS, policy, engine="events", workers=1)
    assert capsys.readouterr().err == ""
    ohmnode.sweep(scenario(), SEEDS, policy, engine="events", workers=1)
    assert capsys.readouterr().err == "2 of 2 cells were finished before; resume=False runs them again.\n"


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("given_as", ["file", "callable"])
@pytest.mark.parametrize(
    "share",
    [
        "float(Path(f'share{len(memory)}.txt').read_text())",
        "np.loadtxt('share%d.txt' % len(memory))",
        "float(next(Path().glob('s*8.*')).read_text())",
    ],
)
def test_a_file_whose_name_is_computed_as_it_runs_is_never_stale(given_as, share, workers):
    policy = written(given_as, share)
    for value in (0.3, 0.75):
        Path("share8.txt").write_text(str(value))
        assert swept(policy, workers) == spending(value)


@pytest.mark.parametrize("top", ["", "lock = threading.Lock()"])
def test_a_file_whose_name_is_computed_as_it_loads_counts(top):
    top = f"{top}\nSHARE = float(Path(f'share{{len(\"ab\")}}.txt').read_text())"
    policy = written("file", "SHARE", top, inside="lock" if "lock" in top else "")
    for value in (0.3, 0.75):
        Path("share2.txt").write_text(str(value))
        assert swept(policy, workers=1) == spending(value)
    assert sweep(scenario(), SEEDS, policy, engine="events").resumed == 2


def test_a_value_from_the_environment_counts_if_it_is_read_as_the_file_loads(monkeypatch):
    policy = written(
        "file", "share()", "SHARE = os.environ['SHARE']\nshare = functools.cache(lambda: float(SHARE))"
    )
    for value in (0.3, 0.75):
        monkeypatch.setenv("SHARE", str(value))
        assert swept(policy, workers=1) == spending(value)


@pytest.mark.parametrize("given_as", ["file", "callable"])
def test_a_module_and_its_functions_share_their_variables(given_as):
    Path("knobs.py").write_text("SHARE = 0.1\ndef set_share(share):\n    global SHARE\n    SHARE = share\n")
    policy = written(given_as, "knobs.SHARE", "import knobs", "knobs.set_share(0.6)")
    assert swept(policy, workers=1) == spending(0.6)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("(lambda a, b: a / b)(1, 2)", "(lambda b, a: a / b)(1, 2)"),
        ("dict(a=0.1, b=0.2)['a']", "dict(b=0.1, a=0.2)['a']"),
    ],
)
def test_a_small_edit_of_a_callable_changes_its_fingerprint_and_moving_it_does_not(one, other):
    def fingerprint(share, file="<cell-1>", top=""):
        scope = {"__name__": "__main__"}
        exec(compile(POLICY.format(top=top, inside="", share=share), file, "exec"), scope)
        return Serialiser(scope["policy"]).fingerprint

    assert fingerprint(one) == fingerprint(one, "<cell-2>", "\n\n") != fingerprint(other)


def test_an_edit_during_the_sweep_does_not_reach_its_cells():
    policy = written("file", "0.5")

    def edit(doing, share):
        written("file", "0.1")

    done = sweep(scenario(), SEEDS, policy, engine="events", workers=1, progress=edit)
    assert [cell.figures["score"] for cell in done.cells] == spending(0.5)


@pytest.mark.slow
def test_a_copy_with_a_module_of_its_own_compiles():
    Path("knobs.py").write_text("SHARE = 0.4\ndef share(): return SHARE\n")
    policy = written("file", "knobs.share()", "import knobs")
    done = sweep(scenario(), SEEDS, policy, engine="batch")
    assert [cell.figures["score"] for cell in done.cells] == pytest.approx(spending(0.4))
    assert sweep(scenario(), SEEDS, policy, engine="batch").resumed == 2
    Path("knobs.py").write_text("SHARE = 0.25\ndef share(): return SHARE\n")
    edited = sweep(scenario(), SEEDS, policy, engine="batch")
    assert [cell.figures["score"] for cell in edited.cells] == pytest.approx(spending(0.25))


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["written.py:policy", "callable"])
def test_a_new_process_resumes_a_policy_with_a_class_a_generator_and_a_library(policy, tmp_path):
    top = (
        "import dataclasses, pandas\n"
        "rng = np.random.default_rng(1)\n"
        "@dataclasses.dataclass\nclass Knobs:\n    most: float = 0.5\n"
        "knobs = Knobs()"
    )
    written("file", "knobs.most * rng.random()", top)
    Path("script.py").write_text(
        "import sys, ohmnode\n"
        "policy = __import__('written').policy if sys.argv[1] == 'callable' else sys.argv[1]\n"
        "ohmnode.sweep(ohmnode.load('paper', {'runs': 2}), {'seed': [0, 1]}, policy, workers=1)\n"
    )
    command, env = (
        [sys.executable, "script.py", policy],
        os.environ | {"OHMNODE_CACHE": str(tmp_path / "cache")},
    )
    first, second = (subprocess.run(command, env=env, capture_output=True, text=True) for _ in range(2))
    assert first.stderr == "" and second.stderr.startswith("2 of 2 cells were finished before")
