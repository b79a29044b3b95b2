"""The intervals of one scale, as whole ticks on the axis that all scales share."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._typing import Ints
from ._stamps import MAX_TICKS, MONTHS, Span, first_of_month, month_of
from ._timeline import WallTime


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
