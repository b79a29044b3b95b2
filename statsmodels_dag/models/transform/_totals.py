"""Averages and totals of a transformed model's rows, in the units of the data."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._typing import Floats
from ...kalman import Joint, Moments, Targets, joint_moments
from ..base import Estimate, Sums
from ._estimate import Shape, SkewedEstimate, warn_of_infinite
from ._power_normal import PowerNormal
from ._sums import central_moments

# Short sums are worked on together, up to this many rows.
_GROUP_ROWS = 64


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


def _joints(results: Any, sums: Sums, spans: list[tuple[int, int]]) -> Iterator[tuple[int, Joint]]:
    """Those of the unknown rows' `relative` values. Their product is with the correlations."""
    model, (program, periods) = sums.model, results.periods_of(sums)
    shift = periods.shift + np.broadcast_to(model.offset, model.nobs)[sums.steps]
    white = periods.noise
    # Under a changing volatility the smoother gives only the correlations.
    given = _as_predicted(results, sums) if model.volatility else None

    def standardised(joint: Joint, at: slice) -> Joint:
        mean, variance = joint.mean + shift[at], joint.variance + white[at]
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


def _moments(results: Any, sums: Sums) -> tuple[Floats, Floats]:
    """Of values over the anchor: some of each unknown row, and some of each sum.

    A row has its `PowerNormal`, its mean, and a flaw: zero, or its variance if that is not finite.
    A sum has its second and third central moments.
    """
    rows, central = np.zeros((5, len(sums.steps))), np.zeros((2, sums.weights.shape[0]))
    groups = list(_groups(sums.weights))
    spans = [group[1:] for group in groups]
    for i, joint in _joints(results, sums, spans):
        members, at = groups[i][0], slice(*spans[i])
        own = results.model.transform.distribution(joint.mean, joint.variance)
        mean, spread, _ = own.moments()
        flaw = np.where(np.isinf(own.scale), np.inf, np.where(spread < np.inf, 0, spread))
        rows[:, at], usable = (*own, mean, flaw), PowerNormal(*np.where(flaw == 0, own, 0))
        part = sums.weights[members][:, at].toarray()
        central[:, members] = central_moments(usable, part, joint.times)
    return rows, central


def totals(
    results: Any, known: Floats, pieces: list[Sums], index: pd.Index | None, name: str
) -> Estimate:
    """The estimate of a known part plus some sums, whose weights are not negative.

    Where an input that a sum needs is not known, its mean and its variance are NaN.
    """
    transform, weights = results.model.transform, sparse.csr_matrix((len(known), 0))
    rows, central = np.empty((5, 0)), np.zeros((2, len(known)))
    for sums in pieces:
        own_rows, own_central = _moments(results, sums)
        rows, central = np.hstack([rows, own_rows]), central + own_central
        weights = sparse.hstack([weights, sums.weights * transform.anchor], "csr")
    shapes, (means, flaws), (variance, third) = rows[:3], rows[3:], central
    variance[np.isnan(known)] = np.nan

    with np.errstate(divide="ignore", invalid="ignore"):
        skewness = third / variance**1.5
    unit, variance = weights @ means, transform.anchor**2 * variance + weights @ flaws
    mean, counts = known + unit, np.diff(weights.indptr)
    # A sum is exact, or has the shape of its one unknown row, or one is matched to its moments.
    rest = np.zeros((3, len(known)))
    rest[2, ~np.isfinite(variance)] = variance[~np.isfinite(variance)]
    single = weights.indptr[:-1][counts == 1]
    rest[:, counts == 1], unit[counts == 1] = (
        shapes[:, weights.indices[single]],
        weights.data[single],
    )
    skewness[(counts < 2) | ~np.isfinite(variance + skewness)] = np.nan
    warn_of_infinite(mean, index, transform.power)
    shape = Shape(known, unit, PowerNormal(*rest))
    return SkewedEstimate(mean, variance, index, [name], shape, skewness)
