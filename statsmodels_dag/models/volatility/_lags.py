"""The fractional lag polynomial, and recursions over its many lags."""

import numpy as np

from ..._typing import Floats


def lag_weights(phi: float, d: float, lags: int) -> Floats:
    """w[1], ..., w[lags] in (1 - phi L)(1 - L)^d = 1 - sum of w[l] L^l."""
    fractional = _fractional(d, lags)
    return phi * fractional[:-1] - fractional[1:]


def lag_slopes(phi: float, d: float, lags: int) -> Floats:
    """The derivatives (2, lags) of `lag_weights` by phi and by d."""
    fractional, by_d = _fractional(d, lags), np.zeros(lags + 1)
    # Coefficient l is the product of (j - d) / (j + 1) over j < l. The factor nearest to zero is
    # set aside, so that a whole d, as in EGARCH, divides by nothing.
    j = np.arange(lags)
    nearest = min(max(round(d), 0), lags - 1)
    others = np.where(j == nearest, 1.0, j - d)
    product, logarithmic = np.cumprod(others / (j + 1)), np.cumsum((j != nearest) / others)
    by_d[1:] = -product * np.where(j < nearest, logarithmic, 1 + (nearest - d) * logarithmic)
    return np.array([fractional[:-1], phi * by_d[:-1] - by_d[1:]])


def _fractional(d: float, lags: int) -> Floats:
    j = np.arange(lags)
    return np.append(1.0, np.cumprod((j - d) / (j + 1)))


def recursion(
    weights: Floats,
    drive: Floats,
    past: Floats | None = None,
    gain: Floats | None = None,
    *,
    exponential: bool = False,
) -> Floats:
    """Solve y[t] = drive[t] + sum of weights[l - 1] y[t - l] + gain[t - 1] f(y[t - 1]).

    f(y) is exp(-y / 2) if `exponential`, and otherwise y; the first row has no such term. `past`
    holds the values before the first row, oldest first, and earlier ones are zero.
    """
    from ._kernels import BLOCK, recur

    room, past = np.zeros(BLOCK), np.empty(0) if past is None else past
    series = np.concatenate([past, drive, room])
    # EGARCH has one weight that is not zero.
    used = weights if weights[-1] else weights[: np.flatnonzero(weights).max(initial=0) + 1]
    gain = np.zeros(len(drive)) if gain is None else np.ascontiguousarray(gain)
    recur(np.concatenate([room, [0.0], used, room]), series, len(past), gain, exponential, room)
    return series[len(past) : -BLOCK]


def lagged_products(values: Floats, series: Floats, past: Floats, lags: int) -> Floats:
    """The sums of values[t] * series[t - l] for l = 1, ..., lags, with `past` before `series`."""
    from ._kernels import BLOCK, correlate

    out = np.zeros(-(-lags // BLOCK) * BLOCK)
    padded = np.concatenate([np.zeros(lags - len(past)), past, series, np.zeros(BLOCK)])
    correlate(np.ascontiguousarray(values), padded, out)
    return out[lags - 1 :: -1]
