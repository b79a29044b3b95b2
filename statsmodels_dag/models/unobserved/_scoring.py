"""The search: many starts on Whittle's likelihood, then Fisher's scoring on the exact one."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._typing import Floats
from ..base import Optimum, Search
from ._spectrum import copies_a_harmonic, spectrum_of

if TYPE_CHECKING:
    from ._model import UnobservedComponents

# Predicted gains at which an ascent of Whittle's likelihood ends, and one of the exact.
_ROUGH, _FINE = 1e-3, 1e-7
_ROUGH_EVALUATIONS, _EXACT_STEPS = 30, 20
_MEMORY = 6  # steps whose changes of the score correct the information
_RIVAL = 3.0  # A start this far below the highest maximum may still lead higher.
_FEWEST, _MOST = 4, 8  # of Whittle's maxima that are looked at, if it has so many
_UNIT_ROOT = 1e-3  # Nearer than this, the general search has the better coordinates.
_FADED = 0.1  # Below this damping, a cycle gains only by taking up the first two observations.


class Height(NamedTuple):
    """A point of the kernels, its parameters, and the exact log-likelihood with its score."""

    x: Floats
    params: Floats
    value: float
    score: Floats


class Scoring:
    """The ascents of one search, whose parameters begin with the regression coefficients."""

    def __init__(self, model: "UnobservedComponents", search: Search) -> None:
        from . import _kernels

        self._kernels, self._search, self._spectrum = _kernels, search, spectrum_of(model)
        self._model, self._first, self._order = model, len(model.regression_names), model.ar_order
        self._start, table = search.with_fixed(search.table.start), search.table
        ranges = {"variance": (0, np.inf), "ar": (-1, 1)}
        bounds = [
            (start, start) if p.name in search.fixed else ranges.get(p.kind, ends)
            for p, start, ends in zip(table.parameters, self._start, table.ends.T, strict=True)
        ]
        self._bounds = np.array(bounds[self._first :], float).T.copy()
        k = self._bounds.shape[1]
        self._sheet, self._lags = np.empty((2 * k + 6, k)), slice(k - self._order, k)
        self._curvature = self._sheet[_kernels.MATRIX :][:k]
        self._tops: list[tuple[Height, Optimum]] = []

    def optima(self, starts: Floats) -> list[Optimum]:
        """The exact maxima that these points lead to."""
        ends, values, information = self._rough(starts, np.array([self._bounds] * len(starts)))
        away = ends[:, None] - ends
        far = ((away @ information) * away).sum(axis=2) > 1
        far, kept, least = (far | far.T).tolist(), list[int](), values.max() - 3 * _RIVAL
        for i in np.argsort(-values).tolist():
            if (len(kept) < _FEWEST or values[i] > least) and all(far[i][j] for j in kept):
                kept.append(i)
        for here in sorted(map(self._exact, ends[kept[:_MOST]]), key=lambda here: -here.value):
            self._ascend(here)
        if self._tops:
            self._probe(max((top for top, _ in self._tops), key=lambda top: top.value))
        return [optimum for _, optimum in self._tops]

    def _exact(self, x: Floats) -> Height:
        params, p = self._start.copy(), self._order
        params[self._first :] = x
        if p:
            self._kernels.polynomials(x[-p:], slopes := np.empty((p + 1, p)))
            params[-p:] = slopes[-1]
        value, score = self._search.height(params, True)
        if p:
            score[-p:] = slopes[:-1] @ score[-p:]
        return Height(x, params, value, score[self._first :])

    def _rough(self, starts: Floats, bounds: Floats) -> tuple[Floats, Floats, Floats]:
        """Where each start ends within its own bounds, with Whittle's value and information."""
        ends, (count, k) = starts.copy(), starts.shape
        # The sample resolves no root that is nearer to the unit circle.
        bounds[..., self._lags] *= 1 - 1 / len(self._spectrum.terms)
        out, limits = (np.empty(count), np.zeros((count, k, k))), (_ROUGH, _ROUGH_EVALUATIONS)
        self._kernels.ascend(tuple(self._spectrum), ends, bounds, limits, self._sheet, out)
        return ends, *out

    def _step(self, path: list[Height]) -> tuple[Floats, float]:
        """The next one and the rise along it. It leaves its `_curvature`."""
        bounds, latest = self._bounds, np.array([(p.x, p.score) for p in path[-_MEMORY - 1 :]])
        if self._order:
            bounds = bounds.copy()  # It goes at most four fifths of the way to a unit root.
            bounds[:, self._lags] = 0.8 * bounds[:, self._lags] + 0.2 * path[-1].x[self._lags]
        rise = self._kernels.next_step(tuple(self._spectrum), latest, bounds, _FINE, self._sheet)
        return self._sheet[self._kernels.STEP], rise

    def _is_vain(self, here: Height, step: Floats, hope: float) -> bool:
        """Whether this step heads for a known maximum, or for none within `hope` of the highest."""
        _, variances, _, damped, *_ = self._spectrum
        for top, _ in self._tops:
            away = top.x - here.x
            before, after = (float(x @ self._curvature @ x) for x in (away, away - step))
            is_near = here.value < top.value and after < 0.01 + min(before, 4) / 10
            if is_near or here.value + hope < top.value:
                return True
        return bool(self._tops and damped and here.x[variances + 1] < _FADED)

    def _ascend(self, start: Height) -> None:
        path, (low, high), limit = [start], self._bounds, min(self._search.maxiter, _EXACT_STEPS)
        while (here := path[-1]).value > -np.inf and not copies_a_harmonic(self._model, here.x):
            step, rise = self._step(path)
            if self._is_vain(here, step, 2 * rise + _RIVAL / len(path)):
                return
            near_root = self._order and np.abs(here.x[self._lags]).max() > 1 - _UNIT_ROOT
            goes_on = rise > 2 * _FINE and len(path) <= limit and not near_root
            for length in (1, 0.4, 0.15, 0.04, 0.01) if goes_on else ():
                there = self._exact(np.minimum(np.maximum(here.x + length * step, low), high))
                if there.value > here.value + 0.05 * length * rise:
                    path.append(there)
                    break
            else:
                optimum = Optimum(here.params, here.value, len(path) - 1, rise <= 2 * _FINE)
                self._tops.append((here, optimum))
                return

    def _probe(self, top: Height) -> None:
        """A variance that may be zero often has a maximum there and one inside. Seek the other."""
        (_, count, cycle, *_), (low, high), _ = self._spectrum, self._bounds, self._step([top])
        errors = self._curvature.diagonal() ** -0.5
        moved = [i for i in range(count) if i != cycle and low[i] < high[i]]
        bounds = np.array([self._bounds] * (len(moved) + 1))
        bounds[:, 1, :count][:, top.x[:count] == 0] = 0
        for own, i in zip(bounds, moved, strict=False):
            own[:, i] = 0 if top.x[i] else 5 * errors[i]
        ends, values, _ = self._rough(np.array([top.x] * len(bounds)), bounds)
        for i, end, value in zip(moved, ends, values, strict=False):
            if value > values[-1] - 1.5 * _RIVAL or top.x[i] < 1.5 * errors[i]:
                here = self._exact(end)
                # There is none at zero if the step leaves it, and none inside if it goes there.
                if self._step([here])[0][i] / (top.x[i] - end[i]) < (0.02 if top.x[i] else 0.9):
                    self._ascend(here)
