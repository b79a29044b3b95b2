"""Fitting, however the parameters are written and whatever their units."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from statsmodels_dag import Parameter, System, SystemModel
from tests.reference.dense import differences

from .cases import close, local_level

NILE = sm.datasets.nile.load_pandas().data["volume"].to_numpy()
FORMS = {
    "variances": (lambda p: p, [1, 1]),
    "deviations": (np.square, [1, 1]),
    "logarithms": (np.exp, [0, 0]),
    "ratio": (lambda p: np.array([p[0], p[0] * np.exp(p[1])]), [1, 0]),
}


@pytest.mark.parametrize("unit", [1e-8, 1, 1e8])
@pytest.mark.parametrize("form", FORMS)
def test_the_nile_in_any_unit_from_a_careless_start(form, unit):
    variances, start = FORMS[form]
    res = SystemModel(NILE * unit, lambda p: local_level(variances(p)), start).fit()
    assert res.mle_retvals["converged"]
    np.testing.assert_allclose(variances(res.params) / unit**2, [15098.52, 1469.176], 1e-5)
    assert res.llf + 99 * np.log(unit) == pytest.approx(-633.4646, abs=1e-4)
    if form == "variances":
        np.testing.assert_allclose(res.bse / unit**2, [3145.5, 1280.4], 1e-3)


def test_a_large_level_changes_nothing():
    res = SystemModel(NILE + 1e9, local_level, [1, 1]).fit()
    np.testing.assert_allclose(res.params, [15098.52, 1469.176], 1e-5)

    def loaded(p):
        return System(1, 1, 1400, obs_cov=15000, diffuse=p[0])

    close(SystemModel(NILE + 1e7, loaded, [2]).score([2]), [-0.5], 1e-6)


@pytest.mark.parametrize("start", [[1, 1], [0, 0]])
def test_a_variance_comes_to_rest_at_zero(start):
    y = np.tile([1.0, -1], 20) + np.random.default_rng(0).normal(size=40) / 3
    res = SystemModel(y, local_level, start, ["noise", "level"]).fit()
    close(res.params, [y.var(ddof=1), 0], 1e-6)
    assert "level is zero" in res.notes[0]
    assert np.isfinite(res.bse[0])


def common_factor(params):
    loading, phi, q, a, c, b, rho = params
    noise = {"obs_cov": [[a, c], [c, b]], "obs_transition": rho * np.eye(2)}
    return System([[1], [loading]], phi, q, **noise)


def test_parameters_in_five_matrices_are_recovered():
    truth = np.array([0.6, 0.95, 0.3, 1, -0.5, 0.8, 0.4])
    rng, n = np.random.default_rng(1), 2000
    shocks = rng.multivariate_normal([0, 0], [[1, -0.5], [-0.5, 0.8]], n)
    x, e, y = 0.0, np.zeros(2), np.empty((n, 2))
    for t in range(n):
        x, e = 0.95 * x + np.sqrt(0.3) * rng.normal(), 0.4 * e + shocks[t]
        y[t] = np.array([1, 0.6]) * x + e
    y[rng.random(y.shape) < 0.1] = np.nan
    res = SystemModel(y, common_factor, [1, 0.5, 1, 1, 0, 1, 0]).fit()
    assert (np.abs(res.params - truth) < 3 * res.bse).all()
    assert (res.bse < 0.07).all()


@pytest.mark.parametrize("units", [(1, 1), (1e-8, 1e-8), (1e-4, 1e4)])
def test_a_covariance_given_entry_by_entry(units):
    # Nearly singular, so that the search is bound to step outside.
    y = np.random.default_rng(2).multivariate_normal([0, 0], [[1, 0.999], [0.999, 1]], 60) * units

    def noise(p):
        return System(np.zeros((2, 1)), 0, 0, obs_cov=[[p[0], p[1]], [p[1], p[2]]])

    res = SystemModel(y, noise, [1, 0, 1]).fit()
    np.testing.assert_allclose(res.params, (y.T @ y / 60)[np.triu_indices(2)], 1e-5)


def two_walks(p):
    return System(np.eye(2), np.eye(2), [[p[0], p[1]], [p[1], p[2]]], obs_cov=np.diag(p[3:]))


@pytest.mark.parametrize("seed", range(4))
def test_a_search_that_meets_indefinite_covariances_goes_on_to_the_maximum(seed):
    rng = np.random.default_rng(seed)
    y = rng.multivariate_normal([0, 0], [[1, 0.95], [0.95, 1]], 150).cumsum(axis=0)
    y += rng.normal(size=y.shape)

    def factored(p):
        return two_walks([p[0] ** 2, p[0] * p[1], p[1] ** 2 + p[2] ** 2, *p[3:]])

    safe = SystemModel(y, factored, [1, 0, 1, 1, 1]).fit()
    close(SystemModel(y, two_walks, [1, 0, 1, 1, 1]).fit().llf, safe.llf)


def test_the_score_at_edges_and_in_small_units():
    model = SystemModel(NILE, local_level, [1, 1])
    one_sided = (model.loglike([15000, 1e-6]) - model.loglike([15000, 0])) / 1e-6
    assert model.score([15000, 0])[1] == pytest.approx(one_sided, 1e-5)

    def curved(p):
        return System(1, np.cos(p[1]), np.sqrt(p[0] * 1e-16), obs_cov=p[0], diffuse=True)

    model, params = SystemModel(NILE * 1e-10, curved, [1, 1]), np.array([1e-16, 0.1])
    expected = differences(model.loglike, params, 1e-3 * params)
    np.testing.assert_allclose(model.score(params), expected, 1e-7)


def test_declared_ranges_fixed_values_and_other_methods():
    start = [Parameter("phi", 0.1, "correlation"), Parameter("sigma2", 1, "variance")]
    y = NILE - NILE.mean()
    model = SystemModel(y, lambda p: System(1, p[0], p[1]), start)
    res, stock = model.fit(), sm.tsa.SARIMAX(y, order=(1, 0, 0))
    close(res.llf, stock.loglike(res.params))
    close(stock.score(res.params) * res.bse, 0, 1e-5)
    close(model.fit(method="nm").llf, res.llf)
    close(model.fit_constrained({"phi": 0}).params, [0, y.var()], 1e-6)
    np.testing.assert_allclose(res.cov_params_opg, stock.smooth(res.params).cov_params_opg, 1e-4)


def test_a_parameter_that_the_data_do_not_determine_is_named():
    model = SystemModel(NILE, lambda p: local_level([p[0], p[1] * p[2]]), [1, 1, 1], list("abc"))
    res = model.fit()
    assert res.notes[0].startswith("b, c: not determined")
    assert res.bse[0] == pytest.approx(3145.5, 1e-3)


def test_a_search_cut_short_says_so():
    with pytest.warns(ConvergenceWarning):
        assert not SystemModel(NILE, local_level, [1, 1]).fit(maxiter=1).mle_retvals["converged"]


def separate_levels(p):
    return System(np.eye(2), np.eye(2), np.diag(p[:2]), obs_cov=np.diag(p[2:]), diffuse=True)


@pytest.mark.parametrize("value", [0.0, 5.0])
def test_one_constant_series_among_others_is_named(value):
    y = np.column_stack([NILE[:30], np.full(30, value)])
    with pytest.raises(ValueError, match="can match y2 exactly"):
        SystemModel(y, separate_levels, [1, 1, 1, 1]).fit(maxiter=80)


@pytest.mark.filterwarnings("ignore::statsmodels_dag.EstimabilityWarning")
def test_the_variances_of_an_unobserved_series_are_not_called_zero():
    y = np.column_stack([NILE, np.full(100, np.nan)])
    res = SystemModel(y, separate_levels, [1, 1, 1, 1], list("abcd")).fit()
    assert res.notes[0].startswith("b, d: not determined")
    np.testing.assert_allclose(res.params[[2, 0]], [15098.52, 1469.176], 1e-5)
