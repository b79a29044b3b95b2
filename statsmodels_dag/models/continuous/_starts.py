"""Where the search for a continuous-time autoregression begins.

The likelihood has a maximum for almost every way of placing the oscillations. So the orders are
fitted in turn: each one starts from the order below with one more real root, and from the order
two below with one more oscillation, at the frequencies where that helps most.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats
from ...noise import routh
from ..base import OUTSIDE, RowData, Search

if TYPE_CHECKING:
    from ._ar import ContinuousAR

# The lower orders are fitted to so many observed rows at most.
_PILOT_ROWS = 2_000
_OSCILLATIONS = 3
# Times come in bursts if most of the sample lies in gaps this many times the usual one.
_BURST = 20


def start_at(model: "ContinuousAR", roots: Any, noise: float = 0.1) -> Floats:
    """Parameters with these roots, the data's variance, and this share of it as noise."""
    coefficients = -np.poly(roots).real[:0:-1]
    driving = 2 * np.prod(routh(coefficients)) * model._sizes.variance
    noises = [noise * model._sizes.variance] * model.obs_noise
    return np.array([model._sizes.centre, *coefficients, driving, *noises])


def _peaks(model: "ContinuousAR", values: Floats, gap: float) -> Floats:
    """The angular frequencies of the highest peaks of the periodogram, on times put into bins.

    Irregular times can show a cycle shorter than two gaps. Such a peak counts only if it stands
    above all slower ones, because otherwise it may be an alias of one of them.
    """
    width = max(gap / 16, model.state_space.gaps.sum() / 2**15)
    bins = np.rint(np.cumsum(model.state_space.gaps) / width + 0.01).astype(int)
    size = 4 * 2 ** int(bins[-1]).bit_length()
    power = np.abs(np.fft.rfft(np.bincount(bins, values - values.mean()), size))[: size // 8]
    tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    frequencies, power = 2 * np.pi / (size * width) * tops, power[tops]
    slow = frequencies * gap < np.pi
    kept = slow | (power > 1.05 * power[slow].max(initial=0))
    return frequencies[kept][np.argsort(-power[kept])[:_OSCILLATIONS]]


def _height(model: "ContinuousAR", start: Floats) -> float:
    """The log-likelihood once the variances have been scaled to suit the data."""
    try:
        run = model.likelihood.run(start)[0]
    except OUTSIDE:
        return -np.inf
    n = model.sample.k_observed
    return run.loglike + (run.squares - n * np.log(run.squares / n) - n) / 2


def _paces(model: "ContinuousAR") -> list[float]:
    """The usual gap and, where times come in bursts, longer ones up to that between the bursts.

    The process may move at any of these paces, and the likelihood is flat between them.
    """
    gaps = model.state_space.gaps
    between = gaps[gaps > _BURST * model._sizes.gap]
    if between.sum() <= gaps.sum() / 2:
        return [model._sizes.gap]
    longest = float(np.median(between))
    count = min(int(np.log10(longest / model._sizes.gap) / 2) + 2, 5)
    return np.geomspace(model._sizes.gap, longest, count).tolist()


def _candidates(
    model: "ContinuousAR", fitted: list[tuple[Any, float, Floats]], gap: float
) -> list[Floats]:
    """Starts at the pace of `gap`, given the roots, noise and residuals of every lower order."""
    rate, order = 1 / gap, model.order
    starts = [start_at(model, np.full(order, -0.5 * order / gap))]
    if model.obs_noise:
        starts.append(start_at(model, np.full(order, -0.05 * order * rate), 0.5))
    roots, noise, _ = fitted[-1]
    starts += [start_at(model, [*roots, -speed * rate], noise) for speed in (0.5, 10)]
    if order == 1:
        return starts
    if order > 3:
        # One start owes nothing to the lower orders: broad oscillations across the spectrum.
        spread = np.pi * rate * (1j * (np.arange(order // 2) + 0.5) - 0.3) / (order // 2)
        starts.append(start_at(model, [*spread, *spread.conj(), *[-rate] * (order % 2)], noise))
    roots, noise, residuals = fitted[-2]
    frequencies = np.r_[
        _peaks(model, model.endog[:, 0], gap),
        _peaks(model, residuals, gap) if order > 2 else [],
        np.pi * rate * np.array([0.03, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.95]),
    ]
    trials = []
    for frequency in frequencies:
        for damping in (0.02, 0.3):
            root = frequency * (1j - damping)
            start = start_at(model, [*roots, root, root.conjugate()], noise)
            trials.append((_height(model, start), frequency, start))
    taken: list[float] = []
    for _, frequency, start in sorted(trials, key=lambda trial: -trial[0]):
        if len(taken) < _OSCILLATIONS and all(abs(frequency / f - 1) > 0.15 for f in taken):
            taken.append(frequency)
            starts.append(start)
    return starts


def _usable(model: "ContinuousAR", params: Floats) -> tuple[Any, float, Floats]:
    """A fit's roots, share of noise and residuals, moved off the edges where a search stalls."""
    results = model.results_class(model, params, "none")
    roots = results.roots
    decay = np.clip(-roots.real, 0.5 / model._sizes.duration, 30 / model._sizes.gap)
    noise = max(params[-1] / model._sizes.variance, 1e-3) if model.obs_noise else 0.0
    return 1j * roots.imag - decay, noise, results.standardized_forecasts_error[0]


def find_starts(model: "ContinuousAR", search: Search) -> list[Floats]:
    """The starts for `search`, the same for the same data in any units."""
    rows = np.flatnonzero(~np.isnan(model.endog[:, 0]))[:_PILOT_ROWS]
    grid = replace(model.sample.grid, codes=model.state_space.codes[rows], first=0, step=None)
    alone = {"grid": grid, "labelled": False, "first_row": 0, "past": None}
    sample = model.sample.with_rows(RowData(model.endog[rows]), **alone)
    fitted: list[tuple[Any, float, Floats]] = [(np.empty(0), 0.1, np.empty(0))]
    if not np.ptp(sample.data.endog):
        return [model.start_params]
    for order in range(1, model.order + 1):
        pilot = model.on_sample(sample, order=order)
        starts = [start for gap in _paces(pilot) for start in _candidates(pilot, fitted, gap)]
        if order == model.order and (search.fixed or model.sample.k_observed == len(rows)):
            return starts
        optima = Search(pilot.likelihood, threads=1, maxiter=200, tick=search.tick).explore(starts)
        fitted.append(_usable(pilot, optima[0].params))
    distinct = {round(optimum.loglike, 1): optimum.params for optimum in optima[::-1]}
    best = [distinct[height] for height in sorted(distinct, reverse=True)[:2]]
    return [model.start_params, *(start_at(model, *_usable(pilot, x)[:2]) for x in best)]
