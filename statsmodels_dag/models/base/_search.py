"""Maximising a likelihood from several starts."""

import os
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._typing import Floats
from ...kalman import MANY_REGRESSORS
from ._likelihood import OUTSIDE, Likelihood
from ._long_search import LONG, explore_on_part, follow_ridge
from ._optimizer import Point, descend, leave_saddle, measure_curvature

# Predicted gains in log-likelihood: at which a start stops, the best one stops, and the best one
# counts as converged.
_ROUGH, _FINE, _CONVERGED = 1e-4, 1e-13, 1e-5
# The optimiser stops short of a boundary. It is taken if it loses no more than this.
_BOUNDARY_LOSS = 1e-6
# It runs right up to an AR unit root, and steps back from there if that loses no more than this.
_UNIT_ROOT_LOSS = 1e-3
# That root lies at infinity, so a lap that gains less than this on the way there is the last.
_CRAWL = 2e-5
# A variance below this share of another is lost in the filter's rounding.
_VANISHED = 1e-13
_MAXITER, _LAP = 2_000, 25
# How many of a grid of starts are optimised from, with a shortcut and without.
_PROMISING = {True: 7, False: 3}
# Below this many rows the filter is so quick that threads would only queue for the interpreter.
_THREADED_ROWS = 2_000
_ROWS_A_REGRESSOR, _TURNS = 20, 5
_SCIPY_METHODS = {"nm": "Nelder-Mead", "powell": "Powell", "cg": "CG"}


@dataclass
class Optimum:
    """Where a search ended."""

    params: Floats
    loglike: float
    iterations: int = 0
    converged: bool = False
    point: Point | None = None
    start: Floats | None = None
    # Where each start ended, highest first.
    maxima: tuple[float, ...] = ()
    # The log-likelihood after each cycle of EM.
    history: Sequence[float] = ()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _differ(params: Floats, other: Floats) -> bool:
    return bool((np.abs(params - other) > 1e-12 * np.abs(other)).any())


class Search:
    """The likelihood of a model's free parameters, and the ways to maximise it.

    Regression coefficients are not searched where the model can concentrate them out. Each start
    is optimised on its own, so results do not depend on the number of threads.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        fixed: Mapping[str, float] | None = None,
        *,
        maxiter: int | None = None,
        threads: int | None = None,
        callback: Callable[[Floats], Any] | None = None,
        tick: Callable[[], Any] | None = None,
    ) -> None:
        self.likelihood, self.fixed = likelihood, dict(fixed or {})
        self.maxiter = _MAXITER if maxiter is None else maxiter
        self.threads = threads or (_cores() if likelihood.model.nobs >= _THREADED_ROWS else 1)
        self.callback, self.tick, self.evaluations = callback, tick, 0
        names = likelihood.table().names
        self._fixed_at = np.array([names.index(name) for name in self.fixed], int)
        self._fixed_values = np.array(list(self.fixed.values()), float)
        self.table = likelihood.table(self._fixed_at.tolist())
        free = np.array([i for i, name in enumerate(names) if name not in self.fixed], int)
        self.concentrated = free[free < likelihood.k_concentrated]
        self.searched = free[free >= likelihood.k_concentrated]
        self._lock, self._cancelled = threading.Lock(), False
        self.shortcut = likelihood.shortcut(self.with_fixed(self.table.start), self.concentrated)
        self._theta = slice(likelihood.model.k_regression, None)
        self._coefficients: Floats | None = None
        self._is_long = likelihood.model.nobs >= LONG

    def within(self, likelihood: Likelihood) -> "Search":
        """A search of a simpler model, with the same settings and such fixed values as it has."""
        names = likelihood.table().names
        fixed = {name: value for name, value in self.fixed.items() if name in names}
        return Search(likelihood, fixed, threads=self.threads, tick=self.tick)

    def with_coefficients_held(self) -> "Search":
        """This search, or a rough one in which many regression coefficients are no longer free."""
        optimum = (
            self._optimise_held(self.table.start, _ROUGH) if self._holds_coefficients else None
        )
        return self._holding(self.evaluate(optimum.params, False)[2]) if optimum else self

    def _holding(self, params: Floats) -> "Search":
        held = self.fixed | {self.table.names[i]: float(params[i]) for i in self.concentrated}
        return Search(
            self.likelihood, held, maxiter=self.maxiter, threads=self.threads, tick=self._count
        )

    def with_fixed(self, params: Floats) -> Floats:
        params = np.array(params, float)
        params[self._fixed_at] = self._fixed_values
        return params

    def _params(self, x: Floats) -> tuple[Floats, Floats]:
        whole = np.zeros(len(self.table.names))
        whole[self.searched] = x
        params, jacobian = self.table.constrain(whole)
        params[self._fixed_at] = self._fixed_values
        return params, jacobian

    def _count(self, evaluations: int = 1) -> None:
        if self._cancelled:
            raise KeyboardInterrupt
        with self._lock:
            self.evaluations += evaluations
            for _ in range(evaluations if self.tick else 0):
                self.tick()  # type: ignore[misc]

    def evaluate(self, params: Floats, score: bool) -> tuple[float, Any, Floats]:
        """The likelihood's `evaluate`, with a log-likelihood of -inf outside the model."""
        self._count()
        try:
            with np.errstate(all="ignore"):
                self.table.check(params)
                result = self.likelihood.evaluate(params, score, self.concentrated)
            if np.isfinite(result[0]) and (not score or np.isfinite(result[1]).all()):
                return result
        except OUTSIDE:
            pass
        return -np.inf, np.zeros(len(params)), params

    def height(self, params: Floats, score: bool) -> tuple[float, Any]:
        """The same by the quickest way, with a score that is right for what is searched."""
        if self.shortcut and (found := self.shortcut.evaluate(params[self._theta])):
            self._count()
            before = self._theta.start
            return (found[0], np.append(np.zeros(before), found[1])) if before else found
        return self.evaluate(params, score)[:2]

    def loglike(self, params: Floats) -> float:
        """With the concentrated coefficients at their best, and -inf outside the model."""
        return self.height(params, False)[0]

    def objective(self, x: Floats) -> tuple[float, Floats]:
        return self._loss(*self._params(x))

    def _loss(self, params: Floats, jacobian: Floats) -> tuple[float, Floats]:
        loglike, score = self.height(params, True)
        return -loglike, -(score @ jacobian)[self.searched]

    def point_at(self, params: Floats) -> Point:
        x, observed = self.table.unconstrain(params), self.likelihood.model.sample.k_observed
        information = self.table.information(x, observed)[self.searched]
        return Point(x[self.searched], *self.objective(x[self.searched]), np.diag(1 / information))

    def begun_at(self, params: Floats) -> Optimum:
        point = self.point_at(params)
        return Optimum(params, -point.value, point=point, start=params)

    def promising(self, starts: Sequence[Floats]) -> list[Floats]:
        """The highest few of many starts whose variances are alike."""
        return sorted(starts, key=lambda start: -self.loglike(self.with_fixed(start)))[
            : _PROMISING[bool(self.shortcut)]
        ]

    def _usable(self, start: Floats) -> Floats | None:
        """A start with the fixed values in place and, where that is better, the right size."""
        start = self.with_fixed(start)
        loglike = self.loglike(start)
        if loglike == -np.inf:
            return None
        resized = self.with_fixed(self.likelihood.resized(start, self.concentrated))
        return resized if self.loglike(resized) > loglike else start

    def refine(self, optimum: Optimum, tolerance: float, above: float = -np.inf) -> None:
        """Optimise in laps, with the MA roots flipped back whenever they have strayed.

        Give up once the optimum does not promise to lie `above` this height.
        """
        point = optimum.point = optimum.point or self.point_at(optimum.params)
        resting = not len(point.x)
        while not resting and optimum.iterations < self.maxiter:
            lap = 1 if self.callback else min(_LAP, self.maxiter - optimum.iterations)
            before = point.value
            iterations, resting = descend(self.objective, point, tolerance, lap, -above)
            optimum.iterations += iterations
            resting |= lap == _LAP and before - point.value < 10 * tolerance
            if not resting and lap == _LAP and self._is_long:
                left = min(self.maxiter - optimum.iterations, 2 * _LAP)
                optimum.iterations += follow_ridge(self, point, tolerance, left, -above)
            params = self._params(point.x)[0]
            if self.callback:
                self.callback(self.table.unconstrain(params)[self.searched])
            if lap == _LAP and before - point.value < _CRAWL and self.table.at_unit_root(params):
                resting = optimum.converged = True
            flipped = params if resting else self.table.invertible(params)
            if not resting and np.abs(flipped - params)[self._ma].max(initial=0) > 0.2:
                point = optimum.point = self.point_at(flipped)
        optimum.params, optimum.loglike = self._params(point.x)[0], -point.value

    @property
    def _ma(self) -> list[int]:
        return [i for run in self.table.ma for i in range(run.start, run.stop)]

    def _optimise_compiled(self, start: Floats, tolerance: float) -> Optimum | None:
        theta, start = self._theta, self.with_fixed(start)
        if not self.shortcut or self.callback or len(self.searched) < len(start[theta]):
            return None
        if not (found := self.shortcut.maximize(start[theta], tolerance, self.maxiter)):
            return None
        params, (values, loglike, iterations, evaluations) = start.copy(), found
        params[theta] = values
        self._count(evaluations)
        return Optimum(params, loglike, iterations, start=start)

    @property
    def _holds_coefficients(self) -> bool:
        count, rows = len(self.concentrated), self.likelihood.model.sample.k_observed
        many = MANY_REGRESSORS <= count <= rows / _ROWS_A_REGRESSOR
        return many and not (self.shortcut or self.callback)

    def _optimise_held(self, start: Floats, tolerance: float) -> Optimum | None:
        """Optimise most of the way with many regression coefficients held at the first run's.

        That spares their columns, and on enough rows they change little with the other parameters.
        Where it makes the search a compiled one, search and regression take turns until they agree.
        """
        params = self.with_fixed(start)
        if self._coefficients is None:
            params = self.evaluate(params, False)[2]
        else:
            params[self.concentrated] = self._coefficients
        for _ in range(_TURNS):
            optimum = self._holding(params)._optimise(params, True, tolerance)
            if optimum.loglike == -np.inf:
                return None
            if point := optimum.point:
                point.value, point.gradient = self.objective(point.x)
                break
            loglike, _, params = self.evaluate(optimum.params, False)
            if abs(loglike - optimum.loglike) < 10 * tolerance:
                return Optimum(params, loglike, optimum.iterations, start=self.with_fixed(start))
        self.refine(optimum, tolerance)
        return optimum

    def _optimise(self, start: Floats, resize: bool, tolerance: float) -> Optimum:
        quicker = self._optimise_held if self._holds_coefficients else self._optimise_compiled
        if resize and (optimum := quicker(start, tolerance)):
            return optimum
        usable = self._usable(start) if resize else self.with_fixed(start)
        if usable is None or (not resize and self.loglike(usable) == -np.inf):
            return Optimum(start, -np.inf)
        optimum = Optimum(usable, -np.inf, start=usable)
        self.refine(optimum, tolerance)
        return optimum

    def _each(
        self, optimise: Callable[[Floats], Optimum], starts: Sequence[Floats]
    ) -> list[Optimum]:
        first, self._coefficients = [], None
        if self._holds_coefficients and len(starts) > 1:
            first, starts = [optimise(starts[0])], starts[1:]
            if first[0].loglike > -np.inf:
                self._coefficients = self.evaluate(first[0].params, False)[2][self.concentrated]
        if min(self.threads, len(starts)) == 1:
            return [*first, *map(optimise, starts)]
        with ThreadPoolExecutor(self.threads) as pool:
            try:
                return [*first, *pool.map(optimise, starts)]
            except BaseException:
                self._cancelled = True
                raise

    def explore(
        self, starts: Sequence[Floats], *, resize: bool = True, tolerance: float = _ROUGH
    ) -> list[Optimum]:
        """Optimise roughly from each start. Return the ends, highest first."""
        # Starts that differ only in what is not searched would end alike.
        distinct: dict[tuple[float, ...], Floats] = {}
        for start in starts:
            distinct.setdefault(tuple(np.asarray(start)[self.searched].tolist()), start)
        starts = list(distinct.values())
        cut = self._is_long and resize and len(starts) > 1 and not (self.shortcut or self.callback)
        optima = explore_on_part(self, starts, tolerance) if cut else None
        optima = optima or self._each(
            partial(self._optimise, resize=resize, tolerance=tolerance), starts
        )
        # Among equals the first start wins, whatever rounding says.
        best = max(optimum.loglike for optimum in optima)
        if best == -np.inf:
            params = self.with_fixed(starts[0])
            self.table.check(params)
            self.likelihood.evaluate(params, False, self.concentrated)
            raise ValueError(
                f"The likelihood is not finite at the start {params}. Give other start_params."
            )
        return sorted(optima, key=lambda optimum: -min(optimum.loglike, best - 1e-3))

    def _check_bounded(self, optimum: Optimum) -> None:
        """Refuse a search that gains without end as some variances vanish beside the others."""
        at = np.array([i for i, p in enumerate(self.table.parameters) if p.kind == "variance"], int)
        params, largest = optimum.params.copy(), optimum.params[at].max(initial=0)
        vanished = np.intersect1d(at[params[at] < _VANISHED * largest], self.searched)
        if not len(vanished):
            return
        params[vanished] = 100 * _VANISHED * largest
        if -np.inf < self.loglike(params) < optimum.loglike - 10:
            names = ", ".join(self.table.names[i] for i in vanished)
            raise ValueError(
                f"The likelihood grows without limit as {names} goes to zero: the other noises "
                "fit endog exactly. A series that only repeats its value within the intervals of a "
                "coarser scale does that. Keep one value for each such interval, or fix the "
                "variance with fit_constrained."
            )

    def finish(self, optimum: Optimum) -> Optimum:
        """Optimise to full precision, confirm the maximum by its curvature, and tidy the result."""
        if self.likelihood.model.state_space.shares_a_unit:
            self._check_bounded(optimum)
        optimum.converged = not len(self.searched)
        for _ in range(8 * bool(len(self.searched))):
            point = optimum.point = optimum.point or self.point_at(optimum.params)
            downhill = measure_curvature(self.objective, point)
            saddle = downhill is not None and leave_saddle(self.objective, point, downhill)
            optimum.converged = not saddle and point.gain < _CONVERGED
            near, before = point.gain < 1e-2, point.value
            if optimum.iterations >= self.maxiter:
                break
            self.refine(optimum, _FINE * max(self.likelihood.model.nobs / 10_000, 1))
            # Newton's method has then done what it promised, and the curvature still holds.
            if (
                not saddle
                and near
                and optimum.point.gain < 1e-9
                and before + optimum.loglike < 2e-2
            ):
                optimum.converged = True
            if optimum.converged:
                break
        params = self.table.invertible(optimum.params)
        floor = self.loglike(params) - _BOUNDARY_LOSS
        for _ in range(len(params) * optimum.converged):
            edges = (edge for edge in self.table.boundaries(params) if self.loglike(edge) >= floor)
            edge = next((edge for edge in edges if _differ(edge, params)), None)
            if edge is None:
                break
            params = edge
        inside = self.table.off_unit_roots(params)
        params = next((p for p in inside if self.loglike(p) >= floor - _UNIT_ROOT_LOSS), params)
        if len(self.concentrated):
            optimum.loglike, _, optimum.params = self.evaluate(params, False)
        else:
            optimum.loglike, optimum.params = self.loglike(params), params
        return optimum

    def run(self, starts: Sequence[Floats], *, resize: bool = True) -> Optimum:
        optima = self.explore(starts, resize=resize)
        best = self.finish(optima[0])
        best.maxima = (best.loglike, *(optimum.loglike for optimum in optima[1:]))
        return best

    def run_scipy(self, start: Floats, method: str) -> Optimum:
        """One of scipy's methods, by statsmodels' name for it, judged by the same test."""
        from scipy.optimize import minimize

        if method not in _SCIPY_METHODS:
            raise ValueError(
                f"method={method!r} is not offered for this model. Leave it out, or choose from "
                f"{['bfgs', 'lbfgs', *_SCIPY_METHODS]}."
            )
        optimum = self.explore([start], resize=False)[0] if not len(self.searched) else None
        if optimum is None:
            with np.errstate(invalid="ignore"):
                found = minimize(
                    self.objective if method == "cg" else lambda x: self.objective(x)[0],
                    self.point_at(self.with_fixed(start)).x,
                    jac=method == "cg" or None,
                    method=_SCIPY_METHODS[method],
                    options={"maxiter": self.maxiter},
                    callback=self.callback,
                )
            optimum = Optimum(self._params(found.x)[0], -found.fun, found.nit)
        return self.finish(optimum)
