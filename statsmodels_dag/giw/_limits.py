"""Control limits for an EWMA of autocorrelated, skewed scores.

An autoregression is fitted to in-control scores and driven by its own resampled residuals. The
limits are the quantiles of the simulated EWMA that give the average run length asked for.
"""

import numpy as np
from scipy import optimize, signal
from statsmodels.tsa.stattools import acovf, levinson_durbin

from statsmodels_dag._typing import Floats

SIMULATED_ROWS = 3_000_000
LONGEST_RUN = 10_000


def ewma(scores: Floats, smoothing: float) -> Floats:
    """The EWMA along the first axis, started at zero."""
    return signal.lfilter([smoothing], [1, smoothing - 1], scores, axis=0)


def autoregression(scores: Floats) -> Floats:
    """The lag polynomial of the Yule-Walker fit that AIC chooses. It is always stationary."""
    n = len(scores)
    most = min(int(10 * np.log10(n)), n // 10)
    covariances = acovf(scores, nlag=most, fft=False)
    _, _, _, variances, coefficients = levinson_durbin(covariances, most, isacov=True)
    variances[0] = covariances[0]
    order = int(np.argmin(n * np.log(variances) + 2 * np.arange(most + 1)))
    return np.append(1.0, -coefficients[1 : order + 1, order])


def control_limits(
    scores: Floats, smoothing: float, run_length: float, two_sided: bool
) -> tuple[float, float]:
    """Lower and upper limits, about the scores' mean, for an EWMA that starts at that mean."""
    polynomial = autoregression(scores)
    shocks = np.convolve(scores - scores.mean(), polynomial, "valid")
    warm_up, length = 200, int(2 * run_length) + int(min(3 / smoothing, run_length))
    paths = max(SIMULATED_ROWS // (warm_up + length), 400)
    # A fixed seed: the same data must always give the same chart.
    draws = np.random.default_rng(0).choice(shocks - shocks.mean(), (paths, warm_up + length))
    simulated = ewma(signal.lfilter([1.0], polynomial, draws)[:, warm_up:].T, smoothing)
    ordered = np.sort(simulated[:: max(length // 200, 1)], axis=None)
    highest, lowest = np.maximum.accumulate(simulated), np.minimum.accumulate(simulated)

    def limits(log_tail: float) -> tuple[float, float]:
        k = int(np.exp(log_tail) * len(ordered))
        return float(ordered[k]) if two_sided else -np.inf, float(ordered[-1 - k])

    def surplus(log_tail: float) -> float:
        lower, upper = limits(log_tail)
        inside = (highest <= upper) & (lowest >= lower)
        # Rows watched for each signal, which is the mean run length despite the unfinished runs.
        signals = paths - np.count_nonzero(inside[-1])
        return float(np.count_nonzero(inside) + signals - run_length * signals)

    bracket = -np.log(len(ordered)), np.log(0.49 if two_sided else 0.9)
    if surplus(bracket[0]) * surplus(bracket[1]) > 0:
        raise ValueError(
            f"No limits give a run length of {run_length:g} for scores that move this slowly. "
            "Ask for a longer run, or use more rows in Phase I."
        )
    return limits(optimize.brentq(surplus, *bracket, xtol=5e-3))
