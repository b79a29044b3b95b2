"""The layouts of grid operators, meters, weather services and statistical offices.

Every value is made up.
"""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from statsmodels_dag import DataWarning, read_series, read_ticks

BERLIN = "Europe/Berlin"
HOURS = pd.date_range("2024-03-14", periods=3, freq="h")
DAYS = pd.date_range("2024-03-14", periods=3)
MONTHS = pd.date_range("2023-11", periods=3, freq="MS")
QUARTERS = pd.date_range("2023-07", periods=3, freq="QS")
YEARS = pd.RangeIndex(2020, 2023)
VALUES = [1.5, 2.5, 3.5]


def lines(head, row, times, values=VALUES):
    """A file whose rows have the start `a`, the end `b` and the value `v`."""
    ends = times.shift(1) if isinstance(times, pd.DatetimeIndex) else times + 1
    rows = []
    for a, b, v in zip(times, ends, values, strict=True):
        quarter = getattr(a, "quarter", 1)
        roman, half = ["I", "II", "III", "IV"][quarter - 1], (quarter + 1) // 2
        rows.append(row.format(a=a, b=b, v=v, roman=roman, half=half))
    return "\n".join([head, *rows]).lstrip("\n") + "\n"


DMY = "%d.%m.%Y %H:%M"
KEYS = '"Title","x"\n"CDID","AB12"\n"PreUnit",""\n"Unit","%"\n"Release date","14-03-2024"\n'
LAYOUTS = {
    "A - B": ('"MTU (CET/CEST)","x","BZN|AA"', f'"{{a:{DMY}}} - {{b:{DMY}}}","{{v}}"', HOURS),
    "A - B (zone)": ("Area,MTU,x", f"AA,{{a:{DMY}}} - {{b:{DMY}}} (CET/CEST),{{v}}", HOURS),
    "A (zone) - B": (
        "MTU,x",
        "{a:%d/%m/%Y %H:%M:%S} (CET) - {b:%d/%m/%Y %H:%M:%S} (CET),{v}",
        HOURS,
    ),
    "A to B": ("Time Period,x", "{a} to {b},{v}", HOURS),
    "A to B, 12 hours": ("Interval,x", "{a:%m/%d/%Y %I:%M %p} to {b:%m/%d/%Y %I:%M %p},{v}", HOURS),
    "A/B": ("when,x", "{a:%Y-%m-%dT%H:%M}/{b:%Y-%m-%dT%H:%M},{v}", HOURS),
    "A – B, days": ("Week;x", "{a:%d.%m.%Y} – {b:%d.%m.%Y};{v}", DAYS),
    "A - B, no header": ("", "{a} - {b},{v}", HOURS),
    "date - time": ("time,x", "{a:%d.%m.%Y - %H:%M},{v}", HOURS),
    "date and slot": ("Time,x", "{a:%Y-%m-%d %H:%M}-{b:%H:%M},{v}", HOURS),
    "slot": ("Date,Time,x", "{a:%F},{a:%H:%M}-{b:%H:%M},{v}", HOURS),
    "slot with blanks": ("Datum;Zeitraum;x", "{a:%d.%m.%Y};{a:%H:%M} - {b:%H:%M};{v}", HOURS),
    "slot of hours": (",Hours,x", "{a:%d-%m-%Y},{a:%H}\u00a0-\u00a0{b:%H},{v}", HOURS),
    "start and end": ("x, Start, End", "{v}, {a:%FT%T}, {b:%FT%T}", HOURS),
    "von and bis": ("Datum von;Datum bis;x", f"{{a:{DMY}}};{{b:{DMY}}};{{v}}", HOURS),
    "unnamed start and end": ("", "{a},{b},{v}", HOURS),
    "date, start and end": (
        "Name,A HOUSE\nAccount Number,123\n\nTYPE,DATE,START TIME,END TIME,x,NOTES",
        "Electric,{a:%F},{a:%H:%M},{a:%H}:59,{v},read",
        HOURS,
    ),
    "compact hours": ("MESS_DATUM;x;eor", "{a:%Y%m%d%H};  {v};eor", HOURS),
    "compact minutes": ("AAAAMMJJHHMN;x", "{a:%Y%m%d%H%M};{v}", HOURS),
    "compact days": ("x,obs", "{v},{a:%Y%m%d}", DAYS),
    "compact months": ("AAAAMM;x", "{a:%Y%m};{v}", MONTHS),
    "compact start and end": ("DATUM_BEGINN;DATUM_ENDE;x", "{a:%Y%m%d};{b:%Y%m%d};{v}", MONTHS),
    "compact day and hour": (
        "SOURCE: AN INSTITUTE\n\n"
        + "# T : Temperature (in 0.1 degrees)\n" * 9
        + "# YYYYMMDD, HH, x\n#",
        "{a:%Y%m%d},  {a.hour},  {v}",
        HOURS,
    ),
    "long remarks": ("# a remark, 1 of many\n" * 250 + "date,x", "{a:%F},{v}", DAYS),
    "yyyy mm": ("A station\nLat 51.4 Lon -0.4\n yyyy  mm  x", " {a.year} {a.month} {v}", MONTHS),
    "YY MM DD hh mm": ("#YY  MM DD hh mm x", "{a:%Y %m %d %H %M} {v}", HOURS),
    "day of the year": ("YEAR,DOY,x", "{a:%Y,%j},{v}", DAYS),
    "année, mois": ("Année;Mois;x", "{a.year};{a.month};{v}", MONTHS),
    "one slot a day": ("Date,Time,x", "{a:%F},00:00-01:00,{v}", DAYS),
    "parts, no header": ("", "{a:%Y %m %d} {v}", DAYS),
    "year and M01": ("Series ID,Year,Period,x", "AB1,{a.year},M{a:%m},{v}", MONTHS),
    "year and Q1": ("Year,Period,x", "{a.year},Q{a.quarter},{v}", QUARTERS),
    "year and a Roman quarter": ("Año;Trimestre;x", "{a.year};{roman};{v}", QUARTERS),
    "1Q2023": ("Quarter,x", "{a.quarter}Q{a.year},{v}", QUARTERS),
    "1. Quartal 2023": ("Zeit;x", "{a.quarter}. Quartal {a.year};{v}", QUARTERS),
    "2023 I": ("when,x", "{a.year} {roman},{v}", QUARTERS),
    "2023K1": ("tid;x", "{a.year}K{a.quarter};{v}", QUARTERS),
    "2023MM01": ("Perioden;x", "{a:%YMM%m};{v}", MONTHS),
    "half-years": (
        "period,x",
        "{a.year}-S{half},{v}",
        pd.date_range("2022-07", periods=3, freq="6MS"),
    ),
    "years, any name": ("geo,aasta,x", "AA,{a},{v}", YEARS),
    "last update": ("LAST UPDATE,geo,TIME_PERIOD,x", "17/03/24 11:00:00,AA,{a},{v}", YEARS),
    "last update, months": ("LAST UPDATE,TIME_PERIOD,x", "01/03/24 11:00:00,{a:%Y-%m},{v}", MONTHS),
    "download, compact": ("Stand,MESS_DATUM,x", "2024-05-01,{a:%Y%m%d%H},{v}", HOURS),
    "download, parts": ("date,year,month,x", "2024-05-01,{a.year},{a.month},{v}", MONTHS),
    "download, slots": ("exported,Tag,Zeit,x", "2024-05-01 10:00,{a:%F},{a:%H:%M},{v}", HOURS),
    "real time": ("realtime_start,realtime_end,date,x", "2024-05-01,2024-05-01,{a:%F},{v}", DAYS),
    "keys": (KEYS + '"Important notes",', '"{a:%Y %b}","{v}"', MONTHS),
    "keys, then notes": (
        KEYS + '"Important notes","None yet"',
        '"{a.year} Q{a.quarter}","{v}"',
        QUARTERS,
    ),
    "keys, years": (KEYS + '"Next release","17 April 2024"', '"{a}","{v}"', YEARS),
    "many keys": ("".join(f"Key {i},{i}.5\n" for i in range(20)) + "date,x", "{a:%F},{v}", DAYS),
    "keys with colons": (
        "Title:  An index\nLast Updated: 2024-03-28 7:52 AM CDT\n\nDATE   x",
        "{a:%F}  {v}",
        DAYS,
    ),
    "a table above": ("latitude,longitude\n52.5,13.4\n\ntime,x", "{a:%FT%H:%M},{v}", HOURS),
}


@pytest.mark.parametrize("kind", LAYOUTS)
def test_layout_gives_its_times_and_values(file, kind):
    head, row, times = LAYOUTS[kind]
    text = lines(head, row, times)
    if kind == "A - B":
        text = text.replace('5"\n', '5",""\n')
        text = text.replace(',"BZN|AA"', ",")
    series = read_series(file(text))
    assert series.tolist() == VALUES
    assert list(series.index) == list(times)
    assert series.name == "x" or not head


@pytest.mark.parametrize("step", ["15min", "h"])
@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("MTU,x", f"{{a:{DMY}}} - {{b:{DMY}}},{{v}}"),
        ("MTU,x", f"{{a:{DMY} (%Z)}} - {{b:{DMY} (%Z)}},{{v}}"),
        ("MTU,x", "{a:%FT%H:%M%z}/{b:%FT%H:%M%z},{v}"),
        ("Date,Time,x", "{a:%F},{a:%H:%M}-{b:%H:%M},{v}"),
    ],
)
def test_periods_run_through_the_repeated_hour(file, head, row, step):
    times = pd.date_range("2024-10-26 22:00", "2024-10-27 06:00", freq=step, tz=BERLIN)
    text = lines(head, row, times, range(len(times))).replace("-00:00,", "-24:00,")
    series = read_series(file(text), tz=BERLIN)
    assert series.index.equals(times)
    assert series.tolist() == list(range(len(times)))


def test_repeated_hour_without_a_zone_keeps_its_times(file):
    rows = "".join(f"27.10.2024 0{h}:00 - 27.10.2024 0{h + 1}:00,1.5\n" for h in (1, 2, 2, 3))
    with pytest.warns(DataWarning, match="clocks went back"):
        assert list(read_series(file("MTU (CET),x\n" + rows)).index.hour) == [1, 2, 2, 3]


def test_empty_row_in_the_skipped_hour_is_left_out(file):
    times = pd.date_range("2024-03-31 01:00", periods=3, freq="h")
    path = file(lines("MTU,x", f"{{a:{DMY}}} - {{b:{DMY}}},{{v}}", times, [1.5, "", 2.5]))
    with pytest.warns(DataWarning, match=r"line 3\) with no values"):
        series = read_series(path, tz=BERLIN)
    assert (series.tolist(), list(series.index.hour)) == ([1.5, 2.5], [1, 3])


@pytest.mark.parametrize("hour", [0, 3, 19])
def test_an_offset_is_no_end_of_a_slot(file, hour):
    times = pd.date_range(f"2024-03-08 {hour}:00", periods=5, tz="America/New_York")
    text = "time,x\n" + "".join(f"{t.isoformat(timespec='minutes')},1.5\n" for t in times)
    assert read_series(file(text), tz="America/New_York").index.equals(times)


def test_temperature_is_not_the_time(file):
    frame = read_series(file("YYYYMMDD,T,U\n20240314,55,80\n20240315,51,82\n20240316,48,79\n"))
    assert (list(frame.index), list(frame)) == (list(DAYS), ["T", "U"])
    assert read_series(file("T,U\n5.5,80\n5.1,82\n5.8,79\n"))["T"].tolist() == [5.5, 5.1, 5.8]
    assert read_series(file("year,TS\n2020,5.5\n2021,5.1\n2022,5.8\n")).name == "TS"
    assert read_series(file("year,mm\n2020,5\n2021,11\n2022,8\n")).tolist() == [5, 11, 8]


def test_date_of_download_is_not_the_only_time(file):
    with pytest.warns(DataWarning, match='"downloaded" looks like times'):
        series = read_series(file("downloaded,x\n2024-05-01,1.5\n2024-05-01,2.5\n"))
    assert series.index.equals(pd.RangeIndex(2))


def test_parts_under_unknown_names_are_announced(file):
    path = file(lines("rok,miesiac,x", "{a.year},{a.month},{v}", MONTHS))
    with pytest.warns(DataWarning, match='took column "miesiac" for the month'):
        assert list(read_series(path).index) == list(MONTHS)


def test_times_in_an_unknown_form_are_not_dropped_in_silence(file):
    path = file(lines("id;DATUM_UHR;x", "44;{a:%Y%m%d%H}:17;{v}", HOURS))
    with pytest.warns(DataWarning, match='"DATUM_UHR" looks like times'):
        read_series(path)
    series = read_series(path, time=2, time_format="%Y%m%d%H:%M", columns="x")
    assert series.index[1] == pd.Timestamp("2024-03-14 01:17")


def test_year_and_month_can_be_named(file):
    path = file(lines("a b x", "{a.year} {a.month} {v}", MONTHS))
    assert list(read_series(path, time="1,2").index) == list(MONTHS)


@pytest.mark.parametrize(
    "dates",
    [
        ["14. März 2024", "14. Mai 2024", "Montag, 14. Oktober 2024"],
        ["14-Mrz-24", "14-Mai-24", "14-Okt-24"],
        ["14 mars 2024", "mardi 14 mai 2024", "14 oct. 2024"],
        ["14 de marzo de 2024", "14 de mayo de 2024", "14 de octubre de 2024"],
        ["14 mar 2024", "14 mag 2024", "14 ott 2024"],
        ["14/mar/2024", "14/mai/2024", "14/out/2024"],
        ["14 mrt 2024", "14 mei 2024", "14 okt 2024"],
        ["14 marca 2024", "14 maja 2024", "14 października 2024"],
        ["14 марта 2024", "14 мая 2024", "14 октября 2024"],
        ["March 14th, 2024", "May 14th, 2024", "October 14th, 2024"],
    ],
)
def test_names_of_months(file, dates):
    series = read_series(file("when;x\n" + "".join(f"{date};1,5\n" for date in dates)))
    assert list(series.index.strftime("%F")) == ["2024-03-14", "2024-05-14", "2024-10-14"]


@pytest.mark.parametrize("row", ["{} 2024;1,5", "2024;{};1,5"])
def test_french_months_without_a_day(file, row):
    head = "période;x" if row.count(";") == 1 else "année;mois;x"
    months = ["févr.", "juin", "juil.", "août", "décembre"]
    series = read_series(file("\n".join([head, *map(row.format, months)])))
    assert list(series.index.month) == [2, 6, 7, 8, 12]


def test_names_that_start_like_months_stay_names(file):
    assert list(read_series(file("Gen 1,Set 2,Out 10\n1.5,2.5,3.5\n"))) == [
        "Gen 1",
        "Set 2",
        "Out 10",
    ]


WIDE = {
    "plain": "Country,Code,2020,2021,2022\nAland,AAA,1.5,2.5,3.5\nBeland,BBB,5.5,,7.5\n",
    "titles": '"Data Source","Indicators",\n\n"Last Updated Date","2024-03-28",\n\n'
    '"Country Name","Country Code","Indicator Name","2020","2021","2022",\n'
    '"Aland","AAA","GDP","1.5","2.5","3.5",\n"Beland","BBB","GDP","5.5","","7.5",\n',
    "codes": "Series Name,Country Name,2020 [YR2020],2021 [YR2021],2022 [YR2022]\n"
    "GDP,Aland,1.5,2.5,3.5\nGDP,Beland,5.5,..,7.5\n",
    "packed, newest first": "unit,geo\\time\t2022 \t2021 \t2020 \n"
    "EUR,Aland\t3.5 \t2.5 \t1.5 \nEUR,Beland\t7.5 \t: \t5.5 \n",
    "numbers among the labels": "id,name,lat,Y2020,Y2021,Y2022\n"
    "7,Aland,3.2,1.5,2.5,3.5\n9,Beland,4.1,5.5,,7.5\n",
    "no name": ";2020;2021;2022\nAland;1,5;2,5;3,5\nBeland;5,5;;7,5\n",
    "called time": "TIME,2020,2021,2022\nAland,1.5,2.5,3.5\nBeland,5.5,:,7.5\n",
}


@pytest.mark.parametrize("kind", WIDE)
def test_years_across_the_header(file, kind):
    path = file(WIDE[kind])
    expected = pd.DataFrame({"Aland": VALUES, "Beland": [5.5, np.nan, 7.5]}, YEARS.rename("time"))
    pd.testing.assert_frame_equal(read_series(path), expected)
    for options in ({"symbol": "aland"}, {"columns": "Aland"}):
        assert read_series(path, **options).to_dict() == expected["Aland"].to_dict()
    assert list(read_series(path, symbol=["Aland", "Beland"])) == ["Aland", "Beland"]


@pytest.mark.parametrize(
    ("label", "times"),
    [
        ("{0.year}Q{0.quarter}", QUARTERS),
        ("Q{0.quarter} {0.year}", QUARTERS),
        ("{0.year}-Q{0.quarter}", QUARTERS),
        ("{0:%YM%m}", MONTHS),
        ("{0:%Y-M%m}", MONTHS),
        ("{0:%b %Y}", MONTHS),
        ("{0.month}/{0.day}/{0.year}", DAYS),
    ],
)
def test_dates_across_the_header(file, label, times):
    head = ",".join(map(label.format, times))
    frame = read_series(file(f"unit,geo,{head}\nEUR,AA,1,2,3\nEUR,BB,4,5,6\nPCT,AA,7,8,9\n"))
    assert list(frame.index) == list(times)
    assert frame.to_dict("list") == {
        "EUR, AA": [1, 2, 3],
        "EUR, BB": [4, 5, 6],
        "PCT, AA": [7, 8, 9],
    }


def test_values_that_look_like_years_under_a_header_of_years(file):
    frame = read_series(file("geo,2020,2021,2022\nA,1800,1900,2000\nB,1700,1750,1790\n"))
    assert frame.loc[2021].to_dict() == {"A": 1900, "B": 1750}


def test_fault_in_a_wide_table_is_found_by_its_line(file):
    with pytest.raises(ValueError, match=r'line 3.*"oops"'):
        read_series(file(WIDE["plain"].replace("7.5", "oops")))


@pytest.mark.parametrize(
    ("text", "time", "index"),
    [
        (
            "Date,00:00-08:00,08:00-16:00,16:00-24:00\n2024-03-14,1,2,3\n2024-03-15,4,5,6\n",
            "Date,header",
            pd.date_range("2024-03-14", periods=6, freq="8h"),
        ),
        (
            "meter,day,8:00,16:00,0:00,sum\nA,2024-03-14,1,2,3,6\nA,2024-03-15,4,5,6,15\n",
            "day,header",
            pd.date_range("2024-03-14 08:00", periods=6, freq="8h"),
        ),
        (
            "Year,Jan,Feb,Mar,J-D\n2023,1,2,3,2\n2024,4,5,6,5\n",
            "Year,header",
            pd.to_datetime([f"{y}-{m}-1" for y in (2023, 2024) for m in (1, 2, 3)]),
        ),
    ],
)
def test_header_as_a_part_of_the_time(file, text, time, index):
    with pytest.warns(DataWarning, match=f'time="{time}"'):
        assert len(read_series(file(text))) == 2
    assert read_series(file(text), time=time).to_dict() == dict(
        zip(index, range(1, 7), strict=True)
    )


def test_years_quarters_and_months_in_one_column(file):
    rows = ["2022", "2023", "2023 Q3", "2023 Q4", "2023 NOV", "2023 DEC"]
    path = file(KEYS + "".join(f'"{row}","{i}.5"\n' for i, row in enumerate(rows)))
    with pytest.warns(DataWarning, match="read the months, and left out 4 rows"):
        assert read_series(path).tolist() == [4.5, 5.5]
    assert read_series(path, periods="years").to_dict() == {2022: 0.5, 2023: 1.5}
    assert list(read_series(path, periods="quarters").index) == list(QUARTERS[:2])


@pytest.mark.parametrize("flagged", [2, 10])
@pytest.mark.parametrize("sep", [" ", ","])
def test_remark_at_the_end_of_some_rows(file, sep, flagged):
    rows = [f"2023 {m} {m}.5" + " Provisional" * (m > 12 - flagged) for m in range(1, 13)]
    series = read_series(file("\n".join(["year month tmax", *rows]).replace(" ", sep)))
    assert series.tolist() == [m + 0.5 for m in range(1, 13)]


def test_a_shifted_row_is_not_taken_for_one_with_a_remark(file):
    with pytest.raises(ValueError, match="line 3 has 4 cells"):
        read_series(file("year,x,note\n2020,1,a\n2021,2,5,b\n2022,3,c\n2023,4,d\n"))


def test_station_table_with_units_flags_and_remarks(file):
    text = (
        "A station\nEstimated data is marked with a * after the value.\n"
        "   yyyy  mm   tmax    rain     sun\n              degC      mm   hours\n"
        "   2023  11    8.5    61.0     ---\n   2023  12    6.5*   40.2    50.1#\n"
        "   2024   1    5.5    55.0    44.0#  Provisional\n"
    )
    with pytest.warns(DataWarning, match="units|without the flags"):
        frame = read_series(file(text))
    assert list(frame.index) == list(MONTHS)
    assert_array_equal(frame, [[8.5, 61, np.nan], [6.5, 40.2, 50.1], [5.5, 55, 44]])


def test_letters_that_flag_a_number(file):
    with pytest.warns(DataWarning, match='flags "c", "ep"'):
        series = read_series(file("year\tx\n2020\t1.5\n2021\t: c\n2022\t3.5 ep\n"))
    assert_array_equal(series, [1.5, np.nan, 3.5])


@pytest.mark.parametrize("remark", [" # checked twice", " (estimate)", "*", " [p]"])
def test_remark_in_the_last_cell(file, remark):
    with pytest.warns(DataWarning, match="without the flags"):
        series = read_series(file(lines("date,x", "{a:%F},{v}", DAYS, [1.5, f"2.5{remark}", 3.5])))
    assert series.tolist() == VALUES


def test_numbers_under_a_key_are_not_left_out_in_silence(file):
    with pytest.warns(DataWarning, match=r"1 row \(line 2\) below the header"):
        assert (
            read_series(file(lines("sasdate,x\nTransform:,5", "{a:%F},{v}", DAYS))).tolist()
            == VALUES
        )


@pytest.mark.parametrize("code", ["-9999", "-999.0", "-99.99", "9999.9", "999", "-32768", "1e+20"])
def test_code_for_a_missing_value_is_announced(file, code):
    path = file(lines("date,x", "{a:%F},{v}", DAYS, [1.5, code, -3.5]))
    with pytest.warns(DataWarning, match="missing="):
        assert read_series(path).iloc[1] == float(code)
    assert_array_equal(read_series(path, missing=code), [1.5, np.nan, -3.5])


@pytest.mark.parametrize("values", [[998, 999, 997], [-999, 4000, -500], [1, 2, 99], [1, 2, 5000]])
def test_true_values_are_not_taken_for_codes(file, values):
    assert read_series(file(lines("date,x", "{a:%F},{v}", DAYS, values))).tolist() == values


def panel(head, *labels, years=(2020, 2021)):
    keys = pd.MultiIndex.from_product([*labels, years])
    rows = [",".join(map(str, key)) + f",{i}.5\n" for i, key in enumerate(keys)]
    return f"{head},year,value\n" + "".join(rows)


@pytest.mark.parametrize("symbol", [["unit=EUR", "geo=BB"], ("EUR", "BB"), "unit=EUR,geo=BB"])
def test_several_columns_of_labels(file, symbol):
    path = file(panel("unit,geo", ["EUR", "PCT"], ["AA", "BB", "CC"]))
    with pytest.raises(ValueError, match=r'several series.*"unit".*"geo"'):
        read_series(path)
    with pytest.raises(ValueError, match=r'symbol=\["unit=PCT", "geo=AA"\]'):
        read_series(path, symbol="PCT")
    with pytest.raises(ValueError, match="one label for each column"):
        read_series(path, symbol=["AA", "BB"])
    assert read_series(path, symbol=symbol).to_dict() == {2020: 2.5, 2021: 3.5}


def test_series_stacked_under_numbers(file):
    with pytest.raises(ValueError, match='symbol="firm=1"'):
        read_series(file(panel("firm", [1, 2, 3], years=range(2020, 2024))))


def test_trades_without_a_header_are_not_taken_for_bars(file):
    path = file(
        "101,43000.10,0.002,86.0002,1710408601000,True\n102,43000.20,0.150,6450.03,1710408601500,False\n"
    )
    with pytest.raises(ValueError, match='price="column2"'):
        read_ticks(path)
    assert read_ticks(path, price="column2")["price"].tolist() == [43000.1, 43000.2]


@pytest.mark.parametrize(
    "header",
    [
        "Item,2023,,2024\n,Q3,Q4,Q1",
        "A title\nItem,2023,2023,2024\nItem,III,IV,I",
        "Item,2023K3,2023K4,2024K1",
        ",2023,,2024\n,Jul,Oct,Jan",
    ],
)
def test_quarters_across_a_header_of_one_or_two_lines(file, header):
    table = read_series(file(f"{header}\nA,1.5,2.5,3.5\nB,5,6,7\n"))
    assert list(table.index) == list(QUARTERS)
    assert table.to_dict("list") == {"A": VALUES, "B": [5, 6, 7]}


def test_a_year_that_is_written_once_serves_its_quarters(file):
    rows = [f"{y if q == 1 else ''},Q{q},{q}.5" for y in (2022, 2023) for q in (1, 2, 3, 4)]
    text = "Year,Quarter,x\n" + "\n".join(rows)
    assert read_series(file(text)).index.equals(pd.date_range("2022", periods=8, freq="QS"))
    with pytest.raises(ValueError, match="an empty cell is not a time"):
        read_series(file(text.replace("2023", "")))


def numbered_periods(times):
    numbers = pd.Series(1, times).groupby(times.date).cumsum()
    rows = [f"{t:%d-%b-%Y},{n},{i}.5" for i, (t, n) in enumerate(numbers.items())]
    return "SETTLEMENT_DATE,SETTLEMENT_PERIOD,x\n" + "\n".join(rows)


@pytest.mark.parametrize("step", ["15min", "30min", "h"])
@pytest.mark.parametrize("start", ["2024-03-30", "2024-10-26"])
def test_periods_numbered_from_midnight_run_through_a_change_of_clocks(file, start, step):
    times = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta("60h"), freq=step, tz=BERLIN)
    path = file(numbered_periods(times))
    series = read_series(path, tz=BERLIN)
    assert series.index.equals(times)
    assert_array_equal(series, np.arange(len(times)) + 0.5)
    told = pytest.warns(DataWarning) if "-03" in start else pytest.raises(ValueError, match="tz=")
    with told:
        read_series(path)


def test_short_names_of_zones_need_the_full_one(file):
    times = pd.date_range("2024-11-03", periods=4, freq="h", tz="America/Chicago")
    path = file(lines("time,x", "{a:%F %H:%M %Z},{v}", times, range(4)))
    with pytest.raises(ValueError, match='file_tz="America/Chicago"'):
        read_series(path, tz="UTC")
    assert read_series(path, file_tz="America/Chicago").index.equals(times)


def test_a_round_code_that_recurs_is_announced(file):
    values = [-200 if day in (3, 4) else day / 2 for day in range(20)]
    path = file(lines("date,x", "{a:%F},{v}", pd.date_range("2024", periods=20), values))
    with pytest.warns(DataWarning, match='missing="-200"'):
        read_series(path)


@pytest.mark.parametrize("values", [[9, 8, 7, 1.5, None, 3.5], {"0": 9, "3": 1.5, "5": 3.5}])
def test_json_stat(file, values):
    dimensions = {
        "time": {"category": {"index": {"2022": 2, "2020": 0, "2021": 1}}},
        "geo": {"category": {"index": ["AA", "BB"]}},
        "unit": {"category": {"label": {"EUR": "Euro"}}},
    }
    cube = {"id": ["unit", "geo", "time"], "size": [1, 2, 3], "dimension": dimensions}
    series = read_series(file(json.dumps({**cube, "value": values})), symbol="geo=BB")
    assert series.index.equals(YEARS)
    assert_array_equal(series, [1.5, np.nan, 3.5])
