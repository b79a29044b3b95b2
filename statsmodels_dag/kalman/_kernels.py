"""The three passes over the steps: the filter, its adjoint and the smoother.

Letters: m states, c mean columns (diffuse, then data), rows of W doubles. The filter's table is
S = [P | A]. At a step, g = z'S - [0, data] holds Pz and the negated forecast errors e, and
F = z'Pz + h. `packed` is what `_program.pack` makes of a program, with its design.

`narrow` is a tuple with an element for each vector of a row, where those are one or two and no
block is larger than a vector. Otherwise it is None. It is part of a kernel's type, so each of the
three cases is compiled only if it is met, and without the code of the others.
"""

from typing import Any

from .._typing import Floats
from ._program import BANDED, FIELDS, HIGH, LANES, LOW, OFFSET, Q_AT, Q_STRIDE, SIZE, T_AT, T_STRIDE
from ._steps import (
    NEARLY_EXACT,
    copy,
    dot,
    move_small,
    observe,
    observe_exactly,
    project,
    put_row,
    row_before,
    smooth_over,
    symmetrize,
    unobserve,
    weigh,
)
from ._wide_steps import (
    add_band,
    add_square,
    move_banded,
    move_large,
    observe_wide,
    project_wide,
    smooth_over_wide,
    unobserve_wide,
)
from .jit import inlined, kernel
from .simd import advance, blend, fma, load, pointer, rolled, splat, store


@inlined
def _width(narrow: Any, table: Floats) -> int:
    if narrow is None:
        return table.shape[1]
    return LANES * len(narrow)


@inlined
def _project(narrow: Any, out: Any, S: Any, W: int, states: Any, z: Any, count: int) -> None:
    if narrow is None:
        project_wide(out, S, W, states, z, count)
    else:
        project(out, S, W, states, z, count)


@inlined
def _weigh(narrow: Any, out: Any, S: Any, W: int, every: Any, g: Any, rows: int) -> None:
    if narrow is None:
        project_wide(out, S, W, every, g, rows)
    else:
        weigh(out, S, W, g, rows)


@inlined
def _move(
    narrow: Any, S: Any, rows: int, W: int, block: Any, C: Any, Q: Any, U: Any, tape: Any, way: int
) -> Any:
    """Move a block and return the end of the tape.

    `way` is 0 going back, 1 going forwards, and 2 if the varying rows then go to the tape.
    """
    b, k = block[OFFSET], block[SIZE]
    low, high = block[LOW], block[HIGH] if way == 2 else block[LOW]
    if narrow is None:
        if k <= LANES:
            move_small(S, rows, W, b, k, C, Q, U)
        elif block[BANDED]:
            move_banded(S, rows, W, b, k, C, U, tape, low, high)
            add_band(advance(S, b * W + b), W, Q, k, k if way else 0)
            return advance(tape, (high - low) * W)
        else:
            move_large(S, rows, W, b, k, C, U)
            add_square(advance(S, b * W + b), W, Q, k, k if way else 0)
    # Constant sizes let LLVM unroll the loops over a small block and hold it in registers.
    elif k == 4:
        move_small(S, rows, W, b, 4, C, Q, U)
    elif k == 3:
        move_small(S, rows, W, b, 3, C, Q, U)
    elif k == 2:
        move_small(S, rows, W, b, 2, C, Q, U)
    elif k == 1 and W == LANES:
        move_small(S, rows, W, b, 1, C, Q, U)
    else:
        move_small(S, rows, W, b, k, C, Q, U)
    for j in range(low, high):
        rolled()
        copy(tape, advance(U, j * W), W)
        tape = advance(tape, W)
    return tape


@inlined
def _exact_below(blocks: Any, count: int) -> float:
    """The share of noise below which a step is nearly exact. Only changing systems have any."""
    return NEARLY_EXACT if count == 1 and blocks[Q_STRIDE] else -1.0


@inlined
def _span(states: Any, count: int) -> tuple[int, int]:
    low = high = states[0]
    for i in range(count):
        rolled()
        low, high = min(low, states[i]), max(high, states[i])
    return low & -LANES, (high + LANES) & -LANES


@kernel
def forward(
    narrow: Any,
    packed: Any,
    start: int,
    stop: int,
    table: Floats,
    work: Floats,
    out: Any,
    tapes: Any,
) -> int:
    """Filter steps start to stop in place. Return -1, or a step whose variance is not positive.

    `out` is (e, F) for all steps; at a missing step e is the forecast. `tapes` receive g, the
    varying rows of each move, S before each observation, and c'S for each query c of these steps,
    which they list too. What is empty is left out.
    """
    first_move, move_block, move_matrix, blocks, seen, design, obs_var, data, mask, Tt, Qs = packed
    first, block_of, matrix_of = pointer(first_move), pointer(move_block), pointer(move_matrix)
    states, count, m, W = pointer(seen), len(seen), len(table), _width(narrow, table)
    columns, k_data = out[0].shape[1], data.shape[1]
    errors, variances = pointer(out[0]), pointer(out[1])
    gains, rows, tables = pointer(tapes[0]), pointer(tapes[1]), pointer(tapes[2])
    writing, keeping, way = len(out[1]) > 0, len(tapes[2]) > 0, 2 if len(tapes[1]) else 1
    answers, _, step_of, asked, loadings = tapes[3:]
    S, U, query = pointer(table), pointer(work), 0
    due = pointer(step_of)[0] if len(step_of) else stop
    g = gains if len(tapes[0]) else advance(U, m * W)
    stride = W if len(tapes[0]) else 0
    z_at, h_at = start % len(design), start % len(obs_var)
    data_at, exact = m + columns - k_data, _exact_below(pointer(blocks), count)
    for t in range(start, stop):
        for e in range(first[t], first[t + 1]):
            block = advance(pointer(blocks), block_of[e] * FIELDS)
            C = advance(pointer(Tt), block[T_AT] + matrix_of[e] * block[T_STRIDE])
            Q = advance(pointer(Qs), block[Q_AT] + matrix_of[e] * block[Q_STRIDE])
            rows = _move(narrow, S, m, W, block, C, Q, U, rows, way)
        if t & mask == mask:
            symmetrize(S, m, W)
        if keeping:
            copy(advance(tables, (t - start) * m * W), S, m * W)
        while due == t:
            z = advance(pointer(loadings), query * len(asked))
            _project(
                narrow, advance(pointer(answers), query * W), S, W, pointer(asked), z, len(asked)
            )
            query += 1
            due = pointer(step_of)[query] if query < len(step_of) else stop
        z, y = advance(pointer(design), z_at * count), advance(pointer(data), t * k_data)
        _project(narrow, g, S, W, states, z, count)
        h, odd = pointer(obs_var)[h_at], 0.0
        F = h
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
            if narrow is None:
                for j in range(k_data):
                    g[data_at + j] -= y[j]
                observe_wide(S, m, W, g, F)
            else:
                observe(S, m, W, g, F, y, data_at, k_data)
            if h < exact * F and z[0]:
                observe_exactly(S, m, W, g, states[0], z[0], h / F)
        for j in range(columns if writing else 0):
            if narrow is not None:
                rolled()
            errors[t * columns + j] = g[m + j]
        g = advance(g, stride)
        z_at = z_at + 1 if z_at + 1 < len(design) else 0
        h_at = h_at + 1 if h_at + 1 < len(obs_var) else 0
    return -1


@inlined
def _scatter(row: Any, states: Any, values: Any, count: int) -> None:
    for i in range(count):
        rolled()
        row[states[i]] = values[i]


@inlined
def _gather(narrow: Any, M: Any, W: int, block: Any, tape: Any, T_bar: Any, Q_bar: Any) -> Any:
    """Add one move's share to the derivatives by T and Q. Return the rest of the tape."""
    b, k, banded = block[OFFSET], block[SIZE], block[BANDED]
    for j in range(block[HIGH] - 1, block[LOW] - 1, -1):
        tape, low, high = advance(tape, -W), 0, k
        if narrow is None and banded:
            low, high = max(j - 1, 0), min(j + 2, k)
        for i in range(low, high):
            rolled()
            T_bar[i * k + j] += dot(advance(M, (b + i) * W), tape, W)
    corner = advance(M, b * W + b)
    if narrow is None:  # noqa: SIM102 - numba prunes only a test that stands alone
        if k > LANES:
            if banded:
                add_band(Q_bar, k, corner, W, k)
            else:
                add_square(Q_bar, k, corner, W, k)
            return tape
    for i in range(k):
        for j in range(k):
            rolled()
            Q_bar[i * k + j] += corner[i * W + j]
    return tape


@kernel
def backward(
    narrow: Any,
    packed: Any,
    shared: Any,
    start: int,
    stop: int,
    tapes: Any,
    seeds: Any,
    out: Any,
) -> None:
    """Take the derivative of a function of (e, F) back over steps stop - 1 to start.

    `seeds` are its derivatives by e and F. The table is the symmetric M = [[2 P_bar, A_bar],
    [A_bar', 0]], where a bar marks a derivative; for the Gaussian likelihood 2 P_bar = rr' - N.
    `out` gathers T_bar, 2 Q_bar, z_bar (if the tapes hold S), h_bar and y_bar.
    """
    first_move, move_block, move_matrix, blocks, seen, design, obs_var, data, mask = packed
    Ts, table, work, variance, every = shared
    first, block_of, matrix_of = pointer(first_move), pointer(move_block), pointer(move_matrix)
    states, count, size, W = pointer(seen), len(seen), len(table), _width(narrow, table)
    columns, k_data = seeds[0].shape[1], data.shape[1]
    m, exact = size - columns, _exact_below(pointer(blocks), count)
    T_bar, Q_bar, z_bar = pointer(out[0]), pointer(out[1]), pointer(out[2])
    h_bar, y_bar = pointer(out[3]), pointer(out[4])
    rows = advance(pointer(tapes[1]), len(tapes[1]) * W)
    M, U = pointer(table), pointer(work)
    q = advance(U, m * W)
    if narrow is None:
        span = _span(states, count)
    # z and the seed are spread into whole rows one step ahead of their use: a vector load
    # straight after scalar stores would stall.
    z, ahead = advance(q, W), advance(q, 3 * W)
    zeros = advance(q, 5 * W + LANES)
    z_at, h_at = (stop - 1) % len(design), (stop - 1) % len(obs_var)
    _scatter(z, states, advance(pointer(design), z_at * count), count)
    for j in range(columns):
        rolled()
        z[W + m + j] = pointer(seeds[0])[(stop - 1) * columns + j]
    for t in range(stop - 1, start - 1, -1):
        z_next = z_at - 1 if z_at else len(design) - 1
        _scatter(ahead, states, advance(pointer(design), z_next * count), count)
        for j in range(columns):
            rolled()
            ahead[W + m + j] = pointer(seeds[0])[(t - (t > 0)) * columns + j]
        y = pointer(data)[t * k_data + k_data - 1]
        if y == y:
            g = advance(pointer(tapes[0]), (t - start) * W)
            inverse = 1.0 / pointer(variance)[t]
            _weigh(narrow, q, M, W, pointer(every), g, size)
            F_bar = pointer(seeds[1])[t] + 0.5 * inverse * inverse * dot(g, q, W)
            for c in range(0, W, LANES):
                rest = fma(splat(-inverse), load(q, c), load(z, W + c))
                store(q, c, fma(splat(F_bar), load(z, c), rest))
            s, share = states[0], pointer(obs_var)[h_at] * inverse
            if share < exact:
                row_before(U, M, size, W, g, s, z[s] * inverse, share)
                U[s] += 2.0 * z[s] * z[s] * pointer(seeds[1])[t]
            if narrow is None:
                unobserve_wide(M, size, W, q, z, span)
            else:
                unobserve(M, size, W, q, z, states, count)
            if share < exact:
                put_row(M, size, W, s, U, z[s], advance(z, W), m)
            h_bar[h_at] += F_bar
            y_bar[t] = -q[size - 1]
            for i in range(count if len(tapes[2]) else 0):
                rolled()
                row = advance(pointer(tapes[2]), ((t - start) * m + states[i]) * W)
                z_bar[z_at * count + i] += dot(row, q, W) + F_bar * g[states[i]]
        if t & mask == mask:
            symmetrize(M, size, W)
        for e in range(first[t + 1] - 1, first[t] - 1, -1):
            block = advance(pointer(blocks), block_of[e] * FIELDS)
            T_at = block[T_AT] + matrix_of[e] * block[T_STRIDE]
            Q_at = block[Q_AT] + matrix_of[e] * block[Q_STRIDE]
            rows = _gather(narrow, M, W, block, rows, advance(T_bar, T_at), advance(Q_bar, Q_at))
            _move(narrow, M, size, W, block, advance(pointer(Ts), T_at), zeros, U, rows, 0)
        z, ahead, z_at = ahead, z, z_next
        h_at = h_at - 1 if h_at else len(obs_var) - 1


@inlined
def _answer(
    M: Any, m: int, W: int, h: Any, s: Any, query: int, asked: Any, sums: Any, out: Any
) -> None:
    """Add one query c'x to the targets that it is part of, given h = c'S and s = h'M.

    A target that sums several queries borrows a spare column of M, a lane, for the covariance
    between the later ones and the state. That column obeys the same recursion as r.
    """
    first, target, weight = pointer(sums[0]), pointer(sums[1]), pointer(sums[2])
    left, lane_of, busy = pointer(sums[3]), pointer(sums[4]), pointer(sums[5])
    means, variances, columns = pointer(out[0]), pointer(out[1]), out[0].shape[1]
    (states, count, z), push = asked, advance(s, W)
    own = 0.0
    for i in range(count):
        rolled()
        own += z[i] * h[states[i]]
    for i in range(m):
        rolled()
        own += s[i] * h[i]
    pushing = False
    for e in range(first[query], first[query + 1]):
        k, w = target[e], weight[e]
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
    narrow: Any, packed: Any, shared: Any, start: int, stop: int, tapes: Any, sums: Any, out: Any
) -> None:
    """Smooth back over steps stop - 1 to start.

    The table is M = [-N | r | lanes], with an r for each mean column. `out` gathers the targets'
    means and variances and, unless empty, M as it is just before each step's observation and each
    query's h'M.
    """
    first_move, move_block, move_matrix, blocks, seen, design, obs_var, data, mask = packed
    Ts, table, work, variance, every = shared
    first, block_of, matrix_of = pointer(first_move), pointer(move_block), pointer(move_matrix)
    order, step_of, waiting = pointer(tapes[4]), pointer(tapes[5]), len(tapes[4])
    states, count, k_data = pointer(seen), len(seen), data.shape[1]
    m, W, exact = len(table), _width(narrow, table), _exact_below(pointer(blocks), count)
    M, U = pointer(table), pointer(work)
    q = advance(U, m * W)
    z, s, zeros = advance(q, W), advance(q, 2 * W), advance(q, 5 * W + LANES)
    if narrow is None:
        span = _span(states, count)
    z_at, h_at = (stop - 1) % len(design), (stop - 1) % len(obs_var)
    for t in range(stop - 1, start - 1, -1):
        y = pointer(data)[t * k_data + k_data - 1]
        if y == y:
            _scatter(z, states, advance(pointer(design), z_at * count), count)
            g = advance(pointer(tapes[0]), (t - start) * W)
            at, F = states[0], pointer(variance)[t]
            share = pointer(obs_var)[h_at] / F
            if share < exact:
                row_before(U, M, m, W, g, at, z[at] / F, share)
                U[at] -= z[at] * z[at] / F
            _weigh(narrow, q, M, W, pointer(every), g, m)
            if narrow is None:
                smooth_over_wide(M, m, W, g, F, q, z, span, s)
            else:
                smooth_over(M, m, W, g, F, q, z, states, count)
            if share < exact:
                put_row(M, m, W, at, U, -z[at] / F, g, m)
        if t & mask == mask:
            symmetrize(M, m, W)
        if len(out[2]):
            copy(advance(pointer(out[2]), (t - start) * m * W), M, m * W)
        while waiting and step_of[waiting - 1] == t:
            waiting -= 1
            h = advance(pointer(tapes[3]), waiting * W)
            _weigh(narrow, s, M, W, pointer(every), h, m)
            if len(out[3]):
                copy(advance(pointer(out[3]), waiting * W), s, W)
            loadings = advance(pointer(tapes[7]), waiting * len(tapes[6]))
            asked = pointer(tapes[6]), len(tapes[6]), loadings
            _answer(M, m, W, h, s, order[waiting], asked, sums, out)
        for e in range(first[t + 1] - 1, first[t] - 1, -1):
            rolled()
            block = advance(pointer(blocks), block_of[e] * FIELDS)
            C = advance(pointer(Ts), block[T_AT] + matrix_of[e] * block[T_STRIDE])
            _move(narrow, M, m, W, block, C, zeros, U, U, 0)
        z_at = z_at - 1 if z_at else len(design) - 1
        h_at = h_at - 1 if h_at else len(obs_var) - 1
