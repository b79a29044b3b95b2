"""Read a file of trades."""

import os

import numpy as np
import pandas as pd

from .._typing import Bools, Floats
from . import _cells
from ._load import load_table
from ._numbers import announce_codes, correct_or_mark, read_numbers
from ._symbols import Symbols, check_one_security, keep_symbol
from ._table import Columns, Markers, RawTable, ReadOptions
from ._time_columns import find_time, kind_of
from ._times import read_time, time_order

# Correction codes of NYSE TAQ. Codes 0, 1 and 2 mark trades that stand. Codes 7, 8 and 9 mark
# trades that were taken back, and 10, 11 and 12 the records that take them back or amend them.
_CANCELLED = (7, 8, 9, 10, 11, 12)
_TIMES_USUAL, _MOVES = 10, 101


def read_ticks(
    path: str | os.PathLike[str],
    *,
    time: Columns = None,
    price: str | int | None = None,
    volume: str | int | None = None,
    symbol: Symbols = None,
    tz: str | None = None,
    file_tz: str | None = None,
    time_format: str | None = None,
    drop_spikes: bool = False,
    keep_cancelled: bool = False,
    decimal: str | None = None,
    missing: Markers = None,
    header: str | int | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read trades from a text, JSON or Parquet file, or a workbook.

    The layout is found from the file. Where it could be read in two ways, the error names the
    option that settles it. Rows that are left out are counted in a `DataWarning`.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed.
    time : str, optional
        The column of times, or several, as in ``"date,time"``. A column is given by its name in
        any case, or by its position counted from 1.
    price : str, optional
        The column of prices.
    volume : str, optional
        The column of volumes, or ``"none"`` to read none.
    symbol : str or list, optional
        The symbol to keep, as ``"IBM"``, or with its column, as ``"code=IBM"``. A list has one
        label for each of several columns. ``"none"`` keeps all the rows.
    tz : str, optional
        The time zone of the result. Times that have a zone are converted to it, and times that
        have none are taken to be in it. By default, times read as they do in the file.
    file_tz : str, optional
        The zone that the file's clock readings are really in. It overrules their offsets.
    time_format : str, optional
        The order of a date (``"dmy"``, ``"mdy"``, ``"ymd"``), the unit of Unix time (``"s"``,
        ``"ms"``, ``"us"``, ``"ns"``), ``"excel"`` for day numbers, or a ``strptime`` pattern.
    drop_spikes : bool
        Remove each single trade that jumps by over ten usual moves, where the next comes back.
        The count is in a `DataWarning` and in ``attrs["spikes_removed"]``.
    keep_cancelled : bool
        Keep the rows that a TAQ correction code marks as cancelled or as a cancellation.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str or list, optional
        Markers of missing values besides the usual ones, such as ``"-999"``. ``"none"`` says
        that such numbers are true values.
    header : str, optional
        The number of the line with the column names, counted from 1, or ``"none"``.
    sep : str, optional
        The separator: one character, ``"tab"`` or ``"blank"``.
    encoding : str, optional
        The encoding of a text file.
    sheet : str, optional
        The sheet of a workbook, or one of several tables in a JSON file, by name or by
        position counted from 1.

    Returns
    -------
    DataFrame
        One row for each trade, in order of time, with a `DatetimeIndex` called ``time`` and the
        float columns ``price`` and, if the file has one, ``volume``.

    See Also
    --------
    read_series : Read any other series.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = ["time,ticker,price", "2024-03-14 09:30,AAA,10.5", "2024-03-14 09:31,BBB,99.0"]
    >>> _ = Path("trades.csv").write_text("\n".join(rows))
    >>> dag.read_ticks("trades.csv", symbol="AAA")["price"].tolist()
    [10.5]
    """
    options = ReadOptions(time_format, tz, file_tz, decimal, missing, header, sep, encoding, sheet)
    table = load_table(path, options)
    table.of_trades = True
    keep_symbol(table, symbol)
    when = find_time(table, time)
    if not when:
        raise ValueError(
            f"{table.path} has no column of times among {_cells.listing(table.names)}. "
            "Name it with time=."
        )
    roles = _find_roles(table, when, price, volume)
    if not keep_cancelled:
        _drop_cancelled(table)
    values = {"price": read_numbers(table, roles["price"])}
    unpriced = values["price"] <= 0
    remedy = correct_or_mark(missing, np.unique(values["price"][unpriced]))
    table.refuse(roles["price"], unpriced, f"is not a positive price. {remedy}")
    announce_codes(table, pd.DataFrame({roles["price"]: values["price"]}))
    priced = ~np.isnan(values["price"])
    if not priced.any():
        raise ValueError(f'{table.path}: column "{roles["price"]}" holds no price.')
    if "volume" in roles:
        remedy = 'Correct the file, or pass volume="none" to read the prices alone.'
        values["volume"] = read_numbers(table, roles["volume"], remedy)
        table.refuse(roles["volume"], values["volume"] < 0, f"is a negative volume. {remedy}")
        unsized = priced & np.isnan(values["volume"])
        table.notice(table.cells.index[unsized], f"found {{}} without a volume. {remedy}")
    if not priced.all():
        table.notice(table.cells.index[~priced], "left out {} without a price.")
        table.cells = table.cells[priced]
        values = {role: column[priced] for role, column in values.items()}
    times = read_time(table, when)
    if time is None and len(when) == 1 and kind_of(table, when[0]) == "date":
        table.notice(
            table.cells.index[times.duplicated()],
            "found no time of day for {} with the date of an earlier row. If a column holds it, "
            f"name both with time=; if none does, pass {table.option('time', when)}.",
        )
    order = time_order(times)
    if str(symbol) != "none":
        others = [name for name in table.names if name not in (*when, *roles.values())]
        check_one_security(table, others, values["price"], order)
    trades = pd.DataFrame(values, index=times.rename("time")).iloc[order]
    return _without_spikes(trades, table) if drop_spikes else trades


def _find_roles(
    table: RawTable, when: list[str], price: str | int | None, volume: str | int | None
) -> dict[str, str]:
    """The columns of the price and, if there is one, the volume."""
    if not table.named:
        _name_columns(table, when)
    given = {"price": price, "volume": None if volume == "none" else volume}
    roles = {role: table.column(name, role) for role, name in given.items() if name is not None}
    free = [name for name in table.names if name not in (*when, *roles.values(), *table.labels)]

    def called(usual: frozenset[str] | set[str]) -> list[str]:
        return [name for name in table.called(usual) if name in free]

    def worded(*among: str) -> list[str]:
        return [name for name in free if set(among) & set(_cells.words(name))]

    of_quotes = worded("bid", "ask")
    sizes = called(_cells.VOLUME_NAMES) or called({"amount"})
    sizes = sizes or [n for n in worded("volume", "size", "qty", "quantity") if n not in of_quotes]
    if "price" not in roles:
        likely = worded("price", *_cells.QUOTE_NAMES) + called(_cells.QUOTE_NAMES)
        others = worded("volume", "size", "qty", "time") + sizes
        found = called(_cells.PRICE_NAMES) or [n for n in free if n in likely and n not in others]
        numeric = [name for name in free if name not in sizes and table.is_numeric(name)]
        # The error suggests the first, which should not be the trade's number.
        found = found or sorted(numeric, key=table.counts_rows)
        if not found:
            raise ValueError(
                f"{table.path} has no column of prices among {_cells.listing(table.names)}. "
                "Name it with price=."
            )
        roles["price"] = table.one_of(found, "price", "price")
    sizes = [name for name in sizes if table.sample(name)]
    if volume is None and sizes:
        roles["volume"] = table.one_of(sizes, "volume", "volume")
    return {role: roles[role] for role in given if role in roles}


def _name_columns(table: RawTable, when: list[str]) -> None:
    """Name the columns of a file without a header, where their values show what they are."""
    numeric = [name for name in table.names if name not in when and table.is_numeric(name)]
    if len(numeric) not in (2, 4, 5):
        return
    values = [read_numbers(table, name) for name in numeric]
    names = []
    if len(numeric) == 2:
        # From trade to trade, volumes change by far more than prices do, in proportion.
        logs = [np.log(column[column > 0]) for column in values]
        first, second = (abs(np.diff(log)).sum() / max(len(log), 1) for log in logs)
        if 5 * first < second and first < 0.1:
            names = ["price", "volume"]
    else:
        opens, highs, lows, closes = values[:4]
        outside = (highs < np.fmax(opens, closes)) | (lows > np.fmin(opens, closes))
        if not outside.any() and (highs > 10 * lows).mean() < 0.5:
            names = ["open", "high", "low", "close", "volume"]
    table.cells = table.cells.rename(columns=dict(zip(numeric, names, strict=False)))


def _drop_cancelled(table: RawTable) -> None:
    for name in table.called({"corr", "trcorr", "correction", "tradecorrectionindicator"}):
        codes = table.numbers(name)
        cancelled = codes.isin(_CANCELLED).to_numpy()
        if codes.dropna().isin((0, 1, 2, *_CANCELLED)).all():
            table.notice(
                table.cells.index[cancelled],
                f'left out {{}} that column "{name}" marks as cancelled or as a cancellation. '
                "Pass keep_cancelled=True to keep them.",
            )
            table.cells = table.cells[~cancelled]


def _without_spikes(trades: pd.DataFrame, table: RawTable) -> pd.DataFrame:
    prices = trades["price"].to_numpy()
    spikes = find_spikes(prices)
    rows = np.flatnonzero(spikes)
    if len(rows):
        worst = rows[abs(np.log(prices[rows] / prices[rows - 1])).argmax()]
        table.warn(
            f"removed {len(rows):,} of {len(trades):,} trades as spikes. The largest "
            f"is {prices[worst]:.10g} after {prices[worst - 1]:.10g}, at {trades.index[worst]}."
        )
    kept = trades[~spikes].copy()
    kept.attrs["spikes_removed"] = len(rows)
    return kept


def find_spikes(prices: Floats) -> Bools:
    """Mark each trade that jumps away from its neighbours, where the next trade comes back.

    The jump, in log price, must be over ten times the usual move: the upper quartile of the 101
    nearest changes that are not zero. The first and last trades are never spikes.
    """
    spikes = np.zeros(len(prices), dtype=bool)
    level = np.log(prices)
    moves = np.diff(level)
    moved = np.flatnonzero(moves)
    turns = np.flatnonzero(moves[:-1] * moves[1:] < 0)
    if not len(turns):
        return spikes
    window = pd.Series(abs(moves[moved])).rolling(_MOVES, center=True, min_periods=1)
    usual = window.quantile(0.75, interpolation="lower").to_numpy()[np.searchsorted(moved, turns)]
    away, back = moves[turns], moves[turns + 1]
    jump = np.minimum(abs(away), abs(back))
    # A sound trade between two spikes also jumps and returns, but it stays near the median.
    nearby = pd.Series(level).rolling(7, center=True, min_periods=1).median().to_numpy()
    lone = abs(level - nearby)[turns + 1] > jump / 2
    spikes[turns + 1] = (jump > _TIMES_USUAL * usual) & (abs(away + back) < jump / 2) & lone
    return spikes
