"""Maximising a likelihood that has corners, and regions where it overflows."""

import copy
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import numpy as np

from ..._errors import DataWarning, warn
from ..._typing import Floats
from ..base import OUTSIDE, Optimum, Search, maximum_likelihood
from ._notes import collapse_note, flaw, outlier_note
from ._process import Overflow

if TYPE_CHECKING:
    from ..dag import DAGModel

# The likelihood can have a maximum with long memory, and another with short, persistent memory.
_LONG = {"vol.phi": 0.1, "vol.d": 0.45, "vol.psi": 0.2}
_SHORT = {"vol.phi": 0.95, "vol.d": 0.0, "vol.psi": 0.1}
_BRIEF = [{"vol.phi": phi, "vol.d": 0.0, "vol.psi": 0.05} for phi in (0.0, -0.8)]
# Iterations before the starts are compared, or the curvature is measured anew. Further ones only
# creep along parameters that the data hardly determine.
_SCOUTING = 60
_PIECES = 12
# A maximum at a corner counts as reached if the smooth piece beside it rises no further than this.
_CORNER_GAIN = 1e-2
# The distance, in the search's units, within which an overflow disqualifies a maximum.
_MARGIN = 1e-4


def estimate(model: "DAGModel", search: Search, start: Floats | None, method: str) -> Optimum:
    """Maximum likelihood. Another method than the built-in one only supplies its start."""
    if not len(search.searched):
        return maximum_likelihood(model, search, start, method)
    if method not in ("bfgs", "lbfgs"):
        start = maximum_likelihood(model, search, start, method).params
    return _maximise(model, search, _starts(model, search) if start is None else [start])


def _starts(model: "DAGModel", search: Search) -> list[Floats]:
    """Starts from the constant-variance fit. One is that fit itself, so none ends below it."""
    constant = model.with_scales(model.scales, volatility=None)
    inner = search.within(constant.likelihood)
    guesses = constant.search_starts(inner) if len(inner.searched) else [constant.start_params]
    optima = inner.explore(guesses)
    other = [s for s in optima if -np.inf < s.loglike < optima[0].loglike - 1e-2]

    def start(optimum: Optimum, shape: dict[str, float], wake: bool = False) -> Floats:
        fitted = constant.likelihood.evaluate(optimum.params, False, inner.concentrated)[2]
        fitted = inner.table.invertible(fitted)
        if wake:
            # The search cannot leave a variance of zero, which may be zero no longer.
            variances = [p.kind == "variance" for p in constant.likelihood.parameters]
            fitted = np.where(variances, np.maximum(fitted, 1e-3 * constant.start_params), fitted)
        known = {**dict(zip(constant.param_names, fitted, strict=True)), **shape}
        return np.array([known.get(p.name, p.start) for p in model.likelihood.parameters])

    return [
        start(optima[0], {**_LONG, "vol.psi": 0.0}),
        start(optima[0], _SHORT, wake=True),
        start((other or optima)[0], _LONG, wake=True),
    ]


def _maximise(model: "DAGModel", search: Search, starts: list[Floats]) -> Optimum:
    """Optimise a little from each start, and from the highest to the maximum.

    Where the recursion is unstable, the likelihood has ridges that rise by chance and are no
    estimates. A start that leads there gives way to the next.
    """
    optima = _scouted(search, starts)
    ends = [optimum.loglike for optimum in optima]
    best = _finish(model, search, optima[0])
    ends[0], path = best.loglike, model.likelihood.path(best.params)
    if not path.stable and not collapse_note(model, path):
        floor = search.loglike(search.with_fixed(starts[0]))
        # A negative response is what chance makes of a constant variance.
        by_chance = len(starts) > 1 and path.process.psi < 0 and not outlier_note(model, path)
        further = _without_clustering(model, search, starts[0]) if by_chance else iter(())
        for i, optimum in enumerate(itertools.chain(optima[1:], further), 1):
            if optimum.loglike < floor - 1e-6:
                continue
            other = optimum if optimum.converged else _finish(model, search, optimum)
            ends[i : i + 1] = [other.loglike]
            if by_chance and (not other.converged or _beside_overflow(model, search, other.params)):
                continue
            if model.likelihood.path(other.params).stable:
                best, path = other, model.likelihood.path(other.params)
                break
    best.maxima = tuple(sorted(ends, reverse=True))
    if note := flaw(model, path):
        warn(note, DataWarning)
    best.converged &= not (note or _beside_overflow(model, search, best.params))
    return best


def _scouted(search: Search, starts: list[Floats]) -> list[Optimum]:
    with _limited(search, _SCOUTING) as scout:
        return scout.explore(starts, resize=False, tolerance=1e-3)


def _without_clustering(model: "DAGModel", search: Search, constant: Floats) -> Iterator[Optimum]:
    """Where to look if no start has a stable maximum: at brief memory, and last at none at all."""
    if "vol.psi" in search.fixed:
        return
    known = dict(zip(model.param_names, constant, strict=True))
    yield from _scouted(search, [np.array([*(known | shape).values()]) for shape in _BRIEF])
    flat = Search(model.likelihood, search.fixed | {"vol.psi": 0.0}, threads=1, tick=search.tick)
    yield flat.run([constant], resize=False)


@contextmanager
def _limited(search: Search, iterations: int) -> Iterator[Search]:
    """A copy of the search that stops early, and whose evaluations count."""
    short = copy.copy(search)
    short.maxiter = min(iterations, search.maxiter)
    yield short
    search.evaluations = short.evaluations


def _finish(model: "DAGModel", search: Search, optimum: Optimum) -> Optimum:
    """Optimise to full precision and confirm the maximum.

    The absolute value puts a corner wherever an error is zero, and a curvature measured across
    one means nothing. So the last steps are taken on a smooth piece, on which the errors keep
    their signs, and are kept if they raise the true likelihood. Where the maximum lies on corners,
    the pieces to either side overshoot it, and their average closes in on it.
    """
    path, iterations, averaged = model.likelihood.path(optimum.params), optimum.iterations, 1
    signs = path.signs
    for _ in range(_PIECES):
        if flaw(model, path):
            break
        with _limited(search, iterations + _SCOUTING) as piece:
            piece.likelihood = model.likelihood.with_signs(signs)
            if piece.loglike(optimum.params) == -np.inf:
                break
            top = piece.finish(Optimum(optimum.params, optimum.loglike, iterations))
        reached, iterations = search.loglike(top.params), top.iterations
        gained = reached - optimum.loglike
        # The piece's top has its parameters put on their boundaries, which is worth a trifle.
        if gained > -1e-4:
            optimum = Optimum(top.params, reached)
        gap = abs(top.loglike - optimum.loglike)
        optimum.converged = top.converged and gap < _CORNER_GAIN
        if (optimum.converged and gap < _CORNER_GAIN / 10) or iterations >= search.maxiter:
            break
        if gained < -1:
            # The piece has led far astray, so go on along the true likelihood.
            with _limited(search, _SCOUTING) as further:
                ahead = further.explore([optimum.params], resize=False)[0]
            if ahead.loglike < optimum.loglike + 1e-4:
                break
            optimum, iterations, gained = ahead, iterations + ahead.iterations, np.inf
        path = model.likelihood.path(optimum.params)
        averaged = 1 if gained > _CORNER_GAIN else averaged + 1
        latest = path if averaged == 1 else model.likelihood.path(top.params)
        signs = signs + (latest.signs - signs) / averaged
    optimum.iterations = iterations
    return optimum


def _beside_overflow(model: "DAGModel", search: Search, params: Floats) -> bool:
    steps = _MARGIN * search.table.directions(params).T[search.searched]
    for step in (*steps, *-steps):
        try:
            search.table.check(params + step)
            model.likelihood.evaluate(params + step)
        except Overflow:
            return True
        except OUTSIDE:
            continue
    return False
