"""Irregular times: the spline against scipy's, and the order-2 likelihood against celerite2's."""

import numpy as np
from scipy.interpolate import make_smoothing_spline

import statsmodels_dag as dag
from tests.benchmarks.harness import Row, show, side_by_side, speedup


def simulated(n):
    rng = np.random.default_rng(0)
    times = np.cumsum(rng.uniform(0.1, 1.9, n))
    return times, np.sin(times / 40) + 0.3 * rng.standard_normal(n)


def spline():
    times, y = simulated(10_000)
    ours, peer = side_by_side(
        lambda: dag.SmoothingSpline(y, times=times).fit().interpolate().predicted_mean,
        lambda: make_smoothing_spline(times, y)(times),
        rounds=3,
    )
    return speedup("Spline fit and curve on 10,000 points, against scipy's", ours, peer, 20)


def likelihood():
    work = "Order-2 continuous likelihood on 100,000 points, against celerite2"
    try:
        from celerite2 import GaussianProcess, terms
    except ImportError:
        return Row(work, "not run: pip install celerite2")
    times, y = simulated(100_000)
    frequency, quality, variance, noise = 0.5, 2.0, 0.6, 0.09
    damping = frequency / quality
    params = [0, -(frequency**2), -damping, 2 * damping * frequency**2 * variance, noise]
    model = dag.ContinuousAR(y, 2, times=times, obs_noise=True)
    process = GaussianProcess(terms.SHOTerm(sigma=variance**0.5, w0=frequency, Q=quality))

    def celerite():
        process.compute(times, diag=noise, check_sorted=False)
        return process.log_likelihood(y)

    np.testing.assert_allclose(model.loglike(params), celerite(), rtol=1e-9)
    ours, peer = side_by_side(lambda: model.loglike(params), celerite, rounds=30)
    measured = f"{ours / peer:.2f} × the time ({show(ours)} against {show(peer)})"
    return Row(work, measured, "2 × the time at most (aim below 1)", ours <= 2 * peer)


def run():
    yield spline()
    yield likelihood()
