"""A run of the filter is never changed by reading it, by an interrupt, or by another thread."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import statsmodels_dag as dag
from statsmodels_dag.kalman import Filter, state_moments
from tests.kalman.test_engine import random_program

ENGINE = str(Path(dag.__file__).parent / "kalman")


@contextmanager
def at_each_call(action):
    def trace(frame, event, argument):
        if frame.f_code.co_filename.startswith(ENGINE):
            action()

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before)


def results():
    return dag.LocalLevel([1.0, 3, 2, 8, 9]).smooth([1, 1])


def predict(res):
    return res.get_prediction(0, 6, signal_only=True)


def test_an_interrupt_leaves_later_forecasts_right():
    expected = results().forecast(1)
    predict(results())
    for moment in count(1):
        res, calls = results(), count(1)

        def interrupt(calls=calls, moment=moment):
            if next(calls) == moment:
                raise KeyboardInterrupt

        with suppress(KeyboardInterrupt), at_each_call(interrupt):
            predict(res)
            break
        assert res.forecast(1) == expected
    assert moment > 20


def test_a_forecast_while_another_thread_predicts():
    expected, res, forecasts = results().forecast(1), results(), []
    predict(results())

    def forecast_meanwhile():
        forecasts.append(pool.submit(res.forecast, 1))
        wait(forecasts[-1:], timeout=0.005)  # It may be waiting for a lock.

    with ThreadPoolExecutor(1) as pool, at_each_call(forecast_meanwhile):
        predict(res)
    assert {future.result()[0] for future in forecasts} == {expected[0]}


def everything(run):
    moments = [state_moments(run, when).variance for when in ("smoothed", "filtered")]
    return [run.loglike, run.score(design=True).design, *moments, run.carry.cov]


@pytest.mark.parametrize("for_score", [False, True])
def test_reading_writes_to_nothing_that_the_run_holds(for_score):
    program, y = random_program([2, 9], 0)
    run = Filter(program, y, for_score=for_score)
    for array in (run.errors, run.variance, run.data, run._table):
        array.flags.writeable = False
    for ours, expected in zip(everything(run), everything(Filter(program, y)), strict=True):
        assert_array_equal(ours, expected)


def test_a_run_in_read_only_memory():
    """As joblib hands arrays to its workers."""
    run, buffers = Filter(*random_program([3], 1)), []
    data = pickle.dumps(run, 5, buffer_callback=buffers.append)
    copy = pickle.loads(data, buffers=[bytes(buffer.raw()) for buffer in buffers])
    assert not copy.program.design.flags.writeable
    for ours, expected in zip(everything(copy), everything(run), strict=True):
        assert_array_equal(ours, expected)
