"""How soon the command answers: the first time, when it compiles, and once its caches are warm."""

import os
import subprocess
import sys
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from figure import Figure, best_seconds


def seconds(*arguments: str, is_first: bool = False) -> float:
    def once() -> None:
        with TemporaryDirectory() as empty:
            environment = os.environ | ({"OHMNODE_CACHE": empty} if is_first else {})
            subprocess.run(
                [sys.executable, "-P", *arguments], check=True, capture_output=True, env=environment
            )

    return best_seconds(once, 3 if is_first else 4)


def measure() -> Iterator[Figure]:
    peer = "wall time over that of `python -c 'import numba, pvlib'`"
    for example, is_first, target in ("solar", True, 10), ("soil", True, 10), ("solar", False, 2):
        imports_s = seconds("-c", "import numba, pvlib")
        ours_s = seconds("-m", "ohmnode", "run", example, is_first=is_first)
        title = f"a {'first' if is_first else 'second'} `ohmnode run {example}`"
        yield Figure(title, ours_s / imports_s, "x", f"{peer}: {ours_s:.2g} s", at_most=target)
