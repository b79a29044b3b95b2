"""A graph with profiles as a stationary series, whose likelihood is quick to work out.

The rows are laid out evenly on the wall clock, and only the latest count. Where a long cycle does
not fit into those, every so-manyth row of a longer stretch counts as well. For a short series
without a change of the clocks, this is the exact likelihood but for its constant.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.signal import lfilter

from ..._typing import Floats, Ints
from ...blocks import SILENT, Part
from ...intervals import Cycle
from ...kalman import Stationary
from ...noise import ARIMANoise
from ._structure import Recipe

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


@dataclass(frozen=True, eq=False)
class Window:
    """Evenly spaced values, `stride` rows apart.

    Attributes
    ----------
    rows : (values,)
        The sample's row of each, or -1 for a hole.
    stride
    values : (values,)
        NaN in a hole.
    columns : (k, values)
        A constant, and a basis of the regressors.
    waves
        For each part of a profile, the cosines of its harmonics at the lags, until they repeat.
    """

    rows: Ints
    stride: int
    values: Floats
    columns: Floats
    waves: Sequence[Floats]

    @cached_property
    def lags(self) -> Floats:
        return self.stride * np.arange(len(self.rows), dtype=float)

    @cached_property
    def seen(self) -> Ints:
        return np.flatnonzero(self.rows >= 0)

    def holding(self, values: Floats) -> "Window":
        """The same window on other values of the sample's rows."""
        return replace(self, values=np.where(self.rows >= 0, values[self.rows], np.nan))


def _window(rows: Ints, stride: int, regressors: Floats, parts: Sequence[Part]) -> Window:
    # A regressor may well be constant here, so only a basis of them all is kept.
    given = regressors[rows[rows >= 0]]
    given = (given - given.mean(axis=0))[:, np.ptp(given, axis=0) > 0]
    basis, sizes, _ = np.linalg.svd(given / np.linalg.norm(given, axis=0), full_matrices=False)
    columns = np.zeros((1 + np.count_nonzero(sizes > 1e-7), len(rows)))
    columns[0], columns[1:, rows >= 0] = 1, basis.T[sizes > 1e-7]
    waves = []
    for part in parts:
        # One turn of a whole number of rows has all the values that there are.
        turn = int(part.rows) if part.rows % 1 == 0 else len(rows)
        angles = np.outer(part.spectrum.harmonics, np.arange(turn) * stride * 2 * np.pi / part.rows)
        waves.append(np.cos(angles[:, : len(rows)]))
    return Window(rows, stride, np.empty(0), columns, waves)


@dataclass(frozen=True)
class StationaryGraph:
    """The log-likelihood of a model's windows, with its regression integrated out."""

    recipe: Recipe
    windows: Sequence[Window]

    @classmethod
    def of(cls, model: "DAGModel", values: Floats, regressors: Floats) -> "StationaryGraph":
        recipe, observed = model.state_space.recipe, np.flatnonzero(~np.isnan(values))
        positions = _positions(model.cycles, observed + model.sample.first_row)
        grid = np.full(positions.max() + 1, -1)
        grid[positions.clip(0)] = observed
        if model.trend == "ct":
            regressors = np.column_stack([regressors, np.arange(model.nobs)])
        windows = []
        for stride in _strides(model.cycles, len(grid)):
            rows = grid[::-stride][:_WINDOW][::-1]
            window = _window(rows[np.argmax(rows >= 0) :], stride, regressors, recipe.parts)
            if len(window.seen) > len(window.columns):
                windows.append(window.holding(values))
        return cls(recipe, windows)

    def evaluate(self, theta: Floats) -> "Evaluation":
        return Evaluation([self.run(theta, window) for window in self.windows])

    def run(self, theta: Floats, window: Window) -> tuple[Stationary, Floats]:
        """A window's likelihood, and the slopes (theta, values) of its autocovariances."""
        recipe, finest = self.recipe, self.recipe.sources[-1].at
        total, slopes = np.zeros(len(window.lags)), np.zeros((len(theta), len(window.lags)))
        for part, waves in zip(recipe.parts, window.waves, strict=True):
            total += _of_part(part, theta[part.at], window.lags, waves, slopes)
        total += _of_noise(theta[finest], window, slopes[finest])
        if recipe.white is not None:
            total[0], slopes[recipe.white, 0] = total[0] + theta[recipe.white], 1
        return Stationary(total, window.values, window.columns), slopes


class Evaluation:
    """The sum of the windows' log-likelihoods, with its derivatives on demand."""

    def __init__(self, windows: Sequence[tuple[Stationary, Floats]]) -> None:
        self._windows = windows
        self.loglike = sum(run.loglike for run, _ in windows)

    @property
    def misfit(self) -> float:
        """The mean of the squared standardised errors."""
        runs = [run for run, _ in self._windows]
        return sum(run.squares for run in runs) / sum(run.freedom for run in runs)

    @property
    def score(self) -> Floats:
        return np.sum([slopes @ run.score for run, slopes in self._windows], axis=0)

    def information(self, directions: Floats) -> Floats:
        """The average information along these directions of theta, (theta, k)."""
        parts = [run.information(directions.T @ slopes) for run, slopes in self._windows]
        return np.sum(parts, axis=0)


def _of_part(part: Part, params: Floats, lags: Floats, waves: Floats, slopes: Floats) -> Floats:
    """The autocovariances of a part of a profile. Their derivatives are added to `slopes`."""
    first = 1 + part.has_memory
    shares, by_shape = part.spectrum.shares(params[first:])
    decay, by_memory = part.by_lag(params, lags)
    shapes = np.vstack([shares, by_shape.T] if by_shape.size else [shares]) @ waves
    shapes = np.tile(shapes, -(-len(lags) // waves.shape[1]))[:, : len(lags)]
    shape = shapes[0]
    slopes[part.at[0]] += decay * shape
    if part.has_memory:
        slopes[part.at[1]] += params[0] * by_memory * shape
    if by_shape.size:
        slopes[part.at[first:]] += params[0] * decay * shapes[1:]
    return params[0] * decay * shape


def _of_noise(params: Floats, window: Window, slopes: Floats) -> Floats:
    """The same for an autoregression of order two at most."""
    coefficients, variance = params[:-1], params[-1]
    slopes[-1] = _of_unit_shocks(coefficients, window)
    for i, step in enumerate(1e-30j * np.eye(len(coefficients))):
        slopes[i] = 1e30 * variance * _of_unit_shocks(coefficients + step, window).imag
    return variance * slopes[-1]


def _of_unit_shocks(coefficients: Floats, window: Window) -> Floats:
    a, b = [*coefficients, 0.0, 0.0][:2]
    count, stride = len(window.lags), window.stride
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
