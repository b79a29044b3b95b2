import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from statsmodels_dag.noise._continuous import Discretisation, discretise
from tests.reference.dense import differences


def by_kronecker(A, C, gap):
    """Q solves a linear equation of its own, whose matrix exponential scipy can take."""
    m, eye = len(A), np.eye(len(A))
    joint = np.zeros((m * m + 1, m * m + 1))
    joint[:-1, :-1], joint[:-1, -1] = np.kron(A, eye) + np.kron(eye, A), C.ravel()
    return linalg.expm(A * gap), linalg.expm(joint * gap)[:-1, -1].reshape(m, m)


def random_system(rng, m):
    root = rng.normal(size=(m, rng.integers(1, m + 1)))
    return rng.normal(size=(m, m)), root @ root.T


@given(st.integers(0, 10**6), st.integers(1, 5), st.sampled_from([5, 700]))
def test_any_drift(seed, m, n):
    rng = np.random.default_rng(seed)
    (A, C), gaps = random_system(rng, m), rng.exponential(size=n)
    T, Q = discretise(A, C, gaps)
    assert_array_equal(Q, Q.swapaxes(1, 2))
    for t in [0, 1, 2, gaps.argmax(), gaps.argmin()]:
        for ours, theirs in zip((T[t], Q[t]), by_kronecker(A, C, gaps[t]), strict=True):
            assert_allclose(ours, theirs, rtol=0, atol=1e-11 * np.abs(theirs).max())


@pytest.mark.parametrize("m", [1, 2, 4])
def test_integrated_brownian_motion_entry_by_entry(m):
    gaps = np.array([0, 1e-12, 1e-3, 1, 1e12])
    T, Q = discretise(np.eye(m, k=1), np.diag(np.arange(m) == m - 1), gaps)
    for i, j in np.ndindex(m, m):
        a, b = m - 1 - i, m - 1 - j
        size = math.factorial(a) * math.factorial(b) * (a + b + 1)
        assert_allclose(Q[:, i, j], gaps ** (a + b + 1) / size, rtol=1e-14)
        power = gaps ** (j - i) / math.factorial(j - i) if j >= i else 0
        assert_allclose(T[:, i, j], power, rtol=1e-14)


def test_stiff_and_explosive_modes_keep_their_digits():
    roots, gaps = np.array([-1e12, -1.0, -1e-9, 0.1]), np.array([1e-15, 1e-6, 1, 300])
    T, Q = discretise(np.diag(roots), np.ones((4, 4)), gaps)
    sums = roots[:, None] + roots
    assert_allclose(np.einsum("tii->ti", T), np.exp(np.outer(gaps, roots)), rtol=1e-12)
    assert_allclose(Q, np.expm1(sums * gaps[:, None, None]) / sums, rtol=1e-12)


def test_stiff_coupled_modes():
    fast, gaps = 1e10, np.array([0.5, 20])
    T, _ = discretise(np.array([[0, 1], [-fast, -1 - fast]]), np.eye(2), gaps)
    assert_allclose(T[:, 0, 0], np.exp(-gaps) * fast / (fast - 1), rtol=1e-12)


def test_repeated_root_from_no_gap_to_an_endless_one():
    A, C = np.array([[0, 1], [-1, -2]]), np.diag([0, 1])
    T, Q = discretise(A, C, np.array([0, 1e-9, 3, 1e300]))
    assert_array_equal([T[0], Q[0], T[3]], [np.eye(2), 0 * A, 0 * A])
    assert_allclose(Q[1], [[1e-27 / 3, 1e-18 / 2], [1e-18 / 2, 1e-9]], rtol=1e-8)
    assert_allclose(T[2], np.exp(-3) * np.array([[4, 3], [-3, -2]]), rtol=1e-13)
    assert_allclose(Q[3], np.eye(2) / 4, atol=1e-15)


def test_units_of_the_states_do_not_matter():
    (A, C), units = random_system(np.random.default_rng(0), 3), np.array([1e-12, 1, 1e9])
    ratios, products, gaps = np.outer(units, 1 / units), np.outer(units, units), np.array([0.1, 3])
    (T, Q), scaled = discretise(A, C, gaps), discretise(A * ratios, C * products, gaps)
    assert_allclose(scaled, [T * ratios, Q * products], rtol=1e-12)


@pytest.mark.parametrize(("m", "n"), [(1, 4), (2, 500), (3, 4), (3, 500)])
def test_derivative(m, n):
    rng = np.random.default_rng(n + m)
    (A, C), gaps = random_system(rng, m), np.append(rng.exponential(size=n), 0)
    A -= np.eye(m)
    weights = rng.normal(size=(2, n + 1, m, m))
    weights[1] += weights[1].swapaxes(1, 2).copy()
    expected = differences(
        lambda x: np.sum(weights * discretise(*x.reshape(2, m, m), gaps)), np.ravel([A, C]), 1e-4
    )
    found = np.ravel(Discretisation(A, C, gaps).pullback(*weights))
    assert_allclose(found, expected, atol=1e-8 * np.abs(expected).max())


def test_refusals():
    one = np.ones((1, 1))
    assert discretise(one, one, np.empty(0))[0].shape == (0, 1, 1)
    with pytest.raises(ValueError, match="overflows over the gap of 1000"):
        discretise(one, one, np.array([1, 1000]))
    for gap in (-1, np.nan, np.inf):
        with pytest.raises(ValueError, match="negative or not finite"):
            discretise(one, one, np.array([gap]))
    with pytest.raises(ValueError, match="square matrices of one size"):
        discretise(one, np.eye(2), np.ones(1))
