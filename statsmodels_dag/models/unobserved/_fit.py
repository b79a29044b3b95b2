"""The likelihood in statsmodels' order of the parameters, and the choice of its search."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..._errors import EstimabilityWarning, warn
from ..._typing import Floats, Ints
from ...kalman import Gradient, Rerun
from ...noise import Parameter
from ..base import OUTSIDE, Likelihood, Model, Optimum, Pullback, Search, maximum_likelihood
from ..local_level import ProfileLikelihood, maximise
from ._scoring import Scoring
from ._spectrum import copies_a_harmonic
from ._starts import chosen_starts, many_starts

if TYPE_CHECKING:
    from ._model import UnobservedComponents

# Scripts name these to get past statsmodels' default. The built-in search replaces them all.
_METHODS = ("bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "newton", "basinhopping", "minimize")
_SHORT = 2_000  # From so many observations on, the filter's kernels outweigh its setting up.


class _Shortcut:
    """The likelihood of theta from one `Rerun`, in the form that a `Search` takes."""

    def __init__(self, model: Model, params: Floats, concentrated: Ints) -> None:
        self._system, self._table = model.state_space.system, model.likelihood.table()
        data = np.column_stack([model.regressors[:, concentrated], model.adjusted(params)])
        first = self._system(self._table.start[model.k_regression :])[0]
        self._params, self._rerun = params.copy(), Rerun(first, data)

    def evaluate(self, theta: Floats) -> tuple[float, Floats] | None:
        self._params[-len(theta) :] = theta
        with suppress(*OUTSIDE), np.errstate(all="ignore"):
            self._table.check(self._params)
            program, pullback = self._system(theta)
            if found := self._rerun(program):
                score = pullback(found[1])
                return (found[0], score) if math.isfinite(found[0] + score.sum()) else None
        return None

    def maximize(self, *_: Any) -> None:
        """It has no optimiser of its own."""


class _EngineLikelihood(Likelihood):
    def shortcut(self, params: Floats, concentrated: Ints) -> Any:
        model = self.model
        is_short = model.nobs < _SHORT and not model.sample.past
        return _Shortcut(model, params, concentrated) if is_short else None


class _CoefficientsFirst(Model):
    """A model with the engine's order of the parameters, in which coefficients need no search."""

    likelihood_class = _EngineLikelihood

    def __init__(self, model: "UnobservedComponents") -> None:
        shared = ("sample", "state_space", "nobs", "k_endog", "endog", "exog", "regressors")
        self.__dict__.update({name: getattr(model, name) for name in shared}, kept={})
        self._model = model

    @property
    def regression_names(self) -> list[str]:
        return self._model.regression_names

    def search_starts(self, search: Search) -> list[Floats]:
        shared, cycles = (
            [np.append(np.zeros(self.k_regression), theta) for theta in own]
            for own in chosen_starts(self._model)
        )
        return shared + search.promising(cycles)[:3]


class StructuralLikelihood(Likelihood):
    """The regression coefficients come last, and no block looks at them."""

    model: "UnobservedComponents"

    @property
    def in_engine_order(self) -> Likelihood:
        if "engine" not in self.kept:
            self.kept["engine"] = _CoefficientsFirst(self.model)
        return self.kept["engine"].likelihood

    def _parameters(self) -> list[Parameter]:
        parameters, k = self.in_engine_order.parameters, len(self.model.regression_names)
        return parameters[k:] + parameters[:k]

    def by_parameters(self, gradient: Gradient, pullback: Pullback) -> Floats:
        slopes, model = pullback(gradient), self.model
        slopes[len(model.state_space.parameters) :] = -gradient.endog @ model.known_regressors
        return slopes

    def check_fittable(self, fixed: Collection[str]) -> None:
        self.in_engine_order.check_fittable(fixed)


def _is_guided(model: "UnobservedComponents", search: Search) -> bool:
    """Whether the spectrum knows every parameter, and the observations are dense enough for it."""
    seen = np.flatnonzero(~np.isnan(model.centred))
    if search.callback or model.sample.past or len(seen) < model.k_states + 20:
        return False
    if any(name.startswith("ar.") for name in search.fixed):
        return False
    return bool(len(seen) > 0.5 * (seen[-1] - seen[0])) and (
        model.stochastic_cycle or not model.cycle
    )


def _scored(model: "UnobservedComponents", search: Search) -> list[Optimum]:
    """The maxima of `Scoring`. The general search goes on from where that has stalled."""
    with np.errstate(all="ignore"):
        optima = Scoring(model, search).optima(many_starts(model))
    # The spectrum misjudges the curvature where a cycle is nearly a fixed sinusoid, for one.
    for optimum in sorted(optima, key=lambda optimum: -optimum.loglike):
        if not optimum.converged:
            # The general search cannot leave a variance of exactly zero.
            least = [p.start / 1e4 * (p.kind == "variance") for p in search.table.parameters]
            optimum.params = search.with_fixed(np.where(optimum.params, optimum.params, least))
            search.refine(optimum, 1e-4, max(other.loglike for other in optima) - 1)
    return optima


def _highest(model: "UnobservedComponents", search: Search) -> Optimum:
    """The best of the maxima that the model's own starts lead to."""

    def regular(optima: list[Optimum]) -> list[Optimum]:
        return [own for own in optima if not copies_a_harmonic(model, own.params)]

    if not (optima := regular(_scored(model, search)) if _is_guided(model, search) else []):
        optima = search.explore(search.likelihood.model.search_starts(search))
        optima = regular(optima) or optima
    best, *others = sorted(optima, key=lambda optimum: -optimum.loglike)
    if best.point or not best.converged:
        best = search.finish(best)
    elif len(at := search.concentrated):
        best.params[at] += search.likelihood.run(best.params, at)[0].beta
    if not ("frequency.cycle" in search.fixed or regular([best])):
        best.converged = False
        warn(
            "The cycle has become a copy of a seasonal harmonic, where the diffuse likelihood "
            "grows without limit. Give cycle_period_bounds above the seasonal period, or drop the "
            "cycle.",
            EstimabilityWarning,
        )
    best.maxima = (best.loglike, *(other.loglike for other in others))
    return best


def estimate(
    model: "UnobservedComponents", search: Search, start: Floats | None, method: str
) -> Optimum:
    """Maximum likelihood. It takes the arguments of `maximum_likelihood`."""
    k, method = len(model.regression_names), "bfgs" if method in _METHODS else method
    is_level = model.param_names == ["sigma2.irregular", "sigma2.level"] and model.k_states == 1
    if is_level and method == "bfgs" and not (search.fixed or model.sample.past):
        return maximise(ProfileLikelihood(cast(Any, model)), search, start)
    settings = {key: getattr(search, key) for key in ("maxiter", "threads", "callback", "tick")}
    inner = Search(model.likelihood.in_engine_order, search.fixed, **settings)
    inner.threads = 1 if inner.shortcut else inner.threads  # A `Rerun` serves one.
    if start is None and method == "bfgs" and len(inner.searched):
        optimum = _highest(model, inner)
    else:
        start = None if start is None else np.roll(start, k)
        optimum = maximum_likelihood(inner.likelihood.model, inner, start, method)
    optimum.params, search.evaluations = np.roll(optimum.params, -k), inner.evaluations
    return optimum
