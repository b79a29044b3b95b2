"""Each kind of noise in a tree as one block of the engine's state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._errors import MAX_BYTES, MAX_STATES, check_size
from ..._typing import Floats, Ints
from ...kalman import Siblings
from ...noise import ARIMANoise, Pullback
from ..dag._track import Source
from ._nesting import Level
from ._siblings import contrasts, inflation, remaining, white_noise

WHITE = ARIMANoise((0, 0, 0))


class Block(NamedTuple):
    """A noise along some steps. Arrays of places begin with one for the state before them."""

    turns: Ints  # the number of the move that brought each place's value
    design: Floats  # (steps, first states)
    varying: tuple[int, int]
    # The parameters -> stacks of T and Q by move, the first covariance, and their pullback.
    matrices: Callable[[Floats], tuple[Floats, Floats, Floats, Pullback]]


def _one_hot(places: Ints, width: int) -> Floats:
    return 1.0 * (places[:, None] == np.arange(width))


def _scaled(turns: Ints, design: Floats, transitions: Floats, covs: Floats) -> Block:
    """A block whose only parameter multiplies its covariances."""
    first = covs[turns[0] % len(covs)]

    def matrices(theta: Floats) -> tuple[Floats, Floats, Floats, Pullback]:
        def pullback(_: Floats, by_covs: Floats, by_first: Floats) -> Floats:
            return np.array([np.vdot(by_covs, covs) + np.vdot(by_first, first)])

        return transitions, theta[0] * covs, theta[0] * first, pullback

    return Block(turns, design, (0, 0), matrices)


def copied(source: Source, copies: int, turns: Ints, design: Floats) -> Block:
    """Independent copies of a noise, interleaved so that their values are the first states."""
    eye, size = np.eye(copies), source.size

    def matrices(theta: Floats) -> tuple[Floats, Floats, Floats, Pullback]:
        T, Q, P, own = source.noise._linearised(theta, source.table)

        def pullback(*by_matrices: Floats) -> Floats:
            shape = (size, copies, size, copies)
            return own(*(np.einsum("iaja->ij", by.reshape(shape)) for by in by_matrices))

        return np.kron(T, eye)[None], np.kron(Q, eye)[None], np.kron(P, eye), pullback

    low, high = source.noise._varying(size)
    return Block(turns, design, (low * copies, high * copies), matrices)


def observation_block(source: Source, rows: Ints) -> Block:
    turns, places = source.noise._groups(rows)
    return copied(source, 1, turns, _one_hot((places + 0 * rows)[1:], source.noise._width))


@dataclass(frozen=True)
class ScaleNoise:
    """The noise of one scale.

    Attributes
    ----------
    source
    balanced
    widest
        The most siblings in a group when the model was built.
    variances
        Of the nodes, in units of the scale's parameter. One value stands for all.
    repeating
        Whether the variances start again after their last.
    """

    source: Source
    balanced: bool
    widest: int
    variances: Floats | None
    repeating: bool

    @property
    def white(self) -> bool:
        return self.source.noise == WHITE

    @property
    def copies(self) -> int:
        """Under mass balance each contrast has its own run of a scalar noise."""
        scalar = not self.white and self.source.noise._width == 1
        return max(self.widest - 1, 1) if scalar and self.balanced else 1

    @property
    def size(self) -> int:
        if not self.white:
            return self.source.size * self.copies
        return 1 if not self.balanced else 2 if self.variances is None else self.widest

    @property
    def state_names(self) -> list[str]:
        names = self.source.noise._state_names(self.source.size)
        if self.white and self.balanced and self.variances is None:
            names = ["L0", "balance"]
        elif self.size > len(names):
            places = range(1, self.size // len(names) + 1)
            names = [f"{name}.{place}" for name in names for place in places]
        return [f"{self.source.name}.{name}" for name in names]

    def siblings(self, level: Level) -> Siblings:
        """For white noise."""
        variances, stop = self.variances, level.first + len(level.lengths)
        if variances is not None:
            if stop > len(variances) > 1 and not self.repeating:
                raise ValueError(
                    f"variances has {len(variances)} values for scale {level.name!r}, and this "
                    f"needs {stop}. Give one for each node, with its later siblings and those "
                    "to be forecast."
                )
            variances = np.take(variances, np.arange(level.first, stop) % len(variances))
        return white_noise(level, self.balanced, variances)

    def block(self, level: Level, nodes: Ints) -> Block:
        """The block of steps that lie beneath these nodes."""
        if self.white and not self.balanced:
            covs = np.ones(1) if self.variances is None else self.siblings(level).diagonal
            return _scaled(nodes, np.ones((1, 1)), np.zeros((1, 1, 1)), covs[:, None, None])
        if self.white and self.variances is None:
            return _scaled(nodes, np.ones((1, 1)), *_one_at_a_time(level))
        width = self.size if self.white else self.copies * self.source.noise._width
        if width == 1 and not self.balanced:
            return copied(self.source, 1, nodes, np.ones((1, 1)))
        self._check_room(level, len(nodes), width)
        groups = level.group[nodes]
        places = (nodes - level.starts[groups])[1:]
        if self.white:
            covs = _group_covariances(level, self.siblings(level), width)
            return _scaled(groups, _one_hot(places, width), np.zeros((1, width, width)), covs)
        if not self.balanced:
            return copied(self.source, 1, groups, _one_hot(places, width))
        factor = np.sqrt(inflation(level.sizes))[groups[1:], None]
        return copied(self.source, self.copies, groups, factor * contrasts(level, nodes[1:], width))

    def _check_room(self, level: Level, steps: int, width: int) -> None:
        what = f"The Kalman filter, which holds {self.widest:,} siblings of {level.name!r} at once,"
        remedy = "Put a scale between them and their parent" + (
            ". The likelihood, the fit and get_scale need no such state." if self.white else "."
        )
        check_size(what, self.size, MAX_STATES - 100, "states", remedy)
        needed = 32 * width * (steps + self.white * width * len(level.sizes))
        check_size(what, needed, MAX_BYTES, "bytes", remedy)
        if level.sizes.max() > width + (self.balanced and not self.white):
            raise ValueError(
                f"A later node has {level.sizes.max()} children on scale {level.name!r}, more than "
                f"the {self.widest} for which its noise was laid out. Build the model with those "
                "rows in it, as NaN if need be."
            )


def _one_at_a_time(level: Level) -> tuple[Floats, Floats]:
    """T and Q that draw balanced siblings in turn with two states, however many there are.

    The states are a node's noise, and what the later siblings must make up to balance the group,
    over the norm of their lengths. A move rotates that debt and a fresh shock into the next pair.
    """
    lengths, norm, after = remaining(level)
    sine, cosine = lengths / norm, after / norm
    transitions = np.zeros((len(lengths), 2, 2))
    transitions[:, 0, 1], transitions[:, 1, 1] = sine, cosine
    transitions[level.starts] = 0
    shock = np.column_stack([cosine, -sine * (after > 0)])
    shock *= np.sqrt(inflation(level.sizes))[level.group, None]
    return transitions, shock[:, :, None] * shock[:, None, :]


def _group_covariances(level: Level, siblings: Siblings, width: int) -> Floats:
    at = level.group, np.arange(len(level.group)) - level.starts[level.group]
    columns, diagonal = np.zeros((len(level.sizes), width, 2)), np.zeros((len(level.sizes), width))
    columns[at], diagonal[at] = siblings.columns.T, siblings.diagonal
    covs = diagonal[:, :, None] * np.eye(width) + columns @ siblings.coupling @ columns.swapaxes(
        1, 2
    )
    covs[level.sizes == 1] = 0
    return covs
