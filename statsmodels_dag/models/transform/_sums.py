"""The variance and the skewness of weighted sums of values whose transforms are jointly normal.

Each value is its mean, a line in its standardised transform z, and a curved rest. In Hermite
polynomials of z, terms of order k in two values have the k-th power of their z's correlation.
The lines' sum is normal, and takes one product with the covariance matrix. The rests need pairs of
rows: all pairs in a short sum, and in a long one the pairs of some probes with every row.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ._power_normal import PowerNormal

EXACT_ROWS = 400
_PROBES = 128
_MOST_ORDERS = 20


class _Expansion(NamedTuple):
    """Each is (n,), but `curves`."""

    slope: Floats
    curves: Floats  # (orders, n): the rest's coefficients from order 2. The last stands for all.
    spread: Floats  # the rest's standard deviation
    lean: Floats  # the mean of z times its square, over its variance
    third: Floats  # the mean of its cube, over its variance


def _over(values: Floats, sizes: Floats) -> Floats:
    return values / np.where(sizes > 0, sizes, np.inf)


def _expanded(rows: PowerNormal) -> _Expansion:
    z, mass, rest = rows.quadrature()
    rest -= (mass * rest).sum(axis=0)
    slope = (mass * rest * z).sum(axis=0)
    rest -= slope * z
    weighted = mass * rest
    variance, curves = (weighted * rest).sum(axis=0), []
    before, polynomial, left = np.ones_like(z), z, variance
    for k in range(1, _MOST_ORDERS):
        before, polynomial = polynomial, (z * polynomial - math.sqrt(k) * before) / math.sqrt(k + 1)
        curves.append((weighted * polynomial).sum(axis=0))
        left = left - curves[-1] ** 2
        if (left <= 1e-14 * slope**2).all():
            break
    curves.append(np.sqrt(np.maximum(left, 0)))
    weighted *= rest
    lean, third = (_over((weighted * x).sum(axis=0), variance) for x in (z, rest))
    return _Expansion(slope, np.array(curves), np.sqrt(variance), lean, third)


def _rest_covariances(curves: Floats, correlation: Floats, probes: Ints) -> Floats:
    """(n, probes), and zero for a row with itself."""
    out = np.zeros_like(correlation)
    for curve in curves[::-1]:
        out += np.outer(curve, curve[probes])
        out *= correlation
    out[probes, np.arange(len(probes))] = 0
    return out * correlation


def _probes(sizes: Floats) -> Ints:
    """A row from each of some stretches of equal size, at places that follow no cycle."""
    k, total = np.arange(_PROBES), np.cumsum(sizes)
    places = (k + (0.5 + k * (math.sqrt(5) - 1) / 2) % 1) / _PROBES
    return np.unique(np.searchsorted(total, places * total[-1]))


def central_moments(
    rows: PowerNormal, weights: Floats, correlated: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """The second and third central moments of ``weights @ values``, for weights (sums, n).

    `correlated` multiplies columns (n, k) by the correlation matrix of the transforms. The third
    moment is exact to its leading order, and where values are independent or move as one.
    """
    slope, curves, spread, lean, third = _expanded(rows)
    everyone = np.arange(len(slope))
    probes = everyone if len(slope) <= EXACT_ROWS else _probes(weights.sum(axis=0) * spread)
    correlation = correlated(np.equal.outer(everyone, probes).astype(float)).clip(-1, 1)
    # Each row's z has this covariance with the lines' sum, and its rest, per unit of its spread,
    # that with the rests' sum.
    lines = weights * slope
    rests = _over(weights @ _rest_covariances(curves, correlation, probes), spread[probes])
    if probes is everyone:
        with_lines = lines @ correlation
    else:
        with_lines = correlated(lines.T).T
        rests = np.array([np.interp(everyone, probes, row) for row in rests])
    rests += weights * spread
    second = slope * with_lines + spread * rests
    cubes = 3 * with_lines * (math.sqrt(2) * curves[0] * with_lines + lean * spread * rests)
    cubes += third * rests**2
    return np.maximum((weights * second).sum(axis=1), 0), (weights * cubes).sum(axis=1)
