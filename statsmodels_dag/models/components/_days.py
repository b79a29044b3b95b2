"""Days that are unlike their weekday: how the day of rest differs, and the terms of such a day."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._typing import Bools, Floats, Ints
from ...intervals import RowDates, dates_of_rows, rows_a_node, weekday
from ..base import Sample
from ._component import Rows, Setting
from ._terms import Term

# The weeks from which the shape is taken, in daily and in finer data, and its most times of day.
_WEEKS, _FINER_WEEKS, _TIMES = 104, 12, 48
_HARMONICS = 3


def rows_a_day(sample: Sample, component: Any = None) -> float:
    """Zero without dates, unless a component is named that cannot do without."""
    if sample.grid.dated:
        return rows_a_node(sample.grid, "D")
    if component is not None:
        raise ValueError(
            f"{type(component).__name__} needs dates, and endog has none. Give a Series with a "
            "DatetimeIndex or a PeriodIndex."
        )
    return 0.0


def dates_in(sample: Sample) -> RowDates:
    return dates_of_rows(sample.grid, np.arange(sample.first_row, sample.stop_row))


def date_before(rows: Rows) -> int | None:
    """That of the row before these."""
    first = rows.sample.first_row
    return int(dates_of_rows(rows.sample.grid, np.array([first - 1])).first[0]) if first else None


def variances_at(factors: Sequence[float], sample: Sample, rows: Ints) -> Floats:
    """Those of rows counted from row 0. A factor holds in the middle of its part of the day."""
    if rows_a_day(sample) < 1.5:
        raise ValueError(
            "daily_variance needs dates, and several observations a day. Leave it out."
        )
    middles = (np.arange(len(factors)) + 0.5) / len(factors)
    return np.interp(dates_of_rows(sample.grid, rows).time, middles, factors, period=1)


def _middle(values: Floats, trimmed: float) -> Floats:
    """The means along the last axis without NaN, and without that share at either end."""
    ordered, counts = np.sort(values), np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    cut, places = (
        np.minimum(trimmed * counts + 0.25, (counts - 1) / 2) // 1,
        np.arange(values.shape[-1]),
    )
    kept = (places >= cut) & (places < counts - cut) & (places < counts)
    sums, sizes = np.where(kept, ordered, 0).sum(axis=-1), kept.sum(axis=-1)
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), np.nan)


def running_median(values: Floats, reach: int) -> Floats:
    padded = np.pad(values, reach, constant_values=np.nan)
    return _middle(sliding_window_view(padded, 2 * reach + 1), 0.5)


def fourier_terms(time: Floats, count: int = _HARMONICS) -> Term:
    """The first harmonics of the day."""
    orders = np.arange(1, count + 1)
    angles = 2 * np.pi * np.outer(time, orders)
    names = [f"{kind}{j}" for kind in ("cos", "sin") for j in orders]
    return Term(names, np.hstack([np.cos(angles), np.sin(angles)]), "", np.tile(orders**-2.0, 2))


@dataclass(frozen=True, eq=False)
class RestShape:
    """The usual week of the latest data, and which of its days is that of rest.

    Attributes
    ----------
    week : (7, times)
        By weekday and time of day, less what may be noise. NaN for a day without rows.
    rest
        Its weekday.
    size
        The root mean square by which that day differs from the others.
    noise
        The variance of the observations around the usual week.
    unusual
        The mean square by which the days that were left out of it differ from their weekdays.
    """

    week: Floats
    rest: int
    size: float
    noise: float
    unusual: float = 0.0

    @classmethod
    def of(
        cls, values: Floats, days: RowDates, a_day: float, weekend: Collection[int] = ()
    ) -> "RestShape":
        """The day of rest is the usual one of `weekend`, unless the data speak against it."""
        times = int(np.clip(round(a_day), 1, _TIMES))
        weeks, seen = (days.first + 3) // 7, ~np.isnan(values)
        ago = weeks[seen].max(initial=weeks[0]) - weeks
        count = min(_WEEKS if times == 1 else _FINER_WEEKS, ago[0] + 1)
        seen &= ago < count
        places = (weekday(days.first) * times + (days.time * times).astype(int)) * count + ago
        sums, sizes = (
            np.bincount(places[seen], x, 7 * times * count) for x in (values[seen], None)
        )
        table = np.where(sizes > 0, sums / np.maximum(sizes, 1), np.nan).reshape(-1, count)
        usual = _middle(table, 0.2)
        table -= _middle((table - usual[:, None]).T, 0.2)
        usual = _middle(table, 0.2)
        errors = (table - usual[:, None])[sizes.reshape(table.shape) > 0]
        noise = float(_middle(errors**2, 0.05) / 0.7) if len(errors) else 0.0
        week = usual.reshape(7, times)
        common = np.nan_to_num(_middle(week.T, 0.5))
        week = np.where(np.isnan(week).all(1, keepdims=True), np.nan, np.nan_to_num(week - common))
        squares = np.nan_to_num((week**2).mean(axis=1))
        error = 1.2 * noise * table.shape[0] / max(len(errors), 1) if count > 1 else np.inf
        week *= np.sqrt(np.maximum(squares - error, 0) / (squares + 1e-300))[:, None]
        usual_rest = next((d for d in (6, 4, *weekend) if d in weekend), 6)
        rest = usual_rest
        if not np.isnan(week[rest, 0]) and squares[rest] < 0.1 * squares.max():
            rest = int(squares.argmax()) if squares.max() > 4 * error else rest
        apart = np.nan_to_num(week[rest] - week)
        return cls(week, rest, float(np.sqrt(np.median((apart**2).mean(axis=1)))), noise)

    @classmethod
    def settled(
        cls, setting: Setting, unusual: Bools | bool = False, weekend: Collection[int] = ()
    ) -> "RestShape":
        values, days = setting.with_outliers, dates_in(setting.sample)
        shape = cls.of(np.where(unusual, np.nan, values), days, rows_a_day(setting.sample), weekend)
        shape, square = replace(shape, noise=shape.noise or 0.01 * setting.variance), 0.0
        if (marked := ~np.isnan(values) & unusual).any():
            own, seen = days.first - days.first[0], ~np.isnan(values)
            sums, counts = (np.bincount(own[seen], x, own[-1] + 1) for x in (values[seen], None))
            means = np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)
            means -= shape.week.mean(axis=1)[weekday(days.first[0] + np.arange(len(means)))]
            errors = np.nan_to_num(means - running_median(means, 14))
            square = float(np.mean(errors[np.unique(own[marked])] ** 2))
        return replace(shape, unusual=square)

    @property
    def is_hourly(self) -> bool:
        return self.week.shape[1] > 1

    @property
    def unit(self) -> float:
        """About the variance of an unusual day's effect."""
        return max(self.size**2 + 3 * self.noise, self.unusual)

    def towards(self, weekday: Any, own: Ints, time: Floats) -> Floats:
        """What that weekday has more than the `own` one at these times of day, in `size`s."""
        count = self.week.shape[1]
        place = np.clip(time * count - 0.5, 0, count - 1)
        low, share = place.astype(int), place % 1
        apart = [self.week[weekday, at] - self.week[own, at] for at in (low, low + (share > 0))]
        return np.nan_to_num(apart[0] + share * (apart[1] - apart[0])) / np.sqrt(self.unit)

    def terms(self, dates: Ints, time: Floats, variance: str = "") -> tuple[Term, Term, Term]:
        """A move towards the day of rest, a change of the level, and one of the day's shape."""
        rest = self.towards(self.rest, weekday(dates), time)[:, None]
        shape = fourier_terms(time, min(_HARMONICS, (self.week.shape[1] - 1) // 2))
        return (
            Term(["rest"], rest, variance),
            Term(["level"], np.ones_like(rest), variance),
            shape._replace(variance=variance),
        )

    def typical_day(self) -> tuple[Ints, Floats]:
        """The dates and times of a day that is as far from the day of rest as most are."""
        apart = np.nan_to_num((self.week - self.week[self.rest]) ** 2).mean(axis=1)
        count = self.week.shape[1]
        return np.full(count, np.argsort(apart)[4] + 4), (np.arange(count) + 0.5) / count
