"""A first run, which compiles, against that of version 0.1.0 from the history, and a later run."""

import subprocess
import tempfile
import zipfile
from pathlib import Path

from .harness import Row, at_most, python, show, side_by_side

RELEASE, ROOT = "a4582a4", Path(__file__).parents[2]
DATA = """
import numpy as np, statsmodels_dag as dag
y = np.random.default_rng(0).normal(size=500).cumsum()
"""
FIT = """
res = dag.DAGModel(y, [dag.Scale("block", 20), dag.Scale("row", order=(1, 1, 0))]).fit()
res.summary()
"""
JOBS = {
    "a graph's fit, summary, averages and forecast": FIT
    + "res.get_average('block', 1), res.get_forecast(5)",
    "ARIMA's fit, summary and forecast": """
res = dag.ARIMA(y, order=(2, 1, 2)).fit()
res.summary(), res.get_forecast(5)
""",
}


def released(folder):
    """The folder with the release's package in it, or None outside a clone that has it."""
    archive = Path(folder) / "release.zip"
    command = ["git", "archive", f"--output={archive}", RELEASE, "statsmodels_dag"]
    try:
        subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    zipfile.ZipFile(archive).extractall(folder)
    return folder


def first_run(job, source):
    with tempfile.TemporaryDirectory() as cache:
        assert "compiling" in python(DATA + job, source, NUMBA_CACHE_DIR=cache).stderr


def run():
    with tempfile.TemporaryDirectory() as folder:
        sources = [ROOT, old] if (old := released(folder)) else [ROOT]
        for name, job in JOBS.items():
            runs = (lambda job=job, source=source: first_run(job, source) for source in sources)
            times, work = side_by_side(*runs, rounds=1, warm=False), f"First run of {name}"
            if old:
                yield at_most(f"{work}, over that of 0.1.0", *times, 0.7, 0.4)
            else:
                yield Row(work, show(times[0]))
    ours, peer = side_by_side(
        lambda: python(DATA + FIT),
        lambda: python("import statsmodels.tsa.statespace.mlemodel"),
        rounds=3,
    )
    work = "A later process, import to summary, less importing statsmodels' `MLEModel`"
    yield Row(work, f"{ours - peer:.2f} s", "2 s (aim 1)", ours - peer <= 2)
