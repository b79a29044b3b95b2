"""The calendar periods that an index stands for, and the index of a frequency."""

import calendar
import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import MAX_ROWS, DataWarning, check_size, warn
from ..._typing import Ints
from ...intervals import (
    DAY_NAMES,
    as_times,
    first_of_month,
    in_zone,
    month_of,
    wall_starts,
    weekday,
)

# A date this near the edge of a month may be its first or last working day.
_EDGE_DAYS = 5
# pandas' anchors are English, whereas strftime follows the locale.
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_NAMES = {
    ("D", 1): "days",
    ("D", 7): "weeks",
    ("M", 1): "months",
    ("M", 3): "quarters",
    ("M", 6): "half-years",
    ("M", 12): "years",
}
_WORDS = {"daily": "D", "weekly": "W", "monthly": "M", "quarterly": "Q", "yearly": "Y"}
_WORDS |= {"day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y", "annual": "Y"}
_BY_PERIODS = "Label it by periods, as with to_period('Q'), or by their first or last days."


def date(day: int) -> str:
    return str(np.datetime64(int(day), "D"))


@dataclass(frozen=True)
class Calendar:
    """Periods of one frequency, in order and perhaps with gaps.

    Attributes
    ----------
    unit : {"M", "D"}
    step
        The months or days in a period.
    firsts
        The month or day with which each period begins, counted from 1970.
    dated : {"start", "end", None}
        The end of the period at which its label lies. None if the label is the period itself.
    """

    unit: str
    step: int
    firsts: Ints
    dated: str | None = None

    def days(self, ordinals: Ints) -> Ints:
        return first_of_month(ordinals) if self.unit == "M" else ordinals

    @property
    def starts(self) -> Ints:
        return self.days(self.firsts)

    @property
    def stops(self) -> Ints:
        """The day after each period."""
        return self.days(self.firsts + self.step)

    @property
    def length(self) -> float:
        """Of a period in days, roughly."""
        return self.step * (30.4 if self.unit == "M" else 1)

    @property
    def guessed(self) -> bool:
        """Whether the dates could as well lie at the other end of their periods."""
        return self.unit == "D" and self.step > 1 and self.dated is not None

    def turned(self) -> "Calendar":
        """The other reading of such dates."""
        shift, end = (self.step - 1, "start") if self.dated == "end" else (1 - self.step, "end")
        return replace(self, firsts=self.firsts + shift, dated=end)

    def __str__(self) -> str:
        units = "months" if self.unit == "M" else "days"
        name = _NAMES.get((self.unit, self.step), f"periods of {self.step} {units}")
        last = int(self.firsts[0]) + self.step - 1
        if self.unit == "M" and (month := (last + 1) % math.gcd(self.step, 12)):
            return f"{name} to {calendar.month_name[month]}"
        if self.unit == "D" and self.step % 7 == 0:
            return f"{name} to {calendar.day_name[weekday(last)]}"
        return name


def time_labels(index: pd.Index, what: str) -> pd.DatetimeIndex | pd.PeriodIndex:
    """Periods or dates, from those or from years, text or date objects."""
    if isinstance(index, pd.MultiIndex):
        index = as_times(index, local=True)
    if isinstance(index, pd.MultiIndex):
        raise ValueError(f"{what} has an index of {index.nlevels} levels. {_BY_PERIODS}")
    if index.hasnans:
        raise ValueError(f"Row {index.isna().argmax()} of {what} has no label. Drop it or date it.")
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if index.dtype.kind in "iuf":
        years = np.asarray(index, float)
        if (wrong := (years % 1 != 0) | (years < 1000) | (years > 9999)).any():
            raise ValueError(
                f"{what} has the label {index[wrong.argmax()]}, which is no year. {_BY_PERIODS}"
            )
        return pd.PeriodIndex.from_ordinals(years.astype(np.int64) - 1970, freq="Y")
    try:
        first = index[0]
        if isinstance(first, pd.Period) or re.fullmatch(r"\d{4}(-?[Qq]\d|-\d\d)?", str(first)):
            return pd.PeriodIndex([pd.Period(label) for label in index])
        if isinstance(dates := as_times(index, local=True), pd.DatetimeIndex):
            return dates
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"The labels of {what}, such as {index[0]!r}, are no times of one kind. {_BY_PERIODS}"
    )


def read_calendar(labels: pd.DatetimeIndex | pd.PeriodIndex, what: str) -> Calendar:
    """The periods of two or more labels that are in order."""
    if isinstance(labels, pd.PeriodIndex):
        starts, lasts = (labels.asfreq("D", end).asi8 for end in ("start", "end"))
        _check_apart(starts, labels, what)
        months = month_of([starts[0], lasts[0] + 1])
        if np.array_equal(first_of_month(months), [starts[0], lasts[0] + 1]):
            found = Calendar("M", int(months[1] - months[0]), month_of(starts))
        else:
            found = Calendar("D", int(lasts[0] + 1 - starts[0]), starts)
        if (np.diff(found.firsts) % found.step).any():
            raise ValueError(f"The {found} of {what} overlap. Give periods that follow each other.")
        return found
    days = wall_starts(labels).to_numpy("M8[D]").astype(np.int64)
    _check_apart(days, labels, what)
    return _in_months(days, labels, what) or _in_days(days, what)


def _check_apart(days: Ints, labels: pd.Index, what: str) -> None:
    if (same := np.diff(days) == 0).any():
        first, second = labels[same.argmax()], labels[same.argmax() + 1]
        if first == second:
            raise ValueError(f"{what} has two rows for {first}. Keep one of them.")
        raise ValueError(
            f"{what} has several rows in a day, as at {first} and {second}, and the shortest "
            "period is a day. Resample it to days, or use ARIMA(spans=)."
        )


def _in_months(days: Ints, labels: pd.DatetimeIndex, what: str) -> Calendar | None:
    if np.diff(days).min() < 28 - _EDGE_DAYS:
        return None
    months = month_of(days)
    # Years that are five apart are years with gaps, and not totals of five.
    step = math.gcd(12, *np.diff(months).tolist())
    if (first_of_month(months + 1) - days <= _EDGE_DAYS).all():
        if str(labels.tz) == "UTC" and (labels.hour >= 10).all() and not (labels.minute % 30).any():
            warn(
                f"The dates of {what}, such as {labels[0]}, are read as last days of periods. If "
                "they are local first days, give the index its own time zone with tz_convert.",
                DataWarning,
            )
        return Calendar("M", step, months + 1 - step, "end")
    if not (days - first_of_month(months) < _EDGE_DAYS).all():
        return None
    found = Calendar("M", step, months, "start")
    if step in (3, 12) and (months[0] + 1) % step == 0:
        warn(
            f"The dates of {what}, such as {date(days[0])}, are read as the first days of {found}. "
            "If they name the last month of a calendar period, label it with "
            f"to_period({'Q' if step == 3 else 'Y'!r}). Fiscal periods as labels leave no doubt.",
            DataWarning,
        )
    return found


def _in_days(days: Ints, what: str) -> Calendar:
    gaps = np.diff(days)
    step = int(np.gcd.reduce(gaps))
    if np.mean(gaps == step) < 0.5 or step > 28:
        raise ValueError(
            f"The dates of {what}, such as {date(days[0])} and {date(days[1])}, are not at the "
            f"start or the end of regular periods. {_BY_PERIODS}"
        )
    if weekday(days[0]) == 0 or step % 7:
        return Calendar("D", step, days, "start")
    return Calendar("D", step, days + 1 - step, "end")


def _frequency(to: Any) -> tuple[int, str, str, str]:
    """The count, the letter, the end that labels a period, and the anchor."""
    if isinstance(to, str) and to != "ms":
        text = _WORDS.get(to.lower().removesuffix("s"), to).upper()
        if found := re.fullmatch(r"([1-9]\d*)?([DBWMQYA])([SE]?)(-[A-Z]{3})?", text):
            count, letter, end, anchor = found.groups("")
            return int(count or 1), letter.replace("A", "Y"), end, anchor
    raise ValueError(
        f"to is {to!r}. Give a frequency such as 'Q', 'M', 'D' or 'B' (weekdays), or 'MS' or 'ME' "
        "for months that are labelled by their first or last day."
    )


def finer_labels(to: Any, low: Calendar, zone: Any) -> tuple[pd.Index, Calendar]:
    """The labels and periods of the frequency `to` over all of `low`, labelled in its manner."""
    count, letter, end, anchor = _frequency(to)
    start, stop = int(low.starts[0]), int(low.stops[-1])
    check_size("The result", stop - start, MAX_ROWS, "days", "Check the labels of low.")
    first, last = (pd.Period(ordinal=day, freq="D") for day in (start, stop - 1))
    dated = {"S": "start", "E": "end"}.get(end, low.dated)
    if letter == "B":
        dates = pd.bdate_range(first.to_timestamp(), last.to_timestamp())
        return _in_zone(dates, zone), read_calendar(dates, "to")
    if letter in "QY" and anchor[1:].upper() in _MONTHS and end == "S":
        # The anchor of "QS-APR" is a first month, and that of "Q-MAR" a last one.
        anchor = f"-{_MONTHS[_MONTHS.index(anchor[1:].upper()) - 1]}"
    if not anchor and letter in "QY" and (last.month % 3 or letter == "Y"):
        anchor = f"-{_MONTHS[last.month - 1]}"
    if not anchor and letter == "W" and low.unit == "D":
        anchor = f"-{DAY_NAMES[last.day_of_week].upper()}"
    try:
        singles = pd.period_range(first.asfreq(letter + anchor), last.asfreq(letter + anchor))
    except ValueError as error:
        raise ValueError(f"to is {to!r}, which is no frequency. Give 'Q', 'M' or 'D'.") from error
    periods = pd.PeriodIndex.from_ordinals(singles.asi8[::count], freq=f"{count}{letter}{anchor}")
    found = read_calendar(periods, "to")
    if dated is None:
        return periods, found
    days = found.starts if dated == "start" else found.stops - 1
    return _in_zone(pd.DatetimeIndex(days.astype("M8[D]"), freq="infer"), zone), found


def _in_zone(dates: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    # The resolution is the one that pandas gives to ranges of dates, so that they compare equal.
    return in_zone(dates.as_unit(pd.date_range("2000", periods=1).unit), zone)
