"""The graph's shortcuts against its general way, which loadings of one make it take."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag


def test_finest_nodes_with_overlapping_bounds_are_the_data():
    y, bounds = [1.0, 5, 2, 8, 3], [[0, 1.5], [0.5, 2.5], [1.5, 3.5], [2.5, 4.5], [3.5, 5]]
    res = dag.DAGModel(y, [dag.Scale("fine", bounds)]).smooth([1.0])
    assert_allclose(res.get_scale("fine").predicted_mean, y)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    overlap=st.sampled_from([-0.3, 0, 0.7]),
    pad=st.sampled_from([0, 1]),
    noise=st.sampled_from([None, (0, 0, 0), (1, 0, 0)]),
    trend=st.sampled_from(["n", "c", "ct"]),
)
def test_nodes_and_averages_are_the_same_by_either_way(seed, overlap, pad, noise, trend):
    rng = np.random.default_rng(seed)
    y = np.where(rng.random(12) < 0.2, np.nan, rng.normal(size=12))
    y[:2] = 1, -1
    bounds = np.arange(12.0)[:, None] + [0, 1 + overlap]
    scales = [dag.Scale("three", 3, pad=pad), dag.Scale("fine", bounds.clip(max=12))]
    quick, general = (
        dag.DAGModel(y, scales, obs_order=noise, trend=trend, loadings=loadings)
        for loadings in (None, 1.0)
    )
    quick, general = (model.smooth(general.start_params) for model in (quick, general))
    for name in ("three", "fine"):
        for get in ("get_scale", "get_average"):
            ours, theirs = (getattr(res, get)(name) for res in (quick, general))
            assert_allclose(ours.predicted_mean, theirs.predicted_mean, atol=1e-9)
            assert_allclose(ours.var_pred_mean, theirs.var_pred_mean, atol=1e-9)
