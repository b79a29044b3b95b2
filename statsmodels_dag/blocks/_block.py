"""What one part of the state must say about itself, and how such parts stack into a program."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, MAX_STATES, check_size
from .._typing import Floats, Ints
from ..kalman import Gradient, LazyMatrix, Matrix, Plan, Program, rows_at_a_time


class Matrices(NamedTuple):
    """A block at some values of its parameters.

    Attributes
    ----------
    transitions, state_covs : (count, size, size)
        The stacks of T and Q from which the moves choose. A stack of one serves every move.
    initial_cov : (size, size)
        The proper part of the covariance before the first move.
    pullback
        From the derivatives by these three arrays and by `obs_var`, each in the shape of its
        array, to those by the block's parameters. None if there are no parameters.
    variance
        About how much variance the block adds to a row. It only sizes the diffuse elements.
    obs_var : (period,), optional
        White variance that the block adds to the rows. Row t has element ``t % period``.
    """

    transitions: Floats
    state_covs: Floats
    initial_cov: Floats
    pullback: Callable[[Floats, Floats, Floats, Floats], Floats] | None = None
    variance: float = 0.0
    obs_var: Floats | None = None


class Block:
    """One part of the state on given rows. Blocks are independent, and add up to the rows.

    A kind of block sets the attributes that differ from the defaults, and writes `matrices`.
    Whatever no parameter changes belongs in its constructor.

    Attributes
    ----------
    name
    size
        How many states it has. A block of none adds only white variance.
    at : slice or array of int
        Its parameters' places in theta, each at most once. Blocks may share parameters.
    moves : (moves,), optional
        In order, the row before which each move happens. Where the rows follow earlier ones,
        they begin with the moves from the last of those. Without any, the block is constant.
    move_matrix : (moves,), optional
        Which of the stacked matrices each move uses. By default move i uses matrix i.
    varying : (first, stop), optional
        The columns of T that depend on parameters; by default all, if it has any. The score pays
        for each.
    stable
        Whether no T is explosive, whatever the parameters.
    banded
        Whether T and Q are always tridiagonal, which makes a large block's moves cheap. The
        pullback must then read only those three diagonals of their derivatives.
    design : (period, k)
        Row t sees ``design[t % period] @ state[seen]``.
    design_rows : (rows,), optional
        The row of `design` that each row sees instead, where few of them serve a long series.
    seen : (k,), optional
        By default the first k states.
    diffuse : (size, d), optional
        Directions in which the first state has a flat prior.
    mean : (size,), optional
        Of the first state.
    origin : (size,), optional
        What the model has taken from the data; see `Program`.
    end : optional
        What the block of the next rows has to know of these, apart from the state.
    """

    name: str
    size: int = 0
    at: slice | Ints = slice(0, 0)
    moves: Ints | None = None
    move_matrix: Ints | None = None
    varying: tuple[int, int] | None = None
    stable: bool = True
    banded: bool = False
    design: Floats = np.empty((1, 0))
    design_rows: Ints | None = None
    seen: Ints | None = None
    diffuse: Floats | None = None
    mean: Floats | None = None
    origin: Floats | None = None
    end: Any = None

    def matrices(self, params: Floats) -> Matrices:
        """The block at ``params = theta[at]``. Threads call this at once: it changes nothing."""
        raise NotImplementedError

    @property
    def state_names(self) -> Sequence[str]:
        """Unique in the model: a state that is carried on to later rows is found by its name."""
        return [f"{self.name}.{i + 1}" for i in range(self.size)]

    @property
    def parts(self) -> Mapping[str, int]:
        """The names under which its columns of the design are reported, and their numbers."""
        return {self.name: self.design.shape[1]} if self.size else {}

    @property
    def diffuse_sizes(self) -> Floats:
        """A value of each diffuse element that moves the first rows by about one."""
        return np.empty(0) if self.diffuse is None else 1 / np.abs(self.diffuse).max(axis=0)

    def selection(self, params: Floats) -> Floats:
        """How each of its shocks enters its states, (size, shocks). By default, one per state."""
        return np.eye(self.size, self.size * (self.moves is not None))


def has_parameters(block: Block) -> bool:
    at = block.at
    return bool(at.stop is None or at.stop > (at.start or 0) if isinstance(at, slice) else len(at))


def check_block(block: Block) -> None:
    """Name the slips in the attributes of a new kind of block."""
    if getattr(block.design, "ndim", 0) != 2:
        raise ValueError(f"The design of {block.name!r} must be an array (period, states).")
    if block.diffuse is not None and getattr(block.diffuse, "ndim", 0) != 2:
        raise ValueError(f"The diffuse part of {block.name!r} must be an array (states, d).")


def check_matrices(block: Block, own: Matrices) -> None:
    """Name the slips in a new kind of block that would otherwise give a wrong fit."""
    what, square = f"The block {block.name!r}", (block.size, block.size)
    if own.pullback is None and has_parameters(block):
        raise TypeError(f"{what} has parameters and no pullback. Write one, or use a Noise.")
    if not block.size:
        return
    shapes = [np.shape(part) for part in own[:3]]
    if [shapes[0][1:], shapes[1][1:], shapes[2]] != [square] * 3:
        raise ValueError(
            f"{what} has matrices of the shapes {shapes}. Give T and Q as stacks, as in T[None], "
            f"and the initial covariance as {square}."
        )
    if block.moves is None and np.any(own.state_covs):
        raise ValueError(f"{what} has shocks and never moves. Set its `moves`.")


_NO_SLOPE = np.empty(0)


def assemble(blocks: Sequence[Block], rows: int, dropped: Sequence[int] = ()) -> "Assembly":
    """Stack blocks on these many rows. `system(theta)` then gives the program and its pullback.

    The engine is fastest with the busiest block first. The diffuse columns run the other way,
    from the last block to the first, since of redundant ones the earliest is kept. Those at
    `dropped` are left out.
    """
    return Assembly(blocks, rows, dropped)


class Assembly:
    """All of a stack of blocks that no parameter changes.

    Attributes
    ----------
    blocks
    plan
    design
        An array, or a `LazyMatrix` where short tables spell out a long design.
    states : dict
        Where each block lies in the state, by its name.
    columns : dict
        The columns of the design that belong to each of the blocks' `parts`.
    diffuse : (states, d)
    """

    def __init__(self, blocks: Sequence[Block], rows: int, dropped: Sequence[int]) -> None:
        self._checked = False
        for block in blocks:
            check_block(block)
        self.blocks = tuple(blocks)
        self.states = _end_to_end([(block.name, block.size) for block in blocks])
        self.columns = _end_to_end([part for block in blocks for part in block.parts.items()])
        self._held = held = [block for block in blocks if block.size]
        seen = [np.arange(b.design.shape[1]) if b.seen is None else b.seen for b in held]
        size = sum(block.size for block in held)
        check_size("The model", size, MAX_STATES, "states", "Lower the orders.")
        # Before the plan, which then reuses the memory of the blocks' own designs.
        self.design = _side_by_side(held, rows)
        self.plan = Plan.build(
            [block.size for block in held],
            [block.moves for block in held],
            rows,
            matrices=[block.move_matrix for block in held],
            seen=np.concatenate(
                [self.states[block.name].start + own for block, own in zip(held, seen, strict=True)]
            ),
            varying=[block.varying or (0, block.size * has_parameters(block)) for block in held],
            stable=all(block.stable for block in held),
            banded=[b for b, block in enumerate(held) if block.banded],
        )
        self.diffuse, self._diffuse_sizes = self._diffuse(dropped)
        self._mean = self._vector([block.mean for block in held])
        self._origin = self._vector([block.origin for block in held])

    def _diffuse(self, dropped: Sequence[int]) -> tuple[Floats, Floats]:
        columns = [np.empty((self.plan.k_states, 0))]
        sizes: list[Floats] = [np.empty(0)]
        for block in reversed(self._held):
            if block.diffuse is not None:
                columns.append(np.zeros((self.plan.k_states, block.diffuse.shape[1])))
                columns[-1][self.states[block.name]] = block.diffuse
                sizes.append(block.diffuse_sizes)
        diffuse, size = np.hstack(columns), np.concatenate(sizes)
        if not dropped:
            return diffuse, size
        return np.delete(diffuse, dropped, axis=1), np.delete(size, dropped)

    def _vector(self, parts: Sequence[Floats | None]) -> Floats | None:
        if all(part is None for part in parts):
            return None
        pairs = zip(parts, self.plan.sizes, strict=True)
        return np.concatenate([np.zeros(size) if part is None else part for part, size in pairs])

    @cached_property
    def state_names(self) -> list[str]:
        return [name for block in self._held for name in block.state_names]

    @property
    def noise_states(self) -> slice:
        """The states of the observation noise, which are no part of the signal."""
        return self.states.get("obs", slice(0, 0))

    def system(self, theta: Floats) -> tuple[Program, Callable[[Gradient], Floats]]:
        """The program at `theta`, and the map from its gradient to that by `theta`."""
        plan, found, state_covs, whites, variance = self.plan, [], [], [], 0.0
        transitions: list[Floats] = []
        initial_cov = np.zeros((plan.k_states, plan.k_states))
        for block in self.blocks:
            own, part = block.matrices(theta[block.at]), self.states[block.name]
            if not self._checked:
                check_matrices(block, own)
            found.append((block, own, part, len(transitions)))
            variance += own.variance
            if block.size:
                transitions.append(own.transitions)
                state_covs.append(own.state_covs)
                initial_cov[part, part] = own.initial_cov
            if own.obs_var is not None:
                whites.append(own.obs_var)
        self._checked = True
        program = Program(
            plan,
            transitions,
            state_covs,
            self.design,
            _added(whites, plan.steps),
            initial_cov,
            self.diffuse,
            self._diffuse_sizes * (math.sqrt(max(variance, 0.0)) or 1.0),
            self._mean,
            self._origin,
        )
        return program, lambda by: _to_theta(found, by, len(theta))

    def _selections(self, theta: Floats) -> list[tuple[Block, Floats]]:
        """Shocks run from the last block to the first, as a model's parameters do."""
        return [(block, block.selection(theta[block.at])) for block in reversed(self._held)]

    def selection(self, theta: Floats) -> Floats:
        """How each shock enters the state, (states, shocks)."""
        columns = []
        for block, own in self._selections(theta):
            columns.append(np.zeros((self.plan.k_states, own.shape[1])))
            columns[-1][self.states[block.name]] = own
        return np.hstack(columns)

    def shock_names(self, theta: Floats) -> list[str]:
        return [
            block.name if own.shape[1] == 1 else f"{block.name}.{i + 1}"
            for block, own in self._selections(theta)
            for i in range(own.shape[1])
        ]


def _end_to_end(sizes: Sequence[tuple[str, int]]) -> dict[str, slice]:
    slices, end = {}, 0
    for name, size in sizes:
        if name in slices:
            raise ValueError(f"Two parts of the model are called {name!r}. Rename one of them.")
        slices[name], end = slice(end, end + size), end + size
    return slices


def _common_period(arrays: Sequence[Floats], rows: int) -> int:
    return min(math.lcm(*map(len, arrays)), rows)


def _gathered(tables: Sequence[tuple[Floats, Ints | None]], rows: Ints, columns: slice) -> Floats:
    """A part of the design, from each block's table and the row of it that each row sees."""
    out, at = np.empty((len(rows), columns.stop - columns.start)), -columns.start
    for table, index in tables:
        low, high = max(at, 0), min(at + table.shape[1], out.shape[1])
        if low < high:
            own = rows % len(table) if index is None else index[rows]
            out[:, low:high] = table.take(own, axis=0)[:, low - at : high - at]
        at += table.shape[1]
    return out


def _side_by_side(blocks: Sequence[Block], rows: int) -> Matrix:
    """The blocks' designs as one, which stays lazy where their tables are much smaller."""
    if len(blocks) == 1 and blocks[0].design_rows is None:
        return blocks[0].design
    listed = any(block.design_rows is not None for block in blocks)
    period = rows if listed else _common_period([block.design for block in blocks], rows)
    width, at = sum(block.design.shape[1] for block in blocks), 0
    tables = [(np.ascontiguousarray(block.design), block.design_rows) for block in blocks]
    if period * width > 2 * sum(t.size for t, _ in tables) and period > rows_at_a_time(width):
        return LazyMatrix((period, width), partial(_gathered, tables))
    remedy = "Use fewer observations, or a smaller pad."
    check_size("The design", 8 * period * width, MAX_BYTES, "bytes", remedy)
    whole = np.empty((period, width))
    for block, (table, index) in zip(blocks, tables, strict=True):
        part = whole[:, at : at + table.shape[1]]
        if index is None and len(table) in (1, period):
            part[:] = table
            # The same numbers, so that a long design is in memory once.
            block.design = part[: len(table)]
        else:
            part[:] = table[np.arange(period) % len(table) if index is None else index]
        at += table.shape[1]
    return whole


def _added(whites: Sequence[Floats], rows: int) -> Floats:
    if len(whites) < 2:
        return whites[0] if whites else np.zeros(1)
    period = _common_period(whites, rows)
    return np.sum([np.resize(white, period) for white in whites], axis=0)


def _to_theta(found: list[tuple[Block, Matrices, slice, int]], by: Gradient, count: int) -> Floats:
    out = np.zeros(count)
    for block, own, part, b in found:
        if own.pullback is None:
            continue
        by_white = by.obs_var
        if own.obs_var is None:
            by_white = _NO_SLOPE
        elif (period := len(own.obs_var)) != len(by_white):
            by_white = np.bincount(np.arange(len(by_white)) % period, by_white, period).astype(
                float
            )
        by_T, by_Q = (by.transitions[b], by.state_covs[b]) if block.size else (_NO_SLOPE, _NO_SLOPE)
        slopes = own.pullback(by_T, by_Q, by.initial_cov[part, part], by_white)
        if np.size(slopes) != len(before := out[block.at]):
            raise ValueError(
                f"The pullback of {block.name!r} returns {np.size(slopes)} values. Return one for "
                f"each of its {len(before)} parameters."
            )
        out[block.at] = before + slopes
    return out
