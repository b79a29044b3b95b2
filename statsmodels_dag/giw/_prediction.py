"""Forecasts with their Student t intervals and joint regions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from .._errors import DataWarning, checked_alpha, warn
from .._pickling import by_document
from .._quantiles import listed, probabilities, tabled
from .._typing import Floats
from ..intervals import dated
from ._data import in_order, read_like, read_values
from ._likelihood import joint_df, tail_probability


@by_document
class GIWPrediction:
    """Student t forecasts, from `GIWResults.get_forecast` or `GIWResults.get_prediction`.

    Attributes
    ----------
    predicted_mean, se_mean : DataFrame of shape (steps, p)
        The forecasts, and their estimated standard errors, which are the scales of the t.
    df : Series
        Degrees of freedom of one column's t.
    """

    def __init__(
        self,
        mean: pd.DataFrame,
        scale: Floats,
        df: Floats,
        paper_prior: bool,
        covariances: Callable[[], Floats],
    ) -> None:
        self.predicted_mean = mean
        scale = np.where(mean.isna(), np.inf, scale)
        self.se_mean = pd.DataFrame(scale, mean.index, mean.columns)
        self.df = pd.Series(df, mean.index, name="df")
        self._paper_prior, self._get_covariances = paper_prior, covariances

    def __repr__(self) -> str:
        return "<GIWPrediction: {} rows, {} columns>".format(*self.predicted_mean.shape)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_covariances": self._covariances, "_get_covariances": None}

    @cached_property
    def _covariances(self) -> Floats:
        return self._get_covariances()

    @property
    def var_pred_mean(self) -> pd.DataFrame:
        """The estimated covariance of each period's errors, by period and column name."""
        return stacked(self._covariances, *self.predicted_mean.axes)

    def _bounds(self, alpha: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        checked_alpha(alpha)
        half = self.se_mean.mul(stats.t.isf(alpha / 2, self.df), axis=0)
        return self.predicted_mean - half, self.predicted_mean + half

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Intervals for each column alone.

        Parameters
        ----------
        alpha : float
            The intervals cover with probability 1 - alpha.

        Returns
        -------
        DataFrame
            "lower NAME" for all columns, then "upper NAME".

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> ahead = dag.GIWLocalLevel(y, W=0.5).fit().get_forecast(2)
        >>> list(ahead.conf_int(0.1))
        ['lower y1', 'lower y2', 'upper y1', 'upper y2']
        """
        sides = zip(("lower", "upper"), self._bounds(alpha), strict=True)
        return pd.concat([b.set_axis([f"{s} {c}" for c in b], axis=1) for s, b in sides], axis=1)

    def quantile(self, q: Any) -> Any:
        """The value that each forecast stays at or below with probability `q`.

        Parameters
        ----------
        q : float or list of float
            Between 0 and 1.

        Returns
        -------
        Series or DataFrame
            A column for each variable and, within it, for each entry of a list.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> dag.GIWLocalLevel(y, W=0.5).fit().get_forecast(3).quantile([0.1, 0.9]).shape
        (3, 4)
        """
        mean, scale, df = self._flat
        with np.errstate(invalid="ignore"):
            found = mean + scale * stats.t.ppf(probabilities(q)[:, None], df)
        return tabled(found, q, self.df.index, self.predicted_mean.columns, "q")

    def cdf(self, value: Any) -> Any:
        """The probability that each forecast is `value` or less.

        Parameters
        ----------
        value : float, list of float, Series, DataFrame or ndarray
            A list gives a column for each entry. A Series, a DataFrame, or an array in the shape
            of `predicted_mean` gives each forecast a value of its own.

        Returns
        -------
        Series or DataFrame

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> ahead = dag.GIWLocalLevel(y, W=0.5).fit().get_forecast(1)
        >>> ahead.cdf(ahead.predicted_mean).to_numpy().tolist()
        [[0.5, 0.5]]
        """
        (mean, scale, df), (index, names) = self._flat, self.predicted_mean.axes
        if isinstance(value, pd.Series | pd.DataFrame) or getattr(value, "ndim", 0) == 2:
            values, value = self._matched(value).reshape(1, -1), "cdf"
        else:
            values = listed(value, "value")[:, None]
        return tabled(stats.t.cdf((values - mean) / scale, df), value, index, names, "value")

    @property
    def _flat(self) -> tuple[Floats, Floats, Floats]:
        """The location, the scale and the degrees of freedom of each value, row by row."""
        mean, scale = self.predicted_mean.to_numpy(), self.se_mean.to_numpy()
        return mean.ravel(), scale.ravel(), self.df.to_numpy().repeat(mean.shape[1])

    def summary_frame(self, endog: Any = None, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, the standard error and the interval.

        Parameters
        ----------
        endog : label or int, optional
            The column. By default all, side by side under their names.
        alpha : float
            The intervals cover with probability 1 - alpha.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> ahead = dag.GIWLocalLevel(y, W=0.5).fit().get_forecast(2)
        >>> list(ahead.summary_frame("y2"))
        ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper']
        """
        columns = self.predicted_mean.columns
        parts = (self.predicted_mean, self.se_mean, *self._bounds(alpha))
        names = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        frames = {c: pd.concat([part[c] for part in parts], axis=1, keys=names) for c in columns}
        if endog is None:
            return pd.concat(frames, axis=1) if len(columns) > 1 else frames[columns[0]]
        if endog not in frames and endog not in range(len(columns)):
            raise KeyError(f"There is no column {endog!r}. Choose from {list(columns)}.")
        return frames[endog if endog in frames else columns[endog]]

    def joint(self, row: Any = 0) -> Any:
        """The joint distribution of one period.

        Parameters
        ----------
        row : int or label
            An integer is a position among these periods.

        Returns
        -------
        scipy.stats.multivariate_t

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> ahead = dag.GIWLocalLevel(y, W=0.5).fit().get_forecast(2)
        >>> ahead.joint(1).rvs(5, random_state=0).shape
        (5, 2)
        """
        if not isinstance(row, int | np.integer):
            row = self.predicted_mean.index.get_loc(row)
        mean = self.predicted_mean.iloc[row].to_numpy()
        df = float(joint_df(self.df.iloc[row], len(mean), self._paper_prior))
        if np.isnan(df):
            raise ValueError(
                f"A joint forecast of {len(mean)} columns needs at least as many observed rows, "
                f"and there are about {self.df.iloc[row]:.0f}. Add observations, or use conf_int."
            )
        shape = self._covariances[row] * self.df.iloc[row] / df
        if np.isnan(mean).any():
            name = self.predicted_mean.columns[np.isnan(mean).argmax()]
            raise ValueError(
                f"Column {name!r} has no value before this time step. Take a later one."
            )
        try:
            return stats.multivariate_t(mean, shape, df=df)
        except np.linalg.LinAlgError:
            spread = np.sqrt(shape.diagonal())
            raise ValueError(
                f"The columns' standard errors run from {spread.min():.3g} to {spread.max():.3g}, "
                "and scipy takes their covariance for singular. Put the columns in like units, or "
                "use contains and var_pred_mean."
            ) from None

    def _matched(self, values: Any) -> Floats:
        """The values of these rows and columns: by their labels where they have them."""
        mean = self.predicted_mean
        if isinstance(values, pd.DataFrame | pd.Series) and set(values.axes[-1]) == set(mean):
            table, index = read_like(values, mean.columns)
        else:
            table, index, names = read_values(values)
            if isinstance(values, pd.DataFrame) and mean.columns.isin(names).any():
                in_order(values, mean.columns)
        if index is not None and table.shape[1] == mean.shape[1] and index.is_unique:
            if mean.index.isin(index).any() and not index.equals(pd.RangeIndex(len(mean))):
                return pd.DataFrame(table, index).reindex(mean.index).to_numpy()
            if dated(index) is not None and dated(mean.index) is not None:
                warn(
                    f"values has no row for {mean.index[0]}, so its rows are matched by position. "
                    "Give the forecasts' own labels, or an array.",
                    DataWarning,
                )
        table = table.reshape(mean.shape) if 1 in table.shape and table.size == mean.size else table
        if table.shape != mean.shape:
            raise ValueError(f"values has shape {table.shape}, and the forecasts {mean.shape}.")
        return table

    def contains(self, values: Any, alpha: float = 0.05) -> pd.Series:
        """Whether each row of values lies in its joint region.

        The region of a partly missing observation is that of its observed columns.

        Parameters
        ----------
        values : DataFrame, Series or array_like of shape (steps, p)
            They are matched by their labels and names, where they have any.
        alpha : float
            The regions cover with probability 1 - alpha.

        Returns
        -------
        Series of boolean
            NA in periods without values, and in the first periods, which have no region yet.

        Examples
        --------
        >>> y = np.random.default_rng(0).normal(size=(60, 2)).cumsum(axis=0)
        >>> ahead = dag.GIWLocalLevel(y, W=0.5).fit().get_forecast(2)
        >>> ahead.contains([y[-1], y[-1] + 20]).tolist()
        [True, False]
        """
        checked_alpha(alpha)
        mean = self.predicted_mean
        table = self._matched(values)
        inside = pd.Series(pd.NA, mean.index, dtype="boolean", name="inside")
        scales = self.se_mean.to_numpy()
        for t, error in enumerate((table - mean.to_numpy()) / scales):
            used = np.flatnonzero(~np.isnan(error))
            df = joint_df(self.df.iloc[t], len(used), self._paper_prior)
            if not np.isnan(df):
                unit = self._covariances[t] / np.outer(scales[t], scales[t])
                distance = error[used] @ np.linalg.solve(unit[used][:, used], error[used])
                inside.iloc[t] = (
                    tail_probability(distance / self.df.iloc[t], len(used), df) >= alpha
                )
        return inside


def stacked(matrices: Floats, index: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """Matrices (n, p, p) in the layout of ``DataFrame.rolling().cov()``."""
    rows = pd.MultiIndex.from_product([index, columns.to_flat_index()])
    return pd.DataFrame(matrices.reshape(-1, len(columns)), rows, columns)
