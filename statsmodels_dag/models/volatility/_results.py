"""Results of the graph model with a changing variance."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary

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
from ..base._diagnostics import autocorrelations
from ..base._estimate import Estimate
from ..dag._results import DAGResults
from ..dag._targets import Requests
from . import _notes
from ._future import Future
from ._process import Path
from ._scaled import ScaledModel

if TYPE_CHECKING:
    from ._model import VolatilityModel


class _PairedRequests(Requests):
    """Means from the program itself, so that they agree with forecasts; variances from `scaled`."""

    scaled: Program

    def _smooth(self, data: Floats, targets: Targets) -> Moments:
        variance = smooth_targets(self.scaled, data, targets, self._check).variance
        return Moments(smooth_targets(self.program, data, targets).mean, variance)


class VolatilityResults(DAGResults):
    """The results of `DAGModel`, with the conditional volatility and its forecast."""

    model: "VolatilityModel"
    _linear = False
    # Set by `remove_data`: the notes and the paper's m.
    _kept: tuple[list[str], float] | None = None

    @property
    def _default_cov_type(self) -> str:  # type: ignore[override]
        return "robust_approx" if self.model.volatility.dist == "t" else "approx"

    def _covariance_by(self, cov_type: str) -> tuple[Floats, list[str]]:
        if _notes.flaw(self.model, self._path):
            # The likelihood is too jagged there for a curvature, and `notes` says why.
            return np.full((len(self._params),) * 2, np.nan), []
        return super()._covariance_by(cov_type)

    @cached_property
    def _path(self) -> Path:
        return self.model._path(self._params, self._run)

    @cached_property
    def _innovations(self) -> Innovations:
        return self._path.innovations

    @cached_property
    def llf(self) -> float:
        """The log-likelihood, which with ``dist="t"`` is a quasi-likelihood."""
        return float(self._innovations.loglike.sum())

    @property
    def conditional_volatility(self) -> Any:
        """The standard deviation of each row given those before, in the units of the data.

        It is NaN at the diffuse rows, and larger after a gap, which the forecast has to span.
        """
        variance = self._innovations.variance
        return self._series(np.sqrt(np.where(np.isinf(variance), np.nan, variance)), "volatility")

    @property
    def relative_volatility(self) -> Any:
        """`conditional_volatility` as a multiple of its value at constant variance."""
        return self._series(np.exp(self._path.log_factor / 2), "relative_volatility")

    @property
    def std_resid(self) -> Any:
        """`resid` divided by `conditional_volatility`. NaN at missing and diffuse rows."""
        return self._series(self.standardized_forecasts_error[0].copy(), "std_resid")

    @property
    def volatility_intercept(self) -> float:
        """The m of Högn and Czado (2005). NaN if the finest scale has no positive `sigma2`."""
        if self._kept:
            return self._kept[1]
        values = dict(zip(self.model.param_names, self._params, strict=True))
        sigma2 = values.get(f"{self.model.scales[-1].name}.sigma2", 0)
        return self.model._process(self._params).intercept(sigma2) if sigma2 else np.nan

    def _series(self, values: Floats, name: str, index: pd.Index | None = None) -> Any:
        if not self.model._labelled:
            return values
        return pd.Series(values, self.model._index if index is None else index, name=name)

    def _carried_into(self, model: Any) -> Any:
        model._recent = self._path.recent
        return super()._carried_into(model)

    def _ahead(self, count: int, signal_only: bool, inputs: Mapping[str, Any]) -> Moments:
        return self._from_row(self.nobs, self.nobs + count, signal_only, inputs)

    def _from_row(
        self, row: int, stop: int, signal_only: bool, inputs: Mapping[str, Any]
    ) -> Moments:
        """Forecasts of the rows from `row` to `stop`, given those before."""
        model = self.model
        span = model._span(row, stop, inputs)
        if row:
            head = self if row == self.nobs else self._on(model._on_rows(model._data[:row]))
            head._carried_into(span)
        constant = DAGResults(span, self._params, "none")
        mean, cov = constant._row_moments("predicted", signal_only)
        future = Future(constant._program, first_state(constant._program)[1])
        factors = self._path.process.expected(span._earlier, span._waves)
        hidden = span._noise_states if signal_only else slice(0, 0)
        return Moments(mean, future.variances(cov[:, 0, 0], factors, hidden)[:, None, None])

    def forecast_volatility(self, steps: Any = 1, *, relative: bool = False, **inputs: Any) -> Any:
        """Forecasts of `conditional_volatility`: the root of each row's expected variance.

        That is the size of a row's own surprise. The standard errors of `get_forecast` also hold
        the surprises that come before it.

        Parameters
        ----------
        steps : int or label
            So many rows, or up to this date.
        relative : bool
            Forecast `relative_volatility` instead.
        **inputs
            `loadings` for the new rows, if the model has them and `relative` is False.

        Examples
        --------
        >>> res.forecast_volatility(130)  # doctest: +SKIP
        """
        model, counted = self.model, isinstance(steps, int | np.integer)
        count = int(steps) if counted else model._locate(steps, "last") + 1 - self.nobs
        if count < 1:
            raise ValueError(
                f"steps is {steps!r}. Give a positive number of rows, or a later date."
            )
        for name, values in model._data.inputs.items():
            if relative or name == "exog":  # they do not enter the answer
                inputs.setdefault(name, np.broadcast_to(1.0, (count, values.shape[1])))
        span = model._on_rows(model._blank_rows(count, inputs), after=model)
        self._carried_into(span)
        variance = self._path.process.expected(span._earlier, span._waves)
        if not relative:
            variance *= Filter(span._program(self._params)[0], np.zeros(count)).innovations.variance
        values = np.sqrt(np.where(np.isinf(variance), np.nan, variance))
        return self._series(values, "relative_" * relative + "volatility", span._index)

    def get_prediction(
        self,
        start: Any = None,
        end: Any = None,
        dynamic: Any = False,
        information_set: str = "predicted",
        signal_only: bool = False,
        index: Any = None,
        exog: Any = None,
        **inputs: Any,
    ) -> Estimate:
        """As for a constant variance, with standard errors that follow the volatility.

        With ``dist="t"`` the intervals for new observations use that distribution.
        """
        estimate = super().get_prediction(
            start, end, dynamic, information_set, signal_only, index, exog, **inputs
        )
        if dynamic is not False and dynamic is not None:
            # Hidden rows are not missing ones: each has a surprise, which moves the volatility.
            model, variance = self.model, estimate._var_pred_mean
            first = 0 if start is None else model._locate(start)
            offset = 0 if dynamic is True else dynamic
            cut = first + offset if isinstance(offset, int | np.integer) else model._locate(offset)
            cut, stop = max(cut, 0), first + len(variance)
            if cut < min(stop, self.nobs):
                given = {"exog": exog, **inputs}
                later = self._from_row(cut, stop, signal_only, given).variance[:, 0, 0]
                variance[max(cut - first, 0) :] = later[max(first - cut, 0) :]
        if information_set == "predicted" and not signal_only:
            estimate.dist = self._path.process.density.frozen
        return estimate

    def _smoothing_program(self, model: Any) -> Program:
        return self._scaled_model(model)._program(self._params)[0]

    def _scaled_model(self, model: Any) -> ScaledModel:
        path = self._path
        known = self.model._first_row + self.nobs - model._first_row
        earlier = path if known == self.nobs else model._path(self._params)
        factors = np.exp(earlier.log_factor[:known])
        if model.nobs > known:
            factors = np.append(
                factors, path.process.expected(path.recent, model._waves[:, known:])
            )
        return ScaledModel.of(model, factors, path)

    def _requests(self, model: Any) -> Requests:
        program = model._program(self._params)[0]
        requests = _PairedRequests(model._structure, program, self._check_run)
        requests.scaled = self._smoothing_program(model)
        return requests

    @cached_property
    def _scaled(self) -> DAGResults:
        """The results of the filter whose noises are scaled, for their variances."""
        return DAGResults(self._scaled_model(self.model), self._params, "none")

    def _state(self, when: When) -> Moments:
        return Moments(super()._state(when).mean, self._scaled._state(when).variance)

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
        return -adjusted_score(self._run, *self._path.pullback()[:2]).endog[None]

    @property
    def filter_results(self) -> Any:
        """Not offered: statsmodels' own filter knows no changing variance."""
        raise NotImplementedError(
            "statsmodels' own filter knows no changing volatility, so its likelihood and variances "
            "would be wrong. Use the attributes of the results themselves, or "
            "model.smooth(params, return_ssm=True) for the filter at constant variance."
        )

    def _row_moments(self, when: When, signal_only: bool) -> Moments:
        moments = super()._row_moments(when, signal_only)
        if when == "predicted" and not signal_only:
            return moments
        return Moments(moments.mean, self._scaled._row_moments(when, signal_only).variance)

    def simulate_smoothed(self, *args: Any, **kwargs: Any) -> Any:
        """Not offered: with a changing variance, the states given the data are not Gaussian."""
        return self.model.simulation_smoother()

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> Any:
        """Results for these later rows alone, given the sample, at a cost independent of it.

        Volatilities, forecasts, and averages from the interval in progress on, equal those after
        `append`.
        """
        results: Any = super().extend(endog, exog, fit_kwargs, **inputs)
        results.model._scaled_carried = self._scaled._run.carry, self.model.state_names
        return results

    @property
    def notes(self) -> list[str]:
        """What the summary says of convergence, boundaries and the kind of likelihood."""
        if self._kept:
            return list(self._kept[0])
        notes = super().notes + _notes.notes(self.model, self._path)
        maxima = (self.mle_retvals or {}).get("maxima", ())
        if self._path.stable and max(maxima, default=-np.inf) > self.llf + 0.01:
            notes.append(_notes.PASSED_OVER)
        return notes

    def remove_data(self) -> None:
        """Drop everything that has a value per row. The summary, the notes and m stay."""
        kept = self.notes, self.volatility_intercept
        super().remove_data()
        self._kept = kept

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        m = self.volatility_intercept
        return super()._summary_rows() + [("Vol. intercept (m):", [f"{m:.4f}"])] * (m == m)

    def summary(
        self,
        alpha: float = 0.05,
        start: int | None = None,
        title: str | None = None,
        *args: Any,
        **kwargs: Any,
    ) -> Summary:
        """The usual tables, with the paper's m, and notes on what is not determined."""
        quasi = " (Student t quasi-likelihood)" * ("vol.nu" in self.model.param_names)
        return super().summary(alpha, start, title or f"DAGModel Results{quasi}", *args, **kwargs)

    def plot_volatility(
        self, steps: Any = 0, fig: Any = None, figsize: tuple[float, float] | None = None
    ) -> Any:
        """Draw the one-step errors, the relative volatility and the standardised residuals.

        Parameters
        ----------
        steps : int or label
            Also draw the forecast of the volatility, for so many rows or up to this date.
        fig : Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        Figure
        """
        from ...plots import plot_volatility

        ahead = np.asarray(self.forecast_volatility(steps, relative=True) if steps else [])
        half = self._path.process.density.frozen.ppf(0.975) * self.conditional_volatility
        return plot_volatility(
            self.model._labels(0, self.nobs + len(ahead)),
            self.forecasts_error[0],
            np.asarray(half),
            np.asarray(self.relative_volatility),
            ahead,
            self.standardized_forecasts_error[0],
            self.model._endog_names[0],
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
        """
        from ...plots import plot_volatility_diagnostics

        name, first = self.model._endog_names[0], self._last_diffuse_row
        if variable not in (0, name):
            raise ValueError(f"There is no variable {variable!r}. Give 0 or {name!r}.")
        if not isinstance(lags, int | np.integer) or lags < 1:
            raise ValueError(f"lags is {lags!r}. Give a whole number, 1 or more.")
        values, density = self._residuals()[0], self._path.process.density
        constant = values * np.exp(self._path.log_factor[first:] / 2)
        constant /= np.nanstd(constant)
        lags = min(lags, len(values) - 1)
        correlations = [autocorrelations(part, lags) for part in (values, values**2, constant**2)]
        index, dist = self.model._index[first:], (density.frozen, density.name)
        return plot_volatility_diagnostics(
            values, constant, index, name, dist, correlations, fig, figsize
        )
