"""Fitting the local level model by its concentrated likelihood, a search over psi = log q."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit

from ..._typing import Floats
from ..base import Optimum, Search

if TYPE_CHECKING:
    from ._model import LocalLevel

# In units of psi: the longest step, the spacing of the scan for other maxima, and its upper end.
_STEP, _SPACING, _HIGHEST = 4.0, 2.0, 6.0
# In units of the log-likelihood: the predicted gain at which the search stops, and the loss up to
# which a variance of exactly zero is preferred.
_GAIN, _BOUNDARY_LOSS = 1e-13, 1e-7


@dataclass
class Ascent(Optimum):
    """A optimum with the way to it: psi, the score and the log-likelihood of each iteration."""

    path: tuple[tuple[float, float, float], ...] = ()


class Value(NamedTuple):
    loglike: float
    score: float  # the derivative by psi
    params: Floats


class ProfileLikelihood:
    """The likelihood as a function of psi, with the scale and the regression at their best."""

    def __init__(self, model: "LocalLevel") -> None:
        self.model, self.evaluations = model, 0
        rows = np.flatnonzero(~np.isnan(model.centred))
        self._observed = model.centred[rows], np.diff(rows).astype(float)
        self._freedom = len(rows) - 1

    def at(self, psi: float, score: bool = True) -> Value:
        """The value at `psi`, which may be infinite. Without `score`, that may be left NaN."""
        from ._kernel import concentrated_sums

        self.evaluations += 1
        shares, n = expit(np.array([-psi, psi])), self._freedom
        if self.model.k_regression:
            return self._with_regressors(shares, score)
        logs, squares, by_logs, by_squares = concentrated_sums(*self._observed, *shares)
        loglike = -((n + 1) * np.log(2 * np.pi) + n + n * np.log(squares / n) + logs) / 2
        return Value(loglike, -(n * by_squares / squares + by_logs) / 2, squares / n * shares)

    def _with_regressors(self, shares: Floats, score: bool) -> Value:
        model, k, n = self.model, self.model.k_regression, self._freedom
        variance = model.sample.settled[1]
        run = model.likelihood.run(np.r_[np.zeros(k), variance * shares], np.arange(k))[0]
        loglike = run.loglike + (run.squares - n * (1 + np.log(run.squares / n))) / 2
        total = variance * run.squares / n
        params = np.r_[run.beta, total * shares]
        # At the best scale and coefficients, their own changes add nothing to the derivative.
        by_irregular, by_level = model.likelihood.score(params)[-2:] if score else (np.nan, np.nan)
        return Value(loglike, (by_level - by_irregular) * total * shares.prod(), params)


def _optimise(profile: ProfileLikelihood, psi: float, search: Search) -> Ascent:
    """BFGS, which in one dimension is the secant method. Its first step is the score itself."""
    (loglike, score, params), inverse = profile.at(psi), 1.0
    path = [(psi, score, loglike)]
    while not (converged := inverse * score**2 / 2 < _GAIN) and len(path) <= search.maxiter:
        step = float(np.clip(inverse * score, -_STEP, _STEP))
        # Near the top the values differ by rounding alone, and the score decides.
        floor = loglike - 1e-12 * (abs(loglike) + profile.model.nobs)
        while (trial := profile.at(psi + step)).loglike < floor:
            step /= 2
        before, psi = score, psi + step
        loglike, score, params = trial
        concave = (before - score) * step > 0
        inverse = step / (before - score) if concave else _STEP / max(abs(score), _GAIN)
        path.append((psi, score, loglike))
        if search.callback:
            search.callback(np.array([psi]))
        if search.tick:
            search.tick()
        # A zero variance lies at an infinite psi, and the score tells what is left on the way.
        if abs(psi) > _HIGHEST and psi * score > 0 and abs(score) < 1e-3:
            edge, _, on_edge = profile.at(np.copysign(np.inf, psi), False)
            if edge >= loglike - _BOUNDARY_LOSS and edge - loglike > abs(score) / 2 - 1e-6:
                path.append((np.copysign(np.inf, psi), 0.0, edge))
                loglike, params, converged = edge, on_edge, True
                break
    return Ascent(params, loglike, len(path) - 1, converged, path=tuple(path))


def maximise(profile: ProfileLikelihood, search: Search, start: Floats | None) -> Ascent:
    """Search from `start`. Without one, search from q = 1 and from any other peak of a scan."""
    # Below this, the level moves less in the whole sample than its mean is uncertain.
    lowest = -2 * np.log(profile.model.nobs)
    if start is not None:
        search.table.check(start)
        if not start[-2:].any():
            raise ValueError("Both variances start at zero. Give at least one a positive value.")
        with np.errstate(divide="ignore"):
            psi = np.clip(np.log(start[-1]) - np.log(start[-2]), lowest, _HIGHEST)
        ascents = [_optimise(profile, float(psi), search)]
    else:
        ascents = [_optimise(profile, 0.0, search)]
        if ascents[0].converged:
            grid = np.arange(_HIGHEST, lowest - _SPACING, -_SPACING)
            values = np.array([-np.inf, *(profile.at(psi, False).loglike for psi in grid), -np.inf])
            peaks = grid[(values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])]
            found = np.clip(ascents[0].path[-1][0], grid[-1], grid[0])
            ascents += [
                _optimise(profile, psi, search) for psi in peaks if abs(psi - found) > _SPACING
            ]
    top = max(ascent.loglike for ascent in ascents)
    best = next(ascent for ascent in ascents if ascent.loglike > top - _BOUNDARY_LOSS)
    best.maxima = tuple(sorted((ascent.loglike for ascent in ascents), reverse=True))
    search.evaluations += profile.evaluations
    return best
