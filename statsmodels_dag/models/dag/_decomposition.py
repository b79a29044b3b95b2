"""A series as the sum of its parts, in the units of the data, with standard errors.

Under a transform g, a part's column is ``g⁻¹(the parts up to it) - g⁻¹(those before it)``. A sum of
columns gets its standard error from its first derivative by each part, which makes it one more
weighted sum of states for the smoother. Without a transform those weights are 0 and 1, and exact.

Results offer `_terms(model)`, which says what each part is made of on any of their rows.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import SpecificationWarning

from ..._errors import warn
from ..._typing import Floats, Ints
from ...kalman import Matrix, Moments, Targets, lazy_if_long, stack_rows
from ..base import Estimate, lengthened, model_on, row_inputs

_CALENDAR = ("seasonal", "holidays", "dates")  # what seasonal adjustment takes out
# The users name these, so they give way to the others.
_PREFIXES = {"exog": "exog", "noise": "scale"}


class Summand(NamedTuple):
    """One part of the rows: some columns of the design times their states, plus known values.

    `kind` is "trend", "seasonal", "cycle", "holidays", "dates", "exog", "noise" or "irregular".
    `columns` holds positions and slices.
    """

    kind: str
    name: str
    columns: Sequence[Any]
    known: Floats | float = 0.0


def named_terms(terms: Sequence[Summand]) -> dict[str, Summand]:
    """A regressor or a scale whose name is taken gets a prefix, as in "exog.trend"."""
    taken = {"seasonal", *(term.name for term in terms if term.kind not in _PREFIXES)}
    named = {}
    for term in terms:
        name = term.name
        while term.kind in _PREFIXES and (name in taken or name in named):
            name = f"{_PREFIXES[term.kind]}.{name}"
        named[name] = term
    return named


class Decomposition:
    """The parts of some results' rows from `first` on, and of `steps` more.

    The first part is the trend, and the last the irregular.
    """

    def __init__(self, results: Any, steps: Any, inputs: Mapping[str, Any], first: int = 0) -> None:
        own = results.model.sample
        inputs, count = row_inputs(own, inputs), rows_ahead(own, steps)
        if not count:
            own.check_unused(inputs, range(len(own)))
        sample = lengthened(results, own.first_row, own.stop_row + count, inputs)
        self.results, self.model = results, model_on(results, sample)
        self.model.check_regressors(slice(len(own), None))
        index = own.labels(0, len(sample)) if own.labelled else pd.RangeIndex(len(sample))
        self.index, self.rows = index[first:], np.arange(first, len(sample), dtype=np.int32)
        self.terms: dict[str, Summand] = results._terms(self.model)
        self.names = list(self.terms)
        # The level that the model took from the data is added to the trend afterwards.
        self.program = replace(self.model.likelihood.program(results.param_values)[0], origin=None)
        self.owners = np.zeros(self.program.design.shape[1], int)
        for i, term in enumerate(self.terms.values()):
            for columns in term.columns:
                self.owners[columns] = i
        self.data = self.model.endog[first:, 0]
        self.observed = ~np.isnan(self.data)

    def loadings(self, weights: Floats) -> Matrix:
        """For the sum of the parts with these weights (parts, rows or 1), at each row."""
        design = self.program.design

        def gather(at: Ints, columns: slice) -> Floats:
            own = weights[:, at % weights.shape[1]].T[:, self.owners[columns]]
            return own * np.nan_to_num(design[self.rows[at] % len(design), columns])

        return lazy_if_long((len(self.index), len(self.owners)), gather)

    def _smoothed(self, sums: Sequence[Floats]) -> Moments:
        """(sums, rows), in one pass."""
        steps = np.tile(self.rows, len(sums))
        loadings = stack_rows([self.loadings(weights) for weights in sums])
        targets = Targets(steps, self.program.plan.seen, loadings)
        moments = self.results.smooth_on(self.model, self.program, targets)
        return Moments(*(x.reshape(len(sums), -1) for x in moments))

    @cached_property
    def known(self) -> Floats:
        """What each part holds beside its states, (parts, rows). NaN where an input is missing."""
        known = np.zeros((len(self.names), self.model.nobs))
        for i, term in enumerate(self.terms.values()):
            known[i] = term.known
        known[0] += self.model.offset
        design = self.program.design
        for row in np.flatnonzero(np.resize(np.isnan(design.sum(axis=1)), self.model.nobs)):
            known[self.owners[np.isnan(design[row % len(design)])], row] = np.nan
        return known[:, self.rows]

    @cached_property
    def parts(self) -> Moments:
        """(parts, rows) on the model's own scale. The irregular is only what the state holds."""
        mean, variance = self.known.copy(), np.zeros(self.known.shape)
        held = np.unique(self.owners)
        found = self._smoothed(list(np.eye(len(self.names))[held, :, None]))
        mean[held] += found.mean
        variance[held] = found.variance
        return Moments(mean, variance)

    @cached_property
    def _sums(self) -> Floats:
        """The parts up to each one, in the units of the data."""
        transform, sums = self.model.transform, self.parts.mean.cumsum(axis=0)
        whole = np.where(self.observed, self.data, transform.restored(sums[-1]))
        return np.vstack([transform.restored(sums[:-1]) if transform else sums[:-1], whole])

    @cached_property
    def values(self) -> Floats:
        """The columns, (parts, rows)."""
        if self.model.transform:
            with np.errstate(invalid="ignore"):
                return np.diff(self._sums, axis=0, prepend=0)
        # A difference of sums would lose the digits of a small part.
        return np.vstack([self.parts.mean[:-1], self._sums[-1] - self._sums[-2]])

    def _weights(self, chosen: Any) -> Floats:
        """The derivative of these columns' sum by each part, (parts, rows)."""
        transform, signs = self.model.transform, -np.diff(1.0 * chosen, append=0)
        with np.errstate(all="ignore"):
            slopes = self._sums ** (1 - transform.power) if transform else np.ones(self._sums.shape)
        slopes[-1, self.observed] = 0  # The sum of all parts is known there.
        slopes = np.nan_to_num(slopes, posinf=0.0) * signs[:, None]
        return slopes[::-1].cumsum(axis=0)[::-1]

    def estimates(self, sums: Mapping[str, Sequence[str]]) -> list[Estimate]:
        """For each entry, the sum of those columns."""
        transform, chosen = (
            self.model.transform,
            [np.isin(self.names, own) for own in sums.values()],
        )
        weights = [self._weights(own) for own in chosen]
        white = self.results.smoothing_program(self.model, self.program).obs_var_at(self.rows)
        index = self.index if self.results.model.sample.labelled else None
        smoothed, found = self._smoothed(weights), []
        for name, own, weight, held, variance in zip(sums, chosen, weights, *smoothed, strict=True):
            mean = self.values[own].sum(axis=0)
            if not transform:
                # The data may determine a sum and not its parts, as of seasons that share a
                # harmonic.
                held = held + np.where(weight, weight * self.known, 0).sum(axis=0)
                mean = np.where(np.isnan(mean), held + own[-1] * np.nan_to_num(self.data), mean)
            variance = variance + weight[-1] ** 2 * white
            variance[np.isnan(mean) & np.isfinite(variance)] = np.nan  # An input is missing.
            if transform and own[0] and own.sum() == 1:
                # The trend alone is a function of one normal value, and has exact quantiles.
                skewed = transform.rows(*(x[:1] for x in self.parts))
                found.append(Estimate.of(replace(skewed, means=mean[None]), index, [name]))
            else:
                found.append(Estimate(mean, variance, index, [name]))
        return found

    def warn_of_undetermined(self) -> None:
        open_rows = np.isinf(self.parts.variance).any(axis=0)
        unknown = np.where(open_rows, np.nan, 0), np.where(open_rows, np.inf, 0)
        if open_rows.any():
            Estimate(*unknown, self.index, ["parts"]).warned("observations' parts")


def rows_ahead(sample: Any, steps: Any) -> int:
    if isinstance(steps, bool | float) or steps is None:
        raise TypeError(f"steps is {steps!r}. Give a whole number of periods, or the last date.")
    whole = isinstance(steps, int | np.integer)
    if (count := int(steps) if whole else sample.locate(steps, "last") + 1 - len(sample)) < 0:
        raise ValueError(
            f"steps is {steps!r}. Give zero or more periods, or a date after the sample."
        )
    return count


def decomposition_of(results: Any, steps: Any, inputs: Mapping[str, Any]) -> Decomposition:
    """That of the sample alone is kept with the results."""
    if steps != 0 or type(steps) is not int or inputs:
        return Decomposition(results, steps, inputs)
    if "decomposition" not in results._cache:
        results._cache["decomposition"] = Decomposition(results, 0, {})
    return results._cache["decomposition"]


def decompose(self: Any, steps: Any = 0, **inputs: Any) -> pd.DataFrame:
    """The series as the sum of its trend, seasons, effects and noise, given all the data.

    The columns are in the units of the data, and add up to them. Ahead and at missing values, they
    add up to the median at `params`. Under a transform, each is what adding that part to the ones
    before it changes.

    Parameters
    ----------
    steps : int or label
        Go on for so many observations after the sample, or up to this date.
    **inputs
        What a forecast of those needs, such as `exog`.

    Returns
    -------
    DataFrame
        `trend`, which includes the constant and the shifts; then as far as the model has them,
        `seasonal.<name>`, `cycle`, `holidays`, `dates`, each regressor and each scale with noise of
        its own; and `irregular`.

    See Also
    --------
    get_component, get_adjusted, plot_components

    Examples
    --------
    >>> from statsmodels.datasets import co2
    >>> res = dag.auto(co2.load_pandas().data["co2"]["1990":].resample("MS").mean())
    >>> res.decompose(12).loc["2002-05-01", ["trend", "seasonal.year"]].round().tolist()
    [372.0, 3.0]
    """
    parts = decomposition_of(self, steps, inputs)
    parts.warn_of_undetermined()
    return pd.DataFrame(parts.values.T, parts.index, parts.names, copy=True)


def get_component(self: Any, name: str | Sequence[str], steps: Any = 0, **inputs: Any) -> Estimate:
    """One column of `decompose`, or the sum of several, with standard errors.

    The parameters are taken as known. So a regressor's line has no error here; see `get_effect`.

    Parameters
    ----------
    name : str or list of str
        "seasonal" stands for all seasons.
    steps, **inputs
        As for `decompose`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from statsmodels.datasets import co2
    >>> res = dag.auto(co2.load_pandas().data["co2"]["1990":].resample("MS").mean())
    >>> res.get_component("trend").conf_int().loc["1995-01-01"].round().tolist()
    [360.0, 360.0]
    """
    parts, chosen = decomposition_of(self, steps, inputs), []
    seasons = [own for own, term in parts.terms.items() if term.kind == "seasonal"]
    asked: list[Any] = [name] if isinstance(name, str) or not np.iterable(name) else list(name)
    for own in asked or [name]:
        if own == "seasonal" and seasons:
            chosen += seasons
        elif own in parts.names:
            chosen.append(own)
        else:
            offered = parts.names + ["seasonal"] * bool(seasons)
            raise KeyError(f"The model has no part {own!r}. Choose from {offered}.")
    title = " + ".join(map(str, asked))
    return parts.estimates({title: chosen})[0].warned(f"values of {title}")


def get_adjusted(self: Any) -> Estimate:
    """The seasonally adjusted series: the data less seasons, holidays and dates.

    Its standard errors are those of what was taken out. At a missing value it is the estimate of
    the other parts' sum, with their error.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from statsmodels.datasets import co2
    >>> ppm = co2.load_pandas().data["co2"]["1990":].resample("MS").mean()
    >>> adjusted = dag.auto(ppm).get_adjusted().predicted_mean
    >>> bool(adjusted.diff().std() < ppm.diff().std() / 3)
    True
    """
    parts = decomposition_of(self, 0, {})
    for scale in getattr(self.model, "scales", ()):
        if any((scale.seasonal_order or ())[:3]):
            warn(
                f"The seasonal ARIMA noise of scale {scale.name!r} is no season of its own, so it "
                "stays in the adjusted series. Use a Scale with profile=True, or auto.",
                SpecificationWarning,
            )
    kept = [name for name, term in parts.terms.items() if term.kind not in _CALENDAR]
    out = parts.values[~np.isin(parts.names, kept)].sum(axis=0)
    (rest,) = parts.estimates({"adjusted": kept})
    mean, variance = (
        np.where(np.isnan(parts.data - out), rest.predicted_mean, parts.data - out),
        rest.variances,
    )
    name = f"{self.model.sample.endog_names[0]} (adjusted)"
    return self.as_estimate(mean, variance, parts.index, name).warned("adjusted values")
