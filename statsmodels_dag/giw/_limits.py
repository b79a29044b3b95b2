"""Control limits for an EWMA of autocorrelated, skewed scores.

An autoregression is fitted to in-control scores and driven by its own resampled residuals. The
limits are the quantiles of the simulated EWMA that give the average run length asked for.
"""

import numpy as np
from scipy import linalg, optimize, signal
from statsmodels.tsa.stattools import acovf

from .._typing import Floats

SIMULATED_ROWS = 3_000_000
LONGEST_RUN = 10_000


def ewma(scores: Floats, smoothing: float) -> Floats:
    """The EWMA along the first axis, started at zero."""
    return signal.lfilter([smoothing], [1, smoothing - 1], scores, axis=0)


def autoregression(scores: Floats) -> Floats:
    """The lag polynomial of a long Yule-Walker fit, which is always stationary.

    No criterion picks the order: it would drop the many weak correlations that an EWMA adds up.
    """
    order = min(int(10 * np.log10(len(scores))), len(scores) // 10)
    covariances = acovf(scores, nlag=order, fft=False)
    return np.append(1.0, -linalg.solve_toeplitz(covariances[:-1], covariances[1:]))


def shrunken_mean(scores: Floats) -> float:
    """The mean of scores that should have mean zero, less what chance can explain of it.

    The run length is very sensitive to the mean, and the plain one is noisy.
    """
    mean, polynomial = scores.mean(), autoregression(scores)
    variance = np.convolve(scores, polynomial, "valid").var() / polynomial.sum() ** 2 / len(scores)
    return float(mean - 2 * variance / mean) if mean**2 > 2 * variance else 0.0


def control_limits(
    scores: Floats, smoothing: float, run_length: float, two_sided: bool, keep: float = 1.0
) -> tuple[float, float]:
    """Lower and upper limits, about the scores' mean, for an EWMA that starts at that mean.

    A Σ that keeps only this share of itself in each row takes the recent errors for the norm, so
    that their scores are ``(1 - L) / (1 - keep L)`` times those under a fixed Σ. No autoregression
    can follow that, so it is undone before the fit and done again in the simulation.
    """
    scores = signal.lfilter([1, -keep], [1, -1], scores - scores.mean())
    polynomial = autoregression(scores)
    shocks = np.convolve(scores - scores.mean(), polynomial, "valid")
    warm_up, length = 200, int(2 * run_length) + int(min(3 / smoothing, run_length))
    paths = max(SIMULATED_ROWS // (warm_up + length), 400)
    # A fixed seed: the same data must always give the same chart.
    draws = np.random.default_rng(0).choice(shocks - shocks.mean(), (paths, warm_up + length))
    draws = signal.lfilter([1, -1], np.convolve(polynomial, [1, -keep]), draws)
    simulated = ewma(draws[:, warm_up:].T, smoothing)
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
            "Ask for a longer run, or use more observations in Phase I."
        )
    return limits(optimize.brentq(surplus, *bracket, xtol=5e-3))
