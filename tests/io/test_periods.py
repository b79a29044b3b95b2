"""Intervals, fiscal periods, years among their parts, and JSON-stat. Every value is made up."""

import json

import numpy as np
import pandas as pd
import pytest

from statsmodels_dag import DataWarning, read_series

MONTHS = pd.date_range("2021", periods=24, freq="MS")
QUARTERS = pd.date_range("2021", periods=8, freq="QS")


@pytest.mark.parametrize(
    "form",
    [
        "{a:%F}/{b:%F}",
        "{a:%F}--{b:%F}",
        "{a:%F}-{b:%F}",
        "{a:%F}/P1M",
        "{a:%F}/{b:%m-%d}",
        "{a:%Y%m%d}/{b:%Y%m%d}",
        "{a:%FT%T}/{b:%FT%T}",
        "{a:%FT%T}/PT744H",
        "{a:%d/%m/%Y}-{b:%d/%m/%Y}",
        "{a:%Y/%m/%d}-{b:%Y/%m/%d}",
        "{a:%d-%m-%Y}/{b:%d-%m-%Y}",
        "{a:%d.%m.%Y}-{b:%d.%m.%Y}",
        "{a}\u00a0to {b}",
        "\u200e{a:%F}\u00a0–\u00a0{b:%F}",
        "{a:%m/%d/%Y} 12:00\u202fAM",
    ],
)
def test_an_interval_is_read_at_its_start(file, form):
    starts = MONTHS[:11] + pd.Timedelta(days=14)
    rows = [form.format(a=a, b=a + pd.DateOffset(months=1, days=-1)) + ",1.5\n" for a in starts]
    assert list(read_series(file("period,kwh\n" + "".join(rows))).index) == list(starts)


def test_a_start_without_its_year_is_refused(file):
    with pytest.raises(ValueError, match="not a date"):
        read_series(file('period,kwh\n"Jan 15 - Feb 14, 2024",1\n"Feb 15 - Mar 14, 2024",2\n'))


@pytest.mark.parametrize(
    ("writer", "freq"),
    [("to_csv", "W"), *(("to_parquet", f) for f in ("W", "W-WED", "Q-MAR", "Y-JUN", "M", "h"))],
)
def test_periods_as_pandas_writes_them(tmp_path, writer, freq):
    pytest.importorskip("pyarrow")
    periods = pd.period_range("2020-01-01", periods=12, freq=freq, name="time")
    getattr(pd.DataFrame({"v": np.arange(12) + 0.5}, periods), writer)(tmp_path / "a")
    assert list(read_series(tmp_path / "a").index) == list(periods.start_time)


@pytest.mark.parametrize(
    ("head", "part", "whole", "times"),
    [
        ("series_id,year,period", "AB1,{t.year},M{t:%m}", "AB1,{t.year},M13", MONTHS),
        ("year,period", "{t.year},Q0{t.quarter}", "{t.year},Q05", QUARTERS),
        ("year,period", "{t.year},S0{half}", "{t.year},S03", QUARTERS[::2]),
        ("year,month", "{t.year},{t.month}", "{t.year},13", MONTHS),
        ("Year,Month", "{t.year},{t:%B}", "{t.year},Annual average", MONTHS),
        ("Year,Quarter", "{t.year},Q{t.quarter}", "{t.year},Total", QUARTERS),
        ("MSN,YYYYMM", "AB,{t:%Y%m}", "AB,{t.year}13", MONTHS),
        ("geo,Perioden", "NL,{t:%YMM%m}", "NL,{t.year}JJ00", MONTHS),
        ("geo,Perioden", "NL,{t.year}KW0{t.quarter}", "NL,{t.year}JJ00", QUARTERS),
        ("Month", "{t:%Y %B}", "{t.year} Total", MONTHS),
        ("period", "{t:%Y-M%m}", "{t.year}-M13", MONTHS),
    ],
)
@pytest.mark.parametrize("first", [False, True])
def test_annual_rows_among_shorter_periods(file, head, part, whole, times, first):
    rows = [f"{head},value"]
    for year in (2021, 2022):
        parts = [
            part.format(t=t, half=t.month // 6 + 1) + ",1.5" for t in times[times.year == year]
        ]
        annual = [whole.format(t=pd.Timestamp(year, 1, 1)) + f",{year - 2000}.5"]
        rows += annual + parts if first else parts + annual
    path = file("\n".join(rows))
    with pytest.warns(DataWarning, match="left out 2 rows.*longer periods"):
        assert read_series(path).to_dict() == dict.fromkeys(times, 1.5)
    assert read_series(path, periods="years").to_dict() == {2021: 21.5, 2022: 22.5}


def test_german_weeks_are_no_dutch_quarters(file):
    path = file("Woche,x\n" + "".join(f"2024KW0{week},1.5\n" for week in range(1, 5)))
    with pytest.raises(ValueError, match='time_format="%GKW%V"'):
        read_series(path)
    assert read_series(path, time_format="%GKW%V").index[1] == pd.Timestamp("2024-01-08")


def cube(time, **others):
    dimensions = {
        name: {"category": {"index": list(labels), "label": labels}}
        for name, labels in (others | {"TLIST": time}).items()
    }
    sizes = [len(labels) for labels in (*others.values(), time)]
    values = (np.arange(np.prod(sizes)) + 0.5).tolist()
    shape = {"id": list(dimensions), "size": sizes, "role": {"time": ["TLIST"]}}
    return json.dumps({**shape, "dimension": dimensions, "value": values})


@pytest.mark.parametrize(
    ("time", "index"),
    [
        ({str(k): str(2019 - k) for k in range(20)}, range(2019, 1999, -1)),
        ({"0": "2018", "1": "2019", "2": "2020*"}, range(2018, 2021)),
        ({f"{t.year}{t.quarter}": f"{t.year}Q{t.quarter}" for t in QUARTERS[:3]}, QUARTERS[:3]),
        ({f"{t:%Y%m}": f"{t:%Y %B}" for t in MONTHS}, MONTHS),
        ({f"{t:%YM%m}": f"{t.year} tammikuu {t.month}" for t in MONTHS}, MONTHS),
    ],
)
def test_json_stat_times_come_from_the_labels_or_the_codes(file, time, index):
    series = read_series(file(cube(time, region={"01": "01"})))
    assert series.to_dict() == {t: k + 0.5 for k, t in enumerate(index)}
    assert series.index.is_monotonic_increasing


def test_json_stat_series_are_chosen_by_label_or_code(file):
    path = file(cube({"0": "2020", "1": "2021"}, sex={"1": "Men", "2": "Women"}))
    with pytest.raises(ValueError, match='"Men", "Women"'):
        read_series(path)
    for symbol in ("women", "sex=Women", "sex=2"):
        assert read_series(path, symbol=symbol).to_dict() == {2020: 2.5, 2021: 3.5}


def test_json_stat_times_in_an_unknown_form_are_not_dropped(file):
    with pytest.raises(ValueError, match=r'"TLIST".*time_format='):
        read_series(file(cube({"0": "Winter 2020", "1": "Summer 2020"})))


def test_row_numbers_are_no_values_once_the_years_are_left_out(file):
    labels = ["2020KW03", "2020KW04", "2020JJ00", "2021KW01", "2021KW02"]
    path = file("ID;Perioden;x\n" + "".join(f"{k};{label};1,5\n" for k, label in enumerate(labels)))
    assert read_series(path, periods="quarters").tolist() == [1.5] * 4


@pytest.mark.parametrize("form", ["20240314/{:02}00", "2024-03-14/{:02}:00"])
def test_a_time_of_day_after_a_slash_is_not_cut_off(file, form):
    path = file("date,x\n" + "".join(form.format(hour) + ",1.5\n" for hour in range(5)))
    with pytest.raises(ValueError, match="time_format="):
        read_series(path)
