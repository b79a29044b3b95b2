"""The stationary likelihood against dense algebra."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz

from statsmodels_dag.kalman import Stationary, stationary_sums


@given(st.integers(8, 70), st.sampled_from([0, 0.2, 0.6]), st.integers(0, 99))
def test_likelihood_score_information_and_precision_with_gaps_and_regressors(n, lost, seed):
    rng, lags = np.random.default_rng(seed), np.arange(n)
    g = 0.9**lags * np.cos(lags) + 2 * 0.5**lags + 0.1 * (lags == 0)
    values, columns = rng.normal(size=n), np.vstack([np.ones(n), rng.normal(size=(3, n))])
    variances = np.array([np.inf, np.inf, 0.3, 40.0])
    values[rng.permutation(n)[: int(lost * n)]] = np.nan
    seen = ~np.isnan(values)
    y, X, Z = values[seen], columns[:2].T[seen], columns[2:].T[seen]
    cov = toeplitz(g)[np.ix_(seen, seen)] + Z * variances[2:] @ Z.T
    inverse = np.linalg.inv(cov)
    information = X.T @ inverse @ X
    precision = inverse - inverse @ X @ np.linalg.solve(information, X.T @ inverse)
    logs = np.linalg.slogdet(cov)[1] + np.linalg.slogdet(information)[1]
    by_cov = (np.outer(precision @ y, precision @ y) - precision) / 2
    by_lags, by_logs = rng.normal(size=(3, n)), rng.normal(size=(3, 4)) * [0, 0, 1, 1]
    changes = by_lags[:, np.abs(lags[seen, None] - lags[seen])]
    changes += (Z * (variances[2:] * by_logs[:, None, 2:])) @ Z.T
    moved = changes @ precision @ y

    run = Stationary(g, values, columns, variances)
    assert_allclose(run.loglike, -(logs + y @ precision @ y) / 2, rtol=1e-10)
    assert_allclose(run.score(by_lags, by_logs), (changes * by_cov).sum(axis=(1, 2)), atol=1e-8)
    assert_allclose(run.information(by_lags, by_logs), moved @ precision @ moved.T / 2, atol=1e-7)
    assert_allclose(run.precision()[np.ix_(seen, seen)], precision, atol=1e-9)
    both = np.array([values, 2 * values])
    with np.errstate(all="ignore"):
        found, squares = stationary_sums(
            np.array([g, -g]), both, columns, np.tile(variances, (2, 1))
        )
    assert_allclose(found, [logs, np.nan], rtol=1e-8)
    assert_allclose(squares[0], y @ precision @ y * np.array([1, 4]), rtol=1e-8)
