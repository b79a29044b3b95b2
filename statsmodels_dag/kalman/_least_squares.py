"""Least squares on a run's errors: many regressors at once, and the adjoint of the diffuse fit."""

import numpy as np
from scipy.linalg.lapack import dposv

from .._typing import Floats
from ._diffuse import Solution
from ._filter import Filter
from ._program import LANES, Gradient, plain

MANY_REGRESSORS = LANES - 1
# The least share of a column's sum of squares that the columns before it may leave.
_INDEPENDENT = 1e-6
# The least squares fit is kept for a stretch of steps at a time, which fits the processor's cache.
_STRETCH_BYTES = 2**18


def coefficients_of(run: Filter) -> Floats:
    """``run.beta``, for `MANY_REGRESSORS` or more, by the normal equations where those are safe.

    Updating the fit row by row takes a division for each column, and a score takes every column
    through the backward pass. It is quicker to find the coefficients first, and then to filter the
    residual alone. That run is exact at whatever coefficients were found.
    """
    from ._gls_kernels import cross_products

    c, (factor, weight, _) = run.columns, run.prior_information()
    weights = np.divide(
        1, run.variance, out=np.zeros(len(run.data)), where=run.data[:, -1] == run.data[:, -1]
    )
    sums = np.zeros((c + 3, c + LANES))
    cross_products(run.errors, weights, sums)
    sums[:, c - LANES : c] = sums[:, c:]
    sums = sums[:c, :c] + (factor.T * weight @ factor if weight.any() else 0)
    root, solved, failed = dposv(sums[:-1, :-1], sums[:-1, -1])
    if failed or not (root.diagonal() ** 2 > _INDEPENDENT * sums.diagonal()[:-1]).all():
        return run.beta
    return solved[run.k_diffuse :]


def adjusted_score(
    run: Filter, by_error: Floats, by_variance: Floats, *, design: bool = False
) -> Gradient:
    """The derivatives of ``run.loglike`` plus a function of ``run.innovations``.

    Written as an addition to the Gaussian likelihood, the function need not deal with the steps
    that determine diffuse elements, nor with a short rank.

    Parameters
    ----------
    run : Filter
        A run without regressors.
    by_error, by_variance : (steps,)
        The function's derivatives by the true errors and their variances. Both are zero where a
        step is missing or its variance is infinite.
    design : bool
        Also differentiate by the design.
    """
    from ._gls_kernels import seed_steps, solve_steps

    steps, c = run.errors.shape
    information, solved = run.prior_information(), np.empty((steps, 2, c))
    history = np.empty((min(max(_STRETCH_BYTES // (8 * c * (c + 1)), 16), steps), c + 1, c))
    for start in range(0, steps, len(history)):
        part = slice(start, start + len(history))
        run.absorb(information, part, history=history)
        solve_steps(run.errors[part], history, solved[part])
    twice = -Solution(information.factor, information.weight, run.k_diffuse).curvature
    seeds = np.empty((steps, c)), np.empty(steps)
    seed_steps(
        run.errors, run.variance, solved, (plain(by_error), plain(by_variance)), twice, seeds
    )
    return run.pullback(*seeds, design=design)
