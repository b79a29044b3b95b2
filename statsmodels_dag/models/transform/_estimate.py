"""Estimates in the units of the data, whose distributions are skewed."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._errors import EstimabilityWarning, warn
from ..._typing import Floats
from ..base import Estimate
from ._power_normal import CAP, PowerNormal, matched


class Shape(NamedTuple):
    """Values that are distributed as ``known + unit * rest``."""

    known: Floats
    unit: Floats
    rest: PowerNormal


class SkewedEstimate(Estimate):
    """`predicted_mean` is the mean, `se_mean` the standard deviation and `conf_int` has quantiles.

    Where a `skewness` is given and not NaN, the shape's `rest` is to be the one with mean one that
    has it. That is sought when a quantile or a density is first asked for.
    """

    def __init__(
        self,
        mean: Floats,
        variance: Floats,
        index: pd.Index | None,
        names: Sequence[str],
        shape: Shape,
        skewness: Floats | None = None,
    ) -> None:
        super().__init__(mean, variance, index, names)
        self._known, self._unit, self._rest = shape.known, shape.unit, np.array(shape.rest)
        self._skewness = skewness

    @cached_property
    def _shape(self) -> Shape:
        rest = self._rest.copy()
        if self._skewness is not None:
            sought = ~np.isnan(self._skewness)
            variation = np.sqrt(self.variances[sought]) / self._unit[sought]
            rest[:, sought] = matched(variation, self._skewness[sought])
        return Shape(self._known, self._unit, PowerNormal(*rest))

    def _ends(self, alpha: float) -> tuple[Floats, Floats]:
        known, unit, shape = self._shape
        z, anything = self.dist.ppf(1 - alpha / 2), np.isinf(shape.scale)
        unit = np.where(anything, 1, unit)
        return (
            np.where(anything, 0, known + unit * shape.value(-z)),
            np.where(anything, np.inf, known + unit * shape.value(z)),
        )

    def _logpdf(self, values: Floats) -> Floats:
        known, unit, shape = self._shape
        rest = values - known
        return shape.logpdf(rest / unit, self.dist) - np.where(rest > 0, np.log(unit), 0)


def warn_of_infinite(mean: Floats, index: pd.Index | None, power: float) -> None:
    if len(rows := np.flatnonzero(np.isinf(mean))):
        cause = (
            f"with boxcox={power:g} the transform of an infinite value lies within {CAP:g} "
            "standard errors of the estimate"
            if power < 0
            else "their variances on the transformed scale are too large"
        )
        warn(
            f"{len(rows)} of the means are infinite, the first at "
            f"{rows[0] if index is None else index[rows[0]]}: {cause}. Use the quantiles of the "
            "rows, from conf_int, or a higher boxcox.",
            EstimabilityWarning,
        )
