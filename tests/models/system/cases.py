"""Random systems, and a few named ones."""

import numpy as np
from scipy import linalg

from statsmodels_dag import System
from tests.reference.system import DenseSystem, at

NOISES = ("white", "correlated", "coloured")


def random_case(seed, noise, n=8, rows=None, d=None):
    """Keywords of a System whose matrices reach `rows`, and `n` rows of data with gaps."""
    rng, rows = np.random.default_rng(seed), rows or n
    p, m = rng.integers(1 + (noise == "correlated"), 4), rng.integers(1, 4)
    r, d = rng.integers(1, m + 1), rng.integers(0, m + 1) if d is None else d

    def perhaps_varying(make, count):
        return np.stack([make() for _ in range(count)], axis=-1) if rng.random() < 0.5 else make()

    def cov(k):
        root = rng.normal(size=(k, k))
        return root @ root.T / k + 0.2 * np.eye(k)

    def move(k):
        return np.linalg.qr(rng.normal(size=(k, k)))[0] * rng.uniform(0.6, 1.05, k)

    given = {
        "design": perhaps_varying(lambda: rng.normal(size=(p, m)), rows),
        "transition": perhaps_varying(lambda: move(m), rows - 1),
        "state_cov": perhaps_varying(lambda: cov(r), rows - 1),
        "selection": perhaps_varying(lambda: rng.normal(size=(m, r)), rows - 1),
        "obs_cov": perhaps_varying(lambda: cov(p) * (np.eye(p) if noise == "white" else 1), rows),
        "initial_state": rng.normal(size=m),
        "initial_state_cov": cov(m),
        "diffuse": rng.normal(size=(m, d)),
    }
    if noise == "coloured":
        given["obs_transition"] = perhaps_varying(lambda: 0.8 * move(p), rows - 1)
        if rng.random() < 0.5:
            given["initial_obs_cov"] = cov(p)
    y = rng.normal(size=(n, p))
    y[1:][rng.random((n - 1, p)) < 0.2] = np.nan
    y[rng.integers(1, n)] = np.nan
    return given, y


def dense(given, n):
    """The reference, with the documented defaults of the observation noise filled in."""
    p, H = len(given["design"]), given["obs_cov"]
    N = given.get("obs_transition", np.zeros((p, p)))
    first = linalg.solve_discrete_lyapunov(N, H) if N.ndim == H.ndim == 2 else at(H, 0)
    return DenseSystem(n, **{"obs_transition": N, "initial_obs_cov": first, **given})


def close(actual, expected, tolerance=1e-8):
    np.testing.assert_allclose(actual, expected, rtol=tolerance, atol=tolerance)


def time_first(mean, cov):
    return mean.T, cov.transpose(2, 0, 1)


def agree(actual, expected, tolerance=1e-8):
    for ours, theirs in zip(actual, expected, strict=True):
        close(ours, theirs, tolerance)


def local_level(params):
    return System(1, 1, params[1], obs_cov=params[0], diffuse=True)


def quarterly(alpha=0.4, sigma2=1.0):
    """Ansley and Kohn's Example 2.1, y(t) = y(t - 4) + e(t) + alpha e(t - 1), from x(1) on."""
    F, g = np.roll(np.eye(4), 1, axis=1), np.array([[1], [alpha], [0], [0]])
    zeta = np.diag([0, alpha**2 * sigma2, 0, 0])
    return {
        "design": np.eye(1, 4),
        "transition": F,
        "state_cov": np.array([[sigma2]]),
        "selection": g,
        "obs_cov": np.zeros((1, 1)),
        "initial_state": np.zeros(4),
        "initial_state_cov": F @ zeta @ F.T + sigma2 * g @ g.T,
        "diffuse": F @ np.roll(np.eye(4), 1, axis=0),
    }


def quarterly_data():
    y = np.full((12, 1), np.nan)
    y[np.array([1, 4, 5, 6, 8, 9, 10, 12]) - 1, 0] = [99, 102, 100, 97, 103, 101, 98, 104]
    return y
