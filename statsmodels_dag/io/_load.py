"""Load a text, JSON or Parquet file, or a workbook, as a table of cells."""

import csv
import io
import os
from pathlib import Path

import pandas as pd

from statsmodels_dag._errors import DataWarning, require, warn
from statsmodels_dag.io import _cells
from statsmodels_dag.io._bytes import decode, unpack
from statsmodels_dag.io._data_lines import with_names
from statsmodels_dag.io._json import find_json_table
from statsmodels_dag.io._table import Table
from statsmodels_dag.io._text import from_text
from statsmodels_dag.io._workbook import from_workbook


def load_table(
    path: str | os.PathLike[str],
    *,
    header: str | int | None,
    sep: str | None,
    decimal: str | None,
    time_format: str | None,
    encoding: str | None,
    sheet: str | int | None,
) -> Table:
    """The table in a file, whose kind is told by its first bytes."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is a {type(path).__name__}, and must be the name of a file.")
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal is {decimal!r}, and must be "." or ",".')
    file = Path(path).expanduser()
    data = unpack(file)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        table = from_workbook(data, file, header, sheet)
    elif data.startswith(b"PAR1\x15"):
        _refuse_sheet(file, sheet)
        table = _from_parquet(data, file)
    else:
        text, guess = decode(data, encoding, file)
        if (frame := find_json_table(text, file, sheet)) is not None:
            table = _from_frame(frame, Table(frame, file, unit="JSON row", sep=","))
        else:
            _refuse_sheet(file, sheet)
            try:
                table = from_text(text, file, header, sep, decimal, time_format)
            except csv.Error as error:
                raise ValueError(
                    f"{file} cannot be split into cells ({error}). Look for a quote that is not "
                    "closed."
                ) from None
        if guess and (foreign := [name for name in table.names if not name.isascii()]):
            warn(
                f"{file} is not UTF-8. Read as {guess}, its header has {_cells.listing(foreign)}. "
                f'Confirm that with encoding="{guess}", or name another encoding.',
                DataWarning,
            )
    if table.cells.empty:
        raise ValueError(f"{file} has column names but no rows.")
    return table


def _refuse_sheet(path: Path, sheet: str | int | None) -> None:
    if sheet is not None:
        raise ValueError(f"{path} is not a workbook, so leave out sheet=.")


def _from_parquet(data: bytes, path: Path) -> Table:
    arrow = require("pyarrow", "files", "Reading a Parquet file")
    try:
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from error
    return _from_frame(frame, Table(frame, path, unit="row"))


def _from_frame(frame: pd.DataFrame, table: Table) -> Table:
    """Fill a table from typed columns. An index that is more than row numbers comes first."""
    table.named = any(name != "" for name in frame.columns) or frame.index.dtype.kind not in "iu"
    columns = [(str(name), frame.iloc[:, j]) for j, name in enumerate(frame.columns)]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        if labels.name is not None or labels.dtype.kind not in "iu":
            columns.insert(0, (str(labels.name or ""), labels.to_series()))
    cells = pd.DataFrame({j: _plain(column) for j, (_, column) in enumerate(columns)})
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return with_names(table, cells, [name for name, _ in columns])


def _plain(column: pd.Series) -> pd.Series:
    """A column as numbers, times or text."""
    column = column.reset_index(drop=True)
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column))
    if column.dtype.kind in "iuf":
        return column.astype(float if column.hasnans or column.dtype.kind == "f" else "int64")
    if column.dtype.kind == "m":
        column = (pd.Timestamp(0) + column).dt.time
    return column.astype(str).astype(object).where(column.notna())
