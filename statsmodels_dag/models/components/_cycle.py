"""A stochastic cycle: an oscillation whose length and strength wander."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._pickling import by_document
from ..._typing import Floats, Ints
from ...blocks import Block, Matrices
from ...intervals import seasons_of
from ...noise import Parameter, within
from ..base import typical_variance
from ._component import Component, Rows, Setting

_PADDING = 4  # frequencies of the periodogram for each that the sample resolves


def checked_periods(bounds: Any, name: str) -> tuple[float, float] | None:
    """The shortest and the longest period of a cycle."""
    if bounds is None:
        return None
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = np.nan
    if not (0 < low < high and high > 2):
        raise ValueError(
            f"{name} is {bounds!r}. Give the shortest and the longest period in observations, such "
            "as (6, 48). No cycle is shorter than 2."
        )
    return low, high


def frequency_range(periods: tuple[float, float] | None) -> tuple[float, float]:
    low, high = periods or (2, np.inf)
    return 2 * np.pi / high, 2 * np.pi / max(low, 2)


def likely_frequencies(values: Floats, low: float, high: float, seasons: Any = ()) -> Floats:
    """The periodogram's peaks in this range, the highest first, and then its middle.

    The background is taken to lie between white noise and a random walk. Harmonics of `seasons`,
    which are periods, are passed over.
    """
    n, seen, middle = len(values), np.flatnonzero(~np.isnan(values)), low + (high - low) / 3
    if len(seen) < 8:
        return np.array([middle])
    rest = np.zeros(n)
    rest[seen] = values[seen] - np.polynomial.Polynomial.fit(seen, values[seen], 1)(seen)
    angles = 2 * np.pi * np.fft.rfftfreq(_PADDING * n)
    power = np.abs(np.fft.rfft(rest * np.hamming(n), _PADDING * n)) ** 2 * np.sin(angles / 2)
    peaks = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
    found = angles[peaks[np.argsort(-power[peaks])]]
    for period in seasons:
        turns = found * period / (2 * np.pi)
        found = found[np.abs(turns - np.maximum(turns.round(), 1)) > period / n]
    return np.append(found[(found > low) & (found < high)], middle)


class Rotation(Block):
    """Two states that turn and fade, and take independent shocks of one variance.

    `at` holds the places in theta of the variance, the frequency and the damping, and -1 for a
    variance of zero or a damping of one. With a `stationary` start the variance is that of the
    states. Otherwise it is that of the shocks, and the start is diffuse.
    """

    name, size = "cycle", 2
    design = np.ones((1, 1))

    def __init__(self, at: Ints, moves: Ints, stationary: bool) -> None:
        self._given, self.moves, self._stationary = at >= 0, moves, stationary
        self.at, self.diffuse = at[self._given], None if stationary else np.eye(2)

    @property
    def state_names(self) -> list[str]:
        return ["cycle", "cycle.auxilliary"]  # as statsmodels spells it

    def selection(self, params: Floats) -> Floats:
        return np.eye(2, 2 * int(self._given[0]))

    def matrices(self, params: Floats) -> Matrices:
        values = np.array([0.0, 0.0, 1.0])
        values[self._given] = params
        (variance, frequency, damping), kept = values.tolist(), self._stationary
        c, s, share = math.cos(frequency), math.sin(frequency), 1 - kept * damping**2

        def pullback(by_T: Floats, by_Q: Floats, by_P: Floats, _: Floats) -> Floats:
            ((a, b), (d, e)), by_shocks = by_T[0].tolist(), by_Q[0].trace()
            by_variance = share * by_shocks + kept * by_P.trace()
            by_frequency = damping * (c * (b - d) - s * (a + e))
            by_damping = c * (a + e) + s * (b - d) - 2 * kept * damping * variance * by_shocks
            return np.array([by_variance, by_frequency, by_damping])[self._given]

        T, cov = damping * np.array([[[c, s], [-s, c]]]), variance * np.eye(2)
        return Matrices(T, share * cov[None], kept * cov, pullback, share * variance)


@by_document
@dataclass(frozen=True, repr=False)
class Cycle(Component):
    """A damped stochastic cycle, such as a business cycle, for `DAGModel(components=)`.

    It is stationary, and observations k apart have the covariance::

        cycle.sigma2 * cycle.damping ** k * cos(cycle.frequency * k)

    So its typical period is ``2 pi / cycle.frequency``. Unlike a season, it keeps to no calendar.

    Parameters
    ----------
    period_bounds : (float, float), optional
        The shortest and the longest period that `fit` tries, in observations. By default, any.

    See Also
    --------
    Trend
    Profile : For seasonality, which keeps to the calendar.

    References
    ----------
    Harvey, A. C. (1989). Forecasting, Structural Time Series Models and the Kalman Filter.

    Examples
    --------
    >>> from statsmodels.datasets import sunspots
    >>> spots = sunspots.load_pandas().data["SUNACTIVITY"]
    >>> res = dag.DAGModel(spots, [dag.Scale("year")], components=[dag.Cycle()]).fit()
    >>> round(2 * np.pi / res.params["cycle.frequency"])
    12
    """

    period_bounds: tuple[float, float] | None = None
    name = "cycle"

    def __post_init__(self) -> None:
        vars(self).update(period_bounds=checked_periods(self.period_bounds, "period_bounds"))

    def __repr__(self) -> str:
        bounds = self.period_bounds
        return "Cycle(period_bounds=({:g}, {:g}))".format(*bounds) if bounds else "Cycle()"

    def frequencies(self, setting: Setting) -> Floats:
        """Where to start from, the likeliest first."""
        seasons = [season.rows for season in seasons_of(setting.sample.grid)]
        return likely_frequencies(setting.values, *frequency_range(self.period_bounds), seasons)

    def parameters(self, setting: Setting) -> list[Parameter]:
        frequency = Parameter("frequency", self.frequencies(setting)[0], variance="sigma2")
        return [
            Parameter("sigma2", typical_variance(setting.values), "variance"),
            within(frequency, *frequency_range(self.period_bounds)),
            Parameter("damping", 0.9, "share", variance="sigma2"),
        ]

    def blocks(self, rows: Rows, at: slice) -> list[Block]:
        return [Rotation(np.arange(at.start, at.stop), rows.moves, stationary=True)]

    def autocovariance(self, params: Floats, lags: Floats) -> Floats:
        variance, frequency, damping = params.T[:, :, None]
        decay = np.exp(np.maximum(lags * np.log(damping + 1e-300), -100))
        return variance * decay * np.cos(frequency * lags)
