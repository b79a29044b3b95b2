"""The loops behind the derivatives of the true one-step errors.

Letters: e = (a, b) holds a step's errors in the diffuse columns and in the data, with variance F.
M is the sum of ee'/F over the earlier steps, and S its diffuse part. With the least squares mix
q = (delta, 1) and k = (S⁻¹a, 0), the true error is -q'e and its variance is F + k'e.
"""

from typing import Any

from .._typing import Floats
from .jit import kernel
from .simd import advance, pointer


@kernel
def solve_steps(errors: Floats, history: Floats, out: Floats) -> None:
    """Write each step's k and q to `out` (steps, 2, c), from the R and D that `absorb` kept."""
    c = errors.shape[1]
    for t in range(len(errors)):
        R, e = advance(pointer(history), t * (c * c + c)), advance(pointer(errors), t * c)
        k, q = advance(pointer(out), 2 * t * c), advance(pointer(out), (2 * t + 1) * c)
        for i in range(c - 1):
            lead = e[i]
            for j in range(i):
                lead -= R[j * c + i] * k[j]
            k[i] = lead
        k[c - 1], q[c - 1] = 0.0, 1.0
        for i in range(c - 2, -1, -1):
            weight = R[c * c + i]
            gain, mix = k[i] / weight if weight > 0.0 else 0.0, 0.0
            for j in range(i + 1, c):
                gain -= R[i * c + j] * k[j]
                mix -= R[i * c + j] * q[j]
            k[i], q[i] = gain, mix


@kernel
def seed_steps(
    errors: Floats, variance: Floats, solved: Floats, given: Any, twice: Floats, out: Any
) -> None:
    """Go back over the steps, turning derivatives by the true errors into those by e and F.

    `given` holds the derivatives by the true errors and variances. `twice` (c, c) is twice the
    derivative by M, to which each step adds its share. The Gaussian -log(F) / 2 is included.
    """
    c, B = errors.shape[1], pointer(twice)
    for t in range(len(errors) - 1, -1, -1):
        e, e_bar = advance(pointer(errors), t * c), advance(pointer(out[0]), t * c)
        k, q = advance(pointer(solved), 2 * t * c), advance(pointer(solved), (2 * t + 1) * c)
        by_error, by_variance = pointer(given[0])[t], pointer(given[1])[t]
        inverse, quadratic = 1.0 / pointer(variance)[t], 0.0
        # At a missing step k can be NaN, and must not reach the sum.
        counts = by_error != 0.0 or by_variance != 0.0
        for i in range(c):
            pulled = 0.0
            for j in range(c):
                pulled += B[i * c + j] * e[j]
            quadratic += pulled * e[i]
            e_bar[i] = pulled * inverse
            if counts:
                own = 2.0 * by_variance * k[i] - by_error * q[i]
                e_bar[i] += own
                for j in range(c):
                    B[i * c + j] += by_error * k[i] * q[j] - own * k[j]
        pointer(out[1])[t] = by_variance - 0.5 * inverse * (quadratic * inverse + 1.0)
