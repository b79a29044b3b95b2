"""Load one sheet of a workbook as a table of cells."""

import datetime
import io
import re
import threading
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import pandas as pd

from statsmodels_dag._errors import require
from statsmodels_dag.io import _cells
from statsmodels_dag.io._data_lines import careful_cells, with_header
from statsmodels_dag.io._layout import SAMPLE_LINES, find_layout
from statsmodels_dag.io._table import Table


def from_workbook(
    data: bytes, path: Path, header: str | int | None, sheet: str | int | None
) -> Table:
    """The table in the sheet that is named, or else in the only one with data."""
    modern = (
        data.startswith(b"PK") and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(data)).namelist()
    )
    grid, unsaved = (
        _read_xlsx(data, path, sheet) if modern else (_read_other(data, path, sheet), [])
    )
    table = Table(pd.DataFrame(), path, unit="row")
    table.notice(
        unsaved,
        "found {} with formulas that were never calculated, and read those as missing. Open the "
        "workbook in a spreadsheet program, and save it.",
    )
    width = max(map(len, grid), default=0)
    rows = [(line, row + [""] * (width - len(row))) for line, row in enumerate(grid, 1)]
    layout = find_layout(rows[:SAMPLE_LINES], header, path)
    return with_header(table, careful_cells(rows, layout, table), rows[:SAMPLE_LINES], layout)


def _read_other(data: bytes, path: Path, sheet: str | int | None) -> list[list[str]]:
    """The cells of an .xls, .xlsb or .ods sheet, as text."""
    calamine = require("python_calamine", "files", "Reading an .xls, .xlsb or .ods workbook")
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        pages = {
            n: book.get_sheet_by_name(n).to_python(skip_empty_area=False) for n in book.sheet_names
        }
    except calamine.CalamineError as error:
        raise ValueError(
            f"{path} is a damaged or locked workbook ({error}). Save it as .xlsx or CSV."
        ) from error
    rows = pages[choose_sheet(list(pages), lambda title: _has_data(pages[title]), sheet, path)]
    # These formats keep every number as a float.
    return [
        [_cell_text(int(c) if isinstance(c, float) and c.is_integer() else c) for c in row]
        for row in rows
    ]


@contextmanager
def _without_openpyxl_warnings() -> Iterator[None]:
    """They are about styles and extensions, which hold no data.

    All threads share the filters, so ``catch_warnings`` would undo what another sets meanwhile.
    """
    thread, filters = [threading.get_ident()], cast(list[Any], warnings.filters)
    in_thread = SimpleNamespace(match=lambda text: threading.get_ident() in thread)
    entry = ("ignore", in_thread, UserWarning, re.compile("openpyxl"), 0)
    try:
        filters.insert(0, entry)
        yield
    finally:
        thread.clear()
        with suppress(ValueError):
            filters.remove(entry)


def _read_xlsx(
    data: bytes, path: Path, sheet: str | int | None
) -> tuple[list[list[str]], list[int]]:
    """The cells as text, and the rows with formulas that have no value, which calamine hides."""
    openpyxl = require("openpyxl", "files", "Reading an Excel workbook")
    with _without_openpyxl_warnings():
        try:
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        except (KeyError, SyntaxError, OSError) as error:
            raise ValueError(f"{path} is a damaged workbook ({error}). Copy it again.") from error
        for page in book.worksheets:
            page.reset_dimensions()  # Some writers record a size that is too small.
        titles = [page.title for page in book.worksheets]
        title = choose_sheet(titles, lambda title: _has_data(book[title].values), sheet, path)
        grid, valueless = _read_sheet(book[title])
        if not valueless:
            return grid, []
        formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title]
        formulas.reset_dimensions()
        return grid, _rows_with_formulas(formulas, valueless)


def _read_sheet(page: Any) -> tuple[list[list[str]], dict[int, list[int]]]:
    """The cells as text, and by row number the columns that have no saved value."""
    grid, valueless = [], {}
    for line, row in enumerate(page.rows, 1):
        grid.append([_cell_text(cell.value) for cell in row])
        # A formula that gives empty text has no value either, but it has the type "str".
        if columns := [j for j, c in enumerate(row) if c.value is None and c.data_type == "n"]:
            valueless[line] = columns
    return grid, valueless


def _rows_with_formulas(page: Any, columns: dict[int, list[int]]) -> list[int]:
    """The numbers of the rows that have a formula in one of their `columns`."""
    return [
        line
        for line, row in enumerate(page.rows, 1)
        if any(row[j].data_type == "f" for j in columns.get(line, ()))
    ]


def choose_sheet(
    titles: list[str], has_data: Callable[[str], bool], sheet: str | int | None, path: Path
) -> str:
    """The title that `sheet` means. Without it, empty sheets and sheets of notes are no rivals."""
    found = [title for title in titles if _cells.fold(title) == _cells.fold(str(sheet))]
    found = found or [title for j, title in enumerate(titles, 1) if str(j) == str(sheet)]
    if sheet is None or not found:
        filled = list(filter(has_data, titles)) or titles[:1]
        if sheet is not None or len(filled) > 1:
            raise ValueError(
                f"{path} has the tables {_cells.listing(filled)}. Choose one of them, as in "
                f"sheet={_cells.literal(filled[0])}."
            )
        return filled[0]
    return found[0]


def _has_data(rows: Iterable[Iterable[Any]]) -> bool:
    return any(_cells.is_value(_cell_text(cell)) for row in rows for cell in row)


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + cell).time() if cell.days == 0 else cell
    text = "" if cell is None else str(cell).strip()
    # The zero keeps the number 1.234 from being mistaken for 1234 with a thousands point.
    return text + "0" if isinstance(cell, float) and _cells.GROUPED.fullmatch(text) else text
