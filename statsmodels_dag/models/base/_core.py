"""The bottom layer of every model's results: the likelihood and the one-step errors."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.tsa.statespace.mlemodel import MLEResults

from ..._errors import EstimabilityWarning, warn
from ..._typing import Floats
from ...kalman import Filter, Innovations, Moments, Program, When, state_moments

if TYPE_CHECKING:
    from ._model import EngineModel


class CoreResults(MLEResults):
    """Results that compute each attribute on first use, and label it if the input was labelled.

    MLEResults' constructor is not run: it builds several matrices per row and differentiates the
    filter by every parameter, either of which costs more than the whole fit.
    """

    loglikelihood_burn = 0
    scale = 1.0
    normalized_cov_params = None
    mle_retvals: dict[str, Any] | None = None
    mle_settings: dict[str, Any] | None = None

    def __init__(self, model: "EngineModel", params: Floats) -> None:
        self.model, self.data, self._params = model, model.data, params
        self.nobs = self.nobs_effective = model.nobs
        self.k_constant, self._use_t = 0, False
        self._cache: dict[str, Any] = {}
        self._data_attr: list[str] = []
        self._data_in_cache: list[str] = []
        self._hold(dict(model._fixed_params or {}))

    def _hold(self, fixed: dict[str, float]) -> None:
        names = self.model.param_names
        self._fixed_params, self._has_fixed_params = fixed, bool(fixed)
        self.fixed_params = list(fixed)
        self._fixed_params_index = [names.index(name) for name in fixed]
        self._free_params_index = [i for i, name in enumerate(names) if name not in fixed]
        self.param_names = [f"{name} (fixed)" if name in fixed else name for name in names]
        self.data.param_names = names

    @cached_property
    def params(self) -> Any:
        return self._by_parameter(self._params.copy())

    @property
    def _results(self) -> Any:
        # statsmodels reaches through its wrappers by this name. These results need no wrapper.
        return self

    def _by_parameter(self, values: Floats) -> Any:
        if not self.model._labelled:
            return values
        names = self.model.param_names
        return pd.Series(values, names) if values.ndim == 1 else pd.DataFrame(values, names, names)

    def _by_row(self, values: Floats) -> Any:
        """From (k_endog, nobs) to the shape and labels of the input."""
        return self.model._frame(values[0] if len(values) == 1 else values.T, self.model._index)

    @cached_property
    def _run(self) -> Filter:
        return self.model._filter(self._params)[0]

    @property
    def _program(self) -> Program:
        return self._run.program

    @cached_property
    def _innovations(self) -> Innovations:
        return self._run.innovations

    @cached_property
    def llf(self) -> float:
        """The exact diffuse log-likelihood."""
        return self._run.loglike

    @cached_property
    def llf_obs(self) -> Floats:
        """Each row's share of `llf`."""
        return self._innovations.loglike.reshape(self.nobs, -1).sum(axis=1)

    @cached_property
    def k_diffuse_states(self) -> int:
        return self._run.k_diffuse - int(self._run.prior.known.sum())

    @property
    def df_model(self) -> int:
        """Free parameters and diffuse elements, which the information criteria count."""
        return len(self._free_params_index) + self.k_diffuse_states

    @property
    def df_resid(self) -> int:
        return self.nobs_effective - self.df_model

    @cached_property
    def _last_diffuse_row(self) -> int:
        """How many rows pass until the last one that tells of a new diffuse element."""
        steps = np.flatnonzero(
            np.isinf(self._innovations.variance) & ~np.isnan(self.model._centred)
        )
        return int(steps[-1]) // self.model.k_endog + 1 if len(steps) else 0

    @cached_property
    def nobs_diffuse(self) -> int:
        """The rows of the diffuse phase: all of them if it never ends."""
        return self._last_diffuse_row if self._run.solution.known.all() else self.nobs

    @cached_property
    def _undetermined_states(self) -> list[str]:
        """The elements of the first state that the data leave open."""
        solution, program = self._run.solution, self._program
        if solution.known.all():
            return []
        unknown = solution.undetermined(program.diffuse, program.units)
        # States beyond the named ones are the model's own business, and never diffuse.
        return [name for name, flag in zip(self.model.state_names, unknown, strict=False) if flag]

    def _warn_if_undetermined(self) -> None:
        if self._undetermined_states:
            warn(self._undetermined_note(), EstimabilityWarning)

    def _undetermined_note(self) -> str:
        return (
            "The diffuse phase never ends: the data do not determine the starting value of "
            f"{', '.join(self._undetermined_states)}. Whatever depends on it is NaN, with an "
            "infinite standard error. More rows, or fewer differences, would settle it."
        )

    def _loadings(self, rows: Any, signal_only: bool) -> Floats:
        """The design (rows, k_endog, k_states) of these rows, or of their signal."""
        p = self.model.k_endog
        design = self._program.design_at((rows[:, None] * p + np.arange(p)).ravel())
        if signal_only:
            design[:, self.model._noise_states] = 0
        return design.reshape(len(rows), p, -1)

    def _signal_moments(self, when: When, signal_only: bool) -> Moments:
        """Means (nobs, k_endog) and covariances of ``z @ x``: no regression, no white noise."""
        return state_moments(self._run, when, lambda rows: self._loadings(rows, signal_only))

    def _row_moments(self, when: When, signal_only: bool) -> Moments:
        """The same for whole rows, or for their signal."""
        model, key = self.model, f"{when} {signal_only}"
        if key not in self._cache:
            p, regression = model.k_endog, model._regression(self._params)
            if key == "predicted False" and p == 1:
                error, variance, _ = self._innovations
                level = np.where(
                    np.isnan(model._centred), self._level + regression, model.endog[:, 0]
                )
                mean = np.where(np.isinf(variance), np.nan, level - error)[:, None]
                cov = variance[:, None, None]
            else:
                mean, cov = self._signal_moments(when, signal_only)
                mean = mean + np.broadcast_to(regression, mean.size).reshape(-1, p)
                if not signal_only:
                    noise = self._program.obs_var_at(np.arange(mean.size)).reshape(-1, p, 1)
                    cov = cov + noise * np.eye(p)
            self._cache[key] = Moments(mean, cov)
        return self._cache[key]

    @property
    def _level(self) -> Floats | float:
        """What centring took from each step."""
        program = self._program
        if program.origin is None:
            return 0.0
        return np.resize(program.design @ program.origin[program.plan.seen], program.plan.steps)

    @property
    def forecasts(self) -> Floats:
        """One-step forecasts (k_endog, nobs); NaN where the past does not determine one."""
        return self._row_moments("predicted", False).mean.T

    @cached_property
    def forecasts_error(self) -> Floats:
        if self.model.k_endog > 1:
            return self.model.endog.T - self.forecasts
        # Straight from the filter, so that a large level costs no digits.
        error, variance, _ = self._innovations
        return np.where(np.isinf(variance) | np.isnan(self.model._centred), np.nan, error)[None]

    @property
    def forecasts_error_cov(self) -> Floats:
        return self._row_moments("predicted", False).variance.transpose(1, 2, 0)

    @cached_property
    def standardized_forecasts_error(self) -> Floats:
        """Independent N(0, 1) under the model, (k_endog, nobs). NaN at missing and diffuse rows."""
        error, variance, _ = self._innovations
        used = np.isfinite(variance) & ~np.isnan(self.model._centred)
        values = np.full(len(error), np.nan)
        values[used] = error[used] / np.sqrt(variance[used])
        return values.reshape(self.nobs, -1).T

    @property
    def fittedvalues(self) -> Any:
        """The one-step forecasts."""
        return self._by_row(self.forecasts.copy())

    @property
    def resid(self) -> Any:
        """The one-step forecast errors."""
        return self._by_row(self.forecasts_error.copy())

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
