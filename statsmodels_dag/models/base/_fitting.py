"""Estimating parameters: maximum likelihood, and `fit`, which runs a model's estimator."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.mlemodel import MLEModel
from tqdm import tqdm

from ..._errors import check_options, warn
from ..._typing import Floats
from ._inference import check_cov_type
from ._options import FITTING
from ._protocols import Specified
from ._search import Optimum, Search

# A cycle that gains less than this hands over to the test of convergence.
_SETTLED = 1e-7
# statsmodels hands these to scipy. Every search here ends on a test of its own, so they are idle.
_TUNING = {"tol", "xtol", "ftol", "gtol", "pgtol", "factr", "m", "maxfun", "epsilon", "norm"}
_TUNING |= {"avextol", "min_method", "niter", "niter_success", "stepsize", "T", "interval"}


def maximum_likelihood(
    model: Any, search: Search | None = None, start: Floats | None = None, method: str = "bfgs"
) -> Optimum:
    """The default `Model.estimator`. Every estimator takes these arguments.

    `search` holds the fixed parameters and the settings, and counts the evaluations. Without a
    `start`, the model's own starts are tried.
    """
    search = search or Search(model.likelihood)
    if method == "em" and (shocks := search.likelihood.shock_counts()):
        if start is None and any(search.table.names[i] not in shocks for i in search.searched):
            # Coefficients bring further maxima, so EM gets the start that leads highest.
            start = search.explore(model.search_starts(search))[0].start
        first = model.start_params if start is None else start
        return _expectation_maximisation(search, first, shocks)
    if method not in ("bfgs", "lbfgs"):
        return search.run_scipy(model.start_params if start is None else start, method)
    if start is not None:
        return search.run([start], resize=False)
    searched = len(search.searched)
    return search.run(model.search_starts(search) if searched else [model.start_params])


def _expectation_maximisation(
    search: Search, start: Floats, shocks: Mapping[str, float]
) -> Optimum:
    """Maximise by EM. `shocks` gives, for each variance, how many independent shocks it scales.

    The M step sets a variance s to the mean of its n shocks' smoothed squares. By Fisher's
    identity that is ``s + 2 s² score / n``, so the score's one backward pass is the whole E step.
    Each cycle takes two steps and extrapolates along them (Varadhan and Roland's SQUAREM), which
    is kept only if it gains more. Any other free parameters then take a few steps up the
    likelihood itself (ECME). So the likelihood never falls.
    """
    names = search.table.names
    variances = [i for i in search.searched if names[i] in shocks]
    counts = np.array([shocks[names[i]] for i in variances], float)

    def step(params: Floats) -> Floats:
        loglike, score, params = search.evaluate(params, True)
        old, new = params[variances], params.copy()
        # Where a start's covariance mixes several variances, the full step can overshoot.
        for share in (1, 0.5, 0.1):
            new[variances] = old * np.maximum(1 + share * 2 * old * score[variances] / counts, 0)
            if search.loglike(new) >= loglike:
                return new
        return params

    def cycle(params: Floats) -> Floats:
        once = step(params)
        twice = step(once)
        path = np.sqrt([params[variances], once[variances], twice[variances]])
        pace, bend = path[1] - path[0], path[2] - 2 * path[1] + path[0]
        unit = np.where(path[0] > 0, path[0], 1)
        length = np.linalg.norm(pace / unit) / max(float(np.linalg.norm(bend / unit)), 1e-300)
        while 1 < length < np.inf:
            leap = twice.copy()
            leap[variances] = (path[0] + 2 * length * pace + length**2 * bend) ** 2
            if search.loglike(leap) > -np.inf and search.loglike(
                leap := step(leap)
            ) > search.loglike(twice):
                return leap
            length = min(length / 4, 1e3)
        return twice

    def onto_boundary(params: Floats) -> Floats:
        """EM only creeps towards a variance of zero, so a maximum there is tried directly."""
        for i in variances:
            edge = np.where(np.arange(len(params)) == i, 0, params)
            if params[i] and search.loglike(edge) > search.loglike(params):
                params = edge if search.evaluate(edge, True)[1][i] < 0 else params
        return params

    optimum = Optimum(search.with_fixed(start), -np.inf)
    search.table.check(optimum.params)
    history = [search.loglike(optimum.params)]
    while optimum.iterations < search.maxiter:
        optimum.params = cycle(optimum.params) if variances else optimum.params
        if len(history) > 1 and history[-1] - history[-2] < 1e-2:
            optimum.params = onto_boundary(optimum.params)
        if len(variances) < len(search.searched):
            held = {**search.fixed, **{names[i]: optimum.params[i] for i in variances}}
            others = Search(search.likelihood, held, maxiter=5, threads=1, tick=search.tick)
            moved = others.explore([optimum.params], resize=False, tolerance=_SETTLED / 100)[
                0
            ].params
            optimum.params = max(optimum.params, moved, key=search.loglike)
        optimum.iterations += 1
        history.append(search.loglike(optimum.params))
        if search.callback:
            search.callback(search.table.unconstrain(optimum.params)[search.searched])
        if history[-1] - history[-2] < _SETTLED:
            break
    optimum = search.finish(optimum)
    optimum.history = history
    return optimum


@contextmanager
def _progress(disp: bool | None) -> Iterator[Callable[[], Any] | None]:
    """What to call after each evaluation. Even a hidden bar would slow a short fit."""
    if not (getattr(sys.stderr, "isatty", bool)() if disp is None else disp):
        yield None
        return
    with tqdm(desc="Fitting", unit=" evaluations", delay=0 if disp else 2, leave=False) as bar:
        yield bar.update


def fit(
    self: Specified,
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
    check_options("fit", kwargs, {*FITTING, *_TUNING, "warn_convergence"})
    check_cov_type(cov_type, cov_kwds)
    if start_params is not None:
        start_params = self.handle_params(start_params, transformed, includes_fixed)
    likelihood, fixed = self.likelihood, self.fixed_params
    if len(fixed) < len(likelihood.parameters):
        likelihood.check_fittable(fixed)
    with _progress(disp) as tick:
        search = Search(
            likelihood, fixed, maxiter=maxiter, threads=threads, callback=callback, tick=tick
        )
        optimum = self.estimator(self, search, start_params, method)
    if not optimum.converged and kwargs.get("warn_convergence", True):
        warn(
            f"The search stopped after {optimum.iterations} iterations without reaching a "
            "maximum. If no other warning gives the cause, fit again from these parameters, "
            "raise maxiter, or simplify the model.",
            ConvergenceWarning,
        )
    if return_params:
        return optimum.params
    results = self.smooth(optimum.params, True, True, cov_type=cov_type, cov_kwds=cov_kwds)
    results.record(optimum, search, method)
    return results


def fit_constrained(
    self: Specified, constraints: Mapping[str, float], start_params: Any = None, **fit_kwds: Any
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
