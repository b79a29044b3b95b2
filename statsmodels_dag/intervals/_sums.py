"""The intervals over which rows are averaged or added up, and each row's weight in them."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._typing import Bools, Floats
from ._grids import RowIndex
from ._layout import Layout, WrongOrder
from ._scale import Scale
from ._stamps import DAY, count_workdays, instants
from ._timeline import Listed, Periods, TradingTime, WallTime


class Intervals:
    """Those of one scale that involve rows `start` to `stop` of a grid, and `steps` more.

    `name` is one of the grid's own scales, or else a `Scale` or what its `every` takes.

    Attributes
    ----------
    name : str
    own : bool
        Whether the scale is one of the grid's.
    first, stop : int
        The numbers of the intervals.
    first_row, stop_row : int
        All the rows that share length with them.
    """

    def __init__(self, grid: RowIndex, name: Any, start: int, stop: int, steps: int = 0) -> None:
        scales = grid.scales if isinstance(grid, Layout) else ()
        self.own = isinstance(name, str) and any(scale.name == name for scale in scales)
        if isinstance(grid, Layout) and self.own:
            self.name, self._layout, self._key = name, grid, name
        else:
            scale = scale_of(name, [scale.name for scale in scales])
            self.name, self._layout, self._key = scale.name, _above(grid, scale), scale.name
        span = self._layout.average_span(self._key, start, stop, steps)
        self.first, self.stop, self.first_row, self.stop_row = span

    @property
    def labels(self) -> pd.Index:
        return self._layout.node_labels(self._key, self.first, self.stop)

    @property
    def in_rows(self) -> Floats:
        """Where each interval starts and ends, (intervals, 2), if row i covers [i, i + 1)."""
        return self._layout.node_rows(self._key, self.first, self.stop)

    def weights(self, total: bool) -> sparse.csr_matrix:
        """(intervals, rows from `first_row`).

        An average weighs a row by the length that it shares with the interval, and a total by the
        share of the row that this is.
        """
        weights = self._layout.average_weights(self._key, self.first, self.stop)
        if total:
            counts = np.diff(weights.indptr)
            starts, ends = (bound.repeat(counts) for bound in self._bounds())
            rows = self._layout.tilings[-1].bounds(self.first_row, self.stop_row)
            opens, closes = (bound[weights.indices] for bound in rows)
            weights.data = (np.minimum(ends, closes) - np.maximum(starts, opens)) / (closes - opens)
        return weights

    def _bounds(self) -> tuple[Any, Any]:
        layout = self._layout
        return layout.tilings[layout.level(self._key)].bounds(self.first, self.stop)

    @property
    def whole(self) -> Bools:
        """Whether each interval lies within the rows that the grid has or will have."""
        layout, (starts, ends) = self._layout, self._bounds()
        level, rows = layout.level(self._key), layout.tilings[-1]
        if level == len(layout.scales) - 1:
            return np.ones(len(starts), bool)
        begin, end = rows.hull(self.first_row, self.stop_row, False)
        whole = (starts >= begin) & (ends <= end)
        # The axis starts with the first row's day, and cuts short whatever began before.
        for i in np.flatnonzero(whole & (starts == 0)):
            whole[i] = not _began_earlier(layout, level, self.first + int(i))
        return whole


def scale_of(name: Any, own: list[str]) -> Scale:
    """The bare intervals of a Scale, or of what its `every` takes. `own` is for the error."""
    if isinstance(name, Scale):
        return Scale(name.name, name.every)
    try:
        every = Scale("interval", name).every
    except ValueError:
        if not isinstance(name, str):
            raise
        raise KeyError(
            f"There is no scale {name!r}. Give {f'one of {own}, ' * bool(own)}a number of "
            "observations, a duration such as '6h', or 'D', 'W', 'M', 'Q' or 'Y'."
        ) from None
    return Scale(every if isinstance(every, str) and "." not in every else "interval", every)


def _above(grid: RowIndex, scale: Scale) -> Layout:
    """The rows of `grid`, unpadded, under `scale` alone."""
    layout = grid if isinstance(grid, Layout) else None
    rows = Scale(f"rows of {scale.name}", layout and layout.scales[-1].every)
    try:
        return layout.with_scales([scale, rows]) if layout else Layout(grid, [scale, rows], None)
    except WrongOrder:
        raise ValueError(
            f"The intervals of {scale!r} are shorter than the rows, of which the model knows no "
            "parts. Ask for longer ones, or see disaggregate."
        ) from None


def _began_earlier(layout: Layout, level: int, node: int) -> bool:
    """Whether a node that starts where the axis does has time that counts before that."""
    scale, tiling, timed = layout.scales[level], layout.tilings[level], layout.axis.timed
    if isinstance(scale.every, np.ndarray) and scale.every.dtype.kind != "M":
        return not isinstance(layout.tilings[-1], Listed) and scale.every[node, 0] < 0
    if timed is None:
        return False
    line = timed.timeline
    if isinstance(tiling, Periods):
        return _has_days_from(line, tiling.first_date)
    if isinstance(scale.every, np.ndarray):
        date = instants(pd.DatetimeIndex(scale.every[node]), "s")[0] // DAY["s"]
        return _has_days_from(line, int(date))
    return False


def _has_days_from(line: WallTime, date: int) -> bool:
    """Whether days that count lie between this date and the first of the timeline."""
    first = int(line.dates[0])
    if date >= first or not isinstance(line, TradingTime):
        return date < first
    if line.clock.calendar is None:
        return bool(count_workdays(date, first, weekmask=line.weekmask))
    return bool(line.clock._sessions(date, first, line.unit, line.tz)[0][0] < first)
