"""Random programs, with blocks of every size on their own clocks, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, sparse

import statsmodels_dag as dag
from statsmodels_dag.kalman import _filter
from statsmodels_dag.kalman._filter import Filter
from statsmodels_dag.kalman._program import Plan, Program
from statsmodels_dag.kalman._smoother import Targets, smooth_targets
from statsmodels_dag.kalman._states import state_moments
from tests.reference import dense

STEPS = 14
# The kernels have a path of their own for 1 to 4 states, for up to 8, and for more.
programs = st.tuples(
    st.lists(st.sampled_from([1, 2, 3, 4, 5, 8, 9, 11, 16, 19]), min_size=1, max_size=3),
    st.integers(0, 10**6),
)


def covariances(rng, count, k):
    roots = rng.normal(size=(count, k, k))
    return roots @ roots.swapaxes(1, 2) / k


def band(k):
    return np.abs(np.subtract.outer(np.arange(k), np.arange(k))) <= 1


def random_program(sizes, seed):
    """A program and its data. A block moves up to twice before a step, each time differently."""
    rng, m = np.random.default_rng(seed), sum(sizes)
    moves = [np.repeat(np.arange(1, STEPS), rng.integers(0, 3, STEPS - 1)) for _ in sizes]
    shapes = [(max(len(at), 1), k, k) for at, k in zip(moves, sizes, strict=True)]
    banded = [b for b in range(len(sizes)) if rng.random() < 0.5]
    d = min(rng.integers(0, 3), m)
    program = Program(
        Plan.build(sizes, moves, STEPS, banded=banded),
        [rng.normal(size=s) * (rng.random(s) < 0.7) / np.sqrt(s[1]) for s in shapes],
        [covariances(rng, *s[:2]) for s in shapes],
        rng.normal(size=(STEPS, m)),
        rng.uniform(0.1, 1, STEPS),
        covariances(rng, 1, m)[0],
        np.zeros((m, 0)),
        np.ones(0),
        rng.normal(size=m),
    )
    for b in banded:
        T, Q, k = program.transitions[b], program.state_covs[b], sizes[b]
        # Tridiagonal, diagonal and identity matrices take turns.
        T *= band(k)
        T[1::3] *= np.eye(k)
        T[2::3] = np.eye(k)
        Q *= np.equal.outer(np.arange(k) // 2, np.arange(k) // 2)
    y = rng.normal(size=STEPS)
    y[rng.integers(3, STEPS, 3)] = np.nan
    if d and not any(1 in at for at in moves):
        program = replace(program, diffuse=rng.normal(size=(m, d)), diffuse_scale=np.ones(d))
    return program, y


def dense_twin(program):
    """The joint of all states and observation noises, and the matrix that observes it."""
    plan, m = program.plan, program.plan.k_states
    Ts, Qs = [], []
    for t in range(1, STEPS):
        T, Q = np.eye(m), np.zeros((m, m))
        for move in range(plan.first_move[t], plan.first_move[t + 1]):
            b, i = plan.move_block[move], plan.move_matrix[move]
            one, at = np.eye(m), plan.slices[b]
            one[at, at] = program.transitions[b][i]
            T, Q = one @ T, one @ Q @ one.T
            Q[at, at] += program.state_covs[b][i]
        Ts.append(T)
        Qs.append(Q)
    states = dense.states(Ts, Qs, program.initial_cov, program.initial_mean, program.diffuse)
    joint = dense.independent(states, dense.proper(np.diag(program.obs_var)))
    return joint, np.hstack([linalg.block_diag(*program.design), np.eye(STEPS)])


@pytest.fixture(
    scope="module",
    params=["one stretch", "several stretches", "stretches of stretches"],
    autouse=True,
)
def stretches(request):
    with pytest.MonkeyPatch.context() as patch:
        if request.param != "one stretch":
            patch.setattr(_filter, "_WHOLE_TAPE_BYTES", 0)
            patch.setattr(_filter, "_STRETCH_BYTES", 0)
        if request.param == "stretches of stretches":
            patch.setattr(_filter, "_HELD_BYTES", 0)
        yield


@given(programs)
def test_likelihood_and_smoothed_states(case):
    program, y = random_program(*case)
    (joint, Z), m, run = dense_twin(program), program.plan.k_states, Filter(program, y)
    assert run.loglike == pytest.approx(joint.loglike(Z, y), rel=1e-9)
    assert run.innovations.loglike.sum() == pytest.approx(run.loglike, rel=1e-10)
    mean, cov = joint.given(Z, y, np.eye(STEPS * m, Z.shape[1]))
    ours = state_moments(run, "smoothed")
    assert_allclose(ours.mean.ravel(), mean, atol=1e-8)
    assert_allclose(ours.variance, np.einsum("titj->tij", cov.reshape(STEPS, m, STEPS, m)), 0, 1e-8)


@given(programs)
def test_sums_of_states_over_many_steps(case):
    program, y = random_program(*case)
    rng, (joint, Z), m = np.random.default_rng(0), dense_twin(program), program.plan.k_states
    steps, loadings = rng.integers(0, STEPS, 30), rng.normal(size=(30, m))
    weights = rng.normal(size=(30, 12)) * (rng.random((30, 12)) < 0.2)
    queries = np.zeros((30, Z.shape[1]))
    queries[np.arange(30)[:, None], m * steps[:, None] + np.arange(m)] = loadings
    mean, cov = joint.given(Z, y, weights.T @ queries)
    targets = Targets(steps, np.arange(m), loadings, sparse.csr_matrix(weights))
    assert_allclose(smooth_targets(program, y, targets), [mean, np.diag(cov)], 1e-8, 1e-8)


@given(programs)
def test_the_score_by_every_matrix(case):
    program, y = random_program(*case)
    rng, gradient = np.random.default_rng(1), Filter(program, y, for_score=True).score(design=True)
    for name in ("transitions", "state_covs", "design", "obs_var", "initial_cov", "initial_mean"):
        value, by = getattr(program, name), getattr(gradient, name)
        listed = isinstance(value, list)
        value, by = (value, by) if listed else ([value], [by])
        change = [rng.normal(size=part.shape) for part in value]
        for b in program.plan.banded if listed else ():
            change[b] *= band(program.plan.sizes[b])
        if "cov" in name:
            change = [part + part.swapaxes(-1, -2) for part in change]

        def loglike(t, name=name, value=value, change=change, listed=listed):
            moved = [part + t[0] * step for part, step in zip(value, change, strict=True)]
            return Filter(replace(program, **{name: moved if listed else moved[0]}), y).loglike

        expected = dense.differences(loglike, np.zeros(1), 1e-5)[0]
        assert sum(map(np.vdot, by, change)) == pytest.approx(expected, rel=1e-6, abs=1e-6), name


@pytest.mark.parametrize(("gap", "pad"), [(0, 0), (3, 0), (3, 4)])
@pytest.mark.parametrize("ratio", [1e6, 1e10])
def test_smoothed_variances_where_one_noise_dwarfs_another(ratio, gap, pad):
    y = np.where(np.arange(300) % 30 < gap, np.nan, 0)
    scales = [dag.Scale("block", 30, pad=pad), dag.Scale("row")]
    res = dag.DAGModel(y, scales, obs_order=(0, 0, 0), trend="n").smooth([ratio, 1, 1])
    weights = res.model.graph.weights("block").toarray()
    rows, blocks = np.hstack([weights, np.eye(300)]), weights.shape[1]
    # The information form subtracts nothing, so it keeps its digits.
    prior = np.diag(np.r_[np.full(blocks, 1 / ratio), np.ones(300)])
    cov = np.linalg.inv(rows[y == 0].T @ rows[y == 0] + prior)
    assert_allclose(res.get_scale("block").var_pred_mean, np.diag(cov)[:blocks], 2e-14 * ratio)
    assert_allclose(res.get_scale("row").var_pred_mean, np.diag(rows @ cov @ rows.T), 2e-14 * ratio)
