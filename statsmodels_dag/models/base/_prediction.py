"""Predictions of rows inside a sample and beyond it."""

from collections.abc import Mapping
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

from ..._errors import EstimabilityWarning, check_switch, is_called_from, warn, without
from ..._typing import Floats, Ints
from ...kalman import Filter, Moments, Targets, When, smooth_targets, state_moments
from ._estimate import Estimate, each, members_of, rows_estimate
from ._moments import loadings, relative_program
from ._options import EXTENDING
from ._protocols import Fitted
from ._sample import Sample

_STL_FORECAST = "statsmodels.tsa.forecasting.stl"


def get_prediction(
    self: Fitted,
    start: Any = None,
    end: Any = None,
    dynamic: Any = False,
    information_set: str = "predicted",
    signal_only: bool = False,
    index: Any = None,
    exog: Any = None,
    *,
    params_uncertainty: bool | None = None,
    **inputs: Any,
) -> Estimate:
    """Predictions of periods inside the sample or beyond it, with standard errors.

    Parameters
    ----------
    start, end : int or label, optional
        The first and last period. A partial date such as "1999-12-08" stands for all its periods.
    dynamic : bool, int or label
        Use no observation from this period on. An integer counts from `start`.
    information_set : {"predicted", "filtered", "smoothed"}
        Given the earlier observations, those and the present one, or all of them.
    signal_only : bool
        If True, the interval is for the signal: the series without its observation noise,
        regression included. If False, it is for a new observation.
    index : pandas.Index, optional
        Labels for the result.
    exog : array_like, optional
        For the periods beyond the sample. Other inputs that the model has go by keyword too.
    params_uncertainty : bool, optional
        Allow for the error of the estimated parameters. By default, the results' attribute of this
        name decides, which is True for `auto` and False otherwise.

    Returns
    -------
    Estimate
        With `predicted_mean`, `se_mean`, `conf_int()`, `quantile()` and `summary_frame()`.

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> res.get_prediction(1, 3, information_set="smoothed").predicted_mean.round(2)
    array([3.5 , 3.25, 4.25])
    """
    sample = self.model.sample
    check_information_set(information_set)
    inputs = row_inputs(sample, {"exog": exog, **inputs})
    rows = rows_between(sample, start, end)
    unseen = first_unseen(sample, rows.start, dynamic)
    check_switch("signal_only", signal_only)
    if index is not None and len(index) != len(rows):
        raise ValueError(f"index has {len(index)} labels for {len(rows)} periods. Give one each.")
    members = members_of(self, params_uncertainty)
    moments = each(
        members, lambda m: m.results._predicted(rows, unseen, information_set, signal_only, inputs)
    )
    if index is None and sample.labelled:
        index = sample.labels(rows.start, rows.stop)
    dist = self.error_dist() if information_set == "predicted" and not signal_only else None
    estimate = rows_estimate(self.model, members, moments, index, signal_only, dist)
    # That the first rows cannot be predicted is the normal course of a diffuse start.
    early = information_set != "smoothed" and rows.start < self.nobs
    return estimate.warned(
        "predictions", max(self.last_diffuse_row - rows.start, 0) if early else 0
    )


def get_forecast(
    self: Fitted,
    steps: Any = 1,
    signal_only: bool = False,
    *,
    params_uncertainty: bool | None = None,
    **kwargs: Any,
) -> Estimate:
    """Forecasts with standard errors, for so many periods or up to a date.

    With ``signal_only=True`` the interval is for the signal, not for a new observation.

    Parameters
    ----------
    steps : int or label
    signal_only : bool
    params_uncertainty : bool, optional
        Allow for the error of the estimated parameters. By default, the results' attribute of this
        name decides, which is True for `auto` and False otherwise.
    **kwargs
        As for `get_prediction`, such as `exog` for the periods to forecast.

    Returns
    -------
    Estimate
        With `predicted_mean`, `se_mean`, `conf_int()`, `quantile()` and `summary_frame()`.

    See Also
    --------
    get_prediction, get_average, get_total, plot_forecast

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> res.get_forecast(2).se_mean.round(2)
    array([1.62, 1.9 ])
    """
    if isinstance(steps, int | np.integer):
        if steps < 1:
            raise ValueError(f"steps is {steps}. Give a positive number of periods, or a date.")
        steps = self.nobs + steps - 1
    return self.get_prediction(
        self.nobs, steps, signal_only=signal_only, params_uncertainty=params_uncertainty, **kwargs
    )


def forecast(self: Fitted, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Any:
    """The means of `get_forecast`.

    Parameters
    ----------
    steps, signal_only, **kwargs
        As for `get_forecast`, such as `params_uncertainty`.

    Returns
    -------
    Series, DataFrame or ndarray

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> res.forecast(2).round(2)
    array([5.25, 5.25])
    """
    return self.get_forecast(steps, signal_only, **kwargs).predicted_mean


def check_information_set(given: str) -> None:
    if given not in get_args(When):
        raise ValueError(f"information_set={given!r} is unknown. Choose from {get_args(When)}.")


def rows_between(sample: Sample, start: Any, end: Any) -> range:
    first = 0 if start is None else sample.locate(start)
    stop = max(len(sample), first + 1) if end is None else sample.locate(end, "last") + 1
    if isinstance(end, str) and stop > len(sample) and is_called_from(_STL_FORECAST):
        # It adds its own seasonal part, which beyond the sample ends in a period's first row.
        stop = max(len(sample), sample.locate(end) + 1)
    if stop <= first:
        raise ValueError(f"end={end!r} is before start={start!r}. Give a later end.")
    return range(first, stop)


def first_unseen(sample: Sample, first: int, dynamic: Any) -> int | None:
    """The row from which `dynamic` hides the observations, if it does."""
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        return first if dynamic else None
    counted = isinstance(dynamic, int | np.integer)
    return max(first + int(dynamic), 0) if counted else sample.locate(dynamic)


def row_inputs(sample: Sample, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a prediction, less those of statsmodels that have no effect."""
    if keywords.get("typ") not in (None, "levels", "linear"):
        raise ValueError(f"typ={keywords['typ']!r} is unknown. Leave it out.")
    inputs = without(keywords, {*EXTENDING, "typ"})
    sample.check_keywords(inputs)
    return inputs


def predicted(
    results: Fitted,
    rows: range,
    unseen: int | None,
    when: Any,
    signal_only: bool,
    inputs: Mapping[str, Any],
) -> Moments:
    """These rows, given the observations that `when` names and that come before row `unseen`."""
    model, source, nobs = results.model, results, results.nobs
    if unseen is not None:
        source = results.of_model(model.on_rows(model.sample.data.hidden(unseen)))
    parts = []
    if rows.start < nobs:
        parts.append([x[rows.start : rows.stop] for x in source.row_moments(when, signal_only)])
    if rows.stop > nobs:
        moments = source.moments_ahead(rows.stop - nobs, signal_only, inputs)
        parts.append([x[max(rows.start - nobs, 0) :] for x in moments])
    else:
        model.sample.check_unused(inputs, rows)
    return Moments(*(np.concatenate(part) for part in zip(*parts, strict=True)))


def rows_at(sample: Sample, times: Any) -> Ints:
    """The rows of these labels, in the order given. By default, all rows of the sample.

    Unlike in `get_prediction`, an integer is a label wherever the labels are integers: these are
    times, and years are the common case. A partial date stands for all its rows.
    """
    if times is None:
        return np.arange(len(sample))
    keys = [times] if np.ndim(times) == 0 else times
    if np.ndim(keys) != 1 or not len(keys) or np.asarray(keys).dtype == bool:
        raise ValueError(
            f"times is {times!r}. Give the label of an observation or a list of them; in place of "
            "a mask, give index[mask]."
        )
    index, numbered = pd.Index(keys), sample.index.dtype.kind in "iu"
    if index.dtype.kind == "f":
        if (between := np.asarray(index) % 1 != 0).any():
            raise ValueError(
                f"The time {index[between.argmax()]} is not a row, and this model has values on "
                "its rows only. Give whole numbers, or use a continuous-time model."
            )
        index = index.astype(np.int64)
    if index.dtype.kind in "iu" and not numbered:
        return np.array([sample.locate(int(key)) for key in index])
    if index.dtype.kind in "iu" and sample.grid.positional:
        rows = np.asarray(index) - (sample.first_row if sample.labelled else 0)
    elif index.dtype.kind in "iumM" or index.dtype == sample.index.dtype:
        rows = sample.grid.positions(index, repeats=True) - sample.first_row
    else:
        ends = [(sample.locate(key), sample.locate(key, "last")) for key in index]
        return np.concatenate([np.arange(first, last + 1) for first, last in ends])
    if rows.min() < 0:
        raise KeyError(
            f"{index[rows.argmin()]} lies before the first observation, {sample.index[0]}. To "
            "reach it, put missing values before the sample."
        )
    return rows


def reaching(results: Any, rows: Ints, inputs: Mapping[str, Any]) -> Any:
    """The same results on a sample that missing rows have lengthened to hold `rows`."""
    model, beyond = results.model, int(rows.max()) + 1 - results.nobs
    if beyond <= 0:
        model.sample.check_unused(inputs, range(model.nobs))
        return results
    data = model.sample.data.then(model.sample.blank_rows(beyond, inputs))
    longer = type(results)(model.on_rows(data), results.param_values, fixed=results._fixed_params)
    longer.original_fit = results.original_fit
    return longer


def interpolated(results: Fitted, rows: Ints, mean: Floats, var: Floats) -> Estimate:
    """The labelled estimate at `rows`, from the values at every row."""
    index = results.model.sample.index
    labels = index if np.array_equal(rows, np.arange(len(index))) else index[rows]
    mean, var = mean[rows], var[rows]
    results.as_estimate(mean, var, labels).warned("interpolated values")
    if (lacking := np.isnan(mean) & np.isfinite(var)).any():
        warn(
            f"exog is not given for {lacking.sum()} of the interpolated values, the first at "
            f"{labels[lacking.argmax()]}. They are NaN, with an infinite standard error. Give exog "
            "for every period, those where endog is missing too.",
            EstimabilityWarning,
        )
    return results.as_estimate(mean, np.where(lacking, np.inf, var), labels)


def row_moments(model: Any, params: Floats, run: Filter, when: When, signal_only: bool) -> Moments:
    """Means (nobs, k_endog) and covariances of the `relative` rows, or of their signal."""
    p, shift = model.k_endog, model.regression(params)
    if p == 1 and when == "predicted" and not signal_only:
        error, variance, _ = run.innovations
        level = np.where(np.isnan(model.centred), model.offset + shift, model.relative[:, 0])
        mean = np.where(np.isinf(variance), np.nan, level - error)
        return Moments(mean[:, None], variance[:, None, None])
    program, offset = relative_program(model, run.program)
    shift = shift + offset
    if p == 1 and when == "smoothed":
        steps = np.arange(model.nobs)
        hidden = model.state_space.noise_states if signal_only else slice(0, 0)
        targets = Targets(steps, program.plan.seen, program.seen_at(steps, hidden))
        mean, variance = smooth_targets(program, run.data, targets)
        mean, cov = mean[:, None], variance[:, None, None]
    else:
        design = partial(loadings, model, run.program, signal_only=signal_only)
        mean, cov = state_moments(run, when, design, centred=program.origin is None)
    mean = mean + np.broadcast_to(shift, mean.size).reshape(-1, p)
    if not signal_only:
        cov = cov + program.obs_var_at(np.arange(mean.size)).reshape(-1, p, 1) * np.eye(p)
    return Moments(mean, cov)
