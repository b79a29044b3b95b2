"""Least squares on the filter's forecast errors, row by row.

The regression is kept as R' diag(D) R with R unit upper triangular, and updated by Givens
rotations without square roots (Gentleman 1973). That never squares a condition number, and each
row leaves behind its true one-step error and variance.

Letters: e = (a, b) holds a step's errors in the diffuse columns and in the data, with variance F.
M is the sum of ee'/F over the earlier steps, and S its diffuse part. With the least squares mix
q = (delta, 1) and k = (S⁻¹a, 0), the true error is -q'e and its variance is F + k'e.
"""

import math
from typing import Any

from .._typing import Floats
from ._program import LANES
from .jit import inlined, kernel
from .simd import add, advance, fma, load, mul, pointer, rolled, splat, store

# A column gains its rank from a row only if what is left of it there, after the earlier columns
# are taken out, exceeds this share of the column's length. Anything smaller is rounding.
RANK_TOLERANCE = 1e-9
_STRETCH = 96  # steps whose errors stay in the fastest cache


@inlined
def _absorb_pairs(
    errors: Floats, variance: Floats, data: Floats, start: int, R: Any, D: Any, norm: Any
) -> tuple[float, int]:
    """The rest of `absorb` for one diffuse element that is already seen, in registers."""
    e, k_data = pointer(errors), data.shape[1]
    slope, weight, squares = R[1], D[0], D[1]
    log_sum, product, count = 0.0, 1.0, 0
    for t in range(start, len(errors)):
        y = pointer(data)[t * k_data + k_data - 1]
        if y == y:
            F, lead = pointer(variance)[t], e[2 * t]
            count += 1
            product *= F
            if not 1e-100 < product < 1e100:
                log_sum, product = log_sum + math.log(product), 1.0
            left, share = e[2 * t + 1] - lead * slope, 1.0 / (weight * F + lead * lead)
            slope += share * lead * left
            squares += left * left * weight * share
            weight += lead * lead / F
    norm[0] += weight - D[0]
    R[1], D[0], D[1] = slope, weight, squares
    return log_sum + math.log(product), count


@kernel
def absorb(
    errors: Floats,
    variance: Floats,
    data: Floats,
    floor: Floats,
    information: Any,
    x_work: Floats,
    rows: Floats,
    history: Floats,
) -> tuple[float, int]:
    """Add the observed steps to `information`, and return the sum of their log F and their count.

    Unless empty, `rows` (3, steps) receives each step's error, its variance (infinite where the
    past does not determine the forecast) and, if it added to the rank, the square of the pivot.
    `history` (steps, c + 1, c) receives R and D as they were before each step.
    """
    R, D, norm = pointer(information[0]), pointer(information[1]), pointer(information[2])
    x, least, c, k_data = pointer(x_work), pointer(floor), errors.shape[1], data.shape[1]
    steps, out = len(errors), pointer(rows)
    log_sum, product, count = 0.0, 1.0, 0
    for t in range(steps):
        if c == 2 and D[0] > 0.0 and not len(rows) + len(history):
            more, seen = _absorb_pairs(errors, variance, data, t, R, D, norm)
            return log_sum + more + math.log(product), count + seen
        if len(history):
            for i in range(c * c + c):
                pointer(history)[t * (c * c + c) + i] = R[i] if i < c * c else D[i - c * c]
        y = pointer(data)[t * k_data + k_data - 1]
        observed, F, pivot = y == y, pointer(variance)[t], 0.0
        if observed:
            count += 1
            product *= F
            if not 1e-100 < product < 1e100:
                log_sum, product = log_sum + math.log(product), 1.0
        elif not len(rows):
            continue
        for i in range(c):
            x[i] = pointer(errors)[t * c + i]
        for i in range(c - 1 if observed else 0):
            norm[i] += x[i] * x[i] / F
        for i in range(c - 1):
            lead = x[i]
            square = lead * lead
            if D[i] == 0.0:
                if square > F * max(least[i], RANK_TOLERANCE**2 * norm[i]):
                    if observed:
                        D[i], pivot = square / F, square
                        for k in range(i + 1, c):
                            R[i * c + k] = x[k] / lead
                    F = math.inf
                    break
            elif lead != 0.0:
                share = lead / (D[i] * F + square)
                for k in range(i + 1, c):
                    x[k] -= lead * R[i * c + k]
                    if observed:
                        R[i * c + k] += share * x[k]
                wider = F + square / D[i]
                if observed:
                    D[i] += square / F
                F = wider
        if observed:
            D[c - 1] += x[c - 1] * x[c - 1] / F
        if len(rows):
            out[t], out[steps + t], out[2 * steps + t] = x[c - 1], F, pivot
    return log_sum + math.log(product), count


@kernel
def gaussian_seeds(errors: Floats, variance: Floats, curvature: Floats, out: Any) -> None:
    """Derivatives of -(sum log F + trace(K sum ee'/F)) / 2 by e and F, for K = `curvature`."""
    e, K, c = pointer(errors), pointer(curvature), errors.shape[1]
    e_bar, F_bar = pointer(out[0]), pointer(out[1])
    for t in range(len(errors)):
        inverse, quadratic = 1.0 / pointer(variance)[t], 0.0
        for j in range(c):
            weighted = 0.0
            for i in range(c):
                weighted += e[t * c + i] * K[i * c + j]
            e_bar[t * c + j] = -weighted * inverse
            quadratic += weighted * e[t * c + j]
        F_bar[t] = 0.5 * inverse * (quadratic * inverse - 1.0)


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


@kernel
def cross_products(errors: Floats, weights: Floats, out: Floats) -> None:
    """out[i, j] += sum of weights * errors[:, i] * errors[:, j], at least for j >= i.

    There are LANES columns or more. `out` is (c + 3, c + LANES), and a row's last LANES sums are in
    its last LANES places, since that vector may overlap the one before.
    """
    (steps, c), width = errors.shape, out.shape[1]
    for start in range(0, steps, _STRETCH):
        for i in range(0, c, 4):
            for j in range(i & -LANES, c, LANES):
                row = advance(pointer(out), i * width + (j if j + LANES < c else c))
                s0, s1, s2, s3 = splat(0.0), splat(0.0), splat(0.0), splat(0.0)
                at, i1, i2, i3 = (
                    min(j, c - LANES),
                    min(i + 1, c - 1),
                    min(i + 2, c - 1),
                    min(i + 3, c - 1),
                )
                for t in range(start, min(start + _STRETCH, steps)):
                    rolled()
                    e = advance(pointer(errors), t * c)
                    x = mul(splat(pointer(weights)[t]), load(e, at))
                    s0, s1 = fma(splat(e[i]), x, s0), fma(splat(e[i1]), x, s1)
                    s2, s3 = fma(splat(e[i2]), x, s2), fma(splat(e[i3]), x, s3)
                for k, sums in enumerate((s0, s1, s2, s3)):
                    store(row, k * width, add(sums, load(row, k * width)))
