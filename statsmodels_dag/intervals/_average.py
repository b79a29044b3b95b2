"""Time-weighted averages of a value that holds from each observation to the next."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._errors import MAX_STATES, check_size
from .._typing import Floats, Ints
from ._clock import Clock
from ._find_grid import check_rows
from ._graph import integrate
from ._layout import check_clock
from ._matching import as_floats
from ._stamps import Span, as_times, instants, parse_margin, parse_step, stamps, tick_unit
from ._timed import TimedRows, wall_rows
from ._timeline import (
    TradingTime,
    candidate_days,
    from_dates,
    from_midnight,
    inside_hours,
    tile_time,
    trading_dates,
)

# Observations handled at a time, so that the many passes over them stay in the cache.
BLOCK = 2**16


def time_average(
    series: pd.Series, every: Any, *, pad: Any = 0, clock: Clock | None = None, volume: Any = None
) -> pd.Series:
    """Average an irregular series over regular intervals, weighting by time.

    A value holds from its timestamp until the next, across closed hours and past the last one.
    Each result is the integral of that step function over the padded interval, divided by the
    length of the part in which a value is known.

    Parameters
    ----------
    series : Series
        Values with a DatetimeIndex, in any order. NaN is no observation. Values with one
        timestamp count as one, their mean.
    every : str or timedelta
        A duration such as ``"3min"``, or a calendar unit: ``"D"``, ``"W"``, ``"M"`` ...
    pad : str or timedelta
        Widens each interval on both sides.
    clock : Clock, optional
        Trading hours. Values outside them are ignored, and the periods run from the first open to
        the last close. Without it, they run from the interval of the first value to the last's.
    volume : array_like, optional
        One weight for each value, used among values with the same timestamp.

    Returns
    -------
    Series
        Labelled with the start of each unpadded interval.

    See Also
    --------
    DAGModel.from_ticks : A model of such averages of the log price.
    read_ticks, Clock

    References
    ----------
    Högn, R. and Czado, C. (2005). Multiresolution analysis of long time series with applications to
    finance. SFB 386 Discussion Paper 497, University of Munich.

    Examples
    --------
    >>> times = pd.to_datetime([500, 1250, 1750, 3500], unit="ms")
    >>> time_average(pd.Series([6, 2, 10, 4], times), "1s").tolist()
    [6.0, 5.0, 10.0, 7.0]
    """
    if not isinstance(series, pd.Series):
        raise TypeError(
            f"time_average needs a Series with a DatetimeIndex, but got {type(series).__name__}. "
            "From a DataFrame, pick one column."
        )
    check_clock(clock)
    span, margin = parse_step(every, "`every`"), parse_margin(pad, "`pad`")
    seen = observations(series, volume, clock, tick_unit(None, span, margin))
    rows, count = lay_rows(seen, span, clock)
    labels = rows.labels(0, count)
    if clock is None:
        labels = wall_rows(labels, span, seen.unit)[0].labels(0, count)
    return pd.Series(averages(seen, rows, count, margin), labels, name=series.name)


class Observations(NamedTuple):
    """Checked values in order of time. `index` has their zone and name, and is unsorted."""

    moments: Ints
    values: Floats
    volume: Floats | None
    unit: str
    index: pd.DatetimeIndex


def _floats(column: Any, what: str) -> Floats:
    try:
        if getattr(column, "dtype", None) == np.float64:
            return np.asarray(column)
        return as_floats(pd.Series(column, copy=False))
    except (TypeError, ValueError) as error:
        raise ValueError(f"The {what}s must be numbers, in one column: {error}.") from None


def _refuse(bad: Any, values: Floats, index: pd.Index, what: str, expected: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise ValueError(
            f"The {what} in row {row} ({index[row]}) is {values[row]:g}. Expected {expected}: "
            f"correct or drop such rows ({np.count_nonzero(bad):,} in all)."
        )


def observations(
    series: pd.Series, volume: Any, clock: Clock | None, unit: str, prices: bool = False
) -> Observations:
    """Check and sort a series, and drop its NaN. `prices` must be positive."""
    what = "price" if prices else "value"
    index = as_times(series.index, local=not (clock and clock.tz))
    if not len(series):
        raise ValueError(f"There are no {what}s to average: the data have no rows.")
    if not isinstance(index, pd.DatetimeIndex):
        raise TypeError(
            f"The {what}s need a DatetimeIndex, but have a {type(index).__name__}. Set one with "
            "set_index and pandas.to_datetime."
        )
    if index.asi8.min() == pd.NaT.value:
        raise ValueError(f"The time in row {index.isna().argmax()} is missing. Drop that row.")
    if clock is not None and index.tz is not None:
        index = index.tz_convert(clock.zone_for(index.tz))
    unit = "ns" if index.unit == "ns" else unit
    moments, values = instants(index, unit), _floats(series, what)
    keep: Any = slice(None)
    if not (values.min() > (0 if prices else -np.inf) and values.max() < np.inf):
        _refuse(np.isinf(values), values, index, what, "a finite number")
        _refuse(prices & (values <= 0), values, index, what, "a positive one, to take its log")
        keep = np.flatnonzero(~np.isnan(values))
        if not len(keep):
            raise ValueError(
                f"All {len(values):,} {what}s are NaN, so there is nothing to average."
            )
    if volume is not None:
        volume = _checked_volume(volume, series)
    if np.any(moments[1:] < moments[:-1]):
        keep = np.arange(len(moments))[keep][np.argsort(moments[keep], kind="stable")]
    volume = None if volume is None else volume[keep]
    return Observations(moments[keep], values[keep], volume, unit, index)


def _checked_volume(volume: Any, series: pd.Series) -> Floats:
    labelled = isinstance(volume, pd.Series) and isinstance(volume.index, pd.DatetimeIndex)
    if np.shape(volume) != series.shape or (labelled and not volume.index.equals(series.index)):
        raise ValueError(
            f"`volume` must hold one number for each of the {len(series):,} values, in their "
            f"order, but its shape, {np.shape(volume)}, or its index differs."
        )
    if isinstance(volume.dtype if hasattr(volume, "dtype") else None, np.dtype):
        # Whole numbers stay as they are: only those of tied rows are ever converted.
        sizes = np.asarray(volume) if volume.dtype.kind in "iu" else _floats(volume, "volume")
    else:
        sizes = _floats(volume, "volume")
    if not (sizes.min() >= 0 and (sizes.dtype.kind != "f" or sizes.max() < np.inf)):
        _refuse(np.isinf(sizes) | (sizes < 0), sizes, series.index, "volume", "0 or more")
        sizes = np.nan_to_num(sizes)
    return sizes


def lay_rows(seen: Observations, span: Span, clock: Clock | None) -> tuple[TimedRows, int]:
    """The rows that cover the observations, and how many they are."""
    moments, unit, tz = seen.moments, seen.unit, seen.index.tz
    ends = stamps(moments[[0, -1]], unit, tz)
    if int(moments[-1]) - int(moments[0]) >= 2**63 - 2**58:
        raise ValueError(f"{ends[0]} to {ends[1]} is too long for nanoseconds. Use as_unit('us').")
    phase = 0
    if clock is None:
        line = from_midnight(int(moments[0]), unit, tz)
        first, last = line.times(moments[[0, -1]])[0].tolist()
        phase = first - first % line.length(span) if span.unit == "ns" else 0
    else:
        dates = trading_dates(moments, candidate_days(moments, clock, unit, tz))
        if not len(dates):
            raise ValueError(
                f"None of the {len(moments):,} rows, from {ends[0]} to {ends[1]}, is inside the "
                f"hours of {clock}. Check the hours and the time zone."
            )
        line = from_dates(dates, clock, unit, tz)
        last = int(line.day_start(line.day_from(dates[-1:]) + 1)[0]) - 1
    count = int(tile_time(line, span, phase).tile(np.array([last]))[0]) + 1
    check_rows(count, ends)
    return TimedRows(line, span, phase, seen.index.name, seen.index.unit), count


def _steps(seen: Observations, rows: TimedRows, log: bool) -> Iterator[tuple[Ints, Floats]]:
    """Blocks of the times and values of the steps: inside the hours, and with ties merged."""
    line, moments = rows.timeline, seen.moments
    if isinstance(line, TradingTime):
        days = np.arange(line.day_of(line.times(moments[-1:])[0])[0] + 1)
        first, stop, _, lags = inside_hours(moments, line, days)
    else:
        first, stop, lags = np.array([[0], [len(moments)], [line.origin]])
    # A block ends only where the timestamp changes.
    cuts = np.unique(np.r_[moments.searchsorted(moments[::BLOCK]), len(moments)])
    for low, high in zip(cuts[:-1].tolist(), cuts[1:].tolist(), strict=True):
        held = slice(stop.searchsorted(low, "right"), first.searchsorted(high))
        starts = np.maximum(first[held], low)
        sizes = np.minimum(stop[held], high) - starts
        if not (total := sizes.sum()):
            continue
        take: Any = slice(low, high)
        if total < high - low:
            take = np.repeat(starts - (sizes.cumsum() - sizes), sizes) + np.arange(total)
        block = moments[take]
        values = np.log(seen.values[take]) if log else seen.values[take].copy()
        if (tied := block[1:] == block[:-1]).any():
            _merge(values, None if seen.volume is None else seen.volume[take], tied)
        yield block - lags[held].repeat(sizes), values


def _merge(values: Floats, volume: Floats | None, tied: Any) -> None:
    """Put each tie's mean on its last value. The others last no time, so they can stay."""
    members = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
    last = np.r_[~tied, True][members]
    groups = np.cumsum(last) - last
    own = values[members]
    weights = None if volume is None else volume[members].astype(float)
    totals = np.bincount(groups, weights)
    if weights is not None and not totals.all():
        weights[totals[groups] == 0] = 1
        totals = np.bincount(groups, weights)
    values[members[last]] = np.bincount(groups, own if weights is None else own * weights) / totals


def averages(
    seen: Observations, rows: TimedRows, count: int, pad: Span, log: bool = False
) -> Floats:
    """The average over each of the first `count` padded rows, NaN before the first value."""
    tiling = rows.tiling()
    tiling.pad = rows.timeline.length(pad)
    overlap = 1 + 2 * tiling.pad / tiling.length
    check_size(
        "This pad", overlap, 10 * MAX_STATES, "intervals over each instant", "Use a smaller one."
    )
    starts, ends = tiling.padded(0, count)
    totals = np.zeros(count)
    blocks = _steps(seen, rows, log)
    block: tuple[Ints, Floats] | None = next(blocks)
    assert block is not None
    times, values = block
    # Sums of differences from the first value keep the digits that a large level would take.
    known, centre = times[0], values[0]
    while block is not None:
        (times, values), block = block, next(blocks, None)
        end = max(ends[-1], times[0]) if block is None else block[0][0]
        held = slice(ends.searchsorted(times[0], "right"), starts.searchsorted(end))
        values -= centre
        windows = np.maximum(starts[held], times[0]), np.minimum(ends[held], end)
        totals[held] += integrate(times, values, *windows)
    lengths = ends - np.maximum(starts, known)
    return np.where(lengths > 0, totals / np.maximum(lengths, 1) + centre, np.nan)
