import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers
from needs import missing

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# Hypothesis also draws on constants from whichever modules a worker has imported, which no seed fixes.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = providers.Constants

# Compiled kernels are shared between tests and runs, but kept out of the user's own cache.
os.environ.setdefault("OHMNODE_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "ohmnode"))


@pytest.fixture(scope="session")
def traces():
    """The folder of real trace files, which the project does not ship."""
    folder = os.environ.get("OHMNODE_TRACES")
    if not (folder and Path(folder).is_dir()):
        missing("set OHMNODE_TRACES to a folder of real trace files")
    return Path(folder)
