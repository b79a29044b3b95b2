"""Stationary starts with an AR root next to 1, against Gaussian algebra in 60 digits."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag

ROWS = 24
Y = np.random.default_rng(0).normal(size=ROWS).cumsum()
Y[[0, 2, 3, 11]] = np.nan
SEEN = ~np.isnan(Y)
exact = np.vectorize(Decimal, [object])


@pytest.fixture(autouse=True)
def many_digits():
    with localcontext() as context:
        context.prec = 60
        yield


def ar_cov(phi, n):
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n))).astype(object)
    return Decimal(phi) ** lags / (1 - Decimal(phi) ** 2)


def given_the_data(signal, noise):
    """The log-likelihood, and the signal's means and variances, by conditioning row by row."""
    joint = np.block([[signal + noise, signal], [signal, signal]])
    mean, loglike = exact(np.zeros(2 * ROWS)), 0.0
    for t in np.flatnonzero(SEEN):
        column, error = joint[t].copy(), Decimal(Y[t]) - mean[t]
        loglike -= (np.log(2 * np.pi) + float(column[t].ln() + error**2 / column[t])) / 2
        mean = mean + column * error / column[t]
        joint = joint - np.outer(column, column) / column[t]
    return loglike, mean[ROWS:].astype(float), np.diag(joint)[ROWS:].astype(float)


@pytest.mark.parametrize("gap", [1e-3, 1e-6, 1e-9, 1e-12])
@pytest.mark.parametrize("trend", ["n", "c"])
def test_a_scale_keeps_its_digits(gap, trend):
    scales = [dag.Scale("day", 6, order=(1, 0, 0)), dag.Scale("row", order=(1, 0, 0))]
    model, params = dag.DAGModel(Y, scales, trend=trend), [1 - gap, 1, 0.5, 1]
    days, root = np.arange(ROWS) // 6, 10**35 * (trend == "c")
    signal = ar_cov(1 - gap, 4)[np.ix_(days, days)] + root
    loglike, mean, variance = given_the_data(signal, ar_cov(0.5, ROWS))
    res = model.smooth(params)
    assert res.llf == pytest.approx(loglike + np.log(float(root or 1)) / 2, abs=1e-9 + 1e-16 / gap)
    assert_allclose(res.get_scale("day").predicted_mean, mean[::6], 1e-9)
    assert_allclose(res.get_scale("day").var_pred_mean, variance[::6], 1e-9)
    assert res.df_model == 4 + bool(root)

    later = model.clone(Y[:9]).smooth(params).extend(Y[9:])
    assert later.llf == pytest.approx(res.llf_obs[9:].sum(), rel=1e-10)
    assert_allclose(later.get_forecast(9).se_mean, res.get_forecast(9).se_mean, 1e-9)
    draws = res.simulate_smoothed(400, rng=0)
    assert np.isfinite(np.asarray(draws)).all()
    assert np.isfinite(res.simulate(5, rng=0)).all()


@pytest.mark.parametrize("gap", [1e-6, 1e-9, 1e-11])
def test_arima_and_systems_keep_theirs(gap):
    phi = 1 - gap
    _, mean, variance = given_the_data(ar_cov(phi, ROWS), 0)
    periods = dag.ARIMA(Y, order=(1, 0, 0)).smooth([phi, 1]).interpolate()
    assert_allclose([periods.predicted_mean, periods.var_pred_mean], [mean, variance], 0, 1e-9)

    _, mean, variance = given_the_data(ar_cov(phi, ROWS), exact(np.eye(ROWS)))
    res = dag.SystemModel(Y, dag.System(1, phi, 1, obs_cov=1)).smooth()
    assert_allclose([res.smoothed_state[0], res.smoothed_state_cov[0, 0]], [mean, variance], 1e-9)


def test_the_score_and_the_implied_correlation():
    scales = [dag.Scale("day", 6, order=(1, 0, 0)), dag.Scale("row")]
    model, phi, step = dag.DAGModel(Y, scales, trend="n"), 1 - 2.0**-24, 2.0**-44
    days = np.arange(ROWS) // 6

    def signal(phi):
        return ar_cov(phi, 4)[np.ix_(days, days)]

    low, high = (given_the_data(signal(phi + s), exact(np.eye(ROWS)))[0] for s in (-step, step))
    assert model.score([phi, 1, 1])[0] == pytest.approx((high - low) / (2 * step), rel=1e-6)
    cov = signal(phi).astype(float) + np.eye(ROWS)
    assert_allclose(model.smooth([phi, 1, 1]).implied_correlation(), cov / cov[0, 0], 1e-12)
