"""The periods of each series, and the finest grid, on whose rows they all begin and end.

Days are counted from 1970, and periods from the first label of a grid, in both directions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Ints
from ...intervals import (
    BusinessRows,
    IntegerRows,
    MonthRows,
    MovedRows,
    OffsetRows,
    SplitMonthRows,
    regular_rows,
    wall_days,
    wall_starts,
)
from ..disaggregation import Calendar, finer_labels, read_calendar, time_labels

_MONTH = 365.2425 / 12


def _dates(labels: pd.Index) -> Ints:
    return wall_days(labels).to_numpy().astype("M8[D]").astype(np.int64)


@dataclass(frozen=True, eq=False)
class Frequency:
    """The periods that the labels of `grid` stand for.

    Attributes
    ----------
    grid : RowIndex
    unit : {"M", "D", "B", "s"}
        Months, days, working days, or seconds for periods that are shorter than a day.
    length, first
        Of a period, and where period 0 starts, in that unit.
    dated : {"start", "end", None}
        The end of a period at which its label lies, unless the label is the period itself.
    """

    grid: Any
    unit: str
    length: float
    first: float = 0
    dated: str | None = "start"

    @cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for the same periods, whatever their labels."""
        if self.unit == "B":
            return self.unit, self.grid.weekmask, tuple(self.grid.holidays)
        return self.unit, self.length, self.first % self.length

    @cached_property
    def days(self) -> float:
        """From one period to the next, on average."""
        if self.unit == "B":
            return 7 / np.busdaycalendar(self.grid.weekmask).weekmask.sum()
        return self.length * {"M": _MONTH, "D": 1, "s": 1 / 86_400}[self.unit]

    def __str__(self) -> str:
        if self.unit in "MD":
            return str(Calendar(self.unit, int(self.length), np.array([self.first])))
        return "working days" if self.unit == "B" else f"periods of {self.length / 60:g} minutes"

    def starts(self, numbers: Any) -> Ints:
        """The day on which each of these periods starts."""
        if self.unit in "Bs":
            return _dates(self.grid.take(np.ravel(numbers))).reshape(np.shape(numbers))
        at = np.asarray(self.first + np.multiply(numbers, self.length), np.int64)
        return at.astype("M8[M]").astype("M8[D]").astype(np.int64) if self.unit == "M" else at

    def holding(self, days: Any) -> Ints:
        """The last period that has started by the end of each day."""
        days = np.asarray(days)
        if self.unit in "Bs":
            start, margin = self.starts(0), 400 if self.unit == "B" else 2 / self.days
            ends = (np.array([days.min(), days.max()]) - start) / self.days
            low, high = np.round(ends + margin * np.array([-1, 1])).astype(int)
            return low - 1 + self.starts(np.arange(low, high)).searchsorted(days, "right")
        if self.unit == "M":
            days = days.astype("M8[D]").astype("M8[M]").astype(np.int64)
        return (days - int(self.first)) // int(self.length)

    def is_one_row_of(self, finest: "Frequency") -> bool:
        return self.key == finest.key or self.unit == "B"

    def rows(self, numbers: Any, finest: "Frequency") -> Ints:
        """The row of the finest grid with which each of these periods starts."""
        if self.unit == "s":
            apart = self.grid.labels(0, 1)[0] - finest.grid.labels(0, 1)[0]
            count = apart / pd.Timedelta(seconds=self.length) if self.dated else apart.n
            return np.add(numbers, round(count / (1 if self.dated else self.grid.step)))
        return finest.holding(self.starts(numbers) - 1) + 1

    def last_rows(self, numbers: Any, finest: "Frequency") -> Ints:
        if self.is_one_row_of(finest):
            return self.rows(numbers, finest)
        return self.rows(np.add(numbers, 1), finest) - 1

    def numbers(self, rows: Any, finest: "Frequency") -> Ints:
        """The period that holds each of these rows."""
        if self.unit == "s":
            return np.subtract(rows, self.rows(0, finest))
        return self.holding(finest.starts(rows))

    def is_tiled_by(self, finer: "Frequency") -> bool:
        if self.key == finer.key or "s" in (self.unit, finer.unit):
            return self.key == finer.key or (self.unit != "s" and 86_400 % finer.length == 0)
        if finer.unit == "B":
            return self.unit != "B" and self.days >= 7
        if self.unit != finer.unit:
            return finer.days == 1
        return not (self.length % finer.length or (self.first - finer.first) % finer.length)

    def from_period(self, number: int) -> "Frequency":
        """The same periods, with that one as period 0."""
        grid = getattr(self.grid, "grid", self.grid)
        if not number and grid is self.grid:
            return self
        return frequency_of(replace(grid, first=grid.first + number * grid.step))

    def other(self, every: Any) -> "Frequency":
        """The frequency of this name, such as "M", with labels in the manner of these."""
        year = int(self.starts(0).astype("M8[D]").astype("M8[Y]").astype(int))
        years = Calendar("M", 12, 12 * np.arange(year, year + 12), self.dated)
        try:
            labels, found = finer_labels(every, years, getattr(self.grid, "tz", None))
        except ValueError:
            raise ValueError(
                f"every is {every!r}. Give a frequency such as 'D', 'W', 'M', 'Q' or 'Y'."
            ) from None
        grid = regular_rows(labels, len(labels))[0]
        if isinstance(grid, BusinessRows):
            return frequency_of(grid)
        return Frequency(grid, found.unit, found.step, int(found.firsts[0]), found.dated)


@lru_cache(256)
def frequency_of(grid: Any) -> Frequency:
    """That of a grid which `read_frequency` has made."""
    return _frequency(grid, "the series")


def _frequency(grid: Any, what: str) -> Frequency:
    plain = grid.grid if isinstance(grid, MovedRows) else grid
    if isinstance(plain, OffsetRows | SplitMonthRows) or (
        isinstance(plain, BusinessRows) and plain.step > 1
    ):
        raise ValueError(
            f"The labels of {what} are not days, weeks, months, quarters or years. Resample it to "
            "one of those, or label it by periods with to_period."
        )
    if isinstance(plain, BusinessRows):
        return Frequency(grid, "B", 1)
    labels = time_labels(plain.labels(0, 3), what)
    times = wall_starts(labels)
    if (length := (times[1] - times[0]).total_seconds()) < 23 * 3600:
        stamped = isinstance(labels, pd.DatetimeIndex)
        length = (labels[1] - labels[0]).total_seconds() if stamped else length
        return Frequency(grid, "s", length, times[0].timestamp(), "start" if stamped else None)
    found = read_calendar(labels, what)
    return Frequency(grid, found.unit, found.step, int(found.firsts[0]), found.dated)


def read_frequency(index: pd.Index, what: str) -> tuple[Frequency, Ints]:
    """The periods that these dates, periods or years stand for, and the number of each label's."""
    found, numbers = regular_rows(index, len(index))
    grid: Any = found
    # Years that are five apart are years with gaps, and not totals of five.
    if isinstance(grid, IntegerRows):
        grid = replace(grid, step=1)
    elif isinstance(grid, MonthRows) and 12 % grid.step:
        grid = replace(grid, step=math.gcd(12, grid.step), freq=None)
    return _frequency(grid, what), numbers if grid is found else grid.positions(index)


def finest_of(frequencies: Sequence[Frequency]) -> Frequency:
    """The shortest of them if its periods make up all others, or else months or days."""
    shortest = min(frequencies, key=lambda frequency: frequency.days)

    def serves(grid: Frequency) -> bool:
        return all(frequency.is_tiled_by(grid) for frequency in frequencies)

    if serves(shortest):
        return shortest
    if shortest.unit == "s":
        raise ValueError(
            f"The series have {shortest} beside other periods that those do not make up. Resample "
            "all that are finer than a day to one frequency, which divides a day."
        )
    return months if serves(months := shortest.other("M")) else shortest.other("D")
