"""The dense joint distribution of an ARIMA series, and of the local level model."""

import numpy as np
from numpy.polynomial import polynomial
from scipy import linalg, signal

from tests.reference.dense import Joint, independent, proper


def _spaced(coefficients, period):
    out = np.zeros(len(coefficients) * period + 1)
    out[::period] = np.r_[1, coefficients]
    return out


def arima(n, order, seasonal_order, theta):
    """Periods 0 to n - 1, with the values before them diffuse. `theta` is in SARIMAX's order."""
    (p, d, q), (P, D, Q, s) = order, seasonal_order
    ar, ma, seasonal_ar, seasonal_ma, (sigma2,) = np.split(theta, np.cumsum([p, q, P, Q]))
    left = np.convolve(_spaced(-ar, 1), _spaced(-seasonal_ar, s or 1))
    right = np.convolve(_spaced(ma, 1), _spaced(seasonal_ma, s or 1))
    psi = signal.lfilter(right, left, np.eye(1, 3000)[0])
    cov = sigma2 * linalg.toeplitz([psi[k:] @ psi[: len(psi) - k] for k in range(n)])
    differences = np.convolve(
        polynomial.polypow([1, -1], d), polynomial.polypow(_spaced([-1], s or 1), D)
    )
    k = len(differences) - 1
    operator = np.array(
        [np.r_[np.zeros(t), differences[::-1], np.zeros(n - 1 - t)] for t in range(n)]
    )
    integrate = np.linalg.inv(operator[:, k:])
    return Joint(np.zeros(n), integrate @ cov @ integrate.T, -integrate @ operator[:, :k])


def sums(spans):
    """The matrix whose row i adds up the spans[i] periods that end at i."""
    i = np.arange(len(spans))
    return ((i <= i[:, None]) & (i > (i - spans)[:, None])).astype(float)


def local_level(n, irregular, level, initial=None):
    """The joint of the first level, n changes and n irregulars, and the map to each of them."""
    first = Joint(np.zeros(1), np.zeros((1, 1)), np.ones((1, 1)))
    if initial is not None:
        first = proper(initial[1], initial[0])
    joint = independent(first, proper(level * np.eye(n)), proper(irregular * np.eye(n)))
    levels = np.tri(n, 2 * n + 1)
    return joint, levels, np.eye(n, 2 * n + 1, 1), np.eye(n, 2 * n + 1, n + 1)
