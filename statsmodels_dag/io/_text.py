"""Load delimited text: by pandas' parser where every line is a whole row, else row by row."""

import io
import re
from itertools import islice, takewhile

import numpy as np
import pandas as pd

from . import _cells
from ._layout import SAMPLE_LINES, TableLayout, find_layout, find_separator, split
from ._rows import find_tables, from_rows, is_footer, with_header
from ._table import RawTable

# From 3.1, pandas converts long floats exactly, and reads ISO times without making strings.
_NEW_PARSER = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PLAIN_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?)?")


def from_text(table: RawTable, text: str) -> None:
    """Fill a table from the text of a file."""
    given = table.given
    if not text or text.isspace():
        raise ValueError(f"{table.path} is empty.")
    data = text.rstrip("\n").encode()
    remarks = sum(1 for _ in takewhile(lambda line: line.startswith(b"#"), io.BytesIO(data)))
    lines = [line.decode() for line in islice(io.BytesIO(data), remarks + SAMPLE_LINES)]
    sep = table.sep = find_separator(lines, given.sep, given.decimal)
    sample = list(split(lines, sep))
    late_header = str(given.header).isdigit() and int(str(given.header)) > SAMPLE_LINES - 20
    if len(find_tables(sample)) == 1 and not late_header:
        layout = find_layout(sample, given.header, table.path)
        body = data[sum(len(line.encode()) for line in lines[: layout.start - 1]) :]
        rows = [cells for line, cells in sample if line >= layout.start]
        if _looks_regular(body, rows, layout, sep):
            read_iso = _NEW_PARSER and given.time_format is None
            cells = _parse(body, rows[:50], sep, given.decimal, read_iso)
            if cells is not None and _is_whole(cells, body, layout, sep):
                cells.index = pd.RangeIndex(layout.start, layout.start + len(cells))
                return with_header(table, cells, sample, layout)
    return from_rows(table, list(split(io.StringIO(text), sep)), remarks)


def _looks_regular(body: bytes, rows: list[list[str]], layout: TableLayout, sep: str) -> bool:
    if not rows or not sep.isascii() or any(len(cells) != layout.width for cells in rows):
        return False
    _, last = next(split([body[body.rfind(b"\n") + 1 :].decode() + "\n"], sep))
    comments = b"#" in body and (body.startswith(b"#") or b"\n#" in body)
    return any(last) and not is_footer(last, layout) and not comments


def _parse(
    body: bytes, rows: list[list[str]], sep: str, decimal: str | None, read_iso: bool
) -> pd.DataFrame | None:
    """Let pandas convert the columns whose first rows have one meaning. The rest stay text."""
    whole, stamps, types, digits = [], [], {}, 0
    for j, column in enumerate(zip(*rows, strict=True)):
        if all(re.fullmatch(r"-?(?:0|[1-9]\d*)", cell) for cell in column):
            whole.append(j)
        elif decimal != "," and _cells.decimal_marks(column) == {"."}:
            digits = max(digits, *(99 if "e" in cell.lower() else len(cell) for cell in column))
        elif all(re.fullmatch(r"(?:[-+]?[\d.]+(?:[eE][-+]?\d+)?|-?inf)?", cell) for cell in column):
            types[j] = str
        elif read_iso and all(map(_PLAIN_ISO.fullmatch, column)):
            stamps.append(j)

    def parse() -> pd.DataFrame:
        return pd.read_csv(
            io.BytesIO(body),
            sep=r"\s+" if sep == " " else sep,
            header=None,
            dtype=types or None,
            parse_dates=stamps or None,
            date_format="ISO8601",
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            **({"float_precision": "round_trip"} if digits > 16 and not _NEW_PARSER else {}),
        )

    try:
        cells = parse()
        doubtful = [j for j in whole if cells[j].dtype.kind != "i"]
        doubtful += [j for j in stamps if not _is_literal(cells[j], body)]
        if doubtful:
            types.update(dict.fromkeys(doubtful, str))
            stamps = [j for j in stamps if j not in doubtful]
            cells = parse()
    except (ValueError, KeyError):
        return None
    return cells


def _is_literal(times: pd.Series, body: bytes) -> bool:
    """Whether the times are as written. pandas also takes "2024" and "now" for times."""
    if times.dtype.kind != "M" or times.hasnans:
        return False
    if (b"w" in body and b"now" in body) or (b"y" in body and b"today" in body):
        return False
    values = times.to_numpy("datetime64[s]")
    midnights = np.flatnonzero(values.view("int64") % 86_400 == 0)
    firsts = midnights[values[midnights] == values[midnights].astype("datetime64[M]")]
    if not len(firsts):
        return True
    ends = np.r_[0, np.flatnonzero(np.frombuffer(body, np.uint8) == 10), len(body)]
    dates = values[firsts].astype("datetime64[D]").astype("S10").tolist()
    return -1 not in map(body.find, dates, ends[firsts].tolist(), ends[firsts + 1].tolist())


def _is_whole(cells: pd.DataFrame, body: bytes, layout: TableLayout, sep: str) -> bool:
    """Whether each line gave one full row of data."""
    if cells.shape != (np.count_nonzero(np.frombuffer(body, np.uint8) == 10) + 1, layout.width):
        return False
    if cells.iloc[:, -1].hasnans:
        short = sep == " " or body.count(sep.encode()) != len(cells) * (layout.width - 1)
        if short or cells.isna().all(axis=1).any():
            return False
    # Files that were joined end to end repeat their header.
    return not any(
        cells[j].dtype.kind == "O" and (cells[j] == name).any()
        for j, name in enumerate(layout.names or ())
        if j in layout.valued
    )
