"""A noise as a block: its parameters, when it moves, and where each node lies in its state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._errors import MAX_BYTES, MAX_STATES, check_size
from .._typing import Floats, Ints
from ..noise import Noise, NoiseBlock, Parameter, Process, Pullback, Table, process_of, with_count
from ._block import Block, Matrices


@dataclass(frozen=True, repr=False, init=False)
class _Silent(Noise, Process):
    """The noise of a scale that has none."""

    stable = True

    def __init__(self) -> None:
        pass

    def parameters(self, variance: float) -> list[Parameter]:
        return []

    def block(self, params: Floats) -> NoiseBlock:
        return NoiseBlock(0.0, 0.0, 0.0)

    def matrices(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        return np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1))

    def linearised(self, params: Floats, table: Table) -> tuple[Floats, Floats, Floats, Pullback]:
        return *self.matrices(params), lambda *_: params

    def __repr__(self) -> str:
        return "no noise"


SILENT = _Silent()


def add_parameters(
    parameters: list[Parameter], name: str, own: Sequence[Parameter], count: int
) -> slice:
    """Append parameters under a name, and say where. About `count` observations speak to each."""
    for p in own:
        driver = p.variance and f"{name}.{p.variance}"
        named = replace(p, name=f"{name}.{p.name}", variance=driver)
        parameters.append(with_count(named, count))
    return slice(len(parameters) - len(own), len(parameters))


@dataclass(frozen=True)
class Source:
    """A scale's noise, or the observations', as far as it does not depend on the rows."""

    name: str
    noise: Noise
    table: Table
    at: slice  # its place in theta
    size: int
    diffuse: Floats

    @cached_property
    def process(self) -> Process:
        return process_of(self.noise)


def add_source(
    parameters: list[Parameter], name: str, noise: Noise, variance: float, count: int
) -> Source:
    """Append a noise's parameters under its name. `variance` is a guess at its own."""
    if not isinstance(noise, Noise):
        raise TypeError(f"The noise of {name!r} is {noise!r}. Give an instance of a dag.Noise.")
    table = Table(noise.parameters(variance))
    size, diffuse = (
        len(process_of(noise).matrices(table.start)[0]),
        noise.block(table.start).diffuse,
    )
    directions = np.empty((size, 0)) if diffuse is None else np.asarray(diffuse, float)
    if directions.ndim != 2 or len(directions) != size:
        raise ValueError(f"`diffuse` of {noise!r} has shape {directions.shape}. Give ({size}, d).")
    at = add_parameters(parameters, name, table.parameters, count)
    return Source(name, noise, table, at, size, directions)


class Position(NamedTuple):
    """Where a track stands after its last row."""

    newest: int
    lags: int


def entry_rows(matrix: sparse.csr_matrix) -> Ints:
    """The row of each stored entry."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


class Track(Block):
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
    loadings : (rows, 1), optional
        Factors of the rows.
    reach : (rows, nodes), optional
        Has an entry wherever a row draws on a node, if `weights` may not.
    """

    def __init__(
        self,
        source: Source,
        weights: sparse.csr_matrix | None,
        first: int,
        rows: int,
        before: Position | None,
        loadings: Floats | None = None,
        reach: sparse.csr_matrix | None = None,
    ) -> None:
        self.source, self.first, self._loadings, process = source, first, loadings, source.process
        self.name, self.at, self.stable = source.name, source.at, process.stable
        self.varying = process.varying(source.size)
        self._place(weights if reach is None else reach, rows, before)
        # The states of the nodes in use, newest first, and the shift that ages them.
        own = process.moves_held * process.width
        chain = np.r_[:own, source.size : self.size]
        self._width = (self.lags + 1) * process.width
        self.seen = chain[: self._width]
        self._shift = np.zeros((self.size, self.size))
        self._shift[chain[own:], chain[own - process.width : -process.width]] = 1
        self.design = self.design_of(weights)
        self.diffuse = np.eye(self.size, source.size) @ source.diffuse

    @classmethod
    def along_rows(cls, source: Source, first: int, rows: int) -> "Track":
        """A noise with a node for each row from `first` on, after the rows before that."""
        last = source.process.groups(np.array([first - 1]))[0]
        return cls(source, None, first, rows, Position(int(last[0]), 0) if first else None)

    def _place(self, weights: sparse.csr_matrix | None, rows: int, before: Position | None) -> None:
        """Find the newest node at each row, the moves that bring it, and the lags to be held."""
        source, first, process = self.source, self.first, self.source.process
        if weights is None:
            oldest = newest = process.groups(np.arange(first, first + rows))[0]
        else:
            starts = weights.indptr[:-1]
            low = np.minimum.reduceat(weights.indices, starts).astype(int)
            high = np.maximum.reduceat(weights.indices, starts).astype(int)
            # Every node is in the state at some row, even one on which no row draws.
            low[0], high[-1] = 0, weights.shape[1] - 1
            newest = np.maximum.accumulate(process.groups(high + first)[0])
            newest = np.maximum(newest, before.newest if before else 0)
            oldest = process.groups(low + first)[0]
            oldest[1:] = np.minimum(oldest[1:], newest[:-1] + 1)
            oldest = np.minimum.accumulate(oldest[::-1])[::-1]
        if before and oldest[0] < before.newest - before.lags:
            raise ValueError(
                f"The new observations draw on a node of {source.name!r} that the filter has left "
                "behind. Use append(), or put those observations into the sample as missing ones."
            )
        self.newest = newest.astype(np.int32) if newest[-1] < 2**31 else newest
        counts = np.diff(self.newest, prepend=before.newest if before else 0)
        self.moves: Ints = np.repeat(np.arange(rows, dtype=np.int32), counts)
        self.lags = max(int((newest - oldest).max()), before.lags if before else 0)
        self.size = source.size + max(self.lags + 1 - process.moves_held, 0) * process.width
        check_size(
            f"Scale {source.name!r}, with {self.lags + 1:,} of its nodes in use at once,",
            self.size,
            MAX_STATES,
            "states",
            "Use a smaller pad.",
        )

    def design_of(self, weights: sparse.csr_matrix | None) -> Floats:
        """The block's columns of the design, under these weights."""
        rows = len(self.newest)
        check_size("The design", 8 * rows * self._width, MAX_BYTES, "bytes", "Use a smaller pad.")
        design = np.zeros((rows, self._width))
        if weights is None:
            at: Ints = np.arange(rows)
            design[at, self.slots(at, at)] = 1
        else:
            at = entry_rows(weights)
            design[at, self.slots(at, weights.indices)] = weights.data
        if self._loadings is not None:
            design *= self._loadings
        return design

    def matrices(self, params: Floats) -> Matrices:
        T, Q, P, own = self.source.process.linearised(params, self.source.table)
        k = len(T)

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            return own(by_T[0, :k, :k], by_Q[0, :k, :k], by_P[:k, :k])

        if k < self.size:
            whole = np.zeros((3, self.size, self.size))
            whole[0] = self._shift
            whole[0, :k, :k], whole[1, :k, :k], whole[2, :k, :k] = T, Q, P
            return Matrices(whole[:1], whole[1:2], whole[2], pullback, Q[0, 0])
        return Matrices(T[None], Q[None], P, pullback, Q[0, 0])

    def selection(self, params: Floats) -> Floats:
        single, states = self.source.process.selection(params), np.eye(self.size, self.source.size)
        return states if single is None else states @ single[:, None]

    @property
    def end(self) -> Position:
        return Position(int(self.newest[-1]), self.lags)

    @property
    def state_names(self) -> list[str]:
        process, g = self.source.process, self.source.process.width
        places = [f".{i + 1}" for i in range(g)] if g > 1 else [""]
        lags = [
            f"L{lag}{place}" for lag in range(process.moves_held, self.lags + 1) for place in places
        ]
        return [
            f"{self.source.name}.{name}" for name in process.state_names(self.source.size) + lags
        ]

    def slots(self, rows: Ints, nodes: Ints) -> Ints:
        """Where in `seen` each of these nodes lies at each of these rows."""
        group, place = self.source.process.groups(nodes.astype(int) + self.first)
        moves_ago: Ints = np.subtract(self.newest[rows], group)
        return moves_ago * self.source.process.width + place

    def nearest_rows(self, rows: Ints, nodes: Ints) -> Ints:
        """For each node, the row nearest to the given one at which the state holds it."""
        group = self.source.process.groups(nodes.astype(int) + self.first)[0]
        last = np.searchsorted(self.newest, group + self.lags, "right") - 1
        return np.clip(rows, np.searchsorted(self.newest, group), last)
