"""Checking the arguments of `ARIMA`."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import MAX_STATES, DataWarning, check_size, warn
from ..._typing import Bools, Floats, Ints
from ..base import RowData, Sample, describe_row, finer_note, index_of

_TRENDS = {None: [], "n": [], "c": [1], "t": [0, 1], "ct": [1, 1], "ctt": [1, 1, 1]}
# Rows that are this many days apart are often totals of so many shorter periods.
_COARSE = {"weeks": (7, (5, 7)), "quarters": (91, (3,)), "years": (365, (4, 12))}
# So many totals show how they are dated.
_LOOKED_AT = 8
_LAYOUT = (
    "Give endog a row for every single period, with each total in the last row of its span and "
    "NaN in the others."
)
# Options of SARIMAX: the values at which it does what `ARIMA` does, and the way to any other.
_SARIMAX: dict[str, tuple[tuple[Any, ...], str]] = {
    "use_exact_diffuse": (
        (True,),
        "Unit roots always start exactly diffuse, which is what the approximate start stands in "
        "for. Leave it out",
    ),
    "enforce_stationarity": (
        (True,),
        "The AR part is always stationary. Leave it out, and for a unit root raise d in `order` "
        "or D in `seasonal_order`",
    ),
    # Every MA part has an invertible one with the same likelihood and the same forecasts.
    "enforce_invertibility": ((True, False), "Give True or False"),
    "simple_differencing": (
        (False,),
        "Leave it out: the estimates are the same, and predictions are of the series itself. For "
        "those of the differences, give endog.diff() with d = 0",
    ),
    "measurement_error": (
        (False,),
        "For ARIMA observed with white noise, use DAGModel(endog, [Scale('row', order=order)], "
        "obs_order=(0, 0, 0))",
    ),
    "concentrate_scale": (
        (False,),
        "Leave it out: the estimates are the same, and the scale is the parameter 'sigma2'",
    ),
    "time_varying_regression": (
        (False,),
        "For coefficients that change over time, write the model as a System for SystemModel",
    ),
    "mle_regression": (
        (True,),
        "Leave it out: the coefficients are in `params`. For coefficients that are states, use "
        "SystemModel",
    ),
    "hamilton_representation": ((False,), "Leave it out: it changes the states and nothing else"),
    "trend_offset": ((1,), "Time starts at 1. Give another trend as columns of exog"),
    "validate_specification": ((True, False), "Give True or False"),
    "loglikelihood_burn": ((0, None), "Leave it out: the exact diffuse start needs no burn-in"),
    **dict.fromkeys(
        ("initialization", "initial_variance"),
        ((None,), "Leave it out: the start is exact. For another, use SystemModel"),
    ),
}


def check_sarimax_options(options: dict[str, Any], differences: int) -> None:
    """Accept those that ask for what `ARIMA` does anyway, and say what to do for the others."""
    for name, value in options.items():
        if name not in _SARIMAX:
            raise TypeError(f"ARIMA has no option {name!r}. Leave it out.")
        accepted, remedy = _SARIMAX[name]
        idle = name in ("use_exact_diffuse", "simple_differencing") and not differences
        if not idle and value not in accepted:
            raise ValueError(f"ARIMA does not take SARIMAX's {name}={value!r}. {remedy}.")


def _whole(value: Any) -> bool:
    return isinstance(value, int | np.integer | np.bool_) and bool(value >= 0)


def _counts(given: Any, name: str, letters: str) -> Any:
    """The orders as integers, or for a polynomial with gaps as the list of its lags."""
    values = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    listed = [np.ndim(v) == 1 and k in "pqPQ" for v, k in zip(values, letters, strict=False)]
    whole = all(
        all(map(_whole, v)) if is_list else _whole(v)
        for v, is_list in zip(values, listed, strict=False)
    )
    if len(values) != len(letters) or not whole:
        raise ValueError(
            f"{name} is {given!r}. Give ({', '.join(letters)}) as whole numbers, zero or more. To "
            f"leave out a lag, give {letters[0]} or {letters[2]} as a list of lags, such as [1, 3]."
        )
    return tuple(_lags(v, name) if np.ndim(v) else int(v) for v in values)


def _lags(given: Any, name: str) -> int | list[int]:
    """As in SARIMAX, zeros and ones are a flag for each lag."""
    lags = [int(value) for value in given]
    if set(lags) <= {0, 1}:
        lags = [lag for lag, flag in enumerate(lags, 1) if flag]
    elif 0 in lags or len(set(lags)) < len(lags):
        raise ValueError(f"{name} has the lags {lags}. Give each lag once, counting from 1.")
    return len(lags) if max(lags, default=0) == len(lags) else sorted(lags)


def checked_orders(
    order: Any, seasonal_order: Any
) -> tuple[tuple[Any, int, Any], tuple[Any, int, Any, int]]:
    seasonal = (0, 0, 0, 0) if seasonal_order is None else seasonal_order
    seasonal = _counts(seasonal, "seasonal_order", "PDQs")
    if any(seasonal[:3]) and seasonal[3] < 2:
        raise ValueError(
            f"seasonal_order is {seasonal_order!r}, with a season of {seasonal[3]} periods. Give "
            "s of 2 or more, such as 12 for monthly observations."
        )
    return _counts(order, "order", "pdq"), seasonal


def trend_degrees(trend: Any, differences: int) -> list[int]:
    """The powers of time that `trend` names."""
    flags = _TRENDS.get(trend) if trend is None or isinstance(trend, str) else trend
    if np.ndim(flags) != 1 or not set(flags) <= {0, 1}:  # type: ignore[arg-type]
        raise ValueError(
            f"trend is {trend!r}. Give 'n', 'c', 't', 'ct', or a 0 or 1 for each power of time."
        )
    degrees = np.flatnonzero(np.asarray(flags)).tolist()
    if degrees and degrees[0] < differences:
        drift = "'t'" if differences == 1 else [0] * differences + [1]
        raise ValueError(
            f"trend={trend!r} has a term of degree {degrees[0]}, which d + D = {differences} "
            f"differences remove. For a constant in the differenced series, give trend={drift}."
        )
    return degrees


def checked_spans(given: Floats, observed: Bools, labels: Callable[[], Any]) -> Ints:
    """Each row's span. A missing row that has none, as NaN or 0, stands for a single period."""
    if given.shape[1] != 1:
        raise ValueError(
            f"spans has {given.shape[1]} columns. Give one number, or one per observation."
        )
    spans = np.where(~observed & (np.nan_to_num(given[:, 0]) == 0), 1, given[:, 0])
    if (wrong := (spans < 1) | (spans % 1 != 0)).any():
        row = int(wrong.argmax())
        raise ValueError(
            f"spans is {spans[row]:g} in {describe_row(row, labels())}. Give the number of periods "
            "that the observation sums: a whole number, 1 or more."
        )
    check_size("The longest span", spans.max(), MAX_STATES, "states", "Use longer periods.")
    return spans.astype(int)


def check_gaps(data: RowData, labels: Callable[[], pd.Index]) -> None:
    """Warn of a total whose periods are all given as rows, but for a gap in the index.

    The caller may then have counted the rows, and not the periods.
    """
    spans, observed = data.inputs["spans"][:, 0], ~np.isnan(data.endog[:, 0])
    gap = np.isnan(spans)
    if not gap.any():
        return
    ends = np.flatnonzero(observed & (spans > 1))
    starts = np.maximum(ends + 1 - spans[ends], 0).astype(int)
    gaps, blanks = (np.r_[0, np.cumsum(x)] for x in (gap, ~gap & ~observed))
    mixed = (gaps[ends] > gaps[starts]) & (blanks[ends] > blanks[starts])
    if mixed.any():
        start, end, index = starts[mixed.argmax()], ends[mixed.argmax()], labels()
        warn(
            f"The total at {index[end]} has a span of {spans[end]:g}, which counts "
            f"{index[start + gap[start:].argmax()]}, a gap in the index. If that is no period, "
            "as a holiday is none, pass arrays or give the index a freq that skips it. If it is "
            "one, give it a row, with endog NaN.",
            DataWarning,
        )


def overlap(rows: Ints, spans: Ints) -> bool:
    """Whether any of the totals in these rows share a period. `spans` has every row's."""
    return bool((spans[rows[1:]] > np.diff(rows)).any())


def _calendar_unit(labels: pd.Index, firsts: Ints, stops: Ints) -> str | None:
    """The unit of which rows `firsts` up to `stops` are each exactly one."""
    times = (
        labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels.tz_localize(None)
    )
    days, months = (times.to_numpy().astype(f"M8[{unit}]").astype(np.int64) for unit in "DM")
    units = {"day": days, "week": (days + 3) // 7, "month": months, "quarter": months // 3}
    units |= {"half-year": months // 6, "year": months // 12}
    for name, number in units.items():
        begins = (firsts == 0) | (number[firsts - 1] != number[firsts])
        whole = (number[stops - 1] == number[firsts]) & (number[stops] != number[firsts])
        if (begins & whole).all():
            return name
    return None


def misdated(sample: Sample, data: RowData, first: int, by_row: bool) -> str:
    """A warning's text, if the totals seem to stand in the first rows of their spans.

    `data` begins at row `first` of the sample. One span, given `by_row` in every row, says that
    the totals are where they should be.
    """
    given, rows = data.inputs["spans"][:, 0], np.flatnonzero(~np.isnan(data.endog[:, 0]))
    spans, gaps = given[rows].astype(int), np.diff(rows)
    if len(rows) < 2 - bool(first) or not 2 <= spans.min() <= spans.max() <= MAX_STATES:
        return ""
    if by_row and (given == given[0]).all():
        return ""
    # The spans may reach from each total to the next, and not back to the one before.
    forwards = len(rows) > 1 and np.array_equal(gaps, spans[:-1]) and rows[0] + 1 != spans[0]
    fills = rows[0] == 0 and rows[-1] + spans[-1] == len(data)
    unit = "its span" if forwards and (fills or not np.array_equal(gaps, spans[1:])) else None
    if isinstance(sample.index, pd.DatetimeIndex | pd.PeriodIndex) and (gaps >= spans[:-1]).all():
        starts = first + rows[:_LOOKED_AT]
        stops, low = starts + spans[:_LOOKED_AT], max(int(starts[0]) - 1, 0)
        if sample.first_row + stops[-1] < (sample.grid.limit or np.inf):
            labels = sample.labels(low, int(stops[-1]) + 1)
            if name := _calendar_unit(labels, starts - low, stops - low):
                unit = f"a {name}"
    if unit is None:
        return ""
    row = first + int(rows[0])
    label = sample.labels(row, row + 1)[0] if sample.labelled else f"row {row}"
    move = "each to its last row" if np.ptp(spans) else f"them {spans[0] - 1} rows on, with shift()"
    return (
        f"Every total stands in the first row of {unit}, as {label} does, and is taken as the sum "
        f"of the {spans[0]} rows that end there. Move {move}, or use disaggregate(). If they are "
        "where they should be, give spans one value per row, the same in all."
    )


def check_layout(endog: Any, exog: Any, spans: Any) -> None:
    """Catch totals that come a row apiece, where the model needs a row for each single period."""
    if isinstance(spans, str):
        raise TypeError(f"spans is {spans!r}. Unlike SARIMAX, ARIMA takes trend= by name alone.")
    if spans is None or np.array_equal(spans, 1) or not np.ndim(endog):
        return
    index, own = index_of(endog), index_of(exog)
    laid_out = pd.isna(np.asarray(endog)).any() or (
        index is not None and own is not None and not finer_note(own, index, "exog")
    )
    if np.ndim(exog) and len(exog) > len(endog) and not laid_out:
        raise ValueError(f"exog has {len(exog)} rows and endog has {len(endog)}. {_LAYOUT}")
    if np.ndim(spans) or not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return
    if isinstance(index, pd.PeriodIndex):
        # Periods state their length, so gaps between them do not make them longer.
        index = pd.period_range(index.min(), periods=2, freq=index.freq).to_timestamp()
    apart = pd.Series(index.sort_values()).diff().min() / pd.Timedelta(days=1)
    for name, (days, usual) in _COARSE.items():
        if spans in usual and abs(apart - days) < 0.03 * days:
            warn(
                f"The periods of endog are {name}, so spans={spans} makes each value a sum of "
                f"{spans} {name}. Are they totals of shorter periods? {_LAYOUT} If such sums are "
                "meant, give spans one value per row.",
                DataWarning,
            )
