import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, signal, stats
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag
from tests.reference.dense import Joint

CLOCK = dag.Clock("09:30", "16:00")
SCALES = [
    dag.Scale("day", "D", pad="1h", order=(1, 0, 0)),
    dag.Scale("fine", "30min", pad="10min", order=(0, 1, 1)),
]
PARAMS = [0.5, 2e-5, 0.4, 8e-6]
FORECAST = ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]


@pytest.fixture(scope="module")
def trades():
    """Simulated trades, with a holiday that no calendar announces."""
    trades = dag.simulate_trades(days=15, seed=1).iloc[::5]
    return trades[trades.index.normalize() != "2002-02-18"]


def from_ticks(trades, **options):
    return dag.DAGModel.from_ticks(trades, SCALES, clock=CLOCK, **options)


def series(n=120, seed=0):
    rng = np.random.default_rng(seed)
    values = 50 + signal.lfilter([1], [1, -0.7], rng.standard_normal(n))
    return pd.Series(values, pd.date_range("2020-01-01", periods=n, freq="3h"), name="y")


def own(test, name="model"):
    return test.forecasts[test.forecasts["model"] == name]


@pytest.mark.parametrize(("steps", "every"), [(1, 1), (3, 2), (2, 7), (4, 100)])
def test_rows_agree_with_stock_statsmodels(steps, every):
    y = series()
    y.iloc[[70, 71, 90]] = np.nan
    x = pd.Series(np.cos(np.arange(len(y))), y.index, name="x")
    params = [0.3, 0.5, 0.2, 1.1]
    model = dag.DAGModel(y - 50, [dag.Scale("row", order=(1, 0, 1))], x, trend="n")
    test = dag.backtest(model, 100 if every == 1 else 68, steps=steps, every=every, params=params)
    for origin, rows in list(own(test).groupby("origin"))[::3]:
        k = y.index.get_loc(origin)
        stock = SARIMAX(y[:k] - 50, x[:k], order=(1, 0, 1)).filter(params, cov_type="none")
        expected = stock.get_forecast(len(rows), exog=x[k : k + len(rows)]).summary_frame()
        np.testing.assert_allclose(rows[FORECAST], expected, atol=1e-7)
        assert list(rows["target"]) == list(expected.index)
        np.testing.assert_array_equal(rows["actual"], y[expected.index] - 50)


@settings(max_examples=10)
@given(st.integers(0, 10_000), st.integers(1, 3), st.sampled_from([0, 0.5, 1.5]), st.booleans())
def test_averages_and_rows_agree_with_dense_algebra(seed, steps, pad, averaged):
    """Blocks of 4 with white noise, over a random walk seen with noise, and a regressor."""
    rng, n = np.random.default_rng(seed), 30
    y, x = rng.standard_normal(n).cumsum(), rng.standard_normal(n)
    y[1 + rng.choice(n - 1, 5, replace=False)] = np.nan
    scales = [dag.Scale("block", 4), dag.Scale("row", pad=pad, order=(0, 1, 0))]
    model = dag.DAGModel(y, scales, x, obs_order=(0, 0, 0))
    scale = "block" if averaged else None
    test = dag.backtest(model, 12, steps=steps, every=1, scale=scale, params=[2, 0.7, 0.4, 0.3])

    rows = np.arange(n)
    low, high, edges = (
        np.maximum(rows - pad, 0)[:, None],
        rows[:, None] + 1 + pad,
        4 * np.arange(10),
    )
    shares = np.maximum(np.minimum(high, edges + 4) - np.maximum(low, edges), 0) / (high - low)
    cov = 0.7 * shares @ shares.T + 0.4 * np.minimum.outer(rows, rows) + 0.3 * np.eye(n)
    joint, width = Joint(2 * x, cov, np.ones((n, 1))), 4 if averaged else 1
    assert own(test)["target"].max() == n // width - 1
    for row in own(test).dropna(subset="actual").itertuples():
        known = np.where(rows + 1 + pad <= row.origin * width, y, np.nan)
        weights = (rows // width == row.target) & ~np.isnan(y)
        mean, variance = joint.given(np.eye(n), known, weights[None] / weights.sum())
        assert (row.mean, row.mean_se**2) == pytest.approx((mean[0], variance[0, 0]))
        assert row.actual == pytest.approx(y[weights].mean())
        assert row.log_score == pytest.approx(stats.norm.logpdf(row.actual, row.mean, row.mean_se))


def test_forecasts_are_those_of_a_live_feed(trades):
    rows = own(dag.backtest(from_ticks(trades), "2002-02-15", steps=2, every=5, params=PARAMS))
    for origin, made in list(rows.groupby("origin"))[:4]:
        live = from_ticks(trades, until=origin).smooth(PARAMS)
        # The row that has just ended is still being averaged.
        expected = live.get_forecast(3).summary_frame()[1:]
        assert list(made["target"]) == list(expected.index)
        np.testing.assert_allclose(made[FORECAST], expected, rtol=1e-10)
    days = own(dag.backtest(from_ticks(trades), "2002-02-15", scale="day", params=PARAMS))
    assert days["target"].dt.day.tolist() == [15, 19, 20, 21, 22]
    for day in days.itertuples():
        live = from_ticks(trades, until=day.origin).smooth(PARAMS).get_average("day", 1)
        expected = live.summary_frame().loc[day.target]
        assert (day.mean, day.mean_se) == pytest.approx(tuple(expected.iloc[:2]), rel=1e-10)


@pytest.mark.parametrize(
    ("moment", "options"),
    [
        ("2002-02-14 11:00", {"steps": 3, "every": 1}),
        ("2002-02-19 09:30", {"every": "day", "steps": 13, "refit": 2, "season": 13}),
        ("2002-02-19 09:30", {"scale": "day", "steps": 2, "every": 1, "refit": 2, "season": 1}),
    ],
)
def test_changing_the_future_changes_no_forecast(trades, moment, options):
    changed = trades.copy()
    later = changed.index >= moment
    changed.loc[later, "price"] *= np.random.default_rng(0).uniform(1.5, 2, later.sum())
    models = [from_ticks(t) for t in (trades, changed)]
    # The trap: the last row before the origin is padded into the future.
    last = models[0]._index.get_loc(pd.Timestamp(moment)) - 1
    assert models[0].endog[last] != models[1].endog[last]
    a, b = (dag.backtest(model, "2002-02-14", **options) for model in models)
    made = a.forecasts["origin"] <= moment
    assert (a.forecasts["origin"] == moment).any()
    np.testing.assert_array_equal(a.forecasts[made][FORECAST], b.forecasts[made][FORECAST])
    assert not np.allclose(a.forecasts[~made]["mean"], b.forecasts[~made]["mean"])
    fitted = a.params.index.get_level_values("origin") <= moment
    pd.testing.assert_frame_equal(a.params[fitted], b.params[fitted], check_exact=True)


DAY, ROW = dag.Scale("day", "D"), dag.Scale("row", order=(1, 0, 0))
KINDS = {
    "tree": lambda y: dag.TreeModel(y, [DAY, dag.Scale("row", "3h")], obs_order=None),
    "weights": lambda y: dag.DAGModel(y, [DAY.replace(pad="3h", weights="estimate"), ROW]),
    "volatility": lambda y: dag.DAGModel(y, [ROW], volatility=dag.FIEGARCH(lags=5)),
    "totals": lambda y: dag.ARIMA(y.where([False, True] * 48), order=(0, 1, 0), spans=[1, 2] * 48),
}


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", KINDS)
def test_the_future_reaches_no_kind_of_model(kind):
    y = series(96)
    changed = y.where(np.arange(96) < 80, y + 2)
    fixed = {"vol.d": 0, "vol.gamma": 0, "vol.phi": 0.5} if kind == "volatility" else None
    a, b = (
        dag.backtest(KINDS[kind](values), 72, scale=DAY, fixed=fixed).forecasts
        for values in (y, changed)
    )
    made = a["origin"] <= y.index[80]
    np.testing.assert_array_equal(a[made][FORECAST], b[made][FORECAST])
    assert not np.allclose(a[~made]["mean"][:1], b[~made]["mean"][:1])


def test_the_widest_pad_decides_for_all_models():
    y = series()
    models = {"level": dag.LocalLevel(y), "padded": dag.DAGModel(y, [ROW.replace(pad="4h")])}
    test = dag.backtest(models, 100, params={"level": [0, 1]})
    for name in ("level", "naive"):
        np.testing.assert_allclose(own(test, name)["mean"], y.shift(3)[100:])


TIMES = np.random.default_rng(0).uniform(0.5, 2, 60).cumsum()
OTHERS = {
    "local level": lambda y: dag.LocalLevel(y),
    "ARIMA": lambda y: dag.ARIMA(y, np.cos(TIMES[: len(y)]), order=(1, 1, 0)),
    "continuous": lambda y: dag.ContinuousAR(y, 1, times=TIMES[: len(y)]),
    "spline": lambda y: dag.SmoothingSpline(y, times=TIMES[: len(y)]),
}


@pytest.mark.parametrize("kind", OTHERS)
def test_other_models_are_refitted_on_the_past_alone(kind):
    y = series(60).to_numpy()
    y = np.r_[y[:52], 1000 + y[52:]]
    test = dag.backtest(OTHERS[kind](y), 40, steps=2, every=4, refit=3)
    assert len(test.params) == 2
    for i, k in enumerate([40, 52]):
        fitted = OTHERS[kind](y[:k]).fit()
        assert fitted.model.loglike(test.params.iloc[i, :-1].to_numpy(float)) == pytest.approx(
            fitted.llf, abs=1e-5
        )
        inputs = {"ARIMA": {"exog": np.cos(TIMES[k : k + 2])}, "local level": {}}
        expected = fitted.get_forecast(2, **inputs.get(kind, {"times": TIMES[k : k + 2]}))
        made = own(test)[6 * i : 6 * i + 2]
        np.testing.assert_allclose(made[FORECAST], expected.summary_frame(), rtol=1e-4)


def test_several_series():
    y = np.random.default_rng(0).standard_normal((30, 2)).cumsum(axis=0)
    y[22, 0] = np.nan
    Z, H = np.array([[1.0, 0], [0.5, 1]]), np.array([[1, 0.3], [0.3, 2]])
    system = dag.System(Z, np.eye(2), np.eye(2), obs_cov=H, diffuse=np.eye(2))
    test = dag.backtest(dag.SystemModel(y, system), 20, steps=2, every=1)
    walk = np.kron(np.minimum.outer(np.arange(30), np.arange(30)), Z @ Z.T)
    joint = Joint(np.zeros(60), walk + linalg.block_diag(*[H] * 30), np.tile(Z, (30, 1)))
    for origin, rows in own(test).groupby("origin"):
        known = np.where(np.arange(60) < 2 * origin, y.ravel(), np.nan)
        mean, cov = joint.given(np.eye(60), known, np.eye(60)[2 * origin :][:4])
        np.testing.assert_allclose(rows[["mean", "mean_se"]].T, [mean, np.diag(cov) ** 0.5])
    assert test.scores["count"].tolist() == [17, 19, 17, 19]


def test_changing_volatility_and_heavy_tails(trades):
    options = {"volatility": dag.FIEGARCH(lags=20, dist="t")}
    params, model = [*PARAMS, 0.3, 0.3, 0.2, -0.1, 5], from_ticks(trades, **options)
    row = own(dag.backtest(model, "2002-02-21", every=6, params=params)).iloc[-2]
    live = from_ticks(trades, until=row["origin"], **options).smooth(params)
    expected = live.get_forecast(2).summary_frame().iloc[-1]
    np.testing.assert_allclose(row[FORECAST].astype(float), expected, rtol=1e-9)
    density = stats.t.logpdf(row["actual"], 5, row["mean"], row["mean_se"] * np.sqrt(3 / 5))
    assert row["log_score"] == pytest.approx(density)
    day = own(dag.backtest(model, "2002-02-19", scale="day", params=params)).iloc[-1]
    live = from_ticks(trades, until=day["origin"], **options).smooth(params)
    expected = live.get_average("day", 1).summary_frame().loc[day["target"]]
    np.testing.assert_allclose(day[FORECAST].astype(float), expected, rtol=1e-9)


@pytest.mark.parametrize("season", [None, 8])
def test_the_naive_forecast(season):
    y = series()
    y.iloc[[78, 79, 100]] = np.nan
    test = dag.backtest(dag.LocalLevel(y), 80, steps=10, every=5, season=season, params=[1, 1])

    def guess(origin, step):
        past = y.iloc[(origin + step) % (season or 1) : origin : season].dropna()
        return past.iloc[-1] if len(past) else np.nan

    for row in own(test, "naive")[::4].itertuples():
        origin, step = y.index.get_loc(row.origin), row.step - 1
        errors = [y.iloc[o + step] - guess(o, step) for o in range(0, origin - step, 5)]
        assert row.mean == guess(origin, step)
        assert row.mean_se == pytest.approx(np.sqrt(np.nanmean(np.square(errors))))


def test_scores_of_the_true_model_and_of_a_worse_one(pyplot):
    y = series(6000)
    y.iloc[4000:4100] = np.nan
    models = {
        "true": dag.DAGModel(y, [dag.Scale("row", order=(1, 0, 0))]),
        "level": dag.LocalLevel(y),
    }
    test = dag.backtest(models, steps=2, every=1, alpha=0.1)
    first = test.scores_by_step.xs(1, level="step")
    assert list(first.index) == ["true", "level", "naive"]
    assert (first["count"] == 2900).all()
    assert first.loc["true", "coverage"] == pytest.approx(0.9, abs=0.015)
    assert first.loc["true", "log_score"] == pytest.approx(-np.log(2 * np.pi * np.e) / 2, abs=0.03)
    assert first["log_score"].idxmax() == first["rmse"].idxmin() == "true"
    errors = own(test, "level").eval("mean - actual").dropna()
    expected = [len(errors), (errors**2).mean() ** 0.5, errors.abs().mean(), errors.mean()]
    np.testing.assert_allclose(test.scores.loc["level"].iloc[:4], expected)
    assert "3,000 origins" in repr(pickle.loads(pickle.dumps(test)))
    gain = test.plot(step=1).axes[1].lines[0].get_ydata()[-1]
    assert gain == pytest.approx(2900 * (first["log_score"].iloc[0] - first["log_score"].iloc[2]))
    with pytest.raises(ValueError, match="No forecast has step=3"):
        test.plot(step=3)


def test_averages_over_a_scale_that_the_model_lacks():
    y = series(123).tz_localize("UTC")[2:]
    models = {
        "level": dag.LocalLevel(y),
        "walk": dag.DAGModel(y, [dag.Scale("row", order=(0, 1, 0))]),
    }
    test = dag.backtest(
        models, scale=dag.Scale("day", "D"), fixed={"sigma2.irregular": 0}, season=1
    )
    daily = y.resample("D").mean()[8:-1]
    np.testing.assert_allclose(own(test, "walk")["actual"], daily)
    np.testing.assert_allclose(own(test, "naive")["mean"][1:], daily[:-1])
    np.testing.assert_allclose(own(test, "level")[FORECAST], own(test, "walk")[FORECAST], rtol=1e-6)


@pytest.mark.parametrize("start", ["2002-02-16", "2002-02-18", pd.Timestamp("2002-02-15 17:00")])
def test_a_start_while_the_market_is_closed_means_the_next_open(trades, start):
    test = dag.backtest(from_ticks(trades), start, params=PARAMS)
    assert test.forecasts["origin"].iloc[0] == pd.Timestamp("2002-02-19 09:30")


def test_a_year_that_starts_within_a_row():
    y = series(160).set_axis(pd.date_range("2020-01-04", periods=160, freq="7D"))
    options = {"scale": dag.Scale("year", "Y"), "params": [1, 1]}
    row = own(dag.backtest(dag.LocalLevel(y), "2022", **options)).iloc[0]
    assert row["origin"] == pd.Timestamp("2022-01-01")
    row = own(dag.backtest(dag.LocalLevel(y), "2021", **options)).iloc[0]
    assert row["origin"] == pd.Timestamp("2021-01-01")
    assert row["actual"] == pytest.approx(y.resample("D").ffill()["2021"].mean())
    # The week from 26 December has not ended by then.
    known = dag.LocalLevel(y[:"2020-12-19"]).smooth([1, 1])
    assert row["mean"] == pytest.approx(known.forecast(1).item())


@pytest.mark.parametrize("balanced", [False, True])
def test_averages_of_a_tree(balanced):
    y, scales = series(48), [dag.Scale("day", "D"), dag.Scale("row", "3h")]
    model = dag.TreeModel(y, scales, mass_balance=balanced, obs_order=None)
    test = dag.backtest(model, 24, scale="day", params=[0.7, 0.4])

    def siblings(k):
        return k / (k - 1) * (np.eye(k) - 1 / k) if balanced else np.eye(k)

    cov = 0.7 * np.kron(siblings(6), np.ones((8, 8))) + 0.4 * np.kron(np.eye(6), siblings(8))
    joint, day = Joint(np.zeros(48), cov, np.ones((48, 1))), np.arange(48) // 8
    assert len(own(test)) == 3
    for k, row in enumerate(own(test).itertuples(), 3):
        mean, variance = joint.given(
            np.eye(48), np.where(day < k, y, np.nan), [day == k] / np.r_[8]
        )
        assert (row.mean, row.mean_se**2) == pytest.approx((mean[0], variance[0, 0]))


def test_the_plot_shows_no_gain_while_the_naive_forecast_has_no_density(pyplot):
    test = dag.backtest(dag.LocalLevel(series()), 40, season=40, params=[1, 1])
    top, bottom = test.plot().axes
    assert top.get_ylabel() == "y"
    assert np.isnan(bottom.lines[0].get_ydata()).tolist() == [True] + [False] * 79


def test_undetermined_forecasts_are_scored_for_no_model():
    y = series(40)
    y.iloc[1:30:4] = np.nan
    model = dag.DAGModel(y, [dag.Scale("row", seasonal_order=(0, 1, 0, 4))])
    with pytest.warns(dag.EstimabilityWarning, match="2 targets are scored for no model"):
        test = dag.backtest(model, 20, steps=2, every=1, params=[1.0])
    assert test.scores["count"].nunique() == 1
    assert test.scores.notna().all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 0}, "No observation is known"),
        ({"start": "2021-01-01"}, "Nothing is left"),
        ({"start": 1920}, "never its label"),
        ({"start": "soon"}, "a date among the labels"),
        ({"start": None}, "start is None"),
        ({"start": True}, "start is True"),
        ({"start": 2}, "on the 2 rows that are known.*Too few rows"),
        ({"season": 500}, "No forecast can be scored"),
        ({"every": 0}, "every is 0"),
        ({"alpha": "5%"}, "alpha is '5%'"),
        ({"params": [1, 1], "fixed": {"sigma2.level": 0}}, "it is fixed at 0"),
        ({"scale": dag.Scale("minute", "1min")}, "'minute'.*shorter intervals"),
        ({"start": 1.5}, "share between 0 and 1"),
        ({"steps": 0}, "steps is 0"),
        ({"window": 0}, "window is 0"),
        ({"window": "soon"}, "a length such as"),
        ({"window": 2}, "a longer window"),
        ({"refit": True}, "refit is True"),
        ({"every": "shift"}, "every is 'shift'. There is no scale"),
        ({"scale": dag.Scale("year", "Y")}, "wholly in the sample"),
        ({"alpha": 95}, "alpha is 95"),
        ({"fixed": {"nothing": 1}}, "no model has"),
        ({"params": [1, -1]}, "zero or more"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        dag.backtest(dag.LocalLevel(series()), **options)


def pinball_of(forecast, actual):
    """The mean loss at the deciles of a normal or lognormal distribution."""
    levels = np.arange(1, 10)[:, None] / 10
    miss = np.asarray(actual) - forecast.ppf(levels)
    return np.where(miss > 0, levels * miss, (levels - 1) * miss).mean(axis=0)


def test_the_pinball_loss_is_that_of_the_deciles():
    test = dag.backtest(dag.LocalLevel(series()), 100, steps=4, params=[1, 1])
    for name in ("model", "naive"):
        rows = own(test, name)
        expected = pinball_of(stats.norm(rows["mean"], rows["mean_se"]), rows["actual"])
        np.testing.assert_allclose(rows["pinball"], expected, rtol=1e-9)
        assert test.scores.loc[name, "pinball"] == pytest.approx(expected.mean())


@pytest.mark.parametrize("options", [{"steps": 1}, {"steps": 3, "every": 2}, {"window": 40}])
def test_forecasts_of_logarithms_are_scored_as_lognormal(options):
    logs = series() - 50
    normal, skewed = (
        own(dag.backtest(model, 100, params=[0.6, 0.8], **options))
        for model in (dag.DAGModel(logs, [ROW]), dag.DAGModel(np.exp(logs), [ROW], boxcox=0))
    )
    law, actual = stats.lognorm(normal["mean_se"], scale=np.exp(normal["mean"])), skewed["actual"]
    expected = [law.mean(), law.std(), *law.interval(0.95), law.logpdf(actual)]
    np.testing.assert_allclose(skewed[[*FORECAST, "log_score"]].T, expected, rtol=1e-7)
    np.testing.assert_allclose(skewed["pinball"], pinball_of(law, actual), rtol=1e-7)


def with_trend(y):
    return dag.ARIMA(y, order=(1, 0, 0), trend="ct")


SLIDING = {
    "level": dag.LocalLevel,
    "walk": lambda y: dag.ARIMA(y, order=(1, 1, 0)),
    "days": lambda y: dag.DAGModel(y, [DAY.replace(order=(1, 0, 0)), ROW]),
    "continuous": lambda y: dag.ContinuousAR(y, 1),
}


@pytest.mark.parametrize("kind", SLIDING)
@pytest.mark.parametrize("window", [60, "180h"])
def test_a_window_is_all_that_an_estimate_or_a_forecast_sees(kind, window):
    y, build = series(), SLIDING[kind]
    test = dag.backtest(build(y), 90, steps=2, every=7, refit=3, window=window)
    for i, (origin, rows) in enumerate(own(test).groupby("origin")):
        model, params = build(y[:origin][-61:-1]), test.params.iloc[i // 3, :-1].to_numpy(float)
        if i == 0:
            assert model.loglike(params) == pytest.approx(model.fit().llf, abs=1e-4)
        expected = model.smooth(params).get_forecast(2).summary_frame()
        np.testing.assert_allclose(rows[FORECAST], expected, rtol=1e-8)


COUNTING = {
    "blocks": lambda y: dag.DAGModel(y, [dag.Scale("block", 8, pad=2), ROW]),
    "trend": with_trend,
    "tree": lambda y: dag.TreeModel(y, (15, 8), obs_order=None),
}


@pytest.mark.parametrize("kind", COUNTING)
def test_a_window_does_not_shift_what_is_counted_in_rows(kind):
    y, build = series(), COUNTING[kind]
    test = dag.backtest(build(y), 90, every=9, window=50)
    params = test.params.iloc[0, :-1].to_numpy(float)
    for row, k in zip(own(test).itertuples(), range(90, 120, 9), strict=True):
        seen = y.where((np.arange(120) >= k - 50) & (np.arange(120) < k))
        expected = build(seen).smooth(params).get_prediction(k, k).summary_frame().iloc[0]
        assert (row.mean, row.mean_se) == pytest.approx(tuple(expected[:2]), rel=1e-8)


@pytest.mark.parametrize("window", [None, 50])
@pytest.mark.parametrize("labelled", [True, False])
def test_a_function_chooses_on_the_known_rows_at_each_refit(window, labelled):
    y, x, made = series(), np.cos(np.arange(120.0)), []
    y.iloc[[60, 89]] = np.nan
    whole = y if labelled else y.to_numpy()

    def choose(past, exog):
        made.append(dag.ARIMA(past, exog, order=(len(made) + 1, 0, 0)).fit())
        return made[-1]

    models = {"chosen": choose, "level": dag.LocalLevel(whole)}
    test = dag.backtest(models, 90, steps=5, refit=3, window=window, data=whole, exog=x)
    assert [res.nobs for res in made] == [window or 90, window or 105]
    assert test.params.loc["chosen", "ar.L2"].isna().tolist() == [True, False]
    for i, (_, rows) in enumerate(own(test, "chosen").groupby("origin")):
        k = 90 + 5 * i
        known = slice(k - (window or k), k)
        res = made[i // 3].apply(whole[known], x[known])
        expected = res.get_forecast(5, exog=x[k : k + 5]).summary_frame()
        np.testing.assert_allclose(rows[FORECAST], expected, rtol=1e-8)


@pytest.mark.parametrize("options", [{"steps": 13}, {"scale": "day"}, {"scale": "D"}])
def test_a_function_brings_its_clock_and_its_scales(trades, options):
    y = from_ticks(trades).data.orig_endog

    def build(past):
        return dag.DAGModel(past, SCALES, clock=CLOCK)

    a, b = (
        dag.backtest(model, "2002-02-14", **options, **data).forecasts
        for model, data in ((build, {"data": y}), (build(y), {}))
    )
    # The model of the whole sample knows of the holiday, which reaches into the day before.
    pd.testing.assert_frame_equal(a, b, rtol=1e-2)


def test_a_function_meets_holes_and_unsorted_rows():
    y = series()
    holed = y.drop(y.index[[40, 98, 99]])[::-1]
    a = dag.backtest(dag.LocalLevel, 100, steps=3, data=holed).forecasts
    b = dag.backtest(dag.LocalLevel(holed), 100, steps=3).forecasts
    pd.testing.assert_frame_equal(a, b, rtol=1e-5)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (dag.LocalLevel, {"data": None}, "give the series for it as data="),
        (dag.LocalLevel(series()), {}, "a model has its own"),
        (dag.LocalLevel, {"params": [1, 1]}, "makes its own fit"),
        (dag.LocalLevel, {"fixed": {"sigma2.level": 0}}, "makes its own fit"),
        (lambda y: y.mean(), {}, "returned a float"),
        (lambda y: dag.LocalLevel(np.log(y)), {}, "other observations.*boxcox"),
    ],
)
def test_bad_functions(model, options, message):
    with pytest.raises(TypeError, match=message):
        dag.backtest(model, **{"data": series(), **options})


@pytest.mark.parametrize(
    ("unit", "season", "first"), [("M", 12, "2022-01-29"), ("W", 52, "2022-01-06")]
)
def test_the_naive_forecast_repeats_no_interval_that_began_before_the_data(unit, season, first):
    days = pd.date_range(first, "2023-06-30")
    y = series(len(days)).set_axis(days)
    y[:3] = 1000.0
    with pytest.warns(dag.EstimabilityWarning, match="scored for no model"):
        test = dag.backtest(
            dag.LocalLevel(y), "2023-01-01", scale=unit, season=season, params=[1, 1]
        )
    assert own(test, "naive")["mean"].max() < 100


@pytest.mark.parametrize("season", [None, 2])
def test_the_naive_forecast_of_a_total_is_a_total_of_as_many_periods(season):
    spans = np.tile([1, 1, 1, 3, 1], 12)
    y = np.where(np.tile([0, 0, 0, 1, 1], 12), spans * series(60).to_numpy(), np.nan)
    model = dag.ARIMA(y, order=(0, 1, 0), spans=spans)
    rows = own(dag.backtest(model, 30, season=season, params=[1.0]), "naive").dropna()
    np.testing.assert_array_equal(rows["mean"], y[rows["target"] - 5 * (season or 1)])
    assert len(rows) == 12


def test_bad_models():
    y = series()
    with pytest.raises(TypeError, match="was given results"):
        dag.backtest(dag.LocalLevel(y).fit())
    with pytest.raises(TypeError, match="params was given results"):
        dag.backtest(dag.LocalLevel(y), params=dag.LocalLevel(y[:60]).fit())
    with pytest.raises(ValueError, match="is missing, so no forecast can be scored"):
        dag.backtest(dag.LocalLevel(y.where(np.arange(len(y)) < 50)))
    with pytest.raises(ValueError, match="observations are not the same"):
        dag.backtest({"a": dag.LocalLevel(y), "b": dag.LocalLevel(2 * y)})
