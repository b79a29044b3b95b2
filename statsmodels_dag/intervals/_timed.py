"""Rows as intervals of time: those of a clock, and the stretch that each row of a grid covers."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
from typing import Any

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from .._errors import DataWarning, warn
from .._typing import Ints
from ._clock import Clock
from ._doubts import CLOCK_CHANGE, follows_other_clocks
from ._find_grid import check_rows, regular_rows, sorted_labels, usual_step
from ._grids import (
    BusinessRows,
    ElapsedRows,
    MonthRows,
    OffsetRows,
    PeriodRows,
    RowIndex,
    SplitMonthRows,
    WallRows,
)
from ._moved import MovedRows, without_jitter
from ._stamps import (
    DAY,
    MONTHS,
    NANOSECONDS,
    Span,
    add_workdays,
    first_of_month,
    in_zone,
    instants,
    month_of,
    stamps,
    tick_unit,
    to_wall,
    week_text,
)
from ._timeline import (
    Edges,
    Tiling,
    TradingTime,
    WallTime,
    candidate_days,
    distinct,
    from_dates,
    from_midnight,
    tile_time,
    trading_dates,
)

ONE_DAY = Span("D", 1)


@dataclasses.dataclass(frozen=True, eq=False)
class TimedRows(RowIndex):
    """The tiles of `span` on a timeline, from the time `phase` on.

    They are labelled by their starts, or by the periods of the frequency `periods` that hold those.
    """

    timeline: WallTime
    span: Span
    phase: int = 0
    name: Any = None
    shown: str | None = None
    periods: str | None = None

    @functools.cached_property
    def _tiles(self) -> Any:
        return self.tiling()

    def tiling(self) -> Tiling:
        """A new tiling of the rows, for the caller to pad."""
        return tile_time(self.timeline, self.span, self.phase)

    def stamps(self, times: Ints, ending: bool = False) -> pd.DatetimeIndex:
        """Times as timestamps."""
        line = self.timeline
        return stamps(line.instants(times, ending), line.unit, line.tz, self.shown).rename(
            self.name
        )

    def conform(self, index: pd.Index) -> pd.Index:
        if self.periods:
            return PeriodRows(freq=self.periods).conform(index)
        return in_zone(index, self.timeline.tz)

    def take(self, rows: Ints) -> pd.Index:
        self._tiles.check(int(rows.max(initial=0)))
        starts = self.stamps(self._tiles.edge(rows))
        return starts.to_period(self.periods) if self.periods else starts

    def _near(self, index: pd.Index) -> Ints:
        return self._tiles.tile(np.maximum(self.timeline.times_of(index)[0], 0))

    def _rows_of(self, index: pd.Index, rounding: bool) -> Ints:
        """The row of each label. Any time on its dates stands for a row of whole days."""
        line = self.timeline
        if self.span.unit == "ns":
            times, is_open = line.times_of(index)
            rows = np.maximum(self._tiles.tile(times), 0)
            self._tiles.check(int(rows.max(initial=0)))
            # Labels that open their rows to the tick need not be compared with the rows' own.
            exact = is_open.all() and np.array_equal(self._tiles.edge(rows), times)
            if exact and not self.periods and tick_unit(index) in ("us", line.unit):
                return rows
            return super()._rows_of(index, rounding)
        dates = dates_of(in_zone(index, line.tz), line)
        if self.span.unit != "D":
            return self._periods(index, self._tiles._period_of(dates))
        days = line.day_from(dates)
        off = line.date(days) != dates
        if off.any():
            raise ValueError(
                f"The label {index[off.argmax()]} is not on a trading day from "
                f"{self.labels(0, 1)[0]} on. Drop it, or check the clock."
            )
        return days // self.span.size

    def _periods(self, index: pd.Index, periods: Ints) -> Ints:
        known = self._tiles.known
        capped = np.minimum(periods, known[-1])
        rows = known.searchsorted(capped)
        if (off := known[rows] != capped).any():
            raise ValueError(
                f"The label {index[off.argmax()]} is in no period with trading days from "
                f"{self.labels(0, 1)[0]} on. Drop it, or check the clock."
            )
        return rows + periods - capped

    def continued(self, index: pd.Index, nrows: int) -> tuple[TimedRows, pd.Timestamp | None]:
        """The rows once these labels follow the first `nrows`, and the first unforeseen date."""
        line = self.timeline
        if not isinstance(line, TradingTime) or line.clock.calendar or not len(index):
            return self, None
        if line.length(self.span) > line.day_length:
            return self, None
        new = distinct(dates_of(in_zone(index, line.tz), line))
        today = int(line.day_of(self._tiles.edge(np.array([max(nrows - 1, 0)])))[0])
        settled = max(today, len(line.dates) - 1)
        past, known = line.date(np.array([today, settled]))
        new = new[new > past]
        days = np.where(new > known, settled + np.cumsum(new > known), line.day_from(new))
        if np.array_equal(line.date(days), new):
            return self, None
        dates = np.union1d(line.date(np.arange(settled + 1)), new)
        assumed = line.date(np.arange(len(dates)))
        changed = np.minimum(dates, assumed)[(dates != assumed).argmax()]
        rows = dataclasses.replace(self, timeline=dataclasses.replace(line, dates=dates))
        return rows, pd.Timestamp(np.datetime64(int(changed), "D"))


def dates_of(index: pd.DatetimeIndex, line: WallTime) -> Ints:
    """The trading date of each label: its own, or the next from an evening open on."""
    wall = to_wall(instants(index, line.unit), line.unit, line.tz)
    evening = min(int(line._regular[0]), 0) if isinstance(line, TradingTime) else 0
    return (wall - evening) // DAY[line.unit]


def as_timed(rows: RowIndex, unit: str, at_starts: bool = False) -> TimedRows:
    """The time that each row of a dated grid covers, in ticks no coarser than `unit`.

    As in pandas, a Friday or a Sunday closes its week, unless the labels are known to be
    `at_starts`.
    """
    if isinstance(rows, TimedRows):
        return rows
    if isinstance(rows, PeriodRows):
        # Eight periods are enough to show a weekend.
        starts = pd.DatetimeIndex(rows.labels(0, 8).to_timestamp(how="start"), freq=None)
        return as_timed(regular_rows(starts, 8)[0], unit, at_starts=True)
    if isinstance(rows, MovedRows):
        return as_timed(rows.grid, unit, at_starts)
    if not isinstance(rows, ElapsedRows):
        raise ValueError(
            "Durations, calendar units and times of day need dated rows, but the labels begin "
            f"{list(rows.labels(0, 3))}. Give the data a DatetimeIndex, or give `every` and `pad` "
            "as counts of rows."
        )
    unit = "ns" if "ns" in (unit, rows.unit) else "us"
    finer = NANOSECONDS[rows.unit] // NANOSECONDS[unit]
    labelled: dict[str, Any] = {"name": rows.name, "shown": rows.shown}
    if isinstance(rows, OffsetRows):
        return _timed_offset(rows, unit, labelled)
    if isinstance(rows, SplitMonthRows):
        return _timed_parts(rows, unit, labelled)
    if isinstance(rows, MonthRows):
        # A label at the end of a month closes its quarter or year; any other opens it.
        month = rows.first - (rows.step - 1) * (rows.day in ("E", "BE"))
        line = WallTime(first_of_month([month]), unit, rows.tz)
        return TimedRows(line, Span("M", rows.step), **labelled)
    if isinstance(rows, BusinessRows):
        dates = _working_dates(rows.origin, **rows.week)
        line = TradingTime(dates, unit, rows.tz, Clock("00:00", "24:00", weekmask=rows.weekmask))
        return TimedRows(line, Span("D", rows.step), **labelled)
    if isinstance(rows, WallRows) and rows.step % DAY[rows.unit] == 0:
        date, size = rows.first // DAY[rows.unit], rows.step // DAY[rows.unit]
        if size % 7 == 0 and (date + 3) % 7 in (4, 6) and not at_starts:
            date -= size - 1
        return TimedRows(WallTime(np.array([date]), unit, rows.tz), Span("D", size), **labelled)
    # Rows that keep step with the local clock are of one length only on that clock.
    line = from_midnight(rows.first * finer, unit, None if isinstance(rows, WallRows) else rows.tz)
    span = Span("ns", rows.step * NANOSECONDS[rows.unit])
    return TimedRows(line, span, rows.first * finer - line.origin, **labelled)


def _working_dates(first: int, weekmask: Any, holidays: Any) -> Ints:
    """The working days from `first` until after the last holiday."""
    last = np.max(holidays.astype(np.int64), initial=first)
    days = np.arange(first, last + 8, dtype=np.int64)
    return np.unique(add_workdays(days, 0, weekmask=weekmask, holidays=holidays))


def _timed_parts(rows: SplitMonthRows, unit: str, labelled: dict[str, Any]) -> TimedRows:
    """The rows of a month share it: from their labels on, up to them, or else in equal parts."""
    days, count = rows.days, len(rows.days)
    if days[0] > 1:
        ends = days[:-1] if days[-1] == 31 else [30 * k // count for k in range(1, count)]
        days = (1, *(end + 1 for end in ends))
    starts = dataclasses.replace(rows, days=days, time=0)
    line = from_midnight(int(instants(starts.labels(0, 1), unit)[0]), unit, rows.tz)
    span = Span("ns", round(365.25 * 24 / 12 / count) * 3600 * 10**9)
    return _Between(line, span, rows=starts, closing=False, **labelled)


def _timed_offset(rows: OffsetRows, unit: str, labelled: dict[str, Any]) -> TimedRows:
    """Business hours lie on a clock, a label a month stands for its month, and so on."""
    offset, labels = to_offset(rows.freq), rows.labels(0, 25)
    moments = instants(labels, unit)
    dates = to_wall(moments, unit, rows.tz) // DAY[unit]
    if isinstance(offset, pd.offsets.BusinessHour) and offset.start[-1] < offset.end[-1]:
        breaks = list(zip(offset.end[:-1], offset.start[1:], strict=True))
        week = offset.calendar or np.busdaycalendar()
        mask = week_text(week.weekmask)
        days = _working_dates(int(dates[0]), mask, week.holidays)
        clock = Clock(offset.start[0], offset.end[-1], breaks=breaks, weekmask=mask)
        hours = TradingTime(days, unit, rows.tz, clock)
        phase = int(hours.times(moments[:1])[0][0])
        return TimedRows(hours, Span("ns", offset.n * 3600 * 10**9), phase, **labelled)
    closing = type(offset).__name__.endswith("End") or "FY5253" in type(offset).__name__
    steps = np.unique(np.diff(month_of(dates))).tolist()
    if len(steps) == 1 and "Month" in type(offset).__name__:
        month = month_of(dates[0]) - (steps[0] - 1) * closing
        line = WallTime(first_of_month([month]), unit, rows.tz)
        return TimedRows(line, Span("M", steps[0]), **labelled)
    start = (labels[0] - offset).normalize() + pd.DateOffset(days=1) if closing else labels[0]
    line = from_midnight(int(instants(pd.DatetimeIndex([start]), unit)[0]), unit, rows.tz)
    span = Span("ns", int(np.diff(moments).mean()) * NANOSECONDS[unit])
    return _Between(line, span, rows=rows, closing=closing, **labelled)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class _Between(TimedRows):
    """Rows that last from one label of `rows` to the next, or if `closing` up to their own day."""

    rows: RowIndex
    closing: bool

    def tiling(self) -> Tiling:
        return Edges(self._edges, self.timeline.length(self.span))

    def _edges(self, count: int) -> Ints:
        line = self.timeline
        times = line.times_of(self.rows.labels(0, count))[0]
        return np.r_[0, line.day_start(line.day_of(times) + 1)] if self.closing else times


def _too_fine(ordered: pd.Index, at: int) -> ValueError:
    hint = f" {CLOCK_CHANGE}" if follows_other_clocks(ordered) else ""
    return ValueError(
        f"The series is finer than the finest scale: {ordered[at]} and {ordered[at + 1]} are less "
        "than one of its intervals apart, and each value must be one of its nodes. Average the "
        "series first with time_average, or end the list with a scale that has every=None. If such "
        f"a scale comes earlier, the scales are in the wrong order.{hint}"
    )


def _placed(rows: RowIndex, index: pd.Index, ordered: pd.Index) -> tuple[RowIndex, Ints]:
    positions = rows.positions(index, repeats=True)
    in_order = positions if ordered is index else np.sort(positions)
    if not (steps := np.diff(in_order)).all():
        raise _too_fine(ordered, int(steps.argmin()))
    check_rows(int(in_order[-1]) + 1, ordered)
    return rows, positions


def _on_clock(rows: TimedRows, index: pd.Index, ordered: pd.Index) -> tuple[RowIndex, Ints]:
    """`_placed`, and a series whose periods are the rows keeps them as its labels."""
    positions = _placed(rows, index, ordered)[1]
    if isinstance(index, pd.PeriodIndex):
        own = dataclasses.replace(rows, periods=index.freqstr)
        if own.take(positions).equals(index) and own.labels(0, positions.max() + 9).is_unique:
            return own, positions
    return rows, positions


def _check_gaps(times: Ints, length: int, ordered: pd.Index) -> None:
    # One short gap is a stray label, which `positions` names as such.
    if np.count_nonzero(short := np.diff(times) < length) > min(2, len(short) // 2):
        raise _too_fine(ordered, int(short.argmax()))


def _in_base_units(span: Span) -> Span:
    if span.unit in MONTHS:
        return Span("M", span.size * MONTHS[span.unit])
    return Span("D", 7 * span.size) if span.unit == "W" else span


def wall_rows(index: pd.Index, span: Span, unit: str) -> tuple[RowIndex, Ints]:
    """The rows of a series whose finest scale is `span`, without a clock."""
    index = without_jitter(index) if span.unit == "ns" else index
    ordered = sorted_labels(index)
    if span.unit != "ns" or isinstance(index, pd.PeriodIndex):
        # The series keeps its own labels, such as month ends, if they step as the scale does.
        with contextlib.suppress(ValueError):
            own, positions = regular_rows(index, len(index), quiet=True)
            timed = as_timed(own, unit)
            alike = type(timed.timeline) is WallTime
            start = timed.timeline.dates[0]
            if span.unit == "W":
                alike &= (start + 3) % 7 == 0
            elif span.unit == "D":
                alike &= start == as_timed(own, unit, at_starts=True).timeline.dates[0]
            if alike and timed.span == _in_base_units(span):
                return own, positions
    times = in_zone(ordered, getattr(index, "tz", None))
    moments = instants(times, unit)
    line = from_midnight(int(moments[0]), unit, times.tz)
    if span.unit != "ns":
        placed = _placed(TimedRows(line, span, 0, index.name, times.unit), index, ordered)
        if follows_other_clocks(times):
            warn(f"Each label is taken to name the date that it shows. {CLOCK_CHANGE}", DataWarning)
        return placed
    grid = {"unit": unit, "shown": times.unit, "tz": times.tz, "name": index.name}
    step, kind = line.length(span), ElapsedRows
    if times.tz is not None and np.any(np.diff(moments) % step):
        wall = to_wall(moments, unit, times.tz)
        if not np.any(np.diff(wall) % step):
            moments, kind = wall, WallRows
    _check_gaps(moments, step, ordered)
    return _placed(kind(first=int(moments[0]), step=step, **grid), index, ordered)


def clock_rows(
    index: pd.Index, span: Span | None, clock: Clock, unit: str
) -> tuple[RowIndex, Ints]:
    """The rows of a series on a clock. Without `span`, they are as long as its usual step."""
    ordered = sorted_labels(index)
    tz = clock.zone_for(getattr(index, "tz", None))
    times = in_zone(ordered, tz)
    moments = instants(times, unit)
    days = candidate_days(moments, clock, unit, tz)
    dates = dates_of(times, days)
    if span is None and np.diff(dates).all():
        span = _whole_days(dates)
    if span is not None and span.unit != "ns":
        line = from_dates(_days_of_periods(dates, moments, span, days), clock, unit, tz)
        return _on_clock(TimedRows(line, span, 0, index.name, times.unit), index, ordered)
    if (rounded := without_jitter(index)) is not index:
        return clock_rows(rounded, span, clock, unit)
    if not (inside := days.times(moments)[1]).all():
        raise ValueError(
            f"The label {times[inside.argmin()]} is outside the hours of {clock}. A period is "
            "labelled with its start, so none is at the close. Drop such rows, shift labels that "
            "mark the end of a bar, or use time_average."
            + " The hours are read in UTC, like the labels: for local hours, give the Clock its tz."
            * (str(tz) == "UTC" and clock.tz is None)
        )
    dates = trading_dates(moments, days)
    if span is not None and days.length(span) > days.day_length:
        dates = _with_weekdays(dates, days.weekmask)
    line = from_dates(dates, clock, unit, tz)
    starts = line.times(moments)[0]
    span = span or Span("ns", usual_step(starts) * NANOSECONDS[unit])
    _check_gaps(starts, line.length(span), ordered)
    return _on_clock(TimedRows(line, span, int(starts[0]), index.name, times.unit), index, ordered)


def _whole_days(dates: Ints) -> Span:
    """The calendar unit of labels that are a day or more apart."""
    gap = int(np.quantile(np.diff(dates), 0.25, method="lower")) if len(dates) > 1 else 1
    units = (("Y", 360), ("Q", 85), ("M", 26), ("W", 5), ("D", 0))
    return Span(next(unit for unit, least in units if gap >= least), 1)


def _with_weekdays(dates: Ints, weekmask: str) -> Ints:
    between = np.arange(dates[0], dates[-1])
    return np.union1d(dates, between[np.is_busday(between.astype("M8[D]"), weekmask)])


def _days_of_periods(dates: Ints, moments: Ints, span: Span, days: TradingTime) -> Ints:
    """Trading dates behind rows of whole days. Labels of longer rows show only a few of them."""
    if span == ONE_DAY or days.clock.calendar:
        return distinct(dates)
    # A label that is not inside the hours names a period, and may be no trading day itself.
    opens = days.times(moments)[1]
    rolled = add_workdays(dates, 0, "backward", weekmask=days.weekmask)
    if span.unit in MONTHS:
        later = add_workdays(dates, 0, weekmask=days.weekmask)
        rolled = np.where(month_of(rolled) == month_of(dates), rolled, later)
    return _with_weekdays(np.unique(np.where(opens, dates, rolled)), days.weekmask)
