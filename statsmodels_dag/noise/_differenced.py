"""A quicker way to the likelihood of ARIMA noise that is seen row by row, with few gaps.

The exact diffuse likelihood is then that of the differenced series, and needs no covariance
matrix. A gap, which here is one missing value, is filled and gets a regressor whose coefficient is
integrated out, as a diffuse mean does. Only the search uses this. Results come from the filter,
against which it is tested.
"""

import math
from functools import lru_cache

import numpy as np

from .._typing import Floats, Ints
from ..kalman import LANES, aligned
from ._arima import ARIMANoise
from ._parameters import partial_autocorrelations

# Each pair of regressors or gaps costs a product in every row. The filter is quicker beyond as
# many as its own rows cost, and the Python around each of its runs.
_PAIRS_A_ROW, _PAIRS_A_CALL = 32, 150_000
# The least share of the gaps' largest singular value that the smallest may have.
_DETERMINED = 2e-3
_TINY = 1e-100
# These recursions never forget a rounding error, which grows with the largest variance in them.
_WIDEST = 1e6
_LOG_2PI = math.log(2 * math.pi)


@lru_cache(maxsize=4096)
def _mapped(orders: tuple[int, ...], coefficients: tuple[float, ...]) -> Floats | None:
    """Where the search starts. None unless the polynomials are stationary and invertible."""
    point, rest = [], list(coefficients)
    for count, is_ma in zip(orders, (False, True, False, True), strict=True):
        own, rest = rest[:count], rest[count:]
        partial = partial_autocorrelations([-c for c in own] if is_ma else own)
        if partial is None:
            return None
        point += [-math.asin(u) if is_ma else u / math.sqrt(1 - u * u) for u in partial]
    return np.array(point)


def _differences(noise: ARIMANoise, data: Floats) -> Floats:
    for lag in [1] * noise.order[1] + [noise.seasonal_order[3]] * noise.seasonal_order[1]:
        data = data[lag:] - data[:-lag]
    return data


def _pulses(noise: ARIMANoise, gaps: Ints, rows: int) -> Floats | None:
    """The gaps' differenced regressors, or None if the other rows hardly determine them."""
    if not len(gaps):
        return np.empty((rows, 0))
    since = np.arange(rows + noise.k_roots)[:, None] - gaps
    pulses = _differences(noise, 1.0 * (since == 0))
    squares = np.linalg.eigvalsh(pulses.T @ pulses)
    if not squares[0] > _DETERMINED**2 * squares[-1]:
        return None
    return pulses + _TINY * (since[noise.k_roots :] >= 0)


class Differenced:
    """The likelihood of the noise's parameters, with the regression at its best."""

    def __init__(self, noise: ARIMANoise, data: Floats, pulses: Floats, offset: float) -> None:
        """`data` holds any regressors, then the series, and `pulses` what is integrated out.

        Both are differenced. `offset` is added to the log-likelihood.
        """
        (p, _, q), (P, _, Q, s) = noise.order, noise.seasonal_order
        self._counts, r, gaps = (p, q, P, Q), max(noise.k_predictor, 1), pulses.shape[1]
        self._orders = np.array([*self._counts, s, r, gaps], np.int64)
        # Orthonormal columns, so that their sums of products lose no digits.
        if data.shape[1] > 1:
            data, triangle = np.linalg.qr(data)
            self._unit = float(triangle[-1, -1] ** 2)
        else:
            self._unit = float(np.square(data).sum())
            data = data / np.sqrt(self._unit)
        # The forecasts of a column of zeros would decay into denormal numbers, which are slow.
        self._data = np.ascontiguousarray(np.hstack([data[:, ::-1] + _TINY, pulses]))
        self._rows, c = len(data) - gaps, self._data.shape[1]
        self._constant = (self._rows + noise.k_roots) * _LOG_2PI - 2 * offset
        self._duals = c * c + c + c * (r + 1), 2 * r + 2

    @classmethod
    def of(
        cls, noise: ARIMANoise, series: Floats, regressors: Floats, offset: float, level: bool
    ) -> "Differenced | None":
        """None where it does not apply, or gains nothing. `level` adds a diffuse constant."""
        seen, count = np.flatnonzero(~np.isnan(series)), regressors.shape[1]
        if len(seen) <= noise.k_roots + count:
            return None
        data = np.column_stack([regressors, series])[seen[0] : seen[-1] + 1]
        gaps = np.flatnonzero(np.isnan(data[:, -1]))
        pairs = count**2 / 2 + len(gaps) * (count / 2 + len(gaps) / 6)
        if pairs > _PAIRS_A_ROW + noise.k_predictor**2 + _PAIRS_A_CALL / len(data):
            return None
        # Any value will do in a gap, and one near its neighbours costs no digits.
        for column in data.T if len(gaps) else ():
            column[gaps] = np.interp(gaps, seen - seen[0], column[seen - seen[0]])
        data = _differences(noise, data)
        pulses = _pulses(noise, gaps, len(data))
        if pulses is None or not data[:, -1].any():
            return None
        if level and not noise.k_roots:
            pulses, offset = np.column_stack([np.ones(len(data)), pulses]), offset - _LOG_2PI / 2
        return cls(noise, data, pulses, offset)

    def _room(self, arrays: int) -> Floats:
        return aligned(self._duals[0] + arrays * self._duals[1], LANES)

    def evaluate(self, theta: Floats) -> tuple[float, Floats] | None:
        """The log-likelihood and its gradient, or None where the filter would be more exact."""
        from . import _differenced_kernels as kernels

        sums, sigma2 = np.empty((len(theta), 2)), float(theta[-1])
        if sigma2 <= 0:
            return -math.inf, np.zeros(len(theta))
        widest = kernels.likelihood(
            self._orders, self._data, theta, self._room(kernels.ARRAYS), sums
        )
        if not (widest < _WIDEST and 1e-100 * self._unit < sigma2 < math.inf):
            return None
        weight = self._unit / sigma2
        halves = sums @ (-0.5, -0.5 * weight)
        loglike = halves[0] - (self._constant + self._rows * math.log(sigma2)) / 2
        halves[:-1] = halves[1:]
        halves[-1] = (weight * sums[0, 1] - self._rows) / (2 * sigma2)
        return float(loglike), halves

    def maximize(
        self, theta: Floats, tolerance: float, maxiter: int
    ) -> tuple[Floats, float, int, int] | None:
        """The parameters and log-likelihood at a maximum, its iterations and evaluations."""
        from . import _differenced_kernels as kernels

        start, k = _mapped(self._counts, tuple(theta[:-1].tolist())), len(theta) - 1
        if start is None or not k:
            return None
        found, room, limits = np.empty(k + 1), self._room(kernels.ARRAYS), (tolerance, int(maxiter))
        found[:-1] = start
        value, squares, iterations, evaluations = kernels.maximize(
            self._orders, self._data, found[:-1], limits, room, np.zeros((k + 9, k))
        )
        if not value < math.inf:
            return None
        found[-1], n = squares * self._unit / self._rows, self._rows
        loglike = -value - (self._constant + n * (1 + math.log(self._unit / n))) / 2
        return found, loglike, iterations, evaluations
