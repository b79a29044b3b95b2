"""Lag polynomials: stationarity, invertibility and products.

Coefficients leave out the leading one. Signs are as in SARIMAX: 1 - ar(L) and 1 + ma(L).
"""

import math
from functools import lru_cache

import numpy as np

from .._typing import Floats


def stationary(x: Floats) -> tuple[Floats, Floats]:
    """Stationary AR coefficients from any real values, and the Jacobian of that map."""
    if len(x) == 1:
        size = math.hypot(1, x[0])
        return x / size, np.array([[size**-3]])
    sizes = np.hypot(1, x)
    ar, jacobian = x / sizes, np.diag(sizes**-3)
    for k in range(1, len(x)):
        jacobian[:k] = jacobian[:k] - ar[k] * jacobian[k - 1 :: -1]
        jacobian[:k, k] = -ar[k - 1 :: -1] * jacobian[k, k]
        ar[:k] = ar[:k] - ar[k] * ar[k - 1 :: -1]
    return ar, jacobian


def partial_autocorrelations(ar: list[float]) -> list[float] | None:
    """Those of an AR polynomial, or None if it is not stationary."""
    partial = []
    while ar:
        *rest, last = ar
        if not abs(last) < 1:
            return None
        partial.append(last)
        ar = [(a + last * b) / (1 - last * last) for a, b in zip(rest, rest[::-1], strict=True)]
    return partial[::-1]


@lru_cache(maxsize=64)
def _inverse_roots(*ma: float) -> tuple[complex, ...]:
    return (
        (complex(-ma[0]),) if len(ma) == 1 else tuple(np.roots([1, *ma]).astype(complex).tolist())
    )


def largest_inverse_root(ma: Floats) -> float:
    return max(map(abs, _inverse_roots(*ma.tolist())))


def invertible(ma: Floats) -> tuple[Floats, float]:
    """The invertible MA polynomial with the same autocorrelations, and its variance's factor."""
    if not largest_inverse_root(ma) > 1:
        return ma, 1.0
    roots = np.array(_inverse_roots(*ma.tolist()))
    outside = np.abs(roots) > 1
    factor = float(np.prod(np.abs(roots[outside]) ** 2))
    roots[outside] = 1 / roots[outside].conj()
    return np.poly(roots).real[1:], factor


def onto_unit_circle(ma: Floats) -> Floats:
    """The MA polynomial with its root, or pair of roots, nearest the unit circle put on it."""
    roots = np.array(_inverse_roots(*ma.tolist()))
    nearest = np.abs(roots) >= np.abs(roots).max() - 1e-8
    roots[nearest] /= np.abs(roots[nearest])
    return np.poly(roots).real[1:]


def seasonal_product(short: Floats, seasonal: Floats, period: int) -> tuple[Floats, Floats]:
    """(1 + short(L)) (1 + seasonal(L ** period)), and its Jacobian by both, short first."""
    first, second = np.ones(len(short) + 1), np.zeros(len(seasonal) * period + 1)
    first[1:], second[0], second[period::period] = short, 1, seasonal
    product = np.convolve(first, second)
    jacobian = np.zeros((len(product), len(short) + len(seasonal)))
    for i in range(1, len(first)):
        jacobian[i : i + len(second), i - 1] = second
    for i in range(1, len(seasonal) + 1):
        jacobian[i * period : i * period + len(first), len(short) + i - 1] = first
    return product[1:], jacobian[1:]
