"""The rows that a model's `outliers` name, and how `auto` finds them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...intervals import NoSuchRow, rows_a_node
from ..base import Sample

# A stretch is unusual from this many robust standard deviations of the logarithms of all mean
# squared errors. Its excess counts several times, because its rows err together.
_DEVIATIONS, _TOGETHER = 2.0, 3.0
_FEWEST = 12  # stretches to compare, and values in a day


def named_rows(outliers: Mapping[Any, float], sample: Sample) -> tuple[tuple[range, float], ...]:
    """The rows of each label, counted from row 0. One that names no row has no effect."""
    found, grid = [], sample.grid
    for key, weight in outliers.items():
        first, last = key if isinstance(key, tuple) and len(key) == 2 else (key, key)
        try:
            found.append((range(grid.locate(first), grid.locate(last, "last") + 1), weight))
        except NoSuchRow:
            continue
        except KeyError as error:
            raise ValueError(f"outliers must be labels of the rows. {error.args[0]}") from None
    return tuple(found)


def row_weights(named: Sequence[tuple[range, float]], rows: range) -> Floats | None:
    """The weight of each of these rows, or None if none has any."""
    weights = np.zeros(len(rows) * bool(named))
    for own, weight in named:
        weights[max(own.start - rows.start, 0) : max(own.stop - rows.start, 0)] += weight
    return weights if weights.any() else None


def find_outliers(model: Any, theta: Floats) -> dict[Any, float]:
    """The unusual days of a model with priors, or its unusual rows where those are no shorter."""
    stationary, cycle, sample = model.likelihood.stationary, model.cycles[0], model.sample
    whole = (
        cycle.rows < 1.01 * rows_a_node(sample.grid, "D")
        if sample.grid.dated
        else cycle.rows >= 2 * _FEWEST
    )
    full = [w for w in stationary.windows if w.stride * _FEWEST <= cycle.rows]
    window = full[-1] if whole and full else stationary.windows[0]
    seen = np.flatnonzero(window.seen)
    rows = window.rows[seen]
    nodes = np.floor(cycle.turns(rows)) if whole else rows
    groups = np.split(seen, np.flatnonzero(np.diff(nodes)) + 1)
    run = stationary.run(theta, window, model.centred)
    variances = [p.kind == "variance" for p in model.state_space.parameters]
    weights = _excess(run.precision(), run.weighted, groups) / theta[variances].sum()
    found = {}
    for i in np.flatnonzero(weights):
        row = int(window.rows[groups[i][0]])
        key = _key(sample, cycle.rows_of_node(row) if whole else range(row, row + 1))
        found[key] = float(f"{weights[i]:.1e}")
    return found


def _key(sample: Sample, rows: range) -> Any:
    """The shortest way to name these rows."""
    first, last = (sample.labels(row, row + 1)[0] for row in (rows[0], rows[-1]))
    if isinstance(first, int | np.integer):
        return int(first) if len(rows) == 1 else (int(first), int(last))
    if isinstance(first, pd.Timestamp):
        day, grid = f"{first:%Y-%m-%d}", sample.grid
        if (grid.locate(day, "first"), grid.locate(day, "last")) == (rows[0], rows[-1]):
            return day
    return str(first) if len(rows) == 1 else (str(first), str(last))


def _excess(precision: Floats, weighted: Floats, groups: list[Ints]) -> Floats:
    """For each group of values, the noise that would make it usual. Zero for most.

    A group is judged by its errors when it is predicted from all the others. The last one is never
    unusual, because nothing yet tells it from a lasting change.
    """
    if len(groups) < _FEWEST:
        return np.zeros(len(groups))
    errors = [np.linalg.lstsq(precision[np.ix_(at, at)], weighted[at], 1e-12)[0] for at in groups]
    squares = np.array([np.mean(own**2) for own in errors])
    usual = np.median(squares)
    spread = 1.48 * np.median(np.abs(np.log(np.maximum(squares / usual, 1e-12))))
    excess = _TOGETHER * np.maximum(squares - usual * np.exp(_DEVIATIONS * spread), 0)
    excess[-1] = 0
    return excess
