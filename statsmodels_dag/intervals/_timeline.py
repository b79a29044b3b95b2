"""The axis on which intervals lie, the days that divide it, and the intervals that tile it.

Times are ticks since the first open. Days and tiles are numbered from 0 and go on without end.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from .._typing import Bools, Floats, Ints
from ._clock import Clock
from ._stamps import (
    DAY,
    MAX_TICKS,
    MONTHS,
    NANOSECONDS,
    WEEKDAYS,
    Span,
    add_workdays,
    count_workdays,
    first_of_month,
    from_wall,
    in_zone,
    instants,
    month_of,
    stamps,
    to_wall,
    weekday,
)

CALENDAR_DAYS_AHEAD = 3653


@dataclasses.dataclass(eq=False)
class WallTime:
    """Elapsed time since the local midnight of ``dates[0]``, with every date a day."""

    dates: Ints
    unit: str
    tz: Any

    def __post_init__(self) -> None:
        self.dates = np.asarray(self.dates, dtype=np.int64)
        self.day_length = DAY[self.unit]
        self.days_a_week = 7
        self.origin = int(from_wall(self.dates * self.day_length, self.unit, self.tz)[0])

    def date(self, days: Ints) -> Ints:
        """The date of each day."""
        return days.astype(np.int64, copy=False) + self.dates[0]

    def day_from(self, dates: Ints) -> Ints:
        """The first day on or after each date."""
        return np.maximum(dates - self.dates[0], 0)

    def day_start(self, days: Ints) -> Ints:
        """The time at which each day opens."""
        return from_wall(self.date(days) * self.day_length, self.unit, self.tz) - self.origin

    def day_of(self, times: Ints) -> Ints:
        """The day that holds each time."""
        return to_wall(times + self.origin, self.unit, self.tz) // self.day_length - self.dates[0]

    def instants(self, times: Ints, ending: bool = False) -> Ints:
        """The instant of each time. Where two sessions meet, the open, or the close if `ending`."""
        return times + self.origin

    def times(self, moments: Ints) -> tuple[Ints, Bools]:
        """The time of each instant, and whether an interval can start there."""
        return moments - self.origin, moments >= self.origin

    def times_of(self, labels: pd.Index) -> tuple[Ints, Bools]:
        """`times` for labels."""
        return self.times(instants(in_zone(labels, self.tz), self.unit))

    def length(self, span: Span) -> int:
        """Ticks in a span. Days are of regular length, and longer units of average length."""
        week = self.days_a_week
        year = 365.25 * week / 7
        if span.unit != "ns":
            days = {"D": 1, "W": week, "M": year / 12, "Q": year / 4, "Y": year}[span.unit]
            ticks = round(span.size * days * self.day_length)
        elif span.size % NANOSECONDS[self.unit]:
            raise ValueError(
                f"A duration of {span.size} ns is finer than the microseconds in which these times "
                "are counted. Round it."
            )
        else:
            ticks = span.size // NANOSECONDS[self.unit]
        if ticks > MAX_TICKS // 2:
            raise ValueError(
                f"A length of {ticks / DAY[self.unit]:,.0f} days is beyond the limit of "
                f"{MAX_TICKS // 2 // DAY[self.unit]:,} days. Shorten it."
            )
        return ticks

    def spec(self) -> dict[str, Any]:
        """What, beside the clock, rebuilds this timeline."""
        return {"dates": self.dates, "unit": self.unit, "tz": self.tz}


@dataclasses.dataclass(eq=False)
class TradingTime(WallTime):
    """The hours of the known trading `dates` glued together, and then the clock's weekdays.

    With a calendar, `dates` need only hold the first and the last date of the data.
    """

    clock: Clock

    def __post_init__(self) -> None:
        self.weekmask = self.clock.weekmask or WEEKDAYS
        self._given = self.dates = np.asarray(self.dates, dtype=np.int64)
        if self.clock.calendar is None:
            self._edges = self.clock._hours(self.dates, self.unit, self.tz)
        else:
            first, last = int(self.dates[0]), int(self.dates[-1]) + CALENDAR_DAYS_AHEAD
            self.dates, self._edges = self.clock._sessions(first, last, self.unit, self.tz)
        lengths = _open_time(self._edges)
        self._starts = np.r_[0, lengths.cumsum()]
        if self.clock.calendar is None:
            second = DAY[self.unit] // DAY["s"]
            self._regular, self._week = self.clock._ever_open * second, self.clock._week * second
        else:
            usual = np.argsort(lengths[:21], kind="stable")[len(lengths[:21]) // 2]
            wall = to_wall(self._edges[usual], self.unit, self.tz)
            self._regular = wall - self.dates[usual] * DAY[self.unit]
            self._week = np.tile(self._regular, (7, 1))
        self.day_length = int(_open_time(self._regular))
        self.days_a_week = self.weekmask.count("1")
        # When each day of the week after the known ones opens, and when that week ends.
        coming = self.date(len(self.dates) + np.arange(self.days_a_week))
        self._coming = np.r_[0, _open_time(self._week[weekday(coming)]).cumsum()]

    def date(self, days: Ints) -> Ints:
        last = len(self.dates) - 1
        if days.max(initial=0) <= last:
            return self.dates[days]
        later = add_workdays(self.dates[-1] + 1, days - last - 1, weekmask=self.weekmask)
        return np.where(days <= last, self.dates[np.minimum(days, last)], later)

    def day_from(self, dates: Ints) -> Ints:
        after = self.dates[-1] + 1
        later = count_workdays(after, np.maximum(dates, after), weekmask=self.weekmask)
        return self.dates.searchsorted(dates) + later

    def day_start(self, days: Ints) -> Ints:
        known = np.minimum(days, len(self.dates))
        weeks, rest = np.divmod((days - known).astype(np.int64), self.days_a_week)
        return self._starts[known] + weeks * self._coming[-1] + self._coming[rest]

    def day_of(self, times: Ints) -> Ints:
        days = self._starts.searchsorted(times, "right") - 1
        later = days == len(self.dates)
        weeks, rest = np.divmod(times[later] - self._starts[-1], self._coming[-1])
        days[later] += weeks * self.days_a_week + self._coming.searchsorted(rest, "right") - 1
        return days

    def share_of_day(self, times: Ints) -> Floats:
        """How much of a full day has passed. Days with hours of their own go by the wall clock."""
        days = self.day_of(times)
        passed: Any = times - self.day_start(days)
        if self.clock.hours:
            wall = to_wall(self.instants(times), self.unit, self.tz) % DAY[self.unit]
            opens, closes = self._regular[::2], self._regular[1::2]
            passed = (wall[:, None].clip(opens, closes) - opens).sum(axis=1)
        return np.minimum(passed / self.day_length, 1 - 1e-9)

    def sessions(self, days: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Each unbroken stretch of these sorted days: its open, close, time at the open and day."""
        known = days < len(self.dates)
        edges = self._edges[days[known]]
        if not known.all():
            dates = self.date(days[~known])
            hours = self._week[weekday(dates)]
            opens = from_wall(dates * DAY[self.unit] + hours[:, 0], self.unit, self.tz)
            edges = np.vstack([edges, opens[:, None] + hours - hours[:, :1]])
        opens, closes = edges[:, ::2], edges[:, 1::2]
        lengths = closes - opens
        starts = self.day_start(days)[:, None] + lengths.cumsum(axis=1) - lengths
        keep = lengths > 0
        return opens[keep], closes[keep], starts[keep], days[keep.nonzero()[0]]

    def instants(self, times: Ints, ending: bool = False) -> Ints:
        inner = np.maximum(times - ending, 0)
        opens, _, starts, _ = self.sessions(distinct(self.day_of(inner)))
        return times + (opens - starts)[starts.searchsorted(inner, "right") - 1]

    def times(self, moments: Ints) -> tuple[Ints, Bools]:
        # Whatever the zone and the hours, a session lies within two days of its date.
        near = distinct(moments // DAY[self.unit])[:, None] + np.arange(-2, 3)
        opens, closes, starts, _ = self.sessions(np.unique(self.day_from(near)))
        at = np.maximum(opens.searchsorted(moments, "right") - 1, 0)
        since, length = moments - opens[at], (closes - opens)[at]
        return starts[at] + np.clip(since, 0, length), (since >= 0) & (since < length)

    def spec(self) -> dict[str, Any]:
        return {**super().spec(), "dates": self._given}


def _open_time(edges: Ints) -> Ints:
    return (edges[..., 1::2] - edges[..., ::2]).sum(axis=-1)


def distinct(values: Ints) -> Ints:
    """``numpy.unique``, quick on long runs of equal values."""
    return np.unique(values[np.r_[True, values[1:] != values[:-1]][: len(values)]])


def candidate_days(moments: Ints, clock: Clock, unit: str, tz: Any) -> TradingTime:
    """A timeline with every day on which these sorted instants could be inside the hours."""
    first, last = (int(moment) // DAY[unit] for moment in moments[[0, -1]])
    if clock.calendar is not None:
        clock._check_known(stamps(moments[:1], unit, tz)[0])
        return TradingTime(np.array([first - 2, last]), unit, tz, clock)
    return TradingTime(np.arange(first - 2, last + 3), unit, tz, clock)


def trading_dates(moments: Ints, days: TradingTime) -> Ints:
    """The dates of `days` that have one of these sorted instants inside their hours."""
    stop = days.day_from(moments[-1:] // DAY[days.unit] + 3)[0]
    first, last, numbers = inside_hours(moments, days, np.arange(stop))[:3]
    return days.date(distinct(numbers[last > first]))


def inside_hours(moments: Ints, timeline: TradingTime, days: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    """For each session of `days`: its slice of the sorted instants, its day, and its lag.

    An instant less the lag of its session is a time.
    """
    opens, closes, starts, numbers = timeline.sessions(days)
    first, stop = moments.searchsorted(opens), moments.searchsorted(closes, "right")
    # Where hours run round the clock, the instant between two days belongs to the later.
    stop[:-1] = np.minimum(stop[:-1], first[1:])
    return first, stop, numbers, opens - starts


def from_dates(dates: Ints, clock: Clock, unit: str, tz: Any) -> TradingTime:
    """The timeline of data on these trading dates."""
    line = TradingTime(dates if clock.calendar is None else dates[[0, -1]], unit, tz, clock)
    if dates[-1] > line.dates[-1]:
        warn(
            f"The calendar {clock.calendar!r} ends on {line.dates[-1].astype('M8[D]')}, before the "
            "data do, so later weekdays all count as full trading days. Update exchange_calendars.",
            DataWarning,
        )
    return line


def from_midnight(moment: int, unit: str, tz: Any) -> WallTime:
    """Wall time from the last midnight up to this instant."""
    return WallTime(to_wall(np.array([moment]), unit, tz) // DAY[unit], unit, tz)


class Tiling:
    """Intervals that follow each other without gap or end, computed only when asked for.

    Attributes
    ----------
    length : int
        Ticks in a typical interval.
    pad : int
        Ticks added on both sides.
    shift : int
        Tiles before node 0, of which no row descends.
    count : int or None
        Nodes there can ever be.
    """

    length: int
    pad = 0
    shift = 0
    count: int | None = None

    def edge(self, tiles: Ints) -> Ints:
        """Where each tile starts."""
        raise NotImplementedError

    def tile(self, times: Ints) -> Ints:
        """The tile that holds each time."""
        raise NotImplementedError

    def check(self, node: int) -> None:
        """Refuse a node whose ticks would overflow."""
        if node * self.length > 1.5 * MAX_TICKS:
            raise ValueError(f"Interval {node:,} lies too far ahead for its time to be counted.")

    def bounds(self, first: int, stop: int) -> tuple[Ints, Ints]:
        """Unpadded starts and ends of nodes `first` to `stop`."""
        self.check(int(stop))
        edges = self.edge(np.arange(first + self.shift, stop + self.shift + 1, dtype=np.int64))
        return edges[:-1], edges[1:]

    def padded(self, first: int, stop: int) -> tuple[Ints, Ints]:
        """Padded bounds, clipped at the start of the axis."""
        starts, ends = self.bounds(first, stop)
        return np.maximum(starts - self.pad, 0), ends + self.pad

    def hull(self, first: int, stop: int, padded: bool) -> tuple[int, int]:
        """From the start of node `first` to the end of the node before `stop`."""
        bounds = self.padded if padded else self.bounds
        starts, ends = bounds(first, stop if stop - first < 64 else first + 1)
        return int(starts[0]), int(ends[-1] if stop - first < 64 else bounds(stop - 1, stop)[1][0])

    def touching(self, start: int, end: int, padded: bool) -> tuple[int, int]:
        """The range of nodes that share length with [start, end)."""
        pad = self.pad if padded else 0
        first, last = self.tile(np.array([max(start - pad, 0), end + pad - 1])).tolist()
        first, stop = max(first - self.shift, 0), max(last + 1 - self.shift, 0)
        return (
            (first, stop) if self.count is None else (min(first, self.count), min(stop, self.count))
        )


class Even(Tiling):
    """Intervals of one length, the first starting at `phase`."""

    def __init__(self, length: int, phase: int = 0) -> None:
        self.length, self.phase = length, phase

    def edge(self, tiles: Ints) -> Ints:
        return tiles.astype(np.int64, copy=False) * self.length + self.phase

    def tile(self, times: Ints) -> Ints:
        return (times - self.phase) // self.length


class Days(Tiling):
    """So many whole days at a time."""

    def __init__(self, timeline: WallTime, span: Span) -> None:
        self.timeline, self.size, self.length = timeline, span.size, timeline.length(span)

    def edge(self, tiles: Ints) -> Ints:
        return self.timeline.day_start(tiles * self.size)

    def tile(self, times: Ints) -> Ints:
        return self.timeline.day_of(times) // self.size


class Periods(Tiling):
    """The days of calendar weeks, months, quarters or years. One without days is no tile."""

    def __init__(self, timeline: WallTime, span: Span) -> None:
        self.timeline, self.span, self.length = timeline, span, timeline.length(span)
        self.anchor = int(self._unit_of(timeline.dates[:1])[0])
        # From the first day after the known ones, no period is empty.
        dates = timeline.date(np.arange(len(timeline.dates) + 1))
        self.known = np.unique(self._period_of(dates))

    def _unit_of(self, dates: Ints) -> Ints:
        # The epoch is a Thursday, three days into its week.
        unit = self.span.unit
        return (dates + 3) // 7 if unit == "W" else month_of(dates) // MONTHS[unit]

    def _period_of(self, dates: Ints) -> Ints:
        return (self._unit_of(dates) - self.anchor) // self.span.size

    def edge(self, tiles: Ints) -> Ints:
        known = np.minimum(tiles, len(self.known) - 1)
        units = (self.known[known] + tiles - known) * self.span.size + self.anchor
        return self.timeline.day_start(self.timeline.day_from(self._first_dates(units)))

    def _first_dates(self, units: Any) -> Ints:
        unit = self.span.unit
        return units * 7 - 3 if unit == "W" else first_of_month(units * MONTHS[unit])

    @property
    def first_date(self) -> int:
        """Where the calendar starts the first period, which may be before the timeline starts."""
        return int(self._first_dates(self.anchor))

    def tile(self, times: Ints) -> Ints:
        periods = self._period_of(self.timeline.date(self.timeline.day_of(times)))
        known = np.minimum(periods, self.known[-1])
        return self.known.searchsorted(known) + periods - known


class Groups(Tiling):
    """So many rows at a time."""

    def __init__(self, rows: Tiling, size: int) -> None:
        self.rows, self.size, self.length = rows, size, rows.length * size

    def edge(self, tiles: Ints) -> Ints:
        return self.rows.edge(tiles * self.size)

    def tile(self, times: Ints) -> Ints:
        return np.maximum(self.rows.tile(times), 0) // self.size

    def padded(self, first: int, stop: int) -> tuple[Ints, Ints]:
        starts, ends = super().padded(first, stop)
        if first == 0:
            # Row 0 may start after the axis does, and what lies before it needs a parent too.
            starts[:1] = 0
        return starts, ends


class Edges(Tiling):
    """Intervals between successive edges, of which ``first_edges(count)`` gives `count` or more."""

    def __init__(self, first_edges: Callable[[int], Ints], length: int) -> None:
        self.first_edges, self.length = first_edges, length

    def edge(self, tiles: Ints) -> Ints:
        return self.first_edges(int(tiles.max(initial=0)) + 1)[tiles]

    def tile(self, times: Ints) -> Ints:
        last = int(times.max(initial=0))
        edges = self.first_edges(last // self.length + 2)
        while edges[-1] <= last:
            edges = self.first_edges(2 * len(edges))
        return edges.searchsorted(times, "right") - 1


class Listed(Tiling):
    """Intervals given one by one, which may overlap or leave gaps."""

    def __init__(self, starts: Ints, ends: Ints) -> None:
        self.starts, self.ends, self.count = starts, ends, len(starts)
        self.length = max(int(ends[-1] - starts[0]) // len(starts), 1)

    def tile(self, times: Ints) -> Ints:
        return np.maximum(self.starts.searchsorted(times, "right") - 1, 0)

    def bounds(self, first: int, stop: int) -> tuple[Ints, Ints]:
        return self.starts[first:stop], self.ends[first:stop]

    def touching(self, start: int, end: int, padded: bool) -> tuple[int, int]:
        pad = self.pad if padded else 0
        first = self.ends[: self.count].searchsorted(start - pad, "right")
        return int(first), int(self.starts[: self.count].searchsorted(end + pad))


def tile_time(timeline: WallTime, span: Span, phase: int = 0) -> Tiling:
    """The tiling of `timeline` by a duration or a calendar unit."""
    if span.unit == "ns":
        return Even(timeline.length(span), phase)
    return Days(timeline, span) if span.unit == "D" else Periods(timeline, span)
