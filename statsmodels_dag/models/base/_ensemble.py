"""Estimates that allow for the error of the parameters: mixtures over results at other ones."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._errors import MAX_BYTES, check_size, collect_warnings
from ..._typing import Floats
from ...kalman import Moments
from ...noise import Infeasible, Table
from ._distribution import Mixture
from ._estimate import Estimate
from ._likelihood import OUTSIDE
from ._sample import Sample
from ._support import SPARSE, Sparse

# Pairs of opposite draws. On more rows than this, two for each parameter will do.
_PAIRS, _PLENTY = 16, 50_000


class Member(NamedTuple):
    """One of the results whose mixture is the forecast under ``params_uncertainty=True``.

    Attributes
    ----------
    results
        Of the same kind and on the same rows: at other parameters, or of a model with other
        outliers or another transform. Members that share a model share its model of the future.
    weight
        In proportion to its probability.
    spreads
        Pairs of a factor on the variances of its normal distributions, and a probability.
    """

    results: Any
    weight: float = 1.0
    spreads: Sequence[tuple[float, float]] = ((1.0, 1.0),)

    @property
    def factors(self) -> Floats:
        return np.array([factor for factor, _ in self.spreads], float)

    @property
    def weights(self) -> list[float]:
        return [self.weight * probability for _, probability in self.spreads]


def members_of(results: Any, params_uncertainty: Any) -> list[Member]:
    """What an estimate is mixed over. None stands for the results' own setting."""
    wanted = results.params_uncertainty if params_uncertainty is None else params_uncertainty
    if not isinstance(wanted, bool | np.bool_):
        raise ValueError(f"params_uncertainty is {wanted!r}. Give True or False.")
    return [m for m in results.ensemble if m.weight > 0] if wanted else [Member(results)]


def is_single(members: Sequence[Member]) -> bool:
    """Whether there is nothing to mix."""
    return len(members) == 1 and [factor for factor, _ in members[0].spreads] == [1]


def each(members: Sequence[Member], work: Callable[[Member], Any]) -> list[Any]:
    """What `work` makes of each member. Only the first may warn, as all would alike."""
    first = work(members[0])
    with collect_warnings():
        return [first, *map(work, members[1:])]


def mixed_rows(members: Sequence[Member], moments: Sequence[Moments]) -> Mixture:
    """From each member's means and variances (n,) of the `relative` rows."""
    groups: dict[Any, list[tuple[float, float, Floats, Floats]]] = {}
    for member, (mean, variance) in zip(members, moments, strict=True):
        own = groups.setdefault(member.results.model.transform, [])
        own += [(member.weight * p, factor, mean, variance) for factor, p in member.spreads]
    size = 48 * len(moments[0].mean) * sum(map(len, groups.values()))
    remedy = "Ask for fewer rows, or give params_uncertainty=False."
    check_size("The mixture", size, MAX_BYTES, "bytes", remedy)
    parts, weight = [], []
    for transform, own in groups.items():
        weights, factors, means, variances = map(np.array, zip(*own, strict=True))
        parts.append(transform.rows(means, factors[:, None] * variances))
        weight += weights.tolist()
    return Mixture.joined(parts, weight)


def rows_estimate(
    model: Any,
    members: Sequence[Member],
    moments: Sequence[Moments],
    index: Any,
    signal_only: bool = False,
    dist: Any = None,
    names: Sequence[str] | None = None,
) -> Estimate:
    """Rows in the units of the data, from each member's means (n, k) and covariances (n, k, k)."""
    names = names or model.sample.endog_names
    if is_single(members) and model.is_gaussian and members[0].results.model.is_gaussian:
        return Estimate.of_rows(*moments[0], index, names, dist)
    margins = [Moments(mean.ravel(), cov.diagonal(0, 1, 2).ravel()) for mean, cov in moments]
    rows = mixed_rows(members, margins)
    if model.support in SPARSE:
        whole = model.support == "counts" and not signal_only
        estimate = Estimate.of(Sparse.of_rows(rows, whole), index, names)
    else:
        cov = _mixed_covariances(members, moments) if len(names) > 1 else None
        estimate = Estimate.of(rows, index, names, dist, cov)
    warn_of_infinite(members, rows.mean, index)
    return estimate


def warn_of_infinite(members: Sequence[Member], mean: Floats, index: Any) -> None:
    """Of the members' transforms, that with the lowest power is the cause."""
    if transforms := [own for member in members if (own := member.results.model.transform)]:
        min(transforms, key=lambda own: own.power).warn_of_infinite(mean, index)


def _mixed_covariances(members: Sequence[Member], moments: Sequence[Moments]) -> Floats:
    total = sum(sum(member.weights) for member in members)
    mean = sum(sum(m.weights) * own.mean for m, own in zip(members, moments, strict=True)) / total
    out = np.zeros_like(moments[0].variance)
    for member, own in zip(members, moments, strict=True):
        apart = np.nan_to_num(own.mean - mean)
        out += member.factors @ member.weights * own.variance
        out += sum(member.weights) * apart[:, :, None] * apart[:, None]
    return out / total


def continued_members(members: Sequence[Member], sample: Sample) -> list[Member]:
    """These members on the rows of `sample`, which follow theirs, as `extend` would give them."""
    models: dict[int, Any] = {}
    later = []
    for member in members:
        results, model = member.results, member.results.model
        history = model.sample.remembered(results.param_values)
        own = model.sample.next(sample.data, results._past(True), grid=sample.grid, **history)
        if (key := id(model.state_space)) not in models:
            models[key] = model.on_sample(own)
        later.append(member._replace(results=results.of_model(models[key].twin(own))))
    return later


def asymptotic_ensemble(results: Any, cov: Floats) -> list[Member]:
    """Results at fixed draws from the estimates' normal distribution, of covariance `cov`.

    Parameters without a standard error stay as they are. After `extend`, each draw filters all the
    earlier rows again.
    """
    model, params, sample = results.model, results.param_values, results.model.sample
    moved = np.flatnonzero(np.diag(cov) > 0)
    if not len(moved):
        return [Member(results)]
    spread = np.sqrt(np.diag(cov)[moved])
    values, vectors = np.linalg.eigh(cov[np.ix_(moved, moved)] / np.outer(spread, spread))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    steps = np.zeros((len(draws := _normal_draws(len(moved), sample.stop_row)), len(params)))
    steps[:, moved] = draws @ root * spread
    whole = sample.reaching_back(0, params)
    if earlier := sample.first_row - whole.first_row:
        model = model.on_sample(whole.with_rows(whole.data[:earlier]))
    table = model.likelihood.table()
    members = [_member(model, params, _inside(table, params, step)) for step in steps]
    return continued_members(members, sample) if earlier else members


def _normal_draws(k: int, rows: int) -> Floats:
    """A Latin hypercube (draws, k) of opposite pairs, with mean zero and the unit covariance."""
    pairs = max(_PAIRS * (rows <= _PLENTY), min(2 * k, k + _PAIRS))
    sizes = special.ndtri(0.5 + (np.arange(pairs) + 0.5) / pairs / 2)
    rng = np.random.RandomState(0)  # Its stream is the same in every version of NumPy.
    half = np.array([rng.permutation(sizes) * rng.choice([-1, 1], pairs) for _ in range(k)]).T
    left, _, right = np.linalg.svd(half, full_matrices=False)
    half = np.sqrt(pairs) * left @ right
    return np.vstack([half, -half])


def _inside(table: Table, params: Floats, step: Floats) -> Floats:
    """`step`, slowed down in each parameter or AR polynomial beyond half way to a boundary."""

    def allowed(length: float, at: slice) -> bool:
        tried = params.copy()
        tried[at] += length * step[at]
        try:
            table.check(tried)
        except Infeasible:
            return False
        return True

    if allowed(2, slice(None)):
        return step
    singles = [slice(i, i + 1) for i, p in enumerate(table.parameters) if p.kind != "ar"]
    step = step.copy()
    for at in (at for at in [*table.ar, *singles] if not allowed(2, at)):
        low, high = -30.0, 1.0  # The boundary's distance in steps, as a power of two.
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (middle, high) if allowed(2**middle, at) else (low, middle)
        step[at] *= 2**low * (0.5 + 0.48 * np.tanh((2**-low - 0.5) / 0.48))
    return step


def _member(model: Any, params: Floats, step: Floats) -> Member:
    """At the first of the step, its half, its quarter and so on that has a likelihood."""
    for share in 0.5 ** np.arange(8):
        results = model.results_class(model, params + share * step, "none")
        with suppress(*OUTSIDE), np.errstate(all="ignore"):
            model.likelihood.table().check(results.param_values)
            if np.isfinite(results.llf):
                return Member(results)
    return Member(model.results_class(model, params, "none"))
