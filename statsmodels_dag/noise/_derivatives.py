"""Numerical derivatives that respect the parameters' units and boundaries."""

from collections.abc import Callable

import numpy as np

from .._typing import Floats
from ._parameters import Infeasible


def directional(
    function: Callable[[Floats], Floats], params: Floats, directions: Floats, step: float = 1e-5
) -> Floats:
    """The derivative (..., k) of `function` by the k parameters that `directions` moves.

    Differences are central, along each column of `directions` (all parameters, k), and one-sided
    of the same order where the function raises `Infeasible` on one side.
    """

    def slope(change: Floats) -> Floats:
        for sign in (0, 1, -1):
            try:
                if not sign:
                    return (function(params + change) - function(params - change)) / 2
                near, far = function(params + sign * change), function(params + 2 * sign * change)
                return sign * (2 * near - far / 2 - 1.5 * function(params))
            except Infeasible:
                if sign == -1:
                    raise
        raise AssertionError

    if not directions.size:
        return np.zeros((*np.shape(function(params)), 0))
    slopes = np.stack([slope(step * column) for column in directions.T], axis=-1) / step
    return slopes @ np.linalg.inv(directions[directions.any(axis=1)])
