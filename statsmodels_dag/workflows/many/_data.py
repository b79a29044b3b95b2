"""The forms in which many series are given: by name, side by side, or in a long table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ..._typing import Ints
from ...intervals import as_times

# Long tables are gone through in pieces of so many rows, which bounds the memory that this takes.
_PIECE = 2**16


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_polars(value: Any) -> bool:
    return type(value).__module__.startswith("polars")


def check_model(model: Any) -> None:
    if not callable(model):
        raise TypeError(
            f"model is a {type(model).__name__}. Give the data first, and then what builds a model "
            "from one series, as in functools.partial(dag.ARIMA, order=(1, 1, 1))."
        )


def check_reader(read: Any, sources: Iterable[Any]) -> None:
    if read is not None and not any(map(is_path, sources)):
        warn("read has no effect, because data names no files. Leave it out.", DataWarning)


def as_mapping(data: Any) -> Any:
    """What `fit_many` takes, as something with `keys` and a series or a file under each."""
    if isinstance(data, pd.DataFrame):
        if data.columns.has_duplicates:
            repeated = data.columns[data.columns.duplicated()][0]
            raise ValueError(f"data has two columns named {repeated!r}. Give each its own name.")
        if dated := [name for name, dtype in data.dtypes.items() if dtype.kind in "mM"]:
            raise ValueError(
                f"The column {dated[0]!r} of data holds times, and each column is fitted as a "
                f"series. Make it the index, with data.set_index({dated[0]!r})."
            )
    elif isinstance(data, pd.core.groupby.GroupBy):
        if data.obj.index.dtype.kind in "iu" and data.obj.index.name is None:
            raise ValueError(
                "The groups are labelled by the row numbers of the long table, which are not "
                'times. Make the times its index first, as in table.set_index("date").groupby(...).'
            )
        data = dict(iter(data))
    elif not isinstance(data, Mapping):
        paths: list[Any]
        paths = list(data) if isinstance(data, Iterable) and not is_path(data) else [None]
        if not all(map(is_path, paths)):
            panel = isinstance(getattr(data, "index", None), pd.MultiIndex)
            raise TypeError(
                f"data is of type {type(data).__name__} and names no series. Give a dict of series "
                "or of files, a DataFrame with a series in each column, a groupby, or a list of "
                "files." + " For a panel, that is data.groupby(level=0)." * panel
            )
        data = {os.fspath(path): path for path in paths}
    if not len(data.keys()):
        raise ValueError("data is empty. Give at least one series or file.")
    return data


def holding(container: Any, values: list[Any], dtype: Any = None) -> Any:
    """A Series or an Index. Text from a file name may not be UTF-8, which pandas' strings are."""
    try:
        return container(values, dtype=dtype)
    except UnicodeEncodeError:
        return container(np.fromiter(values, object, len(values)), dtype=object)


def index_of_keys(keys: list[Any]) -> pd.Index:
    index = holding(pd.Index, keys)
    if list(index) == keys:
        return index
    # pandas 2 takes such texts for one another when it makes the levels of a MultiIndex.
    return pd.Index(keys, dtype=object, tupleize_cols=False)


def _as_array(column: Any) -> Any:
    """The values of a column of pandas or polars, as pandas would hold them."""
    if not is_polars(column):
        return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
    import polars as pl

    values = column.to_numpy()
    if zone := getattr(column.dtype, "time_zone", None):
        return pd.DatetimeIndex(values).tz_localize("UTC").tz_convert(zone).array
    if column.dtype == pl.Date:
        return values.astype("M8[ms]", copy=False)
    if column.dtype in (pl.Categorical, pl.Enum):
        return pd.Categorical(values)
    if column.dtype == pl.Boolean and column.null_count():
        return column.cast(pl.Float64).to_numpy()
    return values


def times_of(values: Any, what: str) -> pd.Index:
    """Timestamps, periods, durations or whole numbers, none of them missing."""
    index = pd.Index(values, copy=False)
    if index.hasnans:
        raise ValueError(
            f"{what} is missing at position {index.isna().argmax()}. Correct it or drop the row."
        )
    if isinstance(index, pd.CategoricalIndex):
        index = index.astype(index.categories.dtype)
    index = as_times(index.infer_objects(copy=False) if index.dtype == object else index)
    if index.dtype.kind in "iu" or (index.dtype.kind == "f" and not np.any(index.to_numpy() % 1)):
        return index.astype(np.int64, copy=False)
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        raise ValueError(
            f"{what} holds values such as {index[0]!r}, which are neither times nor whole "
            "numbers. Convert them, as with pandas.to_datetime."
        )
    return index


class LongTable:
    """A table of pandas or polars with a row for each series and time. It is not copied.

    Attributes
    ----------
    ids
        The names of the series in sorted order, in a column of the table's own type.
    keys : list
        The same as Python values.
    others : list
        The names of the columns beside those of the id and the time.
    """

    def __init__(self, table: Any, what: str, id_col: str, time_col: str) -> None:
        if is_polars(table) and hasattr(table, "collect"):
            table = table.collect()
        if isinstance(table, pd.DataFrame):
            if table.columns.has_duplicates:
                repeated = table.columns[table.columns.duplicated()][0]
                raise ValueError(f"{what} has two columns named {repeated!r}. Keep one.")
            if levels := [n for n in {id_col, time_col} - {*table} if n in table.index.names]:
                table = table.reset_index(levels)
        elif not (is_polars(table) and hasattr(table, "columns")):
            raise TypeError(
                f"{what} is of type {type(table).__name__}. Give a DataFrame of pandas or polars, "
                f"with the columns {id_col!r} and {time_col!r}."
            )
        self.table, self.what, self.time_col = table, what, time_col
        self.require(id_col, "id_col")
        self.require(time_col, "time_col")
        if not len(table):
            raise ValueError(f"{what} is empty. Give at least one series.")
        self.others = [name for name in table.columns if name not in (id_col, time_col)]
        self._columns = {
            name: table[name] if is_polars(table) else _as_array(table[name])
            for name in self.others
        }
        self._times = times_of(_as_array(table[time_col]), f"The column {time_col!r} of {what}")
        self.ids, codes = _coded(table[id_col], f"The column {id_col!r} of {what}")
        self.keys = self.ids.to_list()
        counts = sum(np.bincount(codes[at], minlength=len(self.keys)) for at in _pieces(codes))
        self._starts = np.r_[0, np.cumsum(counts)]
        self._order = None if np.all(codes[1:] >= codes[:-1]) else codes.argsort(kind="stable")

    def require(self, name: str, option: str) -> None:
        if name not in (columns := list(self.table.columns)):
            raise ValueError(
                f"{self.what} has no column {name!r}, only {listing(columns)}. Rename a column, "
                f"or name it with {option}=."
            )

    def _rows(self, number: int) -> tuple[Any, pd.Index]:
        """The rows of one series in order of time, and their times."""
        rows: Any = slice(*self._starts[number : number + 2].tolist())
        rows = rows if self._order is None else self._order[rows]
        times = self._times[rows]
        if not times.is_monotonic_increasing:
            order = times.argsort()
            rows, times = np.r_[rows][order], times[order]
        times.name = self.time_col
        return rows, times

    def times(self, number: int) -> pd.Index:
        return self._rows(number)[1]

    def columns(self, number: int, names: Sequence[Any]) -> tuple[pd.Index, dict[Any, Any]]:
        """The times of one series, and its values in these columns."""
        rows, times = self._rows(number)
        if is_polars(self.table):
            return times, {name: _as_array(self._columns[name][rows]) for name in names}
        return times, {name: self._columns[name][rows] for name in names}

    def is_static(self, name: Any) -> bool:
        """Whether a column has one value throughout each series, as a shop's region has."""
        found = (self.columns(number, [name])[1][name] for number in range(len(self.keys)))
        return all(len(pd.unique(values)) == 1 for values in found)


def _pieces(rows: Any) -> list[slice]:
    return [slice(start, start + _PIECE) for start in range(0, len(rows), _PIECE)]


def _coded(column: Any, what: str) -> tuple[Any, Ints]:
    """The distinct values of a column in sorted order, and the place of each row's among them."""
    missing = np.asarray(column.is_null() if is_polars(column) else column.isna())
    if missing.any():
        raise ValueError(
            f"{what} is missing at position {missing.argmax()}. Name the series or drop the row."
        )
    known: dict[Any, int] = {}
    codes, firsts = np.empty(len(column), np.int32), []
    rows = column if is_polars(column) else column.iloc
    for at in _pieces(column):
        local, values = pd.factorize(_as_array(rows[at]))
        places = np.array([known.setdefault(value, len(known)) for value in values])
        firsts.append(at.start + np.unique(local, return_index=True)[1])
        firsts[-1] = firsts[-1][places >= sum(map(len, firsts[:-1]))]
        codes[at] = places[local]
    ids = rows[np.concatenate(firsts)]
    order = np.asarray(ids.arg_sort()) if is_polars(ids) else sorting(ids.array)
    ranks = order.argsort().astype(np.int32)
    for at in _pieces(column):
        codes[at] = ranks[codes[at]]
    return ids[order] if is_polars(ids) else pd.Index(ids.array[order]), codes


def sorting(keys: Any) -> Ints:
    """The order that sorts an array of keys, or their own if they cannot be compared."""
    try:
        return np.asarray(keys.argsort())
    except TypeError:
        return np.arange(len(keys))


def listing(names: Sequence[Any], most: int = 30) -> str:
    more = f" and {len(names) - most:,} more" * (len(names) > most)
    return ", ".join(map(repr, names[:most])) + more
