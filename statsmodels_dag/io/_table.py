"""A file's cells before they are interpreted, with what a message needs to point at one."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from .._errors import DataWarning, warn
from . import _cells

Columns = str | int | Sequence[str | int] | None
Markers = str | float | Sequence[str | float] | None
_T = TypeVar("_T")


class ReadOptions(NamedTuple):
    """What the caller has said about the file. `read_ticks` describes each option."""

    time_format: str | None
    tz: str | None
    file_tz: str | None
    decimal: str | None
    missing: Markers
    header: str | int | None
    sep: str | None
    encoding: str | None
    sheet: str | int | None


def per_column(judge: Callable[["RawTable", str], _T]) -> Callable[["RawTable", str], _T]:
    """Judge each column once, until the table is given other cells."""

    @wraps(judge)
    def remembered(table: "RawTable", name: str) -> _T:
        cells, judgement = table.judgements.get((judge, name), (None, None))
        if cells is not table.cells:
            judgement = judge(table, name)
            table.judgements[judge, name] = table.cells, judgement
        return judgement

    return remembered


@dataclass
class RawTable:
    """Columns of text, or of numbers and times where the file leaves no doubt.

    `cells` has unique names and is indexed by line number. An empty cell is NaN.
    """

    path: Path
    given: ReadOptions
    cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    unit: str = "line"  # What the index of the cells counts.
    named: bool = True  # Whether the file has a header.
    sep: str = ""
    marks: set[str] = field(default_factory=set)  # The decimal marks that the first rows prove.
    unnamed: list[str] = field(default_factory=list)  # The columns whose names are made up.
    blanks: list[int] = field(default_factory=list)  # The empty lines between rows.
    labels: dict[str, str] = field(default_factory=dict)  # Columns of labels, and the one kept.
    codes: dict[str, dict[str, str]] = field(default_factory=dict)  # Their labels by short code.
    time: list[str] = field(default_factory=list)  # The columns that the file declares as times.
    of_trades: bool = False  # Trades cannot do without dates.
    of_workbook: bool = False
    judgements: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def names(self) -> list[str]:
        return self.cells.columns.tolist()

    def called(self, usual: frozenset[str] | set[str]) -> list[str]:
        """The columns that have one of the usual names."""
        return [name for name in self.names if _cells.key(name) in usual]

    def column(self, given: str | int, option: str) -> str:
        """The column that a caller means by a name in any case, or by a position from 1."""
        found = self.matches(str(given))
        if len(found) != 1:
            raise ValueError(
                f'{self.path}: {option} "{given}" matches {len(found) or "none"} of the columns '
                f"{_cells.listing(self.names, 30)}. Give a name, or a position counted from 1."
            )
        return found[0]

    def columns(self, given: str | int | Sequence[str | int], option: str) -> list[str]:
        """The columns in a list, or in text such as "a,b" or the range "2:9"."""
        if isinstance(given, str):
            given = [given] if self.matches(given) else given.split(",")
        elif isinstance(given, int):
            given = [given]
        found = []
        for item in map(str, given):
            if item.count(":") == 1 and not self.matches(item):
                ends = [self.names.index(self.column(end, option)) for end in item.split(":")]
                found += self.names[min(ends) : max(ends) + 1]
            else:
                found.append(self.column(item, option))
        if not found:
            raise ValueError(f"{option} is empty. Choose from {_cells.listing(self.names)}.")
        return list(dict.fromkeys(found))

    def matches(self, given: str) -> list[str]:
        """The columns that a name or a position could mean."""
        for form in (str, _cells.fold):
            if found := [name for name in self.names if form(name) == form(given)]:
                return found
        if given.strip().isdecimal():
            return self.names[int(given) - 1 : int(given)] if int(given) else []
        return [name for name in self.names if _cells.key(name) == "".join(_cells.words(given))]

    def one_of(
        self,
        found: list[str],
        what: str,
        option: str,
        before: Sequence[str] = (),
        after: Sequence[str] = (),
    ) -> str:
        """The only candidate for a role, or an error that lists the choice.

        `before` and `after` are the other columns that the option must name along with it.
        """
        if len(found) > 1:
            usual = next((name for name in found if _cells.key(name) == "close"), found[0])
            cells = _cells.listing(self.cells[name].iloc[0] for name in found)
            shown = (
                "" if self.named else f" In {self.unit} {self.cells.index[0]} they hold {cells}."
            )
            raise ValueError(
                f"{self.path} has {len(found)} columns that could be the {what}: "
                f"{_cells.listing(found)}.{shown} Choose one, as in "
                f"{self.option(option, [*before, usual, *after])}."
            )
        return found[0]

    def option(self, option: str, names: Sequence[str]) -> str:
        """An option that chooses these columns, as it is typed."""
        if len(names) > 1:
            names = [str(self.names.index(n) + 1) if "," in n else n for n in names]
        return f"{option}={_cells.literal(','.join(names))}"

    def is_constant(self, name: str) -> bool:
        """Whether all the cells of a column are the same."""
        column = self.cells[name]
        return str(column.iloc[0]) == str(column.iloc[-1]) and column.nunique() <= 1

    def counts_rows(self, name: str) -> bool:
        """Whether a column goes up by one from row to row."""
        return bool((self.numbers(name).diff().iloc[1:] == 1).all())

    def numbers(self, name: str) -> pd.Series:
        """A rough reading of a column, to judge it by: NaN where a cell is no plain number."""
        column = self.cells[name]
        if column.dtype.kind in "iuf":
            return column
        codes, cells = pd.factorize(column, use_na_sentinel=False)
        plain = pd.Series([str(cell).replace(",", ".") for cell in cells], dtype=object)
        return pd.Series(pd.to_numeric(plain, errors="coerce").to_numpy(float)[codes], column.index)

    @per_column
    def sample(self, name: str) -> list[str]:
        """Some cells from all along a column, as text, without the missing ones."""
        column = self.cells[name]
        spread = column.array[np.linspace(0, len(column) - 1, min(len(column), 40)).astype(int)]
        cells = [str(cell).strip() for cell in spread[~pd.isna(spread)].tolist()]
        cells = [cell for cell in cells if cell.lower() not in _cells.MISSING]
        if len(cells) < min(len(column), 20):
            cells = [str(cell).strip() for cell in column.dropna().unique()[:40]]
        return [cell for cell in cells if cell.lower() not in _cells.MISSING]

    @per_column
    def is_numeric(self, name: str) -> bool:
        """Whether a column is meant to hold numbers, though some of its cells may not."""
        kind = self.cells[name].dtype.kind
        if kind != "O":
            return kind in "iuf" and bool(self.cells[name].notna().any())
        cells = self.sample(name)
        count = sum(map(_cells.is_number, cells))
        return count > 0 and 5 * count >= len(cells)

    def choose_sheet(self, titles: list[str], has_data: Callable[[str], bool]) -> str:
        """The title that `sheet` means. Without it, sheets without data are no rivals."""
        sheet = self.given.sheet
        found = [title for title in titles if _cells.fold(title) == _cells.fold(str(sheet))]
        found = found or [title for j, title in enumerate(titles, 1) if str(j) == str(sheet)]
        if sheet is not None and found:
            return found[0]
        filled = list(filter(has_data, titles)) or titles[:1]
        if sheet is not None or len(filled) > 1:
            raise ValueError(
                f"{self.path} has the tables {_cells.listing(filled)}. Choose one of them, as in "
                f"sheet={_cells.literal(filled[0])}."
            )
        return filled[0]

    def with_column(self, name: str, column: Any) -> "RawTable":
        return replace(self, cells=self.cells.assign(**{name: column}))

    def refuse(self, name: str, bad: Any, problem: str) -> None:
        """Raise an error about the first of the rows that the mask `bad` marks, if any."""
        rows = np.flatnonzero(bad)
        if len(rows):
            cell = self.cells[name].iloc[rows[0]]
            shown = "an empty cell" if pd.isna(cell) else f'"{str(cell)[:60]}"'
            more = f" (the first of {len(rows):,})" if len(rows) > 1 else ""
            raise ValueError(
                f"{self.path}, {self.unit} {self.cells.index[rows[0]]}{more}, "
                f'column "{name}": {shown} {problem}'
            )

    def notice(self, lines: Any, message: str) -> None:
        """Warn about some lines, if there are any. `message` has {} for their count and place."""
        if len(lines):
            count = "1 row" if len(lines) == 1 else f"{len(lines):,} rows"
            where = f"{'' if len(lines) == 1 else 'first at '}{self.unit} {lines[0]}"
            self.warn(message.replace("{}", f"{count} ({where})", 1))

    def warn(self, message: str) -> None:
        warn(f"{self.path}: {message}", DataWarning)
