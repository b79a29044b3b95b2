"""LocalLevel, ARIMA and the simulation smoother, against their counterparts in statsmodels."""

import warnings

import numpy as np
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import statsmodels_dag as dag
from tests.benchmarks.harness import Row, show, side_by_side, speedup


def with_gaps(y, rng):
    return np.where(rng.random(len(y)) < 0.1, np.nan, y)


def stock_level(y):
    return UnobservedComponents(y, "llevel", use_exact_diffuse=True)


def fits(ours, peer, rounds):
    """Best seconds of both fits, each with standard errors. Ours must climb at least as high."""
    reached = {}

    def job(name, fit):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            res = fit()
        reached[name] = res.llf, res.bse

    job("ours", ours)
    times = side_by_side(
        lambda: job("ours", ours), lambda: job("peer", peer), rounds=rounds, warm=False
    )
    assert reached["ours"][0] > reached["peer"][0] - 1e-5
    return times


def ratio(work, ours, peer):
    return Row(work, f"{peer / ours:,.1f} × ({show(ours)} against {show(peer)})")


def run():
    rng = np.random.default_rng(0)
    y = with_gaps(0.3 * rng.normal(size=100_000).cumsum() + rng.normal(size=100_000), rng)
    times = fits(lambda: dag.LocalLevel(y).fit(), lambda: stock_level(y).fit(disp=False), 3)
    yield speedup(
        "LocalLevel.fit, 100,000 rows with gaps, against UnobservedComponents", *times, 20
    )

    res, stock = dag.LocalLevel(y[:1000]).smooth([1, 0.09]), stock_level(y[:1000])
    stock.update([1, 0.09])
    smoother = stock.simulation_smoother()
    times = side_by_side(
        lambda: res.simulate_smoothed(500, rng=0),
        lambda: [smoother.simulate() for _ in range(500)],
        rounds=3,
    )
    yield ratio(
        "500 smoothed draws of 1,000 rows, against statsmodels' simulation smoother", *times
    )

    changes = np.convolve(rng.normal(size=613), np.r_[1, -0.4, np.zeros(10), -0.6, 0.24], "valid")
    months = with_gaps(changes.reshape(-1, 12).cumsum(axis=0).ravel().cumsum(), rng)
    airline = {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, 12)}
    times = fits(
        lambda: dag.ARIMA(months, **airline).fit(),
        lambda: SARIMAX(months, **airline, use_exact_diffuse=True).fit(disp=False),
        3,
    )
    yield ratio("ARIMA.fit, airline model on 600 rows with gaps, against SARIMAX", *times)
