"""The parameters' standard errors and intervals, and tests of hypotheses on them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import WaldTestResults

from ..._errors import check_options, checked_alpha
from ..._typing import Floats
from ._likelihood import Likelihood
from ._options import APPROXIMATIONS
from ._protocols import Fitted

DESCRIPTIONS = {
    "approx": "Standard errors from the Hessian of the log-likelihood.",
    "oim": "Standard errors from Harvey's observed information matrix.",
    "opg": "Standard errors from the outer product of the observations' scores.",
    "robust": "Sandwich standard errors, from the observed information matrix.",
    "robust_oim": "Sandwich standard errors, from the observed information matrix.",
    "robust_approx": "Sandwich standard errors, from the Hessian of the log-likelihood.",
    "none": "Standard errors were not computed.",
}
# In the information matrix scaled to a unit diagonal, an eigenvalue below this is zero to the
# accuracy of numerical derivatives, and a parameter with more than the share lies along it.
_FLAT, _SHARE = 1e-7, 1e-4
_CUSTOM = {"custom_cov_type", "custom_description", "custom_cov_params"}


class Covariance(NamedTuple):
    """Of the parameters, with notes on the free ones that are NaN in it."""

    matrix: Floats
    notes: list[str]


def check_cov_type(cov_type: str | None, cov_kwds: Mapping[str, Any] | None) -> None:
    if cov_type not in (None, "custom", *DESCRIPTIONS):
        raise ValueError(f"cov_type={cov_type!r} is unknown. Choose from {[*DESCRIPTIONS]}.")
    accepted = _CUSTOM if cov_type == "custom" else {*APPROXIMATIONS, "description"}
    check_options(f"cov_kwds of cov_type={cov_type!r} in fit", cov_kwds or {}, accepted)


def _invert(information: Floats, sizes: Floats) -> tuple[Floats, Any]:
    """The inverse across the directions of positive curvature, and who lies along the others."""
    diagonal = np.diag(information)
    curved = diagonal * sizes**2 > _FLAT
    unit = np.sqrt(np.where(curved, diagonal, np.inf))
    values, vectors = np.linalg.eigh(information / np.outer(unit, unit))
    flat = values < _FLAT
    kept = vectors[:, ~flat] / unit[:, None]
    return kept / values[~flat] @ kept.T, (vectors[:, flat] ** 2).sum(axis=1) > _SHARE


def covariance(
    likelihood: Likelihood, params: Floats, fixed: Sequence[int], cov_type: str
) -> Covariance:
    """Parameters on a boundary are held there, which keeps the other standard errors usable."""
    free = [i for i in range(len(params)) if i not in fixed]
    likelihood = likelihood if cov_type == "none" else likelihood.smooth_at(params, free)
    table = likelihood.table(fixed)
    noted = table.without_errors(params, lambda: likelihood.score(params))
    cov, notes = np.full((len(params), len(params)), np.nan), list(noted)
    moved = sorted(set(free).difference(*noted.values()))
    if cov_type == "none" or not moved:
        return Covariance(cov, notes)
    method = "oim" if cov_type == "robust" else cov_type.removeprefix("robust_")
    sizes = np.abs(np.diag(table.directions(params)))[moved]
    part, flat = _invert(likelihood.information(params, method, moved), sizes)
    if cov_type.startswith("robust"):
        part = part @ likelihood.information(params, "opg", moved) @ part
    if flat.any():
        part[flat], part[:, flat] = np.nan, np.nan
        names = ", ".join(table.names[i] for i in np.array(moved)[flat])
        notes.append(
            f"{names}: not determined. The likelihood is flat in that direction, or these "
            "values are not its maximum."
        )
    cov[np.ix_(moved, moved)] = part
    return Covariance(cov, notes)


class Unlabelled(LikelihoodModelResults):
    """Parameters and their covariance as statsmodels' tests expect them, inside their wrapper."""

    def __init__(self, results: Fitted) -> None:
        self.model, self.params, self.cov_params = (
            results.model,
            results.param_values,
            results.cov_params,
        )
        self.normalized_cov_params, self.cov_params_default = None, results.covariance.matrix
        self.df_resid, self._use_t = results.df_resid, results.use_t


def cov_params(
    self: Fitted,
    r_matrix: Any = None,
    column: Any = None,
    scale: float | None = None,
    cov_p: Any = None,
    other: Any = None,
) -> Any:
    """The covariance of the parameters, or of the combinations `r_matrix` of them.

    A combination is NaN only if it involves a parameter that has no standard error.

    Parameters
    ----------
    r_matrix, column, scale, cov_p, other : optional
        As in statsmodels.

    Returns
    -------
    DataFrame or ndarray

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.cov_params().diagonal().round(3)
    array([0.018, 0.023])
    """
    if r_matrix is None and column is None and cov_p is None and other is None:
        return self.cov_params_default
    cov = np.asarray(self.covariance.matrix if cov_p is None else cov_p)
    if r_matrix is None:
        return LikelihoodModelResults.cov_params(self, None, column, scale, cov, other)
    lacking = np.isnan(np.diag(cov))
    left = np.abs(r_matrix) @ lacking > 0
    right = left if other is None else np.abs(other) @ lacking > 0
    known = LikelihoodModelResults.cov_params(
        self, r_matrix, column, scale, np.nan_to_num(cov), other
    )
    return np.where(np.logical_or.outer(left, right), np.nan, known)


def conf_int(self: Fitted, alpha: float = 0.05, cols: Any = None) -> Any:
    """Normal confidence intervals of the parameters.

    Parameters
    ----------
    alpha : float
        The intervals cover with probability 1 - alpha.
    cols : array_like of int, optional
        The positions of the parameters. By default, all.

    Returns
    -------
    DataFrame or ndarray
        The lower and upper ends, in two columns.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.conf_int()[0].round(2)
    array([0.06, 0.59])
    """
    half = norm.isf(checked_alpha(alpha) / 2) * np.asarray(self.bse)
    ends = np.column_stack([self.param_values - half, self.param_values + half])
    at = slice(None) if cols is None else cols
    return (
        pd.DataFrame(ends, self.model.param_names).iloc[at]
        if self.model.sample.labelled
        else ends[at]
    )


def t_test(self: Fitted, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
    """Test linear restrictions one by one, such as ``"day.ar.L1 = 0"``, as in statsmodels.

    Parameters
    ----------
    r_matrix : str, array_like or tuple
    *args, **kwargs
        As in statsmodels.

    Returns
    -------
    statsmodels.stats.contrast.ContrastResults

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> round(float(res.t_test("ar.L1 = 0").pvalue), 2)
    0.02
    """
    return Unlabelled(self).t_test(r_matrix, *args, **kwargs)


def wald_test(self: Fitted, r_matrix: Any, *args: Any, **kwargs: Any) -> Any:
    """Test linear restrictions jointly, as in statsmodels.

    Parameters
    ----------
    r_matrix : str, array_like or tuple
    *args, **kwargs
        As in statsmodels.

    Returns
    -------
    statsmodels.stats.contrast.ContrastResults

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> round(float(res.wald_test("ar.L1 = 0, sigma2 = 1").pvalue), 2)
    0.02
    """
    return Unlabelled(self).wald_test(r_matrix, *args, **{"scalar": True, **kwargs})


def wald_test_terms(self: Fitted, skip_single: bool = False, **kwargs: Any) -> Any:
    """Test each regressor, or each term of the formula, for being zero.

    Parameters
    ----------
    skip_single : bool
        Leave out the terms of one column.
    **kwargs
        statsmodels' `scalar`, which has no effect.

    Returns
    -------
    statsmodels.stats.contrast.WaldTestResults

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> list(dag.ARIMA(y, trend="ct").fit().wald_test_terms().table.index)
    ['const', 'drift']
    """
    check_options("wald_test_terms", kwargs, ("extra_constraints", "combine_terms", "scalar"))
    if any(kwargs.get(option) for option in ("extra_constraints", "combine_terms")):
        raise NotImplementedError("Give further restrictions to wald_test.")
    model, names = self.model, self.model.param_names
    formula = model.sample.formula
    terms = {name: [name] for name in model.regression_names}
    if formula is not None:
        terms = {term: own for term, own in formula.terms.items() if own[0] in names}
    if not terms:
        raise ValueError("The model has no regressors, so it has no terms. Use wald_test.")
    rows = {}
    for term, own in terms.items():
        if len(own) > 1 or not skip_single:
            test = self.wald_test(np.eye(len(names))[[names.index(name) for name in own]])
            rows[term] = test.statistic, test.pvalue, len(own)
    table = pd.DataFrame(rows.values(), list(rows), ["statistic", "pvalue", "df_constraint"])
    return WaldTestResults(None, "chi2", None, table=table)
