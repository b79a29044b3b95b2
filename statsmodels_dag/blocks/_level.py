"""A level of a tree: a noise that takes a turn for each node, or each group of siblings."""

from collections.abc import Sequence

import numpy as np

from .._typing import Floats, Ints
from ._block import Block, Matrices
from ._track import Source


class _Turns(Block):
    """`turns` numbers the move that brought the first state, and then that of each row."""

    def __init__(self, source: Source, names: Sequence[str], turns: Ints, design: Floats) -> None:
        self.name, self.at, self.stable = source.name, source.at, source.process.stable
        self.size, self.design, self._names = len(names), design, names
        self.moves = np.repeat(np.arange(len(turns) - 1, dtype=np.int32), np.diff(turns))
        self.move_matrix = np.arange(turns[0] + 1, turns[-1] + 1, dtype=np.int32)

    @property
    def state_names(self) -> Sequence[str]:
        return self._names


class ScaledLevel(_Turns):
    """Known matrices for each turn, whose covariances the only parameter multiplies."""

    varying = (0, 0)

    def __init__(
        self,
        source: Source,
        names: Sequence[str],
        turns: Ints,
        design: Floats,
        transitions: Floats,
        covs: Floats,
    ) -> None:
        super().__init__(source, names, turns, design)
        self._transitions, self._covs, self._first = transitions, covs, covs[turns[0] % len(covs)]
        self._largest = covs[:, 0, 0].max()

    def matrices(self, params: Floats) -> Matrices:
        scale = params[0]
        covs, first, variance = scale * self._covs, scale * self._first, scale * self._largest
        return Matrices(self._transitions, covs, first, self._pullback, variance)

    def _pullback(self, by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
        return np.array([np.vdot(by_Q, self._covs) + np.vdot(by_P, self._first)])


class CopiedLevel(_Turns):
    """Independent copies of a noise, interleaved so that their values are the first states."""

    def __init__(self, source: Source, names: Sequence[str], turns: Ints, design: Floats) -> None:
        super().__init__(source, names, turns, design)
        self._source, self._copies = source, self.size // source.size
        low, high = source.process.varying(source.size)
        self.varying = low * self._copies, high * self._copies

    def matrices(self, params: Floats) -> Matrices:
        source, eye = self._source, np.eye(self._copies)
        T, Q, P, own = source.process.linearised(params, source.table)

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            shape = (source.size, self._copies) * 2
            return own(*(np.einsum("iaja->ij", by.reshape(shape)) for by in (by_T, by_Q, by_P)))

        stacks = np.kron(T, eye)[None], np.kron(Q, eye)[None]
        return Matrices(*stacks, np.kron(P, eye), pullback, Q[0, 0])
