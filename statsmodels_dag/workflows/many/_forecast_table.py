"""Gather the forecasts of many series into one long table, and warn of those that went wrong."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ._data import is_polars, listing
from ._horizon import ticks_of
from ._task import Outcome

# So many different messages are quoted in a warning.
_QUOTED = 3


class ForecastTable:
    """Room for up to `length` rows of `width` values, for each series and each origin."""

    def __init__(self, keys: list[Any], origins: list[Any], length: int, width: int) -> None:
        self._keys, self._origins = keys, origins
        shape = len(keys) * len(origins), length
        # The actual values come last.
        self._values = np.full((width + (origins[0] is not None), *shape), np.nan)
        self._ticks, self._counts = np.zeros(shape, np.int64), np.zeros(shape[0], np.int64)
        self._type: Any = None
        self._failed, self._warned = _Notes(shape[0]), _Notes(shape[0])
        self._last_value = _Notes(shape[0])

    def add(self, number: int, outcome: Outcome) -> None:
        found, error, warnings = outcome[:3]
        if found is not None and found.values is not None and error:
            error, warnings = "", f"{warnings} The results were not saved: {error}".strip()
        if found is not None:
            labels, count = found.labels, len(found.labels)
            self._type = labels.dtype if self._type is None else self._type
            if labels.dtype != self._type and labels.dtype.kind == self._type.kind == "M":
                alike = hasattr(labels.dtype, "tz") == hasattr(self._type, "tz")
                labels = labels.astype(self._type) if alike else labels
            if labels.dtype == self._type:
                self._ticks[number, :count] = ticks_of(labels)
                self._counts[number] = count
                if found.values is not None:
                    self._values[: found.values.shape[1], number, :count] = found.values.T
                if found.actual is not None:
                    self._values[-1, number, :count] = found.actual
                self._last_value.add(number, "last value" * found.last_value)
            else:
                error = error or f"Its labels are of type {labels.dtype}, and others {self._type}."
        self._failed.add(number, error)
        self._warned.add(number, warnings)

    def _label_failures(self, steps: int) -> None:
        """A series whose own periods are unknown takes those of another, from the same origin."""
        counts = self._counts.reshape(len(self._keys), -1)
        ticks = self._ticks.reshape(*counts.shape, -1)
        for origin, known in enumerate(counts.T > 0):
            if known.any():
                ticks[~known, origin] = ticks[known.argmax(), origin]
                counts[~known, origin] = counts[known.argmax(), origin]
            else:
                ticks[:, origin], counts[:, origin] = pd.NaT.value, steps

    def _times(self, ticks: Any) -> Any:
        kind = np.dtype("M8[ns]") if self._type is None else self._type
        if isinstance(kind, pd.PeriodDtype):
            return pd.arrays.PeriodArray(ticks, dtype=kind)
        if isinstance(kind, pd.DatetimeTZDtype):
            utc = pd.DatetimeIndex(ticks.view(f"M8[{kind.unit}]")).tz_localize("UTC")
            return utc.tz_convert(kind.tz).array
        if kind.kind == "i" and (missing := ticks == pd.NaT.value).any():
            return pd.arrays.IntegerArray(ticks, missing)
        return ticks.view(kind)

    def frame(
        self, ids: Any, time_type: Any, columns: Sequence[str], names: list[str], steps: int
    ) -> Any:
        """The table, in the library of `ids`, and with times of the data's own `time_type`."""
        self._label_failures(steps)
        (id_col, time_col, target_col), per_series = columns, len(self._origins)
        used: Any = (np.arange(self._ticks.shape[1]) < self._counts[:, None]).ravel()
        used = slice(None) if used.all() else used
        values = [column.ravel()[used] for column in self._values]
        times = {time_col: self._times(self._ticks.ravel()[used])}
        numbers = dict(zip(names, values, strict=False))
        if self._origins[0] is not None:
            origins = np.tile(np.arange(per_series), len(self._keys)).repeat(self._counts)
            times["cutoff"] = pd.Index(self._origins).array[origins]
            numbers = {target_col: values[-1], **numbers}
        series = np.arange(len(self._keys)).repeat(self._counts.reshape(-1, per_series).sum(axis=1))
        if not is_polars(ids):
            times = {name: _in_pandas(column, time_type) for name, column in times.items()}
            named = pd.Series(ids.array[series], dtype=ids.dtype, copy=False)
            return pd.DataFrame({id_col: named, **times, **numbers}, copy=False)
        import polars as pl

        times = {name: _in_polars(column, time_type) for name, column in times.items()}
        table = pl.DataFrame({id_col: ids.gather(series), **times, **numbers})
        # A missing value is null in polars, which its means and losses then skip.
        missing = [pl.col(target_col).fill_nan(None)] if target_col in numbers else []
        return table.with_columns(missing)

    def report(self) -> None:
        for notes, what in (
            (self._last_value, "are constant or too short for the model, and got their last value"),
            (self._warned, "gave warnings"),
            (self._failed, "failed, and have NaN for forecasts"),
        ):
            at = np.flatnonzero(notes.marked.reshape(len(self._keys), -1).any(axis=1))
            if not len(at):
                continue
            names = listing([self._keys[i] for i in at], 100)
            text = f"{len(at):,} of {len(self._keys):,} series {what}: {names}."
            if notes is not self._last_value:
                for message, number in sorted(notes.first.items(), key=lambda item: item[1]):
                    text += f" For {self._keys[number // len(self._origins)]!r}: {message}"
            warn(
                text + " That holds for one cutoff or more." * (len(self._origins) > 1), DataWarning
            )


class _Notes:
    """Which tasks have a message, and the first few different ones with the first task of each."""

    def __init__(self, count: int) -> None:
        self.marked = np.zeros(count, bool)
        self.first: dict[str, int] = {}

    def add(self, number: int, message: str) -> None:
        if message:
            self.marked[number] = True
            self.first[message] = min(number, self.first.get(message, number))
            if len(self.first) > _QUOTED:
                del self.first[max(self.first, key=self.first.__getitem__)]


def _in_pandas(times: Any, given: Any) -> pd.Series:
    """Times in the data's own type, where that holds them."""
    column = pd.Series(times, copy=False)
    kinds = {column.dtype.kind, getattr(given, "kind", "")}
    if (kinds == {"M"} or kinds <= {*"iuf"}) and not column.hasnans:
        cast = column.astype(given)
        return cast if (cast.astype(column.dtype) == column).all() else column
    return column


def _in_polars(times: Any, given: Any) -> Any:
    import polars as pl

    index = pd.Index(times, copy=False)
    if index.dtype.kind in "mM":
        index = index.as_unit("us" if index.unit == "s" else index.unit)
        column = pl.Series(index.asi8.view(f"{index.dtype.kind}8[{index.unit}]"))
        if zone := getattr(given, "time_zone", None):
            column = column.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    else:
        column = pl.Series(index.to_numpy(np.int64, na_value=0))
        column = column.scatter(np.flatnonzero(index.isna()), None)
    if not (given.is_temporal() or given.is_numeric()):
        return column
    cast = column.cast(given, strict=False)
    return cast if cast.cast(column.dtype).equals(column) else column
