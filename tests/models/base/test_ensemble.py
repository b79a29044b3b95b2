"""Forecasts that allow for the error of the estimates, and that keep to the range of the data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import statsmodels_dag as dag
from statsmodels_dag.models.base import Member, continued_members

DAYS = pd.date_range("2024-01-01", periods=59)  # They end on a Wednesday.
RNG = np.random.default_rng(0)
Y = pd.Series(10 + 0.5 * RNG.normal(size=59).cumsum() + RNG.normal(size=59), DAYS, name="y")
COUNTS = pd.Series(RNG.poisson(RNG.gamma(1, 0.8, 59)), DAYS, float, "y")
AMOUNTS = COUNTS * RNG.gamma(4, 0.6, 59)
WALK = {"scales": [dag.Scale("row", order=(0, 1, 0))], "obs_noise": True}
SPREADS = ((0.6, 0.5), (1.0, 0.3), (3.0, 0.2))
UNCERTAIN = {"params_uncertainty": True}


def level_system(params):
    return dag.System(np.ones((2, 1)), 1, params[0], obs_cov=np.diag(params[1:]), diffuse=True)


MODELS = {
    "level": lambda: dag.LocalLevel(Y),
    "arima": lambda: dag.ARIMA(Y, order=(2, 0, 1), trend="c"),
    "boxcox": lambda: dag.DAGModel(Y, **WALK, boxcox=0),
    "tree": lambda: dag.TreeModel(Y[:56], (8, 7), obs_noise=False),
    "continuous": lambda: dag.ContinuousAR(Y, 1),
    "spline": lambda: dag.SmoothingSpline(Y),
    "system": lambda: dag.SystemModel(
        pd.DataFrame({"a": Y, "b": Y + np.cos(np.arange(59) ** 2)}), level_system, [1.0, 1, 1]
    ),
}


def mixed(y, support=None, powers=(None, None, 0.5)):
    """Results whose members differ in parameters, transform and spread, as those of `auto` do."""
    models = {power: dag.DAGModel(y, **WALK, boxcox=power, support=support) for power in powers}
    fits = [
        models[p].smooth(models[p].start_params * [0.1 * i, 1]) for i, p in enumerate(powers, 1)
    ]
    fits[0].ensemble = [Member(fit, i, SPREADS) for i, fit in enumerate(fits, 1)]
    fits[0].params_uncertainty = True
    return fits[0]


def assert_agree(estimate, draws, rows=slice(None), slack=0.0):
    """Shares below the quantiles, means and spreads, within four or five errors of the draws."""
    draws, count = np.asarray(draws), np.shape(draws)[1]
    for q in (0.05, 0.5, 0.95):
        ends = estimate.quantile(q)
        share = (draws <= np.asarray(ends)[rows, None]).mean(axis=1)
        error = 4.5 * np.sqrt(max(q * (1 - q), 0.25 * (draws == 0).any()) / count)
        assert_allclose(share, np.asarray(estimate.cdf(ends))[rows], atol=error + slack)
    spread = np.asarray(estimate.se_mean)[rows]
    assert (
        abs(draws.mean(1) - np.asarray(estimate.predicted_mean)[rows]) < 4.5 * spread / count**0.5
    ).all()
    assert_allclose(draws.std(axis=1), spread, 0.05 + slack)


@pytest.mark.parametrize("name", MODELS)
def test_the_forecast_is_the_mixture_of_the_filter_at_each_draw(name):
    results = MODELS[name]().fit()
    plain, found = results.get_forecast(4), results.get_forecast(4, **UNCERTAIN)
    assert_allclose(plain.conf_int(), results.get_forecast(4, params_uncertainty=False).conf_int())
    draws = [member.results.param_values for member in results.ensemble]
    parts = [MODELS[name]().smooth(params).get_forecast(4) for params in draws]
    means = np.array([part.predicted_mean for part in parts])
    variance = np.mean([part.se_mean**2 for part in parts], axis=0) + means.var(axis=0)
    assert len({tuple(params) for params in draws}) >= 16
    assert_allclose(found.predicted_mean, means.mean(axis=0), 1e-10)
    assert_allclose(found.se_mean**2, variance, 1e-9)
    assert_allclose(np.mean([part.cdf(found.quantile(0.9)) for part in parts], axis=0), 0.9, 1e-9)
    again = pickle.loads(pickle.dumps(results))
    assert_allclose(again.forecast(4, **UNCERTAIN), found.predicted_mean, 1e-12)
    if name != "system":
        assert_agree(found, results.simulate(4, anchor="end", repetitions=6000, rng=0, **UNCERTAIN))


def test_a_regression_gets_the_textbook_interval_and_fixed_parameters_stay():
    x = pd.DataFrame({"const": 1.0, "x": np.cos(np.arange(59.0))}, DAYS)
    results = dag.ARIMA(Y, x, trend="n").fit_constrained({"sigma2": 2.0})
    later = np.array([[1, 0.5], [1, 30]])
    variance = 2 * (1 + np.diag(later @ np.linalg.inv(x.T @ x) @ later.T))
    found = results.get_forecast(2, exog=later, **UNCERTAIN)
    assert {member.results.param_values[-1] for member in results.ensemble} == {2.0}
    assert_allclose(found.se_mean**2, variance, 1e-6)
    assert_allclose(found.predicted_mean, results.forecast(2, exog=later), 1e-10)
    reached = stats.norm.cdf(found.quantile(0.975), found.predicted_mean, variance**0.5)
    assert_allclose(reached, 0.975, atol=0.005)
    other = results.get_forecast(2, exog=later[::-1], **UNCERTAIN)
    assert_allclose(other.se_mean**2, variance[::-1], 1e-6)


def test_draws_near_a_unit_root_stay_stationary_and_near():
    walk = np.random.default_rng(1).normal(size=60).cumsum() + 20
    results = dag.ARIMA(walk, order=(1, 0, 0), trend="n").fit()
    draws = np.array([member.results.param_values for member in results.ensemble])
    assert draws[:, 0].min() > 0.98 and draws[:, 0].max() < 1 and draws[:, 1].min() > 0


@pytest.mark.parametrize("name", ["level", "arima", "boxcox", "tree"])
def test_extend_agrees_with_append_and_means_add_up(name):
    model = MODELS[name]()
    results = (
        model.clone(Y[:49]).fit() if name != "tree" else model.clone(Y[:49], branching=(7, 7)).fit()
    )
    results.params_uncertainty = True
    holes = Y.where(Y.index != DAYS[-2])
    later, whole = results.extend(holes[49:57]).extend(holes[57:]), results.append(holes[49:])
    for ask in (
        lambda r: r.get_total("W", 1),
        lambda r: r.get_average("W", 1),
        lambda r: r.get_forecast(2),
    ):
        assert_allclose(*(ask(r).summary_frame()[-2:] for r in (later, whole)), 1e-7)
    total = whole.get_total("W", 1).predicted_mean.iloc[-1]
    assert total == pytest.approx(whole.forecast(11)[4:].sum(), 1e-10)
    assert (
        whole.get_forecast().se_mean.iloc[0]
        != whole.get_forecast(params_uncertainty=False).se_mean.iloc[0]
    )


def test_other_times_and_a_changing_volatility():
    times = np.random.default_rng(0).exponential(size=59).cumsum()
    results = dag.ContinuousAR(Y.set_axis(times), 1).fit()
    found = results.get_forecast(times=[90.0, 80.0], **UNCERTAIN)
    parts = [member.results.forecast(times=[90.0, 80.0]) for member in results.ensemble]
    pd.testing.assert_series_equal(found.predicted_mean, sum(parts) / len(parts))
    model = dag.DAGModel(Y, **WALK, volatility=dag.FIEGARCH(lags=9))
    results = model.fit_constrained({"vol.d": 0, "vol.phi": 0.5, "vol.gamma": 0, "vol.psi": 0.1})
    paths = results.simulate(2, anchor="end", repetitions=6000, rng=0, **UNCERTAIN)
    assert_agree(results.get_forecast(2, **UNCERTAIN), paths, slack=0.005)


CASES = {
    "mixture": lambda: mixed(Y, powers=(0, None, 0.5)),
    "censored": lambda: mixed(AMOUNTS, "nonnegative"),
    "far from zero": lambda: mixed(Y + 100, "nonnegative"),
    "intermittent": lambda: mixed(AMOUNTS, "intermittent", (None, None)),
    "counts": lambda: mixed(COUNTS, "counts"),
    "counts at params": lambda: dag.DAGModel(COUNTS, **WALK, support="counts").fit(),
    "falling counts": lambda: dag.DAGModel(
        (COUNTS + np.arange(59)[::-1] - 3).clip(0), [dag.Scale("row")], trend="ct", support="counts"
    ).fit(),
}


@pytest.mark.parametrize("name", CASES)
def test_rows_totals_and_simulations_agree(name):
    results = CASES[name]()
    rows, totals = results.get_forecast(11), results.get_total("W", 1)
    seen, means = results.model.endog[-3:].sum(), rows.predicted_mean
    assert_allclose(totals.predicted_mean[-2:], [seen + means[:4].sum(), means[4:].sum()], 1e-9)
    average = results.get_average("W", 1, signal_only=False)
    assert_allclose(7 * average.quantile(0.9)[-2:], totals.quantile(0.9)[-2:], 1e-7)
    paths = results.simulate(11, anchor="end", repetitions=20_000, rng=0).to_numpy()
    if name != "falling counts":
        assert_agree(rows, paths)
        sums = np.array([seen + paths[:4].sum(axis=0), paths[4:].sum(axis=0)])
        # Near zero, the shapes of totals are approximations.
        assert_agree(
            totals,
            sums,
            slice(-2, None),
            0.06
            if results.model.support in ("counts", "intermittent")
            else 0.025 * (name == "censored"),
        )
    ends = [rows.quantile([0.001, 0.9]), totals.conf_int(), paths, results.simulate(9, rng=0)]
    signal = [results.get_average("W", 1).conf_int(), results.simulate_smoothed(3, rng=0)]
    if results.model.support:
        assert all(np.min(np.asarray(x)) >= 0 for x in [*ends, *signal, results.fittedvalues[2:]])
        assert totals.quantile(0.001).iloc[-2] >= seen
    if results.model.support == "counts":
        assert all((np.asarray(x) % 1 == 0).all() for x in ends)


def test_censoring_against_the_closed_form_and_sparse_data_keep_their_moments():
    params = [0.1, 4.0]
    plain, censored, sparse = (
        dag.DAGModel(AMOUNTS.where(DAYS[9] != DAYS), **WALK, support=support).smooth(params)
        for support in (None, "nonnegative", "intermittent")
    )
    gaussian, found = plain.get_forecast(3), censored.get_forecast(3)
    mean, spread = gaussian.predicted_mean, gaussian.se_mean
    expected = mean * stats.norm.cdf(mean / spread) + spread * stats.norm.pdf(mean / spread)
    assert_allclose(found.predicted_mean, expected, 1e-12)
    assert_allclose(found.conf_int(), gaussian.conf_int().clip(0), 1e-12)
    assert_allclose(found.cdf(0), gaussian.cdf(0), 1e-12)
    for ask in (lambda r: r.get_forecast(3), lambda r: r.get_total("W", 2)):
        assert_allclose(
            *(ask(r).summary_frame()[["mean", "mean_se"]] for r in (sparse, plain)), 1e-10
        )
    assert censored.llf == plain.llf


def test_the_floor_follows_the_unit():
    falling = (50.5 - np.arange(59) + AMOUNTS).clip(0)
    small, large = (
        dag.DAGModel(unit * falling, [dag.Scale("row")], trend="ct", support="intermittent")
        .smooth([unit**2])
        .get_forecast(5)
        for unit in (1e-6, 1e6)
    )
    assert_allclose(small.predicted_mean, 0.02 * small.se_mean)
    assert_allclose(1e12 * small.summary_frame(alpha=1e-4), large.summary_frame(alpha=1e-4), 1e-8)


def test_members_go_on_to_later_rows():
    first, whole = mixed(Y[:57], powers=(0, 0, 0.5)), mixed(Y, powers=(0, 0, 0.5))
    whole.ensemble = [
        own._replace(results=own.results.model.smooth(member.results.params))
        for own, member in zip(whole.ensemble, first.ensemble, strict=True)
    ]
    later = first.extend(Y[57:])
    later.ensemble = continued_members(first.ensemble, later.model.sample)
    for ask in (lambda r: r.get_forecast(3), lambda r: r.get_average("W", 1)):
        assert_allclose(*(ask(r).summary_frame()[-2:] for r in (later, whole)), 1e-8)


def test_what_is_refused_or_announced():
    with pytest.raises(ValueError, match="support is 'positive'"):
        dag.DAGModel(Y, **WALK, support="positive")
    with pytest.warns(dag.DataWarning, match="rules out"):
        dag.DAGModel(Y, **WALK, support="counts")
    results = dag.DAGModel(COUNTS, **WALK, support="counts").fit()
    with pytest.warns(dag.DataWarning, match=r"is -1 in row 1 \(2024-03-01"):
        results.extend([2, -1])
    with pytest.raises(ValueError, match="params_uncertainty is 'no'"):
        results.forecast(params_uncertainty="no")
    with pytest.raises(ValueError, match="one set of parameters"):
        results.simulate(2, np.zeros(2), **UNCERTAIN)


@pytest.mark.parametrize("name", ["level", "continuous", "system"])
def test_a_backtest_of_a_model_allows_for_the_error_on_request(name):
    model = MODELS[name]()
    data = model.data.orig_endog
    table = dag.backtest(model, 51, steps=4, **UNCERTAIN).forecasts.query("model == 'model'")
    later = model.clone(data[:51]).fit().extend(data[51:55]).get_forecast(4, **UNCERTAIN)
    last = table[table["origin"] == DAYS[55]]
    assert_allclose(last["mean_ci_upper"], np.ravel(later.quantile(0.975)), 1e-4)
    assert_allclose(last["log_score"], np.ravel(later.logpdf(data[55:])), 1e-4)


@pytest.mark.parametrize("options", [{}, {"scale": 4}, {"window": 40}])
def test_a_backtest_of_a_function_follows_its_results(options):
    def function(y):
        return mixed(y, "counts")

    test = dag.backtest(function, 48, steps=2, data=COUNTS, **options)
    first, results = test.forecasts[:2], function(COUNTS[8 * ("window" in options) : 48])
    direct = (
        results.get_average(4, 2, signal_only=False)
        if "scale" in options
        else results.get_forecast(2)
    )
    assert_allclose(first[list(direct.summary_frame())], direct.summary_frame()[-2:], 1e-9)
    assert np.isfinite(test.scores.loc["model"]).all()
    plain = dag.backtest(function, 48, steps=2, data=COUNTS, params_uncertainty=False, **options)
    assert (
        plain.forecasts["mean"][0] != first["mean"][0]
        and np.isfinite(plain.scores.loc["model"]).all()
    )


def test_the_online_filter_draws_its_student_t_on_request():
    results = dag.GIWLocalLevel(Y[:15]).fit()
    paths = results.simulate(2, anchor="end", repetitions=40_000, rng=0, **UNCERTAIN)
    ends = results.get_forecast(2, **UNCERTAIN).quantile(0.975)
    assert_allclose(paths.le(ends, axis=0).mean(axis=1), 0.975, atol=0.003)


def test_a_long_series_gets_few_draws_with_the_whole_covariance():
    results = dag.LocalLevel(np.random.default_rng(0).normal(size=60_000)).smooth([1.0, 1e-3])
    results.covariance = results.covariance._replace(matrix=np.array([[1e-4, 5e-8], [5e-8, 1e-10]]))
    draws = np.array([member.results.param_values for member in results.ensemble])
    assert len(draws) == 8
    assert_allclose(draws.mean(axis=0), results.params)
    assert_allclose(np.cov(draws.T, bias=True), results.cov_params())
