import functools
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def data_file():
    """Look up a public data file, and skip the test where the data are absent."""

    def find(name):
        if not (DATA / name).exists():
            pytest.skip(f"the public data file ../shared/data/{name} is absent")
        return DATA / name

    return find


@pytest.fixture
def pyplot():
    import matplotlib.pyplot as plt

    yield plt
    plt.close("all")


@pytest.fixture
def local_cluster():
    """Start a Dask cluster on the loopback address, without a dashboard."""
    return functools.partial(
        pytest.importorskip("distributed").LocalCluster,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=50,
    )
