"""Find the table among the first lines of a file: its separator, header and first row."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from statsmodels_dag.io import _cells

# The number of the line on which a row starts, and its cells.
Row = tuple[int, list[str]]

SAMPLE_LINES = 200
ONE_COLUMN = "\x1f"  # A separator that no text holds.
_SEPARATORS = {"tab": "\t", "\\t": "\t", "blank": " ", "space": " ", "none": ONE_COLUMN}
_ONE_NUMBER = re.compile(r"\s*[-+]?(?:\d+|\d{1,3}(?:[ .,]\d{3})+)(?:[.,]\d+)?\s*")
_UNIT = re.compile(r"[(\[].*[)\]]|[^\W\d]{0,3}|.*[%°/$€£].*|units?")


@dataclass
class Layout:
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
        if len(sep) != 1 or sep in '"\n':
            raise ValueError(f'sep is {sep!r}, and must be one character, "tab" or "blank".')
        return sep
    if declared := re.fullmatch(r'"?sep=(.)"?\n?', lines[0], re.IGNORECASE):
        return declared[1]
    filled = [line for line in lines if not _is_missing(line.strip('" \t\n'))] or lines
    body = filled[len(filled) // 2 :][-20:]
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


def find_layout(sample: list[Row], header: str | int | None, path: Path) -> Layout:
    """Tell title lines, the header and a row of units from the data."""
    rows = [row for row in sample if any(row[1])]
    if header is not None and header != "none":
        named = [row for row in rows if str(row[0]) == str(header)]
        if not named:
            raise ValueError(
                f'{path}: header="{header}" must be "none", or the number of the line that holds '
                "the column names, counted from 1."
            )
        rows = rows[rows.index(named[0]) :]
    late = [cells for _, cells in rows[len(rows) // 2 :] if any(map(_cells.is_value, cells))]
    late = late[-20:] or [cells for _, cells in rows if any(map(_cells.is_value, cells))]
    if not late:
        raise ValueError(
            f"{path} has no rows of data, or none in its first {SAMPLE_LINES} lines. If it does "
            'hold numbers, name its separator, as in sep=";".'
        )
    width = Counter(map(len, late)).most_common(1)[0][0]
    columns = [[c[j] for c in late if j < len(c) and not _is_missing(c[j])] for j in range(width)]
    used = [j for j, cells in enumerate(columns) if cells]
    valued = [j for j in used if 2 * sum(map(_cells.is_value, columns[j])) >= len(columns[j])]

    def values(cells: list[str]) -> int:
        return sum(_cells.is_value(cells[j]) for j in valued if j < len(cells))

    def is_clean(cells: list[str]) -> bool:
        gaps = sum(_is_missing(cells[j]) for j in valued if j < len(cells))
        return len(cells) == width and 0 < values(cells) == len(valued) - gaps

    def is_header(cells: list[str]) -> bool:
        if cells == ["", *map(str, range(width - 1))]:  # What pandas writes for unnamed columns.
            return True
        filled = sum(not _is_missing(cell) for cell in cells)
        if filled < max(len(used) - 1, min(len(used), 2)) and not (cells[0] == "" and filled):
            return False
        timed = _cells.key(cells[0]) in _cells.TIME_NAMES | {"year"}
        return not values(cells) or (timed and 0 in valued and len(cells) == width)

    if header is not None and header != "none":
        return Layout(_names(rows[0][1], width), width, rows[0][0] + 1, valued, [])
    first = next((i for i, (_, c) in enumerate(rows) if is_clean(c) and not is_header(c)), None)
    above = rows[:first]
    options = [] if header else [i for i, (_, cells) in enumerate(above) if is_header(cells)]
    if not options:
        start = next(n for n, c in rows if is_clean(c) or _is_row(c, values(c), width, first))
        return Layout(None, width, start, valued, [])

    def merit(i: int) -> tuple[bool, bool, int, bool, int]:
        cells = _names(above[i][1], width)
        usual = sum(_cells.key(cell) in _cells.USUAL_NAMES for cell in cells)
        like_units = all(_UNIT.fullmatch(cells[j]) for j in valued if j < len(cells))
        return not values(cells), len(cells) >= width, usual, not like_units, i

    # Group names may stand just above the column names, and units just below.
    best = max((i for i in options if above[options[-1]][0] - above[i][0] <= 2), key=merit)
    start, units = above[best][0] + 1, []
    for line, cells in above[best + 1 : best + 3]:
        dashes = len(cells) > 1 and set(cells) - {""} == {"-"}  # Quantities without a unit.
        gap = all(map(_is_missing, cells)) and not dashes
        if gap or any(map(_cells.is_value, cells)):
            break
        start = line + 1
        units.append(line)
    names = _names(above[best][1], width)
    if len(names) in map(len, late):  # Then the wider rows are the faulty ones.
        width = min(width, len(names))
    return Layout(names, width, start, [j for j in valued if j < width], units)


def _is_row(cells: list[str], values: int, width: int, first: int | None) -> bool:
    """Whether a line above the first clean row is a faulty row, which must not pass as a title."""
    if first is None:
        return any(map(_cells.is_value, cells))
    if len(cells) == width and all(map(_is_missing, cells)):
        return True
    return values > 0 and (len(cells) == width or _cells.is_value(cells[0]))


def _is_missing(cell: str) -> bool:
    return cell.lower() in _cells.MISSING


def _names(cells: list[str], width: int) -> list[str]:
    if cells[0] == "#" and len(cells) > width:  # As numpy.savetxt writes a header.
        cells = cells[1:]
    names = [re.sub(r"^#\s*(?=\w)", "", cells[0]), *cells[1:]]
    # The apostrophe is the one with which write_csv keeps a name from being a formula.
    return [re.sub(r"^'(?=[-=+@\d])", "", " ".join(name.split())) for name in names]
