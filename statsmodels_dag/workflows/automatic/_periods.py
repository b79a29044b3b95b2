"""Periods that no calendar gives: what still repeats in the errors of a fit.

The errors of a sound model have the same variance at all frequencies. A season that it lacks adds
to those of the harmonics, and a cycle to those in one band.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ..._typing import Floats
from ...intervals import Scale
from ...models.components import Cycle
from ...models.dag import WINDOW, DAGResults
from ._reading import scale_of

_LARGEST = 4.0  # the standardised error that any larger one counts as
_SEASON_TURNS, _CYCLE_TURNS = 3, 5
_LONGEST = 400  # observations in a season
_MOST_SEASONS = 2
# What a period has to add to the log-likelihood in all, and for each observation. Dates make any
# season but theirs unlikely, so there the margin is the second.
_MARGINS, _AN_OBSERVATION = (3.5, 10.0), 0.01
_ALIKE = 0.03  # the relative difference within which a season is one that the model has
_SWING = 0.35  # the share of a swing that a cycle keeps over half a turn, at least


class Fit(NamedTuple):
    """`absurd` is as in `Reading`."""

    results: DAGResults
    absurd: str


class Period(NamedTuple):
    """What it adds to the log-likelihood less a price for the search, and its observations."""

    gain: float = 0.0
    length: float = 0.0


def with_periods(first: Fit, fit: Callable[[tuple[Scale, ...], tuple[Cycle, ...]], Fit]) -> Fit:
    """The fit with the seasons that its errors show, or if it has none, with a cycle."""
    best = first
    for _ in range(_MOST_SEASONS):
        model, errors = best.results.model, _errors(best.results)
        count = np.count_nonzero(~np.isnan(errors[0]))
        if count < 3 * _SEASON_TURNS:
            break
        least, season = _AN_OBSERVATION * count, _likeliest_season(errors)
        cycle = Period() if model.cycles else _likeliest_cycle(errors)
        if cycle.gain > max(season.gain, least + _MARGINS[0]):
            bounds = round(cycle.length / 2), round(2 * cycle.length)
            other = fit((), (Cycle(bounds),))
            if _swings(other.results) and other.results.llf > best.results.llf + _MARGINS[0]:
                return other
        lengths = dict(zip(model.scales[-2::-1], (own.rows for own in model.cycles), strict=True))
        if season.gain < least + _MARGINS[model.sample.grid.dated] or any(
            abs(season.length - length) < _ALIKE * length for length in lengths.values()
        ):
            break
        lengths[new := scale_of(season.length)] = season.length
        other = fit(tuple(sorted(lengths, key=lambda scale: -lengths[scale])), ())
        if new.name not in (scale.name for scale in other.results.model.scales):
            break
        best = other
    return best


def _swings(results: DAGResults) -> bool:
    """A cycle that fades at once is only noise with a short memory."""
    values = dict(zip(results.model.param_names, results.param_values, strict=True))
    return bool(values["cycle.damping"] ** (np.pi / values["cycle.frequency"]) > _SWING)


def _errors(results: DAGResults) -> Floats:
    """The latest standardised ones and the normal scores of their ranks (2, n), NaN where none.

    A few large errors can feign a period in the first, and long quiet spells in the second.
    """
    model, errors = results.model, results.standardized_forecasts_error[0]
    errors = model.state_space.recipe.outliers.left_out(errors, model.sample)[-WINDOW:]
    both, seen = np.array([errors.clip(-_LARGEST, _LARGEST), errors]), ~np.isnan(errors)
    both[1, seen] = ndtri((errors[seen].argsort().argsort() + 0.5) / np.count_nonzero(seen))
    return both


def _gains(shares: Floats, counts: Floats | float, total: int) -> Floats:
    """If so many of `total` squares, which hold these shares of the sum, get their own variance."""
    usual = counts / total
    shares = np.clip(shares, usual, 1 - 1e-9)
    rest = (total - counts) * np.log((1 - usual) / (1 - shares))
    return (counts * np.log(usual / shares) + rest) / 2


def _likeliest_season(errors: Floats) -> Period:
    """The whole number of observations whose places differ most in their mean errors."""
    rows = np.flatnonzero(~np.isnan(errors[0]))
    values = errors[:, rows] - errors[:, rows].mean(axis=1, keepdims=True)
    lengths = np.arange(2, min(len(rows) // _SEASON_TURNS, _LONGEST) + 1)
    explained, counts = np.empty((2, len(lengths))), np.empty(len(lengths))
    for i, length in enumerate(lengths):
        sizes = np.bincount(places := rows % length)
        sums = np.array([np.bincount(places, own) for own in values])
        explained[:, i], counts[i] = sums**2 @ (1 / sizes.clip(1)), np.count_nonzero(sizes) - 1
    shares = explained / ((values**2).sum(axis=1, keepdims=True) + 1e-300)
    gains = _gains(shares, counts.clip(1), len(rows) - 1).mean(axis=0) - 2 * np.log(lengths)
    return Period(float(gains.max()), int(lengths[gains.argmax()]))


def _likeliest_cycle(errors: Floats) -> Period:
    """The period in the middle of the band of frequencies that stands out most."""
    count, n = int(np.count_nonzero(~np.isnan(errors[0]))), errors.shape[1]
    power = np.abs(np.fft.rfft(np.nan_to_num(errors))) ** 2
    sums, bins = power.cumsum(axis=1) - power[:, :1], n // 2
    sums, best, width = sums / (sums[:, -1:] + 1e-300), Period(), 2
    while width <= bins / 3:
        turns = np.arange(bins + 1 - width) + (width + 1) / 2
        gains = _gains(sums[:, width:] - sums[:, :-width], count * width / bins, count).min(axis=0)
        gains *= (turns >= _CYCLE_TURNS) & (turns >= width) & (turns < n / 3)
        best = max(best, Period(gains.max() - np.log(count), n / turns[gains.argmax()]))
        width *= 2
    return best
