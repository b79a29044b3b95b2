"""The trend: a random walk, a slope that may fade, and a lasting drift."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import expit

from ..._pickling import by_document
from ..._typing import Floats
from ...blocks import Block
from ...noise import Parameter
from ..base import typical_variance
from ._component import Columns, Component, Priors, Recursion, Rows, Setting

# For yearly to hourly data: the centre and the width of the logarithm of a variance over the
# data's, and of the logit of the damping.
_PRIORS = {
    "level.sigma2": [[-3.1, -3.6, -5.4, -6.5, -6.5, -10.0], [1.3, 1.3, 1.2, 2.0, 2.0, 3.0]],
    "slope.sigma2": [[-4.5, -6.8, -9.4, -12.0, -14.0, -13.0], [2.0, 1.7, 1.5, 2.0, 2.0, 4.0]],
    "damping": [[0.6, 1.6, 2.8, 3.5, 4.0, 4.5], [0.9, 0.9, 0.9, 1.0, 1.0, 1.5]],
    "drift.sigma2": [[-4.6, -5.9, -8.0, -11.5, -17.0, -23.0], [1.2, 0.9, 1.2, 1.5, 2.5, 2.5]],
}
# The least centre for the level where no season takes its share of the data's variance.
_WITHOUT_SEASONS = -5.4
_LINE = -7.0  # the logarithm of the least share of the data's variance expected of a drift


@by_document
@dataclass(frozen=True, repr=False)
class Trend(Component):
    """A trend for `DAGModel(components=)`, which starts at the root.

    With one step for each observation::

        trend[t + 1] = trend[t] + slope[t] + drift + noise of variance trend.level.sigma2
        slope[t + 1] = trend.damping * slope[t] + noise

    Parameters
    ----------
    level : bool
        Whether the trend takes a shock of its own, and so is a random walk.
    slope : bool
        Whether it has a slope that changes.
    damped : bool
        If True, the slope is stationary with the variance `trend.slope.sigma2`. If False, it is a
        random walk with a diffuse start, and that is the variance of its steps.
    drift : bool or "diffuse"
        Whether it has a constant slope too. That is normal with the variance `trend.drift.sigma2`,
        so that weak evidence gives a small drift, or else it has a flat prior. A slope that is not
        damped needs none.

    See Also
    --------
    Cycle, Shift, UnobservedComponents

    References
    ----------
    Harvey, A. C. (1989). Forecasting, Structural Time Series Models and the Kalman Filter.

    Examples
    --------
    >>> y = 2.0 * np.arange(60) + np.random.default_rng(0).normal(size=60)
    >>> res = dag.DAGModel(y, [dag.Scale("row")], components=[dag.Trend()], priors=True).fit()
    >>> res.forecast(3).round(-1)
    array([120., 120., 120.])
    """

    level: bool = True
    slope: bool = True
    damped: bool = True
    drift: bool | Literal["diffuse"] = True
    name = "trend"

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if not isinstance(value, bool | np.bool_) and (key, value) != ("drift", "diffuse"):
                raise ValueError(f"{key} is {value!r}. Give True or False.")
        if not (self.level or self.slope or self.drift):
            raise ValueError(
                "The Trend has no level, slope or drift. Give it one, or leave it out."
            )

    def __repr__(self) -> str:
        given = [f"{key}={x!r}" for key, x in vars(self).items() if x is not True]
        return f"Trend({', '.join(given)})"

    @property
    def _drift(self) -> Any:
        return self.drift if self.damped or not self.slope else False

    @property
    def _names(self) -> list[str]:
        proper = self._drift and self.drift != "diffuse"
        used = self.level, self.slope, self.slope and self.damped, proper
        return [name for name, flag in zip(_PRIORS, used, strict=True) if flag]

    def parameters(self, setting: Setting) -> list[Parameter]:
        change = typical_variance(setting.values)
        table = [
            Parameter("level.sigma2", change / 4, "variance"),
            Parameter("slope.sigma2", change / (20 if self.damped else 400), "variance"),
            Parameter("damping", 0.9, "share", variance="slope.sigma2"),
            Parameter("drift.sigma2", change / 100, "variance"),
        ]
        return [p for p in table if p.name in self._names]

    def priors(self, setting: Setting) -> Priors:
        priors, hour = {}, setting.rows_an_hour
        for name in self._names:
            centre, width = setting.by_resolution(_PRIORS[name])
            if name == "level.sigma2" and not setting.has_seasons:
                centre = max(centre, _WITHOUT_SEASONS)
            if name == "drift.sigma2":
                # However short the sample, a line may have some of its variance.
                centre = max(centre, math.log(12 * hour**2 / len(setting.values) ** 2) + _LINE)
            if name == "damping":
                priors[name] = float(expit(centre)) ** (1 / hour), width
            else:
                unit = setting.variance / hour ** (1 if name == "level.sigma2" else 2)
                priors[name] = math.exp(centre) * unit, width
        return priors

    def _values(self, params: Any) -> list[Any]:
        """The level's variance, the slope's, the damping and the drift's variance."""
        given = dict(zip(self._names, params, strict=True))
        return [given.get(name, 1.0 * (name == "damping")) for name in _PRIORS]

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        held = np.flatnonzero([True, self.slope, bool(self._drift)])

        def matrices(params: Floats) -> tuple[Any, Any, Any]:
            level, slope, damping, drift = self._values(params)
            T = np.array([[1, 1, 1], [0, damping, 0], [0, 0, 1]])[held][:, held]
            shocks = np.array([level, slope * (1 - damping**2 * self.damped), 0])
            first = np.array([0, slope * self.damped, drift])
            return T, np.diag(shocks[held]), np.diag(first[held])

        flat = np.array([False, not self.damped, self.drift == "diffuse"])[held]
        states = [("level", "slope", "drift")[i] for i in held]
        diffuse = np.eye(len(held))[:, flat] if flat.any() else None
        return [Recursion(self.name, states, matrices, at, [[1]], rows.moves, diffuse)]

    def columns(self, rows: Rows) -> Columns | None:
        if not self._drift:
            return None
        shares = None if self.drift == "diffuse" else np.eye(len(self._names))[-1:]
        return Columns((rows.numbers - rows.sample.stop_row + 0.0)[:, None], shares)

    def autocovariance(self, params: Floats, lags: Floats) -> Floats | None:
        """A constant less half the variance of a change over each lag."""
        if self.slope and not self.damped:
            return None
        level, slope, damping, _ = self._values(params.T[:, :, None])
        total = level * (lags[-1] - lags) / 2 + np.zeros((len(params), 1))
        if self.slope:
            fade = 1 - damping
            faded = -np.expm1(np.maximum(lags * np.log(damping + 1e-300), -100))
            half = lags * ((1 + damping) / 2 / fade) - damping / fade**2 * faded
            # Any constant above this one keeps the covariance positive definite.
            total = total + slope * ((lags[-1] + 2 / fade) / fade - half)
        return total
