"""What one part of the state must say about itself."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._typing import Floats, Ints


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
