"""Blocks of every description add up to the dense Gaussian that they describe."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime

from statsmodels_dag.blocks import Block, Matrices, Root, Track, WhiteNoise, add_source, assemble
from statsmodels_dag.kalman import Filter
from statsmodels_dag.noise import ARIMANoise
from tests.reference.dense import Joint


class Drawn(Block):
    """Random matrices. params[0] multiplies the transitions, and params[1] every variance."""

    def __init__(self, name, at, rows, rng):
        self.name, self.at, self.size = name, np.array(at), int(rng.integers(1, 4))
        k = self.size
        self.varying, self.stable = (0, k), False
        self.moves = np.sort(rng.integers(0, rows, rng.integers(0, 2 * rows)))
        self.move_matrix = rng.integers(0, 3, len(self.moves))
        self.seen = np.sort(rng.permutation(k)[: rng.integers(1, k + 1)])
        self.design = rng.normal(size=(rng.choice([1, 2, 3, rows, rows + 2]), len(self.seen)))
        self.mean = rng.normal(size=k)
        self.T, roots = rng.uniform(-1, 1, (3, k, k)) / k, rng.normal(size=(4, k, k))
        covs = roots @ roots.swapaxes(1, 2)
        self.Q, self.P = covs[:3], covs[3]
        self.white = rng.random(rng.choice([1, 2, 3, rows, rows + 2]))

    def matrices(self, params):
        a, s = params

        def pullback(by_T, by_Q, by_P, by_white):
            by_s = np.vdot(by_Q, self.Q) + np.vdot(by_P, self.P) + by_white @ self.white
            return np.array([np.vdot(by_T, self.T), by_s])

        return Matrices(a * self.T, s * self.Q, s * self.P, pullback, s, s * self.white)

    def dense(self, theta, rows):
        """The mean and covariance of this block's part in the rows."""
        (a, s), k = theta[self.at], self.size
        state, loadings = np.eye(k, k * (len(self.moves) + 1)), []
        cov = np.zeros((state.shape[1],) * 2)
        cov[:k, :k] = s * self.P
        for t in range(rows):
            for i in np.flatnonzero(self.moves == t):
                own, which = slice(k * (i + 1), k * (i + 2)), self.move_matrix[i]
                state = a * self.T[which] @ state
                state[:, own], cov[own, own] = np.eye(k), s * self.Q[which]
            loadings.append(self.design[t % len(self.design)] @ state[self.seen])
        Z = np.array(loadings)
        return Z[:, :k] @ self.mean, Z @ cov @ Z.T + s * np.diag(np.resize(self.white, rows))


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 10_000))
def test_likelihood_and_score_of_blocks_that_share_parameters(seed):
    rng, rows = np.random.default_rng(seed), 11
    drawn = [Drawn("a", [0, 1], rows, rng), Drawn("b", [0, 2], rows, rng)]
    line = np.column_stack([np.ones(rows), np.arange(rows)])
    assembly = assemble([drawn[0], WhiteNoise(1), drawn[1], Root(line, None, 0.0, rows)], rows)
    theta, y = np.array([0.8, 1.5, 0.7]), rng.normal(size=rows)
    y[4] = np.nan

    def dense(theta):
        means, covs = zip(*(block.dense(theta, rows) for block in drawn), strict=True)
        joint = Joint(sum(means), sum(covs) + theta[1] * np.eye(rows), line)
        return joint.loglike(np.eye(rows), y)

    program, pullback = assembly.system(theta)
    run = Filter(program, y, for_score=True)
    assert_allclose(run.loglike, dense(theta), rtol=1e-10)
    assert_allclose(pullback(run.score()), approx_fprime(theta, dense, centered=True), atol=1e-6)


def test_a_noise_along_the_rows_goes_on_from_earlier_rows():
    source = add_source([], "noise", ARIMANoise((1, 0, 1)), 1.0, 20)
    theta, y = np.array([0.6, 0.3, 2.0]), np.random.default_rng(0).normal(size=20)

    def run(first, stop, carry=None):
        assembly = assemble([Track.along_rows(source, first, stop - first)], stop - first)
        return Filter(replace(assembly.system(theta)[0], carry=carry), y[first:stop])

    early = run(0, 12)
    assert_allclose(early.loglike + run(12, 20, early.carry).loglike, run(0, 20).loglike)


def test_two_blocks_of_one_name_are_refused():
    with pytest.raises(ValueError, match="Two parts of the model are called 'obs'"):
        assemble([WhiteNoise(0), WhiteNoise(1)], 5)
