"""What the models at irregular times share: their rows, and estimates at any time."""

import dataclasses
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._errors import warn
from ..._typing import Floats, Ints
from ...intervals import IrregularRows, read_times
from ...kalman import Filter, Moments, Plan, SingularForecast, Targets, smooth_targets
from ...noise import Infeasible
from ..base._data import RowData, index_of, numbers, read_rows
from ..base._estimate import Estimate
from ..base._likelihood import _NONE, Pullback
from ..base._model import EngineModel
from ..base._rounding import GuardedResults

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


class IrregularModel(EngineModel):
    """One block of `order` states, whose first is seen, that moves over the gap before each row.

    The first row of all has a gap of zero.
    """

    _grid: IrregularRows
    order: int

    def __init__(self, endog: Any, times: Any) -> None:
        if getattr(getattr(endog, "dtype", None), "kind", "f") in "mM":
            raise ValueError("endog holds times. Give the values first, and the times as times=.")
        values = numbers(endog, "endog")
        index = _times_of(endog, times, len(values))
        positional = index is None or (times is None and _counts_rows(index))
        index = pd.RangeIndex(len(values)) if index is None else index
        shuffled = not index.is_monotonic_increasing
        at = np.argsort(index, kind="stable") if shuffled else slice(None)
        index, values = index[at], values[at]
        if index_of(endog) is not None:
            endog = endog.iloc[at]
        else:
            # Bare arrays in another order than the caller's would be misread.
            endog = pd.DataFrame(values).rename(columns={0: "y"}) if shuffled else values
        grid = IrregularRows.at(index, positional)
        observed = ~np.isnan(values[:, 0])
        self._measure(values[observed, 0], grid.length(np.diff(grid.codes[observed])))
        super().__init__(endog, grid=(grid, np.arange(len(values))))

    def _measure(self, values: Floats, gaps: Floats) -> None:
        """Keep the sizes of the data and of time, which copies on other rows must share."""
        self._centre = float(values.mean()) if len(values) else 0.0
        self._variance = float(values.var()) if len(values) and np.ptp(values) else 1.0
        apart = gaps[gaps > 0]
        self._gap = float(np.median(apart)) if len(apart) else 1.0
        self._duration = float(apart.sum()) or 1.0

    def _check_unit(self, digits: float) -> None:
        """Refuse a unit of time whose powers, up to twice the order, pass 10 ** `digits`."""
        if 2 * self.order * abs(np.log10(self._gap)) > digits:
            raise ValueError(
                f"The usual gap is {self._gap:g}, and order {self.order} needs powers of it that "
                "are not safe from overflow. Give the times in a unit nearer to that gap."
            )

    @property
    def times(self) -> pd.Index:
        """The time of each row, in order."""
        return self._labels(0, self.nobs)

    @cached_property
    def _codes(self) -> Any:
        return self._grid.between(self._first_row, self._first_row + self.nobs)

    def _prepare(self) -> None:
        self.k_states = self.order
        previous = self._first_row - (self._before is not None)
        start = self._grid.between(previous, previous + 1)
        self._gaps = self._grid.length(np.diff(self._codes, prepend=start))
        steps = np.arange(self.nobs)
        self._plan = Plan.build([self.order], [steps], self.nobs, seen=[0])

    def _boundary(self) -> list[bool]:
        """Whether a value has been observed at the last time."""
        last = ~np.isnan(self.endog[self._codes == self._codes[-1], 0])
        earlier = self._before is not None and self._before[0] and not self._gaps.any()
        return [bool(last.any() or earlier)]

    @cached_property
    def _tie(self) -> Any:
        """The first time at which two values are observed, if there is one."""
        codes = self._codes[~np.isnan(self.endog[:, 0])]
        if self._before is not None and self._before[0]:
            codes = np.append(self._grid.between(self._first_row - 1, self._first_row), codes)
        tied = codes[1:][codes[1:] == codes[:-1]]
        return self._grid.decode(tied[:1])[0] if len(tied) else None

    def _refuse_ties(self, remedy: str) -> None:
        if self._tie is not None:
            raise Infeasible(
                f"Two values are tied at the time {self._tie}, and without observation noise a "
                f"time has one value. {remedy}, or merge them with series.groupby(level=0).mean()."
            )

    def _filter(
        self, params: Floats, concentrated: Ints = _NONE, for_score: bool = False
    ) -> tuple[Filter, Pullback]:
        try:
            return super()._filter(params, concentrated, for_score)
        except SingularForecast as error:
            if not params[self._is_variance].any():
                raise
            raise SingularForecast(_UNEVEN.format("leaves a row no forecast variance")) from error

    @property
    def _is_variance(self) -> list[bool]:
        return [parameter.kind == "variance" for parameter in self._all_parameters]

    def _title(self) -> list[str]:
        unit = ["time in days"] if self._grid.unit else []
        return [f"{type(self).__name__}({self.order})", *unit]

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> Any:
        """The same specification on new data, with `times` by keyword or in their index."""
        if exog is not None:
            raise TypeError(f"{type(self).__name__} takes no exog. Pass times by keyword.")
        model = super().clone(endog, **kwargs)
        if model._grid.positional and not self._grid.positional:
            raise ValueError("The model has times, so the new data need them too. Pass times=.")
        return model

    def _following(self, times: pd.Index, start: int, what: str) -> tuple[IrregularRows, Ints]:
        """The grid from row `start` on with later rows at `times`, and the order of those."""
        codes = self._grid.encode(times)
        at = np.argsort(codes, kind="stable")
        if codes[at[0]] < self._codes[-1]:
            raise ValueError(
                f"The time {times[at[0]]} is before that of the last row, {self.times[-1]}. Give "
                f"later times only, or use {what}."
            )
        return self._grid.continued(start, self._first_row + self.nobs, codes[at]), at

    def _new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        inputs, data = dict(inputs), read_rows(endog, {})
        given = inputs.pop("times", None)
        self._inputs_for(len(data), inputs)
        if data.endog.shape[1] > 1:
            raise ValueError(f"The new rows have {data.endog.shape[1]} columns; the model has 1.")
        times = _times_of(endog, given, len(data))
        if times is None or (given is None and _counts_rows(times)):
            return data, self._grid
        grid, at = self._following(times, self._grid.first, "apply() for revised data")
        return RowData(data.endog[at]), grid

    def _simulated_span(self, row: int, count: int, inputs: Mapping[str, Any]) -> Any:
        inputs = dict(inputs)
        if (given := inputs.pop("times", None)) is None:
            return super()._simulated_span(row, count, inputs)
        times = read_times(given)
        if not times.is_monotonic_increasing:
            raise ValueError("The times of a simulation are out of order. Sort them.")
        if len(times) == count and not row and self._before is None:
            self._grid.encode(times)
            blank = self._blank_rows(count, inputs)
            return self._on_rows(blank, _grid=IrregularRows.at(times))
        if len(times) != row + count - self.nobs:
            raise ValueError(
                f"times has {len(times)} values, and {max(row + count - self.nobs, 0)} of the "
                "rows to draw lie beyond the sample. Give one for each of those."
            )
        grid = self._following(times, self._grid.first, "anchor='start'")[0]
        return self._on_rows(self._data, _grid=grid)._simulated_span(row, count, inputs)

    def _with_rows_at(self, codes: Any) -> tuple[Any, Ints]:
        """The model on its observed rows and missing ones at `codes`, and where those lie."""
        observed = ~np.isnan(self.endog[:, 0])
        merged = np.append(self._codes[observed], codes)
        # A missing row follows the observed ones at its time. There the state's covariance is
        # already small, which saves the smoother a large difference after a long gap.
        at = np.argsort(merged, kind="stable")
        endog = np.append(self.endog[observed], np.full(len(codes), np.nan))[at, None]
        start = self._first_row - (self._before is not None)
        earlier = self._grid.between(start, self._first_row)
        if len(earlier) and codes.min() < earlier[0]:
            raise ValueError(
                f"These results begin after {self._grid.decode(earlier)[0]}, as extend() keeps "
                "no earlier rows. Give later times, or use append()."
            )
        merged = np.append(earlier, merged[at])
        grid = dataclasses.replace(self._grid, codes=merged, first=start, step=None)
        rows = np.empty_like(at)
        rows[at] = np.arange(len(at))
        return self._on_rows(RowData(endog), _grid=grid, _labelled=False), rows[-len(codes) :]


def _counts_rows(index: pd.Index) -> bool:
    """Whether an index is pandas' default one, which says nothing of time."""
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


class IrregularResults(GuardedResults):
    """Results that can be asked about any time."""

    model: Any

    @cached_property
    def _nudged(self) -> Any:
        """Results that differ from these by little but rounding, where that could matter."""
        variance = self._run.variance[~np.isnan(self.model.endog[:, 0])]
        if not len(variance) or variance.max() < _SAFE_RATIO * variance.min():
            return None
        params = self._params * (1 + _NUDGE * np.array(self.model._is_variance))
        return type(self)(self.model, params, "none")

    def _warn_if_undetermined(self) -> None:
        super()._warn_if_undetermined()
        if self._nudged is not None:
            rows = ~np.isnan(self.model.endog[:, 0])
            errors = np.abs(self._nudged._run.variance[rows] / self._run.variance[rows] - 1)
            self._warn_of_rounding(errors > _ROUNDING, self.model._codes[rows], "the likelihood")

    def _warn_of_rounding(self, spoilt: Any, codes: Any, what: str) -> None:
        if spoilt.any():
            first = self.model._grid.decode(codes[spoilt][:1])[0]
            warn(_UNEVEN.format(f"spoils {what}, first at the time {first}"), PrecisionWarning)

    def _checked_curve(self, codes: Any, derivative: Any) -> Moments:
        """`_curve`, with a warning where rounding is no longer small beside the band."""
        curve, model = self._curve(codes, derivative), self.model
        if self._nudged is not None:
            other = self._nudged._curve(codes, derivative)
            # A curve without noise has no band at its rows.
            floor = _ROUNDING * np.sqrt(model._variance) / model._gap**derivative
            se, other_se = np.sqrt(np.maximum([curve.variance, other.variance], 0))
            with np.errstate(invalid="ignore"):
                errors = np.maximum(np.abs(curve.mean - other.mean), np.abs(se - other_se))
                self._warn_of_rounding(errors > _ROUNDING * (se + floor), codes, "the curve's band")
        return curve

    def _curve(self, codes: Any, derivative: Any) -> Moments:
        """The smoothed signal, or a derivative of it, at these times."""
        raise NotImplementedError

    def _smoothed_at(self, codes: Any, loadings: Floats) -> Moments:
        """The smoothed ``loadings @ state`` at these times. `loadings` may have a row for each."""
        model, rows = self.model._with_rows_at(codes)
        loadings = np.broadcast_to(loadings, (len(rows), model.order))
        targets = Targets(rows, np.arange(model.order), loadings)
        program = model._program(self._params)[0]
        return smooth_targets(program, model._adjusted(self._params), targets)

    def interpolate(
        self, times: Any = None, *, derivative: int = 0, signal_only: bool = True
    ) -> Estimate:
        """The curve given all the data, with standard errors, at any times.

        Parameters
        ----------
        times : array_like, optional
            Of the model's kind, in any order, and inside, before or after the sample. By default
            the times of the rows, missing ones too.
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
        >>> res.interpolate([0.5, 2.25], derivative=1).summary_frame()  # doctest: +SKIP
        """
        model = self.model
        codes = model._codes if times is None else model._grid.encode(read_times(times))
        mean, variance = self._checked_curve(codes, derivative)
        if not signal_only:
            if derivative:
                raise ValueError("A derivative is never observed. Leave signal_only out.")
            variance = variance + self._program.obs_var[0]
        estimate = self._estimate(mean, variance, model._grid.decode(codes))
        return estimate._warned("interpolated values") if np.isnan(mean).any() else estimate

    def get_forecast(
        self, steps: Any = None, signal_only: bool = False, *, times: Any = None, **kwargs: Any
    ) -> Estimate:
        """Forecasts with standard errors at later `times`.

        Where the sample is evenly spaced, `steps` may stand in for them as in statsmodels. With
        ``signal_only=True`` the interval is for the curve, not for a new observation.
        """
        counted = steps is None or isinstance(steps, int | np.integer)
        up_to = not np.ndim(steps) and self.model._grid.step is not None
        if times is None and (counted or up_to):
            return super().get_forecast(1 if steps is None else steps, signal_only, **kwargs)
        model, index = self.model, read_times(steps if times is None else times)
        if times is not None and steps is not None and not np.array_equal(steps, len(index)):
            raise ValueError(f"steps is {steps!r}, and there are {len(index)} times. Leave it out.")
        grid, at = model._following(index, model._first_row + model.nobs - 1, "interpolate()")
        blank = model._blank_rows(len(at), kwargs)
        future = self._carried_into(model._on_rows(blank, after=model, _grid=grid))
        back = np.argsort(at)
        mean, variance = (part[back] for part in future._row_moments("predicted", signal_only))
        return self._estimate(mean, variance, future.model.times[back])._warned("forecasts")

    def forecast(self, steps: Any = None, signal_only: bool = False, **kwargs: Any) -> Any:
        """The means of `get_forecast`."""
        return self.get_forecast(steps, signal_only, **kwargs).predicted_mean

    def plot(
        self, times: Any = None, *, derivative: int = 0, alpha: float = 0.05, ax: Any = None
    ) -> Any:
        """Plot the data and the curve with its band, or a derivative, and return the Figure.

        The curve is drawn at `times`, by default densely across the sample.
        """
        from ...plots import plot_curve

        model = self.model
        grid, codes = model._grid, model._codes
        if times is None:
            even = np.linspace(0, codes[-1] - codes[0], 1000)
            even = codes[0] + (even.astype(np.int64) if grid.unit else even)
            times = grid.decode(np.union1d(codes, even))
        times = grid.decode(np.sort(grid.encode(read_times(times))))
        frame = self.interpolate(times, derivative=derivative).summary_frame(alpha=alpha)
        data = None if derivative else pd.Series(model.endog[:, 0], model.times)
        name = model._endog_names[0] + "′" * derivative
        return plot_curve(frame.set_axis(times), data, model._title()[0], name, alpha, ax)
