"""Turn the rows of a text file or a sheet into a table, accounting for every line."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import dropwhile, islice, takewhile

import pandas as pd

from . import _cells
from ._layout import SAMPLE_LINES, Row, TableLayout, find_layout, split, times_across
from ._table import RawTable

_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|average|mean)\W*", re.IGNORECASE)


@dataclass
class _Block:
    """Rows of data, the words above them, and those of the words that name the columns."""

    head: list[Row]
    body: list[Row]
    names: list[Row]

    @property
    def titles(self) -> list[Row]:
        return [row for row in self.head if any(row[1]) and row not in self.names]

    @property
    def data(self) -> Iterator[list[str]]:
        return (cells for _, cells in self.body if _is_data(cells))

    @property
    def times(self) -> list[list[str]]:
        """The first cell and any dates of the first rows."""
        return [[_lead(row), *filter(_cells.is_date, row)] for row in islice(self.data, 3)]

    @property
    def timed(self) -> int:
        """2 if the rows or the header have dates, 1 if the rows open with numbers, or else 0."""
        dated = all(_is_dated(row) or row[1:] for row in self.times)
        keys = _width(self.body[0][1]) == 2 and not _cells.is_value(self.times[0][0])
        if (dated and not keys) or any(times_across(cells) for _, cells in self.names):
            return 2
        return int(all(_cells.is_value(row[0]) for row in self.times))


def _lead(cells: list[str]) -> str:
    return next(filter(None, cells), "")


def _width(cells: list[str]) -> int:
    return max((j for j, cell in enumerate(cells, 1) if cell), default=0)


def _is_data(cells: list[str]) -> bool:
    for cell in cells:  # Most rows of a long file end here, without a pattern.
        if cell[:1].isdigit() and cell[-1].isdigit():
            return cells[0][:1] != "#"
    return any(map(_cells.is_value, cells)) and cells[0][:1] != "#"


def _is_dated(cells: list[str]) -> bool:
    lead = _lead(cells)
    return bool(_cells.header_time(lead) or _cells.is_clock(lead) or re.fullmatch(r"\d{8,}", lead))


def _header(words: list[Row], below: list[str]) -> list[Row]:
    """The last of these rows of words, if they name the values in the row `below`."""
    rows = list(dropwhile(lambda row: not any(row[1]), words[::-1]))
    last = rows[0][1] if rows else []
    named = {j for j, cell in enumerate(last) if cell.lower() not in _cells.MISSING}
    valued = {j for j, cell in enumerate(below) if j and _cells.is_value(cell)}
    if len(named) < 2 or valued - named or last[0][:1] == "#":
        return []
    return list(takewhile(lambda row: _width(row[1]) == _width(last), rows))[::-1]


def _blocks(rows: list[Row]) -> list[_Block]:
    """The rows, cut where a header follows data, and where dated rows end at an empty line."""
    blocks: list[_Block] = []
    gap: list[Row] = []
    for i, row in enumerate(rows):
        cells = row[1]
        if not _is_data(cells) or ((gap or not i) and not _is_dated(cells) and times_across(cells)):
            gap.append(row)
            continue
        if not blocks:
            blocks.append(_Block(gap, [], _header(gap, cells)))
        elif gap:
            body, names = blocks[-1].body, _header(gap, cells)
            before = [c for _, c in blocks[-1].names]
            again = [c for _, c in names] == before if before else not _is_dated(body[-1][1])
            if names and (again or gap != names or _width(names[0][1]) != _width(body[-1][1])):
                # Totals, and titles that hold a value, lie between the dated rows and the header.
                keys = list(takewhile(lambda row: not _is_dated(row[1]), body[:-13:-1]))
                cut = len(body) - len(keys) * (len(keys) < min(len(body), 12) and _is_dated(cells))
                blocks[-1].body = body[:cut]
                blocks.append(_Block(body[cut:] + gap, [], names))
            elif (
                not all(any(c) for _, c in gap)
                and _is_dated(body[-1][1])
                and not any(_is_dated(rows[k][1]) for k in range(i, len(rows)))
            ):
                blocks.append(_Block(gap, [], []))
            else:
                body += gap
        blocks[-1].body.append(row)
        gap = []
    if not blocks:
        return [_Block([], rows, [])]
    blocks[-1].body += gap
    return blocks


def find_tables(rows: list[Row]) -> list[list[_Block]]:
    """The tables among the rows, each in the blocks that repeat its header."""
    tables: list[list[_Block]] = []
    latest: dict[str, list[_Block]] = {}
    for block in _blocks(rows):
        table = latest.get(names := str([cells for _, cells in block.names]), [])
        titled = any(cells[0][:1] != "#" for _, cells in block.titles) and not _day_in_title(block)
        # The same times under another title belong to another series.
        if not table or (titled and block.times == table[0].times):
            tables.append(table := [])
        table.append(block)
        latest[names] = table
    while tables[1:] and not tables[0][1:] and _is_preamble(first := tables[0][0]):
        del tables[0]
        tables[0][0].head[:0] = first.head + first.body
    return tables


def _is_preamble(block: _Block) -> bool:
    """Whether a block is too small for a table, as keys and values or a station's place are."""
    rows, width = list(islice(block.data, 30)), _width(block.body[0][1])
    if block.timed == 2 and width > 1:
        return len(rows) < (2 if block.names else 3)
    numbers = sum(_cells.is_number(row[_width(row) - 1]) for row in rows)
    if block.head and block.timed and numbers >= 10:
        return False
    return not block.names or (len(rows) < 3 if width > 2 or block.timed else numbers < 6)


def _day_in_title(block: _Block) -> str | None:
    """The date that completes a block's times of day."""
    titles = " | ".join(cell for _, cells in block.titles for cell in cells)
    days = [day[0] for day in _cells.DATE.finditer(titles) if re.search(r"\d{4}", day[0])]
    return days[-1] if days and _cells.is_clock(block.body[0][1][0]) else None


def from_rows(table: RawTable, rows: list[Row], remarks: int = 0) -> None:
    """Fill a table from that among the rows whose header is given, or the only dated one."""
    header = table.given.header
    places = (i for i, (line, _) in enumerate(rows) if str(line) == str(header))
    start = next(places, None) if header else None
    tables = find_tables(rows[start:])
    blocks = tables[0] if start is not None or not tables[1:] else _timed_table(table, tables)
    if blocks[1:] and all(days := list(map(_day_in_title, blocks))):
        for block, day in zip(blocks, days, strict=True):
            for cells in (cells for _, cells in block.body if cells and _cells.is_clock(cells[0])):
                cells[0] = f"{day} {cells[0]}"
    titles = [line for block in blocks[1:] for line, _ in block.titles]
    table.notice(titles, "left out {} of titles, totals or comments between parts of the table.")
    rows = blocks[0].head + [row for block in blocks for row in block.body]
    layout = find_layout(sample := rows[: remarks + SAMPLE_LINES], header, table.path)
    with_header(table, _careful_cells(rows, layout, table), sample, layout)


def _timed_table(table: RawTable, tables: list[list[_Block]]) -> list[_Block]:
    most = max(blocks[0].timed for blocks in tables)
    chosen, *rivals = (blocks for blocks in tables if blocks[0].timed == most)
    others = [blocks for blocks in tables if blocks is not chosen]
    headers = [blocks[0].names[0] for blocks in (tables if rivals else others) if blocks[0].names]
    shown = [f"{table.unit} {n} has {_cells.listing(filter(None, c), 4)}" for n, c in headers[:8]]
    advice = "".join(
        f' Choose one, as in header="{n}": {"; ".join(shown)}.' for n, _ in headers[:1]
    )
    if rivals and table.given.header != "none":
        raise ValueError(f"{table.path} holds {len(tables)} tables.{advice or ' Split the file.'}")
    lines = [n for blocks in others for b in blocks for n, cells in b.head + b.body if any(cells)]
    table.notice(sorted(lines), f"left out {{}} of totals, notes or other tables.{advice}")
    return chosen


def _careful_cells(rows: list[Row], layout: TableLayout, table: RawTable) -> pd.DataFrame:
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
    short, comments, titles, dated = [], [], [], False
    for line, cells in rows:
        if not any(cells):
            if kept or width == 1:
                table.blanks.append(line)
        elif _is_comment(cells, layout):
            comments += [line] * (cells != ["#"])
        elif dated and cells[0][:1].isalpha() and not _is_dated(cells) and is_footer(cells, layout):
            titles += [line] * (cells != layout.names)
        elif cells != layout.names:
            dated = dated if kept else _is_dated(cells) and 0 in layout.valued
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
    table.notice(titles, "left out {} of titles or totals within the table.")
    table.notice(comments, "left out {} of comments.")
    table.notice(short, "found {} with too few cells, and took the last cells to be missing.")
    return pd.DataFrame(list(kept.values()), index=list(kept), columns=range(width), dtype=object)


def _has_remark(cells: list[str], layout: TableLayout) -> bool:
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


def _is_comment(cells: list[str], layout: TableLayout) -> bool:
    # A spreadsheet's error values and labels such as #7 start in the same way.
    if not cells[0].startswith("#") or re.fullmatch(r"#[A-Z/0]+[!?]?|#{3,}", cells[0]):
        return False
    return 0 in layout.valued or len(cells) != layout.width


def _check_quotes(cells: list[str], line: int, width: int, table: RawTable) -> None:
    for cell in cells:
        for _, inner in islice(split(io.StringIO(cell), table.sep), 1, None):
            if len(inner) >= width and any(map(_cells.is_value, inner)):
                raise ValueError(
                    f"{table.path}, line {line}: a quote opens here and swallows the rows below. "
                    "Close it or remove it."
                )


def is_footer(cells: list[str], layout: TableLayout) -> bool:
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


def with_header(
    table: RawTable, cells: pd.DataFrame, sample: list[Row], layout: TableLayout
) -> None:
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
    with_names(table, cells.iloc[:, : len(names)], names)


def with_names(table: RawTable, cells: pd.DataFrame, names: list[str]) -> None:
    unique: list[str] = []
    for j, name in enumerate(names, 1):
        label = name or f"column{j}"
        unique.append(f"{label} ({j})" if label in unique else label)
        if not name:
            table.unnamed.append(unique[-1])
    table.cells = cells.set_axis(unique, axis=1)
