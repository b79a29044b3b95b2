"""Find the regular grid on which a series' labels lie."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._errors import MAX_ROWS, DataWarning, check_size, warn
from .._typing import Ints
from ._doubts import are_years, doubt_sparse_grid, doubt_unread_times, doubt_written_dates
from ._grids import (
    BusinessRows,
    DurationRows,
    ElapsedRows,
    Grid,
    IntegerRows,
    MonthRows,
    OffsetRows,
    PeriodRows,
    RowIndex,
    WallRows,
    day_of_month,
)
from ._moved import moved_grids, without_jitter
from ._offsets import inferred_offset
from ._stamps import (
    DAY,
    as_times,
    count_workdays,
    instants,
    month_of,
    tick_unit,
    to_wall,
    week_text,
)


def regular_rows(index: pd.Index | None, n: int, *, quiet: bool = False) -> tuple[RowIndex, Ints]:
    """The grid of a series, and the row on which each of its values lies.

    Parameters
    ----------
    index : Index or None
        The labels, in any order. Those that are neither times nor whole numbers are ignored, and
        so are a table's row numbers if they are out of order.
    n : int
        The number of values.
    quiet : bool
        The caller has another reading, so neither round labels that jitter nor warn of a grid of
        dates that is mostly empty.

    Returns
    -------
    rows : RowIndex
        Row 0 has the earliest label.
    positions : ndarray (n,)
        Rows that do not occur are missing.
    """
    index = usable_labels(index, n)
    if index is None or _reordered(index):
        return IntegerRows(positional=True), np.arange(n)
    if index.dtype.kind in "iu" and not index.hasnans:
        doubt_written_dates(index)
    if isinstance(index, pd.RangeIndex) and index.step > 0:
        return IntegerRows(first=index.start, step=index.step, name=index.name), np.arange(n)
    index = index if quiet else without_jitter(index)
    ordered = sorted_labels(index)
    rows: RowIndex
    if isinstance(ordered, pd.DatetimeIndex):
        rows = _stated_grid(ordered) or _inferred_grid(ordered)
    elif isinstance(ordered, pd.PeriodIndex):
        first = int(ordered.asi8[0])
        rows = PeriodRows(first=first, step=index.freq.n, freq=index.freqstr, name=index.name)
    elif isinstance(ordered, pd.TimedeltaIndex):
        rows = _fitted(DurationRows(unit=ordered.unit, name=index.name), ordered)
    else:
        rows = _fitted(IntegerRows(name=index.name), ordered)
    positions = rows.positions(index)
    count = int(positions.max()) + 1
    check_rows(count, ordered)
    if count > 50 * n and index.dtype.kind in "mM" and np.median(np.diff(np.sort(positions))) > 2:
        raise ValueError(
            f"The {n:,} labels are irregular: a grid that holds them all has {count:,} rows, "
            "nearly all empty. Put the data on a coarser grid with time_average."
        )
    if count > 2 * n and index.dtype.kind == "M" and not quiet:
        doubt_sparse_grid(ordered, positions)
    if count > 2 * n and _row_numbers(index):
        warn(
            f"The index's numbers are taken as times, so {count - n:,} of {count:,} rows are "
            "missing. If they are left over from a larger table, make the dates the index, or use "
            "reset_index(drop=True).",
            DataWarning,
        )
    return rows, positions


def _row_numbers(index: pd.Index) -> bool:
    """Whether the labels may only be a table's row numbers: unnamed integers, and no years."""
    plain = index.dtype.kind in "iu" and index.name is None and not index.hasnans
    return plain and not are_years(index.min(), index.max())


def _reordered(index: pd.Index) -> bool:
    """Whether the labels are row numbers that sorting the table has left out of order."""
    if index.is_monotonic_increasing or not _row_numbers(index):
        return False
    warn(
        f"The index, which starts {', '.join(map(str, index[:3]))}, is out of order and has no "
        "name, so it is ignored and the observations are taken as they come. Confirm that with "
        "reset_index(drop=True), or use sort_index() if the numbers are times.",
        DataWarning,
    )
    return True


def check_rows(count: int, ordered: pd.Index) -> None:
    """Refuse a grid with too many rows between the first and the last label."""
    what = f"A grid from {ordered[0]} to {ordered[-1]}"
    check_size(what, count, MAX_ROWS, "rows", "Use longer intervals, or check those two labels.")


def usable_labels(index: pd.Index | None, n: int, *, zoned: bool = False) -> pd.Index | None:
    """`index` as times or whole numbers, or None where it is neither.

    `zoned` says that the caller knows the time zone, whatever offsets the labels have.
    """
    if index is None or n == 0:
        return None
    if len(index) != n:
        raise ValueError(f"The index has {len(index):,} labels for {n:,} values.")
    index = as_times(index, local=not zoned)
    if isinstance(index, pd.MultiIndex):
        warn(
            f"No one level of the MultiIndex, which starts {index[0]}, gives the time of each "
            "observation, so they are taken by position, as they come. Make the times the index, "
            "or confirm with reset_index(drop=True). For a panel, select one key or use fit_many.",
            DataWarning,
        )
        return None
    if index.dtype.kind == "f":
        # Years often arrive as floats. Other floats are measurements, and no grid.
        steps = np.diff(values := index.to_numpy(dtype=float, na_value=np.nan))
        whole = np.isfinite(values).all() and not np.any(values % 1) and np.all(steps > 0)
        if whole and 1 in steps:
            return index.astype(np.int64)
        if n > 2 and steps.min() > 0 and steps.max() > 1.5 * steps.min():
            warn(
                f"The index steps by {steps.min():g} to {steps.max():g}, but its values are taken "
                "as successive observations. Put missing values in the gaps, or pass an array to "
                "confirm.",
                DataWarning,
            )
        return None
    if index.dtype.kind in "iumM" or isinstance(index, pd.PeriodIndex):
        return index
    doubt_unread_times(index)
    return None


def sorted_labels(index: pd.Index) -> pd.Index:
    """The labels in order, refused if one is missing or repeated."""
    if index.hasnans:
        raise ValueError(
            f"The label at position {index.isna().argmax()} is missing. Correct it or drop the row."
        )
    ordered = index if index.is_monotonic_increasing else index.sort_values()
    if (same := np.asarray(ordered[1:] == ordered[:-1])).any():
        raise ValueError(
            f"The label {ordered[same.argmax()]} is a duplicate, and a time step holds one value. "
            "Merge repeats with series.groupby(level=0).mean() or time_average; if the clocks went "
            "back, give the index its time zone. For trades, use DAGModel.from_ticks."
        )
    return ordered


def usual_step(codes: Ints, natural: int = 0) -> int:
    """The step of the grid behind sorted codes.

    That is their greatest common step, unless only a stray label or two speak for it, or the
    grid would be nearly empty. The `natural` step, such as one month, needs no such support.
    """
    gaps = np.diff(codes)
    if not len(gaps) or gaps.min() == gaps.max():
        return int(gaps.max(initial=1))
    sizes, counts = np.unique(gaps, return_counts=True)
    step = int(np.gcd.reduce(sizes))
    support = counts[0] if sizes[0] == step else 0
    believed = step == natural or support >= 3 or (support and support + 1 >= counts.max())
    if believed and np.quantile(gaps, 0.25, method="lower") <= 10 * step:
        return step
    return int(sizes[counts.argmax()])


def _fitted(grid: Grid, ordered: pd.Index) -> Grid:
    codes = grid._encode(ordered)
    natural = isinstance(grid, (IntegerRows, MonthRows, BusinessRows))
    return dataclasses.replace(grid, first=int(codes[0]), step=usual_step(codes, natural))


def _basics(index: pd.DatetimeIndex) -> dict[str, Any]:
    return {"unit": tick_unit(index), "shown": index.unit, "tz": index.tz, "name": index.name}


def _candidates(ordered: pd.DatetimeIndex) -> Iterator[Grid]:
    """The kinds of grid that could hold these labels, the likeliest first."""
    basics = _basics(ordered)
    unit = basics["unit"]
    dates, times = np.divmod(to_wall(instants(ordered, unit), unit, ordered.tz), DAY[unit])
    time = int(times[0])
    # Where the clocks skip midnight, a few days of a daily series start an hour late.
    if np.diff(dates).all() and np.mean(times == time) > 0.9:
        months = month_of(dates)
        if np.diff(months).all():
            number = int((dates - day_of_month(months, 1)).max()) + 1
            days: tuple[int | str, ...] = ("S", "E", "BS", "BE", number)
            misses = [np.count_nonzero(day_of_month(months, day) != dates) for day in days]
            if min(misses) <= len(dates) // 5:
                yield MonthRows(day=days[int(np.argmin(misses))], time=time, **basics)
                return
        first, last = int(dates[0]), int(dates[-1])
        spans_weekend = count_workdays(first, last) < last - first
        if spans_weekend and np.all((dates + 3) % 7 < 5) and np.any(np.diff(dates) % 7):
            working = BusinessRows(origin=first, time=time, **basics)
            if _fitted(working, ordered).step == 1:
                yield working
        yield WallRows(**basics)
    yield ElapsedRows(**basics)
    if ordered.tz is not None:
        yield WallRows(**basics)


def _inferred_grid(ordered: pd.DatetimeIndex) -> RowIndex:
    """The grid on which the labels lie exactly, unless another reading has far fewer gaps."""
    if len(ordered) == 1:
        raise ValueError(
            f"One label, {ordered[0]}, does not show how far apart the observations are. Give the "
            "index a freq."
        )
    exact = _exact_grid(ordered)
    count = _count(exact, ordered)
    if count == len(ordered):
        return exact
    if offset := inferred_offset(ordered):
        return _offset_grid(ordered, offset)
    moved = moved_grids(ordered, _basics(ordered))
    return next((rows for rows in moved if 2 * _count(rows, ordered) < count), exact)


def _count(rows: RowIndex, ordered: pd.Index) -> float:
    """The rows up to the last label: infinitely many, if the grid does not hold all labels."""
    try:
        return int(rows.positions(ordered)[-1]) + 1
    except ValueError:
        return np.inf


def _exact_grid(ordered: pd.DatetimeIndex) -> Grid:
    grids = []
    for candidate in _candidates(ordered):
        grids.append(grid := _fitted(candidate, ordered))
        if not np.any((grid._encode(ordered) - grid.first) % grid.step):
            return grid
    # None fits, and the likeliest will name the label that is off it.
    return grids[0]


def _stated_grid(ordered: pd.DatetimeIndex) -> Grid | None:
    """The grid of the index's own frequency, if it has one."""
    freq, offsets = ordered.freq, pd.offsets
    if freq is None or freq.n < 1:
        return None
    basics = _basics(ordered)
    if isinstance(freq, offsets.Nano):
        basics["unit"] = "ns"
    unit = basics["unit"]
    instant = instants(ordered[:1], unit)
    wall = int(to_wall(instant, unit, ordered.tz)[0])
    date, time = divmod(wall, DAY[unit])
    kind = type(freq).__name__
    if isinstance(freq, (offsets.Day, offsets.Week)):
        step = freq.n * DAY[unit] * (7 if kind == "Week" else 1)
        return WallRows(first=wall, step=step, freq=freq.freqstr, **basics)
    if isinstance(freq, offsets.Tick):
        step = freq.nanos // (DAY["ns"] // DAY[unit])
        return ElapsedRows(first=int(instant[0]), step=step, freq=freq.freqstr, **basics)
    if kind == "CustomBusinessDay":
        basics["weekmask"] = week_text(freq.calendar.weekmask)
        basics["holidays"] = freq.calendar.holidays.astype(np.int64)
    if isinstance(freq, offsets.BusinessDay):
        return BusinessRows(step=freq.n, origin=date, time=time, **basics)
    for word, months in (("Month", 1), ("Quarter", 3), ("HalfYear", 6), ("Year", 12)):
        for prefix in ("", "B", "Business"):
            if kind in (f"{prefix}{word}Begin", f"{prefix}{word}End"):
                day = prefix[:1] + ("E" if kind.endswith("End") else "S")
                grid = {"first": int(month_of(date)), "step": freq.n * months, "freq": freq.freqstr}
                return MonthRows(day=day, time=time, **grid, **basics)
    rows = _offset_grid(ordered, freq)
    if kind == "DateOffset":
        # Most are a plain step of days or months, for which a quicker grid gives the same labels.
        with contextlib.suppress(ValueError):
            labels = rows.labels(0, len(ordered) + 60)
            if _count(plain := _exact_grid(labels), labels) == len(labels):
                return plain
    return rows


def _offset_grid(ordered: pd.DatetimeIndex, offset: Any) -> OffsetRows:
    basics = _basics(ordered)
    return OffsetRows(first=int(instants(ordered[:1], basics["unit"])[0]), freq=offset, **basics)
