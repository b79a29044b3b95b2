"""The single steps on a wide table, which go along whole rows so that they stream through memory.

The table and the letters are those of `_steps`, whose functions hold a column of vectors in
registers instead. `span` is the range of columns, in whole vectors, outside which z is zero.
"""

from typing import Any

from ._program import LANES
from .jit import inlined
from .simd import (
    add,
    advance,
    blend,
    fma,
    load,
    lowest_bit,
    mul,
    nonzero,
    rolled,
    splat,
    store,
    transpose,
)


@inlined
def fill(target: Any, size: int, value: float) -> None:
    for c in range(0, size, LANES):
        rolled()
        store(target, c, splat(value))


@inlined
def add_row(target: Any, weight: float, source: Any, low: int, high: int) -> None:
    for c in range(low, high, LANES):
        rolled()
        store(target, c, fma(splat(weight), load(source, c), load(target, c)))


@inlined
def project_wide(out: Any, S: Any, W: int, states: Any, z: Any, count: int) -> None:
    """out = z' S, for z given on `count` states."""
    fill(out, W, 0.0)
    for i in range(0, count - 3, 4):
        r0, r1, r2, r3 = states[i] * W, states[i + 1] * W, states[i + 2] * W, states[i + 3] * W
        z0, z1, z2, z3 = splat(z[i]), splat(z[i + 1]), splat(z[i + 2]), splat(z[i + 3])
        for c in range(0, W, LANES):
            rolled()
            sums = fma(z1, load(S, r1 + c), fma(z0, load(S, r0 + c), load(out, c)))
            store(out, c, fma(z3, load(S, r3 + c), fma(z2, load(S, r2 + c), sums)))
    for i in range(count & -4, count):
        add_row(out, z[i], advance(S, states[i] * W), 0, W)


@inlined
def observe_wide(S: Any, m: int, W: int, g: Any, F: float) -> None:
    """S -= g g' / F. The last row comes first, since `project_wide` left it in the cache."""
    shrink = splat(-1.0 / F)
    for i in range(m - 1, -1, -1):
        row, gi = advance(S, i * W), splat(g[i])
        for c in range(0, W, LANES):
            rolled()
            store(row, c, fma(mul(gi, load(g, c)), shrink, load(row, c)))


@inlined
def unobserve_wide(M: Any, rows: int, W: int, q: Any, z: Any, span: Any) -> None:
    """M += z q' + q z'."""
    for i in range(rows - 1, -1, -1):
        row, qi, zi = advance(M, i * W), splat(q[i]), splat(z[i])
        low, high = (0, W) if z[i] else span
        for c in range(low, high, LANES):
            rolled()
            store(row, c, fma(zi, load(q, c), fma(qi, load(z, c), load(row, c))))


@inlined
def smooth_over_wide(
    M: Any, m: int, W: int, g: Any, F: float, q: Any, z: Any, span: Any, left: Any
) -> None:
    """`smooth_over`, given q = g'M. `left` is a row of scratch."""
    shrink = -1.0 / F
    for c in range(0, W, LANES):
        rolled()
        store(left, c, blend(m - c, W, load(g, c), load(z, c)))
    for i in range(m - 1, -1, -1):
        add_row(advance(M, i * W), shrink * q[i], z, span[0], span[1])
        add_row(left, g[i], advance(M, i * W), 0, W)
    for i in range(m):
        add_row(advance(M, i * W), shrink * z[i], left, 0, W if z[i] else 0)


@inlined
def _combine(out: Any, rows: Any, W: int, k: int, C: Any) -> None:
    """out = C' rows, passing over the zeros that fill a large block's C."""
    fill(out, k * W, 0.0)
    for j in range(k):
        for first in range(0, k, LANES):
            bits = nonzero(blend(0, k - first, load(C, j * k + first), splat(0.0)))
            while bits:
                a = first + lowest_bit(bits)
                bits &= bits - 1
                add_row(advance(out, a * W), C[j * k + a], advance(rows, j * W), 0, W)


@inlined
def add_square(target: Any, stride: int, source: Any, source_stride: int, k: int) -> None:
    """target += source, for k × k parts of two tables and k > LANES."""
    for i in range(k):
        for first in range(0, k, LANES):
            rolled()
            c = min(first, k - LANES)
            new = blend(first - c, LANES, load(source, i * source_stride + c), splat(0.0))
            store(target, i * stride + c, add(load(target, i * stride + c), new))


@inlined
def add_band(target: Any, stride: int, source: Any, source_stride: int, k: int) -> None:
    """The same for the three middle diagonals alone."""
    for i in range(k):
        for j in range(max(i - 1, 0), min(i + 2, k)):
            rolled()
            target[i * stride + j] += source[i * source_stride + j]


@inlined
def move_large(S: Any, rows: int, W: int, b: int, k: int, C: Any, U: Any) -> None:
    """S <- T S T' in O(nonzeros of T * W). U keeps the block's rows of S T'."""
    block = advance(S, b * W)
    _combine(U, block, W, k, C)
    for row in range(0, rows, LANES):
        for column in range(0, k, LANES):
            rolled()
            # The last squares overlap the ones before.
            i, a = min(row, rows - LANES), min(column, k - LANES)
            transpose(advance(S, i * W + b + a), advance(U, a * W + i), W)
    for c in range(0, k * W, LANES):
        store(U, c, load(block, c))
    _combine(block, U, W, k, C)


@inlined
def _move_columns(row: Any, bands: Any, W: int, low: int, high: int, diagonal: bool) -> None:
    """row <- T row. Loads reach one past either end, where they meet a coefficient of zero."""
    if diagonal:
        for c in range(low, high, LANES):
            rolled()
            store(row, c, mul(load(bands, W + c), load(row, c)))
        return
    before = load(row, low - 1)
    for c in range(low, high, LANES):
        rolled()
        new = fma(load(bands, c), before, mul(load(bands, W + c), load(row, c)))
        before = load(row, c + LANES - 1)
        store(row, c, fma(load(bands, 2 * W + c), load(row, c + 1), new))


@inlined
def move_banded(
    S: Any, rows: int, W: int, b: int, k: int, C: Any, U: Any, tape: Any, first: int, last: int
) -> None:
    """S <- T S T' for a tridiagonal T, in one pass. U is four rows of scratch.

    `tape` receives the block's rows `first` to `last` of S T'.
    """
    below, main, above, previous = U, advance(U, W), advance(U, 2 * W), advance(U, 3 * W)
    fill(U, 4 * W, 0.0)
    fill(main, W, 1.0)
    diagonal, idle = True, first == last
    for a in range(k):
        rolled()
        main[b + a] = C[a * k + a]
        idle &= main[b + a] == 1.0
        if a:
            below[b + a], above[b + a - 1] = C[(a - 1) * k + a], C[a * k + a - 1]
            diagonal &= below[b + a] == 0.0 and above[b + a - 1] == 0.0
    low, high = b & -LANES, (b + k + LANES - 1) & -LANES
    for i in range(0 if idle and diagonal else rows + 1):
        row, a = advance(S, i * W), i - 1
        if i < rows:
            _move_columns(row, U, W, low, high, diagonal)
        for c in range(0, W if b + first <= i < b + last else 0, LANES):
            store(tape, (i - b - first) * W + c, load(row, c))
        if b <= a < b + k:
            own, x, y, z = advance(row, -W), splat(below[a]), splat(main[a]), splat(above[a])
            following = row if above[a] else own
            for c in range(0, W if diagonal else 0, LANES):
                rolled()
                store(own, c, mul(y, load(own, c)))
            for c in range(0, 0 if diagonal else W, LANES):
                rolled()
                old = load(own, c)
                store(own, c, fma(z, load(following, c), fma(x, load(previous, c), mul(y, old))))
                store(previous, c, old)
