"""One fit from start to end: the checks, the search, its progress and its warning."""

from collections.abc import Callable, Mapping
from contextvars import copy_context
from typing import TYPE_CHECKING, Any

from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel
from tqdm import tqdm

from ..._errors import warn
from ..._typing import Floats
from ._covariance import check_cov_type
from ._options import FITTING, check_options
from ._search import Search

if TYPE_CHECKING:
    from ._model import Model


def fit(
    self: "Model",
    start_params: Any = None,
    transformed: bool = True,
    includes_fixed: bool = False,
    cov_type: str | None = None,
    cov_kwds: dict[str, Any] | None = None,
    method: str = "bfgs",
    maxiter: int | None = None,
    full_output: bool = True,
    disp: bool | None = None,
    callback: Callable[[Floats], Any] | None = None,
    return_params: bool = False,
    *,
    threads: int | None = None,
    **kwargs: Any,
) -> Any:
    """Fit by maximum likelihood. No argument is needed, whatever the units of the data.

    Parameters
    ----------
    start_params : array_like or dict, optional
        Start from here alone. By default several starts are tried, the same ones every time.
    transformed, includes_fixed : bool
        The form of `start_params`, as in statsmodels.
    cov_type : {"approx", "oim", "opg", "robust", "robust_approx", "none"}, optional
        As in statsmodels. The default is "approx", the inverse of the Hessian.
    method : str
        "bfgs" and "lbfgs" both mean the built-in quasi-Newton search on the analytic score.
        "nm", "powell" and "cg" run scipy's method from one start, and "em" runs the EM
        algorithm for the variances of graphs and trees. Each ends with Newton steps that
        confirm the maximum.
    maxiter : int, optional
        The most iterations for each start.
    disp : bool, optional
        Show progress. By default it shows on a terminal, once a fit has taken two seconds.
    callback : callable, optional
        Called after each iteration with the unconstrained values that are searched.
    return_params : bool
        Return the parameters alone.
    threads : int, optional
        How many starts run at once; by default one per core. It changes no result.

    Returns
    -------
    results
        ``mle_retvals`` holds `converged`, `iterations`, `fcalls` and `maxima`, the
        log-likelihood at which each start ended.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=50)
    >>> res = dag.ARIMA(y, order=(1, 0, 0)).fit()
    >>> res.params.round(2).tolist(), res.mle_retvals["converged"]
    ([0.33, 0.76], True)
    """
    check_options("fit", kwargs, {*FITTING, "warn_convergence"})
    check_cov_type(cov_type, cov_kwds)
    if start_params is not None:
        start_params = self.handle_params(start_params, transformed, includes_fixed)
    likelihood, fixed = self.likelihood, self.fixed_params
    if len(fixed) < len(likelihood.parameters):
        likelihood.check_fittable(fixed)
    with tqdm(
        desc="Fitting",
        unit=" evaluations",
        disable=None if disp is None else not disp,
        delay=0 if disp else 2,
        leave=False,
    ) as bar:
        search = Search(
            likelihood, fixed, maxiter=maxiter, threads=threads, callback=callback, tick=bar.update
        )
        summit = likelihood.maximise(search, start_params, method)
    if not summit.converged and kwargs.get("warn_convergence", True):
        warn(
            f"The search stopped after {summit.iterations} iterations without reaching a "
            "maximum. If no other warning gives the cause, fit again from these parameters, "
            "raise maxiter, or simplify the model.",
            ConvergenceWarning,
        )
    if return_params:
        return summit.params
    results = self.smooth(summit.params, True, True, cov_type=cov_type, cov_kwds=cov_kwds)
    results.record(summit, search, method)
    return results


def fit_constrained(
    self: "Model", constraints: Mapping[str, float], start_params: Any = None, **fit_kwds: Any
) -> Any:
    """Fit with some parameters fixed, by name. The other arguments are those of `fit`.

    Parameters
    ----------
    constraints : dict
        Values by name.
    start_params : array_like, optional
        Of the other parameters.
    **fit_kwds

    Returns
    -------
    Results
        Of the model's own class of results.

    Examples
    --------
    >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
    >>> model.fit_constrained({"sigma2.level": 0}).params.round(3)
    array([2., 0.])
    """
    # In a context of its own, so that not even an interrupt can leave them fixed.
    return copy_context().run(MLEModel.fit_constrained, self, constraints, start_params, **fit_kwds)
