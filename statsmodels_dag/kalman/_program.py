"""What the engine runs: blocks of state that move on their own clocks, seen by scalar steps.

The state x is a stack of blocks. Before step t some blocks *move*, none, once or several times:
``x_b <- T x_b + N(0, Q)``. Step t then sees ``y[t] = z[t] @ x + N(0, h[t])``. A vector row is
several steps with no move between them. At the start ``x = mean + diffuse @ delta + N(0, cov)``
with a flat prior on delta.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_ROWS, MAX_STATES, check_size
from .._typing import Floats, Ints

LANES = 8
# Steps and queries that a large state takes at once. More would cost more than they save.
BATCH = 5 * LANES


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
        check_size("The model", steps // k_endog, MAX_ROWS, "rows", "Use fewer at a time.")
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


@dataclass(frozen=True)
class Program:
    """A plan with its matrices, for m states, d diffuse elements and k seen states.

    Attributes
    ----------
    transitions, state_covs
        For each block, a stack (count, size, size) of T and of Q.
    design : (period, k)
        Step t uses row ``t % period``.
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
    design: Floats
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

    def seen_at(self, steps: Ints, hidden: slice = slice(0, 0)) -> Floats:
        """Rows of `design`, with zeros for the `hidden` states. It may be a view."""
        zeroed = np.isin(self.plan.seen, np.arange(self.plan.k_states)[hidden])
        if len(steps) and steps[-1] < len(self.design) and (np.diff(steps) == 1).all():
            rows = self.design[steps[0] : steps[-1] + 1]
        else:
            rows = self.design[steps % len(self.design)]
        return np.where(zeroed, 0.0, rows) if zeroed.any() else rows

    def design_at(self, steps: Ints) -> Floats:
        """Whole rows of z, (len(steps), m)."""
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
