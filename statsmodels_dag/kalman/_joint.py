"""The joint distribution of many queries given the data, without their covariance matrix.

Given the diffuse elements, the covariance of a query at step s with one at a later step t is
``h[s] @ Phi @ u[t]``. Here h is the filter's covariance of the state with the query, u is the
query's loadings less N h, and Phi is the product of the moves and observations between the steps.
So a product with that matrix takes one pass forwards and one back, over those steps alone.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats, Ints
from ._filter import Filter
from ._program import DESIGN, LANES, Program, design_over, flatten, plain
from ._smoother import Targets, sweep


class Joint(NamedTuple):
    """Of n queries. The mean is NaN and the variance infinite where the data leave one open."""

    mean: Floats
    variance: Floats
    times: Callable[[Floats], Floats]  # the covariance matrix times columns (n, k)


class _Tape(NamedTuple):
    """Rows of an array, from row `start` on."""

    start: int
    rows: Floats


def _joined(tapes: list[_Tape], start: int, stop: int) -> Floats:
    parts = [rows[max(start - at, 0) : max(stop - at, 0)] for at, rows in reversed(tapes)]
    return np.concatenate(parts)


def _moves(program: Program) -> tuple[Any, ...]:
    """The plan, and each block's T with the places at which it can differ from the identity."""
    plan, blocks, places = program.plan, [], []
    T_at, entry = 2 * LANES, 0
    for part, k, T in zip(plan.slices, plan.sizes, program.transitions, strict=True):
        used = T.any(axis=0) | np.eye(k, dtype=bool)
        places.append(np.argwhere(used & (np.eye(k) != T).any()))
        blocks.append((part.start, k, T_at, k * k * (len(T) > 1), entry, entry + len(places[-1])))
        T_at, entry = T_at + T.size, entry + len(places[-1])
    return (
        *(plain(a, np.int32) for a in (plan.first_move, plan.move_block, plan.move_matrix)),
        np.array(blocks, np.int64),
        plain(np.vstack(places), np.int64),
        flatten(program.transitions),
        plain(plan.seen, np.int64),
    )


def _product(moves: Any, shares: Floats, steps: Ints, tapes: Any, columns: Floats) -> Floats:
    """The covariance matrix without its diagonal, given the diffuse elements, times `columns`."""
    from ._path_kernels import carry_covariances

    gains, h, u = tapes
    out, work = np.empty_like(columns), np.empty((2 * h.shape[1], LANES))
    for at in range(0, columns.shape[1], LANES):
        part = columns[:, at : at + LANES]
        given, found = np.zeros((2, len(columns), LANES))
        given[:, : part.shape[1]] = part
        if len(used := np.flatnonzero(part.any(axis=1))):
            for direction, first, pair in ((1, used[0], (h, u)), (-1, used[-1], (u, h))):
                work[:] = 0
                shared = (steps, shares, gains, *pair, given, found, work)
                carry_covariances(moves, shared, int(first), direction)
        out[:, at : at + LANES] = found[:, : part.shape[1]]
    return out


def joint_moments(
    program: Program,
    data: Floats,
    queries: Targets,
    spans: Sequence[tuple[int, int]],
    check: Callable[[Filter], Any] | None = None,
) -> Iterator[tuple[int, Joint]]:
    """Yield the number and the joint moments of each span of queries, in one smoothing pass.

    The `queries` have no weights, and rising steps. The program's origin is left out of the means.
    `check` is shown the filter's run once it has been smoothed.
    """
    m, steps, moves = program.plan.k_states, plain(queries.steps, np.int64), _moves(program)
    longest = max((int(steps[stop - 1] - steps[first]) + 1 for first, stop in spans), default=0)
    what = f"A total whose unknown values are spread over {longest:,} time steps"
    size = 8 * longest * (2 * m + len(program.plan.seen))
    check_size(
        what, size, MAX_BYTES, "bytes", "Ask for shorter intervals, or model longer periods."
    )
    run = Filter(program, data, queries=queries.queries)
    whole_design = run.packed[DESIGN]
    columns, variances = np.zeros((len(steps), run.columns)), np.zeros(len(steps))
    shares = np.divide(-1, run.variance, np.zeros(len(data)), where=~np.isnan(run.data[:, -1]))

    def joint(first: int, stop: int) -> Joint:
        own, rows = slice(first, stop), (int(steps[first]), int(steps[stop - 1]) + 1)
        size = np.abs(queries.loadings[own]).sum(axis=1)
        mean, spread, undetermined = run.solution.resolve(columns[own], program.diffuse, size)
        tapes = _joined(gains, *rows), _joined(hs, first, stop), _joined(us, first, stop)
        design = design_over(whole_design, *rows)

        def times(values: Floats) -> Floats:
            out = _product((*moves, design), shares, steps[own], tapes, values)
            return out + variances[own, None] * values + spread @ (spread.T @ values)

        variance = np.maximum(variances[own] + np.einsum("ij,ij->i", spread, spread), 0)
        mean[undetermined], variance[undetermined] = np.nan, np.inf
        return Joint(mean, variance, times)

    waiting = sorted(range(len(spans)), key=lambda i: spans[i][0])
    reach = np.maximum.accumulate([0, *(spans[i][1] for i in waiting)])
    gains: list[_Tape] = []
    hs: list[_Tape] = []
    us: list[_Tape] = []
    for start, _, tapes, pulls in sweep(run, queries, columns, variances, pulls=True):
        first = int(steps.searchsorted(start))
        pulls[:, queries.states] += tapes[-1]
        gains.append(_Tape(start, tapes[0][:, :m].copy()))
        hs.append(_Tape(first, tapes[3][:, :m].copy()))
        us.append(_Tape(first, pulls[:, :m]))
        while waiting and spans[waiting[-1]][0] >= first:
            yield waiting[-1], joint(*spans[waiting.pop()])
        needed = reach[len(waiting)]
        while needed and gains and gains[0].start > steps[needed - 1]:
            del gains[0], hs[0], us[0]
    if check:
        check(run)
