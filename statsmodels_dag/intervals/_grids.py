"""Regular grids of row labels, one class for each way in which labels can step."""

from __future__ import annotations

import contextlib
import dataclasses
import numbers
from typing import Any

import numpy as np
import pandas as pd

from .._errors import MAX_ROWS, check_size
from .._typing import Ints
from ._doubts import CLOCK_CHANGE, JITTER, MOST_JITTER, doubt_jitter, hint_of_dates, hour_apart
from ._stamps import (
    DAY,
    WEEKDAYS,
    add_workdays,
    as_times,
    count_workdays,
    first_of_month,
    from_wall,
    in_zone,
    instants,
    month_of,
    stamps,
    to_wall,
)


class NoSuchRow(KeyError):
    """A label of the right kind, which no row has."""


class RowIndex:
    """The labels of rows 0, 1, 2 ... without end.

    Attributes
    ----------
    dated : bool
        Whether the labels are timestamps or periods.
    positional : bool
        Whether the data had no usable labels, so that rows are known by position alone.
    regular : bool
        Whether the rows are intervals that follow each other without gap.
    limit : int or None
        The most rows there can ever be.
    """

    dated = True
    positional = False
    regular = True
    limit: int | None = None

    def take(self, rows: Ints) -> pd.Index:
        """The labels of any rows."""
        raise NotImplementedError

    def _near(self, index: pd.Index) -> Ints:
        """Each label's row; for one off the grid, a row next to it."""
        raise NotImplementedError

    def conform(self, index: pd.Index) -> pd.Index:
        """Labels in a type that compares with this grid's."""
        return in_zone(index, getattr(self, "tz", None))

    def labels(self, start: int, stop: int) -> pd.Index:
        """The labels of rows `start` to `stop`."""
        return self.take(np.arange(start, stop, dtype=np.int64))

    def positions(self, index: pd.Index, *, repeats: bool = False) -> Ints:
        """The row of each label. Two labels of one row are an error, unless `repeats`."""
        given, index = index, self.conform(index)
        rows = self._rows_of(index, rounding=not repeats)
        if not repeats and not np.all(rows[1:] > rows[:-1]):
            _refuse_repeats(index, rows)
        if not repeats and isinstance(given, pd.PeriodIndex) and index.dtype.kind == "M":
            following = self.take(rows[:1] + 1)[0]
            if following.tz_localize(None) < (given[0] + 1).start_time:
                raise ValueError(
                    f"The period {given[0]} is longer than a row: the next observation is at "
                    f"{following}. Give a value for each observation, with the same labels."
                )
        return rows

    def positions_after(self, index: pd.Index, nrows: int) -> Ints:
        """The rows of labels that follow the first `nrows`, counted from there."""
        positions = self.positions(index) - nrows
        if positions.min() < 0:
            raise ValueError(
                f"The new observation at {index[positions.argmin()]} is not after the sample. New "
                f"observations must follow the last one, {self.labels(nrows - 1, nrows)[0]}. Give "
                "later ones only, or use apply() for revised data."
            )
        what = f"A gap up to {index[positions.argmax()]}"
        check_size(what, positions.max(), MAX_ROWS, "time steps", "Check that label.")
        return positions

    def _rows_of(self, index: pd.Index, rounding: bool) -> Ints:
        """With `rounding`, a label that misses its row only by jitter names it."""
        rows = self._near(index)
        if not (off := np.asarray(self.take(np.maximum(rows, 0)) != index)).any():
            return rows
        if rounding and index.dtype.kind in "mM":
            first = self.labels(0, 3)
            slack = pd.Timedelta(min((first[1:] - first[:-1]).min() * JITTER, MOST_JITTER))
            nearest = np.maximum(self._near(index + slack), 0)
            usual = self.take(nearest)
            if (abs(usual - index) <= slack).all() and pd.Index(nearest).is_unique:
                doubt_jitter(index, usual)
                return nearest
        label, row = index[off.argmax()], max(int(rows[off.argmax()]), 0)
        near = self.labels(row, row + 2)
        shown = ", ".join(map(str, near))
        if label < self.labels(0, 1)[0]:
            raise ValueError(
                f"The label {label} lies before the rows, which start {shown} ... Drop it, or put "
                "missing values before the sample."
            )
        hint = f" {CLOCK_CHANGE}" if hour_apart(index[off], near) else hint_of_dates(index)
        raise ValueError(
            f"The label {label} is off the grid of the observations, which "
            f"{'runs' if row else 'starts'} {shown} ... Correct or drop it, or put irregular data "
            f"on a grid with time_average.{hint}"
        )

    def locate(self, key: Any, side: str = "first") -> int:
        """The row of a label, or the first or last row within a period such as ``"1999-12"``."""
        try:
            ends = self.conform(self._extent(key))
            near = np.maximum(self._near(ends), 1)
        except (TypeError, ValueError, OverflowError) as error:
            example = self.labels(0, 1)[0]
            raise KeyError(f"{key!r} is not a label like {example}. {error}") from None
        # Rows on both sides of each end settle what `_near` leaves open.
        rows = np.unique(near[:, None] + np.arange(-1, 2))
        labels = self.take(rows)
        inside = rows[(labels >= ends[0]) & (labels <= ends[1])]
        if not len(inside):
            nearest = [*labels[labels < ends[0]][-1:], *labels[labels > ends[1]][:1]]
            raise NoSuchRow(
                f"No row is labelled {key!r}. The data start at {self.labels(0, 1)[0]}. Nearest: "
                f"{' and '.join(map(str, nearest))}."
            )
        return int(inside[0] if side == "first" else inside[-1])

    def _extent(self, key: Any) -> pd.Index:
        """The first and the last label that `key` stands for."""
        if isinstance(key, numbers.Number):
            raise TypeError("Give a date, as a string or a Timestamp.")
        if isinstance(key, str) and (":" not in key or pd.Timestamp(key).tz is None):
            key = pd.Period(key)
        if isinstance(key, pd.Period):
            return pd.DatetimeIndex([key.start_time, key.end_time])
        return pd.DatetimeIndex([key, key])


def _refuse_repeats(index: pd.Index, rows: Ints) -> None:
    if (again := pd.Index(rows).duplicated()).any():
        first, second = index[rows == rows[again.argmax()]][:2]
        other = "" if first == second else f" of {first}, which names the same time step"
        raise ValueError(
            f"The label {second} is a duplicate{other}, and a time step holds one value. Keep one, "
            "or merge repeats with groupby(level=0).mean() or time_average."
        )


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Grid(RowIndex):
    """Labels whose codes, which are whole numbers, run ``first, first + step ...``."""

    first: int = 0
    step: int = 1
    name: Any = None

    def _encode(self, index: pd.Index) -> Ints:
        raise NotImplementedError

    def _decode(self, codes: Ints) -> pd.Index:
        raise NotImplementedError

    def take(self, rows: Ints) -> pd.Index:
        if self.first + int(rows.max(initial=0)) * self.step >= 2**63:
            raise ValueError(f"Time step {rows.max():,} lies too far ahead to have a label.")
        return self._decode(self.first + rows.astype(np.int64, copy=False) * self.step).rename(
            self.name
        )

    def _near(self, index: pd.Index) -> Ints:
        return (self._encode(index) - self.first) // self.step


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class IntegerRows(Grid):
    """Whole numbers, such as years or positions."""

    positional: bool = False
    dated = False

    def _encode(self, index: pd.Index) -> Ints:
        return index.to_numpy(dtype=np.int64)

    def _decode(self, codes: Ints) -> pd.Index:
        return pd.Index(codes)

    def conform(self, index: pd.Index) -> pd.Index:
        index = as_times(index)
        if index.dtype.kind not in "iuf" or index.hasnans:
            raise ValueError(
                f"The observations are numbered, so labels must be too, but got {list(index[:3])}."
            )
        return index

    def _extent(self, key: Any) -> pd.Index:
        return pd.Index([int(key) if isinstance(key, str) else key] * 2)

    def labels(self, start: int, stop: int) -> pd.Index:
        ends = (self.first + row * self.step for row in (start, stop))
        return pd.RangeIndex(*ends, self.step, name=self.name)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class PeriodRows(Grid):
    """Periods of the frequency `freq`."""

    freq: str

    def _encode(self, index: pd.Index) -> Ints:
        return index.asi8

    def _decode(self, codes: Ints) -> pd.Index:
        return pd.PeriodIndex.from_ordinals(codes, freq=self.freq)

    def conform(self, index: pd.Index) -> pd.Index:
        if not isinstance(index := as_times(index), pd.PeriodIndex):
            return in_zone(index, None).to_period(self.freq)
        if index.freqstr != self.freq:
            raise ValueError(
                f"The observations are periods of {self.freq!r}, but got {index.freqstr!r}."
            )
        return index

    def _extent(self, key: Any) -> pd.Index:
        if not isinstance(key, (str, pd.Period)):
            return super()._extent(key)
        period = pd.Period(key)
        # Text that names a period of the rows' own kind names one of theirs, as in a fiscal year.
        if isinstance(key, str) and period.freqstr[0] == self.freq.lstrip("0123456789")[0] in "YQ":
            period = pd.Period(key, self.freq)
        return pd.PeriodIndex([period.asfreq(self.freq, how) for how in ("start", "end")])


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class DurationRows(Grid):
    """Time since some event."""

    unit: str
    dated = False

    def _encode(self, index: pd.Index) -> Ints:
        return instants(index, self.unit)

    def _decode(self, codes: Ints) -> pd.Index:
        return pd.TimedeltaIndex(codes.view(f"m8[{self.unit}]"))

    def conform(self, index: pd.Index) -> pd.Index:
        return pd.TimedeltaIndex(as_times(index))

    def _extent(self, key: Any) -> pd.Index:
        return pd.TimedeltaIndex([key, key])


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class ElapsedRows(Grid):
    """Timestamps a fixed time apart, counted in ticks of `unit` and shown in those of `shown`."""

    unit: str
    shown: str
    tz: Any
    freq: Any = None

    def _encode(self, index: pd.Index) -> Ints:
        return instants(index, self.unit)

    def _decode(self, codes: Ints) -> pd.Index:
        return stamps(codes, self.unit, self.tz, self.shown)

    def _offset(self) -> Any:
        return self.freq or pd.Timedelta(self.step, self.unit)

    def labels(self, start: int, stop: int) -> pd.Index:
        index = super().labels(start, stop)
        # pandas refuses a frequency where a change of the clocks has moved a label, with an
        # error whose class depends on the time zone library.
        with contextlib.suppress(Exception):
            index.freq = self._offset()
        return index


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class WallRows(ElapsedRows):
    """Timestamps a fixed step apart on the local clock, such as midnights."""

    def _encode(self, index: pd.Index) -> Ints:
        return to_wall(instants(index, self.unit), self.unit, self.tz)

    def _decode(self, codes: Ints) -> pd.Index:
        return super()._decode(from_wall(codes, self.unit, self.tz))

    def _offset(self) -> Any:
        days, rest = divmod(self.step, DAY[self.unit])
        if self.freq or rest:
            return super()._offset()
        weekday = (self.first // DAY[self.unit] + 3) % 7
        return pd.offsets.Day(days) if days % 7 else pd.offsets.Week(days // 7, weekday=weekday)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class BusinessRows(WallRows):
    """Working days, counted from the date `origin`, at `time` ticks after midnight."""

    origin: int
    time: int
    weekmask: str = WEEKDAYS
    holidays: Any = ()

    @property
    def week(self) -> dict[str, Any]:
        return {"weekmask": self.weekmask, "holidays": np.array(self.holidays, "i8").view("M8[D]")}

    def _encode(self, index: pd.Index) -> Ints:
        return count_workdays(self.origin, super()._encode(index) // DAY[self.unit], **self.week)

    def _decode(self, codes: Ints) -> pd.Index:
        dates = add_workdays(self.origin, codes, **self.week)
        return super()._decode(dates * DAY[self.unit] + self.time)

    def _offset(self) -> Any:
        if self.weekmask == WEEKDAYS and not len(self.holidays):
            return pd.offsets.BusinessDay(self.step)
        return pd.offsets.CustomBusinessDay(self.step, calendar=np.busdaycalendar(**self.week))


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class MonthRows(WallRows):
    """One day of the month, at `time` ticks after midnight.

    `day` is its number, or pandas' letters for the first and last (working) day.
    """

    day: int | str
    time: int

    def _encode(self, index: pd.Index) -> Ints:
        return month_of(super()._encode(index) // DAY[self.unit])

    def _decode(self, codes: Ints) -> pd.Index:
        return super()._decode(day_of_month(codes, self.day) * DAY[self.unit] + self.time)

    def labels(self, start: int, stop: int) -> pd.Index:
        if self.tz is None and isinstance(self.day, str):
            # pandas would check the frequency label by label, which takes longer than a fit.
            index = self.take(np.arange(start, stop, dtype=np.int64))
            offset = pd.tseries.frequencies.to_offset(self._offset())
            with contextlib.suppress(AttributeError):
                index._freq = offset  # Before pandas 3.1, the array holds it.
                index.array._freq = offset
            if index.freq == offset:
                return index
        return super().labels(start, stop)

    def _offset(self) -> Any:
        if self.freq or isinstance(self.day, int):
            return self.freq or pd.DateOffset(months=self.step)
        month = self.first % 12 + 1
        working, side = "B" * ("B" in self.day), "End" if "E" in self.day else "Begin"
        if self.step % 12 == 0:
            return getattr(pd.offsets, f"{working}Year{side}")(self.step // 12, month=month)
        if self.step % 3 == 0:
            # Of the names for one set of quarters, take QS-JAN and QE-DEC as pandas does.
            month = (month - 1) % 3 + (10 if side == "End" else 1)
            kind = getattr(pd.offsets, f"{working}Quarter{side}")
            return kind(self.step // 3, startingMonth=month)
        return getattr(pd.offsets, f"{working}Month{side}")(self.step)


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class SplitMonthRows(WallRows):
    """The same few `days` of every month, at `time` ticks after midnight. Day 31 is the last."""

    days: Any
    time: int

    def _encode(self, index: pd.Index) -> Ints:
        dates = super()._encode(index) // DAY[self.unit]
        months = month_of(dates)
        passed = sum(dates >= day_of_month(months, day) for day in self.days)
        return months * len(self.days) + passed - 1

    def _decode(self, codes: Ints) -> pd.Index:
        months, which = np.divmod(codes, len(self.days))
        dates = np.choose(which, [day_of_month(months, day) for day in self.days])
        return super()._decode(dates * DAY[self.unit] + self.time)

    def _offset(self) -> Any:
        first, *others = self.days
        if others == [31] and first < 28:
            return pd.offsets.SemiMonthEnd(day_of_month=first)
        begins = first == 1 and len(others) == 1 and others[0] < 28
        return pd.offsets.SemiMonthBegin(day_of_month=others[0]) if begins else None


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class OffsetRows(ElapsedRows):
    """Any other pandas frequency, left to pandas. `first` is the instant of row 0."""

    def _reaching(self, count: int) -> pd.DatetimeIndex:
        """At least `count` labels. pandas makes them one by one, so they are kept."""
        known = self.__dict__.get("_known")
        if known is None:
            known = self._decode(np.array([self.first], dtype=np.int64))
        if len(known) < count:
            more = count - len(known) + 1
            known = known.append(self._from(known[-1], periods=more)[1:])
        self.__dict__["_known"] = known
        return known

    def _from(self, start: pd.Timestamp, **end: Any) -> pd.DatetimeIndex:
        return pd.date_range(start, freq=self.freq, unit=self.shown, **end)

    def take(self, rows: Ints) -> pd.Index:
        return self._reaching(int(rows.max(initial=0)) + 1)[rows].rename(self.name)

    def _near(self, index: pd.Index) -> Ints:
        known = self._reaching(1)
        if len(index) and index.max() > known[-1]:
            known = self._reaching(len(known) - 1 + len(self._from(known[-1], end=index.max())))
        return instants(known, self.unit).searchsorted(self._encode(index), "right") - 1


def day_of_month(months: Ints, day: int | str) -> Ints:
    """The date of `MonthRows.day` in each month. A day that a month lacks is its last."""
    first, last = first_of_month(months), first_of_month(months + 1) - 1
    if isinstance(day, int):
        return np.minimum(first + day - 1, last)
    if "B" in day:
        return add_workdays(last, 0, "backward") if "E" in day else add_workdays(first, 0)
    return last if "E" in day else first
