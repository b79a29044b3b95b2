"""The two quadratic loops behind the inverse of a Toeplitz covariance.

Letters: g holds the autocovariances, a the coefficients that turn n values into the error of the
last one's forecast, and v that error's variance. b is a reversed and shifted: (0, a[n-1] ... a[1]).
"""

import math

from .._typing import Floats, Ints
from ._program import LANES
from .jit import kernel
from .simd import advance, fma, load, pointer, splat, store, total


@kernel
def durbin(g: Floats, n: int, a: Floats, reversed_a: Floats) -> tuple[float, float]:
    """Write a, and return v and the log determinant. All arrays end in a vector of zeros.

    `reversed_a` grows towards its start, which saves shifting it at each order.
    """
    first, lagged = pointer(a), advance(pointer(g), 1)
    first[0] = reversed_a[n - 1] = 1.0
    v, log_determinant, missed = g[0], math.log(g[0]), g[1]
    for order in range(1, n):
        partial, second, sums = -missed / v, advance(pointer(reversed_a), n - 1 - order), splat(0.0)
        for j in range(0, order + 1, LANES):
            forward, backward = load(first, j), load(second, j)
            store(first, j, fma(splat(partial), backward, forward))
            backward = store(second, j, fma(splat(partial), forward, backward))
            sums = fma(backward, load(lagged, j), sums)
        missed = total(sums)
        v *= (1.0 - partial) * (1.0 + partial)
        log_determinant += math.log(v)
    return v, log_determinant


@kernel
def inverse_rows(a: Floats, b: Floats, wanted: Ints, work: Floats, out: Floats) -> None:
    """Write the sorted `wanted` rows of the inverse, from a and b over the root of v.

    `work` is 2n + LANES zeros. Each row is the one before, moved along by one, plus
    ``a[i] a - b[i] b`` (Trench 1964).
    """
    n, done = out.shape[1], 0
    for i in range(wanted[-1] + 1):
        row, plus, minus = advance(pointer(work), n - i), splat(a[i]), splat(-b[i])
        for j in range(0, n, LANES):
            step = fma(minus, load(pointer(b), j), load(row, j))
            store(row, j, fma(plus, load(pointer(a), j), step))
        if i == wanted[done]:
            target = advance(pointer(out), done * n)
            for j in range(n):
                target[j] = row[j]
            done += 1
