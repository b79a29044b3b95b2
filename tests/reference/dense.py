"""Dense Gaussian algebra. It shares no code with the package."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg


@dataclass
class Joint:
    """x = mean + diffuse @ delta + N(0, cov), with a flat prior on delta.

    Observations are ``y = Z @ x``, NaN where missing; put their noise into x.
    """

    mean: np.ndarray
    cov: np.ndarray
    diffuse: np.ndarray

    def _gls(self, Z, y):
        seen = ~np.isnan(y)
        Z, y = Z[seen], y[seen]
        # Proper variance along the diffuse directions changes nothing, and makes V invertible.
        size = np.abs(Z @ self.diffuse).max(axis=0, initial=0)
        scaled = self.diffuse / np.where(size > 1e-12, size, 1)
        cov = self.cov + np.diag(Z @ self.cov @ Z.T).mean() * scaled @ scaled.T
        root = linalg.cholesky(Z @ cov @ Z.T, lower=True)
        white = linalg.solve_triangular(root, Z, lower=True)
        r = linalg.solve_triangular(root, y - Z @ self.mean, lower=True)
        U, s, Vt = np.linalg.svd(white @ self.diffuse, full_matrices=False)
        keep = s > 1e-9 * s.max(initial=0)
        return cov, root, white, r, U[:, keep], s[keep], Vt[keep]

    def loglike(self, Z, y):
        _, root, _, r, U, s, _ = self._gls(Z, y)
        left = r - U @ (U.T @ r)
        logdet = 2 * np.log(np.diag(root)).sum() + 2 * np.log(s).sum()
        return -(len(r) * np.log(2 * np.pi) + logdet + left @ left) / 2

    def given(self, Z, y, C):
        """Mean and covariance of ``C @ x``. NaN and inf on the diagonal where not estimable."""
        cov, _, white, r, U, s, Vt = self._gls(Z, y)
        gain = C @ cov @ white.T
        response = C @ self.diffuse - gain @ white @ self.diffuse
        spread = response @ Vt.T / s
        mean = C @ self.mean + gain @ r + spread @ (U.T @ r)
        out = C @ cov @ C.T - gain @ gain.T + spread @ spread.T
        prior = C @ self.diffuse
        lost = np.abs(prior - prior @ Vt.T @ Vt).max(axis=1, initial=0) > 1e-7
        mean[lost], out[lost], out[:, lost] = np.nan, np.nan, np.nan
        out[lost, lost] = np.inf
        return mean, out


def independent(*parts):
    """The joint of independent parts, stacked."""
    return Joint(
        np.concatenate([part.mean for part in parts]),
        linalg.block_diag(*[part.cov for part in parts]),
        linalg.block_diag(*[part.diffuse for part in parts]),
    )


def proper(cov, mean=0.0):
    cov = np.atleast_2d(cov)
    return Joint(np.zeros(len(cov)) + mean, cov, np.empty((len(cov), 0)))


def states(transitions, state_covs, initial_cov, initial_mean=None, diffuse=None):
    """The stacked x[0], ..., x[n] of x[t + 1] = transitions[t] @ x[t] + N(0, state_covs[t])."""
    m, n = len(initial_cov), len(transitions)
    effect = np.eye(m * (n + 1))
    for t, T in enumerate(transitions):
        rows = slice(m * (t + 1), m * (t + 2))
        effect[rows, : rows.start] = T @ effect[rows.start - m : rows.start, : rows.start]
    return Joint(
        effect[:, :m] @ (np.zeros(m) if initial_mean is None else initial_mean),
        effect @ linalg.block_diag(initial_cov, *state_covs) @ effect.T,
        effect[:, :m] @ (np.empty((m, 0)) if diffuse is None else diffuse),
    )


def differences(function, x, steps):
    """Fourth-order central differences of a scalar function."""

    def slope(e):
        near, far = function(x + e) - function(x - e), function(x + 2 * e) - function(x - 2 * e)
        return (8 * near - far) / 12

    steps = np.broadcast_to(steps, len(x))
    return np.array([slope(e) for e in np.diag(steps)]) / steps
