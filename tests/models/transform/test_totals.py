"""Averages and totals in the units of the data, against dense algebra and simulation."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.models.dag import test_profiles as profiles

from .cases import POWERS, by_hand, restored, series, smoothed

OPTIONS = {
    "plain": {},
    "coloured": {"obs_noise": None, "obs_order": (1, 0, 0), "trend": "ct"},
    "proper root": {"root": (1.0, 2.0)},
    "loadings": {"loadings": 1.25},
    "volatility": {"volatility": dag.FIEGARCH(lags=20)},
}


def with_profiles(name, power, size, holes=True):
    """Results, and the dense mean and covariance of the transformed rows given the data."""
    case = profiles.CASES[name]
    plain, params, z = profiles.build(case, 0)
    if not holes:
        z = pd.Series(z).interpolate(limit_area="inside").to_numpy()
    z = 3 + size * z
    params[params.index.str.endswith("sigma2")] *= size**2
    y = pd.Series(restored(z, power), case.index)[: case.known]
    res = plain.clone(y, boxcox=power).smooth(params)
    rows = np.eye(len(z))
    inside = pd.get_dummies(pd.factorize(case.intervals)[0]).to_numpy(float).T
    return res, case.every, inside, *profiles.dense(case, params)[0].given(rows, z, rows)


@pytest.mark.parametrize("name", profiles.CASES)
@pytest.mark.parametrize("holes", [True, False])
def test_totals_of_logarithms_have_the_lognormal_moments(name, holes):
    res, every, inside, mean, cov = with_profiles(name, 0, 0.2, holes)
    values = np.exp(mean + np.diag(cov) / 2)
    variances = np.einsum("is,st,it->i", inside * values, np.expm1(cov), inside * values)
    total = res.get_total(every)
    assert_allclose(total.predicted_mean, inside @ values, rtol=1e-8)
    assert_allclose(total.var_pred_mean, variances, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(("power", "size"), [(0, 0.3), (0.5, 1), (0.25, 0.5), (2, 0.3)])
def test_quantiles_of_totals_agree_with_simulation(power, size):
    res, every, inside, mean, cov = with_profiles("months", power, size, holes=False)
    unknown, rng = np.diag(cov) > 1e-9, np.random.default_rng(0)
    draws = rng.multivariate_normal(mean[unknown], cov[unknown][:, unknown], 400_000)
    known = inside[-1, ~unknown] @ restored(mean[~unknown], power)
    totals = known + restored(draws, power) @ inside[-1, unknown]
    ours = res.get_total(every).summary_frame().iloc[-1]
    assert_allclose(ours.iloc[:2], [totals.mean(), totals.std()], rtol=5e-3)
    assert_allclose((totals[:, None] < ours.to_numpy()[2:]).mean(axis=0), [0.025, 0.975], atol=2e-3)


def test_a_long_sum_has_nearly_the_lognormal_variance():
    y = series(holes=False, spread=0.4)
    res, steps = smoothed(y[:96], 0), 1200
    plain = by_hand(res)
    rows = plain.get_forecast(steps)
    draws = np.exp(np.asarray(plain.simulate(steps, anchor="end", repetitions=4000, rng=0)))
    total = res.get_total([[0, 96], [96, 96 + steps]], 1).summary_frame().iloc[-1]
    assert_allclose(total["mean"], np.exp(rows.predicted_mean + rows.var_pred_mean / 2).sum())
    assert_allclose(total["mean_se"], draws.sum(axis=0).std(), rtol=0.04)


@pytest.mark.parametrize(
    ("case", "power"), [*((case, 0.5) for case in OPTIONS), *(("plain", p) for p in POWERS)]
)
def test_means_add_up_from_rows_to_days_and_weeks(case, power):
    y = series(136)[36:]
    res = smoothed(y, power, **OPTIONS[case])
    ahead = res.get_forecast("2024-03-17")
    rows = pd.concat([y.fillna(res.predict(information_set="smoothed")), ahead.predicted_mean])
    for name, steps, rule in (("day", 5, "D"), ("W", 0, "W")):
        assert_allclose(res.get_total(name, steps).predicted_mean, rows.resample(rule).sum())
    days = res.get_average("D", 5, signal_only=False).summary_frame()
    assert_allclose(12 * days, res.get_total("day", 5).summary_frame())
    assert_allclose(days.iloc[1], np.array([1, 0, 1, 1]) * y["2024-03-05"].mean())
    single = res.get_total("row", 3).summary_frame().tail(3)
    assert_allclose(single.iloc[:, :2], ahead.summary_frame().iloc[:3, :2])
    assert_allclose(single, ahead.summary_frame().head(3))
    signal = res.predict(information_set="smoothed", signal_only=True)
    assert_allclose(res.get_average("day").predicted_mean[:-1], signal.resample("D").mean()[:-1])


@pytest.mark.parametrize("case", ["plain", "coloured", "volatility"])
@pytest.mark.parametrize("signal_only", [True, False])
def test_append_and_extend_give_the_totals_of_the_whole_sample(case, signal_only):
    y = series(136, spread=0.3)[36:]
    whole = smoothed(y, 0.5, **OPTIONS[case])
    early = whole.apply(y[:60])
    expected = whole.get_total("W", 1, signal_only=signal_only).summary_frame().tail(2)
    for res in (early.append(y[60:]), early.extend(y[60:90]).extend(y[90:])):
        found = res.get_total("W", 1, signal_only=signal_only).summary_frame().tail(2)
        assert_allclose(found, expected, rtol=1e-7)


def test_regressors_of_later_rows_are_used_or_asked_for():
    x = np.cos(np.arange(120.0))
    model = dag.DAGModel(series(holes=False), [dag.Scale("row")], exog=x[:100], boxcox=0)
    res = model.smooth([0.3, 0.01])
    with pytest.warns(dag.EstimabilityWarning, match="1 of the totals"):
        assert res.get_total("D").summary_frame().iloc[-1].isna().all()
    expected = res.forecast(20, exog=x[100:])[8:].sum()
    assert_allclose(res.get_total("D", 1, exog=x[100:]).predicted_mean.iloc[-1], expected)


def test_a_day_that_began_before_the_data_has_no_total():
    days = smoothed(series()[3:], 0.5).get_total("D").summary_frame()
    assert days.iloc[0].isna().all() and days.iloc[1:].notna().all(axis=None)


def test_without_labels_totals_are_arrays_and_the_same_on_every_call():
    model = dag.DAGModel(series().to_numpy(), [dag.Scale("row", order=(1, 0, 0))], boxcox=0.5)
    first, second = (model.smooth([0.5, 0.3]).get_total(500, 1).conf_int() for _ in range(2))
    assert isinstance(first, np.ndarray) and np.array_equal(first, second)


def test_nodes_and_contributions_say_that_they_are_transformed():
    res = smoothed(series(), 0)
    assert "transformed" in repr(res.get_scale("day")) + repr(res.get_contribution("day"))
    assert "transformed" not in repr(res.get_average("day"))


def test_an_infinite_total_is_put_down_to_the_power():
    with pytest.warns(dag.EstimabilityWarning, match="means are infinite.*boxcox=-2"):
        last = smoothed(series(spread=0.5), -2).get_total("D", 1).summary_frame().iloc[-1]
    assert last.tolist() == [np.inf, np.inf, 0, np.inf]


def test_a_long_total_is_lean_and_a_vast_one_is_refused_at_once():
    seconds = pd.date_range("2015-01-01", periods=600, freq="s")
    y = pd.Series(np.random.default_rng(0).poisson(50, 600), seconds, float)
    results = dag.DAGModel(y, [dag.Scale("row", order=(1, 0, 0))], boxcox=0.5).smooth([0.5, 1.0])
    results.get_total(1000)
    tracemalloc.start()
    try:
        results.get_total(20_000)
        assert tracemalloc.get_traced_memory()[1] < 20_000 * 1_200
        tracemalloc.reset_peak()
        with pytest.raises(ValueError, match="limit"):
            results.get_total("Q")
        assert tracemalloc.get_traced_memory()[1] < 2**21
    finally:
        tracemalloc.stop()
