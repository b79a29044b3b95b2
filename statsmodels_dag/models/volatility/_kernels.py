"""Sums over a thousand lags, 32 rows at a time.

Every lag is multiplied out, so nothing is approximated. The speed comes from keeping 32 sums and a
sliding window of one factor in vector registers: four multiplications then need one load. More
sums would not fit the registers of AVX2.
"""

import math
from typing import Any

from ..._typing import Floats
from ...kalman import LANES
from ...kalman.jit import inlined, kernel
from ...kalman.simd import advance, fma, load, pointer, rolled, splat, store

BLOCK = 4 * LANES
_STRETCH = 1024  # rows of a long sum that stay in the fastest cache


@inlined
def _add_products(out: Any, a: Any, step: int, b: Any, count: int) -> None:
    """out[i] += a[j * step] * b[i + j], for i < BLOCK and j < count."""
    s0, s1, s2, s3 = load(out, 0), load(out, 8), load(out, 16), load(out, 24)
    # Terms LANES apart share their loads of b. More than two at a time would not fit the registers.
    paired = count - count % (2 * LANES)
    for first in range(0, paired, 2 * LANES):
        for j in range(first, first + LANES):
            rolled()
            x, y, shared = splat(a[j * step]), splat(a[(j + 8) * step]), load(b, j + 8)
            s0, s1 = fma(y, shared, fma(x, load(b, j), s0)), fma(x, shared, s1)
            shared = load(b, j + 16)
            s1, s2 = fma(y, shared, s1), fma(x, shared, s2)
            shared = load(b, j + 24)
            s2, s3 = fma(y, shared, s2), fma(y, load(b, j + 32), fma(x, shared, s3))
    for j in range(paired, count):
        rolled()
        x = splat(a[j * step])
        s0, s1 = fma(x, load(b, j), s0), fma(x, load(b, j + 8), s1)
        s2, s3 = fma(x, load(b, j + 16), s2), fma(x, load(b, j + 24), s3)
    store(out, 0, s0)
    store(out, 8, s1)
    store(out, 16, s2)
    store(out, 24, s3)


@kernel
def recur(
    weights: Floats, series: Floats, past: int, gain: Floats, exponential: bool, work: Floats
) -> None:
    """In place, y[t] += sum of w[l] y[t - l] + gain[t - 1] f(y[t - 1]), for t < len(gain).

    f(y) is exp(-y / 2) or y, and its term is left out at t = 0. y[t] is ``series[past + t]``, and
    w[l] is ``weights[BLOCK + l]``. Both arrays have BLOCK zeros at either end of w and after y.
    """
    w, y, sums = advance(pointer(weights), BLOCK), advance(pointer(series), past), pointer(work)
    lags, push = len(weights) - 2 * BLOCK - 1, 0.0
    for start in range(0, len(gain), BLOCK):
        for c in range(0, BLOCK, LANES):
            store(sums, c, load(y, start + c))
        _add_products(sums, advance(y, start - 1), -1, advance(w, 1), min(lags, past + start))
        for i in range(min(BLOCK, len(gain) - start)):
            value = y[start + i] = sums[i] + push
            push = pointer(gain)[start + i] * (math.exp(-0.5 * value) if exponential else value)
            for c in range(0, BLOCK, LANES):
                store(sums, c, fma(splat(value), load(w, c - i), load(sums, c)))


@kernel
def correlate(a: Floats, b: Floats, out: Floats) -> None:
    """out[i] += sum of a[j] b[i + j]. `out` is whole blocks; `b` is as long as both together."""
    for start in range(0, len(a), _STRETCH):
        left, count = advance(pointer(a), start), min(_STRETCH, len(a) - start)
        for i in range(0, len(out), BLOCK):
            _add_products(advance(pointer(out), i), left, 1, advance(pointer(b), start + i), count)
