import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import statsmodels_dag as dag
from statsmodels_dag.models.volatility._densities import StudentT
from statsmodels_dag.models.volatility._process import lag_slopes, lagged_products, recursion
from tests.reference.dense import differences

from . import plain
from .cases import SCALES, VOL, constant_results, parameters, series

EXOG = np.random.default_rng(1).standard_normal((200, 2))
SEASONAL = [dag.Scale("row", order=(1, 1, 0), seasonal_order=(0, 1, 1, 4))]
MODELS = {
    "root": {"scales": SCALES},
    "no diffuse": {"scales": SCALES, "trend": "n"},
    "trend and exog": {"scales": SCALES, "trend": "ct", "exog": EXOG, "obs_order": (0, 0, 0)},
    "seasonal": {"scales": SEASONAL, "obs_order": (1, 0, 0)},
    "weights": {"scales": [dag.Scale("day", "D", pad="1h", weights="estimate"), SCALES[1]]},
}


@pytest.mark.parametrize("name", MODELS)
def test_no_response_to_shocks_is_constant_variance(name):
    model = dag.DAGModel(series(), **MODELS[name], volatility=dag.FIEGARCH())
    params = parameters(model, psi=0)
    constant = constant_results(model, params)
    assert_allclose(model.loglike(params), constant.llf, rtol=1e-13)
    assert_allclose(model.score(params)[:-4], constant.model.score(params[:-4]), 1e-9, 1e-9)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("dist", "periodic"), [("normal", 0), ("t", 2)])
def test_likelihood_and_score(name, dist, periodic):
    spec = dag.FIEGARCH(lags=70, dist=dist, periodic=periodic)
    model = dag.DAGModel(series(), **MODELS[name], volatility=spec)
    params = parameters(model)
    constant = constant_results(model, params)
    angle = 2 * np.pi * (np.arange(200) + 0.5) / 24
    daily = sum(0.2 * np.cos(k * angle) - 0.1 * np.sin(k * angle) for k in range(1, periodic + 1))
    x = plain.log_factors(constant.standardized_forecasts_error[0], *VOL.values(), 70, daily)
    expected = plain.loglike(constant, x, 6.0 if dist == "t" else None)
    assert_allclose([model.loglike(params), model.loglikeobs(params).sum()], expected, rtol=1e-12)
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-5), 1e-6, 1e-6)


def test_score_where_the_diffuse_phase_never_ends():
    endog = series()
    endog.iloc[2::4] = np.nan
    scales = [dag.Scale("row", order=(1, 0, 0), seasonal_order=(0, 1, 0, 4))]
    model = dag.DAGModel(endog, scales, volatility=dag.FIEGARCH())
    params = parameters(model)
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-5), 1e-6, 1e-6)


def test_a_thousand_lags_are_exact():
    model = dag.DAGModel(series(3000), SCALES, volatility=dag.FIEGARCH())
    params = parameters(model)
    errors = constant_results(model, params).standardized_forecasts_error[0]
    got = 2 * np.log(model.smooth(params).relative_volatility)
    assert_allclose(got, plain.log_factors(errors, *VOL.values(), 1000), rtol=0, atol=1e-12)
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-6), 1e-5, 1e-4)


def test_without_long_memory_it_is_the_egarch_of_arch():
    egarch = pytest.importorskip("arch.univariate").EGARCH(1, 1, 1)
    errors, sigma2 = series(500, gaps=False).diff().dropna().to_numpy(), 0.8
    model = dag.DAGModel(errors, [dag.Scale("row")], trend="n", volatility=dag.FIEGARCH())
    results = model.smooth([sigma2, 0.9, 0, 0.3, -0.2])
    theirs, bounds = np.empty(len(errors)), np.tile([1e-9, 1e9], (len(errors), 1))
    values = np.array([0.1 * np.log(sigma2), 0.3, 0.3 * -0.2, 0.9])
    egarch.compute_variance(values, errors.copy(), theirs, np.log(sigma2), bounds)
    assert_allclose(results.conditional_volatility**2, theirs, rtol=1e-12)


@given(st.integers(1, 200), st.integers(1, 200), st.integers(0, 200))
def test_lag_sums_at_any_length(rows, lags, held):
    rng = np.random.default_rng([rows, lags])
    weights, past = rng.normal(0, 0.5 / lags, lags), rng.standard_normal(min(held, lags))
    drive, gain = rng.standard_normal(rows), rng.uniform(-0.4, 0.4, rows)
    y = np.r_[np.zeros(lags - len(past)), past, drive]
    for t in range(rows):
        y[lags + t] += weights[::-1] @ y[t : lags + t] + (t > 0) * gain[t - 1] * y[lags + t - 1]
    assert_allclose(recursion(weights, drive, past, gain), y[lags:], atol=1e-12)
    sums = [drive @ y[lags - lag : -lag] for lag in range(1, lags + 1)]
    assert_allclose(lagged_products(drive, y[lags:], past, lags), sums, atol=1e-11)


@pytest.mark.parametrize("d", [-0.7, 0.0, 1e-12, 0.5, 0.99999])
@pytest.mark.parametrize("lags", [1, 30])
def test_slopes_of_the_polynomial(d, lags):
    by_lag = [
        differences(lambda p, k=k: -plain.polynomial(*p, lags)[k], np.array([0.3, d]), 1e-3)
        for k in range(1, lags + 1)
    ]
    assert_allclose(lag_slopes(0.3, d, lags).T, by_lag, atol=1e-9)


@pytest.mark.parametrize("nu", [4.5, 30.0, 1000.0])
def test_student_t_against_scipy(nu):
    density, e = StudentT(nu), np.linspace(-5, 5, 11)
    assert_allclose(density.log_density(e**2) - np.log(2 * np.pi) / 2, density.frozen.logpdf(e))
    by_nu = differences(lambda v: StudentT(v[0]).frozen.logpdf(e).sum(), np.array([nu]), nu / 1e3)
    assert_allclose(density.slopes(e**2, len(e))[1], by_nu, rtol=1e-5)

    e = np.sinh(np.linspace(-8, 8, 8001))
    weight = density.frozen.pdf(e)
    assert_allclose(density.mean_size, integrate.simpson(abs(e) * weight, x=e), rtol=1e-7)

    def log_density(p):
        return StudentT(p[2]).frozen.logpdf((e - p[0]) * np.exp(-p[1] / 2)) - p[1] / 2

    at = np.array([0, 0, nu])
    steps = np.diag([1e-5, 1e-5, 1e-3 * nu])
    scores = np.array([(log_density(at + h) - log_density(at - h)) / (2 * h.sum()) for h in steps])
    expected = integrate.simpson(scores[:, None] * scores * weight, x=e)
    assert_allclose(density.information, expected, rtol=1e-3, atol=1e-10)


@given(st.integers(-8, 8))
def test_units_do_not_matter(power):
    unit, spec = 10.0**power, dag.FIEGARCH()
    model, scaled = (dag.DAGModel(series() * k, SCALES, volatility=spec) for k in (1, unit))
    params = parameters(model)
    sizes = np.array([unit**2 if "sigma2" in name else 1 for name in model.param_names])
    assert_allclose(scaled.score(params * sizes) * sizes, model.score(params), rtol=1e-8)


@pytest.mark.parametrize(
    "options", [{"lags": 0}, {"lags": 2.5}, {"lags": 10**9}, {"periodic": True}, {"dist": "ged"}]
)
def test_bad_specifications(options):
    with pytest.raises(ValueError, match="Give"):
        dag.FIEGARCH(**options)


def test_the_class_is_not_a_specification():
    with pytest.raises(TypeError, match="parentheses"):
        dag.DAGModel(series(), SCALES, volatility=dag.FIEGARCH)


def test_bad_parameters():
    model = dag.DAGModel(series(), SCALES, volatility=dag.FIEGARCH(dist="t"))
    with pytest.raises(ValueError, match="above 2"):
        model.loglike(parameters(model, nu=2))
    with pytest.raises(ValueError, match="overflows at row 2024-01-01"):
        model.loglike(parameters(model, psi=300))


def test_harmonics_need_times_of_day():
    spec, scales = dag.FIEGARCH(periodic=1), [dag.Scale("row")]
    with pytest.raises(ValueError, match="DatetimeIndex"):
        dag.DAGModel(series().to_numpy(), scales, volatility=spec)
    with pytest.raises(ValueError, match="spread over the day"):
        dag.DAGModel(series(1000, gaps=False)[::24], scales, volatility=spec).fit()
