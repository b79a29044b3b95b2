"""The results of `ARIMA`: single periods from totals and gaps, and the polynomials."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import DataWarning, EstimabilityWarning, warn
from ..._typing import Floats
from ...kalman import Filter, Innovations, Moments, Program, Targets, When, smooth_targets
from ...plots import Outlook
from ..base import (
    Estimate,
    Likelihood,
    PeriodLoadings,
    Results,
    Sample,
    Sums,
    interpolated,
    numbers,
    reaching,
    rows_at,
)
from . import _cautions as cautions
from ._input import checked_spans


class ARIMAResults(Results):
    """The results of `ARIMA`."""

    model: Any

    # What needs no states comes from the likelihood's own run, which may have far fewer.

    @cached_property
    def _short_run(self) -> Filter:
        return self.model.likelihood.run(self.param_values)[0]

    @cached_property
    def _whole(self) -> Results:
        return Results(self.model, self.param_values, likelihood=Likelihood(self.model))

    @property
    def _is_shortened(self) -> bool:
        return self.model.state_space.running_total is not None

    @cached_property
    def run(self) -> Filter:
        """The engine's filter at these parameters, on the states of `state_names`."""
        return self._whole.run if self._is_shortened else self._short_run

    @cached_property
    def innovations(self) -> Innovations:
        return self._short_run.innovations

    @cached_property
    def llf(self) -> float:
        """The exact diffuse log-likelihood."""
        return self._short_run.loglike + self.model.likelihood.log_jacobian

    @cached_property
    def k_diffuse_states(self) -> int:
        return self._short_run.k_diffuse - int(self._short_run.prior.known.sum())

    @cached_property
    def nobs_diffuse(self) -> int:
        """The periods of the diffuse phase: all of them if it never ends."""
        return self.last_diffuse_row if self._short_run.solution.known.all() else self.nobs

    @cached_property
    def _undetermined_states(self) -> list[str]:
        return [] if self._short_run.solution.known.all() else super()._undetermined_states

    def row_moments(self, when: When, signal_only: bool) -> Moments:
        source = self._whole if self._is_shortened else self
        return Results.row_moments(source, when, signal_only)

    # The polynomials

    def _named(self, prefix: str) -> Floats:
        own = slice(self.model.k_regression, None)
        return self.param_values[own][
            [name.startswith(prefix) for name in self.model.param_names[own]]
        ]

    arparams = property(lambda self: self._named("ar.L"))
    maparams = property(lambda self: self._named("ma.L"))
    seasonalarparams = property(lambda self: self._named("ar.S."))
    seasonalmaparams = property(lambda self: self._named("ma.S."))

    def _roots(self, moving_average: bool) -> Any:
        space, theta = self.model.state_space, self.param_values[self.model.k_regression :]
        ar, ma, _ = space.noise.polynomials(space.all_lags(theta))
        return 1 / np.roots(np.trim_zeros(np.r_[1, ma if moving_average else -ar], "b"))

    @property
    def arroots(self) -> Any:
        """The roots of the AR polynomial, seasonal part included and differences not."""
        return self._roots(False)

    @property
    def maroots(self) -> Any:
        """The roots of the MA polynomial, seasonal part included."""
        return self._roots(True)

    # Notes and tests

    @cached_property
    def _zigzag(self) -> str:
        return cautions.zigzag(self)

    def _warn_of_periods(self, whole: bool) -> None:
        if self._zigzag:
            warn(self._zigzag, EstimabilityWarning)
        if whole and (early := cautions.early_periods(self)) and cautions.is_surprising(self):
            warn(early, DataWarning)

    def _notes(self) -> list[str]:
        notes, model = super()._notes(), self.model
        if self.no_filter or not model.sample.k_observed:
            return notes
        periods = model.transformed[:, 0] / model._spans
        has_mean = model.state_space.noise.k_roots or model.k_regression
        if not has_mean and abs(np.nanmean(periods)) > 2 * np.nanstd(periods) > 0:
            notes.append(
                "The model has mean zero, and the data do not. For a mean, give trend='c'."
            )
        return [*notes, *filter(None, [cautions.early_periods(self), self._zigzag])]

    @cached_property
    def _tested_rows(self) -> Any:
        """With totals, or where no two neighbours are observed, a lag counts observations."""
        rows = np.arange(self.last_diffuse_row, self.nobs)
        observed = rows[~np.isnan(self.model.centred[rows])]
        apart = (self.model._spans[observed] > 1).any() or 1 not in np.diff(observed)
        return observed if apart else rows

    # Later rows

    def _holding(self, spans: Any) -> "ARIMAResults":
        """The same results, with a state that holds enough periods for later rows' `spans`."""
        if spans is None:
            return self
        given = numbers(spans, "spans").reshape(-1, 1)
        longest = checked_spans(given, np.zeros(len(given), bool), lambda: None).max()
        if longest <= self.model.state_space.noise.k_lags:
            return self
        sample = self.model.sample
        settled = sample.settled._replace(held=int(longest))
        return self.of_model(self.model.on_rows(sample.data, settled=settled))

    def moments_ahead(self, count: int, signal_only: bool, inputs: Mapping[str, Any]) -> Moments:
        source = self._holding(inputs.get("spans"))
        moments = Results.moments_ahead(source, count, signal_only, inputs)
        if (np.isnan(moments.mean[:, 0]) & np.isfinite(moments.variance[:, 0, 0])).any():
            raise ValueError(
                "A forecast sums a period for which exog is NaN or lies before the sample. Give "
                "exog for every period of its span."
            )
        return moments

    def _outlook(self, steps: Any, inputs: Mapping[str, Any]) -> Outlook:
        """Beside forecasts of single periods, a total is spread evenly over its span."""
        outlook, model = super()._outlook(steps, inputs), self.model
        totals = np.flatnonzero((model._spans > 1) & ~np.isnan(model.centred))
        if inputs.get("spans") is not None or not len(totals):
            return outlook
        values = model.endog[:, 0] / model._spans
        for row in totals:
            span = values[max(row + 1 - model._spans[row], 0) : row]
            span[np.isnan(span)] = values[row]
        observed = pd.DataFrame(values, *outlook.observed.axes)
        return outlook._replace(observed=observed, source="observed, per period")

    def simulate(self, *args: Any, **kwargs: Any) -> Any:
        """Draw new series at these parameters; see the model's `simulate`.

        Observations of the sample keep their spans, and later observations are single periods
        unless they are given ``spans=``. The state at the anchor is drawn given the observations
        before it.

        Parameters
        ----------
        *args, **kwargs
            As for `Results.simulate`, and `spans`.

        Returns
        -------
        Series, DataFrame or ndarray

        Examples
        --------
        >>> res = dag.ARIMA([1.0, 3.0, 2.0], order=(1, 0, 0)).smooth([0.5, 1.0])
        >>> res.simulate(4, anchor="end", spans=2, rng=0).shape
        (4,)
        """
        if (source := self._holding(kwargs.get("spans"))) is not self:
            source.original_fit, source.cov_type = self.original_fit or self, self.cov_type
            source.params_uncertainty = self.params_uncertainty
        return Results.simulate(source, *args, **kwargs)

    # Single periods

    def _period_regression(self) -> Floats:
        return self.model._by_period() @ self.param_values[: self.model.k_regression]

    def drawn_signal(self) -> tuple[Filter, Any, Floats]:
        """The run, loadings and regression of the single periods, for `simulate_smoothed`."""
        self._warn_of_periods(whole=True)
        newest = np.eye(1, self._short_run.program.plan.k_states)
        shift = self._period_regression() + self._is_shortened * self.model.state_space.level
        return self._short_run, lambda rows: np.tile(newest, (len(rows), 1, 1)), shift

    def _smoothed_periods(self, data: Floats, check: Any = None) -> Moments:
        """The noise in each single period without the level, given that the filter sees `data`."""
        targets = Targets(np.arange(self.nobs), np.zeros(1, int), np.ones((self.nobs, 1)))
        return smooth_targets(replace(self._short_run.program, origin=None), data, targets, check)

    def _known_periods(self, sample: Sample, signal_only: bool) -> Floats:
        """Single periods have no observation noise."""
        values, spans = sample.data.endog, sample.data.inputs.get("spans", 1)
        return np.where(spans == 1, values, np.nan)[:, 0]

    def periods_of(self, sums: Sums) -> tuple[Program, PeriodLoadings]:
        if self._zigzag:
            warn(self._zigzag, EstimabilityWarning)
        program = Likelihood(sums.model).program(self.param_values)[0]
        shift = self.of_model(sums.model)._period_regression()[sums.steps]
        return program, PeriodLoadings(
            np.zeros(1, int), np.ones((len(shift), 1)), shift, np.zeros(len(shift))
        )

    def _variance_from_beta(self) -> Floats | float:
        """What the error of the coefficients' least squares estimate adds to each period."""
        model = self.model
        free = [i for i in self._free_params_index if i < model.k_regression]
        if not free:
            return 0.0
        if model.sample.carried or self.original_fit is not None:
            raise ValueError(
                "beta_uncertainty needs coefficients that were estimated on these observations, "
                "and these come from other data. Fit the whole sample, as append(refit=True) does."
            )
        run = self._short_run
        missing, d = np.isnan(model.centred), run.k_diffuse
        totals = np.where(missing[:, None], np.nan, model.regressors[:, free])
        solution = Filter(run.program, np.column_stack([totals, run.data])).solution
        if not solution.weight[d:-1].all():
            raise ValueError(
                "The data do not determine the regression coefficients, so their uncertainty has "
                "no bound. Drop the regressor that repeats the others."
            )
        spread = np.column_stack([self._smoothed_periods(total).mean for total in totals.T])
        left = model._by_period()[:, free] - spread
        whitened = np.linalg.solve(solution.factor[d:-1, d:-1].T, np.nan_to_num(left).T)
        return (1 / solution.weight[d:-1]) @ whitened**2

    def interpolate(
        self, times: Any = None, exog: Any = None, *, beta_uncertainty: bool = False
    ) -> Estimate:
        """The value of each single period, given all the data.

        An observed period keeps its value, with a standard error of zero, and the periods of a
        span add up to its total. A period that the data do not determine is NaN, with an infinite
        standard error and a warning.

        Parameters
        ----------
        times : label or sequence of labels, optional
            Periods inside the sample or after it. By default, every period of the sample.
        exog : array_like, optional
            For the periods from the end of the sample to the last of `times`.
        beta_uncertainty : bool
            Let the standard errors allow for the estimation of the regression coefficients, as
            Chow and Lin's do. By default they take all parameters as known, like forecasts.

        Returns
        -------
        Estimate
            With `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

        Examples
        --------
        >>> totals = [np.nan, np.nan, 30.0, np.nan, np.nan, 36.0, np.nan, np.nan, 33.0]
        >>> res = dag.ARIMA(totals, order=(0, 1, 0), spans=3).fit()
        >>> res.interpolate([3, 4, 5]).predicted_mean.round(2)
        array([11.7, 12.2, 12.1])
        """
        rows = rows_at(self.model.sample, times)
        results = reaching(self, rows, {"exog": exog})
        self._warn_of_periods(whole=times is None)
        model = results.model
        mean, variance = results._smoothed_periods(results._short_run.data, results.check_run)
        mean += results._period_regression() + (model.state_space.level - model.transform.level)
        if beta_uncertainty:
            variance += results._variance_from_beta()
        known = (model._spans == 1) & ~np.isnan(model.centred)
        mean[known], variance[known] = model.relative[known, 0], 0
        found = interpolated(results, rows, mean, variance)
        if not model.transform:
            return found
        moments = Moments(
            np.asarray(found.predicted_mean).reshape(-1, 1), found.variances.reshape(-1, 1, 1)
        )
        return results.rows_estimate(
            lambda _: moments, found.row_labels if model.sample.labelled else None, False
        )
