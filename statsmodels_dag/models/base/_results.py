"""The results of every model on the engine: statsmodels' interface, with the work elsewhere."""

from collections.abc import Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.iolib.summary import Summary
from statsmodels.tools.sm_exceptions import PrecisionWarning
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ..._errors import EstimabilityWarning, warn
from ..._pickling import by_document
from ..._typing import Floats
from ...kalman import (
    Filter,
    Innovations,
    Moments,
    Program,
    Targets,
    When,
    smooth_targets,
    smoothed_autocovariance,
    smoothing_errors,
    smoothing_sums,
)
from ...plots import Outlook, plot_forecast
from . import (
    _covariance,
    _diagnostics,
    _hypotheses,
    _matching,
    _moments,
    _news,
    _outlook,
    _prediction,
    _simulation,
    _simulation_smoother,
    _summary,
    _totals,
)
from ._covariance import Covariance
from ._dynamics import Dynamics
from ._estimate import Estimate
from ._moments import States, mean_and_cov, time_last
from ._options import PLOTTING, check_options
from ._rounding import warn_of_rounding
from ._sample import Past, RowData, Sample
from ._search import Search, Summit
from ._ssm import stock_system

if TYPE_CHECKING:
    from ._likelihood import Likelihood
    from ._model import Model

Self = TypeVar("Self", bound="Results")


@by_document
class Results(MLEResults):
    """An ``MLEResults`` that computes each attribute on first use, labelled if the input was.

    A value that the data do not determine is NaN, with an infinite variance. Missing rows and
    the rows of the diffuse phase are left out of every test and plot.
    """

    loglikelihood_burn = 0
    scale = 1.0
    normalized_cov_params = None
    mle_retvals: dict[str, Any] | None = None
    mle_settings: dict[str, Any] | None = None
    _default_cov_type = "approx"
    # The results whose standard errors these have taken over.
    lender: "Results | None" = None
    # What `remove_data` has kept for the summary.
    kept_facts: _summary.Facts | None = None
    # Why the Kalman filter cannot run, in a model that has another way to its likelihood.
    no_filter: Any = None

    def __init__(
        self,
        model: "Model",
        params: Floats,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        likelihood: "Likelihood | None" = None,
    ) -> None:
        # MLEResults' constructor builds several matrices per row and differentiates the filter by
        # every parameter, either of which costs more than the whole fit.
        self.model: Any = model
        self.data, self.param_values = model.data, params
        self._likelihood: Any = likelihood or model.likelihood
        self.nobs = self.nobs_effective = model.nobs
        self.k_constant, self._use_t = 0, False
        self._cache: dict[Any, Any] = {}
        self._data_attr: list[str] = []
        self._data_in_cache: list[str] = []
        self.hold_fixed(fixed or {})
        _covariance.check_cov_type(cov_type, cov_kwds)
        self.cov_type = cov_type or self._default_cov_type
        self.cov_kwds = {"description": _covariance.DESCRIPTIONS.get(self.cov_type, "")}
        if cov_type == "custom":
            given = cov_kwds or {}
            self.cov_type = given["custom_cov_type"]
            self.cov_kwds["description"] = given["custom_description"]
            self.covariance = Covariance(np.asarray(given["custom_cov_params"], float), [])

    # How the parameters were found

    def hold_fixed(self, fixed: Mapping[str, float]) -> None:
        """Mark these parameters as fixed, while the results are being made."""
        names = self.model.param_names
        self._fixed_params, self._has_fixed_params = dict(fixed), bool(fixed)
        self.fixed_params = list(fixed)
        self._fixed_params_index = [names.index(name) for name in fixed]
        self._free_params_index = [i for i, name in enumerate(names) if name not in fixed]
        self.param_names = [f"{name} (fixed)" if name in fixed else name for name in names]
        self.data.param_names = names

    def record(self, summit: Summit, search: Search, method: str) -> None:
        """Note how the search went, while the results are being made."""
        # A search that climbed something else than the likelihood leaves that to the results.
        loglike = self.llf if np.isnan(summit.loglike) else summit.loglike
        self.mle_retvals = {
            "converged": summit.converged,
            "warnflag": int(not summit.converged),
            "iterations": summit.iterations,
            "fcalls": search.evaluations,
            "fopt": -loglike / self.nobs,
            "maxima": list(summit.maxima or [loglike]),
        }
        if summit.history:
            self.mle_retvals["history"] = list(summit.history)
        self.mle_settings = {"optimizer": method, "maxiter": search.maxiter}

    def _borrow_covariance(self, source: "Results") -> None:
        """Take the standard errors of results on other data."""
        self.cov_type, self.lender = source.cov_type, source.lender or source
        note = "The parameters and their standard errors were estimated on other data. "
        self.cov_kwds = {"description": note + source.cov_kwds["description"].removeprefix(note)}

    @property
    def mlefit(self) -> Any:
        """The optimiser's side: unconstrained `params`, `mle_retvals`, `mle_settings`."""
        unconstrained = self.model.likelihood.table(self._fixed_params_index).unconstrain(
            self.param_values
        )
        return SimpleNamespace(
            params=unconstrained[self._free_params_index],
            mle_retvals=self.mle_retvals,
            mle_settings=self.mle_settings,
        )

    def initialize(self, *args: Any, **kwargs: Any) -> None:
        """Does not apply."""
        raise NotImplementedError(
            "Results belong to one model and one set of parameters. Use model.smooth(params)."
        )

    # The filter and the likelihood

    @cached_property
    def run(self) -> Filter:
        """The engine's filter at these parameters."""
        return (self._likelihood or self.model.likelihood).run(self.param_values)[0]

    @property
    def program(self) -> Program:
        return self.run.program

    @property
    def dynamics(self) -> Dynamics:
        return (self._likelihood or self.model.likelihood).dynamics(self.param_values)

    @cached_property
    def innovations(self) -> Innovations:
        return self.run.innovations

    @cached_property
    def llf(self) -> float:
        """The exact diffuse log-likelihood."""
        return self.run.loglike + float(self.model.log_jacobian.sum())

    @cached_property
    def llf_obs(self) -> Floats:
        """Each row's share of `llf`."""
        return self.innovations.loglike.reshape(self.nobs, -1).sum(axis=1) + self.model.log_jacobian

    @cached_property
    def k_diffuse_states(self) -> int:
        return self.run.k_diffuse - int(self.run.prior.known.sum())

    @property
    def df_model(self) -> int:
        """Free parameters and diffuse elements, which the information criteria count."""
        return len(self._free_params_index) + self.k_diffuse_states

    @property
    def df_resid(self) -> int:
        return self.nobs_effective - self.df_model

    @cached_property
    def last_diffuse_row(self) -> int:
        """How many rows pass until the last one that tells of a new diffuse element."""
        steps = np.flatnonzero(np.isinf(self.innovations.variance) & ~np.isnan(self.model.centred))
        return int(steps[-1]) // self.model.k_endog + 1 if len(steps) else 0

    @cached_property
    def nobs_diffuse(self) -> int:
        """The rows of the diffuse phase: all of them if it never ends."""
        return self.last_diffuse_row if self.run.solution.known.all() else self.nobs

    @cached_property
    def _undetermined_states(self) -> list[str]:
        return _moments.undetermined_states(self.run, self.model.state_names)

    def _warn_if_doubtful(self) -> None:
        """What the caller should hear of as soon as the results are made."""
        if self._undetermined_states:
            warn(self._undetermined_note(), EstimabilityWarning)

    def _undetermined_note(self) -> str:
        return (
            "The diffuse phase never ends: the data do not determine the starting value of "
            f"{', '.join(self._undetermined_states)}. Whatever depends on it is NaN, with an "
            "infinite standard error. More rows, or fewer differences, would settle it."
        )

    @cached_property
    def _smoothing_errors(self) -> Floats:
        return smoothing_errors(self.run)

    def warn_if_rounded(self, when: When = "smoothed") -> None:
        if when == "smoothed":
            warn_of_rounding(self._smoothing_errors, self.model.sample.index)

    def check_run(self, run: Filter) -> None:
        """The same for a run that the smoother has just used, on these rows and perhaps more."""
        warn_of_rounding(smoothing_errors(run), self.model.sample.index)

    @classmethod
    def _check_linear(cls, what: str) -> None:
        """Refuse `what` if the estimates are not linear in the data."""

    # Parameters

    @cached_property
    def params(self) -> Any:
        return self._by_parameter(self.param_values.copy())

    @property
    def _results(self) -> Any:
        # statsmodels reaches through its wrappers by this name. These results need no wrapper.
        return self

    def _by_parameter(self, values: Floats) -> Any:
        if not self.model.sample.labelled:
            return values
        names = self.model.param_names
        return pd.Series(values, names) if values.ndim == 1 else pd.DataFrame(values, names, names)

    @cached_property
    def covariance(self) -> Covariance:
        """That of the parameters, as an array with its notes."""
        return self.lender.covariance if self.lender else self._covariance_by(self.cov_type)

    def _covariance_by(self, cov_type: str) -> Covariance:
        likelihood, fixed = self.model.likelihood, self._fixed_params_index
        return _covariance.covariance(likelihood, self.param_values, fixed, cov_type)

    @property
    def cov_params_default(self) -> Any:
        return self._by_parameter(self.covariance.matrix.copy())

    cov_params_approx = property(lambda self: self._by_parameter(self._covariance_by("approx")[0]))
    cov_params_oim = property(lambda self: self._by_parameter(self._covariance_by("oim")[0]))
    cov_params_opg = property(lambda self: self._by_parameter(self._covariance_by("opg")[0]))
    cov_params_robust = property(lambda self: self._by_parameter(self._covariance_by("robust")[0]))
    cov_params_robust_oim = cov_params_robust
    cov_params_robust_approx = property(
        lambda self: self._by_parameter(self._covariance_by("robust_approx")[0])
    )

    def cov_params(
        self,
        r_matrix: Any = None,
        column: Any = None,
        scale: float | None = None,
        cov_p: Any = None,
        other: Any = None,
    ) -> Any:
        """The covariance of the parameters, or of the combinations `r_matrix` of them.

        A combination is NaN only if it involves a parameter that has no standard error.
        """
        if r_matrix is None and column is None and cov_p is None and other is None:
            return self.cov_params_default
        cov = np.asarray(self.covariance.matrix if cov_p is None else cov_p)
        if r_matrix is None:
            return super().cov_params(None, column, scale, cov, other)
        lacking = np.isnan(np.diag(cov))
        left = np.abs(r_matrix) @ lacking > 0
        right = left if other is None else np.abs(other) @ lacking > 0
        known = super().cov_params(r_matrix, column, scale, np.nan_to_num(cov), other)
        return np.where(np.logical_or.outer(left, right), np.nan, known)

    @property
    def bse(self) -> Any:
        """Standard errors. NaN for a parameter that is fixed, or that the summary names."""
        return self._by_parameter(np.sqrt(np.diag(self.covariance.matrix)))

    @property
    def zvalues(self) -> Any:
        return self.params / self.bse

    tvalues = zvalues

    @property
    def pvalues(self) -> Any:
        return self._by_parameter(2 * norm.sf(np.abs(np.asarray(self.zvalues))))

    def conf_int(self, alpha: float = 0.05, cols: Any = None) -> Any:
        """Normal confidence intervals of the parameters."""
        half = norm.ppf(1 - alpha / 2) * np.asarray(self.bse)
        ends = np.column_stack([self.param_values - half, self.param_values + half])
        at = slice(None) if cols is None else cols
        return (
            pd.DataFrame(ends, self.model.param_names).iloc[at]
            if self.model.sample.labelled
            else ends[at]
        )

    def t_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear restrictions one by one, such as ``"day.ar.L1 = 0"``, as in statsmodels."""
        return _hypotheses.Unlabelled(self).t_test(r_matrix, *args, **kwargs)

    def wald_test(self, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
        """Test linear restrictions jointly, as in statsmodels."""
        return _hypotheses.Unlabelled(self).wald_test(r_matrix, *args, **{"scalar": True, **kwargs})

    def wald_test_terms(self, skip_single: bool = False, **kwargs: Any) -> Any:
        """Test each regressor, or each term of the formula, for being zero."""
        check_options("wald_test_terms", kwargs, ("extra_constraints", "combine_terms", "scalar"))
        if any(kwargs.get(option) for option in ("extra_constraints", "combine_terms")):
            raise NotImplementedError("Give further restrictions to wald_test.")
        return _hypotheses.test_terms(self, skip_single)

    def t_test_pairwise(self, *args: Any, **kwargs: Any) -> Any:
        """Does not apply."""
        raise NotImplementedError(
            "t_test_pairwise needs the coding of a regression's factors, which these results do "
            "not keep. Name the contrast in t_test, as in t_test('a = b')."
        )

    # Rows

    def row_moments(self, when: When, signal_only: bool) -> Moments:
        """Means (nobs, k_endog) and covariances of the `relative` rows, or of their signal."""
        self.warn_if_rounded(when)
        if (when, signal_only) not in self._cache:
            self._cache[when, signal_only] = _moments.of_rows(self, when, signal_only)
        return self._cache[when, signal_only]

    @cached_property
    def _one_step(self) -> Moments:
        """In the units of the data."""
        if not self.model.transform:
            return self.row_moments("predicted", False)
        rows = self.as_estimate(*self.row_moments("predicted", False), self.model.sample.index)
        rows = self.model.transform.estimate(rows)
        return Moments(rows._predicted_mean[:, None], rows._var_pred_mean[:, None, None])

    @property
    def forecasts(self) -> Floats:
        """One-step forecasts (k_endog, nobs); NaN where the past does not determine one."""
        return self._one_step.mean.T

    @property
    def filter_errors(self) -> Floats:
        """Straight from the filter, so that a large level costs no digits."""
        error, variance, _ = self.innovations
        return np.where(np.isinf(variance) | np.isnan(self.model.centred), np.nan, error)

    @cached_property
    def forecasts_error(self) -> Floats:
        if self.model.k_endog > 1 or self.model.transform:
            return self.model.endog.T - self.forecasts
        return self.filter_errors[None]

    @property
    def forecasts_error_cov(self) -> Floats:
        return self._one_step.variance.transpose(1, 2, 0)

    @cached_property
    def standardized_forecasts_error(self) -> Floats:
        """Independent N(0, 1) under the model, (k_endog, nobs). NaN at missing and diffuse rows."""
        error, variance, _ = self.innovations
        used = np.isfinite(variance) & ~np.isnan(self.model.centred)
        values = np.full(len(error), np.nan)
        values[used] = error[used] / np.sqrt(variance[used])
        return values.reshape(self.nobs, -1).T

    @property
    def fittedvalues(self) -> Any:
        """The one-step forecasts."""
        return self.model.sample.frame(self.forecasts.T.copy())

    @property
    def resid(self) -> Any:
        """The one-step forecast errors."""
        return self.model.sample.frame(self.forecasts_error.T.copy())

    @property
    def sse(self) -> float:
        return float(np.nansum(self.forecasts_error**2))

    @property
    def mse(self) -> float:
        """The mean squared one-step error, over the rows that have one."""
        return self.sse / np.isfinite(self.forecasts_error).any(axis=0).sum()

    @property
    def mae(self) -> float:
        return float(np.nanmean(np.abs(self.forecasts_error)))

    # States and disturbances

    def state_moments(self, when: When) -> Moments:
        self.warn_if_rounded(when)
        if (when, "state") not in self._cache:
            self._cache[when, "state"] = _moments.of_states(self, when)
        return self._cache[when, "state"]

    @property
    def states(self) -> States:
        return States(self)

    @cached_property
    def smoothed_state_autocov(self) -> Floats:
        """cov(x[t + 1], x[t]) given all the data, (k_states, k_states, nobs)."""
        transitions = self.dynamics.matrices.transition
        inside = smoothed_autocovariance(self.run, transitions)
        last = transitions[-1:] @ self.state_moments("smoothed").variance[-1:]
        return time_last(np.concatenate([inside, last]))

    @cached_property
    def smoothing_sums(self) -> Moments:
        return _moments.named_states(smoothing_sums(self.run), self.model.k_states)

    @cached_property
    def _shocks(self) -> Moments:
        return _moments.of_shocks(*self.dynamics.shocks, self.smoothing_sums)

    @cached_property
    def noise_moments(self) -> Moments:
        return _moments.of_noise(self)

    predicted_state, predicted_state_cov = mean_and_cov(
        lambda self: self.state_moments("predicted")
    )
    filtered_state, filtered_state_cov = mean_and_cov(lambda self: self.state_moments("filtered"))
    smoothed_state, smoothed_state_cov = mean_and_cov(lambda self: self.state_moments("smoothed"))
    scaled_smoothed_estimator, scaled_smoothed_estimator_cov = mean_and_cov(
        lambda self: self.smoothing_sums
    )
    smoothed_state_disturbance, smoothed_state_disturbance_cov = mean_and_cov(
        lambda self: self._shocks
    )
    smoothed_measurement_disturbance, smoothed_measurement_disturbance_cov = mean_and_cov(
        lambda self: self.noise_moments
    )

    @cached_property
    def filter_results(self) -> Any:
        """The output of the stock smoother on ``model.ssm``, with the stock tolerances."""
        stock = stock_system(self.dynamics).smooth()
        llf = self.llf - self.model.log_jacobian.sum()
        if not np.isclose(stock.llf, llf, rtol=1e-6, atol=1e-4):
            warn(
                f"The stock filter gives a log-likelihood of {stock.llf:.4f}, and the exact one is "
                f"{llf:.4f}: its tolerances are absolute. Use the attributes of the results "
                "themselves, not filter_results.",
                PrecisionWarning,
            )
        return stock

    @cached_property
    def _stock_filtered(self) -> Any:
        """For the diffuse covariances, which the engine has no use for.

        They depend on neither the data nor the variances. As in statsmodels, they are None where
        nothing is diffuse.
        """
        return stock_system(self.dynamics).filter()

    forecasts_error_diffuse_cov = property(
        lambda self: self._stock_filtered.forecasts_error_diffuse_cov
    )
    predicted_diffuse_state_cov = property(
        lambda self: self._stock_filtered.predicted_diffuse_state_cov
    )

    @property
    def smoothing_error(self) -> Floats:
        """Durbin and Koopman's u (k_endog, nobs): minus the derivative of `llf` by each value."""
        return -self.run.score().endog.reshape(self.nobs, -1).T

    @property
    def smoother_results(self) -> Any:
        return self.filter_results

    # Other rows

    def of_model(self: Self, model: "Model") -> Self:
        """Results of the same model on another sample, at these parameters."""
        return type(self)(model, self.param_values, "none")

    def past_of(self, row: int) -> Past | None:
        """What the rows from `row` on need, to be given the data before them."""
        model = self.model
        if row == self.nobs:
            return self._past(lasting=False)
        if not row:
            return model.sample.past
        return self.of_model(model.on_rows(model.sample.data[:row])).past_of(row)

    def _past(self, lasting: bool) -> Past:
        """For the rows after these. If `lasting`, they may be smoothed and not only forecast."""
        space = self.model.state_space
        return Past(space.end, self.run.carry, space.state_names)

    def continued(self: Self, data: RowData, **changes: Any) -> Self:
        """Results of these next rows, given the sample. `changes` are to their sample."""
        sample = self.model.sample.next(data, self._past(lasting=False), **changes)
        return self.of_model(self.model.on_sample(sample))

    def moments_ahead(self, count: int, signal_only: bool, inputs: Mapping[str, Any]) -> Moments:
        """Forecasts of the next `count` rows."""
        rows = range(self.nobs, self.nobs + count)
        future = self.model.blank_span(rows, inputs, self.past_of(self.nobs))
        return self.of_model(future).row_moments("predicted", signal_only)

    def as_estimate(
        self, mean: Floats, variance: Floats, index: Any, name: str | None = None
    ) -> Estimate:
        sample = self.model.sample
        names = sample.endog_names if name is None else [name]
        return Estimate.of_rows(mean, variance, index if sample.labelled else None, names)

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
        """Predictions of rows inside the sample or beyond it, with standard errors.

        Parameters
        ----------
        start, end : int or label, optional
            The first and last row. A partial date such as "1999-12-08" stands for all its rows.
        dynamic : bool, int or label
            Use no observation from this row on. An integer counts from `start`.
        information_set : {"predicted", "filtered", "smoothed"}
            Given the rows before, those and the row itself, or all rows.
        signal_only : bool
            If True, the interval is for the signal: the row without its observation noise,
            regression included. If False, it is for a new observation.
        index : pandas.Index, optional
            Labels for the result.
        exog : array_like, optional
            For the rows beyond the sample. Other inputs that the model has go by keyword too.
        """
        sample = self.model.sample
        _prediction.check_information_set(information_set)
        inputs = _prediction.row_inputs(sample, {"exog": exog, **inputs})
        rows = _prediction.rows_between(sample, start, end)
        unseen = _prediction.first_unseen(sample, rows.start, dynamic)
        estimate = self._predicted(rows, unseen, information_set, signal_only, index, inputs)
        return self.model.transform.estimate(estimate) if self.model.transform else estimate

    _predicted = _prediction.predict

    def get_forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Estimate:
        """Forecasts with standard errors, for so many rows or up to a date.

        With ``signal_only=True`` the interval is for the signal, not for a new observation.
        """
        if isinstance(steps, int | np.integer):
            if steps < 1:
                raise ValueError(f"steps is {steps}. Give a positive number of rows, or a date.")
            steps = self.nobs + steps - 1
        return self.get_prediction(self.nobs, steps, signal_only=signal_only, **kwargs)

    def forecast(self, steps: Any = 1, signal_only: bool = False, **kwargs: Any) -> Any:
        """The means of `get_forecast`."""
        return self.get_forecast(steps, signal_only, **kwargs).predicted_mean

    def plot_forecast(
        self,
        steps: Any = None,
        every: Any = None,
        *,
        kind: str = "average",
        history: int | None = None,
        variable: Any = None,
        alpha: Any = (0.05, 0.2),
        ax: Any = None,
        **inputs: Any,
    ) -> Any:
        """Draw the recent data, and the forecast with its bands.

        Parameters
        ----------
        steps : int or label, optional
            So many rows, or up to this date; by default a tenth of the sample, and at most 48. With
            `every`, so many intervals after the one in progress; by default 4. At uneven times, so
            many mean gaps, or up to this time, or at these times.
        every : str, int, timedelta, array_like or Scale, optional
            Draw intervals such as ``"D"`` in place of rows; see `get_average`. They are of the
            rows as observed, and one with holes is a ring at its estimate.
        kind : {"average", "total"}
            What is drawn for each interval.
        history : int, optional
            How many past rows or intervals to show. By default 3.5 times as many as are forecast.
        variable : str, int or list, optional
            Of a model of several series. By default the first six, each in a panel.
        alpha : float or sequence of float
            Each band covers with probability 1 - alpha.
        ax : matplotlib.axes.Axes, optional
        **inputs
            `exog` and the like, for the rows beyond the sample.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> y = pd.Series(np.sin(np.arange(60.0)), pd.date_range("2024-01-01", periods=60))
        >>> res = dag.LocalLevel(y).smooth([1.0, 0.1])
        >>> rows, weeks = res.plot_forecast(7), res.plot_forecast(2, "W", kind="total")
        """
        if kind not in ("average", "total"):
            raise ValueError(f"kind={kind!r} is unknown. Choose 'average' or 'total'.")
        if every is None:
            return plot_forecast(self._outlook(steps, inputs), history, variable, alpha, ax)
        outlook = _outlook.of_intervals(self, steps, every, kind, inputs)
        return plot_forecast(outlook, history, variable, alpha, ax, least=12)

    def _outlook(self, steps: Any, inputs: Mapping[str, Any]) -> Outlook:
        return _outlook.of_rows(self, steps, inputs)

    def simulate(
        self,
        nsimulations: int,
        measurement_shocks: Any = None,
        state_shocks: Any = None,
        initial_state: Any = None,
        anchor: Any = None,
        repetitions: int | None = None,
        exog: Any = None,
        *,
        rng: Any = None,
        **inputs: Any,
    ) -> Any:
        """Draw new series at these parameters. The arguments are those of the model's `simulate`.

        The state at the anchor is drawn given the rows before it, so ``anchor="end"`` draws
        futures. At the start, diffuse elements such as the level take their estimated values.
        """
        return _simulation.simulate(
            self.model,
            self.param_values,
            self,
            nsimulations,
            (measurement_shocks, state_shocks),
            initial_state,
            anchor,
            repetitions,
            rng,
            {"exog": exog, **inputs},
        )

    def simulate_smoothed(
        self, repetitions: int | None = None, rng: Any = None, *, kind: str = "signal"
    ) -> Any:
        """Draw whole paths given all the data: the simulation smoother.

        The draws have the smoother's means and variances, and also the right dependence between
        rows, so they answer questions about a path, such as when it peaked. The parameters are
        held fixed.

        Parameters
        ----------
        repetitions : int, optional
            How many paths. They are drawn together, which is much faster than one at a time.
        rng : int or numpy.random.Generator, optional
            A seed gives the same draws every time.
        kind : {"signal", "states", "observations"}
            The rows without their observation noise, regression included (for `ARIMA`, the single
            periods); the states, in the order of ``state_names``; or the observations themselves,
            which fills the gaps and leaves the observed values as they are.

        Returns
        -------
        Series, DataFrame or ndarray
            Shaped as by `simulate`: an array with repetitions is (nobs, variables, repetitions).
            What the data do not determine is NaN, with a warning.

        Examples
        --------
        >>> paths = res.simulate_smoothed(1000, rng=0)  # doctest: +SKIP
        >>> paths.idxmax().value_counts()  # when the signal peaked  # doctest: +SKIP
        """
        self._check_linear("The simulation smoother")
        return _simulation_smoother.simulate_smoothed(self, repetitions, rng, kind)

    def impulse_responses(self, steps: int = 1, impulse: Any = 0, *args: Any, **kwargs: Any) -> Any:
        """The model's `impulse_responses` at these parameters."""
        kwargs["includes_fixed"] = True
        return self.model.impulse_responses(self.param_values, steps, impulse, *args, **kwargs)

    def append(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **inputs: Any,
    ) -> Any:
        """Results for the sample and these later rows together. Rows between them are missing."""
        model = self.model
        data, grid = model.new_rows(endog, {"exog": exog, **inputs}, extending=False)
        longer = model.on_rows(model.sample.data.then(data), grid=grid)
        return _prediction.applied(self, longer, refit, fit_kwargs)

    def extend(
        self,
        endog: Any,
        exog: Any = None,
        fit_kwargs: Mapping[str, Any] | None = None,
        **inputs: Any,
    ) -> Any:
        """Results for these later rows alone, given the sample.

        The cost does not grow with the history. Forecasts, and averages and totals from the
        interval in progress on, equal those after `append`. `llf` is the log-likelihood of the new
        rows given the old.
        """
        model, history = self.model, self.model.sample.remembered(self.param_values)
        data, grid = model.new_rows(endog, {"exog": exog, **inputs}, extending=True)
        sample = model.sample.next(data, self._past(lasting=True), grid=grid, **history)
        return _prediction.applied(self, model.on_sample(sample), False, fit_kwargs)

    def apply(
        self,
        endog: Any,
        exog: Any = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        copy_initialization: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Results for unrelated data, with this specification and these parameters."""
        sample = self.model.sample
        if len(sample.endog_names) > 1:
            endog = _matching.own_columns(endog, sample.endog_names, "endog")
        model = self.model.clone(endog, sample.regressors_in(exog), **kwargs)
        return _prediction.applied(self, model, refit, fit_kwargs)

    # Averages and totals

    def get_average(
        self, name: Any, steps: int = 0, *, signal_only: bool = True, **inputs: Any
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
        return _totals.estimate(self, name, steps, False, signal_only, inputs)

    def get_total(
        self, name: Any, steps: int = 0, *, signal_only: bool = False, **inputs: Any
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
        return _totals.estimate(self, name, steps, True, signal_only, inputs)

    def smoothing_program(self, model: "Model", plain: Program | None = None) -> Program:
        """The program of the smoother's variances, for a model on these rows or later ones.

        `plain` is the model's own program, if the caller has it.
        """
        return plain or model.likelihood.program(self.param_values)[0]

    def _known_periods(self, sample: Sample, signal_only: bool) -> Floats:
        """What averages and totals add up, at each row: NaN unless the data give it."""
        return np.full(len(sample), np.nan) if signal_only else sample.data.endog[:, 0]

    def periods_of(self, sums: _totals.Sums) -> tuple[Program, _totals.Periods]:
        """The periods that are not known, and the program whose states they refer to."""
        program = sums.model.likelihood.program(self.param_values)[0]
        return program, _totals.single_periods(self, sums, program)

    def _smooth_on(self, model: "Model", program: Program, targets: Targets) -> Moments:
        data = model.adjusted(self.param_values)
        return smooth_targets(program, data, targets, self.check_run)

    def _own_averages(self, name: str) -> Moments | None:
        """The signal's averages over a scale of the model, if a shared pass has them."""
        return None

    # What the estimates are due to

    def get_smoothed_decomposition(
        self, decomposition_of: str = "smoothed_state", state_index: Any = None
    ) -> tuple[pd.DataFrame, ...]:
        """Split each smoothed state, or "smoothed_signal" z @ x, into what it is due to.

        Returns statsmodels' four tables: the contributions of the data, of the regression (the
        observation intercept), of the state intercept (always zero) and of the start. The start
        is one column, "prior", and is zero where the start is diffuse or has mean zero.
        """
        return _news.decomposition(self, decomposition_of, state_index)

    def news(
        self,
        comparison: Any,
        impact_date: Any = None,
        impacted_variable: Any = None,
        start: Any = None,
        end: Any = None,
        periods: int | None = None,
        exog: Any = None,
        comparison_type: str | None = None,
        revisions_details_start: Any = False,
        state_index: Any = None,
        return_raw: bool = False,
        tolerance: float = 1e-10,
        **inputs: Any,
    ) -> Any:
        """What new and revised observations change in the estimates of some rows.

        The arguments and the ``NewsResults`` are those of statsmodels. `exog` is for the rows of
        `comparison` if that is data, and else for impact rows beyond the updated sample.
        """
        if self.model.transform:
            raise NotImplementedError(
                "news splits a change into a sum over the observations, and under boxcox the "
                "estimates are not linear in them. Use a model of the transformed data for it, as "
                "in scipy.special.boxcox(endog, power) without boxcox."
            )
        raw, updated, previous, labels = _news.news(
            self,
            comparison,
            comparison_type,
            (impact_date, start, end, periods),
            revisions_details_start,
            state_index,
            {"exog": exog, **inputs},
        )
        if return_raw:
            return raw
        kind = _news.news_class(labels)
        return kind(raw, self, updated, previous, impacted_variable, tolerance, labels)

    # Diagnostics

    @cached_property
    def _tested_rows(self) -> Any:
        return slice(self.last_diffuse_row, None)

    @cached_property
    def _tested(self) -> Floats:
        return self.standardized_forecasts_error[:, self._tested_rows]

    def residuals(self) -> Floats:
        if (count := _diagnostics.count_tested(self._tested)) < _diagnostics.FEWEST:
            raise ValueError(
                f"Only {count} observations follow the diffuse phase, and residual diagnostics "
                f"need at least {_diagnostics.FEWEST}. Give more data."
            )
        return self._tested

    def test_normality(self, method: str | None = None) -> Floats:
        """Jarque and Bera's test: statistic, p-value, skewness and kurtosis for each variable."""
        return _diagnostics.normality(self.residuals(), method)

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> Floats:
        """The variance of the last third of the residuals over that of the first, and its p-value.

        `alternative` is "two-sided", "increasing" or "decreasing".
        """
        return _diagnostics.heteroskedasticity(self.residuals(), method, alternative, use_f)

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> Floats:
        """The Ljung-Box or Box-Pierce test: (k_endog, 2, lags) statistics and p-values.

        A lag counts rows, missing ones too, and uses the pairs of rows that are both observed.
        """
        residuals = self.residuals()
        if lags is None:
            period = getattr(self.model, "seasonal_periods", 0)
            lags = max(min(2 * period or 10, residuals.shape[1] // 5), 1)
        used = max(0, len(self._free_params_index) - 1) if df_adjust else 0
        return _diagnostics.serial_correlation(residuals, method, lags, used)

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 10,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
        **kwargs: Any,
    ) -> Any:
        """Plot the standardised residuals, their histogram, normal quantiles and correlogram.

        The correlogram shows the squared residuals too, whose correlation means that the variance
        changes. statsmodels' options for the look of its own plot are accepted and ignored.
        """
        from ...plots import plot_diagnostics

        check_options("plot_diagnostics", kwargs, PLOTTING)
        names = self.model.sample.endog_names
        i = _diagnostics.check_plot(variable, names, lags)
        values, index = self.residuals()[i], self.model.sample.index[self._tested_rows]
        lags = min(lags, len(values) - 1)
        correlations = [_diagnostics.autocorrelations(x, lags) for x in (values, values**2)]
        return plot_diagnostics(
            values, index, names[i], correlations[0], correlations[1], fig, figsize
        )

    # The summary

    @property
    def notes(self) -> list[str]:
        """What the summary says of convergence, boundaries and undetermined values."""
        return list(self.kept_facts.notes) if self.kept_facts else self._notes()

    def _notes(self) -> list[str]:
        notes = list(self.covariance.notes)
        if self.mle_retvals and not self.mle_retvals["converged"]:
            notes.insert(0, "The search did not converge, so these values may not be a maximum.")
        if self._undetermined_states:
            notes.append(self._undetermined_note())
        if self.model.transform:
            notes.append(self.model.transform.note(self.model.endog))
        return notes

    def _summary_title(self) -> str:
        return f"{type(self.model).__name__} Results"

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        """Further rows for the top right of the summary."""
        return []

    def summary(
        self,
        alpha: float = 0.05,
        start: int | None = None,
        title: str | None = None,
        model_name: str | list[str] | None = None,
        display_params: bool = True,
        display_diagnostics: bool = True,
        **kwargs: Any,
    ) -> Summary:
        """The usual tables, and notes on parameters that are on a boundary or not determined."""
        accepted = (
            "extra_top_left",
            "extra_top_right",
            "truncate_endog_names",
            "display_max_endog",
        )
        check_options("summary", kwargs, accepted)
        extra = kwargs.get("extra_top_left"), kwargs.get("extra_top_right")
        return _summary.summary(
            self, alpha, start, title, model_name, display_params, display_diagnostics, extra
        )

    def __repr__(self) -> str:
        title = self.kept_facts.title if self.kept_facts else self._summary_title()
        pairs = zip(self.param_names, self.param_values, strict=True)
        values = "".join(f", {name}={value:.4g}" for name, value in pairs)
        return f"<{title}: {self.nobs:,} rows{values}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def remove_data(self) -> None:
        """Drop everything that has a value per row, to make a small pickle.

        The parameters, their standard errors and tests, the information criteria and the summary
        stay. The model is left as it is for its other users, and these results let go of it.
        """
        if self.kept_facts:
            return
        facts, hollow = _summary.facts(self), _summary.Hollow(self.model)
        names = ("params", "llf", "k_diffuse_states", "nobs_diffuse", "covariance")
        kept = {name: getattr(self, name) for name in names}
        for name, value in vars(self).items():
            if not is_cached(type(self), name) or isinstance(value, float):
                kept[name] = value
        kept.update(model=hollow, data=hollow.data, kept_facts=facts)
        # In one step, so that an interrupt leaves the results whole.
        self.__dict__ = {**kept, "_cache": {}, "lender": None, "_likelihood": None}


def is_cached(cls: type, name: str) -> bool:
    """Whether a class works this attribute out on first use."""
    return isinstance(getattr(cls, name, None), cached_property)
