"""Years that stand beside or among their quarters and months."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from . import _cells
from ._cells import in_english
from ._table import Columns, RawTable
from ._time_columns import find_time, part_named

# The words and codes for a whole year: M13, Q05, S03 and A01 are American, and JJ00 is Dutch.
_ANNUAL = (
    r"(?:m13|q05|s03|a01|jj00|annual|year|total|average|mean|jahr|insgesamt|annee|ano|anno|jaar)"
    r"(?: (?:average|avg|total|mean))?\.?"
)
_LENGTHS = {
    "months": rf"\d{{4}}\W?(?:m?(?:0\d|1[0-2])|m\d|{_cells.MONTH})|{_cells.MONTH}\W?\d{{4}}",
    "quarters": r"\d{4}q\d",
    "half-years": r"\d{4}h\d",
    "years": rf"\d{{4}}(?:\W?{_ANNUAL})?|{_ANNUAL} \d{{4}}",
}


def _length(label: object) -> str:
    text = in_english(str(label).strip())
    return next((kind for kind, form in _LENGTHS.items() if re.fullmatch(form, text)), "")


def _years_and_parts(table: RawTable) -> Iterator[tuple[list[str], pd.Series, pd.Series]]:
    """The columns that may hold a year and its part, with the two as text."""

    def text(name: str) -> pd.Series:
        return table.cells[name].astype(str).str.replace(r"^ +|\.0$", "", regex=True)

    # Under a name other than month, 1 to 13 may count weeks, or a retailer's four-week periods.
    for name, part in pairwise([*table.names, ""]):
        first = str(table.cells[name].iloc[0]).removesuffix(".0")
        if _cells.key(name) in ("yyyymm", "yearmonth") and re.fullmatch(r"\d{6}", first):
            yield [name], text(name).str[:4], "m" + text(name).str[4:]
        elif part and _cells.YEAR.fullmatch(first) and table.cells[part].nunique() < 25:
            mark = "m" if part_named(part) == "month" else "?"
            yield [name, part], text(name), text(part).str.replace(r"^(?=\d+$)", mark, regex=True)


def series_time(table: RawTable, time: Columns, periods: str | None) -> list[str]:
    """The columns of the time. A year and its part become one, where their lengths are mixed."""
    _fill_in_years(table)
    given = None if time is None else find_time(table, time)
    for used, years, parts in _years_and_parts(table):
        lengths = {_length(f"2000 {part}") for part in parts.unique()}
        mixed = len(lengths) > 1 or periods or parts.iloc[0] == "A01"
        if mixed and "" not in lengths and given in (None, used):
            joined = "time" if used[1:] and "time" not in table.names else used[-1]
            table.cells = table.cells.assign(**{joined: (years + " " + parts).astype(object)})
            table.labels |= {name: "" for name in used if name != joined}
            return [joined]
    return find_time(table, time)


def keep_one_length(table: RawTable, name: str, periods: str | None) -> None:
    """Keep the rows of one length, where a column may list years, quarters and months together."""
    if periods not in (None, *_LENGTHS):
        raise ValueError(f"periods is {periods!r}, and must be one of {_cells.listing(_LENGTHS)}.")
    column = table.cells[name]
    first = re.sub("KW0", "Q", str(column.iloc[0]))
    if periods is None and (column.dtype.kind != "O" or not _length(first)):
        return
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    # KW is a Dutch quarter, and a German week.
    if len(cells) > 4 and not any(re.search("KW(?!0[1-4])", str(cell)) for cell in cells):
        cells = [re.sub(r"(?<=^\d{4})KW0", "Q", c) if isinstance(c, str) else c for c in cells]
    lengths = np.array([_length(cell) for cell in cells])[codes]
    present = [kind for kind in _LENGTHS if kind in lengths]
    if periods is not None and periods not in present:
        raise ValueError(f'{table.path} has no {periods} in "{name}". Leave out periods=.')
    # A cell in none of these forms stays, to be refused as a time.
    kept = np.isin(lengths, [periods or "".join(present[:1]), ""])
    if periods is None and present[1:]:
        others = " or ".join(f'periods="{kind}"' for kind in present[1:])
        table.notice(
            table.cells.index[~kept],
            f"read the {present[0]}, and left out {{}} of longer periods. Confirm that with "
            f'periods="{present[0]}", or pass {others}.',
        )
    if column.dtype.kind == "O":
        column = pd.Series(np.array(cells, object)[codes], column.index, dtype=object)
        years = column.astype(str).str.extract(r"(\d{4})", expand=False)
        column = column.mask(lengths == "years", years)
    table.cells = table.with_column(name, column).cells[kept]


def _fill_in_years(table: RawTable) -> None:
    """Repeat a year that is written only beside the first of its quarters or months."""
    for name, following in pairwise(table.names[:4]):
        years = table.cells[name]
        if not years.hasnans or not table.sample(following):
            continue
        written = {cell.removesuffix(".0") for cell in table.sample(name)}
        parts = table.cells[following]
        usual = parts.nunique() in (4, 5, 12, 13)  # Perhaps with the whole year.
        if usual and written and all(map(_cells.YEAR.fullmatch, written)):
            filled = table.cells.assign(**{name: years.ffill()})
            # A year that is lacking would repeat the quarters of the one before.
            if not filled.duplicated([name, following]).any():
                table.cells = filled
