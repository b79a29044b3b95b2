"""Rows that are known to be unusual, and so have more noise than the others."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Floats, Ints
from ._block import Block, Matrices

_NOTHING = np.empty((1, 0, 0))


def checked_outliers(outliers: Any) -> dict[Any, float] | None:
    """A model's `outliers` as a weight for each label or pair of labels."""
    if outliers is None:
        return None
    if hasattr(outliers, "to_dict") and np.ndim(outliers) == 1:
        outliers = outliers.to_dict()
    if isinstance(outliers, str) or not np.iterable(outliers):
        outliers = [outliers]
    weights = outliers if isinstance(outliers, Mapping) else dict.fromkeys(outliers, 1.0)
    for label, weight in weights.items():
        if not (isinstance(weight, int | float | np.number) and 0 <= weight < np.inf):
            raise ValueError(
                f"outliers gives {label!r} the weight {weight!r}. Give a list of labels, or a dict "
                "with a finite weight of 0 or more for each."
            )
    return {label: float(weight) for label, weight in weights.items()} or None


class Outliers(Block):
    """White noise whose variance is a row's weight times the sum of the variances at `at`."""

    name = "obs.outliers"

    def __init__(self, weights: Floats, at: Ints) -> None:
        self._weights, self.at = weights, at

    def matrices(self, params: Floats) -> Matrices:
        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, by_obs_var: Floats) -> Floats:
            return np.full(len(params), by_obs_var @ self._weights)

        return Matrices(
            _NOTHING, _NOTHING, _NOTHING[0], pullback, 0.0, params.sum() * self._weights
        )
