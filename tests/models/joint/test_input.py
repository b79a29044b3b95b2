"""The forms and labels that the data may have, and the errors that name bad ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag

from .cases import economy, noise

MONTHLY, GDP, _ = economy(48, 2)
DATA = [MONTHLY, GDP[:-1]]


def at_start(data, *args, **options):
    model = dag.JointModel(data, *args, **options)
    return model.smooth(model.start_params)


def stamped(table, how, tz=None):
    return table.set_axis(table.index.to_timestamp(how=how).normalize().tz_localize(tz))


@pytest.mark.parametrize(
    ("months", "quarters", "tz"),
    [("start", "start", None), ("end", "start", None), ("start", "end", "Europe/Berlin")],
)
def test_dates_at_either_end_stand_for_their_periods_and_come_back(months, quarters, tz):
    expected = at_start(DATA, conversion="growth")
    monthly, gdp = stamped(MONTHLY, months, tz), stamped(GDP, quarters, tz)
    res = at_start({"table": monthly[::-1], "gdp": gdp[:-1].rename(None)}, conversion="growth")
    found = res.get_series("gdp").predicted_mean
    assert found.index[1:].equals(gdp.index)
    assert_allclose(found, expected.get_series("gdp").predicted_mean)
    assert res.get_series("gdp", "M").predicted_mean.index.equals(monthly.index)
    assert res.append(gdp[-1:]).llf == pytest.approx(expected.append(GDP[-1:]).llf)
    assert expected.apply([monthly, gdp]).get_series("gdp").se_mean.index[-1] == gdp.index[-1]
    label = gdp.index[-1]
    news = res.news([monthly, gdp], label, "gdp")
    assert news.post_impacted_forecasts["gdp"].item() == pytest.approx(gdp[label])


@given(
    st.sampled_from(["D", "W-FRI", "M"]),
    st.sampled_from(["M", "Q", "Q-JAN", "Y"]),
    st.sampled_from(["sum", "mean", "first", "last"]),
    st.integers(0, 400),
)
def test_the_finest_values_give_back_each_observed_period(short, long, conversion, shift):
    start = pd.Timestamp("2023-01-01") + pd.Timedelta(days=shift)
    fine = noise(short, start, {"D": 500, "M": 17}.get(short, 70), 1)
    coarse = noise(long, start, 2, 2)
    res = at_start({"fine": fine, "coarse": coarse}, conversion=conversion)
    rows = res.get_series("coarse", "M" if short == "M" else "D").predicted_mean
    assert_allclose(rows.groupby(rows.index.asfreq(long)).agg(conversion)[coarse.index], coarse)


def test_working_days_make_up_months_and_lie_among_calendar_days():
    days = pd.bdate_range("2024-01-01", "2024-06-12")
    shares = pd.Series(np.random.default_rng(0).normal(size=len(days)), days).drop(days[30])
    data = {"shares": shares, "sales": noise("M", "2024-01", 5, 2)}
    rows = at_start(data, conversion="sum").get_series("sales", "B").predicted_mean
    assert rows.index.equals(days)
    assert_allclose(rows.groupby(days.month).sum()[:5], data["sales"])
    res = at_start({**data, "rain": noise("D", "2024-01-01", 100, 3)})
    found = res.get_series("shares", steps=3).predicted_mean
    assert found.index.equals(pd.bdate_range("2024-01-01", "2024-06-17"))
    assert found[shares.index].tolist() == shares.tolist()
    means = res.get_series("shares", "M").predicted_mean
    assert_allclose(means[2:5], shares.groupby(shares.index.month).mean()[2:5])


def test_hours_make_up_days_when_the_clocks_change():
    hours = pd.date_range("2024-03-28", "2024-04-03 05:00", freq="h", tz="Europe/Berlin")
    load = pd.Series(np.random.default_rng(0).normal(size=len(hours)), hours)
    data = {"load": load, "price": load[30:] ** 2, "use": noise("D", "2024-03-28", 6, 2)}
    res = at_start(data, conversion="sum")
    assert res.get_series("price").predicted_mean[30:].tolist() == data["price"].tolist()
    assert_allclose(res.get_series("load", "D").predicted_mean[:6], load.resample("D").sum()[:6])


@pytest.mark.parametrize("freq", ["YS", "YE", None])
def test_a_census_every_few_years_is_years_with_gaps(freq):
    years = pd.date_range("2000", periods=7, freq=freq) if freq else pd.RangeIndex(2000, 2007)
    census = pd.Series([1.0, 4.0, 2.0], years[::3], name="census")
    found = at_start([economy(84, 2)[0], census]).get_series("census")
    assert found.se_mean.index.tolist() == years.tolist()
    assert (found.se_mean > 0).tolist() == [False, True, True] * 2 + [False]


def test_a_finest_scale_may_be_finer_or_coarser_than_the_data():
    quarters = {"a": noise("Q", "2020Q1", 8, 1), "b": noise("Q", "2020Q1", 8, 2)}
    assert at_start(quarters, [dag.Scale("month", "M", order=(1, 0, 0))]).nobs == 24
    factor = at_start(MONTHLY, [dag.Scale("quarter", "Q")]).get_factors().predicted_mean
    assert_allclose(factor.groupby(factor.index.asfreq("Q")).std(), 0, atol=1e-12)


def test_a_scale_that_counts_rows_starts_with_the_sample_though_growth_reaches_back():
    data, options = [MONTHLY, GDP.set_axis(GDP.index - 1)], {"conversion": "growth"}
    counted, dated = ([dag.Scale("year", every), dag.Scale("month")] for every in (12, "Y"))
    assert at_start(data, counted, **options).llf == pytest.approx(
        at_start(data, dated, **options).llf
    )


def test_a_quarterly_column_in_a_monthly_table_is_pointed_out():
    table = MONTHLY.assign(gdp=GDP.set_axis(GDP.index.asfreq("M")))
    with pytest.warns(dag.DataWarning, match="'gdp' is taken as months with gaps"):
        dag.JointModel(table, conversion={"gdp": "growth"})
    res = at_start(DATA, conversion={"gdp": "growth"})
    assert res.apply(table).llf == pytest.approx(res.apply([MONTHLY, GDP]).llf)
    with pytest.raises(ValueError, match="'gdp' is in quarters, and none of those ends with"):
        res.apply(table.shift())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([MONTHLY, GDP.reset_index(drop=True)], {}, "no dates for 'gdp'"),
        ({"a": MONTHLY["m0"], "b": [1.0, 2.0]}, {}, "no dates for 'b'"),
        (MONTHLY.to_numpy(), {}, "no dates"),
        ([MONTHLY[:12], GDP[5:]], {}, "'m0' and 'gdp' never overlap"),
        ([MONTHLY, 0 * GDP + 2], {}, "'gdp' is constant"),
        ([MONTHLY, np.nan * GDP], {}, "'gdp' has no values"),
        ([MONTHLY, GDP.replace(GDP.iloc[3], np.inf)], {}, "gdp is infinite.*2001Q1"),
        ([MONTHLY, GDP.astype(str) + "%"], {}, "gdp must hold numbers"),
        ([MONTHLY, GDP.rename("m1")], {}, "Two series are called 'm1'"),
        ([MONTHLY, pd.concat([GDP, GDP])], {}, "duplicate"),
        ([], {}, "empty"),
        (DATA, {"factors": 4}, "more factors than series"),
        (DATA, {"factors": 0}, "no factors"),
        (DATA, {"factors": {"m0": "f", "m1": "f", "gpd": "f"}}, "factors names 'gpd'"),
        (DATA, {"factors": {"m0": "f", "m1": "f"}}, "no entry for 'gdp'"),
        (DATA, {"conversion": {"gpd": "sum"}}, "conversion names 'gpd'"),
        (DATA, {"conversion": "average"}, "conversion has 'average'"),
        (DATA, {"obs_noise": ["gpd"]}, "obs_noise names 'gpd'"),
        (DATA, {"loadings": [1, 2]}, "loadings is"),
        (DATA, {"order": (1, 0)}, "order"),
        (DATA, {"order": None}, "Some series have no noise"),
        (DATA, {"order": None, "loadings": 1, "obs_noise": "m0"}, "Some series have no noise"),
        (DATA, {"scales": [dag.Scale("year", "Y", profile=True), dag.Scale("m")]}, "profile"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(ValueError, match=message):
        dag.JointModel(data, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.get_series("gpd"), "no series 'gpd'"),
        (lambda res: res.get_series("gdp", "D"), "finest grid has months"),
        (lambda res: res.get_series("gdp", "often"), "every is 'often'"),
        (lambda res: res.get_series("gdp", steps=-1), "steps is -1"),
        (lambda res: res.apply(MONTHLY), r"lack the series \['gdp'\]"),
        (lambda res: res.apply([MONTHLY, noise("Y", "2000", 4, 1).rename("gdp")]), "in quarters"),
        (lambda res: res.apply([stamped(MONTHLY[::3], "start"), GDP]), "in months"),
        (lambda res: res.append(GDP[-2:]), "'gdp' already has a value"),
        (lambda res: res.extend(GDP[-1:].rename("gpd")), "no series 'gpd'"),
        (lambda res: res.append(noise("Q", "1990Q1", 1, 1).rename("gdp")), "before the sample"),
    ],
)
def test_bad_requests_are_named(call, message):
    with pytest.raises((KeyError, ValueError), match=message):
        call(at_start(DATA))
