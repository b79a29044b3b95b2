"""The likelihood in statsmodels' order of the parameters, and where its search starts."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats
from ...kalman import Gradient
from ...noise import Parameter
from ..base import Likelihood, Model, Optimum, Pullback, Search, maximum_likelihood
from ..local_level import LocalLevel

if TYPE_CHECKING:
    from ._model import UnobservedComponents

# Scripts name these to get past statsmodels' default. The built-in search replaces them all.
_METHODS = ("bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "newton", "basinhopping", "minimize")
_PEAKS = 6  # of the periodogram, which are tried as a cycle's frequency


class _CoefficientsFirst(Model):
    """A model with the engine's order of the parameters, in which coefficients need no search."""

    def __init__(self, model: "UnobservedComponents") -> None:
        shared = ("sample", "state_space", "nobs", "k_endog", "endog", "exog", "regressors")
        vars(self).update({name: getattr(model, name) for name in shared}, kept={})
        self._model = model

    @property
    def regression_names(self) -> list[str]:
        return self._model.regression_names

    def search_starts(self, search: Search) -> list[Floats]:
        return _starts(self._model, search)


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


def _starts(model: "UnobservedComponents", search: Search) -> list[Floats]:
    table = search.table
    plain, names = table.start, table.names

    def changed(start: Floats, values: dict[str, Any]) -> Floats:
        return np.array([values.get(name, x) for name, x in zip(names, start, strict=True)])

    def quieter(start: Floats, parts: Sequence[str]) -> Floats:
        return start / np.where(np.isin(names, [f"sigma2.{part}" for part in parts]), 100, 1)

    found = [plain]
    if model.cycle:
        peaks = model.sample.settled.peaks
        grid = [
            *peaks[:_PEAKS],
            peaks[-1],
            *np.geomspace(*model.sample.settled.frequencies, 7)[1:-1],
        ]
        calm = quieter(plain, ["level", "trend", "ar"])
        found += search.promising([changed(calm, {"frequency.cycle": x}) for x in grid])
    if model.autoregressive:
        found.append(changed(quieter(plain, ["level", "trend"]), {"ar.L1": 0.9}))
        found.append(changed(plain, {"ar.L1": -0.5}))
    if {"sigma2.level", "sigma2.trend"} & {*names}:
        found.append(quieter(plain, ["level", "trend"]))
    return found


def estimate(
    model: "UnobservedComponents", search: Search, start: Floats | None, method: str
) -> Optimum:
    """Maximum likelihood. It takes the arguments of `maximum_likelihood`."""
    k, method = len(model.regression_names), "bfgs" if method in _METHODS else method
    likelihood = model.likelihood.in_engine_order
    settings = {key: getattr(search, key) for key in ("maxiter", "threads", "callback", "tick")}
    estimator = maximum_likelihood
    alone = model.state_names == ["level"] and not (k or model.sample.past)
    if alone and model.trend_specification == "local level":
        likelihood, estimator = LocalLevel(model.endog).likelihood, LocalLevel.estimator
    inner = Search(likelihood, search.fixed, **settings)
    optimum = estimator(
        likelihood.model, inner, None if start is None else np.roll(start, k), method
    )
    optimum.params, search.evaluations = np.roll(optimum.params, -k), inner.evaluations
    return optimum
