"""The choice among the square root, the logarithm and no transform.

The mean of a lognormal forecast explodes as its variance grows. Where that threatens, the fourth
root stands in for the logarithm.
"""

from typing import Any

import numpy as np

from ..._typing import Floats
from ...models.components import Trend
from ...models.dag import DAGModel

# The square root steadies the variance of counts and of most demand. Another transform has to gain
# this much log-likelihood for each observation.
_AN_OBSERVATION = 0.005
# Where the largest value is below this many times the least, a transform has to gain this much.
_NARROW, _NEEDLESS = 1.3, 3.0
_WORTH_A_FIT = 1.0  # the least gain for which the first guess is given up
# The logarithm needs a trend that moves by less than this within the usual horizon, and changes
# whose variance is below the second number, if there are many more observations than the third.
_TREND, _CHANGES, _FEW = 1.2, 3.0, 300


def _transforms(logs: Floats, powers: list[float | None]) -> Floats:
    """Of values with these logarithms. If those have a mean of zero, the Jacobians are one."""
    return np.array([np.expm1(p * logs) / p if p else logs for p in (*powers[:2], 1)])


def _margins(values: Floats, count: int) -> Floats:
    margins = -_AN_OBSERVATION * count * np.array([0.0, 1, 1])
    if np.nanmax(values) < _NARROW * np.nanmin(values):
        margins[2] = _NEEDLESS
    return margins


def _changes(series: Floats, turn: int) -> Floats:
    """The mean size of each one's changes, or if less, of their changes from a turn ago."""
    changes = np.diff(series)
    both = [own[:, ~np.isnan(own[0])] for own in (changes, changes[:, turn:] - changes[:, :-turn])]
    sizes = [np.abs(own - own.mean(1, keepdims=True)).mean(1) for own in both if own.shape[1] > 2]
    return np.min(sizes, axis=0) if sizes else np.ones(len(series))


def _powers(values: Floats, turn: int) -> list[float | None]:
    variance = np.pi / 2 * _changes(np.log(values)[None], turn)[0] ** 2
    noisy = variance * (1 + _FEW / np.count_nonzero(~np.isnan(values))) > _CHANGES
    return [0.5, 0.25 if noisy else 0.0, None]


def first_power(values: Floats, turn: int) -> float | None:
    """A guess without a model: the transform under which the changes are least."""
    if (lowest := np.nanmin(values)) <= 0:
        return None if lowest < 0 else 0.5
    logs, powers, count = np.log(values), _powers(values, turn), int((values > 0).sum())
    sizes = _changes(_transforms(logs - np.nanmean(logs), powers), turn) + 1e-12
    return powers[np.argmax(_margins(values, count) - count * np.log(sizes))]


def best_power(
    model: DAGModel, solver: Any, theta: Floats, values: Floats, lowest: float
) -> float | None:
    """The transform under which the fitted correlations leave the smallest errors."""
    if lowest <= 0:
        return None if lowest < 0 else 0.5
    used = np.concatenate([own.window.rows for own in solver.regressions])
    middle = np.nanmean(np.log(values[used[used >= 0]]))
    # Each in the unit of the present one, to which the means of coefficients belong.
    unit = np.exp(middle * (1 if model.boxcox is None else model.boxcox))
    turn = round(model.cycles[0].rows) if model.cycles else 1
    powers, guess = _powers(values, turn), first_power(values, turn)
    if _trend_error(model, theta) > _TREND * unit:
        powers[1] = 0.25
    worth = max(_WORTH_A_FIT, _AN_OBSERVATION / 2 * solver.freedom)
    series = unit * _transforms(np.log(values) - middle, powers)
    gains = solver.profiled(theta[None], series)[0][0] + _margins(values, solver.freedom)
    return powers[np.argmax(gains + [worth * (p == guess) for p in powers])]


def _trend_error(model: DAGModel, theta: Floats) -> float:
    """How far the trend may stray from its drift in a quarter of the sample, or in two years.

    In a short sample, forecasts also reckon with variances far above the estimates.
    """
    ((trend, at),) = model.state_space.recipe.of_kind(Trend)
    steps = max(min(model.nobs / 4, max(2 * model.rows_a_year, 32)), 6)
    now, later = trend.autocovariance(theta[None, at], np.array([0, steps]))[0]
    return float(np.sqrt(2 * (now - later) * (1 + _FEW / 2 / model.nobs)))
