"""Quarters into days, against a regression on the same days with nothing to add up."""

import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag

from .harness import Row, show, side_by_side

DAYS = pd.period_range("2005-01-01", periods=5493, freq="D")


def at_most(work, ours, peer, limit):
    measured = f"{ours / peer:.2f} × ({show(ours)} against {show(peer)})"
    return Row(work, measured, f"at most {limit:g} ×", ours / peer <= limit)


def run():
    rng = np.random.default_rng(0)
    x = pd.Series(5000 + 30 * rng.normal(size=len(DAYS)).cumsum(), DAYS)
    y = 1500 + 0.03 * x + lfilter([1], [1, -0.99], 3 * rng.normal(size=len(DAYS)))

    def jobs(freq, count):
        groups = y.groupby(DAYS.asfreq(freq))
        low = groups.sum()[:count]
        endog, spans = (
            part.set_axis(low.index.asfreq("D")).reindex(DAYS)
            for part in (low, groups.size()[:count])
        )
        return (
            lambda: dag.disaggregate(low, x).interpolate(),
            lambda: dag.ARIMA(endog, x, (1, 0, 0), spans=spans, trend="c").fit().interpolate(),
        )

    def plain():
        return dag.ARIMA(y, x, (1, 0, 0), trend="c").fit()

    calls = [plain, *jobs("Q", 59), *jobs("M", 180), *jobs("Y", 15)]
    with warnings.catch_warnings():
        # Fifteen years say little of the AR coefficient, and ARIMA warns of its estimate.
        warnings.simplefilter("ignore", dag.EstimabilityWarning)
        peer, *times = side_by_side(*calls, rounds=9)
    for i, name in enumerate(["disaggregate", "ARIMA(spans=)"]):
        quarters, months, years = times[i::2]
        work = f"{name}: 59 quarters into 5,493 days, against an AR(1) regression on the days"
        yield at_most(work, quarters, peer, 3)
        yield at_most(f"{name}: years into those days, against months", years, months, 1.5)
