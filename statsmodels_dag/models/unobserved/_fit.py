"""The likelihood in statsmodels' order of the parameters, and where its search starts."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats
from ...kalman import Gradient
from ...noise import Parameter, Table, partial_autocorrelations
from ..base import Likelihood, Model, Optimum, Pullback, Search, maximum_likelihood
from ..local_level import LocalLevel
from ._scoring import Height, ascend
from ._spectrum import Whittle

if TYPE_CHECKING:
    from ._model import UnobservedComponents

# Scripts name these to get past statsmodels' default. The built-in search replaces them all.
_METHODS = ("bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "newton", "basinhopping", "minimize")
# Peaks of the periodogram that are looked at as a cycle's frequency, and starts that are tried.
_PEAKS, _TRIED = 4, 3
# Predicted gains at which a search of the spectrum's likelihood ends, and one of the exact.
_ROUGH, _FINE = 1e-2, 1e-7
_ROUGH_STEPS, _EXACT_STEPS = 15, 15
_RIVAL = 3.0  # A start this far below the highest maximum may still lead higher.


class _CoefficientsFirst(Model):
    """A model with the engine's order of the parameters, in which coefficients need no search."""

    def __init__(self, model: "UnobservedComponents") -> None:
        shared = ("sample", "state_space", "nobs", "k_endog", "endog", "exog", "regressors")
        self.__dict__.update({name: getattr(model, name) for name in shared}, kept={})
        self._model = model

    @property
    def regression_names(self) -> list[str]:
        return self._model.regression_names

    def search_starts(self, search: Search) -> list[Floats]:
        return _starts(self._model, search.table, lambda x: search.loglike(search.with_fixed(x)))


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


def _starts(
    model: "UnobservedComponents", table: Table, value: Callable[[Floats], float]
) -> list[Floats]:
    """The plain one, and some for each way to share out the work. `value` ranks a cycle's."""
    names, sizes = table.names, model.sample.settled

    def changed(quiet: Sequence[str], values: Mapping[str, float] = {}) -> Floats:
        factors = [0.01 if name.removeprefix("sigma2.") in quiet else 1 for name in names]
        pairs = zip(names, table.start * factors, strict=True)
        return np.array([values.get(name, start) for name, start in pairs])

    found, trend = [table.start], ("level", "trend")
    if {"sigma2.level", "sigma2.trend"} & {*names}:
        found.append(changed(trend))
    if "sigma2.trend" in names and len({"sigma2.level", "sigma2.ar", "sigma2.cycle"} & {*names}):
        quiet = ("irregular", "level", "cycle", "ar")
        found.append(changed(quiet, {"sigma2.trend": sizes.variance}))
    if model.autoregressive:
        found += [changed(trend, {"ar.L1": 0.9}), changed((), {"ar.L1": -0.5})]
    if model.ar_order > 1:
        swinging = {"ar.L1": 1.9 * np.cos(sizes.peaks[0]), "ar.L2": -0.9025}
        found.append(changed(("ar",), swinging))
    if model.cycle:
        low, high = sizes.frequencies
        grid = [*sizes.peaks[:_PEAKS], *np.geomspace(low, high, 7)[1:-1]]
        cycles = [changed((*trend, "ar"), {"frequency.cycle": x}) for x in grid]
        found += sorted(cycles, key=value, reverse=True)[:_TRIED]
    return found


def _is_guided(model: "UnobservedComponents", search: Search) -> bool:
    """Whether the spectrum knows every parameter, and the observations are dense enough for it."""
    seen = np.flatnonzero(~np.isnan(model.centred))
    if search.fixed or search.callback or model.sample.past or len(seen) < 2 * model.k_states + 20:
        return False
    return bool(len(seen) > 0.8 * np.ptp(seen)) and (model.stochastic_cycle or not model.cycle)


def _only_variance(search: Search) -> Optimum:
    """It scales the whole model, so it is a mean square."""
    params, observed = search.table.start.copy(), search.likelihood.model.sample.k_observed
    run = search.likelihood.run(params, search.concentrated)[0]
    params[:-1], params[-1] = run.beta, params[-1] * run.squares / (observed - run.rank)
    return Optimum(params, np.nan, converged=True)


def _guided(model: "UnobservedComponents", search: Search) -> Optimum:
    """Exact scoring from each maximum of the spectrum's likelihood that may be the highest."""
    k, table, spectrum = len(model.regression_names), search.table, Whittle(model)
    ranges = {"variance": (0, np.inf), "ar": (-np.inf, np.inf)}
    pairs = zip(table.parameters[k:], table.ends.T[k:], strict=True)
    low, high = np.array([ranges.get(p.kind, own) for p, own in pairs]).T
    lags, found = slice(len(low) - model.ar_order, None), dict[bytes, Height]()

    def rough(theta: Floats) -> Height:
        value, score, information = spectrum.evaluate(theta)
        usable = value > -np.inf and partial_autocorrelations(theta[lags].tolist()) is not None
        return Height(theta, value if usable else -np.inf, score, information)

    def exact(theta: Floats) -> Height:
        if (key := theta.tobytes()) not in found:
            value, score, params = search.evaluate(np.append(np.zeros(k), theta), True)
            found[key] = Height(theta, value, score[k:], spectrum.evaluate(theta)[2], params)
        return found[key]

    ends: list[Height] = []
    for start in _starts(model, table, lambda x: rough(spectrum.resized(x[k:])).value):
        end = ascend(rough, spectrum.resized(start[k:]), (low, high), _ROUGH, _ROUGH_STEPS)[0]
        if not any(end.is_near(other) for other in ends):
            ends.append(end)
    optima, tops = list[Optimum](), list[Height]()
    for end in sorted((exact(end.x) for end in ends), key=lambda end: -end.value):
        highest = max((optimum.loglike for optimum in optima), default=-np.inf)
        if end.value > highest - _RIVAL and not any(end.is_near(top) for top in tops):
            limit = min(search.maxiter, _EXACT_STEPS)
            top, iterations, converged = ascend(exact, end.x, (low, high), _FINE, limit, True)
            optima.append(Optimum(top.params, top.value, iterations, converged))
            tops.append(top)
    if not optima:
        return maximum_likelihood(search.likelihood.model, search)
    # The spectrum misjudges the curvature where a cycle is nearly a fixed sinusoid, for one.
    for optimum in (optimum for optimum in optima if not optimum.converged):
        search.refine(optimum, _ROUGH**2, max(other.loglike for other in optima))
    best = max(optima, key=lambda optimum: optimum.loglike)
    best = best if best.converged else search.finish(best)
    best.maxima = (best.loglike, *sorted((own.loglike for own in optima), reverse=True)[1:])
    return best


def estimate(
    model: "UnobservedComponents", search: Search, start: Floats | None, method: str
) -> Optimum:
    """Maximum likelihood. It takes the arguments of `maximum_likelihood`."""
    k, method = len(model.regression_names), "bfgs" if method in _METHODS else method
    engine = model.likelihood.in_engine_order.model
    is_level = model.state_names == ["level"] and model.trend_specification == "local level"
    if is_level := is_level and not (k or model.sample.past):
        engine = LocalLevel(replace(model.sample, settled=None))
    settings = {key: getattr(search, key) for key in ("maxiter", "threads", "callback", "tick")}
    inner = Search(engine.likelihood, search.fixed, **settings)
    is_plain = start is None and method == "bfgs" and not is_level and _is_guided(model, inner)
    if is_plain and len(inner.searched) == 1:
        optimum = _only_variance(inner)
    elif is_plain:
        with np.errstate(all="ignore"):
            optimum = _guided(model, inner)
    else:
        optimum = engine.estimator(
            engine, inner, None if start is None else np.roll(start, k), method
        )
    optimum.params, search.evaluations = np.roll(optimum.params, -k), inner.evaluations
    return optimum
