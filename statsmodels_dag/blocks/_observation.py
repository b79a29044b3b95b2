"""Observation noise. White noise needs no state; any other is a noise along the rows."""

from typing import Any

import numpy as np

from .._typing import Floats
from ..noise import ARIMANoise, Noise
from ._block import Block, Matrices

WHITE = ARIMANoise((0, 0, 0))
_NOTHING = np.empty((1, 0, 0))


def observation_noise(order: Any, noise: Noise | bool | None) -> Noise | None:
    """The noise that a model's `obs_order` and `obs_noise` ask for."""
    if isinstance(noise, bool | np.bool_):
        noise = WHITE if noise else None
    if order is None:
        return noise
    if noise is not None:
        raise ValueError("Both obs_order and obs_noise are given. Give one or the other.")
    counts = np.asarray(order)
    if counts.shape != (3,) or counts.dtype.kind not in "iu" or counts.min() < 0 or counts[1]:
        raise ValueError(
            f"obs_order is {order!r}. Give (p, 0, q): observation noise is stationary, and a unit "
            "root belongs on a scale."
        )
    return ARIMANoise((int(counts[0]), 0, int(counts[2])))


class WhiteNoise(Block):
    """Independent noise on each row, whose variance is ``theta[at]``.

    `loading_square` is the mean square of the factors by which the rows see the other blocks.
    `factors` are those of each row's variance, if it differs.
    """

    name = "obs"

    def __init__(self, at: int, loading_square: float = 1.0, factors: Floats | None = None) -> None:
        self.at, self._loading_square = slice(at, at + 1), loading_square
        self._factors = np.ones(1) if factors is None else factors

    def matrices(self, params: Floats) -> Matrices:
        variance = params[0] / self._loading_square
        whites = params * self._factors
        return Matrices(_NOTHING, _NOTHING, _NOTHING[0], self._pullback, variance, whites)

    def _pullback(self, by_T: Floats, by_Q: Floats, by_P: Floats, by_obs_var: Floats) -> Floats:
        return by_obs_var[None] @ self._factors
