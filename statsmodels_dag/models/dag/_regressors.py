"""Regressors on the nodes of a scale."""

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ..._typing import Floats, Ints
from ...intervals import Graph, Scale, dated, only_one_in, rows_by_date
from ..base import (
    column_names,
    counts_from_zero,
    finer_note,
    index_of,
    numbers,
    rows_by_label,
    wall_times,
)


def _by_date(index: pd.Index, name: str, graph: Graph, what: str) -> Ints:
    """The row for each node, or -1. Any one date within a week or a month stands for it."""
    layout, labels = graph.layout, graph.labels(name)
    days = layout.trading_days(labels)
    rows = rows_by_date(index, labels, days, what)
    if isinstance(index, pd.DatetimeIndex) and (wanted := layout.periods(name, days)) is not None:
        given = layout.periods(name, layout.trading_days(index))
        assert given is not None
        rows = np.where(rows < 0, only_one_in(given, wanted), rows)
    return rows


def node_regressors(scale: Scale, graph: Graph) -> tuple[Floats, list[str]]:
    """The values (nodes of `graph`, k), NaN where none is given, and their names."""
    given, labels, first = scale.exog, graph.labels(scale.name), graph.first[scale.name]
    what = f"The exog of scale {scale.name!r}"
    rows: Ints
    if callable(given):
        given, rows = given(labels), np.arange(len(labels))
    elif (index := dated(index_of(given))) is not None and dated(labels) is not None:
        rows = _by_date(index, scale.name, graph, what)
    else:
        rows = np.arange(first, first + len(labels))
        own = index_of(given)
        # The finest nodes are the rows, so whole numbers such as years can name them.
        if own is not None and scale.name == graph.names[-1] and not counts_from_zero(own):
            found = rows_by_label(own, labels, what)
            rows = found if found is not None and found.max() >= 0 else rows
    values = numbers(given, what)
    padded = np.vstack([values, np.full(values.shape[1], np.nan)])
    names = [f"{scale.name}.{name}" for name in column_names(given, values.shape[1], "x")]
    return padded[np.minimum(rows, len(values))], names


def warn_of_unused(scale: Scale, graph: Graph, used: Floats) -> None:
    """Say so if the caller has given a node several values, of which it takes just one."""
    index, (first, stop) = dated(index_of(scale.exog)), graph.nodes(scale.name)
    if index is None or dated(graph.labels(scale.name)) is None:
        return
    try:
        edges = graph.layout.node_labels(scale.name, first, stop + 1)
    except ValueError:  # The scale has no further node.
        edges = graph.labels(scale.name)
    what = f"The exog of scale {scale.name!r}"
    if not finer_note(index, edges, what):
        return
    node = np.searchsorted(wall_times(edges), wall_times(index), "right") - 1
    inside = np.flatnonzero((node >= 0) & (node < len(edges) - 1))
    differ = (np.abs(numbers(scale.exog, what)[inside] - used[node[inside]]) > 0).any(axis=1)
    if differ.any():
        label = edges[node[inside[differ.argmax()]]]
        warn(
            f"{what} has several values within the node {label}, and only the one at that label "
            "is used. Give one for each node, as with resample().mean(), or give them as the "
            "model's own exog.",
            DataWarning,
        )


def lacking_error(scale: Scale, graph: Graph, values: Floats) -> ValueError:
    node = int(np.isnan(values).any(axis=1).argmax())
    return ValueError(
        f"The exog of scale {scale.name!r} has no value for node {graph.first[scale.name] + node} "
        f"({graph.labels(scale.name)[node]}). Give a row for every node that the observations draw "
        "on, those of forecasts too: in order, by the nodes' labels or periods, or as a function "
        "of the labels."
    )
