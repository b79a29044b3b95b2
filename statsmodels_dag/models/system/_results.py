"""The results of a `SystemModel`, in the states and shocks that its user defined."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._typing import Floats
from ...kalman import (
    Moments,
    moves_before,
    smoothed_autocovariance,
    smoothing_sums,
)
from ..base import Estimate, Results, mean_and_cov, named_states, of_shocks, time_last
from ._system import System
from ._windows import Windows

if TYPE_CHECKING:
    from ._model import SystemModel


class SystemResults(Results):
    """statsmodels' results, with the signal, the noise, and fixed-point and fixed-lag smoothers.

    Attributes
    ----------
    system : System
        The system at these parameters.
    smoothed_measurement_disturbance, smoothed_measurement_disturbance_cov
        The observation noise e[t] given all the data, (p, nobs) and (p, p, nobs).
    smoothed_measurement_shock, smoothed_measurement_shock_cov
        Likewise the white part of it, ``e[t] - obs_transition[t - 1] @ e[t - 1]``. In period 0,
        e[0].
    """

    model: "SystemModel"

    @cached_property
    def system(self) -> System:
        return self.model.state_space.function(self.param_values)

    @cached_property
    def smoothed_state_autocov(self) -> Floats:
        """cov(x[t + 1], x[t]) given all the data, (k_states, k_states, nobs)."""
        model, plan, m = self.model, self.program.plan, self.model.k_states
        moves = moves_before(self.program, range(plan.k_endog, plan.steps, plan.k_endog))[0]
        inside = smoothed_autocovariance(self.run, moves)[:, :m, :m]
        with np.errstate(invalid="ignore"):
            last = (
                model.state_space.on_rows(self.system, "transition")[-1:]
                @ self.state_moments("smoothed").variance[-1:]
            )
        if self.dynamics.next_row() is None:
            last[:] = np.nan
        return time_last(np.concatenate([inside, last]))

    @cached_property
    def _shocks(self) -> Moments:
        shocks = of_shocks(*self.dynamics.shocks, self.smoothing_sums)
        if self.system._reach(("state_cov",))[0] <= self.model.sample.stop_row:
            shocks.variance[-1] = np.nan
        return shocks

    @cached_property
    def _measurement_shock(self) -> Moments:
        if self.system.obs_transition is None:
            return self.noise_moments
        model, m = self.model, self.model.k_states
        H, (r, N) = model.state_space.on_rows(self.system, "obs_cov", 1), smoothing_sums(self.run)
        later = of_shocks(np.eye(model.k_endog)[None], H, Moments(r[:, m:], N[:, m:, m:]))
        first = self.noise_moments
        if model.sample.past:
            # The noise of the row before is no longer in the state.
            first = Moments(*(np.full_like(part[:1], np.nan) for part in first))
        return Moments(
            *(np.concatenate([a[:1], b[:-1]]) for a, b in zip(first, later, strict=True))
        )

    smoothed_measurement_shock, smoothed_measurement_shock_cov = mean_and_cov(
        lambda self: self._measurement_shock
    )

    def get_signal(self) -> Estimate:
        """The smoothed signal ``design[t] @ x[t]`` of every period, with standard errors.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> walk = dag.System(1, 1, 1.0, obs_cov=1.0, diffuse=True)
        >>> res = dag.SystemModel([1.0, 4.0, 3.0], walk).smooth()
        >>> res.get_signal().predicted_mean.round(3).tolist()
        [2.0, 3.0, 3.0]
        """
        return self.get_prediction(information_set="smoothed", signal_only=True)

    def get_noise(self) -> Estimate:
        """The smoothed observation noise of every period, with standard errors.

        Where a value is observed, it is the sum of this and the signal. Where it is missing,
        coloured or correlated noise is estimated from its neighbours.

        Returns
        -------
        Estimate

        Examples
        --------
        >>> walk = dag.System(1, 1, 1.0, obs_cov=1.0, diffuse=True)
        >>> res = dag.SystemModel([1.0, 4.0, 3.0], walk).smooth()
        >>> res.get_noise().predicted_mean.round(3).tolist()
        [-1.0, 1.0, 0.0]
        """
        self.warn_if_rounded()
        return self.as_estimate(*self.noise_moments, self.model.sample.index)

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self.run)

    def _state_estimate(self, moments: Moments, index: pd.Index, early: int) -> Estimate:
        """That the first `early` values are not yet determined is no cause for a warning."""
        model = self.model
        labels = index if model.sample.labelled else None
        estimate = Estimate(*named_states(moments, model.k_states), labels, model.state_names)
        return estimate.warned("smoothed states", max(early, 0))

    def get_fixed_point(self, row: Any) -> Estimate:
        """How the estimate of one period's state changes as the later periods arrive.

        Parameters
        ----------
        row : int or label
            An integer is a position.

        Returns
        -------
        estimate
            One entry for `row` and each later period, given the data up to it: the first is the
            filtered state and the last the smoothed one. `predicted_mean` and `se_mean` have a
            column for each state, and `var_pred_mean` is (entries, k_states, k_states).

        Examples
        --------
        >>> walk = dag.System(1, 1, 1.0, obs_cov=1.0, diffuse=True)
        >>> res = dag.SystemModel([1.0, 4.0, 3.0], walk).smooth()
        >>> res.get_fixed_point(0).predicted_mean.round(3).tolist()
        [[1.0], [2.0], [2.0]]
        """
        at = self.model.sample.locate(row)
        if at >= self.nobs:
            raise ValueError(
                f"row={row!r} is beyond the {self.nobs} observations. Give one inside them. An "
                "integer is a position, so write a label such as a year as a string."
            )
        self.warn_if_rounded()
        moments, early = self._windows.fixed_point(at), self.last_diffuse_row - 1 - at
        return self._state_estimate(moments, self.model.sample.index[at:], early)

    def get_fixed_lag(self, lag: int) -> Estimate:
        """Every state, given the data up to `lag` periods later. It costs O(nobs log lag).

        Parameters
        ----------
        lag : int
            0 gives the filtered states. The last `lag` periods are given all the data there are.

        Returns
        -------
        Estimate
            In the form of `get_fixed_point`.

        Examples
        --------
        >>> walk = dag.System(1, 1, 1.0, obs_cov=1.0, diffuse=True)
        >>> res = dag.SystemModel([1.0, 4.0, 3.0], walk).smooth()
        >>> res.get_fixed_lag(1).predicted_mean.round(3).tolist()
        [[2.0], [3.0], [3.0]]
        """
        if not isinstance(lag, int | np.integer) or lag < 0:
            raise ValueError(f"lag is {lag!r}. Give a whole number of periods, zero or more.")
        self.warn_if_rounded("smoothed" if lag else "filtered")
        moments, early = self._windows.fixed_lag(int(lag)), self.last_diffuse_row - 1 - lag
        return self._state_estimate(moments, self.model.sample.index, early)
