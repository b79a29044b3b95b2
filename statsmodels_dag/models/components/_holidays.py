"""The effects of holidays and of the days around them."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, warn
from ..._pickling import by_document
from ..._typing import Bools, Floats
from ...intervals import dates_of_rows
from ..base import Sample
from ._calendar import (
    AROUND,
    is_code,
    items_of,
    looked_up,
    occurrences_of,
    package_calendar,
    spelled_out,
    year_of,
)
from ._component import Priors, Rows, Setting
from ._days import RestShape, date_before, dates_in, rows_a_day
from ._holiday_terms import DayTerms, PeriodTerms, names_in
from ._terms import RandomEffects, Terms

_YEARS_AHEAD = 30  # whose dates are kept with a model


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
    around: int = AROUND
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
        usual = {"around": AROUND, "weight": 1}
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
        if resolved and not self.resolved:
            known = {int(day[:4]) for day in resolved["dates"]}
            spanned = range(year_of(days.first[0]), year_of(days.stop[-1] - 1) + 1)
            if lacking := [year for year in spanned if year not in known]:
                warn(
                    f"The holidays package has no dates for {', '.join(resolved['codes'])} in "
                    f"{len(lacking)} of the data's years, from {lacking[0]} on, so their holidays "
                    "count as ordinary days. Add those dates to the calendar, or drop the years.",
                    DataWarning,
                )
        return replace(self, calendar=items, resolved=resolved)

    def marks(self, sample: Sample) -> Bools:
        """Once completed, the rows that lie on a holiday, or hold one."""
        days = dates_in(sample)
        holidays = occurrences_of(self._items, self.resolved).dates
        return holidays.searchsorted(days.stop) > holidays.searchsorted(days.first)

    def to_come(self, sample: Sample) -> set[str]:
        """Once settled, the names that have not occurred from the first observation to the last."""
        days = dates_of_rows(sample.grid, np.array([0, sample.stop_row - 1]))
        dates, names, _ = self._plan.holidays
        return {*self._plan.names} - {*names[(dates >= days.first[0]) & (dates < days.stop[-1])]}

    def settle(self, setting: Setting) -> "Holidays":
        days, holidays = dates_in(setting.sample), occurrences_of(self._items, self.resolved)
        given = holidays, names_in(holidays, days), self.weekend, self.around, self.weight
        if rows_a_day(setting.sample) < 0.75:
            return replace(self, _plan=PeriodTerms(*given).on(setting, days))
        shape = RestShape.settled(setting, np.isin(days.first, holidays.dates), self.weekend)
        return replace(self, _plan=DayTerms(*given, shape))

    def variance_priors(self) -> Priors:
        return self._plan.variance_priors()

    def terms(self, rows: Rows) -> Terms:
        days, holidays, known = dates_in(rows.sample), self._plan.holidays, self.resolved
        if known and (year := year_of(days.stop[-1] + 40)) >= known["years"][1]:
            known = looked_up(list(known["codes"]), range(year, year + 1), known)
            holidays = occurrences_of(self._items, known)
        return self._plan.terms(holidays, days)._replace(previous=date_before(rows))

    def response(self) -> tuple[pd.Index, Floats]:
        """Each name, and the loadings of its mean effect on a working day, or on its period."""
        names = self._plan.names
        loadings = [self._plan.loadings(name) for name in names or [""]]
        return pd.Index(names, name="holiday"), np.array(loadings)[: len(names)]
