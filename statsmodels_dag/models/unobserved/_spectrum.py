"""A guide for the search: Whittle's approximation of the likelihood, in the cosine transform.

The cosine transform of a local level series has independent terms, and that of the other models
nearly so. Their variances are the spectrum, the sum of each shock's variance times its gain. This
costs next to nothing, and tells the search where the maxima are and how they are curved. What the
search maximises in the end is the filter's exact likelihood.
"""

from typing import TYPE_CHECKING

import numpy as np
from scipy.fft import dct

from ..._typing import Floats
from ._state_space import season_names

if TYPE_CHECKING:
    from ._model import UnobservedComponents


def _fixed_columns(model: "UnobservedComponents", rows: Floats) -> Floats:
    """What a slope, the seasons' first states and the regressors add to these rows."""
    pairs = list(zip(model.freq_seasonal_periods, model.freq_seasonal_harmonics, strict=True))
    pairs.append((model.seasonal_periods, model.seasonal_periods // 2))
    turns = [j / period for period, count in pairs for j in range(1, count + 1)]
    angles = 2 * np.pi * np.outer(rows, turns)
    sines = np.sin(angles[:, np.less(turns, 0.5)])
    return np.column_stack([*[rows] * model.trend, np.cos(angles), sines])


class Whittle:
    """The methods take theta, the parameters without the regression's."""

    def __init__(self, model: "UnobservedComponents") -> None:
        names = [p.name for p in model.state_space.parameters]
        seen = np.flatnonzero(~np.isnan(model.centred))
        rows = np.arange(seen[0], seen[-1] + 1.0)
        data = np.column_stack([*model.sample.data.inputs.values(), model.centred])[seen]
        if len(seen) < len(rows):
            data = np.column_stack([np.interp(rows, seen, column) for column in data.T])
        table = np.hstack([_fixed_columns(model, rows), data])
        first, step = int(model.level), np.pi / len(rows)
        terms, angles = dct(table, norm="ortho", axis=0)[first:], step * np.arange(first, len(rows))
        # No sample tells a frequency from one that lies nearer than this.
        self._angles, self._blur = angles, (step / 2) ** 2
        gains = self._gains(model)
        self._variances = sum(name.startswith("sigma2.") for name in names)
        self._fixed = np.array([gains.get(name, angles) for name in names[: self._variances]])
        self._cycle = names.index("sigma2.cycle") if model.cycle else None
        self._damped, self._order = model.damped_cycle, model.ar_order
        self._lags = np.exp(-1j * np.outer(np.arange(1, self._order + 1), angles))
        # The fixed columns are fitted once, and take their share of each term's freedom.
        start = np.array([p.start for p in model.state_space.parameters])
        spread, self._freedom = np.sqrt(self._values(start)[0]), np.ones(len(angles))
        rest = terms[:, -1] / spread
        if terms.shape[1] > 1:
            basis = np.linalg.qr(terms[:, :-1] / spread[:, None])[0]
            rest, self._freedom = rest - basis @ (rest @ basis), 1 - (basis**2).sum(axis=1)
        self._squares = (rest * spread) ** 2

    def _peaks(self, frequencies: Floats, damping: float = 1.0) -> tuple[Floats, Floats, Floats]:
        """Two peaks whose mean is a rotation's gain, and the distances from them with cosines.

        Each is (2, frequencies, terms).
        """
        away = self._angles + np.multiply.outer((-1, 1), frequencies)[..., None]
        cosines = np.cos(away)
        return 1 / (1 + damping**2 - 2 * damping * cosines + self._blur), cosines, away

    def _gains(self, model: "UnobservedComponents") -> dict[str, Floats]:
        angles = self._angles
        walk = 1 / (4 * np.sin(angles / 2) ** 2 + self._blur * (not model.level))
        gains = {"sigma2.irregular": 1 + 0 * walk, "sigma2.level": walk, "sigma2.trend": walk**2}
        if period := model.seasonal_periods:
            sums = period * np.sinc(period * angles / (2 * np.pi)) / np.sinc(angles / (2 * np.pi))
            gains["sigma2.seasonal"] = 1 / (
                sums**2 + period**2 * self._blur * np.minimum(walk, period**2 / 40)
            )
        seasons = season_names(model), model.freq_seasonal_periods, model.freq_seasonal_harmonics
        for name, period, count in zip(*seasons, strict=True):
            peaks = self._peaks(2 * np.pi / period * np.arange(1, count + 1))[0]
            gains[f"sigma2.freq_seasonal_{name}"] = peaks.sum(axis=(0, 1)) / 2
        return gains

    def _values(self, theta: Floats) -> tuple[Floats, Floats]:
        """The spectrum, and its derivatives (parameters, terms)."""
        k, slopes = self._variances, np.empty((len(theta), len(self._angles)))
        slopes[:k] = self._fixed
        if (at := self._cycle) is not None:
            damping = theta[k + 1] if self._damped else 1.0
            peaks, cosines, away = (x[:, 0] for x in self._peaks(theta[k : k + 1], damping))
            slopes[at], pull = peaks.sum(axis=0) / 2, theta[at] * peaks**2
            slopes[k] = np.array([damping, -damping]) @ (pull * np.sin(away))
            if self._damped:
                slopes[k + 1] = (pull * (cosines - damping)).sum(axis=0)
        if self._order:
            polynomial = 1 - theta[-self._order :] @ self._lags
            gain = slopes[k - 1] = 1 / (np.abs(polynomial) ** 2 + self._blur)
            slopes[-self._order :] = (self._lags * polynomial.conj()).real * (
                2 * theta[k - 1] * gain**2
            )
        return theta[:k] @ slopes[:k], slopes

    def resized(self, theta: Floats) -> Floats:
        """With all variances scaled to suit the data."""
        factor = (self._squares / self._values(theta)[0]).sum() / self._freedom.sum()
        return np.where(np.arange(len(theta)) < self._variances, factor * theta, theta)

    def evaluate(self, theta: Floats) -> tuple[float, Floats, Floats]:
        """The approximate log-likelihood up to a constant, its score, and Fisher's information."""
        spectrum, slopes = self._values(theta)
        ratios, slopes = self._squares / spectrum, slopes / spectrum
        value = -float(self._freedom @ np.log(spectrum) + ratios.sum()) / 2
        return value, slopes @ (ratios - self._freedom) / 2, slopes * self._freedom @ slopes.T / 2
