"""Smoothing further series beside the data, in the same run and with the same gaps."""

from collections.abc import Callable, Iterator

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats, Ints
from ._filter import Filter
from ._smoother import smoothed_tables

# The most series that share a run.
COLUMNS = 48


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
        "Use fewer rows.",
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
