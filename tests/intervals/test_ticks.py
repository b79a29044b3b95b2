import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal

from statsmodels_dag import Clock, DataWarning, Scale, time_average
from statsmodels_dag.intervals import _average
from statsmodels_dag.intervals._layout import Layout
from statsmodels_dag.intervals._ticks import rows_from_ticks

from . import brute

SCALES = [
    Scale("week", "W", pad="195min"),
    Scale("day", "D", pad="1h"),
    Scale("fine", "3min", pad="1min"),
]
CLOCK = Clock("09:30", "16:00")


def series(values):
    return pd.Series(list(values.values()), pd.to_datetime(list(values), format="ISO8601"), float)


def simulated_trades(n=400, tz=None):
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2021-03-10", tz=tz) + pd.to_timedelta(
        np.sort(rng.integers(9 * 86400, size=n)), "s"
    )
    return pd.DataFrame({"price": rng.uniform(90, 110, n), "volume": rng.integers(1, 9, n)}, times)


@pytest.mark.parametrize(
    ("name", "counts", "values"),
    [
        ("ibm-1990.csv", (8190, 7245), (4.6558154272, 4.6809961319)),
        ("ibm-1999.csv", (2860, 2530), (4.6425010188, 4.7472258815)),
    ],
)
def test_real_trades(data_file, name, counts, values):
    trades = pd.read_csv(data_file(f"trades/{name}"), index_col=0, parse_dates=True)
    endog = rows_from_ticks(trades, SCALES, CLOCK, ("30min", "15min"))[0]
    assert (len(endog), endog.count()) == counts
    assert_allclose(endog.iloc[[10, 500]], values, rtol=0, atol=1e-10)


@pytest.mark.parametrize("unit", ["ms", "us", "ns"])
def test_one_second_averages(unit):
    times = pd.to_datetime([500, 1250, 1750, 3500], unit="ms").as_unit(unit)
    found = time_average(pd.Series([6, 2, 10, 4], times, name="x"), "1s")
    assert found.tolist() == [6, 5, 10, 7]
    assert (found.name, found.index.freqstr, found.index.unit) == ("x", "s", unit)


@given(
    st.integers(0, 10**6), st.integers(1, 25), st.integers(0, 30), st.sampled_from([2, 7, 2**16])
)
def test_unsorted_tied_trades_around_a_break_match_brute_force(seed, every, pad, block):
    rng = np.random.default_rng(seed)
    dates, hours = ["2021-03-04", "2021-03-08"], [("09:00", "09:20"), ("09:30", "09:45")]
    times = brute.open_minutes(dates, [("08:55", "09:50")])[rng.integers(110, size=60)]
    values, volume = pd.Series(rng.normal(size=60), times), rng.integers(1, 5, 60)
    inside = np.concatenate([times.indexer_between_time(*session) for session in hours])
    sums = (
        pd.DataFrame({"paid": values * volume, "volume": volume})
        .iloc[inside]
        .groupby(level=0)
        .sum()
    )
    minutes = brute.open_minutes(dates, hours)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_average, "BLOCK", block)
        clock = Clock("09:00", "09:45", breaks=[("09:20", "09:30")])
        found = time_average(values, f"{every}min", pad=f"{pad}min", clock=clock, volume=volume)
    assert found.index.equals(minutes[::every])
    expected = brute.averages(sums["paid"] / sums["volume"], minutes, every, pad, len(found))
    assert_allclose(found, expected, atol=1e-13)


def test_ties_without_volume_and_nan():
    times = pd.to_datetime([0, 0, 0, 1, 2, 2], unit="s")
    values = pd.Series([1, 2, 6, np.nan, 1, 5], times)
    assert time_average(values, "1s").tolist() == [3, 3, 3]
    assert time_average(values, "1s", volume=[0, 0, 0, 1, 3, 1]).tolist() == [3, 3, 2]


def test_a_long_series_on_a_high_level_keeps_its_digits():
    noise = np.random.default_rng(0).integers(-999, 999, 300_000) / 1024
    found = time_average(
        pd.Series(1e9 + noise, pd.date_range("2021", periods=300_000, freq="s")), "4s"
    )
    assert_array_equal(found - 1e9, noise.reshape(-1, 4).mean(axis=1))


def test_hours_across_midnight_belong_to_the_day_they_close():
    values = series(
        {
            "2021-03-07 23:00": 1,
            "2021-03-08 01:00": 5,
            "2021-03-08 12:00": 99,
            "2021-03-08 22:00": 2,
        }
    )
    clock = Clock("22:00", "02:00")
    found = time_average(values, "D", clock=clock)
    assert_allclose(found, [(2 * 1 + 5) / 3, 2])
    layout = rows_from_ticks(values, [Scale("day", "D")], clock)[1]
    assert list(layout.labels(0, 6).strftime("%a %H")) == [
        f"{day} 22" for day in ("Sun", "Mon", "Tue", "Wed", "Thu", "Sun")
    ]


def test_local_days_and_hours_across_a_change_of_the_clocks():
    values = series({"2021-03-14 05:00Z": 0, "2021-03-15 03:00Z": 23, "2021-03-15 04:00Z": 7})
    assert time_average(values.tz_convert("America/New_York"), "D").tolist() == [1, 7]
    values = series({"2021-03-12 14:30Z": 1, "2021-03-15 13:30Z": 2, "2021-03-15 20:30Z": 9})
    found = time_average(values, "D", clock=Clock("09:30", "16:00", tz="America/New_York"))
    assert found.tolist() == [1, 2] and list(found.index.strftime("%H:%M")) == ["09:30"] * 2


@pytest.mark.parametrize("hours", [(), ("09:30", "16:00")])
@pytest.mark.parametrize("tz", [None, "America/New_York"])
def test_a_calendar_gives_holidays_and_half_days(hours, tz):
    pytest.importorskip("exchange_calendars")
    prices = series(
        {"2019-11-27 09:30": 1, "2019-11-28 10:00": 9, "2019-11-29 14:00": 9, "2019-12-02 09:30": 2}
    )
    prices = prices.tz_localize(tz).tz_convert("UTC") if tz else prices
    clock = Clock(*hours, calendar="XNYS")
    endog, layout = rows_from_ticks(prices, [Scale("row", "30min")], clock, (0, "30min"))
    assert endog.groupby(endog.index.day, sort=False).size().to_dict() == {27: 13, 29: 7, 2: 13}
    assert list(endog.index[endog.isna()].strftime("%H:%M")) == ["15:30", "12:30", "15:30"]
    assert endog.max() == np.log(2)
    assert layout.locate("2019-12-26") - layout.locate("2019-12-24") == 7
    again = Layout.for_series(endog.index, len(endog), layout.scales, clock)[0]
    assert again.labels(0, 400).equals(layout.labels(0, 400))


def test_a_calendar_gives_breaks():
    pytest.importorskip("exchange_calendars")
    found = time_average(series({"2019-03-04 10:00": 1}), "30min", clock=Clock(calendar="XTKS"))
    assert list(found.index.strftime("%H:%M")[3:7]) == ["10:30", "11:00", "12:30", "13:00"]
    with pytest.raises(ValueError, match="XNYS"):
        Clock(calendar="Wall Street")


@pytest.mark.parametrize("tz", [None, "America/New_York"])
@pytest.mark.parametrize("clock", [None, CLOCK, Clock("18:00", "17:00"), Clock("00:00", "24:00")])
@pytest.mark.parametrize("every", ["47min", "D", "W"])
def test_the_series_of_rows_gives_the_same_layout(every, clock, tz):
    trades = simulated_trades(tz=tz)
    if every == "W":
        trades = trades[trades.index.day_of_week < 5].between_time("10:00", "15:00")
    scales = [Scale("month", "M", pad="5h"), Scale("row", every, pad="9min")]
    endog, layout = rows_from_ticks(trades, scales, clock)
    again, positions = Layout.for_series(endog.index, len(endog), scales, clock)
    assert_array_equal(positions, np.arange(len(endog)))
    stop = 4 * len(endog)
    assert again.labels(0, stop).equals(layout.labels(0, stop))
    assert (
        again.graph(0, stop).weights("month") != layout.graph(0, stop).weights("month")
    ).nnz == 0


@pytest.mark.parametrize("clock", [None, CLOCK])
def test_until_gives_only_finished_rows(clock):
    trades = simulated_trades(2000)
    whole = rows_from_ticks(trades, SCALES, clock)[0]
    for until, last in (("12:01", "11:57"), ("12:00:59", "11:54")):
        until = f"2021-03-15 {until}"
        for known in (trades, trades[: pd.Timestamp(until)]):
            part = rows_from_ticks(known, SCALES, clock, None, until)[0]
            assert_series_equal(part, whole[: f"2021-03-15 {last}"], rtol=1e-14)
    with pytest.warns(DataWarning, match="only repeat"):
        rows_from_ticks(trades, SCALES, clock, None, "2021-04-01")


def test_bad_trades():
    trades = simulated_trades()

    def spoiled(column, value):
        return trades.assign(**{column: trades[column].where(np.arange(400) != 7, value)})

    for bad, options, message in (
        (spoiled("price", 0), {}, "price in row 7 .* is 0"),
        (spoiled("price", np.inf), {}, "price in row 7 .* is inf"),
        (spoiled("volume", -1), {}, "volume in row 7"),
        (trades.assign(price=np.nan), {}, "All 400 prices are NaN"),
        (trades.assign(price="high"), {}, "must be numbers"),
        (trades[:0], {}, "no rows"),
        (trades[["volume"]], {}, "one named 'price'"),
        (trades.reset_index(), {}, "DatetimeIndex"),
        (trades.set_axis(trades.index.insert(2, pd.NaT)[:-1]), {}, "row 2 is missing"),
        (trades.between_time("17:00", "23:00"), {}, "inside the hours"),
        (trades, {"skip": "30min"}, "after the open and before the close"),
        (trades, {"skip": ("4h", "4h")}, "All .* rows are missing"),
        (trades, {"until": "2020-01-01"}, "No row has ended"),
        (trades, {"until": "soon"}, "Expected a time"),
        (trades, {"scales": [Scale("row", "1ns")]}, "the limit is"),
        (trades, {"scales": [Scale("row", "1s", pad="100h")]}, "the limit is"),
        (trades, {"scales": [Scale("row")]}, "must be a duration"),
    ):
        with pytest.raises((ValueError, TypeError), match=message):
            rows_from_ticks(bad, **{"scales": SCALES, "clock": CLOCK, **options})
    with pytest.warns(DataWarning, match="row 7"):
        found = rows_from_ticks(spoiled("price", np.nan), SCALES)[0]
    assert_series_equal(found, rows_from_ticks(trades.drop(trades.index[7]), SCALES)[0])
