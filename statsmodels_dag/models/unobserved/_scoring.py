"""Fisher's scoring within bounds, which lands on a variance of zero exactly."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from ..._typing import Floats

_RIDGE = 1e-9
_MEMORY = 3  # steps whose changes of the score correct the information


class Height(NamedTuple):
    """A point with its log-likelihood, which is -inf outside the model, and its derivatives."""

    x: Floats
    value: float
    score: Floats
    information: Floats
    params: Any = None  # all of them, with any that are concentrated out

    def is_near(self, other: "Height") -> bool:
        """Within a standard error."""
        away = self.x - other.x
        return bool(away @ self.information @ away < 1 > away @ other.information @ away)


def _step(here: Height, curvature: Floats, low: Floats, high: Floats) -> Floats:
    """Newton's, with each coordinate that would pass a bound held there."""
    x, score, diagonal = here.x, here.score, curvature.diagonal()
    held = ((x <= low) & (score <= 0)) | ((x >= high) & (score >= 0)) | (diagonal <= 0)
    step = np.zeros(len(x))
    while True:
        free = ~held
        system = curvature * (free & free[:, None])
        system.flat[:: len(x) + 1] = diagonal * (1 + _RIDGE) * free + held
        _, found, failed = dposv(system, np.where(held, step, score - curvature @ (step * held)))
        step = np.minimum(np.maximum(found * (not failed), low - x), high - x)
        if not (crossed := (step != found) & free).any() or failed:
            return step
        held = held | crossed


def _corrected(information: Floats, path: list[Height]) -> Floats:
    """By Broyden, Fletcher, Goldfarb and Shanno's updates along the latest steps."""
    for before, after in zip(path[-_MEMORY - 1 :], path[-_MEMORY - 1 :][1:], strict=False):
        moved, turned = after.x - before.x, before.score - after.score
        bent = information @ moved
        expected, found = bent @ moved, turned @ moved
        # A long step says little of the curvature at its end.
        if 0 < expected < 1 and found > 1e-3 * expected:
            information = information + turned[:, None] * (turned / found)
            information -= bent[:, None] * (bent / expected)
    return information


def ascend(
    height: Callable[[Floats], Height],
    x: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    maxiter: int,
    corrected: bool = False,
) -> tuple[Height, int, bool]:
    """The end, the iterations, and whether the predicted gain fell below the tolerance."""
    path = [height(x)]
    while (here := path[-1]).value > -np.inf and len(path) <= maxiter:
        curvature = _corrected(here.information, path) if corrected else here.information
        step = _step(here, curvature, *bounds)
        if not (rise := float(here.score @ step)) > 2 * tolerance:
            # Holding several coordinates at once may hide a gain that one alone has.
            diagonal = curvature.diagonal()
            alone = here.score / np.where(diagonal > 0, diagonal, np.inf)
            alone = np.minimum(np.maximum(alone, bounds[0] - here.x), bounds[1] - here.x)
            best = (alone * here.score).argmax()
            step = alone * (np.arange(len(x)) == best)
            if not (rise := float(here.score @ step)) > 2 * tolerance:
                return here, len(path) - 1, True
        for length in (1, 0.4, 0.15, 0.04, 0.01):
            there = height(np.minimum(np.maximum(here.x + length * step, bounds[0]), bounds[1]))
            if there.value > here.value + 0.05 * length * rise:
                path.append(there)
                break
        else:
            break
    return here, len(path) - 1, False
