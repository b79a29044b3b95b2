"""A caller's table as numbers, and the rows of it that belong to given labels."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from ._moved import without_jitter
from ._stamps import as_times


def as_pandas(data: Any) -> Any:
    """polars' tables and series have names but no labels, so the index here means nothing."""
    if not type(data).__module__.startswith("polars"):
        return data
    if hasattr(data, "columns"):
        return pd.DataFrame({name: data[name].to_numpy() for name in data.columns})
    return pd.Series(data.to_numpy(), name=data.name or None)


def as_floats(data: Any) -> Floats:
    """A new array of floats, with NaN for all that is missing or masked."""
    if isinstance(data, pd.Series | pd.DataFrame | pd.Index | pd.api.extensions.ExtensionArray):
        values = data.to_numpy(dtype=float, copy=True, na_value=np.nan)
    else:
        values = np.ma.filled(np.ma.array(data, float, copy=True), np.nan)
    # A missing duration or date is stored as the lowest integer.
    if (missing := values == float(pd.NaT.value)).any():
        return np.where(missing, np.nan, values)
    return values


def placed(values: Floats, positions: Ints) -> Floats:
    """Each row at its position, with NaN in the rows between."""
    if np.array_equal(positions, np.arange(len(values))):
        return values
    out = np.full((positions.max() + 1, values.shape[1]), np.nan)
    out[positions] = values
    return out


def dated(index: pd.Index | None) -> pd.Index | None:
    """`index` as timestamps or periods, or None if it holds no dates."""
    index = None if index is None else as_times(index)
    return index if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) else None


def wall_starts(labels: pd.Index) -> pd.DatetimeIndex:
    """What the local clock shows at the start of each timestamp or period."""
    starts = labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
    return starts.tz_localize(None)


def wall_days(labels: pd.Index) -> pd.DatetimeIndex:
    """The local date on which each timestamp or period starts."""
    return wall_starts(labels).normalize()


def rows_by_date(index: pd.Index, labels: pd.Index, days: pd.Index, what: str) -> Ints:
    """The row of `index` for each label, or -1: by period, by time, or failing that by day.

    `days` are the dates that the labels belong to, which differ from their own after an evening
    open.
    """
    if isinstance(labels, pd.PeriodIndex):
        labels = labels.to_timestamp()
    wall = labels.tz_localize(None)
    if isinstance(index, pd.DatetimeIndex) and (index.tz is None or labels.tz is None):
        index, labels = index.tz_localize(None), wall
    given, index = index, without_jitter(index, quiet=True)
    index = given if index is not given and labels.isin(given).all() else index
    if not index.is_unique:
        raise ValueError(f"{what} has {index[index.duplicated()][0]} twice. Keep one row.")
    if isinstance(index, pd.PeriodIndex):
        within_a_day = isinstance(index.freq, pd.offsets.Tick) and index.freq.rule_code != "D"
        return index.get_indexer((wall if within_a_day else days).to_period(index.freq))
    rows, own_days = index.get_indexer(labels), wall_days(index)
    if (own_days == index.tz_localize(None)).all():
        return np.where(rows < 0, own_days.get_indexer(days), rows)
    return rows


def only_one_in(periods: Ints, wanted: Ints) -> Ints:
    """For each wanted period, the place of the one entry of `periods` that equals it, or -1."""
    alone = np.flatnonzero(~pd.Index(periods).duplicated(keep=False))
    return np.append(alone, -1)[pd.Index(periods[alone]).get_indexer(wanted)]
