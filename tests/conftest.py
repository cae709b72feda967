import os

import pytest
from hypothesis import settings

# Tests run in parallel processes, in which threads only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """Keep interrupted studies out of the developer's own cache."""
    os.environ["CARE3_CACHE"] = str(tmp_path_factory.mktemp("cache"))
