"""Find the table among the first lines of a file: its separator, header and first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import dropwhile, pairwise, takewhile
from pathlib import Path

from . import _cells
from ._cells import is_month, numbered_part

# The number of the line on which a row starts, and its cells.
Row = tuple[int, list[str]]

SAMPLE_LINES = 200
ONE_COLUMN = "\x1f"  # A separator that no text holds.
_SEPARATORS = {"tab": "\t", "\\t": "\t", "blank": " ", "space": " ", "none": ONE_COLUMN}
_ONE_NUMBER = re.compile(r"\s*[-+]?(?:\d+|\d{1,3}(?:[ .,]\d{3})+)(?:[.,]\d+)?\s*")
_UNIT = re.compile(r"[(\[].*[)\]]|[^\W\d]{0,3}|.*[%°/$€£].*|units?|deg.?")
_SURE_UNIT = re.compile(r".*\d ?= ?100\)?|(?:in )?\(?%\)?|in .+|(?:1[ .,]?000|Mio\.?|Mrd\.?) .+")


@dataclass
class TableLayout:
    """Where the table sits. `names` is None without a header, and `start` is a line number."""

    names: list[str] | None
    width: int
    start: int
    valued: list[int]
    units: list[int]


def split(lines: Iterable[str], sep: str) -> Iterator[Row]:
    """Rows of trimmed cells, from lines that keep their ends. A blank `sep` is any white space."""
    if sep == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=sep, skipinitialspace=True)
    line = 1
    for cells in reader:
        # A cell keeps its line breaks, which are the only trace of a quote that is not closed.
        blanks = " \t" if reader.line_num > line else None
        yield line, [cell.strip(blanks) for cell in cells]
        line = reader.line_num + 1


def find_separator(lines: list[str], sep: str | None, decimal: str | None) -> str:
    """The separator that the caller gave, or else the one that cuts the lines into values."""
    if sep is not None:
        sep = _SEPARATORS.get(sep, sep)
        if not isinstance(sep, str) or len(sep) != 1 or sep in '"\n':
            raise ValueError(f'sep is {sep!r}, and must be one character, "tab" or "blank".')
        return sep
    if declared := re.fullmatch(r'"?sep=(.)"?\n?', lines[0], re.IGNORECASE):
        return declared[1]
    filled = [line for line in lines if not _is_missing(line.strip('" \t\n'))] or lines
    plain = [line for line in filled if not line.startswith("#")] or filled
    body = plain[len(plain) // 2 :][-20:]
    # The comma is late in the list because it also stands inside numbers.
    for mark in "\t;|, ":
        rows = [cells for _, cells in split(body, mark) if any(cells)]
        cut = sum(len(cells) > 1 and any(map(_cells.is_value, cells)) for cells in rows)
        whole = mark in ", " and all(_ONE_NUMBER.fullmatch(line) for line in body)
        words = [line for line in filled if not _ONE_NUMBER.fullmatch(line)]
        if whole and (decimal == "," or (words and not any(mark in line for line in words))):
            continue  # One name above lines such as 1,5.
        if cut and 2 * cut >= sum(any(map(_is_data, cells)) for cells in rows):
            return mark
    if not any(_cells.is_value(line.strip('" \n')) for line in body):
        return next((mark for mark in "\t;|," if mark in body[-1]), ONE_COLUMN)
    return ONE_COLUMN


def _is_data(text: str) -> bool:
    return bool(re.match(r'[\s"]*[-+.]?\d', text))


class _Shape:
    """What the rows of data look like, judged by late ones, to tell other lines from them."""

    def __init__(self, rows: list[Row], late: list[list[str]]) -> None:
        self.late = late
        self.width = Counter(map(len, late)).most_common(1)[0][0]
        columns = [
            [cells[j] for cells in late if j < len(cells) and not _is_missing(cells[j])]
            for j in range(self.width)
        ]
        self.used = [j for j, cells in enumerate(columns) if cells]
        self.valued = [
            j for j in self.used if 2 * sum(map(_cells.is_value, columns[j])) >= len(columns[j])
        ]
        self.dated = all(_cells.is_date(cells[0]) for cells in late)
        # Only the first row of times can be a header. Values below may look like years.
        spanning = (
            cells for _, cells in rows[:30] if len(cells) >= self.width - 1 and times_across(cells)
        )
        self.across = next(spanning, None)

    def values(self, cells: list[str]) -> int:
        return sum(_cells.is_value(cells[j]) for j in self.valued if j < len(cells))

    def is_clean(self, cells: list[str]) -> bool:
        if self.dated and _cells.NUMBER.fullmatch(cells[0]) and not _cells.header_time(cells[0]):
            return False  # It belongs to a small table above, such as a station's coordinates.
        gaps = sum(_is_missing(cells[j]) for j in self.valued if j < len(cells))
        return len(cells) == self.width and 0 < self.values(cells) == len(self.valued) - gaps

    def is_header(self, cells: list[str]) -> bool:
        if cells == ["", *map(str, range(self.width - 1))]:  # As pandas writes unnamed columns.
            return True
        if cells is self.across and not self._has_times_below(cells):
            return True
        filled, used = sum(not _is_missing(cell) for cell in cells), len(self.used)
        if filled < max(used - 1, min(used, 2)) and not (cells[0] == "" and filled):
            return False
        if 0 in self.valued and _cells.key(cells[0]) in ("notes", "importantnotes"):
            return False
        timed = _cells.key(cells[0]) in _cells.TIME_NAMES | {"year"}
        return not self.values(cells) or (timed and 0 in self.valued and len(cells) == self.width)

    def _has_times_below(self, header: list[str]) -> bool:
        last, places = self.late[-1], times_across(header)
        cells = [last[j] for j in places if j < len(last)]
        years = sorted(int(header[j]) for j in places if header[j].isdigit())
        in_turn = len(years) > 2 and years[-1] - years[0] == len(years) - 1
        if times_across(last) == places and not in_turn:
            return True
        return any(_cells.is_date(c) or _cells.is_clock(c) for c in cells)

    def merit(self, cells: list[str]) -> tuple[int, ...]:
        """How much a row looks like the names of the columns."""
        names = _names(cells, self.width)
        usual = sum(_cells.key(name) in _cells.USUAL_NAMES for name in names)
        units = all(_UNIT.fullmatch(names[j]) for j in self.valued if j < len(names))
        units = units or any(map(_SURE_UNIT.fullmatch, names))
        extra = len(names) - self.width
        return not self.values(names), extra >= 0, extra == 0, usual, not units

    def keys(self, rows: list[Row]) -> list[Row]:
        """The first of these rows, as far as they have a word where the table has its time."""
        timed = 0 in self.valued and len(self.valued) > 1
        return list(takewhile(lambda row: timed and _is_key(row[1][0]), rows))


def find_layout(sample: list[Row], header: str | int | None, path: Path) -> TableLayout:
    """Tell title lines, keys and values, the header and a row of units from the data."""
    rows = [row for row in sample if any(row[1]) and row[1] != ["#"]]
    if header is None:
        rows = _with_years_joined(rows)
    elif header != "none":
        rows = list(dropwhile(lambda row: str(row[0]) != str(header), rows))
        if not rows:
            raise ValueError(
                f'{path}: header is "{header}", and must be "none", or the number of the line '
                "that holds the column names, counted from 1."
            )
    shape = _Shape(rows, _late_rows(rows, path))
    if header is not None and header != "none":
        return _below_keys(rows, shape)
    clean = (i for i, (_, c) in enumerate(rows) if shape.is_clean(c) and not shape.is_header(c))
    first = next(clean, None)
    options = [i for i, (_, c) in enumerate(rows[:first]) if not header and shape.is_header(c)]
    if not options:
        start = next(n for n, c in rows if shape.is_clean(c) or _is_row(c, shape, first))
        return TableLayout(None, shape.width, start, shape.valued, [])
    # Group names may stand just above the column names, and units just below.
    near = [i for i in options if rows[options[-1]][0] - rows[i][0] <= 2]
    best = max(near, key=lambda i: (shape.merit(rows[i][1]), i))
    keys = shape.keys(rows[best + 1 : first])
    if not any(_cells.is_value(cell) for _, cells in keys for cell in cells):
        return _below_units(rows[best:], None if first is None else first - best, shape)
    if _cells.key(rows[best][1][0]) not in _cells.USUAL_NAMES:
        # It is one of a block of keys and values, whose top names the columns best.
        block = [i for i in options if rows[best][0] - rows[i][0] == best - i]
        best = next((i for i in block if len(rows[i][1]) == shape.width), best)
    return _below_keys(rows[best:], shape)


def _with_years_joined(rows: list[Row]) -> list[Row]:
    """The rows, with years that stand above their quarters or months put into one header."""
    for i, ((_, above), (line, below)) in enumerate(pairwise(rows[:30])):
        if not any(map(_cells.YEAR.fullmatch, above)):
            continue
        years = [*above, *[""] * len(below)]
        for j in range(1, len(years)):
            years[j] = years[j] or years[j - 1]
        parts = [j for j, cell in enumerate(below) if numbered_part(cell) or is_month(cell)]
        if len(parts) > 1 and all(_cells.YEAR.fullmatch(years[j]) for j in parts):
            names = [f"{years[j]} {cell}" if j in parts else cell for j, cell in enumerate(below)]
            return [*rows[:i], (line, names), *rows[i + 2 :]]
    return rows


def _late_rows(rows: list[Row], path: Path) -> list[list[str]]:
    """Some rows that are likely to be data."""
    late = [cells for _, cells in rows[len(rows) // 2 :] if any(map(_cells.is_value, cells))]
    late = late[-20:] or [cells for _, cells in rows if any(map(_cells.is_value, cells))]
    if not late:
        raise ValueError(
            f"{path} has no rows of data, or none in its first {SAMPLE_LINES} lines. If it does "
            "hold numbers, name its separator with sep=."
        )
    if _cells.is_value(late[-1][0]):  # Keys and values may outnumber a short table's rows.
        return list(dropwhile(lambda cells: _is_key(cells[0].lstrip("# ")), late))
    return late


def _below_units(rows: list[Row], first: int | None, shape: _Shape) -> TableLayout:
    """The layout under the header `rows[0]`, which rows of units may follow up to row `first`."""
    units = []
    for line, cells in rows[1:first][:2]:
        dashes = len(cells) > 1 and set("".join(cells)) == {"-"}  # Quantities without a unit.
        if (all(map(_is_missing, cells)) and not dashes) or any(map(_cells.is_value, cells)):
            break
        units.append(line)
    start, below = rows[len(units)][0] + 1, rows[len(units) + 1 :]
    if shape.width > 1 and below:  # An empty line would keep the rows from the quick parser.
        start = below[0][0]
    names, width = _names(rows[0][1], shape.width), shape.width
    # If some rows fit the header, the wider ones are faulty, or end in a remark.
    remarks = all(j < len(names) for j in shape.valued)
    if len(names) in map(len, [cells for _, cells in below] if remarks else shape.late):
        width = min(width, len(names))
    return TableLayout(names, width, start, [j for j in shape.valued if j < width], units)


def _below_keys(rows: list[Row], shape: _Shape) -> TableLayout:
    """The layout under the header `rows[0]`, which keys and values may follow."""
    names, keys = _names(rows[0][1], shape.width), shape.keys(rows[1:-1])
    if keys and _cells.key(names[0]) == "title":
        names[0] = ""
    # One with a number might be a row with a faulty time, so it is announced.
    numeric = [n for n, cells in keys if any(map(_cells.is_number, cells))]
    start = rows[len(keys) + 1][0] if keys else rows[0][0] + 1
    return TableLayout(names, shape.width, start, shape.valued, numeric)


def times_across(cells: list[str]) -> list[int]:
    """The places of the times in a row that has them from left to right, and no other values."""
    times = {}
    for j, cell in enumerate(cells):
        if time := cell if _cells.is_clock(cell) else _cells.header_time(cell):
            times[j] = time
        elif _cells.is_value(cell):
            return []
    years = [time for time in times.values() if time.isdigit()]
    enough = len(set(times.values())) >= (3 if 0 in times else 2)
    return list(times) if enough and years in (sorted(years), sorted(years)[::-1]) else []


def _is_key(cell: str) -> bool:
    return bool(re.match(r"[^\W\d]", cell)) and not (_is_missing(cell) or _cells.is_value(cell))


def _is_row(cells: list[str], shape: _Shape, first: int | None) -> bool:
    """Whether a line above the first clean row is a faulty row, which must not pass as a title."""
    if first is None:
        return any(map(_cells.is_value, cells))
    if len(cells) == shape.width and all(map(_is_missing, cells)):
        return True
    return shape.values(cells) > 0 and (len(cells) == shape.width or _cells.is_value(cells[0]))


def _is_missing(cell: str) -> bool:
    return cell.lower() in _cells.MISSING


def _names(cells: list[str], width: int) -> list[str]:
    if cells[0] == "#" and len(cells) > width:  # As numpy.savetxt writes a header.
        cells = cells[1:]
    names = [re.sub(r"^#\s*(?=\w)", "", cells[0]), *cells[1:]]
    # The apostrophe is the one with which write_csv keeps a name from being a formula.
    return [re.sub(r"^'(?=[-=+@\d])", "", " ".join(name.split())) for name in names]
