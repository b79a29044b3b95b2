"""The search's shortcut for ARIMA with few gaps, against the filter."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import statsmodels_dag as dag
from statsmodels_dag.models.base import Search
from tests.benchmarks.bench_short import m3_misses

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
def test_likelihood_score_and_maximum_of_arima(order, seasonal, count, unit, seed):
    rng = np.random.default_rng(seed)
    y, exog = unit * rng.normal(size=90).cumsum(), rng.normal(size=(90, count))
    y[: seed % 3] = y[90 - seed % 4 :] = np.nan
    gaps = rng.choice(90, seed % 5 * (seed % 2), replace=False)
    y[gaps] = exog[gaps] = np.nan
    model = dag.ARIMA(y, exog if count else None, order, seasonal)
    search = agree(model, rng, {"x2": unit} if count > 1 else None)
    optimum = search.explore([model.start_params])[0]
    assert optimum.loglike == pytest.approx(search.evaluate(optimum.params, False)[0], abs=1e-4)


@given(orders, seasons, st.sampled_from([None, 0.5]), seeds)
def test_a_graph_of_one_scale(order, seasonal, boxcox, seed):
    rng = np.random.default_rng(seed)
    p, d, q = order
    scale = dag.Scale("row", order=(p, d or seasonal[1], q), seasonal_order=seasonal)
    y = 100 + rng.normal(size=90).cumsum()
    y[rng.choice(90, seed % 4, replace=False)] = np.nan
    agree(dag.DAGModel(y, [scale], boxcox=boxcox), rng)


@pytest.mark.parametrize("gaps", [[], [0, 17, 40]])
def test_a_stationary_graph_of_one_scale_with_a_regressor(gaps):
    rng = np.random.default_rng(0)
    y, exog = 1e4 + rng.normal(size=90), rng.normal(size=(90, 1))
    y[gaps] = np.nan
    agree(dag.DAGModel(y, [dag.Scale("row", order=(2, 0, 1))], exog=exog), rng)


def test_a_wandering_level_under_short_memory_is_found():
    rng = np.random.default_rng(0)
    noise = lfilter([1, 0.4], [1, -0.5, 0.3], rng.normal(size=1344))
    y = np.repeat(rng.normal(size=56).cumsum(), 24) + noise
    for model, mean in [
        (dag.ARIMA(y, order=(2, 0, 1), trend="c"), [y.mean()]),
        (dag.DAGModel(y, [dag.Scale("row", order=(2, 0, 1))]), []),
    ]:
        led_there = model.fit([*mean, 1.59, -0.592, -0.936, 1.5])
        assert model.fit().llf > led_there.llf - 0.01


@pytest.mark.parametrize("ma", [-0.5, -1.0, -1.5])
def test_a_long_series_whose_gains_settle_or_never_do(ma):
    y = np.random.default_rng(0).normal(size=5000)
    model, params = dag.ARIMA(y, order=(1, 1, 1)), np.array([0.6, ma, 1.1])
    loglike, score = Search(model.likelihood).shortcut.evaluate(params)
    assert loglike == pytest.approx(model.loglike(params), rel=1e-11)
    assert_allclose(score, model.score(params), 1e-7)


@pytest.mark.parametrize(("d", "D"), [(2, 1), (3, 0)])
def test_three_differences_cost_the_filter_no_digits(d, D):
    y = np.random.default_rng(0).normal(size=200).cumsum()
    model = dag.ARIMA(y, None, (2, d, 2), (1, D, 0, 5))
    params = np.array([0.3, 0.57, -0.08, 0.48, 0.69, 1])
    loglike = Search(model.likelihood).shortcut.evaluate(params)[0]
    assert model.loglike(params) == pytest.approx(loglike, rel=1e-12)


@pytest.mark.parametrize("gap", [range(1, 9), range(40, 60), range(5, 140, 7)])
def test_runs_of_missing_values(gap):
    rng = np.random.default_rng(0)
    y = 1e6 + np.resize(100 * rng.normal(size=12), 144) + rng.normal(size=144).cumsum()
    y[gap] = np.nan
    agree(dag.ARIMA(y, None, (1, 1, 1), (0, 1, 1, 12)), rng)
    agree(dag.DAGModel(y, [dag.Scale("row", order=(1, 1, 1))]), rng)


def test_it_stands_aside_for_a_season_never_seen_totals_and_a_root_next_to_one():
    y = np.random.default_rng(0).normal(size=60)
    unseen = dag.ARIMA(np.where(np.arange(60) % 12 == 9, np.nan, y), seasonal_order=(0, 1, 1, 12))
    for model in (unseen, dag.ARIMA(y, order=(1, 0, 0), spans=2)):
        assert Search(model.likelihood).shortcut is None
    search = Search(dag.ARIMA(y, order=(1, 0, 0)).likelihood)
    assert search.shortcut.evaluate(np.array([1 - 1e-9, 1])) is None
    assert search.loglike(np.array([1.1, 1])) == search.loglike(np.array([0.5, -1])) == -np.inf


def test_the_best_known_maxima_of_m3(data_file):
    missed, _ = m3_misses(data_file("series/m3-sample.jsonl"))
    assert len(missed) <= 5, missed
