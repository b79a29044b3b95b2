"""Where each row lies within the nodes of a scale: the time of day, of the week, of the year."""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Ints
from ._layout import Layout
from ._scale import Profile, profile_of
from ._stamps import MONTHS, Span, first_of_month, month_of, to_wall
from ._timeline import Periods, TradingTime


def _bounds(tiling: Any, tiles: Ints) -> tuple[Ints, Ints]:
    if hasattr(tiling, "starts"):
        return tiling.starts[tiles], tiling.ends[tiles]
    return tiling.edge(tiles), tiling.edge(tiles + 1)


class Season:
    """The nodes of a scale that has a profile, as turns of a cycle.

    Attributes
    ----------
    name
    profile : Profile
    rows : float
        In a typical node.
    by_days : bool
        Whether every node is so many days, so that places follow the wall clock.
    """

    def __init__(self, layout: Layout, name: str) -> None:
        level = layout.level(name)
        scale, self._layout, self.name = layout.scales[level], layout, name
        self._nodes: Any = layout.tilings[level]
        self._rows, self._every = layout.tilings[-1], scale.step
        self.profile = profile_of(scale.profile, "profile") or Profile()
        self.by_days = isinstance(self._every, Span) and self._every.unit in ("D", "W")
        self.rows = self.profile.period or self._nodes.length / self._rows.length
        if self.by_days and self._every.unit == "W":
            self.rows *= self._weekdays().sum() / layout.timed.timeline.days_a_week
        if self.profile.period and not isinstance(self._every, int):
            raise ValueError(
                f"The profile of scale {name!r} has a period, but its intervals are not a count of "
                "observations, and set the seasonal period themselves. Leave period out."
            )
        if self.rows < 1.99:
            raise ValueError(
                f"Scale {name!r} has a profile, but a node of it holds fewer than two rows, so it "
                "has no seasonality. Put the profile on a coarser scale, such as Scale('day', 'D')."
            )

    def on(self, layout: Layout) -> "Season":
        """The same season on a layout that later observations may have changed."""
        return self if layout is self._layout else Season(layout, self.name)

    def turns(self, rows: Ints) -> Floats:
        """The middle of each row in turns of the cycle. The fraction is its place in its node."""
        if isinstance(self._every, int):
            return (rows + 0.5) / (self.profile.period or self._every)
        starts, ends = _bounds(self._rows, rows)
        middles = starts + (ends - starts) // 2
        if isinstance(self._every, Span) and self._every.unit != "ns":
            return self._on_calendar(middles)
        tiles = self._nodes.tile(middles)
        opens, closes = _bounds(self._nodes, tiles)
        return tiles + (middles - opens) / (closes - opens)

    def rows_of_node(self, row: int) -> range:
        """All rows from row 0 on whose middles lie in the same node as this row's."""
        reach = int(1.2 * self.rows) + 2
        if hasattr(self._nodes, "starts"):
            reach += int((self._nodes.ends - self._nodes.starts).max() // self._rows.length)
        near = np.arange(max(row - reach, 0), min(row + reach, self._layout.limit or np.inf), 1)
        nodes = np.floor(self.turns(near := near.astype(np.int64)))
        own = near[nodes == nodes[row - near[0]]]
        return range(int(own[0]), int(own[-1]) + 1)

    def _weekdays(self) -> Ints:
        """One for each day from Monday on that has a place in the week."""
        line = self._layout.timed.timeline
        mask = np.array([int(day) for day in getattr(line, "weekmask", "1111111")])
        return mask if mask[(line.dates + 3) % 7].all() else np.ones(7, int)

    def _on_calendar(self, times: Ints) -> Floats:
        timed, span = self._layout.timed, self._every
        line = timed.timeline
        days = line.day_of(times)
        dates = line.date(days)
        if timed.span.unit != "ns":
            # Rows of whole days keep their places when the clocks change.
            opens = line.day_start(days)
            hours = np.round(2 * (times - opens) / (line.day_start(days + 1) - opens)) / 2
        else:
            hours = _time_of_day(line, times)
        if not isinstance(self._nodes, Periods):
            return (days + hours) / span.size
        if span.unit == "W":
            weeks, weekday = np.divmod(dates + 3, 7)
            mask = self._weekdays()
            within = ((mask.cumsum() - mask)[weekday] + hours) / mask.sum()
            return (weeks - self._nodes.anchor + within) / span.size
        length, zero = span.size * MONTHS[span.unit], self._nodes.anchor * MONTHS[span.unit]
        if timed.span.unit in MONTHS:
            # A month keeps its place in a leap year.
            size, first = timed.span.size * MONTHS[timed.span.unit], month_of(line.dates[0])
            first -= first % MONTHS[timed.span.unit]
            return (first + ((month_of(dates) - first) // size + 0.5) * size - zero) / length
        nodes = (month_of(dates) - zero) // length
        opens, closes = (first_of_month(zero + (nodes + k) * length) for k in (0, 1))
        return nodes + (dates - opens + hours) / (closes - opens)


def seasons_of(layout: Layout) -> list[Season]:
    """Those of the scales that have a profile, the shortest first."""
    return [Season(layout, scale.name) for scale in reversed(layout.scales) if scale.profile]


def rows_a_node(layout: Layout, every: str) -> float:
    """How many of a dated layout's rows there are in a typical day, week or year."""
    timed = layout.timed
    return timed.timeline.length(Span(every, 1)) / timed.timeline.length(timed.span)


class RowDates(NamedTuple):
    """Where rows lie in the calendar. Dates count days from 1970.

    Attributes
    ----------
    first, stop
        Each row's date, or for rows of several days the first and the one after the last.
    time
        The share of its day, or of the opening hours, that has passed at the middle of each row.
    """

    first: Ints
    stop: Ints
    time: Floats


def dates_of_rows(layout: Layout, rows: Ints) -> RowDates:
    timed = layout.timed
    line, tiling = timed.timeline, timed.tiling()
    starts, ends = _bounds(tiling, rows)
    if rows_a_node(layout, "D") < 0.75:
        first, stop = (line.date(line.day_of(times)) for times in (starts, ends))
        return RowDates(first, stop, np.full(len(rows), 0.5))
    middles = starts + (ends - starts) // 2
    dates = line.date(line.day_of(middles))
    time = _time_of_day(line, middles) if timed.span.unit == "ns" else np.full(len(rows), 0.5)
    return RowDates(dates, dates + 1, time)


def _time_of_day(line: Any, times: Ints) -> Floats:
    if isinstance(line, TradingTime):
        return line.share_of_day(times)
    return to_wall(times + line.origin, line.unit, line.tz) % line.day_length / line.day_length
