"""Regressors on the nodes of a scale."""

from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...intervals._graph import Graph
from ...intervals._scale import Scale
from ..base._data import column_names, numbers


def _by_date(given: Any, labels: pd.DatetimeIndex) -> Any:
    """The row of `given` for each label, or -1: by period, by time, or failing that by day."""
    index = given.index
    if not index.is_unique:
        raise ValueError(f"A scale's exog has {index[index.duplicated()][0]} twice. Keep one row.")
    wall = labels.tz_localize(None)
    if isinstance(index, pd.PeriodIndex):
        return index.get_indexer(wall.to_period(index.freq))
    if index.tz is None or labels.tz is None:
        index, labels = index.tz_localize(None), wall
    rows = index.get_indexer(labels)
    by_day = (index == index.normalize()).all()
    return np.where(rows < 0, index.get_indexer(labels.normalize()), rows) if by_day else rows


def node_regressors(scale: Scale, graph: Graph) -> tuple[Floats, list[str]]:
    """The values (nodes of `graph`, k), NaN where none is given, and their names."""
    given, labels, first = scale.exog, graph.labels(scale.name), graph._first[scale.name]
    if callable(given):
        given, rows = given(labels), np.arange(len(labels))
    elif isinstance(
        getattr(given, "index", None), pd.DatetimeIndex | pd.PeriodIndex
    ) and isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        rows = _by_date(
            given, labels.to_timestamp() if isinstance(labels, pd.PeriodIndex) else labels
        )
    else:
        rows = np.arange(first, first + len(labels))
    values = numbers(given, f"The exog of scale {scale.name!r}")
    padded = np.vstack([values, np.full(values.shape[1], np.nan)])
    names = [f"{scale.name}.{name}" for name in column_names(given, values.shape[1], "x")]
    return padded[np.minimum(rows, len(values))], names


def lacking_error(scale: Scale, graph: Graph, values: Floats) -> ValueError:
    node = int(np.isnan(values).any(axis=1).argmax())
    return ValueError(
        f"The exog of scale {scale.name!r} has no value for node {graph._first[scale.name] + node} "
        f"({graph.labels(scale.name)[node]}). Give a row for every node that the rows draw on, "
        "those of forecasts too: in order, by the nodes' labels or periods, or as a function of "
        "the labels."
    )
