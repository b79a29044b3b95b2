"""`auto` with holidays, dates and regressors. All data are simulated."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import statsmodels_dag as dag
from tests.models.components.drivers import series

US = ["2024-01-01", "2024-01-15", "2024-02-19", "2024-05-27", "2024-06-19", "2024-07-04"]
DAYS = pd.date_range("2024-01-01", "2024-07-07")


def covers(row, value):
    return row["mean_ci_lower"] - 1e-6 <= value <= row["mean_ci_upper"] + 1e-6


def hourly_load(hours, working, rng):
    hour = hours.hour.to_numpy()
    bump = 1600 * np.exp(-(((hour - 13) / 5.5) ** 4))
    noise = lfilter([20], [1, -1.4, 0.45], rng.normal(size=len(hours)))
    return pd.Series(
        4000 - 500 * np.cos(2 * np.pi * (hour - 3) / 24) + working * bump + noise, hours
    )


@cache
def fitted():
    """With a calendar, a temperature and events by name, up to the week of July 4."""
    y, heat = series(DAYS, holidays=US)
    event = np.array(["sale", "fair", *[None] * 9])[np.arange(len(y)) % 11]
    y = y + 20 * (event == "sale") + 8 * (event == "fair")
    x = pd.DataFrame({"heat": heat, "event": event})
    return dag.auto(y[:-14], x[:-14], holidays="US"), y, x


def test_holidays_weather_and_events_are_forecast_together():
    res, y, x = fitted()
    table = res.get_forecast(14, exog=x[-14:]).summary_frame()
    assert abs(table["mean"] - y[-14:]).max() < 5
    assert not res.model.outliers
    assert list(res.params.index[:2]) == ["heat", "event"]


def test_effects_are_reported_by_name():
    res, *_ = fitted()
    plain = dag.auto(res.model.data.orig_endog, fitted()[2][:-14], holidays="US", boxcox=None)
    assert_allclose(plain.get_effect("event").predicted_mean[["sale", "fair"]], [20, 8], atol=1.5)
    assert_allclose(plain.get_effect("holidays").predicted_mean["Memorial Day"], -30, atol=3)
    curve = plain.get_effect("heat").predicted_mean
    assert np.ptp(curve - 0.2 * (curve.index - 18) ** 2) < 0.15 * np.ptp(curve)
    assert_allclose(plain.params["heat"], 0.4 * (fitted()[2]["heat"][:-14].mean() - 18), rtol=0.15)


def test_every_way_in_gives_the_same_forecast(tmp_path):
    res, y, x = fitted()
    extended = res.extend(y[-14:-10], x[-14:-10]).extend(y[-10:-7], x[-10:-7].to_numpy())
    expected = res.append(y[-14:-7], x[-14:-7]).get_forecast(7, exog=x).summary_frame()
    dag.save(extended, tmp_path / "fit")
    copies = dag.load(tmp_path / "fit"), pickle.loads(pickle.dumps(extended))
    for other in (extended, res.apply(y[:-7], x[:-7]), *copies):
        assert_allclose(other.get_forecast(7, exog=x[-7:]).summary_frame(), expected, rtol=1e-7)
    total = extended.get_total("W", steps=1, exog=x).predicted_mean.iloc[-1]
    assert_allclose(total, expected["mean"].sum(), rtol=1e-6)
    paths = extended.simulate(7, anchor="end", exog=x[-7:], repetitions=1000, random_state=0)
    assert_allclose(paths.std(axis=1), expected["mean_se"], rtol=0.15)
    refitted = res.append(y[-14:-7], x[-14:-7], refit=True)
    assert_allclose(refitted.forecast(7, exog=x), expected["mean"], rtol=0.02)


def test_the_repr_rebuilds_the_model():
    res, y, x = fitted()
    text = repr(res.model).replace("<175 rows of demand>", "y").replace("<heat, event>", "x")
    model = eval(text, {name: getattr(dag, name) for name in dag.__all__}, {"y": y[:-14], "x": x})
    assert_allclose(model.smooth(res.params).llf, res.llf, rtol=1e-10)


def test_backtests_and_many_series_take_holidays_and_text():
    _, y, x = fitted()

    def model(past, exog):
        return dag.auto(past, exog, holidays="US")

    test = dag.backtest(model, y.index[-14], data=y, exog=x, steps=7, every=7)
    assert_allclose(test.forecasts.query("model != 'naive'")["mean"], y[-14:], atol=6)
    table = x.assign(y=y, unique_id="shop").rename_axis("ds").reset_index()
    found = dag.forecast_many(
        table[:-14], 14, exog=table[-14:].drop(columns="y"), holidays="US", workers=1
    )
    assert_allclose(found["auto"], fitted()[0].forecast(14, exog=x), rtol=1e-8)


def test_new_names_get_the_common_effect_and_a_wider_interval():
    res, _, x = fitted()
    ahead = [
        res.get_forecast(1, exog=x[-14:-13].assign(event=name)) for name in (np.nan, "sale", "new")
    ]
    none, sale, new = (each.summary_frame().iloc[0] for each in ahead)
    assert none["mean"] + 5 < new["mean"] < sale["mean"]
    assert new["mean_se"] > 2 * sale["mean_se"]


@pytest.mark.parametrize("form", [list, np.array, pd.Categorical])
def test_categories_without_labels_are_matched_by_position(form):
    kinds = np.random.default_rng(0).choice(["dry", "wet", "snow"], 63, p=[0.6, 0.3, 0.1])
    y = pd.Series(
        np.sin(np.arange(63) ** 2) - 10 * (kinds == "wet") - 30 * (kinds == "snow"), DAYS[:63]
    )
    res = dag.auto(y, form(kinds.tolist()))
    assert_allclose(res.forecast(3, exog=form(["snow", "dry", "wet"])), [-30, 0, -10], atol=1)
    assert len(res.impulse_responses(70)) == 71


def test_regressors_that_are_missing_or_far_out_are_named():
    res, _, x = fitted()
    with pytest.raises(ValueError, match="needs exog for the 3 new rows"):
        res.forecast(3)
    for call in (res.forecast, lambda steps, exog: res.get_total("D", steps, exog=exog)):
        with pytest.raises(ValueError, match="'heat' is missing at 2024-06-25"):
            call(3, exog=x.assign(heat=x["heat"].drop(DAYS[-13])))
    errors = []
    for value in (60.0, 90.0):
        with pytest.warns(dag.DataWarning, match=f"'heat' is {value:g} at 2024-06-24.*outside"):
            errors.append(res.get_forecast(1, exog=x.assign(heat=value)).se_mean.iloc[0])
    assert errors[1] > 1.4 * errors[0]


def test_a_holiday_never_seen_is_like_a_sunday_with_a_wider_interval():
    hours = pd.date_range("2024-04-22", "2024-05-26 23:00", freq="h")
    y = hourly_load(hours, hours.day_of_week < 5, np.random.default_rng(0))
    table = dag.auto(y, holidays="US").get_forecast(24).summary_frame()
    assert covers(table.iloc[13], y["2024-05-26 13:00"])
    assert table["mean"].iloc[13] < y["2024-05-20 13:00"] - 1000
    assert table["mean_se"].iloc[13] > 2 * dag.auto(y).get_forecast(24).se_mean.iloc[13]


def test_a_calendar_and_a_regressor_that_do_not_matter_change_next_to_nothing():
    y, heat = series(DAYS[:-7])
    y -= 0.2 * (heat - 18) ** 2
    plain = dag.auto(y).get_forecast(7).summary_frame()
    noise = np.random.default_rng(5).normal(size=len(DAYS))
    told = dag.auto(y, noise[:-7], holidays="US").get_forecast(7, exog=noise[-7:]).summary_frame()
    assert (abs(told["mean"] - plain["mean"]) < 0.6 * plain["mean_se"]).all()
    assert_allclose(told["mean_se"], plain["mean_se"], rtol=0.3)


def test_regressors_that_never_varied_are_fixed():
    y, _ = series(DAYS[:60])
    res = dag.auto(y, pd.DataFrame({"strike": 0, "price": 2.5}, y.index))
    assert res.params[["strike", "price"]].tolist() == [0, 0]
    usual = res.get_forecast(1, exog=[[0, 2.5]]).se_mean.iloc[0]
    with pytest.warns(dag.DataWarning, match="'strike' is 1 .* could not be estimated"):
        assert res.get_forecast(1, exog=[[1, 2.5]]).se_mean.iloc[0] > 1.5 * usual


def test_the_error_of_a_coefficient_reaches_the_intervals():
    rng = np.random.default_rng(0)
    x = np.r_[rng.normal(size=30), 0, 40]
    res = dag.auto(2 * x[:30] + rng.normal(size=30), x[:30])
    with pytest.warns(dag.DataWarning, match="outside"):
        errors = res.get_forecast(2, exog=x[30:]).se_mean
    assert_allclose(errors[1] / errors[0], np.hypot(1, 40 / np.sqrt(30) / x[:30].std()), rtol=0.3)


def test_a_flag_for_whole_days_changes_the_shape_of_the_day():
    hours, days = (pd.date_range("2024-01-01", "2024-04-15 23:00", freq=step) for step in "hD")
    dates = pd.to_datetime(["2024-01-15", "2024-02-09", "2024-02-26", "2024-03-29", "2024-04-15"])
    flag = pd.Series(days.isin(dates), days, float, "holiday")
    working = (hours.day_of_week < 5) & ~hours.normalize().isin(dates)
    y = hourly_load(hours, working, np.random.default_rng(0))
    res = dag.auto(y[:-24], flag)
    drop = res.forecast(24, exog=np.zeros(24)) - res.forecast(24, exog=flag[-1:])
    assert_allclose(drop, 1600 * np.exp(-(((np.arange(24) - 13) / 5.5) ** 4)), atol=200)
    assert_allclose(res.extend(y[-24:-12], flag).forecast(12, exog=flag), y[-12:], atol=300)


def test_a_heat_wave_acts_with_its_delay():
    rng = np.random.default_rng(0)
    hours = pd.date_range("2024-01-01", periods=59 * 24, freq="h")
    spells = np.interp(np.arange(len(hours)) / 24, np.arange(60), 4 * rng.normal(size=60))
    air = pd.Series(24 + spells + 4 * np.cos(2 * np.pi * (hours.hour - 15) / 24), hours)
    y = hourly_load(hours, hours.day_of_week < 5, rng) + 100 * (air.ewm(halflife=3).mean() - 24)
    x = air + 0.5 * rng.normal(size=len(hours))
    res = dag.auto(y[:-72], x[:-72])
    rise = res.forecast(72, exog=x[-72:] + 5) - res.forecast(72, exog=x[-72:])
    assert rise.iloc[0] < 200 and 400 < rise[-24:].mean() < 600
    with pytest.raises(ValueError, match="exog has no row for"):
        res.forecast(72, exog=x[-72::24])


def test_a_delay_of_whole_periods_is_found():
    rng = np.random.default_rng(0)
    x = pd.Series(rng.normal(size=124), pd.date_range("2010", periods=124, freq="MS"), name="ads")
    y = 3 * x.shift(2).fillna(0) + 0.3 * rng.normal(size=124)
    res = dag.auto(y[:-4], x[:-4])
    assert_allclose(res.params["ads"], 3, atol=0.5)
    assert_allclose(res.forecast(4, exog=x), y[-4:], atol=1)


def test_months_follow_easter():
    index = pd.date_range("2008", "2024-04", freq="MS")
    easters = pd.DatetimeIndex(
        [pd.Timestamp(year, 1, 1) + pd.offsets.Easter() for year in range(2008, 2025)]
    )
    peak = index.to_period("M").isin((easters - pd.Timedelta(days=2)).to_period("M"))
    y = pd.Series(100 + 20 * peak + np.random.default_rng(0).normal(size=len(index)), index)
    assert_allclose(dag.auto(y[:-2], holidays="DE").forecast(2), [120, 100], atol=3)
    y -= 20 * peak
    assert_allclose(dag.auto(y, holidays="DE").forecast(14), dag.auto(y).forecast(14), atol=0.05)


@pytest.mark.parametrize(
    ("is_peak", "last", "day"),
    [
        (lambda days: days.day == 1, "2023-01-31", "2023-02-01"),
        (lambda days: days.is_month_end, "2023-02-20", "2023-02-28"),
        (
            lambda days: (days.month == 12) & np.isin(days.day, range(20, 24)),
            "2023-11-30",
            "2023-12-21",
        ),
        (
            lambda days: (days.month == 5) & (days.day > 24) & (days.day_of_week == 0),
            "2023-05-20",
            "2023-05-29",
        ),
    ],
)
def test_peaks_on_recurring_dates_are_forecast(is_peak, last, day):
    days = pd.date_range("2020-01-01", last)
    noise = np.random.default_rng(0).normal(100, 5, len(days))
    res = dag.auto(
        pd.Series(noise * np.where(is_peak(days), 5, 1) + 10 * (days.day_of_week < 5), days)
    )
    table = res.get_forecast(day).summary_frame()
    assert covers(table.iloc[-1], 510) and table["mean_ci_lower"].iloc[-1] > 350
    assert len(res.model.outliers or ()) <= 1


def test_days_flagged_as_closed_are_forecast_near_zero():
    days = pd.date_range("2022-01-03", periods=420)
    closed = (np.random.default_rng(4).random(420) < 0.15) | (np.arange(420) == 410)
    usual = np.random.default_rng(1).normal(5000, 300, 420) * np.where(days.day_of_week > 4, 0.4, 1)
    y, x = pd.Series(np.where(closed, 0, usual), days), pd.DataFrame({"closed": closed}, days)
    table = dag.auto(y[:406], x).get_forecast(5, exog=x).summary_frame()
    assert table["mean_ci_lower"].iloc[-1] < 50 and table["mean"].iloc[-1] < 100


def test_a_holiday_after_a_slump_is_not_negative():
    rng, days = np.random.default_rng(0), pd.date_range("2021-01-01", periods=700)
    holiday = (days.day == 4) & (days.month % 2 == 1) & (days.day_of_week < 5)
    riders = np.where((days.day_of_week < 5) & ~holiday, 700.0, 300.0) + 40 * rng.normal(size=700)
    riders[-40:] *= np.maximum(np.linspace(1, -2, 40), 0.2)
    res = dag.auto(pd.Series(riders, days), pd.Series(holiday, days, float))
    assert res.forecast(7, exog=np.ones(7)).min() >= 0


@pytest.mark.parametrize("swing", [0, 2])
def test_intervals_follow_the_noise_through_the_day(swing):
    hours = pd.date_range("2024-01-01", periods=8 * 168, freq="h")
    spread = 3 - swing * np.cos(2 * np.pi * (hours.hour.to_numpy() - 2) / 24)
    res = dag.auto(
        pd.Series(100 + spread * np.random.default_rng(0).normal(size=len(hours)), hours)
    )
    assert_allclose(res.get_forecast(24).se_mean, spread[:24], rtol=0.3)
    assert (res.model.daily_variance is None) == (swing == 0)
    assert not res.model.outliers


def test_the_summary_names_holidays_that_were_seen_before_those_to_come():
    days = pd.date_range("2024-04-01", "2024-07-31")
    off = (days.day_of_week > 4) | days.isin(
        pd.to_datetime(["2024-05-27", "2024-06-19", "2024-07-04"])
    )
    y = pd.Series(100 - 50 * off + np.random.default_rng(0).normal(size=len(days)), days)
    res = dag.auto(y[:-5], holidays="US")
    for own in (res, res.extend(y[-5:])):
        text = " ".join(str(own.summary()).split()).split("Holidays: ")[1].split("Transform")[0]
        seen, unseen = text.split(", ")[:3], text.split(", ")[3]
        assert {name.split()[0] for name in seen} == {"Memorial", "Juneteenth", "Independence"}
        assert "not yet seen" in unseen and "not yet" not in str(seen)


def test_a_long_window_in_a_table_of_holidays_is_forecast():
    days = pd.date_range("2022-01-01", "2023-09-30")
    starts = pd.to_datetime(["2022-03-10", "2022-08-02", "2023-01-20", "2023-05-15", "2023-09-10"])
    inside = np.any(
        [(days >= day) & (days <= day + pd.Timedelta(days=9)) for day in starts], axis=0
    )
    y = pd.Series(100 + 30 * inside + np.random.default_rng(0).normal(size=len(days)), days)
    table = pd.DataFrame({"ds": starts, "holiday": "fair", "lower_window": 0, "upper_window": 9})
    ahead = dag.auto(y[:-30], holidays=table).forecast(30)
    assert np.abs(ahead - y[-30:]).max() < 8
