"""Load one sheet of an Excel workbook as a table of cells."""

import datetime
import io
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

from statsmodels_dag._errors import require
from statsmodels_dag.io import _cells
from statsmodels_dag.io._layout import SAMPLE_LINES, find_layout
from statsmodels_dag.io._rows import careful_cells, with_header
from statsmodels_dag.io._table import Table


def from_workbook(
    data: bytes, path: Path, header: str | int | None, sheet: str | int | None
) -> Table:
    """The table in the sheet that is named, or else in the only one with data."""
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
        grid, valueless = _read_sheet(page)
        unsaved = []
        if valueless:
            formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[page.title]
            formulas.reset_dimensions()
            unsaved = _rows_with_formulas(formulas, valueless)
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
