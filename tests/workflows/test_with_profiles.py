"""The automatic model, profiles and transforms in backtests, selections and many fits."""

import sys
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import statsmodels_dag as dag
from tests.workflows.test_backtest import FORECAST, own

ROW = dag.Scale("row", order=(1, 0, 0))
DAY = dag.Scale("day", "D", noise=False, profile=dag.Profile(2, drift=False))


def demand(seed=0, days=24):
    """Simulated, every three hours, with a change of clocks and a spoilt day."""
    rng = np.random.default_rng(seed)
    index = pd.date_range("2024-03-15", periods=8 * days, freq="3h", tz="Europe/Berlin")
    shape = np.array([-5, -6, 1, 4, 0, 1, 5, -2])[index.hour // 3] / 10
    level = np.repeat(0.03 * rng.standard_normal(days).cumsum(), 8)
    y = pd.Series(100 * np.exp(shape + level + 0.05 * rng.standard_normal(len(index))), index)
    y["2024-03-20"] *= 0.4
    return y.rename("load")


def recorded(made):
    def choose(*known, **options):
        made.append(dag.auto(*known, **options))
        return made[-1]

    return choose


@pytest.mark.parametrize("window", [None, 120])
@pytest.mark.parametrize("dated", [True, False])
def test_auto_forecasts_as_it_would_have_on_each_day(window, dated):
    y, made = demand() if dated else demand().to_numpy(), []
    choose = recorded(made) if dated else partial(recorded(made), periods=8)
    models = {"auto": choose, "level": dag.LocalLevel(y)}
    test = dag.backtest(models, 150, data=y, steps=8, every=11, refit=2, window=window)
    assert [res.nobs for res in made] == [window or 150, window or 172]
    assert all(res.model.cycles for res in made)
    for i, (_, rows) in enumerate(own(test, "auto").groupby("origin")):
        res, k, fitted_at = made[i // 2], 150 + 11 * i, 150 + 22 * (i // 2)
        first = fitted_at - res.nobs
        seen = y[first:k].copy()
        seen[: k - (window or k) - first] = np.nan
        expected = res.apply(seen).get_forecast(8).summary_frame()
        np.testing.assert_allclose(rows[FORECAST], expected[: len(rows)], rtol=1e-6)
    assert test.scores["pinball"].idxmin() == "auto"


@pytest.mark.parametrize("scale", ["D", "day", "12h", timedelta(hours=12), 5, "W"])
def test_averages_of_transformed_rows_are_scored_in_the_datas_units(scale):
    y = demand()
    model = dag.DAGModel(y, [DAY, ROW], boxcox=0)
    params = model.start_params
    rows = own(dag.backtest(model, 120, scale=scale, steps=2, every=1, params=params))
    for origin, made in list(rows.groupby("origin"))[:2]:
        live = model.clone(y[y.index + pd.Timedelta("3h") <= origin]).smooth(params)
        expected = live.get_average(scale, 3, signal_only=False)
        at = pd.Index(made["target"])
        np.testing.assert_allclose(made[FORECAST], expected.summary_frame().loc[at], rtol=1e-7)
        whole = model.smooth(params).get_average(scale, signal_only=False).predicted_mean[at]
        np.testing.assert_allclose(made["actual"], whole)
        np.testing.assert_allclose(made["log_score"], expected.logpdf(whole)[at], rtol=1e-6)


def test_the_days_of_auto_beat_the_naive_forecast_of_the_last_row():
    test = dag.backtest(dag.auto, "2024-04-02", data=demand(), scale="D", refit=3, window="14D")
    assert test.scores["count"].tolist() == [6, 6] and len(test.params) == 2
    assert test.scores.loc["model", "pinball"] < test.scores.loc["naive", "pinball"]


def test_a_function_chooses_again_when_its_transform_cannot_take_a_row():
    y = demand()
    y.iloc[170] = -1.0

    def choose(past):
        return dag.DAGModel(past, [ROW], boxcox=0 if past.min() > 0 else None)

    test = dag.backtest(choose, 160, data=y)
    assert list(test.params.index.unique("origin")) == list(y.index[[160, 171]])
    rows = own(test).set_index("target")
    assert len(rows) == 32 and rows["scored"].all() and rows["log_score"].iloc[10] == -np.inf
    assert rows["mean"].iloc[11] == pytest.approx(choose(y[:171]).fit().forecast().iloc[0])


def test_outliers_stay_at_their_rows_as_a_window_slides():
    y = demand().to_numpy()
    model = dag.DAGModel(y, [ROW], outliers={149: 50.0})
    row = own(dag.backtest(model, 150, every=100, window=30, params=[0.8, 90.0])).iloc[0]
    window = dag.DAGModel(y[120:150], [ROW], outliers={29: 50.0})
    assert row["mean"] == pytest.approx(window.smooth([0.8, 90.0]).forecast()[0])


def test_regressors_are_looked_up_by_date():
    y = demand().drop(demand().index[[30, 165]])
    index = pd.date_range("2024-03-14", periods=220, freq="3h", tz="Europe/Berlin")
    x = pd.DataFrame({"heat": np.random.default_rng(1).standard_normal(220)}, index)

    def build(past, exog):
        return dag.ARIMA(past, exog, order=(1, 0, 0), trend="c")

    a = dag.backtest(build, 160, steps=4, data=y, exog=x[::-1]).forecasts
    b = dag.backtest(build(y, x.loc[demand().index]), 160, steps=4).forecasts
    assert_frame_equal(a, b, rtol=1e-4)


def test_a_function_may_leave_regressors_out_but_not_change_them():
    y = demand()
    x = pd.DataFrame(np.random.default_rng(1).standard_normal((192, 2)), y.index, ["a", "b"])
    functions = {
        "none": lambda y, x: dag.LocalLevel(y),
        "b": lambda y, x: dag.LocalLevel(y, x["b"]),
    }
    models = {"none": dag.LocalLevel(y), "b": dag.LocalLevel(y, x["b"])}
    found = dag.backtest(functions, 180, data=y, exog=x).forecasts
    assert_frame_equal(found, dag.backtest(models, 180).forecasts, rtol=1e-4)
    with pytest.raises(TypeError, match="other regressors"):
        dag.backtest(lambda y, x: dag.LocalLevel(y, x**2), 180, data=y, exog=x)
    with pytest.raises(TypeError, match="other regressors"):
        dag.backtest(lambda y: dag.LocalLevel(y, x.loc[y.index]), 180, data=y)


def test_transforms_rank_alike_in_any_unit():
    def ranked(y):
        return dag.select({str(p): dag.DAGModel(y, [ROW], boxcox=p) for p in (0, 0.5, None)}).table

    y = demand()
    y /= np.exp(np.log(y).mean())
    plain, large = ranked(y), ranked(1e9 * y)
    assert plain["llf"]["0"] == pytest.approx(dag.DAGModel(y, [ROW], boxcox=0).fit().llf)
    pd.testing.assert_series_equal(large["delta"], plain["delta"], atol=1e-4)
    assert "for the unit" in large["note"]["0"] and not large["note"]["None"]
    y.iloc[3] = 0
    with pytest.raises(ValueError, match=r"transforms differ.*backtest"):
        dag.select([dag.DAGModel(y, [ROW], boxcox=p) for p in (0.5, None)])


@pytest.mark.parametrize("priors", [False, True])
def test_a_profile_is_ranked_as_it_is_fitted(priors):
    model = dag.DAGModel(demand(), [DAY, ROW], boxcox=0, priors=priors)
    choice = dag.select(model)
    assert list(choice) == ["day Profile(harmonics=2, drift=False) + row(1,0,0)", "row(1,0,0)"]
    assert choice.table["llf"].iloc[0] == pytest.approx(model.fit().llf, abs=0.01)
    assert choice.table["note"].str.contains("posterior mode").tolist() == [priors, priors]


def test_many_automatic_models_resume_without_a_fit(tmp_path, monkeypatch):
    data = {"north": demand(1), "south": demand(2), "short": demand()[:3]}
    with pytest.warns(dag.DataWarning, match="Too few rows"):
        first = dag.fit_many(data, dag.auto, steps=8, folder=tmp_path, workers=2)
    expected = dag.auto(data["south"]).forecast(8)
    np.testing.assert_allclose(first["forecast"].loc["south"], expected, rtol=1e-6)
    pd.testing.assert_series_equal(dag.load(first["file"]["south"]).forecast(8), expected)

    del data["short"]
    monkeypatch.setattr(sys.modules[dag.auto.__module__], "read", None)
    again = dag.fit_many(data, dag.auto, steps=8, folder=tmp_path, workers=1)
    assert again["reused"].all()
    assert_frame_equal(again["forecast"], first["forecast"][:2], rtol=1e-9)
    monkeypatch.undo()
    other = dag.fit_many(data, partial(dag.auto, periods=8), folder=tmp_path, workers=1)
    assert not other["reused"].any()
