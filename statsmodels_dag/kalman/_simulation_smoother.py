"""Draws of the states given the data, by the mean correction of Durbin and Koopman (2002).

The error of the smoother has a distribution that does not depend on the data. So a series that is
simulated with mean zero and then smoothed yields one draw of that error, and the smoothed state
plus that error is a draw given the data. The error does not depend on the diffuse elements either,
which may therefore be simulated as zero. Many simulated series share one run of the filter, as
further columns of its data.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Bools, Floats, Ints
from ._filter import Filter
from ._further_series import COLUMNS, smooth_beside
from ._matrices import first_state
from ._simulate import simulate_paths, square_root

# The most simulated states that are held at a time.
_HELD = 2**23


class Draws(NamedTuple):
    """Where a value is `undetermined`, the draws fit the data but lie at an arbitrary level."""

    centred: Floats  # (rows, k, draws), without the program's origin
    origin: Floats  # (rows, k)
    undetermined: Bools  # (rows, k)

    def values(self) -> Floats:
        return self.centred + np.where(self.undetermined, np.nan, self.origin)[..., None]


def _simulated(run: Filter, count: int, rng: Any) -> tuple[Floats, Floats]:
    """Observations (steps, count) and states (rows, m, count) of the model with mean zero."""
    program = run.program
    root = square_root(first_state(program)[1])
    first = rng.standard_normal((count, len(root))) @ root.T
    series, states = simulate_paths(program, first, rng, keep_states=True)
    if program.obs_var.any():
        spread = np.sqrt(program.obs_var_at(np.arange(program.plan.steps)))
        series += spread * rng.standard_normal(series.shape)
    return series.T, states[:, :: program.plan.k_endog].transpose(1, 2, 0)


def draw_smoothed(
    run: Filter, count: int, rng: Any, loadings: Callable[[Ints], Floats] | None = None
) -> Draws:
    """Draw the state at every row, or ``loadings(rows) @ state``, given all the data of `run`.

    `run` has no regressors. `loadings` returns (len(rows), k, m).
    """
    program, plan = run.program, run.program.plan
    m, n = plan.k_states, plan.steps // plan.k_endog
    k = m if loadings is None else loadings(np.zeros(1, int)).shape[1]
    check_size(
        "The simulation", 8.0 * n * k * count, MAX_BYTES, "bytes", "Ask for fewer repetitions."
    )
    out = Draws(np.empty((n, k, count)), np.empty((n, k)), np.empty((n, k), bool))
    origin = np.zeros(m) if program.origin is None else program.origin
    batch = int(np.clip(_HELD // (plan.steps * m), 1, COLUMNS))
    for done in range(0, count, batch):
        series, states = _simulated(run, min(batch, count - done), rng)
        for rows, smoothed, own in smooth_beside(run, series):
            errors, level, size = states[rows] - smoothed, origin, program.units
            if loadings is not None:
                Z = loadings(rows)
                errors, own, level, size = Z @ errors, Z @ own, Z @ origin, np.abs(Z) @ size
            mean, _, out.undetermined[rows] = run.solution.resolve(own, program.unit_diffuse, size)
            out.centred[rows, :, done : done + batch] = mean[..., None] + errors
            out.origin[rows] = level
    return out


def draw_shocks(
    states: Floats, transition: Floats, selection: Floats, cov: Floats, rng: Any
) -> Floats:
    """Draw the shocks (rows, r) given one path of `states` (rows, m), from stacks of T, R and Q.

    What the path does not show of them, which is all of the last row's, comes from their prior.
    """
    n, root = len(states), square_root(cov)
    normal = rng.standard_normal((n, root.shape[-1], 1))
    effect = (selection @ root)[: max(n - 1, 1)]
    moved = states[1:, :, None] - transition[: max(n - 1, 1)] @ states[:-1, :, None]
    unit = np.linalg.norm(effect, axis=2, keepdims=True)
    unit[unit == 0] = np.inf
    # The projection onto what the path shows. It is exact: the path lies in the range of `effect`.
    normal[:-1] += np.linalg.pinv(effect / unit, 1e-10) @ ((moved - effect @ normal[:-1]) / unit)
    return (root @ normal)[..., 0]
