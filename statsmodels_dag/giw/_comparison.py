"""The three filters with which section 4.1 compares the GIW filter."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from .._blas import one_thread
from .._errors import warn
from .._pickling import by_document
from .._typing import Floats
from ._algebra import covariance, symmetric
from ._data import by_column, read_table
from ._estimate import single_ratio
from ._likelihood import LOG_2PI, Pair, WholeRows
from ._model import GIWLocalLevel
from ._results import GIWResults
from ._stream import least_rows


@by_document
@dataclass(frozen=True, repr=False)
class KalmanResults:
    """The Kalman filter at fixed Σ and Ω. Its attributes mean what those of `GIWResults` mean.

    The standardised errors are whitened in the basis that makes Σ and Ω diagonal, so only their
    total in a row, and the mean of `msse`, compare with those of another filter.
    """

    obs_cov: pd.DataFrame
    level_cov: pd.DataFrame
    level: pd.DataFrame
    forecasts_error: pd.DataFrame
    standardized_forecasts_error: pd.DataFrame
    forecasts_pvalue: pd.Series
    msse: pd.Series
    llf: float

    def __repr__(self) -> str:
        return "<KalmanResults: {:,} rows, {} columns>".format(*self.level.shape)


def _check_whole_rows(values: Floats, index: pd.Index) -> None:
    missing = np.isnan(values)
    if (partial := missing.any(axis=1) & ~missing.all(axis=1)).any():
        raise ValueError(
            f"Row {index[partial.argmax()]} is partly missing, and this estimator takes only "
            "complete or wholly missing rows. Use GIWLocalLevel, or set the whole row to NaN."
        )


def kalman_filter(endog: Any, obs_cov: Any, level_cov: Any, *, phi: float = 1.0) -> KalmanResults:
    """Filter a local level model whose Σ and Ω are known, from a diffuse start.

    Diagonalising Σ and Ω together leaves p independent filters, so an observation costs O(p²).

    Parameters
    ----------
    endog : DataFrame or array_like of shape (n, p)
        Observations are complete or wholly missing.
    obs_cov, level_cov : array_like of shape (p, p)
        Σ, positive definite, and Ω, positive semidefinite.
    phi : float
        Coefficient of the level on its last value.

    Returns
    -------
    KalmanResults
        `llf` is the log density of the later observations given the first.

    See Also
    --------
    fit_em : Estimates the two covariances.

    Examples
    --------
    >>> kalman_filter([1.0, 4.0], obs_cov=1, level_cov=1).level["y"].round(6).tolist()
    [1.0, 3.0]
    """
    values, rows, columns = read_table(endog)
    (n, p), index = values.shape, rows.labels(0, len(values))
    _check_whole_rows(values, index)
    obs = covariance(by_column(obs_cov, columns, "obs_cov"), "obs_cov", p)
    step = covariance(by_column(level_cov, columns, "level_cov"), "level_cov", p, semi=True)
    pair = Pair.of(obs, step)
    levels, errors, variances = np.empty((3, n, p))
    mean, variance = np.full((2, p), np.nan)
    for t, row in enumerate(values @ pair.unmix):
        mean, variance = phi * mean, phi**2 * variance + pair.level
        errors[t], variances[t] = row - mean, variance + pair.obs
        if np.isnan(mean[0]):
            mean, variance = row, pair.obs
        elif not np.isnan(row[0]):
            gain = variance / variances[t]
            mean, variance = mean + gain * errors[t], gain * pair.obs
        levels[t] = mean
    back, white = np.linalg.inv(pair.unmix), errors / np.sqrt(variances)
    densities = (
        np.linalg.slogdet(pair.unmix)[1] - (LOG_2PI + np.log(variances) + white**2).sum(1) / 2
    )
    standardized = pd.DataFrame(white, index)
    return KalmanResults(
        pd.DataFrame(obs, columns, columns),
        pd.DataFrame(step, columns, columns),
        pd.DataFrame(levels @ back, index, columns),
        pd.DataFrame(errors @ back, index, columns),
        standardized,
        pd.Series(special.chdtrc(p, (white**2).sum(axis=1)), index, name="pvalue"),
        (standardized**2).mean().rename("msse"),
        float(np.nansum(densities)),
    )


@one_thread
def fit_inverse_wishart(endog: Any, *, phi: float = 1.0) -> GIWResults:
    """The conjugate filter, in which Ω = wΣ, with w by maximum likelihood.

    Parameters
    ----------
    endog : DataFrame or array_like of shape (n, p)
        Observations are complete or wholly missing.
    phi : float
        Coefficient of the level on its last value.

    Returns
    -------
    GIWResults
        With W = wI.

    See Also
    --------
    fit_em, kalman_filter

    References
    ----------
    Harvey, A. C. (1986). Analysis and generalisation of a multivariate exponential smoothing model.
    *Management Science* 32, 374–380.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=(50, 2))
    >>> fit_inverse_wishart(y).df_model
    1
    """
    model = GIWLocalLevel(endog, phi=phi)
    _check_whole_rows(model.endog, model._rows.labels(0, model.nobs))
    model._differences(estimating=True)
    return model._fit_single_ratio(model._read_search(None, None, None, 500))


@one_thread
def fit_em(
    endog: Any, *, phi: float = 1.0, tol: float = 1e-3, maxiter: int = 2000
) -> KalmanResults:
    """Estimate Σ and Ω by the EM algorithm, started from Ω = wΣ, and filter with them.

    Parameters
    ----------
    endog : DataFrame or array_like of shape (n, p)
        Observations are complete or wholly missing.
    phi : float
        Coefficient of the level on its last value.
    tol : float
        Stop when an iteration gains less than this in log-likelihood.
    maxiter : int
        The most iterations.

    Returns
    -------
    KalmanResults

    See Also
    --------
    fit_inverse_wishart, kalman_filter

    References
    ----------
    Shumway, R. H. and Stoffer, D. S. (1982). An approach to time series smoothing and forecasting
    using the EM algorithm. *Journal of Time Series Analysis* 3, 253–264.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=(50, 2))
    >>> fit_em(y).obs_cov.shape
    (2, 2)
    """
    model = GIWLocalLevel(endog, phi=phi)
    _check_whole_rows(model.endog, model._rows.labels(0, model.nobs))
    rows = model._differences(estimating=True)
    assert rows is not None
    if rows.nobs + 1 < least_rows(model.k_endog):
        raise ValueError(
            f"EM needs {least_rows(model.k_endog)} observations for {model.k_endog} columns, and "
            f"there are {rows.nobs + 1}. Add observations, or use fit_inverse_wishart."
        )
    span = int(np.ptp(np.flatnonzero(~np.isnan(model.endog[:, 0]))))
    pair = _expectation_maximisation(rows, span, tol, maxiter)
    units = np.outer(model._scales, model._scales)
    obs_cov, level_cov = (symmetric(cov) * units for cov in pair.covariances())
    return kalman_filter(endog, obs_cov, level_cov, phi=phi)


def _expectation_maximisation(rows: WholeRows, span: int, tol: float, maxiter: int) -> Pair:
    # EM cannot leave a variance of zero, so it must not start near one.
    ratio = float(np.clip(single_ratio(rows), 1e-3, 1e3))
    obs_cov = symmetric(rows.cross_products(ratio)[0]) / rows.nobs
    pair, previous = Pair.of(obs_cov, ratio * obs_cov), -np.inf
    for _ in range(maxiter):
        llf, obs, level = rows(pair)
        if llf - previous < tol:
            return pair
        # The mean of the smoothed second moments of a noise with covariance V is V + 2 V G V / n,
        # where G is the gradient in V.
        moved = Pair.of(
            np.diag(pair.obs) + 2 * obs * np.outer(pair.obs, pair.obs) / (rows.nobs + 1),
            np.diag(pair.level) + 2 * level * np.outer(pair.level, pair.level) / span,
        )
        pair, previous = moved._replace(unmix=pair.unmix @ moved.unmix), llf
    warn(f"EM was still improving after {maxiter} iterations. Raise maxiter.", ConvergenceWarning)
    return pair
