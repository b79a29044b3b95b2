"""Read a file that holds one series, or several side by side."""

import os
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from statsmodels_dag._errors import DataWarning, warn
from statsmodels_dag.io import _cells
from statsmodels_dag.io._load import load_table
from statsmodels_dag.io._numbers import Markers, read_numbers
from statsmodels_dag.io._symbols import check_one_series, keep_symbol
from statsmodels_dag.io._table import Table
from statsmodels_dag.io._times import find_time, kind_of, read_time, time_order

_ABOUT_A_NUMBER = re.compile(rf"[<>]? ?(?:{_cells.NUMBER.pattern})(?:k|mn?|bn?)?", re.IGNORECASE)


def read_series(
    path: str | os.PathLike[str],
    *,
    time: str | int | Sequence[str | int] | None = None,
    columns: str | int | Sequence[str | int] | None = None,
    symbol: str | None = None,
    tz: str | None = None,
    file_tz: str | None = None,
    time_format: str | None = None,
    decimal: str | None = None,
    missing: Markers = None,
    header: str | int | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.Series | pd.DataFrame:
    """Read one series, or several side by side, from a text, Parquet or Excel file.

    The layout is found from the file. Where it could be read in two ways, the error names the
    option that settles it. Missing values stay in their rows, as NaN.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed.
    time : str, optional
        The column of times; several, as in ``"year,month"``; or ``"none"`` to number the rows.
        A column is given by its name in any case, or by its position counted from 1.
    columns : str or list, optional
        The columns of values: ``"demand"``, ``"demand,temperature"``, or a range with both its
        ends, ``"2:9"``. By default, every column of numbers besides the time.
    symbol : str, optional
        In a file of stacked series, the one to keep, as ``"IBM"`` or ``"station=Basel"``.
    tz, file_tz : str, optional
        The time zone of the result, and of the file's clock readings, as in `read_ticks`.
    time_format : str, optional
        As in `read_ticks`, or ``"number"`` to keep numeric times as they are.
    decimal, missing, header, sep, encoding, sheet : str, optional
        As in `read_ticks`.

    Returns
    -------
    Series or DataFrame
        Floats in order of time: a Series for one column of values, and a DataFrame for several.
        The index is a `DatetimeIndex`, with `freq` set if the times are regular; or the numeric
        times; or, where the file has no time, a `RangeIndex` from 0 without a name.

    See Also
    --------
    read_ticks : Read trades.

    Examples
    --------
    >>> demand = dag.read_series("power.xlsx", columns="demand")  # doctest: +SKIP
    """
    table = load_table(
        path,
        header=header,
        sep=sep,
        decimal=decimal,
        time_format=time_format,
        encoding=encoding,
        sheet=sheet,
    )
    keep_symbol(table, symbol)
    chosen = None if columns is None else table.columns(columns, "columns")
    when = find_time(table, time, dated=False)
    if time is None and when and (when == table.names or set(when) <= set(chosen or ())):
        when = [name for name in when if not table.is_numeric(name)]  # It is the series itself.
    names = chosen or _value_columns(table, when)
    frame = pd.DataFrame({name: read_numbers(table, name, decimal, missing) for name in names})
    if frame.isna().all(axis=None):
        raise ValueError(f"{table.path} has only missing values in {_cells.listing(names)}.")
    if when:
        times = read_time(
            table,
            when,
            time_format=time_format,
            tz=tz,
            file_tz=file_tz,
            decimal=decimal,
            dated=False,
        )
        if symbol != "none":
            check_one_series(table, times, when)
        _check_times(table, times, when)
        frame = frame.set_axis(times).iloc[time_order(times)]
        label = when[0] if len(when) == 1 else "time"
        frame.index = _with_step(frame.index).rename(None if label in table.unnamed else label)
        if frame.index.name is None and not frame.index.equals(pd.RangeIndex(len(frame))):
            frame.index.name = "time"
    elif tz or file_tz or time_format:
        raise ValueError(
            f"{table.path} has no column of times among {_cells.listing(table.names)}, so a zone "
            f'or time_format cannot apply. Name the column, as in time="{table.names[0]}".'
        )
    else:
        frame = _numbered(frame, table)
    return frame[names[0]] if len(names) == 1 else frame


def _value_columns(table: Table, when: list[str]) -> list[str]:
    others = [name for name in table.names if name not in (*when, table.symbols)]
    # A second column of times, and the row numbers of pandas and R, are not series.
    labels = [name for name in others if when and kind_of(table, name) in ("date", "stamp")]
    if table.named and (table.names[0] in table.unnamed or _counts_rows(table)):
        labels.append(table.names[0])
    names = [name for name in others if name not in labels and table.is_numeric(name)]
    empty = [name for name in others if name not in table.unnamed and not table.sample(name)]
    if empty and not names:
        raise ValueError(f"{table.path} has only missing values in {_cells.listing(empty)}.")
    if not names:
        raise ValueError(
            f"{table.path} has no column of numbers besides the time, among "
            f'{_cells.listing(table.names)}. Name one, as in columns="{table.names[-1]}", to see '
            "which cell is at fault."
        )
    if empty:
        warn(f"{table.path}: left out the empty columns {_cells.listing(empty)}.", DataWarning)
    wordy = [name for name in others if name not in (*names, *labels)]
    if wordy := [n for n in wordy if any(map(_ABOUT_A_NUMBER.fullmatch, table.sample(n)))]:
        warn(
            f"{table.path}: left out the columns {_cells.listing(wordy)}, which hold mostly text. "
            f'Name one, as in columns="{wordy[0]}", to see which cell is no number.',
            DataWarning,
        )
    return names


def _counts_rows(table: Table) -> bool:
    first = table.cells.iloc[:, 0]
    called = _cells.key(table.names[0]) in ("rownames", "row", "index", "id", "unnamed0")
    return called and bool((pd.to_numeric(first, errors="coerce").diff().iloc[1:] == 1).all())


def _check_times(table: Table, times: pd.Index, when: list[str]) -> None:
    """Speak up where the times repeat or are out of order."""
    repeated = times.duplicated()
    if isinstance(times, pd.DatetimeIndex):
        table.notice(
            table.cells.index[repeated],
            "kept {} with the time of an earlier row. If the clocks went back, name the zone "
            'with tz; if another column holds the rest of the time, name both, as in time="1,2".',
        )
    elif times.dtype.kind == "i" and 2 * repeated.sum() > len(times):
        table.notice(
            table.cells.index[repeated],
            f'kept {{}} with the "{when[0]}" of an earlier row. If it is only a part of the time, '
            'name all the parts, as in time="1,2", or pass time="none" to number the rows.',
        )
    elif not (times.is_monotonic_increasing or times.is_monotonic_decreasing):
        table.notice(
            table.cells.index[1:][np.diff(times) < 0],
            f'found {{}} out of order, and sorted the rows by "{when[0]}". If that is not the '
            'time, name another column, or pass time="none".',
        )


def _with_step(index: pd.Index) -> pd.Index:
    """An index that knows its step, which statsmodels needs to label forecasts."""
    if len(index) < 3 or not index.is_unique:
        return index
    if isinstance(index, pd.DatetimeIndex):
        return pd.DatetimeIndex(index, freq="infer")
    steps = np.diff(index)
    if index.dtype.kind == "i" and (steps == steps[0]).all():
        return pd.RangeIndex(index[0], index[-1] + steps[0], steps[0])
    return index


def _numbered(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Without times, a row's place is its time, so an empty line matters."""
    if len(table.names) > 1:
        table.notice(table.blanks, "left out {} with no cells. Write NA for a missing value.")
        return frame
    table.notice(table.blanks, "read {} with no cells as missing. Remove any that are not.")
    frame = frame.set_axis(table.cells.index).reindex(sorted([*table.cells.index, *table.blanks]))
    return frame.reset_index(drop=True)
