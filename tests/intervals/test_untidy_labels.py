"""Labels that jitter, come several times a month, or keep hours by the day of the week."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_dag as dag
from statsmodels_dag.intervals import regular_rows
from statsmodels_dag.intervals._stamps import from_wall

from .test_labels import MODELS, bare, dates, walk

DAYS = [dag.Scale("day", "D"), dag.Scale("row")]


def jittered(index, low, high, seed=0):
    """By so many milliseconds."""
    noise = np.random.default_rng(seed).integers(low, high, len(index))
    return index + pd.to_timedelta(noise, unit="ms")


def copies(res, folder):
    dag.save(res, folder / "model.dag")
    return res, dag.load(folder / "model.dag"), pickle.loads(pickle.dumps(res))


@given(
    freq=st.sampled_from(["s", "90s", "5min", "h", "6h", "D", "B", "W-TUE", "MS"]),
    zone=st.sampled_from([None, "Europe/Berlin"]),
    early=st.booleans(),
    holes=st.sets(st.integers(3, 37), max_size=5),
    seed=st.integers(0, 99),
)
def test_jitter_is_rounded_away(freq, zone, early, holes, seed):
    full = pd.date_range("2024-03-29", periods=40, freq=freq, tz=zone)
    most = min((full[1] - full[0]).total_seconds() * 40, 60_000)
    kept = np.setdiff1d(np.arange(40), list(holes))[::-1]
    with pytest.warns(dag.DataWarning, match="jitter"):
        rows, positions = regular_rows(jittered(full, -most * early, most, seed)[kept], len(kept))
    assert_array_equal(positions, kept)
    assert list(rows.labels(0, 40)) == list(full)


@pytest.mark.parametrize("model", MODELS)
def test_new_rows_may_jitter_too(model):
    y = walk(dates("h"))
    shaken = y.set_axis(jittered(y.index, -900, 900))
    with pytest.warns(dag.DataWarning, match="jitter"):
        res = MODELS[model](shaken[:20]).append(shaken[20:28]).extend(shaken[28:])
    expected = MODELS[model](y[:20]).append(y[20:]).forecast(2)
    assert_allclose(res.forecast(2), expected)
    assert list(res.forecast(2).index) == list(expected.index)


def test_regressors_that_jitter_go_by_their_labels():
    y, x = walk(dates("h")), walk(dates("h", 40), 1)
    expected = dag.LocalLevel(y, x).smooth([2, 1, 1]).forecast(8, exog=x[30:])
    x = x.set_axis(jittered(x.index, 0, 900))
    assert_allclose(dag.LocalLevel(y, x).smooth([2, 1, 1]).forecast(8, exog=x[29:]), expected)


def test_too_much_jitter_is_not_put_down_to_the_clocks():
    with pytest.raises(ValueError, match="time_average") as error:
        dag.LocalLevel(walk(jittered(dates("h"), 0, 1_800_000)))
    assert "clocks change" not in str(error.value)


def days_of_months(*days):
    months = pd.date_range("2018-01-01", periods=20, freq="MS")
    return bare(month + pd.DateOffset(day=day) for month in months for day in days)


PAYDAYS = {
    "1st and 15th": days_of_months(1, 15),
    "15th and last": days_of_months(15, 31),
    "15th and 30th": days_of_months(15, 30),
    "5th and 20th": days_of_months(5, 20)[1:].tz_localize("Europe/Paris"),
    "every ten days": days_of_months(1, 11, 21),
    "off the weekends": bare(map(pd.offsets.BDay().rollback, days_of_months(15, 31))),
}


@pytest.mark.parametrize("kind", PAYDAYS)
def test_several_dates_a_month_are_regular(kind, tmp_path):
    index = PAYDAYS[kind]
    y = walk(index[:-6])
    head = MODELS["level"](y[:26].drop(index[7]))
    assert head.nobs == 26
    for res in copies(head.extend(y[26:]), tmp_path):
        assert list(res.fittedvalues.index) == list(y.index[26:])
        late = res.forecast(6).index - index[-6:]
        assert late.days.max() <= 2 * (kind == "off the weekends") and late.days.min() == 0
    totals = MODELS["graph"](y).get_total("M").predicted_mean
    months = y.groupby(y.index.strftime("%Y-%m")).sum()
    assert_allclose(totals[-12:], months[-12:])


@given(
    hours=st.dictionaries(
        st.sampled_from(["Mon", "Thu", "Sat", "Sun"]),
        st.sampled_from([(9, 13), (7, 21), (0, 24), (10, 12, 15, 20)]),
        min_size=1,
    ),
    rows=st.integers(30, 120),
)
def test_hours_by_the_day_of_the_week(hours, rows):
    texts = {day: [f"{hour}:00" for hour in own] for day, own in hours.items()}
    clock = dag.Clock("09:00", "18:00", breaks=("12:00", "13:00"), hours=texts)
    assert eval(repr(clock), {"Clock": dag.Clock}) == clock

    def is_open(time):
        usual = (9, 12, 13, 18) if time.day_of_week < 5 else ()
        return sum(time.hour >= edge for edge in hours.get(time.day_name()[:3], usual)) % 2

    index = bare(filter(is_open, dates("h", 24 * 42)))
    y = walk(index[:rows])
    res = dag.DAGModel(y, DAYS, clock=clock).smooth([1, 1])
    assert res.nobs == rows and list(res.forecast(90).index) == list(index[rows : rows + 90])
    days = y.groupby(y.index.date).sum()
    assert_allclose(res.get_total("D").predicted_mean[:-1], days[:-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hours": {"Saturdays": ("09:00", "13:00")}}, "`hours` is"),
        ({"hours": {"Sat": ("13:00", "09:00")}}, "within one date"),
        ({"hours": {"Sat": "09:00"}}, "`hours` is"),
        ({"hours": {"Sat": ("09:00", "13:00")}, "close": "02:00"}, "across midnight"),
    ],
)
def test_bad_hours_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dag.Clock(**{"open": "09:00", "close": "18:00", **options})


@pytest.mark.parametrize("freq", ["D", "h"])
def test_periods_stay_periods_on_a_clock(freq, tmp_path):
    index = pd.period_range("2024-01-01", periods=400, freq=freq)
    index = index[(index.day_of_week < 6) & ((index.hour > 8) | (freq == "D"))]
    clock = dag.Clock("09:00", "24:00", weekmask="1111110")
    y = walk(index[:60])
    head = dag.DAGModel(y[:40], [dag.Scale("week", "W"), dag.Scale("row")], clock=clock)
    for res in copies(head.smooth([1, 1]).append(y[40:]), tmp_path):
        assert res.forecast(40).index.equals(index[60:100])
        assert res.predict(index[5], str(index[9])).index.equals(index[5:10])


@pytest.mark.parametrize(
    ("zone", "wall", "first"),
    [
        ("Australia/Lord_Howe", "2024-10-06 02:00", "2024-10-06 02:30"),
        ("Pacific/Chatham", "2024-09-29 03:00", "2024-09-29 03:45"),
        ("Europe/Berlin", "2024-03-31 02:15", "2024-03-31 03:00"),
        ("Pacific/Apia", "2011-12-30 00:00", "2011-12-31 00:00"),
    ],
)
def test_first_instant_after_a_skipped_time(zone, wall, first):
    found = from_wall(pd.DatetimeIndex([wall]).as_unit("us").asi8, "us", zone)
    assert found[0] == pd.DatetimeIndex([first], tz=zone).as_unit("us").asi8[0]


def test_one_label_a_day_at_any_time_is_told_to_drop_the_time():
    with pytest.raises(ValueError, match=r"index\.normalize"):
        dag.LocalLevel(walk(jittered(dates("D"), 0, 8 * 3_600_000)))
