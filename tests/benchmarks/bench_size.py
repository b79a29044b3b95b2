"""Ten times the rows, and peak memory."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag
from tests.models.dag.cases import CLOCK, PAPER, SCALES

from .harness import PEAK, Row, python, side_by_side

WHOLE_JOB = """
from tests.benchmarks.bench_size import long_model, smooth_all
res = long_model({rows}).fit()
res.summary(), smooth_all(res), res.get_forecast(130).summary_frame()
assert res.mle_retvals["converged"]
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
