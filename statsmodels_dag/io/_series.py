"""Read a file that holds one series, or several: side by side, or stacked under their names."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from . import _cells, _wide
from ._load import load_table
from ._numbers import announce_codes, marking, read_numbers
from ._periods import keep_one_length, series_time
from ._symbols import Symbols, check_one_series, keep_symbol, telling_columns
from ._table import Columns, Markers, RawTable, ReadOptions
from ._time_columns import announce_unused_times, time_labels
from ._times import read_time, time_order

_ABOUT_A_NUMBER = re.compile(rf"[<>]? ?(?:{_cells.NUMBER.pattern})(?:k|mn?|bn?)?", re.IGNORECASE)


def read_series(
    path: str | os.PathLike[str],
    *,
    time: Columns = None,
    columns: Columns = None,
    symbol: Symbols = None,
    periods: str | None = None,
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
    r"""Read one series or several from a text, JSON or Parquet file, or a workbook.

    The layout is found from the file. Where it could be read in two ways, the error names the
    option that settles it. Missing values stay in their rows, as NaN.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed.
    time : str, optional
        The column of times; several, as in ``"year,month"``; or ``"none"`` to number the rows.
        A column is given by its name in any case, or by its position counted from 1.
        ``"header"`` stands for times across the header, alone or as in ``"date,header"``.
    columns : str or list, optional
        The columns of values: ``"demand"``, ``"demand,temperature"``, or a range with both its
        ends, ``"2:9"``. By default, every column of numbers besides the time.
    symbol : str or list, optional
        In a file of stacked series, the one to keep, as ``"IBM"`` or ``"station=Basel"``; under
        several columns of labels, a list such as ``["unit=EUR", "geo=FR"]``.
    periods : {"years", "half-years", "quarters", "months"}, optional
        Which to keep in a file that lists them together. By default the shortest, with a warning.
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
    >>> from pathlib import Path
    >>> _ = Path("rain.csv").write_text("Jahr;Monat;mm\n2024;1;61,5\n2024;2;-\n2024;3;40,2")
    >>> rain = dag.read_series("rain.csv")
    >>> rain.tolist(), rain.index.freqstr
    ([61.5, nan, 40.2], 'MS')
    """
    options = ReadOptions(time_format, tz, file_tz, decimal, missing, header, sep, encoding, sheet)
    table = load_table(path, options)
    if _wide.has_series_in_rows(table, time):
        _wide.split_packed_labels(table)
        keep_symbol(table, symbol, several=True)
        table, frame = _wide.series_in_rows(table, columns, periods)
        when = table.names
    else:
        keep_symbol(table, symbol)
        table = _wide.with_header_unfolded(table, time)
        when, frame = _series_in_columns(table, time, columns, periods)
    if frame.isna().all(axis=None):
        raise ValueError(f"{table.path} has only missing values in {_cells.listing(frame)}.")
    if when:
        valued = frame.notna().any(axis=1).to_numpy()
        times = read_time(table, when, vacant=~valued)
        if times.hasnans:
            skipped = times.isna()
            table.notice(
                table.cells.index[skipped], "left out {} with no values, in a skipped hour."
            )
            table.cells, frame = table.cells[~skipped], frame[~skipped]
            times, valued = times[~skipped], valued[~skipped]
        choice = "" if str(symbol) == "none" else check_one_series(table, times, when, valued)
        _check_times(table, times, when, choice)
        frame = frame.set_axis(times).iloc[time_order(times)]
        label = when[0] if len(when) == 1 else "time"
        frame.index = _with_step(frame.index).rename(None if label in table.unnamed else label)
        if frame.index.name is None and not frame.index.equals(pd.RangeIndex(len(frame))):
            frame.index.name = "time"
    elif tz or file_tz or time_format or periods:
        raise ValueError(
            f"{table.path} has no column of times among {_cells.listing(table.names)}, so a zone, "
            "periods or time_format cannot apply. Name the column with time=."
        )
    else:
        frame = _numbered(frame, table)
    announce_codes(table, frame)
    if symbol is None:
        _announce_units(table)
    return frame.iloc[:, 0] if frame.shape[1] == 1 else frame


def _announce_units(table: RawTable) -> None:
    for name in table.called({"unit", "units", "einheit", "uom"}):
        if len(units := table.cells[name].dropna().unique()) > 1 and not table.is_numeric(name):
            warn(
                f'{table.path}: column "{name}" changes, from "{units[0]}" to "{units[1]}", and '
                "the values are taken as they stand. Bring them to one unit.",
                DataWarning,
            )


def _series_in_columns(
    table: RawTable, time: Columns, columns: Columns, periods: str | None
) -> tuple[list[str], pd.DataFrame]:
    """The columns of the time, and the values."""
    chosen = None if columns is None else table.columns(columns, "columns")
    when = series_time(table, time, periods)
    if time is None and when and (when == table.names or set(when) <= set(chosen or ())):
        when = [name for name in when if not table.is_numeric(name)]  # It is the series itself.
    first = table.names[0]
    counts = _cells.key(first) in ("rownames", "row", "index", "id", "unnamed0")
    numbered = table.named and (first in table.unnamed or (counts and table.counts_rows(first)))
    if when:
        keep_one_length(table, when[0], periods)
    names = chosen or _value_columns(table, when, [first] if numbered else [])
    frame = pd.DataFrame({name: read_numbers(table, name) for name in names})
    if time is None:
        _wide.announce_times_across(table, when, names)
        announce_unused_times(table, when, chosen=bool(when and chosen))
    return when, frame


def _value_columns(table: RawTable, when: list[str], numbering: list[str]) -> list[str]:
    others = [name for name in table.names if name not in (*when, *table.labels, *table.codes)]
    # A second column of times, and the row numbers of pandas and R, are not series.
    labels = (time_labels(table) if when else []) + numbering
    names = [name for name in others if name not in labels and table.is_numeric(name)]
    empty = [name for name in others if name not in table.unnamed and not table.sample(name)]
    if empty and not names:
        raise ValueError(f"{table.path} has only missing values in {_cells.listing(empty)}.")
    if not names:
        raise ValueError(
            f"{table.path} has no column of numbers besides the time, among "
            f"{_cells.listing(table.names)}. Its first row is "
            f"{_cells.listing(table.cells.iloc[0].fillna(''))}."
        )
    if empty:
        table.warn(f"left out the empty columns {_cells.listing(empty)}.")
    wordy = [name for name in others if name not in (*names, *labels)]
    if wordy := [n for n in wordy if any(map(_ABOUT_A_NUMBER.fullmatch, table.sample(n)))]:
        cells = table.cells[wordy[0]].dropna().unique()
        words = [cell for cell in cells if str(cell).strip().lower() not in _cells.MISSING]
        words = [cell for cell in words if not _cells.NUMBER.fullmatch(str(cell).strip())]
        option = marking(table.given.missing, words)
        remedy = f" To read one, pass {table.option('columns', wordy[:1])} with {option}."
        table.warn(
            f"left out the columns {_cells.listing(wordy)}, which hold mostly text."
            + remedy * bool(option and any(map(_cells.NUMBER.fullmatch, table.sample(wordy[0]))))
        )
    return names


def _check_times(table: RawTable, times: pd.Index, when: list[str], choice: str) -> None:
    """Speak up where the times repeat or are out of order."""
    repeated = times.duplicated()
    if isinstance(times, pd.DatetimeIndex):
        table.notice(
            table.cells.index[repeated],
            "kept {} with the time of an earlier row. If the clocks went back, name the zone "
            "with tz=; if another column holds the rest of the time, name both with time=."
            + choice,
        )
    elif choice or (times.dtype.kind == "i" and 2 * repeated.sum() > len(times)):
        table.notice(
            table.cells.index[repeated],
            f'kept {{}} with the "{when[0]}" of an earlier row. If it is only a part of the time, '
            'name all the parts with time=, or pass time="none" to number the rows.' + choice,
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


def _numbered(frame: pd.DataFrame, table: RawTable) -> pd.DataFrame:
    """Without times, a row's place is its time, so an empty line matters."""
    if len(table.names) > 1:
        table.notice(table.blanks, "left out {} with no cells. Write NA for a missing value.")
        return frame
    table.notice(table.blanks, "read {} with no cells as missing. Remove any that are not.")
    frame = frame.set_axis(table.cells.index).reindex(sorted([*table.cells.index, *table.blanks]))
    return frame.reset_index(drop=True)


def read_stacked(path: str | os.PathLike[str], **options: Any) -> pd.DataFrame | None:
    """The columns of values under an index of names and times, or None if nothing is stacked.

    The options are those of `read_series`. Where several columns name a series, their labels are
    joined by slashes.
    """
    table = load_table(path, ReadOptions(*map(options.get, ReadOptions._fields)))
    keep_symbol(table, options.get("symbol"), several=True)
    if not (when := series_time(table, options.get("time"), periods := options.get("periods"))):
        return None
    keep_one_length(table, when[0], periods)
    times = read_time(table, when)
    others = [name for name in table.names if name not in when]
    numeric = [n for n in others if table.is_numeric(n) and n not in (*table.labels, *table.codes)]
    numeric = [name for name in numeric if name not in table.unnamed] or numeric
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
    columns = chosen or [name for name in numeric if name not in labels]
    values = {name: read_numbers(table, name) for name in columns}
    return pd.DataFrame(values, pd.MultiIndex.from_arrays([names, times]))


def _naming(table: RawTable, names: list[str], times: pd.Index) -> list[str]:
    """The columns that tell apart the rows of each time: text if it can, and else whole numbers."""
    if ids := [name for name in table.called({"uniqueid"}) if table.cells[name].nunique() > 1]:
        return ids[:1]
    groups = pd.factorize(times)[0]
    repeats = len(groups) - groups.max() - 1
    few = [name for name in names if 2 * table.cells[name].nunique() <= len(groups)]
    text = [name for name in few if name in table.codes or not table.is_numeric(name)]
    whole = [name for name in few if table.cells[name].dtype.kind == "i"]
    for count in range(len(whole) + 1):
        labels, finer = telling_columns(table, text + whole[:count], groups)
        # A few rows that are there twice are for the caller to name.
        if labels and len(groups) - finer.max() - 1 <= repeats / 10:
            symbols = _cells.key(labels[0]) in _cells.SYMBOL_NAMES
            # A column may also tell apart only the hour that autumn repeats.
            return labels if symbols or 10 * repeats >= len(groups) else []
    return []
