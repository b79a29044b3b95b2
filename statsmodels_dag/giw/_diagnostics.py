"""Residual tests, the summary and the plots of `GIWResults`."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acf, breakvar_heteroskedasticity_test

from .._summary import TextSummary
from .._typing import Floats
from ..plots import (
    Outlook,
    chosen_variables,
    plot_diagnostics,
    plot_forecast,
    plot_levels,
    usual_steps,
)
from ._algebra import steady_gain
from ._estimate import RATIO_RANGE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._results import GIWResults

LEAST_RESIDUALS = 8


def _each_column(
    results: "GIWResults", test: Callable[[Floats], Any], names: list[str], least: int = 0
) -> pd.DataFrame:
    """Apply a test to each column's normal scores. Too short a column gets NaN."""
    columns = (column[~np.isnan(column)] for column in results._densities.normal_scores.T)
    least = max(least, LEAST_RESIDUALS)
    rows = [list(test(c))[: len(names)] if len(c) >= least else [] for c in columns]
    rows = [row or [np.nan] * len(names) for row in rows]
    return pd.DataFrame(rows, results._columns, names, dtype=float)


def _check_method(method: str | None, *known: str) -> None:
    if method is not None and method not in known:
        raise ValueError(f"method must be one of {known}, not {method!r}.")


class Diagnostics:
    """The part of `GIWResults` that judges and shows the fit.

    The tests read the standardised errors mapped from their t distributions to the normal, so that
    the heavy tails of the early errors are not taken for a fault.
    """

    def test_normality(self: Any, method: str | None = None) -> pd.DataFrame:
        """The Jarque-Bera test of each column: statistic, pvalue, skew and kurtosis.

        Parameters
        ----------
        method : {"jarquebera"}, optional

        Returns
        -------
        DataFrame
            A row for each column, NaN where it has too few errors.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> list(res.test_normality())
        ['statistic', 'pvalue', 'skew', 'kurtosis']
        """
        _check_method(method, "jarquebera")
        return _each_column(self, jarque_bera, ["statistic", "pvalue", "skew", "kurtosis"])

    def test_serial_correlation(
        self: Any, method: str | None = None, lags: int = 10
    ) -> pd.DataFrame:
        """The Ljung-Box or Box-Pierce test of each column.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}, optional
        lags : int
            The test is of the autocorrelations up to this lag.

        Returns
        -------
        DataFrame
            A row for each column, NaN where it has too few errors.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> list(res.test_serial_correlation(lags=5))
        ['statistic', 'pvalue']
        """
        _check_method(method, "ljungbox", "boxpierce")
        lags, pierce = self._count(lags, "lags", 0), method == "boxpierce"

        def test(scores: Floats) -> Floats:
            return acorr_ljungbox(scores, lags=[lags], boxpierce=pierce).to_numpy()[0, -2:]

        return _each_column(self, test, ["statistic", "pvalue"], least=lags + 2)

    def test_heteroskedasticity(self: Any, method: str | None = None) -> pd.DataFrame:
        """The two-sided test of each column's variance in its last third against its first.

        Parameters
        ----------
        method : {"breakvar"}, optional

        Returns
        -------
        DataFrame
            A row for each column, NaN where it has too few errors.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> list(res.test_heteroskedasticity())
        ['statistic', 'pvalue']
        """
        _check_method(method, "breakvar")
        return _each_column(self, breakvar_heteroskedasticity_test, ["statistic", "pvalue"])

    def summary(self: Any) -> Summary:
        """Tables of the fit, of each column's level and noise, and of the residual tests.

        Returns
        -------
        statsmodels.iolib.summary.Summary

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> len(res.summary().tables)
        2
        """
        state, origin = self._last.filter, self._origin
        phi, delta, paper_prior, paper_estimator = state.settings
        gains = steady_gain(state.ratios, phi)
        left = {
            "Model:": "GIWLocalLevel",
            "Sample:": self._index[0],
            "": f"- {self._index[-1]}",
            "W:": origin.source,
            "Eigenvalues of W:": f"{state.ratios[0]:.3g} to {state.ratios[-1]:.3g}",
            "Gains:": f"{gains[0]:.3g} to {gains[-1]:.3g}",
            "phi:": f"{phi:g}",
            "Volatility discount:": f"{delta:g}",
        }
        right = {
            "No. Observations:": self.nobs,
            "No. Variables:": len(self._columns),
            "Log Likelihood:": f"{self.llf:.3f}",
            **{f"{name.upper()}:": f"{getattr(self, name):.3f}" for name in ("aic", "bic", "hqic")},
            "Prior:": "paper" if paper_prior else "diffuse",
            "Estimator:": "paper" if paper_estimator else "mode",
        }
        head = [
            [a, str(b), f"  {c}", str(d)]
            for (a, b), (c, d) in zip(left.items(), right.items(), strict=True)
        ]
        estimates = {
            "level": self.level.iloc[-1].map("{:.6g}".format),
            "std err": self.level_se.iloc[-1].map("{:.3g}".format),
            "noise sd": [f"{v:.3g}" for v in np.sqrt(np.diag(self.obs_cov))],
            "step sd": [f"{v:.3g}" for v in np.sqrt(np.diag(self.level_cov))],
            "MSSE": self.msse.map("{:.2f}".format),
            "Prob(Q)": self.test_serial_correlation()["pvalue"].map("{:.2f}".format),
            "Prob(JB)": self.test_normality()["pvalue"].map("{:.2f}".format),
            "Prob(H)": self.test_heteroskedasticity()["pvalue"].map("{:.2f}".format),
        }
        body = pd.DataFrame(estimates).to_numpy().tolist()
        rules = {"table_dec_above": "=", "table_dec_below": "=", "colsep": "  "}
        summary = TextSummary()
        summary.tables = [
            SimpleTable(
                head, title="GIW Local Level Results", txt_fmt={**rules, "data_aligns": "lr"}
            ),
            SimpleTable(body, list(estimates), list(map(str, self._columns)), txt_fmt=rules),
        ]
        summary.add_extra_txt([f"[{i}] {note}" for i, note in enumerate(_notes(self), 1)])
        return summary

    def _repr_html_(self) -> str:
        return self.summary().as_html()

    def plot_forecast(
        self: Any,
        steps: Any = None,
        *,
        history: int | None = None,
        variable: Any = None,
        alpha: Any = (0.05, 0.2),
        ax: Any = None,
        params_uncertainty: bool | None = None,
    ) -> "Figure":
        """Draw the recent data, and the forecast with its prediction intervals.

        Parameters
        ----------
        steps : int or label, optional
            So many periods, or up to this date. By default a tenth of the periods, and at most 48.
        history : int, optional
            How many past observations to show. By default 3.5 times as many as are forecast.
        variable : label, int or list, optional
            The columns, each in a panel. By default the first six.
        alpha : float or sequence of float
            Each interval covers with probability 1 - alpha.
        ax : matplotlib.axes.Axes, optional
            For one column.
        params_uncertainty : bool, optional
            As for `get_forecast`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(50, 2)).cumsum(axis=0)
        >>> fig = dag.GIWLocalLevel(y, W=0.5).fit().plot_forecast(10)
        """
        ahead = self.get_forecast(usual_steps(self.nobs) if steps is None else steps)
        outlook = Outlook(self._frame(self._record.values), ahead.predicted_mean.index, ahead)
        return plot_forecast(outlook, history, variable, alpha, ax)

    def plot_diagnostics(
        self: Any,
        variable: Any = 0,
        lags: int = 10,
        fig: "Figure | None" = None,
        figsize: Any = None,
    ) -> "Figure":
        """One column's standardised errors: in time, as a histogram, Q-Q plot and correlogram.

        Parameters
        ----------
        variable : label or int
        lags : int
            Of the correlogram.
        fig : matplotlib.figure.Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> fig = res.plot_diagnostics("y2")
        """
        name = chosen_variables(list(self._columns), variable)[0]
        scores = self._frame(self._densities.normal_scores)[name]
        if scores.count() < (least := max(self._count(lags, "lags", 0) + 2, LEAST_RESIDUALS)):
            raise ValueError(
                f"Column {scores.name!r} has {scores.count()} standardised errors, and the plot "
                f"needs {least}. Add observations, or lower lags."
            )
        values, variances = scores.to_numpy(), np.full(lags, 1 / scores.count())
        plain, squared = (
            (acf(series, nlags=lags, missing="conservative")[1:], variances)
            for series in (values, values**2)
        )
        return plot_diagnostics(values, self._index, str(scores.name), plain, squared, fig, figsize)

    def plot_level(
        self: Any, variables: Any = None, fig: "Figure | None" = None, figsize: Any = None
    ) -> "Figure":
        """Draw the data, the filtered level and its 95% confidence interval.

        Parameters
        ----------
        variables : label, int or list, optional
            The columns, each in a panel. By default the first six.
        fig : matplotlib.figure.Figure, optional
        figsize : (float, float), optional

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> res = dag.GIWLocalLevel(y, W=0.5).fit()
        >>> fig = res.plot_level()
        """
        chosen = chosen_variables(list(self._columns), variables)
        widths = self.level_se.mul(stats.t.isf(0.025, self._record.steps.df + 1), axis=0)
        frames = self._frame(self._record.values), self.level, widths
        values, level, widths = (frame[chosen] for frame in frames)
        return plot_levels(values, level, widths, fig, figsize)


def _notes(results: "GIWResults") -> list[str]:
    state, origin = results._last.filter, results._origin
    notes = [
        "The level is the last observation's. Noise sd and step sd come from obs_cov and "
        "level_cov.",
        "Q is the Ljung-Box test at 10 lags, JB Jarque-Bera, and H the test of equal variance.",
    ]
    if not origin.converged:
        notes.append("The search for W did not converge.")
    if origin.df_model:
        if state.ratios[0] < 100 * RATIO_RANGE[0]:
            notes.append("W has an eigenvalue near zero: some mix of the levels does not move.")
        if state.ratios[-1] > RATIO_RANGE[1] / 100:
            notes.append("W has a very large eigenvalue: some mix of the columns shows no noise.")
    if state.indefinite:
        notes.append(
            f"The mode replaced the paper's indefinite estimator {state.indefinite} times."
        )
    if results.msse.isna().any():
        notes.append("NaN marks what needs more rows than columns, or a longer memory for Σ.")
    return notes
