"""The score of a likelihood that is built on the filter's true one-step errors."""

import numpy as np

from .._typing import Floats
from ._filter import Filter
from ._gls import Solution
from ._packing import plain
from ._program import Gradient

# The least squares fit is kept for a stretch of steps at a time, which fits the processor's cache.
_STRETCH_BYTES = 2**18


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
    from ._gls_adjoint_kernels import seed_steps, solve_steps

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
