import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg
from statsmodels.datasets import macrodata
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools.sm_exceptions import PrecisionWarning
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag
from tests.reference.arima import arima, sums
from tests.reference.dense import differences

NONE = (0, 0, 0, 0)
ORDERS = [
    ((0, 0, 0), NONE),
    ((2, 0, 1), NONE),
    ((0, 1, 0), NONE),
    ((1, 1, 2), NONE),
    ((0, 2, 1), NONE),
    ((1, 0, 0), (1, 0, 1, 3)),
    ((0, 0, 1), (0, 1, 0, 4)),
    ((1, 1, 1), (1, 1, 1, 4)),
]
CLOSE = {"rtol": 1e-8, "atol": 1e-8}


def some_params(model):
    return np.r_[np.linspace(0.4, -0.3, len(model.param_names) - 1), 1.3]


def simulated(seed, n=40, gaps=0.2):
    rng = np.random.default_rng(seed)
    exog = rng.normal(size=(n, 2))
    y = 100 + exog @ [1, -2] + rng.normal(size=n).cumsum()
    return np.where(rng.random(n) < gaps, np.nan, y), exog


def quarterly(seed=0, n=120):
    """Simulated monthly values, their indicator, and their totals in every third row."""
    rng, index = np.random.default_rng(seed), pd.period_range("2000-01", periods=n, freq="M")
    indicator = pd.Series(rng.normal(size=n).cumsum(), index, name="indicator")
    noise = np.convolve(rng.normal(size=n + 49), 0.8 ** np.arange(50), "valid")
    months = 50 + 2 * indicator + noise
    return months, indicator, months.rolling(3).sum().where(index.month % 3 == 0)


@pytest.mark.parametrize(("order", "seasonal"), ORDERS)
def test_it_equals_sarimax(order, seasonal):
    y, exog = simulated(0)
    model = dag.ARIMA(y, exog, order, seasonal)
    stock = SARIMAX(y, exog, order, seasonal, use_exact_diffuse=True, tolerance=0)
    params = some_params(model)
    assert model.param_names == stock.param_names
    assert_allclose(model.score(params), differences(stock.loglike, params, 2e-4), rtol=1e-6)
    ours, theirs = model.smooth(params), stock.smooth(params, cov_type="none")
    assert_allclose(
        [ours.llf, ours.aic, ours.bic], [theirs.llf, theirs.aic, theirs.bic], rtol=1e-10
    )
    forecasts = [res.get_forecast(6, exog=exog[:6]).summary_frame() for res in (ours, theirs)]
    assert_allclose(*forecasts, **CLOSE)
    assert_allclose(ours.impulse_responses(8), theirs.impulse_responses(8), **CLOSE)
    for name in ("arroots", "maroots"):
        assert_allclose(*(np.poly(getattr(res, name)) for res in (ours, theirs)), **CLOSE)
    if order[0]:
        assert_allclose(ours.arparams, theirs.arparams)


def test_it_equals_sarimax_where_a_season_is_never_seen():
    y = simulated(1, gaps=0)[0]
    y[2::4] = np.nan
    orders = {"order": (1, 1, 0), "seasonal_order": (0, 1, 0, 4)}
    stock = SARIMAX(y, **orders, use_exact_diffuse=True).loglike([0.4, 1.3])
    assert dag.ARIMA(y, **orders).loglike([0.4, 1.3]) == pytest.approx(stock, abs=1e-8)


def test_the_fit_is_at_least_that_of_sarimax():
    y = 100 * np.log(macrodata.load_pandas().data["realgdp"].to_numpy())
    y[[5, 50, 51, 120]] = np.nan
    res = dag.ARIMA(y, order=(1, 1, 1), trend="t").fit()
    stock = SARIMAX(y, np.arange(1.0, len(y) + 1), (1, 1, 1), use_exact_diffuse=True).fit(disp=0)
    assert res.model.param_names == ["drift", "ar.L1", "ma.L1", "sigma2"]
    assert stock.llf - 1e-9 <= res.llf < stock.llf + 1e-4
    assert_allclose(res.params, stock.params, rtol=5e-3)


@pytest.mark.parametrize(
    ("trend", "d", "powers"), [("c", 0, [0]), ("ct", 0, [0, 1]), ("t", 1, [1]), ([0, 0, 1], 2, [2])]
)
def test_a_trend_is_a_regression_on_powers_of_time(trend, d, powers):
    y, time = quarterly(n=30)[2].to_numpy(), np.arange(1.0, 35)[:, None] ** powers
    model = dag.ARIMA(y, order=(1, d, 0), spans=3, trend=trend)
    ours = model.smooth(some_params(model))
    by_hand = dag.ARIMA(y, time[:30], (1, d, 0), spans=3).smooth(ours.params)
    assert ours.llf == pytest.approx(by_hand.llf, rel=1e-12)
    assert_allclose(ours.forecast(4, spans=2), by_hand.forecast(4, exog=time[30:], spans=2))


@pytest.mark.filterwarnings("ignore::statsmodels_dag.EstimabilityWarning")
@given(st.integers(0, 9999), st.sampled_from(ORDERS), st.sampled_from([1, 3, 7]))
def test_gaps_and_spans_match_dense_algebra(seed, orders, longest):
    n, ahead, rng = 30, 5, np.random.default_rng(seed)
    values, exog = simulated(seed, n + ahead, gaps=0)
    spans = np.minimum(rng.integers(1, longest + 1, n + ahead), np.arange(1, n + ahead + 1))
    spans[-2] = 12
    Z = sums(spans)
    y = np.where((rng.random(n + ahead) < 0.3) | (np.arange(n + ahead) >= n), np.nan, Z @ values)
    model = dag.ARIMA(y[:n], exog[:n], *orders, spans=spans[:n])
    params = some_params(model)
    res, joint, mean = (
        model.smooth(params),
        arima(n + ahead, *orders, params[2:]),
        exog @ params[:2],
    )
    # Where the rank is short, the constant depends on how the diffuse start is written.
    if res.nobs_diffuse < n:
        assert res.llf == pytest.approx(joint.loglike(Z, y - Z @ mean), rel=1e-9)
    for C, estimate in [
        (np.eye(n + ahead), res.interpolate(range(n + ahead), exog=exog[n:])),
        (np.eye(n + ahead)[n:], res.get_forecast(ahead, exog=exog[n:])),
        (Z[n:], res.get_forecast(ahead, exog=exog[n:], spans=spans[n:])),
        (Z[:n], res.get_prediction(information_set="smoothed")),
    ]:
        expected, cov = joint.given(Z, y - Z @ mean, C)
        assert_allclose(estimate.predicted_mean, expected + C @ mean, **CLOSE)
        assert_allclose(estimate.var_pred_mean, np.diag(cov), **CLOSE)


def test_the_score_with_spans_is_the_slope_of_the_likelihood():
    _, indicator, totals = quarterly()
    model = dag.ARIMA(totals, indicator, (2, 0, 1), spans=3, trend="c")
    params = np.array([48, 2.1, 0.5, 0.2, 0.3, 1.2])
    assert_allclose(model.score(params), differences(model.loglike, params, 2e-4), rtol=1e-7)


@pytest.mark.parametrize("order", [(1, 0, 1), (1, 1, 0)])
def test_a_span_may_begin_before_the_first_row(order):
    totals = quarterly()[2]
    options = {"order": order, "spans": 3}
    whole, cut = (dag.ARIMA(y, **options) for y in (totals, totals[2:]))
    whole, cut = whole.smooth(some_params(whole)), cut.smooth(some_params(whole))
    assert cut.llf == pytest.approx(whole.llf, rel=1e-11)
    assert_allclose(cut.interpolate().summary_frame(), whole.interpolate().summary_frame()[2:])


def test_example_2_1_of_ansley_and_kohn():
    y = pd.Series([101.0, 99, 102, 98, 100, 103, 97, 101], [1, 4, 5, 6, 8, 9, 10, 12])
    with pytest.warns(dag.EstimabilityWarning, match="diffuse phase never ends"):
        res = dag.ARIMA(y, order=(0, 0, 1), seasonal_order=(0, 1, 0, 4)).smooth([0.5, 1.0])
    with pytest.warns(
        dag.EstimabilityWarning, match="2 of the interpolated values, the first at 3"
    ):
        frame = res.interpolate([2, 13, 3, 15]).summary_frame()
    joint = arima(15, (0, 0, 1), (0, 1, 0, 4), np.array([0.5, 1.0]))
    padded = y.reindex(range(1, 16)).to_numpy()
    mean, cov = joint.given(np.eye(15), padded, np.eye(15)[[1, 12]])
    assert res.llf == pytest.approx(joint.loglike(np.eye(15), padded), abs=1e-9)
    assert_allclose(frame.loc[[2, 13], "mean"], mean, rtol=1e-10)
    assert_allclose(frame.loc[[2, 13], "mean_se"] ** 2, np.diag(cov), rtol=1e-10)
    assert frame.loc[[3, 15], "mean"].isna().all()
    assert np.isposinf(frame.loc[[3, 15], "mean_se"]).all()
    with pytest.warns(dag.EstimabilityWarning, match="first at 15"):
        forecast = res.get_forecast(3)
    assert np.isnan(forecast.predicted_mean[15])
    assert np.isposinf(forecast.se_mean[15])
    # One third quarter settles all the others.
    settled = res.append(pd.Series([100.0], [15])).interpolate()
    assert np.isfinite(settled.se_mean).all()


def test_annual_totals_do_not_determine_a_seasonal_pattern():
    totals = quarterly(n=180)[0].rolling(12).sum().where(np.arange(180) % 12 == 11)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dag.EstimabilityWarning)
        res = dag.ARIMA(totals, seasonal_order=(0, 1, 0, 12), spans=12).fit()
        assert res.interpolate().predicted_mean.isna().all()
        assert res.forecast(12, spans=12).iloc[-1] == pytest.approx(totals.iloc[-1])


@pytest.mark.parametrize("method", ["Chow-Lin", "Fernández", "Litterman"])
def test_disaggregation_equals_the_classical_formulas(method):
    months, indicator, totals = quarterly()
    order = {"Chow-Lin": (1, 0, 0), "Fernández": (0, 1, 0), "Litterman": (1, 1, 0)}[method]
    res = dag.ARIMA(totals, indicator, order, spans=3, trend="n" if order[1] else "c").fit()
    n, rho = len(months), res.params.get("ar.L1", 0)
    V = res.params["sigma2"] * linalg.toeplitz(rho ** np.arange(n)) / (1 - rho**2)
    V = np.tri(n) @ V @ np.tri(n).T if order[1] else V
    C, X = np.kron(np.eye(n // 3), np.ones(3)), np.column_stack([np.ones(n), indicator])
    W, y = np.linalg.inv(C @ V @ C.T), totals.dropna().to_numpy()
    cov_beta, gain = np.linalg.inv(X.T @ C.T @ W @ C @ X), V @ C.T @ W
    beta, left = cov_beta @ X.T @ C.T @ W @ y, X - gain @ C @ X
    estimate = res.interpolate(beta_uncertainty=True)
    assert res.params["indicator"] == pytest.approx(beta[1], rel=1e-8)
    assert_allclose(estimate.predicted_mean, X @ beta + gain @ (y - C @ X @ beta), rtol=1e-8)
    variance = np.diag(V - gain @ C @ V + left @ cov_beta @ left.T)
    assert_allclose(estimate.var_pred_mean, variance, rtol=1e-8)
    assert_allclose(C @ estimate.predicted_mean, y, rtol=1e-12)
    assert (res.interpolate().se_mean < estimate.se_mean).all()
    assert 0.85 < np.mean(abs(estimate.predicted_mean - months) < 1.96 * estimate.se_mean) <= 1


def test_parameters_are_recovered_from_annual_then_quarterly_then_monthly_values():
    months, indicator, _ = quarterly(n=1440)
    spans, rows = np.repeat([12, 3, 1], 480), np.arange(1440)
    Z, observed = sums(spans), rows % spans == spans - 1
    y = np.where(observed, Z @ months, np.nan)
    res = dag.ARIMA(y, indicator.to_numpy(), (1, 0, 0), spans=spans, trend="c").fit()
    assert (abs(res.params - [50, 2, 0.8, 1]) < 3 * res.bse).all()
    assert (res.bse < [0.5, 0.03, 0.03, 0.07]).all()
    assert_allclose((Z @ res.interpolate().predicted_mean)[observed], y[observed], atol=1e-9)


def test_residual_tests_count_lags_in_totals():
    _, indicator, totals = quarterly()
    res = dag.ARIMA(totals, indicator, (0, 1, 0), spans=3).fit()
    errors = pd.Series(res.standardized_forecasts_error[0]).dropna()
    assert_allclose(res.test_serial_correlation(lags=4)[0].T, acorr_ljungbox(errors, 4))
    assert "nan" not in str(res.summary())


@pytest.mark.parametrize(("order", "trend"), [((1, 0, 0), "c"), ((1, 1, 0), None)])
@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e9)])
def test_the_fit_follows_the_units(order, trend, factor, shift):
    _, indicator, totals = quarterly()
    plain, moved = (
        dag.ARIMA(y, indicator, order, spans=3, trend=trend).fit()
        for y in (totals, factor * totals + 3 * shift)
    )
    units = pd.Series({"indicator": factor, "ar.L1": 1, "sigma2": factor**2})
    assert moved.mle_retvals["converged"]
    assert_allclose(moved.params[units.index] / units, plain.params[units.index], rtol=1e-5)
    assert_allclose(moved.bse[units.index] / units, plain.bse[units.index], rtol=1e-3)
    back = (moved.interpolate().predicted_mean - shift) / factor
    assert_allclose(back, plain.interpolate().predicted_mean, rtol=1e-6)


@pytest.mark.parametrize(("order", "trend"), [((1, 0, 1), "ct"), ((1, 1, 0), "t")])
def test_append_extend_apply_and_pickle(order, trend):
    _, x, totals = quarterly(n=60)
    model = dag.ARIMA(totals, x, order, spans=3, trend=trend)
    whole = model.smooth(some_params(model))
    # The cuts fall inside quarters, so the new totals take in old periods and their regressors.
    head = model.clone(totals[:31], x[:31]).smooth(whole.params)
    middle = head.extend(totals[31:32], x[31:32])
    extended = middle.extend(totals[32:], x[32:])
    assert head.llf + middle.llf + extended.llf == pytest.approx(whole.llf, rel=1e-11)
    copies = [head.append(totals[31:], x[31:]), head.apply(totals, x), extended]
    for res in [*copies, pickle.loads(pickle.dumps(whole))]:
        frames = [r.interpolate().summary_frame()[-28:] for r in (res, whole)]
        pd.testing.assert_frame_equal(*frames, rtol=1e-8)
        for spans in (None, 3):
            frames = [r.get_forecast(4, exog=np.ones(4), spans=spans) for r in (res, whole)]
            pd.testing.assert_frame_equal(*(f.summary_frame() for f in frames), rtol=1e-8)


def test_simulated_futures_have_the_moments_of_the_forecasts():
    _, x, totals = quarterly(n=60)
    res = dag.ARIMA(totals, x, (1, 1, 0), spans=3).smooth([2, 0.5, 1.0])
    for spans in (None, [1, 3, 12]):
        future = {"exog": [1.0, 2, 3], "spans": spans}
        paths = res.simulate(3, anchor="end", repetitions=4000, rng=0, **future)
        forecast = res.get_forecast(3, **future)
        assert (abs(paths.mean(axis=1) - forecast.predicted_mean) < 0.07 * forecast.se_mean).all()
        assert_allclose(paths.std(axis=1), forecast.se_mean, rtol=0.05)


def test_a_stationary_simulation_with_spans_starts_stationary():
    paths = dag.ARIMA(np.zeros(4), order=(1, 0, 0), spans=3).simulate(
        [0.5, 0.75], 4, repetitions=8000, rng=0
    )
    assert_allclose(paths.var(axis=2), 3 + 4 * 0.5 + 2 * 0.25, rtol=0.06)


def test_a_period_without_regressors_has_no_estimate():
    months, x, _ = quarterly(n=12)
    res = dag.ARIMA(months.drop(months.index[4]), x.drop(x.index[4]), (0, 1, 0)).smooth([2, 1])
    with pytest.warns(dag.EstimabilityWarning, match="exog is not given for 1 .* 2000-05"):
        errors = res.interpolate().se_mean
    assert errors.tolist() == [0] * 4 + [np.inf] + [0] * 7
    with pytest.warns(dag.EstimabilityWarning, match="exog is not given for 1 .* 2000-05"):
        assert res.simulate_smoothed(rng=0).isna().sum() == 1


def test_totals_that_come_a_row_apiece_are_noticed():
    _, x, totals = quarterly()
    by_month, title = totals.dropna(), "overlapping totals of 3 periods"
    by_quarter = by_month.set_axis(by_month.index.asfreq("Q"))
    with pytest.raises(ValueError, match="a row for every single period"):
        dag.ARIMA(by_quarter, x, spans=3)
    for y in (by_quarter, by_month.to_timestamp()):
        with pytest.warns(dag.DataWarning, match="a sum of 3 quarters"):
            dag.ARIMA(y, spans=3)
    assert title in str(dag.ARIMA(by_quarter, spans=np.full(40, 3)).fit().summary())
    # Monthly periods keep their length, so the holes between the totals are missing months.
    res = dag.ARIMA(by_month, spans=3).fit()
    assert res.nobs == 118
    assert title not in str(res.summary())


def test_a_gap_that_costs_the_smoother_its_digits_is_announced():
    def across(gap):
        y = np.r_[np.sin(np.arange(10)), np.full(gap, np.nan), np.cos(np.arange(10))]
        return dag.ARIMA(y, order=(0, 2, 0)).smooth([1.0]).interpolate().var_pred_mean

    # The model and the pattern of gaps read the same backwards.
    assert_allclose(across(100), across(100)[::-1], rtol=1e-5)
    with pytest.warns(PrecisionWarning, match="very long gap"):
        across(3000)


def test_bad_input_is_named():
    _, x, y = quarterly(n=24)
    mixed = dag.ARIMA(y, spans=np.where(y.isna(), np.nan, np.arange(24) % 2 + 2)).smooth([1.0])
    plain = dag.ARIMA(x, order=(1, 0, 0)).smooth([0.5, 1.0])
    for call, words in [
        (lambda: dag.ARIMA(y, order=(1, 0)), r"\(p, d, q\)"),
        (lambda: dag.ARIMA(y, order=([0, 3], 0, 0)), "counting from 1"),
        (lambda: dag.ARIMA(y, seasonal_order=(1, 0, 0, 1)), "s of 2 or more"),
        (lambda: dag.ARIMA(y, trend="x"), "trend is 'x'"),
        (lambda: dag.ARIMA(y, order=(0, 1, 0), trend="c"), "trend='t'"),
        (lambda: dag.ARIMA(y, spans=0), r"spans is 0 in row 2 \(2000-03\)"),
        (lambda: dag.ARIMA(y, spans=2.5), "whole number"),
        (lambda: dag.ARIMA(y, spans=[3, 3]), "2 rows"),
        (lambda: dag.ARIMA(y, spans=10**6), "longest span"),
        (lambda: dag.ARIMA(y, x, spans=4), r"row 2 \(2000-03\) sums 4 periods"),
        (lambda: dag.ARIMA(y, x.where(y.notna()), spans=3), "exog is not given"),
        (lambda: mixed.append([1.0]), "Pass spans="),
        (lambda: mixed.apply(y), "Pass spans="),
        (lambda: plain.extend([1.0], spans=[6]), r"append\(\)"),
        (lambda: dag.ARIMA(x, x**2).smooth([1, 1]).forecast(1, exog=[0], spans=30), "exog"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_a_zigzag_that_even_totals_hide_is_announced():
    changes = macrodata.load_pandas().data[:200].diff().fillna(0)
    truth, totals = changes["realgdp"].to_numpy(), np.full(200, np.nan)
    totals[3::4] = truth.reshape(-1, 4).sum(axis=1)
    model = dag.ARIMA(totals, changes["realcons"].to_numpy(), (1, 0, 0), spans=4, trend="c")
    res = model.fit()
    assert "alternates in sign" in res.notes[-1]
    with pytest.warns(dag.EstimabilityWarning, match="zigzag"):
        zigzag = res.interpolate().predicted_mean
    remedy = model.fit_constrained({"ar.L1": 0}).interpolate().predicted_mean
    assert np.std(remedy - truth) < 0.7 * np.std(zigzag - truth)


def test_totals_in_the_first_month_of_their_quarter_are_announced():
    quarters = pd.Series(np.arange(8.0), pd.period_range("2000Q1", periods=8, freq="Q"))
    first = quarters.set_axis(quarters.index.asfreq("M", "start"))
    with pytest.warns(dag.DataWarning, match="first row of a quarter.*2 rows on"):
        dag.ARIMA(first, order=(0, 1, 0), spans=3)


def test_a_missing_constant_is_noted():
    y = 13 + np.random.default_rng(0).normal(size=100)
    assert "trend='c'" in dag.ARIMA(y, order=(1, 0, 0)).fit().notes[-1]
    assert not dag.ARIMA(y, order=(1, 0, 0), trend="c").fit().notes
