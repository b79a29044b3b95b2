"""Checking the arguments of `ARIMA`."""

from typing import Any

import numpy as np
import pandas as pd

from ..._errors import MAX_STATES, DataWarning, check_size, warn
from ..._typing import Bools, Floats, Ints
from ..base._data import describe_row, index_of

_TRENDS = {None: [], "n": [], "c": [1], "t": [0, 1], "ct": [1, 1], "ctt": [1, 1, 1]}
# Rows that are this many days apart are often totals of so many shorter periods.
_COARSE = {"weeks": (7, (5, 7)), "quarters": (91, (3,)), "years": (365, (4, 12))}
_LAYOUT = (
    "Give endog a row for every single period, with each total in the last row of its span and "
    "NaN in the others."
)


def _counts(given: Any, name: str, letters: str) -> Any:
    values = list(given) if isinstance(given, tuple | list | np.ndarray) else []
    whole = all(isinstance(value, int | np.integer) and value >= 0 for value in values)
    if len(values) != len(letters) or not whole:
        raise ValueError(
            f"{name} is {given!r}. Give ({', '.join(letters)}) as whole numbers, zero or more. To "
            "leave out a lag, fix its coefficient at zero with fit_constrained()."
        )
    return tuple(int(value) for value in values)


def checked_orders(
    order: Any, seasonal_order: Any
) -> tuple[tuple[int, int, int], tuple[int, int, int, int]]:
    seasonal = (0, 0, 0, 0) if seasonal_order is None else seasonal_order
    seasonal = _counts(seasonal, "seasonal_order", "PDQs")
    if any(seasonal[:3]) and seasonal[3] < 2:
        raise ValueError(
            f"seasonal_order is {seasonal_order!r}, with a season of {seasonal[3]} periods. Give "
            "s of 2 or more, such as 12 for monthly rows."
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


def checked_spans(given: Floats, observed: Bools, index: pd.Index) -> Ints:
    """Each row's span. A missing row that has none, as NaN or 0, stands for a single period."""
    if given.shape[1] != 1:
        raise ValueError(f"spans has {given.shape[1]} columns. Give one number, or one per row.")
    spans = np.where(~observed & (np.nan_to_num(given[:, 0]) == 0), 1, given[:, 0])
    if (wrong := (spans < 1) | (spans % 1 != 0)).any():
        row = int(wrong.argmax())
        raise ValueError(
            f"spans is {spans[row]:g} in {describe_row(row, index)}. Give the number of periods "
            "that the row sums: a whole number, 1 or more."
        )
    check_size("The longest span", spans.max(), MAX_STATES, "states", "Use longer periods.")
    return spans.astype(int)


def check_layout(endog: Any, exog: Any, spans: Any) -> None:
    """Catch totals that come a row apiece, where the model needs a row for each single period."""
    if spans is None or not np.ndim(endog):
        return
    if np.ndim(exog) and len(exog) > len(endog):
        raise ValueError(f"exog has {len(exog)} rows and endog has {len(endog)}. {_LAYOUT}")
    index = index_of(endog)
    if np.ndim(spans) or not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or len(index) < 2:
        return
    seen = index[pd.DataFrame(endog).notna().any(axis=1).to_numpy()]
    if isinstance(index, pd.PeriodIndex):
        # Periods state their length, so holes between them do not make them longer.
        index = pd.period_range(index.min(), periods=2, freq=index.freq).to_timestamp()
    apart = pd.Series(index.sort_values()).diff().min() / pd.Timedelta(days=1)
    months = round(apart / 30.4) if apart > 27 else 0
    calendar = (months, spans) in ((1, 3), (1, 12), (3, 4)) and len(seen) > 1
    if calendar and ((seen.month - 1) % (months * spans) < months).all():
        warn(
            f"Every total stands in the first row of a {'quarter' if spans == 3 else 'year'}, "
            f"as {seen[0]} does, and is taken as the sum of the {spans} rows that end there. "
            f"For calendar periods, move the totals {spans - 1} rows on, with shift(). If "
            "they are where they should be, give spans one value per row.",
            DataWarning,
        )
    for name, (days, usual) in _COARSE.items():
        if spans in usual and abs(apart - days) < 0.03 * days:
            warn(
                f"The rows of endog are {name}, so spans={spans} makes each value a sum of {spans} "
                f"{name}. Are they totals of shorter periods? {_LAYOUT} If such sums are meant, "
                "give spans one value per row.",
                DataWarning,
            )
