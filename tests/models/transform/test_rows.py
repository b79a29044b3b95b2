"""The likelihood and the rows of a transformed model, against a model of transformed data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import statsmodels_dag as dag
from statsmodels_dag.models.base import PowerNormal

from .cases import POWERS, SCALES, by_hand, restored, series, smoothed

OPTIONS = {
    "plain": {},
    "coloured": {"obs_noise": None, "obs_order": (1, 0, 0), "trend": "ct"},
    "proper root": {"root": (1.0, 2.0)},
    "loadings": {"loadings": 1.25},
    "exog": {"exog": np.cos(np.arange(100.0))},
    "volatility": {"volatility": dag.FIEGARCH(lags=20)},
}


def integrated(mean, spread, power):
    """The mean and the standard deviation, by adaptive quadrature."""
    if spread < 1e-7:
        return restored(mean, power), 0.0
    low = max(-(1 / power + mean) / spread, -12) if power > 0 else -12
    high = 5 if power < 0 else 14 + max(low, 0)

    def expected(function):
        def integrand(z):
            return function(restored(mean + spread * min(z, high), power)) * np.exp(-z * z / 2)

        ends = [(low, high), (high, high + 9)]
        inside = sum(integrate.quad(integrand, *e, epsabs=0, epsrel=1e-11)[0] for e in ends)
        return inside / np.sqrt(2 * np.pi) + function(0.0) * special.ndtr(low)

    first = expected(lambda y: y)
    return first, np.sqrt(expected(lambda y: (y - first) ** 2))


@given(st.sampled_from([0, 0.1, 0.25, 0.5, 0.8, 1, 1.5, 3]), st.floats(-3, 3), st.floats(0.2, 1.5))
def test_moments_equal_adaptive_quadrature(power, location, scale):
    location = max(location, -1 / power - 2 * scale) if power else location
    mean, variance, _ = PowerNormal(*np.array([[power], [location], [scale]], float)).moments()
    assert_allclose([mean[0], variance[0] ** 0.5], integrated(location, scale, power), rtol=1e-8)


@pytest.mark.parametrize("case", OPTIONS)
@pytest.mark.parametrize("power", [0, 0.5])
def test_likelihood_adds_the_jacobian(case, power):
    res = smoothed(y := series(), power, **OPTIONS[case])
    plain, jacobian = by_hand(res), (power - 1) * np.log(y).fillna(0).to_numpy()
    assert_allclose(res.llf_obs, plain.llf_obs + jacobian, atol=1e-9)
    assert_allclose(res.model.loglikeobs(res.params), res.llf_obs)
    assert_allclose([res.llf, res.model.loglike(res.params)], plain.llf + jacobian.sum())
    assert_allclose(res.model.score(res.params), plain.model.score(res.params), rtol=1e-7)


@pytest.mark.parametrize("case", OPTIONS)
def test_states_nodes_and_contributions_are_on_the_transformed_scale(case):
    res = smoothed(series(), 0.5, **OPTIONS[case])
    plain = by_hand(res)
    for get in (
        lambda r: r.smoothed_state,
        lambda r: r.smoothed_measurement_disturbance,
        lambda r: r.standardized_forecasts_error,
        lambda r: r.contributions,
        lambda r: r.get_scale("day").summary_frame(),
        lambda r: r.get_scale("row").summary_frame(),
        lambda r: r.get_scale("root").summary_frame(),
    ):
        assert_allclose(get(res), get(plain), atol=1e-9)


@pytest.mark.parametrize(
    ("case", "power"), [*((case, 0.5) for case in OPTIONS), *(("plain", p) for p in POWERS)]
)
def test_predictions_are_means_and_quantiles(case, power):
    res = smoothed(series(), power, **OPTIONS[case])
    plain, inputs = by_hand(res), {"exog": np.ones(4)} if case == "exog" else {}
    for options in (
        {},
        {"dynamic": 1},
        {"signal_only": True},
        {"information_set": "filtered"},
        {"information_set": "smoothed"},
        {"information_set": "smoothed", "signal_only": True},
    ):
        ours, theirs = (r.get_prediction(96, 103, **options, **inputs) for r in (res, plain))
        assert_allclose(ours.conf_int(0.2), restored(theirs.conf_int(0.2), power), rtol=1e-9)
        for row in (1, 7):
            moments = integrated(theirs.predicted_mean.iloc[row], theirs.se_mean.iloc[row], power)
            assert_allclose(
                ours.summary_frame().iloc[row, :2], moments, rtol=1e-8, atol=1e-6 * (not moments[1])
            )


def test_fitted_values_and_residuals_are_in_the_units_of_the_data():
    res = smoothed(y := series(), 0)
    plain = by_hand(res).get_prediction()
    lognormal = stats.lognorm(plain.se_mean[1:], scale=np.exp(plain.predicted_mean[1:]))
    assert_allclose(res.fittedvalues[1:], lognormal.mean())
    assert_allclose(res.forecasts_error_cov[0, 0, 1:], lognormal.var())
    assert_allclose(res.resid, y - res.fittedvalues)
    assert_allclose(res.get_prediction().logpdf(y)[1:], lognormal.logpdf(y[1:]))
    assert res.get_prediction().conf_int().iloc[0].tolist() == [0, np.inf]


@pytest.mark.parametrize("power", [None, *POWERS])
def test_densities_of_one_step_forecasts_are_the_rows_likelihood(power):
    y = series(holes=False)
    res = smoothed(y, 1 if power is None else power)
    res = by_hand(res) if power is None else res
    assert_allclose(res.get_prediction(1).logpdf(res.model.data.orig_endog), res.llf_obs[1:])


def test_logpdf_refuses_values_that_do_not_fit():
    forecast = smoothed(y := series(), 0).get_forecast(3)
    with pytest.raises(ValueError, match="none of the estimates' labels"):
        forecast.logpdf(y)
    with pytest.raises(ValueError, match=r"Give \(3,\)"):
        forecast.logpdf([1, 2])
    assert_array_equal(forecast.logpdf([0, -1, np.nan]), [-np.inf, -np.inf, np.nan])


def test_zeros_have_no_jacobian_and_a_probability():
    y = series(spread=1.5).where(lambda y: ~(y < 15), 0)
    y.iloc[0] = 0
    res = dag.DAGModel(y, SCALES, boxcox=0.5).fit()
    plain = by_hand(res)
    assert_allclose(res.llf, plain.llf - np.log(y[y > 0]).sum() / 2)
    ours, theirs = res.get_forecast(3), plain.get_forecast(3)
    assert_allclose(ours.logpdf(0), stats.norm.logcdf(-2, theirs.predicted_mean, theirs.se_mean))
    assert (ours.conf_int().iloc[:, 0] == 0).all()
    assert res.simulate(50, anchor="end", rng=0).min() == 0
    assert "zeros" in str(res.summary())


@pytest.mark.parametrize("unit", [1e-8, 1e8])
@pytest.mark.parametrize("power", [0, 1e-9, 0.5, 2, -1])
def test_results_scale_with_the_unit(power, unit):
    one, other = smoothed(series(), power), smoothed(series() * unit, power)
    for get in (
        lambda r: r.get_forecast(5).summary_frame(),
        lambda r: r.get_prediction(1, information_set="filtered").summary_frame(),
        lambda r: r.get_prediction(information_set="smoothed", signal_only=True).summary_frame(),
        lambda r: r.fittedvalues,
    ):
        assert_allclose(get(other) / unit, get(one), rtol=1e-10)
    # Rounding may flip an eigenvector, so one seed need not give the same draws.
    for draws, exact in (
        (other.simulate(2, anchor="end", repetitions=400, rng=0), one.get_forecast(2)),
        (other.simulate_smoothed(400, 0)[:2], one.get_prediction(0, 1, False, "smoothed", True)),
    ):
        assert_allclose(draws.mean(axis=1) / unit, exact.predicted_mean, rtol=0.01)
        assert_allclose(draws.std(axis=1) / unit, exact.se_mean, rtol=0.15)


@pytest.mark.parametrize("case", OPTIONS)
def test_simulations_are_those_of_the_transformed_data_restored(case):
    res = smoothed(series(), 0.5, **OPTIONS[case])
    plain = by_hand(res)
    ways = [
        lambda r: r.simulate(9, rng=0),
        lambda r: r.simulate(9, anchor=50, repetitions=3, rng=0),
        lambda r: r.simulate(9, anchor=50, initial_state=r.smoothed_state[:, 50], rng=0),
        lambda r: r.model.simulate(r.params, 9, rng=0),
    ]
    if case != "volatility":
        ways += [
            lambda r: r.simulate_smoothed(2, 0),
            lambda r: r.simulate_smoothed(2, 0, kind="observations"),
        ]
    for draw in ways:
        assert_allclose(draw(res), restored(draw(plain), 0.5), rtol=1e-7)


def test_a_fit_equals_that_of_the_transformed_data():
    res = dag.DAGModel(series(300), SCALES, boxcox=0).fit()
    plain = by_hand(res).model.fit()
    assert_allclose(res.params, plain.params, rtol=1e-5, atol=1e-9)
    assert_allclose(res.mle_retvals["maxima"][0], res.llf)
    assert_allclose(res.filter_results.llf, plain.llf, rtol=1e-6)
    assert "log of the data" in str(res.summary()) and "transformed" in " ".join(res.notes)
    assert "boxcox=0.0" in repr(res.model)


@pytest.mark.parametrize("case", ["plain", "volatility"])
def test_every_way_in_gives_the_same_forecasts(case):
    whole = smoothed(y := series(), 0.5, **OPTIONS[case])
    head = whole.model.clone(y[:60]).smooth(whole.params)
    extended = head.extend(y[60:])
    assert_allclose(head.llf + extended.llf, whole.llf)
    for other in (extended, head.append(y[60:]), head.apply(y), pickle.loads(pickle.dumps(whole))):
        assert_allclose(
            other.get_forecast(4).summary_frame(), whole.get_forecast(4).summary_frame()
        )


def test_formulas_and_trades_take_a_transform():
    table = pd.DataFrame({"load": series(), "x": np.cos(np.arange(100.0))})
    model = dag.DAGModel.from_formula("load ~ x", table, scales=SCALES, boxcox=0)
    direct = dag.DAGModel(table["load"], SCALES, table[["x"]], boxcox=0)
    assert model.loglike(direct.start_params) == direct.loglike(direct.start_params)
    scales, clock = [dag.Scale("row", "30min")], dag.Clock("09:30", "16:00")
    rows = dag.DAGModel.from_ticks(dag.simulate_trades(2), scales, clock=clock, boxcox=0)
    assert_allclose(rows.transformed, np.log(rows.endog))


@pytest.mark.parametrize(
    ("power", "value", "words"),
    [(0, 0, "boxcox=0.5"), (-1, 0, "above zero"), (0.5, -2, "negative"), (5, 1e40, "unit")],
)
def test_a_value_without_a_transform_is_named_on_every_way_in(power, value, words):
    head, bad = smoothed(series()[:60], power), series()
    bad["2024-03-07 04:00"] = value
    for way, rows in ((head.model.clone, 0), (head.apply, 0), (head.append, 60), (head.extend, 60)):
        with pytest.raises(ValueError, match=rf"row \d+ \(2024-03-07 04:00:00\).*{words}"):
            way(bad[rows:])


@pytest.mark.parametrize("power", [True, "log", np.nan, np.inf, 12, [0.5]])
def test_a_bad_power_is_refused(power):
    with pytest.raises((TypeError, ValueError), match="0 is the logarithm"):
        dag.DAGModel(series(), SCALES, boxcox=power)


def test_news_is_refused_and_the_decomposition_is_of_the_transformed_data():
    res = smoothed(y := series(50), 0)
    with pytest.raises(NotImplementedError, match="not linear"):
        res.news(y[:45])
    assert_allclose(
        res.get_smoothed_decomposition()[0], by_hand(res).get_smoothed_decomposition()[0]
    )


def test_a_mean_that_a_negative_power_makes_infinite_is_announced():
    res = smoothed(series(spread=0.5), -1)
    with pytest.warns(dag.EstimabilityWarning, match="infinite"):
        forecast = res.get_forecast(2)
    assert np.isinf(forecast.predicted_mean).all()
    assert_allclose(
        forecast.conf_int(0.5), restored(by_hand(res).get_forecast(2).conf_int(0.5), -1)
    )


def test_student_t_errors_give_the_quantiles():
    res = smoothed(series(), 0, volatility=dag.FIEGARCH(lags=20, dist="t"))
    assert_allclose(res.get_forecast(3).conf_int(), np.exp(by_hand(res).get_forecast(3).conf_int()))
