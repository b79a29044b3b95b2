"""Weak priors on a graph's parameters.

Some weeks of data say little of how fast a profile moves, and maximum likelihood then often says
that it does not. Each parameter has a coordinate on the whole line, with a normal prior: the
logarithm of a variance or of a positive value, and the logit of a share or a partial
autocorrelation. The variances also share a common factor, whose prior is wider still.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import expit, logit

from ..._typing import Floats
from ...noise import Parameter, Table
from ..components import Component, Setting

# The standard deviations of the coordinates, where a component does not say.
_VARIANCE, _OTHER = 4.0, 1.5
# That of the logarithm of the variances' common factor, for yearly to hourly data.
_COMMON = [5.0, 5.0, 5.0, 4.0, 2.0, 0.0]
# No variance falls below this share of its prior's centre, or of the data's variance if that is
# less. The filter would run out of digits.
_FLOOR = 1e-8


class Prior:
    """The prior of the free parameters of theta.

    Attributes
    ----------
    free
        Where theta has them.
    centre, precision
        Of their coordinates.
    variances
        One for each coordinate that belongs to a variance, else zero.
    """

    def __init__(
        self,
        placed: Sequence[tuple[Component, slice]],
        parameters: Sequence[Parameter],
        setting: Setting,
        fixed: Mapping[str, float],
    ) -> None:
        # The components are asked anew, so that no prior depends on which rows came first.
        pairs, self._units = list[tuple[float, float]](), np.ones(len(parameters))
        for component, _ in placed:
            given = component.priors(setting)
            own = component.parameters(setting)
            if unknown := given.keys() - {p.name for p in own}:
                raise ValueError(
                    f"{component!r} has a prior for {min(unknown)!r}, which is none of its "
                    f"parameters. Use their names without the prefix: {[p.name for p in own]}."
                )
            for p in own:
                self._units[len(pairs)] = p.unit if p.kind == "free" else 1
                usual = p.start, _VARIANCE if p.kind == "variance" else _OTHER
                pairs.append(given.get(p.name, usual))
        names, kinds = [p.name for p in parameters], np.array([p.kind for p in parameters])
        self._fixed = {names.index(name): value for name, value in fixed.items() if name in names}
        self.free = np.array([i for i in range(len(names)) if i not in self._fixed], int)
        table = Table(parameters)
        self._runs = [r for r in table.ar if self._fixed.keys().isdisjoint(_span(r))]
        self._logs = np.flatnonzero((kinds == "variance") | (kinds == "positive"))
        self._shares = np.flatnonzero(kinds == "share")
        self._low, self._range = np.diff(table.ends[:, self._shares], axis=0, prepend=0)
        partials = [i for run in self._runs for i in _span(run)]
        self._partials = np.r_[np.flatnonzero(kinds == "correlation"), partials].astype(int)
        centres, widths = np.reshape(pairs, (-1, 2)).T
        floor = _FLOOR * np.minimum(1e3 * centres, setting.variance) * (kinds == "variance")
        self._floor = floor[self._logs]
        self.centre, self.widths = self.coordinates(centres), widths[self.free]
        self.variances = 1.0 * (kinds == "variance")[self.free]
        common = setting.by_resolution(_COMMON) * self.variances
        self.precision = np.linalg.inv(np.diag(self.widths**2) + np.outer(common, common))

    def energy(self, coordinates: Floats) -> Floats:
        """Minus the log density of (..., free) coordinates, up to a constant."""
        away = coordinates - self.centre
        return ((away @ self.precision) * away).sum(axis=-1) / 2

    def coordinates(self, theta: Floats) -> Floats:
        u = theta / self._units
        for run in self._runs:
            for last in range(run.stop - 1, run.start, -1):
                own = u[run.start : last]
                own[:] = (own + u[last] * own[::-1]) / (1 - u[last] ** 2)
        u[self._logs] = np.log(np.maximum(u[self._logs] - self._floor, 1e-3 * self._floor))
        shares = (u[self._shares] - self._low) / self._range
        u[self._shares] = logit(np.clip(shares, 1e-9, 1 - 1e-9))
        u[self._partials] = 2 * np.arctanh(u[self._partials])
        return u[self.free]

    def theta(self, coordinates: Floats) -> Floats:
        """From (draws, free) coordinates to (draws, all) parameters."""
        theta = np.zeros((len(coordinates), len(self._units)))
        theta[:, self.free] = coordinates
        theta[:, self._logs] = np.exp(theta[:, self._logs]) + self._floor
        theta[:, self._shares] = self._low + self._range * expit(theta[:, self._shares])
        theta[:, self._partials] = np.tanh(theta[:, self._partials] / 2)
        for run in self._runs:
            # Durbin and Levinson's recursion, from partial autocorrelations to coefficients.
            for last in range(run.start + 1, run.stop):
                own = theta[:, run.start : last]
                own -= theta[:, last : last + 1] * own[:, ::-1]
        theta *= self._units
        theta[:, list(self._fixed)] = list(self._fixed.values())
        return theta


def _span(run: slice) -> range:
    return range(run.start, run.stop)
