"""Exploring on the first rows of a long series, here with a smaller idea of long."""

import numpy as np
import pytest
from scipy.signal import lfilter

import statsmodels_dag as dag
from statsmodels_dag.models.base import _long_search, _search

SCALES = [dag.Scale("block", 10, order=(1, 0, 0)), dag.Scale("row", order=(1, 0, 1))]


def simulated(seed, block_ar=0.8, rows=8000):
    rng = np.random.default_rng(seed)
    blocks = lfilter([1], [1, -block_ar], rng.normal(size=rows // 10))
    return np.repeat(blocks, 10) + lfilter([1, 0.4], [1, -0.5], rng.normal(size=rows))


@pytest.fixture
def fit_on_part(monkeypatch):
    """Returns the results, and whether the part was trusted."""

    def fit(model, **options):
        answers = []

        def explore(*args):
            answers.append(_long_search.explore_on_part(*args))
            return answers[-1]

        with monkeypatch.context() as patch:
            patch.setattr(_long_search, "_OBSERVATIONS", 1000)
            patch.setattr(_search, "explore_on_part", explore)
            return model.fit(**options), answers[-1] is not None

    return fit


@pytest.mark.parametrize("seed", range(2))
def test_the_maximum_is_as_high_for_any_number_of_threads(fit_on_part, seed):
    y = simulated(seed)
    y[: 2000 * seed] = np.nan
    model = dag.DAGModel(y, SCALES)
    (ours, trusted), whole = fit_on_part(model, threads=1), model.fit()
    assert trusted and ours.llf == pytest.approx(whole.llf, abs=1e-6)
    assert (fit_on_part(model, threads=2)[0].params == ours.params).all()


@pytest.mark.parametrize("first", ["constant", "another process"])
def test_first_rows_that_are_unlike_the_rest_do_not_mislead(fit_on_part, first):
    y = simulated(0)
    y[:1200] = 0 if first == "constant" else lfilter([1], [1, 0.95], y[1200:2400])
    model = dag.DAGModel(y, SCALES)
    assert fit_on_part(model)[0].llf > model.fit().llf - 1e-3


def test_a_ridge_is_followed_to_the_same_maximum_in_fewer_evaluations(monkeypatch):
    """White noise under ARMA(1, 1) has roots that cancel."""
    model = dag.ARIMA(np.random.default_rng(0).normal(size=50_000), order=(1, 0, 1))
    ours = model.fit([0.0, 0.0, 1.0])
    monkeypatch.setattr(_search, "LONG", np.inf)
    slow = model.fit([0.0, 0.0, 1.0])
    assert ours.llf == pytest.approx(slow.llf, abs=1e-7)
    assert ours.params == pytest.approx(slow.params, abs=1e-4)
    assert ours.mle_retvals["fcalls"] < 0.7 * slow.mle_retvals["fcalls"]
