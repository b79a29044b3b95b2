"""Read a column of cells as numbers, in whichever convention the file proves to be in use."""

import re
from collections.abc import Iterable
from itertools import takewhile

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from . import _cells
from ._table import Markers, RawTable

# Full-width forms, the typographic minus, and the blanks and apostrophes between thousands.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN |= str.maketrans("−–\u00a0\u202f\u2009'’", "--     ")
_UNIT = re.compile(r"[$€£¥] ?(?=[-\d.])|(?<=[\d)]) ?[%$€£¥]$|(?<=[\d)]) [^\d\s]{1,6}$")
_NEGATIVE = re.compile(r"\(([\d., ]+)\)|([\d., ]+)-")
_MULTIPLES = {"k", "mn", "mio", "bn", "mil", "mln"}
_GRAMMARS = {
    ".": re.compile(
        r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ]\d{3})+|[1-9]\d?(?:,\d\d)+,\d{3})(?:\.\d*)?|\.\d+)"
        r"(?:[ed][-+]?\d+)?"
    ),
    ",": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ]\d{3})+)(?:,\d*)?|,\d+)(?:[ed][-+]?\d+)?"),
}
_TO_PYTHON = {".": str.maketrans("d", "e", ", "), ",": str.maketrans("d,", "e.", ". ")}
# Runs of nines, and the limits of short integers and of floats, which loggers write for a gap.
_CODE = re.compile(
    r"-?(?:9{2,}(?:\.9+)?|[678]999|7{4,}|8{4,}|3276[78]|65535|[\d.]+e\+[23]\d)|-9\.9+"
)


def read_numbers(table: RawTable, name: str, remedy: str | None = None) -> Floats:
    """A column as floats, with NaN for missing cells. Any other cell that is no number is refused.

    `remedy` is what to advise about such a cell, in place of marking it as missing.
    """
    missing = table.given.missing
    column = table.cells[name]
    markers = set(map(_tidy, _listed(missing)))
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=float, copy=True)
    else:
        values = _from_text(table, name, remedy)
    for marker in markers:
        if mark := next((m for m in _GRAMMARS if _GRAMMARS[m].fullmatch(marker)), None):
            values[values == float(marker.translate(_TO_PYTHON[mark]))] = np.nan
    table.refuse(
        name,
        np.isinf(values) & ("inf" not in markers),
        f"is not finite. {correct_or_mark(missing, ['inf'])}",
    )
    return np.where(np.isinf(values), np.nan, values)


def _listed(missing: Markers) -> list[str]:
    return [str(marker) for marker in np.ravel(np.array(missing, object)) if marker is not None]


def marking(missing: Markers, cells: Iterable[object]) -> str | None:
    """The option that reads these cells as missing too, if they are few enough to be markers."""
    texts = (f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip() for cell in cells)
    new = list(dict.fromkeys(texts))
    few = len(new) <= 8 and all(len(text) <= 60 for text in new)
    return f"missing={_cells.literal(_listed(missing) + new)}" if few else None


def correct_or_mark(missing: Markers, cells: Iterable[object]) -> str:
    """What to do about cells that cannot be values."""
    option = marking(missing, cells)
    return f"Correct it, or pass {option} to read it as missing." if option else "Correct it."


def announce_codes(table: RawTable, frame: pd.DataFrame) -> None:
    """Warn of values such as -9999 that lie far from the rest of their column."""
    if "none" in _listed(missing := table.given.missing):
        return
    found = {name: codes for name in frame if (codes := _far_codes(frame[name].to_numpy()))}
    if not found:
        return
    codes = sorted({code for codes in found.values() for code in codes})
    true = [
        n for n in frame if frame[n].isin([c for c in codes if c not in found.get(n, ())]).any()
    ]
    table.warn(
        f"{_cells.listing(f'{code:.15g}' for code in codes)} in "
        f"{_cells.listing(found)} lies far from the other values, and may stand for a missing "
        f'one. Pass {marking(missing, codes) or "missing="} if so, or missing="none" if not.'
        + f" It seems a true value in {_cells.listing(true)}: read that apart."
        * bool(true)
    )


def _far_codes(values: Floats) -> list[float]:
    def is_code(value: float) -> bool:
        return bool(_CODE.fullmatch(f"{value:.15g}"))

    lowest = np.fmin.reduce(values)
    # Any round negative number may be a code, as -200 is, if it recurs.
    recurs = lowest in range(-1000, 0, 100) and 1 < (values == lowest).sum() < len(values) - 9
    if not (recurs or is_code(lowest) or is_code(np.fmax.reduce(values))):
        return []
    rest, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    # A true series may pass 99 once on its way.
    likely = {v for v, count in zip(rest, counts, strict=True) if count > 1 or not 0 < v < 100}
    low = list(takewhile(lambda v: v < 0 and (is_code(v) or (recurs and v == lowest)), rest))
    high = list(takewhile(lambda v: v > 0 and is_code(v), rest[::-1]))
    rest = rest[len(low) : len(rest) - len(high)]
    if not len(rest):
        return low + [code for code in high if code > 9000]
    span = rest[-1] - rest[0]
    low = [code for code in low if rest[0] - code > span or (rest[0] >= 0 and len(rest) > 9)]
    high = [code for code in high if code - rest[-1] > max(span, code / 3) and code in likely]
    return low + high


def _tidy(cell: str) -> str:
    return (cell if cell.isascii() and "'" not in cell else cell.translate(_PLAIN)).strip().lower()


def _from_text(table: RawTable, name: str, remedy: str | None) -> Floats:
    decimal, missing = table.given.decimal, table.given.missing
    codes, distinct = pd.factorize(table.cells[name])
    plain = "\n".join(map(str, distinct.tolist())) + "\n"
    points = "." not in plain or (decimal or _settle(table, [""])) == "."
    if (
        points
        and re.fullmatch(r"(?:-?[0-9]+(?:\.[0-9]+)?\n)*", plain)
        and plain.count("\n") == len(distinct)
    ):
        return np.append(np.array(distinct, float), np.nan)[codes]
    markers = set(map(_tidy, _listed(missing)))
    cells = dict(
        enumerate(map(_tidy, _without_flags(table, name, codes, distinct.tolist(), markers)))
    )
    # The extra last element serves the empty cells, whose code is -1.
    values = np.full(len(cells) + 1, np.nan)
    values[[i for i, cell in cells.items() if cell.lstrip("+-") in ("inf", "infinity")]] = np.inf
    cells = {
        i: cell
        for i, cell in cells.items()
        if cell not in _cells.MISSING and cell not in markers and values[i] != np.inf
    }
    if set(cells.values()) <= {"true", "false"}:
        cells = {i: str(int(cell == "true")) for i, cell in cells.items()}
    if not all(cell[-1].isdigit() and cell[0] in "-0123456789" for cell in cells.values()):
        cells = _without_units(cells)
    misfits = {
        mark: [i for i, cell in cells.items() if not _GRAMMARS[mark].fullmatch(cell)]
        for mark in decimal or ".,"
    }
    mark = min(misfits, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        remedy = remedy or correct_or_mark(missing, distinct[misfits[mark]])
        table.refuse(
            name,
            np.isin(codes, misfits[mark]),
            f"is not a number{' with a decimal comma' * (mark == ',')}. {remedy}",
        )
    if misfits.get(",") == misfits.get("."):
        doubtful = [i for i, cell in cells.items() if "," in cell or "." in cell]
        settled = _settle(table, list(cells.values())) if doubtful else "."
        if settled is None:
            table.refuse(
                name,
                np.isin(codes, doubtful),
                'has either three decimals or a thousands separator. Pass decimal="." or '
                'decimal="," to name the decimal mark.',
            )
        mark = settled or mark
    values[list(cells)] = [float(cell.translate(_TO_PYTHON[mark])) for cell in cells.values()]
    return values[codes]


def _without_flags(
    table: RawTable, name: str, codes: Ints, distinct: list[object], markers: set[str]
) -> list[str]:
    """Cells without flags such as the p of "8.5 p". What all the cells end in is a unit."""
    cells = [str(cell).strip() for cell in distinct]
    ends = (i for i, cell in enumerate(cells) if not cell[-1:].isdigit())
    found = {
        i: m for i in ends if (m := _cells.FLAG.search(cells[i])) and _tidy(cells[i]) not in markers
    }
    if found and (
        any(cell[-1:].isdigit() for cell in cells)
        or any(m[0].strip()[0] in "*#([" for m in found.values())
    ):
        flags = _cells.listing(sorted({m[0].strip() for m in found.values()}))
        table.notice(
            table.cells.index[np.isin(codes, list(found))],
            f'read {{}} of "{name}" without the flags {flags} beside the numbers.',
        )
        for i, flag in found.items():
            cells[i] = cells[i][: flag.start()]
    return cells


def _without_units(cells: dict[int, str]) -> dict[int, str]:
    """Strip a unit that all the cells share, and turn an accountant's negatives into plain ones."""
    units = {"".join(_UNIT.findall(cell.strip("()"))).strip() for cell in cells.values()}
    shared = len(units) == 1 and not units & _MULTIPLES
    bare = {}
    for i, cell in cells.items():
        cell = _UNIT.sub("", cell) if shared else cell
        negative = _NEGATIVE.fullmatch(cell)
        bare[i] = "-" + (negative[1] or negative[2]) if negative else cell
    return bare


def _settle(table: RawTable, cells: list[str]) -> str | None:
    """The decimal mark of a column in which every mark is followed by exactly three digits."""
    if len(table.marks) == 1:
        return next(iter(table.marks))
    if any("," in cell for cell in cells) or table.sep == ";":
        return None
    # Whole numbers beside 1.200 are what a spreadsheet with thousands points would write.
    return None if table.sep in ("\t", "") and not all("." in cell for cell in cells) else "."
