"""The coefficients of many regressors, by the normal equations where those are safe.

Updating the least squares fit row by row takes a division for each column, and a score takes
every column through the backward pass. It is quicker to find the coefficients first, and then to
filter the residual alone. That run is exact at whatever coefficients were found.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from .._typing import Floats
from ._filter import Filter
from ._program import LANES

MANY_REGRESSORS = LANES - 1
# The least share of a column's sum of squares that the columns before it may leave.
_INDEPENDENT = 1e-6


def coefficients_of(run: Filter) -> Floats:
    """``run.beta``, for `MANY_REGRESSORS` or more."""
    from ._regression_kernel import cross_products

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
