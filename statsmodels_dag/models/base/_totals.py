"""Averages and totals of the rows over any intervals, past and future."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._errors import MAX_ROWS, EstimabilityWarning, check_size, warn
from ..._typing import Bools, Floats, Ints
from ...intervals import Intervals
from ...kalman import Moments, Program, Targets
from ._estimate import Estimate
from ._sample import RowData, Sample

if TYPE_CHECKING:
    from ._results import Results


class Sums(NamedTuple):
    """Weighted sums of single periods that the data do not give.

    Attributes
    ----------
    weights : sparse (sums, steps)
    steps
        The rows of `model` that hold those periods, rising.
    model
        The results' model, on its own rows or on others.
    signal_only
    """

    weights: sparse.csr_matrix
    steps: Ints
    model: Any
    signal_only: bool


class PeriodLoadings(NamedTuple):
    """Single periods, each as ``loadings @ x[states] + shift`` plus white noise of some variance.

    Where an input that one needs is not known, its shift is NaN.
    """

    states: Ints
    loadings: Floats
    shift: Floats
    noise: Floats


def get_average(
    self: "Results", name: Any, steps: int = 0, *, signal_only: bool = True, **inputs: Any
) -> Estimate:
    """The mean of the rows over each interval, given all the data.

    Every row counts, missing or yet to come, by the length that it shares with the unpadded
    interval, and the standard errors are exact. An interval that began before the data is
    averaged over its rows from the first on.

    Parameters
    ----------
    name : str, int, timedelta, array_like or Scale
        One of the model's scales; or else what ``Scale(every=)`` takes, such as ``"D"``,
        ``"M"``, ``"6h"`` or a number of rows; or a `Scale`.
    steps : int
        Intervals to forecast after the one in progress.
    signal_only : bool
        If True, average the signal: the rows without their observation noise. If False,
        average the rows as they were or will be observed.
    **inputs
        `exog` or `loadings`, if the model has them, for the rows beyond the sample. They
        may start with the sample, and rows past those needed are ignored.

    Returns
    -------
    Estimate
        A value for each interval, labelled by its start.

    Examples
    --------
    >>> from statsmodels_dag import LocalLevel
    >>> res = LocalLevel([1.0, 3.0, 2.0, 6.0]).smooth([1.0, 1.0])
    >>> res.get_average(2, signal_only=False).predicted_mean.tolist()
    [2.0, 4.0]
    """
    return estimate(self, name, steps, False, signal_only, inputs)


def get_total(
    self: "Results", name: Any, steps: int = 0, *, signal_only: bool = False, **inputs: Any
) -> Estimate:
    """The sum of the rows over each interval, given all the data.

    Every row counts, missing or yet to come, by the share of it that lies in the unpadded
    interval. An interval that was observed whole has the data's own total, with no error. One
    that began before the data is NaN.

    Parameters
    ----------
    name, steps, signal_only, **inputs
        As for `get_average`, but by default the rows count as they were or will be observed.

    Returns
    -------
    Estimate
        A value for each interval, labelled by its start.

    Examples
    --------
    >>> from statsmodels_dag import LocalLevel
    >>> res = LocalLevel([1.0, 3.0, 2.0, 6.0]).smooth([1.0, 1.0])
    >>> res.get_total(2, steps=1).se_mean.round(1).tolist()
    [0.0, 0.0, 3.1]
    """
    return estimate(self, name, steps, True, signal_only, inputs)


def intervals_of(results: "Results", name: Any, steps: Any) -> Intervals:
    """The intervals of the sample, and `steps` more."""
    if isinstance(steps, bool) or not isinstance(steps, int | np.integer) or steps < 0:
        raise ValueError(f"steps is {steps!r}. Give a whole number of intervals, 0 or more.")
    check_size(f"{steps:,} steps", int(steps), MAX_ROWS, "intervals", "Ask for fewer.")
    model, sample = results.model, results.model.sample
    if model.k_endog > 1 or not sample.grid.regular:
        raise NotImplementedError(
            "Averages and totals over intervals need one series on evenly spaced rows. Add up the "
            "rows of simulate or simulate_smoothed instead."
        )
    return Intervals(sample.grid, name, sample.first_row, sample.stop_row, int(steps))


def lengthened(
    results: "Results", first_row: int, stop_row: int, inputs: Mapping[str, Any] | None
) -> Sample:
    """The sample on these rows of its grid at least, as far back as they are remembered.

    Rows after the sample are missing. Without `inputs`, theirs are NaN.
    """
    own = results.model.sample
    sample, count = own.reaching_back(first_row, results.param_values), stop_row - own.stop_row
    if count <= 0:
        return sample
    unknown = {
        key: np.broadcast_to(own.defaults.get(key, np.nan), (count, x.shape[1]))
        for key, x in own.data.inputs.items()
    }
    given = {key: own.enough_of(key, x, count) for key, x in (inputs or {}).items()}
    later = own.blank_rows(count, unknown if inputs is None else given)
    return sample.with_rows(sample.data.then(later))


def model_on(results: "Results", sample: Sample) -> Any:
    own = results.model
    return own if sample is own.sample else own.on_sample(replace(sample, labelled=False))


def weights_on(
    sample: Sample, intervals: Intervals, total: bool
) -> tuple[sparse.csr_matrix, Bools]:
    """Weights (intervals, rows) on a sample that reaches to the intervals' end, and which have any.

    The total of an interval that the rows cover only in part has none.
    """
    weights, shift = intervals.weights(total), intervals.first_row - sample.first_row
    defined = weights.indices[weights.indptr[:-1]] + shift >= 0
    if total:
        defined &= intervals.whole
        weights.data *= defined.repeat(np.diff(weights.indptr))
    elif not defined.all():
        # An interval that began before any row we hold has no average.
        weights, defined = weights[defined], defined[defined]
    weights.eliminate_zeros()
    parts = weights.data, weights.indices + shift, weights.indptr
    return sparse.csr_matrix(parts, (len(defined), len(sample))), defined


def sums_of(
    results: "Results", sample: Sample, weights: sparse.csr_matrix, signal_only: bool
) -> tuple[Floats, list[Sums]]:
    """``weights @ periods`` on a sample from `lengthened`: the known part, and the rest.

    The rest comes in pieces, of which no sum draws on two. Later rows need only the state that the
    data end in, so they are a piece of their own unless a sum joins them to earlier unknown ones.
    """
    values, own = results._known_periods(sample, signal_only), results.model.sample
    rows = np.unique(weights.indices[np.isnan(values[weights.indices])])
    past = own.stop_row - sample.first_row
    earlier, later = np.split(rows, [rows.searchsorted(past)])
    pieces = []

    def add(rows: Ints, on: Sample) -> None:
        steps, model = rows + sample.first_row - on.first_row, model_on(results, on)
        pieces.append(Sums(weights[:, rows].sorted_indices(), steps, model, signal_only))

    if np.logical_and(*(np.diff(weights[:, at].indptr) for at in (earlier, later))).any():
        add(rows, sample)
    else:
        if len(earlier):
            add(earlier, own if past == len(own) else sample.with_rows(sample.data[:past]))
        if len(later):
            add(later, own.next(sample.data[past:], results._past(lasting=True)))
    return weights @ np.nan_to_num(values), pieces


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
    own, intervals = results.model.sample, intervals_of(results, name, steps)
    own.check_keywords(inputs)
    given, ahead = inputs if steps or inputs else None, intervals.stop_row - own.stop_row
    transform, labels, name = results.model.transform, intervals.labels, intervals.name
    shared = intervals.own and signal_only and not (total or transform) and given is None
    if shared and (moments := results._own_averages(name)):
        found, defined = results.as_estimate(*moments, labels, name), np.ones(len(labels), bool)
    else:
        sample = lengthened(results, intervals.first_row, intervals.stop_row, given)
        weights, defined = weights_on(sample, intervals, total)
        known, pieces = sums_of(results, sample, weights, bool(signal_only))
        if given is not None and ahead > 0 and pieces:
            pieces[-1].model.check_regressors(slice(-ahead, None))
        known[~defined], labels = np.nan, labels[len(labels) - len(defined) :]
        found = _estimated(results, known, pieces, labels, name, results.periods_of)

    kind = "total" if total else "average"
    if (lacking := np.isnan(found.variances) & defined).any():
        warn(
            f"{lacking.sum()} of the {kind}s, the first at {labels[lacking.argmax()]}, are "
            "NaN because exog or loadings are not known for some of their rows."
            + f" Pass them to get_{kind} for the {ahead} rows after the sample."
            * (ahead > 0),
            EstimabilityWarning,
        )
    return found.warned(f"{kind}s of {name!r}")


def sums_ahead(results: "Results", later: RowData, weights: sparse.csr_matrix) -> Estimate:
    """Forecasts of ``weights @ rows`` for the missing rows `later`. NaN for a sum of no rows."""
    model = model_on(results, results.model.sample.next(later, results._past(lasting=True)))
    rows, known = np.unique(weights.indices), np.where(np.diff(weights.indptr), 0.0, np.nan)
    sums = Sums(weights[:, rows].sorted_indices(), rows, model, False)

    def whole_rows(sums: Sums) -> tuple[Program, PeriodLoadings]:
        program = model.likelihood.program(results.param_values)[0]
        return program, single_periods(results, sums, program)

    return _estimated(results, known, [sums], None, "sum", whole_rows)


def single_periods(results: "Results", sums: Sums, program: Program) -> PeriodLoadings:
    """Those of a model whose rows are single periods: the rows, or only their signal."""
    model, steps, states = sums.model, sums.steps, program.plan.seen
    noise: Floats = np.zeros(len(steps))
    if not sums.signal_only:
        noise = results.smoothing_program(model, program).obs_var_at(steps)
    hidden = model.state_space.noise_states if sums.signal_only else slice(0, 0)
    loadings = program.seen_at(steps, hidden)
    shift = np.broadcast_to(model.regression(results.param_values), model.nobs)[steps]
    if (lacking := np.isnan(loadings.sum(axis=1))).any():
        loadings, shift[lacking] = np.where(lacking[:, None], 0.0, loadings), np.nan
    return PeriodLoadings(states, loadings, shift, noise)


def _estimated(
    results: "Results", known: Floats, pieces: list[Sums], labels: Any, name: str, periods_of: Any
) -> Estimate:
    labels = labels if results.model.sample.labelled else None
    if transform := results.model.transform:
        return transform.totals(results, known, pieces, labels, name)
    return results.as_estimate(*_smoothed(results, known, pieces, periods_of), labels, name)


def _smoothed(results: "Results", known: Floats, pieces: list[Sums], periods_of: Any) -> Moments:
    """The Gaussian means and variances of the sums. NaN where an input that one needs is NaN."""
    mean, variance = known.copy(), np.zeros(len(known))
    for sums in pieces:
        weights, (program, periods) = sums.weights, periods_of(sums)
        mean += weights @ periods.shift
        variance += weights.power(2) @ periods.noise
        variance[np.isnan(weights @ periods.shift)] = np.nan
        asked = np.flatnonzero(np.diff(weights.indptr))
        targets = Targets(sums.steps, periods.states, periods.loadings, weights[asked].T)
        found = results._smooth_on(sums.model, program, targets)
        mean[asked] += found.mean
        variance[asked] += found.variance
    return Moments(mean, np.where(np.isnan(known), np.nan, variance))
