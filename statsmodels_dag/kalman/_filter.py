"""The exact diffuse filter, its likelihood and its score.

The diffuse directions are filtered beside the data as further mean columns that share one
covariance, and a least squares fit of their forecast errors finishes the job. No tolerance enters
the recursion, so results follow the units of the data exactly.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats, Ints
from ._diffuse import Solution, first_carry, no_information
from ._lazy import LazyMatrix, Matrix, rows_at_a_time, take_rows
from ._program import (
    BATCH,
    DESIGN,
    LANES,
    Carry,
    Gradient,
    Information,
    Program,
    aligned,
    design_over,
    flatten,
    pack,
    plain,
    unflatten,
)

# Backward passes read what the filter wrote, a stretch of steps at a time. Up to this size for
# every 16 states, the tapes are one stretch, written by the first pass. Beyond it the filter runs
# again from checkpoints, in stretches that fit the processor's cache if the checkpoints allow.
_WHOLE_TAPE_BYTES = 3 * 2**20
_STRETCH_BYTES = 2**19
# The most for one stretch or one set of checkpoints. A longer stretch gets checkpoints of its own.
_HELD_BYTES = 2**26
# Below this many states, the table stays in the fastest caches, and single steps beat batches.
_LEAST_STATES = 64
# A diffuse element counts as unseen while its effect on every row, at its `diffuse_scale`, is
# below this many standard deviations.
_UNSEEN = 1e-11
LOG_2PI = math.log(2 * math.pi)


class SingularForecast(ValueError):
    """An observation has no positive forecast variance, so it has no density."""


class Innovations(NamedTuple):
    """The true one-step results of each step, with the diffuse elements estimated so far."""

    error: Floats  # at a missing step, minus the forecast
    variance: Floats  # infinite where the past does not determine the forecast
    loglike: Floats


class Queries(NamedTuple):
    """Query ``order[i]`` is ``loadings[order[i]] @ x[states]`` at ``steps[i]``, which rise."""

    order: Ints
    steps: Ints
    states: Ints
    loadings: Matrix


NO_QUERIES = Queries(
    np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0, np.int64), np.empty((0, 0))
)
_NO_TAPES = (np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0, 0)), np.empty((0, 0)), *NO_QUERIES)


def _cells_of(program: Program, loadings: Matrix) -> Ints | None:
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


def _run_in_batches(
    cells: Ints, packed: Any, start: int, stop: int, table: Floats, out: Any, tapes: Any
) -> int:
    """What the kernel `forward` does, for tapes of g and of the queries alone."""
    from ._batch_kernel import forward_in_batches

    asked, width = tapes[5], table.shape[1]
    steps = np.concatenate([asked, np.arange(start, stop)], dtype=np.int64)
    order = np.argsort(steps, kind="stable")
    events = steps[order], np.where(order < len(asked), order, -1)
    tables = aligned(2, width, BATCH + 2 * LANES)
    work = tables[0], tables[1], aligned(BATCH + 3 * LANES, width, zeroed=True)
    return forward_in_batches(packed, events, cells, table, work, out, tapes)


class Filter:
    """One run of the filter. What it holds never changes, so threads can share it.

    Parameters
    ----------
    program
    data : (steps,) or (steps, columns)
        The last column is the series, NaN where missing. Earlier columns are regressors, whose
        coefficients are concentrated out of the likelihood.
    for_score, for_design
        Keep what `score` and `pullback` need on the way, which saves them a pass. With
        `for_design`, that is for the derivative by the design too.
    spare
        Extra columns in the table, for the smoother's lanes.
    queries
        What the smoother will be asked. The tapes hold the filter's share of each answer.

    Attributes
    ----------
    k_diffuse
        The mean columns before the data's: the program's diffuse directions, then any wide
        directions of a stationary start, which have a proper prior.
    """

    def __init__(
        self,
        program: Program,
        data: Floats,
        *,
        for_score: bool = False,
        for_design: bool = False,
        spare: int = 0,
        queries: Queries = NO_QUERIES,
    ) -> None:
        plan = program.plan
        m, steps = plan.k_states, plan.steps
        self.program, self._first, self._spare = program, first_carry(program), spare
        self.queries = queries
        self.k_diffuse = self._first.means.shape[1] - 1
        self.columns = c = self.k_diffuse + math.prod(np.shape(data)[1:])
        self.width = W = -(-(m + c + spare) // LANES) * LANES
        needed = 8 * (steps * 2 * c + 4 * (m + c) * W)
        check_size(
            "The filter", needed, MAX_BYTES, "bytes", "Use fewer observations or lower orders."
        )
        self.data = plain(data).reshape(len(data), -1)
        self.packed = pack(program, self.data)
        self.errors, self.variance = out = np.empty((steps, c)), np.empty(steps)

        # The kernels have versions for tables of one or two vectors, made of small blocks.
        self.narrow = (0,) * (W // LANES) if W <= 2 * LANES and max(plan.sizes) <= LANES else None
        self._cells = None if for_score else _cells_of(program, queries.loadings)
        # By what their tapes hold: whether the varying rows, and whether the tables.
        self._whole: dict[tuple[bool, bool], Any] = {}
        self._checkpoints: dict[tuple[bool, bool], tuple[list[int], list[Floats]]] = {}

        use, bounds, tapes = (for_score, for_design), [0, steps], _NO_TAPES
        if for_score or len(queries.order):
            rows = self._taped(0, steps, *use)
            if 8 * W * sum(rows) <= min(_WHOLE_TAPE_BYTES * max(m // 16, 1), _HELD_BYTES):
                tapes = self._whole[use] = (*self._room(rows), *self._queries_in(0, steps))
            else:
                bounds = self._bounds(0, steps, *use)
        self._table = self.first_table()
        checkpoints = self._run(self._table, bounds, out, tapes)
        if len(bounds) > 2:
            self._checkpoints[use] = bounds, checkpoints

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Filter, spare=self._spare, queries=self.queries), (self.program, self.data)

    def first_table(self) -> Floats:
        (cov, means, _), m = self._first, self.program.plan.k_states
        table = self.table(m)
        table[:, :m], table[:, m : m + self.k_diffuse] = cov, means[:, :-1]
        table[:, m + self.columns - 1] = means[:, -1]
        return table

    def _run(
        self, table: Floats, bounds: list[int], out: Any = None, tapes: Any = _NO_TAPES
    ) -> list[Floats]:
        """Filter `table` in place from bound to bound. Return what it was before each stretch."""
        from ._kernels import forward

        checkpoints, work = [], self.work()
        out = out or (np.empty((0, self.columns)), np.empty(0))
        design = self.program.design
        in_parts = isinstance(design, LazyMatrix) and tapes is _NO_TAPES
        most = rows_at_a_time(design.shape[1]) if in_parts else max(len(self.data), 1)
        for first, last in pairwise(bounds):
            if len(bounds) > 2:
                checkpoints.append(table.copy())
            for start in range(first, last, most):
                packed = self._packed(start, stop := min(start + most, last))
                if self._cells is None or len(tapes[1]) or len(tapes[2]):
                    failed = forward(self.narrow, packed, start, stop, table, work, out, tapes)
                else:
                    failed = _run_in_batches(self._cells, packed, start, stop, table, out, tapes)
                if failed >= 0:
                    raise self._singular(failed)
        return checkpoints

    def _packed(self, start: int, stop: int) -> tuple[Any, ...]:
        design = design_over(self.packed[DESIGN], start, stop)
        return *self.packed[:DESIGN], design, *self.packed[DESIGN + 1 :]

    def _singular(self, step: int) -> SingularForecast:
        remedy = "Give at least one source of noise a positive, finite variance."
        earlier = self.variance[:step]
        if step and earlier.max() > 1e12 * earlier.min():
            remedy = (
                f"An earlier one was {earlier.max():.0e}, which may have cost the filter all its "
                "digits. Split the series at a very long gap, or difference it less."
            )
        return SingularForecast(
            f"Row {step // self.program.plan.k_endog} has a forecast variance of "
            f"{self.variance[step]:g} at these parameters, where it must be positive. {remedy}"
        )

    def table(self, rows: int) -> Floats:
        return aligned(rows, self.width, zeroed=True)

    def work(self) -> Floats:
        """Scratch for a kernel: a block's rows, five more rows, and zeros in place of a Q."""
        return self.table(self.program.plan.k_states + 5 + 12)

    def _asked(self, start: int, stop: int) -> slice:
        """The part of the queries' order that lies in these steps."""
        if not len(self.queries.order):
            return slice(0, 0)
        return slice(*self.queries.steps.searchsorted(np.array([start, stop], np.int32)).tolist())

    def _queries_in(self, start: int, stop: int) -> tuple[Any, ...]:
        """The queries of these steps as the kernels take them, with their loadings in order."""
        if not len(self.queries.order):
            return NO_QUERIES
        (order, steps, states, loadings), at = self.queries, self._asked(start, stop)
        return order[at], steps[at], states, plain(take_rows(loadings, order[at]))

    def _taped(self, start: int, stop: int, rows: bool, tables: bool) -> tuple[int, ...]:
        """The rows of each tape over these steps."""
        plan, asked = self.program.plan, self._asked(start, stop)
        moved = int(plan.taped[stop] - plan.taped[start]) if rows else 0
        return (
            stop - start,
            moved,
            (stop - start) * plan.k_states * tables,
            asked.stop - asked.start,
        )

    def _room(self, rows: Sequence[int], within: Floats | None = None) -> list[Floats]:
        whole = aligned(sum(rows), self.width) if within is None else within
        tapes = [whole[low:high] for low, high in pairwise(accumulate(rows, initial=0))]
        tapes[2] = tapes[2].reshape(-1, self.program.plan.k_states, self.width)
        return tapes

    def _bounds(self, start: int, stop: int, rows: bool, tables: bool) -> list[int]:
        """Stretches that fit the cache, unless their checkpoints would then outweigh one."""
        taped, m = sum(self._taped(start, stop, rows, tables)), self.program.plan.k_states
        count = min(
            8 * self.width * taped // max(_STRETCH_BYTES, 1) + 1,
            math.isqrt(taped // m) + 1,
            max(_HELD_BYTES // (8 * self.width * m), 4),
        )
        return [*range(start, stop, -((start - stop) // count)), stop]

    def _parts(
        self, bounds: list[int], checkpoints: list[Floats], use: tuple[bool, bool], backwards: bool
    ) -> Iterator[tuple[int, int, Floats, tuple[int, ...]]]:
        """Yield (start, stop, the table at the start, the rows of the tapes)."""
        parts = list(zip(pairwise(bounds), checkpoints, strict=True))
        for (start, stop), checkpoint in reversed(parts) if backwards else parts:
            table, rows = self.table(len(checkpoint)), self._taped(start, stop, *use)
            table[:] = checkpoint
            too_long = 8 * self.width * sum(rows) > _HELD_BYTES
            if too_long and len(finer := self._bounds(start, stop, *use)) > 2:
                yield from self._parts(finer, self._run(table, finer), use, backwards)
            else:
                yield start, stop, table, rows

    def stretches(
        self, *, rows: bool = False, tables: bool = False, backwards: bool = True
    ) -> Iterator[tuple[int, int, tuple[Any, ...]]]:
        """Yield (start, stop, tapes) over the steps. Each stretch's tapes overwrite the last.

        The tapes are those of the kernel `forward`, with the varying `rows` and the `tables` on
        request.
        """
        use, steps = (rows, tables), self.program.plan.steps
        if use in self._whole:
            yield 0, steps, self._whole[use]
            return
        if use not in self._checkpoints:
            bounds, table = self._bounds(0, steps, *use), self.first_table()
            self._checkpoints[use] = (
                bounds,
                self._run(table, bounds) if len(bounds) > 2 else [table],
            )
        room: Floats = np.empty((0, 0))
        for start, stop, table, sizes in self._parts(*self._checkpoints[use], use, backwards):
            if sum(sizes) > len(room):
                room = aligned(sum(sizes) * 9 // 8, self.width)
            tapes = (*self._room(sizes, room), *self._queries_in(start, stop))
            self._run(table, [start, stop], None, tapes)
            yield start, stop, tapes

    @property
    def whole_tapes(self) -> Any:
        """Those of the score, if the first pass wrote them in one stretch. Otherwise None."""
        return self._whole.get((True, False))

    def backward_pass(self, rows: int) -> tuple[Any, ...]:
        """What the stretches of a backward pass share. Its table has these rows, and is zero."""
        Ts, every = flatten(self.program.transitions), np.arange(rows, dtype=np.int64)
        return Ts, self.table(rows), self.work(), self.variance, every

    def going_back(self, shared: tuple[Any, ...], start: int, stop: int) -> tuple[Any, ...]:
        """The first arguments of the kernels `backward` and `smooth`."""
        return self.narrow, self._packed(start, stop)[:-2], shared, start, stop

    def prior_information(self) -> Information:
        """A fresh copy of what was known before the first step."""
        factor, weight, norm = self._first.information
        if len(weight) == self.columns:
            information = Information(np.array(factor), np.array(weight), np.array(norm))
            information.weight[-1] = 0
            return information
        information, own = no_information(self.columns), [*range(self.k_diffuse), -1]
        if weight.any() or self.program.carry is not None:
            information.factor[np.ix_(own, own)] = factor
            information.weight[own[:-1]], information.norm[own] = weight[:-1], norm
        return information

    @property
    def floor(self) -> Floats:
        """The squared effect of each column on a standardised error that counts as none."""
        floor, scale = np.zeros(self.columns), self.program.diffuse_scale
        floor[: len(scale)] = (_UNSEEN / scale) ** 2
        return floor

    def absorb(
        self,
        information: Information,
        part: slice = slice(None),
        rows: Floats | None = None,
        history: Floats | None = None,
    ) -> tuple[float, int]:
        """Add some steps to `information`; see the kernel of this name."""
        from ._gls_kernels import absorb

        return absorb(
            self.errors[part],
            self.variance[part],
            self.data[part],
            self.floor,
            tuple(information),
            np.empty(self.columns),
            np.empty((0, 0)) if rows is None else rows,
            np.empty((0, 0, 0)) if history is None else history,
        )

    @cached_property
    def _absorbed(self) -> tuple[Information, float, int]:
        information = self.prior_information()
        return information, *self.absorb(information)

    @cached_property
    def solution(self) -> Solution:
        return Solution(*self._absorbed[0][:2], self.k_diffuse)

    @property
    def prior(self) -> Solution:
        return Solution(*self.prior_information()[:2], self.k_diffuse)

    @property
    def rank(self) -> int:
        """How many of the program's diffuse elements the data determine."""
        return int(self.solution.known[: self.program.diffuse.shape[1]].sum())

    @property
    def diffuse_estimate(self) -> Floats:
        """The estimate of the program's diffuse elements."""
        return self.solution.coefficients[: self.program.diffuse.shape[1]]

    @property
    def squares(self) -> float:
        """r'V⁻¹r, the sum of squared standardised errors."""
        return float(self.solution.weight[-1])

    @property
    def normalisation(self) -> float:
        """`loglike` without its term of `squares`, for a run without a carry."""
        _, log_sum, count = self._absorbed
        return -(count * LOG_2PI + log_sum + self.solution.log_determinant) / 2

    @property
    def loglike(self) -> float:
        """The exact diffuse log-likelihood, given the carry if there is one."""
        _, log_sum, count = self._absorbed
        total = count * LOG_2PI + log_sum + self.solution.log_determinant + self.squares
        if self.program.carry is not None:
            total -= self.prior.log_determinant
        return -total / 2

    @property
    def beta(self) -> Floats:
        """The regressors' generalised least squares coefficients."""
        return -self.solution.coefficients[self.k_diffuse : -1]

    @cached_property
    def innovations(self) -> Innovations:
        rows = np.empty((3, len(self.data)))
        self.absorb(self.prior_information(), rows=rows)
        error, variance, loglike = rows
        np.negative(error, out=error)
        diffuse = np.flatnonzero(loglike)
        pivots = np.log(loglike[diffuse])
        if len(pivots):
            pivots[-1] += self.solution.rank_correction - self.prior.rank_correction
        with np.errstate(divide="ignore", invalid="ignore"):
            np.log(variance, out=loglike)
            loglike += error**2 / variance
        loglike[diffuse] = pivots
        loglike += LOG_2PI
        loglike *= -0.5
        loglike[np.isnan(self.data[:, -1])] = 0
        return Innovations(error, variance, loglike)

    @property
    def carry(self) -> Carry:
        """The state after the last step, for a run without regressors."""
        m = self.program.plan.k_states
        cov, means = self._table[:, :m], self._table[:, m : m + self.columns]
        return Carry((cov + cov.T) / 2, means.copy(), self._absorbed[0])

    def score(self, *, design: bool = False) -> Gradient:
        """The derivatives of `loglike`."""
        from ._gls_kernels import gaussian_seeds

        seeds = (np.empty_like(self.errors), np.empty_like(self.variance))
        gaussian_seeds(self.errors, self.variance, self.solution.curvature, seeds)
        return self.pullback(*seeds, design=design)

    def pullback(self, by_errors: Floats, by_variance: Floats, *, design: bool = False) -> Gradient:
        """The derivatives of any function of the observed steps' `errors` and `variance`.

        The function must not depend on the variance added along the diffuse directions, as no
        true result does. The derivative by the design is computed only on request.
        """
        from ._kernels import backward

        program, m = self.program, self.program.plan.k_states
        if design and isinstance(program.design, LazyMatrix):
            whole = Filter(replace(program, design=program.design[:]), self.data)
            return whole.pullback(by_errors, by_variance, design=True)
        shared, seeds = self.backward_pass(m + self.columns), (plain(by_errors), plain(by_variance))
        sums = self.room_for_sums(design)
        for start, stop, tapes in self.stretches(rows=True, tables=design):
            backward(*self.going_back(shared, start, stop), tapes[:3], seeds, sums)
        sums[1][:] /= 2
        shared[1][:m, :m] /= 2
        return self.gradient_in(shared[1], sums, design)

    def room_for_sums(self, design: bool = False) -> tuple[Floats, ...]:
        """What the kernel `backward` adds to."""
        sizes = map(len, (*self.packed[-2:], self.program.obs_var, self.data))
        by_T, by_Q, by_h, by_y = map(np.zeros, sizes)
        return by_T, by_Q, np.zeros(self.program.design.shape if design else (0, 0)), by_h, by_y

    def gradient_in(self, table: Floats, sums: Sequence[Floats], design: bool = False) -> Gradient:
        """Views of what that kernel leaves, in which the derivatives by covariances are doubled."""
        program, (m, d) = self.program, self.program.diffuse.shape
        return Gradient(
            unflatten(sums[0], program.transitions),
            unflatten(sums[1], program.state_covs),
            sums[2] if design else None,
            sums[3],
            table[:m, :m],
            table[:m, m + self.columns - 1],
            table[:m, m : m + d],
            sums[4],
        )
