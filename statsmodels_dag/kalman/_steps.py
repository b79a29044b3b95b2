"""The single steps that the filter, its adjoint and the smoother are made of.

All work on one table S with rows of W doubles, W a multiple of the vector length. Its first m
columns are a symmetric matrix and the next are mean columns, so that one row operation serves
both. A block is states b to b + k, and C[j * k + a] is the share of its old state j in its new
state a: T transposed going forwards, and T going backwards.
"""

from typing import Any

from ._compile import inlined
from ._program import LANES
from ._simd import add, blend, flush, fma, load, mul, splat, store, total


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
        acc = splat(0.0)
        for i in range(count):
            acc = fma(splat(z[i]), load(S, states[i] * W + c), acc)
        store(out, c, acc)


@inlined
def weigh(out: Any, S: Any, W: int, g: Any, rows: int) -> None:
    """out = g[:rows]' S."""
    for c in range(0, W, LANES):
        even, odd = splat(0.0), splat(0.0)
        for i in range(0, rows - 1, 2):
            even = fma(splat(g[i]), load(S, i * W + c), even)
            odd = fma(splat(g[i + 1]), load(S, (i + 1) * W + c), odd)
        if rows & 1:
            even = fma(splat(g[rows - 1]), load(S, (rows - 1) * W + c), even)
        store(out, c, add(even, odd))


@inlined
def _combine(out: Any, rows: Any, W: int, k: int, C: Any) -> None:
    """out = C' rows, passing over the zeros that fill a large block's C."""
    for c in range(0, k * W, LANES):
        store(out, c, splat(0.0))
    for j in range(k):
        for a in range(k):
            share = C[j * k + a]
            if share != 0.0:
                for c in range(0, W, LANES):
                    sofar = load(out, a * W + c)
                    store(out, a * W + c, fma(splat(share), load(rows, j * W + c), sofar))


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
    low = b - base
    for i in range(rows):
        acc = mul(splat(S[i * W + b]), load(C, -low))
        for j in range(1, k):
            acc = fma(splat(S[i * W + b + j]), load(C, j * k - low), acc)
        store(S, i * W + base, blend(low, low + k, acc, load(S, i * W + base)))
    for c in range(0, W, LANES):
        for j in range(k):
            store(U, j * W + c, load(S, (b + j) * W + c))
        shift = min(max(c - b, -LANES), k)
        for a in range(k):
            acc = blend(b - c, b + k - c, load(Q, a * k + shift), splat(0.0))
            for j in range(k):
                acc = fma(splat(C[j * k + a]), load(U, j * W + c), acc)
            store(S, (b + a) * W + c, acc)


@inlined
def move_large(S: Any, block: Any, rows: int, W: int, b: int, k: int, C: Any, U: Any) -> None:
    """S <- T S T' in O(nonzeros of T * W). `block` points at row b. U as in `move_small`."""
    _combine(U, block, W, k, C)
    for i in range(rows):
        for a in range(k):
            S[i * W + b + a] = U[a * W + i]
    copy(U, block, k * W)
    _combine(block, U, W, k, C)


@inlined
def tidy(S: Any, rows: int, W: int) -> None:
    """Restore exact symmetry, and end the decay of mean columns before they turn denormal."""
    for c in range(0, rows * W, LANES):
        store(S, c, flush(load(S, c)))
    for i in range(rows):
        for j in range(i):
            S[i * W + j] = S[j * W + i]


@inlined
def unobserve(M: Any, rows: int, W: int, q: Any, z: Any, states: Any, count: int) -> None:
    """M += z q' + q z', for z a whole row that is zero outside `states`."""
    for c in range(0, W, LANES):
        zc, qc = load(z, c), load(q, c)
        for i in range(rows):
            store(M, i * W + c, fma(splat(q[i]), zc, load(M, i * W + c)))
        for i in range(count):
            at = states[i] * W + c
            store(M, at, fma(splat(z[states[i]]), qc, load(M, at)))
