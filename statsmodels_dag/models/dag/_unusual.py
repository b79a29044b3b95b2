"""Which days are unusual: those that the other days predict badly.

Where rows are no shorter than a day, each row is judged on its own.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats
from ...intervals import rows_a_node
from ._outliers import label_of
from ._stationary import StationaryGraph, Window

if TYPE_CHECKING:
    from ._model import DAGModel

# A day is unusual from this many robust standard deviations of the logarithms of all days' mean
# squared errors. Its excess counts several times, because its rows err together.
_DEVIATIONS, _TOGETHER = 2.0, 3.0
_FEWEST = 12  # days to compare, and values in a day
# The errors that tell the present size of the variances fade over so many days, or values.
_RECENT_DAYS, _RECENT_VALUES = 7, 168


class Verdict:
    """The days of one window, judged at theta.

    The last one is never unusual, because nothing yet tells it from a lasting change.
    """

    def __init__(self, model: "DAGModel", graph: StationaryGraph, window: Window, theta: Floats):
        self._model, self._window, self._run = model, window, graph.run(theta, window)[0]
        cycle, grid = model.cycles[0], model.sample.grid
        longest = 1.01 * rows_a_node(grid, "D") if grid.dated else np.inf
        self._whole = (2 if grid.dated else 2 * _FEWEST) <= cycle.rows <= longest
        rows = window.rows[window.seen] + model.sample.first_row
        nodes = np.floor(cycle.turns(rows)) if self._whole else rows
        self._days = np.split(window.seen, np.flatnonzero(np.diff(nodes)) + 1)
        self.is_detailed = not self._whole or window.stride * _FEWEST <= cycle.rows
        squares = np.array([np.mean(self._run.errors_without(at) ** 2) for at in self._days])
        usual = np.median(squares)
        self._limit, self._excess = np.inf, np.zeros(len(squares))
        if len(squares) >= _FEWEST and usual > 0:
            spread = 1.48 * np.median(np.abs(np.log(np.maximum(squares / usual, 1e-12))))
            self._limit = usual * np.exp(_DEVIATIONS * spread)
            self._excess[:-1] = np.maximum(squares[:-1] - self._limit, 0)
        self._tempered = squares - self._excess

    def tempered(self) -> Window:
        """The window with the errors of each unusual day drawn in to the limit."""
        values, days = self._window.values.copy(), np.flatnonzero(self._excess)
        if len(days):
            errors, at = np.zeros(len(values)), np.concatenate([self._days[i] for i in days])
            errors[at] = self._run.errors_without(at)
            for own in (self._days[i] for i in days):
                size = max(float(np.mean(errors[own] ** 2)), self._limit)
                values[own] -= errors[own] * (1 - np.sqrt(self._limit / size))
        return replace(self._window, values=values)

    @property
    def lately(self) -> float:
        """The size of the latest squared errors, over that of them all."""
        count = len(self._days)
        memory = max(_RECENT_DAYS, _RECENT_VALUES * count / len(self._window.seen))
        weights = np.exp(np.arange(-count, 0) / memory)
        ratio = np.average(self._tempered, weights=weights) / (self._tempered.mean() or np.inf)
        return float(ratio) or 1.0

    def outliers(self, variance: float) -> dict[Any, float]:
        """The unusual days as a model's `outliers`, if its variances have this sum."""
        found, sample = {}, self._model.sample
        for i in np.flatnonzero(self._excess):
            row = int(self._window.rows[self._days[i][0]]) + sample.first_row
            rows = self._model.cycles[0].rows_of_node(row) if self._whole else range(row, row + 1)
            found[label_of(sample, rows)] = float(f"{_TOGETHER * self._excess[i] / variance:.1e}")
        return found
