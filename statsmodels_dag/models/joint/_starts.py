"""First guesses at the parameters, from principal components."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ._conversions import period_weights, rows_a_period
from ._options import Options
from ._reading import Frequencies

# Stands in for a unit root.
_WALK = 1 - 1e-6


class Dynamic(NamedTuple):
    """A guess at a noise: its first AR coefficient, and the variance of its shocks."""

    ar: float
    variance: float


class Guess(NamedTuple):
    """Arrays have an entry for each series.

    Attributes
    ----------
    values : (rows, series)
        The data.
    weights
        Of the rows in a usual period, the latest first.
    counts
        Of its observations.
    levels, spreads
        Its constant, and its standard deviation in the same unit.
    whole
        The noise that would account for all of it.
    own, obs
        The noise and the variance of observation noise that account for what the factors leave.
    loadings : (series, factors)
    factors
    """

    values: Floats
    weights: list[Floats]
    counts: Ints
    levels: Floats
    spreads: Floats
    whole: list[Dynamic]
    own: list[Dynamic]
    obs: Floats
    loadings: Floats
    factors: list[Dynamic]


def _mean_square(values: Floats) -> float:
    return float(values @ values) / len(values) if values.any() else 1.0


def _dynamic(values: Floats, weights: Floats, gap: int, noise: Any) -> Dynamic:
    """The AR(1) of the rows that suits centred values, which are `gap` rows apart."""
    change, ar = _mean_square(np.diff(values)), 0.0
    if getattr(noise, "k_roots", 0):
        ar = _WALK
    elif any(p.name == "ar.L1" for p in (noise.parameters(1.0) if noise else [])):
        # Overlapping weights correlate the values by themselves.
        ar = 1 - change / (2 * _mean_square(values)) - 0.2 * (len(weights) > gap + 1)
        ar = float(np.clip(ar, -0.7 if gap == 1 else 0.05, 0.97) ** (1 / gap))
    step = np.pad(weights, (0, gap)) - np.pad(weights, (gap, 0))
    lags = np.abs(np.arange(1 - len(step), len(step)))
    unit = np.convolve(step, step[::-1]) @ (ar**lags - 1) / (1 - ar**2)
    return Dynamic(ar, change / float(unit))


def _principal_components(table: Floats, loads: Any) -> Floats:
    """For each factor in turn, the first one of what the earlier factors leave of its series."""
    table, components = table.copy(), np.zeros((len(table), loads.shape[1]))
    for f in np.argsort(-loads.sum(axis=0), kind="stable"):
        own = table[:, loads[:, f]]
        direction = np.linalg.eigh(own.T @ own)[1][:, -1]
        components[:, f] = own @ direction
        table[:, loads[:, f]] -= np.outer(components[:, f], direction)
    return components


def guess(options: Options, frequencies: Frequencies, values: Floats, weight: Floats) -> Guess:
    """`weight` (rows, series) is the weight of a series' constant in each of its `values`."""
    (n, k), seen = values.shape, ~np.isnan(values)
    levels = np.nansum(values, axis=0) / np.maximum((weight * seen).sum(axis=0), 1)
    rows = [np.flatnonzero(column) for column in seen.T]
    centred = [values[at, i] - levels[i] * weight[at, i] for i, at in enumerate(rows)]
    sizes: Any = np.sqrt([_mean_square(own) for own in centred])
    gaps = [int(np.median(np.diff(at))) if len(at) > 1 else 1 for at in rows]
    kinds = [
        (conversion, round(rows_a_period(frequency, frequencies.finest)))
        for conversion, frequency in zip(options.conversions, frequencies.series, strict=True)
    ]
    by_lag = {
        (conversion, m): period_weights(conversion, m * np.arange(3), m).toarray()[1, ::-1]
        for conversion, m in set(kinds)
    }
    weights = [np.trim_zeros(by_lag[kind], "b") for kind in kinds]
    finest = list(options.noises.values())[-1]
    whole = [_dynamic(*own, options.noise) for own in zip(centred, weights, gaps, strict=True)]

    if options.estimates_loadings:
        table = np.full((n, k), np.nan)
        for i, at in enumerate(rows):
            table[at, i] = centred[i] / sizes[i]
            if gaps[i] > 1:
                table[:, i] = pd.Series(table[:, i]).bfill(limit=gaps[i] - 1)
        components = _principal_components(np.nan_to_num(table), options.loads)
        factors = [_dynamic(own, np.ones(1), 1, finest) for own in components.T]
        components /= np.sqrt([factor.variance for factor in factors])
        factors = [Dynamic(factor.ar, 1.0) for factor in factors]
        loadings: Floats = np.zeros(options.loads.shape)
        left = []
        for i, at in enumerate(rows):
            own = np.array([np.convolve(f, weights[i])[at] for f in components.T]).T
            own = own[:, options.loads[i]]
            loadings[i, options.loads[i]] = found = np.linalg.lstsq(own, centred[i], 1e-6)[0]
            left.append(centred[i] - own @ found)
    else:
        loadings = 1.0 * options.loads if options.loadings is None else options.loadings
        left, factors = [own / 2 for own in centred], []
        for column in loadings.T:
            # The series with the most observations speaks for the factor.
            i = int(np.argmax((column != 0) * (1 + seen.sum(axis=0))))
            ar, variance = _dynamic(centred[i], weights[i], gaps[i], finest)
            factors.append(Dynamic(ar, variance / column[i] ** 2 / 2))

    noises, obs = [], np.empty(k)
    for i in range(k):
        ar, variance = _dynamic(left[i], weights[i], gaps[i], options.noise)
        parts = 1 + bool(options.errs[i] and options.noise)
        noises.append(Dynamic(ar, max(variance, whole[i].variance / 10) / parts))
        changes = [_mean_square(np.diff(own)) for own in (left[i], centred[i] / 3)]
        obs[i] = max(changes) / 2 / parts
    spreads = sizes / [own.sum() for own in weights]
    return Guess(
        values, weights, seen.sum(axis=0), levels, spreads, whole, noises, obs, loadings, factors
    )
