"""Blocks that never move: the root with its trend, and white observation noise."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Floats
from ..noise import ARIMANoise, Noise
from ._block import Block, Matrices


def checked_root(root: Any, trend: str) -> tuple[float, float] | None:
    """A model's `root` as (mean, variance), or None for a diffuse one."""
    if trend not in ("n", "c", "ct"):
        raise ValueError(f"trend is {trend!r}. Give 'c' (a root), 'ct' (and a slope) or 'n'.")
    if root is None:
        return None
    if trend == "n" or np.shape(root) != (2,) or not (np.isfinite(root).all() and root[1] >= 0):
        raise ValueError(
            f"root is {root!r} with trend={trend!r}. Give (mean, variance), and trend 'c' or 'ct'."
        )
    return float(root[0]), float(root[1])


class Root(Block):
    """A constant, and perhaps the diffuse slope of a line.

    Parameters
    ----------
    design : (period, 1 or 2)
        The root's weight in each row, and for a slope the row's number.
    prior : (mean, variance), optional
        Of the root. By default it is diffuse.
    level
        What the model has taken from the data along a diffuse root.
    span
        The rows of the first sample, which set the size of a typical slope.
    """

    name = "root"

    def __init__(
        self, design: Floats, prior: tuple[float, float] | None, level: float, span: int = 1
    ) -> None:
        self.design, self.size, self._span = design, design.shape[1], span
        eye = np.eye(self.size)
        mean, variance = prior or (0.0, 0.0)
        self.diffuse = eye[:, prior is not None :]
        self.mean = mean * eye[0] if prior else None
        self.origin = level * eye[0] if level and not prior else None
        self._matrices = Matrices(eye[None], 0 * eye[None], np.diag(variance * eye[0]))

    def matrices(self, params: Floats) -> Matrices:
        return self._matrices

    @property
    def state_names(self) -> list[str]:
        return ["root", "trend"][: self.size]

    @property
    def parts(self) -> Mapping[str, int]:
        return dict.fromkeys(self.state_names, 1)

    @property
    def diffuse_sizes(self) -> Floats:
        return np.array([1, 1 / self._span])[self.mean is not None : self.size]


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
