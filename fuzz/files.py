"""What the harnesses of the file readers share. An input is a byte that picks the settings, and the file."""

import sys
import tempfile
from pathlib import Path

import atheris


def fuzz_files(seeds, readings, check) -> None:
    with tempfile.TemporaryDirectory() as folder:
        corpus, path = Path(folder, "corpus"), Path(folder, "file")
        corpus.mkdir()
        for number, seed in enumerate(seeds):
            for choice in range(len(readings)):
                (corpus / f"{number}-{choice}").write_bytes(bytes([choice]) + seed.encode())

        def one(data: bytes) -> None:
            path.write_bytes(data[1:])
            check(path, readings[sum(data[:1]) % len(readings)])

        atheris.Setup([*sys.argv, str(corpus)], one)
        atheris.Fuzz()
