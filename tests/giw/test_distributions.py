import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats

import statsmodels_dag as dag
from tests.giw.simulated import random_cov

giw = dag.giw
A = np.array([[2.0, 0.6], [0.6, 0.5]])
S = np.array([[1.0, -0.7], [-0.7, 3.0]])


def roots(stack):
    values, vectors = np.linalg.eigh(stack)
    return vectors * np.sqrt(values)[..., None, :] @ np.swapaxes(vectors, -1, -2)


def assert_mean(draws, expected):
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) < 4 * error).all()


@pytest.fixture(scope="module")
def grid():
    """Points and weights that integrate over 2 × 2 covariance matrices, by their eigenvalues."""
    logs, step = np.linspace(-5, 7, 41, retstep=True)
    ratio, weights = np.polynomial.legendre.leggauss(30)
    angles = np.arange(32) * np.pi / 32
    a, r, angle = np.meshgrid(np.exp(logs), (ratio + 1) * 4.5, angles, indexing="ij")
    b, u = a * np.exp(-r), np.stack([np.cos(angle), np.sin(angle)], -1)
    points = (
        b[..., None, None] * np.eye(2) + (a - b)[..., None, None] * u[..., None] * u[..., None, :]
    )
    volume = (a - b) * a * b * step * 4.5 * weights[:, None] * np.pi / 32
    return points.reshape(-1, 2, 2), volume.ravel()


@pytest.mark.parametrize(("a", "s"), [(2.5, S), (A, 0.3)])
def test_reduces_to_scipy(a, s):
    x, scale = np.array([[0.7, 0.1], [0.1, 0.4]]), np.dot(a, s)
    for ours, theirs in [
        (giw.geninvwishart(12, a, s), stats.invwishart(9, scale)),
        (giw.genwishart(12, a, s), stats.wishart(12, scale)),
    ]:
        assert_allclose(ours.logpdf(x), theirs.logpdf(x))
        assert_allclose(ours.pdf([x, x]), theirs.pdf(x))
        assert_allclose(ours.mean(), theirs.mean())
        assert_allclose(ours.mode(), theirs.mode())
        draws = ours.rvs(2000, random_state=1)
        assert_mean(draws, theirs.mean())
        assert_mean(np.linalg.det(draws) ** 0.5, ours.det_moment(0.5))


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_mode_solves_equation_5_and_kernel_is_symmetric(seed, p):
    rng = np.random.default_rng(seed)
    a, s, x = (random_cov(rng, p) for _ in range(3))
    law, n = giw.geninvwishart(2 * p + 3, a, s), 2 * p + 3
    root = linalg.sqrtm(law.mode())
    product = a @ np.linalg.inv(root) @ s
    assert_allclose(product + product.T, 2 * n * root, atol=1e-8)
    assert_allclose(law.logkernel(x), giw.geninvwishart(n, s, a).logkernel(x))
    jacobian = -(p + 1) * np.linalg.slogdet(x)[1]
    assert_allclose(law.inverse().logkernel(np.linalg.inv(x)) + jacobian, law.logkernel(x))
    assert_allclose(law.inverse().inverse().mode(), law.mode())


@pytest.mark.parametrize("family", [giw.geninvwishart, giw.genwishart])
def test_mode_is_where_a_search_ends(family):
    def matrix(v):
        factor = np.array([[np.exp(v[0]), 0], [v[1], np.exp(v[2])]])
        return factor @ factor.T

    law = family(9, A, S)
    found = optimize.minimize(lambda v: -law.logkernel(matrix(v)), np.zeros(3))
    assert_allclose(matrix(found.x), law.mode(), rtol=1e-3)


def test_estimator_7():
    commuting = giw.geninvwishart(9, A, A @ A)
    assert_allclose(commuting.estimator(), commuting.mode())
    with pytest.warns(dag.EstimabilityWarning, match="mode"):
        estimate = giw.geninvwishart(5, [1, 0.02], [[1, 0.9], [0.9, 1]]).estimator()
    assert_allclose(estimate, np.array([[1, 0.459], [0.459, 0.02]]) / 5)


def test_only_the_sandwich_density_integrates_to_one(grid):
    points, volume = grid
    law = giw.geninvwishart(9, A, S)
    assert_allclose(giw.sandwich_invwishart(9, A, S).pdf(points) @ volume, 1, rtol=1e-4)
    mass = np.exp(law.logkernel(points)) * volume
    constant = giw.geninvwishart(9, A, np.linalg.det(S) ** 0.5)
    printed = constant.logpdf(S) - constant.logkernel(S)
    assert abs(mass.sum() * np.exp(printed) - 1) > 0.1
    half = np.linalg.inv(roots(points))
    trace = np.trace(A @ half @ S @ half, axis1=1, axis2=2)
    assert_allclose(trace @ mass / mass.sum(), law.mean_trace(), rtol=1e-4)
    for method in (law.mean, law.rvs, law.det_moment, lambda: law.pdf(S)):
        with pytest.raises(ValueError, match="multiple of the identity"):
            method()


def test_theorem_2_holds_for_the_sandwich(grid):
    law = giw.sandwich_invwishart(14, A, S)
    draws = law.rvs(5000, random_state=0)
    sandwich = roots(draws) @ np.linalg.inv(S) @ roots(draws)
    assert_mean(sandwich, law.mean_sandwich())
    assert_mean(np.linalg.inv(sandwich), law.mean_inverse_sandwich())
    assert_mean(np.linalg.det(draws), law.det_moment(1))
    assert_allclose(law.det_moment(1), np.linalg.det(A @ S) / (9 * 8))
    assert_mean(draws, np.tensordot(law.pdf(grid[0]) * grid[1], grid[0], 1))


def test_singular_beta_thins_a_wishart():
    law = giw.singular_beta(6, 1, dim=2)
    shocks = law.rvs(4000, random_state=0)
    assert_mean(shocks, law.mean())
    assert_allclose(np.linalg.eigvalsh(shocks)[:, 1], 1)
    after = law.evolve(giw.genwishart(7, A, 1).rvs(4000, random_state=1), random_state=2)
    assert_mean(after, 7 * A)
    for v in ([1, 0], [0, 1], [1, -2]):
        assert stats.kstest(after @ v @ v / (7 / 6 * A @ v @ v), "chi2", (6,)).pvalue > 0.01


def test_theorem_6_fails_for_general_matrices(grid):
    """The trace in the kernel would have mean p · m after thinning, and it has not."""
    points, volume = grid
    a, s = np.diag([1.0, 0.05]), np.array([[1.0, 0.9], [0.9, 1.0]])
    mass = np.exp(giw.genwishart(5, a, s).logkernel(points)) * volume
    before = points[np.random.default_rng(0).choice(len(mass), 20_000, p=mass / mass.sum())]
    after = giw.singular_beta(4, 1, dim=2).evolve(before, random_state=1) * 4 / 5
    traces = [
        np.trace(np.linalg.inv(a) @ root @ np.linalg.inv(s) @ root, axis1=1, axis2=2)
        for root in (roots(before), roots(after))
    ]
    assert_mean(traces[0], giw.genwishart(5, a, s).mean_trace())
    assert abs(traces[1].mean() - 8) > 6 * traces[1].std() / np.sqrt(20_000)


@given(st.integers(0, 10**6), st.floats(-1.5, 1.5))
def test_steady_state_solves_the_riccati_equation(seed, phi):
    W = random_cov(np.random.default_rng(seed), 3)
    P, Q = giw.steady_state(W, phi)
    prior = linalg.solve_discrete_are(phi * np.eye(3), np.eye(3), W, np.eye(3), balanced=False)
    assert_allclose(Q, prior + np.eye(3), atol=1e-8)
    assert_allclose(P, prior @ np.linalg.inv(Q), atol=1e-8)


@pytest.mark.parametrize(("phi", "expected"), [(0.9, 0.467772), (0.5, 0.372281), (0, 1 / 3)])
def test_steady_state_values(phi, expected):
    assert_allclose(giw.steady_state(0.5, phi)[0], expected, atol=5e-7)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: giw.geninvwishart(4, A, S), "above 4"),
        (lambda: giw.geninvwishart(9, A, np.eye(3)), "shape"),
        (lambda: giw.genwishart(9, [[1, 2], [2, 1]], S), "positive definite"),
        (lambda: giw.genwishart(9, [[1, 0.5], [0, 1]], S), "not symmetric"),
        (lambda: giw.genwishart(9, A, S).logkernel(-S), "positive definite"),
        (lambda: giw.sandwich_invwishart(6, A, S).det_moment(1), "infinite"),
        (lambda: giw.singular_beta(1, 1, 3), "above 2"),
    ],
)
def test_bad_parameters(call, words):
    with pytest.raises(ValueError, match=words):
        call()
