"""The inner loops of the search: Whittle's likelihood, and Fisher's scoring within bounds.

A point x holds the variances, a cycle's frequency and damping, and then the partial
autocorrelations of an autoregression. So the model is a box, and a step lands on a variance of zero
exactly. `bounds` (2, k) are its corners. `spectrum` comes from `spectrum_of`.

A `sheet` (2k + 6, k) is scratch. Its first rows hold a score, a step and a trial point, and the
information follows from the row `MATRIX`.
"""

import math
from typing import Any

from ..._typing import Floats
from ...kalman.jit import inlined, kernel
from ...kalman.simd import advance, pointer, rolled

SCORE, STEP, TRIAL, SLOPES, FREE, MATRIX = range(6)
_RIDGE = 1e-9


@inlined
def _inner(a: Any, b: Any, k: int) -> float:
    total = 0.0
    for i in range(k):
        rolled()
        total += a[i] * b[i]
    return total


@inlined
def _polynomials(partials: Any, p: int, out: Any) -> None:
    """Row p of `out` (p + 1, p) gets the AR coefficients, and row m their slopes by partial m."""
    for m in range(p, -1, -1):
        row = advance(out, m * p)
        for j in range(p):
            # The coefficients are linear in each partial, so a difference is a derivative.
            partial = row[j] = partials[j] + (j == m)
            for i in range((j + 1) // 2):
                rolled()
                a, b = row[i], row[j - 1 - i]
                row[i], row[j - 1 - i] = a - partial * b, b - partial * a
        for j in range(p * (m < p)):
            rolled()
            row[j] -= out[p * p + j]


@kernel
def polynomials(partials: Floats, out: Floats) -> None:
    _polynomials(pointer(partials), len(partials), pointer(out))


@inlined
def _whittle(spectrum: Any, x: Any, k: int, sheet: Any) -> tuple[float, float]:
    """Write the score and the information. Return the value, and the best factor on variances."""
    terms, v, cycle, damped, p, blur = spectrum
    score, slopes, lags = (
        advance(sheet, SCORE * k),
        advance(sheet, SLOPES * k),
        advance(sheet, FREE * k),
    )
    information, ar = advance(sheet, MATRIX * k), advance(sheet, (MATRIX + k) * k)
    for i in range(k * k):
        rolled()
        information[i] = score[i // k] = 0.0
    _polynomials(advance(x, k - p), p, ar)
    cos, sin, damping = (
        math.cos(x[min(v, k - 1)]),
        math.sin(x[min(v, k - 1)]),
        x[v + 1] if damped else 1.0,
    )
    logs, ratios, count = 0.0, 0.0, 0.0
    for t in range(len(terms)):
        term = advance(pointer(terms), t * terms.shape[1])
        square, freedom, c, s = term[0], term[1], term[2], term[3]
        for i in range(k):
            rolled()
            slopes[i] = term[4 + i] if i < v else 0.0
        for side in range(-1, 2 if cycle >= 0 else -1, 2):
            # The gain of a rotation is the mean of a peak at its frequency and one at minus that.
            cosine, sine = c * cos - side * s * sin, s * cos + side * c * sin
            peak = 1 / (1 + damping * (damping - 2 * cosine) + blur)
            slopes[cycle] += peak / 2
            slopes[v] -= side * damping * sine * x[cycle] * peak * peak
            if damped:
                slopes[v + 1] += (cosine - damping) * x[cycle] * peak * peak
        if p:
            real, imaginary, a, b = 1.0, 0.0, 1.0, 0.0
            for j in range(p):
                rolled()
                a, b = a * c - b * s, b * c + a * s
                real, imaginary = real - ar[p * p + j] * a, imaginary - ar[p * p + j] * b
            gain = slopes[v - 1] = 1 / (real * real + imaginary * imaginary + blur)
            for j in range(p):
                rolled()
                real, imaginary = real * c + imaginary * s, imaginary * c - real * s
                lags[j] = 2 * x[v - 1] * gain * gain * real
            for j in range(p):
                slopes[k - p + j] = _inner(advance(ar, j * p), lags, p)
        inverse = 1 / _inner(x, slopes, v)
        logs += freedom * math.log(inverse)
        ratios, count = ratios + square * inverse, count + freedom
        pull, weight = (square * inverse - freedom) * inverse / 2, freedom * inverse * inverse / 2
        for i in range(k):
            score[i] += pull * slopes[i]
            for j in range(i + 1):
                rolled()
                information[i * k + j] += weight * slopes[i] * slopes[j]
    for i in range(k):
        for j in range(i):
            rolled()
            information[j * k + i] = information[i * k + j]
    return (logs - ratios) / 2, ratios / count


@inlined
def _newton(x: Any, k: int, bounds: Any, sheet: Any, tolerance: float) -> float:
    """Write Newton's step, with each coordinate that would pass a bound held there.

    Return the rise along it, which is twice the predicted gain.
    """
    score, step, free = (
        advance(sheet, SCORE * k),
        advance(sheet, STEP * k),
        advance(sheet, FREE * k),
    )
    curvature, system, found = (
        advance(sheet, MATRIX * k),
        advance(sheet, (MATRIX + k) * k),
        advance(sheet, TRIAL * k),
    )
    best, most, alone = 0, 0.0, 0.0
    for i in range(k):
        rolled()
        own = score[i] / curvature[i * k + i] if curvature[i * k + i] > 0 else 0.0
        own = min(max(own, bounds[i] - x[i]), bounds[k + i] - x[i])
        step[i], free[i] = 0.0, own != 0
        if own * score[i] > most:
            best, most, alone = i, own * score[i], own
    crossed = 0
    while crossed >= 0:
        for i in range(k):
            found[i] = score[i] if free[i] else step[i]
            for j in range(k):
                rolled()
                system[i * k + j] = (
                    curvature[i * k + j] * (1 + _RIDGE * (i == j)) if free[i] else 1.0 * (i == j)
                )
        for i in range(k):
            for j in range(k):
                share = system[j * k + i] / system[i * k + i] * (i != j)
                found[j] -= share * found[i]
                for n in range(i, k):
                    rolled()
                    system[j * k + n] -= share * system[i * k + n]
        # Only the first to reach its bound is held, since the others may then turn back.
        crossed, soonest = -1, 1.0
        for i in range(k):
            rolled()
            if free[i]:
                whole = found[i] / system[i * k + i]
                step[i] = min(max(whole, bounds[i] - x[i]), bounds[k + i] - x[i])
                if step[i] / whole < soonest:
                    crossed, soonest = i, step[i] / whole
        if crossed >= 0:
            free[crossed] = 0.0
    rise = _inner(score, step, k)
    if rise > 2 * tolerance or not most > 2 * tolerance:
        return rise if rise > most else most
    # Holding several coordinates at once may hide a gain that one alone has.
    for i in range(k):
        rolled()
        step[i] = alone * (i == best)
    return most


@kernel
def ascend(
    spectrum: Any, points: Floats, bounds: Floats, limits: Any, sheet: Floats, out: Any
) -> None:
    """Take each of the `points` to a maximum of Whittle's likelihood, within its own `bounds`.

    `limits` are the predicted gain and the evaluations at which to stop. `out` gets each end's
    value and information.
    """
    k, work = points.shape[1], pointer(sheet)
    step, trial = advance(work, STEP * k), advance(work, TRIAL * k)
    for n in range(len(points)):
        x, own = advance(pointer(points), n * k), advance(pointer(bounds), 2 * n * k)
        value, rise, length, factor = -math.inf, 0.0, 0.0, 1.0
        for i in range(k):
            rolled()
            step[i] = 0.0
        for evaluation in range(limits[1]):
            for i in range(k):
                rolled()
                trial[i] = x[i] * (factor if i < spectrum[1] else 1.0) + length * step[i]
                trial[i] = min(max(trial[i], own[i]), own[k + i])
            new, best_factor = _whittle(spectrum, trial, k, work)
            # The first evaluation only gives the variances their size.
            factor = 1.0 if evaluation else best_factor
            if evaluation and new > value + 0.05 * length * rise:
                for i in range(k * k):
                    rolled()
                    x[i // k], pointer(out[1])[n * k * k + i] = trial[i // k], work[MATRIX * k + i]
                value, length, rise = new, 1.0, _newton(x, k, own, work, limits[0])
            elif evaluation:
                length *= 0.35
            if evaluation and not length * rise > 2 * limits[0]:
                break
        pointer(out[0])[n] = value


@kernel
def next_step(
    spectrum: Any, path: Floats, bounds: Floats, tolerance: float, sheet: Floats
) -> float:
    """`_newton` at the end of a `path` (count, 2, k) of points with their exact scores.

    The curvature is Whittle's information, after the updates of Broyden, Fletcher, Goldfarb and
    Shanno along the path.
    """
    k, work = path.shape[2], pointer(sheet)
    x, curvature = advance(pointer(path), 2 * k * (len(path) - 1)), advance(work, MATRIX * k)
    moved, turned, bent = advance(work, STEP * k), advance(work, TRIAL * k), advance(work, FREE * k)
    _whittle(spectrum, x, k, work)
    for n in range(len(path) - 1):
        before = advance(pointer(path), 2 * k * n)
        for i in range(k):
            rolled()
            moved[i], turned[i] = before[2 * k + i] - before[i], before[k + i] - before[3 * k + i]
        for i in range(k):
            bent[i] = _inner(advance(curvature, i * k), moved, k)
        expected, found = _inner(bent, moved, k), _inner(turned, moved, k)
        # A long step says little of the curvature at its end.
        for i in range(k if 0 < expected < 1 and found > 1e-3 * expected else 0):
            for j in range(k):
                rolled()
                curvature[i * k + j] += turned[i] * turned[j] / found - bent[i] * bent[j] / expected
    for i in range(k):
        rolled()
        work[SCORE * k + i] = x[k + i]
    return _newton(x, k, pointer(bounds), work, tolerance)
