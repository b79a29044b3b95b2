"""How the variance of the noise differs by time of day."""

import numpy as np

from ..._typing import Floats, Ints
from ...intervals import dates_of_rows
from ...models.components import rows_a_day
from ...models.dag import DAGModel

_TIMES, _FEWEST_TIMES, _FEWEST_DAYS = 12, 3, 6
_CAP = 9.0  # of a square, over the usual one at its time of day
# The logarithms must vary this many times as much as chance would have it, and by so much.
_SUPPORTED, _MATERIAL = 3.5, 0.4
_LEAST = 0.03


def daily_variance(model: DAGModel, rows: Ints, errors: Floats) -> tuple[float, ...] | None:
    """The model's argument of this name, or None unless the data support one.

    `errors` are those by which all other observations miss the `rows`, or a multiple of them.
    """
    if (count := min(round(rows_a_day(model.sample)), _TIMES)) < _FEWEST_TIMES:
        return None
    dates, _, time = dates_of_rows(model.sample.grid, rows)
    times, days, squares = (time * count).astype(int), dates - dates[0], errors**2
    sizes = np.bincount(times, minlength=count)
    if (used := sizes >= _FEWEST_DAYS).sum() < _FEWEST_TIMES or days[-1] < _FEWEST_DAYS:
        return None
    means = np.full(count, np.quantile(squares, 0.75))
    for _ in range(4):
        capped = np.minimum(squares, _CAP * means[times])
        means = np.bincount(times, capped, count) / np.maximum(sizes, 1)
    if not means[used].min() > 0:
        return None
    # Errors of one day go together, so it is days that count as independent.
    away = capped / np.where(used, means, np.inf)[times] - used[times]
    by_day = np.bincount(days * count + times, away, (days[-1] + 1) * count).reshape(-1, count)
    chance = np.mean((by_day**2).sum(axis=0)[used] / sizes[used] ** 2)
    logs = np.log(means[used])
    if (spread := logs.var(ddof=1)) < max(_SUPPORTED * chance, _MATERIAL):
        return None
    shrunk = np.exp((logs - logs.mean()) * (1 - chance / spread))
    shape = np.ones(count)
    shape[used] = np.maximum(shrunk / np.average(shrunk, weights=sizes[used]), _LEAST)
    return tuple(float(f"{value:.2g}") for value in shape)
