"""The way to the mode of a graph's posterior, in the coordinates of its priors."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._typing import Floats
from ..base import OUTSIDE, Point, Search, descend
from ._priors import Prior
from ._stationary import Evaluation, StationaryGraph

if TYPE_CHECKING:
    from ._model import DAGModel

# The gains in log density that may still be to be had: with a measured curvature, and without.
_TOLERANCE, _BLIND_TOLERANCE = 0.05, 1e-3
_REACH = 2.0  # of a step, in the logarithm of any parameter


class Mode(NamedTuple):
    theta: Floats
    loglike: float  # of what the search climbed, without the priors and up to a constant
    iterations: int
    converged: bool


def coefficients(model: "DAGModel", fixed: Mapping[str, float]) -> tuple[Floats, list[int]]:
    """The regression's with zeros for the free ones, and where those are."""
    names = model.regression_names
    free = [i for i, name in enumerate(names) if name not in fixed]
    return np.array([fixed.get(name, 0.0) for name in names]), free


class Objective:
    """Minus the log posterior. Its likelihood is that of `quick`, or else the filter's."""

    def __init__(self, model: "DAGModel", search: Search, quick: StationaryGraph | None) -> None:
        self._model, self._search, self._quick = model, search, quick
        self.prior = Prior(model, search.fixed)
        self._coefficients, free = coefficients(model, search.fixed)
        self._free = np.array(free, int)

    def _theta(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        self._search.evaluations += 1
        if self._search.tick:
            self._search.tick()
        theta, jacobian = self.prior.theta(x)
        params = np.concatenate([self._coefficients, theta])
        self._model.likelihood.table().check(params)
        return params, theta, jacobian

    def exact(self, x: Floats) -> tuple[float, Floats]:
        """The value and its slopes."""
        try:
            with np.errstate(all="ignore"):
                params, theta, jacobian = self._theta(x)
                loglike, score, _ = self._model.likelihood.evaluate(params, True, self._free)
                slopes = x - score[-len(theta) :] @ jacobian
        except OUTSIDE:
            return np.inf, x
        return (x @ x / 2 - loglike, slopes) if np.isfinite(loglike + slopes.sum()) else (np.inf, x)

    def quick(self, x: Floats) -> tuple[float, Evaluation, Floats] | None:
        """The value, what gives its derivatives, and theta's Jacobian. None outside the model."""
        assert self._quick is not None
        try:
            with np.errstate(all="ignore"):
                _, theta, jacobian = self._theta(x)
                found = self._quick.evaluate(theta)
        except OUTSIDE:
            return None
        usable = np.isfinite(found.loglike) and found.misfit > 0
        return (float(x @ x) / 2 - found.loglike, found, jacobian) if usable else None

    def curvature(self, x: Floats) -> Floats:
        """The Hessian, or for a stationary likelihood a form of it that is never indefinite."""
        if self._quick and (at := self.quick(x)):
            return np.eye(len(x)) + at[1].information(at[2])
        steps = 1e-4 * np.eye(len(x))
        change = [self.exact(x + step)[1] - self.exact(x - step)[1] for step in steps]
        hessian = np.reshape(change, steps.shape) / 2e-4
        return (hessian + hessian.T) / 2

    def _by_scoring(self, x: Floats) -> Iterator[tuple[Floats, float, float]]:
        """Each point, its value and the gain still to be had, by Levenberg and Marquardt."""
        here, damping, widths = self.quick(x), 1.0, self.prior.widths
        while here:
            value, found, jacobian = here
            slopes, hessian = x - found.score @ jacobian, found.information(jacobian)
            hessian += np.eye(len(x))
            yield x, value, float(slopes @ np.linalg.solve(hessian, slopes)) / 2 - _TOLERANCE
            while damping < 1e12:
                step = -np.linalg.solve(hessian + np.diag(damping * widths**2), slopes)
                if np.abs(step * widths).max() > _REACH:
                    damping = max(2 * damping, 0.02)
                    continue
                there = self.quick(x + step)
                gained = value - there[0] if there else -np.inf
                share = gained / -(slopes @ step + step @ hessian @ step / 2)
                if share > 0.6:
                    damping /= 4
                elif share < 0.25:
                    damping = max(3 * damping, 0.1)
                if gained > 0:
                    x, here = x + step, there
                    break
            else:
                yield x, value, 0.0

    def _by_secants(self, x: Floats) -> Iterator[tuple[Floats, float, float]]:
        """The same by BFGS. Its curvature is a guess, so the slope has to be small as well."""
        first = 0.1 / np.maximum(self.prior.widths, 1.5) ** 2
        point, resting = Point(x, *self.exact(x), np.diag(first)), not len(x)
        while point.value < np.inf:
            yield point.x, point.value, 0.0 if resting else np.inf
            tolerance = _BLIND_TOLERANCE / max(float(point.gradient @ point.gradient), 1.0)
            resting = descend(self.exact, point, tolerance, 1)[1]

    def _start(self, theta: Floats | None) -> Floats:
        if theta is not None:
            return self.prior.coordinates(theta)
        x = np.zeros(len(self.prior.free))
        centre = self._quick and self.quick(x)
        return x + self.prior.louder * np.log(centre[1].misfit) if centre else x

    def mode(self, start: Floats | None = None, needed: float | None = None) -> Mode:
        """The mode, from `start` or from the priors' centre.

        The climb ends early once it is clear whether it reaches the log-likelihood `needed`.
        """
        search, x = self._search, self._start(start)
        steps = (self._by_scoring if self._quick else self._by_secants)(x)
        for done, (x, value, gain) in enumerate(steps):
            loglike = float(x @ x) / 2 - value
            if done and search.callback:
                search.callback(x)
            clear = needed is not None and not loglike < needed < loglike + 3 * gain + 5
            if gain <= 0 or clear or done >= search.maxiter:
                return Mode(self.prior.theta(x)[0], loglike, done, gain <= 0)
        raise ValueError(
            "The likelihood is not finite where the search starts. Give other start_params, or "
            "other fixed values."
        )
