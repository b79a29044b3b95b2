"""Draws from a program, by themselves or given the data, and the smoother's weights.

Draws given the data use the mean correction of Durbin and Koopman (2002). The error of the
smoother has a distribution that does not depend on the data. So a series that is simulated with
mean zero and then smoothed yields one draw of that error, and the smoothed state plus that error
is a draw given the data. The error does not depend on the diffuse elements either, which may
therefore be simulated as zero. Many series share one run of the filter, as further columns of its
data. With unit impulses for series, the same run gives the weights.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Bools, Floats, Ints
from ._filter import Filter
from ._matrices import first_state
from ._program import DESIGN, Program, flatten, pack, plain
from ._smoother import smoothed_tables

_BATCH = 2**21  # normal draws held at a time
# The most series that share a run.
COLUMNS = 48
# The most simulated states that are held at a time.
_HELD = 2**23


def square_root(cov: Floats) -> Floats:
    """L with LL' = cov, for stacks of covariances that may be singular or badly scaled."""
    scale = np.sqrt(np.maximum(np.einsum("...ii->...i", cov), 0))
    unit = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(cov / unit[..., :, None] / unit[..., None, :])
    # Rounding leaves the zero eigenvalues near 1e-16, and their roots would be near 1e-8.
    values[values < 1e-14] = 0
    return scale[..., :, None] * vectors * np.sqrt(values)[..., None, :]


def simulate_paths(
    program: Program, first: Floats, rng: Any, *, keep_states: bool = False
) -> tuple[Floats, Floats]:
    """Draw paths that start from `first` (paths, m), the states at the first step.

    Returns ``z @ x`` (paths, steps), to which the caller adds white observation noise, and on
    request the states (paths, steps, m). With ``rng=None`` no noise is drawn.
    """
    from ._path_kernels import propagate

    plan, (paths, m) = program.plan, first.shape
    needed = int(
        np.bincount(plan.move_block[plan.first_move[1] :], minlength=len(plan.sizes)) @ plan.sizes
    )
    size = 8 * max(paths * plan.steps * (1 + m * keep_states), needed)
    check_size(
        "The simulation", size, MAX_BYTES, "bytes", "Ask for fewer time steps or repetitions."
    )
    states = np.array(first, float, order="C")
    indices = *pack(program, np.empty((plan.steps, 0)))[:DESIGN], plain(program.design)
    stacks = flatten(program.transitions), flatten([square_root(Q) for Q in program.state_covs])
    signal, kept = np.empty((paths, plan.steps)), np.empty((paths * keep_states, plan.steps, m))
    batch = max(_BATCH // max(needed, 1), 1)
    for start in range(0, paths, batch):
        part = slice(start, start + batch)
        shape = (len(states[part]), needed)
        normals = np.zeros(shape) if rng is None else rng.standard_normal(shape)
        propagate(indices, stacks, states[part], normals, np.empty(m), (signal[part], kept[part]))
    return signal, kept


def smooth_beside(run: Filter, series: Floats) -> Iterator[tuple[Ints, Floats, Floats]]:
    """Smooth each column of `series` (steps, count) from a start with mean zero.

    Yields some rows at a time: their numbers, the smoothed states (rows, m, count) of the series,
    and the mean columns (rows, m, d + 1) of `run` itself, which has no regressors.
    """
    plan, d, spread = run.program.plan, run.k_diffuse, run.solution.spread
    m, observed = plan.k_states, ~np.isnan(run.data[:, -1])
    wide = Filter(run.program, np.column_stack([series, run.data]))
    errors = wide.errors[observed]
    # Times `spread`, the diffuse columns are orthonormal, so no condition number is squared.
    basis = errors[:, :d] @ spread / wide.variance[observed, None]
    delta = -spread @ (basis.T @ errors[:, d:-1])
    for rows, ahead, behind in smoothed_tables(wide):
        # The smoothed state is A + P r for each column: diffuse, the series, then the data.
        columns = ahead[..., m:] + ahead[..., :m] @ behind[..., m:]
        smoothed = columns[..., d:-1] + columns[..., :d] @ delta
        yield rows, smoothed, columns[..., np.r_[:d, -1]]


def smoothing_weights(
    run: Filter, steps: Ints, wanted: range, loadings: Callable[[Ints], Floats]
) -> Floats:
    """The weights (rows, k, steps) of the values at `steps` in the smoothed ``loadings @ x``."""
    shape = (len(wanted), loadings(np.zeros(1, int)).shape[1], len(steps))
    check_size(
        "The smoother's weights",
        8 * np.prod(shape, dtype=float),
        MAX_BYTES,
        "bytes",
        "Use fewer observations.",
    )
    weights = np.zeros(shape)
    for done in range(0, len(steps), COLUMNS):
        batch = slice(done, done + COLUMNS)
        units = np.arange(run.program.plan.steps)[:, None] == steps[batch]
        for rows, smoothed, _ in smooth_beside(run, units.astype(float)):
            kept = (wanted.start <= rows) & (rows < wanted.stop)
            if kept.any():
                weights[rows[kept] - wanted.start, :, batch] = loadings(rows[kept]) @ smoothed[kept]
    return weights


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
