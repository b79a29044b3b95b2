"""The covariance of the noise within a group of siblings, and from one group to the next."""

from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...kalman import Siblings
from ...noise import VectorAR
from ._nesting import Level

# Departures from balance or definiteness below this share are rounding.
_ROUNDING = 1e-10


def inflation(sizes: Ints) -> Floats:
    """k / (k - 1), which gives k balanced siblings a mean variance of one; 0 for an only child."""
    return np.where(sizes > 1, sizes / np.maximum(sizes - 1, 1), 0)


def unit_lengths(level: Level) -> Floats:
    """The lengths, scaled so that each group's have norm one."""
    lengths = level.lengths / level.lengths.max()
    return lengths / np.sqrt(np.add.reduceat(lengths**2, level.starts))[level.group]


def white_noise(level: Level, balanced: bool, variances: Floats | None) -> Siblings:
    """A level's noise at unit variance, given its nodes' own `variances` or not."""
    count = len(level.lengths)
    if not balanced:
        diagonal = np.ones(count) if variances is None else variances
        return Siblings(level.sizes, diagonal, np.empty((0, count)))
    if variances is not None:
        return Siblings(level.sizes, *_with_variances(level, variances))
    # For an only child the two terms cancel.
    diagonal = np.maximum(inflation(level.sizes), 1)[level.group]
    return Siblings(level.sizes, diagonal, (np.sqrt(diagonal) * unit_lengths(level))[None])


def _with_variances(level: Level, variances: Floats) -> tuple[Floats, Floats]:
    """Form (17) of Högn and Czado (2003), as a diagonal and two columns.

    The noise times the lengths is a vector with independent "variances" c, less its mean. c is
    chosen to give each node its variance, and one of a group's may be negative.
    """

    def total(values: Floats) -> Floats:
        return np.add.reduceat(values, level.starts)[level.group]

    k, lengths = level.sizes[level.group], unit_lengths(level)
    masses = lengths**2 * variances
    whole = total(masses)
    c = (masses - whole / np.maximum(k * (k - 1), 1)) * k / np.maximum(k - 2, 1)
    c = np.where(k > 2, c, np.where(k == 2, whole, 1))
    negative, zero = c < -_ROUNDING * whole, np.abs(c) <= _ROUNDING * whole
    inverse = whole / np.where(zero, 1, c)
    # Centring can cure one negative entry, if the reciprocals have no positive sum.
    cured = (total(1.0 * (negative | zero)) == 1) & (
        total(inverse) <= _ROUNDING * total(abs(inverse))
    )
    indefinite = negative & ~cured
    unequal = (k == 2) & (np.abs(2 * masses - whole) > _ROUNDING * whole)
    if (bad := indefinite | unequal).any():
        group = level.group[bad.argmax()]
        first = level.first + level.starts[group]
        reason = (
            "Two siblings balance only if length × standard deviation is the same for both"
            if unequal[bad.argmax()]
            else "Their covariance would be indefinite. It is valid where no length² × variance is "
            "below 1 / (k - 1) of the mean over the k siblings"
        )
        raise ValueError(
            f"The variances of nodes {first} to {first + level.sizes[group] - 1} of scale "
            f"{level.name!r} cannot be mass-balanced. {reason}. Change them, or leave them out."
        )
    unit = np.sqrt(total(np.abs(c))) / k + (whole == 0)
    columns = np.array([unit, (c - total(c) / (2 * k)) / (k * unit)]) / lengths
    return c / lengths**2, columns


def remaining(level: Level) -> tuple[Floats, Floats, Floats]:
    """Each node's length, and the norms of its group's lengths from it on and after it."""
    lengths = unit_lengths(level)
    squares = pd.Series(lengths[::-1] ** 2).groupby(level.group[::-1]).cumsum().to_numpy()[::-1]
    norm = np.sqrt(squares)
    after = np.append(norm[1:], 0)
    after[level.starts[1:] - 1] = 0
    return lengths, norm, after


def contrasts(level: Level, nodes: Ints, width: int) -> Floats:
    """These nodes' rows (nodes, width) of an orthonormal basis of their group's balanced vectors.

    Contrast j sets sibling j against all the later ones, as Helmert's do.
    """
    lengths, norm, after = remaining(level)
    against = -lengths / (norm * np.where(after, after, np.inf))
    first = level.starts[level.group[nodes], None]
    sibling, own = first + np.arange(width), nodes[:, None]
    earlier = lengths[own] * against[np.minimum(sibling, own)]
    return np.where(sibling < own, earlier, (sibling == own) * (after / norm)[own])


def from_cross_cov(level: Level, cross_cov: Any, balanced: bool) -> VectorAR:
    """The noise whose successive groups have E(W[k + 1] W[k]') = sigma2 × `cross_cov`."""
    what, k = f"cross_cov of scale {level.name!r}", int(level.sizes[0])
    lengths, cross = unit_lengths(level), np.array(cross_cov, float)
    if (level.sizes != k).any() or (
        balanced and np.ptp(lengths.reshape(-1, k), axis=0).max() > 1e-9
    ):
        raise ValueError(
            f"One {what} cannot serve groups of siblings that differ in number or in their shares "
            "of the length. Give the scale an order or a VectorAR instead."
        )
    if cross.shape != (k, k) or not np.isfinite(cross).all() or k <= balanced:
        raise ValueError(
            f"The {what} has shape {cross.shape}. Give {k} × {k} finite values, for groups of at "
            "least two siblings under mass balance."
        )
    if balanced:
        error = max(np.abs(cross @ lengths[:k]).max(), np.abs(lengths[:k] @ cross).max())
        if error > _ROUNDING:
            raise ValueError(
                f"The {what} is not mass-balanced, by {error:.2g}. Each row and column, weighted "
                "by the lengths, must sum to zero: compute one row and one column from the others."
            )
        basis = contrasts(level, np.arange(k), k - 1)
        cross = basis.T @ cross @ basis * (k - 1) / k
    if (largest := np.linalg.norm(cross, 2)) >= 1:
        raise ValueError(
            f"The {what} implies a correlation of {largest:.3g} between successive groups, so the "
            "innovations' covariance is not positive definite. Make it smaller."
        )
    return VectorAR(len(cross), transition=cross, cov=np.eye(len(cross)) - cross @ cross.T)
