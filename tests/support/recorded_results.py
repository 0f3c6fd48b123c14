"""Holds a refactoring against the results from before it.

    python tests/support/recorded_results.py record FOLDER [WORD ...]
    python tests/support/recorded_results.py check FOLDER [WORD ...]

It runs every policy that fits on the reference cases and the examples, and keeps each run's score, the
figures and the frame table. WORD keeps the jobs whose name holds it, such as `lora` or `events`.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import ohmnode

CASES = sorted((Path(__file__).parents[1] / "cases").glob("*.toml"))
EXAMPLES = ("paper", "solar", "lora", "supercap")
POLICIES = (
    *("direct", "cpsr", "ctsr", "fixed", "threshold", "greedy", "statistical", "table", "dp"),
    *("lossless-plan", "algorithm1", "offline"),
)
NOISY = {"channel.fading": "rayleigh", "sensors.noise": "2 %", "sensors.bits": 12, "mcu.keeps_time": False}
NOISY |= {"sensors.voltage_error": "5 mV", "harvest.duration": "60 d", "runs": 3}
MAX_RUNS = 200
TOLERANCE = 1e-9


def scenarios() -> Iterator[tuple[str, ohmnode.Scenario]]:
    for source in (*CASES, *EXAMPLES):
        name = f"case-{source.stem}" if isinstance(source, Path) else source
        yield name, ohmnode.load(source, {"runs": min(ohmnode.load(source).runs, MAX_RUNS)})
    yield "lora-noisy", ohmnode.load("lora", NOISY)


def numbers(result: ohmnode.Result) -> dict[str, np.ndarray]:
    figures = pd.json_normalize(result.to_json()).drop(columns=["simulate_s", "plan_s"])
    tables = figures.select_dtypes("number"), result.frame_table.select_dtypes("number").add_prefix("frame.")
    return {"scores": result.scores} | {
        name: table[name].to_numpy(float) for table in tables for name in table
    }


def difference(old: np.ndarray, new: np.ndarray | None) -> float:
    """As a share of the largest recorded value."""
    if new is None or old.shape != new.shape:
        return np.inf
    return float(np.nan_to_num(np.abs(new - old).max() / (np.abs(old).max() or 1.0), nan=np.inf))


def main(action: str, folder: Path, words: list[str]) -> int:
    folder.mkdir(parents=True, exist_ok=True)
    differences = []
    for name, scenario in scenarios():
        for policy, engine in ((policy, engine) for policy in POLICIES for engine in ("batch", "events")):
            path = folder / f"{name}.{policy}.{engine}.npz"
            if not all(word in path.name for word in words) or not (action == "record" or path.exists()):
                continue
            if action == "record":
                try:
                    np.savez(path, **numbers(ohmnode.run(scenario, policy, engine=engine)))
                except ohmnode.InputError as refusal:
                    print(f"{path.stem}: left out: {refusal}")
                continue
            new = numbers(ohmnode.run(scenario, policy, engine=engine))
            with np.load(path) as old:
                worst, column = max((difference(old[each], new.get(each)), each) for each in old.files)
            differences.append(worst)
            if worst > TOLERANCE:
                print(f"{path.stem}: {column} differs by {worst:.3g}", flush=True)
    if action == "record":
        return 0
    print(f"{len(differences)} results, which differ by {max(differences, default=0.0):.3g} at most")
    return 0 if differences and max(differences) <= TOLERANCE else 1


if __name__ == "__main__":
    if len(sys.argv) < 3 or sys.argv[1] not in ("record", "check"):
        sys.exit(__doc__)
    sys.exit(main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:]))
