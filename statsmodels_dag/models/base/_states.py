"""States and disturbances, row by row, under statsmodels' names and in its shapes."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._errors import warn
from ..._typing import Floats
from ...kalman import Moments, When, smoothed_autocovariance, smoothing_sums, state_moments
from ._prediction import PredictingResults


def _time_last(stack: Floats) -> Floats:
    return np.moveaxis(stack, 0, -1)


class States:
    """`predicted`, `filtered` and `smoothed` states, each with its `_cov`, a row per row."""

    def __init__(self, results: "StateResults") -> None:
        self._results = results

    def _table(self, when: When, cov: bool) -> Any:
        model, values = self._results.model, self._results._state(when)[cov]
        if not model._labelled:
            return values
        names, index = model.state_names, model._index
        if len(values) > len(index):
            known = model._grid.limit is None or model._first_row + model.nobs < model._grid.limit
            index, values = (
                (model._labels(0, len(values)), values) if known else (index, values[:-1])
            )
        if cov:
            index = pd.MultiIndex.from_product([index, names]).swaplevel()
        return pd.DataFrame(values.reshape(len(index), -1), index, names)

    predicted = property(lambda self: self._table("predicted", False))
    predicted_cov = property(lambda self: self._table("predicted", True))
    filtered = property(lambda self: self._table("filtered", False))
    filtered_cov = property(lambda self: self._table("filtered", True))
    smoothed = property(lambda self: self._table("smoothed", False))
    smoothed_cov = property(lambda self: self._table("smoothed", True))


class StateResults(PredictingResults):
    """A value that the data do not determine is NaN, with an infinite variance."""

    def _state(self, when: When) -> Moments:
        key = f"{when} state"
        if key not in self._cache:
            moments = state_moments(self._run, when)
            if when == "predicted":
                pairs = zip(moments, self._final_state(), strict=True)
                moments = Moments(*(np.concatenate(pair) for pair in pairs))
            self._cache[key] = moments
        return self._cache[key]

    def _final_state(self) -> Moments:
        """The state predicted for the row after the sample; NaN if there can be no such row."""
        model, m = self.model, self.model.k_states
        if model._next_program(self._params) is None:
            return Moments(np.full((1, m), np.nan), np.full((1, m, m), np.nan))
        following = self._carried_into(model._next_row())
        at = [following.model.state_names.index(name) for name in model.state_names]
        mean, cov = state_moments(following._run, "predicted")
        return Moments(mean[:, at], cov[:, at][:, :, at])

    @property
    def states(self) -> States:
        return States(self)

    predicted_state = property(lambda self: _time_last(self._state("predicted").mean))
    predicted_state_cov = property(lambda self: _time_last(self._state("predicted").variance))
    filtered_state = property(lambda self: _time_last(self._state("filtered").mean))
    filtered_state_cov = property(lambda self: _time_last(self._state("filtered").variance))
    smoothed_state = property(lambda self: _time_last(self._state("smoothed").mean))
    smoothed_state_cov = property(lambda self: _time_last(self._state("smoothed").variance))

    @cached_property
    def smoothed_state_autocov(self) -> Floats:
        """cov(x[t + 1], x[t]) given all the data, (k_states, k_states, nobs)."""
        transitions = self.model._row_matrices(self._params).transition
        inside = smoothed_autocovariance(self._run, transitions)
        last = transitions[-1:] @ self._state("smoothed").variance[-1:]
        return _time_last(np.concatenate([inside, last]))

    @cached_property
    def _sums(self) -> Moments:
        return smoothing_sums(self._run)

    scaled_smoothed_estimator = property(lambda self: _time_last(self._sums.mean))
    scaled_smoothed_estimator_cov = property(lambda self: _time_last(self._sums.variance))

    @cached_property
    def _state_disturbance(self) -> Moments:
        selection, cov = self.model._shocks(self._params, self.model._row_matrices(self._params))
        pull, (r, N) = cov @ selection.swapaxes(1, 2), self._sums
        left = cov - pull @ N @ pull.swapaxes(1, 2)
        np.einsum("tii->ti", left)[:] = np.maximum(np.einsum("tii->ti", left), 0)
        return Moments((pull @ r[:, :, None])[:, :, 0], left)

    smoothed_state_disturbance = property(lambda self: _time_last(self._state_disturbance.mean))
    smoothed_state_disturbance_cov = property(
        lambda self: _time_last(self._state_disturbance.variance)
    )

    @cached_property
    def _measurement_disturbance(self) -> Moments:
        """The observation noise, white or coloured: a row less its signal."""
        model, program, p = self.model, self._program, self.model.k_endog

        def loadings(rows: Any) -> Floats:
            # Where a value is observed its noise is y less the signal. Elsewhere it is what the
            # state holds of it, plus white noise that nothing has seen.
            signal = self._loadings(rows, True)
            missing = np.isnan(model.endog[rows])[:, :, None]
            return np.where(missing, self._loadings(rows, False) - signal, -signal)

        mean, cov = state_moments(self._run, "smoothed", loadings)
        missing = np.isnan(model.endog)
        own = (model.endog.ravel() - model._regression(self._params)).reshape(-1, p)
        white = missing * program.obs_var_at(np.arange(missing.size)).reshape(-1, p)
        return Moments(mean + np.where(missing, 0, own), cov + white[:, :, None] * np.eye(p))

    smoothed_measurement_disturbance = property(
        lambda self: _time_last(self._measurement_disturbance.mean)
    )
    smoothed_measurement_disturbance_cov = property(
        lambda self: _time_last(self._measurement_disturbance.variance)
    )

    @cached_property
    def filter_results(self) -> Any:
        """The output of the stock smoother on ``model.ssm``, with the stock tolerances."""
        stock = self.model.smooth(self._params, includes_fixed=True, return_ssm=True)
        if not np.isclose(stock.llf, self.llf, rtol=1e-6, atol=1e-4):
            warn(
                f"The stock filter gives a log-likelihood of {stock.llf:.4f}, and the exact one is "
                f"{self.llf:.4f}: its tolerances are absolute. Use the attributes of the results "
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
        self.model.update(self._params, includes_fixed=True)
        return self.model.ssm.filter()

    forecasts_error_diffuse_cov = property(
        lambda self: self._stock_filtered.forecasts_error_diffuse_cov
    )
    predicted_diffuse_state_cov = property(
        lambda self: self._stock_filtered.predicted_diffuse_state_cov
    )

    @property
    def smoothing_error(self) -> Floats:
        """Durbin and Koopman's u (k_endog, nobs): minus the derivative of `llf` by each value."""
        return -self._run.score().endog.reshape(self.nobs, -1).T

    @property
    def smoother_results(self) -> Any:
        return self.filter_results
