"""Notice a file that stacks several securities or series, and pick one."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._typing import Bools, Floats, Ints
from . import _cells
from ._table import RawTable
from ._time_columns import kind_of

Symbols = str | Sequence[str] | None

_IDENTIFIERS = {"id", "code", "station", "stn", "gvkey"}
_CODES = ("symbol", "ticker", "permno", "uniqueid", "instrument", "ric")
_NO_TICKERS = {"BUY", "SELL", "BID", "ASK", "TRUE", "FALSE", "AM", "PM"}
_SIDES = {"buy", "sell", "bid", "ask", "b", "s", "true", "false", "1", "-1"}
_TIME_PARTS = re.compile("(?i)week|day|hour|min|sec|period|interval|slot|block|half|season|step")
_PARTS_OF_A_YEAR = (2, 4, 12, 13, 52, 53, 365, 366)
_PARTS_OF_A_DAY = (24, 25, 31, 48, 50, 60, 96, 100, 144, 288, 1440)
_ROWS_CHECKED = 100_000
# The least change of the log price that can be a hop to another security.
_LEAST_HOP = 0.02


def keep_symbol(table: RawTable, symbol: Symbols, several: bool = False) -> None:
    """Keep the rows of one symbol: "IBM", "station=Basel" with its column, or all for "none".

    A list has one label for each of several columns. With `several`, rows need not be of one
    series, and a column may have more labels than one.
    """
    if isinstance(symbol, str) and symbol == "none":
        return
    items = [str(item) for item in np.ravel(np.array(symbol, object)) if item is not None]
    if len(items) == 1 and all(_names_column(table, part) for part in items[0].split(",")):
        items = items[0].split(",")
    if not items and not several:
        _check_one_symbol(table)
    chosen: dict[str, list[str]] = {}
    for item in items:
        name, wanted = _symbol_column(table, item)
        chosen.setdefault(name, []).append(wanted)
    for name, labels in chosen.items():
        if len(set(labels)) > 1 and not several:
            raise ValueError(
                f'{table.path}: symbol has {_cells.listing(labels)} for column "{name}", and a '
                "list takes one label for each column. Read one series at a time."
            )
        table.cells = table.cells[np.any([_rows_with(table, name, x) for x in labels], axis=0)]
        table.labels[name] = labels[0]


def _check_one_symbol(table: RawTable) -> None:
    # Numbers under a name like "pair" are more likely measurements.
    found = [
        name
        for name in _usual_columns(table)
        if _cells.key(name) in _CODES or not table.is_numeric(name)
    ]
    for name in found[:1]:
        shown = [label for label in _labels(table, name)[1] if label]
        if len(set(map(_cells.fold, shown))) > 1:
            raise ValueError(
                f'{table.path} holds several symbols in column "{name}": '
                f"{_cells.listing(sorted(set(shown)))}. Choose one, as in "
                f"symbol={_cells.literal(shown[0])}."
            )
        table.labels[name] = ""


def _rows_with(table: RawTable, name: str, wanted: str) -> Bools:
    (codes, shown), wanted = _labels(table, name), _decoded(table, name, wanted)
    forms = _cells.fold(wanted), _cells.fold(f"{wanted} 00:00:00")  # A parsed date has a time.
    same = np.array([_cells.fold(label) in forms for label in shown])
    if not same.any():
        choice = _cells.listing(sorted(set(shown)))
        raise ValueError(f'{table.path} has no symbol "{wanted}". Choose from {choice}.')
    # BCpC and BCPC are two securities, but ibm and IBM are one.
    if any(s not in (s.upper(), s.lower(), s.title()) for s in np.array(shown)[same]):
        same = np.array(shown) == wanted if wanted in shown else same
    return same[codes]


def _names_column(table: RawTable, item: str) -> bool:
    return "=" in item and bool(table.matches(item.split("=")[0]))


def _usual_columns(table: RawTable) -> list[str]:
    """The columns that are called symbols, or else hold tickers. The likeliest is first."""
    if not table.named:
        return [name for name in table.names if _holds_tickers(table, name)][:1]
    found = table.called(_cells.SYMBOL_NAMES)
    return sorted(found, key=lambda name: _cells.key(name) not in ("symbol", "ticker"))


def _symbol_column(table: RawTable, wanted: str) -> tuple[str, str]:
    """The column that holds a label, and the label without that column's name."""
    if _names_column(table, wanted):
        name, wanted = wanted.split("=", 1)
        return table.column(name, "symbol"), wanted
    usual = _usual_columns(table)
    rest = [name for name in table.names if _is_text(table, name) or _identifies(table, name)]
    found = next(([name] for name in usual + rest if _holds(table, name, wanted)), usual)
    if not found:
        raise ValueError(
            f'{table.path} has no column of symbols with "{wanted}" among '
            f"{_cells.listing(table.names)}. Write the column's name and = before the label."
        )
    return found[0], wanted


def _is_text(table: RawTable, name: str) -> bool:
    return table.cells[name].dtype.kind == "O" and not any(map(_cells.is_value, table.sample(name)))


def _identifies(table: RawTable, name: str) -> bool:
    return name in table.codes or bool(_IDENTIFIERS & set(_cells.words(name)))


def _choice(table: RawTable, names: list[str], row: int) -> str:
    """The option that keeps the rows with the labels of this one, and those chosen before."""
    labels = {name: label for name, label in table.labels.items() if label}
    for name in names:
        codes, shown = _labels(table, name)
        labels[name] = shown[codes[row]]
    keys = [str(table.names.index(name) + 1) if "=" in name else name for name in labels]
    items = [f"{key}={label}" for key, label in zip(keys, labels.values(), strict=True)]
    return f"symbol={_cells.literal(items)}"


def _holds(table: RawTable, name: str, wanted: str) -> bool:
    return _cells.fold(_decoded(table, name, wanted)) in map(_cells.fold, _labels(table, name)[1])


def _decoded(table: RawTable, name: str, wanted: str) -> str:
    """The label for a JSON-stat code. Anything else stays as it is."""
    codes = table.codes.get(name, {})
    return next((codes[c] for c in codes if _cells.fold(c) == _cells.fold(wanted)), wanted)


def _labels(table: RawTable, name: str) -> tuple[Ints, list[str]]:
    """Each row's place among the distinct labels, and those labels. TAQ's BRK and B give BRK.B."""
    column = table.cells[name]
    if _cells.key(name) == "symroot" and (suffix := table.called({"symsuffix"})):
        tail = table.cells[suffix[0]]
        column = column.where(tail.isna(), column.astype(str) + "." + tail.astype(str))
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    return codes, ["" if pd.isna(label) else str(label).strip() for label in labels]


def _holds_tickers(table: RawTable, name: str) -> bool:
    # Single letters are exchange codes.
    cells = set(table.sample(name)) - _NO_TICKERS
    return any(len(cell) > 1 for cell in cells) and all(
        cell.isupper() and cell[0].isalpha() and not _cells.is_value(cell) for cell in cells
    )


def check_one_security(
    table: RawTable, names: list[str], prices: Floats, order: Ints | slice
) -> None:
    """Refuse trades whose prices hop between levels that go with the labels of some column.

    `names` are the columns to try, and `order` puts the rows and their `prices` in order of time.
    """
    rows = np.arange(len(prices))[order][:_ROWS_CHECKED]
    logs = pd.Series(np.log(prices[rows]))
    moves = logs.diff().abs().to_numpy()[1:]
    if not (moves > _LEAST_HOP).any():
        return
    for name in names:
        column = table.cells[name].iloc[rows]
        if column.dtype.kind not in "Oi" or {"price", "bid", "ask"} & set(_cells.words(name)):
            continue
        codes, labels = pd.factorize(column)
        hops = codes[1:] != codes[:-1]
        interleaved = 2 <= len(labels) <= hops.sum() / 2
        if not interleaved or {_cells.fold(str(label)) for label in labels} <= _SIDES:
            continue
        within = logs.groupby(codes).diff().abs().quantile(0.75)
        if np.median(moves[hops]) > max(_LEAST_HOP, 10 * within):
            raise ValueError(
                f"{table.path} seems to hold several securities: the price goes with column "
                f'"{name}", which has {_cells.listing(labels)}. Choose one, as in '
                f"{_choice(table, [name], rows[column.notna().argmax()])}, or pass "
                'symbol="none" to keep all the rows.'
            )


def telling_columns(table: RawTable, names: list[str], groups: Ints) -> tuple[list[str], Ints]:
    """A few of the columns that tell the rows of each group apart, and the groups that remain."""
    labels = {name: _labels(table, name)[0] for name in names}
    chosen = []
    while labels and groups.max() + 1 < len(groups):
        finer = {n: pd.factorize(groups * (c.max() + 1) + c)[0] for n, c in labels.items()}
        best = max(finer, key=lambda name: finer[name].max())
        if finer[best].max() == groups.max():
            break
        chosen.append(best)
        groups = finer[best]
    return [name for name in names if name in chosen], groups


def check_one_series(table: RawTable, times: pd.Index, when: list[str], valued: Bools) -> str:
    """Refuse a panel: repeated times that columns of labels or identifiers tell apart.

    The series that the error suggests is that of the first row that is `valued`. Where numbers
    could also be a part of the time, the suggestion is returned for a warning.
    """
    if times.is_unique:
        return ""
    groups = pd.factorize(times)[0]
    distinct, deepest = groups.max() + 1, np.bincount(groups).max()
    repeats = len(times) - distinct

    def is_label(name: str) -> bool:
        column = table.cells[name]
        count = column.nunique()
        if table.is_numeric(name) and not _identifies(table, name):
            few = 2 * repeats >= distinct and count <= deepest <= len(column) / 2
            return few and bool((table.numbers(name) % 1 == 0).all())
        return count <= max(distinct, len(column) / 2) and kind_of(table, name) != "clock"

    def may_be_time(name: str) -> bool:
        """Whether numbers count from 0 or 1, over and over, as far as the parts of a time do."""
        numbers = table.numbers(name)
        if _identifies(table, name) or not numbers.min() <= 1 or numbers.is_monotonic_increasing:
            return False
        usual = numbers.nunique() in _PARTS_OF_A_YEAR * (times.dtype.kind == "i") + _PARTS_OF_A_DAY
        return usual or name in table.unnamed or bool(_TIME_PARTS.search(name))

    # Among dates, a few repeats may be the hour that autumn repeats, and draw their own warning.
    if 2 * repeats < distinct and times.dtype.kind != "i":
        return ""
    names, groups = telling_columns(
        table, [n for n in table.names if n not in when and is_label(n)], groups
    )
    # The hour that autumn repeats may be left.
    if len(times) - groups.max() - 1 > repeats / 50:
        return ""
    choice = f"Choose one, as in {_choice(table, names, int(valued.argmax()))}."
    if all(map(may_be_time, names)):
        return f" Or {_cells.listing(names)} may tell several series apart. {choice}"
    columns = "; ".join(f'"{n}": {_cells.listing(table.cells[n].dropna().unique())}' for n in names)
    raise ValueError(f"{table.path} holds several series, told apart by column {columns}. {choice}")
