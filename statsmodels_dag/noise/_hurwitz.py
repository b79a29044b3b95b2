"""Stationary continuous-time autoregressions, through Routh's p positive numbers.

The process obeys f⁽ᵖ⁾ = b₀ f + ... + bₚ₋₁ f⁽ᵖ⁻¹⁾ + noise. With P₀ = 1, P₁ = s and
Pₖ₊₁ = s Pₖ + cₖ Pₖ₋₁, its characteristic polynomial is Pₚ + cₚ Pₚ₋₁ for exactly one c, and all
its roots have negative real parts exactly if every cₖ is positive. So log c plays the part that
partial autocorrelations play in discrete time, and passes smoothly through repeated roots.
"""

from collections.abc import Collection, Sequence

import numpy as np

from .._typing import Floats
from ._parameters import Infeasible, Parameter, Table

# A search that strays so far in log c would soon overflow, and is sent back.
_FARTHEST = 150


def routh(coefficients: Floats) -> Floats:
    """c from b, by Euclid's algorithm on the polynomial's even and odd parts."""
    descending = [1.0, *(-coefficients[::-1]).tolist()]
    upper, lower, numbers = descending[::2], descending[1::2], []
    while lower:
        if not 0 < lower[0] < np.inf:
            raise Infeasible(
                f"The coefficients {coefficients.tolist()} are not stationary. Every root of "
                "their polynomial needs a negative real part, so each must at least be negative."
            )
        numbers.append(lower[0])
        monic = [value / lower[0] for value in lower]
        upper, lower = monic, [x - y for x, y in zip(upper[1:], [*monic[1:], 0.0], strict=False)]
    return np.array(numbers[::-1])


def from_routh(numbers: Floats) -> tuple[Floats, Floats]:
    """b from c, and the Jacobian d b / d log c."""
    p = len(numbers)
    # Row 0 is a polynomial, from its constant term up, and row k its derivative by log cₖ.
    older, newer = np.zeros((2, p + 1, p + 1))
    older[0, 0] = newer[0, 1] = 1
    for k, number in enumerate(numbers, 1):
        following = number * older
        following[k] = following[0]
        if k < p:
            following[:, 1:] += newer[:, :-1]
        else:
            following += newer
        older, newer = newer, following
    return -newer[0, :p], -newer[1:, :p].T


def drift_of(numbers: Floats) -> Floats:
    """The drift of f and its p - 1 derivatives, each made orthogonal to those before it.

    Every state has the variance of f. So the stationary covariance is a multiple of the identity,
    which needs no equation solved, and no state carries a power of the unit of time.
    """
    upper = np.diag(np.sqrt(numbers[:-1]), 1)
    drift = upper - upper.T
    drift[-1, -1] = -numbers[-1]
    return drift


class HurwitzTable(Table):
    """A table in which `run` holds b, followed by the variance of the noise that drives it.

    The search moves log c and the variance of the process itself, which the data pin down
    whatever b is. If some of b is fixed the rest runs free, and the search steps back from values
    that are not stationary.
    """

    def __init__(self, parameters: Sequence[Parameter], fixed: Collection[int], run: slice) -> None:
        super().__init__(parameters, fixed)
        self._run, self._mapped = run, self._is_free(run)
        self._reference = routh(self.start[run])

    def check(self, params: Floats) -> None:
        super().check(params)
        routh(params[self._run])

    def constrain(self, x: Floats) -> tuple[Floats, Floats]:
        values, jacobian = super().constrain(x)
        run, i = self._run, self._run.stop
        if self._mapped and np.abs(x[run]).sum() > _FARTHEST:
            values[run] = np.nan
        elif self._mapped:
            values[run], jacobian[run, run] = from_routh(self._reference * np.exp(x[run]))
            if i not in self.fixed:
                gain = np.exp(x[run].sum())
                values[i] *= gain
                jacobian[i, i] *= gain
                jacobian[i, run] = values[i]
        return values, jacobian

    def unconstrain(self, params: Floats) -> Floats:
        x = super().unconstrain(params)
        if self._mapped:
            run, i = self._run, self._run.stop
            x[run] = np.log(routh(params[run]) / self._reference)
            if i not in self.fixed:
                x[i] *= np.exp(-x[run].sum() / 2)
        return x
