"""Load a text, JSON or Parquet file, or a workbook, as a table of cells."""

import csv
import datetime
import io
import os
import re
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from .._errors import MAX_ROWS, DataWarning, check_size, require, warn
from . import _cells
from ._bytes import check_length, decode, unpack
from ._json import find_json_table
from ._rows import from_rows, with_names
from ._table import RawTable, ReadOptions
from ._text import from_text

_UNSAVED = "#UNSAVED"
# A cell of .xlsx with a formula and no value. One that gives empty text has the type "str".
_FORMULA_ALONE = re.compile(
    rb'<(\w+:|)c( r="\w+")?(?:(?!t="str")[^>])*><\1f\b[^>]*(?:/>|>[^<]*</\1f>)'
    rb"(?:<\1v ?/>|<\1v></\1v>)?</\1c>"
)


def load_table(path: str | os.PathLike[str], given: ReadOptions) -> RawTable:
    """The table in a file, whose kind is told by its first bytes."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is a {type(path).__name__}, and must be the name of a file.")
    if given.decimal not in (None, ".", ","):
        raise ValueError(f'decimal is {given.decimal!r}, and must be "." or ",".')
    table = RawTable(file := Path(path).expanduser(), given)
    data = unpack(file)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        _from_workbook(table, data)
    elif data.startswith(b"PAR1\x15"):
        _refuse_sheet(table)
        _from_parquet(table, data)
    else:
        text, guess = decode(data, given.encoding, file)
        if (frame := find_json_table(table, text)) is not None:
            table.unit, table.sep = "JSON row", ","
            _from_frame(table, frame)
        else:
            _refuse_sheet(table)
            try:
                from_text(table, text)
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


def _refuse_sheet(table: RawTable) -> None:
    if table.given.sheet is not None:
        raise ValueError(f"{table.path} is not a workbook, so leave out sheet=.")


def _from_parquet(table: RawTable, data: bytes) -> None:
    arrow, table.unit = require("pyarrow", "files", "Reading a Parquet file"), "row"
    try:
        frame = pd.read_parquet(io.BytesIO(data), engine="pyarrow")
    except (arrow.ArrowException, OSError) as error:
        message = f"{table.path} is a damaged Parquet file ({error}). Copy it again."
        raise ValueError(message) from error
    _from_frame(table, frame)


def _from_frame(table: RawTable, frame: pd.DataFrame) -> None:
    """Fill a table from typed columns. An index that is more than row numbers comes first."""
    table.named = any(name != "" for name in frame.columns) or frame.index.dtype.kind not in "iu"
    columns = [(str(name), frame.iloc[:, j]) for j, name in enumerate(frame.columns)]
    for level in reversed(range(frame.index.nlevels)):
        labels = frame.index.get_level_values(level)
        if labels.name is not None or labels.dtype.kind not in "iu":
            columns.insert(0, (str(labels.name or ""), labels.to_series()))
    cells = pd.DataFrame({j: _plain(column) for j, (_, column) in enumerate(columns)})
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    with_names(table, cells, [name for name, _ in columns])


def _plain(column: pd.Series) -> pd.Series:
    """A column as numbers, times or text."""
    column = column.reset_index(drop=True)
    # As text, a fiscal quarter would pass for one of the calendar. Calendar years stay numbers.
    if isinstance(column.dtype, pd.PeriodDtype) and column.dtype != "period[Y]":
        return column.dt.start_time
    if isinstance(column.dtype, pd.IntervalDtype) and column.dtype.subtype.kind == "M":
        return pd.Series(column.array.left)
    if column.dtype.kind == "M":
        return pd.Series(pd.DatetimeIndex(column))
    if column.dtype.kind in "iuf":
        return column.astype(float if column.hasnans or column.dtype.kind == "f" else "int64")
    text = column.map(_cell_text) if column.dtype.kind == "m" else column.astype(str)
    return text.astype(object).where(column.notna())


def _from_workbook(table: RawTable, data: bytes) -> None:
    """Fill a table from the sheet that is named, or else from the only one with data."""
    calamine = require("python_calamine", "files", "Reading a workbook")
    table.unit, table.of_workbook = "row", True

    def cells(title: str) -> list[list[Any]]:
        try:
            sheet = book.get_sheet_by_name(title, load_merged_cells=False)
        except TypeError:  # Older versions lack the option, and newer ones warn without it.
            sheet = book.get_sheet_by_name(title)
        return sheet.to_python(skip_empty_area=False)

    def has_data(title: str) -> bool:
        return any(_cells.is_value(_cell_text(cell)) for row in cells(title) for cell in row)

    try:
        book = calamine.CalamineWorkbook.from_filelike(_with_faults_as_text(data, table.path))
        titles = [s.name for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        grid = cells(table.choose_sheet(titles, has_data) if titles else "")
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"{table.path} is a damaged or locked workbook ({error}). Save it as .xlsx or CSV."
        ) from error
    table.notice(
        [line for line, row in enumerate(grid, 1) if _UNSAVED in row],
        "found {} with formulas that were never calculated, and read those as missing. Open the "
        "workbook in a spreadsheet program, and save it.",
    )
    rows = zip(*map(_column_text, zip(*grid, strict=True)), strict=True)
    from_rows(table, list(enumerate(map(list, rows), 1)))


def _with_faults_as_text(data: bytes, path: Path) -> io.BytesIO:
    """calamine reads error values, and formulas that were never calculated, as empty cells."""
    if not data.startswith(b"PK"):
        return io.BytesIO(data)
    unsaved = rb'<\1c\2 t="str"><\1v>%s</\1v></\1c>' % _UNSAVED.encode()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(copy := io.BytesIO(), "w") as new,
    ):
        check_length(sum(entry.file_size for entry in old.infolist()), path)
        for name in old.namelist():
            part = old.read(name)
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                # calamine fills the rectangle round all the cells, or aborts for lack of memory.
                if wide := re.findall(rb' r="([A-Z])[A-Z]{2}\d+"[^>/]*>', part):
                    rows = max(map(int, re.findall(rb' r="[A-Z]+(\d+)"[^>/]*>', part)))
                    size = 26 * 26 * (max(wide)[0] - 64) * rows
                    check_size(f"A sheet of {path}", size, MAX_ROWS, "cells", "Delete stray cells.")
                part = part.replace(b' t="e"', b' t="str"')
                part = (
                    _FORMULA_ALONE.sub(unsaved, part) if re.search(rb"<(\w+:)?f\b", part) else part
                )
            new.writestr(name, part)
    copy.seek(0)
    return copy


def _column_text(cells: tuple[Any, ...]) -> list[str]:
    """Among times of day, 24:00 is the number 1, which comes as the first day of the calendar."""
    texts = list(map(_cell_text, cells))
    if any(isinstance(cell, datetime.time) for cell in cells):
        for i, text in enumerate(texts):
            if found := re.fullmatch(r"(?:1900-01-01|1904-01-02)(?: 0(\d)(.+))?", text):
                texts[i] = f"{24 + int(found[1] or 0)}{found[2] or ':00:00'}"
    return texts


def _cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        text = str(int(cell) if cell.is_integer() and abs(cell) < 1e19 else cell)
        # The zero keeps the number 1.234 from being mistaken for 1234 with a thousands point.
        return text + "0" if _cells.GROUPED.fullmatch(text) else text
    if isinstance(cell, str) and re.fullmatch(r"PT\d+H\d+M[\d.]+S", cell):  # A duration in .ods.
        cell = pd.Timedelta(cell)
    if isinstance(cell, datetime.timedelta) and 0 <= cell.total_seconds() < 25.5 * 3600:
        clock = (datetime.datetime(2000, 1, 1) + cell).time()
        return f"{24 * cell.days + clock.hour:02}{str(clock)[2:]}"
    return "" if cell == _UNSAVED else str(cell).strip()
