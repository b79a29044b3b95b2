"""The filter in batches against the filter in single steps."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg

from statsmodels_dag.kalman import (
    Filter,
    Plan,
    Program,
    SingularForecast,
    Targets,
    _filter,
    smooth_targets,
)

blocks = st.lists(st.lists(st.integers(1, 8), min_size=1, max_size=3), min_size=2, max_size=4)


def random_program(cells, steps, rng):
    """Blocks of these cells. One may never move, and the others up to twice before a step."""
    sizes = [sum(own) for own in cells]
    moves = [np.repeat(np.arange(steps), rng.integers(0, 3, steps)) for _ in sizes]
    moves[-1] = moves[-1] if rng.random() < 0.5 else None
    m, d = sum(sizes), rng.integers(0, 3)
    seen = rng.permutation(m)[: max(m - 3, 2)]

    def stack(own, make):
        return np.array([linalg.block_diag(*(make(k) for k in own)) for _ in range(3)])

    def transition(k):
        return 0.97 * np.linalg.qr(rng.normal(size=(k, k)))[0]

    def covariance(k):
        return (root := rng.normal(size=(k, k))) @ root.T / k

    matrices = [None if at is None else rng.integers(0, 3, len(at)) for at in moves]
    return Program(
        Plan.build(sizes, moves, steps, matrices=matrices, seen=seen, stable=True),
        [stack(own, transition) for own in cells],
        [stack(own, covariance) for own in cells],
        rng.normal(size=(rng.integers(1, steps + 1), len(seen))),
        rng.uniform(0.1, 1, 7),
        covariance(m),
        rng.normal(size=(m, d)),
        np.ones(d),
        rng.normal(size=m),
    )


def both_ways(job, **settings):
    found = []
    for least in (0, np.inf):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_filter, "_LEAST_STATES", least)
            for name, value in settings.items():
                patch.setattr(_filter, name, value)
            found.append(job())
    return found


@given(blocks, st.sampled_from([1, 39, 40, 41, 130]), st.integers(1, 9), st.integers(0, 10**6))
def test_errors_variances_and_the_last_state(cells, steps, columns, seed):
    rng = np.random.default_rng(seed)
    program, data = random_program(cells, steps, rng), rng.normal(size=(steps, columns))
    data[rng.random(steps) < 0.2] = data[75:125] = np.nan
    ours, single = both_ways(lambda: Filter(program, data))
    assert ours._cells is not None and single._cells is None
    assert_allclose(ours.errors, single.errors, 1e-10, 1e-10)
    assert_allclose(ours.variance, single.variance, 1e-10)
    for own, other in zip(ours.carry[:2], single.carry[:2], strict=True):
        assert_allclose(own, other, 1e-10, 1e-10)


@given(blocks, st.sampled_from([0, 2**30]), st.integers(0, 10**6))
def test_smoothed_values(cells, tape_bytes, seed):
    rng = np.random.default_rng(seed)
    program, y = random_program(cells, 100, rng), rng.normal(size=100)
    y[rng.random(100) < 0.2] = np.nan
    # One step has more queries than a batch holds.
    steps, m = np.r_[rng.integers(0, 100, 60), [50] * 45], program.plan.k_states
    targets = Targets(steps, np.arange(m)[::-1], rng.normal(size=(105, m)))
    ours, single = both_ways(
        lambda: smooth_targets(program, y, targets),
        _WHOLE_TAPE_BYTES=tape_bytes,
        _STRETCH_BYTES=tape_bytes,
    )
    assert_allclose(ours, single, 1e-8, 1e-9)


def test_an_unknown_loading_spoils_one_step_and_no_variance_is_an_error():
    rng = np.random.default_rng(0)
    program, y = random_program([[1] * 40, [2] * 20], 30, rng), rng.normal(size=30)
    design = rng.normal(size=(30, len(program.plan.seen)))
    design[9] = y[9] = np.nan
    assert np.isnan(Filter(replace(program, design=design), y).variance).nonzero()[0] == [9]
    design[9], design[20] = 1, 0
    with pytest.raises(SingularForecast, match="Row 20"):
        Filter(replace(program, design=design, obs_var=np.zeros(1)), y)
