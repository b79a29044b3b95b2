"""The table of outliers and shifts, on the Nile's flow and on simulated data."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import nile

import statsmodels_dag as dag

FLOW = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]


def level(y, **options):
    return dag.DAGModel(y, [dag.Scale("row", order=(0, 1, 0))], obs_noise=True, **options).fit()


def structural(y):
    return dag.UnobservedComponents(y, "local level").fit()


def clean(count, seed=1):
    rng, days = np.random.default_rng(seed), pd.date_range("2020-01-01", periods=count)
    return pd.Series(100 + 0.1 * rng.normal(size=count).cumsum() + rng.normal(size=count), days)


def kinds(res, y):
    return {y.index.get_loc(label): kind for label, kind in res.anomalies()["kind"].items()}


@pytest.mark.parametrize("fit", [level, structural, dag.auto])
def test_the_nile_dropped_in_1899(fit):
    table = fit(FLOW).anomalies()
    assert list(table) == ["observed", "expected", "z", "kind"]
    assert table["kind"].to_dict() == {1899: "shift"}
    observed, expected, z, _ = table.loc[1899]
    assert observed == 774 and 1000 < expected < 1200 and z < -3.5


@pytest.mark.parametrize("fit", [level, lambda y: level(y, boxcox=0), structural, dag.auto])
def test_an_outlier_is_told_from_a_shift(fit):
    y = clean(200)
    y.iloc[50] += 40
    y.iloc[90] -= 7
    y.iloc[130:] += 6
    y.iloc[[10, 131]] = np.nan
    res = fit(y)
    assert kinds(res, y) == {50: "outlier", 90: "outlier", 130: "shift"}
    assert (res.anomalies()["expected"] - 100).abs().max() < 2.5
    assert np.sign(res.anomalies()["z"]).tolist() == [1, -1, 1]


def test_clean_series_have_next_to_none():
    assert sum(len(structural(clean(120, seed)).anomalies()) for seed in range(30)) <= 2


def test_a_long_series_is_judged_across_its_stretches():
    y = clean(2500)
    y.iloc[[399, 400, 1300, 2499]] += 9
    y.iloc[800:] += 8
    y.iloc[1500:2100] = np.nan
    expected = dict.fromkeys([399, 400, 1300, 2499], "outlier") | {800: "shift"}
    assert kinds(structural(y), y) == expected


@pytest.mark.parametrize("fit", [level, structural, dag.auto])
def test_after_extend_it_covers_the_new_rows(fit):
    y = clean(240)
    y.iloc[[60, 200, 205]] += 8
    y.iloc[220:] -= 8
    res = fit(y[:200])
    assert kinds(res.extend(y[200:201]), y) == {200: "outlier"}
    assert kinds(res.extend(y[200:202]).extend(y[202:]), y) == {205: "outlier", 220: "shift"}
    assert kinds(res.extend(y[200:202]).extend(y[202:204]), y) == {}


def test_the_errors_of_named_events_are_those_of_least_squares():
    y = np.random.default_rng(1).normal(size=40) + 5 * (np.arange(40) >= 25)
    y[7] += 9
    model = dag.DAGModel(
        y, [dag.Scale("row", noise=False)], obs_noise=True, outliers=[7], components=[dag.Shift(25)]
    )
    table, before = model.smooth([1.0]).anomalies(), np.delete(y[:25], 7).mean()
    assert table["expected"].tolist() == pytest.approx([before, before])
    sizes = np.array([y[7], y[25:].mean()]) - before
    assert table["z"].tolist() == pytest.approx(sizes / np.sqrt([1 + 1 / 24, 1 / 15 + 1 / 24]))


def test_a_wild_spell_is_no_anomaly_under_a_changing_volatility():
    walk = [dag.Scale("row", order=(0, 1, 0))]
    model = dag.DAGModel(np.zeros(600), walk, volatility=dag.FIEGARCH(lags=50))
    params = [1.0, 0.3, 0.3, 0.6, -0.2]
    y = model.simulate(params, 600, rng=2)
    y[-1] += 200
    assert list(model.clone(y).smooth(params).anomalies().index) == [599]
