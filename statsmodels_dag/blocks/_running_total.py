"""Totals that do not overlap, through one running sum however long they are."""

import numpy as np

from .._typing import Floats, Ints
from ._block import Block, Matrices
from ._periods import PeriodNoise


class RunningTotal(Block):
    """A noise with a value in each row, and the sum of the earlier periods of the current span.

    The first state is the noise of the row's own period. Only the rows at `ends` have a meaning
    as observations, and the others must be missing. All of theta is the noise's.

    Parameters
    ----------
    noise
    rows
    ends, spans : (totals,)
        Row ``ends[i]`` sees the sum of the ``spans[i]`` periods that end there. The first span
        may begin before the first row.
    weights : (rows,), optional
        Factors of the periods in those sums, which then lie within the rows.
    """

    name, at = "shock", slice(None)

    def __init__(
        self, noise: PeriodNoise, rows: int, ends: Ints, spans: Ints, weights: Floats | None = None
    ) -> None:
        self.noise, self.size = noise, noise.k_lags + noise.k_predictor + 1
        self.varying, self.seen = noise.varying(self.size - 1), np.array([0, self.size - 1])
        firsts = ends + 1 - spans
        lead = -int(firsts.min(initial=0))
        self.diffuse = np.pad(noise.diffuse(lead), ((0, 1), (0, 0)))
        self.moves = np.arange(1 - lead, rows).clip(0)
        # Whether the move out of each period goes on to another of the same span.
        edges = np.bincount(firsts + lead, minlength=lead + rows)
        edges -= np.bincount(ends + lead, minlength=lead + rows)
        within = np.cumsum(edges)[:-1]
        if weights is None:
            self.design, self.move_matrix = np.ones((1, 2)), within
            self._sums = np.array([[0.0, 0.0], [1.0, 1.0]])
        else:
            self.design = np.column_stack([weights, np.ones(rows)])
            self._sums = self.design[:-1] * within[:, None]

    def matrices(self, params: Floats) -> Matrices:
        T, Q, P, own = self.noise.linearised(params)
        whole = np.zeros((len(self._sums) + 2, self.size, self.size))
        whole[0, :-1, :-1], whole[1, :-1, :-1], whole[2:, :-1, :-1] = P, Q, T
        whole[2:, -1, 0], whole[2:, -1, -1] = self._sums.T

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            return own(by_T[:, :-1, :-1].sum(axis=0), by_Q[0, :-1, :-1], by_P[:-1, :-1])

        return Matrices(whole[2:], whole[1:2], whole[0], pullback, Q[0, 0])

    @property
    def state_names(self) -> list[str]:
        return [*self.noise.state_names(self.size - 1), "total"]

    @property
    def diffuse_sizes(self) -> Floats:
        return np.ones(self.noise.k_roots)
