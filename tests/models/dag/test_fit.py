"""Fitting: against SARIMAX, at any scale, with fixed values, by EM, and on simulated truth."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag

from .cases import hourly

TWO = [dag.Scale("day", "D"), dag.Scale("hour", order=(1, 0, 0))]


def simulated(scales, params, rows, seed=0, **options):
    blank = dag.DAGModel(np.full(rows, np.nan), scales, **options)
    return blank.simulate(params, rows, rng=seed)


@pytest.mark.parametrize(
    ("order", "seasonal", "params"),
    [
        ((0, 1, 0), (0, 0, 0, 0), [2.0]),
        ((2, 1, 1), (0, 0, 0, 0), [0.5, -0.3, 0.4, 2.0]),
        ((1, 2, 3), (0, 0, 0, 0), [0.5, 0.4, 0.2, -0.1, 2.0]),
        ((1, 1, 0), (1, 1, 1, 4), [0.5, 0.3, -0.5, 2.0]),
        ((0, 0, 1), (0, 1, 1, 12), [0.5, -0.5, 2.0]),
    ],
)
def test_one_scale_equals_sarimax(order, seasonal, params):
    scales = [dag.Scale("row", order=order, seasonal_order=seasonal)]
    y = simulated(scales, params, 200)
    y[[50, 51, 120]] = np.nan
    model = dag.DAGModel(y, scales)
    stock = SARIMAX(y, order=order, seasonal_order=seasonal, use_exact_diffuse=True)
    assert model.param_names == [f"row.{name}" for name in stock.param_names]
    ours, theirs = model.smooth(params, cov_type="opg"), stock.smooth(params)
    assert [ours.llf, ours.aic, ours.bic] == pytest.approx(
        [theirs.llf, theirs.aic, theirs.bic], rel=1e-9
    )
    assert ours.nobs_diffuse == theirs.nobs_diffuse
    assert_allclose(
        ours.get_forecast(9).summary_frame(), theirs.get_forecast(9).summary_frame(), 1e-7
    )
    assert_allclose(ours.bse, theirs.bse, rtol=1e-5)
    assert_allclose(ours.impulse_responses(6), theirs.impulse_responses(6), atol=1e-12)
    best = stock.fit(params, disp=False, method="nm", maxiter=2000, xtol=1e-7)
    assert model.fit().llf == pytest.approx(best.llf, abs=1e-5)


@pytest.mark.parametrize("cov_type", ["approx", "oim", "opg", "robust", "robust_approx"])
def test_standard_errors_and_tests_equal_sarimax(cov_type):
    scales = [dag.Scale("row", order=(1, 1, 1))]
    y = simulated(scales, [0.6, 0.3, 2.0], 300)
    ours = dag.DAGModel(y, scales).fit(cov_type=cov_type)
    theirs = SARIMAX(y, order=(1, 1, 1), use_exact_diffuse=True).smooth(
        ours.params, cov_type=cov_type
    )
    assert_allclose(ours.cov_params(), theirs.cov_params(), rtol=1e-4, atol=1e-8)
    for test in ("test_normality", "test_heteroskedasticity", "test_serial_correlation"):
        assert_allclose(getattr(ours, test)(None), getattr(theirs, test)(None), rtol=1e-6)


@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e-3, 0), (1e8, 0), (1, 1e9)])
def test_the_units_of_the_data_do_not_matter(factor, shift):
    y = (hourly() * 1024).round() / 1024  # so that the shift rounds nothing
    plain, scaled = dag.DAGModel(y, TWO).fit(), dag.DAGModel(y * factor + shift, TWO).fit()
    units = np.array([factor**2, 1, factor**2])
    assert_allclose(scaled.params / units, plain.params, rtol=1e-6)
    assert_allclose(scaled.bse / units, plain.bse, rtol=1e-5)
    assert scaled.llf + (len(y) - 1) * np.log(factor) == pytest.approx(plain.llf, abs=1e-7)
    ours, expected = (res.get_average("day", 1) for res in (scaled, plain))
    assert_allclose((ours.predicted_mean - shift) / factor, expected.predicted_mean, rtol=1e-6)
    assert ours.se_mean.iloc[-1] / factor == pytest.approx(expected.se_mean.iloc[-1], rel=1e-6)


def test_results_do_not_depend_on_the_threads():
    model = dag.DAGModel(hourly(), [TWO[0].replace(order=(1, 0, 1)), TWO[1]])
    one, three = model.fit(threads=1), model.fit(threads=3)
    assert (one.params == three.params).all() and one.mle_retvals == three.mle_retvals


@pytest.mark.parametrize("maxiter", [0, 1])
def test_an_early_stop_is_not_convergence(maxiter):
    with pytest.warns(ConvergenceWarning, match="stopped after"):
        res = dag.DAGModel(hourly(), TWO).fit([30.0, -0.8, 0.01], maxiter=maxiter)
    assert not res.mle_retvals["converged"] and "did not converge" in str(res.summary())


def test_one_coefficient_of_a_polynomial_can_be_fixed():
    scales = [dag.Scale("row", order=(3, 0, 0))]
    y = simulated(scales, [1.2, 0, -0.4, 1.0], 500)
    model = dag.DAGModel(y, scales, trend="n")
    with model.fix_params({"row.ar.L2": 0}):
        res = model.fit()
        assert_allclose(model.score(np.delete(res.params, 1)), 0, atol=1e-4)
    stock = SARIMAX(y, order=([1, 0, 1], 0, 0), enforce_stationarity=True)
    assert res.llf == pytest.approx(stock.loglike(np.delete(res.params, 1)), rel=1e-9)
    assert np.isnan(res.bse[1]) and res.df_model == 3


@pytest.mark.parametrize("method", ["em", "nm", "powell", "cg"])
def test_other_methods_reach_the_same_maximum(method):
    scales = [dag.Scale("block", 10, pad=2, order=(0, 1, 0)), dag.Scale("row", order=(1, 0, 0))]
    y = simulated(scales, [0.5, 0.8, 1.0, 0.7], 600, obs_order=(0, 0, 0))
    model = dag.DAGModel(y, scales, obs_order=(0, 0, 0))
    best, res = model.fit(), model.fit(method=method)
    assert res.llf == pytest.approx(best.llf, abs=1e-6)
    if method == "em":
        history = res.mle_retvals["history"]
        assert np.diff(history).min() >= 0 and history[-1] == pytest.approx(best.llf, abs=1e-4)


def test_em_on_variances_alone():
    scales = [dag.Scale("block", 8, order=(0, 1, 0)), dag.Scale("row")]
    model = dag.DAGModel(simulated(scales, [0.5, 1.0], 400), scales)
    history = model.fit([20.0, 0.01], method="em").mle_retvals["history"]
    assert np.diff(history).min() >= 0 and history[-1] == pytest.approx(model.fit().llf, abs=1e-6)


WEEKLY = pd.Series(np.random.default_rng(1).integers(0, 2, 200), name="sale")
ROWS = 3000
RECOVERY = {
    "coloured noise": (
        [dag.Scale("block", 20, pad=3, order=(1, 0, 0)), dag.Scale("row", order=(0, 1, 0))],
        {"obs_order": (1, 0, 0), "loadings": 1 + np.arange(ROWS) % 3},
        [0.5, 2.0, 0.05, 0.6, 1.0],
    ),
    "regressors and trend": (
        [dag.Scale("week", 20, pad=2, exog=WEEKLY), dag.Scale("row", seasonal_order=(1, 0, 0, 4))],
        {"exog": np.sin(np.arange(ROWS)), "trend": "ct"},
        [1.5, 3.0, 0.5, 0.6, 1.0],
    ),
    "estimated weights": (
        [dag.Scale("block", 6, pad=1, weights="estimate"), dag.Scale("row")],
        {},
        [4.0, 0.8, 0.3, 0.2],
    ),
    "vector AR": (
        [dag.Scale("pair", 4, noise=dag.VectorAR(2, cov="full")), dag.Scale("row")],
        {"obs_noise": dag.VectorAR(2, transition="scalar")},
        [0.5, 0.2, -0.1, 0.3, 0.5, 2.0, 1.0, 0.3, 0.8, 0.4],
    ),
}


@pytest.mark.parametrize("name", RECOVERY)
def test_parameters_are_recovered(name):
    scales, options, truth = RECOVERY[name]
    y = simulated(scales, truth, ROWS, **options)
    y[np.random.default_rng(0).random(ROWS) < 0.1] = np.nan
    res = dag.DAGModel(y, scales, **options).fit()
    assert res.mle_retvals["converged"]
    assert np.abs((res.params - truth) / res.bse).max() < 3


def test_intervals_cover():
    scales = [dag.Scale("block", 10, pad=2, order=(1, 0, 0)), dag.Scale("row", order=(1, 1, 0))]
    signals = dag.DAGModel(np.zeros(420), scales).simulate(
        [0.5, 1.0, 0.4, 0.3], 420, repetitions=120, rng=0
    )
    rng, averages, forecasts = np.random.default_rng(1), [], []
    for signal in signals[:, 0].T:
        y = signal + rng.normal(size=420)
        sample = np.where(rng.random(400) < 0.2, np.nan, y[:400])
        res = dag.DAGModel(sample, scales, obs_order=(0, 0, 0)).fit([0.5, 1.0, 0.4, 0.3, 1.0])
        for hits, estimate, truth in [
            (averages, res.get_average("block", 2), signal.reshape(-1, 10).mean(axis=1)),
            (forecasts, res.get_forecast(20), y[400:]),
        ]:
            lower, upper = estimate.conf_int().T
            hits.append((lower < truth) & (truth < upper))
    assert 0.93 < np.mean(averages) < 0.965
    assert 0.92 < np.mean(forecasts) < 0.975


def test_an_ar_root_that_runs_to_one_is_named_and_spoils_no_average():
    rng = np.random.default_rng(2)
    y = np.repeat(rng.normal(size=40).cumsum() + np.arange(40), 10) + rng.normal(size=400)
    y[0] = np.nan
    fits = [
        dag.DAGModel(y, [dag.Scale("block", 10, order=order), dag.Scale("row")]).fit()
        for order in ((1, 0, 0), (0, 1, 0))
    ]
    assert "block.ar.L1: on the boundary, with an AR root" in fits[0].notes[0]
    assert fits[0].llf == pytest.approx(fits[1].llf, abs=1e-3)
    assert_allclose(*(res.get_average("block", 1).se_mean for res in fits), rtol=1e-3, atol=1e-4)


def test_cancelling_parameters_are_named():
    y = np.random.default_rng(0).normal(size=200)
    res = dag.DAGModel(y, [dag.Scale("row")], obs_order=(0, 0, 0)).fit()
    assert any("row.sigma2, obs.sigma2: not determined" in note for note in res.notes)
    assert res.params.sum() == pytest.approx(y.var(ddof=1))


def test_progress_shows_on_request_and_not_off_a_terminal(capsys):
    model = dag.DAGModel(hourly(), TWO)
    model.fit()
    assert "Fitting" not in capsys.readouterr().err
    model.fit(disp=True)
    assert "Fitting" in capsys.readouterr().err


@pytest.mark.parametrize("every", ["W", "1h"])
def test_a_variance_that_the_data_leave_open_is_not_called_absent(every):
    hours = pd.date_range("2024-01-01", periods=168, freq="h")
    y = pd.Series(np.random.default_rng(0).normal(size=168), hours)
    model = dag.DAGModel(y, [dag.Scale("coarse", every), dag.Scale("hour")])
    res, other = (model.fit_constrained({"coarse.sigma2": v}) for v in (0, 0.3))
    assert res.llf == pytest.approx(other.llf, abs=1e-8)
    for found in (model.fit(), model.smooth(res.params)):
        assert "not determined" in found.notes[0]
        assert "no such noise" not in " ".join(found.notes)


@pytest.mark.parametrize("days", [10, 40])
@pytest.mark.parametrize("kind", [dag.DAGModel, dag.TreeModel])
def test_a_daily_series_filled_forward_to_hours_is_refused(kind, days):
    hours = pd.date_range("2024-01-01", periods=24 * days, freq="h")
    y = pd.Series(np.random.default_rng(0).normal(size=days).repeat(24), hours)
    scales = [dag.Scale("day", "D")] + [dag.Scale("hour")] * (kind is dag.DAGModel)
    with pytest.raises(ValueError, match=r"without limit as \w+.sigma2 goes to zero"):
        kind(y, scales).fit()


def test_obs_noise_may_be_a_switch_as_in_the_continuous_model():
    y, scales = np.arange(12.0) % 5, [dag.Scale("block", 4), dag.Scale("row", order=(0, 1, 0))]
    white = dag.DAGModel(y, scales, obs_order=(0, 0, 0)).loglike([1, 2, 3])
    assert dag.DAGModel(y, scales, obs_noise=True).loglike([1, 2, 3]) == white
    assert "obs.sigma2" not in dag.TreeModel(y, (3, 4), obs_noise=False).param_names
