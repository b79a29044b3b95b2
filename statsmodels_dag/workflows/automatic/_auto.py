"""One call from a regular series to a fitted model."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..._blas import one_thread
from ..._errors import DataWarning, warn
from ..._typing import Floats
from ...intervals import Clock, Scale, takes_dates
from ...models.components import Cycle, Outliers, Trend, checked_outliers
from ...models.dag import (
    Adaptation,
    DAGModel,
    DAGResults,
    Events,
    Limits,
    Reading,
    optimum_at,
    runs_as_outliers,
    weight_of,
    with_events,
)
from ._choice import Candidate, choose
from ._drivers import holidays_for, special_rows, with_drivers
from ._periods import Fit, with_periods
from ._reading import ROWS, candidate_scales, is_auto, read, turn_of
from ._transform import first_power
from ._zeros import FEWEST, is_sparse, outages


@one_thread
@takes_dates
def auto(
    endog: Any,
    exog: Any = None,
    *,
    clock: Clock | None = None,
    periods: float | Sequence[float] | None = None,
    seasonal: Any = "auto",
    boxcox: Any = "auto",
    holidays: Any = None,
    outliers: Any = None,
) -> DAGResults:
    """Choose a model for a regular series, and fit it.

    Every series gets a `Trend`, autoregressive noise and white noise, and those seasonal profiles
    that it shows, or else any clear `Cycle`. Outliers lose their weight, and lasting shifts of the
    level are named. The choice depends on the index and the data alone, and not on their unit,
    except that whole numbers may be taken for counts. ``summary()`` says what it was, and
    ``repr(results.model)`` shows the options that rebuild it. Prediction intervals allow for the
    error of the estimates.

    Parameters
    ----------
    endog : Series or array_like
        Observations from a minute to a year apart. NaN and gaps in the index are missing values.
    exog : array_like, optional
        Exogenous regressors, one row per observation or per longer period, such as a day.
        Forecasts then need theirs. Each gets an `Effect`, as far as the data support one. Text
        and categories are events by name.
    clock : Clock, optional
        The opening hours. Observations that keep to the same hours and days get one anyway.
    periods : float or sequence of float, optional
        The lengths of the seasons in observations, such as ``(24, 168)``, in place of those that
        the dates give or the data show.
    seasonal : "auto", bool or sequence of str
        Keep exactly these of "day", "week" and "year". False keeps none, and True all that the
        data cover often enough.
    boxcox : "auto", float or None
        The power of the transform: 0 is the logarithm, and None is no transform.
    holidays : optional
        A code such as "US" or "AU-VIC", or any other calendar that `Holidays` takes. Forecasts
        need no further input.
    outliers : sequence or dict, optional
        The labels of known outliers, as for `DAGModel`, beside those that are found.

    Returns
    -------
    DAGResults

    Raises
    ------
    ValueError
        If the observations are too few, constant or unevenly spaced.

    See Also
    --------
    DAGModel, forecast_many, backtest

    Examples
    --------
    >>> from statsmodels.datasets import co2
    >>> res = dag.auto(co2.load_pandas().data["co2"])
    >>> [scale.name for scale in res.model.scales]
    ['year', 'row']
    >>> round(res.get_average("Y").predicted_mean["2001-01-01"])
    371
    """
    plain, given = read(endog, exog, clock), checked_outliers(outliers) or {}
    values = np.where(
        Outliers.of(given, plain.sample).weights(plain.sample), np.nan, plain.endog[:, 0]
    )
    if np.count_nonzero(~np.isnan(values)) < FEWEST or np.nanmin(values) == np.nanmax(values):
        raise ValueError(
            f"Apart from its outliers, endog is constant or has fewer than {FEWEST} values. Name "
            "fewer outliers, or give more data."
        )
    calendar = holidays_for(plain, holidays)
    special = special_rows(plain, calendar)
    closed = outages(np.where(special, np.nan, values))
    values[closed] = np.nan
    known = {**runs_as_outliers(plain.sample.grid, np.flatnonzero(closed), 1.0), **given}
    weighed = given if isinstance(outliers, Mapping) or hasattr(outliers, "to_dict") else {}
    usual = np.where(special & (values == 0), np.nan, values)

    def fit(scales: tuple[Scale, ...], cycles: tuple[Cycle, ...] = ()) -> Fit:
        support, power = _support_and_power(plain, scales, values, usual, boxcox)
        components = Trend(), *cycles, *calendar, *plain.components
        start = Candidate(plain, scales, power, components, known, support)
        candidate, reading, limits = choose(
            with_drivers(start, special),
            judging=not start.is_sparse,
            powers=is_auto(boxcox) and not start.is_sparse,
            seasons=is_auto(seasonal),
        )
        return Fit(_results(candidate, reading, limits, weighed), reading.absurd)

    first = fit(candidate_scales(plain, values, periods, seasonal))
    results, absurd = with_periods(first, fit) if is_auto(seasonal) and periods is None else first
    if absurd:
        warn(absurd, DataWarning)
    return results


def _support_and_power(
    plain: DAGModel, scales: tuple[Scale, ...], values: Floats, usual: Floats, boxcox: Any
) -> tuple[str | None, Any]:
    """The values' range and a first transform. `usual` lacks the zeros of special days."""
    lowest = np.nanmin(values)
    support = "nonnegative" if lowest >= 0 else None
    if sparse := lowest == 0 and is_sparse(usual, plain.with_scales([*scales, ROWS]).cycles):
        support = "intermittent" if np.nansum(values % 1) else "counts"
    if is_auto(boxcox):
        return support, None if sparse else first_power(values, turn_of(plain, scales))
    # Under such a power the model refuses the zeros.
    return None if lowest == 0 and isinstance(boxcox, Real) and boxcox <= 0 else support, boxcox


def _results(
    candidate: Candidate, reading: Reading, limits: Limits | None, weighed: Mapping[Any, float]
) -> DAGResults:
    """The estimates do not depend on the weights of events, so those can be set last."""
    model, known = candidate.model, dict(candidate.known)
    middle = np.nanmedian(model.state_space.recipe.outliers.left_out(model.centred, model.sample))
    for key, (rows, _) in Outliers.of(known, model.sample).named.items():
        away = np.nansum((model.centred[rows.start : rows.stop] - middle) ** 2)
        known[key] = weighed.get(key, max(weight_of(30 * away, candidate.variance), 100.0))
    events = Events(known).joined(reading.events)
    model = with_events(model, events)
    if factors := candidate.daily_variance:
        model = model.on_sample(model.sample, daily_variance=factors)
    optimum = optimum_at(model, candidate.search, candidate.mode)
    with model.fix_params(candidate.search.fixed):
        results = model.smooth(optimum.params, includes_fixed=True)
    results.record(optimum, candidate.search, "bfgs")
    other = reading.other and Events(known).joined(reading.other)
    adaptation = Adaptation(None, None, (), limits, known, other, reading.chance)
    results.adaptation = adaptation.fitted(results, candidate.posterior, candidate.mode)
    results.params_uncertainty = True
    return results
