"""Scales laid out above the rows on one axis: the graph of any stretch, past or future."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._errors import MAX_BYTES, MAX_ROWS, MAX_STATES, check_size
from .._typing import Floats, Ints
from ._clock import Clock
from ._find_grid import regular_rows, usable_labels
from ._graph import Graph, assemble, shares
from ._grids import RowIndex
from ._matching import wall_days
from ._moved import admitting
from ._scale import Scale
from ._stamps import MAX_TICKS, Span, in_zone, tick_unit
from ._timed import TimedRows, as_timed, clock_rows, dates_of, wall_rows
from ._timeline import Even, Groups, Listed, Periods, Tiling, tile_time

# A power of ten, so that pads and bounds written as decimals are exact.
TICKS_A_ROW = 10**10


@dataclasses.dataclass(frozen=True)
class Axis:
    """What ticks mean: the time of `timed`, or else numbers, `per_unit` ticks from `zero` on."""

    timed: TimedRows | None = None
    per_unit: float = TICKS_A_ROW
    zero: float = 0.0

    def ticks(self, numbers: Any, what: str) -> Ints:
        """Numbers on the axis as ticks."""
        scaled = np.maximum(np.asarray(numbers, dtype=float) - self.zero, 0) * self.per_unit
        limit = MAX_TICKS / 2 / self.per_unit
        check_size(what, scaled.max() / self.per_unit, limit, "units", "Make it smaller.")
        return np.rint(scaled).astype(np.int64)

    def numbers(self, ticks: Ints) -> Floats:
        """The inverse of `ticks`."""
        return ticks / self.per_unit + self.zero


def checked_scales(scales: Any, clock: Any) -> tuple[Scale, ...]:
    """`scales` as a tuple, after the checks that need no data."""
    found = tuple(scales) if np.iterable(scales) else (scales,)
    if not found or not all(isinstance(scale, Scale) for scale in found):
        raise TypeError(
            f"`scales` is {scales!r}. Expected a list of Scale, coarse to fine, such as "
            "[Scale('day', 'D'), Scale('row')]."
        )
    check_clock(clock)
    names = [scale.name for scale in found]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise ValueError(f"The scale name {repeated[0]!r} is a duplicate. Give each its own.")
    if not isinstance(found[-1].weights, str):
        raise ValueError(
            f"The finest scale, {names[-1]!r}, has a matrix of weights but no children. Put the "
            "matrix on the parent scale."
        )
    # Said now, or else a reversed list would be taken for a series that is too fine.
    for parent, child in itertools.pairwise(found):
        above, below = parent.step, child.step
        if isinstance(above, Span) and isinstance(below, Span):
            # A trading day may be as short as an hour; `arrange` knows its true length.
            day = 3600e9 if clock is not None and above.unit == "ns" else 86_400e9
            if _rough(above, day) < 0.7 * _rough(below, day):
                raise _wrong_order(parent, child)
        elif isinstance(above, int | None) and isinstance(below, int) and (above or 1) < below:
            raise _wrong_order(parent, child)
    return found


def _rough(span: Span, day: float) -> float:
    """About how many days, of `day` nanoseconds, a span lasts."""
    return span.size * {"ns": 1 / day, "D": 1, "W": 6, "M": 26, "Q": 78, "Y": 312}[span.unit]


def check_clock(clock: Any) -> None:
    """Refuse anything but a clock or None."""
    if clock is not None and not isinstance(clock, Clock):
        raise TypeError(f"`clock` is {clock!r}. Expected a Clock, as Clock('09:30', '16:00').")


def unit_for(scales: Sequence[Scale], index: pd.Index | None = None) -> str:
    """The tick in which these scales and labels are whole numbers."""
    return tick_unit(index, *(span for scale in scales for span in (scale.step, scale.margin)))


class WrongOrder(ValueError):
    """A scale has shorter intervals than the one below it."""


def _wrong_order(parent: Scale, child: Scale) -> ValueError:
    return WrongOrder(
        f"The scales are in the wrong order: {parent!r} comes before {child!r} but has shorter "
        "intervals. List them from coarse to fine."
    )


def orphan(parent: Scale, child: Scale, node: int) -> ValueError:
    """The error for a child that no parent overlaps."""
    return ValueError(
        f"Node {node} of scale {child.name!r} is a child without a parent: no interval of scale "
        f"{parent.name!r} overlaps it. Extend the bounds of {parent.name!r}, or pad them."
    )


def arrange(rows: RowIndex, scales: Sequence[Scale]) -> tuple[Axis, list[Tiling]]:
    """The axis, and each scale's tiling on it, padded, numbered from the rows and limited."""
    axis, finest = _axis(rows, scales)
    tilings = [_tiling(scale, axis, finest) for scale in scales[:-1]] + [finest]
    for scale, tiling in zip(scales, tilings, strict=True):
        tiling.pad = _pad(scale, axis, finest)
    for j in reversed(range(len(scales) - 1)):
        parent, child = tilings[j], tilings[j + 1]
        if isinstance(parent, Listed) and isinstance(child, Listed):
            wrong = len(parent.starts) > len(child.starts) and parent.length < child.length
        else:
            # Nodes given one by one may be of any length, so only a gross mismatch is an error.
            listed = isinstance(parent, Listed) or isinstance(child, Listed)
            wrong = parent.length < (0.5 if listed else 0.97) * child.length
        if wrong:
            raise _wrong_order(scales[j], scales[j + 1])
        what = f"With these pads, each node of {scales[j + 1].name!r}"
        check_size(what, reach(parent, child), MAX_STATES, "parents", "Use smaller pads.")
        if not isinstance(parent, Listed):
            parent.shift = parent.touching(*child.hull(0, 1, True), True)[0]
        if not isinstance(scales[j].weights, str):
            _fit_matrix(scales[j], scales[j + 1], parent, child)
    for j in range(len(scales) - 1):
        _pass_limit_down(scales[j], scales[j + 1], tilings[j], tilings[j + 1])
    return axis, tilings


def reach(parent: Tiling, child: Tiling) -> float:
    """About how many parents a child has."""
    parents = 1 + (child.length + 2 * child.pad + 2 * parent.pad) / parent.length
    return min(parents, parent.count or parents)


def check_memory(tilings: Sequence[Tiling], nrows: int) -> None:
    """Refuse a graph whose weights would not fit."""
    size, nodes = 0.0, float(nrows)
    for parent, child in zip(tilings[-2::-1], tilings[::-1], strict=False):
        size += 24 * nodes * reach(parent, child)
        nodes = nodes * child.length / parent.length + reach(parent, child)
    check_size(f"The graph of {nrows:,} time steps", size, MAX_BYTES, "bytes", "Use smaller pads.")


def _axis(rows: RowIndex, scales: Sequence[Scale]) -> tuple[Axis, Tiling]:
    finest = scales[-1]
    timed = any(s._timed for s in scales[:-1]) or any(isinstance(s.margin, Span) for s in scales)
    if not isinstance(finest.every, np.ndarray):
        if timed or (finest._timed and len(scales) == 1):
            clocked = as_timed(rows, unit_for(scales))
            return Axis(clocked), clocked.tiling()
        return Axis(), Even(TICKS_A_ROW)
    if timed or finest._timed:
        raise ValueError(
            f"The finest scale, {finest.name!r}, has bounds of its own, so all bounds and pads "
            "must be numbers on one axis, and the other scales bounds or counts of observations."
        )
    listed = [scale.every for scale in scales if isinstance(scale.every, np.ndarray)]
    zero = min(float(bounds[0, 0]) for bounds in listed)
    width = max(bounds[-1, 1] for bounds in listed) - zero + max(s.margin for s in scales)
    # Fifteen digits: all that a float holds, less the noise that would make false overlaps.
    axis = Axis(None, 10.0 ** (15 - np.ceil(np.log10(width))), zero)
    return axis, _listed(finest, axis.ticks(finest.every, f"Scale {finest.name!r}"))


def _listed(scale: Scale, ticks: Ints) -> Listed:
    if (empty := ticks[:, 1] <= ticks[:, 0]).any():
        raise ValueError(
            f"Node {empty.argmax()} of scale {scale.name!r}, {scale.every[empty.argmax()]}, covers "
            "no time from the first observation on. Drop it."
        )
    return Listed(ticks[:, 0].copy(), ticks[:, 1].copy())


def _tiling(scale: Scale, axis: Axis, rows: Tiling) -> Tiling:
    every, what = scale.step, f"Scale {scale.name!r}"
    if axis.timed is not None and isinstance(every, Span):
        return tile_time(axis.timed.timeline, every)
    if not isinstance(every, np.ndarray):
        size = every or 1
        if isinstance(rows, Listed):
            first = np.arange(0, len(rows.starts), size)
            return Listed(rows.starts[first], rows.ends[np.r_[first[1:], len(rows.ends)] - 1])
        check_size(what, size, MAX_TICKS // 2 // rows.length, "time steps per node", "Use fewer.")
        return Groups(rows, size)
    if axis.timed is None:
        return _listed(scale, axis.ticks(every, what))
    if scale._timed:
        times = axis.timed.timeline.times_of(pd.DatetimeIndex(every.ravel()))[0]
        return _listed(scale, np.maximum(times, 0).reshape(-1, 2))
    check_size(
        what, every.max(), MAX_TICKS // 2 // rows.length, "time steps", "Use smaller bounds."
    )
    part, whole = np.modf(np.maximum(every.ravel(), 0))
    starts, ends = (rows.edge(whole.astype(np.int64) + k) for k in (0, 1))
    return _listed(
        scale, (starts + np.rint(part * (ends - starts)).astype(np.int64)).reshape(-1, 2)
    )


def _pad(scale: Scale, axis: Axis, rows: Tiling) -> int:
    if axis.timed is not None and isinstance(scale.margin, Span):
        return axis.timed.timeline.length(scale.margin)
    lengths = Axis(None, axis.per_unit if axis.timed is None else rows.length)
    return int(lengths.ticks(scale.margin, f"The pad of scale {scale.name!r}"))


def _fit_matrix(above: Scale, below: Scale, parent: Tiling, child: Tiling) -> None:
    """Check the shape of a matrix of weights, which then fixes the number of nodes."""
    children, parents = above.weights.shape
    child.count = child.count or children
    fewest, most = (
        parent.count or parent.touching(*child.hull(0, child.count, padded), padded)[1]
        for padded in (False, True)
    )
    if children != child.count or not fewest <= parents <= most:
        raise ValueError(
            f"`weights` of scale {above.name!r} is {children} × {parents}. Expected children × "
            f"parents, {child.count} × {most}: a row for each node of {below.name!r}, and a column "
            f"for each that `every` gives {above.name!r}."
        )
    parent.count = parents


def _pass_limit_down(above: Scale, below: Scale, parent: Tiling, child: Tiling) -> None:
    """End the children where their parents end."""
    if parent.count is None or not isinstance(above.weights, str):
        return
    covered = child.touching(0, parent.hull(0, parent.count, True)[1], True)[1]
    spelled_out = isinstance(below.every, np.ndarray) or not isinstance(below.weights, str)
    if not covered or (spelled_out and covered < (child.count or 0)):
        raise orphan(above, below, covered)
    child.count = covered


# Edges computed at a time: few enough to stay in the cache, and to bound the temporaries.
BLOCK = 2**16


class Layout(RowIndex):
    """Rows, and the intervals of every scale on them. Nothing is stored per row.

    Rows and nodes have global numbers: row 0 is the first of the sample, and node 0 of a scale is
    its first ancestor there, or the first node given by bounds or by a matrix.
    """

    def __init__(self, rows: RowIndex, scales: Sequence[Scale], clock: Clock | None) -> None:
        self.rows, self.scales, self.clock = rows, tuple(scales), clock
        self.axis, self.tilings = arrange(rows, self.scales)
        self.dated, self.positional = rows.dated, rows.positional
        self.limit = self.tilings[-1].count

    @classmethod
    def for_series(
        cls, index: pd.Index | None, n: int, scales: Sequence[Scale], clock: Clock | None = None
    ) -> tuple[Layout, Ints]:
        """The layout of a series whose values are the finest nodes, and the row of each value."""
        scales = checked_scales(scales, clock)
        if n == 0:
            raise ValueError("The series has no observations.")
        every, index = scales[-1].step, usable_labels(index, n, zoned=bool(clock and clock.tz))
        if isinstance(every, int) and every > 1:
            raise ValueError(
                f"The series is finer than the finest scale, {scales[-1]!r}, and each value must "
                "be one of its nodes. Add a scale with every=None at the end, or average the "
                "series first, as time_average does."
            )
        span = every if isinstance(every, Span) else None
        if clock is None and span is None:
            rows, positions = regular_rows(index, n)
        elif not isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex)):
            raise ValueError(
                f"{clock or scales[-1]!r} needs dates, and the data have none. Pass a Series with "
                "a DatetimeIndex, or give `every` as counts of rows and no clock."
            )
        elif clock is not None:
            rows, positions = clock_rows(index, span, clock, unit_for(scales, index))
        elif span is not None:
            rows, positions = wall_rows(index, span, unit_for(scales, index))
        layout = cls(rows, scales, clock)
        layout._check_sample(int(positions.max()) + 1)
        return layout, positions

    def _check_sample(self, nrows: int) -> None:
        """Raise now whatever would keep the first `nrows` rows from having a graph."""
        self.check_range(0, nrows)
        if any(isinstance(tiling, Listed) for tiling in self.tilings[:-1]):
            self.graph(0, nrows)

    def check_range(self, start: int, stop: int) -> None:
        if not 0 <= start <= stop:
            raise ValueError(
                f"Positions {start} to {stop} are not a range of time steps from 0 on."
            )
        if self.limit is not None and stop > self.limit:
            raise self._beyond_limit(f"Row {self.limit}")
        check_size("The graph", stop - start, MAX_ROWS, "time steps", "Ask for fewer.")
        check_memory(self.tilings, stop - start)

    def _beyond_limit(self, what: str) -> ValueError:
        fixed = [
            scale.name
            for scale in self.scales
            if isinstance(scale.every, np.ndarray) or not isinstance(scale.weights, str)
        ]
        return ValueError(
            f"{what} would be a child without a parent or an interval: the bounds or weights "
            f"given for {', '.join(map(repr, fixed))} reach over {self.limit} rows only. Extend "
            "them over all rows, those to be forecast too, or use a count or a duration."
        )

    def level(self, name: str) -> int:
        names = [scale.name for scale in self.scales]
        if name not in names:
            raise KeyError(f"There is no scale {name!r}. The scales are {names}.")
        return names.index(name)

    def labels(self, start: int, stop: int) -> pd.Index:
        return self.rows.labels(start, stop)

    def positions(self, index: pd.Index, *, repeats: bool = False) -> Ints:
        return self.rows.positions(index, repeats=repeats)

    def locate(self, key: Any, side: str = "first") -> int:
        return self.rows.locate(key, side)

    def take(self, rows: Ints) -> pd.Index:
        return self.rows.take(rows)

    @functools.cached_property
    def timed(self) -> TimedRows:
        return self.axis.timed or as_timed(self.rows, "us")

    def _stamps(self, times: Ints, ending: bool = False) -> pd.Index:
        index = self.timed.stamps(times, ending)
        return in_zone(index, index.tz or getattr(self.rows, "tz", None)).rename(index.name)

    def node_labels(self, name: str, first_node: int, stop_node: int) -> pd.Index:
        """The start of each node, or, for counts and bounds, the label of the row it starts in.

        Where the rows have no labels, nodes go by their numbers.
        """
        level = self.level(name)
        if level == len(self.scales) - 1:
            return self.labels(first_node, stop_node)
        if self.positional:
            return pd.RangeIndex(first_node, stop_node)
        starts = self.tilings[level].bounds(first_node, stop_node)[0]
        if self.scales[level]._timed:
            return self._stamps(starts)
        return self.take(self.tilings[-1].tile(starts))

    def trading_days(self, labels: pd.Index) -> pd.DatetimeIndex:
        """The date that each label belongs to: its own, or the next from an evening open on."""
        if self.clock is None:
            return wall_days(labels)
        line = self.timed.timeline
        return pd.DatetimeIndex(dates_of(in_zone(labels, line.tz), line).astype("M8[D]"))

    def periods(self, name: str, days: pd.DatetimeIndex) -> Ints | None:
        """A number for the week, month ... of each date, or None if the scale has no such unit."""
        level = self.level(name)
        span = self.scales[level].step
        if not isinstance(span, Span) or span.unit in ("ns", "D"):
            return None
        dates = days.to_numpy("M8[D]").astype(np.int64)
        return Periods(self.timed.timeline, span)._period_of(dates)

    def graph(self, start: int, stop: int) -> Graph:
        """The graph of rows `start` to `stop` and their ancestors."""
        start, stop = int(start), int(stop)
        self.check_range(start, stop)
        name = self.scales[-1].name
        first, size, weights = {name: start}, {name: stop - start}, {}
        nodes = (start, stop)
        for level in reversed(range(len(self.scales) - 1)):
            name = self.scales[level].name
            if start == stop:
                nodes, weights[name] = (0, 0), sparse.csr_matrix((0, 0))
            else:
                nodes, weights[name] = self._link(level, *nodes, whole=stop == self.limit)
            first[name], size[name] = nodes[0], nodes[1] - nodes[0]
        return Graph(self, first, size, weights)

    def _link(
        self, level: int, start: int, stop: int, whole: bool
    ) -> tuple[tuple[int, int], sparse.csr_matrix]:
        """The range of the parents of these children, and their weights.

        Nodes that the user spelled out are kept even if childless: those before the first child,
        and, if `whole`, those after the last.
        """
        scale, parent, child = self.scales[level], *self.tilings[level : level + 2]
        given = None if isinstance(scale.weights, str) else scale.weights[start:stop]
        if given is None:
            first, last = parent.touching(*child.hull(start, stop, True), True)
        else:
            first, last = int(given.indices.min()), int(given.indices.max()) + 1
        if given is not None or isinstance(scale.every, np.ndarray):
            first, last = first if start else 0, (parent.count or last) if whole else last
        if given is not None:
            return (first, last), given[:, first:last]
        if last <= first:
            raise orphan(scale, self.scales[level + 1], start)
        rule = "linear" if scale.weights == "linear" else "overlap"
        step = max(int(BLOCK / reach(parent, child)), 1)
        blocks = []
        for at in range(start, stop, step):
            children = child.padded(at, min(at + step, stop))
            low, high = first, last
            if stop - start > step:
                low, high = parent.touching(int(children[0][0]), int(children[1][-1]), True)
            values, columns, counts = shares(children, parent.padded(low, high), rule)
            if not counts.all():
                raise orphan(scale, self.scales[level + 1], at + int(counts.argmin()))
            blocks.append((values, columns + (low - first), counts))
        return (first, last), assemble(blocks, last - first)

    def _rows_under(self, level: int, first_node: int, stop_node: int) -> tuple[int, int]:
        hull = self.tilings[level].hull(first_node, stop_node, False)
        return self.tilings[-1].touching(*hull, False)

    def node_rows(self, name: str, first_node: int, stop_node: int) -> Floats:
        """Where each node starts and ends, (nodes, 2), in rows: row i covers [i, i + 1)."""
        level = self.level(name)
        first, stop = self._rows_under(level, first_node, stop_node)
        starts, ends = self.tilings[-1].bounds(first, stop)
        bounds = np.column_stack(self.tilings[level].bounds(first_node, stop_node))
        return np.interp(bounds, np.r_[starts, ends[-1]], np.arange(first, stop + 1))

    def average_span(
        self, name: str, start: int, stop: int, steps: int = 0
    ) -> tuple[int, int, int, int]:
        """The nodes whose averages involve rows `start` to `stop`, and `steps` more.

        Returns
        -------
        first_node, stop_node, first_row, stop_row : int
            The nodes, and all the rows that share length with them.
        """
        level, rows = self.level(name), self.tilings[-1]
        tiling = self.tilings[level]
        if steps < 0 or not 0 <= start < stop:
            raise ValueError(
                f"Expected some observations and steps ≥ 0, but got {start}:{stop}, {steps}."
            )
        check_size(
            f"{steps:,} steps",
            steps * tiling.length / rows.length,
            MAX_ROWS,
            "time steps",
            "Ask for fewer.",
        )
        first, last = start, stop
        if tiling is not rows:
            first, last = tiling.touching(*rows.hull(start, stop, False), False)
        last += steps
        if self.limit is not None:
            most = tiling.touching(*rows.hull(0, self.limit, False), False)[1]
            if last > most or last <= first:
                raise self._beyond_limit(f"An observation of node {most} of scale {name!r}")
        return first, last, *self._rows_under(level, first, last)

    def average_weights(self, name: str, first_node: int, stop_node: int) -> sparse.csr_matrix:
        """Weights (nodes, rows of `average_span`) by the length that row and node share."""
        level = self.level(name)
        if level == len(self.scales) - 1 and not isinstance(self.tilings[level], Listed):
            return sparse.identity(stop_node - first_node, format="csr")
        first, stop = self._rows_under(level, first_node, stop_node)
        step, blocks = max(BLOCK * (stop_node - first_node) // max(stop - first, 1), 1), []
        for at in range(first_node, stop_node, step):
            nodes = at, min(at + step, stop_node)
            low, high = self._rows_under(level, *nodes)
            bounds = self.tilings[level].bounds(*nodes), self.tilings[-1].bounds(low, high)
            values, columns, counts = shares(*bounds, "length")
            if not counts.all():
                raise ValueError(
                    f"Node {at + counts.argmin()} of scale {name!r} shares no length with any "
                    "observation, so it has no average. Use get_scale, or change its bounds."
                )
            blocks.append((values, columns + (low - first), counts))
        return assemble(blocks, stop - first)

    def continued(self, index: pd.Index, nrows: int) -> tuple[Layout, pd.Timestamp | None]:
        """The layout once rows with these labels arrive after the first `nrows`.

        Also the first date, if any, that was taken for a trading day and is none, or the reverse.
        """
        if self.clock is None or not isinstance(self.rows, TimedRows):
            moved = admitting(self.rows, index, nrows)
            return (self if moved is self.rows else Layout(moved, self.scales, self.clock)), None
        rows, changed = self.rows.continued(index, nrows)
        return (self if changed is None else Layout(rows, self.scales, self.clock)), changed

    def with_scales(self, scales: Sequence[Scale]) -> Layout:
        """The same rows, clock and trading days under other scales."""
        scales = checked_scales(scales, self.clock)
        old, new = self.scales[-1].step, scales[-1].step
        if isinstance(new, Span):
            same = (isinstance(old, Span) and new == old) or new == self.timed.span
        else:
            same = new is None or np.array_equal(new, 1) or np.array_equal(new, old)
        if not same:
            raise ValueError(
                f"The finest scale, {scales[-1]!r}, has other intervals than the observations, "
                f"which are those of {self.scales[-1]!r}. Keep its `every`, or build a new model."
            )
        return Layout(self.rows, scales, self.clock)

    def time_of_day(self, start: int, stop: int) -> Floats:
        """The middle of each row as a share of its day, in [0, 1)."""
        line = self.timed.timeline
        starts, ends = self.timed._tiles.bounds(start, stop)
        days = line.day_of(starts + (ends - starts) // 2)
        opens = line.day_start(days)
        return ((starts - opens) + (ends - starts) / 2) / (line.day_start(days + 1) - opens)

    def __repr__(self) -> str:
        return f"<Layout of {list(self.scales)} from {self.labels(0, 1)[0]}>"
