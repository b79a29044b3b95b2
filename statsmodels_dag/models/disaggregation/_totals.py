"""Totals and indicators, each on its own calendar, brought onto the rows of the short periods."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...intervals import weekday
from ..base import column_names, numbers
from ._calendar import Calendar, date, finer_labels, read_calendar, time_labels

# The most working days in a row that count as holidays: within the indicators, and at their ends.
_HOLIDAYS, _HOLIDAYS_AT_AN_END = 7, 2


@dataclass(frozen=True)
class Totals:
    """The known totals, on a row for each short period.

    Attributes
    ----------
    values : Series
        As given, in order, without the missing ones.
    firsts, lasts : (totals,)
        The first and the last row that each is made of.
    divisors : (totals,)
        What the sum of those rows is divided by.
    indicators : (rows, k)
        NaN where they are not given.
    names
        Of the indicators.
    index, shown
        The labels of the result, and their rows.
    low, high
        The two frequencies in words.
    notes
        On how the labels were read.
    """

    values: pd.Series
    firsts: Ints
    lasts: Ints
    divisors: Floats
    indicators: Floats
    names: list[str]
    index: pd.Index
    shown: Ints
    low: str
    high: str
    notes: tuple[str, ...]

    @property
    def spans(self) -> Ints:
        return self.lasts + 1 - self.firsts

    @property
    def sums(self) -> Floats:
        return self.values.to_numpy() * self.divisors

    def summed(self, by_row: Floats) -> Floats:
        """Sums of (rows, ...) over each total's rows."""
        edges = np.column_stack([self.firsts, self.lasts + 1]).ravel()
        return np.add.reduceat(by_row, edges[edges < len(by_row)])[::2]


def labelled_table(data: Any, what: str, letter: str) -> pd.DataFrame:
    """A copy in floats, with a name for each column."""
    if not isinstance(data, pd.Series | pd.DataFrame):
        kind = f"{type(data).__module__.partition('.')[0]} {type(data).__name__}"
        raise TypeError(
            f"{what} is a {kind.removeprefix('builtins ')}, which does not say what periods it "
            "covers. Give a pandas Series, as in pd.Series(values, pd.period_range('2001', "
            "periods=n, freq='Q'))."
        )
    values = numbers(data, what)
    sizes = np.abs(np.nan_to_num(values)).max(axis=0)
    if (extreme := (sizes > 1e60) | ((sizes > 0) & (sizes < 1e-60))).any():
        raise ValueError(
            f"{what} has a size of {sizes[extreme][0]:g}, beyond the 1e-60 to 1e60 in which "
            "variances are safe from overflow. Change its unit."
        )
    return pd.DataFrame(values, data.index, column_names(data, values.shape[1], letter))


def _in_order(table: pd.DataFrame, what: str) -> tuple[pd.DataFrame, Calendar, Any]:
    """The table in the order of time, its periods, and its time zone."""
    labels = time_labels(table.index, what)
    if not labels.is_monotonic_increasing:
        order = labels.argsort()
        table, labels = table.iloc[order], labels[order]
    return table, read_calendar(labels, what), getattr(labels, "tz", None)


def _check_nesting(low: Calendar, high: Calendar, source: str) -> None:
    if low.length <= high.length and low.unit == "D" != high.unit and low.step > 1:
        raise ValueError(
            f"The {low} of low do not nest in the {high} of {source}: some lie in two of them. Go "
            f"by days: disaggregate to days, and then add those up to {high}."
        )
    if low.length <= high.length:
        raise ValueError(
            f"low has {low} and {source} has {high}, which are no shorter. Give the totals first, "
            "with one row for each of their own periods."
        )
    if high.length == 1:
        return
    if (
        low.unit != high.unit
        or low.step % high.step
        or (low.firsts[0] - high.firsts[0]) % high.step
    ):
        shorter = "months" if low.unit == high.unit == "M" else "days"
        raise ValueError(
            f"The {high} of {source} do not nest in the {low} of low: some lie in two of them. Go "
            f"by {shorter}: disaggregate to {shorter}, and then add those up to {high}."
        )


def _rows(high: Calendar, notes: list[str]) -> tuple[Ints, int, int]:
    """The first day of each row, and the days from and up to which the rows leave nothing out.

    Rows are all periods from the first to the last. But where some day of the week never occurs,
    they are working days, and short gaps among them are holidays.
    """
    every = high.days(np.arange(high.firsts[0], high.firsts[-1] + 1, high.step))
    week = np.isin(np.arange(7), weekday(high.firsts))
    if high.length > 1 or week.all() or len(every) < 10:
        return every, int(every[0]), int(high.stops[-1])
    working = every[week[weekday(every)]]
    places = np.searchsorted(working, high.firsts)
    gaps = np.diff(places) - 1
    is_row = np.ones(len(working), bool)
    is_row[: places[-1]] = np.repeat(gaps > _HOLIDAYS, gaps + 1)
    is_row[places] = True
    if holidays := np.count_nonzero(~is_row):
        notes.append(f"{holidays} working days that the indicators lack are taken as holidays.")
    spare = 1 + _HOLIDAYS_AT_AN_END * bool(holidays)
    before, after = np.busday_offset(
        working[[0, -1]].astype("M8[D]"), [-spare, spare], weekmask=week.tolist()
    )
    return working[is_row], int(before.astype(int)) + 1, int(after.astype(int))


def _uncovered(values: pd.Series, low: Calendar, wrong: Any, lack: str) -> ValueError:
    i, others = int(wrong.argmax()), int(wrong.sum()) - 1
    return ValueError(
        f"The indicators do not cover the total of {values.index[i]}, which runs from "
        f"{date(low.starts[i])} to {date(low.stops[i] - 1)}"
        + f", nor {others} more" * bool(others)
        + f": {lack}. Give the indicators for every period of a total, or leave that total out."
    )


def match(low: pd.DataFrame, indicators: pd.DataFrame | None, to: Any, conversion: str) -> Totals:
    """Find the rows of each total. Both tables are as `labelled_table` gives them."""
    low, long, zone = _in_order(low, "low")
    notes: list[str] = []
    if indicators is None:
        index, short = finer_labels(to, long, zone)
        indicators = pd.DataFrame(index=index)
    elif len(indicators) < 2:
        raise ValueError("indicators has one row, and does not cover the totals. Give more.")
    else:
        indicators, short, _ = _in_order(indicators, "indicators")
        if to is not None and (asked := finer_labels(to, long, zone)[1]).length != short.length:
            raise ValueError(
                f"to={to!r} asks for {asked}, and the indicators have {short}. The result has "
                "the indicators' periods: leave `to` out, or resample them."
            )
    _check_nesting(long, short, "indicators" if indicators.shape[1] else f"to={to!r}")
    rows, begin, end = _rows(short, notes)
    values = low.iloc[:, 0].dropna()
    long = replace(long, firsts=long.firsts[low.iloc[:, 0].notna().to_numpy()])

    def outside(periods: Calendar) -> Any:
        return (periods.starts < begin) | (periods.stops > end)

    if long.guessed:
        if outside(long).any() and not outside(long.turned()).any():
            long = long.turned()
        notes.append(
            f"Each date of low is read as the {'first' if long.dated == 'start' else 'last'} day "
            "of its period. Labels that are periods, as from to_period('W-SAT'), leave no doubt."
        )
    firsts, stops = np.searchsorted(rows, long.starts), np.searchsorted(rows, long.stops)
    beyond = outside(long)
    if conversion == "first":
        stops, beyond = np.minimum(stops, firsts + 1), long.starts < begin
    elif conversion == "last":
        firsts, beyond = np.maximum(firsts, stops - 1), long.stops > end
    if (beyond := beyond | (stops <= firsts)).any():
        ends = indicators.index[[0, -1]].astype(str)
        raise _uncovered(values, long, beyond, f"they run from {ends[0]} to {ends[1]}")
    shown = np.searchsorted(rows, short.starts)
    by_row = np.full((len(rows), indicators.shape[1]), np.nan)
    by_row[shown] = indicators.to_numpy()
    daily = "working days" if short.length == 1 and len(rows) <= rows[-1] - rows[0] else None
    totals = Totals(
        values,
        firsts,
        stops - 1,
        1.0 * (stops - firsts) if conversion == "mean" else np.ones(len(values)),
        by_row,
        list(indicators.columns),
        indicators.index,
        shown,
        str(long),
        daily or str(short),
        tuple(notes),
    )
    if (lacking := np.isnan(totals.summed(by_row)).any(axis=1)).any():
        first = firsts[lacking.argmax()]
        row, column = np.argwhere(np.isnan(by_row[first:]))[0]
        lack = f"{totals.names[column]} is missing for the period from {date(rows[first + row])}"
        raise _uncovered(values, long, lacking, lack)
    return totals
