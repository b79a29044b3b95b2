"""A row lands where its label says, in every model and on every way in, or the user is told."""

import itertools
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_dag as dag
from statsmodels_dag.intervals import regular_rows

offsets = pd.offsets


def walk(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)).cumsum(), index, name="y")


def bare(index):
    return pd.DatetimeIndex(list(index))


def moved(index, rows, days):
    return bare(t + pd.DateOffset(days=days * (i in rows)) for i, t in enumerate(index))


def dates(freq, count=30, **options):
    return pd.date_range("2024-01-01", periods=count, freq=freq, **options)


MODELS = {
    "level": lambda y: dag.LocalLevel(y).smooth([1, 1]),
    "arima": lambda y: dag.ARIMA(y, order=(0, 1, 0)).smooth([1]),
    "graph": lambda y: dag.DAGModel(y, [dag.Scale("year", "Y"), dag.Scale("row")]).smooth([1, 1]),
    "giw": lambda y: dag.GIWLocalLevel(y, W=1.0).fit(),
}
INDEXES = {
    "mornings": dates(offsets.BusinessHour(start="08:00", end="12:00")),
    "hours with a holiday": dates(offsets.CustomBusinessHour(holidays=["2024-01-03"])),
    "closes": dates(offsets.CustomBusinessMonthEnd(holidays=["2024-03-29", "2026-04-30"])),
    "half months": dates("SME"),
    "retail quarters": dates(offsets.FY5253Quarter(weekday=5, variation="last")),
    "two months": dates(pd.DateOffset(months=2)),
    "easter": dates(offsets.Easter()),
    "inferred hours": bare(dates("bh")),
    "inferred late hours": bare(dates(offsets.BusinessHour(start="10:30", end="18:30"))),
    "inferred third Fridays": bare(dates("WOM-3FRI")),
    "moved Fridays": moved(dates("W-FRI", tz="Europe/Paris"), {0, 12, 26}, -1),
    "moved Mondays": moved(dates("W-MON"), {2, 21, 27}, 1),
    "moved month ends": moved(dates("BME"), {2, 25}, -1),
    "moved quarter starts": moved(dates("BQS"), set(range(0, 28, 4)), 1),
}


@pytest.mark.parametrize(
    ("kind", "model"),
    [
        *zip(INDEXES, itertools.cycle(MODELS)),
        *itertools.product(["inferred hours", "moved Fridays"], MODELS),
    ],
)
def test_each_label_is_one_row_on_every_way_in(kind, model, tmp_path):
    index, fit = INDEXES[kind], MODELS[model]
    y = walk(index[:-1])
    head = fit(y[:24])
    assert list(head.fittedvalues.index) == list(index[:24])
    expected = fit(y).forecast(1)
    for res in (fit(y), head.append(y[24:]), head.extend(y[24:])):
        dag.save(res, tmp_path / "model")
        for copy in (res, dag.load(tmp_path / "model"), pickle.loads(pickle.dumps(res))):
            assert list(copy.fittedvalues.index[-5:]) == list(index[24:-1])
            assert list(copy.forecast(1).index) == [index[-1]]
            assert_allclose(copy.forecast(1), expected)


@pytest.mark.parametrize(
    ("kind", "every"),
    [
        ("mornings", "D"),
        ("hours with a holiday", "D"),
        ("inferred late hours", "D"),
        ("closes", "M"),
        ("inferred third Fridays", "M"),
        ("moved month ends", "M"),
    ],
)
def test_rows_of_any_frequency_lie_in_the_period_of_their_label(kind, every):
    y = walk(INDEXES[kind][:24])
    res = dag.DAGModel(y, [dag.Scale("coarse", every), dag.Scale("row")]).smooth([1, 1])
    assert_allclose(
        res.get_average("coarse").predicted_mean, y.groupby(y.index.to_period(every)).mean()
    )


@pytest.mark.parametrize(("freq", "days"), [("SMS", [14, 17]), ("SME", [15, 16])])
def test_half_months_count_by_their_length(freq, days):
    y = walk(dates(freq, 6))
    res = dag.DAGModel(y, [dag.Scale("month", "M"), dag.Scale("row")]).smooth([1, 1])
    january = res.get_average("month").predicted_mean.iloc[0]
    assert january == pytest.approx(np.average(y[:2], weights=days))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    freq=st.sampled_from(["W-FRI", "2W-FRI", "BME", "ME", "BQE"]),
    early=st.dictionaries(st.integers(0, 23), st.integers(1, 3), min_size=1, max_size=5),
    holes=st.sets(st.integers(2, 22), max_size=4),
)
def test_moved_labels_keep_their_rows_among_holes(freq, early, holes):
    index = bare(t - pd.Timedelta(days=early.get(i, 0)) for i, t in enumerate(dates(freq, 24)))
    kept = np.setdiff1d(np.arange(24), list(holes))[::-1]
    rows, positions = regular_rows(index[kept], len(kept))
    assert_array_equal(positions, kept)
    assert rows.labels(0, 24)[kept].equals(index[kept])
    assert rows.labels(24, 30).equals(dates(freq)[24:])


def test_a_few_closes_around_good_friday():
    weeks = pd.to_datetime(["2024-03-15", "2024-03-22", "2024-03-28", "2024-04-05", "2024-04-12"])
    months = pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30", "2024-05-31"])
    for index, following in ((weeks, "2024-04-19"), (months, "2024-06-28")):
        res = MODELS["level"](walk(index))
        assert res.nobs == 5 and res.forecast(1).index[0] == pd.Timestamp(following)
        assert res.predict("2024-03-28", "2024-03-28").index[0] == index[2]


@pytest.mark.parametrize("model", MODELS)
def test_the_first_moved_label_among_new_rows_is_announced(model):
    y = walk(moved(dates("W-FRI", 14), {12}, -1))
    with pytest.warns(dag.DataWarning, match=r"2024-03-28 .* the row of 2024-03-29"):
        res = MODELS[model](y[:10]).append(y[10:])
    assert res.fittedvalues.index.equals(y.index)


def test_nearly_even_dates_on_a_much_finer_grid_are_announced():
    late = moved(dates("W-FRI", 12), {3, 8}, 3)
    with pytest.warns(dag.DataWarning, match=r"about 7 days.*44 of 56 rows are missing"):
        dag.LocalLevel(walk(late))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("method", ["append", "extend"])
def test_a_repeated_label_among_new_rows_is_refused(model, method):
    res = MODELS[model](walk(dates("D", 9)))
    with pytest.raises(ValueError, match="2024-01-10 00:00:00 is a duplicate"):
        getattr(res, method)(walk(pd.to_datetime(["2024-01-10"] * 2)))


def test_two_labels_of_one_period_are_refused_but_may_both_be_asked_for():
    res = MODELS["level"](walk(dates("MS", 9).to_period()))
    with pytest.raises(ValueError, match="2024-10 is a duplicate"):
        res.append(walk(pd.to_datetime(["2024-10-01", "2024-10-15"])))
    assert len(res.interpolate(pd.to_datetime(["2024-02-01"] * 2)).predicted_mean) == 2


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("key_first", [True, False])
def test_one_key_of_a_panel_goes_by_its_dates(model, key_first):
    y = walk(dates("D", name="date")).drop(dates("D")[[5, 6, 27]])
    panel = pd.concat({"north": y}, names=["shop"])
    panel = panel if key_first else panel.swaplevel()
    expected = MODELS[model](y).forecast(2)
    head = MODELS[model](panel[:20][::-1])
    for res in (MODELS[model](panel), head.append(panel[20:-1]).append(panel[-1:])):
        assert res.forecast(2).index.equals(expected.index)
        assert_allclose(res.forecast(2), expected)


def test_an_irregular_model_takes_the_dates_of_a_panel():
    y = walk(dates("D")[[0, 1, 5, 6, 9, 20]])
    assert dag.SmoothingSpline(pd.concat({"north": y})).times.equals(y.index)


def test_a_whole_panel_is_announced():
    y = walk(dates("D"))
    with pytest.warns(dag.DataWarning, match=r"MultiIndex.*by position.*fit_many"):
        assert dag.LocalLevel(pd.concat({"north": y, "south": y})).nobs == 60


@pytest.mark.parametrize("model", [dag.LocalLevel, dag.SmoothingSpline])
@pytest.mark.parametrize(
    ("labels", "form"),
    [
        ([201911, 201912, 202001, 202002], "YYYYMM"),
        (range(201901, 201913), "YYYYMM"),
        ([201951, 201952, 202001, 202002], "YYYYWW"),
        ([20193, 20194, 20201, 20202], "YYYYQ"),
        ([20190130, 20190131, 20190201, 20190202], "YYYYMMDD"),
    ],
)
def test_dates_written_as_numbers_are_announced(model, labels, form):
    with pytest.warns(dag.DataWarning, match=f"written as {form},"):
        model(walk(pd.Index(labels, name="time")))


def test_text_names_a_fiscal_year_or_quarter():
    res = MODELS["arima"](walk(pd.period_range("1990", "2019", freq="Y-JUN")))
    found = [
        res.forecast("2022"),
        res.predict("2005", "2006"),
        res.interpolate("2005").predicted_mean,
    ]
    assert [x.index.year.tolist() for x in found] == [[2020, 2021, 2022], [2005, 2006], [2005]]
    res = MODELS["arima"](walk(pd.period_range("1990Q1", periods=9, freq="Q-MAR")))
    assert res.predict("1991q2", "1991Q3").index.astype(str).tolist() == ["1991Q2", "1991Q3"]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Europe/London", "America/New_York"])
@pytest.mark.parametrize("freq", ["D", "B", "W", "MS", "6h"])
def test_local_times_stored_in_utc_are_put_down_to_the_zone(zone, freq):
    local = pd.date_range("2024-02-01", "2024-06-01", freq=freq).tz_localize(zone)
    with pytest.raises(ValueError, match=r"clocks change.*tz_convert"):
        dag.LocalLevel(walk(bare(local.tz_convert("UTC"))))
    assert dag.LocalLevel(walk(bare(local))).nobs == len(local)


def test_local_days_stored_in_utc_under_a_scale_of_days():
    def model(zone):
        days = pd.date_range("2024-03-01", periods=60, tz=zone).tz_convert("UTC")
        return dag.DAGModel(walk(bare(days)), [dag.Scale("day", "D")])

    with pytest.warns(dag.DataWarning, match="clocks change"):
        model("Europe/Berlin")
    with pytest.raises(ValueError, match="clocks change"):
        model("Europe/London")


def test_data_from_before_a_calendar_starts_are_refused():
    pytest.importorskip("exchange_calendars")
    times = pd.to_datetime(["1996-12-26 10:00", "1997-01-06 10:00", "1997-01-07 10:00"])
    y, days, clock = (
        pd.Series([1.0, 2, 3], times),
        [dag.Scale("day", "D")],
        dag.Clock(calendar="XTKS"),
    )
    for build in (dag.DAGModel.from_ticks, dag.DAGModel):
        with pytest.raises(ValueError, match="'XTKS' knows no sessions before 1997-01-01"):
            build(y, days, clock=clock)
    with pytest.raises(ValueError, match="'XTKS' knows no sessions"):
        dag.time_average(y, "D", clock=clock)


def test_labels_where_numpy_makes_whole_numbers_of_32_bits(monkeypatch):
    """As NumPy 1.26 does on Windows."""

    def narrow(function):
        def call(*args, **options):
            values = function(*args, **options)
            ours = sys._getframe(1).f_globals["__name__"].startswith("statsmodels_dag.intervals")
            plain = ours and not options and all(type(x) is int for x in np.ravel(args).tolist())
            small = plain and values.dtype == np.int64 and np.all(np.abs(values) < 2**31)
            return values.astype(np.int32) if small else values

        return call

    def labels():
        seconds = pd.to_timedelta([0, 1, 2, 3], unit="s").as_unit("us")
        y = walk(dates("10min", 400))
        scales = [dag.Scale("day", "D"), dag.Scale("six", 6), dag.Scale("row")]
        trades = dag.time_average(y, "20min", clock=dag.Clock("09:00", "17:00"))
        return [
            regular_rows(seconds, 4)[0].labels(0, 9),
            *map(dag.DAGModel(y, scales).graph.labels, ["day", "six", "row"]),
            trades.index,
            dag.SmoothingSpline(walk(seconds)).smooth([1, 1]).forecast(3000).index,
        ]

    expected = labels()
    monkeypatch.setattr(np, "arange", narrow(np.arange))
    assert all(ours.equals(theirs) for ours, theirs in zip(labels(), expected, strict=True))


@pytest.mark.parametrize(
    "value",
    [
        dag.Scale("day", "D", pad="1h", order=(1, 0, 1), seasonal_order=(1, 0, 0, 5)),
        dag.Scale("block", 4, pad=0.5, weights="linear"),
        dag.Clock("09:00", "15:00", breaks=[("11:30", "12:30")], tz="Asia/Tokyo"),
    ],
)
def test_the_repr_of_a_scale_or_a_clock_rebuilds_it(value):
    assert eval(repr(value), {"Scale": dag.Scale, "Clock": dag.Clock}) == value


@pytest.mark.parametrize(
    "label", ["2024-01-02 09:00", "2024-01-02 12:00", "2024-01-02 10:00:00.000000001"]
)
def test_under_a_clock_only_the_start_of_a_row_names_it(label):
    index = pd.date_range("2024-01-02 09:30", periods=4, freq="30min")
    scales, clock = [dag.Scale("half", "30min")], dag.Clock("09:30", "12:00")
    grid = dag.DAGModel(walk(index), scales, clock=clock).sample.grid
    later = pd.DatetimeIndex(["2024-01-02 11:30", "2024-01-03 09:30"])
    assert_array_equal(grid.positions(later), [4, 5])
    with pytest.raises(ValueError, match="label"):
        grid.positions(pd.DatetimeIndex([label]), repeats=True)
