import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

matplotlib.use("Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Published networks belong to their publishers, so they live outside the repository.
DATA = Path(os.environ.get("NETSPREAD_DATA", Path(__file__).parents[2] / "shared" / "data"))


@pytest.fixture(scope="session")
def data_file():
    """The path of a published data file by name; skips the test where it is absent."""

    def find(name):
        if not (DATA / name).is_file():
            pytest.skip(f"{name} is not in NETSPREAD_DATA")
        return DATA / name

    return find
