"""What a backtest forecasts, when it does so, and which rows are known by then."""

from collections.abc import Sequence
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from ..._typing import Floats, Ints
from ...intervals import Intervals, Layout, Scale, scale_of


def _layout(model: Any, scale: Scale | None) -> Layout | None:
    """The model's rows with their padding, and the unpadded intervals of `scale` above them."""
    grid = model.sample.grid
    if scale is None:
        return grid.with_scales(grid.scales[-1:]) if isinstance(grid, Layout) else None
    finest = grid.scales[-1] if isinstance(grid, Layout) else Scale("rows")
    if finest.name == scale.name:
        finest = finest.replace(name=f"rows of {scale.name}")
    if isinstance(grid, Layout):
        return grid.with_scales([scale, finest])
    return Layout(grid, [scale, finest], None)


def resolve(scale: Any, models: Sequence[Any], option: str) -> Scale:
    """The bare intervals of the models' first scale with that name, or as in `get_average`."""
    grids = [model.sample.grid for model in models]
    own = {s.name: s for g in reversed(grids) if isinstance(g, Layout) for s in g.scales}
    try:
        return scale_of(own.get(scale, scale) if isinstance(scale, str) else scale, list(own))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{option} is {scale!r}. {error.args[0]}") from None


class BacktestTargets:
    """The rows, or a scale's averages of the observed rows, that lie wholly in the sample.

    A forecast's origin is the start of a target's unpadded interval.

    Attributes
    ----------
    labels : Index
    actual : (targets, k_endog)
    weights : (targets, rows) or None
        None if the targets are the rows.
    known : (targets,)
        How many rows have ended, padding and all, when each target starts.
    first_row, stop_row : (targets,)
        The rows that each target draws on.
    spans : (rows,)
        How many periods each row is the total of.
    """

    def __init__(self, model: Any, scale: Scale | None) -> None:
        self.endog, count = model.endog, model.nobs
        self.index, inputs = model.sample.index, model.sample.data.inputs
        self.names = model.sample.endog_names
        self.spans = np.nan_to_num(inputs.get("spans", np.ones((count, 1)))[:, 0], nan=1)
        layout = _layout(model, scale)
        self.weights: Any = None
        if scale is None:
            self.labels, self.actual = model.sample.index, model.endog
            self.first_row, self.stop_row = np.arange(count), np.arange(1, count + 1)
            starts = self.first_row if layout is None else layout.tilings[-1].bounds(0, count)[0]
        else:
            assert layout is not None
            starts = self._average(model, layout, scale.name)
        ends = self.stop_row if layout is None else layout.tilings[-1].padded(0, count)[1]
        self.known: Ints = np.searchsorted(ends, starts, "right")

    def _average(self, model: Any, layout: Layout, name: str) -> Ints:
        if model.k_endog > 1:
            raise ValueError(
                f"Averages are of one series, and the model has {model.k_endog}. Leave scale out."
            )
        intervals = Intervals(layout, name, 0, model.nobs)
        first, stop = intervals.first, intervals.stop
        starts, ends = layout.tilings[0].bounds(first, stop)
        end = layout.tilings[-1].hull(0, model.nobs, False)[1]
        whole = np.flatnonzero(intervals.whole & (ends <= end))
        if not len(whole):
            raise ValueError(
                "No interval of that scale lies wholly in the sample. Give more observations."
            )
        own = intervals.weights(total=False)[whole]
        columns = own.indices + intervals.first_row
        self.first_row = np.minimum.reduceat(columns, own.indptr[:-1])
        self.stop_row = np.maximum.reduceat(columns, own.indptr[:-1]) + 1
        values = model.endog[:, 0]
        shares = np.where(np.isnan(values[columns]), 0, own.data)
        totals = np.add.reduceat(shares, own.indptr[:-1])
        shares /= np.where(totals > 0, totals, 1).repeat(np.diff(own.indptr))
        self.weights = sparse.csr_matrix((shares, columns, own.indptr), (len(whole), model.nobs))
        self.weights.eliminate_zeros()
        self.actual = np.where(totals > 0, self.weights @ values, np.nan)[:, None]
        self.labels = intervals.labels[whole]
        return starts[whole]

    def __len__(self) -> int:
        return len(self.actual)

    def ahead(self, origins: Ints, steps: int) -> Floats:
        """The actual values (origins, steps, k_endog), NaN beyond the last."""
        return _take(self.actual, origins[:, None] + np.arange(steps))

    def sample_at(self, origin: int, window: int | pd.Timedelta | None) -> range:
        """The rows that are known when this target starts, and lie within the window."""
        stop = int(self.known[origin])
        if not isinstance(window, pd.Timedelta):
            return range(max(stop - (window or stop), 0), stop)
        times = self.index.to_timestamp() if isinstance(self.index, pd.PeriodIndex) else self.index
        if times.dtype.kind not in "mM":
            raise ValueError(
                f"window is {window}, and the observations have no dates. Give a number of "
                "observations."
            )
        return range(int(np.count_nonzero(times < times[stop] - window)), stop)

    def settled(self, origins: Ints) -> Ints:
        """How many of the first targets have a known value at each of these origins."""
        needed = np.where(np.isnan(self.actual).all(axis=1), 0, self.stop_row)
        if self.weights is not None:
            some = np.diff(self.weights.indptr) > 0
            last = np.maximum.reduceat(self.weights.indices, self.weights.indptr[:-1][some])
            needed[some] = last + 1
        count = np.searchsorted(np.maximum.accumulate(needed), self.known[origins], "right")
        return np.minimum(count, origins)


def _first_target(model: Any, targets: BacktestTargets, start: Any) -> int:
    """A date on which no target starts, such as a holiday, stands for the next target."""
    row, labels = None, targets.labels
    if isinstance(start, float | np.floating) and 0 < start < 1:
        row = int(start * model.nobs)
    elif isinstance(start, int | np.integer) and not isinstance(start, bool):
        if not -model.nobs <= start < model.nobs:
            raise ValueError(
                f"start is {start}, and there are {model.nobs:,} observations. A whole number is "
                "an observation's position, never its label. Give a position, a share between 0 "
                "and 1, or a date."
            )
        row = int(start) % model.nobs
    elif start is not None and not isinstance(start, Number | np.bool_):
        with suppress(KeyError, TypeError, ValueError):
            if not isinstance(labels, pd.DatetimeIndex):
                row = model.sample.locate(start)
            elif (time := pd.Timestamp(getattr(start, "start_time", start))) is not pd.NaT:
                later = (labels if time.tz else labels.tz_localize(None)) >= time
                return int(np.append(later, True).argmax())
    if row is None:
        raise ValueError(
            f"start is {start!r}. Give a share between 0 and 1, an observation's position, or a "
            f"date among the labels, which run from {model.sample.index[0]} to "
            f"{model.sample.index[-1]}."
        )
    return int(np.searchsorted(targets.first_row, row))


def schedule(
    model: Any, targets: BacktestTargets, start: Any, every: int | Scale
) -> tuple[Ints, Ints]:
    """The targets at whose starts forecasts are made: those before `start`, and those from it on.

    The earlier ones only show the naive forecast how large its errors are.
    """
    first = _first_target(model, targets, start)
    if isinstance(every, Scale):
        rows = Intervals(model.sample.grid, every, 0, model.nobs).in_rows
        rounded = np.ceil if targets.weights is None else np.floor
        origins = np.unique(np.searchsorted(targets.first_row, rounded(rows[:, 0])))
    else:
        origins = np.arange(first % every, len(targets), every)
    origins = origins[origins < len(targets)]
    earlier, origins = origins[origins < first], origins[origins >= first]
    if not len(origins):
        raise ValueError(
            f"Nothing is left to forecast from start={start!r} on: the last target is "
            f"{targets.labels[-1]}. Give an earlier start."
        )
    if np.isnan(targets.endog[: targets.known[origins[0]]]).all():
        raise ValueError(
            f"No observation is known at the first origin, {targets.labels[origins[0]]}. Give a "
            "later start."
        )
    if np.isnan(targets.actual[origins[0] :]).all():
        raise ValueError(
            f"Every value from the first origin on, {targets.labels[origins[0]]}, is missing, so "
            "no forecast can be scored. Give an earlier start."
        )
    return earlier, origins


def naive(
    targets: BacktestTargets, origins: Ints, steps: int, season: int | None
) -> tuple[Floats, Floats]:
    """Means and variances (origins, steps, k_endog) of the naive forecast.

    Among totals, it repeats one of as many periods as its target.
    The variance is the mean squared error, at the same step, of those earlier naive forecasts
    whose targets are known at the origin.
    """
    ahead, settled = origins[:, None] + np.arange(steps), targets.settled(origins)[:, None]
    kinds = targets.spans if targets.weights is None else (targets.weights @ targets.spans).round(9)
    if season is None:
        values, own, phase = targets.endog, targets.spans, np.zeros(len(targets.endog), int)
        source = np.broadcast_to(targets.known[origins, None] - 1, ahead.shape)
    else:
        values, own, phase = targets.actual, kinds, np.arange(len(targets)) % season
        source = ahead - season * ((ahead - settled) // season + 1)
    mean = np.full((*ahead.shape, values.shape[1]), np.nan)
    # A target without observed rows has no span, and passes for a single period.
    wanted = _take(np.maximum(kinds, 1)[:, None], ahead)[..., 0]
    for kind in np.unique(wanted[~np.isnan(wanted)]):
        latest = pd.DataFrame(np.where(own[:, None] == kind, values, np.nan)).groupby(phase).ffill()
        mean[wanted == kind] = _take(latest.to_numpy(), source[wanted == kind])
    squares = (targets.ahead(origins, steps) - mean) ** 2
    zero = np.zeros((1, *squares.shape[1:]))
    total = np.concatenate([zero, np.nancumsum(squares, axis=0)])
    count = np.concatenate([zero, np.cumsum(~np.isnan(squares), axis=0)])
    past = np.searchsorted(origins, settled - np.arange(steps)), np.arange(steps)
    return mean, total[past] / np.where(total[past] > 0, count[past], np.nan)


def _take(values: Floats, at: Ints) -> Floats:
    """`values[at]`, and NaN beyond either end."""
    inside = (at >= 0) & (at < len(values))
    return np.where(inside[..., None], values[np.where(inside, at, 0)], np.nan)
