"""Reading a table of values, and the checks and column scales that the filter needs."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from .._errors import DataWarning, warn
from .._typing import Floats
from ..intervals import (
    RowIndex,
    admitting,
    as_floats,
    as_pandas,
    placed,
    regular_rows,
    usable_labels,
)

SCALE_WINDOW = 50


def read_values(endog: Any) -> tuple[Floats, pd.Index | None, pd.Index | None]:
    """The values (n, p), with their index and column names where they have any."""
    labelled, endog = isinstance(endog, pd.Series | pd.DataFrame), as_pandas(endog)
    if isinstance(endog, pd.Series):
        endog = endog.to_frame("y" if endog.name is None else endog.name)
    index = columns = None
    if isinstance(endog, pd.DataFrame):
        index, columns = endog.index if labelled else None, endog.columns
        if columns.has_duplicates:
            repeated = list(columns[columns.duplicated()])
            raise ValueError(f"endog repeats the column names {repeated}. Make them unique.")
        if other := [name for name, kind in endog.dtypes.items() if kind.kind not in "fiub"]:
            raise TypeError(
                f"The columns {other} of endog do not hold real numbers. Drop them, convert them "
                "with astype(float), or move the times to the index with set_index."
            )
        values = as_floats(endog)
    else:
        try:
            if np.iscomplexobj(endog):
                raise TypeError("it is complex")
            values = as_floats(endog)
        except (TypeError, ValueError) as error:
            raise TypeError(f"endog must be a table of real numbers: {error}.") from None
        values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or not values.size:
        raise ValueError(
            f"endog has shape {values.shape}. Give one row per observation and one column per "
            "series."
        )
    if np.isinf(values).any():
        i, j = np.argwhere(np.isinf(values))[0].tolist()
        raise ValueError(
            f"endog is infinite in row {i if index is None else index[i]}, column "
            f"{j if columns is None else columns[j]!r}. Use NaN for a missing value."
        )
    return values, index, columns


def read_table(endog: Any) -> tuple[Floats, RowIndex, pd.Index]:
    """The values on regular rows, the rows' labels, and the column names."""
    values, index, columns = read_values(endog)
    rows, positions = regular_rows(index, len(values))
    columns = _default_names(values.shape[1]) if columns is None else columns
    return placed(values, positions), rows, columns


def _default_names(count: int) -> pd.Index:
    return pd.Index(["y"] if count == 1 else [f"y{j + 1}" for j in range(count)])


def read_like(endog: Any, columns: pd.Index) -> tuple[Floats, pd.Index | None]:
    """Values (n, p) in the order of a model's columns, and their index if they have one.

    A dict of numbers is one row; so is a Series or a flat array, if p > 1.
    """
    if isinstance(endog, dict):
        table = pd.DataFrame(endog if any(map(np.ndim, endog.values())) else [endog])
        labelled = any(isinstance(value, pd.Series) for value in endog.values())
        endog = table if labelled else in_order(table, columns).to_numpy()
    if len(columns) > 1 and isinstance(endog, pd.Series):
        row = endog.infer_objects().to_frame().T
        endog = row if endog.name is not None else in_order(row, columns).to_numpy()
    elif len(columns) > 1 and np.ndim(endog) == 1:
        endog = np.ma.asarray(endog)[None]
    elif isinstance(endog, pd.Series) and list(endog.index) == list(columns):
        endog = endog.to_numpy()
    elif np.ndim(endog) == 0:
        endog = [endog]
    if isinstance(endog, pd.DataFrame):
        endog = in_order(endog, columns)
    values, index, names = read_values(endog)
    if values.shape[1] != len(columns):
        raise ValueError(
            f"The new observations have {values.shape[1]} columns, and the model has "
            f"{len(columns)}. Give every column, with NaN for a missing value."
        )
    if names is None:
        return values, index
    if set(names) == set(columns):
        return values[:, names.get_indexer(columns)], index
    defaults = _default_names(len(columns))
    if not (names.equals(defaults) or columns.equals(defaults)):
        warn(
            f"The new observations have the columns {list(names)}, and the model has "
            f"{list(columns)}. They are matched by position. Rename the columns if that is right.",
            DataWarning,
        )
    return values, index


def read_more(endog: Any, rows: RowIndex, stop: int, columns: pd.Index) -> tuple[Floats, RowIndex]:
    """Values that follow `stop` rows, and the grid that holds them."""
    values, index = read_like(endog, columns)
    index = None if rows.positional else usable_labels(index, len(values))
    if index is None:
        return values, rows
    rows = admitting(rows, index, stop)
    return placed(values, rows.positions_after(index, stop)), rows


def in_order(frame: pd.DataFrame, columns: pd.Index) -> pd.DataFrame:
    """The frame with the columns of a model, in their order."""
    if frame.columns.equals(columns):
        return frame
    if set(frame.columns) != set(columns):
        raise ValueError(
            f"The new observations have the columns {list(frame.columns)}, and the model has "
            f"{list(columns)}. Give the same columns, with NaN for a missing value."
        )
    return frame[columns]


def by_column(value: Any, columns: pd.Index, name: str) -> Any:
    """A labelled vector or matrix in the order of the columns. Anything else is left alone."""
    if isinstance(value, dict):
        value = pd.Series(value)
    if not isinstance(value, pd.Series | pd.DataFrame):
        return value
    if any(set(axis) != set(columns) for axis in value.axes):
        raise ValueError(
            f"{name} is labelled {list(value.axes[-1])}, and the columns are {list(columns)}. "
            "Use the same labels, or pass an array."
        )
    return (value.loc[columns] if value.ndim == 1 else value.loc[columns, columns]).to_numpy()


def vector(value: Any, columns: pd.Index, name: str) -> Floats:
    """One finite number for each column, from that many or from a single one."""
    value = by_column(value, columns, name)
    try:
        numbers = np.broadcast_to(np.array(value, dtype=float), len(columns)).copy()
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise ValueError(
            f"{name} must be one finite number, or one for each of the {len(columns)} columns, "
            f"not {value!r}."
        )
    return numbers


def initial_scales(values: Floats) -> Floats:
    """Each column's root mean square change over its first `SCALE_WINDOW` changes.

    A column that starts flat is read on to its fifth move. The scale is NaN if it never moves.
    """
    scales = np.full(values.shape[1], np.nan)
    for j, column in enumerate(values.T):
        changes = np.diff(column[~np.isnan(column)])
        if len(moves := np.flatnonzero(changes)[:5]):
            changes = changes[: max(SCALE_WINDOW, moves[-1] + 1)]
            scales[j] = linalg.norm(changes) / np.sqrt(len(changes))
    return scales


def dependent_columns(differences: Floats) -> list[int]:
    """The first column that earlier ones determine, after those that do so; or none."""
    sizes = np.linalg.norm(differences, axis=0)
    triangle = linalg.qr(differences / np.where(sizes > 0, sizes, 1), mode="r")[0]
    flat = np.flatnonzero(np.abs(triangle.diagonal()) < 1e-6)
    if not len(flat):
        return []
    last = int(flat[0])
    weights = np.linalg.solve(triangle[:last, :last], triangle[:last, last])
    return [*np.flatnonzero(np.abs(weights) > 1e-4).tolist(), last]


def describe_dependence(found: list[int], columns: pd.Index) -> str:
    """Words for the answer of `dependent_columns`."""
    *others, last = columns[found].tolist()
    if not others:
        return f"Column {last!r} never changes"
    return f"Column {last!r} is a {'combination' if others[1:] else 'copy or multiple'} of {others}"
