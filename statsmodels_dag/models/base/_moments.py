"""States and disturbances given the data. What these leave open is NaN, variance infinite."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._errors import warn
from ..._typing import Floats, Ints
from ...kalman import Filter, Moments, Program, When, state_moments
from ._protocols import Fitted
from ._reading import describe_row

_TOLERATED = 1e-4


def warn_of_rounding(errors: Floats, index: pd.Index) -> None:
    """`errors` are the relative ones of these rows, and perhaps of some more."""
    if not errors.max() > _TOLERATED:
        return
    worst = describe_row(min(int(errors.argmax()), len(index) - 1), index)
    warn(
        f"Rounding has spoilt the smoothed variances at and near {worst}, where the relative "
        f"error is of the order of {errors.max():.0e}. The cause is a forecast variance far "
        "above the others. In place of a huge initial variance, use a diffuse start; at a "
        "very long gap, split the series.",
        PrecisionWarning,
    )


def time_last(stack: Floats) -> Floats:
    return np.moveaxis(stack, 0, -1)


def mean_and_cov(moments: Callable[[Any], Moments]) -> tuple[property, property]:
    """Two attributes of results, in statsmodels' shapes."""
    return (
        property(lambda self: time_last(moments(self).mean)),
        property(lambda self: time_last(moments(self).variance)),
    )


def named_states(moments: Moments, count: int) -> Moments:
    """The engine may hold further states after the model's own."""
    return Moments(moments.mean[:, :count], moments.variance[:, :count, :count])


def undetermined_states(run: Filter, names: list[str]) -> list[str]:
    """The elements of the first state that the data leave open."""
    solution, program = run.solution, run.program
    if solution.known.all():
        return []
    unknown = solution.undetermined(program.diffuse, program.units)
    return [name for name, flag in zip(names, unknown, strict=False) if flag]


def loadings(model: Any, program: Program, rows: Ints, signal_only: bool) -> Floats:
    """The design (rows, k_endog, states) of these rows, or of their signal."""
    p = model.k_endog
    design = program.design_at((rows[:, None] * p + np.arange(p)).ravel())
    if signal_only:
        design[:, model.state_space.noise_states] = 0
    return design.reshape(len(rows), p, -1)


def relative_program(model: Any, program: Program) -> tuple[Program, Floats | float]:
    """A program and an offset whose sum describes the model's `relative` rows.

    The origin holds any level of the transform, beside which the rows may have no digits left.
    """
    return (
        (replace(program, origin=None), model.offset) if model.transform.level else (program, 0.0)
    )


def of_states(results: Fitted, when: When) -> Moments:
    """The predicted states include the row after the sample: NaN if there can be no such row."""
    model, m = results.model, results.model.k_states
    moments = named_states(state_moments(results.run, when), m)
    if when != "predicted":
        return moments
    last = Moments(np.full((1, m), np.nan), np.full((1, m, m), np.nan))
    if row := results.dynamics.next_row(results.run.carry):
        at = [row.model.state_names.index(name) for name in model.state_names]
        mean, cov = state_moments(Filter(row.program, row.model.centred), "predicted")
        last = Moments(mean[:, at], cov[:, at][:, :, at])
    return Moments(*(np.concatenate(pair) for pair in zip(moments, last, strict=True)))


def of_shocks(selection: Floats, cov: Floats, sums: Moments) -> Moments:
    """Smoothed shocks of covariance `cov`, from the smoother's r and N."""
    pull, (r, N) = cov @ selection.swapaxes(1, 2), sums
    left = cov - pull @ N @ pull.swapaxes(1, 2)
    # A shock that the data fix exactly has variance zero, give or take rounding.
    np.einsum("tii->ti", left)[:] = np.maximum(np.einsum("tii->ti", left), 0)
    return Moments((pull @ r[:, :, None])[:, :, 0], left)


def of_noise(results: Fitted) -> Moments:
    """The smoothed observation noise, white or coloured: a row less its signal."""
    model, p = results.model, results.model.k_endog
    missing = np.isnan(model.endog)

    def noise_loadings(rows: Ints) -> Floats:
        # Where a value is observed its noise is y less the signal. Elsewhere it is what the
        # state holds of it, plus white noise that nothing has seen.
        signal, whole = (loadings(model, results.program, rows, only) for only in (True, False))
        return np.where(missing[rows, :, None], whole - signal, -signal)

    mean, cov = state_moments(results.run, "smoothed", noise_loadings)
    own = (model.transformed.ravel() - model.regression(results.param_values)).reshape(-1, p)
    white = missing * results.program.obs_var_at(np.arange(missing.size)).reshape(-1, p)
    return Moments(mean + np.where(missing, 0, own), cov + white[:, :, None] * np.eye(p))


class States:
    """`predicted`, `filtered` and `smoothed` states, each with its `_cov`, one row per period."""

    def __init__(self, results: Fitted) -> None:
        self._results = results

    def _table(self, when: When, cov: bool) -> Any:
        model, values = self._results.model, self._results.state_moments(when)[cov]
        if not (sample := model.sample).labelled:
            return values
        names, index = model.state_names, sample.index
        if len(values) > len(index):
            known = sample.grid.limit is None or sample.stop_row < sample.grid.limit
            index, values = (
                (sample.labels(0, len(values)), values) if known else (index, values[:-1])
            )
        if cov:
            index = pd.MultiIndex.from_product([index, names]).swaplevel()
        return pd.DataFrame(values.reshape(len(index), -1), index, names, copy=True)

    predicted = property(lambda self: self._table("predicted", False))
    predicted_cov = property(lambda self: self._table("predicted", True))
    filtered = property(lambda self: self._table("filtered", False))
    filtered_cov = property(lambda self: self._table("filtered", True))
    smoothed = property(lambda self: self._table("smoothed", False))
    smoothed_cov = property(lambda self: self._table("smoothed", True))
