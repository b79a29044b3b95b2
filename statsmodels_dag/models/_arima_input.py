"""Checking the arguments of `ARIMA`."""

from typing import Any

import numpy as np
import pandas as pd

from .._errors import MAX_STATES, check_size
from .._typing import Bools, Floats, Ints
from .base._data import describe_row

_TRENDS = {None: [], "n": [], "c": [1], "t": [0, 1], "ct": [1, 1], "ctt": [1, 1, 1]}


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
