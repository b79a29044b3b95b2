"""Notice a file that stacks several securities or series, and pick one."""

import numpy as np
import pandas as pd

from statsmodels_dag._typing import Floats, Ints
from statsmodels_dag.io import _cells
from statsmodels_dag.io._table import Table

_CODES = ("symbol", "ticker", "permno", "uniqueid", "instrument", "ric")
_NO_TICKERS = {"BUY", "SELL", "BID", "ASK", "TRUE", "FALSE", "AM", "PM"}
_SIDES = {"buy", "sell", "bid", "ask", "b", "s", "true", "false", "1", "-1"}
_ROWS_CHECKED = 100_000
# The least change of the log price that can be a hop to another security.
_LEAST_HOP = 0.02


def keep_symbol(table: Table, symbol: str | None) -> None:
    """Keep the rows of one symbol: "IBM", "station=Basel" with its column, or all for "none"."""
    if symbol == "none":
        return
    name, wanted = _symbol_column(table, None if symbol is None else str(symbol))
    if name is None:
        return
    codes, shown = _labels(table, name)
    folded = [_cells.fold(label) for label in shown]
    choice = _cells.listing(sorted(set(shown)))
    if wanted is None:
        if len(set(folded) - {""}) > 1:
            raise ValueError(
                f'{table.path} holds several symbols in column "{name}": {choice}. '
                f'Choose one, as in symbol="{shown[0]}".'
            )
    elif _cells.fold(wanted) not in folded:
        raise ValueError(f'{table.path} has no symbol "{wanted}". Choose from {choice}.')
    else:
        same = np.array(folded) == _cells.fold(wanted)
        # BCpC and BCPC are two securities, but ibm and IBM are one.
        if any(s not in (s.upper(), s.lower(), s.title()) for s in np.array(shown)[same]):
            same = np.array(shown) == wanted if wanted in shown else same
        table.cells = table.cells[same[codes]]
    table.symbols = name


def _symbol_column(table: Table, wanted: str | None) -> tuple[str | None, str | None]:
    """The column of symbols, if there is one, and the symbol without that column's name."""
    if wanted and "=" in wanted and table.matches(wanted.split("=")[0]):
        name, wanted = wanted.split("=", 1)
        return table.column(name, "symbol"), wanted
    found = table.called(_cells.SYMBOL_NAMES)
    if not table.named:
        found = [name for name in table.names if _holds_tickers(table, name)][:1]
    elif wanted is None:  # Numbers under a name like "pair" are more likely measurements.
        found = [n for n in found if _cells.key(n) in _CODES or not table.is_numeric(n)]
    if wanted is not None:
        found = (
            [n for n in found if _holds(table, n, wanted)]
            or [n for n in table.names if _is_text(table, n) and _holds(table, n, wanted)]
            or found
        )
        if not found:
            raise ValueError(
                f"{table.path} has no column of symbols among {_cells.listing(table.names)}. "
                f'Name it too, as in symbol="COLUMN={wanted}".'
            )
    return min(found, key=lambda n: _cells.key(n) not in ("symbol", "ticker"), default=None), wanted


def _is_text(table: Table, name: str) -> bool:
    return table.cells[name].dtype.kind == "O" and not any(map(_cells.is_value, table.sample(name)))


def _holds(table: Table, name: str, wanted: str) -> bool:
    return _cells.fold(wanted) in map(_cells.fold, _labels(table, name)[1])


def _labels(table: Table, name: str) -> tuple[Ints, list[str]]:
    """Each row's place among the distinct labels, and those labels. TAQ's BRK and B give BRK.B."""
    column = table.cells[name]
    if _cells.key(name) == "symroot" and (suffix := table.called({"symsuffix"})):
        tail = table.cells[suffix[0]]
        column = column.where(tail.isna(), column.astype(str) + "." + tail.astype(str))
    codes, labels = pd.factorize(column, use_na_sentinel=False)
    return codes, ["" if pd.isna(label) else str(label).strip() for label in labels]


def _holds_tickers(table: Table, name: str) -> bool:
    # Single letters are exchange codes.
    cells = set(table.sample(name)) - _NO_TICKERS
    return any(len(cell) > 1 for cell in cells) and all(
        cell.isupper() and cell[0].isalpha() and not _cells.is_value(cell) for cell in cells
    )


def check_one_security(table: Table, names: list[str], prices: Floats, order: Ints | slice) -> None:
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
                f'symbol="{name}={labels[0]}", or pass symbol="none" to keep all the rows.'
            )


def check_one_series(table: Table, times: pd.Index, when: list[str]) -> None:
    """Refuse a panel: repeated times that a column of labels or identifiers tells apart."""
    if times.is_unique:
        return
    distinct = times.nunique()
    for name in table.names:
        identifies = {"id", "code", "station", "gvkey"} & set(_cells.words(name))
        if name in when or (table.is_numeric(name) and not identifies):
            continue
        labels = table.cells[name]
        stacked = 2 * (len(times) - distinct) >= distinct >= labels.nunique()
        if stacked and pd.MultiIndex.from_arrays([times, labels]).is_unique:
            raise ValueError(
                f'{table.path} holds several series, told apart by column "{name}": '
                f"{_cells.listing(labels.dropna().unique())}. Choose one, as in "
                f'symbol="{name}={labels.iloc[0]}".'
            )
