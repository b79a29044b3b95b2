"""The search for the maximum of an unobserved components model, on simulated data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from statsmodels.tsa.statespace.structural import UnobservedComponents as Stock
from statsmodels.tsa.stattools import levinson_durbin_pacf

import statsmodels_dag as dag
from statsmodels_dag.models.unobserved import _kernels
from statsmodels_dag.models.unobserved._spectrum import spectrum_of
from tests.benchmarks.bench_unobserved import simulated
from tests.reference.dense import differences

from .test_as_statsmodels import CYCLE, N, X, Y, quietly


def test_partial_autocorrelations_give_the_coefficients_and_their_slopes():
    def coefficients(partials):
        return levinson_durbin_pacf(np.append(1, partials))[0]

    partials, out = np.array([0.6, -0.3, 0.8, 0.1]), np.empty((5, 4))
    _kernels.polynomials(partials, out)
    assert_allclose(out[-1], coefficients(partials))
    for i in range(4):
        slopes = differences(lambda x, i=i: coefficients(x)[i], partials, 1e-4)
        assert_allclose(out[:-1, i], slopes, atol=1e-8)


def test_the_kernel_finds_a_maximum_of_whittles_likelihood_with_its_information():
    model = dag.UnobservedComponents(Y, "llevel", seasonal=4, autoregressive=2, exog=X[:N], **CYCLE)
    spectrum = spectrum_of(model)
    (squares, freedom, cos, sin, *gains), blur = spectrum.terms.T, spectrum.blur

    def log_spectrum(x):
        turn, root = cos + 1j * sin, x[6] * np.exp(1j * x[5])
        cycle = sum(0.5 / (abs(1 - own * turn) ** 2 + blur) for own in (root, root.conj()))
        ar = 1 / (abs(1 - x[7] * (1 - x[8]) * turn - x[8] * turn**2) ** 2 + blur)
        return np.log(x[:5] @ [*gains[:3], cycle, ar])

    def whittle(x):
        return -(freedom @ log_spectrum(x) + squares @ np.exp(-log_spectrum(x))) / 2

    bounds = np.array([[*[0.01] * 5, 0.3, 0.5, -0.7, -0.7], [*[9] * 5, 2, 0.9, 0.7, 0.7]])
    points, out = np.array([[*[0.2] * 5, 0.8, 0.8, 0.3, 0.1]]), (np.empty(1), np.empty((1, 9, 9)))
    _kernels.ascend(tuple(spectrum), points, bounds[None], (1e-9, 2000), np.empty((24, 9)), out)
    end = points[0]
    assert out[0][0] == pytest.approx(whittle(end))
    steps = 1e-6 * np.eye(9)
    slopes = (
        np.array([log_spectrum(end + step) - log_spectrum(end - step) for step in steps]) / 2e-6
    )
    assert_allclose(out[1][0], slopes * freedom @ slopes.T / 2, 1e-5, 1e-6)
    better = minimize(lambda x: -whittle(x), end, bounds=bounds.T)
    assert -better.fun < out[0][0] + 1e-5


def test_a_random_walk_beside_an_autoregression_finds_the_higher_of_two_maxima():
    y, options = simulated("drift, AR(2)", 100, 1)
    res = dag.UnobservedComponents(y, **options).fit()
    stock = quietly(Stock(y, **options, use_exact_diffuse=True).fit, disp=False, cov_type="none")
    lower = res.model.fit([0.5, 0.35, 1.07, -0.74])
    assert res.llf > stock.llf - 1e-5 > lower.llf + 0.05


@pytest.mark.parametrize("fixed", [{"sigma2.trend": 0}, {"sigma2.ar": 0.3}, {"ar.L2": 0.1}])
def test_fixed_values_are_kept_and_the_others_maximised(fixed):
    options = {"level": "lltrend", "seasonal": 4, "autoregressive": 2}
    y = Y.interpolate()
    res = dag.UnobservedComponents(y, **options).fit_constrained(fixed)
    theirs = Stock(y, **options, use_exact_diffuse=True)
    assert res.params[list(fixed)].to_dict() == fixed
    assert res.llf == pytest.approx(theirs.loglike(res.params))
    assert res.llf > res.model.fit_constrained(fixed, [0.2] * 6).llf - 1e-5


def test_a_third_of_the_observations_may_be_missing():
    y, options = simulated("trend, 4 seasons", 150, 0)
    y[np.random.default_rng(0).random(150) < 0.33] = np.nan
    res = dag.UnobservedComponents(y, **options).fit()
    stock = quietly(Stock(y, **options, use_exact_diffuse=True).fit, disp=False, cov_type="none")
    assert res.llf > stock.llf - 1e-5 and res.mle_retvals["fcalls"] < 40


def test_a_cycle_that_copies_a_harmonic_is_passed_over_or_named():
    """The diffuse likelihood grows without limit there."""
    options = {"level": "rwalk", "seasonal": 12, **CYCLE, "cycle_period_bounds": (6, 48)}
    model = dag.UnobservedComponents(np.zeros(50), **options)
    first, second = (model.simulate([0.03, 0.1, 0.2, 0.45, 0.9], 50, rng=seed) for seed in (0, 4))
    res = model.clone(first).fit()
    assert res.mle_retvals["converged"] and res.params[-1] < 0.99
    assert res.model.loglike([*res.params[:3], np.pi / 6, 1 - 1e-7]) > res.llf
    with pytest.warns(dag.EstimabilityWarning, match="harmonic"):
        res = model.clone(second).fit(maxiter=25, warn_convergence=False)
    assert not res.mle_retvals["converged"]
