"""The frequency of a series, and the periods that are to be forecast after its end."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Number
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._errors import MAX_ROWS, check_size, collect_warnings
from ..._typing import Floats, Ints
from ...intervals import Intervals, Layout, Scale, dated, without_jitter
from ..automatic import clock_of

# With fewer observations, a series takes its frequency from the others, and may get its last value.
FEWEST = 8
# Gaps that differ by less than this share are of one frequency, as months of 28 and 31 days are.
_ALIKE = 0.12
_DAY = 86_400
# The labels of the longest series that stand for its calendar.
_REFERENCE_LENGTH = 10_000


def ticks_of(times: pd.Index) -> Ints:
    return times.to_numpy() if times.dtype.kind in "iu" else times.asi8


def usual_gap(times: pd.Index) -> float:
    """The gap that sorted labels clearly keep to, in seconds or else in their unit. NaN if none."""
    if len(times) < 5:
        return np.nan
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    gaps = np.sort(np.diff(ticks_of(times)))
    if times.dtype.kind in "mM":
        gaps = gaps * (np.timedelta64(1, times.unit) / np.timedelta64(1, "s"))
    usual = gaps[len(gaps) // 2]
    alike = np.count_nonzero(np.abs(gaps - usual) <= _ALIKE * usual)
    return float(usual) if alike >= max(4, 0.6 * len(gaps)) and 2 * gaps[0] > usual else np.nan


def kind_of(times: pd.Index) -> str:
    if isinstance(times, pd.DatetimeIndex):
        return "times with a zone" if times.tz else "times without a zone"
    return "whole numbers" if times.dtype.kind in "iu" else f"labels of type {times.dtype}"


def reference_of(series: Iterable[tuple[Any, pd.Index]]) -> pd.Index | None:
    """The latest labels of the longest series. Raises an error if the frequencies are mixed."""
    best: Any = None
    rank, first, steady = (False, 0), None, None
    for key, times in series:
        gap, kind = usual_gap(times), kind_of(times)
        first = first or (key, kind)
        if kind != first[1]:
            raise ValueError(
                f"The series {first[0]!r} has {first[1]}, and {key!r} has {kind}. One table cannot "
                "hold mixed kinds or frequencies: convert the labels, or make a call for each kind."
            )
        if gap > 0:
            steady = steady or (key, gap)
            if abs(np.log(gap / steady[1])) > _ALIKE:
                shown = [
                    f"{size:g}"
                    if times.dtype.kind in "iu"
                    else str(pd.Timedelta(seconds=round(size, 9)))
                    for size in (steady[1], gap)
                ]
                raise ValueError(
                    f"The series have mixed frequencies: {steady[0]!r} steps by {shown[0]}, and "
                    f"{key!r} by {shown[1]}. Make a call for each frequency, or resample. If the "
                    "periods between are missing or zero, add their rows.".replace(" 00:00:00", "")
                )
        if (gap > 0, len(times)) > rank:
            best, rank = times, (gap > 0, len(times))
    return None if best is None else without_jitter(best[-_REFERENCE_LENGTH:], quiet=True)


def like(cutoff: Any, times: pd.Index) -> Any:
    """A cutoff as a label that compares with these."""
    with suppress(TypeError, ValueError):
        if times.dtype.kind in "iu":
            if isinstance(cutoff, Integral) and not isinstance(cutoff, bool):
                return int(cutoff)
        elif not (isinstance(cutoff, Number) or pd.isna(cutoff)):
            if isinstance(times, pd.PeriodIndex):
                return pd.Period(cutoff, times.freq)
            if isinstance(times, pd.TimedeltaIndex):
                return pd.Timedelta(cutoff)
            time = pd.Timestamp(cutoff)
            if time.tz is None:
                return time.tz_localize(times.tz)
            if times.tz is not None:
                return time.tz_convert(times.tz)
    raise ValueError(
        f"cutoffs has {cutoff!r}, and the series have {kind_of(times)}. Give the last time that is "
        f"known for each forecast, such as {times[len(times) // 2]}."
    )


class KnownRows(NamedTuple):
    """Rows `first` to `stop` of a grid: a series up to the origin of its forecasts."""

    grid: Any
    first: int
    stop: int


@dataclass(frozen=True)
class PanelCalendar:
    """Finds the periods of a series without a fit.

    Attributes
    ----------
    reference
        The labels of another series, for those that are too short or sparse to show their own.
    clock
        The model's.
    finds_hours
        Whether the model finds opening hours and closed days, as `auto` does.
    """

    reference: pd.Index | None
    clock: Any
    finds_hours: bool

    def grid(self, times: pd.Index) -> tuple[Any, int]:
        """The grid of these labels alone, and the number of its rows up to the last."""
        with collect_warnings():  # The model says the same when it is built.
            clock = clock_of(dated(times), self.clock) if self.finds_hours else self.clock
            grid, rows = Layout.for_series(times, len(times), [Scale("row")], clock)
        return grid, int(rows[-1]) + 1

    def span(self, times: pd.Index, cutoff: Any) -> KnownRows:
        known = times if cutoff is None else times[times <= cutoff]
        if shows_frequency(known):
            grid, stop = self.grid(known)
            span = KnownRows(grid, 0, stop)
        else:
            grid = self._shared_grid(times)
            rows = grid.positions(times)
            span = KnownRows(grid, int(rows[0]), int(rows[len(known) - 1]) + 1 if len(known) else 0)
        if cutoff is None or (len(known) and known[-1] == cutoff):
            return span
        count = 8
        while (later := grid.labels(span.stop, span.stop + count))[-1] <= cutoff:
            count *= 4
            check_size(f"The cutoff {cutoff}", count, MAX_ROWS, "periods", "Give an earlier one.")
        return span._replace(stop=span.stop + int(np.count_nonzero(later <= cutoff)))

    def _shared_grid(self, times: pd.Index) -> Any:
        """The reference's grid if the labels lie on it, and otherwise their own."""
        other = self.reference
        if other is None or len(other) < 2 or other.equals(times):
            return self.grid(times)[0]
        if isinstance(times, pd.DatetimeIndex) and times.tz is not None:
            other = other.tz_convert(times.tz)
        with suppress(ValueError):
            grid = self.grid(other.union(times))[0]
            if np.ptp(grid.positions(other[[0, -1]])) + 1 == self.grid(other)[1]:
                return grid
        if len(times) == 1 and isinstance(times, pd.DatetimeIndex) and usual_gap(other) > 0:
            seconds = usual_gap(other)
            months = round(seconds / _DAY / 30.4) if seconds > 28.5 * _DAY else 0
            step = pd.DateOffset(months=months) if months else pd.Timedelta(seconds=seconds)
            times = pd.DatetimeIndex([times[0] + k * step for k in range(3)]).as_unit(times.unit)
        return self.grid(times)[0]


def shows_frequency(times: pd.Index) -> bool:
    return len(times) >= FEWEST and usual_gap(times) > 0


class Horizon:
    """The `steps` periods after a span, or the totals over the interval in progress and `steps`.

    Attributes
    ----------
    labels
        One for each forecast.
    first, stop
        The rows of the grid that the forecasts draw on.
    cut_short
        If the first total began before the series did, its length in rows from there. Else 0.
    """

    def __init__(self, span: KnownRows, steps: int, every: Any) -> None:
        self.span, self.steps, self.every, self.cut_short = span, steps, every, 0.0
        if every is None:
            self.first, self.stop = span.stop, span.stop + steps
            self.labels = span.grid.labels(self.first, self.stop)
            return
        self._intervals = found = Intervals(span.grid, every, span.stop - 1, span.stop, steps)
        bounds = found.in_rows
        self._ended = int(np.count_nonzero(bounds[:, 1] <= span.stop + 1e-9))
        self.first, self.stop = found.first_row, found.stop_row
        self.labels = found.labels[self._ended :]
        start, end = bounds[self._ended]
        if start < span.first or not found.whole[self._ended]:
            self.cut_short = float(end - span.first)

    def ahead(self) -> pd.Index:
        """The labels of the single periods after the span that the forecasts draw on."""
        return (
            self.labels if self.every is None else self.span.grid.labels(self.span.stop, self.stop)
        )

    def weights(self) -> sparse.csr_matrix:
        """(forecasts, rows from `first` to `stop`)."""
        if self.every is None:
            return sparse.identity(self.steps, format="csr")
        weights = self._intervals.weights(True)[self._ended :]
        weights.eliminate_zeros()
        return weights

    def values(self, series: pd.Series) -> Floats:
        """The series in rows `first` to `stop`. Before its start it is zero."""
        labels = self.labels if self.every is None else self.span.grid.labels(self.first, self.stop)
        values = np.append(series.to_numpy(), np.nan)[series.index.get_indexer(labels)]
        if self.every is not None:
            values[: max(self.span.first - self.first, 0)] = 0.0
        return values

    def actual(self, series: pd.Series) -> Floats:
        """What came. A total with a missing period is missing."""
        return self.values(series) if self.every is None else self.weights() @ self.values(series)
