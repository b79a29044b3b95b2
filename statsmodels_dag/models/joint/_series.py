"""One series given all the data, on its own frequency or on another."""

from typing import Any

import numpy as np

from ..._errors import MAX_ROWS, check_count, check_size
from ...kalman import Moments, Targets, smooth_targets
from ...plots import Outlook
from ..base import Estimate, lengthened, model_on
from ._conversions import ROW, period_weights, rows_a_period
from ._frequencies import Frequency
from ._steps import fewest_steps


def position_of(model: Any, name: Any) -> int:
    names = model.sample.endog_names
    if str(name) not in names:
        raise KeyError(f"There is no series {name!r}. Choose from {names}.")
    return names.index(str(name))


def frequency_for(model: Any, i: int, every: Any) -> Frequency:
    """A plain name, such as "W", means the weeks that the data have, if they have any."""
    own, (finest, series) = model.frequencies.series[i], model.frequencies
    if every is None:
        return own
    asked = own.other(every)
    if "-" not in every and (len(every) != 2 or every[1] not in "SE"):
        for known in (own, finest, *series):
            alike = known.days == asked.days and known.unit == asked.unit
            if alike and (known in (own, finest) or bool(known.dated) == bool(own.dated)):
                return known
    if not asked.is_tiled_by(finest) and asked.key != own.key:
        raise ValueError(
            f"every is {every!r}, and the model's finest grid has {finest}, which do not make up "
            f"{asked}. Give it a finer scale, as in scales=[Scale('day', 'D', order=(1, 0, 0))]."
        )
    return asked


def estimate_series(
    results: Any, name: Any, every: Any, steps: Any, signal_only: bool, uncertain: bool
) -> Estimate:
    """What `get_series` returns."""
    check_count("steps", steps, 0, "periods")
    check_size(f"{steps:,} steps", int(steps), MAX_ROWS, "periods", "Ask for fewer.")
    model, own = results.model, results.model.sample
    i, finest, options = position_of(model, name), model.frequencies.finest, own.settled.options
    frequency, conversion = frequency_for(model, i, every), options.conversions[i]
    observed_in = model.frequencies.series[i]
    as_observed = frequency.key == observed_in.key
    first, last = frequency.numbers(np.array([own.first_row, own.stop_row - 1]), finest).tolist()
    # The periods from the one before the first, on which a growth rate draws.
    numbers = np.arange(first - 1, last + steps + 1)
    starts, ends = frequency.rows(numbers, finest), frequency.last_rows(numbers, finest)
    # Its own periods are in the state. Others are sums of rows, which must be in the sample.
    summed = not (as_observed or frequency.is_one_row_of(finest))
    needs = (starts[:-1] if conversion == "growth" else starts[1:]) if summed else ends[1:]
    sample = lengthened(results, max(int(needs[0]), 0), int(ends[-1]) + 1, None)
    skipped = int(np.count_nonzero((needs < sample.first_row) | (starts[1:] < 0)))
    if skipped == len(needs):
        raise ValueError(f"None of the {frequency} starts within the data. Ask for more steps.")
    rows, weights = ends[1 + skipped :] - sample.first_row, None
    if summed:
        # A series of working days has no values on the other days of the grid.
        parts = observed_in if observed_in.unit == "B" else finest
        edges = frequency.rows(np.append(numbers, numbers[-1] + 1), parts)
        weights = period_weights(conversion, edges - edges[0], rows_a_period(frequency, parts))
        used = np.arange(edges[skipped + (conversion != "growth")], edges[-1])
        weights = weights[1 + skipped :, used[0] - edges[0] :]
        rows = parts.rows(used, finest) - sample.first_row

    longer, count = model_on(results, sample), len(needs) - skipped
    observed = sample.data.endog[rows, i] if as_observed else np.full(count, np.nan)
    noisy = as_observed and options.errs[i]
    unknown = np.isnan(observed) | (noisy and signal_only)
    rows = rows if summed else rows[unknown]

    def moments(at: Any) -> Moments:
        mean, variance = observed.copy(), np.zeros(count)
        if unknown.any():
            found = _smoothed(at.param_values, longer, i, rows, weights, as_observed)
            noise = own.settled.whole(at.param_values)[own.settled.obs_at[i]]
            mean[unknown] = found.mean
            variance[unknown] = found.variance + noise * (noisy and not signal_only)
        return Moments(mean[:, None], variance[:, None, None])

    labels = frequency.grid.labels(first + skipped, last + steps + 1)
    if uncertain and sample.past:
        raise ValueError(
            "params_uncertainty needs all the data, and these results come from extend(). Use "
            "append() or apply()."
        )
    estimate = results.rows_estimate(moments, labels, uncertain, name=options.names[i])
    return estimate.warned(f"values of {name!r}")


def outlook_of(results: Any, name: Any, every: Any, steps: Any, uncertain: bool) -> Outlook:
    """What a picture shows: forecasts begin after the last period that the data give."""
    estimate = estimate_series(results, name, every, steps, False, uncertain)
    frame, model = estimate.summary_frame(), results.model
    i, finest = position_of(model, name), model.frequencies.finest
    own, seen = frequency_for(model, i, every), np.flatnonzero(~np.isnan(model.endog[:, i]))
    after = model.sample.first_row + (seen[-1] + 1 if len(seen) else 0)
    first, last = own.numbers(np.array([after, model.sample.stop_row - 1]), finest)
    ahead = int(np.clip(last + steps + 1 - first, 1, len(frame)))
    # Values that the data do not fix are drawn with their intervals.
    past = frame["mean"].where(frame["mean_se"] <= 1e-6 * frame["mean_se"].max())[:-ahead]
    title = f"nowcast and forecast, in {own}"
    return Outlook(past.to_frame(str(name)), frame.index[-ahead:], estimate, title)


def _smoothed(params: Any, model: Any, i: int, rows: Any, weights: Any, whole: bool) -> Moments:
    """Series i at these rows, or `weights` times that. If `whole`, it is its period so far."""
    space = model.state_space
    steps, series = fewest_steps(space, kept=i), np.full(len(rows), i)
    program, data, _ = steps.system(params)
    memories = np.full(len(rows), space.aggregation.memory_of[i] if whole else ROW)
    design = steps.pattern(rows, series, memories) * steps.loadings(params)[i]
    constant = space.constants(params)[i] * np.where(whole, space.aggregation.weight[rows, i], 1)
    sums = None if weights is None else weights.T
    targets = Targets(steps.first_steps[rows], program.plan.seen, design, sums)
    mean, variance = smooth_targets(model.likelihood.carried_on(program), data, targets)
    return Moments(mean + (constant if weights is None else weights @ constant), variance)
