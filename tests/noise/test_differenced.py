"""The search's shortcut for ARIMA without gaps, against the filter."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from statsmodels_dag.models.base import Search

few, seeds = st.integers(0, 2), st.integers(0, 10**6)
orders = st.tuples(st.integers(0, 4), few, st.integers(0, 4))
seasons = st.tuples(few, st.integers(0, 1), few, st.sampled_from([5, 12]))


def agree(model, rng, fixed=None):
    search = Search(model.likelihood, fixed)
    x = rng.uniform(-1, 1, len(search.searched))
    for run in search.table.ma:
        x[np.isin(search.searched, np.r_[run])] /= 2
    params = search._params(x)[0]
    loglike, score, _ = model.likelihood.evaluate(params, True, search.concentrated)
    theta = slice(model.k_regression, None)
    ours = search.shortcut.evaluate(params[theta])
    assert ours[0] == pytest.approx(loglike, rel=1e-9)
    assert_allclose(ours[1], score[theta], 1e-7, 1e-8 * np.abs(score[theta]).max())
    return search


@given(orders, seasons, st.integers(0, 3), st.sampled_from([1e-8, 1, 1e8]), seeds)
def test_likelihood_score_and_climb_of_arima(order, seasonal, count, unit, seed):
    rng = np.random.default_rng(seed)
    y, exog = unit * rng.normal(size=90).cumsum(), rng.normal(size=(90, count))
    y[: seed % 3] = y[90 - seed % 4 :] = np.nan
    model = dag.ARIMA(y, exog if count else None, order, seasonal)
    search = agree(model, rng, {"x2": unit} if count > 1 else None)
    summit = search.explore([model.start_params])[0]
    assert summit.loglike == pytest.approx(search.evaluate(summit.params, False)[0], abs=1e-4)


@given(orders, seasons, st.sampled_from([None, 0.5]), seeds)
def test_a_graph_of_one_scale(order, seasonal, boxcox, seed):
    rng = np.random.default_rng(seed)
    scale = dag.Scale("row", order=(order[0], order[1] or 1, order[2]), seasonal_order=seasonal)
    agree(dag.DAGModel(100 + rng.normal(size=90).cumsum(), [scale], boxcox=boxcox), rng)


@pytest.mark.parametrize("ma", [-0.5, -1.0, -1.5])
def test_a_long_series_whose_gains_settle_or_never_do(ma):
    y = np.random.default_rng(0).normal(size=5000)
    model, params = dag.ARIMA(y, order=(1, 1, 1)), np.array([0.6, ma, 1.1])
    loglike, score = Search(model.likelihood).shortcut.evaluate(params)
    assert loglike == pytest.approx(model.loglike(params), rel=1e-11)
    assert_allclose(score, model.score(params), 1e-7)


def test_it_stands_aside_for_gaps_totals_and_a_root_next_to_one():
    y = np.random.default_rng(0).normal(size=60)
    gap = np.where(np.arange(60) == 9, np.nan, y)
    for model in (dag.ARIMA(gap, order=(1, 0, 0)), dag.ARIMA(y, order=(1, 0, 0), spans=2)):
        assert Search(model.likelihood).shortcut is None
    search = Search(dag.ARIMA(y, order=(1, 0, 0)).likelihood)
    assert search.shortcut.evaluate(np.array([1 - 1e-9, 1])) is None
    assert search.loglike(np.array([1.1, 1])) == search.loglike(np.array([0.5, -1])) == -np.inf


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
def test_the_best_known_maxima_of_m3(data_file):
    missed = []
    for line in data_file("series/m3-sample.jsonl").read_text().splitlines():
        case = json.loads(line)
        for key, order, seasonal in [
            ("best_212", (2, 1, 2), None),
            ("best_111_011", (1, 1, 1), (0, 1, 1, case["season"])),
        ]:
            if dag.ARIMA(case["values"], None, order, seasonal).fit().llf < case[key] - 0.1:
                missed.append((case["name"], key))
    assert len(missed) <= 5, missed
