"""Where a backtest's estimates come from: a model that is fitted, or a function of the data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from ..._errors import collect_warnings
from ..._typing import Floats
from ...intervals import Scale, as_floats, as_times
from ...models.base import Model, Results, RowData, Sample, members_of, outside_support
from ...models.continuous import IrregularModel


@dataclass(frozen=True)
class OriginFit:
    """Parameters, with a model whose grid reaches over all later rows.

    Attributes
    ----------
    data, offset
        The rows of `model`'s grid to the end of the backtest, which has `offset` more before them.
    converged
        None for parameters that the caller gave.
    fitted, uncertain
        The results of the estimation, and whether forecasts allow for its error.
    known
        The rows that `fitted` are of, if a function made them.
    """

    model: Any
    data: RowData
    offset: int
    params: Floats
    converged: bool | None
    fitted: Any = None
    uncertain: bool = False
    known: range | None = None

    @cached_property
    def reach(self) -> float:
        """The first row that a transform or the support of a function's model cannot take."""
        if self.uncertain and self.fitted.adaptation:
            return np.inf  # It takes such values for outliers.
        outside = self.model.transform.outside(endog := self.data.endog)
        if self.known is not None:
            later = np.arange(len(endog))[:, None] + self.offset >= self.known.stop
            outside |= outside_support(self.model.support, endog) & later
            for member in members_of(self.fitted, self.uncertain):
                outside |= member.results.model.transform.outside(endog)
        rows = np.flatnonzero(outside.any(axis=1))
        return self.offset + rows[0] if len(rows) else np.inf

    def results(self, known: range, stop: int) -> Any:
        """Given the `known` rows alone, with a grid that reaches at least to the row `stop`."""
        start, count, stop = (max(row - self.offset, 0) for row in (known.start, known.stop, stop))
        if self.uncertain and (adaptation := self.fitted.adaptation):
            data = self.data[:count]
            sample = self.model.sample.with_rows(data[:start].hidden().then(data[start:]))
            own, adaptation = adaptation.continued(self.fitted, sample)
            results = own.results_class(own, self.params, "none")
            results.adaptation, results.params_uncertainty = adaptation, True
            return results

        @cache
        def head(model: Any) -> Any:
            if model is not self.model:
                model = _regridded(model, self.model.sample.grid)
            model, data, skipped = _without_first(model, self.data, start, stop)
            return model.on_rows(data[: count - skipped])

        own = head(self.model)
        results = own.results_class(own, own.accept(self.params), "none")
        if not self.uncertain:
            return results
        if self.known is None:
            # The ensemble follows from the standard errors.
            results.original_fit, results.cov_type = self.fitted, self.fitted.cov_type
        else:
            results.ensemble = [
                m._replace(results=m.results.of_model(head(m.results.model)))
                for m in self.fitted.ensemble
            ]
        results.params_uncertainty = True
        return results


def _regridded(model: Any, grid: Any) -> Any:
    """The model on a `grid` that reaches further than its own."""
    if isinstance(model, dag.DAGModel) and model.scales != grid.scales:
        grid = grid.with_scales(model.scales)
    return model.on_sample(replace(model.sample, grid=grid))


def _moves_freely(model: Any) -> bool:
    """Whether the specification means the same from any first row."""
    if isinstance(model, dag.DAGModel):
        units = (None, "h", "D", "W", "M", "Q", "Y")
        counted = not model.sample.grid.dated and model.outliers
        shifted = any(isinstance(component, dag.Shift) for component in model.components)
        return not (counted or shifted) and all(
            (scale.exog is None and isinstance(scale.weights, str) and scale.weights != "estimate")
            and isinstance(scale.every, str | None)
            and (scale.every in units or scale is model.scales[-1])
            for scale in model.scales
        )
    if isinstance(model, dag.ARIMA):
        timeless = {*model.regression_names} <= {"const", *model.sample.exog_names}
        return timeless and not (model.sample.data.inputs["spans"] > 1).any()
    return isinstance(model, dag.LocalLevel | IrregularModel)


def _without_first(model: Any, data: RowData, start: int, stop: int) -> tuple[Any, RowData, int]:
    """A model and its rows without the observations before `start`, and the rows left out.

    Where the specification counts rows, they stay as missing ones.
    """
    if start and _moves_freely(model):
        return _cloned(model, data[start:stop].hidden(), start), data[start:stop], start
    if start:
        data = RowData(
            np.where(np.arange(len(data))[:, None] < start, np.nan, data.endog), data.inputs
        )
    return model, data, 0


def _cloned(model: Any, data: RowData, start: int = 0) -> Any:
    """The model that a user would build of these rows, which begin at its row `start`."""
    sample, inputs = model.sample, dict(data.inputs)
    labels = sample.labels(start, start + len(data))
    if "exog" in inputs and sample.labelled:
        inputs["exog"] = pd.DataFrame(inputs["exog"], labels, sample.exog_names)
    if isinstance(model, IrregularModel) and not (sample.grid.positional and sample.grid.step == 1):
        inputs["times"] = labels
    with collect_warnings():  # Whatever there is to say of the rows has been said.
        return model.clone(sample.frame(data.endog, labels), **inputs)


class ModelFits:
    """Estimates of one model's parameters, each of which starts from the one before."""

    def __init__(self, model: Any, fixed: dict[str, float], params: Any, uncertain: bool) -> None:
        self.model, self.fixed, self.uncertain = model, fixed, uncertain
        self.given = None if params is None else _checked_params(model, params, fixed)
        self._last: dict[str, float] | None = None

    def _head(self, known: range) -> tuple[Any, int]:
        """The model of the `known` rows, and how many earlier ones it leaves out."""
        whole = self.model
        model, data, skipped = _without_first(whole, whole.sample.data, known.start, whole.nobs)
        return _unsettled(model, data, known.stop - skipped), skipped

    def __call__(self, known: range) -> OriginFit:
        whole = self.model
        if self.given is not None and self._last is None:
            params, converged, fitted = self.given, None, None
            if self.uncertain:
                head = self._head(known)[0]
                fitted = head.results_class(head, params, fixed=self.fixed)
        else:
            head, skipped = self._head(known)
            last = self._last or {}
            with head.fix_params(self.fixed):
                start = list(last.values()) if list(last) == head.param_names else None
                fitted = head.fit(start, includes_fixed=True, disp=False, warn_convergence=False)
            params, converged = fitted.param_values, fitted.mle_retvals["converged"]
            if isinstance(whole, dag.DAGModel) and not skipped:
                whole = head
        self._last = dict(zip(whole.param_names, params, strict=True))
        return OriginFit(
            whole, self.model.sample.data, 0, params, converged, fitted, self.uncertain
        )


def _checked_params(model: Any, given: Any, fixed: dict[str, float]) -> Floats:
    params = model.accept(given)
    for name, value in zip(model.param_names, params, strict=True):
        if value != (held := fixed.get(name, value)):
            raise ValueError(
                f"params gives {name} as {value:g}, and it is fixed at {held:g}. Make them agree, "
                "or leave one out."
            )
    return params


def _unsettled(model: Any, data: RowData, count: int) -> Any:
    """The model of the first rows, whose start values and units owe nothing to later ones."""
    if isinstance(model, dag.DAGModel):
        # It keeps the grid, and with that the trading days.
        return model.on_rows(data[:count], settled=None)
    # The later rows stay, as missing ones, since a specification may be tied to their number.
    return _cloned(model, data.hidden(count))


class Data:
    """The `data` and `exog` of `backtest`, in order, and a `model` that lays them out as rows."""

    def __init__(self, data: Any, exog: Any) -> None:
        self.model = _plain_model(data)
        self.labelled = isinstance(data, pd.Series | pd.DataFrame)
        self.values: Any = data if self.labelled else self.model.data.orig_endog
        self.exog = exog
        if exog is not None and not (self.labelled and isinstance(exog, pd.Series | pd.DataFrame)):
            if len(exog) != len(data):
                raise ValueError(
                    f"exog has {len(exog):,} rows and data has {len(data):,}. Give one for each."
                )
            self.exog = exog if isinstance(exog, pd.Series | pd.DataFrame) else np.asarray(exog)

    def adopt(self, fitted: Any) -> None:
        """Take the clock and the scales of a graph model, which decide what the rows are."""
        if isinstance(fitted, dag.DAGModel):
            scales = [Scale(s.name, s.every, pad=s.pad) for s in fitted.scales]
            with collect_warnings():
                self.model = dag.DAGModel(self.values, scales, clock=fitted.clock)

    def rows(self) -> Any:
        """The row of each value."""
        grid = self.model.sample.grid
        if not self.labelled or grid.positional:
            return np.arange(len(self.values))
        if isinstance(self.model, IrregularModel):
            return as_times(self.values.index).argsort(kind="stable").argsort()
        return grid.positions(self.values.index)

    def among(self, chosen: Any, hidden: Any = None) -> tuple[Any, ...]:
        """The arguments for a function: the `chosen` values, of which the `hidden` are missing."""
        values, exog = self.values[chosen], self.exog
        if hidden is not None:
            floats = as_floats(values)
            if isinstance(values, pd.Series):
                floats = pd.Series(floats, values.index, name=values.name)
            values = (
                pd.DataFrame(floats, *values.axes) if isinstance(values, pd.DataFrame) else floats
            )
            values[hidden[chosen]] = np.nan
        if exog is None:
            return (values,)
        labelled = self.labelled and isinstance(exog, pd.Series | pd.DataFrame)
        if labelled and not exog.index.equals(self.values.index):
            return values, exog  # The model looks its rows up by their labels.
        return values, exog[chosen]


def _plain_model(data: Any) -> Any:
    if isinstance(data, dict) or (isinstance(data, list) and any(hasattr(x, "loc") for x in data)):
        raise TypeError(
            "data holds several tables, and a function is backtested on one. For series on several "
            "frequencies, give the model itself, as in backtest(JointModel(data))."
        )
    if np.ndim(data) == 2 and np.shape(data)[1] > 1:
        count = np.shape(data)[1]
        return dag.SystemModel(data, dag.System(np.ones((count, 1)), 0, 1, obs_cov=np.eye(count)))
    with collect_warnings():
        try:
            return dag.LocalLevel(data)
        except ValueError as error:
            try:
                return dag.ContinuousAR(data, 1, obs_noise=True)
            except (TypeError, ValueError):
                raise error from None


class FunctionFits:
    """The results of a function that is given the known data, and chooses the model as well."""

    def __init__(
        self, name: Any, function: Callable[..., Any], data: Data, uncertain: bool | None
    ) -> None:
        self.name, self.function, self.data, self.uncertain = name, function, data, uncertain
        self._last: tuple[Any, Any] = None, None

    def fitted(self, known: range) -> Any:
        rows = self.data.rows()
        chosen = (rows >= known.start) & (rows < known.stop)
        if not np.array_equal(chosen, self._last[0]):
            results = self.function(*self.data.among(chosen))
            results = results.fit(disp=False) if isinstance(results, Model) else results
            if not isinstance(results, Results) or results.model.sample.first_row:
                raise TypeError(
                    f"{self.name!r} returned a {type(results).__name__}. Return a state space "
                    "model of this package, or the results of its fit."
                )
            self._last = chosen, results
        return self._last[1]

    def __call__(self, known: range) -> OriginFit:
        results, whole, rows = self.fitted(known), self.data.model.sample, self.data.rows()
        own, stop = results.model.sample, rows[rows < known.stop].max() + 1
        offset = int(stop - len(own))
        mine, given = own.data.endog, whole.data.endog[max(offset, 0) : stop]
        if not np.array_equal(mine, given, equal_nan=True):
            raise TypeError(
                f"{self.name!r} returned a model of other observations than it was given, so its "
                "forecasts cannot be scored on those. Fit the data as they are, and give boxcox= "
                "for a transform."
            )
        later = self._later(results.model, *self.data.among(rows >= offset, rows >= stop))
        if len(later) != len(whole) - offset:
            raise TypeError(
                f"{self.name!r} lays the data out on other time steps at this origin than at the "
                "first. Give it a clock, or the same one every time."
            )
        model = results.model.on_sample(replace(own, grid=later.grid))
        data = RowData(whole.data.endog[offset:], later.data.inputs)
        converged = (results.mle_retvals or {}).get("converged")
        uncertain = results.params_uncertainty if self.uncertain is None else self.uncertain
        return OriginFit(
            model, data, offset, results.param_values, converged, results, uncertain, known
        )

    def _later(self, model: Any, values: Any, exog: Any = None) -> Sample:
        """The sample that goes on to the end of the data, with the model's own regressors."""
        own = model.sample.data.inputs.get("exog")
        remedy = (
            f"{self.name!r} returned a model of other regressors than it was given, so their later "
            "values are not known. Make the regressors beforehand, and give them by name as exog=."
        )
        if own is not None and exog is None:
            raise TypeError(remedy)
        # Only the sample is wanted, whatever values are to come.
        bare = {"boxcox": None} if isinstance(model, dag.DAGModel) else {}
        with collect_warnings():
            if own is None:
                return model.clone(values, **bare).sample
            try:
                later = model.clone(values, model.sample.regressors_in(exog), **bare).sample
            except ValueError as error:
                raise TypeError(f"{remedy} {error}") from error
        given, seen = later.data.inputs["exog"][: len(own)], ~np.isnan(own)
        if given.shape != own.shape or not np.allclose(given[seen], own[seen], 1e-12, 0):
            raise TypeError(remedy)
        return later
