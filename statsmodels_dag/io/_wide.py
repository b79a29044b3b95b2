"""Tables with times across the header: a series in each row, or a day or a year in each row."""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from . import _cells
from ._cells import is_month
from ._numbers import read_numbers
from ._periods import keep_one_length
from ._symbols import telling_columns
from ._table import Columns, RawTable
from ._time_columns import kind_of

HEADER = "header"


def _dated_names(table: RawTable) -> dict[str, str]:
    return {name: time for name in table.names if (time := _cells.header_time(name))}


def _part_names(names: list[str]) -> list[str]:
    """The names that are times of day, or else months."""
    return list(filter(_cells.is_clock, names)) or list(filter(is_month, names))


def has_series_in_rows(table: RawTable, time: Columns) -> bool:
    """Whether the times are the years or dates in the header, so that each row is a series."""
    dated = _dated_names(table)
    if time is not None or len(dated) < 2:
        return bool(dated) and str(time) == HEADER and not table.matches(HEADER)
    others = [name for name in table.names if name not in dated and table.sample(name)]
    for name in others:
        kind, called = kind_of(table, name), _cells.key(name) in _cells.TIME_NAMES | {"year", "day"}
        if (called and kind != "text") or (
            name == table.names[0] and kind in ("date", "stamp", "clock")
        ):
            return False
    return bool(others) or len(table.cells) == 1


def series_in_rows(
    table: RawTable, columns: Columns, periods: str | None
) -> tuple[RawTable, pd.DataFrame]:
    """A table of the header's times alone, and the values with a column for each row's label."""
    dated = _dated_names(table)
    places = [table.names.index(name) + 1 for name in dated]
    cells = pd.DataFrame({"time": list(dated.values())}, index=places, dtype=object)
    header = RawTable(table.path, table.given, cells, unit="header cell")
    keep_one_length(header, "time", periods)
    labels = _row_labels(table, table.names[: places[0] - 1])
    rest = [name for name in table.names[places[0] :] if name not in dated]
    if columns is not None:
        turned = replace(table, cells=pd.DataFrame(columns=labels))
        rows = [labels.index(label) for label in turned.columns(columns, "columns")]
        table, labels = replace(table, cells=table.cells.iloc[rows]), [labels[i] for i in rows]
    elif rest := [name for name in rest if table.is_numeric(name)]:
        table.warn(f"left out {_cells.listing(rest)}, which are no times.")
    names = [table.names[place - 1] for place in header.cells.index]
    values = read_numbers(_unfold(table, names, []), "value")
    return header, pd.DataFrame(values.reshape(len(labels), -1).T, columns=labels)


def _row_labels(table: RawTable, names: list[str]) -> list[str]:
    """A name for each row, from as few of the columns as tell the rows apart; words come first."""
    names = sorted((name for name in names if table.sample(name)), key=table.is_numeric)
    worded = [name for name in names if not table.is_numeric(name)]
    for choice in (worded, names):
        telling, groups = telling_columns(table, choice, np.zeros(len(table.cells), np.int64))
        if groups.max() + 1 == len(groups):
            break
    rows = (
        table.cells[telling or list(table.labels)[-1:] or names[:1]]
        .astype(object)
        .fillna("")
        .to_numpy()
    )
    labels = pd.Index(
        [", ".join(filter(None, (str(c).strip() for c in row))) or "value" for row in rows]
    )
    lines = [f" ({table.unit} {line})" for line in table.cells.index]
    return list(labels.where(~labels.duplicated(), labels + lines))


def split_packed_labels(table: RawTable) -> None:
    """Give a column each to labels that share the first, as under "unit,geo\\time"."""
    first = table.names[0]
    names = first.split("\\")[0].split(",")
    if "\\" in first and not set(names) & set(table.names):
        parts = table.cells[first].astype(str).str.split(",", expand=True)
        if parts.shape[1] == len(names):
            table.cells = parts.set_axis(names, axis=1).join(table.cells.iloc[:, 1:])


def _unfold(table: RawTable, names: list[str], others: list[str]) -> RawTable:
    """A row for each cell under `names`, with the `others` beside it."""
    cells = table.cells[others].iloc[np.repeat(np.arange(len(table.cells)), len(names))].copy()
    cells["value"] = table.cells[names].to_numpy().ravel()
    return replace(table, cells=cells)


def with_header_unfolded(table: RawTable, time: Columns) -> RawTable:
    """The table with a row for each cell, if `time` has the header as one of its parts."""
    parts = time.split(",") if isinstance(time, str) else np.ravel(np.array(time, object))
    if HEADER not in [str(part).strip() for part in parts] or table.matches(HEADER):
        return table
    times = {name: name for name in _part_names(table.names)} or _dated_names(table)
    if not times:
        raise ValueError(f"{table.path} has no times in its header: {_cells.listing(table.names)}.")
    cells = list(times.values())
    if cells[-1] in ("0:00", "00:00"):  # The midnight that ends the day.
        cells[-1] = "24:00"
    long = _unfold(table, list(times), [name for name in table.names if name not in times])
    long.cells.insert(
        long.cells.shape[1] - 1, HEADER, np.tile(np.array(cells, object), len(table.cells))
    )
    # What else a row holds, such as its total, is about the whole row.
    long.labels = dict.fromkeys(long.names[:-1], "") | table.labels
    return long


def announce_times_across(table: RawTable, when: list[str], names: list[str]) -> None:
    """Say so if the columns of values are the hours of a day, or the months of a year."""
    parts = _part_names(names)
    if len(when) == 1 and len(parts) > 2 and 2 * len(parts) > len(names):
        warn(
            f"{table.path} has times across its header, from {parts[0]} to {parts[-1]}. Pass "
            f"{table.option('time', [*when, HEADER])} to read one series, or "
            f"{table.option('time', when)} to keep the columns.",
            DataWarning,
        )
