"""The engine refuses a request that is too large before it takes the memory."""

import tracemalloc

import numpy as np
import pytest

from statsmodels_dag.kalman import Filter, Plan, draw_smoothed, simulate_paths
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
