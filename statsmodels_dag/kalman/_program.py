"""What the engine runs: blocks of state that move on their own clocks, seen by scalar steps.

The state x is a stack of blocks. Before step t some blocks *move*, none, once or several times:
``x_b <- T x_b + N(0, Q)``. Step t then sees ``y[t] = z[t] @ x + N(0, h[t])``. A vector row is
several steps with no move between them. At the start ``x = mean + diffuse @ delta + N(0, cov)``
with a flat prior on delta.

`pack` turns a program into the flat arrays that the kernels read. They check no bounds, so it does.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, MAX_ROWS, MAX_STATES, check_size
from .._typing import Bools, Floats, Ints
from ._lazy import LazyMatrix, Matrix, lazy_if_long, take_rows

LANES = 8
# Steps and queries that a large state takes at once. More would cost more than they save.
BATCH = 5 * LANES
DESIGN = 5
# The columns of the table of blocks.
FIELDS = 9
OFFSET, SIZE, T_AT, T_STRIDE, Q_AT, Q_STRIDE, LOW, HIGH, BANDED = range(FIELDS)
_PADDING = np.zeros(2 * LANES)


@dataclass(frozen=True)
class Plan:
    """The part of a program that no parameter changes.

    Attributes
    ----------
    sizes
        States in each block. A block of up to 8 states that moves often is fastest first.
    first_move : (steps + 1,) int32
        The moves before step t are ``first_move[t]:first_move[t + 1]``.
    move_block, move_matrix : (moves,) int32
        The block of each move, and which of that block's stacked matrices it uses.
    seen : (k,) int64
        The states that the design's columns stand for. All other entries of z are zero.
    varying
        For each block, the range of columns of T that depend on parameters. The score keeps one
        row of the covariance per such column and move.
    k_endog
        Steps to a row.
    stable
        No T is explosive, so rounding asymmetry cannot grow and is removed only now and then.
    banded
        The blocks whose T and Q are tridiagonal, as diagonal and 2 × 2 block diagonal matrices
        are. However large, such a block moves in one pass over its rows and columns, and in none
        where T is the identity and does not vary. Only those diagonals of its derivatives count.
    """

    sizes: tuple[int, ...]
    first_move: Ints
    move_block: Ints
    move_matrix: Ints
    seen: Ints
    varying: tuple[tuple[int, int], ...]
    k_endog: int = 1
    stable: bool = False
    banded: tuple[int, ...] = ()

    @classmethod
    def build(
        cls,
        sizes: Sequence[int],
        moves: Sequence[Ints | None],
        steps: int,
        *,
        matrices: Sequence[Ints | None] | None = None,
        seen: Sequence[int] | Ints | None = None,
        varying: Sequence[tuple[int, int]] | None = None,
        k_endog: int = 1,
        stable: bool = False,
        banded: Sequence[int] = (),
    ) -> "Plan":
        """Interleave the blocks' moves.

        ``moves[b]`` lists in order the step before which each move of block b happens, and is
        None for a block that never moves. Its i-th move uses matrix ``matrices[b][i]``, by
        default i; a stack of one matrix serves every move.
        """
        check_size("The model", sum(sizes), MAX_STATES, "states", "Lower the orders.")
        check_size("The model", steps // k_endog, MAX_ROWS, "time steps", "Use fewer at a time.")
        when = [np.empty(0, np.int32) if at is None else np.asarray(at, np.int32) for at in moves]
        which = [
            np.arange(len(at), dtype=np.int32) if given is None else np.asarray(given, np.int32)
            for at, given in zip(when, matrices or [None] * len(when), strict=True)
        ]
        step = np.concatenate(when)
        order = np.argsort(step, kind="stable")
        first_move = np.zeros(steps + 1, np.int32)
        np.cumsum(np.bincount(step, minlength=steps), out=first_move[1:])
        blocks = np.repeat(np.arange(len(when), dtype=np.int32), [len(at) for at in when])
        return cls(
            tuple(int(size) for size in sizes),
            first_move,
            blocks[order],
            np.concatenate(which)[order],
            np.arange(sum(sizes)) if seen is None else np.array(seen, np.int64),
            tuple((0, size) for size in sizes) if varying is None else tuple(varying),
            k_endog,
            stable,
            tuple(banded),
        )

    @property
    def steps(self) -> int:
        return len(self.first_move) - 1

    @cached_property
    def k_states(self) -> int:
        return sum(self.sizes)

    @cached_property
    def slices(self) -> list[slice]:
        """Where each block lies in the state."""
        ends = np.cumsum(self.sizes).tolist()
        return [slice(end - size, end) for end, size in zip(ends, self.sizes, strict=True)]

    @cached_property
    def last_matrix(self) -> list[int]:
        """The highest matrix number that each block's moves use."""
        return [
            int(self.move_matrix[self.move_block == b].max(initial=0))
            for b in range(len(self.sizes))
        ]

    @cached_property
    def moves_a_step(self) -> list[float]:
        """How often each block moves, on average, and at most once."""
        counts = np.bincount(self.move_block, minlength=len(self.sizes))
        return np.minimum(counts / max(self.steps - 1, 1), 1).tolist()

    @cached_property
    def layouts(self) -> dict[Any, Any]:
        """What `pack` has made of the plan, by the shapes of the stacks."""
        return {}

    @cached_property
    def taped(self) -> Ints:
        """How many covariance rows the score has kept before each step."""
        widths = np.array([high - low for low, high in self.varying], np.int32)
        fits = len(self.move_block) * int(widths.max()) < 2**31
        before: Ints = np.zeros(len(self.move_block) + 1, np.int32 if fits else np.int64)
        np.cumsum(widths[self.move_block], out=before[1:])
        return before[self.first_move]


class Information(NamedTuple):
    """The running least squares fit of the diffuse elements, as R' diag(weight) R."""

    factor: Floats  # (c, c) unit upper triangular R
    weight: Floats  # (c,), zero where the data have said nothing yet
    norm: Floats  # (c,) weighted sum of squares of each column


class Carry(NamedTuple):
    """All that the filter knows after its last step, to go on from there."""

    cov: Floats  # (m, m), given the diffuse elements
    means: Floats  # (m, c): the response to each diffuse or wide element, then the mean
    information: Information

    @classmethod
    def proper(cls, cov: Floats) -> "Carry":
        """A state with mean zero and no diffuse part. The filter takes `cov` whole, as it is."""
        return cls(cov, np.zeros((len(cov), 1)), Information(np.eye(1), np.zeros(1), np.zeros(1)))

    def moved(self, old: Ints, new: Ints, k_states: int) -> "Carry":
        """The same in another state layout, where states `old` lie at `new` and the rest is 0."""
        cov, means = np.zeros((k_states, k_states)), np.zeros((k_states, self.means.shape[1]))
        cov[np.ix_(new, new)] = self.cov[np.ix_(old, old)]
        means[new] = self.means[old]
        return Carry(cov, means, self.information)


def _picked(design: Matrix, steps: Ints, kept: Bools, rows: Ints, columns: slice) -> Floats:
    picked = take_rows(design, steps[rows] % len(design), columns)
    picked[:, ~kept[columns]] = 0
    return picked


@dataclass(frozen=True)
class Program:
    """A plan with its matrices, for m states, d diffuse elements and k seen states.

    Attributes
    ----------
    transitions, state_covs
        For each block, a stack (count, size, size) of T and of Q.
    design : (period, k)
        Step t uses row ``t % period``. A long one may be a `LazyMatrix`.
    obs_var : (period,)
        Likewise, with a period of its own.
    initial_cov : (m, m)
    diffuse : (m, d)
        In the caller's units, which set the likelihood's constant.
    diffuse_scale : (d,)
        A value of each diffuse element that moves the first observations by about one standard
        deviation of the noise. That much proper variance is added along it, which changes no
        result and keeps every forecast variance positive. A factor of 100 either way is harmless.
    initial_mean : (m,), optional
    origin : (m,), optional
        A state in the span of `diffuse` that every move leaves alone. The model has subtracted
        ``z @ origin`` from the data, so that a large level costs no digits; state means add it.
    carry : optional
        Go on from an earlier run, in place of the initial mean and covariance.
    state_units : (m,), optional
        The size of each state, where their units differ. It tells rounding from a real
        dependence on a diffuse element that the data leave open.
    """

    plan: Plan
    transitions: Sequence[Floats]
    state_covs: Sequence[Floats]
    design: Matrix
    obs_var: Floats
    initial_cov: Floats
    diffuse: Floats
    diffuse_scale: Floats
    initial_mean: Floats | None = None
    origin: Floats | None = None
    carry: Carry | None = field(default=None, repr=False)
    state_units: Floats | None = None

    @property
    def units(self) -> Floats:
        return np.ones(self.plan.k_states) if self.state_units is None else self.state_units

    @property
    def unit_diffuse(self) -> Floats:
        """`diffuse`, with each state measured in its unit."""
        return self.diffuse / self.units[:, None]

    def seen_at(self, steps: Ints, hidden: slice = slice(0, 0), columns: Any = slice(None)) -> Any:
        """Rows of `design`, with zeros for the `hidden` states and outside these `columns`.

        It may be a view, and a long one is a `LazyMatrix`.
        """
        design, seen = self.design, self.plan.seen
        kept = np.zeros(len(seen), bool)
        kept[columns] = ~np.isin(seen[columns], np.arange(self.plan.k_states)[hidden])
        in_turn = len(steps) and steps[-1] < len(design) and (np.diff(steps) == 1).all()
        if in_turn and kept.all() and not isinstance(design, LazyMatrix):
            return design[steps[0] : steps[-1] + 1]
        return lazy_if_long((len(steps), len(seen)), partial(_picked, design, steps, kept))

    def design_at(self, steps: Ints) -> Floats:
        """Whole rows of z, (len(steps), m)."""
        size = 8 * len(steps) * self.plan.k_states
        check_size("The design", size, MAX_BYTES, "bytes", "Ask for fewer time steps at a time.")
        rows = np.zeros((len(steps), self.plan.k_states))
        rows[:, self.plan.seen] = self.design[steps % len(self.design)]
        return rows

    def obs_var_at(self, steps: Ints) -> Floats:
        return self.obs_var[steps % len(self.obs_var)]


class Gradient(NamedTuple):
    """Derivatives of a scalar by a program's arrays, each in the shape of its array.

    Derivatives by covariances are symmetric: the change is ``sum(gradient * change)``.
    """

    transitions: list[Floats]  # filled in the `varying` columns
    state_covs: list[Floats]
    design: Floats | None  # on request
    obs_var: Floats
    initial_cov: Floats
    initial_mean: Floats
    diffuse: Floats
    endog: Floats  # (steps,), zero where missing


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
    """A lazy design is left in its place, `DESIGN`, for `design_over` to fill."""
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
        program.design if isinstance(program.design, LazyMatrix) else plain(program.design),
        plain(program.obs_var),
        data,
        63 if plan.stable else 0,
        flatten([T.transpose(0, 2, 1) for T in Ts]),
        flatten(Qs),
    )


def design_over(design: Matrix, start: int, stop: int) -> Floats:
    """An array whose row ``t % len(array)`` serves step t, at least from `start` to `stop`."""
    if not isinstance(design, LazyMatrix):
        return design
    return design[np.roll(np.arange(start, max(stop, start + 1)), start) % len(design)]
