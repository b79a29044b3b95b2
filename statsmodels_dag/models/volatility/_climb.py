"""Maximising a likelihood that has corners, and regions where it overflows."""

import copy
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats
from ..base._search import OUTSIDE, Search, Summit
from ._process import Overflow

if TYPE_CHECKING:
    from ._model import VolatilityModel

# The likelihood can have a maximum with long memory, and another with short, persistent memory.
_LONG = {"vol.phi": 0.1, "vol.d": 0.45, "vol.psi": 0.2}
_SHORT = {"vol.phi": 0.95, "vol.d": 0.0, "vol.psi": 0.1}
# A maximum at a corner counts as reached if the smooth piece beside it rises no further than this.
_CORNER_GAIN = 1e-2
# The distance, in the search's units, within which an overflow disqualifies a maximum.
_MARGIN = 1e-4


def starts(model: "VolatilityModel", search: Search) -> list[Floats]:
    """Starts from the constant-variance fit. One is that fit itself, so none ends below it."""
    constant = model._with_scales(model.scales, volatility=None)
    inner = search.within(constant)
    guesses = constant._starts(inner) if len(inner.searched) else [constant.start_params]
    summits = inner.explore(guesses)
    other = [s for s in summits if -np.inf < s.loglike < summits[0].loglike - 1e-2]

    def start(summit: Summit, shape: dict[str, float], wake: bool = False) -> Floats:
        fitted = constant._evaluate(summit.params, False, inner.concentrated)[2]
        fitted = inner.table.invertible(fitted)
        if wake:
            # The search cannot leave a variance of zero, which may be zero no longer.
            variances = [p.kind == "variance" for p in constant._all_parameters]
            fitted = np.where(variances, np.maximum(fitted, 1e-3 * constant.start_params), fitted)
        known = {**dict(zip(constant.param_names, fitted, strict=True)), **shape}
        return np.array([known.get(p.name, p.start) for p in model._all_parameters])

    return [
        start(summits[0], {**_LONG, "vol.psi": 0.0}),
        start(summits[0], _SHORT, wake=True),
        start((other or summits)[0], _LONG, wake=True),
    ]


def finish(model: "VolatilityModel", search: Search, summit: Summit) -> Summit:
    """Climb to full precision and confirm the maximum.

    The absolute value puts a corner wherever an error is zero, and a curvature measured across
    one means nothing. So the last steps are taken on the smooth piece on which the errors keep
    their signs, and are kept if they raise the true likelihood.
    """
    for _ in range(6):
        piece = copy.copy(search)
        piece.model = model._smooth_piece(summit.params)
        top = piece.finish(Summit(summit.params, summit.loglike, summit.iterations))
        search.evaluations = piece.evaluations
        reached = search.loglike(top.params)
        gained = reached - summit.loglike
        if gained > -_CORNER_GAIN / 100:
            summit = Summit(top.params, reached, top.iterations)
        summit.converged = top.converged and top.loglike - summit.loglike < _CORNER_GAIN
        if abs(top.loglike - reached) < 1e-7 or summit.iterations >= search.maxiter:
            break
        if gained < 1e-6:
            if summit.converged:
                break
            # The piece's top lies across corners that matter: go on along the true likelihood.
            before, summit.point = summit.loglike, None
            search._descend(summit, 1e-9)
            if summit.loglike - before < 1e-6:
                break
    summit.converged = summit.converged and not _beside_overflow(model, search, summit.params)
    return summit


def _beside_overflow(model: "VolatilityModel", search: Search, params: Floats) -> bool:
    steps = _MARGIN * search.table.directions(params).T[search.searched]
    for step in (*steps, *-steps):
        try:
            search.table.check(params + step)
            model._evaluate(params + step)
        except Overflow:
            return True
        except OUTSIDE:
            continue
    return False
