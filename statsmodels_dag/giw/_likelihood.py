"""The Gaussian likelihood of the local level model in Σ and Ω, and its gradient.

The level starts diffuse, so this is the density of the later rows given the first.

`Densities` is the forecast distribution's view of each row.

With n errors in S, one column's error over its scale is t with n degrees of freedom, and the q
observed errors of a row are jointly t with n − q + 1, which is Hotelling's distribution. Under the
paper's prior both have n.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg, special
from scipy.linalg import lapack

from .._errors import MAX_BYTES, check_size
from .._typing import Floats
from ._algebra import cholesky
from ._filter import Step

LOG_2PI = float(np.log(2 * np.pi))


class Pair(NamedTuple):
    """Σ and Ω diagonalised together: C'ΣC = diag(obs) and C'ΩC = diag(level)."""

    unmix: Floats
    obs: Floats
    level: Floats

    @classmethod
    def of(cls, obs_cov: Floats, level_cov: Floats) -> "Pair":
        """Diagonalise, with the signal-to-noise ratios in rising order."""
        # Against the sum, which stays regular where either matrix nears a boundary.
        unmix = linalg.eigh(level_cov, obs_cov + level_cov, check_finite=False)[1]
        return cls(unmix, *((unmix * (cov @ unmix)).sum(axis=0) for cov in (obs_cov, level_cov)))

    def covariances(self) -> tuple[Floats, Floats]:
        """Σ and Ω."""
        mix = np.linalg.inv(self.unmix).T
        return (mix * self.obs) @ mix.T, (mix * self.level) @ mix.T


class Score(NamedTuple):
    """A log-likelihood, and its gradients in C'ΣC and C'ΩC at a fixed C."""

    llf: float
    obs: Floats
    level: Floats


class WholeRows:
    """The likelihood where every row is complete or wholly missing, in O(n p²).

    The differences u = y[t] − φᵍ y[t − g] across gaps g are a moving average. In the basis of a
    `Pair` its columns are independent, with tridiagonal covariances V = level · G + obs · T.
    """

    def __init__(self, values: Floats, phi: float) -> None:
        seen = np.flatnonzero(~np.isnan(values).any(axis=1))
        gaps = np.diff(seen)
        self.decay = float(phi) ** gaps
        self.steps = np.cumsum(float(phi) ** (2 * np.arange(gaps.max(initial=1))))[gaps - 1]
        self.differences = values[seen[1:]] - self.decay[:, None] * values[seen[:-1]]
        self.diagonal = 1 + self.decay**2
        self.beside = np.append(-self.decay[1:], 0.0)
        self.nobs = len(gaps)

    def cross_products(self, ratio: float) -> tuple[Floats, float]:
        """u'V⁻¹u and log|V| for V = ratio · G + T, which all columns share when Ω ∝ Σ."""
        pivots, lower, _ = lapack.dpttrf(ratio * self.steps + self.diagonal, self.beside[:-1])
        solved = lapack.dpttrs(pivots, lower, self.differences)[0]
        return self.differences.T @ solved, float(np.log(pivots).sum())

    def __call__(self, pair: Pair) -> Score:
        z = pair.unmix.T @ self.differences.T
        # The columns' systems are laid end to end, so that one LAPACK call solves them all.
        diagonal = (np.outer(pair.level, self.steps) + np.outer(pair.obs, self.diagonal)).ravel()
        beside = np.outer(pair.obs, self.beside).ravel()[:-1]
        forward, lower, _ = lapack.dpttrf(diagonal, beside)
        backward = lapack.dpttrf(diagonal[::-1], beside[::-1])[0][::-1]
        solved = lapack.dpttrs(forward, lower, z.ravel())[0].reshape(z.shape)
        inverse = 1 / (forward + backward - diagonal)
        inverse_beside = np.append(-lower * inverse[1:], 0.0).reshape(z.shape)
        inverse = inverse.reshape(z.shape)

        llf = self.nobs * np.linalg.slogdet(pair.unmix)[1]
        llf -= (z.size * LOG_2PI + np.log(forward).sum() + np.vdot(z, solved)) / 2
        noise = np.pad(solved, ((0, 0), (1, 0)))
        noise[:, :-1] -= solved * self.decay
        obs = noise @ noise.T - np.diag(inverse @ self.diagonal + 2 * inverse_beside @ self.beside)
        level = (solved * self.steps) @ solved.T - np.diag(inverse @ self.steps)
        return Score(float(llf), obs / 2, level / 2)


class AnyRows:
    """The likelihood with any values missing: a Kalman filter and smoother, in O(n p³).

    The letters are Durbin and Koopman's. The values must be scaled so that their differences are
    of order one, because a variance of `VAGUE` about each column's first value stands in for the
    diffuse start.
    """

    VAGUE = 1e5

    def __init__(self, values: Floats, phi: float) -> None:
        n, p = values.shape
        remedy = "Give W or discount, or estimate W from fewer observations and append the rest."
        check_size("Estimating W from incomplete data", 16 * n * p**2, MAX_BYTES, "bytes", remedy)
        values = values[np.argmax(~np.isnan(values).all(axis=1)) :]
        self.seen = ~np.isnan(values)
        self.first = values[self.seen.argmax(axis=0), np.arange(p)]
        self.values, self.phi = np.nan_to_num(values), phi
        self.nobs = int(self.seen.any(axis=1).sum()) - 1

    def __call__(self, pair: Pair) -> Score:
        obs_cov, level_cov = pair.covariances()
        (n, p), phi = self.values.shape, self.phi
        eye = np.eye(p)
        a, P = self.first, self.VAGUE * eye
        inverses, gains = np.empty((2, n, p, p))
        weighted, errors, pivots = np.empty((3, n, p))
        for t, seen in enumerate(self.seen):
            both = seen[:, None] & seen
            factor = cholesky(np.where(both, P + obs_cov, eye))
            root = lapack.dtrtri(factor, lower=1)[0] * both
            half = root @ P
            pivots[t], errors[t] = factor.diagonal(), self.values[t] - a
            inverses[t], gains[t] = root.T @ root, phi * half.T @ root
            weighted[t] = inverses[t] @ errors[t]
            a = phi * a + gains[t] @ errors[t]
            P = phi**2 * (P - half.T @ half) + level_cov
        llf = p * np.log(self.VAGUE) - (self.seen.sum() - p) * LOG_2PI - np.vdot(errors, weighted)

        r, u = np.zeros((2, n + 1, p))
        N, obs, level = np.zeros((3, p, p))
        for t in range(n - 1, -1, -1):
            level -= N
            NK = N @ gains[t]
            D = inverses[t] + gains[t].T @ NK
            obs -= D
            u[t] = weighted[t] - r[t + 1] @ gains[t]
            r[t] = u[t] + phi * r[t + 1]
            N = D + phi * (phi * N - NK - NK.T)
            N = (N + N.T) / 2
        back = np.linalg.inv(pair.unmix)
        return Score(
            float(llf / 2 - np.log(pivots).sum()),
            back @ (obs + u.T @ u) @ back.T / 2,
            back @ (level + r[1:].T @ r[1:]) @ back.T / 2,
        )


def joint_df(df: Floats, count: Floats | int, paper_prior: bool) -> Floats:
    """Degrees of freedom of the joint t of `count` columns; NaN until it is a distribution."""
    joint = df if paper_prior else df - count + 1
    return np.where((joint > 0) & (count > 0), joint, np.nan)


def tail_probability(distance: Floats, count: Floats | int, df: Floats) -> Floats:
    """The chance that e'S⁻¹e exceeds `distance`."""
    return special.betainc(df / 2, count / 2, 1 / (1 + distance))


class Densities:
    """Functions of the stacked steps. Each is NaN where a row has no forecast distribution."""

    def __init__(self, steps: Step, scales: Floats, paper_prior: bool) -> None:
        self.steps, self.scales, self.paper_prior = steps, scales, paper_prior
        self.used = ~np.isnan(steps.whitened)
        self.count = self.used.sum(axis=1)
        self.df = joint_df(steps.df, self.count, paper_prior)
        self.distance = np.nansum(steps.whitened**2, axis=1)

    def _log_t(self, log_det: Floats, log_distance: Floats) -> Floats:
        total = (self.df + self.count) / 2
        constant = special.gammaln(total) - special.gammaln(self.df / 2)
        return constant - (self.count * np.log(np.pi) + log_det) / 2 - total * log_distance

    @cached_property
    def log_density(self) -> Floats:
        """In the caller's units."""
        log_det = self.steps.log_det + 2 * self.used @ np.log(self.scales)
        return self._log_t(log_det, np.log1p(self.distance))

    @cached_property
    def standardized(self) -> Floats:
        """Cholesky-whitened errors with variance one, from the first row with a finite kurtosis."""
        df = np.where(self.df > 4, self.steps.df, np.nan)[:, None]
        if self.paper_prior:
            return self.steps.whitened * np.sqrt(df - 2)
        left = df - self.used.cumsum(axis=1)
        return self.steps.whitened * np.sqrt(left * (left - 1) / (df - 1))

    @cached_property
    def normal_scores(self) -> Floats:
        """Independent N(0, 1) under the model: each error's t given those to its left."""
        white = np.where(np.isnan(self.standardized), np.nan, self.steps.whitened)
        before = self.used.cumsum(axis=1) - 1
        df = self.steps.df[:, None] + (before if self.paper_prior else -before)
        squares = np.nan_to_num(white**2)
        earlier = np.pad(squares[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))
        tail = special.stdtr(df, -np.abs(white) * np.sqrt(np.abs(df) / (1 + earlier)))
        # A tail that underflows is 37 standard deviations out, which every test rejects.
        return -np.sign(white) * special.ndtri(np.maximum(tail, 1e-300))

    def _surprise_moments(self) -> tuple[Floats, Floats]:
        """Mean and variance of log(1 + e'S⁻¹e), which is minus the logarithm of a beta variate."""
        low = joint_df(self.steps.df, self.count, False) / 2
        high = low + self.count / 2
        variance = special.polygamma(1, low) - special.polygamma(1, high)
        return special.digamma(high) - special.digamma(low), variance

    def surprise(self) -> Floats:
        """The size of each row's errors, with mean zero and variance one however full the row."""
        mean, variance = self._surprise_moments()
        return (np.log1p(self.distance) - mean) / np.sqrt(variance)

    def cost_of_learning(self) -> Floats:
        """How far the mean log density falls short of that under the true covariance."""
        halves = (self.steps.df[:, None] - self.used.cumsum(axis=1) + 1) / 2
        log_det = np.where(self.used, special.digamma(np.abs(halves)) + np.log(2), 0).sum(axis=1)
        best = -self.count / 2 * np.log(2 * np.pi * np.e)
        return best - self._log_t(log_det, self._surprise_moments()[0])
