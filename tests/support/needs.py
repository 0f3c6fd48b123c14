"""What a test does when this machine lacks something that it needs."""

import os
from pathlib import Path

import pytest


def missing(reason):
    """Skips, saying how to get it. With OHMNODE_REQUIRE_ALL=1, as in CI, it fails instead."""
    if os.environ.get("OHMNODE_REQUIRE_ALL") == "1":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason, allow_module_level=True)


def measured(name):
    """The path of a measurement of a real cell or node, which the project does not ship."""
    folder = os.environ.get("OHMNODE_MEASURED")
    if not (folder and Path(folder, name).is_file()):
        missing(f"set OHMNODE_MEASURED to a folder of measurements that holds {name}")
    return Path(folder, name)


def many_years(site):
    """The path of a site's hourly weather over many years, which the project does not ship."""
    path = Path(os.environ.get("OHMNODE_YEARS", ""), f"{site}.csv.gz")
    if not path.is_file():
        missing(f"set OHMNODE_YEARS to a folder of weather records that holds {path.name}")
    return path
