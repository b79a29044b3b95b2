"""A model's likelihood and its derivatives, under statsmodels' names and options."""

from typing import Any

import numpy as np

from ..._errors import check_options
from ..._typing import Floats
from ._options import IDLE
from ._protocols import Specified


def loglike(
    self: Specified,
    params: Any,
    transformed: bool = True,
    includes_fixed: bool = False,
    **kwargs: Any,
) -> float:
    """The exact diffuse log-likelihood.

    Parameters
    ----------
    params : array_like or dict
    transformed, includes_fixed : bool
        The form of `params`, as in statsmodels.
    **kwargs
        Options of statsmodels that have no effect.

    Returns
    -------
    float

    Examples
    --------
    >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
    >>> round(model.loglike([1.0, 1.0]), 3)
    -10.499
    """
    check_options("loglike", kwargs, IDLE)
    return self.likelihood.evaluate(self.accept(params, transformed, includes_fixed))[0]


def loglikeobs(
    self: Specified,
    params: Any,
    transformed: bool = True,
    includes_fixed: bool = False,
    **kwargs: Any,
) -> Floats:
    """Each observation's share of the log-likelihood, (nobs,).

    Parameters
    ----------
    params : array_like or dict
    transformed, includes_fixed : bool
        The form of `params`, as in statsmodels.
    **kwargs
        Options of statsmodels that have no effect.

    Returns
    -------
    ndarray (nobs,)
    """
    check_options("loglikeobs", kwargs, IDLE)
    return self.likelihood.by_row(self.accept(params, transformed, includes_fixed))


def score(
    self: Specified,
    params: Any,
    transformed: bool = True,
    includes_fixed: bool = False,
    **kwargs: Any,
) -> Floats:
    """The analytic gradient of the log-likelihood, from one backward pass.

    statsmodels' options that choose an approximation are accepted and have no effect.

    Parameters
    ----------
    params : array_like or dict
    transformed, includes_fixed : bool
        The form of `params`, as in statsmodels.
    **kwargs
        Options of statsmodels that have no effect.

    Returns
    -------
    ndarray (k,)

    Examples
    --------
    >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
    >>> model.score([1.0, 1.0]).round(3)
    array([ 0.167, -0.167])
    """
    check_options("score", kwargs, {*IDLE, "method"})
    score = self.likelihood.score(self.accept(params, transformed, includes_fixed))
    if not transformed:
        score = score @ self.handle_params(params, False, includes_fixed, True)[1]
    return score if includes_fixed else np.delete(score, self._fixed_params_index)


def score_obs(
    self: Specified,
    params: Any,
    method: str = "approx",
    transformed: bool = True,
    includes_fixed: bool = False,
    **kwargs: Any,
) -> Floats:
    """The gradient of each observation's log-likelihood, (nobs, k), by central differences.

    Parameters
    ----------
    params : array_like or dict
    transformed, includes_fixed : bool
        The form of `params`, as in statsmodels.
    method, **kwargs
        Options of statsmodels that have no effect.

    Returns
    -------
    ndarray (nobs, k)
    """
    check_options("score_obs", kwargs, IDLE)
    whole = self.accept(params, transformed, includes_fixed)
    smooth = self.likelihood.smooth_at(whole, moved := list(range(len(whole))))
    scores = smooth.derivative(smooth.by_row, whole, moved)
    if not transformed:
        scores = scores @ self.handle_params(params, False, includes_fixed, True)[1]
    return scores


def hessian(
    self: Specified,
    params: Any,
    transformed: bool = True,
    includes_fixed: bool = False,
    method: str = "approx",
    **kwargs: Any,
) -> Floats:
    """The Hessian of the log-likelihood divided by `nobs`, as in statsmodels.

    `method` is "approx" (central differences of the analytic score), "oim" or "opg".

    Parameters
    ----------
    params : array_like or dict
    transformed, includes_fixed : bool
        The form of `params`, as in statsmodels.
    method : str
    **kwargs
        Options of statsmodels that have no effect.

    Returns
    -------
    ndarray (k, k)
    """
    check_options("hessian", kwargs, {*IDLE, "hessian_method"})
    if not transformed:
        raise ValueError("The Hessian is by the parameters themselves. Use transformed=True.")
    whole = self.accept(params, transformed, includes_fixed)
    smooth = self.likelihood.smooth_at(whole, moved := list(range(len(whole))))
    return -smooth.information(whole, kwargs.get("hessian_method", method), moved) / self.nobs


def observed_information_matrix(self: Specified, params: Any, *args: Any, **kwargs: Any) -> Floats:
    """Harvey's information matrix, divided by `nobs`.

    Parameters
    ----------
    params : array_like or dict
    *args, **kwargs
        As for `hessian`.

    Returns
    -------
    ndarray (k, k)
    """
    return -self.hessian(params, *args, **{**kwargs, "method": "oim"})


def opg_information_matrix(self: Specified, params: Any, *args: Any, **kwargs: Any) -> Floats:
    """The outer product of the observations' scores, divided by `nobs`.

    Parameters
    ----------
    params : array_like or dict
    *args, **kwargs
        As for `hessian`.

    Returns
    -------
    ndarray (k, k)
    """
    return -self.hessian(params, *args, **{**kwargs, "method": "opg"})


def information(self: Specified, params: Any) -> Floats:
    """The observed information: minus the Hessian, summed over the observations.

    Parameters
    ----------
    params : array_like or dict

    Returns
    -------
    ndarray (k, k)
    """
    return -self.nobs * self.hessian(params)
