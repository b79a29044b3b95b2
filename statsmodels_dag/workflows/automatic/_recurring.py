"""The days of the year on which a daily series is unusual year after year."""

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...intervals import weekday
from ...models.base import Sample
from ...models.components import RestShape, dates_in, rules_at, running_median

_REACH = 14  # days on either side, whose median is the level
_FREEDOM = 4.0  # of the t distribution of usual days
_VARYING = 0.25  # the standard deviation of an effect from year to year, over its size
_NEEDED = 5.0  # the log odds from which a day is kept
_MOST = 24
_EASTER = {
    f"Easter{k:+}" if k else "Easter" for k in (-48, -47, -46, *range(-4, 3), 39, 49, 50, 60)
}


def _log_density(errors: Floats, variance: Floats | float) -> Floats:
    return -(np.log(variance) + (_FREEDOM + 1) * np.log1p(errors**2 / variance / _FREEDOM)) / 2


def _errors(values: Floats, own: Ints) -> Floats:
    """What is left after the weekday and the level, in robust standard deviations."""
    errors = values - running_median(values, 3)
    for _ in range(2):
        usual = pd.Series(errors).groupby(own).transform("median").to_numpy()
        errors = values - running_median(values - usual, _REACH)
    errors -= usual
    # Some weekdays are far more regular than others.
    squares = pd.Series(np.abs(errors)).groupby(own).transform("quantile", 0.68).to_numpy() ** 2
    spread = np.sqrt((squares + np.nanmean(squares)) / 2)
    return errors / spread if np.nanmin(spread) > 0 else 0 * errors


def recurring_days(values: Floats, sample: Sample) -> tuple[str, ...]:
    """As `Dates` names them. They are taken one by one, each time the best supported."""
    days = dates_in(sample)
    if days.first[-1] - days.first[0] < 400 or np.count_nonzero(~np.isnan(values)) < 200:
        return ()
    own = weekday(days.first)
    errors, shape = _errors(values, own), RestShape.of(values, days, 1.0)
    kinds = rules_at(days.first)
    kinds[-1] = np.where(pd.Index(kinds[-1]).isin(_EASTER), kinds[-1], "")
    # Days of the month compete too, but they are left to `Dates(month=True)`.
    labels = pd.DatetimeIndex(days.first.astype("M8[D]"))
    kinds += [np.array(labels.day.astype(str)), np.where(labels.is_month_end, "0", "")]
    rules, names = pd.factorize(np.concatenate(kinds), sort=True)
    rows = np.tile(np.arange(len(values)), len(kinds))
    used = (names[rules] != "") & ~np.isnan(errors[rows])
    rules, rows, found = rules[used], rows[used], list[str]()
    # An effect is of one size on all weekdays, or else a share of the way to the day of rest.
    designs = [np.ones(len(rows)), shape.towards(shape.rest, own, days.time)[rows]]
    while len(found) < _MOST:
        odds = np.max([_log_odds(errors[rows], x, rules, len(names)) for x in designs], axis=0)
        if odds[best := int(odds.argmax())] < _NEEDED:
            break
        found.append(str(names[best]))
        used = ~np.isin(rows, rows[rules == best])
        rules, rows, designs = rules[used], rows[used], [x[used] for x in designs]
    return tuple(name for name in found if not name.isdigit())


def _log_odds(errors: Floats, design: Floats, rules: Ints, count: int) -> Floats:
    """For each rule, that its days have an effect. No day counts for more than all the others."""
    sizes = np.bincount(rules, design * errors, count) / (
        np.bincount(rules, design**2, count) + 1e-9
    )
    effects = sizes[rules] * design
    gains = _log_density(errors - effects, 1 + (_VARYING * effects) ** 2) - _log_density(
        errors, 1.0
    )
    largest = np.zeros(count)
    np.maximum.at(largest, rules, gains)
    total = np.bincount(rules, gains, count)
    return np.minimum(total, 2 * (total - largest))
