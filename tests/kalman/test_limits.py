"""The engine refuses a request that is too large before it takes the memory."""

import tracemalloc

import numpy as np
import pytest

import statsmodels_dag as dag
from statsmodels_dag.kalman import Filter, Plan, _joint, draw_smoothed, simulate_paths
from tests.kalman.test_engine import STEPS, random_program

PROGRAM, Y = random_program([2], 0)


@pytest.mark.parametrize(
    "request_",
    [
        lambda run: Plan.build([1], [None], 10**9),
        lambda run: Filter(PROGRAM, np.broadcast_to(0.0, (STEPS, 10**8))),
        lambda run: simulate_paths(PROGRAM, np.broadcast_to(0.0, (10**9, 2)), None),
        lambda run: draw_smoothed(run, np.int32(10**9), None),
    ],
)
def test_a_limit_holds_before_memory_is_taken(request_):
    run = Filter(PROGRAM, Y)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="the limit is"):
            request_(run)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def scattered_gaps():
    """A transformed seasonal model on 20,000 rows, of which one in 500 is missing."""
    y = 50 + np.random.default_rng(0).normal(size=20_000)
    y[100::500] = np.nan
    model = dag.DAGModel(y, [dag.Scale("day", 24, profile=True), dag.Scale("row")], boxcox=0)
    return model.smooth(model.start_params, cov_type="none")


def test_short_totals_hold_only_the_rows_near_them(monkeypatch):
    """Totals that were worked on together would hold every row between their missing values."""
    monkeypatch.setattr(_joint, "MAX_BYTES", 2**21)
    res = scattered_gaps()
    se = res.get_total(100).se_mean
    rows = res.get_prediction(information_set="smoothed")
    assert se[1::5] == pytest.approx(rows.se_mean[100::500], rel=1e-6)
    with pytest.raises(ValueError, match=r"spread over 19,501 time steps needs .* the limit is"):
        res.get_total(20_000)
