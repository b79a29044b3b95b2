"""The rows that a model's `outliers` name."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...intervals import NoSuchRow
from ..base import Sample

# From this weight on, a row has no say in start values, priors and the quick search.
LEFT_OUT = 3.0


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
            raise ValueError(
                f"outliers must be labels of the rows. {error.args[0]} For another series, give "
                "outliers=None to apply or clone."
            ) from None
    return tuple(found)


def row_weights(named: Sequence[tuple[range, float]], rows: range) -> Floats | None:
    """The weight of each of these rows, or None if none has any."""
    weights = np.zeros(len(rows) * bool(named))
    for own, weight in named:
        weights[max(own.start - rows.start, 0) : max(own.stop - rows.start, 0)] += weight
    return weights if weights.any() else None


def without_heavy(values: Floats, outliers: Mapping[Any, float] | None, sample: Sample) -> Floats:
    """The values with NaN for the rows that are left out, unless those are most of them."""
    named = named_rows(outliers or {}, sample)
    weights = row_weights(named, range(sample.first_row, sample.stop_row))
    if weights is None:
        return values
    rest = np.where(weights < LEFT_OUT, values, np.nan)
    return rest if 2 * np.count_nonzero(~np.isnan(rest)) > sample.k_observed else values


def label_of(sample: Sample, rows: range) -> Any:
    """The shortest way to name these rows among `outliers`."""
    stop = min(rows.stop + 1, sample.grid.limit or rows.stop + 1)
    around = sample.grid.labels(max(rows.start - 1, 0), stop)
    first, last = around[int(rows.start > 0)], around[-1 - (stop > rows.stop)]
    if isinstance(first, int | np.integer):
        return int(first) if len(rows) == 1 else (int(first), int(last))
    one_day = isinstance(first, pd.Timestamp) and first.date() == last.date()
    if one_day and np.count_nonzero(around.date == first.date()) == len(rows):
        return f"{first:%Y-%m-%d}"
    return str(first) if len(rows) == 1 else (str(first), str(last))
