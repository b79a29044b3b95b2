"""Simulated totals with indicators, and the textbook's dense formulas for them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

METHODS = {
    "chow-lin": {"method": "chow-lin"},
    "no constant": {"method": "chow-lin", "trend": "n"},
    "fernandez": {"method": "fernandez"},
    "litterman": {"method": "litterman"},
    "proportional": {"method": "denton"},
    "additive": {"method": "denton", "criterion": "additive"},
}
CONVERSIONS = ("sum", "mean", "first", "last")


def simulated(seed=0, low="Q", high="M", first="2010", last="2015", ar=0.7, conversion="sum"):
    """The totals, an indicator and the true series, over these years."""
    rng = np.random.default_rng(seed)
    index = pd.period_range(
        pd.Period(first, "Y").asfreq(high, "s"), pd.Period(last, "Y").asfreq(high)
    )
    x = pd.Series(100 + rng.normal(size=len(index)).cumsum(), index, name="x")
    noise = lfilter([1], [1, -ar], rng.normal(size=len(index) + 100))[100:]
    truth = (10 + 2 * x + noise).rename("y")
    return truth.groupby(index.asfreq(low)).agg(conversion), x, truth


def conversion_matrix(low, index, conversion):
    C = (low.dropna().index.to_numpy()[:, None] == index.asfreq(low.index.freq).to_numpy()) * 1.0
    if conversion == "first":
        return C * (C.cumsum(axis=1) == 1)
    if conversion == "last":
        return C * (C[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
    return C / C.sum(axis=1, keepdims=True) if conversion == "mean" else C


class Dense(NamedTuple):
    mean: np.ndarray
    cov: np.ndarray
    beta: np.ndarray
    beta_cov: np.ndarray
    sigma2: float
    llf: float


def dense(low, x, ar=0.0, conversion="sum", method="chow-lin", trend="c", criterion="proportional"):
    """Chow and Lin's best linear unbiased estimate, and the covariance of its error."""
    C, X, n = conversion_matrix(low, x.index, conversion), pd.DataFrame(x).to_numpy(), len(x)
    V = ar ** np.abs(np.subtract.outer(range(n), range(n))) / (1 - ar**2)
    offset, free = np.zeros(n), int(method != "chow-lin")
    if free:
        V = V.cumsum(axis=0).cumsum(axis=1)
    if method == "denton" and criterion == "additive":
        offset, X = X[:, 0], np.ones((n, 1))
    elif method == "denton":
        V = X * V * X.T
    elif trend == "c":
        X = np.column_stack([np.ones(n), X])
    y, A, W = low.dropna().to_numpy() - C @ offset, C @ X, np.linalg.inv(C @ V @ C.T)
    unit = np.linalg.inv(A.T @ W @ A)
    beta, gain = unit @ A.T @ W @ y, V @ C.T @ W
    left, spread = y - A @ beta, X - gain @ A
    squares, count = left @ W @ left, len(y) - free
    sigma2 = squares / (len(y) - len(beta))
    llf = len(y) * np.log(2 * np.pi) + count * (np.log(squares / count) + 1)
    llf += free * np.log(A[:, 0] @ W @ A[:, 0]) if free else 0
    return Dense(
        offset + X @ beta + gain @ left,
        sigma2 * (V - gain @ C @ V + spread @ unit @ spread.T),
        beta[free:],
        sigma2 * unit[free:, free:],
        sigma2,
        (np.linalg.slogdet(W)[1] - llf) / 2,
    )
