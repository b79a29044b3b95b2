"""The parts of the state: a noise with its running sums, and diffuse constants."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Block, Matrices, Track
from ...noise import Noise, NoiseBlock, Parameter, Process, Pullback, Table
from ._conversions import Memory


class AR1(Noise, Process):
    """ARIMA(1,0,0) noise in one state and not two, which counts where every series has one."""

    stable = True

    def __init__(self) -> None:
        Process.__init__(self, self)

    def __repr__(self) -> str:
        return "ARIMA(1,0,0)"

    def parameters(self, variance: float) -> list[Parameter]:
        ar = Parameter("ar.L1", 0.0, "correlation", variance="sigma2")
        return [ar, Parameter("sigma2", variance, "variance")]

    def block(self, params: Floats) -> NoiseBlock:
        return NoiseBlock(params[0], params[1])

    def linearised(self, params: Floats, table: Table) -> tuple[Floats, Floats, Floats, Pullback]:
        ar, sigma2 = params.tolist()
        share = 1 / ((1 - ar) * (1 + ar))
        T, Q, P = np.array([ar, sigma2, sigma2 * share]).reshape(3, 1, 1)

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats) -> Floats:
            by_start = by_P[0, 0] * share
            return np.array([by_T[0, 0] + 2 * ar * P[0, 0] * by_start, by_Q[0, 0] + by_start])

        return T, Q, P, pullback


def state_names(name: str, track: Track, memories: Mapping[int, Memory]) -> list[str]:
    own = [state.removeprefix(f"{track.name}.") for state in track.state_names]
    own += [state for memory in memories.values() for state in memory.names]
    return [f"{name}.{state}" for state in own]


class Aggregated(Block):
    """A noise on a track, followed by memories of the value that it adds to each row.

    Parameters
    ----------
    name, at
    track
        It says when the noise moves. Many blocks can share one.
    memories : dict
    steps : (rows,)
        The first step of each of the track's rows.
    """

    seen: Ints

    def __init__(
        self, name: str, at: Ints, track: Track, memories: Mapping[int, Memory], steps: Ints
    ) -> None:
        self.name, self.at, self._track, self._memories = name, at, track, memories
        self.stable, self.varying, k = track.stable, track.varying, track.size
        sizes = np.array([len(memory.names) for memory in memories.values()], int)
        self.size, self._width = k + int(sizes.sum()), track.design.shape[1]
        self._starts = dict(zip(memories, self._width + np.cumsum(sizes) - sizes, strict=True))
        self.seen = np.concatenate([np.asarray(track.seen), np.arange(k, self.size)])
        self.design = np.zeros((1, len(self.seen)))
        self.diffuse = np.eye(self.size, k) @ np.asarray(track.diffuse)
        self.moves = steps[track.moves]
        if memories:
            self._place_moves(steps)

    def _place_moves(self, steps: Ints) -> None:
        """A row's last move, with a new node or without one, also updates the memories."""
        track, rows = self._track, np.arange(len(steps))
        design, counts = track.design, np.bincount(track.moves, minlength=len(rows))
        codes = np.minimum(counts, 1)
        if (design != design[0]).any():
            codes += 2 * np.unique(design, axis=0, return_inverse=True)[1].ravel()
        for memory in self._memories.values():
            codes = codes * len(memory.keep) + memory.kinds
        _, distinct, kinds = np.unique(codes, return_index=True, return_inverse=True)
        # The updates of the memories, after an identity for a row's earlier moves.
        updates, at = np.tile(np.eye(self.size), (len(distinct) + 1, 1, 1)), track.size
        for memory in self._memories.values():
            own, part = memory.kinds[distinct], slice(at, at := at + len(memory.names))
            updates[1:, part, part] = memory.keep[own]
            updates[1:, part, track.seen] = memory.gain[own, :, None] * design[distinct, None]
        self._updates, self._moved = updates, np.flatnonzero(np.append(1, counts[distinct]))
        self._entries = updates[self._moved, :, : track.size]
        moves = rows.repeat(np.maximum(counts, 1))
        self.moves = steps[moves]
        self.move_matrix = np.where(np.diff(moves, append=-1), kinds[moves] + 1, 0)
        # The rows before the first share its step.
        self._first_entry = updates[1 + kinds[np.count_nonzero(steps == 0) - 1], :, : track.size]

    def seen_through(self, memory: int, rows: Ints) -> Floats:
        """The block's columns of the design at these rows. Without that memory, the row's value."""
        design = np.zeros((len(rows), len(self.seen)))
        if memory not in self._memories:
            design[:, : self._width] = self._track.design[rows]
        else:
            read, at = self._memories[memory].read, self._starts[memory]
            design[:, at : at + read.shape[1]] = read[rows]
        return design

    def seen_at_lags(self, memory: int) -> Floats:
        """The same for each of the values that a memory of lags holds."""
        return np.eye(len(self._memories[memory].names), len(self.seen), self._starts[memory])

    def matrices(self, params: Floats) -> Matrices:
        own, k = self._track.matrices(params), self._track.size
        if not self._memories:
            return own
        moved, entries, back = self._moved, self._entries, self._entries.swapaxes(1, 2)
        T, Q, P = self._updates.copy(), np.zeros_like(self._updates), 0 * self._updates[0]
        T[moved, :, :k], Q[moved] = entries @ own.transitions, entries @ own.state_covs @ back
        P[:k, :k] = own.initial_cov

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, by_white: Floats) -> Floats:
            assert own.pullback is not None
            by_own = (back @ by_T[moved, :, :k], back @ by_Q[moved] @ entries)
            by_T, by_Q = (by.sum(axis=0, keepdims=True) for by in by_own)
            return own.pullback(by_T, by_Q, by_P[:k, :k], by_white)

        return Matrices(T, Q, P, pullback, own.variance)

    def selection(self, params: Floats) -> Floats:
        own = self._track.selection(params)
        return self._first_entry @ own if self._memories else own

    @property
    def state_names(self) -> list[str]:
        return state_names(self.name, self._track, self._memories)


class Constants(Block):
    """Diffuse constants. `origin` has been taken from the data."""

    name = "constants"

    def __init__(self, names: Sequence[str], origin: Floats) -> None:
        self._names, self.size, self.origin = names, len(names), origin
        self.design, self.diffuse = np.zeros((1, self.size)), np.eye(self.size)

    def matrices(self, params: Floats) -> Matrices:
        eye = np.eye(self.size)
        return Matrices(eye[None], 0 * eye[None], 0 * eye)

    @property
    def state_names(self) -> Sequence[str]:
        return self._names
