"""Read all the series of a file that stacks them, with a column of their names."""

import os
from typing import Any

import numpy as np
import pandas as pd

from statsmodels_dag.io import _cells
from statsmodels_dag.io._load import load_table
from statsmodels_dag.io._numbers import read_numbers
from statsmodels_dag.io._periods import fill_in_years, of_one_length
from statsmodels_dag.io._symbols import keep_symbol, telling_columns
from statsmodels_dag.io._table import Table
from statsmodels_dag.io._time_columns import find_time
from statsmodels_dag.io._times import read_time

_LOADING = ("header", "sep", "decimal", "time_format", "encoding", "sheet")
_TIMING = ("time_format", "tz", "file_tz", "decimal")


def read_stacked(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame | None:
    """The columns of values under an index of names and times, or None if nothing is stacked.

    The options are those of `read_series`. Where several columns name a series, their labels are
    joined by slashes.
    """
    table = load_table(path, **{name: options.get(name) for name in _LOADING})
    keep_symbol(table, options.get("symbol"), several=True)
    fill_in_years(table)
    if not (when := find_time(table, options.get("time"))):
        return None
    table.cells = table.cells[of_one_length(table, when[0], options.get("periods"))]
    times = read_time(table, when, **{name: options.get(name) for name in _TIMING})
    others = [name for name in table.names if name not in when]
    numeric = [n for n in others if table.is_numeric(n) and n not in table.unnamed] or [
        name for name in others if table.is_numeric(name)
    ]
    chosen = table.columns(options["columns"], "columns") if options.get("columns") else []
    surely_values = chosen or table.called({"y"}) or numeric[-1:]
    labels = _naming(table, [name for name in others if name not in surely_values], times)
    if not (labels and surely_values):
        return None
    for name in labels:
        table.refuse(name, table.cells[name].isna(), "names no series. Fill it in.")
    parts = [table.cells[name] for name in labels]
    names = parts[0]
    if len(parts) > 1 or names.dtype.kind != "i":
        names = ["/".join(map(str, row)) for row in zip(*parts, strict=True)]
    marks = options.get("decimal"), options.get("missing")
    columns = chosen or [name for name in numeric if name not in labels]
    values = {name: np.asarray(read_numbers(table, name, *marks)) for name in columns}
    return pd.DataFrame(values, pd.MultiIndex.from_arrays([names, times]))


def _naming(table: Table, names: list[str], times: pd.Index) -> list[str]:
    """The columns that tell apart the rows of each time: text if it can, and else whole numbers."""
    if ids := [name for name in table.called({"uniqueid"}) if table.cells[name].nunique() > 1]:
        return ids[:1]
    groups = pd.factorize(times)[0]
    repeats = len(groups) - groups.max() - 1
    few = [name for name in names if 2 * table.cells[name].nunique() <= len(groups)]
    text = [name for name in few if not table.is_numeric(name)]
    whole = [name for name in few if table.cells[name].dtype.kind == "i"]
    for count in range(len(whole) + 1):
        labels, finer = telling_columns(table, text + whole[:count], groups)
        # A few rows that are there twice are for the caller to name.
        if labels and len(groups) - finer.max() - 1 <= repeats / 10:
            symbols = _cells.key(labels[0]) in _cells.SYMBOL_NAMES
            return labels if symbols or 2 * repeats >= len(groups) - repeats else []
    return []
