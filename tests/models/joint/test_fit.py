"""What `fit` finds on simulated data."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import statsmodels_dag as dag

from .cases import economy

GROWTH = {"conversion": {"gdp": "growth"}}


@pytest.fixture(scope="module")
def fitted():
    monthly, gdp, factor = economy()
    return monthly, gdp[:-1], factor, dag.JointModel([monthly, gdp[:-1]], **GROWTH).fit()


def test_it_recovers_the_parameters_and_the_factor(fitted):
    *_, factor, res = fitted
    names = [*(f"m{i}" for i in range(5)), "gdp"]
    truth = pd.Series(
        [*[10] * 5, 0.3, *np.linspace(0.5, 1.5, 6), 0.7, *[0.3, 1] * 6], res.params.index
    )
    assert res.mle_retvals["converged"] and ((res.params - truth).abs() < 3 * res.bse).all()
    assert res.get_factors().predicted_mean.corr(factor) > 0.93
    assert res.loadings["factor"].tolist() == [res.params[f"{n}.loading.factor"] for n in names]


def test_the_priors_leave_a_sound_maximum_alone_and_the_summary_names_them(fitted):
    monthly, gdp, _, res = fitted
    plain = dag.JointModel([monthly, gdp], priors=False, **GROWTH).fit()
    assert_allclose(res.params, plain.params, rtol=1e-5)
    assert "priors" in " ".join(res.notes) and "prior" not in str(plain.summary())


def test_the_priors_keep_a_factor_from_becoming_one_series():
    monthly = economy(120)[0]
    monthly["twin"] = monthly["m4"] + np.random.default_rng(0).normal(0, 1e-3, 120)
    plain, res = (dag.JointModel(monthly, priors=priors).fit() for priors in (False, True))
    assert plain.params["twin.sigma2"] < 1e-5 < 1e-3 < res.params["twin.sigma2"]
    assert res.mle_retvals["converged"] and res.bse.notna().all()


def test_the_priors_keep_the_noise_within_long_periods_from_alternating():
    days = pd.period_range("2020-01-01", "2023-12-31", freq="D")
    rng, months = np.random.default_rng(0), days.asfreq("M")
    daily = pd.Series(rng.normal(size=len(days)), days)
    # By chance, the monthly noise resembles a daily one that alternates.
    alternating = daily + rng.normal(size=len(days)) + 2.5 * (-1) ** np.arange(len(days))
    data = [daily, alternating.groupby(months).sum()]
    options = {"loadings": 1, "conversion": "sum"}
    plain, res = (dag.JointModel(data, priors=own, **options).fit() for own in (False, True))
    assert plain.params["y2.ar.L1"] < -0.9 < -0.5 < res.params["y2.ar.L1"]
    assert "long periods" in " ".join(res.notes)


def test_results_follow_each_series_unit_and_not_the_order_of_the_series(fitted):
    monthly, gdp, _, res = fitted
    units = pd.Series([1e-8, 1, 1e9, 3, 1], monthly.columns)
    other = dag.JointModel([1e6 * gdp + 5e9, (monthly * units).iloc[:, ::-1]], **GROWTH).fit()
    nowcast, expected = other.get_series("gdp"), res.get_series("gdp")
    assert_allclose((nowcast.predicted_mean - 5e9) / 1e6, expected.predicted_mean, atol=1e-5)
    assert_allclose(nowcast.se_mean / 1e6, expected.se_mean, rtol=1e-5)
    assert_allclose(other.get_factors().predicted_mean, res.get_factors().predicted_mean, atol=1e-5)
    jacobian = len(monthly) * np.log(units).sum() + len(gdp) * np.log(1e6)
    assert other.llf + jacobian == pytest.approx(res.llf, abs=1e-5)


def test_the_standardised_loadings_have_a_positive_sum_from_any_start(fitted):
    monthly, gdp, _, res = fitted
    start = res.params.where(~res.params.index.str.contains("loading"), -res.params)
    assert_allclose(res.model.fit(start).params, res.params, rtol=1e-5)
    turned = dag.JointModel([-monthly, gdp], **GROWTH).fit()
    assert_allclose(turned.loadings["factor"], res.loadings["factor"] * [*[1] * 5, -1], rtol=1e-4)


def test_many_series_with_gaps_and_two_factors():
    rng, (one, _, first), (two, _, _) = (
        np.random.default_rng(0),
        economy(150, 12),
        economy(150, 6, 1),
    )
    data = pd.concat([one, two.add_prefix("other ")], axis=1).mask(rng.random((150, 18)) < 0.05)
    res = dag.JointModel(data, factors=2).fit()
    assert res.mle_retvals["converged"] and len(res.params) == 92
    factors = res.get_factors().predicted_mean
    assert np.sqrt((factors.corrwith(first) ** 2).sum()) > 0.95


@pytest.mark.parametrize("order", [(1, 0, 0), (0, 1, 0)])
def test_an_exact_census_sets_the_level_of_a_biased_survey(order):
    rng, months = np.random.default_rng(1), pd.period_range("2000-01", periods=240, freq="M")
    truth = 1e6 + (pd.Series(lfilter([1], [1, 0.05 * order[0] - 1], rng.normal(size=240)), months))
    data = {
        "survey": truth + 4 + rng.normal(size=240),
        "census": truth.groupby(months.year).mean()[:-1],
    }
    options = {"loadings": 1, "order": None, "obs_noise": ["survey"]}
    res = dag.JointModel(data, [dag.Scale("month", order=order)], **options).fit()
    found = res.get_series("census", "M")
    assert res.mle_retvals["converged"] and abs(res.params["survey.obs.sigma2"] - 1) < 0.4
    assert abs((found.predicted_mean - truth).mean()) < 0.05
    assert 0.85 < ((found.predicted_mean - truth) / found.se_mean).std() < 1.15
    assert_allclose(res.get_factors().predicted_mean, found.predicted_mean, rtol=1e-12)
    assert res.get_series("census").predicted_mean[:-1].to_dict() == data["census"].to_dict()


def test_a_factor_for_each_series_gives_each_scale_a_full_covariance():
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=7 * 150)
    week, day = np.array([[4, 3], [3, 9.0]]), np.array([[1, -0.5], [-0.5, 1]])
    values = rng.multivariate_normal([5, 0], week, 150).repeat(7, axis=0)
    values += rng.multivariate_normal([0, 0], day, len(days))
    scales = [dag.Scale("week", "W"), dag.Scale("day")]
    res = dag.JointModel(pd.DataFrame(values, days), scales, factors=2, order=None).fit()
    # The maximum has the closed form of a balanced analysis of variance.
    means = values.reshape(150, 7, 2).mean(axis=1)
    within = np.cov((values - means.repeat(7, axis=0)).T, ddof=150)
    assert_allclose(res.scale_cov["day"], within, rtol=1e-5)
    assert_allclose(res.scale_cov["week"], np.cov(means.T, ddof=0) - within / 7, rtol=1e-5)


@pytest.mark.parametrize("factors", [1, 3])
def test_a_factors_ma_roots_are_flipped_without_changing_the_likelihood(factors):
    scales = [dag.Scale("year", "Y"), dag.Scale("month", order=(0, 0, 1))]
    model = dag.JointModel(economy(120, 3)[0], scales, factors=factors, order=(0, 0, 0))
    start = pd.Series(model.start_params, model.param_names)
    start[at := start.index.str.endswith("ma.L1")] = 2.0
    flipped = model.likelihood.table().invertible(start.to_numpy())
    assert flipped[at] == pytest.approx(0.5)
    assert model.loglike(flipped) == pytest.approx(model.loglike(start), rel=1e-12)


def test_a_refit_and_fixed_parameters(fitted):
    monthly, gdp, _, res = fitted
    early = dag.JointModel([monthly[:100], gdp[:30]], **GROWTH).fit()
    refit = early.append([monthly[100:], gdp[30:]], refit=True)
    assert_allclose(refit.params, res.params, rtol=1e-4)
    held = res.model.fit_constrained({"m0.loading.factor": -0.5, "m1.sigma2": 0.0})
    assert held.params["m0.loading.factor"] == -0.5 and held.params["m1.sigma2"] == 0
