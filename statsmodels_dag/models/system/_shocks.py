"""A system's own shocks and states in simulations, impulse responses and stock matrices."""

from typing import Any

import numpy as np

from ..._typing import Floats
from ...kalman import RowMatrices, first_state, square_root
from ..base._model import EngineModel
from ..base._simulation import draw
from ..base._stock import new_system
from ._compile import Stretch, obs_transitions, window
from ._function import SystemFunction
from ._system import System


def _side_by_side(first: Floats, second: Floats) -> Floats:
    """The block-diagonal matrices of two stacks."""
    (_, a, b), (_, c, d) = first.shape, second.shape
    out = np.zeros((max(len(first), len(second)), a + c, b + d))
    out[:, :a, :b], out[:, a:, b:] = first, second
    return out


class ShockModel(EngineModel):
    """The caller gives and gets the system's own states, though the engine may hold more."""

    _function: SystemFunction
    _stretch: Stretch

    def _own(self, system: System, name: str, shift: int = 0) -> Floats:
        """One of the system's stacks on this model's rows."""
        matrices = obs_transitions(system) if name == "obs_transition" else system._stacks[name]
        return window(matrices, self._stretch.first + shift, self._stretch.stop + shift)

    def _row_matrices(self, params: Floats) -> RowMatrices:
        system = self._function(params)
        Z, H, T = (self._own(system, name) for name in ("design", "obs_cov", "transition"))
        first, stop = self._stretch.first, self._stretch.stop
        return RowMatrices(Z, H, T, window(system._state_noise, first, stop))

    def _shocks(self, params: Floats, matrices: RowMatrices) -> tuple[Floats, Floats]:
        system = self._function(params)
        return self._own(system, "selection"), self._own(system, "state_cov")

    @property
    def _shock_names(self) -> list[str]:
        selection = self._function.first._stacks["selection"]
        if np.array_equal(selection, np.eye(self.k_states)[None]):
            return self.state_names
        return [f"shock.{i}" for i in range(selection.shape[2])]

    def _impulses(self, params: Floats) -> tuple[Floats, Floats]:
        system = self._function(params)
        hidden = self._program(params)[0].plan.k_states - self.k_states
        selection = np.pad(self._own(system, "selection", -1)[0], ((0, hidden), (0, 0)))
        return selection, self._own(system, "state_cov", -1)[0]

    def _first_noise(self, params: Floats, count: int, rng: Any) -> Floats:
        """Draws of the observation noise of the first row, where the engine holds it as a state."""
        m = self.k_states
        if self._carried is not None:
            mean, cov, _ = first_state(self._program(params)[0])
            return draw(mean[m:], cov[m:, m:], count, rng)
        system = self._function(params)
        cov, moves, fresh = (
            system.initial_obs_cov,
            obs_transitions(system),
            system._stacks["obs_cov"],
        )
        for t in range(self._first_row):
            move = moves[t % len(moves)]
            cov = move @ cov @ move.T + fresh[(t + 1) % len(fresh)]
        return draw(np.zeros(len(cov)), cov, count, rng)

    def _paths(
        self, params: Floats, first: Floats, rng: Any, measurement_shocks: Any, state_shocks: Any
    ) -> Floats:
        m, count = self.k_states, len(first)
        if first.shape[1] < self._program(params)[0].plan.k_states:
            first = np.hstack([first, self._first_noise(params, count, rng)])
        if measurement_shocks is None and state_shocks is None:
            return super()._paths(params, first, rng, None, None)
        system = self._function(params)

        def shocks(given: Any, what: str, name: str) -> Floats:
            covs = self._own(system, name)
            if given is not None:
                values = self._given_shocks(given, covs.shape[1], what)
                return np.repeat(values[:, None], count, axis=1)
            normals = rng.standard_normal((self.nobs, count, covs.shape[1]))
            return normals @ square_root(covs).swapaxes(1, 2)

        pushes = shocks(state_shocks, "state_shocks", "state_cov")
        pushes = pushes @ self._own(system, "selection").swapaxes(1, 2)
        noise = shocks(measurement_shocks, "measurement_shocks", "obs_cov")
        if measurement_shocks is None and first.shape[1] > m:
            noise[0] = first[:, m:]
        Z, T, N = (self._own(system, name) for name in ("design", "transition", "obs_transition"))
        state, rows = first[:, :m], []
        for t in range(self.nobs):
            if t:
                noise[t] += noise[t - 1] @ N[(t - 1) % len(N)].T
            rows.append(state @ Z[t % len(Z)].T + noise[t])
            state = state @ T[t % len(T)].T + pushes[t]
        return np.hstack(rows)

    def _refresh(self) -> None:
        # statsmodels takes correlated noise as it is. Only coloured noise must join the state.
        params = self.start_params if self._current is None else self._current
        if self._stock and np.array_equal(self._stock["params"], params):
            return
        system = self._function(params)
        names = ("design", "obs_cov", "transition", "selection", "state_cov")
        Z, H, T, R, Q = (self._own(system, name) for name in names)
        if system._coloured:
            one = np.eye(self.k_endog)[None]
            Z, H = np.concatenate([Z, one.repeat(len(Z), axis=0)], axis=2), 0 * one
            T, R = _side_by_side(T, self._own(system, "obs_transition")), _side_by_side(R, one)
            Q = _side_by_side(Q, self._own(system, "obs_cov", 1))
        k = T.shape[1]
        if R.shape[2] > k:
            # statsmodels allows no more shocks than states.
            R, Q = np.eye(k)[None], R @ Q @ R.swapaxes(1, 2)
        if not self._stock:
            self._stock["system"] = new_system(self.endog, k, R.shape[2])
        mean, cov, diffuse = first_state(self._program(params)[0])
        Z, H, T, R, Q = (np.array(matrices) for matrices in (Z, H, T, R, Q))
        start = (mean[:k], cov[:k, :k], diffuse[:k])
        self._stock["system"].fill(RowMatrices(Z, H, T, Q), (R, Q), 0.0, start)
        self._stock["params"] = params
