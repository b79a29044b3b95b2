"""The dense joint Gaussian of a user's system. It shares no code with the package."""

import numpy as np
from scipy import linalg

from .dense import independent, states


def at(matrix, t):
    return matrix[..., t] if matrix.ndim == 3 else matrix


class DenseSystem:
    """States x[0..n) and noises e[0..n), from the keywords of a System with all of them given.

    `state`, `signal` and `noise` are lists of the matrices that pick a row's values.
    """

    def __init__(self, n, **given):
        self.given = given
        p, m = given["design"].shape[:2]
        T, R, Q, N = (
            [at(given[name], t) for t in range(n - 1)]
            for name in ("transition", "selection", "state_cov", "obs_transition")
        )
        self.joint = independent(
            states(
                T,
                [r @ q @ r.T for r, q in zip(R, Q, strict=True)],
                given["initial_state_cov"],
                given["initial_state"],
                given["diffuse"],
            ),
            states(N, [at(given["obs_cov"], t) for t in range(1, n)], given["initial_obs_cov"]),
        )
        one = np.eye(n * (m + p))
        self.state, self.noise = np.split(one[: n * m], n), np.split(one[n * m :], n)
        self.signal = [at(given["design"], t) @ self.state[t] for t in range(n)]
        self.row = [s + e for s, e in zip(self.signal, self.noise, strict=True)]
        self.state_shock = [
            linalg.pinv(R[t]) @ (self.state[t + 1] - T[t] @ self.state[t]) for t in range(n - 1)
        ]
        self.obs_shock = self.noise[:1] + [
            self.noise[t + 1] - N[t] @ self.noise[t] for t in range(n - 1)
        ]

    def loglike(self, y):
        return self.joint.loglike(np.vstack(self.row[: len(y)]), y.ravel())

    def given_rows(self, y, picks):
        """Means (len(picks), k) and covariances of the picks, given the first rows `y`."""
        Z = np.vstack(self.row[: len(y)])
        mean, cov = self.joint.given(Z, y.ravel(), np.vstack(picks))
        n = len(picks)
        return mean.reshape(n, -1), np.einsum("titj->tij", cov.reshape(2 * (n, len(picks[0]))))
