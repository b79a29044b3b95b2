"""The results of `ARIMA`: single periods from totals and gaps, and the polynomials."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import EstimabilityWarning, warn
from ..._typing import Floats
from ...kalman import Filter, Moments, Targets, smooth_targets
from ..base import Estimate, Results, interpolated, numbers, reaching, rows_at
from ._input import checked_spans


class ARIMAResults(Results):
    """The results of `ARIMA`."""

    model: Any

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

    @cached_property
    def _zigzag(self) -> str:
        """A caution if a free AR part alternates in sign, which totals of even spans cancel."""
        model = self.model
        spans = model._spans[~np.isnan(model.centred)]
        free = any(n.startswith("ar.L") and n not in self.fixed_params for n in model.param_names)
        if not (self.mle_retvals and free) or (spans % 2).any():
            return ""
        inverse = 1 / self.arroots
        if not ((inverse.real < -0.5) & (np.abs(inverse.imag) < 0.1)).any():
            return ""
        return (
            "The AR part alternates in sign, and totals over an even number of periods hardly "
            "show that, so single periods may zigzag for no good reason. Compare "
            "fit_constrained({'ar.L1': 0}) or order=(0, 1, 0), and prefer those unless the "
            "log-likelihood is clearly lower."
        )

    def _notes(self) -> list[str]:
        notes, model = super()._notes(), self.model
        if self._no_filter or not model.sample.k_observed:
            return notes
        periods = model.endog[:, 0] / model._spans
        has_mean = model.state_space.noise.k_roots or model.k_regression
        if not has_mean and abs(np.nanmean(periods)) > 2 * np.nanstd(periods) > 0:
            notes.append(
                "The model has mean zero, and the data do not. For a mean, give trend='c'."
            )
        return notes + [self._zigzag] * bool(self._zigzag)

    @cached_property
    def _tested_rows(self) -> Any:
        """With totals, or where no two neighbours are observed, a lag counts observations."""
        rows = np.arange(self._last_diffuse_row, self.nobs)
        observed = rows[~np.isnan(self.model.centred[rows])]
        apart = (self.model._spans[observed] > 1).any() or 1 not in np.diff(observed)
        return observed if apart else rows

    def _holding(self, spans: Any) -> "ARIMAResults":
        """The same results, with a state that holds enough periods for later rows' `spans`."""
        if spans is None:
            return self
        given = numbers(spans, "spans").reshape(-1, 1)
        longest = checked_spans(given, np.zeros(len(given), bool), None).max()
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

    def simulate(self, *args: Any, **kwargs: Any) -> Any:
        """Draw new series at these parameters; see the model's `simulate`.

        Rows of the sample keep their spans, and later rows are single periods unless they are
        given ``spans=``. The state at the anchor is drawn given the rows before it.
        """
        return Results.simulate(self._holding(kwargs.get("spans")), *args, **kwargs)

    def _period_regression(self) -> Floats:
        return self.model._lagged_regressors(0) @ self.param_values[: self.model.k_regression]

    def _drawn_signal(self) -> tuple[Any, Floats]:
        """The loadings and the regression of the single periods, for `simulate_smoothed`."""
        newest = np.eye(1, self.model.k_states)
        return lambda rows: np.tile(newest, (len(rows), 1, 1)), self._period_regression()

    def _smoothed_periods(self, data: Floats) -> Moments:
        """The noise in each single period, given that the filter sees `data`."""
        rows = np.arange(self.nobs)
        targets = Targets(rows, np.zeros(1, int), np.ones((self.nobs, 1)))
        return smooth_targets(self.program, data, targets)

    def _variance_from_beta(self) -> Floats | float:
        """What the error of the coefficients' least squares estimate adds to each period."""
        model = self.model
        free = [i for i in self._free_params_index if i < model.k_regression]
        if not free:
            return 0.0
        if model.sample.carried or self._lender is not None:
            raise ValueError(
                "beta_uncertainty needs coefficients that were estimated on these rows, and these "
                "come from other data. Fit the whole sample, as append(refit=True) does."
            )
        missing, d = np.isnan(model.centred), self.run.k_diffuse
        totals = np.where(missing[:, None], np.nan, model.regressors[:, free])
        solution = Filter(self.program, np.column_stack([totals, self.run.data])).solution
        if not solution.weight[d:-1].all():
            raise ValueError(
                "The data do not determine the regression coefficients, so their uncertainty has "
                "no bound. Drop the regressor that repeats the others."
            )
        spread = np.column_stack([self._smoothed_periods(total).mean for total in totals.T])
        left = model._lagged_regressors(0)[:, free] - (spread - model.state_space.level)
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
            Rows inside the sample or after it. By default, every row of the sample.
        exog : array_like, optional
            For the rows from the end of the sample to the last of `times`.
        beta_uncertainty : bool
            Let the standard errors allow for the estimation of the regression coefficients, as
            Chow and Lin's do. By default they take all parameters as known, like forecasts.

        Returns
        -------
        Estimate
            With `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.
        """
        rows = rows_at(self.model.sample, times)
        results = reaching(self, rows, {"exog": exog})
        results._warn_if_rounded()
        if self._zigzag:
            warn(self._zigzag, EstimabilityWarning)
        model = results.model
        mean, variance = results._smoothed_periods(results.run.data)
        mean += results._period_regression()
        if beta_uncertainty:
            variance += results._variance_from_beta()
        known = (model._spans == 1) & ~np.isnan(model.centred)
        mean[known], variance[known] = model.endog[known, 0], 0
        return interpolated(results, rows, mean, variance)
