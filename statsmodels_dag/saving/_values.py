"""Turn values into JSON and a list of arrays, and back, without naming any class to import.

Whatever JSON lacks is an object whose key ``"$"`` says what it is. The tags are part of the
file format: add to them, and never change one.
"""

import datetime
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._errors import MAX_BYTES, MAX_ROWS, check_size
from ..intervals import offset_from_spec, offset_spec, zone_name


class Encoder:
    """Call it on a value for its JSON. The arrays within are added to `arrays`.

    Parameters
    ----------
    other : callable
        Gives the tag and the fields of an object of any other kind, or raises TypeError.
    """

    def __init__(self, other: Callable[[Any], tuple[str, dict[str, Any]]]) -> None:
        self.arrays: list[np.ndarray] = []
        self._other = other

    def __call__(self, value: Any) -> Any:
        if isinstance(value, np.generic) and value.dtype.kind in "biufU":
            value = value.item()
        if isinstance(value, float) and not np.isfinite(value):
            return {"$": "float", "text": repr(value)}
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, list):
            return [self(item) for item in value]
        if isinstance(value, Mapping) and all(isinstance(k, str) and k != "$" for k in value):
            return {key: self(item) for key, item in value.items()}
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self.arrays.append(value)
            return {"$": "array", "number": len(self.arrays) - 1}
        tag, fields = _container(value) or _labels(value) or _time(value) or self._other(value)
        return {"$": tag, **{key: self(item) for key, item in fields.items()}}


def _container(value: Any) -> tuple[str, dict[str, Any]] | None:
    if isinstance(value, tuple | range):
        return "tuple", {"items": list(value)}
    if isinstance(value, Mapping):
        return "dict", {"items": [list(pair) for pair in value.items()]}
    if isinstance(value, np.ndarray):
        return "objects", {"items": value.ravel().tolist(), "shape": list(value.shape)}
    if sparse.issparse(value):
        matrix = sparse.csr_matrix(value)
        parts = {key: getattr(matrix, key) for key in ("data", "indices", "indptr", "shape")}
        return "sparse", parts
    if isinstance(value, pd.Series):
        return "series", {"values": _column(value), "index": value.index, "name": value.name}
    if isinstance(value, pd.DataFrame):
        columns = [_column(value.iloc[:, i]) for i in range(value.shape[1])]
        return "frame", {"values": columns, "index": value.index, "columns": value.columns}
    return None


def _column(column: pd.Series) -> Any:
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    if column.dtype.kind in "biuf":
        return column.to_numpy(float, na_value=np.nan)
    return pd.Index(column.array)


def _frequency(freq: Any) -> Any:
    if type(freq) is pd.offsets.CustomBusinessDay:
        week = freq.calendar
        return {"n": freq.n, "weekmask": week.weekmask.tolist(), "holidays": week.holidays}
    return None if freq is None else offset_spec(freq)


def _labels(index: Any) -> tuple[str, dict[str, Any]] | None:
    if not isinstance(index, pd.Index):
        return None
    if isinstance(index, pd.MultiIndex):
        return "levels", {"levels": [index.get_level_values(i) for i in range(index.nlevels)]}
    name = {"name": index.name}
    if isinstance(index, pd.RangeIndex):
        return "range", {"start": index.start, "stop": index.stop, "step": index.step, **name}
    if isinstance(index, pd.PeriodIndex):
        return "periods", {"ordinals": index.asi8, "freq": index.freqstr, **name}
    if isinstance(index, pd.DatetimeIndex):
        zone, freq = zone_name(index.tz), _frequency(index.freq)
        instants = index.asi8.view(f"M8[{index.unit}]")  # in UTC, if there is a zone
        return "times", {"values": instants, "tz": zone, "freq": freq, **name}
    if isinstance(index, pd.TimedeltaIndex):
        return "durations", {"values": index.to_numpy(), "freq": _frequency(index.freq), **name}
    return "index", {"values": index.to_numpy(), **name}


def _time(value: Any) -> tuple[str, dict[str, Any]] | None:
    if isinstance(value, datetime.date) and not isinstance(value, datetime.datetime):
        return "date", {"text": value.isoformat()}
    kinds = (datetime.datetime, datetime.timedelta, np.datetime64, np.timedelta64, pd.Period)
    return ("label", {"index": pd.Index([value])}) if isinstance(value, kinds) else None


def _times(values: np.ndarray, tz: str | None, freq: Any, name: Any) -> pd.DatetimeIndex:
    index = pd.DatetimeIndex(values, name=name)
    if tz is not None:
        index = index.tz_localize("UTC").tz_convert(tz)
    if (isinstance(freq, dict) and "offset" in freq) or "LWOM" in str(freq):
        freq = offset_from_spec(freq)
    elif isinstance(freq, dict):
        days = list(freq["holidays"])
        freq = pd.offsets.CustomBusinessDay(freq["n"], weekmask=freq["weekmask"], holidays=days)
    try:
        return pd.DatetimeIndex(index, freq=freq) if freq else index
    except ValueError:
        # pandas renames frequencies now and then. The labels still show theirs.
        return pd.DatetimeIndex(index, freq="infer")


def _objects(items: list[Any], shape: list[int]) -> np.ndarray:
    return np.fromiter(items, object, len(items)).reshape(shape)


def _one_each(values: Any, index: pd.Index) -> Any:
    if np.shape(values) != (len(index),):
        raise ValueError(f"{len(index):,} labels have values of shape {np.shape(values)}")
    return values


def _frame(values: list[Any], index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    numbered = {i: _one_each(column, index) for i, column in enumerate(values)}
    return pd.DataFrame(numbered, index).set_axis(columns, axis=1)


_BUILDERS: dict[str, Callable[..., Any]] = {
    "float": lambda text: float(text),
    "tuple": lambda items: tuple(items),
    "dict": lambda items: dict(items),
    "objects": _objects,
    "sparse": lambda data, indices, indptr, shape: _sparse((data, indices, indptr), shape),
    "series": lambda values, index, name: pd.Series(_one_each(values, index), index, name=name),
    "frame": _frame,
    "levels": lambda levels: pd.MultiIndex.from_arrays(levels),
    "periods": lambda ordinals, freq, name: pd.PeriodIndex.from_ordinals(
        ordinals, freq=freq, name=name
    ),
    "times": _times,
    "durations": lambda values, freq, name: pd.TimedeltaIndex(values, freq=freq, name=name),
    "index": lambda values, name: pd.Index(values, name=name, tupleize_cols=False),
    "label": lambda index: index[0],
    "date": lambda text: datetime.date.fromisoformat(text),
}


def _sparse(parts: tuple[Any, ...], shape: tuple[int, int]) -> sparse.csr_matrix:
    check_size("A sparse matrix", max(shape), MAX_ROWS, "rows or columns", "")
    matrix = sparse.csr_matrix(parts, shape)
    matrix.check_format(full_check=True)
    return matrix


class Decoder:
    """The inverse of `Encoder`. The values take memory in proportion to the file.

    So an array serves once, nothing is broadcast, and a range counts as the numbers in it.

    Parameters
    ----------
    arrays : list of ndarray
    others : dict
        For each further tag, what builds its object from its fields.
    """

    def __init__(self, arrays: list[np.ndarray], others: Mapping[str, Callable[..., Any]]) -> None:
        self._arrays = dict(enumerate(arrays))
        self._size = sum(array.nbytes for array in arrays)
        own: dict[str, Callable[..., Any]] = {"array": self._array, "range": self._range}
        self._builders = {**others, **_BUILDERS, **own}

    def __call__(self, value: Any) -> Any:
        if isinstance(value, list):
            return [self(item) for item in value]
        if not isinstance(value, dict):
            return value
        fields = {key: self(item) for key, item in value.items() if key != "$"}
        if "$" not in value:
            return fields
        if not isinstance(fields.get("items", []), list):
            raise TypeError("its items are no list")
        return self._builders[value["$"]](**fields)

    def _array(self, number: int) -> np.ndarray:
        return self._arrays.pop(number)

    def _range(self, start: int, stop: int, step: int, name: Any) -> pd.RangeIndex:
        count = len(range(start, stop, step))
        self._size += 8 * count
        check_size("An index", count, MAX_ROWS, "rows", "")
        check_size("The content", self._size, MAX_BYTES, "bytes", "")
        return pd.RangeIndex(start, stop, step, name=name)
