"""Averages and totals of a transformed model's rows, in the units of the data."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

from ..._typing import Floats
from ...kalman import Joint, Moments, Program, Targets, joint_moments
from ..base import Mixture, PeriodLoadings, PowerNormal, Summation, Sums
from ._sums import central_moments

# Short sums are worked on together, up to this many rows.
_GROUP_ROWS = 64
# From the means and variances of `relative` values to a unit, and their distribution over it.
Shape = Callable[[Floats, Floats], tuple[float, PowerNormal]]


def _groups(weights: sparse.csr_matrix) -> Iterator[tuple[list[int], int, int]]:
    """Yield some sums, and the first and the stop of the columns that they draw on."""
    sums: list[int] = []
    first = stop = 0
    for i in np.flatnonzero(np.diff(weights.indptr)).tolist():
        low, high = weights.indices[[weights.indptr[i], weights.indptr[i + 1] - 1]].tolist()
        if sums and max(stop, high + 1) - min(first, low) > _GROUP_ROWS:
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
            columns = weight * columns
            return weight * (joint.times(columns) + white[at, None] * columns)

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
        groups = list(_groups(sums.weights))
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
