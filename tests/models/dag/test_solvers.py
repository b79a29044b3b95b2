"""A solver changes the time that the posterior mode takes, and not its answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import statsmodels_dag as dag
from statsmodels_dag.models.dag import _posterior, _solvers
from statsmodels_dag.models.dag._draws import posterior_draws
from statsmodels_dag.models.dag._posterior import LogPosterior, prior_of, solver_of
from statsmodels_dag.models.dag._shocks import Evidence
from statsmodels_dag.models.dag._solvers import FilterSolver, ToeplitzSolver, windows_of


def build(rows=120, order=2, components=None, **options):
    rng, index = np.random.default_rng(0), pd.date_range("2024-01-01", periods=rows, freq="4h")
    x = rng.normal(size=rows)
    y = pd.Series(np.sin(index.hour / 3) + x + 0.3 * rng.normal(size=rows).cumsum(), index)
    y += 0.5 * rng.normal(size=rows)
    y.iloc[[3, 40, 41]] = np.nan
    day = dag.Scale("day", "D", noise=False, profile=dag.Profile(level=components is None))
    scales = [day, dag.Scale("row", order=(order, 0, 0))]
    return dag.DAGModel(y, scales, x, obs_noise=True, priors=True, components=components, **options)


def posteriors(model):
    quick = solver_of(model, {})
    assert isinstance(quick, ToeplitzSolver)
    windows = [own.window for own in quick.regressions]
    slow = FilterSolver(model, windows, np.zeros(1), np.arange(1))
    return [LogPosterior(prior_of(model, {}), solver) for solver in (quick, slow)]


CASES = {
    "a level": {"trend": "ct"},
    "a trend": {"order": 1, "components": [dag.Trend(), dag.Shift("2024-01-09", 3.0)]},
    "outliers": {"order": 0, "components": [dag.Trend(level=False)], "outliers": ["2024-01-05"]},
}


@pytest.mark.parametrize("window", [2048, 50])
@pytest.mark.parametrize("name", CASES)
def test_both_solvers_give_one_posterior(name, window, monkeypatch):
    monkeypatch.setattr(_solvers, "WINDOW", window)
    quick, slow = posteriors(build(**CASES[name]))
    assert len(quick.solver.regressions) == 1 + (window < 120)
    prior, rng = quick.prior, np.random.default_rng(1)
    points = prior.centre + rng.normal(size=(4, len(prior.centre)))
    (values, slopes), (expected, exact) = (
        zip(*map(posterior.with_slopes, points), strict=True) for posterior in (quick, slow)
    )
    assert_allclose(np.diff(values), np.diff(expected), rtol=1e-8)
    assert_allclose(slopes, exact, rtol=1e-3, atol=1e-3)


def test_each_reaches_a_mode_of_the_others_posterior(monkeypatch):
    """Both search to the end here. By default, scoring stops some tenths below the mode."""
    monkeypatch.setattr(_posterior, "_TOLERANCE", 1e-3)
    monkeypatch.setattr(_posterior, "_AN_OBSERVATION", 0.0)
    both = posteriors(build(**CASES["a trend"]))
    for posterior, other in zip(both, reversed(both), strict=True):
        mode = posterior.mode()
        u = other.prior.coordinates(mode.theta)
        best = minimize(other.with_slopes, u, jac=True, method="L-BFGS-B").fun
        assert mode.converged and other.with_slopes(u)[0] - best < 0.05


def test_a_component_without_an_autocovariance_is_fitted_by_the_filter():
    model = build(components=[dag.Trend(damped=False)])
    assert isinstance(solver_of(model, {}), FilterSolver) and model.fit().mle_retvals["converged"]


def test_both_give_one_precision_to_judge_shocks_by():
    model = build(components=[dag.Trend()])
    params, seen = model.start_params, np.flatnonzero(~np.isnan(model.centred))
    solver = ToeplitzSolver.of(model, windows_of(model, seen), params[:1], np.arange(0))
    run = solver.run(params[1:], solver.regressions[0])
    program, late = model.likelihood.program(params)[0], seen[-30:]
    evidence = Evidence.by_filter(program, model.adjusted(params), late, 6, None)
    assert_allclose(evidence.precision, run.precision()[np.ix_(late, late)], atol=1e-8)
    assert_allclose(evidence.weighted, run.weighted[late], atol=1e-8)


def test_the_draws_have_the_posterior_mean_of_a_quadrature():
    y = np.random.default_rng(0).normal(size=25) + np.random.default_rng(1).normal(size=25).cumsum()
    trend = dag.Trend(slope=False, drift=False)
    model = dag.DAGModel(y, [dag.Scale("row")], components=[trend], priors=True)
    posterior = LogPosterior(prior := prior_of(model, {}), solver_of(model, {}))
    grid = np.log(np.var(np.diff(y))) + np.mgrid[-10:2:45j, -10:2:45j].reshape(2, -1).T
    thetas = prior.theta(grid)
    weights = np.exp([model.loglike(theta) for theta in thetas] - prior.energy(grid))
    draws, chances = posterior_draws(posterior, posterior.mode(), 192, 6)
    shares = [x[:, 1] / x.sum(axis=1) for x in (thetas, draws)]
    assert_allclose(chances @ shares[1], np.average(shares[0], weights=weights), atol=0.04)
