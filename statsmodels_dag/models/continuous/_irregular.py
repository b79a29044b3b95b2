"""What the models at irregular times share: their rows, and estimates at any time."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._errors import check_switch, warn
from ..._typing import Floats, Ints
from ...intervals import IrregularRows, read_times
from ...kalman import Filter, Moments, Plan, SingularForecast, Targets, smooth_targets
from ...noise import Infeasible
from ...plots import Outlook, plot_curve, usual_steps
from ..base import (
    NONE,
    Estimate,
    Likelihood,
    Model,
    Past,
    Pullback,
    Results,
    RowData,
    Sample,
    StateSpace,
    index_of,
    numbers,
    row_inputs,
)

# Where the forecast variances span less than this factor, rounding is harmless. Elsewhere it is
# measured, by a second run at variances nudged by this share, and may reach this relative size.
_SAFE_RATIO, _NUDGE, _ROUNDING = 1e6, 1e-9, 1e-3
_UNEVEN = (
    "The gaps are so uneven for this order, or the data so free of noise, that rounding {}. Fit "
    "the stretches on the two sides of a long gap apart, merge times that nearly tie, or lower "
    "the order."
)


def whole_number(value: Any, what: str, low: int, high: int) -> int:
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not (whole and low <= value <= high):
        given = f"an array of {np.size(value)} values" if np.size(value) > 4 else repr(value)
        raise ValueError(f"{what} is {given}. Give a whole number from {low} to {high}.")
    return int(value)


def _times_of(endog: Any, times: Any, count: int) -> pd.Index | None:
    """The times of the `count` values of `endog`, if they have any."""
    if times is None:
        index = index_of(endog)
        return None if index is None else read_times(index, "The index of endog")
    labelled = isinstance(times, pd.Series) and index_of(endog) is not None
    if labelled and not times.index.equals(endog.index):
        raise ValueError(
            "The indexes of endog and times differ. Align them, or pass times as an array."
        )
    index = read_times(times)
    if len(index) != count:
        raise ValueError(f"times has {len(index)} values for {count} rows. Give one for each.")
    return index


def _read(endog: Any, times: Any) -> Sample:
    """The sample of values at these times, in the order of the times."""
    if getattr(getattr(endog, "dtype", None), "kind", "f") in "mM":
        raise ValueError("endog holds times. Give the values first, and the times as times=.")
    values = numbers(endog, "endog")
    index = _times_of(endog, times, len(values))
    positional = index is None or (times is None and _counts_rows(index))
    index = pd.RangeIndex(len(values)) if index is None else index
    at = np.argsort(index, kind="stable")
    sample = Sample.read(endog, grid=(IrregularRows.at(index[at], positional), np.argsort(at)))
    # Bare arrays in another order than the caller's would be misread.
    return sample if index.is_monotonic_increasing else dataclasses.replace(sample, labelled=True)


class Sizes(NamedTuple):
    """Of the first sample's values and times."""

    centre: float
    variance: float
    gap: float  # the usual one between observations
    duration: float
    first_gaps: Floats


class IrregularStates(StateSpace):
    """One block of states, whose first is seen, that moves over the gap before each row.

    The first row of all has a gap of zero. `end` says whether the last time has been observed.
    """

    def __init__(self, sample: Sample, order: int, stable: bool) -> None:
        grid, first, past = sample.grid, sample.first_row, sample.past
        self.order, self.sizes, self._carried = order, sample.settled, sample.carried
        self.codes = codes = grid.between(first, sample.stop_row)
        start = grid.between(first - bool(past), first - bool(past) + 1)
        self.gaps = grid.length(np.diff(codes, prepend=start))
        self.plan = Plan.build(
            [order], [np.arange(len(codes))], len(codes), seen=[0], stable=stable
        )
        seen = codes[~np.isnan(sample.data.endog[:, 0])]
        seen = np.append(start, seen) if past and past.end else seen
        self.end = bool(len(seen) and seen[-1] == codes[-1])
        tied = seen[1:][seen[1:] == seen[:-1]]
        self._tie = grid.decode(tied[:1])[0] if len(tied) else None

    def refuse_ties(self, remedy: str) -> None:
        if self._tie is not None:
            raise Infeasible(
                f"Two values are tied at the time {self._tie}, and without observation noise a "
                f"time has one value. {remedy}, or merge them with series.groupby(level=0).mean()."
            )


class IrregularLikelihood(Likelihood):
    @property
    def is_variance(self) -> list[bool]:
        return [parameter.kind == "variance" for parameter in self.parameters]

    def run(
        self, params: Floats, concentrated: Ints = NONE, for_score: bool = False
    ) -> tuple[Filter, Pullback]:
        try:
            return super().run(params, concentrated, for_score)
        except SingularForecast as error:
            if not params[self.is_variance].any():
                raise
            raise SingularForecast(
                _UNEVEN.format("leaves an observation no forecast variance")
            ) from error


class IrregularModel(Model):
    """A model of `order` states at any times."""

    order: int
    state_space: Any

    def __init__(self, endog: Any, times: Any) -> None:
        super().__init__(endog if isinstance(endog, Sample) else _read(endog, times))

    def settle(self) -> Sizes:
        grid, observed = self.sample.grid, ~np.isnan(self.endog[:, 0])
        values, gaps = self.endog[observed, 0], grid.length(np.diff(grid.codes[observed]))
        apart = gaps[gaps > 0]
        return Sizes(
            float(values.mean()) if len(values) else 0.0,
            float(values.var()) if len(values) and np.ptp(values) else 1.0,
            float(np.median(apart)) if len(apart) else 1.0,
            float(apart.sum()) or 1.0,
            apart[: self.order].copy(),
        )

    @property
    def _sizes(self) -> Sizes:
        return self.sample.settled

    def _check_unit(self, digits: float) -> None:
        """Refuse a unit of time whose powers, up to twice the order, pass 10 ** `digits`."""
        if 2 * self.order * abs(np.log10(self._sizes.gap)) > digits:
            raise ValueError(
                f"The usual gap is {self._sizes.gap:g}, and order {self.order} needs powers of it "
                "that are not safe from overflow. Give the times in a unit nearer to that gap."
            )

    @property
    def times(self) -> pd.Index:
        """The time of each observation, in order."""
        return self.sample.labels(0, self.nobs)

    def title_lines(self) -> list[str]:
        unit = ["time in days"] if self.sample.grid.unit else []
        return [f"{type(self).__name__}({self.order})", *unit]

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> Any:
        """The same specification on new data.

        Parameters
        ----------
        endog : Series or array_like
        exog : None
            These models take no regressors.
        **kwargs
            `times`, unless they are the index, and other arguments of the constructor.

        Returns
        -------
        ContinuousAR or SmoothingSpline

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> dag.ContinuousAR(y, 1).clone([2.0, 1.0, 3.0], times=[0, 1, 5]).nobs
        3
        """
        if exog is not None:
            raise TypeError(f"{type(self).__name__} takes no exog. Pass times by keyword.")
        model = super().clone(endog, **kwargs)
        if model.sample.grid.positional and not self.sample.grid.positional:
            raise ValueError("The model has times, so the new data need them too. Pass times=.")
        return model

    def _following(self, times: pd.Index, start: int, what: str) -> tuple[IrregularRows, Ints]:
        """The grid from row `start` on with later rows at `times`, and the order of those."""
        codes = self.sample.grid.encode(times)
        at = np.argsort(codes, kind="stable")
        if codes[at[0]] < self.state_space.codes[-1]:
            raise ValueError(
                f"The time {times[at[0]]} is before that of the last row, {self.times[-1]}. Give "
                f"later times only, or use {what}."
            )
        return self.sample.grid.continued(start, self.sample.first_row + self.nobs, codes[at]), at

    def new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        grid, others = self.sample.grid, dict(inputs)
        given = others.pop("times", None)

        def at_times(_: Any, count: int) -> tuple[Any, Ints]:
            times = _times_of(endog, given, count)
            if times is None or (given is None and _counts_rows(times)):
                return grid, np.arange(count)
            longer, at = self._following(times, grid.first, "apply() for revised data")
            return longer, np.argsort(at)

        return self.sample.read_later(endog, others, at_times)

    def blank_span(self, rows: range, inputs: Mapping[str, Any], past: Past | None) -> Any:
        inputs, grid = dict(inputs), self.sample.grid
        if (given := inputs.pop("times", None)) is None:
            return super().blank_span(rows, inputs, past)
        times = read_times(given)
        if not times.is_monotonic_increasing:
            raise ValueError("The times of a simulation are out of order. Sort them.")
        if len(times) == len(rows) and past is None:
            grid.encode(times)
            blank = self.sample.blank_rows(len(rows), inputs)
            return self.on_rows(blank, grid=IrregularRows.at(times))
        if len(times) != rows.stop - self.nobs:
            raise ValueError(
                f"times has {len(times)} values, and {max(rows.stop - self.nobs, 0)} of the "
                "observations to draw lie beyond the sample. Give one for each of those."
            )
        grid = self._following(times, grid.first, "anchor='start'")[0]
        return self.on_rows(self.sample.data, grid=grid).blank_span(rows, inputs, past)

    def _with_rows_at(self, codes: Any) -> tuple[Any, Ints]:
        """The model on its observed rows and missing ones at `codes`, and where those lie."""
        observed = ~np.isnan(self.endog[:, 0])
        merged = np.append(self.state_space.codes[observed], codes)
        # A missing row follows the observed ones at its time. There the state's covariance is
        # already small, which saves the smoother a large difference after a long gap.
        at = np.argsort(merged, kind="stable")
        endog = np.append(self.endog[observed], np.full(len(codes), np.nan))[at, None]
        start = self.sample.first_row - bool(self.sample.past)
        earlier = self.sample.grid.between(start, self.sample.first_row)
        if len(earlier) and codes.min() < earlier[0]:
            raise ValueError(
                f"These results begin after {self.sample.grid.decode(earlier)[0]}, as extend() "
                "keeps no earlier observations. Give later times, or use append()."
            )
        merged = np.append(earlier, merged[at])
        grid = dataclasses.replace(self.sample.grid, codes=merged, first=start, step=None)
        rows = np.empty_like(at)
        rows[at] = np.arange(len(at))
        return self.on_rows(RowData(endog), grid=grid, labelled=False), rows[-len(codes) :]


def _counts_rows(index: pd.Index) -> bool:
    """Whether an index is pandas' default one, which says nothing of time."""
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


class IrregularResults(Results):
    """Results that can be asked about any time."""

    model: Any

    @cached_property
    def _nudged(self) -> Any:
        """Results that differ from these by little but rounding, where that could matter."""
        variance = self.run.variance[~np.isnan(self.model.endog[:, 0])]
        if not len(variance) or variance.max() < _SAFE_RATIO * variance.min():
            return None
        params = self.param_values * (1 + _NUDGE * np.array(self.model.likelihood.is_variance))
        return type(self)(self.model, params, "none")

    def _warn_if_doubtful(self) -> None:
        super()._warn_if_doubtful()
        if self._nudged is not None:
            rows = ~np.isnan(self.model.endog[:, 0])
            errors = np.abs(self._nudged.run.variance[rows] / self.run.variance[rows] - 1)
            self._warn_of_rounding(
                errors > _ROUNDING, self.model.state_space.codes[rows], "the likelihood"
            )

    def _warn_of_rounding(self, spoilt: Any, codes: Any, what: str) -> None:
        if spoilt.any():
            first = self.model.sample.grid.decode(codes[spoilt][:1])[0]
            warn(_UNEVEN.format(f"spoils {what}, first at the time {first}"), PrecisionWarning)

    def _checked_curve(self, codes: Any, derivative: Any) -> Moments:
        """`_curve`, with a warning where rounding is no longer small beside the band."""
        curve, model = self._curve(codes, derivative), self.model
        if self._nudged is not None:
            other = self._nudged._curve(codes, derivative)
            # A curve without noise has no band at its rows.
            floor = _ROUNDING * np.sqrt(model._sizes.variance) / model._sizes.gap**derivative
            se, other_se = np.sqrt(np.maximum([curve.variance, other.variance], 0))
            with np.errstate(invalid="ignore"):
                errors = np.maximum(np.abs(curve.mean - other.mean), np.abs(se - other_se))
                self._warn_of_rounding(
                    errors > _ROUNDING * (se + floor), codes, "the curve's confidence interval"
                )
        return curve

    def _curve(self, codes: Any, derivative: Any) -> Moments:
        """The smoothed signal, or a derivative of it, at these times."""
        raise NotImplementedError

    def _smoothed_at(self, codes: Any, loadings: Floats) -> Moments:
        """The smoothed ``loadings @ state`` at these times. `loadings` may have a row for each."""
        model, rows = self.model._with_rows_at(codes)
        loadings = np.broadcast_to(loadings, (len(rows), model.order))
        targets = Targets(rows, np.arange(model.order), loadings)
        program = model.likelihood.program(self.param_values)[0]
        return smooth_targets(program, model.adjusted(self.param_values), targets)

    def interpolate(
        self, times: Any = None, *, derivative: int = 0, signal_only: bool = True
    ) -> Estimate:
        """The curve given all the data, with standard errors, at any times.

        Parameters
        ----------
        times : array_like, optional
            Of the model's kind, in any order, and inside, before or after the sample. By default
            the times of the observations, missing ones too.
        derivative : int
            0 for the value, 1 for the slope per unit of time, and so on.
        signal_only : bool
            If True, the interval is for the curve. If False, it is for a new observation.

        Returns
        -------
        Estimate
            With `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> res = dag.ContinuousAR(y, 1).smooth([1.0, -1.0, 2.0])
        >>> res.interpolate([0.4, 1.0]).se_mean.round(2).tolist()
        [0.0, 0.78]
        """
        model = self.model
        codes = (
            model.state_space.codes
            if times is None
            else model.sample.grid.encode(read_times(times))
        )
        check_switch("signal_only", signal_only)
        mean, variance = self._checked_curve(codes, derivative)
        if not signal_only:
            if derivative:
                raise ValueError("A derivative is never observed. Leave signal_only out.")
            variance = variance + self.program.obs_var[0]
        estimate = self.as_estimate(mean, variance, model.sample.grid.decode(codes))
        return estimate.warned("interpolated values") if np.isnan(mean).any() else estimate

    def get_forecast(
        self, steps: Any = None, signal_only: bool = False, *, times: Any = None, **kwargs: Any
    ) -> Estimate:
        """Forecasts with standard errors at later times.

        Parameters
        ----------
        steps : int, optional
            Only where the sample is evenly spaced.
        signal_only : bool
            If True, the interval is for the curve, and not for a new observation.
        times : array_like, optional
        **kwargs
            Such as `params_uncertainty`, as for evenly spaced observations.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> res = dag.ContinuousAR(y, 1).smooth([1.0, -1.0, 2.0])
        >>> res.get_forecast(times=[4.1, 50.0]).predicted_mean.round(3).tolist()
        [1.147, 1.0]
        """
        counted = steps is None or isinstance(steps, int | np.integer)
        up_to = not np.ndim(steps) and self.model.sample.grid.step is not None
        if times is None and (counted or up_to):
            return super().get_forecast(1 if steps is None else steps, signal_only, **kwargs)
        model, index = self.model, read_times(steps if times is None else times)
        if times is not None and steps is not None and not np.array_equal(steps, len(index)):
            raise ValueError(f"steps is {steps!r}, and there are {len(index)} times. Leave it out.")
        grid, at = model._following(index, model.sample.first_row + model.nobs - 1, "interpolate()")
        uncertain, back = kwargs.pop("params_uncertainty", None), np.argsort(at)
        blank = model.sample.blank_rows(len(at), row_inputs(model.sample, kwargs))

        def ahead(results: Results) -> Moments:
            found = results.continued(blank, grid=grid).row_moments("predicted", signal_only)
            return Moments(found.mean[back], found.variance[back])

        labels = grid.labels(model.sample.stop_row, model.sample.stop_row + len(at))[back]
        return self.rows_estimate(
            ahead, labels if model.sample.labelled else None, uncertain
        ).warned("forecasts")

    def forecast(self, steps: Any = None, signal_only: bool = False, **kwargs: Any) -> Any:
        """The means of `get_forecast`.

        Parameters
        ----------
        steps, signal_only, **kwargs
            As in `get_forecast`, with `times` among them.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> res = dag.ContinuousAR(y, 1).smooth([1.0, -1.0, 2.0])
        >>> res.forecast(times=[4.1]).round(3).tolist()
        [1.147]
        """
        return self.get_forecast(steps, signal_only, **kwargs).predicted_mean

    def _outlook(self, steps: Any, inputs: Mapping[str, Any]) -> Outlook:
        """The curve is drawn at as many times as the past has in the same length."""
        model, inputs = self.model, dict(inputs)
        grid, codes = model.sample.grid, model.state_space.codes
        times = inputs.pop("times", steps)
        counted = times is None or isinstance(times, int | np.integer)
        if grid.step is not None and not np.ndim(times):
            return super()._outlook(steps, inputs)
        if not np.ndim(times):
            gap = (codes[-1] - codes[0]) / max(len(codes) - 1, 1) or 1
            count = usual_steps(self.nobs) if times is None else times
            reach = gap * count if counted else grid.encode(read_times(times))[0] - codes[-1]
            if not reach > 0:
                raise ValueError(f"steps is {steps!r}. Give a positive number, or a later time.")
            ahead = np.linspace(0, reach, int(np.clip(round(reach / gap), 12, 2000)))
            times = grid.decode(codes[-1] + (ahead.astype(np.int64) if grid.unit else ahead))
        later = grid.decode(np.sort(grid.encode(read_times(times))))
        observed = pd.DataFrame(model.endog, model.times, model.sample.endog_names)
        return Outlook(observed, later, self.get_forecast(times=later, **inputs), uneven=True)

    def plot(
        self, times: Any = None, *, derivative: int = 0, alpha: float = 0.05, ax: Any = None
    ) -> Any:
        """Plot the data and the curve with its confidence interval, or a derivative.

        Parameters
        ----------
        times : array_like, optional
            Where the curve is drawn. By default densely across the sample.
        derivative : int
        alpha : float
            The interval covers with probability 1 - alpha.
        ax : Axes, optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> y = pd.Series([1.0, 1.3, 2.2, 2.1, 1.4], [0.0, 0.4, 1.9, 2.0, 3.1])
        >>> res = dag.ContinuousAR(y, 1).smooth([1.0, -1.0, 2.0])
        >>> figure = res.plot(np.linspace(0, 6, 100))
        """
        model = self.model
        grid, codes = model.sample.grid, model.state_space.codes
        if times is None:
            even = np.linspace(0, codes[-1] - codes[0], 1000)
            even = codes[0] + (even.astype(np.int64) if grid.unit else even)
            times = grid.decode(np.union1d(codes, even))
        times = grid.decode(np.sort(grid.encode(read_times(times))))
        frame = self.interpolate(times, derivative=derivative).summary_frame(alpha=alpha)
        data = None if derivative else pd.Series(model.endog[:, 0], model.times)
        name = model.sample.endog_names[0] + "′" * derivative
        return plot_curve(frame.set_axis(times), data, model.title_lines()[0], name, alpha, ax)
