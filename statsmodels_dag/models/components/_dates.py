"""Effects of a day of the month and of a day in the year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from dateutil.easter import easter

from ..._pickling import by_document
from ..._typing import Floats, Ints
from ._component import Rows, Setting
from ._days import RestShape, date_before, dates_in, fourier_terms, rows_a_day
from ._terms import RandomEffects, Term, Terms, crossed, state_loadings

_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_COUNTS = ["1st", "2nd", "3rd", "4th", "5th"]
_DATES = [f"{_MONTHS[day.month - 1]} {day.day}" for day in pd.date_range("2000", "2000-12-31")]
_MONTH_DAYS = [*(f"day {day}" for day in range(1, 32)), "last day"]
_MOVING = re.compile(
    rf"Easter([+-][1-9]\d?)?|({'|'.join(_COUNTS)}|last) ({'|'.join(_WEEKDAYS)}) of "
    rf"({'|'.join(_MONTHS)})"
)
# The priors' centres as shares of the variance of the noise, and their widths.
_PRIORS = {
    "month": (0.02, 2.5),
    "month.smooth": (0.03, 2.5),
    "year": (0.1, 2.5),
    "days": (0.5, 2.0),
    "own": (0.03, 1.5),
}


def rules_at(dates: Ints) -> list[Any]:
    """For each kind of rule, the one that names each date, as `Dates` takes them."""
    days = pd.DatetimeIndex(dates.astype("M8[D]"))
    years, which = np.unique(days.year, return_inverse=True)
    easters = np.array([easter(int(year)) for year in years], "M8[D]").astype(np.int64)[which]
    months, numbers = np.array(_MONTHS, object)[days.month - 1], days.day.to_numpy()
    weekday = " " + np.array(_WEEKDAYS, object)[days.day_of_week] + " of " + months
    return [
        months + " " + numbers.astype(str).astype(object),
        np.array(_COUNTS, object)[(numbers - 1) // 7] + weekday,
        np.where(days.days_in_month - numbers < 7, "last" + weekday, ""),
        np.array([f"Easter{k:+}" if k else "Easter" for k in (dates - easters).tolist()], object),
    ]


@by_document
@dataclass(frozen=True, repr=False)
class Dates(RandomEffects):
    """Effects of a day of the month and of a date in the year, for `DAGModel(components=)`.

    Each is a normal state, so that it is shrunk towards zero where the data say little.

    Parameters
    ----------
    month : bool
        Whether each day of the month has an effect, and so has its last day.
    year : bool or sequence of str
        True gives each of the 366 dates an effect. Or name the days that have one, in the forms
        "Dec 24", "4th Thu of Nov", "last Mon of May" and "Easter-2". Those may also resemble the
        week's day of rest, and vary from year to year.

    See Also
    --------
    auto, Holidays

    Examples
    --------
    >>> days = pd.date_range("2023-01-01", "2024-01-30")
    >>> noise = np.random.default_rng(0).normal(size=len(days))
    >>> y = pd.Series(100 + 50 * (days.day == 1) + noise, days)
    >>> model = dag.DAGModel(y, [dag.Scale("day")], components=[dag.Dates(year=False)])
    >>> model.fit().forecast(3).round(-1).tolist()
    [100.0, 150.0, 100.0]
    """

    month: bool = True
    year: bool | Sequence[str] = True
    _shape: Any = field(default=None, compare=False, kw_only=True)
    name = "dates"

    def __post_init__(self) -> None:
        if not isinstance(self.month, bool | np.bool_):
            raise ValueError(f"month is {self.month!r}. Give True or False.")
        if not isinstance(self.year, bool | np.bool_):
            one = isinstance(self.year, str) or not np.iterable(self.year)
            days: Any = [self.year] if one else self.year
            for day in days:
                if not (isinstance(day, str) and (day in _DATES or _MOVING.fullmatch(day))):
                    raise ValueError(
                        f"year names {day!r}. Give True, False, or days such as 'Dec 24', "
                        "'4th Thu of Nov', 'last Mon of May' and 'Easter-2'."
                    )
            vars(self).update(year=tuple(dict.fromkeys(days)) or False)
        if not (self.month or self.year):
            raise ValueError("Dates has neither month nor year. Give it one, or leave it out.")

    def __repr__(self) -> str:
        given = [f"{key}={x!r}" for key in ("month", "year") if (x := vars(self)[key]) is not True]
        return f"Dates({', '.join(given)})"

    def describe(self) -> list[str]:
        year = f"{len(self._days)} days of the year" if self._days else "dates of the year"
        parts = ["days of the month"] * bool(self.month) + [year] * bool(self.year)
        return [f"dates: {', '.join(parts)}"]

    @property
    def _days(self) -> tuple[str, ...]:
        return self.year if isinstance(self.year, tuple) else ()

    def _weights(self, dates: Ints) -> Floats:
        """(dates, the days of the year that have an effect)."""
        days = pd.Index(self._days or _DATES)
        weights = np.zeros((len(dates), len(days) + 1))
        for rules in rules_at(dates):
            weights[np.arange(len(dates)), days.get_indexer(rules)] = 1
        return weights[:, :-1]

    def settle(self, setting: Setting) -> "Dates":
        if rows_a_day(setting.sample, self) < 0.75:
            raise ValueError(
                "Dates needs daily or finer data, and these observations are further apart. Give "
                "the year a profile, or use Holidays."
            )
        dates, which = np.unique(dates_in(setting.sample).first, return_inverse=True)
        named = bool(self._days) and self._weights(dates).sum(axis=1)[which] > 0
        return replace(self, _shape=RestShape.settled(setting, named))

    def variance_priors(self) -> dict[str, tuple[float, float]]:
        names = ["month", "month.smooth"] * bool(self.month)
        names += ["days", "own"] if self._days else ["year"] * bool(self.year)
        shape = self._shape
        units = {"days": shape.unit, "own": shape.unit}
        return {
            f"{name}.sigma2": (_PRIORS[name][0] * units.get(name, shape.noise), _PRIORS[name][1])
            for name in names
        }

    def terms(self, rows: Rows) -> Terms:
        days = dates_in(rows.sample)
        dates, which = np.unique(days.first, return_inverse=True)
        weights = self._weights(dates)[which] if self.year else None
        terms = self._terms(days.first, days.time, self.month, weights)
        return terms._replace(previous=date_before(rows))

    def _terms(self, dates: Ints, time: Floats, month: Any, weights: Any) -> Terms:
        """`month` is 0 for rows that are to have no effect of the day of the month."""
        lasting, passing = [], []
        if self.month:
            days = pd.DatetimeIndex(dates.astype("M8[D]"))
            number, length = days.day.to_numpy(), days.days_in_month.to_numpy()
            design = np.c_[number[:, None] == np.arange(1, 32), number == length] * 1.0
            smooth = fourier_terms((number - 0.5) / length, 4)
            lasting += [
                Term(_MONTH_DAYS, month * design, "month.sigma2"),
                smooth._replace(design=month * smooth.design, variance="month.smooth.sigma2"),
            ]
        if self._days:
            for term, share in zip(self._shape.terms(dates, time), (1.0, 0.5), strict=False):
                named, own = (term._replace(variance=f"{name}.sigma2") for name in ("days", "own"))
                lasting.append(crossed(named, self._days, weights, share))
                passing.append(crossed(own, ["own"], weights.any(axis=1)[:, None], share))
        elif self.year:
            lasting.append(Term(_DATES, weights, "year.sigma2"))
        return Terms(lasting, passing, occurrences=dates)

    def response(self) -> tuple[pd.Index, Floats]:
        """Each day, and the loadings of its mean effect on a working day."""
        year = list(self._days or _DATES) * bool(self.year)
        dates, time = self._shape.typical_day()
        loadings = []
        if self.month:
            terms = self._terms(np.r_[:31, 30], np.zeros(32), 1, np.zeros((32, len(year))))
            loadings += [*state_loadings(terms, 32)]
            # The 31st is always the last day, but the last day is not always the 31st.
            loadings[-1][30] = 0
        for weights in np.eye(len(year)):
            terms = self._terms(dates, time, 0, np.tile(weights, (len(dates), 1)))
            loadings.append(state_loadings(terms, len(dates)).mean(axis=0))
        return pd.Index(_MONTH_DAYS * bool(self.month) + year, name="date"), np.array(loadings)
