"""Fitting parameters whose meaning and units only the user's function knows.

The search needs a start of the right size, and for each parameter the size of a large change.
Both are measured here, from the function's slopes and from the likelihood.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..._typing import Floats, Ints
from ...noise import Parameter, with_count
from ..base import OUTSIDE, Optimum, Search
from ._compile import arrays_of
from ._function import SystemFunction, flat

if TYPE_CHECKING:
    from ._model import SystemModel

_ROUNDS, _ROUND_ITERATIONS = 12, 100
# A free parameter's unit, in standard errors.
_UNIT = 10.0


def _deviation(loglike: Callable[[float], float], guess: float) -> float | None:
    """About the change that alters `loglike`, which is zero at 0, by one. None if none does."""
    step, low, high = guess, 0.0, np.inf
    for _ in range(16):
        sides = [value for value in (loglike(step), loglike(-step)) if value > -np.inf]
        # With both sides the slope cancels, so that this holds away from the maximum too.
        change = abs(sum(sides)) if sides else np.inf
        if 0.05 < change < 20:
            return step / np.sqrt(change) if len(sides) == 2 else step
        low, high = (step, high) if change < 1 else (low, step)
        if high < 4 * low:
            break
        step *= float(np.clip(1 / np.sqrt(max(change, 1e-8)), 1e-3, 1e3))
        if not low < step < high:
            step = np.sqrt(low * high)
    return low if low and high < np.inf else None


def measured(model: "SystemModel", params: Floats, free: Ints) -> list[Parameter]:
    """The model's parameters, the `free` ones in units that suit the likelihood at `params`."""
    search, parameters = Search(model.likelihood), list(model.likelihood.parameters)
    centre = search.loglike(params)
    for i in free if centre > -np.inf else ():
        parameter, value, axis = parameters[i], params[i], np.eye(len(params))[i]
        if parameter.kind == "positive":
            parameters[i] = replace(parameter, start=value)
        if parameter.kind not in ("free", "variance"):
            continue

        def along(step: float, axis: Floats = axis) -> float:
            return search.loglike(params + step * axis) - centre

        size = abs(value) or abs(parameter.start) or 1.0
        deviation = _deviation(along, size / np.sqrt(model.sample.k_observed + 4))
        if parameter.kind == "variance":
            parameters[i] = replace(parameter, start=max(value, deviation or size))
        elif deviation is None:
            parameters[i] = replace(parameter, unit=size)
        else:
            parameters[i] = with_count(replace(parameter, unit=_UNIT * deviation), _UNIT**2)
    return parameters


def _growth(function: SystemFunction, params: Floats, free: Ints) -> Floats:
    """The rate at which parameters must change for all covariances, and nothing else, to grow."""
    system = function(params)
    arrays, slopes = arrays_of(system), function.slopes(params, system)
    wanted = flat({name: array * name.endswith("cov") for name, array in arrays.items()})
    entries = np.unique(np.concatenate([slopes[i][0] for i in free]))
    jacobian = np.zeros((len(entries), len(free)))
    for column, i in enumerate(free):
        jacobian[np.searchsorted(entries, slopes[i][0]), column] = slopes[i][1]
    size = np.abs(flat(arrays)[entries])
    # A parameter that would fill an entry that is zero stays where it is.
    jacobian[:, jacobian[size == 0].any(axis=0)] = 0
    jacobian = jacobian[size > 0] / size[size > 0, None]
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = np.inf
    rate = np.zeros(len(params))
    target = wanted[entries][size > 0] / size[size > 0]
    rate[free] = np.linalg.lstsq(jacobian / norms, target, rcond=1e-8)[0] / norms
    return rate


def resized(model: "SystemModel", search: Search, params: Floats) -> Floats:
    """A start with its covariances scaled to the data, as far as that raises the likelihood.

    Variances, standard deviations and their logarithms all grow at a rate that is linear in the
    parameter. Two measurements of the rate tell them apart, and give the path in closed form.
    """
    function, free = model.state_space.function, search.searched
    for _ in range(10):
        try:
            run = model.likelihood.run(params)[0]
            rank = run.rank
            distance = np.log(max(run.squares, 1e-300) / max(model.sample.k_observed - rank, 1))
            if not 2 < abs(distance) < np.inf:
                break
            distance = float(np.clip(distance, -10, 10))
            rate = _growth(function, params, free)
            later = _growth(function, params + 0.01 * rate, free)
        except OUTSIDE:
            break
        power = np.divide(later - rate, 0.01 * rate, out=np.zeros(len(rate)), where=rate != 0)
        power = np.clip(np.round(2 * power) / 2, -1, 1)
        path = np.divide(
            np.expm1(power * distance), power, out=np.full(len(rate), distance), where=power != 0
        )
        if not search.loglike(params + rate * path) > run.loglike + 1:
            break
        params = params + rate * path
    return params


def _polish(search: Search, optimum: Optimum) -> None:
    """One more Newton step. What gradient is left would make a curved ridge look like a peak."""
    point = optimum.point
    if point is None or not optimum.converged:
        return
    if np.array_equal(search._params(point.x)[0], optimum.params):
        params = search._params(point.x - point.inverse @ point.gradient)[0]
        # Rounding in the step must not lift a variance off its boundary.
        params[optimum.params == 0] = 0
        if (loglike := search.loglike(params)) >= optimum.loglike - 1e-13 * abs(optimum.loglike):
            optimum.params, optimum.loglike = params, loglike


def _refuse_exact_fit(model: "SystemModel", params: Floats) -> None:
    """A series that the system can match without noise sends the likelihood to infinity."""
    variance = model.likelihood.run(params)[0].variance.reshape(model.endog.shape)
    size = np.fmax(np.fmax.reduce(np.abs(model.endog)), model.state_space.magnitude)
    exact = (~np.isnan(model.endog) & (variance < (1e-13 * size) ** 2)).any(axis=0)
    if exact.any():
        raise ValueError(
            f"The system can match {model.sample.endog_names[exact.argmax()]} exactly, as it can a "
            "constant series, so the likelihood has no maximum. Drop that series, or fix its "
            "noise at a positive variance."
        )


def _off_idle_zeros(search: Search, optimum: Optimum) -> None:
    """A variance that changes nothing has not been estimated as zero, so it is not left there."""
    for i in search.searched:
        parameter = search.table.parameters[i]
        if parameter.kind == "variance" and optimum.params[i] == 0:
            lifted = optimum.params.copy()
            # The start may be in any unit, so it takes far larger values to show no effect.
            lifted[i] = 1e30 * parameter.start
            if abs(search.loglike(lifted) - optimum.loglike) < 1e-10 * search.likelihood.model.nobs:
                optimum.params[i] = parameter.start


def estimate(model: "SystemModel", search: Search, start: Floats | None, method: str) -> Optimum:
    """Maximum likelihood, in units that are measured on the way."""
    if not len(search.searched):
        return search.run([model.start_params], resize=False)
    # A variance that starts at zero is on a saddle of the search, so it takes its unit.
    table = search.likelihood.table()
    given = table.start if start is None else start
    at_zero = [p.kind == "variance" for p in table.parameters] & (given == 0)
    return _maximise(model, search, np.where(at_zero, table.start, given), method)


def _maximise(model: "SystemModel", search: Search, start: Floats, method: str) -> Optimum:
    """Search in rounds, each in the units that suit the point at which it begins."""
    start = params = resized(model, search, search.with_fixed(start))
    best, iterations = None, 0
    for _ in range(_ROUNDS):
        inner = Search(
            model.likelihood.smooth_at(params, search.searched),
            search.fixed,
            maxiter=min(search.maxiter - iterations, _ROUND_ITERATIONS + 20 * len(params)),
            callback=search.callback,
            tick=search.tick,
        )
        if best is None and method not in ("bfgs", "lbfgs"):
            optimum = inner.run_scipy(params, method)
        else:
            optimum = inner.run([params], resize=False)
        if not optimum.converged:
            _refuse_exact_fit(model, optimum.params)
        _polish(inner, optimum)
        iterations += optimum.iterations
        search.evaluations += inner.evaluations
        gain = np.inf if best is None else optimum.loglike - best.loglike
        if best is None or gain > 0 or (optimum.converged and gain > -1e-6):
            best = optimum
        # A maximum counts once it has been confirmed in units measured at that very point.
        if iterations >= search.maxiter or gain < 1e-6:
            break
        params = best.params
        if not best.converged and optimum.iterations < inner.maxiter:
            # It ran into the edge of the valid systems. From inside it may find a way along.
            inside = params + 0.1 * (start - params)
            params = inside if search.loglike(inside) > -np.inf else params
    assert best is not None
    _off_idle_zeros(search, best)
    best.iterations, best.maxima = iterations, (best.loglike,)
    return best
