"""Under `auto`, closed hours and days are in no total and get no forecast."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag


def shop(days, hours=range(9, 18), freq="h", weeks=6, **options):
    """Simulated sales, with a week more than is to be fitted."""
    index = pd.date_range("2024-03-04", "2024-06-30", freq=freq, **options)
    index = index[
        index.tz_localize(None) < pd.Timestamp("2024-03-04") + pd.Timedelta(weeks=weeks + 1)
    ]
    index = index[index.day_of_week.isin(days) & index.hour.isin(hours)]
    mean = 100 + 30 * np.sin(index.hour) + 10 * index.day_of_week
    sales = pd.Series(mean + np.random.default_rng(0).normal(size=len(index)), index)
    count = len(index) // (weeks + 1)
    return sales[:-count], sales[-count:]


SHOPS = {
    "every day": shop(range(7)),
    "no Sundays": shop(range(6), tz="Europe/Berlin"),
    "Sunday to Thursday": shop([6, 0, 1, 2, 3]),
    "no Mondays, with a break": shop(range(1, 7), [11, 12, 13, 18, 19, 20]),
    "round the clock but Sundays": shop(range(6), range(24)),
    "daily but Sundays": shop(range(6), [0], "D", weeks=12),
}


@pytest.mark.parametrize("name", SHOPS)
def test_totals_and_forecasts_keep_to_the_open_hours(name, tmp_path):
    past, future = SHOPS[name]
    res = dag.auto(past)
    dag.save(res, tmp_path / "shop.dag")
    for one in (res, dag.load(tmp_path / "shop.dag"), pickle.loads(pickle.dumps(res))):
        forecast = one.forecast(len(future))
        assert list(forecast.index) == list(future.index)
        assert_allclose(forecast, future, atol=5)
    weeks = pd.concat([past, future]).resample("W").sum()
    found = res.get_total("W", steps=1).predicted_mean
    assert_allclose(found[:-1], weeks[:-1])
    assert found.iloc[-1] == pytest.approx(weeks.iloc[-1], rel=0.01)
    assert_allclose(res.extend(future).forecast(9), res.append(future).forecast(9))


def test_a_given_clock_gets_the_days_of_the_data():
    res = dag.auto(SHOPS["no Sundays"][0], clock=dag.Clock("09:00", "18:00"))
    assert res.model.clock == dag.Clock("09:00", "18:00", weekmask="Mon Tue Wed Thu Fri Sat")


def test_periods_show_their_hours_too():
    past = shop(range(5))[0]
    days = dag.auto(past.to_period("h")).get_total("D").predicted_mean
    assert_allclose(days, past.groupby(past.index.date).sum())


def test_rows_that_are_even_in_utc_get_no_clock():
    index = pd.date_range("2024-03-01", periods=120, freq="12h", tz="UTC")
    y = pd.Series(np.random.default_rng(0).normal(size=120), index.tz_convert("Europe/Berlin"))
    assert dag.auto(y).model.clock is None


@pytest.mark.parametrize("absent", [True, False])
def test_a_time_that_never_has_a_value_is_announced(absent):
    past = shop(range(5))[0]
    past = past.mask((past.index.day_of_week == 4) & (past.index.hour >= 14))
    with pytest.warns(dag.DataWarning, match="such as Friday 14:00, have no value in any week"):
        dag.auto(past.dropna() if absent else past)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"weekmask": "weekends"}, "open days"), ({"weekmask": "1111110", "calendar": "XNYS"}, "own")],
)
def test_a_bad_weekmask_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        dag.Clock("09:00", "18:00", **options)


def test_the_latest_weeks_decide_and_one_absence_closes_nothing():
    rng = np.random.default_rng(0)
    days = pd.Series(rng.normal(size=400), pd.date_range("2023-01-02", periods=400))
    hours = pd.Series(rng.normal(size=13 * 24), pd.date_range("2024-01-01", periods=312, freq="h"))
    assert (
        dag.auto(days[(days.index.day_of_week < 6) | (days.index > "2023-12")]).model.clock is None
    )
    assert dag.auto(hours[hours.index.day != 7]).model.clock is None


@pytest.mark.parametrize(("days", "hour"), [([0, 2, 4], 0), ([1, 3], 18), ([5, 6], 0)])
def test_any_days_of_the_week_get_a_clock(days, hour):
    past, future = shop(days, [hour], weeks=14)
    res = dag.auto(past)
    assert list(res.forecast(len(future)).index) == list(future.index)
    weeks = pd.concat([past, future]).resample("W").sum()
    assert_allclose(res.get_total("W", steps=1).predicted_mean, weeks, rtol=0.03)


def test_days_as_periods_are_forecast_as_periods():
    past, future = (part.to_period("D") for part in SHOPS["daily but Sundays"])
    assert dag.auto(past).forecast(len(future)).index.equals(future.index)


@pytest.mark.parametrize(("saturday", "weeks"), [(range(9, 13), 2), (range(11, 20), 6)])
def test_a_day_with_hours_of_its_own(saturday, weeks):
    past, future = (
        pd.concat(parts).sort_index()
        for parts in zip(shop(range(5), weeks=weeks), shop([5], saturday, weeks=weeks), strict=True)
    )
    with pytest.warns(dag.DataWarning, match="taken as closed"):
        res = dag.auto(past)
    assert dict(res.model.clock.hours) == {"Sat": (f"{saturday[0]:02}:00", f"{saturday.stop}:00")}
    if weeks > 2:  # One absent Sunday does not yet close them all.
        assert list(res.forecast(len(future)).index) == list(future.index)
        assert_allclose(res.forecast(len(future)), future, atol=5)
    assert_allclose(res.get_total("D").predicted_mean, past.groupby(past.index.date).sum())


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Los_Angeles", "Australia/Sydney"])
def test_opening_hours_stored_in_utc(zone):
    past, future = shop(range(6), tz=zone)
    with pytest.warns(dag.DataWarning, match="clocks change.*tz_convert"):
        res = dag.auto(past.tz_convert("UTC"))
    assert list(res.forecast(len(future)).index) == list(future.index)
    assert_allclose(res.get_total("D").predicted_mean, past.groupby(past.index.date).sum())
    assert res.extend(future.tz_convert("UTC")).nobs == len(future)


def test_opening_hours_in_utc_without_a_zone_are_put_down_to_that():
    past = shop(range(5), tz="Europe/Berlin")[0]
    with pytest.warns(dag.DataWarning, match=r"tz_localize\('UTC'\)"):
        dag.auto(past.tz_convert(None))
    with pytest.raises(ValueError, match="give the Clock its tz"):
        dag.auto(past.tz_convert("UTC"), clock=dag.Clock("09:00", "18:00"))


def test_opening_hours_that_jitter():
    past, future = SHOPS["no Sundays"]
    noise = pd.to_timedelta(np.random.default_rng(0).integers(-900, 900, len(past)), unit="ms")
    with pytest.warns(dag.DataWarning, match="jitter"):
        res = dag.auto(past.set_axis(past.index + noise))
    assert list(res.forecast(len(future)).index) == list(future.index)


def test_first_and_fifteenth_of_each_month():
    dates = pd.DatetimeIndex(pd.date_range("2018-01-01", periods=120, freq="SMS").to_numpy())
    y = pd.Series(50 + 9 * np.sin(dates.month / 12 * 2 * np.pi), dates)
    res = dag.auto(y[:96] + np.random.default_rng(0).normal(size=96))
    assert res.forecast(24).index.equals(dates[96:])
    assert_allclose(res.forecast(24), y[96:], atol=3)
