"""ARIMA's single periods, with as many in the state as a row sums."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._typing import Floats, Ints
from ..noise import ARIMANoise
from ._block import Block, Matrices


@dataclass(frozen=True, repr=False)
class PeriodNoise(ARIMANoise):
    """ARIMA noise whose state holds at least the last `held` periods."""

    held: int = 1

    @cached_property
    def k_lags(self) -> int:
        return max(self.k_roots, self.held)

    @cached_property
    def lead(self) -> int:
        """How many periods before the first row the noise starts, so that every lag is real."""
        return self.k_lags - max(self.k_roots, 1)

    def diffuse(self, lead: int) -> Floats:
        """The start's response to SARIMAX's diffuse states, which fix the likelihood's constant.

        Those are the series and its differences before the first row. Where the data determine
        them all, the plain lags would give the same likelihood; where they do not, another.
        The start lies `lead` periods before the first row.
        """
        d, (_, D, _, s), k = self.order[1], self.seasonal_order, self.k_roots
        basis, difference, row = np.zeros((k, k)), np.ones(1), 0
        for period in [1] * d + [s] * D:
            for lag in range(period):
                basis[row + lag, lag : lag + len(difference)] = difference
            difference = np.convolve(difference, np.r_[1, np.zeros(period - 1), -1])
            row += period
        directions = np.zeros((len(self.template), k))
        if k:
            shift = np.linalg.matrix_power(self.template[:k, :k], 1 - lead)
            directions[:k] = np.round(shift @ np.linalg.inv(basis))
        return directions


class LatestPeriods(Block):
    """Row i sees the sum of the ``spans[i]`` periods that end at i. All of theta is the noise's.

    Parameters
    ----------
    noise
    spans : (rows,)
    level
        What the model has taken from each period, along a unit root.
    follows
        Whether the rows follow earlier ones.
    """

    name, at = "shock", slice(None)

    def __init__(self, noise: PeriodNoise, spans: Ints, level: float, follows: bool) -> None:
        self.noise, self.size = noise, noise.k_lags + noise.k_predictor
        self.diffuse = noise.diffuse(noise.lead)
        self.moves = np.r_[np.zeros(1 if follows else noise.lead, int), 1 : len(spans)]
        self.varying, self.stable = noise.varying(self.size), noise.stable
        spans = spans[:1] if np.ptp(spans) == 0 else spans
        self.design = (np.arange(spans.max()) < spans[:, None]).astype(float)
        self.origin = level * (np.arange(self.size) < noise.k_lags) if level else None

    def matrices(self, params: Floats) -> Matrices:
        T, Q, P, own = self.noise.linearised(params)
        return Matrices(T[None], Q[None], P, lambda *by: own(by[0][0], by[1][0], by[2]), Q[0, 0])

    @property
    def state_names(self) -> list[str]:
        return self.noise.state_names(self.size)

    @property
    def diffuse_sizes(self) -> Floats:
        return np.ones(self.noise.k_roots)

    def selection(self, params: Floats) -> Floats:
        return self.noise.selection(params)[:, None]
