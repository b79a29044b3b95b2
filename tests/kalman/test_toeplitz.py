"""The stationary likelihood against dense algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from statsmodels_dag.kalman import Stationary


@given(st.integers(8, 70), st.sampled_from([0, 0.2, 0.6]), st.integers(0, 99))
def test_likelihood_score_information_and_errors_with_holes_and_regressors(n, lost, seed):
    rng, lags = np.random.default_rng(seed), np.arange(n)
    g = 0.9**lags * np.cos(lags) + 2 * 0.5**lags + 0.1 * (lags == 0)
    values, columns = rng.normal(size=n), np.vstack([np.ones(n), rng.normal(size=n)])
    values[rng.permutation(n)[: int(lost * n)]] = np.nan
    seen = ~np.isnan(values)
    y, X, cov = values[seen], columns.T[seen], toeplitz(g)[np.ix_(seen, seen)]
    inverse = np.linalg.inv(cov)
    information = X.T @ inverse @ X
    precision = inverse - inverse @ X @ np.linalg.solve(information, X.T @ inverse)
    logs = np.linalg.slogdet(cov)[1] + np.linalg.slogdet(information)[1]
    by_cov = (np.outer(precision @ y, precision @ y) - precision) / 2
    apart = np.abs(lags[seen, None] - lags[seen])

    run = Stationary(g, values, columns)
    assert_allclose(run.loglike, -(logs + y @ precision @ y) / 2, rtol=1e-10)
    assert_allclose(run.score, np.bincount(apart.ravel(), by_cov.ravel(), n), atol=1e-9)
    out = slice(1, 2 if seen.sum() < 6 else 3)
    errors = np.linalg.solve(precision[out, out], (precision @ y)[out])
    assert_allclose(run.errors_without(np.flatnonzero(seen)[out]), errors, rtol=1e-5)
    slopes = rng.normal(size=(3, n))
    moved = slopes[:, apart] @ precision @ y
    assert_allclose(run.information(slopes), moved @ precision @ moved.T / 2, atol=1e-8)
