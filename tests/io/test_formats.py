"""JSON and workbooks."""

import json
import re
import sys
import zipfile

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from statsmodels_dag import DataWarning, read_series, read_ticks

DAYS = ["2024-03-14", "2024-03-15", "2024-03-16"]
FRAME = pd.DataFrame({"a": [1.234, None, 3.5], "b": [4, 5, 6]}, pd.DatetimeIndex(DAYS, name="date"))
ROWS = [[DAYS[0], 1.234, 4], [DAYS[1], None, 5], [DAYS[2], 3.5, 6]]
RECORDS = [dict(zip(["date", "a", "b"], row, strict=True)) for row in ROWS]
DOCUMENTS = {
    "records": RECORDS,
    "rows": ROWS,
    "rows under names": [["date", "a", "b"], *ROWS],
    "numbers as text": [{key: str(cell or ".") for key, cell in row.items()} for row in RECORDS],
    "under a key": {"count": 3, "start": DAYS[0], "tags": ["x", "y"], "observations": RECORDS},
    "after a page": [{"page": 1}, [{"country": {"id": "AA"}} | row for row in RECORDS]],
    "in a list of one": {"Results": {"series": [{"id": "A1", "data": RECORDS}]}},
    "columns": {"lat": 5.2, "daily": {key: [row[key] for row in RECORDS] for key in RECORDS[0]}},
    "keyed by time": {
        "meta": {"updated": DAYS[2]},
        "series": {d: {"a": a, "b": b} for d, a, b in ROWS},
    },
}
TEXTS = {kind: json.dumps(document, indent=1) for kind, document in DOCUMENTS.items()}
TEXTS |= {
    kind: "\n".join(map(json.dumps, items))
    for kind, items in [("lines", RECORDS), ("lines of rows", ROWS)]
}
for orient in ("split", "index", "columns", "table"):
    TEXTS[f"pandas, {orient}"] = FRAME.to_json(orient=orient, date_format="iso")
TEXTS["under a comment"] = "// made up\n" + TEXTS["records"]
TEXTS["pandas, numbered"] = FRAME.reset_index().to_json(date_format="iso")


@pytest.mark.parametrize("kind", TEXTS)
def test_json(file, kind):
    frame = read_series(file(TEXTS[kind]))
    assert list(frame.index) == list(FRAME.index)
    assert_array_equal(frame, FRAME)
    assert list(frame) == ["a", "b"] or kind in ("rows", "lines of rows")


def test_json_trades(file):
    rows = [[1710408601000 + i, str(i), None, "buy", 1.5, 2.0] for i in range(3)]
    path = file(json.dumps(rows))
    with pytest.raises(ValueError, match=r'JSON row 1.*price="column5"'):
        read_ticks(path)
    trades = read_ticks(path, price=5, volume=6)
    assert trades.index[2] == pd.Timestamp("2024-03-14 09:30:01.002Z")
    assert trades.iloc[2].tolist() == [1.5, 2]


def test_json_of_bare_values(file):
    assert read_series(file("[1.5, 2, 3]")).tolist() == [1.5, 2, 3]
    assert read_series(file('{"2020": 1.5, "2021": 2}')).to_dict() == {2020: 1.5, 2021: 2}
    assert read_series(file("[year],[x]\n2020,1.5\n2021,2\n")).tolist() == [1.5, 2]


def test_lists_in_json_records_are_announced(file):
    with pytest.warns(DataWarning, match='"y", whose cells are JSON lists'):
        read_series(file(json.dumps([{"n": 12, "y": list(range(12))}] * 2)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXTS["records"][:-9], "faulty JSON"),
        ("[" * 100_000, "faulty JSON"),
        ("[]", "JSON with no table"),
        ("{}", "JSON with no table"),
        (TEXTS["lines"].replace("3.5", '"x"'), 'JSON row 3, column "a"'),
    ],
    ids=range(5),
)
def test_faulty_json(file, text, message):
    with pytest.raises(ValueError, match=message):
        read_series(file(text))


SHEETS = {"Notes": [["Made up"]], "Data": [["A title"], [], ["date", "a", "b"]]}
SHEETS["Data"] += [[pd.Timestamp(day).to_pydatetime(), *values] for day, *values in ROWS]


def write_xls(path, sheets):
    xlwt = pytest.importorskip("xlwt")
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    for title, rows in sheets.items():
        page = book.add_sheet(title)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                page.write(i, j, cell, *[dated] * hasattr(cell, "year"))
    book.save(str(path))


def write_ods(path, sheets):
    pytest.importorskip("odf")
    with pd.ExcelWriter(path, engine="odf") as book:
        for title, rows in sheets.items():
            pd.DataFrame([dict(enumerate(row)) for row in rows]).to_excel(
                book, sheet_name=title, header=False, index=False
            )


@pytest.mark.parametrize(("name", "write"), [("a.xls", write_xls), ("a.ods", write_ods)])
def test_other_workbooks(tmp_path, monkeypatch, name, write):
    pytest.importorskip("python_calamine")
    path = tmp_path / name
    write(path, SHEETS)
    assert read_series(path).equals(FRAME.astype(float).set_axis(FRAME.index.as_unit("ns")))
    write(path, SHEETS | {"Wide": [["Country", 2020, 2021], ["Aland", 1.5, 2]]})
    with pytest.raises(ValueError, match='sheet="Data"'):
        read_series(path)
    assert read_series(path, sheet="wide").to_dict() == {2020: 1.5, 2021: 2}
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(20))
    with pytest.raises(ValueError, match="damaged or locked"):
        read_series(path)
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r"\[files\]"):
        read_series(path)


def write_xlsx(path, edits=(), **cells):
    book = pytest.importorskip("openpyxl").Workbook()
    for row in SHEETS["Data"]:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.create_chartsheet("Chart")
    book.save(path)
    with zipfile.ZipFile(path) as old:
        parts = {name: old.read(name).decode() for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, part in parts.items():
            for edit in edits:
                part = part.replace(*edit)
            new.writestr(name, part)
    return path


STRICT = [
    (f"schemas.openxmlformats.org/{kind}/2006/{name}", f"purl.oclc.org/ooxml/{kind}/{name}")
    for kind, name in (("spreadsheetml", "main"), ("officeDocument", "relationships"))
]
NO_FILL = [(f"<fill><patternFill{end}</fill>", "<fill/>") for end in ("/>", " />")]


@pytest.mark.parametrize("edits", [STRICT, NO_FILL])
def test_xlsx_from_other_programs(tmp_path, edits):
    assert_array_equal(read_series(write_xlsx(tmp_path / "a.xlsx", edits)), FRAME)


def test_an_error_value_in_xlsx_is_not_read_as_missing(tmp_path):
    path = write_xlsx(tmp_path / "a.xlsx", B5="#DIV/0!")
    with pytest.raises(ValueError, match=r'row 5.*"#DIV/0!"'):
        read_series(path)
    assert_array_equal(read_series(path, missing="#DIV/0!"), FRAME)


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    with pytest.raises(ValueError, match="stray cells"):
        read_series(write_xlsx(tmp_path / "a.xlsx", XFD9000=1))


def test_hour_24_in_xls_and_ods(tmp_path):
    xlwt, _ = pytest.importorskip("xlwt"), pytest.importorskip("odf")
    book, shown = xlwt.Workbook(), xlwt.easyxf(num_format_str="h:mm")
    page = book.add_sheet("Data")
    for i, hour in enumerate((22, 23, 24)):
        for j, cell in enumerate([DAYS[0], hour / 24, 1.5]):
            page.write(i, j, cell, *[shown] * (j == 1))
    book.save(str(tmp_path / "a.xls"))
    write_ods(tmp_path / "b.ods", {"Data": [[DAYS[0], f"T{hour}", 1.5] for hour in (22, 23, 24)]})
    with (
        zipfile.ZipFile(tmp_path / "b.ods") as old,
        zipfile.ZipFile(tmp_path / "a.ods", "w") as new,
    ):
        for name in old.namelist():
            cell = rb'<table:table-cell [^>]*"T(\d\d)"[^>]*>'
            timed = rb'<table:table-cell office:value-type="time" office:time-value="PT\1H00M00S">'
            new.writestr(name, re.sub(cell, timed, old.read(name)))
    for name in ("a.xls", "a.ods"):
        assert list(read_series(tmp_path / name).index) == list(
            pd.date_range(end=DAYS[1], periods=3, freq="h")
        )
