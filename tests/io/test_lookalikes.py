"""Times that would pass for others. Every value is made up."""

import pandas as pd
import pytest

from statsmodels_dag import DataWarning, read_series


@pytest.fixture
def read(tmp_path):
    def written(head, cells, **options):
        end = ";" if ";" in head else ","
        rows = [f"{cell}{end}{10 + 3 * (i % 5)}" for i, cell in enumerate(cells)]
        (path := tmp_path / "x.csv").write_text("\n".join([head, *rows]), "utf-8")
        return read_series(path, **options)

    return written


def assert_times(series, first, freq):
    assert list(series.index) == list(pd.date_range(first, periods=len(series), freq=freq))


@pytest.mark.parametrize(
    ("decimals", "freq"), [("00 15 30 45", "15min"), ("00 30", "30min"), ("00 25 50 75", "15min")]
)
def test_decimals_of_an_hour_are_minutes_where_they_run_like_them(read, decimals, freq):
    cells = [f"2024-03-14;{hour:02}.{part}" for hour in range(24) for part in decimals.split()]
    assert_times(read("Date;Hour;v", cells), "2024-03-14", freq)


def test_numbered_intervals_of_an_hour(read):
    cells = [f"2024-03-14,{hour},{part}" for hour in range(24) for part in (1, 2, 3, 4)]
    found = read("Date,Hour,Interval,MW", cells, time="Date,Hour,Interval")
    assert_times(found, "2024-03-14", "15min")


@pytest.mark.parametrize(
    ("zone", "offset"),
    [("UTC+01:00", "+01:00"), ("UTC+1", "+01:00"), ("GMT-0530", "-05:30"), ("UTC", "Z")],
)
@pytest.mark.parametrize("tz", [None, "Europe/Berlin"])
def test_an_offset_in_the_header_is_applied(read, zone, offset, tz):
    found = read(f"Time ({zone}),v", [f"2024-03-14 0{hour}:00" for hour in range(3)], tz=tz)
    assert_times(found, f"2024-03-14T00:00{offset}", "h")


def test_midnight_may_end_its_date(read):
    cells = [f"2024-03-{day},{hour % 24:02}:00" for day in (14, 15) for hour in range(1, 25)]
    with pytest.warns(DataWarning, match="for the end of their date"):
        assert_times(read("Date,Time,kWh", cells), "2024-03-14 01:00", "h")


def test_months_with_a_dot_before_the_year(read):
    cells = [f"{month:02}.{year}" for year in (2019, 2020) for month in range(1, 13)]
    assert_times(read("Monat;Wert", cells), "2019-01", "MS")


@pytest.mark.parametrize("mark", ["", "-"])
def test_weeks_are_not_taken_for_months(read, mark):
    cells = [f"2023{mark}{week:02}" for week in range(1, 9)]
    with pytest.raises(ValueError, match=f'time_format="%G{mark}%V"'):
        read("week,cases", cells)
    assert_times(read("week,cases", cells, time_format=f"%G{mark}%V"), "2023-01-02", "7D")
    assert_times(read("week,cases", cells, time_format=f"%Y{mark}%m"), "2023-01", "MS")


def test_a_fiscal_year_beside_months_is_announced(read):
    with pytest.warns(DataWarning) as said:
        read("Fiscal Year,Month,v", [f"2024,{month}" for month in ("Nov", "Dec", "Jan", "Feb")])
    assert any("for the calendar year" in str(warning.message) for warning in said)


def test_a_change_of_unit_is_announced(read):
    cells = [f"2024-03-1{day},{unit}" for day, unit in enumerate(["Wh", "Wh", "kWh", "kWh"])]
    with pytest.warns(DataWarning, match='from "Wh" to "kWh"'):
        read("date,unit,use", cells)


def test_short_decimals_are_no_months_of_the_year_2000(read):
    assert list(read("time,v", ["1.2", "2.2", "3.2"]).index) == [1.2, 2.2, 3.2]
