"""Load a text, Parquet or Excel file as a table of cells."""

import csv
import datetime
import io
import os
import re
import warnings
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from statsmodels_dag._errors import DataWarning, require, warn
from statsmodels_dag.io import _cells
from statsmodels_dag.io._bytes import decode, unpack
from statsmodels_dag.io._layout import (
    SAMPLE_LINES,
    Layout,
    Row,
    find_layout,
    find_separator,
    split,
)
from statsmodels_dag.io._table import Table

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)
# Before pandas 3.1, the quick conversion of floats is exact only up to 15 digits.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT = {"float_precision": "round_trip"} if _OLD_PANDAS else {}


def load_table(
    path: str | os.PathLike[str],
    *,
    header: str | int | None,
    sep: str | None,
    decimal: str | None,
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
            table = _from_text(text, file, header, sep, decimal)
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


def _from_text(
    text: str, path: Path, header: str | int | None, sep: str | None, decimal: str | None
) -> Table:
    if not text or text.isspace():
        raise ValueError(f"{path} is empty.")
    data = text.rstrip("\n").encode()
    lines = [line.decode() for line in islice(io.BytesIO(data), SAMPLE_LINES)]
    sep = find_separator(lines, sep, decimal)
    sample = list(split(lines, sep))
    layout = find_layout(sample, header, path)
    table = Table(pd.DataFrame(), path, sep=sep)
    body = data[sum(len(line.encode()) for line in lines[: layout.start - 1]) :]
    cells = _regular_cells(body, sample, layout, sep, decimal)
    if cells is None:
        cells = _careful_cells(list(split(io.StringIO(text), sep)), layout, table)
    return _named(table, cells, sample, layout)


def _regular_cells(
    body: bytes, sample: list[Row], layout: Layout, sep: str, decimal: str | None
) -> pd.DataFrame | None:
    """The cells by pandas' fast parser, or None unless every line is one whole row."""
    rows = [cells for line, cells in sample if line >= layout.start]
    if not rows or not sep.isascii() or any(len(cells) != layout.width for cells in rows):
        return None
    _, last = next(split([body[body.rfind(b"\n") + 1 :].decode() + "\n"], sep))
    if not any(last) or _is_footer(last, layout) or (b"#" in body and b"\n#" in body):
        return None
    # The parser reads only the numbers that have one meaning. The other columns stay text.
    whole, types, digits = [], {}, 0
    for j, column in enumerate(zip(*rows[:50], strict=True)):
        if all(re.fullmatch(r"-?(?:0|[1-9]\d*)", cell) for cell in column):
            whole.append(j)
        elif decimal != "," and _cells.decimal_marks(column) == {"."}:
            digits = max(digits, *(99 if "e" in cell.lower() else len(cell) for cell in column))
        else:
            types[j] = str

    def parse() -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if sep == " " else sep,
            header=None,
            dtype=types,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **(_EXACT if digits > 16 else {}),
        )

    try:
        cells = parse()
        if doubtful := [j for j in whole if cells[j].dtype.kind != "i"]:
            types.update(dict.fromkeys(doubtful, str))
            cells = parse()
    except (pd.errors.ParserError, KeyError):
        return None
    if cells.shape != (body.count(b"\n") + 1, layout.width):
        return None
    if cells.iloc[:, -1].hasnans:
        short = sep == " " or body.count(sep.encode()) != len(cells) * (layout.width - 1)
        if short or cells.isna().all(axis=1).any():
            return None
    for j in layout.valued[:1]:  # Files that were joined end to end repeat their header.
        if layout.names and j < len(layout.names) and cells[j].dtype.kind == "O":
            again = cells[j] == layout.names[j]
            if again.any():
                return None
    cells.index = pd.RangeIndex(layout.start, layout.start + len(cells))
    return cells


def _careful_cells(rows: list[Row], layout: Layout, table: Table) -> pd.DataFrame:
    """The cells as text, row by row, with a word about every line that is not a whole row."""
    rows = [row for row in rows if row[0] >= layout.start]
    notes = []
    while rows and (not any(rows[-1][1]) or _is_footer(rows[-1][1], layout)):
        line, cells = rows.pop()
        if any(cells) and cells[0] != "```":
            notes.append(line)
    table.notice(notes[::-1], "left out {} of totals or notes below the table.")
    width = max(layout.width, len(layout.names or ()) if table.sep != " " else 0)
    kept, short, comments = {}, [], []
    for line, cells in rows:
        if not any(cells):
            if kept or width == 1:
                table.blanks.append(line)
        elif cells[0].startswith("#") and not re.fullmatch(r"#[A-Z/0]+[!?]?|#\d+", cells[0]):
            comments.append(line)
        elif cells != layout.names:
            if any(cells[width:]) or (table.sep == " " and len(cells) < width):
                raise ValueError(
                    f"{table.path}, {table.unit} {line} has {len(cells)} cells, and the table has "
                    f"{width} columns. Put quotes round a cell that holds the separator, write NA "
                    'for a missing value, or name another separator, as in sep=";".'
                )
            if len(cells) < layout.width:
                short.append(line)
            kept[line] = [cell or None for cell in cells[:width]] + [None] * (width - len(cells))
            if table.sep and "\n" in "".join(cells):
                _check_quotes(cells, line, width, table)
    table.notice(comments, "left out {} of comments.")
    table.notice(short, "found {} with too few cells, and took the last cells to be missing.")
    return pd.DataFrame(list(kept.values()), index=list(kept), columns=range(width), dtype=object)


def _check_quotes(cells: list[str], line: int, width: int, table: Table) -> None:
    for cell in cells:
        for _, inner in islice(split(io.StringIO(cell), table.sep), 1, None):
            if len(inner) >= width and any(map(_cells.is_value, inner)):
                raise ValueError(
                    f"{table.path}, line {line}: a quote opens here and swallows the rows below. "
                    "Close it or remove it."
                )


def _is_footer(cells: list[str], layout: Layout) -> bool:
    first = next(cell for cell in cells if cell)
    if _TOTAL.fullmatch(first) or first == "```":
        return not any(_cells.DATE.fullmatch(cell) for cell in cells)
    if layout.width == 1 or first.lower() in _cells.MISSING:
        return False
    in_place = [cells[j] for j in layout.valued if j < len(cells)]
    return (
        first == cells[0]
        and not any(re.match(r"\W*\d", cell) for cell in in_place)
        and (len(cells) != layout.width or not any(cells[1:]))
    )


def _named(table: Table, cells: pd.DataFrame, sample: list[Row], layout: Layout) -> Table:
    """Put the header on the cells."""
    first = [row for line, row in sample if line >= layout.start and any(row)][:50]
    table.marks = _cells.decimal_marks(cell for row in first[:20] for cell in row)
    table.named = layout.names is not None
    table.notice(layout.units, "left out {} below the header, which seems to hold units.")
    names = list(layout.names or [""] * cells.shape[1])
    if first and len(names) == cells.shape[1] - 1 and cells.iloc[:, -1].notna().any():
        top = first[0]
        stamps = [j for j in range(len(top) - 1) if _cells.DATE.fullmatch(top[j])]
        if table.sep == " " and stamps and _cells.is_clock(top[stamps[0] + 1]):
            j = stamps[0]  # The blank inside a timestamp was taken for a separator.
            cells[j] = cells[j] + " " + cells.pop(j + 1)
        elif table.sep != "," and list(map(str, cells[0][:3])) == ["1", "2", "3"][: len(cells)]:
            names.insert(0, "")  # R gives its row numbers no name.
    extra = cells.iloc[:, len(names) :].notna().any(axis=1)
    if extra.any() or (table.sep == " " and len(names) != cells.shape[1]):
        raise ValueError(
            f"{table.path}, {table.unit} {extra.idxmax() if len(extra) else layout.start} has "
            f"{cells.shape[1]} cells, and the header has {len(names)} names: "
            f"{_cells.listing(names)}. Put quotes round a name or number that holds the "
            'separator, or pass header="none" and choose the columns by position.'
        )
    cells = cells.reindex(columns=range(len(names))) if len(names) > cells.shape[1] else cells
    return _with_names(table, cells.iloc[:, : len(names)], names)


def _with_names(table: Table, cells: pd.DataFrame, names: list[str]) -> Table:
    unique: list[str] = []
    for j, name in enumerate(names, 1):
        label = name or f"column{j}"
        unique.append(f"{label} ({j})" if label in unique else label)
        if not name:
            table.unnamed.append(unique[-1])
    table.cells = cells.set_axis(unique, axis=1)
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
    return _with_names(Table(cells, path, unit="row"), cells, [name for name, _ in columns])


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
    return _named(table, _careful_cells(rows, layout, table), rows[:SAMPLE_LINES], layout)


def _choose_sheet(pages: list[Any], sheet: str | int | None, path: Path) -> Any:
    if sheet is None:
        pages = [p for p in pages if any(c is not None for row in p.values for c in row)] or pages[
            :1
        ]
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


def _cell_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        cell = (datetime.datetime.min + cell).time() if cell.days == 0 else cell
    text = "" if cell is None else str(cell).strip()
    # The zero keeps the number 1.234 from being mistaken for 1234 with a thousands point.
    return text + "0" if isinstance(cell, float) and _cells.GROUPED.fullmatch(text) else text
