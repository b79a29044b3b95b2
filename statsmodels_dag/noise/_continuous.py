"""The exact discretisation of ``dx = A x dt + dW``, var(dW) = C dt, over any gaps.

Over a gap g the state moves by T = exp(A g) and gains noise of covariance
Q = ∫ exp(A s) C exp(A s)' ds. Both come from power series over a step short enough for those to
converge to rounding, and then from doubling: T(2g) = T T and Q(2g) = Q + T Q T'. That needs no
eigenvectors, no inverse and no exp(-A g), and Q is never a difference. So repeated, zero, very
fast and explosive roots are all ordinary cases, and a tiny gap keeps its relative accuracy.
"""

import math

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats
from ..kalman import LANES, plain
from ._parameters import Infeasible

# Over one step the fastest mode changes by at most this share, and so many terms after an
# entry's leading one bring its series to rounding.
_REACH, _TERMS = 0.25, 14
# Where gaps are many, the series is re-expanded about whole numbers of steps, the anchors, so
# that most gaps need no doubling. An anchor costs as much as some dozens of gaps.
_MANY_GAPS, _MOST_ANCHORS, _GAPS_PER_ANCHOR = 500, 256, 64


def discretise(drift: Floats, diffusion_cov: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """The transition and the noise covariance over each gap.

    Parameters
    ----------
    drift : (m, m)
        A, per unit of time.
    diffusion_cov : (m, m)
        C, symmetric, per unit of time.
    gaps : (n,)
        Finite, and zero or more.

    Returns
    -------
    T, Q : (n, m, m)

    Raises
    ------
    Infeasible
        A ValueError: the drift is so explosive over some gap that T or Q overflows.
    """
    done = Discretisation(drift, diffusion_cov, gaps)
    return plain(done.transitions), done.state_covs


class Discretisation:
    """`discretise`, as `transitions` and `state_covs`, with its derivative."""

    def __init__(self, drift: Floats, diffusion_cov: Floats, gaps: Floats) -> None:
        drift, cov, self._gaps = plain(drift), plain(diffusion_cov), plain(gaps)
        m, n = len(drift), len(self._gaps)
        if drift.shape != (m, m) or cov.shape != (m, m) or self._gaps.ndim != 1:
            raise ValueError(
                f"The drift has shape {drift.shape}, the diffusion covariance {cov.shape} and the "
                f"gaps {self._gaps.shape}. Give two square matrices of one size, and a vector."
            )
        if not (np.isfinite(drift).all() and np.isfinite(cov).all()):
            raise Infeasible("The drift or the diffusion covariance is not finite. Correct it.")
        longest = float(self._gaps.max(initial=0))
        if not (self._gaps.min(initial=0) >= 0 and longest < np.inf):
            raise ValueError("A gap is negative or not finite. Give finite times, in order.")
        remedy = "Use fewer times or fewer states."
        check_size("A transition for every gap", 16 * n * m * m, MAX_BYTES, "bytes", remedy)

        # Unlike a norm, this bound on the rate does not depend on the units of the states.
        rate = float(np.abs(np.linalg.eigvals(np.abs(drift))).max())
        step = min(_REACH / rate if rate else np.inf, 4 * longest or 1.0)
        # A power of two divides the gaps without rounding.
        self._step = math.ldexp(0.5, math.frexp(step)[1])
        self._drift = drift * self._step
        self._series = _series(self._drift, (cov + cov.T) * (self._step / 2))
        count = int(min(longest / self._step + 1, _MOST_ANCHORS, n // _GAPS_PER_ANCHOR))
        count = count if n >= _MANY_GAPS else 1
        self._anchors = self._step * np.arange(count)
        self._table = _padded(self._series[None])
        if count > 1:
            self._at_anchors, Q = self._evaluate(self._table, self._anchors)
            T = self._at_anchors[:, None]
            moved = T[:, :, None] @ self._series
            moved[:, :, 1] = moved[:, :, 1] @ T.swapaxes(2, 3)
            moved[:, :, 1] = _symmetric(moved[:, :, 1])
            moved[:, 0, 1] = Q
            self._table = _padded(moved)
        self.transitions, self.state_covs = self._evaluate(self._table, self._gaps)

    def _evaluate(self, table: Floats, gaps: Floats) -> tuple[Floats, Floats]:
        from ._continuous_kernels import evaluate

        # The margins are what the filter needs to read the stacks without copying them.
        room = np.empty(2 * len(gaps) * self._drift.size + 4 * LANES)
        room[: 2 * LANES] = room[-2 * LANES :] = 0
        T, Q = room[2 * LANES : -2 * LANES].reshape(2, len(gaps), *self._drift.shape)
        failed = evaluate(table, gaps, 1 / self._step, (T, Q), *self._scratch(0))
        if failed >= 0:
            raise Infeasible(
                f"The state overflows over the gap of {gaps[failed]:g}: the drift is too "
                "explosive for it. Check the drift and its unit of time."
            )
        return T.swapaxes(1, 2), Q

    def _scratch(self, doublings: int) -> tuple[Floats, Floats]:
        m = len(self._drift)
        return np.zeros((2, _whole(2 * m * m))), np.zeros((7 + 2 * doublings, m, _whole(m)))

    def _gather(self, table: Floats, gaps: Floats, by_T: Floats, by_Q: Floats) -> Floats:
        """From derivatives by T and Q to those by the table's series, (anchors, terms, 2, m, m)."""
        from ._continuous_kernels import gather

        out, m = np.zeros_like(table), len(self._drift)
        doublings = max(math.frexp(gaps.max(initial=0) / self._step)[1], 0)
        by = plain(by_T), plain(by_Q)
        gather(table, gaps, 1 / self._step, by, *self._scratch(doublings), out)
        return out[..., : 2 * m * m].reshape(len(table), -1, 2, m, m).swapaxes(3, 4).copy()

    def pullback(self, by_transitions: Floats, by_state_covs: Floats) -> tuple[Floats, Floats]:
        """From a scalar's derivatives by T and Q to those by the drift and the diffusion.

        Derivatives by covariances are symmetric, going in and coming out.
        """
        series, A = self._series, self._drift
        moved = self._gather(self._table, self._gaps, by_transitions, by_state_covs)
        by_series = moved[0]
        if len(moved) > 1:
            T = self._at_anchors[:, None]
            moved[:, :, 1] = _symmetric(moved[:, :, 1])
            by_Q, right = moved[:, 0, 1].copy(), moved[:, :, 1] @ T
            by_T = moved[:, :, 0] @ series[:, 0].swapaxes(1, 2) + 2 * right @ series[:, 1]
            moved[:, :, 1] = right
            by_series = (T.swapaxes(2, 3)[:, :, None] @ moved).sum(axis=0)
            by_series += self._gather(self._table[:1], self._anchors, by_T.sum(axis=1), by_Q)[0]
        by_series[:, 1] = _symmetric(by_series[:, 1])
        for k in range(len(series) - 1, 0, -1):
            by_series[k] /= k
            pulled = A.T @ by_series[k]
            pulled[1] += pulled[1].T.copy()
            by_series[k - 1] += pulled
        products = (by_series[1:] @ series[:-1].swapaxes(2, 3)).sum(axis=0)
        return (products[0] + 2 * products[1]) * self._step, by_series[1, 1] * self._step


def _symmetric(stack: Floats) -> Floats:
    return (stack + stack.swapaxes(-1, -2)) / 2


def _series(drift: Floats, cov: Floats) -> Floats:
    """The Taylor coefficients (terms, 2, m, m) of T and Q, from T' = AT and Q' = AQ + QA' + C."""
    m = len(drift)
    # An entry of Q may begin as late as the power 2m - 1.
    series = np.zeros((2 * m + _TERMS, 2, m, m))
    series[0, 0], series[1] = np.eye(m), (drift, cov)
    for k in range(2, len(series)):
        term = np.matmul(drift / k, series[k - 1], out=series[k])
        term[1] = term[1] + term[1].T
    return series


def _whole(count: int) -> int:
    return -(-count // LANES) * LANES


def _padded(series: Floats) -> Floats:
    """(anchors, terms, width): the entries of T transposed and then of Q, in whole vectors."""
    flat = series.swapaxes(3, 4).reshape(*series.shape[:2], -1)
    table = np.zeros((*flat.shape[:2], _whole(flat.shape[2])))
    table[..., : flat.shape[2]] = flat
    return table
