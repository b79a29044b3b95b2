import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.datasets import nile
from statsmodels.tsa.statespace.mlemodel import MLEModel

import statsmodels_dag as dag
from statsmodels_dag.giw._filter import GIWFilter, Settings
from tests.giw.simulated import draw, kalman_errors, local_level, random_cov


def matrices(res, kind):
    p = len(res.scales)
    return res.get_cov(kind).to_numpy().reshape(-1, p, p)


@pytest.mark.parametrize("wobble", [0, 1e-11])
@pytest.mark.parametrize("phi", [1.0, 0.7])
def test_scalar_W_is_the_conjugate_filter(phi, wobble):
    y, w, p = local_level(0, 40, 3, phi)[0], 0.4, 3
    y[[5, 20, 21]] = np.nan
    res = dag.GIWLocalLevel(y, phi=phi, W=w + wobble * np.arange(p)).fit()
    mean, variance, spread, n, llf = y[0], 1.0, 0.1 * np.diag(res.scales**2), 1, 0
    for row, level in zip(y[1:], res.level.to_numpy()[1:], strict=True):
        mean, variance = phi * mean, phi**2 * variance + w
        if not np.isnan(row[0]):
            q, error, df = variance + 1, row - mean, n - p + 1
            if n == 1:
                P, Q = dag.giw.steady_state(w, phi)
                spread = spread / Q.item()
            llf += stats.multivariate_t(mean, q * spread / df, df).logpdf(row) if df > 0 else 0
            mean, variance = mean + variance / q * error, variance / q
            spread, n = spread + np.outer(error, error) / q, n + 1
        assert_allclose(level, mean, rtol=1e-8)
    assert_allclose(res.obs_cov, stats.invwishart(n, spread).mode(), rtol=1e-8)
    assert_allclose(res.level_cov, w * res.obs_cov, rtol=1e-8)
    assert_allclose(res.llf, llf, rtol=1e-9)
    assert_allclose(res.level_se.iloc[-1] ** 2, P.item() * np.diag(spread) / n, rtol=1e-6)


@pytest.mark.parametrize("estimator", ["mode", "paper"])
@pytest.mark.parametrize("delta", [None, 0.9])
def test_the_papers_prior_gives_theorems_8_and_9(delta, estimator):
    y, phi, p = local_level(1, 30, 3, 0.9)[0], 0.9, 3
    W = 0.3 * np.eye(p) + 0.05
    options = {"volatility_discount": delta, "prior": "paper", "estimator": estimator}
    res = dag.GIWLocalLevel(y, phi=phi, W=W, **options).fit()
    P, Q = dag.giw.steady_state(W, phi)
    m, S, n, llf = np.zeros(p), np.eye(p), 0.01, 0
    for row, level, obs_cov in zip(y, res.level.to_numpy(), matrices(res, "obs"), strict=True):
        if delta:
            S, n = S * (delta * (2 - p) + p - 1) / (delta * (1 - p) + p), delta / (1 - delta)
        llf += stats.multivariate_t(phi * m, S / n, n).logpdf(row)
        e = row - phi * m
        S, n = S + np.outer(e, e), n + 1
        posterior = dag.giw.geninvwishart(n + 2 * p, inv(Q), S)
        sigma = posterior.mode() if estimator == "mode" else posterior.estimator()
        root = linalg.sqrtm(sigma)
        m = phi * m + root @ P @ inv(root) @ e
        assert_allclose(level, m, atol=1e-9)
        assert_allclose(obs_cov, sigma, atol=1e-9)
    assert_allclose(res.level_cov, root @ W @ root, atol=1e-9)
    assert_allclose(res.llf, llf)


def test_an_indefinite_estimator_is_announced():
    y = draw(np.random.default_rng(0), 40, np.array([[1, 0.99], [0.99, 1]]), 1e-3 * np.eye(2))
    with pytest.warns(dag.EstimabilityWarning, match="indefinite"):
        res = dag.GIWLocalLevel(y, W=[0.01, 50], estimator="paper").fit()
    assert np.linalg.eigvalsh(matrices(res, "obs")).min() > 0
    assert "replaced" in str(res.summary())


def test_one_column_approaches_the_local_level_on_the_nile():
    flow = nile.load_pandas().data["volume"]
    res = dag.GIWLocalLevel(flow).fit()
    assert_allclose(res.W, 0.0973, atol=5e-5)
    # The mode divides the sum of 99 squares by 102.
    assert_allclose(res.obs_cov, 15099 * 99 / 102, rtol=2e-3)
    assert_allclose(res.level_cov, 1469.1 * 99 / 102, rtol=2e-3)
    assert_allclose(res.level.iloc[-1], 798.37, atol=0.01)


def test_one_column_approaches_the_local_level_in_a_long_series():
    y = local_level(0, 1000, 1)[0][:, 0]
    res, exact = dag.GIWLocalLevel(y).fit(), dag.LocalLevel(y).fit()
    assert_allclose([res.obs_cov.iloc[0, 0], res.level_cov.iloc[0, 0]], exact.params, rtol=0.005)
    assert_allclose(res.level["y"], exact.filtered_state[0], atol=1e-3)
    assert_allclose(res.get_forecast(5).conf_int(), exact.get_forecast(5).conf_int(), atol=0.01)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 10**6),
    p=st.integers(1, 5),
    phi=st.sampled_from([1.0, 0.8, 0.0, -0.5, 1.02]),
    delta=st.sampled_from([None, 0.9]),
    missing=st.sampled_from([0, 0.3]),
)
def test_positive_definite_online_and_unit_free(seed, p, phi, delta, missing):
    rng = np.random.default_rng(seed)
    y = local_level(seed, 25, p, phi)[0]
    y[rng.random(y.shape) < missing] = np.nan
    options = {"phi": phi, "W": random_cov(rng, p), "volatility_discount": delta}
    res = dag.GIWLocalLevel(y, **options).fit()
    seen = np.logical_or.accumulate(~np.isnan(y))
    for kind in ("obs", "level", "forecast", "state"):
        lag = int(kind == "forecast")
        for cov, used in zip(matrices(res, kind)[lag:], seen, strict=False):
            assert (np.linalg.eigvalsh(cov[used][:, used]) > 0).all()

    online = dag.GIWLocalLevel(y[:1], scales=res.scales, **options).fit()
    for row in y[1:]:
        online = online.append(row)
    pd.testing.assert_frame_equal(online.level, res.level, rtol=1e-12)
    assert_allclose(online.llf, res.llf, rtol=1e-12)

    units = 10.0 ** rng.integers(-8, 9, p)
    order = rng.permutation(p)
    options["W"] = options["W"][order][:, order]
    other = dag.GIWLocalLevel((y * units)[:, order], **options).fit()
    assert_allclose(other.level / units[order], res.level.iloc[:, order], atol=1e-8)
    unit_free = other.obs_cov / np.outer(units[order], units[order])
    assert_allclose(unit_free, res.obs_cov.iloc[order, order], atol=1e-8)


def test_an_estimated_W_is_free_of_units_and_origin():
    y, units = local_level(2, 150, 3)[0], np.array([1e-8, 1, 1e8])
    res, other = dag.GIWLocalLevel(y).fit(), dag.GIWLocalLevel(y * units + [0, 1e9, 0]).fit()
    assert_allclose(dag.GIWLocalLevel(y * units).fit().level / units, res.level, atol=1e-9)
    assert_allclose(other.W, res.W, atol=1e-4)
    assert_allclose(other.forecasts_error / units, res.forecasts_error, atol=1e-4)
    assert_allclose(other.llf, res.llf, atol=1e-3)


def test_partial_rows_follow_the_exact_kalman_filter_when_sigma_is_known():
    """With Σ pinned by a huge prior weight, what remains is statsmodels' exact diffuse filter."""
    y, obs_cov, level_cov = local_level(3, 30, 3, 0.9)
    y[:4, 1] = y[:9, 2] = y[12] = y[15, :2] = y[20:24, 0] = np.nan
    root = linalg.sqrtm(obs_cov)
    W = inv(root) @ level_cov @ inv(root)
    spread = 1e12 * root @ dag.giw.steady_state(W, 0.9)[1] @ root
    state = GIWFilter(
        Settings(0.9, 1, False, False), W, np.full(3, np.nan), np.ones(3), None, spread, 1e12
    )
    steps = [state.step(row) for row in y]

    stock = MLEModel(y, k_states=3, initialization="diffuse")
    stock["design"] = stock["selection"] = np.eye(3)
    stock["transition"], stock["obs_cov"], stock["state_cov"] = 0.9 * np.eye(3), obs_cov, level_cov
    exact = stock.ssm.filter()
    level = np.array([step.level for step in steps])
    assert np.isnan(level).sum() == 13
    assert_allclose(level[9:], exact.filtered_state.T[9:], atol=1e-8)
    assert_allclose(level[:, 0], exact.filtered_state[0], atol=1e-8)
    variances = np.array([step.level_scale for step in steps]) ** 2
    assert_allclose(variances[9:], exact.filtered_state_cov.diagonal()[9:], atol=1e-8)


def test_forecasts_are_calibrated_with_values_missing():
    y, obs_cov, level_cov = local_level(4, 1500, 4)
    rng = np.random.default_rng(0)
    y[rng.random(y.shape) < 0.2] = y[rng.random(len(y)) < 0.1] = y[300:500, 0] = np.nan
    root = inv(linalg.sqrtm(obs_cov))
    res = dag.GIWLocalLevel(y, W=root @ level_cov @ root, scales=1).fit()
    assert_allclose(res.msse, 1, atol=0.1)
    assert stats.kstest(res.forecasts_pvalue.dropna(), "uniform").pvalue > 0.01
    assert np.linalg.norm(res.obs_cov - obs_cov) < 0.12 * np.linalg.norm(obs_cov)


def test_a_late_column_and_sparse_rows_do_not_distort_the_covariance():
    y = local_level(0, 400, 3)[0]
    y[:200, 1] = np.nan
    assert_allclose(dag.GIWLocalLevel(y, W=0.3).fit().msse, 1, atol=0.25)
    y, obs_cov, level_cov = local_level(0, 500, 10)
    y[np.random.default_rng(0).random(y.shape) < 0.5] = np.nan
    root = inv(linalg.sqrtm(obs_cov))
    res = dag.GIWLocalLevel(y, W=root @ level_cov @ root, scales=1).fit()
    assert np.linalg.norm(res.obs_cov - obs_cov) < 0.3 * np.linalg.norm(obs_cov)


@pytest.mark.parametrize("p", [10, 50])
def test_coverage_and_accuracy(p):
    y, obs_cov, level_cov = local_level(0, 1000, p)
    res = dag.GIWLocalLevel(y).fit()
    assert 0.93 <= (res.forecasts_pvalue[500:] >= 0.05).mean() <= 0.97
    best = np.mean(kalman_errors(y, obs_cov, level_cov)[500:] ** 2)
    assert_allclose(np.mean(res.forecasts_error.to_numpy()[500:] ** 2), best, rtol=0.1)


def test_a_volatility_discount_follows_a_change_of_correlation():
    rng, before = np.random.default_rng(0), np.array([[1, 0.8], [0.8, 1]])
    after = 9 * before * [[1, -1], [-1, 1]]
    noise = [rng.multivariate_normal([0, 0], cov, 250) for cov in (before, after)]
    y = np.vstack(noise) + 0.1 * rng.normal(size=(500, 2)).cumsum(axis=0)
    moving = dag.GIWLocalLevel(y, discount=0.9, volatility_discount=0.97).fit()
    path = moving.get_corr().xs("y1", level=1)["y2"]
    assert_allclose(path[[249, 499]], [0.8, -0.8], atol=0.15)
    assert moving.llf > dag.GIWLocalLevel(y, discount=0.9).fit().llf + 200


@pytest.mark.parametrize("phi", [1.0, 0.98])
def test_discount_factors_keep_that_share_of_the_precision(phi):
    delta = np.array([0.6, 0.9])
    W = dag.GIWLocalLevel(local_level(0, 9, 2)[0], phi=phi, discount=delta).fit().W.to_numpy()
    P = dag.giw.steady_state(W, phi)[0]
    assert_allclose(phi**2 * P + W, phi**2 * P / delta, atol=1e-14)


def test_extreme_ratios_and_nearly_collinear_columns_stay_accurate():
    y = local_level(5, 200, 3)[0]
    y[:, 2] = y[:, 0] + 1e-4 * y[:, 2]
    W = np.diag([1e-6, 1, 1e8])
    res = dag.GIWLocalLevel(y, W=W).fit()
    units = np.outer(res.scales, res.scales)
    root = linalg.sqrtm(res.obs_cov.to_numpy() / units)
    forecast = root @ dag.giw.steady_state(W)[1] @ root * units
    assert np.linalg.eigvalsh(matrices(res, "obs")).min() > 0
    assert_allclose(forecast * 204 / 200, res.get_forecast().var_pred_mean, rtol=0.02)
