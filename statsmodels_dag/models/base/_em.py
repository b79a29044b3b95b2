"""The EM algorithm for variances."""

from collections.abc import Mapping

import numpy as np

from ..._typing import Floats
from ._search import Search, Summit

# A cycle that gains less than this hands over to the test of convergence.
_SETTLED = 1e-7


def expectation_maximisation(search: Search, start: Floats, shocks: Mapping[str, float]) -> Summit:
    """Climb by EM. `shocks` gives, for each variance, how many independent shocks it scales.

    The M step sets a variance s to the mean of its n shocks' smoothed squares. By Fisher's
    identity that is ``s + 2 s² score / n``, so the score's one backward pass is the whole E step.
    Each cycle takes two steps and extrapolates along them (Varadhan and Roland's SQUAREM), which
    is kept only if it gains more. Any other free parameters then take a few steps up the
    likelihood itself (ECME). So the likelihood never falls.
    """
    names = search.table.names
    variances = [i for i in search.searched if names[i] in shocks]
    counts = np.array([shocks[names[i]] for i in variances], float)

    def step(params: Floats) -> Floats:
        loglike, score, params = search.evaluate(params, True)
        old, new = params[variances], params.copy()
        # Where a start's covariance mixes several variances, the full step can overshoot.
        for share in (1, 0.5, 0.1):
            new[variances] = old * np.maximum(1 + share * 2 * old * score[variances] / counts, 0)
            if search.loglike(new) >= loglike:
                return new
        return params

    def cycle(params: Floats) -> Floats:
        once = step(params)
        twice = step(once)
        path = np.sqrt([params[variances], once[variances], twice[variances]])
        pace, bend = path[1] - path[0], path[2] - 2 * path[1] + path[0]
        unit = np.where(path[0] > 0, path[0], 1)
        length = np.linalg.norm(pace / unit) / max(float(np.linalg.norm(bend / unit)), 1e-300)
        while 1 < length < np.inf:
            leap = twice.copy()
            leap[variances] = (path[0] + 2 * length * pace + length**2 * bend) ** 2
            if search.loglike(leap) > -np.inf and search.loglike(
                leap := step(leap)
            ) > search.loglike(twice):
                return leap
            length = min(length / 4, 1e3)
        return twice

    def onto_boundary(params: Floats) -> Floats:
        """EM only creeps towards a variance of zero, so a maximum there is tried directly."""
        for i in variances:
            edge = np.where(np.arange(len(params)) == i, 0, params)
            if params[i] and search.loglike(edge) > search.loglike(params):
                params = edge if search.evaluate(edge, True)[1][i] < 0 else params
        return params

    summit = Summit(search.with_fixed(start), -np.inf)
    search.table.check(summit.params)
    history = [search.loglike(summit.params)]
    while summit.iterations < search.maxiter:
        summit.params = cycle(summit.params) if variances else summit.params
        if len(history) > 1 and history[-1] - history[-2] < 1e-2:
            summit.params = onto_boundary(summit.params)
        if len(variances) < len(search.searched):
            held = {**search.fixed, **{names[i]: summit.params[i] for i in variances}}
            others = Search(search.likelihood, held, maxiter=5, threads=1, tick=search.tick)
            moved = others.explore([summit.params], resize=False, tolerance=_SETTLED / 100)[
                0
            ].params
            summit.params = max(summit.params, moved, key=search.loglike)
        summit.iterations += 1
        history.append(search.loglike(summit.params))
        if search.callback:
            search.callback(search.table.unconstrain(summit.params)[search.searched])
        if history[-1] - history[-2] < _SETTLED:
            break
    summit = search.finish(summit)
    summit.history = history
    return summit
