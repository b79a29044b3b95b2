"""Ten times the rows, peak memory, and the first and later runs of a process."""

import os
import subprocess
import sys
import tempfile

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag
from tests.models.dag.cases import CLOCK, PAPER, SCALES

from .harness import Row, side_by_side

PEAK = """
import pathlib, resource
# On Linux, ru_maxrss starts from the peak of the parent process.
if (status := pathlib.Path("/proc/self/status")).exists():
    print(int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6)
"""
WHOLE_JOB = """
from tests.benchmarks.bench_size import long_model, smooth_all
res = long_model({rows}).fit()
res.summary(), smooth_all(res), res.get_forecast(130).summary_frame()
assert res.mle_retvals["converged"]
"""
SMALL_JOB = """
import numpy as np, statsmodels_dag as dag
y = np.random.default_rng(0).normal(size=500).cumsum()
res = dag.DAGModel(y, [dag.Scale("block", 20), dag.Scale("row", order=(1, 1, 0))]).fit()
res.summary()
"""


def long_model(rows):
    """Model 6 on a simulated series of three-minute rows."""
    rng, days = np.random.default_rng(0), -(-rows // 130)
    steps = lfilter([1, 0.9, 0.3], [1, -0.3, 0.1, -0.1], 7e-4 * rng.standard_normal(rows))
    by_day = np.repeat(lfilter([1], [1, -0.6], 1e-3 * rng.standard_normal(days)), 130)[:rows]
    values = 4.6 + steps.cumsum() + by_day
    values[(np.arange(rows) + 5) % 130 < 15] = np.nan
    times = (
        pd.bdate_range("1990-01-01", periods=days).to_numpy()[:, None]
        + pd.timedelta_range("9h30min", periods=130, freq="3min").to_numpy()
    )
    return dag.DAGModel(pd.Series(values, times.ravel()[:rows]), SCALES, clock=CLOCK)


def smooth_all(res):
    names = res.model.graph.names
    return [get(name).se_mean for get in (res.get_scale, res.get_average) for name in names]


def python(code, **environment):
    command = [sys.executable, "-c", code]
    env = {**os.environ, **environment}
    return subprocess.run(command, env=env, capture_output=True, text=True, check=True)


def run():
    models = long_model(100_000), long_model(1_000_000)
    for name, job in {
        "`loglike`": lambda model: model.loglike(PAPER),
        "`score`": lambda model: model.score(PAPER),
        "Smoothing, nodes and averages": lambda model: smooth_all(model.smooth(PAPER)),
    }.items():
        few, many = side_by_side(*(lambda m=m, job=job: job(m) for m in models))
        work = f"{name}, a million rows over 100,000"
        yield Row(work, f"{many / few:.1f} ×", "at most 12 ×", many / few <= 12)
    del models

    idle, few, many = (
        float(python(WHOLE_JOB.format(rows=n) + PEAK).stdout) for n in (1_300, 10**5, 10**6)
    )
    work = "Peak memory of fit, summary, nodes, averages and forecast, a million rows"
    yield Row(work, f"{many:.0f} MB", "1,000 MB (aim 400)", many < 1000)
    above = (many - idle) / (few - idle)
    measured = f"{many / few:.1f} × ({above:.1f} × above the {idle:.0f} MB of a tiny fit)"
    yield Row("The same, over 100,000 rows", measured, "at most 12 ×", many / few <= 12)

    with tempfile.TemporaryDirectory() as cache:
        said = []
        whole = SMALL_JOB + "res.get_average('block', 1), res.get_forecast(5)"
        (first,) = side_by_side(
            lambda: said.append(python(whole, NUMBA_CACHE_DIR=cache).stderr), rounds=1, warm=False
        )
        met = first <= 45 and "compiling" in said[0]
        yield Row("First run, with compilation", f"{first:.1f} s", "45 s (aim 15)", met)
        ours, stock = side_by_side(
            lambda: python(SMALL_JOB, NUMBA_CACHE_DIR=cache),
            lambda: python("import statsmodels.tsa.statespace.mlemodel"),
        )
    work = "A later process, import to summary, less importing statsmodels' `MLEModel`"
    yield Row(work, f"{ours - stock:.2f} s", "2 s (aim 1)", ours - stock <= 2)
