"""Outliers and level shifts as a table: those that a model names, and those that the rule finds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...kalman import Filter, Targets
from ..base import OUTSIDE, Past, Point, descend, model_on
from ._effects import beside_regressors
from ._events import Pace
from ._shocks import Evidence, Limits, Shock, find_shocks

_STRETCH = 400  # rows that are judged at a time, and that new rows are judged with
_FEWEST = 30  # observations, below which their own spread says nothing
_USUAL = Limits(4.5, np.inf)
# In a sample of up to so many rows, a shift of this standardised size gets a second fit.
_SHORT, _ON_TRIAL = 2000, 3.0
_WEIGHTY = 0.1  # the share of the squared errors from which shocks bear on a longer fit
_AFFORDED = 50_000_000  # rows times squared states, beyond which that fit would take too long
_LEEWAY = 3.0  # the standard deviation of the change in a variance's logarithm, in that fit


def _on(model: Any, rows: slice, past: Past | None) -> Any:
    """The model of some of its own rows."""
    sample = model.sample
    if rows.start == 0 and rows.stop >= len(sample):
        return model
    place = {"first_row": sample.first_row + rows.start, "past": past, "labelled": False}
    return model.on_sample(sample.with_rows(sample.data[rows], **place))


def _past(model: Any, params: Floats, data: Floats) -> Past:
    space = model.state_space
    return Past(
        space.end, Filter(model.likelihood.program(params)[0], data).carry, space.state_names
    )


def _with_context(results: Any) -> Any:
    """After `extend`, the model of some earlier rows too, as far as they are remembered."""
    model, params = results.model, results.param_values
    if results.adaptation or getattr(model, "volatility", None):
        return model
    first = max(model.sample.first_row - _STRETCH, 0)
    model = model_on(results, model.sample.reaching_back(first, params))
    if (count := first - model.sample.first_row) <= 0:
        return model
    head = _on(model, slice(0, count), model.sample.past)
    return _on(model, slice(count, model.nobs), _past(head, params, head.adjusted(params)))


def _shocks_of(evidence: Evidence, total: int, trial: float | None) -> list[Shock]:
    """The limits of a stretch rise to those of all `total` observations."""
    count = len(evidence.weighted)
    shocks, limits = find_shocks(evidence, _USUAL if count < _FEWEST else None, trial)
    if not shocks or total == count or count < _FEWEST:
        return shocks
    factor = 1 + 2 * np.log(total / count) / limits.single**2
    return find_shocks(evidence, Limits(limits.single * factor**0.5, limits.day * factor), trial)[0]


def _judged(
    model: Any, params: Floats, data: Floats, pace: Pace, factors: Floats, trial: float | None
) -> Iterator[Shock]:
    """The shocks, counted in rows. Each stretch is judged given the earlier ones without theirs."""
    data, past, ahead = data.copy(), model.sample.past, max(pace.recent, 48)
    total = int(np.count_nonzero(~np.isnan(data)))
    for first in range(0, max(len(data) - 2 * ahead, 1), _STRETCH):
        is_last = first + _STRETCH + 2 * ahead >= len(data)
        own = slice(first, len(data) if is_last else first + _STRETCH + ahead)
        if len(seen := np.flatnonzero(~np.isnan(data[own]))):
            program = _on(model, own, past).likelihood.program(params)[0]
            days = pace.days(model, seen + first + model.sample.first_row)
            evidence = Evidence.by_filter(
                program, data[own], seen, pace.longest, days, factors[own]
            )
            for shock in _shocks_of(evidence, total, trial):
                start, stop, size, z, *_ = shock
                if seen[start] >= _STRETCH and not is_last:
                    continue
                if stop is None and is_last and pace.chance(shock, len(seen)) <= 0.5:
                    stop = len(seen)  # It is too early to say that it lasts.
                rows = first + seen[start], stop and first + seen[stop - 1] + 1
                data[slice(*rows)] -= size if stop is None else np.nan
                yield Shock(*rows, size, z)
        if not is_last:
            own = slice(first, first + _STRETCH)
            past = _past(_on(model, own, past), params, data[own])


def _taken_out(data: Floats, shocks: Sequence[Shock]) -> tuple[Floats, Ints]:
    """The data with NaN for the outliers, and the first row of each shift."""
    data = data.copy()
    for shock in shocks:
        data[shock.start : shock.stop or shock.start] = np.nan
    return data, np.array([shock.start for shock in shocks if shock.stop is None], int)


def _steps(count: int, rows: Ints) -> Floats:
    return 1.0 * (np.arange(count)[:, None] >= rows)


def _refitted(model: Any, params: Floats, fixed: Any, data: Floats, shifts: Ints) -> Floats:
    """`params` with the variances that the data call for beside these shifts."""
    table = model.state_space.parameters
    at = np.flatnonzero([p.kind == "variance" and p.name not in fixed for p in table])
    columns = np.column_stack([_steps(len(data), shifts), data])

    def scaled(logs: Floats) -> Floats:
        changed = params.copy()
        changed[model.k_regression + at] *= np.exp(logs)
        return changed

    def loss(logs: Floats) -> tuple[float, Floats]:
        try:
            program, pullback = model.likelihood.program(values := scaled(logs))
            run = Filter(program, columns, for_score=True)
        except OUTSIDE:
            return np.inf, logs
        score = pullback(run.score(design=model.state_space.design_varies))[at]
        pull = logs / _LEEWAY**2
        return float(pull @ logs) / 2 - run.loglike, pull - score * values[model.k_regression + at]

    value, slopes = loss(np.zeros(len(at)))
    point = Point(np.zeros(len(at)), value, slopes, 0.1 * np.eye(len(at)))
    descend(loss, point, 1e-3, 50)
    return scaled(point.x)


def _found(results: Any, model: Any, data: Floats) -> tuple[list[Shock], Floats]:
    """The shocks, and the parameters by which they were judged.

    Shocks inflate the variances that were fitted with them in the data. So where they matter, the
    variances are fitted again without them, and everything is judged anew.
    """
    params, pace, factors = results.param_values, results._pace, np.ones(len(data))
    if volatile := getattr(model, "volatility", None):
        with np.errstate(invalid="ignore"):
            ratios = results.innovations.variance / results.run.innovations.variance
        factors = np.where(np.isfinite(ratios), ratios, 1.0)
    count = np.count_nonzero(~np.isnan(data))
    refits = count >= _FEWEST and not volatile and len(data) * model.k_states**2 <= _AFFORDED
    short = refits and len(data) <= _SHORT
    shocks = list(_judged(model, params, data, pace, factors, _ON_TRIAL if short else None))
    if shocks and refits and (short or sum(shock.z**2 for shock in shocks) > _WEIGHTY * count):
        rest, shifts = _taken_out(data, shocks)
        params = _refitted(model, params, results.fixed_params, rest, shifts)
        # A shift may have hidden behind the shocks that were found first.
        level = _steps(len(data), shifts) @ [shock.size for shock in shocks if shock.stop is None]
        if short and (more := list(_judged(model, params, rest - level, pace, factors, _ON_TRIAL))):
            rest, shifts = _taken_out(data, shocks + more)
            params = _refitted(model, params, results.fixed_params, rest, shifts)
        shocks = list(_judged(model, params, data, pace, factors, None))
    return shocks, params


def anomalies(self: Any) -> pd.DataFrame:
    """The outliers and the lasting shifts of the level.

    Results of `auto` list those that they hold, and that `extend` and `append` keep up to date.
    Other models list any that they name, and those that the same rule finds at their parameters.
    A shock counts as an outlier until enough observations show that it lasts.

    Returns
    -------
    DataFrame
        By label, with these columns. A shift has the first label of the new level.

        - `observed`
        - `expected`: the estimate from all ordinary observations, and without that shift.
        - `z`: the size of the outlier or of the shift, in standard errors.
        - `kind`: "outlier" or "shift".

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    >>> dag.auto(flow).anomalies()["kind"].to_dict()
    {1899: 'shift'}
    """
    model, params = _with_context(self), self.param_values
    further, named = self._named_events(model, params)
    whole = model.adjusted(params)
    data, shocks = np.where(further > 0, np.nan, whole), list[Shock]()
    if not self.adaptation:
        shocks, params = _found(self, model, data)
    data, found = _taken_out(data, shocks)
    judge = type(self)(model, params, "none") if params is not self.param_values else self
    program = replace(judge.smoothing_program(model), origin=None)
    ordinary = np.flatnonzero(~np.isnan(data))
    named = [pair for pair in named if 0 <= pair[0] <= ordinary.max(initial=-1)]
    shifts = np.array([*(row for row, _ in named), *found], int)
    outliers = np.setdiff1d(np.flatnonzero(np.isnan(data) & ~np.isnan(model.endog[:, 0])), shifts)
    rows, count = np.r_[outliers, shifts], len(outliers)
    expected, z = np.empty((2, len(rows)))
    if len(rows):
        # The targets are each row's signal, and then each shift's size.
        sizes = np.eye(program.plan.k_states)[[state for _, state in named] + [0] * len(found)]
        sizes[len(named) :] = 0
        loadings = np.vstack([np.nan_to_num(program.design_at(rows)), sizes])
        steps, own = _steps(len(data), found), np.eye(len(shifts))[:, len(named) :]
        targets = Targets(np.r_[rows, shifts], np.arange(program.plan.k_states), loadings)
        mean, variance = beside_regressors(program, data, steps, targets, np.r_[steps[rows], own])
        white = (program.obs_var_at(rows) - self._named_events(model, params)[0][rows]).clip(0)
        errors = np.r_[whole[outliers] - mean[:count], mean[len(rows) :]]
        with np.errstate(divide="ignore", invalid="ignore"):
            z = errors / np.sqrt(np.r_[variance[:count] + white[:count], variance[len(rows) :]])
        # What the transform cannot take lies infinitely far below.
        z[:count][np.isnan(whole[outliers])] = -np.inf
        base = np.broadcast_to(model.offset + model.regression(params), len(data))[rows]
        expected = base + mean[: len(rows)] - np.r_[np.zeros(count), errors[count:]]
    kinds = np.where(np.arange(len(rows)) < count, "outlier", "shift")
    table = {"observed": model.endog[rows, 0], "expected": model.transform.restored(expected)}
    rows = rows - (model.nobs - self.nobs)
    frame = pd.DataFrame({**table, "z": z, "kind": kinds}, rows)[rows >= 0].sort_index()
    return frame.set_axis(self.model.sample.index[frame.index.to_numpy()])
