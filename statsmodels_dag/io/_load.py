"""Load a text, Parquet or Excel file as a table of cells."""

import csv
import datetime
import io
import os
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from statsmodels_dag._errors import DataWarning, require, warn
from statsmodels_dag.io import _cells
from statsmodels_dag.io._bytes import decode, unpack
from statsmodels_dag.io._layout import SAMPLE_LINES, find_layout
from statsmodels_dag.io._rows import careful_cells, with_header, with_names
from statsmodels_dag.io._table import Table
from statsmodels_dag.io._text import from_text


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
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{file} is an old or locked Excel workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        table = _from_workbook(data, file, header, sheet)
    elif sheet is not None:
        raise ValueError(f'{file} is not an Excel workbook, so leave out sheet="{sheet}".')
    elif data.startswith(b"PAR1\x15"):
        table = _from_parquet(data, file)
    else:
        text, guess = decode(data, encoding, file)
        try:
            table = from_text(text, file, header, sep, decimal, time_format)
        except csv.Error as error:
            raise ValueError(
                f"{file} cannot be split into cells ({error}). Look for a quote that is not closed."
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


def _from_parquet(data: bytes, path: Path) -> Table:
    arrow = require("pyarrow", "files", "Reading a Parquet file")
    try:
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file ({error}). Copy it again.") from error
    columns = [(str(name), frame.iloc[:, j]) for j, name in enumerate(frame.columns)]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        if labels.name is not None or labels.dtype.kind not in "iu":
            columns.insert(0, (str(labels.name or ""), labels.to_series()))
    cells = pd.DataFrame({j: _plain(column) for j, (_, column) in enumerate(columns)})
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    return with_names(Table(cells, path, unit="row"), cells, [name for name, _ in columns])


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


def _from_workbook(
    data: bytes, path: Path, header: str | int | None, sheet: str | int | None
) -> Table:
    openpyxl = require("openpyxl", "files", "Reading an Excel workbook")
    with warnings.catch_warnings():
        # They are about styles and extensions, which hold no data.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        except (KeyError, SyntaxError, OSError) as error:
            raise ValueError(f"{path} is a damaged workbook ({error}). Copy it again.") from error
        for page in book.worksheets:
            page.reset_dimensions()  # Some writers record a size that is too small.
        page = _choose_sheet(book.worksheets, sheet, path)
        grid = [[_cell_text(cell) for cell in row] for row in page.values]
    width = max(map(len, grid), default=0)
    rows = [(line, row + [""] * (width - len(row))) for line, row in enumerate(grid, 1)]
    layout = find_layout(rows[:SAMPLE_LINES], header, path)
    table = Table(pd.DataFrame(), path, unit="row")
    return with_header(table, careful_cells(rows, layout, table), rows[:SAMPLE_LINES], layout)


def _choose_sheet(pages: list[Any], sheet: str | int | None, path: Path) -> Any:
    if sheet is None:
        # Empty sheets and sheets of notes are no rivals.
        pages = [page for page in pages if _has_data(page)] or pages[:1]
        found = pages
    else:
        found = [page for page in pages if _cells.fold(page.title) == _cells.fold(str(sheet))]
        found = found or [page for j, page in enumerate(pages, 1) if str(j) == str(sheet)]
    if len(found) != 1:
        raise ValueError(
            f"{path} has the sheets {_cells.listing(page.title for page in pages)}. "
            f'Choose one of them, as in sheet="{pages[0].title}".'
        )
    return found[0]


def _has_data(page: Any) -> bool:
    return any(_cells.is_value(_cell_text(cell)) for row in page.values for cell in row)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + cell).time() if cell.days == 0 else cell
    text = "" if cell is None else str(cell).strip()
    # The zero keeps the number 1.234 from being mistaken for 1234 with a thousands point.
    return text + "0" if isinstance(cell, float) and _cells.GROUPED.fullmatch(text) else text
