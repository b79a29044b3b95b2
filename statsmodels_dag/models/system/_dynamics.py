"""A system's own shocks and states in simulations, impulse responses and stock matrices."""

from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats
from ...kalman import Carry, RowMatrices, first_state, square_root
from ..base import Dynamics, Past, Shocks, draw
from ._compile import obs_transitions, window
from ._state_space import STATE_ONLY
from ._system import System


def _side_by_side(first: Floats, second: Floats) -> Floats:
    """The block-diagonal matrices of two stacks."""
    (_, a, b), (_, c, d) = first.shape, second.shape
    out = np.zeros((max(len(first), len(second)), a + c, b + d))
    out[:, :a, :b], out[:, a:, b:] = first, second
    return out


class SystemDynamics(Dynamics):
    """The caller gives and gets the system's own states, though the engine may hold more."""

    model: Any

    @cached_property
    def system(self) -> System:
        return self.model.state_space.function(self.params)

    def _own(self, name: str, shift: int = 0) -> Floats:
        return self.model.state_space.on_rows(self.system, name, shift)

    def next_row(self, carry: Carry | None = None) -> Dynamics | None:
        sample = self.model.sample
        if sample.stop_row >= self.system._reach(("transition", "state_cov", "selection"))[0]:
            return None
        row = sample.next(
            sample.data[-1:].hidden(), Past(STATE_ONLY, carry, self.model.state_names)
        )
        return self.likelihood.on_sample(row).dynamics(self.params)

    @cached_property
    def matrices(self) -> RowMatrices:
        sample, (Z, H, T) = self.model.sample, map(self._own, ("design", "obs_cov", "transition"))
        noise = window(self.system._state_noise, sample.first_row, sample.stop_row)
        return RowMatrices(Z, H, T, noise)

    @cached_property
    def shocks(self) -> Shocks:
        return self._own("selection"), self._own("state_cov")

    def impulses(self) -> tuple[Floats, Floats, list[str]]:
        names, given = self.model.state_names, self.model.state_space.function.first.selection
        hidden = self.program.plan.k_states - len(names)
        if not np.array_equal(given, np.eye(len(names))):
            names = [f"shock.{i}" for i in range(given.shape[1])]
        selection = np.pad(self._own("selection", -1)[0], ((0, hidden), (0, 0)))
        return selection, self._own("state_cov", -1)[0], names

    def _first_noise(self, count: int, rng: Any) -> Floats:
        """Draws of the observation noise of the first row, where the engine holds it as a state."""
        m = self.model.k_states
        if self.model.sample.carried:
            mean, cov, _ = first_state(self.program)
            return draw(mean[m:], cov[m:, m:], count, rng)
        system = self.system
        cov, moves, fresh = (
            system.initial_obs_cov,
            obs_transitions(system),
            system._stacks["obs_cov"],
        )
        for t in range(self.model.sample.first_row):
            move = moves[t % len(moves)]
            cov = move @ cov @ move.T + fresh[(t + 1) % len(fresh)]
        return draw(np.zeros(len(cov)), cov, count, rng)

    def paths(
        self, first: Floats, given: bool, rng: Any, measurement_shocks: Any, state_shocks: Any
    ) -> Floats:
        m, count = self.model.k_states, len(first)
        if first.shape[1] < self.program.plan.k_states:
            first = np.hstack([first, self._first_noise(count, rng)])
        if measurement_shocks is None and state_shocks is None:
            return super().paths(first, given, rng, None, None)

        def shocks(values: Any, what: str, name: str) -> Floats:
            covs = self._own(name)
            if values is not None:
                values = self.read_shocks(values, covs.shape[1], what)
                return np.repeat(values[:, None], count, axis=1)
            normals = rng.standard_normal((self.model.nobs, count, covs.shape[1]))
            return normals @ square_root(covs).swapaxes(1, 2)

        pushes = shocks(state_shocks, "state_shocks", "state_cov")
        pushes = pushes @ self._own("selection").swapaxes(1, 2)
        noise = shocks(measurement_shocks, "measurement_shocks", "obs_cov")
        if measurement_shocks is None and first.shape[1] > m:
            noise[0] = first[:, m:]
        Z, T, N = (self._own(name) for name in ("design", "transition", "obs_transition"))
        state, rows = first[:, :m], []
        for t in range(self.model.nobs):
            if t:
                noise[t] += noise[t - 1] @ N[(t - 1) % len(N)].T
            rows.append(state @ Z[t % len(Z)].T + noise[t])
            state = state @ T[t % len(T)].T + pushes[t]
        return np.hstack(rows)

    def for_ssm(self) -> tuple[RowMatrices, Shocks, tuple[Floats, Floats, Floats]]:
        # statsmodels takes correlated noise as it is. Only coloured noise must join the state.
        system = self.system
        names = ("design", "obs_cov", "transition", "selection", "state_cov")
        Z, H, T, R, Q = (self._own(name) for name in names)
        if system._coloured:
            one = np.eye(self.model.k_endog)[None]
            Z, H = np.concatenate([Z, one.repeat(len(Z), axis=0)], axis=2), 0 * one
            T, R = _side_by_side(T, self._own("obs_transition")), _side_by_side(R, one)
            Q = _side_by_side(Q, self._own("obs_cov", 1))
        k = T.shape[1]
        if R.shape[2] > k:
            # statsmodels allows no more shocks than states.
            R, Q = np.eye(k)[None], R @ Q @ R.swapaxes(1, 2)
        mean, cov, diffuse = first_state(self.program)
        return RowMatrices(Z, H, T, Q), (R, Q), (mean[:k], cov[:k, :k], diffuse[:k])
