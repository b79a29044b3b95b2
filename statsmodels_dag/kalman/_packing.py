"""A program as the flat arrays that the kernels read. They check no bounds, so this does."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._typing import Floats
from ._program import LANES, Plan, Program

# The columns of the table of blocks.
FIELDS = 9
OFFSET, SIZE, T_AT, T_STRIDE, Q_AT, Q_STRIDE, LOW, HIGH, BANDED = range(FIELDS)
_PADDING = np.zeros(2 * LANES)


def plain(array: Any, dtype: type = np.float64) -> Any:
    """The one array layout that the kernels are compiled for."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def aligned(*shape: int, zeroed: bool = False) -> Floats:
    """An array whose rows start on cache lines, with room either side for loads that overrun."""
    size = math.prod(shape)
    if not size:
        return np.empty(shape)
    raw = (np.zeros if zeroed else np.empty)(size + 3 * LANES)
    skip = LANES + -raw.__array_interface__["data"][0] % (8 * LANES) // 8
    return raw[skip : skip + size].reshape(shape)


def flatten(stacks: Sequence[Floats]) -> Floats:
    """Stacks end to end, with room either side for vector loads that overrun."""
    stack, room = stacks[0], stacks[0].base
    # A long, lone stack that was made with such room around it is read where it lies.
    if len(stacks) == 1 < len(stack) and isinstance(room, np.ndarray) and room.ndim == 1:
        start = (stack.ctypes.data - room.ctypes.data) // 8 - len(_PADDING)
        stop = start + stack.size + 2 * len(_PADDING)
        usable = all(array.flags.carray and array.dtype == float for array in (stack, room))
        if usable and start >= 0 and stop <= len(room):
            return room[start:stop]
    return np.concatenate([_PADDING, *stacks, _PADDING], axis=None)


def unflatten(flat: Floats, like: Sequence[Floats]) -> list[Floats]:
    stacks, at = [], len(_PADDING)
    for stack in like:
        stacks.append(flat[at : at + stack.size].reshape(stack.shape))
        at += stack.size
    return stacks


def _layout(plan: Plan, shapes: tuple[Any, ...]) -> tuple[Any, ...]:
    """The moves, the table of blocks and the seen states, for stacks of T and Q of these shapes."""
    blocks, T_at, Q_at = [], len(_PADDING), len(_PADDING)
    for b, (k, pair) in enumerate(zip(plan.sizes, shapes, strict=True)):
        for shape in pair:
            if shape[1:] != (k, k) or 1 != shape[0] <= plan.last_matrix[b]:
                raise ValueError(f"Block {b} has a stack of shape {shape}, unlike its plan.")
        T_stride, Q_stride = (k * k * (shape[0] > 1) for shape in pair)
        places = plan.slices[b].start, k, T_at, T_stride, Q_at, Q_stride
        blocks.append((*places, *plan.varying[b], b in plan.banded))
        T_at, Q_at = T_at + math.prod(pair[0]), Q_at + math.prod(pair[1])
    moves = (plain(a, np.int32) for a in (plan.first_move, plan.move_block, plan.move_matrix))
    return *moves, np.array(blocks, np.int64), plain(plan.seen, np.int64)


def pack(program: Program, data: Floats) -> tuple[Any, ...]:
    plan, Ts, Qs = program.plan, program.transitions, program.state_covs
    shapes = tuple([(T.shape, Q.shape) for T, Q in zip(Ts, Qs, strict=True)])
    if shapes not in plan.layouts:
        plan.layouts[shapes] = _layout(plan, shapes)
    if len(data) != plan.steps or program.design.shape[1] != len(plan.seen):
        raise ValueError("The data or the design do not have the shape that the plan expects.")
    for b in plan.banded:
        for stack in (Ts[b], Qs[b]):
            inside = sum(np.count_nonzero(stack.diagonal(i, 1, 2)) for i in (-1, 0, 1))
            if np.count_nonzero(stack != 0) > inside:
                raise ValueError(f"Block {b} is planned as banded, but is not tridiagonal.")
    return (
        *plan.layouts[shapes],
        plain(program.design),
        plain(program.obs_var),
        data,
        63 if plan.stable else 0,
        flatten([T.transpose(0, 2, 1) for T in Ts]),
        flatten(Qs),
    )
