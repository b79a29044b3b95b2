"""Results of the graph model with a changing variance."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._errors import check_options
from ..._typing import Floats
from ...kalman import (
    Filter,
    Innovations,
    Moments,
    Program,
    Targets,
    When,
    adjusted_score,
    first_state,
    smooth_targets,
)
from ..base import PLOTTING, Covariance, Past, autocorrelations, check_plot
from ..dag import DAGResults, Requests
from . import _notes
from ._future import Future
from ._likelihood import Carried, ScaledLikelihood
from ._process import Path

if TYPE_CHECKING:
    from ..dag import DAGModel


class _PairedRequests(Requests):
    """Means from the program itself, so that they agree with forecasts; variances from `scaled`."""

    scaled: Program

    def _smooth(self, data: Floats, targets: Targets) -> Moments:
        variance = smooth_targets(self.scaled, data, targets, self.check).variance
        return Moments(smooth_targets(self.program, data, targets).mean, variance)


class VolatilityResults(DAGResults):
    """The results of `DAGModel`, with the conditional volatility and its forecast."""

    model: "DAGModel"

    @classmethod
    def _check_linear(cls, what: str) -> None:
        raise NotImplementedError(
            f"{what} is exact only at constant variance: under a changing volatility the estimates "
            "are not linear in the data. Use the model without `volatility` for it, or "
            "simulate(anchor='end') for draws of the future."
        )

    def _warn_if_doubtful(self) -> None:
        super()._warn_if_doubtful()
        self._path  # noqa: B018  (It is an error if the variance overflows.)

    @property
    def _default_cov_type(self) -> str:  # type: ignore[override]
        return "robust_approx" if self.model.volatility.dist == "t" else "approx"

    def _covariance_by(self, cov_type: str) -> Covariance:
        if _notes.flaw(self.model, self._path):
            # The likelihood is too jagged there for a curvature, and `notes` says why.
            return Covariance(np.full((len(self.param_values),) * 2, np.nan), [])
        return super()._covariance_by(cov_type)

    @cached_property
    def _path(self) -> Path:
        return self.model.likelihood.path(self.param_values, self.run)

    @cached_property
    def innovations(self) -> Innovations:
        return self._path.innovations

    @cached_property
    def llf(self) -> float:
        """The log-likelihood, which with ``dist="t"`` is a quasi-likelihood."""
        return float(self.innovations.loglike.sum() + self.model.log_jacobian.sum())

    @property
    def conditional_volatility(self) -> Any:
        """The standard deviation of each observation given those before, in the units of the data.

        It is NaN at the diffuse observations, and larger after a gap, which the forecast has to
        span. Under `boxcox` it is on the transformed scale, as is `std_resid`.
        """
        variance = self.innovations.variance
        return self._series(np.sqrt(np.where(np.isinf(variance), np.nan, variance)), "volatility")

    @property
    def relative_volatility(self) -> Any:
        """`conditional_volatility` as a multiple of its value at constant variance."""
        return self._series(np.exp(self._path.log_factor / 2), "relative_volatility")

    @property
    def std_resid(self) -> Any:
        """`resid` divided by `conditional_volatility`. NaN at missing and diffuse observations."""
        return self._series(self.standardized_forecasts_error[0].copy(), "std_resid")

    @cached_property
    def volatility_intercept(self) -> float:
        """The m of Högn and Czado (2005). NaN if the finest scale has no positive `sigma2`."""
        values = dict(zip(self.model.param_names, self.param_values, strict=True))
        sigma2 = values.get(f"{self.model.scales[-1].name}.sigma2", 0)
        return (
            self.model.likelihood.process(self.param_values).intercept(sigma2) if sigma2 else np.nan
        )

    def _series(self, values: Floats, name: str, index: pd.Index | None = None) -> Any:
        if not self.model.sample.labelled:
            return values
        return pd.Series(values, self.model.sample.index if index is None else index, name=name)

    def _past(self, lasting: bool) -> Past:
        carried = Carried(self._path.recent, self._scaled.run.carry if lasting else None)
        return super()._past(lasting)._replace(likelihood=carried)

    def moments_ahead(self, count: int, signal_only: bool, inputs: Mapping[str, Any]) -> Moments:
        return self._from_row(self.nobs, self.nobs + count, signal_only, inputs)

    def _from_row(
        self, row: int, stop: int, signal_only: bool, inputs: Mapping[str, Any]
    ) -> Moments:
        """Forecasts of the rows from `row` to `stop`, given those before."""
        span = self.model.blank_span(range(row, stop), inputs, self.past_of(row))
        constant = DAGResults(span, self.param_values, "none")
        mean, cov = constant.row_moments("predicted", signal_only)
        future = Future(constant.program, first_state(constant.program)[1])
        factors = self._path.process.expected(span.likelihood.carried.recent, span.waves)
        hidden = span.state_space.noise_states if signal_only else slice(0, 0)
        return Moments(mean, future.variances(cov[:, 0, 0], factors, hidden)[:, None, None])

    def forecast_volatility(self, steps: Any = 1, *, relative: bool = False, **inputs: Any) -> Any:
        """Forecasts of `conditional_volatility`: the root of each period's expected variance.

        That is the size of a period's own surprise. The standard errors of `get_forecast` also hold
        the surprises that come before it.

        Parameters
        ----------
        steps : int or label
            So many periods, or up to this date.
        relative : bool
            Forecast `relative_volatility` instead.
        **inputs
            `loadings` for the new periods, if the model has them and `relative` is False.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=200).cumsum()
        >>> walk = [dag.Scale("row", order=(0, 1, 0))]
        >>> model = dag.DAGModel(y, walk, volatility=dag.FIEGARCH(lags=50))
        >>> res = model.smooth([1.0, 0.3, 0.3, 0.2, 0.0])
        >>> res.forecast_volatility(3).round(2).tolist()
        [0.97, 0.99, 0.99]
        """
        model, counted = self.model, isinstance(steps, int | np.integer)
        count = int(steps) if counted else model.sample.locate(steps, "last") + 1 - self.nobs
        if count < 1:
            raise ValueError(
                f"steps is {steps!r}. Give a positive number of periods, or a later date."
            )
        for name, values in model.sample.data.inputs.items():
            if relative or name == "exog":  # they do not enter the answer
                inputs.setdefault(name, np.broadcast_to(1.0, (count, values.shape[1])))
        span = self.continued(model.sample.blank_rows(count, inputs)).model
        variance = self._path.process.expected(span.likelihood.carried.recent, span.waves)
        if not relative:
            variance *= Filter(
                span.likelihood.program(self.param_values)[0], np.zeros(count)
            ).innovations.variance
        values = np.sqrt(np.where(np.isinf(variance), np.nan, variance))
        return self._series(values, "relative_" * relative + "volatility", span.sample.index)

    def _predicted(
        self,
        rows: range,
        unseen: int | None,
        when: Any,
        signal_only: bool,
        inputs: Mapping[str, Any],
    ) -> Moments:
        moments = super()._predicted(rows, unseen, when, signal_only, inputs)
        if unseen is not None and unseen < min(rows.stop, self.nobs):
            # Hidden rows are not missing ones: each has a surprise, which moves the volatility.
            later = self._from_row(unseen, rows.stop, signal_only, inputs).variance
            ahead = unseen - rows.start
            moments.variance[max(ahead, 0) :] = later[max(-ahead, 0) :]
        return moments

    def error_dist(self) -> Any:
        return self._path.process.density.frozen

    def smoothing_program(self, model: Any, plain: Program | None = None) -> Program:
        return self._scaled_on(model).program(self.param_values)[0]

    def _scaled_on(self, model: Any) -> ScaledLikelihood:
        path = self._path
        known = self.model.sample.first_row + self.nobs - model.sample.first_row
        earlier = path if known <= self.nobs else model.likelihood.path(self.param_values)
        factors = np.exp(earlier.log_factor[:known])
        if model.nobs > known:
            factors = np.append(factors, path.process.expected(path.recent, model.waves[:, known:]))
        return ScaledLikelihood(model, factors, path)

    def smooth_on(self, model: Any, program: Program, targets: Targets) -> Moments:
        """Means from the program itself, so that they agree with forecasts."""
        scaled = super().smooth_on(model, self.smoothing_program(model), targets)
        mean = smooth_targets(program, model.adjusted(self.param_values), targets).mean
        return Moments(mean, scaled.variance)

    def _requests(self, model: Any) -> Requests:
        program = model.likelihood.program(self.param_values)[0]
        requests = _PairedRequests(model.state_space, program, self.check_run)
        requests.scaled = self.smoothing_program(model)
        return requests

    @cached_property
    def _scaled(self) -> DAGResults:
        """The results of the filter whose noises are scaled, for their variances."""
        return DAGResults(
            self.model, self.param_values, "none", likelihood=self._scaled_on(self.model)
        )

    def state_moments(self, when: When) -> Moments:
        return Moments(super().state_moments(when).mean, self._scaled.state_moments(when).variance)

    smoothed_state_autocov = property(lambda self: self._scaled.smoothed_state_autocov)
    smoothed_state_disturbance_cov = property(
        lambda self: self._scaled.smoothed_state_disturbance_cov
    )
    smoothed_measurement_disturbance_cov = property(
        lambda self: self._scaled.smoothed_measurement_disturbance_cov
    )

    @property
    def smoothing_error(self) -> Floats:
        """Minus the derivative of `llf` by each value, (1, nobs)."""
        return -adjusted_score(self.run, *self._path.pullback()[:2]).endog[None]

    @property
    def filter_results(self) -> Any:
        """Not offered: statsmodels' own filter knows no changing variance."""
        raise NotImplementedError(
            "statsmodels' own filter knows no changing volatility, so its likelihood and variances "
            "would be wrong. Use the attributes of the results themselves, or "
            "model.smooth(params, return_ssm=True) for the filter at constant variance."
        )

    def row_moments(self, when: When, signal_only: bool) -> Moments:
        moments = super().row_moments(when, signal_only)
        if when == "predicted" and not signal_only:
            return Moments(moments.mean, self.innovations.variance[:, None, None])
        return Moments(moments.mean, self._scaled.row_moments(when, signal_only).variance)

    def _notes(self) -> list[str]:
        notes = super()._notes() + _notes.notes(self.model, self._path)
        maxima = (self.mle_retvals or {}).get("maxima", ())
        if self._path.stable and max(maxima, default=-np.inf) > self.llf + 0.01:
            notes.append(_notes.PASSED_OVER)
        return notes

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        m = self.volatility_intercept
        return super()._summary_rows() + [("Vol. intercept (m):", [f"{m:.4f}"])] * (m == m)

    def _summary_title(self) -> str:
        quasi = " (Student t quasi-likelihood)" * (self.model.volatility.dist == "t")
        return super()._summary_title() + quasi

    def plot_volatility(
        self, steps: Any = 0, fig: Any = None, figsize: tuple[float, float] | None = None
    ) -> Any:
        """Draw the one-step errors, the relative volatility and the standardised residuals.

        Parameters
        ----------
        steps : int or label
            Also draw the forecast of the volatility, for so many periods or up to this date.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=200).cumsum()
        >>> walk = [dag.Scale("row", order=(0, 1, 0))]
        >>> model = dag.DAGModel(y, walk, volatility=dag.FIEGARCH(lags=50))
        >>> res = model.smooth([1.0, 0.3, 0.3, 0.2, 0.0])
        >>> fig = res.plot_volatility(steps=20)
        """
        from ...plots import plot_volatility

        ahead = np.asarray(self.forecast_volatility(steps, relative=True) if steps else [])
        half = self._path.process.density.frozen.ppf(0.975) * self.conditional_volatility
        return plot_volatility(
            self.model.sample.labels(0, self.nobs + len(ahead)),
            self.filter_errors,
            np.asarray(half),
            np.asarray(self.relative_volatility),
            ahead,
            self.standardized_forecasts_error[0],
            self.model.sample.endog_names[0],
            fig,
            figsize,
        )

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 40,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
        **kwargs: Any,
    ) -> Any:
        """Plot the standardised residuals, their quantiles, and their and their squares' ACF.

        The quantiles and the squares are also shown at constant variance, so that one sees what
        the volatility explains. statsmodels' options for its own look are accepted and ignored.

        Parameters
        ----------
        variable : int or str
        lags : int
            Of the correlograms.
        fig : matplotlib.figure.Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=200).cumsum()
        >>> walk = [dag.Scale("row", order=(0, 1, 0))]
        >>> model = dag.DAGModel(y, walk, volatility=dag.FIEGARCH(lags=50))
        >>> res = model.smooth([1.0, 0.3, 0.3, 0.2, 0.0])
        >>> fig = res.plot_diagnostics(lags=10)
        """
        from ...plots import plot_volatility_diagnostics

        name, first = self.model.sample.endog_names[0], self.last_diffuse_row
        check_options("plot_diagnostics", kwargs, PLOTTING)
        check_plot(variable, [name], lags)
        values, density = self.residuals()[0], self._path.process.density
        constant = values * np.exp(self._path.log_factor[first:] / 2)
        constant /= np.nanstd(constant)
        lags = min(lags, len(values) - 1)
        correlations = [autocorrelations(part, lags) for part in (values, values**2, constant**2)]
        index, dist = self.model.sample.index[first:], (density.frozen, density.name)
        return plot_volatility_diagnostics(
            values, constant, index, name, dist, correlations, fig, figsize
        )
