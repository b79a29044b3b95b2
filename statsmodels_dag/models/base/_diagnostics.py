"""Tests of the standardised one-step errors (k_endog, rows), with gaps allowed."""

from typing import Any

import numpy as np
from scipy import stats
from statsmodels.stats.stattools import jarque_bera

from ... import plots
from ..._errors import check_count, check_options
from ..._typing import Floats
from ._options import PLOTTING
from ._protocols import Fitted

FEWEST, _MOST_LAGS = 6, 10**6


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
    check_count("lags", int(lags) if isinstance(lags, bool) else lags)
    return names.index(variable) if isinstance(variable, str) else variable


def test_normality(self: Fitted, method: str | None = None) -> Floats:
    """Jarque and Bera's test: statistic, p-value, skewness and kurtosis for each variable.

    Parameters
    ----------
    method : {"jarquebera"}, optional

    Returns
    -------
    ndarray (k_endog, 4)

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.test_normality().round(1)
    array([[ 0.9,  0.6, -0.3,  3.1]])
    """
    _choice(method, "method", ("jarquebera",))
    return np.array([tuple(jarque_bera(row[~np.isnan(row)])) for row in self.residuals()])


def test_heteroskedasticity(
    self: Fitted, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
) -> Floats:
    """The variance of the last third of the residuals over that of the first, and its p-value.

    `alternative` is "two-sided", "increasing" or "decreasing".

    Parameters
    ----------
    method : {"breakvar"}, optional
    alternative : str
    use_f : bool
        Compare with the F distribution, and otherwise with chi-squared.

    Returns
    -------
    ndarray (k_endog, 2)

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.test_heteroskedasticity().round(1)
    array([[1.4, 0.5]])
    """
    _choice(method, "method", ("breakvar",))
    side = _choice(alternative, "alternative", ("two-sided", "increasing", "decreasing", *"2id"))
    output = []
    for row in self.residuals():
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


def test_serial_correlation(
    self: Fitted, method: str | None = None, df_adjust: bool = False, lags: Any = None
) -> Floats:
    """The Ljung-Box or Box-Pierce test: (k_endog, 2, lags) statistics and p-values.

    A lag counts periods, missing ones too, and uses the pairs of periods that are both observed.

    Parameters
    ----------
    method : {"ljungbox", "boxpierce"}, optional
    df_adjust : bool
        Take the estimated parameters, but one, off the degrees of freedom.
    lags : int or array_like, optional
        All lags up to this, or these. By default two seasons or 10, and at most a fifth of the
        observations.

    Returns
    -------
    ndarray (k_endog, 2, lags)

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.test_serial_correlation(lags=3)[0, 1].round(1)
    array([0.7, 0.7, 0.9])
    """
    residuals = self.residuals()
    if lags is None:
        period = getattr(self.model, "seasonal_periods", 0)
        lags = max(min(2 * period or 10, residuals.shape[1] // 5), 1)
    used = max(0, len(self._free_params_index) - 1) if df_adjust else 0
    if not (np.size(lags) and 0 < np.min(lags) <= np.max(lags) <= _MOST_LAGS):
        raise ValueError(f"lags is {lags!r}. Give whole numbers from 1 to {_MOST_LAGS:,}.")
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


def plot_diagnostics(
    self: Fitted,
    variable: int | str = 0,
    lags: int = 10,
    fig: Any = None,
    figsize: tuple[float, float] | None = None,
    **kwargs: Any,
) -> Any:
    """Plot the standardised residuals, their histogram, normal quantiles and correlogram.

    The correlogram shows the squared residuals too, whose correlation means that the variance
    changes. statsmodels' options for the look of its own plot are accepted and ignored.

    Parameters
    ----------
    variable : int or str
        Of a model of several series.
    lags : int
        Of the correlogram.
    fig : matplotlib.figure.Figure, optional
    figsize : (float, float), optional

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> fig = res.plot_diagnostics()
    """
    check_options("plot_diagnostics", kwargs, PLOTTING)
    names = self.model.sample.endog_names
    i = check_plot(variable, names, lags)
    values, index = self.residuals()[i], self.model.sample.index[self._tested_rows]
    lags = min(lags, len(values) - 1)
    own, squared = (autocorrelations(x, lags) for x in (values, values**2))
    return plots.plot_diagnostics(values, index, names[i], own, squared, fig, figsize)
