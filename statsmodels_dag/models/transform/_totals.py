"""Averages and totals of values whose transforms are jointly normal, in the units of the data.

Each value is its mean, a line in its standardised transform z, and a curved rest. In Hermite
polynomials of z, terms of order k in two values have the k-th power of their z's correlation.
The lines' sum is normal, and takes one product with the covariance matrix. The rests need pairs of
rows: all pairs in a short sum, and in a long one the pairs of some probes with every row.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats, Ints
from ...kalman import LANES, Joint, Moments, Program, Targets, joint_moments
from ..base import Mixture, PeriodLoadings, PowerNormal, Summation, Sums

EXACT_ROWS = 400
_PROBES = 128
_MOST_ORDERS = 20
# The most rows that are expanded at a time, and the most pairs of rows that are held.
_BATCH, _PAIRS = 2**10, 2**16


class _Expansion(NamedTuple):
    """Each is (components, n), but `curves`."""

    slope: Floats
    curves: Floats  # the rest's coefficients, by order from 2. The last stands for all higher ones.
    spread: Floats  # the rest's standard deviation
    lean: Floats  # the mean of z times its square, over its variance
    third: Floats  # the mean of its cube, over its variance


def _over(values: Floats, sizes: Floats) -> Floats:
    return values / np.where(sizes > 0, sizes, np.inf)


def _expanded(rows: PowerNormal) -> _Expansion:
    flat, shape = PowerNormal(*(part.ravel() for part in rows)), rows.scale.shape
    table, used = np.zeros((4 + _MOST_ORDERS, rows.scale.size)), 0
    for at in (slice(first, first + _BATCH) for first in range(0, rows.scale.size, _BATCH)):
        found = _coefficients(flat.at(at))
        table[: len(found), at], used = found, max(used, len(found))
    slope, spread, lean, third = table[:4].reshape(4, *shape)
    return _Expansion(slope, table[4:used].reshape(-1, *shape), spread, lean, third)


def _coefficients(rows: PowerNormal) -> list[Floats]:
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
    return [slope, np.sqrt(variance), lean, third, *curves]


def _rest_covariances(curves: Floats, correlation: Floats, probes: Ints) -> Floats:
    """(components, n, probes), and zero for a row with itself."""
    out = np.zeros((curves.shape[1], *correlation.shape))
    for curve in curves[::-1]:
        out += curve[:, :, None] * curve[:, None, probes]
        out *= correlation
    out[:, probes, np.arange(len(probes))] = 0
    out *= correlation
    return out


def _probes(sizes: Floats) -> Ints:
    """A row from each of some stretches of equal size, at places that follow no cycle."""
    k, total = np.arange(_PROBES), np.cumsum(sizes)
    places = (k + (0.5 + k * (math.sqrt(5) - 1) / 2) % 1) / _PROBES
    return np.unique(np.searchsorted(total, places * total[-1]))


def central_moments(
    rows: PowerNormal, weights: Floats, correlated: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """The second and third central moments of ``weights @ values``, for weights (sums, n).

    The `rows` are (components, n), and each moment is (components, sums).
    `correlated` multiplies columns (n, k) by the correlation matrix of the transforms, and may
    overwrite them. The third moment is exact to its leading order, and where values are
    independent or move as one.
    """
    slope, curves, spread, lean, third = _expanded(rows)
    everyone = np.arange(n := weights.shape[1])
    probes = everyone if n <= EXACT_ROWS else _probes(weights.sum(axis=0) * spread.sum(axis=0))
    # Each row's z has this covariance with the lines' sum, and its rest, per unit of its spread,
    # that with the rests' sum.
    lines = weights * slope[:, None]
    with_lines: Floats = np.zeros_like(lines)
    rests: Floats = np.empty((*lines.shape[:2], len(probes)))
    batch = max(_PAIRS // n // LANES, 1) * LANES  # A pass takes so many columns at once.
    for at in (slice(first, first + batch) for first in range(0, len(probes), batch)):
        some = probes[at]
        correlation = correlated(np.equal.outer(everyone, some).astype(float)).clip(-1, 1)
        covariances = weights @ _rest_covariances(curves, correlation, some)
        rests[..., at] = _over(covariances, spread[:, None, some])
        if probes is everyone:
            with_lines[..., at] = lines @ correlation
        del correlation  # before the next ones are made
    if probes is not everyone:
        with_lines[:] = correlated(lines.reshape(-1, n).T.copy()).T.reshape(lines.shape)
        rests = np.array([[np.interp(everyone, probes, row) for row in own] for own in rests])
    slope, first, spread, lean, third = (
        x[:, None] for x in (slope, curves[0], spread, lean, third)
    )
    rests += weights * spread
    second = slope * with_lines + spread * rests
    cubes = 3 * with_lines * (math.sqrt(2) * first * with_lines + lean * spread * rests)
    cubes += third * rests**2
    return np.maximum((weights * second).sum(axis=2), 0), (weights * cubes).sum(axis=2)


# Short sums are worked on together, up to this many unknown rows within so many rows in all.
_GROUP_ROWS, _GROUP_REACH = 64, 1024
# From the means and variances of `relative` values to a unit, and their distribution over it.
Shape = Callable[[Floats, Floats], tuple[float, PowerNormal]]


def _groups(weights: sparse.csr_matrix, steps: Ints) -> Iterator[tuple[list[int], int, int]]:
    """Yield some sums, and the first and the stop of the columns that they draw on."""
    sums: list[int] = []
    first = stop = 0
    for i in np.flatnonzero(np.diff(weights.indptr)).tolist():
        low, high = weights.indices[[weights.indptr[i], weights.indptr[i + 1] - 1]].tolist()
        start, end = min(first, low), max(stop - 1, high)
        if sums and (end - start >= _GROUP_ROWS or steps[end] - steps[start] >= _GROUP_REACH):
            yield sums, first, stop
            sums = []
        first, stop = (min(first, low), max(stop, high + 1)) if sums else (low, high + 1)
        sums.append(i)
    if sums:
        yield sums, first, stop


def _as_predicted(results: Any, sums: Sums) -> Moments:
    """The moments of the unknown rows, as `get_prediction` has them."""
    sample, own, steps = sums.model.sample, results.model.sample, sums.steps
    past = own.stop_row - sample.first_row
    mean, variance = np.full((2, max(len(sample), past)), np.nan)
    if steps[0] < past:
        head = sample.with_rows(sample.data[:past])
        source = results.of_model(results.model.on_sample(head)) if past > len(own) else results
        mean[:past], variance[:past] = map(
            np.ravel, source.row_moments("smoothed", sums.signal_only)
        )
    if steps[-1] >= past:
        later = sample.data[past:]
        ahead = results.moments_ahead(len(later), sums.signal_only, later.inputs)
        mean[past:], variance[past:] = map(np.ravel, ahead)
    return Moments(mean[steps], variance[steps])


def _joints(
    results: Any,
    sums: Sums,
    program: Program,
    periods: PeriodLoadings,
    spans: list[tuple[int, int]],
) -> Iterator[tuple[int, Joint]]:
    """Those of the unknown rows' `relative` values. Their product is with the correlations."""
    model, shift, white = sums.model, periods.shift, periods.noise
    if program.origin is not None:  # The joint moments leave it out.
        shift = np.add(shift, np.broadcast_to(model.offset, model.nobs)[sums.steps])
    # Under a changing volatility the smoother gives only the correlations.
    given = _as_predicted(results, sums) if getattr(model, "volatility", None) else None

    def standardised(joint: Joint, at: slice) -> Joint:
        mean: Floats = np.add(joint.mean, shift[at])
        variance: Floats = np.add(joint.variance, white[at])
        weight = np.where(variance > 0, variance, np.inf)[:, None] ** -0.5

        def correlated(columns: Floats) -> Floats:
            columns *= weight
            out = joint.times(columns)
            out += white[at, None] * columns
            out *= weight
            return out

        if given:
            mean, variance = given.mean[at], given.variance[at]
        return Joint(mean, np.where(np.isnan(shift[at]), np.nan, variance), correlated)

    program, data = results.smoothing_program(model, program), model.adjusted(results.param_values)
    queries = Targets(sums.steps, periods.states, periods.loadings)
    check = None if np.isnan(data).all() else results.check_run
    for i, joint in joint_moments(program, data, queries, spans, check):
        yield i, standardised(joint, slice(*spans[i]))


def totals(summation: Summation, factors: Floats, shape_of: Shape) -> Mixture:
    """The distributions of sums whose weights are not negative, a component for each factor.

    A sum is exactly zero, or has the shape of its one row, or one is matched to its moments.
    """
    mean, variance, power, location, scale, unit = np.zeros((6, len(factors), summation.count))
    skewness = np.full(mean.shape, np.nan)
    for sums, program, periods in summation:
        groups = list(_groups(sums.weights, sums.steps))
        spans = [group[1:] for group in groups]
        for i, joint in _joints(summation.results, sums, program, periods, spans):
            own, at = np.array(groups[i][0]), slice(*spans[i])
            variances = np.outer(factors, joint.variance)
            size, flat = shape_of(np.tile(joint.mean, len(factors)), variances.ravel())
            rows = np.reshape(flat, (3, *variances.shape))
            means, spreads, _ = flat.moments().reshape(rows.shape)
            # A row's variance if that is not finite, which its sums then share.
            flaws = np.where(np.isinf(rows[2]), np.inf, np.where(spreads < np.inf, 0, spreads))
            part = sums.weights[own][:, at]
            usable, weights = PowerNormal(*np.where(flaws == 0, rows, 0)), part.toarray()
            second, third = central_moments(usable, weights, joint.times)
            mean[:, own] = unit[:, own] = size * (part @ means.T).T
            variance[:, own] = size**2 * second + (part @ flaws.T).T
            with np.errstate(divide="ignore", invalid="ignore"):
                skewness[:, own] = third / second**1.5
            if (alone := np.diff(part.indptr) == 1).any():
                first, own = part.indptr[:-1][alone], own[alone]
                power[:, own], location[:, own], scale[:, own] = rows[:, :, part.indices[first]]
                unit[:, own], skewness[:, own] = size * part.data[first], np.nan
    skewness[~np.isfinite(variance + skewness)] = np.nan
    scale = np.where(np.isfinite(variance) | (scale > 0), scale, variance)
    return Mixture.of(mean, variance, (power, location, scale), unit, skewness)
