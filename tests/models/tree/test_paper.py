"""Examples 5 and 6 of Högn and Czado (2003)."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag

EMPTY = np.full(144, np.nan)


def cross_cov():
    """Entries ±1/2, 1/4 ... 1/18 by diagonal, with the first column and last row for balance."""
    lag = 6 + np.arange(6)[:, None] - np.arange(6)
    matrix = (-1.0) ** (lag + 1) / (2 * lag)
    matrix[:, 0] = -matrix[:, 1:].sum(axis=1)
    matrix[-1] = -matrix[:-1].sum(axis=0)
    return matrix


def test_example_5():
    res = dag.TreeModel(EMPTY, (4, 6, 6), root=(0, 1)).smooth([1, 1, 1, 1])
    rows = np.arange(144)
    same = [rows[:, None] // size == rows // size for size in (1, 6, 36)]
    assert_allclose(res.implied_correlation(), np.select(same, [1, 0.56, 0.36], 2 / 15), rtol=1e-12)
    assert_allclose(res.get_prediction().var_pred_mean, 5, rtol=1e-12)


def test_example_6():
    coloured = {"scale2": cross_cov(), "scale3": cross_cov()}
    model = dag.TreeModel(EMPTY, (4, 6, 6), root=(0, 1), obs_order=(1, 0, 0), cross_cov=coloured)
    assert model.param_names[2:] == ["scale3.sigma2", "obs.ar.L1", "obs.sigma2"]
    correlation = model.smooth([1, 1, 1, 0.5, 0.75]).implied_correlation().to_numpy()
    pairs = np.array([(1, 2), (6, 7), (1, 7), (36, 37), (1, 144)]) - 1
    expected = [0.66, 0.56, 0.284792, 0.433333, 0.176451]
    assert_allclose(correlation[tuple(pairs.T)], expected, rtol=0, atol=5e-7)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [(cross_cov().round(2), "not mass-balanced"), (3 * cross_cov(), "not positive definite")],
)
def test_an_invalid_cross_covariance(matrix, message):
    with pytest.raises(ValueError, match=message):
        dag.TreeModel(EMPTY, (4, 6, 6), cross_cov={"scale3": matrix})
