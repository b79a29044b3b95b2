"""The regressors of holidays: for days and their parts, and for periods of several days."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ..._typing import Bools, Floats, Ints
from ...intervals import RowDates, weekday
from ._calendar import Occurrences
from ._component import Priors, Setting
from ._days import RestShape
from ._terms import Term, Terms, crossed, state_loadings

_MOST_NAMES, _MOST_AROUND = 40, 160  # names with states of their own, and such days around them
# The priors' centres as shares of the variance of an unusual day, and their widths.
_DAYS = {"rest": (0.05, 1.2), "level": (0.02, 2.0), "around": (0.02, 2.0), "own": (0.02, 1.5)}
_PERIODS = {"level": (0.3, 2.5), "working": (0.3, 2.5)}
# How much of the day of rest a holiday starts with, and its eve of the evening before that day.
_LIKE_REST, _LIKE_EVE = 0.85, 0.6
# The feasts for which most countries that keep them close down. Their names start with more of the
# day of rest, as do the days around them, and their variances are larger by this factor.
_FEASTS = re.compile("Christmas|New Year|Thanksgiving|Good Friday|Eid al|Diwali")
_FEAST_REST, _FEAST_AROUND, _FEAST_VARIANCE = 0.2, 0.2, 3.0
# Variances over those of a name: of what all holidays share, on the day and around it.
_SHARED, _SHARED_AROUND = 2.0, 0.3
_SHAPE, _OWN_LEVEL = 0.5, 0.5


@dataclass(frozen=True, eq=False)
class _Settled:
    """What the first sample settles.

    Attributes
    ----------
    holidays
    names
        Those with states of their own, the most often seen first.
    weekend, around, weight
        As `Holidays` has them.
    """

    holidays: Occurrences
    names: list[str]
    weekend: list[int]
    around: int
    weight: float


def names_in(holidays: Occurrences, days: RowDates) -> list[str]:
    """Those of the rows, of the year after them and of the user's own dates to come."""
    near = holidays.own | (holidays.dates < days.stop[-1] + 366)
    near &= holidays.dates >= days.first[0] - 31
    seen = Counter(holidays.names[near & (holidays.dates < days.stop[-1])].tolist())
    names = sorted(dict.fromkeys(holidays.names[near].tolist()), key=lambda name: -seen[name])
    return names[:_MOST_NAMES]


@dataclass(frozen=True, eq=False)
class DayTerms(_Settled):
    """For rows of a day or less."""

    shape: RestShape

    def variance_priors(self) -> Priors:
        return {
            f"{name}.sigma2": (centre * self.weight**2 * self.shape.unit, width)
            for name, (centre, width) in _DAYS.items()
            if name != "around" or self.around
        }

    def terms(self, holidays: Occurrences, days: RowDates) -> Terms:
        reach = np.arange(-self.around, self.around + 1)
        active = np.flatnonzero(np.isin(days.first, holidays.dates[:, None] + reach))
        return self._terms(holidays, days.first[active], days.time[active])._replace(active=active)

    def loadings(self, name: str) -> Floats:
        """Those of its mean effect on a working day."""
        own = self.holidays.own[self.holidays.names == name].any(keepdims=True)
        dates, time = self.shape.typical_day()
        terms = self._terms(Occurrences(dates[:1], np.array([name]), own), dates, time)
        return state_loadings(terms, len(dates)).mean(axis=0)

    @cached_property
    def _kinds(self) -> list[str]:
        """The holidays of codes and the user's own have common effects of their own."""
        return [("public", "given")[int(own)] for own in sorted({*self.holidays.own} or [0])]

    def _table(self, holidays: Occurrences) -> tuple[Ints, Floats, Floats]:
        """The holidays' dates, and each one's weights on the names and on the kinds.

        Holidays of a kind that fall on one day share it. A last row of zeros is for other days.
        """
        dates, day = np.unique(holidays.dates, return_inverse=True)
        kind = holidays.own * (len(self._kinds) - 1)
        named, kinds = (np.zeros((len(dates) + 1, len(x) + 1)) for x in (self.names, self._kinds))
        np.add.at(kinds, (day, kind), 1)
        places = pd.Index(self.names, dtype=object).get_indexer(holidays.names.astype(object))
        np.add.at(named, (day, places), 1 / kinds[day, kind])
        return dates, named[:, :-1], np.minimum(kinds[:, :-1], 1)

    def _terms(self, holidays: Occurrences, dates: Ints, time: Floats) -> Terms:
        days, by_name, by_kind = self._table(holidays)
        offsets = np.arange(-self.around, self.around + 1)
        at = (
            pd.Index(days).get_indexer((dates - offsets[:, None]).ravel()).reshape(len(offsets), -1)
        )
        today, is_holiday = at[self.around], at[self.around, :, None] >= 0
        rest, level, form = self.shape.terms(dates, time, "level.sigma2")
        rest, form = (
            rest._replace(variance="rest.sigma2"),
            form._replace(shares=_SHAPE * form.shares),
        )
        unit, labels = self.weight * np.sqrt(self.shape.unit), [f"[{n}]" for n in self.names]
        feasts = np.array([bool(_FEASTS.search(name)) for name in self.names], bool)
        sizes = np.where(feasts, _FEAST_VARIANCE, 1.0)
        # A day that is of both kinds starts out as one day of rest.
        first = by_kind * (by_kind.cumsum(axis=1) == 1)
        lasting = [
            crossed(rest._replace(mean=_LIKE_REST * unit), self._kinds, first[today], _SHARED),
            *(crossed(term, self._kinds, by_kind[today], _SHARED) for term in (level, form)),
            crossed(rest, labels, by_name[today], sizes)._replace(mean=_FEAST_REST * unit * feasts),
            crossed(level, labels, by_name[today], sizes),
        ]
        passing = [
            crossed(term._replace(variance="own.sigma2"), ["own"], is_holiday, share)
            for term, share in ((rest, 1.0), (level, _OWN_LEVEL), (form, 1.0))
        ]
        if self.shape.is_hourly and self.around:
            eves = self._eves(dates, time, today >= 0, at[self.around - 1] >= 0)
            lasting.append(Term(["eve"], eves[:, None], "rest.sigma2", 3.0, _LIKE_EVE * unit))
        shared = [term._replace(variance="around.sigma2") for term in (rest, level)]
        size = Term(["size"], self._blend(rest.design), "around.sigma2")
        # Several observations a day would make more states too slow.
        reach = min(self.around, 1) if self.shape.is_hourly else self.around
        count = _MOST_AROUND // max(2 * reach, 1)
        for k in offsets[offsets != 0]:
            # A day is around the nearest holiday on either side, unless it is one itself.
            nearer = at[self.around + np.arange(0, k, np.sign(k))]
            near = np.where((nearer < 0).all(axis=0), at[self.around + k], -1)
            kinds = [f"{kind}{k:+}" for kind in self._kinds]
            lasting += [crossed(t, kinds, by_kind[near], _SHARED_AROUND / k**2) for t in shared]
            if abs(k) <= reach:
                own = [f"{label}{k:+}" for label in labels[:count]]
                term = crossed(size, own, by_name[near, :count], sizes[:count] / abs(k))
                mean = _FEAST_AROUND / abs(k) * self.weight * self.shape.size * feasts[:count]
                lasting.append(term._replace(mean=mean))
        return Terms(lasting, passing, occurrences=dates)

    def _blend(self, rest: Floats) -> Floats:
        """One regressor for two: mostly the day of rest where that differs, else a level."""
        shape = self.shape
        days, time = shape.typical_day()
        side = shape.towards(shape.rest, weekday(days), time).mean()
        return 0.7 * rest + np.copysign(1 - 0.7 * shape.size / np.sqrt(shape.unit), side)

    def _eves(self, dates: Ints, time: Floats, today: Bools, tomorrow: Bools) -> Floats:
        """An evening before a day off is like the one that the week has before such a day."""
        shape, weekend, own = self.shape, self.weekend, weekday(dates)
        opening = next((day for day in weekend if (day - 1) % 7 not in weekend), shape.rest)
        off, next_off = np.isin(own, weekend), np.isin((own + 1) % 7, weekend)
        working = shape.towards((opening - 1) % 7, own, time)
        resting = shape.towards(opening, np.where(today, shape.rest, own), time)
        change = np.where(today | off, resting, working) * (tomorrow | (today & next_off))
        return change * np.clip(4 * time - 1.5, 0, 1)


@dataclass(frozen=True, eq=False)
class PeriodTerms(_Settled):
    """For weeks, months and longer rows.

    Attributes
    ----------
    unit
        About the variance of the noise.
    working
        The mean count of working days in a row.
    """

    unit: float = 1.0
    working: float = 0.0

    def on(self, setting: Setting, days: RowDates) -> "PeriodTerms":
        values, year = setting.with_outliers, max(round(setting.rows_a_year), 1)
        changes = np.diff(values[year:] - values[:-year] if len(values) > 2 * year else values)
        changes = np.abs(changes[~np.isnan(changes)])
        return replace(
            self,
            names=[name for name in self.names if self._moves(name, days)],
            unit=(len(changes) and float(np.median(changes) ** 2)) or setting.variance,
            working=float(self._working(self.holidays, days).mean()),
        )

    def _moves(self, name: str, days: RowDates) -> bool:
        """A public holiday that keeps to one month, or quarter, is part of the season."""
        months, own = round(np.mean(days.stop - days.first) / 30.4), self.holidays.names == name
        if not months or self.holidays.own[own].any():
            return True
        dates = self.holidays.dates[own]
        near = np.r_[days.first[:1], dates - self.around, dates + self.around]
        counted = near.astype("M8[D]").astype("M8[M]").astype(int)
        # One that is only made up for on another day strays by a few days.
        strays = np.ptp((dates - dates[0] + 180) % 365.2425) > 5
        return bool(strays and np.ptp((counted[1:] - counted[0]) % max(12, months) // months))

    def variance_priors(self) -> Priors:
        unit = self.weight**2 * self.unit
        return {f"{name}.sigma2": (x * unit, width) for name, (x, width) in _PERIODS.items()}

    def _working(self, holidays: Occurrences, days: RowDates) -> Floats:
        """The working days in each row. The user's dates are days off only without a code."""
        off = holidays.dates[holidays.own == self.holidays.own.all()]
        week = [day not in self.weekend for day in range(7)]
        first, stop, off = (dates.astype("M8[D]") for dates in (days.first, days.stop, off))
        return np.busday_count(first, stop, week, off).astype(float)

    def terms(self, holidays: Occurrences, days: RowDates) -> Terms:
        spans = {"": [0], ".before": range(-self.around, 0), ".after": range(1, self.around + 1)}
        dates, lasting = [np.unique(holidays.dates[holidays.names == n]) for n in self.names], []
        for end, offsets in ((end, offsets) for end, offsets in spans.items() if offsets):
            design = np.zeros((len(days.first), len(self.names)))
            for i, own in enumerate(np.sort((x[:, None] + offsets).ravel()) for x in dates):
                design[:, i] = own.searchsorted(days.stop) - own.searchsorted(days.first)
            names = [f"[{name}]{end}" for name in self.names]
            lasting.append(Term(names, design / len(offsets), "level.sigma2", 0.5 if end else 1))
        working = self._working(holidays, days)[:, None] - self.working
        return Terms([*lasting, Term(["working"], working, "working.sigma2")])

    def loadings(self, name: str) -> Floats:
        """Those of its effect on a period that holds it on a working day, with the days around."""
        own = self.holidays.own[self.holidays.names == name].any(keepdims=True)
        alone = Occurrences(np.array([6]), np.array([name]), own)
        terms = self.terms(alone, RowDates(np.array([-40]), np.array([40]), np.zeros(1)))
        return np.r_[state_loadings(terms, 1)[0, :-1], -1.0 * (own[0] == self.holidays.own.all())]
