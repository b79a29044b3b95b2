"""A value lands where its label says, in every model and on every way in, or the user is told."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag

N, LATER = 18, 6
INDEXES = {
    "days": pd.date_range("2024-03-20", periods=N + LATER),
    "zoned hours": pd.date_range("2024-03-30 09:00", periods=N + LATER, freq="h", tz="CET"),
    "month ends": pd.date_range("2020-01-31", periods=N + LATER, freq="ME"),
    "quarters": pd.period_range("2019Q1", periods=N + LATER, freq="Q"),
    "years": pd.Index(np.arange(1990, 1990 + N + LATER), name="year"),
}
SCALES = [dag.Scale("three", 3), dag.Scale("row", order=(1, 0, 0))]
PAIR = dag.System(np.eye(2), np.diag([0.5, -0.3]), np.eye(2), obs_cov=np.diag([0.2, 3.0]))
MODELS = {
    "DAGModel": (lambda y, x: dag.DAGModel(y, SCALES, x), [2, -1, 0.5, 0.4, 1]),
    "FIEGARCH": (
        lambda y, x: dag.DAGModel(y, SCALES[1:], x, volatility=dag.FIEGARCH(lags=5)),
        [2, -1, 0.4, 9, 0.1, 0.3, 0.1, 0],
    ),
    "ARIMA": (lambda y, x: dag.ARIMA(y, x, (1, 1, 0)), [2, -1, 0.4, 1]),
    "LocalLevel": (dag.LocalLevel, [2, -1, 1, 0.5]),
    "TreeModel": (lambda y, x: dag.TreeModel(y, [SCALES[0], dag.Scale("row")]), [1, 0.5, 0.3]),
    "SystemModel": (lambda y, x: dag.SystemModel(y, PAIR), []),
    "ContinuousAR": (lambda y, x: dag.ContinuousAR(y, 1, obs_noise=True), [0, -0.1, 1, 0.5]),
    "SmoothingSpline": (lambda y, x: dag.SmoothingSpline(y, order=1), [0.1, 1]),
}
WITH_EXOG = {"DAGModel", "FIEGARCH", "ARIMA", "LocalLevel"}
IRREGULAR = {"ContinuousAR", "SmoothingSpline"}


def walk(n, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


@pytest.mark.parametrize("labels", INDEXES)
@pytest.mark.parametrize("name", MODELS)
@settings(max_examples=3, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_order_and_holes_change_nothing_on_any_way_in(name, labels, seed):
    """Rows shuffled and dropped, and columns reordered, against the tidy table with NaN."""
    rng, index, (build, params) = np.random.default_rng(seed), INDEXES[labels], MODELS[name]
    table = pd.DataFrame(rng.normal(size=(len(index), 4)), index, ["a", "b", "p", "q"])
    holes = [rng.integers(4, N - 1), N + rng.integers(LATER - 1)]
    table.iloc[holes, :2] = np.nan
    y, x = table[["a", "b"]] if name == "SystemModel" else table["a"], table[["p", "q"]]

    def shuffled(rows):
        rows = rows.iloc[rng.permutation(len(rows))]
        return rows.iloc[:, ::-1] if rows.ndim == 2 else rows

    def exog():
        return {"exog": shuffled(x)} if name in WITH_EXOG else {}

    def fitted(res):
        values = res.get_prediction(information_set="smoothed").predicted_mean
        return values.drop(own[holes], errors="ignore") if name in IRREGULAR else values

    def assert_same(ours, theirs):
        assert list(ours.index) == list(theirs.index)
        assert_allclose(ours, theirs, atol=1e-9)

    tidy = build(y.iloc[:N], x.iloc[:N]).smooth(params)
    later = {"exog": x.iloc[N:].to_numpy()} if name in WITH_EXOG else {}
    own = index.to_timestamp() if name in IRREGULAR and labels == "quarters" else index
    whole = tidy.append(y.iloc[N:], **later)
    assert list(whole.fittedvalues.index) == list(own)
    assert_allclose(whole.model.endog, y.to_numpy().reshape(len(y), -1))

    first, new = shuffled(y.iloc[:N].dropna()), shuffled(y.iloc[N:].dropna())
    messy = build(first[["a", "b"]] if first.ndim == 2 else first, shuffled(x)[["p", "q"]])
    res = messy.smooth(params)
    assert_same(fitted(res), fitted(tidy))
    assert_same(fitted(tidy.apply(first, **exog())), fitted(tidy))
    assert_same(fitted(res.append(new, **exog())), fitted(whole))
    extended = res.extend(new, **exog())
    assert_same(fitted(extended), fitted(whole).loc[own[N] :])
    assert_allclose(res.llf + extended.llf, whole.llf)
    if name not in IRREGULAR:
        assert_same(res.forecast(LATER, **exog()), tidy.forecast(LATER, **later))
        drawn = res.simulate(LATER, anchor="end", rng=1, **exog())
        assert_same(drawn, tidy.simulate(LATER, anchor="end", rng=1, **later))
        for method in (res.append, res.extend):
            with pytest.raises(ValueError, match=r"(?i)duplicate|repeat|twice"):
                method(new.iloc[[0, 0]], **exog())


@pytest.fixture
def two_series():
    data = pd.DataFrame({"a": walk(3), "b": walk(3, 1)}, pd.date_range("2024-01-01", periods=3))
    return dag.SystemModel(data, PAIR).smooth()


def test_one_new_row_keeps_its_names_its_mask_and_its_date(two_series):
    for row in (pd.Series({"b": 20.0, "a": 10.0}), {"b": 20.0, "a": 10.0}, [10.0, 20.0]):
        assert_allclose(two_series.append(row).model.endog[3:], [[10, 20]])
    masked = np.ma.array([10.0, -999.0], mask=[False, True])
    assert_allclose(two_series.append(masked).model.endog[-1], [10, np.nan])
    row = pd.Series({"a": 10.0, "b": 20.0}, name=pd.Timestamp("2024-01-06"))
    assert two_series.extend(row).fittedvalues.index[-1] == row.name
    one = dag.LocalLevel(two_series.model.data.orig_endog["a"]).smooth([1, 1])
    assert one.append(row[["a"]]).fittedvalues.index[-1] == row.name
    with pytest.warns(dag.DataWarning, match=r"\['a', 'c'\].*matched by position"):
        two_series.append(pd.Series({"a": 10.0, "c": 20.0}))


@pytest.mark.parametrize("form", [pd.Series, pd.DataFrame, np.asarray])
def test_nat_among_durations_is_missing(form):
    waits = pd.to_timedelta([1, 2, None, 4], unit="s").as_unit("s")
    assert_allclose(dag.LocalLevel(form(waits)).endog[:, 0], [1, 2, np.nan, 4])


@pytest.fixture
def yearly():
    """Results in which a row's forecast is its price."""
    price = pd.Series(walk(5), range(2000, 2005), name="price")
    return dag.ARIMA(pd.Series(walk(5, 1), price.index, name="sales"), price).smooth([1.0, 1.0])


def test_regressors_of_other_years_are_announced_or_refused(yearly):
    with pytest.warns(dag.DataWarning, match=r"no row for 2005.*by position"):
        yearly.forecast(2, exog=pd.Series([6.0, 7.0], [2006, 2007]))
    with pytest.raises(ValueError, match="no row for 2005"):
        yearly.forecast(2, exog=pd.Series([6.0, 7.0, 8.0], [2006, 2007, 2008]))
    assert_allclose(yearly.forecast(2, exog=pd.Series([6.0, 7.0])), [6, 7])


def test_a_series_of_another_name_is_announced(yearly):
    rain, y = pd.Series([1.0], [2005], name="rainfall"), pd.Series([0.0], [2005], name="sales")
    for call in (yearly.append, yearly.extend, yearly.apply):
        with pytest.warns(dag.DataWarning, match=r"rainfall.*price"):
            call(y, exog=rain)
    with pytest.warns(dag.DataWarning, match=r"rainfall.*price"):
        yearly.forecast(1, exog=rain)
    with pytest.warns(dag.DataWarning, match=r"rainfall.*sales"):
        yearly.append(rain, exog=[1.0])


def test_other_regressors_for_the_samples_own_rows_are_announced(yearly):
    own = yearly.model.data.orig_exog
    for same in (own, own.to_numpy(), own.to_numpy()[1:3], pd.Series([9.0], [2005])):
        yearly.predict(1, 2, exog=same)
    for call in (yearly.predict, yearly.interpolate, lambda exog: yearly.simulate(5, exog=exog)):
        with pytest.warns(dag.DataWarning, match="sample's own exog is used"):
            call(exog=own + 1)


def test_polars_names_are_kept_and_matched():
    pl = pytest.importorskip("polars")
    x = pl.DataFrame({"price": walk(5, 1), "heat": walk(5, 2)})
    res = dag.ARIMA(pl.Series("sales", walk(5)), x).smooth([3.0, 5.0, 1.0])
    assert res.model.param_names[:2] == ["price", "heat"] and "sales" in str(res.summary())
    assert_allclose(res.forecast(1, exog=pl.DataFrame({"heat": [10.0], "price": [1.0]})), 53)
    with pytest.raises(ValueError, match="holds dates"):
        dag.ARIMA(walk(2), pl.DataFrame({"day": np.array(["2024-01-01"] * 2, "M8[D]")}))


def test_regressors_for_every_period_serve_the_holes_too():
    months = pd.date_range("2019-01-31", periods=24, freq="ME")
    x, y = pd.Series(walk(24, 1), months), pd.Series(walk(24), months).drop(months[5])
    expected = dag.ARIMA(y.reindex(months), x, (0, 1, 0)).smooth([2.0, 1.0]).interpolate()
    for exog in (x, x.to_numpy()):
        found = dag.ARIMA(y, exog, (0, 1, 0)).smooth([2.0, 1.0]).interpolate()
        assert_allclose(found.predicted_mean, expected.predicted_mean)
    with pytest.raises(ValueError, match="exog has no row for 2019-01-31"):
        dag.ARIMA(y, x[1:])
    with pytest.raises(ValueError, match="indexes of endog and exog differ"):
        dag.ARIMA(y[6:].reset_index(drop=True), x.reset_index(drop=True))


def test_one_new_total_takes_the_regressors_of_its_months():
    months = pd.period_range("2020-01", periods=9, freq="M")
    x = pd.Series(10 + walk(9), months, name="x")
    totals = pd.Series([30.0, 31, 35], months[2::3]).reindex(months)
    res = dag.ARIMA(totals[:6], x[:6], order=(0, 1, 0), spans=3).smooth([1.0, 1.0])
    for method in (res.append, res.extend):
        expected = method(totals[6:], exog=x[6:]).interpolate().predicted_mean
        assert_allclose(method(totals[8:], exog=x[6:]).interpolate().predicted_mean, expected)


def test_a_span_that_counts_a_holiday_is_announced():
    days = pd.bdate_range("2024-01-08", "2024-01-19").drop(pd.Timestamp("2024-01-17"))
    totals = pd.Series([50.0, 60.0], days[[4, 8]]).reindex(days)
    with pytest.warns(dag.DataWarning, match="counts 2024-01-17"):
        dag.ARIMA(totals, order=(0, 1, 0), spans=[5] * 5 + [4] * 4)
    week = dag.ARIMA(totals[:5].asfreq("B"), order=(0, 1, 0), spans=5).smooth([1.0])
    with pytest.warns(dag.DataWarning, match="counts 2024-01-17"):
        week.append(totals[5:], spans=4)


def test_regressors_finer_than_their_rows_or_nodes_are_not_thinned_in_silence():
    days = pd.date_range("2023-01-01", "2023-12-31")
    y, heat = pd.Series(walk(365), days), pd.Series(walk(365, 1), days)
    for daily in (heat, heat.to_period()):
        with pytest.warns(dag.DataWarning, match="several values within the node 2023-01-01"):
            dag.DAGModel(y, [dag.Scale("month", "M", exog=daily), dag.Scale("day")])
    steady = heat.groupby(days.month).transform("mean")
    dag.DAGModel(y, [dag.Scale("month", "M", exog=steady), dag.Scale("day")])
    months = y.resample("MS").mean()
    with pytest.raises(ValueError, match="about 31 values for each row"):
        dag.LocalLevel(months, heat)
    res = dag.LocalLevel(months[:9], heat[months.index[:9]]).smooth([1, 1, 1])
    with pytest.warns(dag.DataWarning, match="about 31 values for each row"):
        res.forecast(1, exog=heat)


def test_years_name_the_regressors_of_the_finest_nodes():
    x = pd.Series(walk(20), range(1990, 2010))
    model = dag.DAGModel(pd.Series(0.0, range(2000, 2005)), [dag.Scale("year", exog=x)], trend="n")
    assert_allclose(model.smooth([1, 1]).forecast(2), x[[2005, 2006]])


@pytest.mark.parametrize("name", sorted(MODELS.keys() - IRREGULAR))
def test_new_rows_of_longer_periods_or_without_a_label_are_refused(name):
    build, params = MODELS[name]
    table = pd.DataFrame(walk(4 * N).reshape(N, 4), INDEXES["days"][:N], ["a", "b", "p", "q"])
    y = table[["a", "b"]] if name == "SystemModel" else table["a"]
    res = build(y, table[["p", "q"]]).smooth(params)
    exog = {"exog": np.ones((2, 2))} if name in WITH_EXOG else {}
    for method in (res.append, res.extend):
        with pytest.raises(ValueError, match="2024-05 is longer than a row"):
            method(y[:2].set_axis(pd.period_range("2024-05", periods=2, freq="M")), **exog)
        with pytest.raises(ValueError, match="position 1 is missing"):
            method(y[:2].set_axis(pd.to_datetime(["2024-05-01", None])), **exog)
        days = method(y[:2].set_axis(pd.period_range("2024-05-01", periods=2)), **exog)
        assert days.fittedvalues.index[-1] == pd.Timestamp("2024-05-02")


def test_dates_that_are_not_read_are_announced():
    days = INDEXES["days"]
    texts = (days.strftime("%d/%m/%Y"), days.strftime("%m/%d/%y"), INDEXES["quarters"].astype(str))
    for index in (*texts, pd.interval_range(days[0], periods=len(days))):
        with pytest.warns(dag.DataWarning, match="not read as times"):
            dag.LocalLevel(pd.Series(walk(len(days)), index))
    dag.LocalLevel(pd.Series(walk(3), ["a", "b", "c"]))
