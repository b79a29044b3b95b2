"""Exploring on the first rows of a long series, and optimising on the whole only where it pays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats
from ._optimizer import measure_curvature

if TYPE_CHECKING:
    from ._search import Optimum, Search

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
