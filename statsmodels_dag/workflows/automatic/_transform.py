"""The choice among the square root, the logarithm and no transform."""

from typing import Any

import numpy as np

from ..._typing import Floats
from ...models.components import Trend
from ...models.dag import DAGModel

_POWERS = [0.5, 0.0, None]
# The square root steadies the variance of counts and of most demand. Another transform has to gain
# this much log-likelihood for each observation.
_AN_OBSERVATION = 0.005
# Where the largest value is below this many times the least, a transform has to gain this much.
_NARROW, _NEEDLESS = 1.3, 3.0
_WORTH_A_FIT = 1.0  # the gain for which the first guess is given up
# The logarithm is refused if its trend may move by this much within the usual horizon.
_EXPLOSIVE = 1.8


def _transforms(logs: Floats) -> Floats:
    """Of values with these logarithms. If those have a mean of zero, the Jacobians are one."""
    return np.array([2 * np.expm1(logs / 2), logs, np.expm1(logs)])


def _margins(values: Floats, count: int) -> Floats:
    margins = -_AN_OBSERVATION * count * np.array([0.0, 1, 1])
    if np.nanmax(values) < _NARROW * np.nanmin(values):
        margins[2] = _NEEDLESS
    return margins


def first_power(values: Floats, turn: int) -> float | None:
    """A guess: the one with the least changes, or changes of those from a turn before."""
    if (lowest := np.nanmin(values)) <= 0:
        return None if lowest < 0 else 0.5
    logs = np.log(values := values[-4096:])
    changes = (
        np.diff(_transforms(logs - np.nanmean(logs))) if np.isfinite(logs).any() else logs[None]
    )
    both = [changes, changes[:, turn:] - changes[:, :-turn]]
    both = [own[:, ~np.isnan(own[0])] for own in both]
    sizes = [np.abs(own - own.mean(1, keepdims=True)).mean(1) for own in both if own.shape[1] > 5]
    if not sizes or not np.min(sizes) > 0:
        return 0.5
    count = both[0].shape[1]
    return _POWERS[np.argmax(_margins(values, count) - count * np.log(np.min(sizes, axis=0)))]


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
    gains = solver.profiled(theta[None], unit * _transforms(np.log(values) - middle))[0][0]
    gains += _margins(values, solver.freedom)
    gains[_POWERS.index(model.boxcox)] += _WORTH_A_FIT
    if _trend_error(model, theta) > _EXPLOSIVE * unit:
        gains[1] = -np.inf
    return _POWERS[np.argmax(gains)]


def _trend_error(model: DAGModel, theta: Floats) -> float:
    """How far the trend may move in a quarter of the sample's length, or in two years."""
    ((trend, at),) = model.state_space.recipe.of_kind(Trend)
    steps = max(min(model.nobs / 4, 2 * model.rows_a_year), 6)
    now, later = trend.autocovariance(theta[None, at], np.array([0, steps]))[0]
    return float(np.sqrt(2 * (now - later) + theta[at][-1] * steps**2))
