"""The loops that move columns through the steps without a covariance: for sums, and for draws.

In `carry_covariances`, X (m, LANES) holds for each column the weighted sum of what the queries so
far have left in the state. Going back, every matrix is transposed.
"""

from typing import Any

from .._typing import Floats
from ._program import LANES
from .jit import inlined, kernel
from .simd import add, advance, fma, load, mul, pointer, rolled, splat, store


@inlined
def _weighted(X: Any, weights: Any, m: int) -> Any:
    acc = splat(0.0)
    for i in range(m):
        rolled()
        acc = fma(splat(weights[i]), load(X, i * LANES), acc)
    return acc


@inlined
def _push(X: Any, weights: Any, m: int, values: Any) -> None:
    for i in range(m):
        rolled()
        store(X, i * LANES, fma(splat(weights[i]), values, load(X, i * LANES)))


@inlined
def _move(X: Any, old: Any, block: Any, places: Any, T: Any, back: int) -> None:
    own, k = advance(X, block[0] * LANES), block[1]
    for i in range(k if block[4] < block[5] else 0):
        rolled()
        store(old, i * LANES, load(own, i * LANES))
        store(own, i * LANES, splat(0.0))
    for e in range(block[4], block[5]):
        rolled()
        to, source = places[2 * e + back] * LANES, places[2 * e + 1 - back] * LANES
        share = splat(T[places[2 * e] * k + places[2 * e + 1]])
        store(own, to, fma(share, load(old, source), load(own, to)))


@kernel
def carry_covariances(moves: Any, shared: Any, query: int, direction: int) -> None:
    """Add to `out` each query's covariance with those from `query` up to it, times their `values`.

    `shares` is -1 / F at each step, or zero where it is missing. `gains` starts at the first query.
    """
    first_move, move_block, move_matrix, blocks, places, Ts, seen, design = moves
    steps, shares, gains, pushed, read, values, out, work = shared
    first, step_of, states = pointer(first_move), pointer(steps), pointer(seen)
    m, count, back = pushed.shape[1], len(seen), int(direction < 0)
    X, t = pointer(work), step_of[query]
    while True:
        if step_of[query] == t:
            found = _weighted(X, advance(pointer(read), query * m), m)
            store(pointer(out), query * LANES, add(found, load(pointer(out), query * LANES)))
            _push(X, advance(pointer(pushed), query * m), m, load(pointer(values), query * LANES))
            query += direction
            if query < 0 or query == len(steps):
                return
        # Between steps s and s + 1 lie the observation of s, and then the moves.
        s = t - back
        share, g = pointer(shares)[s], advance(pointer(gains), (s - step_of[0]) * m)
        z = advance(pointer(design), s % len(design) * count)
        if share and not back:
            acc = splat(0.0)
            for i in range(count):
                rolled()
                acc = fma(splat(z[i]), load(X, states[i] * LANES), acc)
            _push(X, g, m, mul(splat(share), acc))
        for turn in range(first[s + 2] - first[s + 1]):
            rolled()
            e = first[s + 2] - 1 - turn if back else first[s + 1] + turn
            block = advance(pointer(blocks), pointer(move_block)[e] * blocks.shape[1])
            T = advance(pointer(Ts), block[2] + pointer(move_matrix)[e] * block[3])
            _move(X, advance(X, m * LANES), block, pointer(places), T, back)
        if share and back:
            acc = mul(splat(share), _weighted(X, g, m))
            for i in range(count):
                rolled()
                store(X, states[i] * LANES, fma(splat(z[i]), acc, load(X, states[i] * LANES)))
        t += direction


@kernel
def propagate(
    plan: Any, stacks: Any, states: Floats, normals: Floats, work: Floats, out: Any
) -> None:
    """Run each row of `states` from the first step on, in place, using up that row of `normals`.

    `stacks` holds each block's T and a square root of its Q; a row of `blocks` says where. `out`
    receives z @ x (paths, steps) and, unless empty, the states (paths, steps, m).
    """
    first_move, move_block, move_matrix, blocks, seen, design = plan
    first, new = pointer(first_move), pointer(work)
    steps, m, count = out[0].shape[1], states.shape[1], len(seen)
    for path in range(len(states)):
        x = advance(pointer(states), path * m)
        normal = advance(pointer(normals), path * normals.shape[1])
        for t in range(steps):
            for e in range(first[t] if t else first[1], first[t + 1]):
                block = advance(pointer(blocks), pointer(move_block)[e] * blocks.shape[1])
                b, k, which = block[0], block[1], pointer(move_matrix)[e]
                T = advance(pointer(stacks[0]), block[2] + which * block[3])
                root = advance(pointer(stacks[1]), block[4] + which * block[5])
                for i in range(k):
                    value = 0.0
                    for j in range(k):
                        value += T[i * k + j] * x[b + j] + root[i * k + j] * normal[j]
                    new[i] = value
                for i in range(k):
                    x[b + i] = new[i]
                normal = advance(normal, k)
            z, signal = advance(pointer(design), t % len(design) * count), 0.0
            for i in range(count):
                signal += z[i] * x[pointer(seen)[i]]
            pointer(out[0])[path * steps + t] = signal
            for i in range(m if len(out[1]) else 0):
                pointer(out[1])[(path * steps + t) * m + i] = x[i]
