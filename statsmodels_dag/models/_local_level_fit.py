"""Fitting the local level model by its concentrated likelihood, a search over psi = log q."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from .._typing import Floats
from .base._search import Search, Summit

if TYPE_CHECKING:
    from ._local_level import LocalLevel

# In units of psi: the longest step, the spacing of the scan for other maxima, and its upper end.
_STEP, _SPACING, _HIGHEST = 4.0, 2.0, 6.0
# In units of the log-likelihood: the predicted gain at which the search stops, and the loss up to
# which a variance of exactly zero is preferred.
_GAIN, _BOUNDARY_LOSS = 1e-13, 1e-7


@dataclass
class Ascent(Summit):
    """A summit with the way to it: psi, the score and the log-likelihood of each iteration."""

    history: tuple[tuple[float, float, float], ...] = ()


class Profile:
    """The likelihood as a function of psi, with the scale and the regression at their best."""

    def __init__(self, model: "LocalLevel") -> None:
        self.model, self.evaluations = model, 0

    def at(self, psi: float) -> tuple[float, Floats]:
        """The log-likelihood, and the parameters that have it."""
        model, k = self.model, self.model._k_regression
        variances = model._variance * expit(np.array([-psi, psi]))
        run = model._filter(np.r_[np.zeros(k), variances], np.arange(k))[0]
        self.evaluations += 1
        freedom = model._k_observed - 1
        scale = run.squares / freedom
        loglike = run.loglike + (run.squares - freedom * (1 + np.log(scale))) / 2
        return float(loglike), np.r_[run.beta, scale * variances]

    def slope(self, params: Floats) -> float:
        """The derivative by psi, at parameters from `at`, where that by the scale is zero."""
        self.evaluations += 1
        irregular, level = params[-2:]
        by_irregular, by_level = self.model._evaluate(params, True)[1][-2:]
        return float((by_level - by_irregular) * level * irregular / (level + irregular))


def _climb(profile: Profile, psi: float, search: Search) -> Ascent:
    """BFGS, which in one dimension is the secant method. Its first step is the score itself."""
    loglike, params = profile.at(psi)
    score, inverse = profile.slope(params), 1.0
    history = [(psi, score, loglike)]
    while not (converged := inverse * score**2 / 2 < _GAIN) and len(history) <= search.maxiter:
        step = float(np.clip(inverse * score, -_STEP, _STEP))
        # Near the top the values differ by rounding alone, and the score decides.
        floor = loglike - 1e-12 * (abs(loglike) + profile.model.nobs)
        while (trial := profile.at(psi + step))[0] < floor:
            step /= 2
        (loglike, params), before = trial, score
        psi, score = psi + step, profile.slope(params)
        concave = (before - score) * step > 0
        inverse = step / (before - score) if concave else _STEP / max(abs(score), _GAIN)
        history.append((psi, score, loglike))
        if search.callback:
            search.callback(np.array([psi]))
        if search.tick:
            search.tick()
        # A zero variance lies at an infinite psi, and the score tells what is left on the way.
        if abs(psi) > _HIGHEST and psi * score > 0 and abs(score) < 1e-3:
            edge, on_edge = profile.at(np.copysign(np.inf, psi))
            if edge >= loglike - _BOUNDARY_LOSS and edge - loglike > abs(score) / 2 - 1e-6:
                history.append((np.copysign(np.inf, psi), 0.0, edge))
                loglike, params, converged = edge, on_edge, True
                break
    return Ascent(params, loglike, len(history) - 1, converged, history=tuple(history))


def maximise(profile: Profile, search: Search, start: Floats | None) -> Ascent:
    """Climb from `start`. Without one, climb from q = 1 and from any other peak of a scan."""
    # Below this, the level moves less in the whole sample than its mean is uncertain.
    lowest = -2 * np.log(profile.model.nobs)
    if start is not None:
        search.table.check(start)
        if not start[-2:].any():
            raise ValueError("Both variances start at zero. Give at least one a positive value.")
        with np.errstate(divide="ignore"):
            psi = np.clip(np.log(start[-1]) - np.log(start[-2]), lowest, _HIGHEST)
        ascents = [_climb(profile, float(psi), search)]
    else:
        ascents = [_climb(profile, 0.0, search)]
        if ascents[0].converged:
            grid = np.arange(_HIGHEST, lowest - _SPACING, -_SPACING)
            values = np.array([-np.inf, *(profile.at(psi)[0] for psi in grid), -np.inf])
            peaks = grid[(values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])]
            found = np.clip(ascents[0].history[-1][0], grid[-1], grid[0])
            ascents += [
                _climb(profile, psi, search) for psi in peaks if abs(psi - found) > _SPACING
            ]
    top = max(ascent.loglike for ascent in ascents)
    best = next(ascent for ascent in ascents if ascent.loglike > top - _BOUNDARY_LOSS)
    best.maxima = tuple(sorted((ascent.loglike for ascent in ascents), reverse=True))
    search.evaluations += profile.evaluations
    return best
