import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from statsmodels_dag.intervals import regular_rows
from statsmodels_dag.saving._grids import grid_from, grid_spec, portable

FREQUENCIES = ["250ms", "7ns", "30min", "D", "3D", "B", "W", "2W-WED", "MS", "ME", "2MS", "BME"]
FREQUENCIES += ["QS", "QE", "QE-NOV", "YS", "YE-JUN"]
KEPT = np.array([9, 0, 1, 2, 3, 5, 6, 10, 11, 14, 15, 16, 19])


def copies(rows):
    spec = json.loads(json.dumps(portable(grid_spec(rows)), default=np.ndarray.tolist))
    return rows, pickle.loads(pickle.dumps(rows)), grid_from(spec)


def check_grid(full, given, expected):
    rows, positions = regular_rows(given, len(given))
    assert_array_equal(positions, expected)
    for copy in copies(rows):
        assert copy.labels(2, 30).equals(full[2:30]) and copy.labels(0, 0).name == full.name
        assert str(copy.labels(2, 3)[0]) == str(full[2])
        assert_array_equal(copy.positions(full[[25, 22]]), [25, 22])
        assert copy.locate(full[27]) == copy.locate(full[27], "last") == 27
    return rows


@pytest.mark.parametrize("tz", [None, "Europe/Berlin"])
@pytest.mark.parametrize("freq", FREQUENCIES)
def test_dates_with_or_without_a_frequency(freq, tz):
    unit = "ns" if freq == "7ns" else "ms"
    full = pd.date_range("2021-03-27 20:00", periods=30, freq=freq, tz=tz, name="t", unit=unit)
    assert check_grid(full, full[:20], np.arange(20)).labels(20, 25).freq == full.freq
    guessed = check_grid(full, full[KEPT], KEPT).labels(20, 25)
    assert list(pd.date_range(guessed[0], periods=5, freq=guessed.freq)) == list(full[20:25])


@pytest.mark.parametrize(
    "full",
    [
        pd.period_range("1990Q2", periods=30, freq="Q", name="q"),
        pd.period_range("1990", periods=30, freq="Y"),
        pd.period_range("1990-01-01", periods=30, freq="2h"),
        pd.Index(np.arange(1871, 1901), name="year"),
        pd.RangeIndex(10, 160, 5, name="t"),
        pd.timedelta_range("1s", periods=30, freq="2s"),
        pd.date_range("2021-03-26", periods=30, freq="6h").tz_localize("Europe/Berlin"),
        pd.date_range("2020-01-01", periods=30, freq="MS") + pd.Timedelta(days=14),
        pd.date_range("1700", periods=30, freq="15YS"),
    ],
)
def test_other_labels_with_holes(full):
    check_grid(full, full[KEPT], KEPT)


@pytest.mark.parametrize(
    "freq", ["SMS", "bh", pd.offsets.CustomBusinessDay(holidays=["2021-01-18", "2021-02-02"])]
)
def test_rare_frequencies(freq):
    full = pd.date_range("2021-01-01", periods=30, freq=freq)
    check_grid(full, full[:20], np.arange(20))


@pytest.mark.parametrize("index", [None, pd.Index(list("cab")), pd.Index([0.5, 0.7, 0.9])])
def test_labels_that_are_no_times_give_positions(index):
    rows, positions = regular_rows(index, 3)
    assert rows.positional and not rows.dated
    assert list(positions) == [0, 1, 2] and list(rows.labels(3, 5)) == [3, 4]


def test_dates_as_strings_and_years_as_floats():
    rows, positions = regular_rows(pd.Index(["2020-01", "2020-02", "2020-04"]), 3)
    assert list(positions) == [0, 1, 3] and rows.labels(4, 5)[0] == pd.Timestamp("2020-05-01")
    assert regular_rows(pd.Index([1700.0, 1701.0, 1703.0]), 3)[0].locate("1710") == 10


def test_partial_strings():
    rows = regular_rows(pd.date_range("2021-03-27 12:00", periods=5, freq="h", tz="CET"), 5)[0]
    assert (rows.locate("2021-03-27"), rows.locate("2021-03-27", "last")) == (0, 11)
    assert (rows.locate("2021-03-28"), rows.locate("2021-03-28", "last")) == (12, 12 + 22)
    months = regular_rows(pd.period_range("2000-01", periods=5, freq="M"), 5)[0]
    assert (months.locate("2001"), months.locate("2001", "last")) == (12, 23)
    for key in ("2021-03-26", "2021-03-27 12:30", "soon", 3.5):
        with pytest.raises(KeyError, match="2021-03-27 12:00"):
            rows.locate(key)


HOURS = pd.date_range("2021-01-01", periods=20, freq="h")


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (HOURS[[0, 1, 1, 2]], "01:00:00 is a duplicate"),
        (HOURS.insert(3, pd.Timestamp("2021-01-01 02:30")), "02:30:00 is off the grid"),
        (HOURS.insert(3, pd.Timestamp("2021-01-01 02:07:01")), "02:07:01.*time_average"),
        (HOURS.insert(3, pd.NaT), "position 3 is missing"),
        (pd.to_datetime(np.cumsum([1, 1, 1, 1, 700, 13, 451, 90, 8, 333]), unit="s"), "irregular"),
        (pd.Index([0, 1, 2, 3, 10**9]), "1,000,000,001 rows"),
    ],
)
def test_bad_labels(index, message):
    with pytest.raises(ValueError, match=message):
        regular_rows(index, len(index))


def test_new_labels_must_fit():
    rows = regular_rows(HOURS, 20)[0]
    for index, message in (
        (HOURS - pd.Timedelta("1h"), "before the rows, which start 2021-01-01"),
        (HOURS.tz_localize("UTC"), "time zone"),
        (pd.RangeIndex(3), "must be times"),
    ):
        with pytest.raises(ValueError, match=message):
            rows.positions(index)
