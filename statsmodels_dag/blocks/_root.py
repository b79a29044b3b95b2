"""The root and the trend: states that never move."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Floats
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
