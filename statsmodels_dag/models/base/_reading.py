"""Reading the caller's values as numbers with labels and names, and naming what is wrong."""

from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...intervals import as_pandas


def index_of(data: Any) -> pd.Index | None:
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def numbers(data: Any, what: str) -> Floats:
    """A float array (rows, columns) that shares no memory with `data`."""
    index, data = index_of(data), as_pandas(data)
    if np.iscomplexobj(data):
        raise ValueError(f"{what} holds complex numbers. Give real ones.")
    types = data.dtypes if isinstance(data, pd.DataFrame) else [getattr(data, "dtype", None)]
    kinds = {getattr(dtype, "kind", None) for dtype in types}
    if "M" in kinds:
        raise ValueError(
            f"{what} holds dates, and must hold numbers. Make the dates its index, with pandas' "
            "set_index; from polars, after to_pandas()."
        )
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            values = data.to_numpy(float, copy=True, na_value=np.nan)
        else:
            values = np.ma.filled(np.ma.array(data, float, copy=True, ndmin=1), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold numbers, with NaN for missing ones: {error}") from None
    if "m" in kinds:
        # NaT is stored as the lowest integer.
        values = np.where(np.asarray(pd.isna(data)), np.nan, values)
    if values.ndim > 2 or not values.size:
        raise ValueError(f"{what} has shape {values.shape}. Give at least one row, in 1 or 2 axes.")
    values = np.ascontiguousarray(values.reshape(len(values), -1))
    if np.isinf(values).any():
        row = int(np.isinf(values).any(axis=1).argmax())
        raise ValueError(
            f"{what} is infinite in {describe_row(row, index)}. Correct that value, or set it to "
            "NaN to make it missing."
        )
    return values


def describe_row(row: int, index: pd.Index | None) -> str:
    plain = index is None or (isinstance(index, pd.RangeIndex) and index[row] == row)
    return f"row {row}" if plain else f"row {row} ({index[row]})"  # type: ignore[index]


def given_names(data: Any) -> list[Any] | None:
    """The names of the columns, if the caller gave any."""
    data = as_pandas(data)
    if isinstance(data, pd.DataFrame):
        return list(data.columns)
    return [data.name] if isinstance(data, pd.Series) and data.name is not None else None


def column_names(data: Any, count: int, letter: str) -> list[str]:
    """Names as statsmodels gives them."""
    if (names := given_names(data)) is not None:
        return [str(name) for name in names]
    return ["y"] if (letter, count) == ("y", 1) else [f"{letter}{i + 1}" for i in range(count)]


def typical_variance(values: Floats) -> float:
    """The mean squared change from one observation to the next, or 1 if there is none."""
    changes = np.diff(values[~np.isnan(values)])
    return float(np.mean(changes**2)) if changes.any() else 1.0


def first_observed(values: Floats) -> float:
    observed = np.flatnonzero(~np.isnan(values))
    return float(values.ravel()[observed[0]]) if len(observed) else 0.0


def check_fittable(endog: Floats, needed: int, index: pd.Index) -> None:
    """Refuse data from which nothing can be estimated."""
    observed = ~np.isnan(endog)
    count, span = int(observed.sum()), f"rows 0 to {len(endog) - 1}"
    if not count:
        raise ValueError(f"endog is all NaN ({span}), so there is nothing to fit. Check the input.")
    if count < needed:
        raise ValueError(
            f"Too few rows: endog has {count} observed values ({span}), and this model needs at "
            f"least {needed}. Give more data, or use fewer parameters."
        )
    spread = np.fmax.reduce(endog) - np.fmin.reduce(endog)
    if not (spread > 0).any():
        row = int(observed.any(axis=1).argmax())
        raise ValueError(
            f"endog is constant: every value equals {first_observed(endog):g}, as in "
            f"{describe_row(row, index)}. No variance can be estimated; check the input."
        )
    check_range(endog, "endog")


def check_range(values: Floats, what: str) -> None:
    spread = np.nanmax(np.fmax.reduce(values) - np.fmin.reduce(values))
    if not 1e-30 < spread < 1e30:
        raise ValueError(
            f"{what} has a range of {spread:g}, beyond the 1e-30 to 1e30 in which its "
            "variances are safe from overflow. Change its unit."
        )
