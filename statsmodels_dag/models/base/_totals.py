"""Averages and totals of the rows over any intervals, past and future."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._errors import MAX_ROWS, EstimabilityWarning, check_count, check_size, warn
from ..._typing import Bools, Floats, Ints
from ...intervals import Intervals, doubt_closed_times
from ...kalman import Moments, Program, Targets
from ._distribution import SPARSE, Mixture, Sparse, floored
from ._estimate import Estimate, Member, each, members_of, mixed_rows, warn_of_infinite
from ._moments import relative_program
from ._protocols import Fitted
from ._sample import RowData, Sample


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


@dataclass
class Summation:
    """What one member's results say of `count` sums of the `relative` rows.

    The rows come in `pieces`, of which no sum draws on two. A row or a sum that needs an input
    which is not known has the mean and the variance NaN.
    """

    results: Fitted
    pieces: list[Sums]
    count: int
    # If so, rows are summed as they are, even where each is a total of several periods.
    whole_rows: bool = False

    @cached_property
    def _described(self) -> list[tuple[Program, PeriodLoadings]]:
        found = []
        for sums in self.pieces:
            if self.whole_rows:
                program = sums.model.likelihood.program(self.results.param_values)[0]
                periods = single_periods(self.results, sums, program)
            else:
                program, periods = self.results.periods_of(sums)
            program, offset = relative_program(sums.model, program)
            shift = periods.shift + np.broadcast_to(offset, sums.model.nobs)[sums.steps]
            found.append((program, periods._replace(shift=shift)))
        return found

    def __iter__(self) -> Iterator[tuple[Sums, Program, PeriodLoadings]]:
        return ((sums, *own) for sums, own in zip(self.pieces, self._described, strict=True))

    def moments(self) -> Moments:
        """Those of the sums."""
        mean, variance = np.zeros((2, self.count))
        for sums, program, periods in self:
            weights = sums.weights
            mean += (shift := weights @ periods.shift)
            variance += np.where(np.isnan(shift), np.nan, weights.power(2) @ periods.noise)
            asked = np.flatnonzero(np.diff(weights.indptr))
            targets = Targets(sums.steps, periods.states, periods.loadings, weights[asked].T)
            found = self.results.smooth_on(sums.model, program, targets)
            mean[asked] += found.mean
            variance[asked] += found.variance
        return Moments(mean, variance)

    @cached_property
    def rows(self) -> Moments:
        """Those of the rows, piece after piece."""
        parts = [np.empty((2, 0))]
        for sums, program, periods in self:
            targets = Targets(sums.steps, periods.states, periods.loadings)
            mean, variance = self.results.smooth_on(sums.model, program, targets)
            variance = np.where(np.isnan(periods.shift), np.nan, variance + periods.noise)
            parts.append(np.array([mean + periods.shift, variance]))
        return Moments(*np.hstack(parts))

    @property
    def weights(self) -> sparse.csr_matrix:
        """(sums, rows), of all the pieces."""
        parts = [sums.weights for sums in self.pieces] or [sparse.csr_matrix((self.count, 0))]
        return parts[0] if len(parts) == 1 else sparse.hstack(parts, "csr")


def get_average(
    self: Fitted,
    name: Any,
    steps: int = 0,
    *,
    signal_only: bool = True,
    params_uncertainty: bool | None = None,
    **inputs: Any,
) -> Estimate:
    """The mean of the observations over each interval, given all the data.

    Every observation counts, missing or yet to come, by the length that it shares with the unpadded
    interval, and the standard errors are exact. An interval that began before the data is
    averaged over its observations from the first on.

    Parameters
    ----------
    name : str, int, timedelta, array_like or Scale
        One of the model's scales; or else what ``Scale(every=)`` takes, such as ``"D"``,
        ``"M"``, ``"6h"`` or a number of observations; or a `Scale`.
    steps : int
        Intervals to forecast after the one in progress.
    signal_only : bool
        If True, average the signal: the series without its observation noise. If False,
        average the values as they were or will be observed.
    params_uncertainty : bool, optional
        As for `get_forecast`.
    **inputs
        `exog` or `loadings`, if the model has them, for the periods beyond the sample. They
        may start with the sample, and values past those needed are ignored.

    Returns
    -------
    Estimate
        A value for each interval, labelled by its start.

    See Also
    --------
    get_total, get_forecast

    Examples
    --------
    >>> from statsmodels_dag import LocalLevel
    >>> res = LocalLevel([1.0, 3.0, 2.0, 6.0]).smooth([1.0, 1.0])
    >>> res.get_average(2, signal_only=False).predicted_mean.tolist()
    [2.0, 4.0]
    """
    return estimate(self, name, steps, False, signal_only, inputs, params_uncertainty)


def get_total(
    self: Fitted,
    name: Any,
    steps: int = 0,
    *,
    signal_only: bool = False,
    params_uncertainty: bool | None = None,
    **inputs: Any,
) -> Estimate:
    """The sum of the observations over each interval, given all the data.

    Every observation counts, missing or yet to come, by the share of it that lies in the unpadded
    interval. An interval that was observed whole has the data's own total, with no error. One
    that began before the data is NaN.

    Parameters
    ----------
    name, steps, signal_only, params_uncertainty, **inputs
        As for `get_average`, but by default the observations count as they were or will be
        observed.

    Returns
    -------
    Estimate
        A value for each interval, labelled by its start.

    See Also
    --------
    get_average, get_forecast

    Examples
    --------
    >>> from statsmodels_dag import LocalLevel
    >>> res = LocalLevel([1.0, 3.0, 2.0, 6.0]).smooth([1.0, 1.0])
    >>> res.get_total(2, steps=1).se_mean.round(1).tolist()
    [0.0, 0.0, 3.1]
    """
    sample = self.model.sample
    # Rows that a total of several periods leaves empty have been observed as part of it.
    if sample.k_observed < len(sample) and not np.any(sample.data.inputs.get("spans", 1) > 1):
        doubt_closed_times(sample.index, np.isnan(sample.data.endog[:, 0]))
    return estimate(self, name, steps, True, signal_only, inputs, params_uncertainty)


def intervals_of(results: Fitted, name: Any, steps: Any) -> Intervals:
    """The intervals of the sample, and `steps` more."""
    check_count("steps", steps, 0, "intervals")
    check_size(f"{steps:,} steps", int(steps), MAX_ROWS, "intervals", "Ask for fewer.")
    model, sample = results.model, results.model.sample
    if model.k_endog > 1 or not sample.grid.regular:
        raise NotImplementedError(
            "Averages and totals over intervals need one series on evenly spaced periods, in a "
            "model of discrete time. Add up the draws of simulate or simulate_smoothed instead."
        )
    return Intervals(sample.grid, name, sample.first_row, sample.stop_row, int(steps))


def lengthened(
    results: Fitted, first_row: int, stop_row: int, inputs: Mapping[str, Any] | None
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
    if inputs is not None:
        own.check_given(later)
    return sample.with_rows(sample.data.then(later))


def model_on(results: Fitted, sample: Sample) -> Any:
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


def _split(weights: sparse.csr_matrix, values: Floats, past: int) -> list[tuple[Any, Ints]]:
    """The weights and the rows of the NaN `values`, in pieces of which no sum draws on two.

    Rows from `past` on need only the state that the data end in, so they are a piece of their own
    unless a sum joins them to earlier unknown ones.
    """
    rows = np.unique(weights.indices[np.isnan(values[weights.indices])])
    pieces = [(weights[:, at], at) for at in np.split(rows, [rows.searchsorted(past)]) if len(at)]
    if len(pieces) > 1 and np.logical_and(*(np.diff(own.indptr) for own, _ in pieces)).any():
        pieces = [(weights[:, rows], rows)]
    return [(own.sorted_indices(), at) for own, at in pieces]


def _piece(results: Fitted, later: RowData, weights: Any, rows: Ints, signal_only: bool) -> Sums:
    """For these rows of the grid, of which those after the sample lie in `later`."""
    model, own = results.model, results.model.sample
    if rows[0] >= own.stop_row:
        sample = own.next(later, results._past(lasting=True), labelled=False)
        return Sums(weights, rows - sample.first_row, model.on_blank(sample), signal_only)
    sample = own.reaching_back(rows[0], results.param_values)
    if sample.first_row > rows[0]:
        raise ValueError(
            "An interval needs earlier observations that a member of the ensemble has not kept. "
            "Give params_uncertainty=False, or use append in place of extend."
        )
    if rows[-1] >= own.stop_row:
        sample = sample.with_rows(sample.data.then(later))
    return Sums(weights, rows - sample.first_row, model_on(results, sample), signal_only)


def estimate(
    results: Fitted,
    name: Any,
    steps: Any,
    total: bool,
    signal_only: Any,
    inputs: Mapping[str, Any],
    params_uncertainty: bool | None = None,
) -> Estimate:
    """What `get_average` and `get_total` return."""
    if not isinstance(signal_only, bool | np.bool_):
        raise ValueError(f"signal_only is {signal_only!r}. Give True or False.")
    signal_only = bool(signal_only)
    model, own, intervals = results.model, results.model.sample, intervals_of(results, name, steps)
    own.check_keywords(inputs)
    given, ahead = inputs if steps or inputs else None, intervals.stop_row - own.stop_row
    members, labels, name = (
        members_of(results, params_uncertainty),
        intervals.labels,
        intervals.name,
    )
    plain = model.is_gaussian and members == [Member(results)]
    shared = plain and intervals.own and signal_only and not total and given is None
    if shared and (moments := results._own_averages(name)):
        found, defined = results.as_estimate(*moments, labels, name), np.ones(len(labels), bool)
    else:
        unknown = max(ahead, 0) + len(own) - own.k_observed * (not signal_only)
        # Intervals differ in length, but the longest is seldom twice their mean.
        longest = min(
            2 * (intervals.stop_row - intervals.first_row) // max(len(labels), 1), unknown
        )
        for member in members:
            member.results.model.transform.check_sums(longest, unknown, model.k_states)
        sample = lengthened(results, intervals.first_row, intervals.stop_row, given)
        weights, defined = weights_on(sample, intervals, total)
        values, past = results._known_periods(sample, signal_only), own.stop_row - sample.first_row
        known = np.where(defined, weights @ np.nan_to_num(values), np.nan)
        parts = [(part, rows + sample.first_row) for part, rows in _split(weights, values, past)]

        def summation(results: Fitted) -> Summation:
            pieces = [_piece(results, sample.data[past:], *part, signal_only) for part in parts]
            if given is not None and ahead > 0 and pieces:
                pieces[-1].model.check_regressors(slice(-ahead, None))
            return Summation(results, pieces, len(known))

        labels = labels[len(labels) - len(defined) :]
        index = labels if own.labelled else None
        found = _estimated(model, members, summation, known, signal_only, index, name)

    kind = "total" if total else "average"
    if (lacking := np.isnan(found.variances) & defined).any():
        warn(
            f"{lacking.sum()} of the {kind}s, the first at {labels[lacking.argmax()]}, are "
            "NaN because exog or loadings are not known for some of their observations."
            + f" Pass them to get_{kind} for the {ahead} rows after the sample."
            * (ahead > 0),
            EstimabilityWarning,
        )
    return found.warned(f"{kind}s of {name!r}")


def sums_ahead(results: Fitted, later: RowData, weights: sparse.csr_matrix) -> Estimate:
    """Forecasts of ``weights @ rows`` for the missing rows `later`. NaN for a sum of no rows."""
    rows, known = np.unique(weights.indices), np.where(np.diff(weights.indptr), 0.0, np.nan)
    part = weights[:, rows].sorted_indices(), rows + results.model.sample.stop_row

    def summation(own: Fitted) -> Summation:
        return Summation(own, [_piece(own, later, *part, False)], len(known), whole_rows=True)

    members = members_of(results, None)
    return _estimated(results.model, members, summation, known, False, None, "sum")


def single_periods(results: Fitted, sums: Sums, program: Program) -> PeriodLoadings:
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
    model: Any,
    members: Sequence[Member],
    summation: Callable[[Fitted], Summation],
    known: Floats,
    signal_only: bool,
    index: Any,
    name: str,
) -> Estimate:
    """The estimate of a `known` part plus sums whose weights are not negative."""
    parts, rows, sparse_data = [], [], model.support in SPARSE

    def add(member: Member) -> Any:
        own = summation(member.results)
        parts.append(member.results.model.transform.sums(own, member.factors))
        if sparse_data:
            rows.append(own.rows)
            return own.weights

    weights = each(members, add)[0]
    sums = Mixture.joined(parts, [weight for member in members for weight in member.weights], known)
    warn_of_infinite(members, sums.mean, index)
    if not sparse_data:
        return Estimate.of(sums, index, [name])
    # A sum of counts is a whole multiple of their weight, if they share one.
    step, some = np.zeros(len(known)), np.diff(weights.indptr) > 0
    if model.support == "counts" and not signal_only and some.any():
        low, high = (
            f.reduceat(weights.data, weights.indptr[:-1][some]) for f in (np.minimum, np.maximum)
        )
        step[some] = np.where(high - low <= 1e-9 * high, high, 0)
    mean = weights @ floored(mixed_rows(members, rows))
    return Estimate.of(Sparse(known, mean, sums.variance, step), index, [name])
