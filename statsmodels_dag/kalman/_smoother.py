"""Smoothed sums of states, with exact variances, in memory that is linear in the steps."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._errors import MAX_BYTES, check_size
from .._typing import Floats, Ints
from ._filter import Filter, Queries
from ._packing import plain
from ._program import Program


class Moments(NamedTuple):
    """NaN and infinity where the data do not determine a value."""

    mean: Floats
    variance: Floats


def _most_at_once(steps: Ints, sums: sparse.csc_matrix, terms: Ints) -> int:
    """The most sums of several terms that are under way at one step."""
    if terms.max(initial=0) < 2:
        return 0
    steps, starts, several = steps[sums.indices], sums.indptr[:-1][terms > 0], terms[terms > 0] > 1
    first = np.sort(np.minimum.reduceat(steps, starts)[several])
    last = np.sort(np.maximum.reduceat(steps, starts)[several])
    return int((np.arange(1, len(first) + 1) - np.searchsorted(last, first)).max())


class Targets:
    """Weighted sums of queries, where query i is ``loadings[i] @ x[states]`` at ``steps[i]``.

    `weights` is (queries, targets), by default the identity. The smoother's cost grows with
    `lanes`, the number of sums that are under way at one step, and not with their length.
    """

    def __init__(
        self, steps: Ints, states: Ints, loadings: Floats, weights: sparse.spmatrix | None = None
    ) -> None:
        self.steps, self.states, self.loadings = steps, states, loadings
        if weights is None:
            weights = sparse.identity(len(steps), format="csc")
        by_target = sparse.csc_matrix(weights)
        by_target.sum_duplicates()
        self.terms = np.diff(by_target.indptr).astype(np.int32)
        self.lanes = _most_at_once(steps, by_target, self.terms)
        self.weights = by_target.tocsr()

    @cached_property
    def queries(self) -> Queries:
        return Queries(
            plain(np.argsort(self.steps, kind="stable"), np.int32),
            plain(self.steps, np.int32),
            plain(self.states, np.int64),
            plain(self.loadings),
        )

    def of(self, state: Floats) -> Floats:
        """The targets' values if the state were always `state`."""
        return self.weights.T @ (self.loadings @ state[self.states])

    @property
    def size(self) -> Floats:
        return abs(self.weights).T @ np.abs(self.loadings).sum(axis=1)


_NO_TARGETS = Targets(np.empty(0, int), np.empty(0, int), np.empty((0, 0)))


def sweep(
    run: Filter,
    targets: Targets,
    means: Floats,
    variances: Floats,
    keep: bool = False,
    pulls: bool = False,
) -> Iterator[tuple[int, int, tuple[Floats, ...], Floats]]:
    """Smooth back a stretch at a time, and yield its bounds, its tapes and what was asked for.

    With `keep` that is the table M at each step, and with `pulls` each query's h'M.
    """
    from ._kernels import smooth

    weights, shared = targets.weights, run.going_back(run.program.plan.k_states)
    sums = (
        plain(weights.indptr, np.int32),
        plain(weights.indices, np.int32),
        plain(weights.data),
        targets.terms.copy(),
        np.zeros(len(variances), np.int32),
        np.zeros(run.width, np.int32),
    )
    earliest = 0 if keep else int(targets.steps.min(initial=len(run.data)))
    for start, stop, tapes in run.stretches(tables=keep):
        skipped, kept = max(earliest - start, 0), np.empty_like(tapes[2])
        wanted = tapes[0][skipped:], *tapes[1:]
        pulled = np.empty_like(tapes[3] if pulls else tapes[3][:0])
        smooth(*shared, start + skipped, stop, wanted, sums, (means, variances, kept, pulled))
        yield start, stop, tapes, pulled if pulls else kept
        if start <= earliest:
            return


def smoothed_tables(run: Filter) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Yield (rows, [P | A], [-N | r]) for one or more rows at a time, from the last to the first.

    Both tables are as they stand just before each row's observations, given the diffuse elements.
    """
    if len(run.queries.order):
        run = Filter(run.program, run.data)
    used, p = run.program.plan.k_states + run.columns, run.program.plan.k_endog
    empty = np.empty((0, run.columns)), np.empty(0)
    for start, stop, tapes, kept in sweep(run, _NO_TARGETS, *empty, keep=True):
        # A stretch may lie within one row of many series.
        if len(rows := np.arange(-(-start // p), -(-stop // p))):
            at = slice(-start % p, None, p)
            yield rows, tapes[2][at, :, :used], kept[at, :, :used]


def smooth_columns(
    program: Program, data: Floats, targets: Targets
) -> tuple[Filter, Floats, Floats]:
    """The run, and the targets' mean columns and variances given the diffuse elements."""
    if len(targets.steps) and not 0 <= targets.steps.min() <= targets.steps.max() < len(data):
        raise ValueError("A target lies outside the steps of the program.")
    count = len(targets.terms)
    size = 8 * count * (program.diffuse.shape[1] + 2)
    check_size("Smoothing", size, MAX_BYTES, "bytes", "Ask for fewer values at a time.")
    run = Filter(program, data, spare=targets.lanes, queries=targets.queries)
    means, variances = np.zeros((count, run.columns)), np.zeros(count)
    for _ in sweep(run, targets, means, variances):
        pass
    return run, means, variances


def smooth_targets(
    program: Program, data: Floats, targets: Targets, check: Callable[[Filter], Any] | None = None
) -> Moments:
    """The targets' means and variances given all the data. `check` is shown the filter's run."""
    run, columns, variance = smooth_columns(program, data, targets)
    if check:
        check(run)
    size = np.empty(0) if run.solution.known.all() else targets.size
    mean, spread, undetermined = run.solution.resolve(columns, program.diffuse, size)
    variance += np.einsum("ij,ij->i", spread, spread)
    if program.origin is not None:
        mean += targets.of(program.origin)
    # A value that the data fix exactly has variance zero, give or take rounding.
    np.maximum(variance, 0, out=variance)
    mean[undetermined], variance[undetermined] = np.nan, np.inf
    return Moments(mean, variance)
