"""The single steps that the filter, its adjoint and the smoother are made of.

All work on one table S with rows of W doubles, W a multiple of the vector length. Its first m
columns are a symmetric matrix and the next are mean columns, so that one row operation serves
both. A block is states b to b + k, and C[j * k + a] is the share of its old state j in its new
state a: T transposed going forwards, and T going backwards.
"""

from typing import Any

from ._program import LANES
from .jit import inlined
from .simd import (
    add,
    advance,
    blend,
    flush,
    fma,
    load,
    mul,
    registers,
    rolled,
    splat,
    store,
    total,
)

# The share of the forecast variance that is observation noise, below which a step is nearly exact.
NEARLY_EXACT = 1e-3


@inlined
def copy(target: Any, source: Any, size: int) -> None:
    for c in range(0, size, LANES):
        store(target, c, load(source, c))


@inlined
def dot(a: Any, b: Any, W: int) -> float:
    acc = splat(0.0)
    for c in range(0, W, LANES):
        acc = fma(load(a, c), load(b, c), acc)
    return total(acc)


@inlined
def project(out: Any, S: Any, W: int, states: Any, z: Any, count: int) -> None:
    """out = z' S, for z given on `count` states."""
    for c in range(0, W, LANES):
        even, odd = mul(splat(z[0]), load(S, states[0] * W + c)), splat(-0.0)
        for i in range(1, count - 1, 2):
            rolled()
            odd = fma(splat(z[i]), load(S, states[i] * W + c), odd)
            even = fma(splat(z[i + 1]), load(S, states[i + 1] * W + c), even)
        if not count & 1:
            odd = fma(splat(z[count - 1]), load(S, states[count - 1] * W + c), odd)
        store(out, c, add(even, odd))


@inlined
def weigh(out: Any, S: Any, W: int, g: Any, rows: int) -> None:
    """out = g[:rows]' S."""
    for c in range(0, W, LANES):
        even, odd = splat(0.0), splat(0.0)
        for i in range(0, rows - 1, 2):
            rolled()
            even = fma(splat(g[i]), load(S, i * W + c), even)
            odd = fma(splat(g[i + 1]), load(S, (i + 1) * W + c), odd)
        if rows & 1:
            even = fma(splat(g[rows - 1]), load(S, (rows - 1) * W + c), even)
        store(out, c, add(even, odd))


@inlined
def window(b: int, k: int, W: int) -> int:
    """Where a vector that holds a small block starts: aligned, if the block allows."""
    aligned = b & -LANES
    return aligned if b + k <= aligned + LANES else min(b, W - LANES)


@inlined
def move_small(S: Any, rows: int, W: int, b: int, k: int, C: Any, Q: Any, U: Any) -> None:
    """S <- T S T' + Q for k <= LANES. U keeps the block's rows of S T'.

    Vector loads run past the ends of C and Q, into padding or neighbours that `blend` discards.
    """
    base = window(b, k, W)
    low, held = b - base, registers()
    for j in range(k):
        store(held, j * LANES, blend(low, low + k, load(C, j * k - low), splat(0.0)))
    # A blend of the result would become a masked store, which is very slow on AMD's AVX2.
    others = blend(low, low + k, splat(0.0), splat(1.0))
    for i in range(rows):
        rolled()
        row = advance(S, i * W)
        acc = mul(others, load(row, base))
        for j in range(k):
            acc = fma(splat(row[b + j]), load(held, j * LANES), acc)
        store(row, base, acc)
    for c in range(0, W, LANES):
        for j in range(k):
            store(held, j * LANES, load(S, (b + j) * W + c))
        shift = min(max(c - b, -LANES), k)
        for a in range(k):
            even, odd = blend(b - c, b + k - c, load(Q, a * k + shift), splat(0.0)), splat(-0.0)
            for j in range(0, k - 1, 2):
                even = fma(splat(C[j * k + a]), load(held, j * LANES), even)
                odd = fma(splat(C[(j + 1) * k + a]), load(held, (j + 1) * LANES), odd)
            if k & 1:
                odd = fma(splat(C[(k - 1) * k + a]), load(held, (k - 1) * LANES), odd)
            store(S, (b + a) * W + c, add(even, odd))
        for j in range(k):
            store(U, j * W + c, load(held, j * LANES))


@inlined
def symmetrize(S: Any, rows: int, W: int) -> None:
    """Restore exact symmetry, and end the decay of mean columns before they turn denormal."""
    for c in range(0, rows * W, LANES):
        rolled()
        store(S, c, flush(load(S, c)))
    for i in range(rows):
        for j in range(i):
            rolled()
            S[i * W + j] = S[j * W + i] = 0.5 * (S[i * W + j] + S[j * W + i])


@inlined
def unobserve(M: Any, rows: int, W: int, q: Any, z: Any, states: Any, count: int) -> None:
    """M += z q' + q z', for z a whole row that is zero outside `states`."""
    for c in range(0, W, LANES):
        zc, qc = load(z, c), load(q, c)
        for i in range(rows):
            rolled()
            store(M, i * W + c, fma(splat(q[i]), zc, load(M, i * W + c)))
        for i in range(count):
            rolled()
            at = states[i] * W + c
            store(M, at, fma(splat(z[states[i]]), qc, load(M, at)))


@inlined
def smooth_over(
    M: Any, m: int, W: int, g: Any, F: float, q: Any, z: Any, states: Any, count: int
) -> None:
    """Take M = [-N | r] back over an observation: N <- L'NL + zz'/F and r <- L'r + ze/F.

    L = I - gz'/F is applied to one side and then to the other. Where one variance is k times
    another, that leaves smoothed variances an error of order k, and the symmetric update one of k².
    q is g'M.
    """
    shrink = splat(-1.0 / F)
    for c in range(0, W, LANES):
        pull, left = mul(shrink, load(z, c)), blend(m - c, W, load(g, c), load(z, c))
        for i in range(m):
            rolled()
            row = store(M, i * W + c, fma(splat(q[i]), pull, load(M, i * W + c)))
            left = fma(splat(g[i]), row, left)
        left = mul(shrink, left)
        for i in range(count):
            rolled()
            at = states[i] * W + c
            store(M, at, fma(splat(z[states[i]]), left, load(M, at)))


@inlined
def _less_data(g: Any, c: int, y: Any, data_at: int, k_data: int) -> Any:
    vector = load(g, c)
    for j in range(k_data):
        rolled()
        lane = data_at + j - c
        vector = blend(lane, lane + 1, add(vector, splat(-y[j])), vector)
    return store(g, c, vector)


@inlined
def observe(S: Any, m: int, W: int, g: Any, F: float, y: Any, data_at: int, k_data: int) -> None:
    """Take the data y from g, then S -= g g' / F. Forming g g' first keeps P exactly symmetric."""
    shrink = splat(-1.0 / F)
    for c in range(0, W - LANES, 2 * LANES):
        left = _less_data(g, c, y, data_at, k_data)
        right = _less_data(g, c + LANES, y, data_at, k_data)
        for i in range(m):
            rolled()
            row, gi = advance(S, i * W + c), splat(g[i])
            store(row, 0, fma(mul(gi, left), shrink, load(row, 0)))
            store(row, LANES, fma(mul(gi, right), shrink, load(row, LANES)))
    if W & LANES:
        last = _less_data(g, W - LANES, y, data_at, k_data)
        for i in range(m):
            rolled()
            row = advance(S, i * W + W - LANES)
            store(row, 0, fma(mul(splat(g[i]), last), shrink, load(row, 0)))


@inlined
def observe_exactly(S: Any, m: int, W: int, g: Any, s: int, z: float, share: float) -> None:
    """Write row and column s of the filtered P, where that state is seen almost exactly.

    The usual update leaves its variance as the difference of two nearly equal numbers. If the next
    gap is much shorter than the last, the rounding of that difference swamps what follows. Here
    the row comes from products alone. z is the state's loading, and `share` is h / F.
    """
    for j in range(m):
        rolled()
        S[s * W + j] = S[j * W + s] = g[j] * share / z


@inlined
def row_before(
    out: Any, M: Any, rows: int, W: int, g: Any, s: int, gain: float, share: float
) -> None:
    """out = row s of L'ML, for L = I - gz'/F. `gain` is z / F, and L[s, s] is `share`."""
    corner = 0.0
    for j in range(W):
        total = 0.0
        for i in range(rows):
            rolled()
            total += (share if i == s else -gain * g[i]) * M[i * W + j]
        out[j] = total
        if j < rows:
            corner += (share if j == s else -gain * g[j]) * total
    out[s] = corner


@inlined
def put_row(M: Any, rows: int, W: int, s: int, row: Any, weight: float, more: Any, at: int) -> None:
    """Write row and column s of M: `row`, plus `weight` times `more` from column `at` on."""
    for j in range(W):
        rolled()
        M[s * W + j] = value = row[j] + (weight * more[j] if j >= at else 0.0)
        if j < rows:
            M[j * W + s] = value
