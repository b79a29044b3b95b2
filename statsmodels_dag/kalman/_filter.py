"""The exact diffuse filter, its likelihood and its score.

The diffuse directions are filtered beside the data as further mean columns that share one
covariance, and a least squares fit of their forecast errors finishes the job. No tolerance enters
the recursion, so results follow the units of the data exactly.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats
from ._gls import Solution, no_information
from ._program import LANES, Carry, Gradient, Information, Program
from ._start import first_carry

# Backward passes read what the filter wrote, a stretch of steps at a time. Up to this size the
# score's tape is one stretch, written by the first pass. Beyond it, and for smoothing, the filter
# runs again from checkpoints, in stretches that fit the processor's cache.
_WHOLE_TAPE_BYTES = 3 * 2**20
_STRETCH_BYTES = 2**19
# A diffuse element counts as unseen while its effect on every row, at its `diffuse_scale`, is
# below this many standard deviations.
_UNSEEN = 1e-11
_LOG_2PI = math.log(2 * math.pi)


class SingularForecast(ValueError):
    """An observation has no positive forecast variance, so it has no density."""


class Innovations(NamedTuple):
    """The true one-step results of each step, with the diffuse elements estimated so far."""

    error: Floats  # at a missing step, minus the forecast
    variance: Floats  # infinite where the past does not determine the forecast
    loglike: Floats


def plain(array: Any, dtype: type = np.float64) -> Any:
    """The one array layout that the kernels are compiled for."""
    array = np.ascontiguousarray(array, dtype)
    return array if array.flags.writeable else array.copy()


def _aligned(*shape: int) -> Floats:
    """An empty array whose rows start on cache lines."""
    size = math.prod(shape)
    raw = np.empty(size + LANES)
    skip = -raw.__array_interface__["data"][0] % (8 * LANES) // 8
    return raw[skip : skip + size].reshape(shape)


def flatten(stacks: Sequence[Floats]) -> Floats:
    """Stacks end to end, with room either side for vector loads that overrun."""
    padding, stack, room = np.zeros(2 * LANES), stacks[0], stacks[0].base
    # A lone stack that was made with such room around it is read where it lies.
    if len(stacks) == 1 and isinstance(room, np.ndarray) and room.ndim == 1:
        start = (stack.ctypes.data - room.ctypes.data) // 8 - len(padding)
        stop = start + stack.size + 2 * len(padding)
        usable = all(array.flags.carray and array.dtype == float for array in (stack, room))
        if usable and start >= 0 and stop <= len(room):
            return room[start:stop]
    return np.concatenate([padding, *[stack.ravel() for stack in stacks], padding])


def pack(program: Program, data: Floats) -> tuple[Any, ...]:
    """The program as flat arrays. Kernels do not check bounds, so shapes are checked here."""
    plan, blocks = program.plan, []
    T_at = Q_at = 2 * LANES
    for b, (T, Q) in enumerate(zip(program.transitions, program.state_covs, strict=True)):
        k = plan.sizes[b]
        for stack in (T, Q):
            if stack.shape[1:] != (k, k) or 1 != len(stack) <= plan.last_matrix[b]:
                raise ValueError(f"Block {b} has a stack of shape {stack.shape}, unlike its plan.")
        strides = [k * k if len(stack) > 1 else 0 for stack in (T, Q)]
        blocks.append(
            (plan.slices[b].start, k, T_at, strides[0], Q_at, strides[1], *plan.varying[b])
        )
        T_at, Q_at = T_at + T.size, Q_at + Q.size
    if len(data) != plan.steps or program.design.shape[1] != len(plan.seen):
        raise ValueError("The data or the design do not have the shape that the plan expects.")
    return (
        plain(plan.first_move, np.int32),
        plain(plan.move_block, np.int32),
        plain(plan.move_matrix, np.int32),
        np.array(blocks, np.int64),
        plain(plan.seen, np.int64),
        plain(program.design),
        plain(program.obs_var),
        data,
        63 if plan.stable else 0,
        flatten([T.transpose(0, 2, 1) for T in program.transitions]),
        flatten(program.state_covs),
    )


class Filter:
    """One run of the filter. What it holds never changes, so threads can share it.

    Parameters
    ----------
    program
    data : (steps,) or (steps, columns)
        The last column is the series, NaN where missing. Earlier columns are regressors, whose
        coefficients are concentrated out of the likelihood.
    for_score
        Keep what `score` and `pullback` need on the way, which saves them a pass.
    spare
        Extra columns in the table, for the smoother's lanes.

    Attributes
    ----------
    k_diffuse
        The mean columns before the data's: the program's diffuse directions, then any wide
        directions of a stationary start, which have a proper prior.
    """

    def __init__(
        self, program: Program, data: Floats, *, for_score: bool = False, spare: int = 0
    ) -> None:
        plan = program.plan
        m, steps = plan.k_states, plan.steps
        self.program, self._first, self._spare = program, first_carry(program), spare
        self.k_diffuse = self._first.means.shape[1] - 1
        self.columns = c = self.k_diffuse + math.prod(np.shape(data)[1:])
        self.width = W = -(-(m + c + spare) // LANES) * LANES
        needed = 8 * (steps * 2 * c + 2 * math.isqrt(steps) * m * W + 4 * c * c)
        check_size("The filter", needed, MAX_BYTES, "bytes", "Use fewer rows or lower orders.")
        self.data = plain(data).reshape(len(data), -1)
        self.packed = pack(program, self.data)
        self.errors, self.variance = out = np.empty((steps, c)), np.empty(steps)

        whole = for_score and 8 * W * (steps + plan.taped[-1]) <= _WHOLE_TAPE_BYTES
        # At least the square root, so that the checkpoints never outweigh a stretch.
        stride = max(_STRETCH_BYTES // (8 * W * m), math.isqrt(steps))
        self._bounds = [*range(0, steps, stride), steps]
        self._whole = self._tapes(0, steps, True, False) if whole else None
        if spare or (for_score and not whole):
            *self._checkpoints, self._table = self._run(self._bounds, out)
        else:
            self._table = self._run([0, steps], out, self._whole)[-1]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Filter, spare=self._spare), (self.program, self.data)

    @cached_property
    def _checkpoints(self) -> list[Floats]:
        return self._run(self._bounds, self._unwritten)[:-1]

    @property
    def _unwritten(self) -> tuple[Floats, Floats]:
        return np.empty((0, self.columns)), np.empty(0)

    def _run(self, bounds: list[int], out: Any, tapes: Any = None) -> list[Floats]:
        """The table at each of the bounds."""
        from ._kernels import forward

        (cov, means, _), m, work = self._first, self.program.plan.k_states, self.work()
        table, tables = self.table(m), []
        table[:, :m], table[:, m : m + self.k_diffuse] = cov, means[:, :-1]
        table[:, m + self.columns - 1] = means[:, -1]
        tapes = tapes or (np.empty((0, 0)), np.empty((0, 0)), np.empty((0, 0, 0)))
        for start, stop in pairwise(bounds):
            tables.append(table.copy())
            failed = forward(self.packed, start, stop, table, work, out, tapes)
            if failed >= 0:
                raise self._singular(failed)
        return [*tables, table]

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
        table = _aligned(rows, self.width)
        table[:] = 0
        return table

    def work(self) -> Floats:
        """Scratch for a kernel: a block's rows, five more rows, and zeros in place of a Q."""
        return self.table(self.program.plan.k_states + 5 + 12)

    def _tapes(self, start: int, stop: int, rows: bool, tables: bool) -> tuple[Floats, ...]:
        plan, W = self.program.plan, self.width
        return (
            _aligned(stop - start, W),
            _aligned(plan.taped[stop] - plan.taped[start] if rows else 0, W),
            _aligned(stop - start if tables else 0, plan.k_states, W),
        )

    def stretches(
        self, *, rows: bool = False, tables: bool = False, backwards: bool = True
    ) -> Iterator[tuple[int, int, tuple[Floats, ...]]]:
        """Yield (start, stop, tapes) over the steps. Each stretch's tapes overwrite the last."""
        from ._kernels import forward

        plan = self.program.plan
        if self._whole is not None and not tables:
            yield 0, plan.steps, self._whole
            return
        table, work, out = self.table(plan.k_states), self.work(), self._unwritten
        gains, _, kept = self._tapes(0, self._bounds[1], False, tables)
        counts = np.diff(plan.taped[self._bounds]) if rows else [0] * len(self._checkpoints)
        moved = _aligned(max(counts), self.width)
        parts = list(zip(pairwise(self._bounds), self._checkpoints, counts, strict=True))
        for (start, stop), checkpoint, count in reversed(parts) if backwards else parts:
            table[:] = checkpoint
            tapes = (gains[: stop - start], moved[:count], kept[: stop - start])
            forward(self.packed, start, stop, table, work, out, tapes)
            yield start, stop, tapes

    @cached_property
    def flat_transitions(self) -> Floats:
        return flatten(self.program.transitions)

    def prior_information(self) -> Information:
        """A fresh copy of what was known before the first step."""
        factor, weight, norm = self._first.information
        if len(weight) == self.columns:
            return Information(np.array(factor), np.append(weight[:-1], 0.0), np.array(norm))
        information, own = no_information(self.columns), [*range(self.k_diffuse), -1]
        if weight.any() or self.program.carry is not None:
            information.factor[np.ix_(own, own)] = factor
            information.weight[own[:-1]], information.norm[own] = weight[:-1], norm
        return information

    def absorb(
        self,
        information: Information,
        part: slice = slice(None),
        rows: Floats | None = None,
        history: Floats | None = None,
    ) -> tuple[float, int]:
        """Add some steps to `information`; see the kernel of this name."""
        from ._gls_kernels import absorb

        floor, scale = np.zeros(self.columns), self.program.diffuse_scale
        floor[: len(scale)] = (_UNSEEN / scale) ** 2
        return absorb(
            self.errors[part],
            self.variance[part],
            self.data[part],
            floor,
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
    def loglike(self) -> float:
        """The exact diffuse log-likelihood, given the carry if there is one."""
        _, log_sum, count = self._absorbed
        total = count * _LOG_2PI + log_sum + self.solution.log_determinant + self.squares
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
            loglike[:] = np.log(variance) + error**2 / variance
        loglike[diffuse] = pivots
        loglike += _LOG_2PI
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
        Ts, seeds = self.flat_transitions, (plain(by_errors), plain(by_variance))
        out = (
            np.zeros(len(Ts)),
            np.zeros(len(self.packed[-1])),
            np.zeros(program.design.shape if design else (0, 0)),
            np.zeros(len(program.obs_var)),
            np.zeros(len(self.data)),
        )
        table, work = self.table(m + self.columns), self.work()
        for start, stop, tapes in self.stretches(rows=True, tables=design):
            backward(self.packed, Ts, start, stop, table, work, self.variance, tapes, seeds, out)
        return Gradient(
            _unflatten(out[0], program.transitions),
            _unflatten(out[1] / 2, program.state_covs),
            out[2] if design else None,
            out[3],
            table[:m, :m] / 2,
            table[:m, m + self.columns - 1],
            table[:m, m : m + program.diffuse.shape[1]],
            out[4],
        )


def _unflatten(flat: Floats, like: Sequence[Floats]) -> list[Floats]:
    stacks, at = [], 2 * LANES
    for stack in like:
        stacks.append(flat[at : at + stack.size].reshape(stack.shape))
        at += stack.size
    return stacks
