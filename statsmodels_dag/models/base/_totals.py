"""Averages and totals of the rows over any intervals, past and future."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..._errors import MAX_ROWS, EstimabilityWarning, check_size, warn
from ..._typing import Bools, Floats, Ints
from ...intervals import Intervals
from ...kalman import Moments, Program, Targets
from ._estimate import Estimate

if TYPE_CHECKING:
    from ._model import Model
    from ._results import Results


class Sums(NamedTuple):
    """Weighted sums of rows, ready to be estimated.

    Attributes
    ----------
    labels : Index (intervals,)
    weights : sparse (intervals, model.nobs)
    model
        The results' model, lengthened to hold every row that has a weight: by missing rows after
        the sample and, after `extend`, by earlier rows before it.
    defined : (intervals,) bool
        False for the total of an interval that the rows cover only in part. It has no weights.
    """

    labels: pd.Index
    weights: sparse.csr_matrix
    model: "Model"
    defined: Bools


class Periods(NamedTuple):
    """The single period at each row, as ``loadings @ x[states] + shift`` plus white noise.

    `loadings` (any, states) repeats along the rows. `known` is the period's value where the data
    give it, and NaN elsewhere.
    """

    states: Ints
    loadings: Floats
    shift: Floats | float
    noise: Floats | float
    known: Floats


def intervals_of(results: "Results", name: Any, steps: Any) -> Intervals:
    """The intervals of the sample, and `steps` more."""
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 0:
        raise ValueError(f"steps is {steps!r}. Give a whole number of intervals, 0 or more.")
    check_size(f"{steps:,} steps", steps, MAX_ROWS, "intervals", "Ask for fewer.")
    model, sample = results.model, results.model.sample
    if model.k_endog > 1 or not sample.grid.regular:
        raise NotImplementedError(
            "Averages and totals over intervals need one series on evenly spaced rows. Add up the "
            "rows of simulate or simulate_smoothed instead."
        )
    return Intervals(sample.grid, name, sample.first_row, sample.stop_row, int(steps))


def lengthened(
    results: "Results", first_row: int, stop_row: int, inputs: Mapping[str, Any] | None
) -> "Model":
    """The model on these rows of its grid at least, as far back as they are remembered.

    Rows after the sample are missing. Without `inputs`, theirs are NaN.
    """
    own = results.model.sample
    sample, count = own.reaching_back(first_row, results.param_values), stop_row - own.stop_row
    if count <= 0 and sample is own:
        return results.model
    data = sample.data
    if count > 0:
        unknown = {
            key: np.broadcast_to(own.defaults.get(key, np.nan), (count, x.shape[1]))
            for key, x in data.inputs.items()
        }
        given = {key: own.enough_of(key, x, count) for key, x in (inputs or {}).items()}
        data = data.then(own.blank_rows(count, unknown if inputs is None else given))
    model = results.model.on_sample(sample.with_rows(data, labelled=False))
    if inputs is not None and count > 0:
        model.check_regressors(slice(model.nobs - count, None))
    return model


def weights_on(
    model: "Model", intervals: Intervals, total: bool
) -> tuple[sparse.csr_matrix, Bools]:
    """The `weights` and `defined` of `Sums`, on a model that reaches to the intervals' end."""
    weights, shift = intervals.weights(total), intervals.first_row - model.sample.first_row
    defined = weights.indices[weights.indptr[:-1]] + shift >= 0
    if total:
        defined &= intervals.whole
        weights.data *= defined.repeat(np.diff(weights.indptr))
        weights.eliminate_zeros()
    elif not defined.all():
        # An interval that began before any row we hold has no average.
        weights, defined = weights[defined], defined[defined]
    parts = weights.data, weights.indices + shift, weights.indptr
    return sparse.csr_matrix(parts, (len(defined), model.nobs)), defined


def sums_of(
    results: "Results", intervals: Intervals, total: bool, inputs: Mapping[str, Any] | None
) -> Sums:
    """All that a request needs but the smoothing. Without `inputs`, those of later rows are NaN."""
    model = lengthened(results, intervals.first_row, intervals.stop_row, inputs)
    weights, defined = weights_on(model, intervals, total)
    labels = intervals.labels
    return Sums(labels[len(labels) - len(defined) :], weights, model, defined)


def estimate(
    results: "Results",
    name: Any,
    steps: Any,
    total: bool,
    signal_only: Any,
    inputs: Mapping[str, Any],
) -> Estimate:
    """What `get_average` and `get_total` return."""
    if not isinstance(signal_only, bool | np.bool_):
        raise ValueError(f"signal_only is {signal_only!r}. Give True or False.")
    sample, intervals = results.model.sample, intervals_of(results, name, steps)
    sample.check_keywords(inputs)
    given = inputs if steps or inputs else None
    shared = intervals.own and signal_only and not total and given is None
    if shared and (moments := results._own_averages(intervals.name)):
        labels, defined = intervals.labels, np.ones(len(moments.mean), bool)
    else:
        sums = sums_of(results, intervals, total, given)
        labels, defined = sums.labels, sums.defined
        moments = smoothed_sums(results, sums, bool(signal_only))
    mean, variance = (np.where(defined, part, np.nan) for part in moments)

    kind, ahead = "total" if total else "average", intervals.stop_row - sample.stop_row
    if (lacking := np.isnan(variance) & defined).any():
        warn(
            f"{lacking.sum()} of the {kind}s, the first at {labels[lacking.argmax()]}, are "
            "NaN because exog or loadings are not known for some of their rows."
            + f" Pass them to get_{kind} for the {ahead} rows after the sample."
            * (ahead > 0),
            EstimabilityWarning,
        )
    found = results._estimate(mean, variance, labels, intervals.name)
    return found._warned(f"{kind}s of {intervals.name!r}")


def single_periods(results: "Results", model: "Model", program: Program, signal: bool) -> Periods:
    """Those of a model whose rows are single periods: the rows, or only their signal."""
    seen, shift = program.plan.seen, model.regression(results.param_values)
    if not signal:
        noise = results.smoothing_program(model).obs_var_at(np.arange(model.nobs))
        return Periods(seen, program.design, shift, noise, model.endog[:, 0])
    kept = ~np.isin(seen, np.arange(program.plan.k_states)[model.state_space.noise_states])
    loadings = program.design if kept.all() else program.design[:, kept]
    return Periods(seen[kept], loadings, shift, 0.0, np.full(model.nobs, np.nan))


def smoothed_sums(results: "Results", sums: Sums, signal_only: bool) -> Moments:
    """The Gaussian means and variances of the sums. NaN where an input that one needs is NaN.

    A period that is known counts with its value, so only the others are smoothed.
    """
    model, weights = sums.model, sums.weights
    program, periods = results._periods_on(model, signal_only)
    unknown = np.isnan(periods.known)
    mean = weights @ np.where(unknown, periods.shift, periods.known)
    variance = weights.power(2) @ np.where(unknown, periods.noise, 0.0)
    rows = np.flatnonzero(unknown & (np.bincount(weights.indices, minlength=model.nobs) > 0))
    if len(rows):
        loadings, shares = periods.loadings[rows % len(periods.loadings)], weights[:, rows]
        lacking = np.isnan(loadings).any(axis=1)
        loadings[lacking] = 0
        asked = np.flatnonzero(np.diff(shares.indptr))
        targets = Targets(rows, periods.states, loadings, shares[asked].T)
        found = results._smooth_on(model, program, targets)
        mean[shares @ lacking > 0] = np.nan
        variance[np.isnan(mean)] = np.nan
        mean[asked] += found.mean
        variance[asked] += found.variance
    return Moments(mean, variance)
