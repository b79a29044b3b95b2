"""Lay scales out on one axis, and refuse arrangements that make no graph."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import MAX_BYTES, MAX_STATES, check_size
from .._typing import Floats, Ints
from ._clock import Clock
from ._grids import Rows
from ._scale import Scale
from ._stamps import MAX_TICKS, Span, tick_unit
from ._timed import TimedRows, as_timed
from ._timeline import Even, Groups, Listed, Tiling, tile_time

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


def arrange(rows: Rows, scales: Sequence[Scale]) -> tuple[Axis, list[Tiling]]:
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
    check_size(f"The graph of {nrows:,} rows", size, MAX_BYTES, "bytes", "Use smaller pads.")


def _axis(rows: Rows, scales: Sequence[Scale]) -> tuple[Axis, Tiling]:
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
            "must be numbers on one axis, and the other scales bounds or counts of rows."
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
            "no time from the first row on. Drop it."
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
        check_size(what, size, MAX_TICKS // 2 // rows.length, "rows a node", "Use fewer.")
        return Groups(rows, size)
    if axis.timed is None:
        return _listed(scale, axis.ticks(every, what))
    if scale._timed:
        times = axis.timed.timeline.times_of(pd.DatetimeIndex(every.ravel()))[0]
        return _listed(scale, np.maximum(times, 0).reshape(-1, 2))
    check_size(what, every.max(), MAX_TICKS // 2 // rows.length, "rows", "Use smaller bounds.")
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
