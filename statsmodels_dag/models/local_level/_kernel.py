"""The sums behind the local level model's concentrated likelihood.

The engine gives the same numbers from a forward and a backward pass. With one state and one
ratio, a single pass over scalars that carries the derivative along is many times quicker.
"""

import math

from ..._typing import Floats
from ...kalman.jit import kernel


@kernel
def concentrated_sums(
    y: Floats, gaps: Floats, h: float, w: float
) -> tuple[float, float, float, float]:
    """Filter the observed values `y`, which lie `gaps` rows apart, from a diffuse start.

    The irregular's variance h and the level's w add up to one. Returns the sums of log F and of
    v²/F, then their derivatives by log(w / h). The letters are the book's, and a leading d marks
    a derivative.
    """
    dw = h * w
    a, P, da, dP = y[0], h, 0.0, -dw
    logs, product, squares, dlogs, dsquares = 0.0, 1.0, 0.0, 0.0, 0.0
    for t in range(1, len(y)):
        P, dP = P + gaps[t - 1] * w, dP + gaps[t - 1] * dw
        F, dF, v = P + h, dP - dw, y[t] - a
        inverse = 1.0 / F
        K, e = P * inverse, v * inverse
        dK = (dP - K * dF) * inverse
        squares += v * e
        dsquares -= e * (2.0 * da + e * dF)
        dlogs += dF * inverse
        # F is at least one, so the product cannot underflow.
        product *= F
        if product > 1e100:
            logs, product = logs + math.log(product), 1.0
        a, da = a + K * v, (1.0 - K) * da + dK * v
        P, dP = K * h, dK * h - K * dw
    return logs + math.log(product), squares, dlogs, dsquares
