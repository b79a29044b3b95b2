"""Reading a model's input onto its rows, and naming what is wrong with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints


def index_of(data: Any) -> pd.Index | None:
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None


def numbers(data: Any, what: str) -> Floats:
    """A float array (rows, columns) that shares no memory with `data`."""
    if np.iscomplexobj(data):
        raise ValueError(f"{what} holds complex numbers. Give real ones.")
    types = data.dtypes if isinstance(data, pd.DataFrame) else [getattr(data, "dtype", None)]
    if any(getattr(dtype, "kind", None) == "M" for dtype in types):
        raise ValueError(f"{what} holds dates, and must hold numbers. Make the dates its index.")
    try:
        if isinstance(data, pd.Series | pd.DataFrame):
            values = data.to_numpy(float, copy=True, na_value=np.nan)
        else:
            values = np.ma.filled(np.ma.array(data, float, copy=True, ndmin=1), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold numbers, with NaN for missing ones: {error}") from None
    if values.ndim > 2 or not values.size:
        raise ValueError(f"{what} has shape {values.shape}. Give at least one row, in 1 or 2 axes.")
    values = np.ascontiguousarray(values.reshape(len(values), -1))
    if np.isinf(values).any():
        row = int(np.isinf(values).any(axis=1).argmax())
        raise ValueError(
            f"{what} is infinite in {describe_row(row, index_of(data))}. Correct that value, or "
            "set it to NaN to make it missing."
        )
    return values


def describe_row(row: int, index: pd.Index | None) -> str:
    plain = index is None or (isinstance(index, pd.RangeIndex) and index[row] == row)
    return f"row {row}" if plain else f"row {row} ({index[row]})"  # type: ignore[index]


def column_names(data: Any, count: int, letter: str) -> list[str]:
    """Names as statsmodels gives them."""
    if isinstance(data, pd.DataFrame):
        return [str(name) for name in data.columns]
    if isinstance(data, pd.Series) and data.name is not None:
        return [str(data.name)]
    return ["y"] if (letter, count) == ("y", 1) else [f"{letter}{i + 1}" for i in range(count)]


@dataclass(frozen=True)
class RowData:
    """All that a model is given row by row.

    `inputs` holds `exog` and the like by keyword, each (rows, columns). It is NaN in rows that
    were holes in the index.
    """

    endog: Floats
    inputs: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.endog)

    def __getitem__(self, rows: slice) -> "RowData":
        return RowData(self.endog[rows], {name: x[rows] for name, x in self.inputs.items()})

    def then(self, later: "RowData") -> "RowData":
        inputs = {name: np.vstack([x, later.inputs[name]]) for name, x in self.inputs.items()}
        return RowData(np.vstack([self.endog, later.endog]), inputs)

    def hidden(self, start: int = 0) -> "RowData":
        """The same, with the observations from row `start` on missing."""
        endog = self.endog.copy()
        endog[start:] = np.nan
        return RowData(endog, self.inputs)

    def spread(self, positions: Ints) -> "RowData":
        """Put each row at its position, with missing rows between."""
        if np.array_equal(positions, np.arange(len(self))):
            return self

        def placed(values: Floats) -> Floats:
            out = np.full((positions.max() + 1, values.shape[1]), np.nan)
            out[positions] = values
            return out

        return RowData(placed(self.endog), {name: placed(x) for name, x in self.inputs.items()})


# Earlier rows in blocks, each with the parameters at which it was filtered.
History = tuple[tuple[RowData, Floats], ...]
_LARGEST_BLOCK = 2**14


def remembered(history: History, data: RowData, params: Floats) -> History:
    """`history` and then `data`. Blocks of like size merge, so a row costs only its values."""
    while history and len(history[-1][0]) <= len(data) < _LARGEST_BLOCK:
        if not np.array_equal(history[-1][1], params):
            break
        history, data = history[:-1], history[-1][0].then(data)
    return (*history, (data, params))


def read_rows(endog: Any, inputs: Mapping[str, Any]) -> RowData:
    """Check that every input matches `endog` row for row. Inputs that are None are left out."""
    values, index = numbers(endog, "endog"), index_of(endog)
    arrays = {}
    for name, given in inputs.items():
        if given is None:
            continue
        if np.ndim(given) == 0:
            given = np.full(len(values), given)
        array = arrays[name] = numbers(given, name)
        if len(array) != len(values):
            raise ValueError(
                f"{name} has {len(array)} rows and endog has {len(values)}. Give one for each."
            )
        own = index_of(given)
        if index is not None and own is not None and not own.equals(index):
            raise ValueError(
                f"The indexes of endog and {name} differ. Align them, as in "
                f"{name}.reindex(endog.index), or pass {name} as an array."
            )
        unknown = np.isnan(array).any(axis=1) & ~np.isnan(values).all(axis=1)
        if unknown.any():
            raise ValueError(
                f"{name} is NaN in {describe_row(int(unknown.argmax()), index)}, where endog is "
                "observed. Fill that value, or make endog missing there too."
            )
    return RowData(values, arrays)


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
    if not 1e-30 < np.nanmax(spread) < 1e30:
        raise ValueError(
            f"endog has a range of {np.nanmax(spread):g}, beyond the 1e-30 to 1e30 in which its "
            "variances are safe from overflow. Change its unit."
        )
