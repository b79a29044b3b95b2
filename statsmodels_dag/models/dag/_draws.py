"""A few values of the parameters that stand for their posterior. They are not random.

Many points of a normal approximation are weighted by the posterior, and then pooled into groups
that would forecast alike. Each point has its variances scaled to fit the data, so the error of
that common factor is left out.
"""

from functools import cache

import numpy as np
from scipy.special import ndtri

from ..._typing import Floats, Ints
from ._posterior import LogPosterior, Mode

_WIDENED = 1.15  # how far the points reach beyond the normal approximation


def posterior_draws(
    posterior: LogPosterior, mode: Mode, tried: int, kept: int
) -> tuple[Floats, Floats]:
    """At most `kept` values of theta from `tried` points, and their probabilities."""
    prior, solver, hessian = posterior.prior, posterior.solver, mode.curvature
    common = prior.variances
    away = _normal_points(tried, len(common)) @ np.linalg.cholesky(np.linalg.inv(hessian)).T
    u = prior.coordinates(mode.theta) + _WIDENED * away
    with np.errstate(all="ignore"):
        loglike, factors = (x[:, 0] for x in solver.profiled(prior.theta(u)))
    u += np.outer(np.log(np.where(np.isfinite(loglike), factors, 1)), common)
    pull = hessian @ common
    proposal = ((away @ hessian) * away).sum(axis=1) - (away @ pull) ** 2 / (pull @ common)
    logs = loglike - prior.energy(u) + proposal / 2
    if not np.isfinite(logs.max()):
        return mode.theta[None], np.ones(1)
    weights = np.exp(logs - logs.max())
    # No single point may stand for the posterior (Ionides 2008).
    weights = np.minimum(weights, weights.mean() * np.sqrt(tried))
    thetas, weights = (
        prior.theta(u[weights > 1e-4 * weights.max()]),
        weights[weights > 1e-4 * weights.max()],
    )
    # Points forecast alike if they expect the same changes over a step, a while and long.
    length = len(solver.regressions[0].values)
    cov = solver.autocovariances(thetas, np.arange(length // 2 + 2.0))
    changes = cov[:, :1] - cov[:, [1, length // 8 + 1, length // 2 + 1]]
    groups = _groups(np.log(np.maximum(changes, 1e-300)), weights, kept)
    shares = np.array([weights[group].sum() for group in groups])
    means = np.array([weights[group] @ thetas[group] for group in groups]) / shares[:, None]
    return means, shares / shares.sum()


def _groups(features: Floats, weights: Floats, count: int) -> list[Ints]:
    """Halve the group with the most spread, along its widest feature, until there are enough."""

    def measured(group: Ints) -> tuple[float, Ints, Floats]:
        away = features[group] - weights[group] @ features[group] / weights[group].sum()
        spread = weights[group] @ away**2
        return float(spread.max()), group, away[:, spread.argmax()]

    groups = [measured(np.arange(len(weights)))]
    while len(groups) < count:
        groups.sort(key=lambda entry: entry[0])
        _, group, away = groups[-1]
        if not away.min() < 0 < away.max():
            break
        groups[-1:] = measured(group[away <= 0]), measured(group[away > 0])
    return [group for _, group, _ in groups]


@cache
def _normal_points(count: int, size: int) -> Floats:
    """Evenly spread standard normal points, in pairs that mirror each other."""
    numbers = range(2, 10 * size + 10)
    primes = [n for n in numbers if all(n % d for d in range(2, int(n**0.5) + 1))][:size]
    # Multiples of the roots of primes fill a cube evenly (Richtmyer). They are then whitened.
    points = ndtri((0.5 + np.arange(1, count // 2 + 1)[:, None] * np.sqrt(primes)) % 1)
    points = points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / len(points))).T
    return np.vstack([points, -points])
