"""The exact likelihood of a seasonal ARMA series, and its maximisation.

Without gaps the filter's covariance changes by rank one from row to row, so a row costs O(r) for
r = max(p, q) lags (the Chandrasekhar recursions; Morf, Sidhu and Kailath 1974). The innovations
have unit variance, and all numbers are duals.

`orders` is (p, q, P, Q, s, r, gaps), and the coefficients are in that order. `data` (rows, c)
holds the series, any regressors, and a column for each gap, whose coefficient is integrated out.
A column costs nothing until it, and each before it, has been other than zero. `room` is `ARRAYS`
arrays of 2 r + 2 duals, then c (c + r + 2).
"""

import math
from typing import Any

from .._typing import Floats
from ..kalman.duals import SLOPES, constant, duals, part, variable
from ..kalman.jit import inlined, kernel
from ..kalman.simd import advance, pointer, rolled

ARRAYS = 7
# The search takes a variance above this many times the innovations' for outside the model.
_WIDEST = 1e10


@inlined
def _reflect(a: Any, k: int, weight: Any, scale: Any) -> None:
    """Levinson's step: a[:k] <- scale * (a[:k] + weight * a[:k] reversed)."""
    for i in range((k + 1) >> 1):
        rolled()
        x, y = a[i], a[k - 1 - i]
        a[i], a[k - 1 - i] = scale * (x + weight * y), scale * (y + weight * x)


@inlined
def _to_partial(a: Any, p: int) -> Any:
    """From AR coefficients to partial autocorrelations. Return the variance, or NaN if none."""
    one = variance = constant(1.0)
    for k in range(p - 1, -1, -1):
        scale = one / (one - a[k] * a[k]) if abs(part(a[k], 0)) < 1 else constant(math.nan)
        variance *= scale
        _reflect(a, k, a[k], scale)
    return variance


@inlined
def _dot(a: Any, b: Any, step: int, count: int) -> Any:
    total = constant(0.0)
    for i in range(count):
        rolled()
        total += a[i] * b[i * step]
    return total


@inlined
def _multiply_out(out: Any, short: Any, p: int, seasonal: Any, P: int, s: int, sign: float) -> None:
    """(1 + sign short(L)) (1 + sign seasonal(L ** s)) = 1 + sign out(L), added to `out`."""
    for i in range(p):
        rolled()
        out[i] += short[i]
    for j in range(P):
        out[(j + 1) * s - 1] += seasonal[j]
        for i in range(p):
            rolled()
            out[(j + 1) * s + i] += constant(sign) * seasonal[j] * short[i]


@inlined
def _autocovariances(out: Any, r: int, ar: Any, p: int, ma: Any, q: int, room: Any) -> float:
    """Write those at lags 0 to r. `ma` has its leading one. Return the size of the terms summed."""
    size = 2 * r + 2
    of_ar, of_ma = advance(room, size), advance(room, 2 * size)
    for i in range(p):
        rolled()
        room[i] = ar[i]
    of_ar[0] = _to_partial(room, p)
    for k in range(r + q):
        if k < p:
            _reflect(room, k, constant(0.0) - room[k], constant(1.0))
        of_ar[k + 1] = _dot(room, advance(of_ar, k), -1, min(k + 1, p))
    for j in range(q + 1):
        of_ma[j] = _dot(ma, advance(ma, j), 1, q + 1 - j)
    for k in range(r + 1):
        out[k] = of_ma[0] * of_ar[k]
        for j in range(1, q + 1):
            rolled()
            out[k] += of_ma[j] * (of_ar[k + j] + of_ar[abs(k - j)])
    return part(of_ar[0], 0) * part(of_ma[0], 0)


@inlined
def _log(x: Any) -> Any:
    return constant(1.0 / part(x, 0)) * x + constant(math.log(part(x, 0)) - 1.0)


@inlined
def _sums(data: Floats, gaps: int, ar: Any, p: int, r: int, K: Any, L: Any, means: Any) -> Any:
    """The log-determinant and the sum of v²/F, with the other columns taken out of the errors v.

    K[-1:r] holds the autocovariances. The state is the next r forecasts, which move by a shift
    and the AR recursion; K / F is the gain, and the covariance falls by LL' / F.
    """
    c, used, F, settled = data.shape[1], 0, K[-1], False
    errors = advance(means, c * (r + 1))
    squares, logs, product = advance(errors, c), constant(0.0), constant(1.0)
    for i in range(r):
        rolled()
        L[i] = K[i]
    for t in range(len(data)):
        inverse = constant(1.0) / F
        while used < c and pointer(data)[t * c + used]:
            used += 1
        for j in range(used):
            a = advance(means, j * (r + 1))
            errors[j] = constant(pointer(data)[t * c + j]) - a[0]
            weighted, a[r] = inverse * errors[j], _dot(ar, advance(a, r - 1), -1, p)
            for i in range(r):
                rolled()
                a[i] = a[i + 1] + weighted * K[i]
            for i in range(j + 1):
                rolled()
                squares[j * c + i] += weighted * errors[i]
        product *= F
        if t & 15 == 15 or t == len(data) - 1:
            logs += _log(product)
            product, left = constant(1.0), 0.0
            for i in range(0 if settled else r * (SLOPES + 1)):
                rolled()
                left += abs(part(L[i >> 3], i & SLOPES))
            # All that is left to change is of the order of its square.
            settled = left < 1e-12
        if not settled:
            share, L[r] = inverse * L[0], _dot(ar, advance(L, r - 1), -1, p)
            F -= share * L[0]
            for i in range(r):
                rolled()
                K[i], L[i] = K[i] - share * L[i + 1], L[i + 1] - share * K[i]
    for k in range(c - 1, 0, -1):
        if k >= c - gaps:
            logs += _log(squares[k * c + k])
        for j in range(k):
            share = squares[k * c + j] / squares[k * c + k]
            for i in range(j + 1):
                rolled()
                squares[j * c + i] -= share * squares[k * c + i]
    return logs, squares[0]


@inlined
def _coefficients(out: Any, orders: Any, x: Any, mapped: bool, first: int) -> None:
    """The coefficients at x, with the slopes by x[first:].

    A `mapped` x is free. It gives partial autocorrelations: inside (-1, 1) for an AR polynomial,
    and in [-1, 1] for an MA polynomial, whose maximum often lies on that boundary.
    """
    at = 0
    for run in range(4):
        for k in range(orders[run]):
            value, slope = x[at + k], 1.0
            if mapped and run & 1:
                value, slope = math.sin(value), math.cos(value)
            elif mapped:
                slope = 1.0 / math.sqrt(1.0 + value * value)
                value, slope = value * slope, slope * slope * slope
            own = out[at + k] = variable(value, slope, at + k - first)
            if mapped:
                _reflect(
                    advance(out, at), k, own if run & 1 else constant(0.0) - own, constant(1.0)
                )
        at += orders[run]


@inlined
def _likelihood(orders: Any, data: Floats, x: Any, mapped: bool, room: Floats, out: Any) -> float:
    """Write the two sums to `out` (k + 1, 2), then their slopes. Return the largest variance."""
    p, q, P, Q, s, r = orders[0], orders[1], orders[2], orders[3], orders[4], orders[5]
    k, size, base, widest = p + q + P + Q, 2 * r + 2, duals(pointer(room)), 0.0
    ar, ma, gain = advance(base, size), advance(base, 2 * size), advance(base, 3 * size)
    scratch = advance(base, 4 * size)
    for first in range(0, max(k, 1), SLOPES):
        for i in range(len(room)):
            rolled()
            base[i] = constant(0.0)
        _coefficients(base, orders, x, mapped, first)
        _multiply_out(ar, base, p, advance(base, p + q), P, s, -1.0)
        _multiply_out(advance(ma, 1), advance(base, p), q, advance(base, k - Q), Q, s, 1.0)
        ma[0] = constant(1.0)
        widest = _autocovariances(gain, r, ar, p + P * s, ma, q + Q * s, scratch)
        means = advance(base, ARRAYS * size)
        logs, squares = _sums(data, orders[6], ar, p + P * s, r, advance(gain, 1), scratch, means)
        for lane in range(min(k - first, SLOPES) + 1):
            rolled()
            at = 2 * (first + lane) if lane else 0
            out[at], out[at + 1] = part(logs, lane), part(squares, lane)
    return widest


@kernel
def likelihood(orders: Any, data: Floats, coefficients: Floats, room: Floats, out: Floats) -> float:
    """`_likelihood` at these coefficients. It returns NaN if they are not stationary."""
    return _likelihood(pointer(orders), data, pointer(coefficients), False, room, pointer(out))


@inlined
def _inner(a: Any, b: Any, k: int) -> float:
    total = 0.0
    for i in range(k):
        rolled()
        total += a[i] * b[i]
    return total


@inlined
def _learn(inverse: Any, step: Any, length: float, turned: Any, bent: Any, k: int) -> None:
    """The BFGS update of the inverse Hessian, after moving by `length` times `step`."""
    curvature = length * _inner(step, turned, k)
    if curvature > 0.0:
        for i in range(k):
            bent[i] = _inner(advance(inverse, i * k), turned, k)
        own = length * (1.0 + _inner(turned, bent, k) / curvature)
        for i in range(k):
            for j in range(k):
                rolled()
                change = own * step[i] * step[j] - step[i] * bent[j] - bent[i] * step[j]
                inverse[i * k + j] += length / curvature * change


@kernel
def maximize(
    orders: Any, data: Floats, point: Floats, limits: Any, room: Floats, sheet: Floats
) -> tuple[float, float, int, int]:
    """Maximise by BFGS from the mapped `point`, at the best variance, and leave coefficients.

    `limits` are the predicted gain and the iterations at which to stop. `sheet` (k + 9, k) is
    scratch, and zero. Returns the log-determinant + rows * log(squares), halved, then the squares,
    the iterations and the evaluations.
    """
    k, x, inverse = len(point), pointer(point), pointer(sheet)
    rows = len(data) - pointer(orders)[6]
    trial = advance(inverse, k * k)
    gradient, step, turned = advance(trial, k), advance(trial, 2 * k), advance(trial, 3 * k)
    bent, out = advance(trial, 4 * k), advance(trial, 5 * k)
    for i in range(k):
        inverse[i * k + i] = 1.0 / rows
    value, squares, slope, length, reach = math.inf, math.nan, 0.0, 0.0, 0.0
    iterations, evaluations, tries = -1, 0, 0
    while tries < 12:
        for i in range(k):
            rolled()
            trial[i] = x[i] + length * step[i]
        widest = _likelihood(pointer(orders), data, trial, True, room, out)
        evaluations, tries = evaluations + 1, tries + 1
        new = 0.5 * (out[0] + rows * math.log(out[1])) if widest < _WIDEST else math.nan
        if not -math.inf < new <= value + 1e-4 * length * slope:
            reach = 0.0
            parabola = -slope * length / (2 * (new - value - slope * length))
            length *= min(parabola, 0.5) if parabola > 0.1 else 0.1
            tries += 12 * (iterations < 0)
            continue
        for i in range(k):
            rolled()
            turned[i] = 0.5 * (out[2 * i + 2] + rows * out[2 * i + 3] / out[1]) - gradient[i]
        if _inner(turned, step, k) < -0.1 * slope and length < reach:
            length = min(4 * length, reach)  # still as steep, so go further
            continue
        _learn(inverse, step, length, turned, bent, k)
        value, squares, iterations = new, out[1], iterations + 1
        tries, farthest, longest = 0, 2.0, 0.0
        for i in range(k):
            rolled()
            x[i], gradient[i] = trial[i], gradient[i] + turned[i]
        for i in range(k):
            step[i] = -_inner(advance(inverse, i * k), gradient, k)
            farthest, longest = max(farthest, abs(x[i])), max(longest, abs(step[i]))
        slope, reach = _inner(gradient, step, k), 0.5 * farthest / longest
        length = min(1.0, reach)
        if not -slope > 2 * limits[0] or iterations >= limits[1]:
            break
    found = duals(pointer(room))
    _coefficients(found, pointer(orders), x, True, 0)
    for i in range(k):
        rolled()
        x[i] = part(found[i], 0)
    return value, squares, max(iterations, 0), evaluations
