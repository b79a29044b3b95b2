"""The filter of a large state, which absorbs a batch of steps at once by products of matrices.

Step by step, the table S = [P | A] would pass through the cache three times for each. Here it stays
as it was before the batch. With Φ the product of the moves since, and N the covariance of their
noise, the gain of a loading z is

    g = Φ S Φ'z + N z - sum of k (z'k) / F over the batch's earlier observations,

where k is that observation's g, moved on. All the S Φ'z are one product, and another brings S up
to date. Φ and N are cheap because the state falls into *cells* of up to LANES states, which no T
or Q connects. `cells` holds each state's first and stop.

An *event* is a step or a query. The table X has a row for each column of S. Its first BATCH columns
hold Φ S Φ'z for the events to come and k for those past. Then come two vectors: that row of Φ and
of N, from its cell's first state on. Other letters are those of `_kernels`.
"""

from typing import Any

from .._typing import Floats
from ._program import BATCH, FIELDS, LANES, OFFSET, Q_AT, Q_STRIDE, SIZE, T_AT, T_STRIDE
from ._wide_steps import fill
from .jit import inlined, kernel
from .simd import (
    add,
    advance,
    blend,
    flush,
    fma,
    load,
    mul,
    pointer,
    registers,
    rolled,
    splat,
    store,
    total,
    transpose,
)

_PHI, _NOISE, _WIDTH = BATCH, BATCH + LANES, BATCH + 2 * LANES
_TILE = 6  # rows of a product that are held in registers


@inlined
def _add_product(out: Any, stride: int, rows: int, left: Any, steps: Any, right: Any) -> None:
    """out[i] += sum of left[i, k] * right[k], for a column of vectors.

    `steps` is the count of k, the strides of `left` along i and along k, and that of `right`.
    """
    count, down, along, below = steps
    sums = registers()
    for i in range(0, rows, _TILE):
        last = rows - 1 - i
        for a in range(_TILE):
            store(sums, a * LANES, splat(0.0))
        for k in range(count):
            rolled()
            vector, entries = load(right, k * below), advance(left, i * down + k * along)
            for a in range(_TILE):
                entry = splat(entries[min(a, last) * down])
                store(sums, a * LANES, fma(entry, vector, load(sums, a * LANES)))
        for a in range(_TILE):
            if a <= last:
                at = (i + a) * stride
                store(out, at, add(load(out, at), load(sums, a * LANES)))


@inlined
def _combine(out: Any, rows: Any, stride: int, size: int, C: Any, steps: Any, span: Any) -> None:
    """out[a] = sum of C[a, j] * rows[j], over a `span` of columns. It may work in place."""
    held, (down, along) = registers(), steps
    for c in range(span[0], span[1], LANES):
        rolled()
        if size == 1:
            store(out, c, mul(splat(C[0]), load(rows, c)))
            continue
        for j in range(size):
            rolled()
            store(held, j * LANES, load(rows, j * stride + c))
        for a in range(size):
            mixed = splat(0.0)
            for j in range(size):
                rolled()
                mixed = fma(splat(C[a * down + j * along]), load(held, j * LANES), mixed)
            store(out, a * stride + c, mixed)


@inlined
def _move(X: Any, cells: Any, packed: Any, move: int, column: int) -> None:
    """X <- T X and N <- T N T' + Q. With a `column` from 0 on, X <- T'X from there instead."""
    block = advance(pointer(packed[3]), pointer(packed[1])[move] * FIELDS)
    b, k, matrix = block[OFFSET], block[SIZE], pointer(packed[2])[move]
    Tt = advance(pointer(packed[9]), block[T_AT] + matrix * block[T_STRIDE])
    Q = advance(pointer(packed[10]), block[Q_AT] + matrix * block[Q_STRIDE])
    steps, span = ((1, k), (0, _WIDTH)) if column < 0 else ((k, 1), (column & -LANES, BATCH))
    first = b
    while first < b + k:
        rows, size = advance(X, first * _WIDTH), cells[2 * first + 1] - first
        corner = (first - b) * (k + 1)
        _combine(rows, rows, _WIDTH, size, advance(Tt, corner), steps, span)
        for a in range(size if column < 0 else 0):
            noise, moved = advance(rows, a * _WIDTH + _NOISE), load(Q, corner + a * k)
            for j in range(size):
                rolled()
                moved = fma(splat(noise[j]), load(Tt, corner + j * k), moved)
            store(noise, 0, blend(0, size, moved, splat(0.0)))
        first += size


@inlined
def _scatter(out: Any, stride: int, packed: Any, tapes: Any, t: int, query: int) -> None:
    """Add an event's loadings to a column."""
    seen, loadings, row = packed[4], packed[5], t % len(packed[5])
    if query >= 0:
        seen, loadings, row = tapes[6], tapes[7], query
    for i in range(len(seen)):
        rolled()
        out[pointer(seen)[i] * stride] += pointer(loadings)[row * len(seen) + i]


@inlined
def _gain(g: Any, X: Any, m: int, used: int, cells: Any, z: Any, j: int, shrinks: Any) -> float:
    """Write g for event j, and return z'Pz. `shrinks` is -1 / F, or zero, and then scratch."""
    mix, variance = advance(shrinks, BATCH), 0.0
    for c in range(0, j + 1, LANES):
        even, odd = splat(0.0), splat(0.0)
        for i in range(0, m, 2):
            rolled()
            even = fma(splat(z[i]), load(X, i * _WIDTH + c), even)
            odd = fma(splat(z[i + 1]), load(X, (i + 1) * _WIDTH + c), odd)
        store(mix, c, blend(j - c, j - c + 1, splat(1.0), mul(add(even, odd), load(shrinks, c))))
    for i in range(used):
        row = advance(X, i * _WIDTH)
        terms = mul(load(row, _NOISE), load(z, cells[2 * min(i, m - 1)]))
        for c in range(0, j + 1, LANES):
            rolled()
            terms = fma(load(row, c), load(mix, c), terms)
        g[i] = total(terms)
        variance += z[i] * g[i]
    return variance


@inlined
def _move_table(S: Any, m: int, W: int, X: Any, cells: Any, U: Any) -> None:
    """S <- Φ S Φ' + N, from the diagonal on. U is 3 LANES rows of scratch."""
    bands, reach = advance(U, 2 * LANES * W), 0
    fill(U, 3 * LANES * W, 0.0)
    for i in range(W):
        first, stop = (cells[2 * i], cells[2 * i + 1]) if i < m else (i, i + 1)
        reach = max(reach, i - first)
        for j in range(first, stop):
            rolled()
            bands[(j - i) * W + i] = X[i * _WIDTH + _PHI + j - first] if i < m else 1.0
    first = 0
    while first < m:
        rows, own = advance(S, first * W), advance(X, first * _WIDTH)
        size, low = cells[2 * first + 1] - first, first & -LANES
        _combine(U, rows, W, size, advance(own, _PHI), (_WIDTH, 1), (low, W))
        for a in range(size):
            for c in range(low, W, LANES):
                moved = splat(0.0)
                for d in range(-reach, reach + 1):
                    rolled()
                    moved = fma(load(bands, d * W + c), load(U, a * W + c + d), moved)
                store(rows, a * W + c, flush(moved))
            for j in range(size):
                rolled()
                rows[a * W + first + j] += own[a * _WIDTH + _NOISE + j]
        first += size


@inlined
def _mirror(S: Any, m: int, W: int) -> None:
    """Copy P from above its diagonal to below."""
    for i in range(m):
        square = i & -LANES if i < m & -LANES else 0
        for j in range(0, square if i == square else 0, LANES):
            rolled()
            transpose(advance(S, i * W + j), advance(S, j * W + i), W)
        for j in range(square, i):
            rolled()
            S[i * W + j] = S[j * W + i]


@kernel
def forward_in_batches(
    packed: Any, events: Any, cells: Any, table: Floats, work: Any, out: Any, tapes: Any
) -> int:
    """`forward` for tapes of g and of the queries alone.

    `events` are the steps of the events in order, and their places among the tapes' queries, or -1.
    `work` is X, another like it, and BATCH + 3 LANES rows of W.
    """
    first, obs_var, data = pointer(packed[0]), packed[6], packed[7]
    step_of, query_of, cell = pointer(events[0]), pointer(events[1]), pointer(cells)
    S, X, pulled, U = pointer(table), pointer(work[0]), pointer(work[1]), pointer(work[2])
    (m, W), columns, k_data = table.shape, out[0].shape[1], data.shape[1]
    z, shrinks, scaled = advance(U, W), advance(U, 2 * W), advance(U, 3 * LANES * W)
    start = step_of[0]
    for begin in range(0, len(events[0]), BATCH):
        count, steps, queries = min(BATCH, len(events[0]) - begin), step_of, query_of
        steps, queries = advance(steps, begin), advance(queries, begin)
        done = first[steps[-1] + 1] if begin else first[start]

        fill(pulled, W * _WIDTH, 0.0)
        for j in range(count - 1, -1, -1):
            _scatter(advance(pulled, j), _WIDTH, packed, tapes, steps[j], queries[j])
            for move in range(
                first[steps[j] + 1] - 1, (first[steps[j - 1] + 1] if j else done) - 1, -1
            ):
                _move(pulled, cell, packed, move, j)
        fill(X, W * _WIDTH, 0.0)
        for c in range(0, count, LANES):
            right = advance(pulled, c)
            _add_product(advance(X, c), _WIDTH, m, S, (m, W, 1, _WIDTH), right)
            means = advance(X, m * _WIDTH + c)
            _add_product(means, _WIDTH, columns, advance(S, m), (m, 1, W, _WIDTH), right)
        for i in range(m):
            rolled()
            X[i * _WIDTH + _PHI + i - cell[2 * i]] = 1.0

        fill(U, 3 * LANES * W, 0.0)
        for j in range(count):
            t, query = steps[j], queries[j]
            for move in range(done, first[t + 1]):
                _move(X, cell, packed, move, -1)
            done = first[t + 1]
            g = advance(pointer(tapes[0]), (t - start) * W) if len(tapes[0]) else U
            if query >= 0:
                g = advance(pointer(tapes[3]), query * W)
            fill(g, W, 0.0)
            fill(z, W, 0.0)
            _scatter(z, 1, packed, tapes, t, query)
            F = (
                _gain(g, X, m, m + columns, cell, z, j, shrinks)
                + pointer(obs_var)[t % len(obs_var)]
            )
            y, writing = advance(pointer(data), t * k_data), query < 0 < len(out[1])
            if writing:
                pointer(out[1])[t] = F
            if query < 0 and y[k_data - 1] == y[k_data - 1]:
                if not F > 0.0:
                    return t
                shrinks[j] = -1.0 / F
                for i in range(k_data):
                    rolled()
                    g[m + columns - k_data + i] -= y[i]
            for i in range(m + columns):
                rolled()
                X[i * _WIDTH + j] = g[i]
            for i in range(columns if writing else 0):
                rolled()
                pointer(out[0])[t * columns + i] = g[m + i]

        observed = False
        for j in range(count):
            observed |= shrinks[j] != 0.0
            for i in range(W):
                rolled()
                scaled[j * W + i] = shrinks[j] * X[i * _WIDTH + j]
        _move_table(S, m, W, X, cell, U)
        for c in range(0, W if observed else 0, LANES):
            above = min(c + LANES, m)
            _add_product(advance(S, c), W, above, X, (count, _WIDTH, 1, W), advance(scaled, c))
        _mirror(S, m, W)
    return -1
