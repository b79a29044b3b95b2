import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statsmodels_dag import DataWarning, read_series, read_ticks

WHEN = pd.DatetimeIndex(["2024-03-01 09:30:01", "2024-03-04 12:05:00", "2024-03-14 15:59:59"])
NEW_YORK = "America/New_York"


def table(head, cells):
    return f"{head},price\n" + "".join(f"{cell},{i + 1}.5\n" for i, cell in enumerate(cells))


def iso(index):
    return [time.isoformat() for time in index]


@pytest.mark.parametrize(
    ("head", "pattern"),
    [
        ("time", "%Y-%m-%dT%H:%M:%S"),
        ("time", "%Y/%m/%d %H:%M:%S"),
        ("time", "%Y%m%d %H%M%S"),
        ("time", "%Y%m%d%H%M%S"),
        ("time", "%Y%m%d-%H:%M:%S.%f"),
        ("time", "%d.%m.%Y %H:%M:%S"),
        ("time", "%m/%d/%Y %I:%M:%S %p"),
        ("time", "%Y-%m-%d %I:%M:%S %p"),
        ("time", "%d-%b-%y %H:%M:%S"),
        ("time", "%d%b%Y %H:%M:%S"),
        ("time", '"%A, %B %d, %Y %H:%M:%S"'),
        ("executed", "%Y-%m-%d %H:%M:%S"),
        ("Date,Time", "%d/%m/%Y,%H:%M:%S"),
        ("time,date", "%H:%M:%S,%Y-%m-%d"),
        ("DATE,TIME_M", "%Y%m%d,%H:%M:%S.%f"),
        ("<DATE>,<TIME>", "%Y%m%d,%H%M%S"),
        ("date,time", "%Y-%m-%d 00:00:00,%H:%M:%S"),
        ("date,hour,minute,second", "%Y-%m-%d,%H,%M,%S"),
        ("year,month,day,time", "%Y,%b,%d,%H:%M:%S"),
        ("Year,Month,Day,Hour,Min,Sec", "%Y,%m,%d,%H,%M,%S"),
    ],
)
def test_spellings(file, head, pattern):
    assert read_ticks(file(table(head, WHEN.strftime(pattern)))).index.equals(WHEN)


@pytest.mark.parametrize(
    ("head", "cells", "starts"),
    [
        ("month", ["2020-01", "2020-02"], ["2020-01", "2020-02"]),
        ("month", ["202001", "202002"], ["2020-01", "2020-02"]),
        ("period", ["2020M01", "2020M02"], ["2020-01", "2020-02"]),
        ("日期", ["2020年1月", "2020年2月"], ["2020-01", "2020-02"]),
        ("date", ["Jan 2020", "Feb 2020"], ["2020-01", "2020-02"]),
        ("date", ["2020Q1", "2020-Q2"], ["2020-01", "2020-04"]),
        ("year,quarter", ["2020,1", "2020,2"], ["2020-01", "2020-04"]),
        ("year,quarter", ["2020,Q1", "2020,Q2"], ["2020-01", "2020-04"]),
        ("year,month", ["2020,January", "2020,February"], ["2020-01", "2020-02"]),
        ("date,hour", ["2020-01-01,23", "2020-01-01,24"], ["2020-01-01 23:00", "2020-01-02"]),
        ("date", ["1600-01-01", "1600-02-01"], None),
    ],
)
def test_periods_are_labelled_by_their_start(file, head, cells, starts):
    if starts is None and pd.__version__ < "3":
        pytest.skip("this pandas parses only the years that nanoseconds can hold")
    series = read_series(file(table(head, cells)))
    assert list(series.index) == [pd.Timestamp(start) for start in starts or cells]


@pytest.mark.parametrize("digits", [0, 3, 6, 9])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_unix_time_keeps_every_digit(file, digits, gap):
    counts = [1_709_285_401 * 10**digits + i for i in (1, 2)]
    text = f"time,price\n{counts[0]},1.5\n{gap}{counts[1]},2.5\n"
    index = read_ticks(file(text)).index
    assert str(index.tz) == "UTC"
    assert index.asi8.tolist() == [count * 10 ** (9 - digits) for count in counts]


def test_unix_time_with_a_fraction(file):
    index = read_ticks(file(table("ts", ["1709285401.123", "1709285401.123456"]))).index
    assert index.asi8.tolist() == [1709285401123000000, 1709285401123456000]


@pytest.mark.parametrize(
    ("head", "cells", "option", "first"),
    [
        ("date", ["01/02/2024", "01/03/2024"], "dmy", "2024-02-01"),
        ("date", ["01/02/2024", "01/03/2024"], "mdy", "2024-01-02"),
        ("date", ["14/03/15", "14/03/16"], "ymd", "2014-03-15"),
        ("date", ["45352.25", "45353"], "excel", "2024-03-01 06:00"),
        ("time", ["86400", "86401"], "s", "1970-01-02 00:00Z"),
        ("date,time", ["2024-03-01,34200", "2024-03-01,34201"], "s", "2024-03-01 09:30"),
        ("date,time", ["2024-03-01,930", "2024-03-01,1000"], "%Y-%m-%d %H%M", "2024-03-01 09:30"),
        ("time", ["2024d061x", "2024d062x"], "%Yd%jx", "2024-03-01"),
        ("time", ["09:30:00", "09:31:00"], "%H:%M:%S", "1900-01-01 09:30"),
    ],
)
def test_ambiguous_time_names_the_option_that_settles_it(file, head, cells, option, first):
    path = file(table(head, cells))
    with pytest.raises(
        ValueError, match="time_format=" + ("" if "%" in option else f'.*"{option}"')
    ):
        read_ticks(path)
    assert read_ticks(path, time_format=option).index[0] == pd.Timestamp(first)


@pytest.mark.parametrize(
    "cells",
    [
        ["13/01/2024", "14/01/2024", "01/15/2024"],
        ["2024-02-28", "2024-02-29", "2024-02-30"],
        ["20240228", "20240229", "20240230"],
        ["2024-02-28 10:00", "2024-02-28 11:00", "2024-02-28 25:00"],
        ["2024-02-28 10:00:00", "2024-02-28 11:00:00", "2024-02-28 12-05:00"],
        ["1709285401", "1709285402", "1709285403000"],
        ["2024-02-28 10:00Z", "2024-02-28 11:00Z", "2024-02-28 12:00"],
        ["2024-02-28 10:00-05:00", "2024-02-28 11:00-05:00", "2024-02-01"],
        ["2024-02-28 10:00", "2024-02-28 11:00", "2024-02-28 12:00 EST"],
    ],
)
@pytest.mark.parametrize("read", [read_ticks, read_series])
def test_one_rule_serves_the_whole_column(file, cells, read):
    with pytest.raises(ValueError, match='line 4, column "time"'):
        read(file(table("time", cells)))


def test_two_digit_years_are_not_put_in_the_future(file):
    with pytest.warns(DataWarning, match="from 1968 to 1969"):
        assert read_series(file(table("date", ["Dec-68", "Jan-69"]))).index[0].year == 1968


def test_two_timestamps_are_a_choice(file):
    path = file(table("sent,received", ["2024-03-01 10:00,2024-03-01 10:01"]))
    with pytest.raises(ValueError, match=r'"sent", "received".*time="sent"'):
        read_ticks(path)
    assert read_ticks(path, time="Received").index[0].minute == 1


@pytest.mark.parametrize("mark", ["Z", " UTC", "+00:00", "-05:00", " -0500", "+05:30", "+09"])
def test_one_offset_is_kept(file, mark):
    cells = [f"{time}{mark}" for time in WHEN]
    assert iso(read_ticks(file(table("time", cells))).index) == iso(map(pd.Timestamp, cells))


@pytest.mark.parametrize("zone", [NEW_YORK, "Europe/London", "Australia/Lord_Howe"])
def test_mixed_offsets_keep_both_the_instant_and_the_local_time(file, zone):
    cells = iso(pd.date_range("2023-01-01 09:30", periods=12, freq="30D", tz=zone))
    path = file(table("time", [cell.replace("+00:00", "Z") for cell in cells]))
    with pytest.warns(DataWarning, match=r"names no time zone.*tz="):
        assert iso(read_ticks(path).index) == cells
    assert iso(read_ticks(path, tz=zone).index) == cells
    assert iso(read_ticks(path, tz=zone, time_format="%Y-%m-%dT%H:%M:%S%z").index) == cells


def test_offsets_of_several_places_need_a_zone(file):
    path = file(table("time", ["2024-03-01 10:00+01:00", "2024-03-01 10:00-05:00"]))
    with pytest.raises(ValueError, match=r"no one time zone fits.*tz="):
        read_ticks(path)
    assert read_ticks(path, tz="UTC").index.hour.tolist() == [9, 15]


@pytest.mark.parametrize(
    ("head", "cell", "options", "result"),
    [
        ("time", "2024-03-01 09:30", {"tz": NEW_YORK}, "09:30:00-05:00"),
        ("time", "2024-03-01 14:30Z", {"tz": NEW_YORK}, "09:30:00-05:00"),
        ("time", "1709303400", {"tz": NEW_YORK}, "09:30:00-05:00"),
        ("Time (UTC)", "2024-03-01 14:30", {"tz": NEW_YORK}, "09:30:00-05:00"),
        ("time", "2024-03-01 14:30", {"file_tz": "UTC", "tz": NEW_YORK}, "09:30:00-05:00"),
        ("time", "2024-03-01 09:30Z", {"file_tz": NEW_YORK}, "09:30:00-05:00"),
        ("time", "2024-03-01 09:30", {"file_tz": "+01:00", "tz": "UTC"}, "08:30:00+00:00"),
    ],
)
def test_zone_options(file, head, cell, options, result):
    assert iso(read_ticks(file(table(head, [cell])), **options).index) == [f"2024-03-01T{result}"]


@pytest.mark.parametrize("step", ["30min", "h"])
@pytest.mark.parametrize("direction", [1, -1])
def test_hour_that_happens_twice_follows_the_order_of_the_rows(file, step, direction):
    times = pd.date_range("2023-11-05", periods=8, freq=step, tz=NEW_YORK)
    path = file(table("time", times.tz_localize(None)[::direction]))
    series = read_series(path, tz=NEW_YORK)
    assert iso(series.index) == iso(times)
    assert series.tolist() == [i + 1.5 for i in range(8)][::direction]
    with pytest.warns(DataWarning, match="clocks went back"):
        read_series(path)


@pytest.mark.parametrize(
    ("cell", "options", "message"),
    [
        ("2024-03-10 02:30", {"tz": NEW_YORK}, "line 2.*does not exist"),
        ("2023-11-05 01:30", {"tz": NEW_YORK}, "line 2.*happens twice"),
        ("2023-11-05 01:30", {"tz": "New York"}, "is not a time zone"),
        ("2023-11-05 01:30", {"time_format": "iso"}, "must be one of"),
        ("1.5", {"tz": "UTC"}, "plain numbers"),
    ],
)
def test_impossible_requests(file, cell, options, message):
    with pytest.raises(ValueError, match=message):
        read_series(file(table("time", [cell])), **options)


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=6, unique=True).map(sorted),
    st.sampled_from(["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d %B %Y %H:%M:%S"]),
)
def test_a_date_is_read_rightly_or_refused(tmp_path_factory, seconds, pattern):
    times = pd.to_datetime(seconds, unit="s")
    path = tmp_path_factory.getbasetemp() / "times.csv"
    path.write_text(table("time", times.strftime(pattern)))
    if "/" in pattern and times.day.max() <= 12 and (times.day != times.month).any():
        with pytest.raises(ValueError, match="could be"):
            read_ticks(path)
    else:
        assert list(read_ticks(path).index) == list(times)


@pytest.mark.parametrize("head", ["date,time,half,price\n", ""])
def test_a_column_of_am_and_pm_is_applied(file, head):
    rows = ["12:05:00,AM", "9:30:00,AM", "12:10:00,PM", "1:15:00,PM"]
    path = file(head + "".join(f"2024-03-01,{row},10.5\n" for row in rows))
    assert read_ticks(path).index.hour.tolist() == [0, 9, 12, 13]
    assert read_ticks(path, time="1,2,3").index.hour.tolist() == [0, 9, 12, 13]


def test_a_column_of_milliseconds_is_applied_if_it_counts_up(file):
    text = "time,ms,price\n2024-03-01 10:00:01,{},10.5\n2024-03-01 10:00:01,250,10.6\n"
    text += "2024-03-01 10:00:02,7,10.6\n"
    assert read_ticks(file(text.format(5))).index.microsecond.tolist() == [5000, 250_000, 7000]
    assert read_ticks(file(text.format(900))).index.microsecond.tolist() == [0, 0, 0]


def test_a_column_of_offsets_is_announced(file):
    path = file("time,GMT Offset,price\n2024-03-01 15:00:01,-5,10.5\n")
    with pytest.warns(DataWarning, match='"GMT Offset".*not applied'):
        read_ticks(path)
    assert read_ticks(path, file_tz="UTC", tz="America/New_York").index[0].hour == 10


@pytest.mark.parametrize(
    ("head", "freq", "label"),
    [("", "MS", "{0.year}{0.month:02}"), ("period", "QS", "{0.year}{0.quarter}")],
)
def test_numbers_that_run_like_months_or_quarters(file, head, freq, label):
    dates = pd.date_range("1926-07-01", periods=15, freq=freq)
    path = file(f"{head},value\n" + "".join(f"{label.format(day)},1.5\n" for day in dates))
    assert read_series(path).index.tolist() == dates.tolist()
    assert read_series(path, time_format="number").index.dtype.kind == "i"


def test_fiscal_years_are_not_months(file):
    with pytest.warns(DataWarning, match="fiscal years"):
        series = read_series(file("year,tax\n2001/02,1.5\n2002/03,2.5\n2003/04,3.5\n"))
    assert series.index.tolist() == [2001, 2002, 2003]
    months = read_series(file("month,tax\n2001/02,1.5\n2001/03,2.5\n"))
    assert months.index.month.tolist() == [2, 3]
