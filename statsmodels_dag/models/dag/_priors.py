"""Weak priors on a graph's parameters.

Some weeks of data say little of how fast a profile moves, and maximum likelihood then often says
that it does not. Each parameter has a coordinate on the whole line, with a normal prior.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit, logit

from ..._typing import Floats
from ...noise import Table
from ._outliers import without_heavy

if TYPE_CHECKING:
    from ._model import DAGModel

# Standard deviations of the coordinates: the logarithms of variances, powers and memories, the
# logits of shares and of partial autocorrelations, and anything else in its own unit.
_VARIANCE, _POWER, _OTHER = 4.0, 0.6, 1.5
# The centres of a scale's or the observations' noise: its variance over the data's, and the first
# partial autocorrelation of the finest scale.
_NOISE, _PERSISTENCE = 0.008, 0.85
# No variance falls below this share of the data's, where the filter would run out of digits.
_FLOOR = 1e-8


class Prior:
    """The map from coordinates, which are standard normal under the prior, to theta.

    Attributes
    ----------
    free
        Where theta has the parameters that are not fixed.
    widths
        Their standard deviations, as logarithms or logits.
    louder
        The step that multiplies all variances by e, but that of the finest fixed shape.
    """

    def __init__(self, model: "DAGModel", fixed: Mapping[str, float]) -> None:
        # Settled anew, so that the priors do not depend on which rows came first.
        recipe = model.settle()
        names = [p.name for p in recipe.parameters]
        self._fixed = {names.index(name): value for name, value in fixed.items() if name in names}
        self._table = table = Table(recipe.parameters, self._fixed)
        self.free = np.array([i for i in range(len(names)) if i not in self._fixed], int)
        kinds = np.array([p.kind for p in recipe.parameters])
        self._variances, self._shares = kinds == "variance", kinds == "share"
        self._partials = (kinds == "ar") | (kinds == "correlation")
        variance = float(np.nanvar(without_heavy(model.centred, model.outliers, model.sample)))
        self._floor = _FLOOR * variance / table.units * self._variances
        own = np.isin(np.arange(len(names)), [i for part in recipe.parts for i in part.at])
        start = np.where(self._variances & ~own, _NOISE * variance, table.start)
        if kinds[first := recipe.sources[-1].at.start] == "ar" and not self._fixed.keys() & set(
            range(first, recipe.sources[-1].at.stop - 1)
        ):
            start[first] = _PERSISTENCE
        self._centres = self._unbounded(start)
        powers = own & np.char.endswith(names, ".power")
        self._widths = np.where(self._variances, _VARIANCE, np.where(powers, _POWER, _OTHER))
        self.widths = self._widths[self.free]
        shape = np.isin(np.arange(len(names)), [part.at[0] for part in recipe.parts[:1]])
        self.louder = (self._variances & ~shape)[self.free] / self.widths

    def _unbounded(self, theta: Floats) -> Floats:
        x = self._table.unconstrain(theta)
        variances, shares = self._variances, self._shares
        x[variances] = np.log(np.maximum(x**2 - self._floor, 1e-3 * self._floor)[variances])
        x[shares] = logit(np.clip(np.sin(x[shares]) ** 2, 1e-9, 1 - 1e-9))
        x[self._partials] = 2 * np.arcsinh(x[self._partials])
        return x

    def coordinates(self, theta: Floats) -> Floats:
        return ((self._unbounded(theta) - self._centres) / self._widths)[self.free]

    def theta(self, coordinates: Floats) -> tuple[Floats, Floats]:
        """With its Jacobian by the coordinates."""
        x, slopes = self._centres.copy(), self._widths.copy()
        x[self.free] += self._widths[self.free] * coordinates
        at = self._variances
        above = np.exp(x[at])
        x[at] = np.sqrt(above + self._floor[at])
        slopes[at] *= above / (2 * x[at])
        share = expit(x[self._shares])
        x[self._shares] = np.arcsin(np.sqrt(share))
        slopes[self._shares] *= np.sqrt(share * (1 - share)) / 2
        slopes[self._partials] *= np.cosh(x[self._partials] / 2) / 2
        x[self._partials] = np.sinh(x[self._partials] / 2)
        theta, jacobian = self._table.constrain(x)
        theta[list(self._fixed)] = list(self._fixed.values())
        return theta, (jacobian * slopes)[:, self.free]
