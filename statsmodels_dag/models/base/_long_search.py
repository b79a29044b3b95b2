"""What saves evaluations on a long series: exploring on its first rows, and following ridges."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats
from ._optimizer import Point, descend, measure_curvature

if TYPE_CHECKING:
    from ._search import Optimum, Search

LONG = 5_000  # rows
# An AR root that is nearer to the unit circle needs the map that keeps it inside.
_NEAR_UNIT_ROOT = 1e-2
# The whole is 4 to 16 times the part, which has so many observations in all and on every scale.
_LEAST_RATIO, _MOST_RATIO, _OBSERVATIONS, _NODES = 4, 16, 12_500, 100
# Maxima of the part that differ by less are one, and a start must promise to gain so much.
_SAME, _WORTHWHILE = 1e-2, 0.05
# By chance the part's estimates lose about ratio / 2 on the whole, for each parameter. If they
# lose this many times as much, the first rows are not like the rest.
_UNLIKE = 50


def _part(search: "Search") -> "Search | None":
    likelihood, sample = search.likelihood, search.likelihood.model.sample
    counts = search.table.counts(sample.k_observed)[search.searched]
    ratio = min(_MOST_RATIO, sample.k_observed / _OBSERVATIONS, counts.min(initial=np.inf) / _NODES)
    if (
        ratio < _LEAST_RATIO
        or not likelihood.model.state_space.may_be_cut
        or not likelihood.is_plain
    ):
        return None
    observed = np.flatnonzero(~np.isnan(sample.data.endog[:, 0]))
    head = sample.with_rows(sample.data[: observed[int(len(observed) / ratio)]])
    return search.within(likelihood.on_sample(head))


def _carried_over(part: "Search", search: "Search", found: "Optimum", ratio: float) -> "Optimum":
    """A maximum of the part as a start on the whole, with the curvature that it has there."""
    params = part.table.invertible(found.params)
    point = part.point_at(params)
    measure_curvature(part.objective, point)
    resized = search.with_fixed(search.likelihood.resized(params, search.concentrated))
    optimum = search.begun_at(params if search.fixed else resized)
    assert optimum.point is not None
    optimum.start, optimum.point.inverse = found.start, point.inverse / ratio
    return optimum


def explore_on_part(
    search: "Search", starts: Sequence[Floats], tolerance: float
) -> "list[Optimum] | None":
    """Where the starts end, or None if the series is too short or its first rows mislead."""
    part = _part(search)
    if part is None:
        return None
    ratio = search.likelihood.model.sample.k_observed / part.likelihood.model.sample.k_observed
    try:
        maxima = [optimum for optimum in part.explore(starts) if optimum.loglike > -np.inf]
        optima = [
            _carried_over(part, search, optimum, ratio)
            for i, optimum in enumerate(maxima)
            if not i or maxima[i - 1].loglike - optimum.loglike > _SAME
        ]
    except ValueError:
        return None
    # A start may itself be the maximum of a simpler model, and then no fit may end below it.
    optima.append(search.begun_at(max(map(search.with_fixed, starts), key=search.loglike)))
    optima, best = [optimum for optimum in optima if optimum.loglike > -np.inf], -np.inf
    first = max((optimum.loglike for optimum in optima), default=best)
    for optimum in sorted(optima, key=lambda optimum: -optimum.loglike):
        search.refine(optimum, tolerance, above=best + _WORTHWHILE)
        best = max(best, optimum.loglike)
    return optima if optima and best - first < _UNLIKE * len(search.searched) * ratio / 2 else None


def follow_ridge(
    search: "Search", point: Point, tolerance: float, maxiter: int, below: float
) -> int:
    """`descend` in the AR coefficients themselves, and return the iterations.

    Roots that nearly cancel make a ridge that is straight in those. The map that keeps them
    stationary bends it, and the more observations narrow it, the shorter that makes each step.
    """
    table, searched = search.table, search.searched
    is_ar, params = np.isin(searched, table.mapped_ar), search._params(point.x)[0]
    if not is_ar.any() or table.at_unit_root(params, _NEAR_UNIT_ROOT):
        return 0
    ar = searched[is_ar]

    def plain_by_mapped(x: Floats) -> Floats:
        jacobian = np.eye(len(x))
        jacobian[np.ix_(is_ar, is_ar)] = search._params(x)[1][np.ix_(ar, ar)]
        return jacobian

    def params_at(plain: Floats) -> tuple[Floats, Floats]:
        params, jacobian = search._params(plain)
        params[ar], jacobian[np.ix_(ar, ar)] = plain[is_ar], np.eye(len(ar))
        return params, jacobian

    point.change_coordinates(np.where(is_ar, params[searched], point.x), plain_by_mapped(point.x))
    iterations, _ = descend(lambda x: search._loss(*params_at(x)), point, tolerance, maxiter, below)
    x = np.where(is_ar, table.unconstrain(params_at(point.x)[0])[searched], point.x)
    point.change_coordinates(x, np.linalg.inv(plain_by_mapped(x)))
    return iterations
