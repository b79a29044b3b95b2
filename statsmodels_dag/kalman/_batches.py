"""When the filter takes its steps in batches, and what it needs for that."""

from typing import Any

import numpy as np

from .._typing import Floats, Ints
from ._packing import aligned
from ._program import BATCH, LANES, Program

# Below this many states, the table stays in the fastest caches, and single steps are quicker.
_LEAST_STATES = 64


def cells_of(program: Program, loadings: Floats) -> Ints | None:
    """The first and the stop (m, 2) of each state's cell, or None if batches would not pay.

    A cell is a range of states that no T or Q connects with any other. `loadings` are those of
    the queries.
    """
    plan = program.plan
    if plan.k_states < _LEAST_STATES or not plan.stable or len(plan.seen) < 2:
        return None
    # An unknown loading would spoil the rest of its batch.
    if not np.isfinite(program.design.sum() + loadings.sum()):
        return None
    reach = np.arange(1, plan.k_states + 1)
    for part, share, T, Q in zip(
        plan.slices, plan.moves_a_step, program.transitions, program.state_covs, strict=True
    ):
        if share:
            linked = T.any(axis=0) | Q.any(axis=0) | np.eye(T.shape[1], dtype=bool)
            reach[part] = part.stop - (linked | linked.T)[:, ::-1].argmax(axis=1)
    stops = np.flatnonzero(np.maximum.accumulate(reach) == np.arange(1, len(reach) + 1)) + 1
    sizes = np.diff(stops, prepend=0)
    if sizes.max() > LANES:
        return None
    return np.column_stack([stops - sizes, stops]).repeat(sizes, axis=0)


def run_in_batches(
    cells: Ints, packed: Any, start: int, stop: int, table: Floats, out: Any, tapes: Any
) -> int:
    """What the kernel `forward` does, for tapes of g and of the queries alone."""
    from ._batch_kernel import forward_in_batches

    if start == stop:
        return -1
    asked, width = tapes[5][tapes[4]], table.shape[1]
    steps = np.concatenate([asked, np.arange(start, stop)], dtype=np.int64)
    order = np.argsort(steps, kind="stable")
    events = steps[order], np.where(order < len(asked), order, -1)
    tables = aligned(2, width, BATCH + 2 * LANES)
    work = tables[0], tables[1], aligned(BATCH + 3 * LANES, width, zeroed=True)
    return forward_in_batches(packed, events, cells, table, work, out, tapes)
