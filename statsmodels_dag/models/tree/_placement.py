"""Placing observations in leaves: regular rows, or rows at any times."""

import contextlib
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Ints
from ...intervals import (
    IntegerRows,
    Layout,
    RowIndex,
    Scale,
    Span,
    TimedRows,
    as_times,
    checked_scales,
    from_midnight,
    inferred_offset,
    instants,
    unit_for,
    without_jitter,
)
from ._nesting import Branching, Nesting, check_nested

_FINER_ROWS = Scale("(rows)")


class ScatteredRows(RowIndex):
    """Observations at any times in order, and after them one row for each further leaf."""

    regular = False

    def __init__(self, nesting: Nesting, times: pd.Index, leaves: Ints) -> None:
        self.nesting, self.times, self._leaves = nesting, times, leaves
        self.dated = nesting.layout.dated
        if nesting.limit is not None:
            self.limit = len(leaves) + nesting.limit - 1 - int(leaves[-1])

    @classmethod
    def of(cls, nesting: Nesting, times: pd.Index) -> "ScatteredRows":
        leaves = nesting.leaves_at(times)
        if leaves[0] < 0 or leaves[-1] >= (nesting.limit or np.inf):
            raise outside(times[0 if leaves[0] < 0 else -1], nesting)
        nesting.check(int(leaves[-1]) + 1)
        return cls(nesting, times, leaves)

    def leaves(self, start: int, stop: int) -> Ints:
        later = np.arange(max(start, len(self._leaves)), stop) - len(self._leaves) + 1
        return np.r_[self._leaves[start:stop], later + self._leaves[-1]]

    def labels(self, start: int, stop: int) -> pd.Index:
        own = self.times[start:stop]
        if stop <= len(self.times):
            return own
        later = self.leaves(start + len(own), stop)
        self.nesting.check(int(later[-1]) + 1)
        starts = self.nesting.leaf_starts(later).rename(own.name)
        return own.append(starts) if len(own) else starts

    def _ends(self, key: Any) -> pd.Index:
        try:
            if not self.dated:
                return pd.Index([float(key)] * 2)
            return self.nesting.layout.timed.conform(self._extent(key))
        except (TypeError, ValueError) as error:
            raise KeyError(f"{key!r} is not a time like {self.times[0]}. {error}") from None

    def locate(self, key: Any, side: str = "first") -> int:
        """The first row from `key` on, or the last up to it."""
        time = self._ends(key)[[0 if side == "first" else 1]]
        # Comparing, unlike searching, takes a time finer than the index's unit.
        before = np.count_nonzero(
            self.times < time[0] if side == "first" else self.times <= time[0]
        )
        leaf = self.nesting.leaves_at(time)
        if (ahead := int(leaf[0] - self._leaves[-1])) > 0:
            return len(self.times) - 1 + ahead
        return int(before) - (side != "first")

    def continued(self, rows: int, times: pd.Index) -> "ScatteredRows":
        """The first so many rows, and then rows at these times."""
        if self.dated:
            times = self.nesting.layout.timed.conform(times)
        head = self.labels(0, rows)
        if times[0] < head[-1]:
            raise ValueError(
                f"The new time {times[0]} is before the last one, {head[-1]}. Give later "
                "observations only, or use apply() for revised data."
            )
        return self.of(self.nesting, head.append(times.rename(head.name)))


def outside(time: Any, nesting: Nesting) -> ValueError:
    ends = nesting.leaf_starts(np.array([0, nesting.spelled_out]))
    return ValueError(
        f"The time {time} lies outside the tree, which runs from {ends[0]}"
        + f" to just before {ends[1]}" * bool(nesting.spelled_out)
        + ". Drop that observation, or give a tree that covers it."
    )


def sorted_times(given: Any, rows: int, dated: bool) -> tuple[pd.Index, Ints]:
    """The times in order, and the row of each. Equal times keep their order."""
    if given is None or np.shape(given) != (rows,):
        raise ValueError(
            f"times has shape {np.shape(given)}. Give times=, one for each of the {rows} values."
        )
    times = as_times(pd.Index(given))
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    if times.dtype.kind not in ("M" if dated else "iuf"):
        raise ValueError(
            f"times holds {times.dtype} values. Give timestamps if the finest scale is a duration "
            "or a calendar unit, and otherwise numbers on the axis of the leaves."
        )
    if (bad := np.asarray(times.isna() if dated else ~np.isfinite(times))).any():
        raise ValueError(f"The time of row {bad.argmax()} is missing. Correct it or drop the row.")
    order = times.argsort(kind="stable")
    return times[order], np.argsort(order)


def _regular(index: pd.Index | None, rows: int, scales: tuple[Scale, ...]) -> Any:
    """The layout and positions of rows on a grid, or None for timestamps that are on none."""
    every = scales[-1].step
    if isinstance(every, int) and every > 1:
        return Layout.for_series(index, rows, [*scales, _FINER_ROWS])
    if not (isinstance(every, Span) and isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)):
        return Layout.for_series(index, rows, scales)
    if without_jitter(index, quiet=True) is not index:
        return None
    # A stated frequency is a grid, whereas jitter alone could pass for one that is mostly empty.
    stated = index.freq or inferred_offset(index)
    for attempt in [scales] + [(*scales, _FINER_ROWS)] * bool(stated):
        with contextlib.suppress(ValueError):
            return Layout.for_series(index, rows, attempt)
    return None


def _scattered_layout(scales: tuple[Scale, ...], times: pd.Index) -> Layout:
    every = scales[-1].step
    if isinstance(every, Span):
        unit = unit_for(scales, times)
        line = from_midnight(int(instants(times[:1], unit)[0]), unit, times.tz)
        return Layout(TimedRows(line, every, 0, times.name), scales, None)
    finer = [_FINER_ROWS] * (isinstance(every, int) and every > 1)
    return Layout(IntegerRows(positional=True), [*scales, *finer], None)


def _read_tree(given: Any, lengths: Any) -> tuple[tuple[Scale, ...], Branching | None]:
    if isinstance(given, str) or not isinstance(given, Collection) or not len(given):
        raise ValueError(
            f"branching is {given!r}. Give the children per node on each scale, such as (4, 6, 6), "
            "or a list of Scale."
        )
    if not any(isinstance(entry, Scale) for entry in given):
        branching = Branching.of(given, lengths)
        return branching.scales, branching
    if lengths is not None:
        raise ValueError("Scales have lengths of their own. Leave `lengths` out.")
    scales = checked_scales(given, None)
    check_nested(scales)
    return scales, None


def place(
    index: pd.Index | None, rows: int, tree: Any, times: Any, lengths: Any, span: int | None
) -> tuple[Nesting, RowIndex, Ints]:
    """The tree, the grid of the rows, and the row of each value."""
    scales, branching = _read_tree(tree, lengths)
    leaves = len(branching.lengths[-1]) if branching and not span else None
    if times is None and leaves and rows > leaves:
        raise _miscounted(rows, leaves)
    if times is None and (found := _regular(index, rows, scales)):
        layout, positions = found
        nesting, count = Nesting(layout, len(scales), branching), int(positions.max()) + 1
        if leaves and count != leaves:
            raise _miscounted(count, leaves)
        last = int(nesting.leaves_of_rows(count - 1, count)[0])
        return nesting.rooted(last + 1, span), layout, positions
    dated = isinstance(scales[-1].step, Span)
    times, positions = sorted_times(index if times is None else times, rows, dated)
    nesting = Nesting(_scattered_layout(scales, times), len(scales), branching)
    grid = ScatteredRows.of(nesting, times)
    last = int(grid.leaves(rows - 1, rows)[0])
    if leaves and last >= leaves:
        raise outside(times[-1], nesting)
    return nesting.rooted(last + 1, span), grid, positions


def _miscounted(rows: int, leaves: int) -> ValueError:
    return ValueError(
        f"endog has {rows} rows, and the branching gives {leaves} leaves. Give one value for each "
        "leaf, with NaN for an empty one, or say where the values lie with times=."
    )
