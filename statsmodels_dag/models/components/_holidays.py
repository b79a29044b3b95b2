"""The effects of holidays and of the days around them."""

import numbers
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._pickling import by_document
from ..._typing import Bools, Floats, Ints
from ...intervals import RowDates
from ..base import Sample
from ._calendar import (
    Occurrences,
    is_code,
    items_of,
    looked_up,
    occurrences_of,
    package_calendar,
    spelled_out,
    year_of,
)
from ._component import Rows, Setting
from ._days import RestShape, date_before, dates_in, rows_a_day, weekdays
from ._terms import RandomEffects, Term, Terms, crossed, state_loadings

_YEARS_AHEAD = 30  # whose dates are kept with a model
_MOST_NAMES, _MOST_AROUND = 40, 160  # names with states of their own, and such days around them
# How much of the day of rest a holiday starts with, and its eve of the evening before that day.
_LIKE_REST, _LIKE_EVE = 0.8, 0.6
# The priors' centres as shares of the variance of an unusual day, and their widths.
_DAYS = {"rest": (0.05, 1.2), "level": (0.02, 2.0), "around": (0.02, 2.0), "own": (0.02, 1.5)}
_PERIODS = {"level": (0.3, 2.5), "working": (0.3, 2.5)}
_FEASTS = re.compile("Christmas|New Year|Thanksgiving|Good Friday|Eid al|Diwali")
_FEAST = 0.2, 3.0, 0.25
_SHARED, _SHAPE, _OWN_LEVEL, _SHARED_AROUND, _NAMED_REST = 1.0, 0.5, 0.5, 0.3, 1.0


@dataclass(frozen=True, eq=False)
class _Plan:
    """What the first sample settles.

    Attributes
    ----------
    holidays
    names, surrounded
        Those with states of their own, and those whose days around have some too.
    shape
        None where a row is several days.
    unit
        About the variance of an effect.
    working
        The mean count of working days in such a row.
    """

    holidays: Occurrences
    names: list[str]
    surrounded: list[str]
    shape: RestShape | None
    unit: float
    working: float = 0.0


@by_document
@dataclass(frozen=True, repr=False)
class Holidays(RandomEffects):
    """The effects of holidays and of the days around them, for `DAGModel(components=)`.

    A holiday starts out like the week's day of rest, with that day's shape. To this come effects
    that all holidays share, those of its name, and those of the one occurrence. All are normal
    states, so a holiday that was never seen has a forecast, with a wider interval. A week, month or
    quarter gets its share of each moving holiday, and its count of working days.

    Parameters
    ----------
    calendar
        A code of the `holidays` package such as "US" or "AU-VIC", one of its calendars, a list of
        dates, a dict or Series from dates to names, or a list of these. Include those to come.
    around : int
        The days before and after a holiday that it may affect.
    weight : float
        A factor on the priors' means and standard deviations. `auto` lowers it where past holidays
        had no effect.
    resolved : dict, optional
        Leave it out. The model keeps the codes' dates here, up to 30 years ahead, so that saved
        results do not change with the `holidays` package.

    See Also
    --------
    auto, Dates, Effect

    Examples
    --------
    >>> days = pd.date_range("2024-01-01", "2024-07-02")
    >>> noise = np.random.default_rng(0).normal(size=len(days))
    >>> y = pd.Series(np.where(days.day_of_week < 5, 100, 40) + noise, days)
    >>> y[["2024-01-01", "2024-01-15", "2024-02-19", "2024-05-27", "2024-06-19"]] = 40
    >>> scales = [dag.Scale("week", "W", noise=False, profile=True), dag.Scale("day")]
    >>> res = dag.DAGModel(y, scales, components=[dag.Holidays("US")], priors=True).fit()
    >>> res.forecast(3).round(-1).tolist()
    [100.0, 40.0, 100.0]
    """

    calendar: Any
    around: int = 3
    weight: float = field(default=1.0, kw_only=True)
    resolved: Mapping[str, Any] | None = field(default=None, compare=False, kw_only=True)
    _plan: Any = field(default=None, compare=False, kw_only=True)
    name = "holidays"

    def __post_init__(self) -> None:
        around = self.around
        if (
            isinstance(around, bool)
            or not isinstance(around, numbers.Integral)
            or not (0 <= int(around) <= 31)
        ):
            raise ValueError(f"around is {around!r}. Give a whole number of days from 0 to 31.")
        if not (isinstance(self.weight, numbers.Real) and 0 < float(self.weight) < np.inf):
            raise ValueError(f"weight is {self.weight!r}. Give a number above zero.")
        if self._plan is None:
            items = tuple(items_of(self.calendar))
            vars(self).update(calendar=items[0] if len(items) == 1 else items, around=int(around))
            for code in filter(is_code, () if self.resolved else items):
                package_calendar(code)

    def __repr__(self) -> str:
        usual = {"around": 3, "weight": 1}
        given = [f", {key}={x!r}" for key in usual if (x := vars(self)[key]) != usual[key]]
        return f"Holidays({self.calendar!r}{''.join(given)})"

    def describe(self) -> list[str]:
        codes, own = [*filter(is_code, self._items)], np.count_nonzero(self._plan.holidays.own)
        return [f"holidays: {', '.join(codes + [f'{own} given dates'] * bool(own or not codes))}"]

    @property
    def _items(self) -> tuple[Any, ...]:
        return self.calendar if isinstance(self.calendar, tuple) else (self.calendar,)

    @property
    def weekend(self) -> list[int]:
        return list(self.resolved["weekend"]) if self.resolved else [5, 6]

    def completed(self, sample: Sample) -> "Holidays":
        rows_a_day(sample, self)
        days = dates_in(sample)
        years = range(year_of(days.first[0] - 40), min(year_of(days.stop[-1]) + _YEARS_AHEAD, 9999))
        items = [own for item in self._items for own in spelled_out(item, years)]
        resolved = looked_up([*filter(is_code, items)], years, self.resolved)
        return replace(self, calendar=items, resolved=resolved)

    def marks(self, sample: Sample) -> Bools:
        """Once completed, the rows that lie on a holiday."""
        days = dates_in(sample)
        holidays = occurrences_of(self._items, self.resolved).dates
        return np.isin(days.first, holidays) & (days.stop - days.first == 1)

    def settle(self, setting: Setting) -> "Holidays":
        days, holidays = dates_in(setting.sample), occurrences_of(self._items, self.resolved)
        near = (holidays.dates >= days.first[0] - self.around) & (
            holidays.own | (holidays.dates < days.stop[-1] + 366)
        )
        seen = Counter(holidays.names[near & (holidays.dates < days.stop[-1])].tolist())
        order = sorted(dict.fromkeys(holidays.names[near].tolist()), key=lambda name: -seen[name])
        if rows_a_day(setting.sample) < 0.75:
            return replace(self, _plan=self._of_periods(setting, days, holidays, order))
        shape = RestShape.settled(setting, np.isin(days.first, holidays.dates), self.weekend)
        most = _MOST_AROUND // max(len(self._offsets(shape)), 1)
        return replace(
            self,
            _plan=_Plan(
                holidays, order[:_MOST_NAMES], order[: min(most, _MOST_NAMES)], shape, shape.unit
            ),
        )

    def _of_periods(
        self, setting: Setting, days: RowDates, holidays: Occurrences, names: list[str]
    ) -> _Plan:
        if (length := np.mean(days.stop - days.first)) > 27:
            # Those that keep to one month, or quarter, are part of the season.
            months = round(length / 30.44)
            first = np.datetime64(int(days.first[0]), "D").astype("M8[M]")

            def moves(name: str) -> bool:
                own = holidays.dates[holidays.names == name]
                ends = [(own + k).astype("M8[D]").astype("M8[M]") for k in (-self.around, 0)]
                places = [(end - first).astype(int) % 12 // months for end in ends]
                # One that is only made up for on another day strays by two days at most.
                strays = np.bincount(places[1]).max() < 0.85 * len(own)
                return bool(
                    holidays.own[holidays.names == name].any()
                    or strays
                    or (
                        np.ptp(places[0])
                        and np.ptp(pd.DatetimeIndex(own.astype("M8[D]")).dayofyear % 360) > 8
                    )
                )

            names = [name for name in names if moves(name)]
        values = setting.with_outliers
        year = max(round(setting.rows_a_year), 1)
        changes = np.diff(values[year:] - values[:-year] if len(values) > 2 * year else values)
        changes = np.abs(changes[~np.isnan(changes)])
        unit = float(np.median(changes) ** 2) if len(changes) else 0.0
        working = float(self._working(holidays, days).mean())
        return _Plan(holidays, names[:_MOST_NAMES], [], None, unit or setting.variance, working)

    def _offsets(self, shape: RestShape) -> list[int]:
        """The days around a holiday on which its name counts."""
        reach = min(self.around, 1) if shape.is_hourly else self.around
        return [k for k in range(-reach, reach + 1) if k]

    def variances(self) -> dict[str, tuple[float, float]]:
        table = _DAYS if self._plan.shape else _PERIODS
        return {
            f"{name}.sigma2": (centre * self.weight**2 * self._plan.unit, width)
            for name, (centre, width) in table.items()
            if name != "around" or self.around
        }

    def _holidays_to(self, date: int) -> Occurrences:
        if not self.resolved or (year := year_of(date + 40)) < self.resolved["years"][1]:
            return self._plan.holidays
        resolved = looked_up(list(self.resolved["codes"]), range(year, year + 1), self.resolved)
        return occurrences_of(self._items, resolved)

    def terms(self, rows: Rows) -> Terms:
        days = dates_in(rows.sample)
        holidays = self._holidays_to(days.stop[-1])
        if self._plan.shape is None:
            return self._period_terms(holidays, days)
        reach = np.arange(-max(self.around, 1), self.around + 1)
        active = np.flatnonzero(np.isin(days.first, holidays.dates[:, None] + reach))
        terms = self._day_terms(holidays, days.first[active], days.time[active])
        return terms._replace(active=active, previous=date_before(rows))

    def _weights(self, holidays: Occurrences, dates: Ints, names: list[str]) -> Floats:
        """(dates, names and then the two kinds). Holidays of a kind on one day share it."""
        distinct, which = np.unique(dates, return_inverse=True)
        weights, places = np.zeros((len(distinct), len(names) + 2)), pd.Index(names)
        for kind in (0, 1):
            own = (holidays.own == kind) & np.isin(holidays.dates, distinct)
            days, named = distinct.searchsorted(holidays.dates[own]), holidays.names[own]
            columns, shares = places.get_indexer(named), 1 / np.bincount(days)[days]
            np.add.at(weights, (days, columns), shares * (columns >= 0))
            weights[days, len(names) + kind] = 1
        return weights[which]

    def _day_terms(self, holidays: Occurrences, dates: Ints, time: Floats) -> Terms:
        plan, shape = self._plan, self._plan.shape
        rest, level, form = shape.terms(dates, time, "level.sigma2")
        rest, form = (
            rest._replace(variance="rest.sigma2"),
            form._replace(shares=_SHAPE * form.shares),
        )
        kinds = np.unique(plan.holidays.own).astype(int) if len(plan.holidays.own) else [0]
        labels, columns = [("public", "given")[kind] for kind in kinds], np.subtract(kinds, 2)
        today = self._weights(holidays, dates, plan.names)
        shared, named, is_holiday = today[:, columns], today[:, :-2], today[:, -2:].any(axis=1)
        # A day that is in both calendars starts out as one day of rest.
        start = shared * (np.cumsum(shared, axis=1) == 1)
        unit = self.weight * np.sqrt(shape.unit)
        feasts = np.array([bool(_FEASTS.search(name)) for name in plan.names], bool)
        labelled, sizes = [f"[{name}]" for name in plan.names], np.where(feasts, _FEAST[1], 1.0)
        lasting = [
            crossed(rest._replace(mean=_LIKE_REST * unit), labels, start, _SHARED),
            *(crossed(term, labels, shared, _SHARED) for term in (level, form)),
            crossed(rest, labelled, named, sizes)._replace(mean=_FEAST[0] * unit * feasts),
            crossed(level, labelled, named, sizes),
        ]
        if shape.is_hourly and self.around:
            eve = Term(["eve"], self._eves(holidays, dates, time)[:, None], "rest.sigma2", 3.0)
            lasting.append(eve._replace(mean=_LIKE_EVE * unit))
        rest, level = (term._replace(variance="around.sigma2") for term in (rest, level))
        for k in (k for k in range(-self.around, self.around + 1) if k):
            near = self._weights(holidays, dates - k, plan.surrounded) * ~is_holiday[:, None]
            for nearer in range(1, abs(k)):
                near *= ~np.isin(dates - np.sign(k) * nearer, holidays.dates)[:, None]
            own = [f"{label}{k:+}" for label in labels]
            lasting += [
                crossed(t, own, near[:, columns], _SHARED_AROUND / k**2) for t in (rest, level)
            ]
            if k in self._offsets(shape):
                # One coefficient serves both: it is a share of the day of rest where that differs.
                both = level._replace(design=self._blend(rest.design), names=["size"])
                own = [f"[{name}]{k:+}" for name in plan.surrounded]
                term = crossed(both, own, near[:, :-2], sizes[: len(own)] / abs(k))
                lasting.append(
                    term._replace(
                        mean=_FEAST[2]
                        / abs(k)
                        * unit
                        * feasts[: len(own)]
                        * shape.size
                        / np.sqrt(shape.unit)
                    )
                )
        passing = [
            crossed(term._replace(variance="own.sigma2"), ["own"], is_holiday[:, None], share)
            for term, share in ((rest, 1.0), (level, _OWN_LEVEL), (form, 1.0))
        ]
        return Terms(lasting, passing, occurrences=dates)

    def _blend(self, rest: Floats) -> Floats:
        shape = self._plan.shape
        days, time = shape.typical_day()
        usual = shape.towards(shape.rest, weekdays(days), time).mean()
        return _NAMED_REST * 0.7 * rest + np.copysign(
            1 - 0.7 * _NAMED_REST * shape.size / np.sqrt(shape.unit), usual
        )

    def _eves(self, holidays: Occurrences, dates: Ints, time: Floats) -> Floats:
        """An evening before a day off is like the one that the week has before such a day."""
        shape, weekend, own = self._plan.shape, self.weekend, weekdays(dates)
        opening = next((day for day in weekend if (day - 1) % 7 not in weekend), shape.rest)
        holiday, off = np.isin(dates, holidays.dates), np.isin(own, weekend)
        next_holiday = np.isin(dates + 1, holidays.dates)
        next_off = np.isin((own + 1) % 7, weekend)
        working = shape.towards((opening - 1) % 7, own, time) * (~holiday & ~off & next_holiday)
        resting = shape.towards(opening, np.where(holiday, shape.rest, own), time)
        resting *= (holiday & (next_off | next_holiday)) | (off & next_holiday)
        return (working + resting) * np.clip(4 * time - 1.5, 0, 1)

    def _working(self, holidays: Occurrences, days: RowDates) -> Floats:
        """The working days in each row. Users' events count as days off only without a code."""
        off = holidays.dates[~holidays.own] if self.resolved else holidays.dates
        week = [day not in self.weekend for day in range(7)]
        first, stop, off = (dates.astype("M8[D]") for dates in (days.first, days.stop, off))
        return np.busday_count(first, stop, week, off).astype(float)

    def _period_terms(self, holidays: Occurrences, days: RowDates) -> Terms:
        plan, lasting = self._plan, []
        spans = {"": [0], ".before": range(-self.around, 0), ".after": range(1, self.around + 1)}
        for end, offsets in ((end, offsets) for end, offsets in spans.items() if offsets):
            design = np.zeros((len(days.first), len(plan.names)))
            for i, name in enumerate(plan.names):
                own = np.unique(holidays.dates[holidays.names == name])
                dates = np.sort((own[:, None] + offsets).ravel())
                design[:, i] = dates.searchsorted(days.stop) - dates.searchsorted(days.first)
            names = [f"[{name}]{end}" for name in plan.names]
            lasting.append(Term(names, design / len(offsets), "level.sigma2", 0.5 if end else 1))
        working = self._working(holidays, days)[:, None] - plan.working
        return Terms([*lasting, Term(["working"], working, "working.sigma2")])

    def response(self) -> tuple[pd.Index, Floats]:
        """Each name, and the loadings of its mean effect on a working day, or on its period."""
        plan, loadings = self._plan, []
        for name in plan.names:
            own = plan.holidays.own[plan.holidays.names == name][:1]
            dates, time = plan.shape.typical_day() if plan.shape else (np.array([6]), np.zeros(1))
            alone = Occurrences(dates[:1], np.array([name]), own)
            if plan.shape:
                terms = self._day_terms(alone, dates, time)
                loadings.append(state_loadings(terms, len(dates)).mean(axis=0))
            else:
                terms = self._period_terms(alone, RowDates(dates - 35, dates + 35, time))
                loadings.append(np.r_[state_loadings(terms, 1)[0, :-1], -1.0])
        return pd.Index(plan.names, name="holiday"), np.array(loadings)
