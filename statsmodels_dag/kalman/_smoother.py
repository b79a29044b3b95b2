"""Smoothed sums of states, with exact variances, in memory that is linear in the steps.

What rounding has done to a variance is measured by computing it again in another unit.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._errors import MAX_BYTES, check_size
from .._typing import Bools, Floats, Ints
from ._filter import Filter, Queries, SingularForecast
from ._lazy import Matrix, in_parts
from ._program import Program, plain

# No power of two, so that every rounding error comes out differently.
OTHER_UNIT = 1.37
# Up to this ratio between forecast variances, even an error that grows with its square is harmless.
_HARMLESS = 1e5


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
        self, steps: Ints, states: Ints, loadings: Matrix, weights: sparse.spmatrix | None = None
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
        steps = plain(self.steps, np.int32)
        order: Ints = np.arange(len(steps), dtype=np.int32)
        if (steps[1:] < steps[:-1]).any():
            order = np.argsort(steps, kind="stable").astype(np.int32)
            steps = steps.take(order)
        return Queries(order, steps, plain(self.states, np.int64), self.loadings)

    def of(self, state: Floats) -> Floats:
        """The targets' values if the state were always `state`."""
        return self.weights.T @ (self.loadings @ state[self.states])

    @property
    def size(self) -> Floats:
        sizes = [np.abs(part).sum(axis=1) for part in in_parts(self.loadings)]
        return abs(self.weights).T @ np.concatenate(sizes)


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

    weights, shared = targets.weights, run.backward_pass(run.program.plan.k_states)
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
        out = means, variances, kept, pulled
        smooth(*run.going_back(shared, start + skipped, stop), wanted, sums, out)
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
    solution = run.solution
    del run  # Its arrays would add to the peak memory of a long series.
    size = np.empty(0) if solution.known.all() else targets.size
    mean, spread, undetermined = solution.resolve(columns, program.diffuse, size)
    variance += np.einsum("ij,ij->i", spread, spread)
    if program.origin is not None:
        mean += targets.of(program.origin)
    # A value that the data fix exactly has variance zero, give or take rounding.
    np.maximum(variance, 0, out=variance)
    mean[undetermined], variance[undetermined] = np.nan, np.inf
    return Moments(mean, variance)


def in_other_unit(program: Program) -> Program:
    """The program with all variances, given the diffuse elements, `OTHER_UNIT` times as large."""
    carry = program.carry
    return replace(
        program,
        state_covs=[OTHER_UNIT * covs for covs in program.state_covs],
        obs_var=OTHER_UNIT * program.obs_var,
        initial_cov=OTHER_UNIT * program.initial_cov,
        diffuse_scale=np.sqrt(OTHER_UNIT) * program.diffuse_scale,
        carry=carry and carry._replace(cov=OTHER_UNIT * carry.cov),
    )


def _loss_at_start(run: Filter, observed: Bools, usual: Floats) -> Floats:
    """The error (rows,) due to two huge forecast variances at the start, which compound.

    It can wipe out a whole term, in any unit alike, so a second run would not show it.
    """
    program, loss = run.program, np.zeros(len(observed))
    of_state = run.variance - program.obs_var_at(np.arange(observed.size))
    for variances, seen in zip(
        (of_state.reshape(observed.shape) / usual).T, observed.T, strict=True
    ):
        if len(rows := np.flatnonzero(seen)[: program.plan.k_states]) > 1:
            error = np.finfo(float).eps * np.sort(variances[rows])[-2:].prod()
            loss[rows[0]] = max(loss[rows[0]], min(error, 1))
    return loss


def smoothing_errors(run: Filter) -> Floats:
    """About the relative error (rows,) of the smoothed signal's variance.

    The smoother subtracts from a predicted variance, so it loses digits where that is huge. A
    variance near zero is judged against its series' usual forecast variance.
    """
    program, plan = run.program, run.program.plan
    observed = ~np.isnan(run.data[:, -1]).reshape(-1, plan.k_endog)
    forecast = run.variance.reshape(observed.shape)
    least = forecast.min(axis=0, where=observed, initial=np.inf)
    if not (forecast.max(axis=0, where=observed, initial=0) > _HARMLESS * least).any():
        return np.broadcast_to(0.0, len(observed))
    forecast = np.where(observed, forecast, np.nan).T
    steps = np.arange(plan.steps)
    targets = Targets(steps, plan.seen, program.seen_at(steps))
    own = smooth_columns(program, run.data, targets)[2].reshape(observed.shape)
    try:
        other = smooth_columns(in_other_unit(program), run.data, targets)[2].reshape(own.shape)
    except SingularForecast:
        return np.ones(len(observed))
    usual = np.ma.median(np.ma.masked_invalid(forecast), axis=1).filled(np.inf)
    measured = np.abs(other / OTHER_UNIT - own) / np.maximum(np.abs(own), usual)
    return np.maximum(measured.max(axis=1), _loss_at_start(run, observed, usual))
