"""The results of every model on the engine: statsmodels' interface, with the work elsewhere."""

from collections.abc import Callable, Mapping
from functools import cached_property
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.stats import norm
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
from . import (
    _diagnostics,
    _dynamics,
    _forecast_plot,
    _inference,
    _moments,
    _new_data,
    _news,
    _prediction,
    _simulation,
    _simulation_smoother,
    _summary,
    _totals,
)
from ._distribution import support_notes
from ._dynamics import Dynamics
from ._estimate import Estimate, Member, asymptotic_ensemble, each, members_of, rows_estimate
from ._inference import Covariance
from ._likelihood import Likelihood
from ._moments import States, mean_and_cov, time_last, warn_of_rounding
from ._options import FACTORS, ONE_MODEL, refused
from ._sample import Past, RowData, Sample
from ._search import Optimum, Search

Self = TypeVar("Self", bound="Results")


@by_document
class Results(MLEResults):
    """An ``MLEResults`` that computes each attribute on first use, labelled if the input was.

    A value that the data do not determine is NaN, with an infinite variance. Missing values and
    the periods of the diffuse phase are left out of every test and plot.

    Attributes
    ----------
    params_uncertainty : bool
        The default of that argument of the forecasts, totals and simulations.
    """

    loglikelihood_burn = 0
    scale = 1.0
    normalized_cov_params = None
    mle_retvals: dict[str, Any] | None = None
    mle_settings: dict[str, Any] | None = None
    _default_cov_type = "approx"
    params_uncertainty = False
    # What results of `auto` hold beyond their parameters. It has the say on new rows and draws.
    adaptation: Any = None
    # The results whose standard errors these have taken over.
    original_fit: "Results | None" = None
    # What `remove_data` has kept for the summary.
    kept_facts: _summary.Facts | None = None
    # Why the Kalman filter cannot run, in a model that has another way to its likelihood.
    no_filter: Any = None

    def __init__(
        self,
        model: Any,
        params: Floats,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        likelihood: Likelihood | None = None,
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
        if cov_type != "none" or cov_kwds:
            _inference.check_cov_type(cov_type, cov_kwds)
        self.cov_type = cov_type or self._default_cov_type
        self.cov_kwds = {"description": model._cov_descriptions.get(self.cov_type, "")}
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

    def record(self, optimum: Optimum, search: Search, method: str) -> None:
        """Note how the search went, while the results are being made."""
        # A search that optimised something other than the likelihood leaves that to the results.
        loglike = self.llf if np.isnan(optimum.loglike) else optimum.loglike
        self.mle_retvals = {
            "converged": optimum.converged,
            "warnflag": int(not optimum.converged),
            "iterations": optimum.iterations,
            "fcalls": search.evaluations,
            "fopt": -loglike / self.nobs,
            "maxima": list(optimum.maxima or [loglike]),
        }
        if optimum.history:
            self.mle_retvals["history"] = list(optimum.history)
        self.mle_settings = {"optimizer": method, "maxiter": search.maxiter}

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
        """Each observation's share of `llf`."""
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
        """The periods of the diffuse phase: all of them if it never ends."""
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
            "infinite standard error. More observations, or fewer differences, would settle it."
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
        return (
            self.original_fit.covariance
            if self.original_fit
            else self._covariance_by(self.cov_type)
        )

    def _covariance_by(self, cov_type: str) -> Covariance:
        likelihood, fixed = self.model.likelihood, self._fixed_params_index
        return _inference.covariance(likelihood, self.param_values, fixed, cov_type)

    @cached_property
    def ensemble(self) -> list[Member]:
        """What ``params_uncertainty=True`` mixes over: results at draws of the parameters."""
        if self.adaptation:
            return self.adaptation.ensemble(self)
        source = self.original_fit or self
        cov = source._covariance_by("approx") if self.cov_type == "none" else self.covariance
        return asymptotic_ensemble(self, cov.matrix)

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

    cov_params = _inference.cov_params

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

    conf_int = _inference.conf_int
    t_test = _inference.t_test
    wald_test = _inference.wald_test
    wald_test_terms = _inference.wald_test_terms

    t_test_pairwise = refused("t_test_pairwise", FACTORS)
    initialize = refused("initialize", ONE_MODEL)

    # Rows

    def row_moments(self, when: When, signal_only: bool) -> Moments:
        """Means (nobs, k_endog) and covariances of the `relative` rows, or of their signal."""
        self.warn_if_rounded(when)
        if (when, signal_only) not in self._cache:
            self._cache[when, signal_only] = _prediction.row_moments(
                self.model, self.param_values, self.run, when, signal_only
            )
        return self._cache[when, signal_only]

    @cached_property
    def _one_step(self) -> Moments:
        """In the units of the data."""
        if self.model.is_gaussian:
            return self.row_moments("predicted", False)
        rows = self.rows_estimate(lambda own: own.row_moments("predicted", False), None, False)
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
        if self.model.k_endog > 1 or not self.model.is_gaussian:
            return self.model.endog.T - self.forecasts
        return self.filter_errors[None]

    @property
    def forecasts_error_cov(self) -> Floats:
        return self._one_step.variance.transpose(1, 2, 0)

    @cached_property
    def standardized_forecasts_error(self) -> Floats:
        """Independent N(0, 1) under the model, (k_endog, nobs). NaN where missing or diffuse."""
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
        """The mean squared one-step error, over the observations that have one."""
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
        """The output of statsmodels' smoother on ``model.ssm``, with its tolerances."""
        return _dynamics.stock_smoothed(self.dynamics, self.llf - self.model.log_jacobian.sum())

    @cached_property
    def _stock_filtered(self) -> Any:
        """For the diffuse covariances, which the engine has no use for.

        They depend on neither the data nor the variances. As in statsmodels, they are None where
        nothing is diffuse.
        """
        return _dynamics.stock_system(self.dynamics).filter()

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

    def of_model(self: Self, model: Any) -> Self:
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
        run = future.likelihood.run(self.param_values)[0]
        return _prediction.row_moments(future, self.param_values, run, "predicted", signal_only)

    def as_estimate(
        self, mean: Floats, variance: Floats, index: Any, name: str | None = None
    ) -> Estimate:
        sample = self.model.sample
        names = sample.endog_names if name is None else [name]
        return Estimate.of_rows(mean, variance, index if sample.labelled else None, names)

    def error_dist(self) -> Any:
        """The distribution of a standardised one-step error, from scipy. None is the normal."""

    def rows_estimate(
        self,
        moments_of: Callable[[Any], Moments],
        index: Any,
        params_uncertainty: bool | None,
        signal_only: bool = False,
        dist: Any = None,
        name: str | None = None,
    ) -> Estimate:
        """Rows in the units of the data, from a function that gives results' `row_moments`."""
        members = members_of(self, params_uncertainty)
        moments = each(members, lambda member: moments_of(member.results))
        names = [name] if name else None
        return rows_estimate(self.model, members, moments, index, signal_only, dist, names)

    get_prediction = _prediction.get_prediction
    _predicted = _prediction.predicted
    get_forecast = _prediction.get_forecast
    forecast = _prediction.forecast
    plot_forecast = _forecast_plot.plot_forecast
    _outlook = _forecast_plot.of_rows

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
        params_uncertainty: bool | None = None,
        **inputs: Any,
    ) -> Any:
        """Draw new series at these parameters. The arguments are those of the model's `simulate`.

        The state at the anchor is drawn given the observations before it, so ``anchor="end"`` draws
        futures. At the start, diffuse elements such as the level take their estimated values.

        Parameters
        ----------
        nsimulations : int
        measurement_shocks, state_shocks, initial_state, anchor, repetitions, exog, rng, **inputs
            As for the model's `simulate`.
        params_uncertainty : bool, optional
            Draw the parameters of each repetition too, as the intervals of `get_forecast` do.
            Given shocks or an `initial_state` belong to `params`, and rule that out.

        Returns
        -------
        Series, DataFrame or ndarray

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.simulate(4, anchor="end", repetitions=100, rng=0).shape
        (4, 1, 100)
        """
        if any(given is not None for given in (measurement_shocks, state_shocks, initial_state)):
            if params_uncertainty:
                raise ValueError(
                    "Given shocks and states belong to one set of parameters. Leave them out, or "
                    "leave out params_uncertainty."
                )
            params_uncertainty = False
        return _simulation.simulated(
            self.model,
            self.param_values,
            members_of(self, params_uncertainty),
            nsimulations,
            (measurement_shocks, state_shocks),
            initial_state,
            anchor,
            repetitions,
            rng,
            {"exog": exog, **inputs},
        )

    simulate_smoothed = _simulation_smoother.simulate_smoothed

    def impulse_responses(self, steps: int = 1, impulse: Any = 0, *args: Any, **kwargs: Any) -> Any:
        """The model's `impulse_responses` at these parameters.

        Parameters
        ----------
        steps, impulse, *args, **kwargs
            As for the model's.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        kwargs["includes_fixed"] = True
        return self.model.impulse_responses(self.param_values, steps, impulse, *args, **kwargs)

    append = _new_data.append
    extend = _new_data.extend
    apply = _new_data.apply

    # Averages and totals

    get_average = _totals.get_average
    get_total = _totals.get_total

    def smoothing_program(self, model: Any, plain: Program | None = None) -> Program:
        """The program of the smoother's variances, for a model on these rows or later ones.

        `plain` is the model's own program, if the caller has it.
        """
        return plain or model.likelihood.program(self.param_values)[0]

    def _known_periods(self, sample: Sample, signal_only: bool) -> Floats:
        """What averages and totals add up, at each row: NaN unless the data give it."""
        return np.full(len(sample), np.nan) if signal_only else sample.data.endog[:, 0]

    def periods_of(self, sums: _totals.Sums) -> tuple[Program, _totals.PeriodLoadings]:
        """The periods that are not known, and the program whose states they refer to."""
        program = sums.model.likelihood.program(self.param_values)[0]
        return program, _totals.single_periods(self, sums, program)

    def smooth_on(self, model: Any, program: Program, targets: Targets) -> Moments:
        data = model.adjusted(self.param_values)
        return smooth_targets(program, data, targets, self.check_run)

    def _own_averages(self, name: str) -> Moments | None:
        """The signal's averages over a scale of the model, if a shared pass has them."""
        return None

    # What the estimates are due to

    get_smoothed_decomposition = _news.get_smoothed_decomposition
    news = _news.news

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

    test_normality = _diagnostics.test_normality
    test_heteroskedasticity = _diagnostics.test_heteroskedasticity
    test_serial_correlation = _diagnostics.test_serial_correlation
    plot_diagnostics = _diagnostics.plot_diagnostics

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
        notes += self.model.transform.notes(self.model.endog)
        return notes + support_notes(self.model.support)

    def _summary_title(self) -> str:
        return f"{type(self.model).__name__} Results"

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        """Further rows for the top right of the summary."""
        return []

    def _summary_opening(self) -> list[tuple[str, list[str]]]:
        """Headings with plain statements, which stand above the tables."""
        return []

    @property
    def _ranges(self) -> Any:
        """If any, for each parameter the two ends that its interval keeps within."""

    summary = _summary.summary

    def __repr__(self) -> str:
        title = self.kept_facts.title if self.kept_facts else self._summary_title()
        pairs = zip(self.param_names, self.param_values, strict=True)
        values = "".join(f", {name}={value:.4g}" for name, value in pairs)
        return f"<{title}: {self.nobs:,} rows{values}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    remove_data = _summary.remove_data
