"""Weak priors on a graph's parameters, and the mode of the posterior.

Some weeks of data say little of how fast a profile moves, and maximum likelihood then often says
that it does not. Each parameter has a coordinate on the whole line, with a normal prior.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from ..._typing import Floats
from ...noise import Table
from ..base import OUTSIDE, Likelihood, Point, Search, Summit, descend
from ._stationary import StationaryGraph, is_stationary

if TYPE_CHECKING:
    from ._model import DAGModel

# Standard deviations of the coordinates: the logarithms of variances, powers and memories, the
# logits of shares and of partial autocorrelations, and anything else in its own unit.
_VARIANCE, _POWER, _OTHER = 4.0, 0.6, 1.5
# The centres of a scale's or the observations' noise: its variance over the data's, and the first
# partial autocorrelation of the finest scale.
_NOISE, _PERSISTENCE = 0.008, 0.85
# No variance falls below this share of the data's, where the filter would run out of digits.
_FLOOR = 1e-8
_TOLERANCE = 1e-3  # the gain in log density that is still to be had


class Mode(NamedTuple):
    theta: Floats
    loglike: float  # of what the search climbed, without the priors and up to a constant
    iterations: int
    evaluations: int
    converged: bool


class Prior:
    """The map from coordinates, which are standard normal under the prior, to theta."""

    def __init__(self, model: "DAGModel", fixed: Mapping[str, float]) -> None:
        # Settled anew, so that the priors do not depend on which rows came first.
        recipe = model.settle()
        names = [p.name for p in recipe.parameters]
        self._fixed = {names.index(name): value for name, value in fixed.items() if name in names}
        self._table = table = Table(recipe.parameters, self._fixed)
        self.free = np.array([i for i in range(len(names)) if i not in self._fixed], int)
        kinds = np.array([p.kind for p in recipe.parameters])
        self._variances, self._shares = kinds == "variance", kinds == "share"
        self._partials = (kinds == "ar") | (kinds == "correlation")
        self.variance = float(np.nanvar(model.centred))
        self._floor = _FLOOR * self.variance / table.units * self._variances
        own = np.isin(np.arange(len(names)), [i for part in recipe.parts for i in part.at])
        start = np.where(self._variances & ~own, _NOISE * self.variance, table.start)
        if kinds[first := recipe.sources[-1].at.start] == "ar" and not self._fixed.keys() & set(
            range(first, recipe.sources[-1].at.stop - 1)
        ):
            start[first] = _PERSISTENCE
        self._centres = self._unbounded(start)
        powers = own & np.char.endswith(names, ".power")
        self._widths = np.where(self._variances, _VARIANCE, np.where(powers, _POWER, _OTHER))

    def _unbounded(self, theta: Floats) -> Floats:
        x = self._table.unconstrain(theta)
        variances, shares = self._variances, self._shares
        x[variances] = np.log(np.maximum(x**2 - self._floor, 1e-3 * self._floor)[variances])
        x[shares] = logit(np.clip(np.sin(x[shares]) ** 2, 1e-9, 1 - 1e-9))
        x[self._partials] = 2 * np.arcsinh(x[self._partials])
        return x

    def coordinates(self, theta: Floats) -> Floats:
        return ((self._unbounded(theta) - self._centres) / self._widths)[self.free]

    def theta(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """With its Jacobian by the coordinates."""
        x, slopes = self._centres.copy(), self._widths.copy()
        x[self.free] += self._widths[self.free] * coordinates
        at = self._variances
        above = np.exp(x[at])
        x[at] = np.sqrt(above + self._floor[at])
        slopes[at] *= above / (2 * x[at])
        share = expit(x[self._shares])
        x[self._shares] = np.arcsin(np.sqrt(share))
        slopes[self._shares] *= np.sqrt(share * (1 - share)) / 2
        slopes[self._partials] *= np.cosh(x[self._partials] / 2) / 2
        x[self._partials] = np.sinh(x[self._partials] / 2)
        theta, jacobian = self._table.constrain(x)
        theta[list(self._fixed)] = list(self._fixed.values())
        return theta, (jacobian * slopes)[:, self.free]

    @property
    def first_steps(self) -> Floats:
        """A guess at the posterior's variances, to begin the search with."""
        return (0.1 / np.maximum(self._widths, 1.5) ** 2)[self.free]


class Posterior(Likelihood):
    """The likelihood of a graph with ``priors=True``: the same values, and another maximum."""

    model: "DAGModel"

    @cached_property
    def stationary(self) -> StationaryGraph | None:
        """The quick likelihood that the search climbs, if the model has one."""
        return StationaryGraph(self.model) if is_stationary(self.model) else None

    def _climbed(self, theta: Floats, coefficients: Mapping[int, float]) -> tuple[float, Floats]:
        """The log-likelihood and its score by theta, with these coefficients fixed."""
        k = self.model.k_regression
        params = np.r_[[coefficients.get(i, 0.0) for i in range(k)], theta]
        if self.stationary and not coefficients:
            self.table().check(params)
            return self.stationary.evaluate(theta, self.model.centred)
        free = np.array([i for i in range(k) if i not in coefficients], int)
        loglike, score, _ = self.evaluate(params, True, free)
        return loglike, score[k:]

    def _objective(
        self, prior: Prior, fixed: Mapping[str, float], x: Floats
    ) -> tuple[float, Floats]:
        names = enumerate(self.model.regression_names)
        coefficients = {i: fixed[name] for i, name in names if name in fixed}
        try:
            with np.errstate(all="ignore"):
                theta, jacobian = prior.theta(x)
                loglike, score = self._climbed(theta, coefficients)
                slopes = x - score @ jacobian
        except OUTSIDE:
            return np.inf, x
        return (x @ x / 2 - loglike, slopes) if np.isfinite(loglike + slopes.sum()) else (np.inf, x)

    def mode(
        self,
        fixed: Mapping[str, float],
        start: Floats | None = None,
        *,
        search: Search | None = None,
        enough: float = np.inf,
    ) -> Mode:
        """The mode of theta, from `start` or from the priors' centre.

        `search` gives the settings, and the climb ends early at a log-likelihood that is `enough`.
        """
        prior, search = Prior(self.model, fixed), search or Search(self, fixed)

        def objective(x: Floats) -> tuple[float, Floats]:
            search.evaluations += 1
            if search.tick:
                search.tick()
            return self._objective(prior, fixed, x)

        x = np.zeros(len(prior.free)) if start is None else prior.coordinates(start)
        point = Point(x, *objective(x), np.diag(prior.first_steps))
        if point.value == np.inf:
            raise ValueError(
                "The likelihood is not finite where the search starts. Give other start_params, "
                "or other fixed values."
            )
        done, resting, loglike = 0, not len(x), x @ x / 2 - point.value
        while not resting and done < search.maxiter and loglike < enough:
            # The guessed curvature may promise too little, so the slope has to be small as well.
            tolerance = _TOLERANCE / max(float(point.gradient @ point.gradient), 1.0)
            steps, resting = descend(objective, point, tolerance, 1)
            done, loglike = done + steps, point.x @ point.x / 2 - point.value
            if search.callback:
                search.callback(point.x)
        return Mode(prior.theta(point.x)[0], loglike, done, search.evaluations, resting)

    def maximise(self, search: Search, start: Floats | None, method: str) -> Summit:
        if method not in ("bfgs", "lbfgs"):
            raise ValueError(f"method={method!r} is not offered with priors=True. Leave it out.")
        k = self.model.k_regression
        mode = self.mode(search.fixed, None if start is None else start[k:], search=search)
        return self._summit(mode, search)

    def results(self, mode: Mode) -> Any:
        """What `fit` returns when it has found this mode."""
        search = Search(self)
        summit, search.evaluations = self._summit(mode, search), mode.evaluations
        results = self.model.smooth(summit.params)
        results.record(summit, search, "bfgs")
        return results

    @property
    def note(self) -> str:
        note = (
            "The estimates are not maximum likelihood, but the posterior mode under weak priors, "
            "and their standard errors include those."
        )
        if is_stationary(self.model):
            note += (
                " The search took the latest rows as one stationary series, outliers and all. "
                "The likelihood, forecasts and averages are exact at these estimates."
            )
        return note

    def _summit(self, mode: Mode, search: Search) -> Summit:
        """The mode with its regression coefficients, which come from all rows, and exactly."""
        params = search.with_fixed(np.r_[np.zeros(self.model.k_regression), mode.theta])
        if len(search.concentrated):
            run = self.run(params, search.concentrated)[0]
            params[search.concentrated] += run.beta
        return Summit(params, np.nan, mode.iterations, mode.converged)

    def check_fittable(self, fixed: Collection[str]) -> None:
        # The priors stand in for the data where those are few, and no profile is diffuse.
        finest = self.model.scales[-1].replace(order=(0, 0, 0), seasonal_order=None, noise=None)
        options = {"priors": False, "obs_order": None, "obs_noise": None, "outliers": None}
        self.model.with_scales([finest], **options).likelihood.check_fittable(fixed)

    def information(self, params: Floats, method: str, moved: Sequence[int]) -> Floats:
        """For "approx", the curvature of what the search climbed, priors included."""
        if method != "approx":
            return super().information(params, method, moved)
        k, names = self.model.k_regression, self.table().names
        fixed = {name: params[i] for i, name in enumerate(names) if i not in moved}
        prior, free = Prior(self.model, fixed), np.array([i for i in moved if i < k], int)
        x = prior.coordinates(params[k:])
        slopes = [
            [self._objective(prior, fixed, x + sign * step)[1] for step in 1e-4 * np.eye(len(x))]
            for sign in (1, -1)
        ]
        hessian = np.subtract(*slopes).reshape(len(x), len(x)) / 2e-4
        inverse = np.linalg.inv(prior.theta(x)[1][prior.free])
        information = np.zeros((len(moved), len(moved)))
        information[len(free) :, len(free) :] = inverse.T @ (hessian + hessian.T) / 2 @ inverse
        if len(free):
            run = self.run(params, free)[0]
            at = slice(run.k_diffuse, -1)
            factor = run.solution.factor[at, at]
            information[: len(free), : len(free)] = factor.T * run.solution.weight[at] @ factor
        return information
