"""Files that hold several tables, or one table in several blocks. Every value is made up."""

import calendar
import csv
import re

import pandas as pd
import pytest

from statsmodels_dag import DataWarning, read_series, read_ticks

DAYS = pd.date_range("2024-03-01", periods=300)
HOURS = pd.date_range("2021-05-01", periods=72, freq="h")
OTHERS = {
    "wider": ["By region", "Region,Orders,Returns", *(f"R{k},{100 + k},{k}" for k in range(15))],
    "long": ["Page,Views,Users", *(f"/p{k},{k},{k}" for k in range(400))],
    "ranked": ["Rank,Page,Views", *(f"{k},/p{k},{k}" for k in range(1, 9))],
    "as wide": ["Region,Orders", *(f"R{k},{k}" for k in range(40))],
}
BELOW = {"one row": ["Least,Mean,Most", "30,32,34"], "no header": ["Mean,5,6"] * 40}


def dated(count=90, name="Orders", first=0):
    return [f"Date,{name}", *(f"{day:%F},{first + k}" for k, day in enumerate(DAYS[:count]))]


@pytest.fixture(params=["csv", "xlsx"])
def write(request, tmp_path):
    def written(*lines):
        path = tmp_path / f"report.{request.param}"
        if request.param == "csv":
            path.write_text("\n".join(lines), "utf-8")
        else:
            book = pytest.importorskip("openpyxl").Workbook()
            for row in csv.reader(lines):
                book.active.append(row)
            book.save(path)
        return path

    return written


@pytest.mark.parametrize("count", [5, 90, 300])
@pytest.mark.parametrize("other", OTHERS | BELOW)
def test_the_dated_table_is_read_wherever_it_stands(write, other, count):
    lines = (OTHERS | BELOW)[other]
    orders = [[*dated(count), "", *lines], [*lines, "", *dated(count)]]
    for order in orders[: 1 + (other in OTHERS)]:
        with pytest.warns(DataWarning, match=f"left out {len(lines)} rows.*other tables"):
            series = read_series(write(*order))
        assert series.to_dict() == dict(zip(DAYS, range(count), strict=False))


@pytest.mark.parametrize("count", [5, 300])
@pytest.mark.parametrize("name", ["Returns", "Orders"])
def test_two_dated_tables_are_a_choice(write, name, count):
    path = write("North", *dated(count), "", "South", *dated(count, name, 1000))
    with pytest.raises(ValueError, match="holds 2 tables") as refusal:
        read_series(path)
    lines = re.findall(r"(\d+) has", str(refusal.value))
    for line, first in zip(lines, (0, 1000), strict=True):
        assert read_series(path, header=line).tolist() == list(range(first, first + count))


def test_two_tables_with_years_across_are_a_choice(write):
    path = write(
        "Output", "geo,2020,2021", "A,1,2", "B,3,4", "", "Prices", "geo,2020,2021", "A,5,6", "B,7,8"
    )
    with pytest.raises(ValueError, match="holds 2 tables"):
        read_series(path)
    assert read_series(path, header=7).to_dict("list") == {"A": [5, 6], "B": [7, 8]}


def test_a_report_without_dates_gives_its_numbered_table(write):
    users = ["# Start date: 20230424", "Nth day,Users", *(f"{k:04},{20 + k}" for k in range(28))]
    path = write(*users, "", "# Start date: 20230424", *OTHERS["long"][:10])
    with pytest.warns(DataWarning, match="other tables"):
        assert read_series(path, columns="Users").tolist() == list(range(20, 48))


@pytest.mark.parametrize(
    ("head", "form", "foot"),
    [
        (["", '"Readings of {:%F} for 24 hours"', "Time,Usage"], "%F %T", []),
        (["Date:,{:%F}", "Time,Usage"], "%F %T", ["Total,99"]),
        (["", "Readings of {:%d.%m.%Y}", "Time,Usage"], "%H:%M", []),
        (["{:%A}"], "%F %T", []),
    ],
)
def test_a_title_above_each_days_block(write, head, form, foot):
    lines = [] if head[1:] else ["Time,Usage"]
    for k, time in enumerate(HOURS):
        lines += [line.format(time) for line in head] * (time.hour == 0)
        lines += [f"{time:{form}},{k}.5", *foot * (time.hour == 23)]
    with pytest.warns(DataWarning, match="titles|totals|below the header"):
        series = read_series(write(*lines), time_format="dmy" if form == "%H:%M" else None)
    assert series.to_dict() == {time: k + 0.5 for k, time in enumerate(HOURS)}


def test_an_undated_table_above_another_is_not_dropped(write):
    months = ["Month,Orders", *(f"{month},5" for month in calendar.month_name[1:])]
    with pytest.raises(ValueError, match="holds 2 tables"):
        read_series(write(*months, "", *OTHERS["wider"]))
    with pytest.warns(DataWarning, match="other tables"):
        assert read_series(write("Orders", *["1.5"] * 12, "", *OTHERS["wider"])).sum() == 18


def test_trades_above_a_summary(write):
    path = write("time,price", *(f"{t},10.5" for t in HOURS), "", *OTHERS["wider"])
    with pytest.warns(DataWarning, match="other tables"):
        assert read_ticks(path).index.equals(HOURS)


def test_names_above_a_row_of_units_name_the_columns(file):
    lines = [
        "Table 1",
        "Price index;;;",
        ";;Price index;Change on previous month",
        ";;2015=100;in (%)",
    ]
    for k in range(36):
        lines.append(f"{2019 + k // 12};{calendar.month_name[k % 12 + 1]};{100 + k}.5;+0.{k % 7}")
    with pytest.warns(DataWarning, match="units"):
        table = read_series(file("\n".join(lines)))
    assert (list(table), len(table)) == (["Price index", "Change on previous month"], 36)


@pytest.mark.parametrize("stores", [3, 12, 24])
def test_stores_told_apart_by_number_are_named(write, stores):
    rows = [f"{s},{day:%F},{s}.{day.day}" for day in DAYS[:30] for s in range(1, stores + 1)]
    path = write("Store,Date,Sales", *rows)
    told, kind = (pytest.warns, DataWarning) if stores == 24 else (pytest.raises, ValueError)
    with told(kind, match='symbol="Store=1"'):
        read_series(path, columns="Sales")
    assert read_series(path, symbol="Store=2").index.equals(DAYS[:30])
