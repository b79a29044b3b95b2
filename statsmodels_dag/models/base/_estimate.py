"""What predictions, scales and averages return, and the mixtures over parameters behind it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats
from statsmodels.tsa.base.prediction import PredictionResults

from ..._errors import (
    MAX_BYTES,
    EstimabilityWarning,
    check_options,
    check_size,
    checked_alpha,
    collect_warnings,
    warn,
)
from ..._pickling import by_document
from ..._quantiles import listed, probabilities, tabled
from ..._typing import Floats
from ...kalman import Moments
from ...noise import Infeasible, Table
from ._distribution import SPARSE, Mixture, Sparse
from ._likelihood import OUTSIDE
from ._sample import Sample


@by_document
class Estimate(PredictionResults):
    """Estimates with `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

    They also have `quantile`, `cdf` and `logpdf`. Where the distribution is not normal,
    `predicted_mean` is still its mean and `se_mean` its standard deviation, and the intervals are
    between its quantiles. Where the data do not determine a value, its mean is NaN, its standard
    error is infinite and its interval is the whole range.
    """

    # The fields of a distribution that is not normal. As plain arrays, they outlast any class.
    _fields: dict[str, Any] | None = None

    def __init__(
        self,
        mean: Floats,
        variance: Floats,
        index: pd.Index | None,
        names: Sequence[str],
        dist: Any = None,
    ) -> None:
        """`mean` is (n,) or (n, k), and `variance` (n,) or (n, k, k). No index, no labels."""
        super().__init__(np.array(mean), np.array(variance), row_labels=index)
        self._names, self.dist = list(names), dist or stats.norm

    @classmethod
    def of_rows(
        cls,
        mean: Floats,
        variance: Floats,
        index: pd.Index | None,
        names: Sequence[str],
        dist: Any = None,
    ) -> "Estimate":
        """The same, where a single variable may come as (n, 1) and (n, 1, 1)."""
        if mean.ndim == 2 and len(names) == 1:
            mean, variance = mean[:, 0], variance[:, 0, 0]
        return cls(mean, variance, index, names, dist)

    @classmethod
    def of(
        cls,
        distribution: Mixture | Sparse,
        index: pd.Index | None,
        names: Sequence[str],
        dist: Any = None,
        cov: Floats | None = None,
    ) -> "Estimate":
        """Several variables lie row by row in the `distribution`, and have `cov` (n, k, k)."""
        variance = distribution.variance if cov is None else cov
        estimate = cls(distribution.mean.reshape(variance.shape[:2]), variance, index, names, dist)
        if not distribution.is_normal:
            estimate._fields = {f.name: getattr(distribution, f.name) for f in fields(distribution)}
            estimate._distribution = distribution
        return estimate

    @cached_property
    def _distribution(self) -> Mixture | Sparse:
        if self._fields:
            return (Mixture if "weight" in self._fields else Sparse)(**self._fields)
        means, variances = self._predicted_mean.reshape(1, -1), self.variances.reshape(1, -1)
        if "_rest" not in (old := vars(self)):
            return Mixture.normal(means, variances)
        # Release 0.2.0 pickled an estimate under boxcox with these attributes.
        skewness = np.nan if old["_skewness"] is None else old["_skewness"]
        rest = Mixture.of(means - old["_known"], variances, old["_rest"], old["_unit"], skewness)
        return Mixture.joined([rest], [1], old["_known"])

    def _wrap_pandas(self, value: Any, name: str | None = None, columns: Any = None) -> Any:
        return super()._wrap_pandas(value, name, self._names if columns is None else columns)

    @property
    def names(self) -> list[str]:
        """Those of the variables."""
        return self._names

    @property
    def variances(self) -> Floats:
        """Those of the single values, as an array."""
        variance = self._var_pred_mean
        return variance if variance.ndim == 1 else np.einsum("tii->ti", variance)

    @property
    def se_mean(self) -> Any:
        return self._wrap_pandas(np.sqrt(self.variances), "mean_se")

    def conf_int(self, alpha: float = 0.05, **kwargs: Any) -> Any:
        """Lower and upper ends of the intervals that cover with probability 1 - alpha.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        DataFrame or ndarray
            The lower ends of all variables, and then the upper ones.

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast().conf_int(alpha=0.2).round(2)
        array([[3.18, 7.32]])
        """
        check_options("conf_int", kwargs, {"method"})
        names = [f"{end} {name}" for end in ("lower", "upper") for name in self._names]
        return self._wrap_pandas(np.hstack(tuple(self._ends(alpha))), columns=names)

    def _ends(self, alpha: float) -> Floats:
        """(2, n, k)."""
        # One less a tiny alpha would round to one.
        q = np.array([checked_alpha(alpha) / 2, min(1 - alpha / 2, 1 - 2**-53)])
        return self._distribution.quantile(q, self.dist).reshape(2, -1, len(self._names))

    def quantile(self, q: Any) -> Any:
        """The value that each estimate stays at or below with probability `q`.

        Parameters
        ----------
        q : float or list of float
            Between 0 and 1.

        Returns
        -------
        Series, DataFrame or ndarray
            Shaped like `predicted_mean` for one number. A list gives a column for each entry,
            under the name of each variable if there are several.

        Examples
        --------
        >>> res = dag.LocalLevel(pd.Series([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])).smooth([1.0, 1.0])
        >>> res.get_forecast(2).quantile([0.1, 0.9]).round(2)
        q   0.1   0.9
        6  3.18  7.32
        7  2.81  7.69
        """
        found = self._distribution.quantile(probabilities(q), self.dist)
        return tabled(found, q, self._row_labels, self._names, "q")

    def cdf(self, value: Any) -> Any:
        """The probability that each estimate is `value` or less.

        Parameters
        ----------
        value : float, list of float, Series, DataFrame or ndarray
            A list gives a column for each entry. A Series, a DataFrame, or an array in the shape
            of `predicted_mean` gives each estimate a value of its own, as in `logpdf`.

        Returns
        -------
        Series, DataFrame or ndarray
            NaN where a value is missing, or an estimate is not determined.

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast(2).cdf(7).round(2)
        array([0.86, 0.82])
        """
        shape = self._predicted_mean.shape
        if isinstance(value, pd.Series | pd.DataFrame) or getattr(value, "shape", None) == shape:
            found = self._distribution.cdf(self._matched(value).reshape(1, -1), self.dist)
            return self._wrap_pandas(found.reshape(shape), "cdf")
        found = self._distribution.cdf(listed(value, "value")[:, None], self.dist)
        return tabled(found, value, self._row_labels, self._names, "value")

    def logpdf(self, values: Any) -> Any:
        """The log density of each estimate's own distribution at a value.

        Parameters
        ----------
        values : float or array_like
            In the order and the shape of `predicted_mean`. A Series or DataFrame is matched by
            its labels.

        Returns
        -------
        Series, DataFrame or ndarray
            NaN where a value is missing, or an estimate is exact or not determined. A count,
            and a zero that has a probability, get the logarithm of that.

        Examples
        --------
        >>> import statsmodels_dag as dag
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast(2).logpdf([5.0, 9.0]).shape
        (2,)
        """
        density = self._distribution.logpdf(self._matched(values).ravel(), self.dist)
        density = density.reshape(self._predicted_mean.shape)
        known = (self.variances > 0) & ~np.isnan(self._predicted_mean)
        return self._wrap_pandas(np.where(known, density, np.nan), "logpdf")

    def _matched(self, values: Any) -> Floats:
        """The caller's values, one for each estimate."""
        shape, labels = self._predicted_mean.shape, self._row_labels
        labelled = isinstance(values, pd.Series | pd.DataFrame) and labels is not None
        if labelled and not values.index.equals(labels):
            if not labels.isin(values.index).any():
                raise ValueError(
                    f"The values have none of the estimates' labels, which start at {labels[0]}. "
                    "Give values with those labels, or an array."
                )
            values = values.reindex(labels)
        if isinstance(values, pd.DataFrame) and {*self._names} <= {*values}:
            values = values[self._names if len(shape) > 1 else self._names[0]]
        given = np.asarray(values, float)
        if given.ndim and given.shape != shape:
            raise ValueError(f"The values have shape {given.shape}. Give {shape}, or one number.")
        return np.broadcast_to(given, shape)

    def summary_frame(self, endog: int | str = 0, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, standard error and interval of one variable, by position or name.

        Parameters
        ----------
        endog : int or str
        alpha : float
            The intervals cover with probability 1 - alpha.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast().summary_frame().round(2)
        y  mean  mean_se  mean_ci_lower  mean_ci_upper
        0  5.25     1.62           2.08           8.42
        """
        if endog not in (*self._names, *range(-len(self._names), len(self._names))):
            raise ValueError(
                f"There is no variable {endog!r}. Give a position or one of {self._names}, and "
                "give the level by keyword, as in alpha=0.1."
            )
        k, i = len(self._names), self._names.index(endog) if isinstance(endog, str) else endog
        parts = [self._predicted_mean, np.sqrt(self.variances), *self._ends(alpha)]
        table = np.column_stack([part.reshape(-1, k)[:, i] for part in parts])
        columns = pd.Index(
            ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"], name=self._names[i]
        )
        return pd.DataFrame(table, self._row_labels, columns)

    def __repr__(self) -> str:
        return "\n".join(repr(self.summary_frame(i)) for i in range(len(self._names)))

    def warned(self, what: str, skip: int = 0) -> "Estimate":
        """Warn if any value after the first `skip` is not determined."""
        unknown: Any = np.isinf(self.variances) & np.isnan(self._predicted_mean)
        unknown = unknown.reshape(-1, len(self._names)).any(axis=1)
        if len(rows := skip + np.flatnonzero(unknown[skip:])):
            first = rows[0] if self._row_labels is None else self._row_labels[rows[0]]
            warn(
                f"The data do not determine {len(rows)} of the {what}, the first at {first}: they "
                "depend on a diffuse starting value that no observation reaches. They are NaN, "
                "with an infinite standard error.",
                EstimabilityWarning,
            )
        return self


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
    remedy = "Ask for fewer periods, or give params_uncertainty=False."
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
