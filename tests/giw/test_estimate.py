import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import inv
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_dag as dag
from statsmodels_dag.giw._estimate import Chart, PairLikelihood
from statsmodels_dag.giw._likelihood import AnyRows, Pair, WholeRows
from tests.giw.simulated import kalman_errors, local_level


def dense_llf(y, obs_cov, level_cov, phi=1.0):
    """The density of the later values given a complete first row, from their full covariance."""
    lags = np.subtract.outer(np.arange(len(y)), np.arange(len(y)))
    weights = np.tril(phi ** np.abs(lags))[1:]
    start, steps = weights[:, :1], weights[:, 1:]
    cov = np.kron(steps @ steps.T, level_cov) + np.kron(
        start @ start.T + np.eye(len(y) - 1), obs_cov
    )
    errors = (y[1:] - start * y[0]).ravel()
    seen = ~np.isnan(errors)
    factor = np.linalg.cholesky(cov[seen][:, seen])
    white = linalg.solve_triangular(factor, errors[seen], lower=True)
    return stats.norm.logpdf(white).sum() - np.log(factor.diagonal()).sum()


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 3), st.sampled_from([1.0, 0.6, -1.1]), st.booleans())
def test_likelihood_and_gradient(seed, p, phi, partial):
    y, obs_cov, level_cov = local_level(seed, 15, p, phi)
    y[[3, 7, 8, 14]] = np.nan
    if partial:
        y[[2, 10], 0] = np.nan
    rows, pair = (AnyRows if partial else WholeRows)(y, phi), Pair.of(obs_cov, level_cov)
    assert_allclose(rows(pair).llf, dense_llf(y, obs_cov, level_cov, phi), atol=2e-3 * partial)
    chart = Chart(PairLikelihood(rows, phi, 0.3, 2.0), pair)
    point, direction = np.random.default_rng(seed).normal(size=(2, p * (p + 1)))
    slope = (
        chart.loss(point + 1e-3 * direction)[0] - chart.loss(point - 1e-3 * direction)[0]
    ) / 2e-3
    assert_allclose(chart.loss(point)[1] @ direction, slope, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("partial", [False, True])
def test_no_shrinkage_is_maximum_likelihood(partial):
    y, obs_cov, level_cov = local_level(2, 50, 2, ratio=1)
    y[20:22] = np.nan
    if partial:
        y[3::5, 0] = y[6::7, 1] = np.nan

    def covariances(v):
        factors = np.zeros((2, 2, 2))
        factors[:, [0, 1, 1], [0, 0, 1]] = v.reshape(2, 3)
        return factors @ factors.transpose(0, 2, 1)

    start = np.linalg.cholesky([obs_cov, level_cov])[:, [0, 1, 1], [0, 0, 1]].ravel()
    sigma, omega = covariances(optimize.minimize(lambda v: -dense_llf(y, *covariances(v)), start).x)
    root = inv(linalg.sqrtm(sigma))
    res = dag.GIWLocalLevel(y, scales=1).fit(shrinkage=0)
    assert_allclose(res.W, root @ omega @ root, rtol=0.01, atol=0.005)
    if not partial:
        em = dag.giw.fit_em(y, tol=1e-8)
        assert_allclose([em.obs_cov, em.level_cov], [sigma, omega], atol=0.005)


def test_heavy_shrinkage_gives_the_inverse_wishart_fit():
    y = local_level(1, 60, 3)[0]
    conjugate = dag.giw.fit_inverse_wishart(y)
    assert_allclose(dag.GIWLocalLevel(y).fit(shrinkage=1e6).W, conjugate.W, atol=1e-3)

    def profile(w):
        cov = w * np.eye(59) + linalg.toeplitz(np.r_[2, -1, np.zeros(57)])
        sigma = np.diff(y.T) @ inv(cov) @ np.diff(y.T).T / 59
        return -dense_llf(y, sigma, w * sigma)

    best = optimize.minimize_scalar(profile, bounds=(0.01, 5), method="bounded").x
    assert_allclose(conjugate.W, best * np.eye(3), rtol=1e-3)


def test_kalman_filter():
    y, obs_cov, level_cov = local_level(2, 30, 4, 0.8)
    res = dag.giw.kalman_filter(y, obs_cov, level_cov, phi=0.8)
    assert_allclose(res.forecasts_error, kalman_errors(y, obs_cov, level_cov, 0.8), atol=1e-10)
    y[[4, 5]] = np.nan
    res = dag.giw.kalman_filter(y, obs_cov, level_cov, phi=0.8)
    assert_allclose(res.llf, dense_llf(y, obs_cov, level_cov, 0.8))
    y[9, 1] = np.nan
    with pytest.raises(ValueError, match="Row 9 is partly missing"):
        dag.giw.kalman_filter(y, obs_cov, level_cov)


def test_a_search_cut_short_says_so():
    y = local_level(0, 100, 4)[0]
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        res = dag.GIWLocalLevel(y).fit(maxiter=1)
    assert not res.mle_retvals["converged"]
    assert "did not converge" in str(res.summary())
    with pytest.warns(ConvergenceWarning, match="maxiter"):
        dag.giw.fit_em(y, maxiter=2)


def test_renewal_uses_the_window_behind_and_ignores_how_rows_arrive():
    y, obs_cov, level_cov = local_level(6, 420, 3, ratio=3)
    options = {"renew": 100, "window": 250}
    res = dag.GIWLocalLevel(y).fit(**options)
    assert_allclose(res.W, dag.GIWLocalLevel(y[150:400], scales=res.scales).fit().W)
    online = (
        dag.GIWLocalLevel(y[:70]).fit(**options).append(y[70:199]).append(y[199]).append(y[200:])
    )
    assert_allclose(online.level, res.level)
    assert_allclose(online.get_cov().iloc[-3:], res.obs_cov)
    best = np.mean(kalman_errors(y, obs_cov, level_cov)[200:] ** 2)
    assert np.mean(res.forecasts_error.to_numpy()[200:] ** 2) < 1.05 * best
    assert res.df_model == 0

    y[100:, 1] = 0
    with pytest.warns(ConvergenceWarning, match="first at row 199"):
        dag.GIWLocalLevel(y[:200]).fit(renew=100, window=50)
