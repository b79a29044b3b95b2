"""The block of the state that each kind of noise in a tree needs."""

from dataclasses import dataclass

import numpy as np

from ..._errors import MAX_BYTES, MAX_STATES, check_size
from ..._typing import Floats, Ints
from ...blocks import WHITE, Block, CopiedLevel, ScaledLevel, Source
from ...kalman import Siblings
from ._nesting import Level
from ._siblings import contrasts, inflation, remaining, white_noise


def _one_hot(places: Ints, width: int) -> Floats:
    return 1.0 * (places[:, None] == np.arange(width))


def state_names(source: Source) -> list[str]:
    return [f"{source.name}.{name}" for name in source.process.state_names(source.size)]


def observation_block(source: Source, rows: Ints) -> Block:
    """`rows` has the row at which the state stands at first, and then that of each step."""
    turns, places = source.process.groups(rows)
    design = _one_hot((places + 0 * rows)[1:], source.process.width)
    return CopiedLevel(source, state_names(source), turns, design)


@dataclass(frozen=True)
class TreeScaleNoise:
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
        scalar = not self.white and self.source.process.width == 1
        return max(self.widest - 1, 1) if scalar and self.balanced else 1

    @property
    def size(self) -> int:
        if not self.white:
            return self.source.size * self.copies
        return 1 if not self.balanced else 2 if self.variances is None else self.widest

    @property
    def state_names(self) -> list[str]:
        names = self.source.process.state_names(self.source.size)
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
        own, one = (self.source, self.state_names), np.ones((1, 1))
        if self.white and not self.balanced:
            covs = np.ones(1) if self.variances is None else self.siblings(level).diagonal
            return ScaledLevel(*own, nodes, one, np.zeros((1, 1, 1)), covs[:, None, None])
        if self.white and self.variances is None:
            return ScaledLevel(*own, nodes, one, *_one_at_a_time(level))
        width = self.size if self.white else self.copies * self.source.process.width
        if width == 1 and not self.balanced:
            return CopiedLevel(*own, nodes, one)
        self._check_room(level, len(nodes), width)
        groups = level.group[nodes]
        places = (nodes - level.starts[groups])[1:]
        if self.white:
            covs = _group_covariances(level, self.siblings(level), width)
            forgetting = np.zeros((1, width, width))
            return ScaledLevel(*own, groups, _one_hot(places, width), forgetting, covs)
        if not self.balanced:
            return CopiedLevel(*own, groups, _one_hot(places, width))
        factor = np.sqrt(inflation(level.sizes))[groups[1:], None]
        return CopiedLevel(*own, groups, factor * contrasts(level, nodes[1:], width))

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
                "observations in it, as NaN if need be."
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
