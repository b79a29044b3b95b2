"""The hours of grid operators, meters and spreadsheets. Every value is made up."""

import datetime
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from statsmodels_dag import DataWarning, read_series

HOUR = pd.Timedelta("1h")
CHANGES = [
    ("Europe/Madrid", "2024-03-30"),
    ("Europe/Madrid", "2024-10-26"),
    ("America/Chicago", "2024-03-09"),
    ("America/Chicago", "2024-11-02"),
]


def starts_of(zone, day, step="h"):
    end = pd.Timestamp(day) + 72 * HOUR
    return pd.date_range(day, end, freq=step, tz=zone, inclusive="left")


def text(head, cells):
    return f"{head},load\n" + "".join(f"{cell},{k}.5\n" for k, cell in enumerate(cells))


def check(series, times):
    assert list(series.index) == list(times)
    assert series.tolist() == [k + 0.5 for k in range(len(times))]


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize(
    ("head", "form"),
    [("Hour", "{}"), ("Hora", "{}"), ("Hour", "H{:02}"), ("Hour", "{:02}00"), ("Time", "{:02}:00")],
)
def test_hours_counted_to_23_or_25(file, zone, day, head, form):
    starts = starts_of(zone, day)
    numbers = pd.Series(1, starts).groupby(starts.date).cumsum()
    path = file(text(f"Date,{head}", [f"{t:%F},{form.format(n)}" for t, n in numbers.items()]))
    check(read_series(path, tz=zone), starts + HOUR)
    told, kind = (pytest.warns, DataWarning) if "-03-" in day else (pytest.raises, ValueError)
    with told(kind, match="name the zone with tz="):
        read_series(path)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
@pytest.mark.parametrize(
    ("head", "form", "mark"),
    [
        ("Date,Hour Ending", "{0:%F},{1}", ""),
        ("Date,HE", "{0:%F},{1:02}", "X"),
        ("Date,Hour", "{0:%F},{1}", "*"),
        ("Date,Hour", "{0:%F},{1:02}00", ""),
        ("Date,Time", "{0:%F},{1:02}:00", ""),
        ("Hour Ending", "{0:%F} {1:02}:00", " DST"),
    ],
)
def test_hours_labelled_by_their_end_on_the_old_clock(file, zone, day, head, form, mark):
    starts = starts_of(zone, day)
    again = starts.tz_localize(None).duplicated()
    cells = [
        form.format(t, t.hour + 1) + mark * bool(a) for t, a in zip(starts, again, strict=True)
    ]
    check(read_series(file(text(head, cells)), tz=zone), starts + HOUR)


@settings(max_examples=25, deadline=None)
@given(
    st.sampled_from(
        [*CHANGES, ("America/Santiago", "2024-04-05"), ("Europe/London", "2024-10-26")]
    ),
    st.sampled_from(["5min", "15min", "30min", "1h"]),
    st.booleans(),
    st.sampled_from([1, -1]),
)
def test_starts_and_ends_of_any_step_keep_their_instants(
    tmp_path_factory, change, step, ends, order
):
    starts, shift = starts_of(*change, step), pd.Timedelta(step) * int(ends)
    head, *rows = text("time", starts.tz_localize(None) + shift).splitlines()
    (path := tmp_path_factory.getbasetemp() / "ends.csv").write_text(
        "\n".join([head, *rows[::order]])
    )
    check(read_series(path, tz=change[0]), starts + shift)


def test_hour_25_in_the_place_of_the_repeated_one(file):
    cells = [f"2024-11-03,{n}" for n in (1, 2, 25, *range(3, 25))]
    ends = pd.date_range("2024-11-03", periods=25, freq="h", tz="America/Chicago") + HOUR
    check(read_series(file(text("Date,Hour", cells)), tz="America/Chicago"), ends)


def test_a_closing_midnight_on_the_day_that_the_clocks_go_back(file):
    starts = starts_of(*CHANGES[1])
    path = file(text("Date,Time", [f"{t:%F},{(t.hour + 1) % 24:02}:00" for t in starts]))
    with pytest.warns(DataWarning, match="end of their date"):
        check(read_series(path, tz=CHANGES[1][0]), starts + HOUR)


@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_days_that_always_have_24_hours_are_not_moved(file, zone, day):
    cells = [f"{t:%F},{t.hour + 1}" for t in pd.date_range(day, periods=72, freq="h")]
    with pytest.raises(ValueError, match="keeps one offset"):
        read_series(file(text("Date,Hour", cells)), tz=zone)


@pytest.mark.parametrize("head", ["Hour", "Hour (PST)", "Time", "Hora"])
@pytest.mark.parametrize(("minutes", "digits"), [(60, 4), (60, 1), (10, 4)])
def test_hours_and_minutes_in_four_digits(file, head, minutes, digits):
    ends = range(minutes, 1441, minutes)
    cells = [f"2024-03-{d},{m // 60 * 100 + m % 60:0{digits}}" for d in (14, 15) for m in ends]
    times = pd.date_range("2024-03-14", "2024-03-16", freq=f"{minutes}min")[1:]
    check(read_series(file(text(f"Date,{head}", cells))), times)


@pytest.mark.parametrize("day", ["2024-03-14", "2024-03-31", "2024-10-27"])
def test_one_day_of_settlement_periods(file, day):
    starts = starts_of("Europe/London", day, "30min")
    starts = starts[starts.day == starts.day[0]]
    cells = [f"{day},{n}" for n in range(1, len(starts) + 1)]
    path = file(text("Settlement Date,Settlement Period", cells))
    check(read_series(path, tz="Europe/London"), starts)


def test_a_date_that_runs_a_row_ahead_is_not_passed_over_in_silence(file):
    days = pd.date_range("2024-03-14", periods=6)
    cells = [f"{a:%F},{b:%F}" for a, b in pairwise(days)]
    for columns in (None, "load"):
        with pytest.warns(DataWarning, match='time="target"'):
            read_series(file(text("issued,target", cells)), columns=columns)
    with pytest.warns(DataWarning, match='time="issued"'):
        check(read_series(file(text("issued,date", cells))), days[1:])


@pytest.mark.parametrize("decimals", [4, 5, 7])
def test_day_numbers_with_few_decimals_give_whole_hours(file, decimals):
    path = file(text("time", [f"{45292 + k / 24:.{decimals}f}" for k in range(50)]))
    check(read_series(path, time_format="excel"), pd.date_range("2024", periods=50, freq="h"))


@pytest.fixture
def workbook(tmp_path):
    def write(head, rows, shown):
        book = pytest.importorskip("openpyxl").Workbook()
        book.active.append([*head, "load"])
        for k, row in enumerate(rows):
            book.active.append([*row, k + 0.5])
            book.active.cell(k + 2, len(head)).number_format = shown
        book.save(tmp_path / "a.xlsx")
        return tmp_path / "a.xlsx"

    return write


def test_hours_made_by_adding_a_24th_to_the_cell_above(workbook):
    serials = np.cumsum([45292.0] + [1 / 24] * 2999)[:, None].tolist()
    series = read_series(workbook(["time"], serials, "yyyy-mm-dd hh:mm"))
    check(series, pd.date_range("2024", periods=3000, freq="h"))


def test_hours_that_the_fill_handle_leaves_five_milliseconds_short(workbook):
    serials = [[45292 + k * 3599.995 / 86_400] for k in range(400)]
    with pytest.warns(DataWarning, match="drift by 2 s"):
        series = read_series(workbook(["time"], serials, "yyyy-mm-dd hh:mm"))
    check(series, pd.date_range("2024", periods=400, freq="h"))


@pytest.mark.parametrize(
    "milliseconds", [[0, 250, 500], [3, 60_001, 120_004], [0, 1002, 2004, 3006]]
)
def test_true_milliseconds_in_a_workbook_stay(workbook, milliseconds):
    times = pd.Timestamp("2024") + pd.to_timedelta(milliseconds, "ms")
    check(read_series(workbook(["time"], [[t] for t in times], "yyyy-mm-dd hh:mm:ss.000")), times)


@pytest.mark.parametrize("shown", ["[h]:mm", "h:mm"])
def test_hour_ending_24_in_a_workbook(workbook, shown):
    rows = [[datetime.date(2024, 1, d), h / 24] for d in (1, 2, 3) for h in range(1, 25)]
    series = read_series(workbook(["date", "time"], rows, shown))
    check(series, pd.date_range("2024-01-01 01:00", periods=72, freq="h"))


def test_hour_ending_24_in_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    hours = pd.to_timedelta(range(1, 25), "h")
    frame = pd.DataFrame({"date": pd.Timestamp("2024"), "time": hours, "load": np.arange(24) + 0.5})
    frame.to_parquet(tmp_path / "a")
    check(read_series(tmp_path / "a"), pd.Timestamp("2024") + hours)


@pytest.mark.parametrize("form", ["202403{}{:02}", "202403{}{:02}00", "2024-03-{} {:02}00"])
def test_hour_24_within_a_timestamp(file, form):
    path = file(text("date", [form.format(d, h) for d in (14, 15) for h in range(1, 25)]))
    check(read_series(path), pd.date_range("2024-03-14 01:00", periods=48, freq="h"))


@pytest.mark.parametrize(("zone", "day"), CHANGES)
def test_intervals_of_hours_that_are_labelled_by_their_end(file, zone, day):
    starts = starts_of(zone, day, "15min")
    cells = [f"{t:%F},{t.hour + 1},{t.minute // 15 + 1}" for t in starts]
    path = file(text("Date,Hour,Interval", cells))
    check(read_series(path, time="1:3", tz=zone), starts + HOUR)
