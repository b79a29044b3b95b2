"""Many regressors by the normal equations, against the row-by-row fit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from statsmodels_dag.kalman import coefficients_of

SCALES = [dag.Scale("day", 10, order=(1, 0, 0)), dag.Scale("row", order=(1, 0, 1))]


@given(st.integers(7, 26), st.sampled_from([1, 1e-2, 1e-7]), st.sampled_from([0.5, 1 - 1e-5]))
def test_the_likelihood_and_score_with_many_regressors(count, apart, phi):
    rng = np.random.default_rng(count)
    exog = rng.normal(size=(300, count)) * 10.0 ** rng.integers(-4, 4, count)
    exog[:, 3] = exog[:, 2] * (1 + apart * rng.normal(size=300))
    y = np.where(rng.random(300) < 0.1, np.nan, 1e4 + exog[:, 0] + rng.normal(size=300))
    exog[np.isnan(y)] = np.nan
    likelihood, free = dag.DAGModel(y, SCALES, exog).likelihood, np.arange(count)
    params = np.r_[np.zeros(count), phi, 1, 0.3, 0.2, 1]
    run = likelihood.run(params, free)[0]
    assert_allclose(coefficients_of(run), run.beta, 1e-7)
    loglike, score, best = likelihood.evaluate(params, True, free)
    assert loglike == pytest.approx(run.loglike, rel=1e-9)
    expected = likelihood.score(np.r_[run.beta, params[count:]])
    units = np.r_[1 - phi, np.ones(4)]
    assert_allclose(units * score[count:], units * expected[count:], 1e-5, 1e-5)
    assert likelihood.evaluate(best)[0] == pytest.approx(loglike, rel=1e-12)


def test_holding_many_coefficients_for_a_while_leads_to_the_same_maximum(monkeypatch):
    rng = np.random.default_rng(0)
    exog = rng.normal(size=(400, 10)).cumsum(axis=0)
    y = exog.sum(axis=1) + np.repeat(rng.normal(size=40), 10) + rng.normal(size=400).cumsum()
    model = dag.DAGModel(y, [dag.Scale("block", 10), dag.Scale("row", order=(1, 1, 0))], exog=exog)
    held = model.fit()
    monkeypatch.setattr("statsmodels_dag.models.base._search._ROWS_A_REGRESSOR", np.inf)
    assert held.llf == pytest.approx(model.fit().llf, abs=1e-6)
