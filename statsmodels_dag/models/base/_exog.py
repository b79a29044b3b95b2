"""What models with an `Effect` take as regressors: text, and values for longer periods."""

import zlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from ..._errors import DataWarning, warn
from ..._typing import Floats
from ...intervals import as_pandas, dated, wall_starts
from ._reading import column_names, index_of

_FIRST_CODE = 2.0**40
_FAR = 0.5  # times the range that was seen, beyond it
_DAY = np.timedelta64(1, "D")


def event_name(value: Any) -> str:
    """Empty where there is no event."""
    if pd.isna(value) or (not isinstance(value, str) and value == 0):
        return ""
    return f"{value:.0f}" if isinstance(value, float) and value % 1 == 0 else str(value)


def event_codes(values: Iterable[Any]) -> Floats:
    """A sample holds events as numbers: 0 for none, and else a checksum of the name."""

    def code(value: Any) -> float:
        if isinstance(value, float) and _FIRST_CODE <= value < 2 * _FIRST_CODE:
            return value
        return _FIRST_CODE + zlib.crc32(name.encode()) if (name := event_name(value)) else 0.0

    places, distinct = pd.factorize(np.array(list(values), object))
    return np.array([*map(code, distinct), 0.0])[places]


def exog_table(exog: Any, rows: int | None = None) -> pd.DataFrame:
    """With the columns' names as a model has them. `rows` is 1 where a single row is wanted."""
    given = as_pandas(pd.DataFrame(exog) if isinstance(exog, Mapping) else exog)
    if isinstance(given, pd.Series | pd.DataFrame | pd.Categorical):
        table = pd.DataFrame(given)
    else:
        values = np.array(given, object, ndmin=1)
        table = pd.DataFrame(values[None] if rows == values.ndim == 1 else values).infer_objects()
    return table.set_axis(column_names(given, table.shape[1], "x"), axis=1)


def is_text(column: pd.Series) -> bool:
    """Whether it holds names. A few words among numbers are more likely to be errors."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    if is_numeric_dtype(column) or column.dtype.kind in "mM":
        return False
    given = [value for value in column.dropna() if value != ""]
    words = pd.Series([value for value in given if isinstance(value, str)], dtype=object)
    return 2 * pd.to_numeric(words, errors="coerce").isna().sum() >= len(given)


def coded(exog: Any, events: Collection[str], names: Sequence[str] = (), index: Any = None) -> Any:
    """The caller's regressors with codes in the columns of `events`.

    `names` are a model's, which the columns have if they are as many. Before there is a model,
    values without labels get those of `index`.
    """
    if not events or exog is None:
        return exog
    if np.ndim(exog) == 0 and not isinstance(exog, Mapping):
        return event_codes([exog])[0]
    one_row = np.ndim(exog) == 1 and index_of(exog) is None and len(exog) == len(names) > 1
    table = exog_table(exog, 1 if one_row else None)
    own = names if len(names) == table.shape[1] else list(table)
    for i, name in enumerate(own):
        if name in events:
            table.isetitem(i, event_codes(table.iloc[:, i]))
    if index_of(exog) is None:
        if names and len(names) == len(own):
            return table.to_numpy()
        table = table.set_axis(index) if index is not None and len(index) == len(table) else table
    return table.set_axis(own, axis=1)


def _periods(index: pd.Index, labels: pd.DatetimeIndex) -> tuple[Any, Any]:
    """The starts and the ends of the periods that sorted labels stand for."""
    if isinstance(index, pd.PeriodIndex):
        return index.start_time, (index + 1).start_time
    if index.tz is not None and labels.tz is not None:
        index = index.tz_convert(labels.tz)
    starts = index.tz_localize(None)
    days = np.diff(starts).min() / _DAY if len(starts) > 1 else 1.0
    if days >= 28 and ((starts.day == 1).all() or starts.is_month_end.all()):
        months, count = starts.to_period("M"), round(days / 30.4)
        months = months - (count - 1) * bool(starts.is_month_end.all())
        return months.start_time, (months + count).start_time
    # As in pandas, a Friday or a Sunday closes its week.
    starts = starts - 6 * _DAY if days == 7 and starts[0].day_of_week in (4, 6) else starts
    return starts, starts + pd.Timedelta(days=days).round("us")


def held(exog: Any, labels: pd.Index | None, earlier: Floats | None = None) -> Any:
    """Regressors of longer periods on these labels. Any others are returned as they are.

    They must reach over all labels, and change no less often than any `earlier` values.
    """
    own, wanted = dated(index_of(exog)), dated(labels)
    if own is None or wanted is None or not len(own) or not own.is_unique or own.equals(wanted):
        return exog
    order, times = own.argsort(), wall_starts(wanted)
    starts, ends = _periods(own[order], times if isinstance(wanted, pd.PeriodIndex) else wanted)
    rows = starts.searchsorted(times, "right") - 1
    if (rows < 0).any() or (times >= ends[rows]).any():
        return exog
    each = len(times.unique()) / len(np.unique(rows))
    if earlier is None:
        is_longer = each > 1
    else:
        changes = (np.abs(np.diff(earlier, axis=0)) > 0).any(axis=1).sum()
        is_longer = changes <= len(earlier) / max(each, 2) + 1 and (
            each > 1 or not own.isin(wanted).any()
        )
    return exog.iloc[order[rows]].set_axis(labels) if is_longer else exog


def warn_of_range(name: str, values: Floats, seen: Iterable[Floats], labels: Any) -> None:
    """Say so if new values lie far from all those in the blocks `seen`. `labels()` are theirs."""
    low, high = np.inf, -np.inf
    for block in seen:
        low, high = np.fmin.reduce(block, initial=low), np.fmax.reduce(block, initial=high)
        away = np.fmax(low - values, values - high)
        if not (away > _FAR * (high - low)).any() or not np.isfinite(values).any():
            return
    row = int(np.nanargmax(away))
    fact = f"only from {low:g} to {high:g}, so its effect is extrapolated along a line"
    if low >= high:
        fact = f"only at {low:g}, so its effect could not be estimated"
    warn(
        f"The regressor {name!r} is {values[row]:g} at {labels()[row]}, far outside the range that "
        f"was seen: {fact}. Check the value and its unit.",
        DataWarning,
    )
