"""The estimator under ``priors=True``: the posterior mode, and its curvature."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._typing import Floats
from ..base import OUTSIDE, Likelihood, Optimum, Point, Search, descend
from ._priors import Prior
from ._solvers import STEP, Evaluation, FilterSolver, ToeplitzSolver, windows_of

if TYPE_CHECKING:
    from ._model import DAGModel

# The gains in log density that may still be to be had: with a measured curvature, and without.
_TOLERANCE, _BLIND_TOLERANCE = 0.15, 1e-3
_AN_OBSERVATION = 3e-4  # and the first for each observation, if that is more
_REACH = 2.0  # of a step, in any coordinate
_MAXITER = 200


class Mode(NamedTuple):
    """`value` is minus the log posterior up to a constant, and `curvature` any Hessian."""

    theta: Floats
    value: float
    curvature: Any
    gain: float  # that may still be to be had
    iterations: int
    converged: bool


def solver_of(model: "DAGModel", fixed: Mapping[str, float]) -> Any:
    """The quicker one, on the observations that are no outliers."""
    values = model.state_space.recipe.outliers.left_out(model.centred, model.sample)
    names, windows = model.regression_names, windows_of(model, np.flatnonzero(~np.isnan(values)))
    free = np.array([i for i, name in enumerate(names) if name not in fixed], int)
    given = np.array([fixed.get(name, 0.0) for name in names])
    return ToeplitzSolver.of(model, windows, given, free) or FilterSolver(
        model, windows, given, free
    )


def prior_of(model: "DAGModel", fixed: Mapping[str, float]) -> Prior:
    recipe = model.state_space.recipe
    return Prior(recipe.placed, recipe.parameters, model.setting(recipe.outliers), fixed)


class LogPosterior:
    """Minus the log posterior, in the prior's coordinates."""

    def __init__(self, prior: Prior, solver: Any, search: Search | None = None) -> None:
        self.prior, self.solver, self._search = prior, solver, search
        self._steps = STEP * np.eye(len(prior.free) + 1, len(prior.free), -1)

    @classmethod
    def of(cls, model: "DAGModel", search: Search) -> "LogPosterior":
        return cls(prior_of(model, search.fixed), solver_of(model, search.fixed), search)

    def _at(self, u: Floats) -> tuple[float, Evaluation] | None:
        """None outside the model."""
        if search := self._search:
            search.evaluations += 1
            if search.tick:
                search.tick()
        try:
            with np.errstate(all="ignore"):
                found = self.solver.evaluate(self.prior.theta(u + self._steps))
        except OUTSIDE:
            return None
        usable = np.isfinite(found.loglike) and found.misfit > 0
        return (float(self.prior.energy(u)) - found.loglike, found) if usable else None

    def _derivatives(self, u: Floats, found: Evaluation) -> tuple[Floats, Any]:
        (score, information), precision = found.derivatives(), self.prior.precision
        slopes = precision @ (u - self.prior.centre) - score
        return slopes, None if information is None else precision + information

    def with_slopes(self, u: Floats) -> tuple[float, Floats]:
        if (here := self._at(u)) is None:
            return np.inf, u
        slopes = self._derivatives(u, here[1])[0]
        return (here[0], slopes) if np.isfinite(slopes.sum()) else (np.inf, u)

    def curvature(self, u: Floats) -> Floats:
        """The Hessian, or if the solver has one, a form of it that is never indefinite."""
        if self.solver.has_information and (here := self._at(u)):
            return self._derivatives(u, here[1])[1]
        steps = 1e-3 * np.eye(len(u))
        change = [self.with_slopes(u + step)[1] - self.with_slopes(u - step)[1] for step in steps]
        hessian = np.reshape(change, steps.shape) / 2e-3
        return (hessian + hessian.T) / 2

    def _by_scoring(self, u: Floats) -> Iterator[tuple[Floats, float, Any, float]]:
        """Each point with its value, its curvature and the gain left, by Levenberg-Marquardt."""
        here, damping, eye = self._at(u), 0.5, np.eye(len(u))
        while here:
            value, (slopes, hessian) = here[0], self._derivatives(u, here[1])
            yield (
                u,
                value,
                hessian,
                float(slopes @ np.linalg.solve(hessian, slopes)) / 2,
            )
            while damping < 1e12:
                step = -np.linalg.solve(hessian + damping * eye, slopes)
                if np.abs(step).max() > _REACH:
                    damping = max(2 * damping, 0.02)
                    continue
                there = self._at(u + step)
                gained = value - there[0] if there else -np.inf
                share = gained / -(slopes @ step + step @ hessian @ step / 2)
                if share > 0.6:
                    damping /= 4
                elif share < 0.25:
                    damping = max(3 * damping, 0.1)
                if gained > 0:
                    u, here = u + step, there
                    break
            else:
                yield u, value, hessian, 0.0

    def _by_secants(self, u: Floats) -> Iterator[tuple[Floats, float, Any, float]]:
        """The same by BFGS. Its curvature is a guess, so the slope has to be small as well."""
        widths = self.prior.widths
        first = np.diag(0.1 * (widths / np.maximum(widths, 1.5)) ** 2)
        point, resting = Point(u, *self.with_slopes(u), first), not len(u)
        while point.value < np.inf:
            yield point.x, point.value, None, 0.0 if resting else np.inf
            steepness = max(float(np.sum((point.gradient * widths) ** 2)), 1.0)
            resting = descend(self.with_slopes, point, _BLIND_TOLERANCE / steepness, 1)[1]

    def _start(self, theta: Floats | None) -> Floats:
        if theta is not None:
            return self.prior.coordinates(theta)
        u = self.prior.centre
        centre = self.solver.has_information and self._at(u)
        return u + self.prior.variances * np.log(centre[1].misfit) if centre else u

    def path(self, start: Floats | None = None) -> Iterator[Mode]:
        """The search from `start` or from the centre of the priors. It ends at the mode."""
        search, scoring = self._search, self.solver.has_information
        tolerance = max(_TOLERANCE, _AN_OBSERVATION * self.solver.freedom) if scoring else 0.0
        steps = (self._by_scoring if scoring else self._by_secants)(self._start(start))
        for done, (u, value, curvature, gain) in enumerate(steps):
            if done and search and search.callback:
                search.callback(u)
            converged = gain <= tolerance
            yield Mode(self.prior.theta(u[None])[0], value, curvature, gain, done, converged)
            if converged or done >= (search.maxiter if search else _MAXITER):
                return
        raise ValueError(
            "The likelihood is not finite where the search starts. Give other start_params, or "
            "other fixed values."
        )

    def mode(self, start: Floats | None = None) -> Mode:
        *_, last = self.path(start)
        return last

    def evidence(self, mode: Mode) -> float:
        """The log marginal likelihood by Laplace's approximation, up to the solver's constant."""
        logs = [np.linalg.slogdet(matrix)[1] for matrix in (self.prior.precision, mode.curvature)]
        return float(logs[0] - logs[1]) / 2 - mode.value


def posterior_mode(
    model: "DAGModel", search: Search, start: Floats | None = None, method: str = "bfgs"
) -> Optimum:
    """The estimator. It takes the arguments of `maximum_likelihood`."""
    if method not in ("bfgs", "lbfgs"):
        raise ValueError(f"method={method!r} is not offered with priors=True. Leave it out.")
    theta = None if start is None else start[model.k_regression :]
    return optimum_at(model, search, LogPosterior.of(model, search).mode(theta))


def optimum_at(model: "DAGModel", search: Search, mode: Mode) -> Optimum:
    """The mode with its regression coefficients, which come from all rows, and exactly."""
    params = search.with_fixed(np.r_[np.zeros(model.k_regression), mode.theta])
    if len(search.concentrated):
        params[search.concentrated] += model.likelihood.run(params, search.concentrated)[0].beta
    return Optimum(params, np.nan, mode.iterations, mode.converged)


class Posterior(Likelihood):
    """The likelihood of a graph with ``priors=True``: the same values, and another curvature."""

    model: "DAGModel"

    def check_fittable(self, fixed: Collection[str]) -> None:
        # The priors stand in for the data where those are few, and no profile is diffuse.
        finest = self.model.scales[-1].replace(order=(0, 0, 0), seasonal_order=None, noise=None)
        options = {"obs_order": None, "obs_noise": None, "components": None}
        self.model.with_scales([finest], priors=False, **options).likelihood.check_fittable(fixed)

    def information(self, params: Floats, method: str, moved: Sequence[int]) -> Floats:
        """For "approx", the curvature of the log posterior."""
        if method != "approx":
            return super().information(params, method, moved)
        k, names = self.model.k_regression, self.table().names
        fixed = {name: params[i] for i, name in enumerate(names) if i not in moved}
        posterior, free = (
            LogPosterior.of(self.model, Search(self, fixed)),
            [i for i in moved if i < k],
        )
        prior = posterior.prior
        u = prior.coordinates(params[k:])
        steps = 1e-5 * np.eye(len(u))
        change = (prior.theta(u + steps) - prior.theta(u - steps))[:, prior.free] / 2e-5
        inverse, information = np.linalg.inv(change), np.zeros((len(moved), len(moved)))
        information[len(free) :, len(free) :] = inverse @ posterior.curvature(u) @ inverse.T
        if free:
            run = self.run(params, np.array(free))[0]
            at = slice(run.k_diffuse, -1)
            factor = run.solution.factor[at, at]
            information[: len(free), : len(free)] = factor.T * run.solution.weight[at] @ factor
        return information
