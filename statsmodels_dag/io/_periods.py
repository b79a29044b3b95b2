"""Times that are written as periods: "A - B", slots of the day, and years among quarters."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from statsmodels_dag._typing import Bools
from statsmodels_dag.io import _cells
from statsmodels_dag.io._month_names import in_english
from statsmodels_dag.io._table import Table

_SLOT = re.compile(r"(?<![\d:])(\d\d?):(\d\d)-(\d\d?):(\d\d)$")
_LENGTHS = {
    "months": rf"\d{{4}}\W?(?:m?\d\d|m\d|{_cells.MONTH})|{_cells.MONTH}\W?\d{{4}}",
    "quarters": r"\d{4}q\d",
    "half-years": r"\d{4}h\d",
    "years": r"\d{4}",
}


def starts(text: pd.Series) -> pd.Series:
    """A column of periods as their starts. Any other column stays as it is."""
    first = text.iloc[0]
    cut = _cells.cut_period(first)
    if not cut or (_SLOT.search(first) and not _are_slots(text)):
        return text
    start, mark = cut
    count = start.count(mark) + 1
    cells = [mark.join(cell.split(mark)[:count]) for cell in text.tolist()]
    # Names such as (CEST) are not needed: the order of the rows tells a repeated hour apart.
    cells = [_cells.ZONE_NOTE.sub("", cell) if "(" in cell else cell for cell in cells]
    bare = pd.Series(cells, text.index, dtype=object)
    return bare + "Z" if first.endswith("(UTC)") and ":" in start else bare


def _are_slots(text: pd.Series) -> bool:
    """Whether cells like 04:00-05:00 are slots. An end moves with its start; an offset stays."""
    found = [m.groups() for m in map(_SLOT.search, text.str[-12:].unique()) if m]
    begin, end = (np.array(found, int).reshape(-1, 2, 2) @ [60, 1]).T
    if ((end > 12 * 60) | (end % 30 > 0) | (end == 30)).mean() >= 0.25:  # No zone has these.
        return True
    lengths = (end - begin) % 1440
    if ":" in text.iloc[0][:3] and 0 < lengths.min() <= lengths.max() <= 120:
        return True  # Short slots in a column of their own, though each day may have the same.
    usual = lengths == np.bincount(lengths).argmax()
    return len(set(end[usual])) > 1 and usual.mean() > 0.5 and lengths[usual][0] <= 12 * 60


def of_one_length(table: Table, name: str, periods: str | None) -> Bools:
    """Which rows to keep, where a column may list years, quarters and months together."""
    if periods not in (None, *_LENGTHS):
        raise ValueError(f"periods is {periods!r}, and must be one of {_cells.listing(_LENGTHS)}.")

    def length(cell: object) -> str:
        text = in_english(str(cell).strip())
        return next((kind for kind, form in _LENGTHS.items() if re.fullmatch(form, text)), "")

    column = table.cells[name]
    if periods is None and (column.dtype.kind != "O" or not length(column.iloc[0])):
        return np.ones(len(column), bool)
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    lengths = np.array([length(cell) for cell in cells])[codes]
    present = [kind for kind in _LENGTHS if kind in lengths]
    if periods is not None and periods not in present:
        raise ValueError(f'{table.path} has no {periods} in "{name}". Leave out periods=.')
    # A cell in none of these forms stays, to be refused as a time.
    kept = np.isin(lengths, [periods or present[0], ""])
    if periods is None:
        others = " or ".join(f'periods="{kind}"' for kind in present[1:])
        table.notice(
            table.cells.index[~kept],
            f"read the {present[0]}, and left out {{}} of longer periods. Confirm that with "
            f'periods="{present[0]}", or pass {others}.',
        )
    return kept


def fill_in_years(table: Table) -> None:
    """Repeat a year that is written only beside the first of its quarters or months."""
    for name, following in pairwise(table.names[:4]):
        years = table.cells[name]
        if not years.hasnans or not table.sample(following):
            continue
        written = {cell.removesuffix(".0") for cell in table.sample(name)}
        parts = table.cells[following]
        if written and all(map(_cells.YEAR.fullmatch, written)) and parts.nunique() in (4, 12):
            filled = table.cells.assign(**{name: years.ffill()})
            # A year that is lacking would repeat the quarters of the one before.
            if not filled.duplicated([name, following]).any():
                table.cells = filled
