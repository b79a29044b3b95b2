"""Random trees against dense Gaussian algebra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.reference import tree as dense
from tests.reference.dense import differences

from .cases import KINDS, Case

seeds = st.integers(0, 10**6)
white_cases = st.builds(
    Case, seeds, st.just(KINDS[:2]), st.booleans(), st.booleans(), st.sampled_from(["white", None])
)
any_cases = st.builds(
    Case,
    seeds,
    st.just(KINDS),
    st.booleans(),
    st.booleans(),
    st.sampled_from(["white", "ar", None]),
)


def close(estimate, expected):
    assert_allclose(estimate.predicted_mean, expected[0], rtol=1e-8, atol=1e-8)
    assert_allclose(estimate.var_pred_mean, expected[1], rtol=1e-8, atol=1e-8)


def check(case):
    model, twin = case.model(), case.dense()
    res = model.smooth(case.params)
    assert_allclose([res.llf, res.llf_obs.sum()], twin.loglike(case.y), rtol=1e-10)
    slopes = differences(lambda p: case.dense(p).loglike(case.y), case.params, 2e-4)
    assert_allclose(model.score(case.params), slopes, rtol=1e-7, atol=1e-7)
    for name, nodes in zip(["root", *case.names], twin.nodes, strict=True):
        close(res.get_scale(name), twin.given(case.y, nodes))
    for name, averages in zip(case.names, twin.averages, strict=True):
        close(res.get_average(name), twin.given(case.y, averages))
    signal = res.get_prediction(information_set="smoothed", signal_only=True)
    close(signal, twin.given(case.y, twin.nodes[-1][case.leaf]))
    cov = twin.Z @ twin.joint.cov @ twin.Z.T
    spread = np.sqrt(np.diag(cov))
    assert_allclose(res.implied_correlation(), cov / np.outer(spread, spread), atol=1e-10)
    return res


@given(white_cases)
def test_two_sweeps(case):
    assert check(case)._sweep is not None


@given(any_cases)
def test_coloured_noise(case):
    check(case)


@given(st.builds(Case, seeds, st.just(KINDS), st.just(True), st.booleans()))
def test_smoothed_children_average_to_their_parent(case):
    res = case.model().smooth(case.params)
    above = res.get_scale("root").predicted_mean
    for name, _, sizes, lengths in case.levels():
        nodes = res.get_scale(name).predicted_mean
        parts = zip(dense.groups(nodes, sizes), dense.groups(lengths, sizes), strict=True)
        assert_allclose([np.average(x, weights=w) for x, w in parts], above, rtol=0, atol=1e-12)
        above = nodes


@given(any_cases, st.floats(0.1, 0.9))
def test_append_and_extend(case, share):
    twin, observed = case.dense(), np.flatnonzero(~np.isnan(case.y))
    cut = int(observed[int(share * (len(observed) - 1))]) + 1
    head = case.model(slice(cut)).smooth(case.params)
    new = {"endog": case.y[cut:], "times": case.times[cut:]}
    assert_allclose(head.append(**new).llf, twin.loglike(case.y), rtol=1e-10)
    tail = head.extend(**new)
    assert_allclose(head.llf + tail.llf, twin.loglike(case.y), rtol=1e-10)
    for name, nodes, averages in zip(case.names, twin.nodes[1:], twin.averages, strict=True):
        for estimate, rows in ((tail.get_scale(name), nodes), (tail.get_average(name), averages)):
            close(estimate, twin.given(case.y, rows[len(rows) - len(estimate.predicted_mean) :]))
    close(tail.get_scale("root"), twin.given(case.y, twin.nodes[0]))


@pytest.mark.parametrize("balanced", [True, False])
@pytest.mark.parametrize("zero", range(4))
def test_a_variance_of_zero(zero, balanced):
    y = np.random.default_rng(zero).standard_normal(24)
    y[[3, 8, 9, 10, 11]] = np.nan
    sizes, params = [[2], [3] * 2, [4] * 6], np.where(np.arange(4) == zero, 0, [1, 0.5, 2, 0.3])
    lengths = dense.node_lengths(sizes, np.ones(24))
    covs = [
        p * dense.white(s, x, balanced) for p, s, x in zip(params, sizes, lengths, strict=False)
    ]
    twin = dense.DenseTree(sizes, np.ones(24), covs, np.arange(24), params[3] * np.eye(24))
    model = dag.TreeModel(y, (2, 3, 4), mass_balance=balanced)
    assert_allclose(model.loglike(params), twin.loglike(y), rtol=1e-10)
    close(model.smooth(params).get_scale("scale2"), twin.given(y, twin.nodes[2]))
    ahead = (model.loglike(params + 1e-7 * np.eye(4)[zero]) - model.loglike(params)) / 1e-7
    assert_allclose(model.score(params)[zero], ahead, rtol=1e-4)


def test_exact_leaves_without_noise_of_their_own():
    y, nan = np.array([1.0, 4.0, 2.0]), np.nan
    model = dag.TreeModel([1, nan, nan, 4, 2, nan], (3, 2), obs_order=None)
    flat = dag.TreeModel(y, (3,), obs_order=None)
    assert_allclose(model.loglike([2, 0]), flat.loglike([2]), rtol=1e-12)
    assert_allclose(model.smooth([2, 0]).get_scale("scale2").predicted_mean, y.repeat(2))


@pytest.mark.parametrize("variances", [[0.1, 1, 1], [0, 1, 1], [1, 1, 2], [1, 1, 3.9]])
@pytest.mark.parametrize("obs_var", [0.0, 0.5])
def test_given_variances_beyond_the_papers_condition(variances, obs_var):
    y, cov = np.array([1.0, np.nan, 3.0]), dense.form_17(np.ones(3), np.array(variances))
    assert_allclose(np.diag(cov), variances, atol=1e-12)
    twin = dense.DenseTree([[3]], np.ones(3), [cov], np.arange(3), obs_var * np.eye(3))
    res = dag.TreeModel(y, (3,), variances={"scale1": variances}).smooth([1, obs_var])
    assert_allclose(res.llf, twin.loglike(y), rtol=1e-10)
    close(res.get_scale("scale1"), twin.given(y, twin.nodes[1]))


@given(seeds, st.integers(3, 6))
@settings(max_examples=60)
def test_given_variances_are_refused_just_where_indefinite(seed, k):
    rng = np.random.default_rng(seed)
    lengths, variances = rng.uniform(0.3, 2, k), rng.uniform(0.05, 2, k)
    options = {"lengths": lengths, "variances": {"scale1": variances}}
    if np.linalg.eigvalsh(dense.form_17(lengths, variances))[0] < -1e-9:
        with pytest.raises(ValueError, match="indefinite"):
            dag.TreeModel(np.arange(k), (k,), **options)
    else:
        assert np.isfinite(dag.TreeModel(np.arange(k), (k,), **options).loglike([1, 1]))


@pytest.mark.parametrize("balanced", [True, False])
def test_a_cross_covariance_and_vector_observation_noise(balanced):
    rng = np.random.default_rng(0)
    y, lengths = rng.standard_normal(12), np.array([1.0, 2, 4]) * rng.uniform(1, 2, (4, 1))
    y[[0, 4, 5]] = np.nan
    own, D = dense.white([3], lengths[0], balanced), np.array([[0.3, 0.1], [-0.2, 0.4]])
    cross = own @ rng.uniform(-0.15, 0.15, (3, 3)) @ own
    B = cross @ np.linalg.pinv(own, 1e-10)
    covs = [
        dense.white([4], lengths.sum(axis=1), balanced),
        2 * dense.vector_ar([3] * 4, np.ones(12), False, B, own - B @ own @ B.T),
    ]
    obs_cov = dense.vector_ar([2] * 6, np.ones(12), False, D, 0.5 * np.eye(2))
    twin = dense.DenseTree([[4], [3] * 4], lengths.ravel(), covs, np.arange(12), obs_cov)
    options = {"cross_cov": {"scale2": cross}, "obs_noise": dag.VectorAR(2, transition=D)}
    model = dag.TreeModel(y, (4, 3), mass_balance=balanced, lengths=lengths.ravel(), **options)
    res = model.smooth([1, 2, 0.5])
    assert_allclose(res.llf, twin.loglike(y), rtol=1e-10)
    close(res.get_scale("scale2"), twin.given(y, twin.nodes[2]))
