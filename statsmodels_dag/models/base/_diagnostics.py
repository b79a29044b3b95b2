"""Tests of the standardised one-step errors (k_endog, rows), with gaps allowed."""

from typing import Any

import numpy as np
from scipy import stats
from statsmodels.stats.stattools import jarque_bera

from ..._typing import Floats

FEWEST = 6


def autocorrelations(values: Floats, lags: int) -> tuple[Floats, Floats]:
    """Autocorrelations at lags 1 to `lags` over the pairs observed, and their null variances."""
    observed = ~np.isnan(values)
    n = int(observed.sum())
    centred, flags = np.where(observed, values - values[observed].mean(), 0), observed.astype(float)
    products = np.array([centred[k:] @ centred[:-k] for k in range(1, lags + 1)])
    pairs = np.array([flags[k:] @ flags[:-k] for k in range(1, lags + 1)])
    return products / (centred @ centred), pairs / (n * (n + 2))


def _choice(given: str | None, what: str, options: tuple[str, ...]) -> str:
    if given is not None and given.lower() not in options:
        raise ValueError(f"{what}={given!r} is unknown. Choose from {options}.")
    return options[0] if given is None else given.lower()


def count_tested(residuals: Floats) -> int:
    return int((~np.isnan(residuals)).sum(axis=1).min())


def check_plot(variable: Any, names: list[str], lags: Any) -> int:
    """The position of the variable."""
    if variable not in (names if isinstance(variable, str) else range(len(names))):
        raise ValueError(f"There is no variable {variable!r}. Give a position, or one of {names}.")
    if not isinstance(lags, int | np.integer) or lags < 1:
        raise ValueError(f"lags is {lags!r}. Give a whole number, 1 or more.")
    return names.index(variable) if isinstance(variable, str) else variable


def normality(residuals: Floats, method: str | None) -> Floats:
    _choice(method, "method", ("jarquebera",))
    return np.array([tuple(jarque_bera(row[~np.isnan(row)])) for row in residuals])


def heteroskedasticity(
    residuals: Floats, method: str | None, alternative: str, use_f: bool
) -> Floats:
    _choice(method, "method", ("breakvar",))
    side = _choice(alternative, "alternative", ("two-sided", "increasing", "decreasing", *"2id"))
    output = []
    for row in residuals:
        squares = row[~np.isnan(row)] ** 2
        h = round(len(squares) / 3)
        first, last = squares[:h].sum(), squares[-h:].sum()
        # A stretch without any error, as before a product's launch, gives an infinite ratio.
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = first / last if side[0] == "d" else last / first
        above = stats.f.sf(ratio, h, h) if use_f else stats.chi2.sf(h * ratio, h)
        below = stats.f.cdf(ratio, h, h) if use_f else stats.chi2.cdf(h * ratio, h)
        output.append((ratio, above if side[0] in "id" else 2 * min(above, below)))
    return np.array(output)


def serial_correlation(residuals: Floats, method: str | None, lags: Any, used: int) -> Floats:
    """`used` degrees of freedom are taken off."""
    method, output = _choice(method, "method", ("ljungbox", "boxpierce")), []
    lags = np.arange(1, lags + 1) if np.ndim(lags) == 0 else np.asarray(lags)
    for row in residuals:
        correlation, variance = autocorrelations(row, int(lags.max()))
        if method == "boxpierce":
            variance = (variance > 0) / np.count_nonzero(~np.isnan(row))
        statistic = np.cumsum(correlation**2 / np.where(variance, variance, np.inf))[lags - 1]
        freedom = np.cumsum(variance > 0)[lags - 1] - used
        output.append([statistic, stats.chi2.sf(statistic, np.where(freedom > 0, freedom, np.nan))])
    return np.array(output)
