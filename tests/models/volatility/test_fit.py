import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import statsmodels_dag as dag
from statsmodels_dag.models.volatility._process import Overflow

from . import plain
from .cases import CLOCK, PAPER, PAPER_SCALES, paper_simulation, series

WALK = [dag.Scale("row", order=(0, 1, 0))]


def ibm(path, dist, **options):
    options |= {"clock": CLOCK, "skip": ("30min", "15min"), "volatility": dag.FIEGARCH(dist=dist)}
    return dag.DAGModel.from_ticks(dag.read_ticks(path), PAPER_SCALES, **options)


@pytest.mark.parametrize(("dist", "gain"), [("normal", 779), ("t", 1065)])
def test_gains_on_ibm_1990(data_file, dist, gain):
    res = ibm(data_file("trades/ibm-1990.csv"), dist).fit()
    assert res.mle_retvals["converged"]
    assert res.llf - 43_505.07 >= gain


@pytest.mark.parametrize(("dist", "gain"), [("normal", 291), ("t", 537)])
def test_gains_on_ibm_1999_and_its_early_close(data_file, dist, gain):
    model = ibm(data_file("trades/ibm-1999.csv"), dist)
    with pytest.warns(dag.DataWarning, match=r"49 .* from 1999-12-31 13:18.*equal.*unbounded"):
        res = model.fit(warn_convergence=False)
    assert res.llf - 14_009.15 >= gain
    assert not res.mle_retvals["converged"]


def test_ibm_1999_converges_without_its_early_close(data_file):
    model = ibm(data_file("trades/ibm-1999.csv"), "normal", until="1999-12-31 13:00")
    res = model.fit()
    assert res.mle_retvals["converged"] and res.bse.filter(like="vol").notna().all()
    assert res.llf - model.clone(model.data.orig_endog, volatility=None).fit().llf >= 291


def test_the_papers_parameters_are_recovered():
    # The benchmark makes the same check from the default starts, which take longer.
    res = paper_simulation(0, dag.FIEGARCH()).fit(PAPER)
    assert res.mle_retvals["converged"]
    assert (abs(res.params - PAPER) / res.bse).iloc[6:].lt(3).all()


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_egarch_estimates_and_errors_against_arch(dist):
    arch = pytest.importorskip("arch")
    rng = np.random.default_rng(2)
    draws = rng.standard_normal(3000) if dist == "normal" else rng.standard_t(6, 3000) / 1.5**0.5
    errors = plain.scaled_errors(draws, 0.9, 0, 0.3, -0.3, 1)
    model = dag.DAGModel(errors, [dag.Scale("row")], trend="n", volatility=dag.FIEGARCH(dist=dist))
    ours = model.fit_constrained({"vol.d": 0})

    class FromItsMean(arch.univariate.EGARCH):
        """Starts where x = 0, which moves with the parameters."""

        def compute_variance(self, parameters, resids, sigma2, backcast, var_bounds):
            start = parameters[0] / (1 - parameters[3] or 1)
            return super().compute_variance(parameters, resids, sigma2, start, var_bounds)

    peer = arch.arch_model(errors, mean="Zero", dist=dist)
    peer.volatility = FromItsMean(1, 1, 1)
    cov_type = "classic" if dist == "normal" else "robust"
    theirs = peer.fit(disp="off", tol=1e-10, cov_type=cov_type)
    names, at = ["beta[1]", "alpha[1]", *["nu"] * (dist == "t")], [1, 3, *[5] * (dist == "t")]
    assert_allclose(ours.llf, theirs.loglikelihood, atol=1e-5, rtol=0)
    assert_allclose(ours.params[at], theirs.params[names], rtol=1e-3)
    assert_allclose(ours.bse[at], theirs.std_err[names], rtol=0.03)
    assert_allclose(np.diag(ours.cov_params_oim)[at] ** 0.5, ours.bse[at], rtol=0.25)


def test_regressors_and_harmonics_are_estimated_jointly():
    endog, exog = series(1500), np.random.default_rng(5).standard_normal(1500)
    model = dag.DAGModel(endog + 2 * exog, WALK, exog, volatility=dag.FIEGARCH(periodic=1))
    res = model.fit()
    truth = {"x1": 2, "vol.cos.1": 0, "vol.sin.1": 0}
    assert all(abs(res.params[k] - v) < 3 * res.bse[k] for k, v in truth.items())
    for step in 0.05 * np.diag(res.bse):
        assert max(model.loglike(res.params + step), model.loglike(res.params - step)) < res.llf


def test_the_search_steps_back_from_overflow(monkeypatch):
    model = dag.DAGModel(series(1000), WALK, volatility=dag.FIEGARCH())
    best, evaluate, overflows = model.fit(), type(model.likelihood).evaluate, []

    def counting(*args):
        try:
            return evaluate(*args)
        except Overflow:
            overflows.append(args)
            raise

    monkeypatch.setattr(type(model.likelihood), "evaluate", counting)
    res = model.fit([1, 0.99, 0.8, 0.05, 0.0])
    assert overflows
    assert res.mle_retvals["converged"]
    assert_allclose(res.llf, best.llf, atol=1e-4)


def test_a_search_that_ends_beside_overflow_has_not_converged(monkeypatch):
    model = dag.DAGModel(series(1000), WALK, volatility=dag.FIEGARCH())
    wall, evaluate = model.fit().params["vol.psi"] - 0.05, type(model.likelihood).evaluate

    def walled(self, params, *args):
        if params[3] > wall:
            raise Overflow(0)
        return evaluate(self, params, *args)

    monkeypatch.setattr(type(model.likelihood), "evaluate", walled)
    with pytest.warns(ConvergenceWarning):
        assert not model.fit().mle_retvals["converged"]


def test_fixing_psi_gives_the_constant_variance_fit():
    endog = series(400)
    res = dag.DAGModel(endog, WALK, volatility=dag.FIEGARCH()).fit_constrained({"vol.psi": 0})
    assert_allclose(res.llf, dag.DAGModel(endog, WALK).fit().llf, atol=1e-7)
    assert any("vol.phi, vol.d, vol.gamma: not determined" in note for note in res.notes)
