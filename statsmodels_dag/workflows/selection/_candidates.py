"""The models that a selection compares, and their names."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._errors import check_size
from ...intervals import Scale
from ...models.base import Optimum, Search, check_names
from ...models.dag import DAGModel
from ..arguments import checked_fixed, checked_model, held_by, share_fixed

MAX_CANDIDATES = 1_000
# Each option of `select`, and the argument of Scale that it varies.
_FIELDS = {"orders": "order", "lengths": "every", "pads": "pad", "weights": "weights"}


@dataclass
class CandidateFit:
    """One row of the table. `failure` says why it has no fit."""

    name: str
    model: Any
    fixed: dict[str, float]
    # False for a model that the selection added by leaving scales out.
    asked: bool = True
    failure: str = ""
    search: Search | None = None
    optimum: Optimum | None = None

    def fail(self, error: Exception) -> None:
        self.failure, self.optimum = f"{type(error).__name__}: {error}", None


def _orders(given: Any) -> list[Any]:
    """A list of orders as it is, or every combination of a grid such as (range(3), 1, [0, 1])."""
    parts = list(given) if np.iterable(given) else [given]
    if len(parts) != 3 or all(np.shape(p) == (3,) and not isinstance(p, range) for p in parts):
        return parts
    return list(itertools.product(*(part if np.iterable(part) else [part] for part in parts)))


def _values(given: Any) -> list[Any]:
    """The values to try. A string, an array of bounds and a matrix of weights are one value."""
    several = np.iterable(given) and not isinstance(given, str) and getattr(given, "ndim", 1) == 1
    return list(given) if several else [given]


def _versions(scale: Scale, finest: bool, options: Mapping[str, Mapping[str, Any]]) -> list[Scale]:
    """The scale with every combination of the values to be tried."""
    axes = {}
    for option, field in _FIELDS.items():
        if scale.name not in options[option]:
            continue
        if finest and option != "orders":
            raise ValueError(
                f"{option} names the finest scale, {scale.name!r}. Its intervals define the "
                "observations, and likelihoods of different observations cannot be ranked. Vary "
                "the coarser scales only."
            )
        given = options[option][scale.name]
        axes[field] = _orders(given) if option == "orders" else _values(given)
        if not axes[field]:
            raise ValueError(f"{option}[{scale.name!r}] is empty. Give at least one value.")
    _check_count(math.prod(map(len, axes.values())))
    combinations = itertools.product(*axes.values())
    return list(
        dict.fromkeys(scale.replace(**dict(zip(axes, c, strict=True))) for c in combinations)
    )


def _check_count(count: int) -> None:
    remedy = "Search one scale at a time, or set drop=False."
    check_size("The selection", count, MAX_CANDIDATES, "candidates", remedy)


def _droppable(drop: Any, names: list[str]) -> list[str]:
    if isinstance(drop, bool | np.bool_):
        return names[:-1] if drop else []
    chosen = [drop] if isinstance(drop, str) or not np.iterable(drop) else list(drop)
    if not set(chosen) <= set(names[:-1]):
        raise ValueError(f"drop is {drop!r}. Give True, False, or some of {names[:-1]}.")
    return chosen


def _arrangements(model: DAGModel, options: Mapping[str, Any], drop: Any) -> Iterator[list[Scale]]:
    names = [scale.name for scale in model.scales]
    for option, given in options.items():
        if not isinstance(given, Mapping) or not set(given) <= set(names):
            raise ValueError(
                f"{option} is {given!r}. Give a dict from some of the scales {names} to the values "
                "to try."
            )
    optional = _droppable(drop, names)
    versions = [_versions(scale, scale.name == names[-1], options) for scale in model.scales]
    axes = [[*own, *[None] * (own[0].name in optional)] for own in versions]
    _check_count(math.prod(map(len, axes)))
    for chosen in itertools.product(*axes):
        yield [scale for scale in chosen if scale is not None]
    if len(optional) < len(names) - 1:
        yield from ([scale] for scale in versions[-1])


def _describer(arrangements: Sequence[Sequence[Scale]]) -> Callable[[Sequence[Scale]], str]:
    """Names such as "day(1,0,1) pad=1h + fine(3,1,2)", which show only what varies."""

    def settings(scale: Scale) -> dict[str, str]:
        values = {key: getattr(scale, key) for key in ("every", "pad", "weights")}
        return {key: "array" if np.ndim(x) else str(x) for key, x in values.items()}

    seen: dict[tuple[str, str], set[str]] = {}
    for scale in itertools.chain(*arrangements):
        for key, text in settings(scale).items():
            seen.setdefault((scale.name, key), set()).add(text)

    def one(scale: Scale) -> str:
        orders = "".join(str(o).replace(" ", "") for o in (scale.order, scale.seasonal_order) if o)
        varied = [f" {k}={x}" for k, x in settings(scale).items() if len(seen[scale.name, k]) > 1]
        noise = f"({scale.noise!r})" if scale.noise else orders * (scale.noise is None)
        shape = {False: "", True: " profile"}.get(scale.profile, f" {scale.profile!r}")
        return scale.name + noise + shape + "".join(varied)

    return lambda scales: " + ".join(map(one, scales))


def _built(name: str, model: DAGModel, scales: Sequence[Scale], asked: bool) -> CandidateFit:
    candidate = CandidateFit(name, None, {}, asked)
    try:
        candidate.model = model.with_scales(scales)
    except Exception as error:
        candidate.fail(error)
    return candidate


def _with_distinct_names(candidates: list[CandidateFit]) -> list[CandidateFit]:
    taken = set()
    for candidate in candidates:
        name, copies = candidate.name, itertools.count(2)
        while candidate.name in taken:
            candidate.name = f"{name} #{next(copies)}"
        taken.add(candidate.name)
    return candidates


def variations(
    model: DAGModel, options: Mapping[str, Any], drop: Any, fixed: Mapping[str, float] | None
) -> list[CandidateFit]:
    """Every combination of the options, with and without each scale that may be dropped."""
    arrangements = list(_arrangements(model, options, drop))
    describe = _describer(arrangements)
    found = [_built(describe(s), model, s, len(s) == len(model.scales)) for s in arrangements]
    fixed = {**model.fixed_params, **checked_fixed(fixed)}
    shares = share_fixed(fixed, [model, *(candidate.model for candidate in found)])[1:]
    for candidate, share in zip(found, shares, strict=True):
        candidate.fixed = share
    return _with_distinct_names(found)


def _is_finest_of(single: CandidateFit, whole: CandidateFit) -> bool:
    """Whether `single` is `whole` without its coarser scales."""
    a, b = single.model, whole.model
    if not isinstance(a, DAGModel) or single.fixed != held_by(a, whole.fixed):
        return False
    inputs, others = a.sample.data.inputs, b.sample.data.inputs
    return (
        a.specification() == {**b.specification(), "scales": b.scales[-1:]}
        and inputs.keys() == others.keys()
        and all(np.array_equal(inputs[key], others[key], equal_nan=True) for key in inputs)
    )


def _titles(models: Sequence[Any]) -> list[str]:
    describe = _describer([model.scales for model in models if isinstance(model, DAGModel)])
    regressors_vary = len({tuple(model.regression_names) for model in models}) > 1
    titles = []
    for model in models:
        parts = model.title_lines()
        if isinstance(model, DAGModel):
            parts = [describe(model.scales), *parts[len(model.scales) :]]
        titles.append(" + ".join([*parts, *model.regression_names * regressors_vary]))
    return titles


def _entry(entry: Any) -> tuple[Any, dict[str, float]]:
    """A model, and the values that the caller holds in it alone."""
    model, own = entry if isinstance(entry, tuple) and len(entry) == 2 else (entry, None)
    check_names(own := checked_fixed(own), checked_model(model, "select").param_names)
    return model, own


def listed(given: Any, fixed: Any) -> list[CandidateFit]:
    """The caller's own candidates, and the finest scale alone of each that has more."""
    named = isinstance(given, Mapping)
    entries = [_entry(entry) for entry in (given.values() if named else given)]
    if not entries:
        raise ValueError("select was given no candidates. Give at least one model.")
    _check_count(len(entries))
    shares = share_fixed(fixed, [model for model, _ in entries])
    names = list(given) if named else [""] * len(entries)
    # Copies, because one model may stand for several candidates.
    found = [
        CandidateFit(name, model.on_sample(model.sample), {**share, **own})
        for name, (model, own), share in zip(names, entries, shares, strict=True)
    ]
    owns = [own for _, own in entries]
    for whole, own in zip(list(found), list(owns), strict=True):
        if isinstance(whole.model, DAGModel) and not any(_is_finest_of(c, whole) for c in found):
            name = f"{whole.name}, finest alone" if named else "finest alone"
            found.append(single := _built(name, whole.model, whole.model.scales[-1:], False))
            single.fixed = held_by(single.model, whole.fixed) if single.model else {}
            owns.append({key: own[key] for key in own if key in single.fixed})
    if not named:
        built = [(c, own) for c, own in zip(found, owns, strict=True) if c.model]
        for (c, own), title in zip(built, _titles([c.model for c, _ in built]), strict=True):
            c.name = title + "".join(f", {key}={value:g}" for key, value in own.items())
    return _with_distinct_names(found)
