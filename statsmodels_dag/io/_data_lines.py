"""Turn the rows of a text file or a sheet into a table, accounting for every line."""

import io
import re
from itertools import islice

import pandas as pd

from statsmodels_dag.io import _cells
from statsmodels_dag.io._layout import Layout, Row, split
from statsmodels_dag.io._table import Table

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)


def careful_cells(rows: list[Row], layout: Layout, table: Table) -> pd.DataFrame:
    """The cells as text, row by row, with a word about every line that is not a whole row."""
    rows = [row for row in rows if row[0] >= layout.start]
    notes = []
    while rows and (not any(rows[-1][1]) or is_footer(rows[-1][1], layout)):
        line, cells = rows.pop()
        if any(cells) and cells[0] != "```":
            notes.append(line)
    table.notice(notes[::-1], "left out {} of totals or notes below the table.")
    width = max(layout.width, len(layout.names or ()) if table.sep != " " else 0)
    kept: dict[int, list[str | None]] = {}
    short, comments = [], []
    for line, cells in rows:
        if not any(cells):
            if kept or width == 1:
                table.blanks.append(line)
        elif _is_comment(cells, layout):
            comments += [line] * (cells != ["#"])
        elif cells != layout.names:
            if (any(cells[width:]) and not _has_remark(cells, layout)) or (
                table.sep == " " and len(cells) < width
            ):
                raise ValueError(
                    f"{table.path}, {table.unit} {line} has {len(cells)} cells, and the table has "
                    f"{width} columns. Put quotes round a cell that holds the separator, write NA "
                    "for a missing value, or name another separator with sep=."
                )
            if len(cells) < layout.width:
                short.append(line)
            kept[line] = [cell or None for cell in cells[:width]] + [None] * (width - len(cells))
            if table.sep and "\n" in "".join(cells):
                _check_quotes(cells, line, width, table)
    table.notice(comments, "left out {} of comments.")
    table.notice(short, "found {} with too few cells, and took the last cells to be missing.")
    return pd.DataFrame(list(kept.values()), index=list(kept), columns=range(width), dtype=object)


def _has_remark(cells: list[str], layout: Layout) -> bool:
    """Whether words follow a row's last number. A stray separator would put a number there."""
    last, first_extra = cells[layout.width - 1], next(filter(None, cells[layout.width :]))
    closed = _cells.is_value(last) or last.lower() in _cells.MISSING
    worded = (
        re.match(r"\W*[^\W\d]|[*#]+$", first_extra) and first_extra.lower() not in _cells.MISSING
    )
    return (
        layout.width - 1 in layout.valued
        and closed
        and bool(worded)
        and not _cells.is_value(first_extra)
    )


def _is_comment(cells: list[str], layout: Layout) -> bool:
    # A spreadsheet's error values and labels such as #7 start in the same way.
    if not cells[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]?|#{3,}", cells[0]):
        return False
    return 0 in layout.valued or len(cells) != layout.width


def _check_quotes(cells: list[str], line: int, width: int, table: Table) -> None:
    for cell in cells:
        for _, inner in islice(split(io.StringIO(cell), table.sep), 1, None):
            if len(inner) >= width and any(map(_cells.is_value, inner)):
                raise ValueError(
                    f"{table.path}, line {line}: a quote opens here and swallows the rows below. "
                    "Close it or remove it."
                )


def is_footer(cells: list[str], layout: Layout) -> bool:
    first = next(cell for cell in cells if cell)
    if _TOTAL.fullmatch(first) or first == "```":
        return not any(_cells.is_date(cell) for cell in cells)
    if layout.width == 1 or first.lower() in _cells.MISSING:
        return False
    in_place = [cells[j] for j in layout.valued if j < len(cells)]
    return (
        first == cells[0]
        and not any(re.match(r"\W*\d", cell) for cell in in_place)
        and (len(cells) != layout.width or not any(cells[1:]))
    )


def with_header(table: Table, cells: pd.DataFrame, sample: list[Row], layout: Layout) -> Table:
    """Put the header on the cells."""
    first = [row for line, row in sample if line >= layout.start and any(row)][:50]
    table.marks = _cells.decimal_marks(cell for row in first[:20] for cell in row)
    table.named = layout.names is not None
    table.notice(layout.units, "left out {} below the header, which seems to hold units or notes.")
    names = list(layout.names or [""] * cells.shape[1])
    if first and len(names) == cells.shape[1] - 1 and cells.iloc[:, -1].notna().any():
        top = first[0]
        stamps = [j for j in range(len(top) - 1) if _cells.is_date(top[j])]
        if table.sep == " " and stamps and _cells.is_clock(top[stamps[0] + 1]):
            j = stamps[0]  # The blank inside a timestamp was taken for a separator.
            cells[j] = cells[j].astype(str) + " " + cells.pop(j + 1)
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
    return with_names(table, cells.iloc[:, : len(names)], names)


def with_names(table: Table, cells: pd.DataFrame, names: list[str]) -> Table:
    unique: list[str] = []
    for j, name in enumerate(names, 1):
        label = name or f"column{j}"
        unique.append(f"{label} ({j})" if label in unique else label)
        if not name:
            table.unnamed.append(unique[-1])
    table.cells = cells.set_axis(unique, axis=1)
    return table
