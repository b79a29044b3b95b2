"""The loop that moves simulated states."""

from typing import Any

from .._typing import Floats
from .jit import kernel
from .simd import advance, pointer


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
