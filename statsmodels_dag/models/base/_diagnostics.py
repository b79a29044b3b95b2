"""Tests and plots of the standardised one-step errors, with gaps allowed."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.stats.stattools import jarque_bera

from ..._typing import Floats
from ._core import CoreResults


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


class DiagnosticResults(CoreResults):
    """Missing rows and the rows of the diffuse phase are left out of every test and plot."""

    @cached_property
    def _tested_rows(self) -> Any:
        return slice(self._last_diffuse_row, None)

    @cached_property
    def _tested(self) -> Floats:
        return self.standardized_forecasts_error[:, self._tested_rows]

    def _residuals(self) -> Floats:
        if (count := int((~np.isnan(self._tested)).sum(axis=1).min())) < 6:
            raise ValueError(
                f"Only {count} observations follow the diffuse phase, and residual diagnostics "
                "need at least 6. Give more data."
            )
        return self._tested

    def test_normality(self, method: str | None = None) -> Floats:
        """Jarque and Bera's test: statistic, p-value, skewness and kurtosis for each variable."""
        _choice(method, "method", ("jarquebera",))
        return np.array([tuple(jarque_bera(row[~np.isnan(row)])) for row in self._residuals()])

    def test_heteroskedasticity(
        self, method: str | None = None, alternative: str = "two-sided", use_f: bool = True
    ) -> Floats:
        """The variance of the last third of the residuals over that of the first, and its p-value.

        `alternative` is "two-sided", "increasing" or "decreasing".
        """
        _choice(method, "method", ("breakvar",))
        side = _choice(
            alternative, "alternative", ("two-sided", "increasing", "decreasing", *"2id")
        )
        output = []
        for row in self._residuals():
            squares = row[~np.isnan(row)] ** 2
            h = round(len(squares) / 3)
            ratio = squares[-h:].sum() / squares[:h].sum()
            ratio = 1 / ratio if side[0] == "d" else ratio
            above = stats.f.sf(ratio, h, h) if use_f else stats.chi2.sf(h * ratio, h)
            below = stats.f.cdf(ratio, h, h) if use_f else stats.chi2.cdf(h * ratio, h)
            output.append((ratio, above if side[0] in "id" else 2 * min(above, below)))
        return np.array(output)

    def test_serial_correlation(
        self, method: str | None = None, df_adjust: bool = False, lags: Any = None
    ) -> Floats:
        """The Ljung-Box or Box-Pierce test: (k_endog, 2, lags) statistics and p-values.

        A lag counts rows, missing ones too, and uses the pairs of rows that are both observed.
        """
        method, output = _choice(method, "method", ("ljungbox", "boxpierce")), []
        residuals = self._residuals()
        if lags is None:
            period = getattr(self.model, "seasonal_periods", 0)
            lags = max(min(2 * period or 10, residuals.shape[1] // 5), 1)
        lags = np.arange(1, lags + 1) if np.ndim(lags) == 0 else np.asarray(lags)
        used = max(0, len(self._free_params_index) - 1) if df_adjust else 0
        for row in residuals:
            correlation, variance = autocorrelations(row, int(lags.max()))
            if method == "boxpierce":
                variance = (variance > 0) / np.count_nonzero(~np.isnan(row))
            statistic = np.cumsum(correlation**2 / np.where(variance, variance, np.inf))[lags - 1]
            freedom = np.cumsum(variance > 0)[lags - 1] - used
            output.append(
                [statistic, stats.chi2.sf(statistic, np.where(freedom > 0, freedom, np.nan))]
            )
        return np.array(output)

    def plot_diagnostics(
        self,
        variable: int | str = 0,
        lags: int = 10,
        fig: Any = None,
        figsize: tuple[float, float] | None = None,
        **kwargs: Any,
    ) -> Any:
        """Plot the standardised residuals, their histogram, normal quantiles and correlogram.

        The correlogram shows the squared residuals too, whose correlation means that the variance
        changes. statsmodels' options for the look of its own plot are accepted and ignored.
        """
        from ...plots import plot_diagnostics

        names = self.model._endog_names
        if variable not in (names if isinstance(variable, str) else range(len(names))):
            raise ValueError(
                f"There is no variable {variable!r}. Give a position, or one of {names}."
            )
        if not isinstance(lags, int | np.integer) or lags < 1:
            raise ValueError(f"lags is {lags!r}. Give a whole number, 1 or more.")
        i = names.index(variable) if isinstance(variable, str) else variable
        values = self._residuals()[i]
        lags = min(lags, len(values) - 1)
        correlations = autocorrelations(values, lags), autocorrelations(values**2, lags)
        index = self.model._index[self._tested_rows]
        return plot_diagnostics(values, index, names[i], *correlations, fig, figsize)
