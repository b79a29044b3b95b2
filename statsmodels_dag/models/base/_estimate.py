"""Means with their standard errors: what predictions, scales and averages all return."""

from collections.abc import Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.tsa.base.prediction import PredictionResults

from ..._errors import EstimabilityWarning, warn
from ..._pickling import by_document
from ..._quantiles import listed, probabilities, tabled
from ..._typing import Floats
from ._distribution import Mixture
from ._options import check_options, checked_alpha
from ._support import Sparse


@by_document
class Estimate(PredictionResults):
    """Estimates with `predicted_mean`, `se_mean`, `conf_int()` and `summary_frame()`.

    They also have `quantile`, `cdf` and `logpdf`. Where the distribution is not normal,
    `predicted_mean` is still its mean and `se_mean` its standard deviation, and the intervals are
    between its quantiles. Where the data do not determine a value, its mean is NaN, its standard
    error is infinite and its interval is the whole range.
    """

    # The fields of a distribution that is not normal. As plain arrays, they outlast any class.
    _fields: dict[str, Any] | None = None

    def __init__(
        self,
        mean: Floats,
        variance: Floats,
        index: pd.Index | None,
        names: Sequence[str],
        dist: Any = None,
    ) -> None:
        """`mean` is (n,) or (n, k), and `variance` (n,) or (n, k, k). No index, no labels."""
        super().__init__(np.array(mean), np.array(variance), row_labels=index)
        self._names, self.dist = list(names), dist or stats.norm

    @classmethod
    def of_rows(
        cls,
        mean: Floats,
        variance: Floats,
        index: pd.Index | None,
        names: Sequence[str],
        dist: Any = None,
    ) -> "Estimate":
        """The same, where a single variable may come as (n, 1) and (n, 1, 1)."""
        if mean.ndim == 2 and len(names) == 1:
            mean, variance = mean[:, 0], variance[:, 0, 0]
        return cls(mean, variance, index, names, dist)

    @classmethod
    def of(
        cls,
        distribution: Mixture | Sparse,
        index: pd.Index | None,
        names: Sequence[str],
        dist: Any = None,
        cov: Floats | None = None,
    ) -> "Estimate":
        """Several variables lie row by row in the `distribution`, and have `cov` (n, k, k)."""
        variance = distribution.variance if cov is None else cov
        estimate = cls(distribution.mean.reshape(variance.shape[:2]), variance, index, names, dist)
        if not distribution.is_normal:
            estimate._fields = {f.name: getattr(distribution, f.name) for f in fields(distribution)}
            estimate._distribution = distribution
        return estimate

    @cached_property
    def _distribution(self) -> Mixture | Sparse:
        if self._fields:
            return (Mixture if "weight" in self._fields else Sparse)(**self._fields)
        means, variances = self._predicted_mean.reshape(1, -1), self.variances.reshape(1, -1)
        if "_rest" not in (old := vars(self)):
            return Mixture.normal(means, variances)
        # Release 0.2.0 pickled an estimate under boxcox with these attributes.
        skewness = np.nan if old["_skewness"] is None else old["_skewness"]
        rest = Mixture.of(means - old["_known"], variances, old["_rest"], old["_unit"], skewness)
        return Mixture.joined([rest], [1], old["_known"])

    def _wrap_pandas(self, value: Any, name: str | None = None, columns: Any = None) -> Any:
        return super()._wrap_pandas(value, name, self._names if columns is None else columns)

    @property
    def names(self) -> list[str]:
        """Those of the variables."""
        return self._names

    @property
    def variances(self) -> Floats:
        """Those of the single values, as an array."""
        variance = self._var_pred_mean
        return variance if variance.ndim == 1 else np.einsum("tii->ti", variance)

    @property
    def se_mean(self) -> Any:
        return self._wrap_pandas(np.sqrt(self.variances), "mean_se")

    def conf_int(self, alpha: float = 0.05, **kwargs: Any) -> Any:
        """Lower and upper ends of the intervals that cover with probability 1 - alpha.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        DataFrame or ndarray
            The lower ends of all variables, and then the upper ones.

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast().conf_int(alpha=0.2).round(2)
        array([[3.18, 7.32]])
        """
        check_options("conf_int", kwargs, {"method"})
        names = [f"{end} {name}" for end in ("lower", "upper") for name in self._names]
        return self._wrap_pandas(np.hstack(tuple(self._ends(alpha))), columns=names)

    def _ends(self, alpha: float) -> Floats:
        """(2, n, k)."""
        # One less a tiny alpha would round to one.
        q = np.array([checked_alpha(alpha) / 2, min(1 - alpha / 2, 1 - 2**-53)])
        return self._distribution.quantile(q, self.dist).reshape(2, -1, len(self._names))

    def quantile(self, q: Any) -> Any:
        """The value that each estimate stays at or below with probability `q`.

        Parameters
        ----------
        q : float or list of float
            Between 0 and 1.

        Returns
        -------
        Series, DataFrame or ndarray
            Shaped like `predicted_mean` for one number. A list gives a column for each entry,
            under the name of each variable if there are several.

        Examples
        --------
        >>> res = dag.LocalLevel(pd.Series([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])).smooth([1.0, 1.0])
        >>> res.get_forecast(2).quantile([0.1, 0.9]).round(2)
        q   0.1   0.9
        6  3.18  7.32
        7  2.81  7.69
        """
        found = self._distribution.quantile(probabilities(q), self.dist)
        return tabled(found, q, self._row_labels, self._names, "q")

    def cdf(self, value: Any) -> Any:
        """The probability that each estimate is `value` or less.

        Parameters
        ----------
        value : float, list of float, Series, DataFrame or ndarray
            A list gives a column for each entry. A Series, a DataFrame, or an array in the shape
            of `predicted_mean` gives each estimate a value of its own, as in `logpdf`.

        Returns
        -------
        Series, DataFrame or ndarray
            NaN where a value is missing, or an estimate is not determined.

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast(2).cdf(7).round(2)
        array([0.86, 0.82])
        """
        shape = self._predicted_mean.shape
        if isinstance(value, pd.Series | pd.DataFrame) or getattr(value, "shape", None) == shape:
            found = self._distribution.cdf(self._matched(value).reshape(1, -1), self.dist)
            return self._wrap_pandas(found.reshape(shape), "cdf")
        found = self._distribution.cdf(listed(value, "value")[:, None], self.dist)
        return tabled(found, value, self._row_labels, self._names, "value")

    def logpdf(self, values: Any) -> Any:
        """The log density of each estimate's own distribution at a value.

        Parameters
        ----------
        values : float or array_like
            In the order and the shape of `predicted_mean`. A Series or DataFrame is matched by
            its labels.

        Returns
        -------
        Series, DataFrame or ndarray
            NaN where a value is missing, or an estimate is exact or not determined. A count,
            and a zero that has a probability, get the logarithm of that.

        Examples
        --------
        >>> import statsmodels_dag as dag
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast(2).logpdf([5.0, 9.0]).shape
        (2,)
        """
        density = self._distribution.logpdf(self._matched(values).ravel(), self.dist)
        density = density.reshape(self._predicted_mean.shape)
        known = (self.variances > 0) & ~np.isnan(self._predicted_mean)
        return self._wrap_pandas(np.where(known, density, np.nan), "logpdf")

    def _matched(self, values: Any) -> Floats:
        """The caller's values, one for each estimate."""
        shape, labels = self._predicted_mean.shape, self._row_labels
        labelled = isinstance(values, pd.Series | pd.DataFrame) and labels is not None
        if labelled and not values.index.equals(labels):
            if not labels.isin(values.index).any():
                raise ValueError(
                    f"The values have none of the estimates' labels, which start at {labels[0]}. "
                    "Give values with those labels, or an array."
                )
            values = values.reindex(labels)
        if isinstance(values, pd.DataFrame) and {*self._names} <= {*values}:
            values = values[self._names if len(shape) > 1 else self._names[0]]
        given = np.asarray(values, float)
        if given.ndim and given.shape != shape:
            raise ValueError(f"The values have shape {given.shape}. Give {shape}, or one number.")
        return np.broadcast_to(given, shape)

    def summary_frame(self, endog: int | str = 0, alpha: float = 0.05) -> pd.DataFrame:
        """The mean, standard error and interval of one variable, by position or name.

        Parameters
        ----------
        endog : int or str
        alpha : float
            The intervals cover with probability 1 - alpha.

        Returns
        -------
        DataFrame

        Examples
        --------
        >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
        >>> res.get_forecast().summary_frame().round(2)
        y  mean  mean_se  mean_ci_lower  mean_ci_upper
        0  5.25     1.62           2.08           8.42
        """
        if endog not in (*self._names, *range(-len(self._names), len(self._names))):
            raise ValueError(
                f"There is no variable {endog!r}. Give a position or one of {self._names}, and "
                "give the level by keyword, as in alpha=0.1."
            )
        k, i = len(self._names), self._names.index(endog) if isinstance(endog, str) else endog
        parts = [self._predicted_mean, np.sqrt(self.variances), *self._ends(alpha)]
        table = np.column_stack([part.reshape(-1, k)[:, i] for part in parts])
        columns = pd.Index(
            ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"], name=self._names[i]
        )
        return pd.DataFrame(table, self._row_labels, columns)

    def __repr__(self) -> str:
        return "\n".join(repr(self.summary_frame(i)) for i in range(len(self._names)))

    def warned(self, what: str, skip: int = 0) -> "Estimate":
        """Warn if any value after the first `skip` is not determined."""
        unknown: Any = np.isinf(self.variances) & np.isnan(self._predicted_mean)
        unknown = unknown.reshape(-1, len(self._names)).any(axis=1)
        if len(rows := skip + np.flatnonzero(unknown[skip:])):
            first = rows[0] if self._row_labels is None else self._row_labels[rows[0]]
            warn(
                f"The data do not determine {len(rows)} of the {what}, the first at {first}: they "
                "depend on a diffuse starting value that no observation reaches. They are NaN, "
                "with an infinite standard error.",
                EstimabilityWarning,
            )
        return self
