"""Starting one candidate from the fits of the others."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._typing import Floats
from ...models.base import Optimum, Search
from ...models.dag import DAGModel, EstimatedWeights

# Two models at one and the same point differ in log-likelihood by no more than this share of it.
_ROUNDING = 1e-13
_NEIGHBOURS = 2
_LOCAL_LEVEL = {"sigma2.level": "sigma2", "sigma2.irregular": "obs.sigma2"}


class FittedModel(NamedTuple):
    model: Any
    optimum: Optimum


def _scales(model: Any) -> tuple[Any, ...]:
    return model.scales if isinstance(model, DAGModel) else ()


def _partners(source: Any, target: Any) -> dict[str, str]:
    """For each coarser scale of `source`, that of `target` with its intervals, or its name."""
    free, partners = list(_scales(target)[:-1]), {}
    for alike in (
        lambda a, b: a.name == b.name and _same_intervals(a, b),
        _same_intervals,
        lambda a, b: a.name == b.name,
    ):
        for scale in _scales(source)[:-1]:
            match = next((other for other in free if alike(scale, other)), None)
            if match and scale.name not in partners:
                partners[scale.name] = match.name
                free.remove(match)
    return partners


def _same_intervals(a: Any, b: Any) -> bool:
    return a.margin == b.margin and np.array_equal(a.step, b.step)


def _keys(model: Any, renamed: dict[str, str] | None = None) -> list[str]:
    """Parameter names that mean the same in every model: those of the finest scale are bare."""
    scales, keys = [scale.name for scale in _scales(model)], []
    for name in model.param_names[model.k_regression :]:
        scale, _, rest = name.partition(".")
        if scale in scales[-1:]:
            name = rest
        elif scale in scales:
            name = f"{scale if renamed is None else renamed.get(scale, '')}:{rest}"
        keys.append(_LOCAL_LEVEL.get(name, name))
    return keys


def _rule_shares(source: Any, target: Any, partners: dict[str, str]) -> dict[str, float]:
    """The weights of a fixed rule in `source`, as the parameters that `target` estimates."""
    shares = {}
    for scale in _scales(source)[:-1]:
        name = partners.get(scale.name)
        if (
            name in target.state_space.recipe.shares
            and scale.name not in source.state_space.recipe.shares
        ):
            if np.diff(source.graph.weights(scale.name).indptr).max() != 2:
                continue
            rule = EstimatedWeights(source.graph, scale.name, {})
            # Later overlaps overwrite the first, which the start of the sample may have cut.
            for place, share in zip(rule.place, rule.pattern.data[rule.left], strict=True):
                shares[f"{name}:weight.{place + 1}"] = share
    return shares


def embed(fit: FittedModel, target: Any) -> tuple[Floats, Floats] | None:
    """The parameters at which `target` repeats a fit, and the same with its own noises woken.

    Whatever `target` has beyond the fitted model is switched off. A variance of zero is a
    stationary point, from which no search moves: hence the second start. None is returned if
    the fit relies on something that `target` lacks.
    """
    source, values = fit.model, fit.optimum.params
    partners, keys, k = _partners(source, target), _keys(target), source.k_regression
    by_name = dict(zip(source.param_names, values, strict=True))
    known = _rule_shares(source, target, partners) if partners else {}
    for key, p, value in zip(
        _keys(source, partners), source.likelihood.parameters[k:], values[k:], strict=True
    ):
        idle = by_name.get(p.variance) == 0 or (key[:4] == "vol." and not by_name.get("vol.psi"))
        if key in keys:
            known[key] = value
        elif value and not idle and p.kind != "share":
            return None
    exact, woken = target.start_params, target.start_params
    for j, column in enumerate(target.known_regressors.T):
        same = [np.array_equal(column, other) for other in source.known_regressors.T]
        exact[j] = woken[j] = values[:k][same].sum()
    for j, key in enumerate(keys, target.k_regression):
        kind = target.likelihood.parameters[j].kind
        if key in known:
            exact[j] = woken[j] = known[key]
        elif kind in ("variance", "ar", "ma") or key == "vol.psi":
            exact[j] = 0
        if kind == "variance" and not exact[j]:
            woken[j] = 1e-2 * target.start_params[j]
    return exact, woken


def _margin(loglike: float) -> float:
    return _ROUNDING * (abs(loglike) + 1e3)


def improve(search: Search, own: Optimum, fits: Sequence[FittedModel], thorough: bool) -> Optimum:
    """A optimum at least as high as `own`, and as every one of `fits` that the model can repeat.

    Nesting is not judged from the specifications. Each higher fit is written in this model's
    parameters, with its fixed values in place, and the likelihood there decides. If `thorough`,
    the search also starts from the best simpler fits, even though they lie lower.
    """
    model, floor, point = search.likelihood.model, own.loglike + _margin(own.loglike), None
    simpler: list[Floats] = []
    alike: list[tuple[float, Floats]] = []
    for fit in sorted(fits, key=lambda fit: -fit.optimum.loglike):
        higher = fit.optimum.loglike > floor
        wanted = thorough and len(simpler) < 2 * _NEIGHBOURS
        wanted = wanted and len(fit.optimum.params) <= len(own.params)
        if not (higher or wanted) or (starts := embed(fit, model)) is None:
            continue
        exact, woken = (search.with_fixed(start) for start in starts)
        loglike = search.loglike(exact)
        if loglike > floor:
            floor, point = loglike, exact
        elif higher and thorough and loglike > -np.inf:
            alike.append((loglike, exact))
        if wanted and loglike > -np.inf:
            simpler += [exact, woken]
    nearest = [max(alike, key=lambda pair: pair[0])[1]] if alike else []
    unique = {start.tobytes(): start for start in [point, *simpler, *nearest] if start is not None}
    if not unique or not len(search.searched):
        return own
    best, ends = own, search.explore(list(unique.values()), resize=False)
    heights = [end.loglike for end in ends]
    if ends[0].loglike > own.loglike + _margin(own.loglike):
        top = model.estimator(model, search, ends[0].params, "bfgs")
        best = max(own, top, key=lambda optimum: optimum.loglike)
    if point is not None and best.loglike < floor:
        # Rough searches count as tied within a tolerance, and tidying a result may lose a trifle.
        best = model.estimator(model, search, point, "bfgs")
        if best.loglike < floor - _margin(floor):
            loglike, _, params = search.evaluate(point, False)
            best = replace(best, params=params, loglike=loglike)
    others = sorted([*(own.maxima or [own.loglike]), *heights], reverse=True)[1:]
    best.maxima = (best.loglike, *others)
    return best
