"""Read a column of cells as numbers, in whichever convention the file proves to be in use."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from statsmodels_dag._typing import Floats
from statsmodels_dag.io import _cells
from statsmodels_dag.io._table import Table

Markers = str | float | Sequence[str | float] | None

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


def read_numbers(
    table: Table,
    name: str,
    decimal: str | None = None,
    missing: Markers = None,
    remedy: str | None = None,
) -> Floats:
    """A column as floats, with NaN for missing cells. Any other cell that is no number is refused.

    Parameters
    ----------
    decimal : {".", ",", None}
        The decimal mark, if the caller gave one.
    missing : str or list, optional
        More markers of a missing value.
    remedy : str, optional
        What to advise about a cell that is no number, in place of marking it as missing.
    """
    column = table.cells[name]
    markers = {_tidy(str(m)) for m in np.ravel(np.array(missing, object)) if m is not None}
    if column.dtype.kind in "iuf":
        values = column.to_numpy(dtype=float, copy=True)
    else:
        values = _from_text(table, name, decimal, markers, remedy)
    for marker in markers:
        if mark := next((m for m in _GRAMMARS if _GRAMMARS[m].fullmatch(marker)), None):
            values[values == float(marker.translate(_TO_PYTHON[mark]))] = np.nan
    table.refuse(
        name,
        np.isinf(values) & ("inf" not in markers),
        'is not finite. Correct it, or pass missing="inf" to read it as missing.',
    )
    return np.where(np.isinf(values), np.nan, values)


def _tidy(cell: str) -> str:
    return (cell if cell.isascii() and "'" not in cell else cell.translate(_PLAIN)).strip().lower()


def _from_text(
    table: Table, name: str, decimal: str | None, markers: set[str], remedy: str | None
) -> Floats:
    codes, distinct = pd.factorize(table.cells[name])
    cells = dict(enumerate(_tidy(str(cell)) for cell in distinct.tolist()))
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
        example = str(distinct[misfits[mark][0]]).strip()[:60]
        remedy = remedy or f'Correct it, or pass missing="{example}" to read it as missing.'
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


def _settle(table: Table, cells: list[str]) -> str | None:
    """The decimal mark of a column in which every mark is followed by exactly three digits."""
    if len(table.marks) == 1:
        return next(iter(table.marks))
    if any("," in cell for cell in cells) or table.sep == ";":
        return None
    # Whole numbers beside 1.200 are what a spreadsheet with thousands points would write.
    return None if table.sep in ("\t", "") and not all("." in cell for cell in cells) else "."
