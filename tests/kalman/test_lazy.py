"""A design that is gathered a stretch at a time gives what the whole array gives."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_dag as dag
from statsmodels_dag.kalman import Filter, LazyMatrix, _filter, _lazy, stack_rows, state_moments
from tests.kalman.test_engine import STEPS, dense_twin, programs, random_program


def lazy(array):
    return LazyMatrix(array.shape, lambda rows, columns: array[rows, columns])


@pytest.mark.parametrize("held", [0, 100, 10**6])
def test_it_is_indexed_like_an_array(held, monkeypatch):
    monkeypatch.setattr(_lazy, "_HELD_BYTES", held)
    monkeypatch.setattr(_lazy, "_NARROW", 0)
    whole = np.arange(44.0).reshape(11, 4)
    ours = stack_rows([lazy(whole[:3]), whole[3:3], whole[3:7], lazy(whole[7:])])
    for rows in (3, -1, slice(None), slice(9, 2, -2), slice(4, 4), [5, 0, -2], whole[:, 0] > 9):
        assert_array_equal(ours[rows], whole[rows])
        for columns in (2, -1, slice(1, 3), slice(None, None, -2), slice(2, 2)):
            assert_array_equal(ours[rows, columns], whole[rows, columns])
    assert_array_equal(ours @ np.arange(4), whole @ np.arange(4))
    for axis in (None, 0, 1):
        assert_array_equal(ours.sum(axis), whole.sum(axis))


@given(programs, st.integers(1, STEPS))
def test_random_programs_against_dense_algebra(case, length):
    program, y = random_program(*case)
    (joint, Z), m = dense_twin(program), program.plan.k_states
    expected = Filter(program, y).score(design=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_lazy, "_HELD_BYTES", 8 * m * length)
        patch.setattr(Filter, "_bounds", lambda _, a, b, *__: [*range(a, b, length + 1), b])
        run = Filter(replace(program, design=lazy(program.design)), y)
        assert run.loglike == pytest.approx(joint.loglike(Z, y), rel=1e-9)
        mean = joint.given(Z, y, np.eye(STEPS * m, Z.shape[1]))[0]
        assert_allclose(state_moments(run, "smoothed").mean.ravel(), mean, atol=1e-8)
        assert_allclose(run.score().obs_var, expected.obs_var, 1e-9, 1e-9)
        assert_allclose(run.score(design=True).design, expected.design, 1e-9, 1e-9)


def seasonal(rows, freq, **options):
    y = 50 + np.random.default_rng(0).normal(size=rows)
    y[30:40] = np.nan
    scales = [dag.Scale("day", "D", profile=True), dag.Scale("row", order=(1, 0, 0))]
    labels = pd.date_range("2024-01-01", periods=rows, freq=freq)
    model = dag.DAGModel(pd.Series(y, labels), scales, **options)
    return model.smooth(model.start_params, cov_type="none")


@pytest.mark.parametrize("boxcox", [None, 0.5])
def test_a_seasonal_model_gives_the_same_either_way(boxcox, monkeypatch):
    def everything(res):
        estimates = (
            res.get_forecast(500),
            res.get_total("D", steps=9),
            res.get_average("day"),
            res.get_scale("row"),
            res.get_prediction(information_set="smoothed"),
        )
        draws = res.model.simulate(res.params, 700, rng=0)
        frames = [estimate.summary_frame() for estimate in estimates]
        return [res.llf, res.model.score(res.params), res.contributions, draws, *frames]

    expected = everything(seasonal(700, "h", boxcox=boxcox))
    monkeypatch.setattr(_lazy, "_HELD_BYTES", 20_000)
    monkeypatch.setattr(_filter, "_WHOLE_TAPE_BYTES", 0)
    res = seasonal(700, "h", boxcox=boxcox)
    assert isinstance(res.program.design, LazyMatrix)
    for ours, whole in zip(everything(res), expected, strict=True):
        assert_allclose(ours, whole, 1e-7, 1e-7)


def test_a_long_design_is_never_held_whole(monkeypatch):
    monkeypatch.setattr(_lazy, "_HELD_BYTES", 2**21)
    monkeypatch.setattr(_filter, "_HELD_BYTES", 2**21)
    seasonal(200, "15min").get_average("day")
    tracemalloc.start()
    try:
        res = seasonal(20_000, "15min")
        res.get_total("W", steps=1)
        assert tracemalloc.get_traced_memory()[1] < 8 * np.prod(res.program.design.shape)
    finally:
        tracemalloc.stop()
