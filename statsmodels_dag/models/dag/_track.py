"""One noise's block of the state: when it moves, and where each node lies in it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._errors import MAX_STATES, check_size
from ..._typing import Floats, Ints
from ...noise import Noise, Table


@dataclass(frozen=True)
class Source:
    """A scale's noise, or the observations', as far as it does not depend on the rows."""

    name: str
    noise: Noise
    table: Table
    at: slice  # its place in theta
    size: int
    diffuse: Floats

    @classmethod
    def of(cls, name: str, noise: Noise, variance: float, first: int) -> "Source":
        if not isinstance(noise, Noise):
            raise TypeError(f"The noise of {name!r} is {noise!r}. Give an instance of a dag.Noise.")
        table = Table(noise.parameters(variance))
        size, diffuse = len(noise._matrices(table.start)[0]), noise.block(table.start).diffuse
        directions = np.empty((size, 0)) if diffuse is None else np.asarray(diffuse, float)
        if directions.ndim != 2 or len(directions) != size:
            raise ValueError(
                f"`diffuse` of {noise!r} has shape {directions.shape}. Give ({size}, d)."
            )
        return cls(name, noise, table, slice(first, first + len(table.names)), size, directions)


class Position(NamedTuple):
    """Where a track stands after its last row."""

    newest: int
    lags: int


def entry_rows(matrix: sparse.csr_matrix) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


class Track:
    """The block holds the noise's own state, then the earlier nodes that some row still needs.

    It moves only when a row first draws on a new node, so a step costs the same however long a
    node lasts.

    Parameters
    ----------
    source
    weights : (rows, nodes) or None
        How the rows draw on the nodes from `first` on. None means one node to a row.
    first, rows
    before
        Where the track stood before these rows, if there were any.
    """

    def __init__(
        self,
        source: Source,
        weights: sparse.csr_matrix | None,
        first: int,
        rows: int,
        before: Position | None,
    ) -> None:
        self.source, self.first, noise = source, first, source.noise
        if weights is None:
            oldest = newest = noise._groups(np.arange(first, first + rows))[0]
        else:
            starts = weights.indptr[:-1]
            low = np.minimum.reduceat(weights.indices, starts).astype(int)
            high = np.maximum.reduceat(weights.indices, starts).astype(int)
            # Every node is in the state at some row, even one on which no row draws.
            low[0], high[-1] = 0, weights.shape[1] - 1
            newest = np.maximum.accumulate(noise._groups(high + first)[0])
            newest = np.maximum(newest, before.newest if before else 0)
            oldest = noise._groups(low + first)[0]
            oldest[1:] = np.minimum(oldest[1:], newest[:-1] + 1)
            oldest = np.minimum.accumulate(oldest[::-1])[::-1]
        if before and oldest[0] < before.newest - before.lags:
            raise ValueError(
                f"The new rows draw on a node of {source.name!r} that the filter has left behind. "
                "Use append(), or put those rows into the sample as missing ones."
            )
        self.newest = newest.astype(np.int32) if newest[-1] < 2**31 else newest
        self.start = before.newest if before else 0
        self.lags = max(int((newest - oldest).max()), before.lags if before else 0)
        self.size = source.size + max(self.lags + 1 - noise._held, 0) * noise._width
        check_size(
            f"Scale {source.name!r}, with {self.lags + 1:,} of its nodes in use at once,",
            self.size,
            MAX_STATES,
            "states",
            "Use a smaller pad.",
        )
        # The states of the nodes in use, newest first, and the shift that ages them.
        own = noise._held * noise._width
        chain = np.r_[:own, source.size : self.size]
        self.node_states = chain[: (self.lags + 1) * noise._width]
        self._shift = np.zeros((self.size, self.size))
        self._shift[chain[own:], chain[own - noise._width : -noise._width]] = 1

    @property
    def end(self) -> Position:
        return Position(int(self.newest[-1]), self.lags)

    @property
    def moves(self) -> Ints:
        """The row before which each move happens."""
        counts = np.diff(self.newest, prepend=self.start)
        return np.repeat(np.arange(len(counts), dtype=np.int32), counts)

    @property
    def state_names(self) -> list[str]:
        noise, g = self.source.noise, self.source.noise._width
        places = [f".{i + 1}" for i in range(g)] if g > 1 else [""]
        lags = [f"L{lag}{place}" for lag in range(noise._held, self.lags + 1) for place in places]
        return [
            f"{self.source.name}.{name}" for name in noise._state_names(self.source.size) + lags
        ]

    def slots(self, rows: Ints, nodes: Ints) -> Ints:
        """Where in `node_states` each of these nodes lies at each of these rows."""
        group, place = self.source.noise._groups(nodes.astype(int) + self.first)
        moves_ago: Ints = np.subtract(self.newest[rows], group)
        return moves_ago * self.source.noise._width + place

    def nearest_rows(self, rows: Ints, nodes: Ints) -> Ints:
        """For each node, the row nearest to the given one at which the state holds it."""
        group = self.source.noise._groups(nodes.astype(int) + self.first)[0]
        last = np.searchsorted(self.newest, group + self.lags, "right") - 1
        return np.clip(rows, np.searchsorted(self.newest, group), last)

    def padded(self, matrix: Floats, transition: bool = False) -> Floats:
        """One of the noise's matrices as a stack of one for the whole block."""
        if len(matrix) == self.size:
            return matrix[None]
        whole = self._shift.copy() if transition else np.zeros((self.size, self.size))
        whole[: len(matrix), : len(matrix)] = matrix
        return whole[None]
