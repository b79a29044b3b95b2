"""The rough size of a system's noises and states, in whatever units they are written.

Nothing here is a result. The sizes choose how much proper variance goes along the diffuse
directions, and what counts as rounding; an error of a factor of 100 does no harm. They are built
from products of absolute values alone, so they change with the units exactly as the states do,
and no cancellation can make them small.
"""

from typing import NamedTuple

import numpy as np

from ..._typing import Floats
from ._system import System

_SAMPLED = 200


class SystemSizes(NamedTuple):
    diffuse_scale: Floats  # (d,)
    states: Floats  # (m,)
    noise: Floats  # (p,), about the standard deviation of a one-step error
    spread: Floats  # (p,), about the largest standard deviation that the filter has to cancel


def _typical(matrices: Floats, share: float) -> Floats:
    """A quantile of each entry's magnitude over time, or its largest where that is zero."""
    if len(matrices) == 1:
        return np.abs(matrices[0])
    some = np.sort(np.abs(matrices[:: len(matrices) // _SAMPLED + 1]), axis=0)
    usual = some[int(share * (len(some) - 1))]
    return usual if usual.all() else np.where(usual > 0, usual, np.abs(matrices).max(axis=0))


def _passed_on(values: Floats, links: Floats) -> Floats:
    """The most that reaches each state along a path, with `links[i, j]` the gain from j to i.

    No path visits a state twice, since the loops of an autoregression would grow without end.
    """
    m = len(values)
    states, visited = np.arange(m), np.eye(m, dtype=bool)
    for _ in range(m - 1):
        offers = np.where(visited.T, 0, links * values)
        source = offers.argmax(axis=1)
        best = offers[states, source]
        better = best > 2 * values
        if not better.any():
            break
        values = np.where(better, best, values)
        visited[better] = visited[source[better]]
        visited[states, states] = True
    return values


def _carried(transitions: Floats, count: int) -> Floats:
    """The product of the first `count` transitions."""
    if len(transitions) == 1:
        return np.linalg.matrix_power(transitions[0], count)
    factors = transitions[:count]
    while (n := len(factors)) > 1:
        factors = np.concatenate([factors[1::2] @ factors[: n - 1 : 2], factors[n - n % 2 :]])
    return factors[0]


def _deviations(covs: Floats, share: float = 0.0) -> Floats:
    return np.sqrt(_typical(np.einsum("tii->ti", covs), share))


def sizes_of(system: System, lead: int, magnitude: Floats) -> SystemSizes:
    """The sizes, for data that begin with `lead` empty rows.

    `magnitude` (p,) stands in for the noise of a series that has none.
    """
    stacks = system._stacks
    links, loadings = _typical(stacks["transition"], 0.9), np.abs(stacks["design"]).max(axis=0)
    shocks = _passed_on(_deviations(system._state_noise, 0.9), links)
    own = _deviations(stacks["obs_cov"], 0.5)
    noise = np.maximum(own, (_typical(stacks["design"], 0.5) * shocks).max(axis=1))
    noise = np.where(noise > 0, noise, magnitude)

    # By how many standard deviations one unit of each state moves the next few rows.
    effect = _passed_on((loadings / noise[:, None]).max(axis=0), links.T)
    diffuse = np.abs(stacks["diffuse"][0])
    if lead and diffuse.size:
        later = _carried(stacks["transition"], lead) @ stacks["diffuse"][0]
        diffuse = np.maximum(diffuse, np.abs(later))
    strength = (effect[:, None] * diffuse).max(axis=0)
    # Any scale serves an element that reaches no series, unless it swamps the state's own noise.
    first = _deviations(stacks["initial_state_cov"])
    if not strength.all():
        proper = np.maximum(shocks, first)
        against = (diffuse / np.where(proper > 0, proper, np.inf)[:, None]).max(axis=0)
        for fallback in (against, diffuse.max(axis=0), 1.0):
            strength = np.where(strength > 0, strength, fallback)
    added = _passed_on((diffuse / strength).max(axis=1, initial=0), links)

    largest = np.maximum(np.maximum(added, shocks), _passed_on(first, links))
    spread = np.maximum((loadings * largest).max(axis=1), _deviations(stacks["initial_obs_cov"]))
    states = np.where(added > 0, added, 1 / np.where(effect > 0, effect, 1))
    return SystemSizes(1 / strength, states, noise, np.maximum(spread, own))
