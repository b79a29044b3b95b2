"""Dense covariances of continuous-time models. They share no code with the package."""

import math

import numpy as np
from scipy import linalg

from tests.reference.dense import Joint, independent, proper


def autocovariance(coefficients, sigma2, lags, left=0, right=0):
    """cov(f⁽ˡᵉᶠᵗ⁾(t + lag), f⁽ʳⁱᵍʰᵗ⁾(t)), from the companion form."""
    p = len(coefficients)
    drift = np.vstack([np.eye(p, k=1)[:-1], coefficients])
    cov = linalg.solve_continuous_lyapunov(drift, -sigma2 * np.diag(np.arange(p) == p - 1))
    distinct, at = np.unique(np.abs(lags), return_inverse=True)
    ahead = (linalg.expm(drift * distinct[:, None, None]) @ cov)[at.reshape(np.shape(lags))]
    return np.where(lags >= 0, ahead[..., left, right], ahead[..., right, left])


def _with_noise(signal, n, noise):
    """The joint of (signal at the rows, queries, noise), and its rows Z and queries C."""
    joint, q = independent(signal, proper(noise * np.eye(n))), len(signal.mean) - n
    return joint, np.hstack([np.eye(n), np.zeros((n, q)), np.eye(n)]), np.eye(q, 2 * n + q, n)


def autoregression(mean, coefficients, sigma2, noise, times, queries=(), derivative=0):
    parts = [(np.asarray(times), 0), (np.asarray(queries, float), derivative)]
    cov = np.block(
        [
            [autocovariance(coefficients, sigma2, s[:, None] - t, i, j) for t, j in parts]
            for s, i in parts
        ]
    )
    means = np.concatenate([np.full(len(t), 0 if k else mean) for t, k in parts])
    return _with_noise(proper(cov, means), len(times), noise)


def spline(order, sigma2, noise, times, queries=(), derivative=0):
    """A polynomial with diffuse Taylor coefficients at the earliest time, plus Wahba's process."""
    t = np.concatenate([times, queries])
    t, k = t - t.min(), np.r_[[0] * len(times), [derivative] * len(queries)].astype(int)
    factorials = np.array([math.factorial(j) for j in range(order)])
    nodes, weights = np.polynomial.legendre.leggauss(order)
    upto = np.minimum.outer(t, t)
    u, power = upto * (nodes[:, None, None] + 1) / 2, order - 1 - k
    green = (t - u) ** power / factorials[power]
    cov = sigma2 * upto / 2 * np.tensordot(weights, green * green.swapaxes(1, 2), 1)
    left = np.maximum(np.arange(order) - k[:, None], 0)
    diffuse = (np.arange(order) >= k[:, None]) * t[:, None] ** left / factorials[left]
    return _with_noise(Joint(np.zeros(len(t)), cov, diffuse), len(times), noise)


def exact_given(cov, y, cross):
    """log|V|, y'V⁻¹y and ``cross @ V⁻¹y`` by elimination on any kind of number."""
    n = len(y)
    rows = [[*row, value] for row, value in zip(cov, y, strict=True)]
    rows += [[*row, 0] for row in [y, *cross]]
    for i in range(n):
        for row in rows[i + 1 :]:
            share = row[i] / rows[i][i]
            row[:] = [a - share * b for a, b in zip(row, rows[i], strict=True)]
    log_determinant = sum(rows[i][i].ln() for i in range(n))
    return log_determinant, -rows[n][n], [-row[n] for row in rows[n + 1 :]]
