"""The stationary covariance of x <- T x + N(0, Q), and its derivative."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from .._typing import Floats
from ._parameters import Infeasible


def is_stationary(transition: Floats) -> bool:
    return bool(np.abs(np.linalg.eigvals(transition)).max(initial=0) < 1)


def _doubling(T: Floats, Q: Floats) -> Floats:
    """Sum T^k Q T'^k, doubling the number of terms each time."""
    for _ in range(60):
        Q, T = Q + T @ Q @ T.T, T @ T
        size = np.abs(T).max()
        if size < 1e-10:
            return Q
        if size > 1e30:
            break
    raise Infeasible("The noise has a unit or explosive root, so it has no stationary start.")


def stationary_cov(
    T: Floats, Q: Floats
) -> tuple[Floats, Callable[[Floats], tuple[Floats, Floats]]]:
    """P = T P T' + Q for a stationary T, and the map from a derivative by P to those by T and Q."""
    k = len(T)
    if k <= 6:
        system = -(T[:, None, :, None] * T[None, :, None, :]).reshape(k * k, k * k)
        system.ravel()[:: k * k + 1] += 1
        lu, pivots, singular = dgetrf(system)
        if singular:
            raise Infeasible("The noise has a unit root, so it has no stationary start.")

    def solve(right: Floats, adjoint: bool) -> Floats:
        if k > 6:
            return _doubling(T.T if adjoint else T, right)
        return dgetrs(lu, pivots, right.ravel(), trans=adjoint)[0].reshape(k, k)

    P = solve(Q, False)

    def pullback(by_cov: Floats) -> tuple[Floats, Floats]:
        by_Q = solve(by_cov, True)
        return 2 * by_Q @ T @ P, by_Q

    return P, pullback
