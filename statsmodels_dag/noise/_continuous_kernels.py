"""The loops over the gaps of a discretisation, forwards and backwards.

A *pair* is the m² entries of T transposed, as the filter reads them, followed by Q's, and padded
to W doubles. ``table[j]`` holds the K Taylor coefficients of the pair about j steps. `rate` is
steps per unit of time. Doubling works on *sheets*, m × m matrices with rows of R doubles, R a
multiple of the vector length; the sheets of T and Q lie one after the other.
"""

import math
from typing import Any

from .._typing import Floats
from ..kalman import LANES
from ..kalman.jit import inlined, kernel
from ..kalman.simd import add, advance, fma, load, mul, pointer, rolled, splat, store


@inlined
def _horner(series: Any, K: int, W: int, u: float, pair: Any) -> None:
    """K is even. Two chains in u² halve the wait for the last sum."""
    for c in range(0, W, LANES):
        even, odd, square = splat(0.0), splat(0.0), splat(u * u)
        for k in range(K - 2, -1, -2):
            rolled()
            even = fma(even, square, load(series, k * W + c))
            odd = fma(odd, square, load(series, (k + 1) * W + c))
        store(pair, c, fma(odd, splat(u), even))


@inlined
def _halved(
    series: Any, K: int, W: int, m: int, R: int, u: float, pair: Any, T: Any, excess: Any
) -> Any:
    """Halve u to below one step and write the sheets there. Return that u, and the halvings."""
    u, halvings = math.frexp(u)
    _horner(advance(series, 2 * W), K - 2, W, u, pair)
    for i in range(m):
        for j in range(m):
            rolled()
            at = j * m + i
            T[i * R + j] = u * (series[W + at] + u * pair[at])
            T[(m + i) * R + j] = u * (series[W + m * m + at] + u * pair[m * m + at])
        excess[i] = T[i * R + i]
        T[i * R + i] += 1.0
    return u, halvings


@inlined
def _product(out: Any, base: Any, A: Any, down: int, across: int, B: Any, m: int, R: int) -> None:
    """out = base + A B, where entry (i, k) of A lies at i * down + k * across."""
    for i in range(m):
        for c in range(0, R, LANES):
            total = load(base, i * R + c)
            for k in range(m):
                rolled()
                total = fma(splat(A[i * down + k * across]), load(B, k * R + c), total)
            store(out, i * R + c, total)


@inlined
def _transpose(out: Any, A: Any, m: int, R: int) -> None:
    for i in range(m):
        for j in range(m):
            rolled()
            out[i * R + j] = A[j * R + i]


@inlined
def _double(T: Any, m: int, R: int, excess: Any, zeros: Any, out: Any) -> None:
    """Write the sheets over twice the gap to `out`. Two sheets of scratch follow `zeros`.

    `excess` is the diagonal of T - I. Beside a very fast mode, a slow one's decay over a step is
    lost in rounding when it is added to 1, so it is carried apart until it is large.
    """
    Q, TQ, turned = advance(T, m * R), advance(zeros, m * R), advance(zeros, 2 * m * R)
    _transpose(turned, T, m, R)
    _product(out, zeros, T, R, 1, T, m, R)
    _product(TQ, zeros, T, R, 1, Q, m, R)
    _product(advance(out, m * R), Q, TQ, R, 1, turned, m, R)
    for i in range(m):
        change = excess[i] * (2.0 + excess[i])
        for k in range(m):
            rolled()
            change += T[i * R + k] * turned[i * R + k] if k != i else 0.0
        if abs(change) < 0.5:
            excess[i], out[i * R + i] = change, 1.0 + change
        else:
            excess[i] = out[i * R + i] - 1.0


@kernel
def evaluate(
    table: Floats, gaps: Floats, rate: float, out: Any, pairs: Floats, sheets: Floats
) -> int:
    """Fill `out`, which is T transposed and Q. Return -1, or a gap at which they overflow.

    `pairs` (2, W) and `sheets` (7, m, R) are scratch, and zero.
    """
    anchors, K, W = table.shape
    _, m, R = sheets.shape
    series, pair, Ts, Qs = pointer(table), pointer(pairs), pointer(out[0]), pointer(out[1])
    zeros, excess = pointer(sheets), advance(pair, W)
    T, other = advance(zeros, 3 * m * R), advance(zeros, 5 * m * R)
    for t in range(len(gaps)):
        u = pointer(gaps)[t] * rate
        if u < anchors:
            j = int(u)
            _horner(advance(series, j * K * W), K, W, u - j, pair)
        else:
            if u == math.inf:
                return t
            for _ in range(_halved(series, K, W, m, R, u, pair, T, excess)[1]):
                _double(T, m, R, excess, zeros, other)
                T, other = other, T
            for i in range(m):
                for j in range(m):
                    rolled()
                    entry, cov = T[j * R + i], T[(m + max(i, j)) * R + min(i, j)]
                    pair[i * m + j], pair[(m + i) * m + j] = entry, cov
                    if not abs(entry) + abs(cov) < math.inf:
                        return t
        if m == 2:
            # A constant count lets LLVM unroll the commonest case.
            for i in range(4):
                Ts[4 * t + i], Qs[4 * t + i] = pair[i], pair[4 + i]
        else:
            for i in range(m * m):
                rolled()
                Ts[t * m * m + i], Qs[t * m * m + i] = pair[i], pair[m * m + i]
    return -1


@inlined
def _undouble(T: Any, m: int, R: int, bar: Any, zeros: Any, out: Any) -> None:
    """From the derivative by the doubled sheets, `bar`, to that by the sheets."""
    Q, G = advance(T, m * R), advance(bar, m * R)
    GT, turned = advance(zeros, m * R), advance(zeros, 2 * m * R)
    _transpose(turned, T, m, R)
    _product(GT, zeros, G, R, 1, T, m, R)
    _product(advance(out, m * R), G, T, 1, R, GT, m, R)
    _product(out, zeros, GT, R, 1, Q, m, R)
    for c in range(0, m * R, LANES):
        rolled()
        store(out, c, mul(splat(2.0), load(out, c)))
    _product(out, out, bar, R, 1, turned, m, R)
    _product(out, out, T, 1, R, bar, m, R)


@kernel
def gather(
    table: Floats, gaps: Floats, rate: float, by: Any, pairs: Floats, sheets: Floats, out: Floats
) -> None:
    """From `by`, the derivatives by T and by Q, add that by `table` to `out`.

    The scratch is as in `evaluate`, with two more sheets for each doubling.
    """
    anchors, K, W = table.shape
    _, m, R = sheets.shape
    pair, by_T, by_Q = pointer(pairs), pointer(by[0]), pointer(by[1])
    zeros, excess, size = pointer(sheets), advance(pair, W), 2 * m * R
    bar, other = advance(zeros, 3 * m * R), advance(zeros, 5 * m * R)
    tape = advance(zeros, 7 * m * R)
    for t in range(len(gaps)):
        u, anchor = pointer(gaps)[t] * rate, 0
        T_bar, Q_bar, stride = advance(by_T, t * m * m), advance(by_Q, t * m * m), m
        if u < anchors:
            anchor = int(u)
            u -= anchor
        else:
            u, halvings = _halved(pointer(table), K, W, m, R, u, pair, tape, excess)
            for level in range(halvings - 1):
                T = advance(tape, level * size)
                _double(T, m, R, excess, zeros, advance(T, size))
            for i in range(m):
                for j in range(m):
                    rolled()
                    bar[i * R + j], bar[(m + i) * R + j] = T_bar[i * m + j], Q_bar[i * m + j]
            for level in range(halvings - 1, -1, -1):
                _undouble(advance(tape, level * size), m, R, bar, zeros, other)
                bar, other = other, bar
            T_bar, Q_bar, stride = bar, advance(bar, m * R), R
        for i in range(m):
            for j in range(m):
                rolled()
                pair[j * m + i] = T_bar[i * stride + j]
                pair[(m + i) * m + j] = Q_bar[i * stride + j]
        sums = advance(pointer(out), anchor * K * W)
        for c in range(0, W, LANES):
            term = load(pair, c)
            for k in range(K):
                rolled()
                store(sums, k * W + c, add(term, load(sums, k * W + c)))
                term = mul(term, splat(u))
