"""The likelihood that the posterior mode rests on: which observations count, and two solvers.

A long series with seasons or other components is cut down to windows: its latest observations, and
every so-manyth observation from further back, which tell of long seasons and of the trend. Their
log-likelihoods are added. The Kalman filter can always give them. Where every component has an
autocovariance, Toeplitz algebra gives the same, up to a constant and far sooner. Only where the
clocks change or a day is closed does it differ a little, since it counts lags on the wall clock.
Both take the noise to have one variance at all times of day.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._typing import Floats, Ints
from ...intervals import Season
from ...kalman import Filter, Stationary, mostly_zero, stationary_sums
from ..base import RowData
from ..components import Columns, Shift

if TYPE_CHECKING:
    from ._model import DAGModel

WINDOW = 2048  # places
STEP = 1e-6  # of the differences that stand for derivatives
_THINNING = 7  # from one window to the next, at most
_GAP = 256  # missing places that part one window from the next


class Window(NamedTuple):
    """Evenly spaced places, `stride` rows apart: the sample's row at each, or -1 for none."""

    rows: Ints
    stride: int = 1


def places_of(seasons: Sequence[Season], rows: Ints) -> Ints:
    """Where rows lie on an even grid. Closed days and skipped hours leave gaps in it."""
    weekly = [season for season in seasons if season.by_days and season.rows % 1 == 0]
    if not weekly:
        return rows - rows[0]
    turns = weekly[-1].turns(rows)
    return np.rint((turns - turns[0]) * weekly[-1].rows).astype(int)


def _strides(seasons: Sequence[Season], length: int) -> Iterator[int]:
    """1 and larger ones, each of which passes through every place in the short seasons."""
    wanted, stride = length / WINDOW, 1
    periods = math.prod(int(season.rows) for season in seasons[:2] if season.rows % 1 == 0)
    yield stride
    while wanted > 1.2 * stride:
        stride = min(math.ceil(wanted), _THINNING * stride)
        while math.gcd(stride, periods) > 1:
            stride += 1
        yield stride


def windows_of(model: "DAGModel", observed: Ints, thinned: bool = True) -> list[Window]:
    """Those on these rows, the latest first."""
    places = places_of(model.cycles, observed + model.sample.first_row)
    grid, windows = np.full(places.max() + 1, -1), []
    grid[places.clip(0)] = observed
    if not (model.cycles or model.components):
        return [Window(grid)]
    for stride in _strides(model.cycles, len(grid) * thinned):
        backwards, room = grid[::-stride], WINDOW
        seen = np.flatnonzero(backwards >= 0)
        for run in np.split(seen, np.flatnonzero(np.diff(seen) > _GAP) + 1):
            if len(run := run[run < run[0] + room]):
                windows.append(Window(backwards[run[0] : run[-1] + 1][::-1], stride))
                room -= len(windows[-1].rows)
    return windows


class Evaluation(NamedTuple):
    """The log-likelihood, and the mean of the squared standardised errors."""

    loglike: float
    misfit: float
    derivatives: Any  # gives the score and, if the solver has it, the information


class FilterSolver:
    """The windows' log-likelihood by the Kalman filter.

    `coefficients` are the regression's, of which those at `free` are integrated out.
    """

    has_information = False

    def __init__(
        self, model: "DAGModel", windows: Sequence[Window], coefficients: Floats, free: Ints
    ) -> None:
        self._coefficients, self._models, structure = coefficients, [], model.state_space
        shifts = [shift for shift, _ in structure.recipe.of_kind(Shift) if shift.weight]
        self._flat = [
            model.regressors[:, free],
            *(s.columns(structure.context).design for s in shifts),
        ]
        if model.daily_variance:
            model = model.on_sample(model.sample, daily_variance=None)
        for window in windows:
            endog, rows = np.full_like(model.endog, np.nan), window.rows[window.rows >= 0]
            endog[rows] = model.endog[rows]
            whole = len(rows) == model.sample.k_observed
            data = RowData(endog, model.sample.data.inputs)
            self._models.append(model if whole else model.on_rows(data))

    def evaluate(self, thetas: Floats) -> Evaluation:
        """At ``thetas[0]``. The other rows lie a `STEP` away along each direction."""
        params, loglike, score = np.r_[self._coefficients, thetas[0]], 0.0, np.zeros(len(thetas[0]))
        for model in self._models:
            model.likelihood.table().check(params)
            program, pullback = model.likelihood.program(params)
            run = Filter(
                program, np.column_stack([*self._flat, model.adjusted(params)]), for_score=True
            )
            # The free coefficients and the sizes of shifts count as diffuse elements.
            run.solution = replace(run.solution, k_diffuse=run.columns - 1)
            loglike += run.loglike
            score += pullback(run.score(design=model.state_space.design_varies))
        return Evaluation(loglike, 1.0, lambda: ((thetas[1:] - thetas[0]) / STEP @ score, None))


@dataclass(frozen=True, eq=False)
class Regression:
    """A window's values and regressors, as `Stationary` takes them.

    The first `flat` columns are a basis of the diffuse ones. The others' coefficients have the
    variances ``shares @ theta``, and their means have been taken from the values.
    """

    window: Window
    values: Floats
    columns: Floats
    flat: int
    shares: Floats

    @classmethod
    def of(cls, window: Window, values: Floats, parts: Sequence[Columns], k: int) -> "Regression":
        rows, seen = window.rows, window.rows >= 0
        flat, proper, shares = list[Floats](), [np.empty((len(rows), 0))], [np.empty((0, k))]
        values = np.where(seen, values[rows], np.nan)
        for part in parts:
            design = part.design[rows]
            design = design if isinstance(design, np.ndarray) else design.toarray()
            design = np.where(seen[:, None], design, 0.0)
            values = values if part.mean is None else values - design @ part.mean
            used = np.flatnonzero(design.any(axis=0))
            (flat if part.shares is None else proper).append(design[:, used])
            if part.shares is not None:
                shares.append(np.zeros((len(used), k)))
                shares[-1][:, part.at] = part.shares[used]
        basis = np.hstack(flat)
        basis /= np.linalg.norm(basis, axis=0)
        if basis.shape[1] > 1:
            # A regressor may well be constant here, so only a basis of them all is kept.
            basis, sizes, _ = np.linalg.svd(basis, full_matrices=False)
            basis = basis[:, sizes > 1e-9]
        # What the basis explains changes no result, and would only cost digits.
        values = values - basis @ (np.nan_to_num(values) @ basis)
        columns = np.hstack([basis, *proper]).T.copy()
        dense = np.flatnonzero(~mostly_zero(columns) & (np.arange(len(columns)) >= basis.shape[1]))
        columns[dense] -= columns[dense] @ basis @ basis.T
        return cls(window, values, columns, basis.shape[1], np.vstack(shares))

    @cached_property
    def lags(self) -> Floats:
        return self.window.stride * np.arange(len(self.values), dtype=float)

    @cached_property
    def freedom(self) -> int:
        return int(np.count_nonzero(self.window.rows >= 0)) - self.flat

    def variances(self, thetas: Floats) -> Floats:
        return np.hstack([np.full((len(thetas), self.flat), np.inf), thetas @ self.shares.T])


class ToeplitzSolver:
    """The same from the components' autocovariances.

    Attributes
    ----------
    values : (rows,)
        The data less the regressors whose coefficients are fixed.
    parts
        The regressors of the model and of its components.
    regressions
        One for each window that has more values than diffuse regressors.
    """

    has_information = True

    def __init__(
        self, model: "DAGModel", windows: Sequence[Window], values: Floats, parts: Sequence[Columns]
    ) -> None:
        self.model, self.values, self.parts = model, values, parts
        self._placed: Sequence[tuple[Any, slice]]
        self._placed, k = model.state_space.recipe.placed, len(model.state_space.parameters)
        regressions = (Regression.of(window, values, parts, k) for window in windows)
        self.regressions = [regression for regression in regressions if regression.freedom > 0]
        self.freedom = sum(regression.freedom for regression in self.regressions)

    @classmethod
    def of(
        cls,
        model: "DAGModel",
        windows: Sequence[Window],
        coefficients: Floats,
        free: Ints,
        shifts: bool = True,
    ) -> "ToeplitzSolver | None":
        """None where the model is not stationary apart from its regressors and a diffuse root."""
        structure, recipe = model.state_space, model.state_space.recipe
        plain = structure.loadings is None and model.trend != "n" and not model.sample.carried
        if not plain or max(len(window.rows) for window in windows) > WINDOW:
            return None
        start, parts = np.array([[p.start for p in recipe.parameters]]), []
        for component, at in recipe.placed:
            if component.autocovariance(start[:, at], np.arange(2.0)) is None:
                return None
            wanted = shifts or not isinstance(component, Shift)
            if wanted and (part := component.columns(structure.context)):
                parts.append(part if part.at is not None else part._replace(at=at))
        parts.append(Columns(model.regressors[:, free]))
        solver = cls(model, windows, model.centred - model.regressors @ coefficients, parts)
        return solver if solver.regressions else None

    @property
    def size(self) -> int:
        """How many values `profiled` has to transform for each draw."""
        gaps = [np.count_nonzero(own.window.rows < 0) for own in self.regressions]
        pairs = zip(self.regressions, gaps, strict=True)
        return int(sum(len(own.values) * (len(own.columns) + count + 1) for own, count in pairs))

    def autocovariances(self, thetas: Floats, lags: Floats) -> Floats:
        total = np.zeros((len(thetas), len(lags)))
        for component, at in self._placed:
            if at.stop > at.start:
                total += component.autocovariance(thetas[:, at], lags)
        return total

    def _with_slopes(self, thetas: Floats, lags: Floats) -> tuple[Floats, Floats]:
        """A step changes one component, so each sees only the steps of its own parameters."""
        total, slopes = np.zeros(len(lags)), np.zeros((len(thetas) - 1, len(lags)))
        changed = thetas[1:] != thetas[0]
        for component, at in self._placed:
            if at.stop > at.start:
                own = changed[:, at].any(axis=1).nonzero()[0]
                found = component.autocovariance(thetas[np.append(0, own + 1), at], lags)
                if np.ndim(found):
                    total += found[0]
                    slopes[own] += found[1:] - found[0]
        return total, slopes / STEP

    def run(self, theta: Floats, regression: Regression) -> Stationary:
        autocovariance = self.autocovariances(theta[None], regression.lags)[0]
        variances = regression.variances(theta[None])[0]
        return Stationary(autocovariance, regression.values, regression.columns, variances)

    def evaluate(self, thetas: Floats) -> Evaluation:
        """As for `FilterSolver`."""
        runs = []
        for own in self.regressions:
            total, by_lags = self._with_slopes(thetas, own.lags)
            variances, by_logs = own.variances(thetas), np.zeros((len(by_lags), len(own.columns)))
            now, stepped = variances[0, own.flat :], variances[1:, own.flat :]
            by_logs[:, own.flat :] = (stepped - now) / (STEP * now + 1e-300)
            runs.append(
                (Stationary(total, own.values, own.columns, variances[0]), by_lags, by_logs)
            )

        def derivatives() -> tuple[Any, Any]:
            score = sum(run.score(*changes) for run, *changes in runs)
            return score, sum(run.information(*changes) for run, *changes in runs)

        misfit = sum(run[0].squares for run in runs) / sum(run[0].freedom for run in runs)
        return Evaluation(sum(run[0].loglike for run in runs), misfit or 1e-8, derivatives)

    def profiled(self, thetas: Floats, series: Sequence[Floats] = ()) -> tuple[Floats, Floats]:
        """The log-likelihoods (draws, series) with all variances scaled to fit, and the factors.

        Any `series` stand in for the values.
        """
        logs, squares, k = np.zeros((1, 1)), np.zeros((1, 1)), thetas.shape[1]
        for own in self.regressions:
            others = [Regression.of(own.window, x, self.parts, k) for x in series] or [own]
            values = np.array([other.values for other in others])
            autocovariances = self.autocovariances(thetas, own.lags)
            found = stationary_sums(autocovariances, values, own.columns, own.variances(thetas))
            logs, squares = logs + found[0][:, None], squares + found[1]
        factors = np.maximum(squares, 1e-300) / self.freedom
        return np.nan_to_num(-(logs + self.freedom * np.log(factors)) / 2, nan=-np.inf), factors
