"""The loops over the gaps of a discretisation, forwards and backwards.

A *pair* is T's m² entries followed by Q's, padded to W doubles. ``table[j]`` holds the K Taylor
coefficients of the pair about j steps. `rate` is steps per unit of time.
"""

import math
from typing import Any

from .._typing import Floats
from ..kalman._compile import inlined, kernel
from ..kalman._program import LANES
from ..kalman._simd import advance, fma, load, mul, pointer, splat, store


@inlined
def _horner(series: Any, K: int, W: int, u: float, pair: Any) -> None:
    for c in range(0, W, LANES):
        total = load(series, (K - 1) * W + c)
        for k in range(K - 2, -1, -1):
            total = fma(total, splat(u), load(series, k * W + c))
        store(pair, c, total)


@inlined
def _halved(series: Any, K: int, W: int, m: int, u: float, pair: Any, excess: Any) -> Any:
    """Halve u to below one step and take the pair there. Return that u, and the halvings."""
    u, halvings = math.frexp(u)
    _horner(advance(series, W), K - 1, W, u, pair)
    for i in range(2 * m * m):
        pair[i] *= u
    for i in range(m):
        excess[i] = pair[i * m + i]
        pair[i * m + i] += 1.0
    return u, halvings


@inlined
def _double(T: Any, m: int, excess: Any, TQ: Any, out: Any) -> bool:
    """Write the pair over twice the gap to `out`, and say whether its T is still not zero.

    `excess` is the diagonal of T - I. Beside a very fast mode, a slow one's decay over a step is
    lost in rounding when it is added to 1, so it is carried apart until it is large.
    """
    Q, alive = advance(T, m * m), False
    for i in range(m):
        for j in range(m):
            square, product = 0.0, 0.0
            for k in range(m):
                square += T[i * m + k] * T[k * m + j]
                product += T[i * m + k] * Q[k * m + j]
            out[i * m + j], TQ[i * m + j] = square, product
            alive |= square != 0.0
        change = excess[i] * (2.0 + excess[i])
        for k in range(m):
            change += T[i * m + k] * T[k * m + i] if k != i else 0.0
        if abs(change) < 0.5:
            excess[i], out[i * m + i] = change, 1.0 + change
        else:
            excess[i] = out[i * m + i] - 1.0
        for j in range(i + 1):
            total = Q[i * m + j]
            for k in range(m):
                total += TQ[i * m + k] * T[j * m + k]
            out[(m + i) * m + j] = out[(m + j) * m + i] = total
    return alive


@kernel
def evaluate(table: Floats, gaps: Floats, rate: float, T: Floats, Q: Floats, work: Floats) -> int:
    """Fill T and Q. Return -1, or the first gap at which they overflow."""
    anchors, K, W = table.shape
    m, series = T.shape[1], pointer(table)
    pair, other = pointer(work), advance(pointer(work), W)
    excess, scratch = advance(pair, 2 * W), advance(pair, 3 * W)
    for t in range(len(gaps)):
        u = pointer(gaps)[t] * rate
        if u < anchors:
            j = int(u)
            _horner(advance(series, j * K * W), K, W, u - j, pair)
        else:
            if u == math.inf:
                return t
            for _ in range(_halved(series, K, W, m, u, pair, excess)[1]):
                alive = _double(pair, m, excess, scratch, other)
                pair, other = other, pair
                if not alive:
                    break
            for i in range(2 * m * m):
                if not abs(pair[i]) < math.inf:
                    return t
        if m == 2:
            # A constant count lets LLVM unroll the commonest case.
            for i in range(4):
                pointer(T)[4 * t + i], pointer(Q)[4 * t + i] = pair[i], pair[4 + i]
        else:
            for i in range(m * m):
                pointer(T)[t * m * m + i], pointer(Q)[t * m * m + i] = pair[i], pair[m * m + i]
    return -1


@inlined
def _undouble(T: Any, m: int, bar: Any, GT: Any, out: Any) -> None:
    """From the derivative by the doubled pair, `bar`, to that by the pair."""
    Q, G = advance(T, m * m), advance(bar, m * m)
    for i in range(m):
        for j in range(m):
            total = 0.0
            for k in range(m):
                total += G[i * m + k] * T[k * m + j]
            GT[i * m + j] = total
    for i in range(m):
        for j in range(m):
            by_T, by_Q = 0.0, G[i * m + j]
            for k in range(m):
                by_T += bar[i * m + k] * T[j * m + k] + T[k * m + i] * bar[k * m + j]
                by_T += 2.0 * GT[i * m + k] * Q[k * m + j]
                by_Q += T[k * m + i] * GT[k * m + j]
            out[i * m + j], out[(m + i) * m + j] = by_T, by_Q


@kernel
def gather(
    table: Floats, gaps: Floats, rate: float, by_T: Floats, by_Q: Floats, work: Floats, out: Floats
) -> None:
    """Add to `out` the derivative by `table`. `work` has 6 rows more than the most doublings."""
    anchors, K, W = table.shape
    m, bar, other = by_T.shape[1], pointer(work), advance(pointer(work), W)
    excess, scratch, tape = advance(bar, 2 * W), advance(bar, 3 * W), advance(bar, 4 * W)
    for t in range(len(gaps)):
        for i in range(m * m):
            bar[i], bar[m * m + i] = pointer(by_T)[t * m * m + i], pointer(by_Q)[t * m * m + i]
        u, j = pointer(gaps)[t] * rate, 0
        if u < anchors:
            j = int(u)
            u -= j
        else:
            u, halvings = _halved(pointer(table), K, W, m, u, tape, excess)
            for level in range(halvings - 1):
                pair = advance(tape, level * W)
                _double(pair, m, excess, scratch, advance(pair, W))
            for level in range(halvings - 1, -1, -1):
                _undouble(advance(tape, level * W), m, bar, scratch, other)
                bar, other = other, bar
        sums = advance(pointer(out), j * K * W)
        for c in range(0, W, LANES):
            term = load(bar, c)
            for k in range(K):
                store(sums, k * W + c, fma(term, splat(1.0), load(sums, k * W + c)))
                term = mul(term, splat(u))
