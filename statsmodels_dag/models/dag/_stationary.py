"""A graph with profiles as a stationary series, whose likelihood is quick to work out.

The rows are laid out evenly on the wall clock, and only the latest count. Where a long cycle does
not fit into those, every so-manyth row of a longer stretch counts as well. For a short series
without a change of the clocks, this is the exact likelihood but for its constant.
"""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy.signal import lfilter

from ..._typing import Floats, Ints
from ...blocks import SILENT, Part
from ...intervals import Cycle
from ...kalman import Stationary
from ...noise import ARIMANoise

if TYPE_CHECKING:
    from ._model import DAGModel

_WINDOW = 2048  # values
_TURNS = 6  # of the longest cycle, which the windows should cover
_THINNING = 7  # from one window to the next, at most
_ORDERS = [ARIMANoise((p, 0, 0)) for p in range(3)]


def is_stationary(model: "DAGModel") -> bool:
    """Whether the model is profiles, an AR(2) at most along the rows, and white noise."""
    recipe = model.state_space.recipe
    *coarse, finest = recipe.sources
    plain = recipe.obs is None and recipe.root is None and recipe.trend != "n"
    plain &= "loadings" not in model.sample.data.inputs and not model.sample.carried
    noises = all(source.noise == SILENT for source in coarse) and finest.noise in _ORDERS
    return plain and noises and bool(recipe.parts) and not recipe.shares


def _positions(cycles: Sequence[Cycle], rows: Ints) -> Ints:
    """Where rows lie on an even grid. Holidays and skipped hours leave gaps in it."""
    weekly = [cycle for cycle in cycles if cycle.by_days and cycle.rows % 1 == 0]
    if not weekly:
        return rows - rows[0]
    turns = weekly[-1].turns(rows)
    return np.rint((turns - turns[0]) * weekly[-1].rows).astype(int)


def _strides(cycles: Sequence[Cycle], length: int) -> Iterator[int]:
    """1 and larger ones, each of which passes through every place in the short cycles."""
    wanted, stride = min(length, _TURNS * cycles[-1].rows) / _WINDOW, 1
    periods = math.prod(int(cycle.rows) for cycle in cycles[:2] if cycle.rows % 1 == 0)
    yield stride
    while wanted > 1.2 * stride:
        stride = min(math.ceil(wanted), _THINNING * stride)
        while math.gcd(stride, periods) > 1:
            stride += 1
        yield stride


class Window:
    """Evenly spaced values, `stride` rows apart.

    Attributes
    ----------
    rows : (values,)
        The sample's row of each, or -1 for a hole.
    """

    def __init__(self, rows: Ints, stride: int, regressors: Floats, parts: Sequence[Part]) -> None:
        self.rows, self.stride, self.seen = rows, stride, rows >= 0
        self.lags = stride * np.arange(len(rows), dtype=float)
        self.waves = [
            np.cos(2 * np.pi / part.rows * np.outer(self.lags, part.spectrum.harmonics))
            for part in parts
        ]
        # A regressor may well be constant here, so only a basis of them all is kept.
        given = regressors[rows[self.seen]]
        given = (given - given.mean(axis=0))[:, np.ptp(given, axis=0) > 0]
        basis, sizes, _ = np.linalg.svd(given / np.linalg.norm(given, axis=0), full_matrices=False)
        self.columns = np.zeros((1 + np.count_nonzero(sizes > 1e-7), len(rows)))
        self.columns[0], self.columns[1:, self.seen] = 1, basis.T[sizes > 1e-7]

    def of(self, values: Floats) -> Floats:
        return np.where(self.seen, values[self.rows], np.nan)


class StationaryGraph:
    """The log-likelihood of a model's windows, with its regression integrated out."""

    def __init__(self, model: "DAGModel") -> None:
        recipe, sample = model.state_space.recipe, model.sample
        self._parts, self._white, self._finest = recipe.parts, recipe.white, recipe.sources[-1].at
        observed = np.flatnonzero(~np.isnan(model.centred))
        positions = _positions(model.cycles, observed + sample.first_row)
        grid = np.full(positions.max() + 1, -1)
        grid[positions.clip(0)] = observed
        regressors = model.regressors
        if model.trend == "ct":
            regressors = np.column_stack([regressors, np.arange(model.nobs)])
        self.windows = []
        for stride in _strides(model.cycles, len(grid)):
            rows = grid[::-stride][:_WINDOW][::-1]
            window = Window(rows[np.argmax(rows >= 0) :], stride, regressors, self._parts)
            if window.seen.sum() > len(window.columns):
                self.windows.append(window)

    def evaluate(self, theta: Floats, values: Floats) -> tuple[float, Floats]:
        """The log-likelihood of these values of the rows, and its derivative by theta."""
        loglike, score = 0.0, np.zeros(len(theta))
        for window in self.windows:
            terms = list(self._terms(theta, window))
            run = self._run(terms, window, values)
            loglike += run.loglike
            for term in terms:
                term.add_score(run.score, score)
        return loglike, score

    def run(self, theta: Floats, window: Window, values: Floats) -> Stationary:
        return self._run(list(self._terms(theta, window)), window, values)

    def _run(self, terms: Sequence["_Wave | _Noise"], window: Window, values: Floats) -> Stationary:
        autocovariance = np.zeros(len(window.lags))
        for term in terms:
            autocovariance += term.autocovariance
        return Stationary(autocovariance, window.of(values), window.columns)

    def _terms(self, theta: Floats, window: Window) -> Iterator["_Wave | _Noise"]:
        for part, waves in zip(self._parts, window.waves, strict=True):
            if theta[part.at[0]]:
                yield _Wave(part, theta[part.at], window.lags, waves)
        yield _Noise(self._finest, theta[self._finest], window)
        if self._white is not None:
            at = slice(self._white, self._white + 1)
            yield _Noise(at, theta[at], window)


class _Wave:
    """The autocovariances of a part of a profile."""

    def __init__(self, part: Part, params: Floats, lags: Floats, waves: Floats) -> None:
        self._part, self._variance, self._waves = part, params[0], waves
        shares, self._by_shape = part.spectrum.shares(params[1 + part.has_memory :])
        self._shape = waves @ shares
        self._decay, self._by_memory = part.by_lag(params, lags)
        self.autocovariance = self._variance * self._decay * self._shape

    def add_score(self, by_lag: Floats, score: Floats) -> None:
        at, faded = self._part.at, by_lag * self._decay
        score[at[0]] += faded @ self._shape
        if self._part.has_memory:
            score[at[1]] += self._variance * (by_lag * self._by_memory) @ self._shape
        if count := self._by_shape.shape[1]:
            score[at[-count:]] += self._variance * (faded @ self._waves) @ self._by_shape


class _Noise:
    """Those of an autoregression of order two at most."""

    def __init__(self, at: slice, params: Floats, window: Window) -> None:
        self._at, self._params, self._window = at, params, window
        self._unit = self._of_unit_shocks(params[:-1])
        self.autocovariance = params[-1] * self._unit

    def _of_unit_shocks(self, coefficients: Floats) -> Floats:
        a, b = [*coefficients, 0.0, 0.0][:2]
        count, stride = len(self._window.lags), self._window.stride
        root = (abs(a.real) + abs(complex(a.real**2 + 4 * b.real)) ** 0.5) / 2
        if a.real**2 + 4 * b.real < 0:
            root = abs(b.real) ** 0.5
        # Beyond this lag all is below rounding, and would end in denormal numbers, which are slow.
        reach = int(min(count * stride, 4 - 45 / math.log(min(max(root, 1e-9), 1 - 1e-12))))
        first = a / (1 - b)
        variance = 1 / (1 - a * first - b * (a * first + b))
        values = lfilter([variance, variance * (first - a)], [1, -a, -b], np.arange(reach) == 0)
        out = np.zeros(count, values.dtype)
        out[: len(values[::stride])] = values[::stride]
        return out

    def add_score(self, by_lag: Floats, score: Floats) -> None:
        own, coefficients = score[self._at], self._params[:-1]
        own[-1] += by_lag @ self._unit
        for i, step in enumerate(1e-30j * np.eye(len(coefficients))):
            slope = 1e30 * self._of_unit_shocks(coefficients + step).imag
            own[i] += self._params[-1] * (by_lag @ slope)
