"""The three passes over the steps: the filter, its adjoint and the smoother.

Letters: m states, c mean columns (diffuse, then data), rows of W doubles. The filter's table is
S = [P | A]. At a step, g = z'S - [0, data] holds Pz and the negated forecast errors e, and
F = z'Pz + h. `packed` is what `_filter.pack` makes of a program.
"""

from typing import Any

from .._typing import Floats
from ._nearly_exact import SHARP, put_row, row_before, sharpen
from ._program import LANES
from ._steps import (
    add_square,
    copy,
    dot,
    move_large,
    move_small,
    observe,
    project,
    smooth_over,
    tidy,
    unobserve,
    weigh,
)
from .jit import inlined, kernel
from .simd import advance, blend, fma, load, pointer, rolled, splat, store

# The columns of the table of blocks.
FIELDS = 8
OFFSET, SIZE, T_AT, T_STRIDE, Q_AT, Q_STRIDE, LOW, HIGH = range(FIELDS)


@inlined
def _move(S: Any, rows: int, W: int, b: int, k: int, C: Any, Q: Any, U: Any, noise: bool) -> None:
    # Constant sizes let LLVM unroll the loops over a small block and hold it in registers. Each
    # costs compile time for each constant width, so only the common pairs are spelled out.
    if k == 4 and W <= 2 * LANES:
        move_small(S, rows, W, b, 4, C, Q, U)
    elif k == 3 and W <= 2 * LANES:
        move_small(S, rows, W, b, 3, C, Q, U)
    elif k == 2 and W == LANES:
        move_small(S, rows, W, b, 2, C, Q, U)
    elif k == 1 and W == LANES:
        move_small(S, rows, W, b, 1, C, Q, U)
    elif k <= LANES or W == LANES:
        move_small(S, rows, W, b, k, C, Q, U)
    else:
        move_large(S, advance(S, b * W), rows, W, b, k, C, U)
        if noise:
            add_square(advance(S, b * W + b), W, Q, k, k)


@inlined
def _sharp_below(blocks: Any, count: int) -> float:
    """The share of noise below which a step is sharp. Only a changing system has such steps."""
    return SHARP if count == 1 and pointer(blocks)[Q_STRIDE] else -1.0


@inlined
def _forward(
    W: int, packed: Any, start: int, stop: int, table: Floats, work: Floats, out: Any, tapes: Any
) -> int:
    first_move, move_block, move_matrix, blocks, seen, design, obs_var, data, mask, Tt, Qs = packed
    first, block_of, matrix_of = pointer(first_move), pointer(move_block), pointer(move_matrix)
    states, count, m = pointer(seen), len(seen), len(table)
    columns, k_data = out[0].shape[1], data.shape[1]
    errors, variances = pointer(out[0]), pointer(out[1])
    gains, rows, tables = pointer(tapes[0]), pointer(tapes[1]), pointer(tapes[2])
    writing, taping, keeping = len(out[1]) > 0, len(tapes[1]) > 0, len(tapes[2]) > 0
    S, U = pointer(table), pointer(work)
    g = gains if len(tapes[0]) else advance(U, m * W)
    stride = W if len(tapes[0]) else 0
    z_at, h_at = start % len(design), start % len(obs_var)
    data_at, sharp = m + columns - k_data, _sharp_below(blocks, count)
    for t in range(start, stop):
        for e in range(first[t], first[t + 1]):
            block = advance(pointer(blocks), block_of[e] * FIELDS)
            C = advance(pointer(Tt), block[T_AT] + matrix_of[e] * block[T_STRIDE])
            Q = advance(pointer(Qs), block[Q_AT] + matrix_of[e] * block[Q_STRIDE])
            _move(S, m, W, block[OFFSET], block[SIZE], C, Q, U, True)
            if taping:
                for j in range(block[LOW], block[HIGH]):
                    rolled()
                    copy(rows, advance(U, j * W), W)
                    rows = advance(rows, W)
        if t & mask == mask:
            tidy(S, m, W)
        if keeping:
            copy(advance(tables, (t - start) * m * W), S, m * W)
        z, y = advance(pointer(design), z_at * count), advance(pointer(data), t * k_data)
        project(g, S, W, states, z, count)
        F, odd = pointer(obs_var)[h_at], 0.0
        for i in range(0, count - 1, 2):
            rolled()
            F += z[i] * g[states[i]]
            odd += z[i + 1] * g[states[i + 1]]
        F += odd + z[count - 1] * g[states[count - 1]] if count & 1 else odd
        if writing:
            variances[t] = F
        if y[k_data - 1] == y[k_data - 1]:
            if not F > 0.0:
                return t
            observe(S, m, W, g, F, y, data_at, k_data)
            if pointer(obs_var)[h_at] < sharp * F and z[0]:
                sharpen(S, m, W, g, states[0], z[0], pointer(obs_var)[h_at] / F)
        for j in range(columns if writing else 0):
            rolled()
            errors[t * columns + j] = g[m + j]
        g = advance(g, stride)
        z_at = z_at + 1 if z_at + 1 < len(design) else 0
        h_at = h_at + 1 if h_at + 1 < len(obs_var) else 0
    return -1


@kernel
def forward(
    packed: Any, start: int, stop: int, table: Floats, work: Floats, out: Any, tapes: Any
) -> int:
    """Filter steps start to stop in place. Return -1, or a step whose variance is not positive.

    `out` is (e, F) for all steps; at a missing step e is the forecast. `tapes` receive g, the
    varying rows of each move, and S before each observation. What is empty is left out.
    """
    W = table.shape[1]
    if W > 2 * LANES:
        return _forward(W, packed, start, stop, table, work, out, tapes)
    if W > LANES:
        return _forward(2 * LANES, packed, start, stop, table, work, out, tapes)
    return _forward(LANES, packed, start, stop, table, work, out, tapes)


@inlined
def _spread(row: Any, states: Any, values: Any, count: int) -> None:
    for i in range(count):
        rolled()
        row[states[i]] = values[i]


@inlined
def _backward(
    W: int,
    packed: Any,
    Ts: Floats,
    start: int,
    stop: int,
    table: Floats,
    work: Floats,
    variance: Floats,
    tapes: Any,
    seeds: Any,
    out: Any,
) -> None:
    first_move, move_block, move_matrix, blocks, seen, design, obs_var, data, mask, _, _ = packed
    first, block_of, matrix_of = pointer(first_move), pointer(move_block), pointer(move_matrix)
    states, count, size = pointer(seen), len(seen), len(table)
    columns, k_data = seeds[0].shape[1], data.shape[1]
    m, sharp = size - columns, _sharp_below(blocks, count)
    T_bar, Q_bar, z_bar = pointer(out[0]), pointer(out[1]), pointer(out[2])
    h_bar, y_bar = pointer(out[3]), pointer(out[4])
    rows = advance(pointer(tapes[1]), tapes[1].size)
    M, U = pointer(table), pointer(work)
    q = advance(U, m * W)
    # z and the seed are spread into whole rows one step ahead of their use: a vector load
    # straight after scalar stores would stall.
    z, ahead = advance(q, W), advance(q, 3 * W)
    zeros = advance(q, 5 * W + LANES)
    z_at, h_at = (stop - 1) % len(design), (stop - 1) % len(obs_var)
    _spread(z, states, advance(pointer(design), z_at * count), count)
    for j in range(columns):
        rolled()
        z[W + m + j] = pointer(seeds[0])[(stop - 1) * columns + j]
    for t in range(stop - 1, start - 1, -1):
        z_next = z_at - 1 if z_at else len(design) - 1
        _spread(ahead, states, advance(pointer(design), z_next * count), count)
        for j in range(columns):
            rolled()
            ahead[W + m + j] = pointer(seeds[0])[max(t - 1, 0) * columns + j]
        y = pointer(data)[t * k_data + k_data - 1]
        if y == y:
            g = advance(pointer(tapes[0]), (t - start) * W)
            inverse = 1.0 / pointer(variance)[t]
            weigh(q, M, W, g, size)
            F_bar = pointer(seeds[1])[t] + 0.5 * inverse * inverse * dot(g, q, W)
            for c in range(0, W, LANES):
                rest = fma(splat(-inverse), load(q, c), load(z, W + c))
                store(q, c, fma(splat(F_bar), load(z, c), rest))
            s, share = states[0], pointer(obs_var)[h_at] * inverse
            if share < sharp:
                row_before(U, M, size, W, g, s, z[s] * inverse, share)
                U[s] += 2.0 * z[s] * z[s] * pointer(seeds[1])[t]
            unobserve(M, size, W, q, z, states, count)
            if share < sharp:
                put_row(M, size, W, s, U, z[s], advance(z, W), m)
            h_bar[h_at] += F_bar
            y_bar[t] = -q[size - 1]
            for i in range(count if len(tapes[2]) else 0):
                rolled()
                row = advance(pointer(tapes[2]), ((t - start) * m + states[i]) * W)
                z_bar[z_at * count + i] += dot(row, q, W) + F_bar * g[states[i]]
        if t & mask == mask:
            tidy(M, size, W)
        for e in range(first[t + 1] - 1, first[t] - 1, -1):
            block = advance(pointer(blocks), block_of[e] * FIELDS)
            b, k = block[OFFSET], block[SIZE]
            T_at = block[T_AT] + matrix_of[e] * block[T_STRIDE]
            Q_at = block[Q_AT] + matrix_of[e] * block[Q_STRIDE]
            for j in range(block[HIGH] - 1, block[LOW] - 1, -1):
                rows = advance(rows, -W)
                for i in range(k):
                    rolled()
                    T_bar[T_at + i * k + j] += dot(advance(M, (b + i) * W), rows, W)
            if k > LANES and W > LANES:
                add_square(advance(Q_bar, Q_at), k, advance(M, b * W + b), W, k)
            else:
                for i in range(k):
                    for j in range(k):
                        rolled()
                        Q_bar[Q_at + i * k + j] += M[(b + i) * W + b + j]
            _move(M, size, W, b, k, advance(pointer(Ts), T_at), zeros, U, False)
        z, ahead, z_at = ahead, z, z_next
        h_at = h_at - 1 if h_at else len(obs_var) - 1


@kernel
def backward(
    packed: Any,
    Ts: Floats,
    start: int,
    stop: int,
    table: Floats,
    work: Floats,
    variance: Floats,
    tapes: Any,
    seeds: Any,
    out: Any,
) -> None:
    """Take the derivative of a function of (e, F) back over steps stop - 1 to start.

    `seeds` are its derivatives by e and F. The table is the symmetric M = [[2 P_bar, A_bar],
    [A_bar', 0]], where a bar marks a derivative; for the Gaussian likelihood 2 P_bar = rr' - N.
    `out` gathers T_bar, 2 Q_bar, z_bar (if the tapes hold S), h_bar and y_bar.
    """
    W = table.shape[1]
    if W > 2 * LANES:
        _backward(W, packed, Ts, start, stop, table, work, variance, tapes, seeds, out)
    elif W > LANES:
        _backward(2 * LANES, packed, Ts, start, stop, table, work, variance, tapes, seeds, out)
    else:
        _backward(LANES, packed, Ts, start, stop, table, work, variance, tapes, seeds, out)


@inlined
def _answer(
    M: Any, S: Any, m: int, W: int, h: Any, query: int, targets: Any, tally: Any, out: Any
) -> None:
    """Add one query c'x to the targets that it is part of.

    A target that sums several queries borrows a spare column of M, a lane, for the covariance
    between the later ones and the state. That column obeys the same recursion as r.
    """
    _, _, seen, loadings, first, target, weight = targets
    left, lane_of, busy = pointer(tally[0]), pointer(tally[1]), pointer(tally[2])
    means, variances, columns = pointer(out[0]), pointer(out[1]), out[0].shape[1]
    states, count = pointer(seen), len(seen)
    z, s, push = advance(pointer(loadings), query * count), advance(h, W), advance(h, 2 * W)
    project(h, S, W, states, z, count)
    weigh(s, M, W, h, m)
    own = 0.0
    for i in range(count):
        rolled()
        own += z[i] * h[states[i]]
    for i in range(m):
        rolled()
        own += s[i] * h[i]
    pushing = False
    for e in range(pointer(first)[query], pointer(first)[query + 1]):
        k, w = pointer(target)[e], pointer(weight)[e]
        for j in range(columns):
            rolled()
            means[k * columns + j] += w * (h[m + j] + s[m + j])
        variances[k] += w * w * own
        left[k] -= 1
        lane = lane_of[k]
        if lane:
            variances[k] += 2.0 * w * s[lane]
        elif left[k]:
            lane = m + columns
            while busy[lane]:
                lane += 1
            lane_of[k], busy[lane] = lane, 1
            for i in range(m):
                rolled()
                M[i * W + lane] = 0.0
        if left[k]:
            c = lane & -LANES
            store(push, c, blend(lane - c, lane - c + 1, splat(w), load(push, c)))
            pushing = True
        else:
            busy[lane] = 0
    for c in range((m + columns) & -LANES, W if pushing else 0, LANES):
        shares = load(push, c)
        store(push, c, splat(0.0))
        for i in range(m):
            rolled()
            store(M, i * W + c, fma(splat(s[i]), shares, load(M, i * W + c)))
        for i in range(count):
            rolled()
            store(M, states[i] * W + c, fma(splat(z[i]), shares, load(M, states[i] * W + c)))


@kernel
def smooth(
    packed: Any,
    Ts: Floats,
    start: int,
    stop: int,
    table: Floats,
    work: Floats,
    variance: Floats,
    tapes: Any,
    targets: Any,
    waiting: int,
    tally: Any,
    out: Any,
) -> int:
    """Smooth back over steps stop - 1 to start, and return how many queries are still waiting.

    The table is M = [-N | r | lanes], with an r for each mean column. `out` gathers the targets'
    means and variances, and M as it is just before each step's observation, unless empty.
    """
    first_move, move_block, move_matrix, blocks, seen, design, obs_var, data, mask, _, _ = packed
    first, block_of, matrix_of = pointer(first_move), pointer(move_block), pointer(move_matrix)
    order, step_of = pointer(targets[0]), pointer(targets[1])
    states, count, k_data = pointer(seen), len(seen), data.shape[1]
    (m, W), sharp = table.shape, _sharp_below(blocks, count)
    M, U = pointer(table), pointer(work)
    q = advance(U, m * W)
    z, h, zeros = advance(q, W), advance(q, 2 * W), advance(q, 5 * W + LANES)
    for t in range(stop - 1, start - 1, -1):
        y = pointer(data)[t * k_data + k_data - 1]
        if y == y:
            _spread(z, states, advance(pointer(design), t % len(design) * count), count)
            g = advance(pointer(tapes[0]), (t - start) * W)
            s, F = states[0], pointer(variance)[t]
            share = pointer(obs_var)[t % len(obs_var)] / F
            if share < sharp:
                row_before(U, M, m, W, g, s, z[s] / F, share)
                U[s] -= z[s] * z[s] / F
            smooth_over(M, m, W, g, F, q, z, states, count)
            if share < sharp:
                put_row(M, m, W, s, U, -z[s] / F, g, m)
        if t & mask == mask:
            tidy(M, m, W)
        if len(out[2]):
            copy(advance(pointer(out[2]), (t - start) * m * W), M, m * W)
        S = advance(pointer(tapes[2]), (t - start) * m * W)
        while waiting and step_of[order[waiting - 1]] == t:
            waiting -= 1
            _answer(M, S, m, W, h, order[waiting], targets, tally, out)
        for e in range(first[t + 1] - 1, first[t] - 1, -1):
            rolled()
            block = advance(pointer(blocks), block_of[e] * FIELDS)
            C = advance(pointer(Ts), block[T_AT] + matrix_of[e] * block[T_STRIDE])
            _move(M, m, W, block[OFFSET], block[SIZE], C, zeros, U, False)
    return waiting
