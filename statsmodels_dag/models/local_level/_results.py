"""The local level model's results: each quantity of Durbin and Koopman's chapter 2, by name."""

from functools import cached_property
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy.stats import norm

from ... import plots
from ..._errors import MAX_BYTES, check_size, checked_alpha
from ..._typing import Floats
from ...kalman import When
from ..base import (
    Estimate,
    Optimum,
    Results,
    Search,
    check_information_set,
    interpolated,
    reaching,
    rows_at,
)
from ._fit import Ascent

# The book's symbol for each column of the table.
SYMBOLS = {
    "observed": "y",
    "predicted_level": "a",
    "predicted_level_var": "P",
    "forecast_error": "v",
    "forecast_error_var": "F",
    "gain": "K",
    "carryover": "L",
    "filtered_level": "a_filtered",
    "filtered_level_var": "P_filtered",
    "smoothing_cumulant": "r",
    "smoothing_cumulant_var": "N",
    "smoothed_level": "alpha_hat",
    "smoothed_level_var": "V",
    "smoothing_error": "u",
    "smoothing_error_var": "D",
    "irregular": "eps_hat",
    "irregular_var": "eps_var",
    "level_change": "eta_hat",
    "level_change_var": "eta_var",
    "standardized_error": "e",
    "irregular_residual": "u_star",
    "level_residual": "r_star",
}


def _standardised(values: Floats, variance: Floats) -> Floats:
    return values / np.sqrt(np.where(variance > 0, variance, np.nan))


def _critical(alpha: float) -> float:
    return norm.isf(checked_alpha(alpha) / 2)


class LocalLevelResults(Results):
    """The results of `LocalLevel`. Its tables are labelled even where the input was an array."""

    _path: tuple[tuple[float, float, float], ...] = ()

    def record(self, optimum: Optimum, search: Search, method: str) -> None:
        super().record(optimum, search, method)
        self._path = optimum.path if isinstance(optimum, Ascent) else ()

    def _summary_rows(self) -> list[tuple[str, list[str]]]:
        return [("Signal to noise (q):", [f"{self.q:.4g}"])]

    @property
    def q(self) -> float:
        """The signal-to-noise ratio, ``sigma2.level / sigma2.irregular``."""
        irregular, level = self.param_values[-2:]
        return float(level / irregular) if irregular else np.inf

    @property
    def iterations(self) -> pd.DataFrame:
        """The search of the concentrated likelihood: `q`, `psi` = log q, `score` and `loglike`."""
        if not self._path:
            raise AttributeError(
                "These results have no iterations of the concentrated likelihood. They come from "
                "fit() with its default method, a diffuse start and no fixed parameter."
            )
        frame = pd.DataFrame(self._path, columns=["psi", "score", "loglike"])
        frame.insert(0, "q", np.exp(frame["psi"]))
        return frame.rename_axis("iteration")

    @property
    def steady_state(self) -> pd.Series:
        """What the variances and the gain settle to, far from the ends and from any gap.

        The forecast is then an exponentially weighted average, with the gain as its constant.
        """
        irregular, level = self.param_values[-2:]
        root = np.sqrt(level) * np.sqrt(level + 4 * irregular)
        P = (level + root) / 2
        F = P + irregular
        values = {
            "predicted_level_var": P,
            "forecast_error_var": F,
            "gain": P / F,
            "carryover": irregular / F,
            "filtered_level_var": P / F * irregular,
            "smoothed_level_var": level / root * irregular if level else 0.0,
        }
        return pd.Series(values, name="steady state")

    @cached_property
    def _columns(self) -> dict[str, Floats]:
        irregular, level = self.param_values[-2:]
        y, v, F = self.model.endog[:, 0], self.forecasts_error[0], self.innovations.variance
        (a, P), filtered, smoothed = (
            [part.ravel()[: self.nobs] for part in self.state_moments(when)]
            for when in get_args(When)
        )
        observed, diffuse = ~np.isnan(y), np.isinf(F)
        precision = np.divide(1, F, out=np.zeros(self.nobs), where=observed)
        K = np.where(diffuse, observed, np.where(diffuse, 0, P) * precision)
        L = np.where(observed, irregular * precision, 1)
        # Before a diffuse level is first observed, its changes leave no trace in the data.
        r, N = (np.where(diffuse & ~observed, 0, part.ravel()) for part in self.smoothing_sums)
        u, D = np.nan_to_num(v) * precision - K * r, precision + K**2 * N
        columns = [
            *(y, a, P, v, F, K, L, *filtered, r, N, *smoothed, u, D),
            *(irregular * u, np.where(observed, smoothed[1], irregular)),
            *(level * r, level * np.maximum(1 - level * N, 0)),
            *(self.standardized_forecasts_error[0], _standardised(u, D), _standardised(r, N)),
        ]
        return dict(zip(SYMBOLS, columns, strict=True))

    def table(self, symbols: bool = False) -> pd.DataFrame:
        """The output of the filter and the smoothers, one row per period.

        A column that ends in ``_var`` is the variance of the one before it. At a diffuse start the
        predicted level and its error are NaN, their variances infinite and the gain one. At a
        missing observation the gain is zero.

        Parameters
        ----------
        symbols : bool
            Head the columns with the book's letters (a, P, v, F, K, r, N, ...), not with words.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.table(symbols=True)["K"].round(3).tolist()
        [1.0, 0.667, 0.625, 0.619, 0.618, 0.618]
        """
        frame = pd.DataFrame(self._columns, self.model.sample.index, copy=True)
        return frame.rename(columns=SYMBOLS) if symbols else frame

    def weights(self, times: Any = None, information_set: str = "smoothed") -> pd.DataFrame:
        """The weight of each observation in the estimates of the level.

        After a diffuse start a row's weights sum to one. After a known start, or `extend`, the
        rest is the weight of the starting mean.

        Parameters
        ----------
        times : label or sequence of labels, optional
            The periods whose level is estimated. By default, all of them.
        information_set : {"smoothed", "filtered", "predicted"}

        Returns
        -------
        DataFrame
            (times, nobs). A row is NaN where there is no estimate.

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.weights([2], "filtered").iloc[0].round(3).tolist()
        [0.125, 0.25, 0.625, 0.0, 0.0, 0.0]
        """
        check_information_set(information_set)
        rows, index, column = (
            rows_at(self.model.sample, times),
            self.model.sample.index,
            self._columns,
        )
        if rows.max() >= self.nobs:
            raise KeyError(
                f"A time lies after the last row, {index[-1]}. Give times within the sample."
            )
        check_size(
            "The weights", 8 * len(rows) * self.nobs, MAX_BYTES, "bytes", "Give fewer times."
        )
        K, L, N = column["gain"], column["carryover"], column["smoothing_cumulant_var"]
        P, observed = column["filtered_level_var"], ~np.isnan(column["observed"])
        precision = np.divide(1, column["forecast_error_var"], out=np.zeros(len(K)), where=observed)
        pull, first = precision - K * L * N, int(np.isfinite(P).argmax())
        weights = np.zeros((len(rows), self.nobs))
        for out, row in zip(weights, rows, strict=True):
            if np.isnan(column[f"{information_set}_level"][row]):
                out[:] = np.nan
                continue
            # Up to the first observation, the smoothed level is the same at every row.
            t = {"predicted": row - 1, "filtered": row}.get(information_set, max(row, first))
            out[: t + 1] = K[: t + 1] * np.cumprod(np.r_[1, L[1 : t + 1][::-1]])[::-1]
            if information_set == "smoothed":
                out *= 1 - P[t] * N[t]
                out[t + 1 :] = P[t] * pull[t + 1 :] * np.cumprod(np.r_[1, L[t + 1 : -1]])
        return pd.DataFrame(weights, index[rows], index)

    def interpolate(self, times: Any = None, exog: Any = None) -> Estimate:
        """The signal given all the data: the smoothed level, plus any regression.

        Parameters
        ----------
        times : label or sequence of labels, optional
            Periods inside the sample or after it. By default, every period of the sample.
        exog : array_like, optional
            For the periods from the end of the sample to the last of `times`.

        Returns
        -------
        Estimate
            With `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

        Examples
        --------
        >>> res = dag.LocalLevel([2.0, np.nan, 6.0]).smooth([1.0, 1.0])
        >>> res.interpolate().predicted_mean.round(6).tolist()
        [3.0, 4.0, 5.0]
        """
        rows = rows_at(self.model.sample, times)
        results = reaching(self, rows, {"exog": exog})
        mean, variance = results.row_moments("smoothed", True)
        return interpolated(results, rows, mean.ravel(), variance.ravel())

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """The chapter's tests of the standardised errors.

        Parameters
        ----------
        lags : int, optional
            For Ljung and Box's Q. By default the square root of the number of errors.

        Returns
        -------
        DataFrame
            `statistic` and `pvalue` of the skewness, the excess kurtosis, the normality test N, the
            ratio H(h) of the last third's variance to the first third's, and Q(lags).

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data.astype(int).set_index("year")["volume"]
        >>> res = dag.LocalLevel(flow).fit()
        >>> res.diagnostics()["statistic"].round(2).tolist()
        [-0.03, 0.09, 0.05, 0.61, 8.84]
        """
        n = int(np.count_nonzero(~np.isnan(self.residuals())))
        lags = int(np.sqrt(n)) if lags is None else lags
        if not isinstance(lags, int | np.integer) or not 0 < lags < n:
            raise ValueError(f"lags is {lags!r}. Give a whole number from 1 to {n - 1}.")
        statistic, pvalue, skewness, kurtosis = self.test_normality()[0]
        rows = {
            "skewness": (skewness, 2 * norm.sf(abs(skewness), scale=np.sqrt(6 / n))),
            "excess kurtosis": (
                kurtosis - 3,
                2 * norm.sf(abs(kurtosis - 3), scale=np.sqrt(24 / n)),
            ),
            "normality N": (statistic, pvalue),
            f"heteroskedasticity H({round(n / 3)})": self.test_heteroskedasticity()[0],
            f"serial correlation Q({lags})": self.test_serial_correlation(lags=lags)[0, :, -1],
        }
        return pd.DataFrame(map(tuple, rows.values()), list(rows), ["statistic", "pvalue"])

    @property
    def auxiliary_residuals(self) -> pd.DataFrame:
        """The smoothed disturbances over their standard deviations, each N(0, 1) under the model.

        `irregular` is large at an outlier. `level` is large where the level breaks between that
        observation and the next. NaN where the data say nothing of the disturbance.
        """
        columns = {name: self._columns[f"{name}_residual"] for name in ("irregular", "level")}
        return pd.DataFrame(columns, self.model.sample.index, copy=True)

    def _listed(self, rows: Any, kind: str, score: str) -> pd.DataFrame:
        residual, column = self._columns[f"{kind}_residual"][rows], self._columns
        size = column[score][rows] / column[f"{score}_var"][rows]
        values = {"residual": residual, "pvalue": 2 * norm.sf(np.abs(residual)), "size": size}
        return pd.DataFrame(values, self.model.sample.index[rows])

    def outliers(self, alpha: float = 0.01) -> pd.DataFrame:
        """The observations whose irregular residual is significant at `alpha`, largest first.

        `size` is how far the value lies from what all the other observations suggest. Each
        observation is tested on its own, so about a share `alpha` of clean observations is listed.

        Parameters
        ----------
        alpha : float
            The significance level of each test.

        Returns
        -------
        DataFrame
            `residual`, `pvalue` and `size`.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data.astype(int).set_index("year")["volume"]
        >>> res = dag.LocalLevel(flow).fit()
        >>> res.outliers().index.tolist()
        [1913]
        """
        strength = np.abs(self._columns["irregular_residual"])
        rows = np.flatnonzero(strength > _critical(alpha))
        return self._listed(rows[np.argsort(-strength[rows])], "irregular", "smoothing_error")

    def breaks(self, alpha: float = 0.01) -> pd.DataFrame:
        """The shifts of the level that are significant at `alpha`, largest first.

        A break is labelled with the first observation of the new level, and `after` is the
        last of the old. `size` is the estimate of a step there. One break makes its neighbours'
        residuals large too, so a run of significant residuals of one sign is listed once.

        Parameters
        ----------
        alpha : float
            The significance level of each test.

        Returns
        -------
        DataFrame
            `after`, `residual`, `pvalue` and `size`.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> flow = nile.load_pandas().data.astype(int).set_index("year")["volume"]
        >>> res = dag.LocalLevel(flow).fit()
        >>> res.breaks()["size"].round().to_dict()
        {1899: -316.0}
        """
        observed = np.flatnonzero(~np.isnan(self._columns["observed"]))
        residual = self._columns["level_residual"][observed[:-1]]
        signs = np.sign(residual) * (np.abs(residual) > _critical(alpha))
        flagged = np.flatnonzero(signs)
        ends = (np.diff(flagged) > 1) | (np.diff(signs[flagged]) != 0)
        runs = np.split(flagged, np.flatnonzero(ends) + 1)
        peaks = np.array([run[np.abs(residual[run]).argmax()] for run in runs if len(run)], int)
        peaks = peaks[np.argsort(-np.abs(residual[peaks]))]
        frame = self._listed(observed[peaks], "level", "smoothing_cumulant")
        frame.insert(0, "after", frame.index)
        return frame.set_axis(self.model.sample.index[observed[peaks + 1]])

    def _plot(self, draw: Any, fig: Any, figsize: Any, *args: Any) -> Any:
        table = self.table()
        # The level is drawn against what it explains.
        table["observed"] -= self.model.regression(self.param_values)
        return draw(table, *args, fig, figsize)

    def plot_filter(self, alpha: float = 0.1, fig: Any = None, figsize: Any = None) -> Any:
        """Plot the predicted level with its interval, P, v and F: the book's Figure 2.1.

        Parameters
        ----------
        alpha : float
            The interval covers with probability 1 - alpha.
        fig : Figure, optional
            To draw in. By default a new one.
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> figure = res.plot_filter()
        """
        return self._plot(plots.plot_filter, fig, figsize, _critical(alpha))

    def plot_smoother(self, alpha: float = 0.1, fig: Any = None, figsize: Any = None) -> Any:
        """Plot the smoothed level with its interval, V, r and N: the book's Figure 2.2.

        Parameters
        ----------
        alpha : float
            The interval covers with probability 1 - alpha.
        fig : Figure, optional
            To draw in. By default a new one.
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> figure = res.plot_smoother()
        """
        return self._plot(plots.plot_smoother, fig, figsize, _critical(alpha))

    def plot_disturbances(self, fig: Any = None, figsize: Any = None) -> Any:
        """Plot both smoothed disturbances and their variances: the book's Figure 2.3.

        Parameters
        ----------
        fig : Figure, optional
            To draw in. By default a new one.
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> figure = res.plot_disturbances()
        """
        return self._plot(plots.plot_disturbances, fig, figsize)

    def plot_auxiliary_residuals(
        self, alpha: float = 0.01, fig: Any = None, figsize: Any = None
    ) -> Any:
        """Plot both auxiliary residuals, with their limits at `alpha`: the book's Figure 2.8.

        Parameters
        ----------
        alpha : float
            The significance level of each test.
        fig : Figure, optional
            To draw in. By default a new one.
        figsize : (float, float), optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> figure = res.plot_auxiliary_residuals()
        """
        return self._plot(plots.plot_auxiliary_residuals, fig, figsize, _critical(alpha))
