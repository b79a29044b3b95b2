"""The stationary likelihood against dense algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from statsmodels_dag.kalman import Stationary


@given(st.integers(8, 70), st.sampled_from([0, 0.2, 0.6]), st.integers(0, 99))
def test_likelihood_score_and_precision_with_holes_and_regressors(n, lost, seed):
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
    assert_allclose(run.precision()[np.ix_(seen, seen)], precision, atol=1e-10)
