"""The results of a `SystemModel`, in the states and shocks that its user defined."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...kalman import (
    Moments,
    When,
    moves_before,
    smoothed_autocovariance,
    smoothing_sums,
    state_moments,
)
from ..base._core import CoreResults
from ..base._estimate import Estimate
from ..base._rounding import GuardedResults
from ..base._states import _time_last
from ._system import System
from ._windows import Windows

if TYPE_CHECKING:
    from ._model import SystemModel


def _given_sums(cov: Floats, pull: Floats, r: Floats, N: Floats) -> Moments:
    """Smoothed shocks of covariance `cov`, whose covariance with the next state is `pull`."""
    left = cov - pull @ N @ pull.swapaxes(1, 2)
    # A shock that the data fix exactly has variance zero, give or take rounding.
    np.einsum("tii->ti", left)[:] = np.maximum(np.einsum("tii->ti", left), 0)
    return Moments((pull @ r[:, :, None])[:, :, 0], left)


class SystemResults(GuardedResults):
    """statsmodels' results, with the signal, the noise, and fixed-point and fixed-lag smoothers.

    Attributes
    ----------
    system : System
        The system at these parameters.
    smoothed_measurement_disturbance, smoothed_measurement_disturbance_cov
        The observation noise e[t] given all the data, (p, nobs) and (p, p, nobs).
    smoothed_measurement_shock, smoothed_measurement_shock_cov
        Likewise the white part of it, ``e[t] - obs_transition[t - 1] @ e[t - 1]``. In row 0, e[0].
    """

    model: "SystemModel"

    @cached_property
    def system(self) -> System:
        return self.model._function(self._params)

    def _covariance_by(self, cov_type: str) -> tuple[Floats, list[str]]:
        free = np.array(self._free_params_index, int)
        if self.model._measured is not None or cov_type == "none" or not len(free):
            return super()._covariance_by(cov_type)
        twin = self._on(self.model._in_units_at(self._params, free))
        twin._hold(self._fixed_params)
        return twin._covariance_by(cov_type)

    def _own_states(self, moments: Moments) -> Moments:
        m = self.model.k_states
        return Moments(moments.mean[:, :m], moments.variance[:, :m, :m])

    def _state(self, when: When) -> Moments:
        self._warn_if_rounded(when)
        key = f"{when} state"
        if key not in self._cache:
            moments = self._own_states(state_moments(self._run, when))
            if when == "predicted":
                pairs = zip(moments, self._final_state(), strict=True)
                moments = Moments(*(np.concatenate(pair) for pair in pairs))
            self._cache[key] = moments
        return self._cache[key]

    def _signal_moments(self, when: When, signal_only: bool) -> Moments:
        # The quicker way for one series takes the model's states for the engine's.
        if self._program.plan.k_states == self.model.k_states:
            return super()._signal_moments(when, signal_only)
        return CoreResults._signal_moments(self, when, signal_only)

    @cached_property
    def smoothed_state_autocov(self) -> Floats:
        """cov(x[t + 1], x[t]) given all the data, (k_states, k_states, nobs)."""
        model, plan, m = self.model, self._program.plan, self.model.k_states
        moves = moves_before(self._program, range(plan.k_endog, plan.steps, plan.k_endog))[0]
        inside = smoothed_autocovariance(self._run, moves)[:, :m, :m]
        with np.errstate(invalid="ignore"):
            last = (
                model._own(self.system, "transition")[-1:] @ self._state("smoothed").variance[-1:]
            )
        if model._next_program(self._params) is None:
            last[:] = np.nan
        return _time_last(np.concatenate([inside, last]))

    @cached_property
    def _all_sums(self) -> Moments:
        return smoothing_sums(self._run)

    @cached_property
    def _sums(self) -> Moments:
        return self._own_states(self._all_sums)

    @cached_property
    def _state_disturbance(self) -> Moments:
        R, Q = (self.model._own(self.system, name) for name in ("selection", "state_cov"))
        shocks = _given_sums(Q, Q @ R.swapaxes(1, 2), *self._sums)
        if self.system._reach(("state_cov",))[0] <= self.model._stretch.stop:
            shocks.variance[-1] = np.nan
        return shocks

    @cached_property
    def _measurement_shock(self) -> Moments:
        if self.system.obs_transition is None:
            return self._measurement_disturbance
        model, m = self.model, self.model.k_states
        H, (r, N) = model._own(self.system, "obs_cov", 1), self._all_sums
        later = _given_sums(H, H, r[:, m:], N[:, m:, m:])
        first = self._measurement_disturbance
        if model._before is not None:
            # The noise of the row before is no longer in the state.
            first = Moments(*(np.full_like(part[:1], np.nan) for part in first))
        return Moments(
            *(np.concatenate([a[:1], b[:-1]]) for a, b in zip(first, later, strict=True))
        )

    smoothed_measurement_shock = property(lambda self: _time_last(self._measurement_shock.mean))
    smoothed_measurement_shock_cov = property(
        lambda self: _time_last(self._measurement_shock.variance)
    )

    def get_signal(self) -> Estimate:
        """The smoothed signal ``design[t] @ x[t]`` of every row, with standard errors."""
        return self.get_prediction(information_set="smoothed", signal_only=True)

    def get_noise(self) -> Estimate:
        """The smoothed observation noise of every row, with standard errors.

        Where a value is observed, it is the sum of this and the signal. Where it is missing,
        coloured or correlated noise is estimated from its neighbours.
        """
        self._warn_if_rounded()
        return self._estimate(*self._measurement_disturbance, self.model._index)

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self._run)

    def _state_estimate(self, moments: Moments, index: pd.Index, early: int) -> Estimate:
        """That the first `early` values are not yet determined is no cause for a warning."""
        model = self.model
        labels = index if model._labelled else None
        estimate = Estimate(*self._own_states(moments), labels, model.state_names)
        return estimate._warned("smoothed states", max(early, 0))

    def get_fixed_point(self, row: Any) -> Estimate:
        """How the estimate of one row's state changes as the later rows arrive.

        Parameters
        ----------
        row : int or label
            An integer is a position.

        Returns
        -------
        estimate
            One entry for `row` and each later row, given the data up to it: the first is the
            filtered state and the last the smoothed one. `predicted_mean` and `se_mean` have a
            column for each state, and `var_pred_mean` is (entries, k_states, k_states).
        """
        at = self.model._locate(row)
        if at >= self.nobs:
            raise ValueError(
                f"row={row!r} is beyond the {self.nobs} rows. Give one inside them. An integer is "
                "a position, so write a label such as a year as a string."
            )
        self._warn_if_rounded()
        moments, early = self._windows.fixed_point(at), self._last_diffuse_row - 1 - at
        return self._state_estimate(moments, self.model._index[at:], early)

    def get_fixed_lag(self, lag: int) -> Estimate:
        """The state of every row, given the data up to `lag` rows later.

        A lag of 0 gives the filtered states. The last `lag` rows are given all the data there
        are. The result has the form of `get_fixed_point`, and costs O(nobs log lag).
        """
        if not isinstance(lag, int | np.integer) or lag < 0:
            raise ValueError(f"lag is {lag!r}. Give a whole number of rows, zero or more.")
        self._warn_if_rounded("smoothed" if lag else "filtered")
        moments, early = self._windows.fixed_lag(int(lag)), self._last_diffuse_row - 1 - lag
        return self._state_estimate(moments, self.model._index, early)
