"""Reading the caller's values as numbers, and matching their columns and rows to a sample's.

The constructor and every way of giving new rows come through here, by way of `Sample`.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ..._typing import Floats, Ints
from ...intervals import as_floats, as_pandas, dated, placed, rows_by_date, wall_days, wall_starts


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
        values = np.atleast_1d(as_floats(data))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold numbers, with NaN for missing ones: {error}") from None
    if values.ndim > 2 or not values.size:
        raise ValueError(
            f"{what} has shape {values.shape}. Give at least one observation, in 1 or 2 axes."
        )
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
    if np.abs(changes).max(initial=0) > 1e150:
        check_range(values, "endog")
    return float(np.mean(changes**2)) if changes.any() else 1.0


def first_observed(values: Floats) -> float:
    observed = np.flatnonzero(~np.isnan(values))
    return float(values.ravel()[observed[0]]) if len(observed) else 0.0


def check_fittable(endog: Floats, needed: int, index: pd.Index) -> None:
    """Refuse data from which nothing can be estimated."""
    observed = ~np.isnan(endog)
    count, span = int(observed.sum()), f"observations 0 to {len(endog) - 1}"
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


def as_table(data: Any, names: list[str]) -> Any:
    """A dict as a table, and a Series that is indexed by `names` as the one row that it is."""
    if isinstance(data, Mapping):
        if not any(map(np.ndim, data.values())):
            return pd.DataFrame([data])
        return pd.DataFrame(data)
    if not isinstance(data, pd.Series) or len(data) < len(names) or dated(data.index) is not None:
        return data
    if data.index.inferred_type != "string" or not {*names} <= {*data.index}:
        return data
    return one_row(data)


def one_row(values: Any) -> Any:
    """One value for each column as a table. ``frame.loc[label]`` has its label as its name."""
    if not isinstance(values, pd.Series):
        return numbers(values, "endog").T
    labelled = values.name is not None and (
        not isinstance(values.name, str) or dated(pd.Index([values.name])) is not None
    )
    return pd.DataFrame([values.to_dict()], [values.name] if labelled else None)


def own_columns(data: Any, names: list[str], what: str) -> Any:
    """The columns of `data` that have these names, in order. Failing that, `data` as it is."""
    given = given_names(data)
    if given is None or (texts := [str(name) for name in given]) == names:
        return data
    if {*names} <= {*texts}:
        return data[[given[texts.index(name)] for name in names]]
    letter = "y" if what == "endog" else "x"
    named = all(isinstance(name, str) for name in given)
    if named and len(given) == len(names) and names != column_names(None, len(names), letter):
        warn(
            f"{what} has the columns {texts}, and the model has {names}. They are matched by "
            "position. Rename the columns if that is right.",
            DataWarning,
        )
    return data


def rows_by_label(index: pd.Index, labels: pd.Index, what: str) -> Ints | None:
    """The row of `index` for each label, or -1. None if the two are of different kinds."""
    own, wanted = dated(index), dated(labels)
    if own is not None and wanted is not None:
        if isinstance(wanted, pd.PeriodIndex) and isinstance(own, pd.DatetimeIndex):
            own = own.tz_localize(None).to_period(wanted.freq)
        rows = rows_by_date(own, wanted, wall_days(wanted), what)
        # One value for several rows, such as a day's for its hours, is the value of none.
        return np.where(pd.Index(rows).duplicated(keep=False), -1, rows)
    kinds = {index.dtype.kind, labels.dtype.kind}
    if not (kinds <= {"i", "u"} or kinds == {"m"}):
        return None
    if not index.is_unique:
        raise ValueError(f"{what} has {index[index.duplicated()][0]} twice. Keep one row.")
    return index.get_indexer(labels)


def counts_from_zero(index: pd.Index) -> bool:
    """Whether the labels are those of a fresh table, which say nothing of its rows."""
    return index.dtype.kind in "iu" and (not len(index) or index.min() <= 0 or not index.is_unique)


def wall_times(index: pd.Index) -> Ints:
    """What the clock shows at the start of each timestamp or period, in microseconds."""
    return np.asarray(wall_starts(index), "M8[us]").astype(np.int64)


def finer_note(index: pd.Index, labels: pd.Index, what: str) -> str | None:
    """What to say if `index` has several dates for each of these successive labels."""
    own, wanted = dated(index), dated(labels)
    if own is None or wanted is None or min(len(own), len(wanted)) < 2:
        return None
    steps = [
        np.median(np.diff(np.sort(wall_times(times))).astype(float)) for times in (own, wanted)
    ]
    if steps[0] > 0.6 * steps[1]:
        return None
    return (
        f"{what} has about {steps[1] / max(steps[0], 1):.0f} values for each row, and a row takes "
        f"one. Put {what} on the rows' own labels first, as with resample().mean()."
    )


def taken(values: Floats, rows: Ints) -> Floats:
    """These rows of `values`, with NaN for row -1."""
    return np.where(rows[:, None] < 0, np.nan, values[rows])


def on_first_rows(
    given: Any, what: str, index: pd.Index | None, positions: Ints, labels: Callable[[], Any]
) -> Floats:
    """An input of the constructor on all rows, of which endog gives those at `positions`.

    `index` is endog's, and `labels` gives those of all rows, or None if they are only numbers.
    """
    values = numbers(np.full(len(positions), given) if np.ndim(given) == 0 else given, what)
    own = index_of(given)
    if index is None or own is None or own.equals(index):
        if len(values) == len(positions):
            return placed(values, positions)
        if len(values) == positions.max() + 1 and (np.diff(positions) > 0).all():
            return values
        raise ValueError(
            f"{what} has {len(values)} rows and endog has {len(positions)}. Give one for each."
        )
    wanted, fact = labels(), ""
    # Labels 0, 1, 2 ... may be left from reset_index, and then name other rows than the input's.
    fresh = counts_from_zero(index) and index.equals(pd.RangeIndex(len(index)))
    rows = None if wanted is None or fresh else rows_by_label(own, wanted, what)
    if rows is not None:
        if note := finer_note(own, wanted, what):
            raise ValueError(note)
        lacking = rows[positions] < 0
        if not lacking.any():
            return taken(values, rows)
        fact = f": {what} has no row for {index[lacking.argmax()]}"
    elif len(values) != len(positions):
        fact = f": {what} has {len(values)} rows and endog has {len(positions)}"
    raise ValueError(
        f"The indexes of endog and {what} differ{fact}. Align them, as in "
        f"{what}.reindex(endog.index), or pass {what} as an array."
    )


def on_new_rows(
    given: Any, what: str, width: int, positions: Ints, labels: pd.Index, trusted: bool
) -> Floats:
    """An input on the new rows with these `labels`. It is needed in those at `positions`.

    `trusted` says that integer labels are the caller's own, so that others contradict them.
    """
    count, own = len(positions), index_of(given)
    values = numbers(np.full(count, given) if np.ndim(given) == 0 else given, what)
    rows = None if own is None or counts_from_zero(own) else rows_by_label(own, labels, what)
    if own is not None and rows is not None:
        lacking = positions[rows[positions] < 0]
        if not len(lacking):
            values, positions = taken(values, rows), np.arange(len(labels))
        elif trusted or own.dtype.kind not in "iu":
            fact = (
                f"{what} has no row for {labels[lacking.min()]}; its labels run from {own.min()} "
                f"to {own.max()}."
            )
            remedy = f"Give a row for each label from {labels[0]} to {labels[-1]}, or pass an array"
            if len(own) != count:
                raise ValueError(f"{fact} {remedy} to have the rows matched by position.")
            warn(f"{fact} The rows are matched by position. {remedy} to confirm.", DataWarning)
    if len(positions) == 1 and values.size == width:
        values = values.reshape(1, -1)
    if values.shape == (len(positions), width):
        return placed(values, positions)
    if values.shape == (len(labels), width):
        return values
    raise ValueError(
        f"{what} has shape {values.shape}, and the new observations need ({count}, {width}). Give "
        "one row of it for each."
    )
