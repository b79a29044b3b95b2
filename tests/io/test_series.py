import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_index_equal

from statsmodels_dag import DataWarning, read_series

WIDE = "date,a,b,note,c,flag\n2024-01-01,1,2,x,3,True\n2024-01-02,4,,y,6,False\n"


@pytest.mark.parametrize(
    ("columns", "names"),
    [(None, "abc"), ("c,A", "ca"), (["b", 5], "bc"), ("a:b", "ab"), ("2:3,c", "abc")],
)
def test_several_columns_give_a_frame(file, columns, names):
    frame = read_series(file(WIDE), columns=columns)
    values = {"a": [1, 4], "b": [2, np.nan], "c": [3, 6]}
    assert list(frame) == list(names)
    np.testing.assert_array_equal(frame.T, [values[name] for name in names])


def test_one_column_gives_a_series(file):
    series = read_series(file(WIDE), columns="C")
    assert (series.name, series.index.name, series.tolist()) == ("c", "date", [3, 6])
    assert read_series(file(WIDE), columns="flag").tolist() == [1, 0]


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("x\n5\n6\n7", pd.RangeIndex(3)),
        ("5\n6\n7", pd.RangeIndex(3)),
        ("flow rate\n5\n6\n7", pd.RangeIndex(3)),
        ("x\n5,0\n6,0\n7,0", pd.RangeIndex(3)),
        ("T\n5\n6\n7", pd.RangeIndex(3)),
        (",0\n0,5\n1,6\n2,7", pd.RangeIndex(3)),
        ('"x" "k"\n"1" 5 "a"\n"2" 6 "a"\n"3" 7 "a"', pd.RangeIndex(1, 4, name="time")),
        ("rownames,t,x\n1,0.5,5\n2,1,6\n3,2,7", pd.Index([0.5, 1, 2], name="t")),
        ("# t x\n1 5\n2 6\n4 7", pd.Index([1, 2, 4], name="t")),
        ("year,x\n1990,5\n1991,6\n1992,7", pd.RangeIndex(1990, 1993, name="year")),
        ("Time (s);x\n0,5;5\n0,5;6\n2;7", pd.Index([0.5, 0.5, 2], name="Time (s)")),
        ("Report\nRows,3\nyear,x\n1990,5\n1991,6\n1992,7", pd.RangeIndex(1990, 1993, name="year")),
    ],
)
def test_index_without_dates(file, text, index):
    series = read_series(file(text))
    assert_index_equal(series.index, index, exact=True)
    assert series.tolist() == [5, 6, 7]


@pytest.mark.parametrize("freq", ["30min", "D", "B", "MS", "QE-DEC"])
def test_regular_times_carry_their_frequency(tmp_path, freq):
    series = pd.Series(np.arange(12.0), pd.date_range("2024-01-01", periods=12, freq=freq))
    series.to_csv(tmp_path / "s.csv")
    read = read_series(tmp_path / "s.csv")
    assert (read.index.freq, read.to_dict()) == (series.index.freq, series.to_dict())


def test_time_can_be_named_or_switched_off(file):
    assert read_series(file("depth,x\n0.5,1\n2,3\n"), time="depth").to_dict() == {0.5: 1, 2: 3}
    assert read_series(file("time,x\n9,1\n2,3\n"), time="none").shape == (2, 2)
    series = read_series(file("2020 1 15 1.5\n2020 1 16 2.5\n"), time="1:3")
    assert series.index.equals(pd.DatetimeIndex(["2020-01-15", "2020-01-16"]))


def test_a_measured_duration_is_not_taken_for_the_time_of_day(file):
    frame = read_series(file("date,time,T\n2024-01-01,31.5,4\n2024-01-02,29.5,5\n"))
    assert frame.to_dict("list") == {"time": [31.5, 29.5], "T": [4, 5]}


def test_numeric_times_out_of_order_are_announced(file):
    with pytest.warns(DataWarning, match=r'line 4\) out of order.*time="none"'):
        assert read_series(file("time,x\n1,1\n3,3\n2,2\n")).tolist() == [1, 2, 3]


def test_empty_line_among_values_without_times_keeps_its_place(file):
    with pytest.warns(DataWarning, match=r"line 3\) with no cells as missing"):
        np.testing.assert_array_equal(read_series(file("x\n1\n\n3\n")), [1, np.nan, 3])
    np.testing.assert_array_equal(read_series(file("x\nNA\n1\nNA\n")), [np.nan, 1, np.nan])
    np.testing.assert_array_equal(read_series(file("NA\n1\nNA\n")), [np.nan, 1, np.nan])


def test_stacked_series_are_a_choice(file):
    path = file("year,site,x\n2001,A,1\n2001,B,2\n2002,A,3\n2002,B,4\n")
    with pytest.raises(ValueError, match=r'"A", "B".*symbol="site=A"'):
        read_series(path)
    assert read_series(path, symbol="site=B").to_dict() == {2001: 2, 2002: 4}


def test_empty_columns(file):
    with pytest.warns(DataWarning, match='empty columns "b"'):
        assert read_series(file("year,a,b\n2001,1,\n2002,2,\n")).name == "a"
    with pytest.raises(ValueError, match='only missing values in "b"'):
        read_series(file("year,b\n2001,\n2002,\n"))


def test_long_run_of_leading_gaps(file):
    text = "t,a,b\n" + "".join(f"{t},{t},{'' if t < 300 else 1.5}\n" for t in range(302))
    assert read_series(file(text)).count().to_dict() == {"a": 302, "b": 2}


def test_year_that_is_only_part_of_the_time_is_announced(file):
    with pytest.warns(DataWarning, match="only a part of the time"):
        read_series(file("year,week,x\n2001,1,5\n2001,2,6\n2001,3,7\n"))


def test_one_column_with_decimal_commas_and_gaps(file):
    np.testing.assert_array_equal(
        read_series(file("x\n1,5\n2,5\nNA\n4,5")), [1.5, 2.5, np.nan, 4.5]
    )


def test_dates_in_an_unknown_form_are_not_ignored(file):
    path = file("week,x\n2024-W01,1\n2024-W02,2\n")
    with pytest.raises(ValueError, match='time="none"'):
        read_series(path)
    assert read_series(path, time="none").tolist() == [1, 2]


def test_column_that_is_mostly_text_is_announced(file):
    path = file("t,x,y\n" + "".join(f"{t},1,Bad\n" for t in range(9)) + "9,1,1.5\n")
    with pytest.warns(DataWarning, match='columns="y"'):
        assert read_series(path).name == "x"
    assert read_series(path, columns="y", missing="Bad").dropna().to_dict() == {9: 1.5}


def test_cell_too_narrow_for_its_number_is_not_a_comment(file):
    with pytest.raises(ValueError, match='line 3, column "x": "####"'):
        read_series(file("x\n1\n####\n3\n"))


def test_several_markers_of_missing_values(file):
    path = file("t,y\n1,-999\n2,-99.0\n3,2.5\n")
    np.testing.assert_array_equal(read_series(path, missing=["-999", -99]), [np.nan, np.nan, 2.5])


def test_a_column_of_abbreviated_numbers_is_not_left_out_in_silence(file):
    with pytest.warns(DataWarning, match='left out the columns "vol"'):
        assert read_series(file("t,y,vol\n1,2.5,1.5M\n2,3.5,870.2K\n")).name == "y"


def test_columns_may_be_named_by_numbers(file):
    assert list(read_series(file("year,10,20\n2001,1.5,2.5\n2002,1.6,2.6\n"))) == ["10", "20"]


def test_joined_files_each_with_a_byte_order_mark(file):
    parts = ["\ufeffdate,y\n2024-01-01,1.5\n", "\ufeffdate,y\n2024-01-02,2.5\n"]
    assert read_series(file("".join(parts))).tolist() == [1.5, 2.5]


def test_a_lone_quote_does_not_swallow_a_row(file):
    text = 'date,y,note\n2024-01-01,1.5,a\n2024-01-02,2.5,"\n2024-01-03,3.5,"\n2024-01-04,4.5,b\n'
    with pytest.raises(ValueError, match="line 3: a quote opens here"):
        read_series(file(text))


def test_workbook_with_text_and_formulas_in_place_of_numbers(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    path, book = tmp_path / "book.xlsx", openpyxl.Workbook()
    for row in (["t", "text", "sum"], [1, "1.234", 1], [2, "987", "=C2+1"], [3, "2.500", 3]):
        book.active.append(row)
    book.save(path)
    with pytest.warns(DataWarning, match=r"1 row \(row 3\) with formulas"):
        with pytest.raises(ValueError, match="thousands separator"):
            read_series(path)
        assert read_series(path, decimal=",")["text"].tolist() == [1234, 987, 2500]
