import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.tsa.statespace.kalman_smoother import KalmanSmoother

import statsmodels_dag as dag
from tests.reference.dense import differences

from . import plain
from .cases import (
    CLOCK,
    PAPER,
    PAPER_SCALES,
    SCALES,
    VOL,
    constant_results,
    paper_rows,
    parameters,
    series,
)


def results(endog=None, psi=0.3, obs_order=(0, 0, 0), **options):
    endog = series() if endog is None else endog
    model = dag.DAGModel(endog, SCALES, obs_order=obs_order, volatility=dag.FIEGARCH(**options))
    return model.smooth(parameters(model, psi=psi))


def same(ours, theirs, last=0):
    assert_allclose(ours.summary_frame()[-last:], theirs.summary_frame()[-last:], rtol=1e-8)


def test_residuals_are_standardised_by_the_volatility():
    res = results()
    assert_allclose(res.std_resid, res.resid / res.conditional_volatility)
    assert_allclose(res.get_prediction().se_mean[5:], res.conditional_volatility[5:])
    assert np.isnan(res.conditional_volatility.iloc[0])
    assert res.conditional_volatility.index.equals(series().index)
    assert isinstance(res.model, dag.DAGModel)


@pytest.mark.parametrize("obs_order", [None, (0, 0, 0), (1, 0, 0)])
def test_everything_reduces_to_constant_variance(obs_order):
    res = results(psi=0, obs_order=obs_order)
    constant = constant_results(res.model, res.params.to_numpy())
    for signal_only in (False, True):
        same(res.get_forecast(40, signal_only), constant.get_forecast(40, signal_only))
    same(res.get_average("day", 2), constant.get_average("day", 2))
    same(res.get_scale("day"), constant.get_scale("day"))


def test_forecast_variance_against_dense_algebra():
    res, steps = results(periodic=1), 30
    constant = constant_results(res.model, res.params.to_numpy())
    # The rows' response to each one-step error is the inverse of the errors' response to each row.
    mean = constant.forecast(steps)
    errors = [
        constant.extend(mean + unit).standardized_forecasts_error[0] for unit in np.eye(steps)
    ]
    root = np.linalg.inv(np.array(errors).T)
    factors = res.forecast_volatility(steps, relative=True).to_numpy() ** 2
    assert_allclose(res.get_forecast(steps).var_pred_mean, root**2 @ factors, rtol=1e-8)
    assert_allclose(res.forecast_volatility(steps), np.diag(root) * np.sqrt(factors), rtol=1e-8)
    assert_allclose(res.forecast(steps), mean)
    assert_allclose(res.get_average("row", steps).predicted_mean[-steps:], mean)


@pytest.mark.parametrize("options", [{}, {"signal_only": True}, {"information_set": "smoothed"}])
def test_dynamic_predictions_are_forecasts(options):
    endog, exog = series(), np.arange(205.0) % 3
    spec = {"obs_order": (0, 0, 0), "volatility": dag.FIEGARCH(periodic=1)}
    model = dag.DAGModel(endog, SCALES, exog[:200], **spec)
    res = model.smooth(parameters(model))
    head = res.apply(endog[:180], exog[:180])
    expected = head.get_prediction(170, 204, exog=exog[180:], **options)
    same(res.get_prediction(170, 204, 10, exog=exog[200:], **options), expected)
    same(res.get_prediction(190, 204, endog.index[180], exog=exog[200:], **options), expected, 15)
    later = head.extend(endog[180:], exog[180:200])
    same(later.get_prediction(0, 24, True, exog=exog[200:], **options), expected, 25)


def test_variances_of_states_against_statsmodels():
    model = dag.DAGModel(
        series(),
        [dag.Scale("row", order=(1, 0, 0))],
        trend="n",
        obs_order=(0, 0, 0),
        volatility=dag.FIEGARCH(),
    )
    res = model.smooth([0.8, 0.5, 0.3, *VOL.values()])
    factors = np.r_[res.relative_volatility, res.forecast_volatility(relative=True)] ** 2
    stock = KalmanSmoother(1, 1, design=[[1]], transition=[[0.8]], selection=[[1]], tolerance=0)
    stock.bind(series().to_numpy().copy())
    stock["obs_cov"] = 0.3 * factors[None, None, :-1]
    stock["state_cov"] = 0.5 * factors[None, None, 1:]
    stock.initialize_known([0], [[0.5 / (1 - 0.8**2)]])
    expected, seen = stock.smooth(), series().notna()
    for when in ("predicted", "filtered", "smoothed"):
        name = f"{when}_state_cov"
        assert_allclose(getattr(res, name)[0, 0], getattr(expected, name)[0, 0])
    for name in ("state_autocov", "state_disturbance_cov", "measurement_disturbance_cov"):
        ours, theirs = (getattr(side, f"smoothed_{name}") for side in (res, expected))
        assert_allclose(ours[0, 0, seen], theirs[0, 0, seen])
    assert_allclose(res.get_scale("row").var_pred_mean, expected.smoothed_state_cov[0, 0])
    constant = constant_results(model, res.params.to_numpy())
    assert_allclose(res.smoothed_state, constant.smoothed_state)
    later = res.apply(series()[:150]).extend(series()[150:])
    assert_allclose(later.predicted_state_cov, res.predicted_state_cov[..., 150:])


def test_smoothing_error_is_the_slope_by_each_value():
    endog = series(25, gaps=False)
    res = results(endog, dist="t")
    slopes = differences(lambda y: res.apply(pd.Series(y, endog.index)).llf, endog.to_numpy(), 1e-5)
    assert_allclose(res.smoothing_error[0], -slopes, rtol=1e-5, atol=1e-7)


def test_what_presupposes_a_constant_variance_is_refused():
    res = results()
    for call in (
        res.simulate_smoothed,
        res.get_smoothed_decomposition,
        lambda: res.news(res.append([10.0]), start=199, periods=2),
        lambda: res.filter_results,
        lambda: res.smoother_results,
    ):
        with pytest.raises(NotImplementedError, match="volatility"):
            call()


def test_expected_variance_against_quadrature():
    res, e = results(), np.linspace(-12, 12, 48_001)
    past = constant_results(res.model, res.params.to_numpy()).standardized_forecasts_error[0]
    x = plain.log_factors(np.r_[past, [np.nan] * 3], *VOL.values(), 1000)[-3:]
    shock, weight = 0.3 * (abs(e) - plain.CENTRE - 0.2 * e), stats.norm.pdf(e) * (e[1] - e[0])
    growth = np.cumprod([1, np.exp(shock) @ weight, np.exp(0.6 * shock) @ weight])
    assert_allclose(res.forecast_volatility(3, relative=True) ** 2, np.exp(x) * growth, rtol=1e-7)


def test_simulated_futures_have_the_forecast_moments():
    res = results(periodic=1)
    draws, forecast = (
        res.simulate(30, anchor="end", repetitions=20_000, rng=0),
        res.get_forecast(30),
    )
    assert_allclose(draws.std(axis=1), forecast.se_mean, rtol=0.025)
    assert (abs(draws.mean(axis=1) - forecast.predicted_mean) < 0.03 * forecast.se_mean).all()


def test_the_errors_of_a_simulated_future_are_those_drawn():
    res = results(periodic=1)
    errors = res.extend(res.simulate(100, anchor="end", rng=3)).std_resid
    # The state is drawn first.
    draws = np.random.default_rng(3).standard_normal(res.model.k_states + 100)
    assert_allclose(errors, draws[-100:], atol=1e-9)


def test_simulation_from_a_given_state():
    res = results(obs_order=None)
    state = res.predicted_state[:, -1] + 1e6
    options = {"anchor": "end", "initial_state": state}
    still = res.simulate(5, state_shocks=np.zeros((5, 2)), **options)
    assert 0 < abs(res.simulate(5, rng=0, **options) - still).max() < 30
    with pytest.raises(ValueError, match="or neither"):
        res.simulate(5, measurement_shocks=np.zeros(5))


def test_averages_follow_the_volatility():
    res = results(series(216), obs_order=None, periodic=1)
    draws = res.simulate(24, anchor="end", repetitions=10_000, rng=0)
    assert_allclose(res.get_average("day", 1).se_mean.iloc[-1], draws.mean().std(), rtol=0.1)
    wild = series(216)
    wild.iloc[-6:] += 4 * (-1) ** np.arange(6)
    after = results(wild, obs_order=None, periodic=1)
    assert after.get_average("day", 1).se_mean.iloc[-1] > 1.1 * draws.mean().std()


@settings(max_examples=8)
@given(st.integers(1, 120), st.integers(1, 60), st.sampled_from([5, 100, 1000]))
def test_extend_equals_append(first, second, lags):
    endog, options = series(gaps=True).fillna({series().index[0]: 10}), {"lags": lags}
    whole = results(endog, dist="t", periodic=1, **options)
    parts = [whole.apply(endog[:first])]
    for rows in (endog[first : first + second], endog[first + second :]):
        parts.append(parts[-1].extend(rows))
    assert_allclose(sum(part.llf for part in parts), whole.llf, rtol=1e-11)
    joined = pd.concat([part.conditional_volatility for part in parts])
    assert_allclose(joined, whole.conditional_volatility, rtol=1e-9)
    same(parts[-1].get_forecast(30), whole.get_forecast(30))
    same(parts[-1].get_average("day", 1), whole.get_average("day", 1), last=2)
    same(parts[0].append(endog[first:]).get_forecast(3), whole.get_forecast(3))
    assert len(parts[-1].model.likelihood.carried.recent.memory) <= lags


def test_t_intervals():
    res = results(dist="t")
    frame = res.get_forecast(1).summary_frame(alpha=0.001).iloc[0]
    expected = stats.t.ppf(0.9995, 6) * np.sqrt(4 / 6) * res.forecast_volatility().iloc[0]
    assert_allclose(frame["mean_ci_upper"] - frame["mean"], expected)


def test_forecast_arguments():
    exog = np.arange(200.0) % 3
    model = dag.DAGModel(series(), SCALES, exog, volatility=dag.FIEGARCH())
    res = model.smooth(parameters(model))
    assert len(res.forecast_volatility("2024-01-09")) == 16
    assert_allclose(res.forecast_volatility(1), res.get_forecast(1, exog=[1.0]).se_mean)
    with pytest.raises(ValueError, match="positive number"):
        res.forecast_volatility(0)


def test_the_papers_intercept():
    model = dag.DAGModel(paper_rows(2), PAPER_SCALES, clock=CLOCK, volatility=dag.FIEGARCH())
    params = np.r_[PAPER[:11], 4.537e-7, PAPER[12:]]
    assert round(model.smooth(params).volatility_intercept, 3) == -0.361


def test_summary_and_pickle():
    res = results(dist="t")
    text = str(pickle.loads(pickle.dumps(res)).summary())
    assert "DAGModel Results (Student t quasi-likelihood)" in text
    assert f"{res.volatility_intercept:.4f}" in text
    assert "Sandwich" in text
    assert "quasi" not in str(results().summary())


def test_remove_data_keeps_what_the_summary_shows():
    res = results(dist="t")
    before = str(res.summary()), res.notes, res.volatility_intercept
    res.remove_data()
    res = pickle.loads(pickle.dumps(res))
    assert (str(res.summary()), res.notes, res.volatility_intercept) == before
    with pytest.raises(ValueError, match="remove_data"):
        res.forecast_volatility()


def test_plots(pyplot):
    res = results(dist="t")
    forecast = res.plot_volatility(10).axes[1].lines[-1].get_ydata()
    assert_allclose(forecast[1:], res.forecast_volatility(10, relative=True))
    figure = res.plot_diagnostics()
    assert figure.axes[1].get_title("left") == "Student t(6) Q-Q"
    figure.canvas.draw()
    with pytest.raises(ValueError, match="1 or more"):
        res.plot_diagnostics(lags=0)
