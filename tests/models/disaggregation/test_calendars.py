"""However the periods are labelled, the same totals meet the same indicators."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag

from .cases import simulated

LABELS = {
    "first days": lambda p: p.to_timestamp(),
    "last days": lambda p: p.to_timestamp(how="end").normalize(),
    "last instants": lambda p: p.to_timestamp(how="end"),
    "first working days": lambda p: p.to_timestamp() + pd.offsets.BDay(0),
    "last working days": lambda p: (p + 1).to_timestamp() - pd.offsets.BDay(),
    "zoned": lambda p: p.to_timestamp().tz_localize("Australia/Sydney"),
    "date objects": lambda p: pd.Index(p.to_timestamp().date),
    "dates as text": lambda p: p.to_timestamp().strftime("%Y-%m-%d"),
    "period objects": lambda p: p.astype(object),
}


def estimate(*args, **options):
    return (
        dag.disaggregate(*args, **{"method": "fernandez", **options}).interpolate().predicted_mean
    )


@pytest.mark.parametrize("label", LABELS)
@pytest.mark.parametrize("calendars", [("Y", "Q"), ("Y-JUN", "M"), ("Q", "M"), ("Q-JAN", "M")])
def test_labels_of_either_side(calendars, label):
    low, x, _ = simulated(0, *calendars, last="2017")
    low = low[1:-1].drop(low.index[3])
    expected = estimate(low, x)
    assert_allclose(estimate(low.set_axis(LABELS[label](low.index)), x), expected)
    found = estimate(low, x.set_axis(LABELS[label](x.index)))
    assert_allclose(found, expected)
    assert found.index.equals(LABELS[label](x.index))


@pytest.mark.parametrize("kind", [int, float, str])
def test_years_as_numbers_or_text_in_any_order(kind):
    low, x, _ = simulated(0, "Y", "Q")
    numbered = low.set_axis(low.index.year.astype(kind)).iloc[::-1]
    assert_allclose(
        estimate(numbered, x.set_axis(x.index.astype(str)).iloc[::-1]), estimate(low, x)
    )


def test_dates_some_years_apart_are_years_with_holes():
    low, x, _ = simulated(0, "Y", "Q", last="2020")
    assert_allclose(estimate(low[::2].to_timestamp(), x), estimate(low[::2], x))


@pytest.mark.parametrize(
    ("low", "to", "index"),
    [
        (pd.Index([2019, 2020]), "Q", pd.period_range("2019Q1", "2020Q4", freq="Q")),
        (pd.Index([2019, 2020]), "monthly", pd.period_range("2019-01", "2020-12", freq="M")),
        (pd.Index([2019, 2020]), "D", pd.period_range("2019-01-01", "2020-12-31", freq="D")),
        (pd.Index([2019, 2020]), "B", pd.bdate_range("2019-01-01", "2020-12-31")),
        (pd.Index([2019, 2020]), "6M", pd.period_range("2019-01", periods=4, freq="6M")),
        (pd.Index([2019, 2020]), "MS", pd.date_range("2019-01", periods=24, freq="MS")),
        (pd.Index([2019, 2020]), "QS-APR", pd.date_range("2019-01", periods=8, freq="QS")),
        (pd.Index([2019, 2020]), pd.offsets.QuarterEnd(), pd.date_range("2019", "2021", freq="QE")),
        (pd.date_range("2019", "2021", freq="YE"), "M", pd.date_range("2019", "2021", freq="ME")),
        (
            pd.date_range("2019-04", periods=2, freq="YS-APR", tz="Europe/London"),
            "Q",
            pd.date_range("2019-04", periods=8, freq="QS", tz="Europe/London"),
        ),
        (
            pd.period_range("2020", periods=2, freq="Y-JAN"),
            "Q",
            pd.period_range("2020Q1", periods=8, freq="Q-JAN"),
        ),
        (
            pd.period_range("2019", periods=2, freq="5Y"),
            "Y",
            pd.period_range("2019", periods=10, freq="Y"),
        ),
        (pd.date_range("2024-01-07", periods=2, freq="W"), "D", pd.date_range("2024", periods=14)),
        (pd.date_range("2024-01-01", periods=2, freq="7D"), "D", pd.date_range("2024", periods=14)),
    ],
)
def test_to_labels_the_result_in_the_manner_of_the_totals(low, to, index):
    found = estimate(pd.Series([10.0, 14.0], low), to=to)
    assert found.index.equals(index)
    assert_allclose(found.sum(), 24)


def test_missing_totals_at_the_ends_extend_the_result():
    years = pd.Series([np.nan, 10.0, 14.0, 15.0, np.nan], range(2018, 2023))
    found = dag.disaggregate(years, to="Q", method="denton").interpolate()
    assert len(found.se_mean) == 20
    assert found.se_mean["2022"].is_monotonic_increasing


def test_dated_weeks_are_read_in_the_way_that_the_indicator_covers():
    days = pd.date_range("2024-01-07", periods=70)  # from a Sunday
    x = pd.Series(np.random.default_rng(0).uniform(1, 2, 70), days)
    for end in (0, 6):
        weeks = pd.Series(np.arange(10.0, 20), days[end::7])
        res = dag.disaggregate(weeks, x, method="denton")
        sums = res.interpolate().predicted_mean.to_numpy().reshape(10, 7).sum(axis=1)
        assert_allclose(sums, weeks)
        assert f"the {'last' if end else 'first'} day" in res.notes[-1]


def test_trading_days_with_holidays_are_the_periods():
    days = pd.bdate_range("2021", "2022-12-31").drop(["2021-01-01", "2021-07-05", "2021-12-31"])
    x = pd.Series(np.random.default_rng(0).uniform(1, 2, len(days)), days)
    means = pd.Series(np.arange(10.0, 18), pd.period_range("2021Q1", periods=8, freq="Q"))
    res = dag.disaggregate(means, x, conversion="mean")
    assert_allclose(res.interpolate().predicted_mean.resample("QE").mean(), means)
    assert "2 working days that the indicators lack are taken as holidays." in res.notes
    with pytest.raises(ValueError, match="total of 2021Q2"):
        dag.disaggregate(means, x.drop(x["2021-05":"2021-05"].index))
    with pytest.raises(ValueError, match="total of 2022Q4"):
        dag.disaggregate(means, x[:-5])


def test_quarters_dated_by_the_first_day_of_their_last_month_draw_a_warning():
    low, x, _ = simulated()
    dates = pd.DatetimeIndex(low.index.asfreq("M").to_timestamp().to_numpy())
    with pytest.warns(dag.DataWarning, match=r"quarters to February.*to_period\('Q'\)"):
        dag.disaggregate(low.set_axis(dates)[:-1], x)


def test_local_first_days_stored_in_utc_draw_a_warning():
    low, x, _ = simulated()
    dates = low.index.to_timestamp().tz_localize("Europe/Paris").tz_convert("UTC")
    with pytest.warns(dag.DataWarning, match="tz_convert"):
        dag.disaggregate(low.set_axis(dates)[1:], x)


def test_a_first_or_last_value_needs_the_indicator_in_its_own_period_alone():
    low, x, _ = simulated(conversion="last")
    assert_allclose(estimate(low, x[2:], conversion="last")[::3], low)
    assert_allclose(estimate(low, x[:-2], conversion="first")[::3], low)
    for conversion, short in (("last", x[3:]), ("last", x[:-1]), ("first", x[1:])):
        with pytest.raises(ValueError, match="do not cover"):
            estimate(low, short, conversion=conversion)


def test_last_months_as_labels_are_announced_though_pandas_gives_them_a_frequency():
    low, x, _ = simulated()
    low.index = pd.date_range("2010-03-01", periods=len(low), freq="QS-MAR")
    with pytest.warns(dag.DataWarning, match="name the last month"):
        dag.disaggregate(low[:-1], x)


def test_an_integer_names_a_year():
    res = dag.disaggregate(*simulated()[:2])
    assert_allclose(res.interpolate(2012).predicted_mean, res.interpolate("2012").predicted_mean)
