"""An ordinary variation of a file gives the same result as the clean file."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from statsmodels_dag import DataWarning, read_series, read_ticks

CLEAN = """time,price,volume
2024-03-01 09:30:01,1234.5,1200
2024-03-04 10:15:00,1235.25,300
2024-03-14 15:59:59,1236,25000
"""
HEAD, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
TIMES = ["2024-03-01 09:30:01", "2024-03-04 10:15:00", "2024-03-14 15:59:59"]
TRADES = pd.DataFrame(
    {"price": [1234.5, 1235.25, 1236], "volume": [1200.0, 300, 25000]},
    index=pd.DatetimeIndex(TIMES, name="time").as_unit("ns"),
)


def archived(kind, *names):
    buffer = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in names:
                archive.writestr(name, CLEAN)
    else:
        with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
            entry = tarfile.TarInfo(names[0])
            entry.size = len(CLEAN)
            archive.addfile(entry, io.BytesIO(CLEAN.encode()))
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": archived("zip", "a.csv", "__MACOSX/._a.csv"),
    "tar": archived("tar", "a.csv"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "blanks": CLEAN.replace(",", "   "),
    "blanks, indented": "".join(f"  {line} \n" for line in CLEAN.replace(",", " ").splitlines()),
    "blanks, date and time": "date " + CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": CLEAN.replace(",", ";")
    .replace(".", ",")
    .replace(";1", ";1.")
    .replace("25000", "25.000"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "capitals": HEAD.upper() + BODY,
    "other names": "Trade Time,Price (USD),Qty\n" + BODY,
    "title": "Trades, all of them\n\n" + CLEAN,
    "export details": "Exported,2024-05-01\nRows,3\nSource,desk,A\n\n\n" + CLEAN,
    "group names": "when,trade,trade\n" + CLEAN,
    "commented header": "# made today\n# " + CLEAN,
    "no header": BODY,
    "title, no header": "My trades\n" + BODY,
    "empty rows": HEAD + "\n" + ROWS[0] + ",,\n  \n" + ROWS[1] + ROWS[2] + ",,\n\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator, rows only": HEAD + BODY.replace("\n", ",\n"),
    "joined files": HEAD + ROWS[0] + HEAD + ROWS[1] + ROWS[2],
    "newest first": HEAD + "".join(ROWS[::-1]),
    "shuffled": HEAD + ROWS[1] + ROWS[2] + ROWS[0],
    "row numbers": "," + HEAD + "".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "line break in a note": "note," + HEAD + "".join(f'"a\nb",{row}' for row in ROWS),
}


@pytest.mark.parametrize("kind", SAME)
def test_variation_reads_as_the_clean_file(file, kind):
    path = file(SAME[kind])
    assert_frame_equal(read_ticks(path), TRADES)
    series = read_series(path)
    assert series.index.equals(TRADES.index)
    np.testing.assert_array_equal(series, TRADES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "s,USD,shares\n" + BODY, r"1 row \(line 2\) below the header"),
        (HEAD + "-,-,-\n" + BODY, r"1 row \(line 2\) below the header"),
        (HEAD + ",-,-\n" + BODY, r"1 row \(line 2\) below the header"),
        (CLEAN + "Total,3705.75,26500\n", r"1 row \(line 5\) of totals"),
        (CLEAN + "\nSource: the desk\nNo warranty\n", r"2 rows \(first at line 6\) of totals"),
        (HEAD + ROWS[0] + "# lunch\n" + ROWS[1] + ROWS[2], r"1 row \(line 3\) of comments"),
    ],
)
def test_lines_that_are_left_out_are_announced(file, text, message):
    with pytest.warns(DataWarning, match=message):
        assert_frame_equal(read_ticks(file(text)), TRADES)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (HEAD, "no rows of data"),
        (CLEAN.replace("1235.25", "1,235.25"), "line 3 has 4 cells"),
        (HEAD + BODY.replace(",1", ",1,"), "line 2"),
        (CLEAN.replace("1234.5", "about 1234.5"), 'line 2, column "price": "about 1234.5"'),
        (BODY.replace("1234.5", "oops"), 'line 1, column "column2": "oops"'),
        ((CLEAN.replace(",300", "") + BODY).replace(",", " "), "line 3 has 3 cells"),
        (
            "time,price,note\n" + f'{TIMES[0]},1,"a\n{TIMES[1]},2,b"\n{TIMES[2]},3,c',
            "line 2: a quote",
        ),
        (gzip.compress(CLEAN.encode())[:-12], "cannot be unpacked"),
        (archived("zip", "a.csv", "b.csv"), r"2 files \(a.csv, b.csv\)"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR\0\0\0\x01", "not a table"),
    ],
    ids=range(11),
)
def test_faulty_file_is_refused_with_its_cause(file, content, message):
    with pytest.raises(ValueError, match=message):
        read_ticks(file(content))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("2024-03,1.5,1", '"2024-03" is not a date'),
        ("now,1.5,1", '"now" is not a date'),
        (",1.5,1", "an empty cell is not a time"),
        ("2024-03-02 10:00:00+01:00,1.5,1", "no offset"),
        ("2024-03-02 10:00:00,1..5,1", '"1..5" is not a number'),
        ("2024-03-02 10:00:00,1,5,1", "line 302 has 4 cells"),
    ],
)
def test_fault_far_down_a_clean_file_is_found(file, fault, message):
    with pytest.raises(ValueError, match=message):
        read_ticks(file(HEAD + BODY * 100 + fault + "\n" + BODY))


def test_row_cut_short_is_announced(file):
    with pytest.warns(DataWarning, match=r"line 4\) with too few cells"):
        frame = read_series(file(CLEAN[:-9]))
    assert np.isnan(frame["volume"].iloc[-1])


def test_header_can_be_named_by_line(file):
    frame = read_series(file("Report\n2019,2020\n1.5,2.5\n3.5,4.5\n"), header="2")
    assert frame.to_dict("list") == {"2019": [1.5, 3.5], "2020": [2.5, 4.5]}
    assert read_series(file("a b\n1\n2\n"), header="none", sep="tab").tolist() == [1, 2]


@pytest.mark.parametrize(
    ("name", "encoding"), [("débit", "cp1252"), ("Температура воздуха на станции", "cp1251")]
)
def test_guessed_encoding_is_announced_where_it_shows(file, name, encoding):
    path = file(f"year,{name}\n2001,1.5\n2002,2.5\n".encode(encoding))
    with pytest.warns(DataWarning, match=f'encoding="{encoding}"'):
        assert read_series(path).name == name
    assert read_series(path, encoding=encoding).name == name
    with pytest.raises(ValueError, match="line 1: the bytes are not utf-8"):
        read_series(path, encoding="utf-8")


def test_parquet_and_zstandard(tmp_path):
    arrow = pytest.importorskip("pyarrow")
    path = tmp_path / "trades"
    typed = TRADES.reset_index().astype({"volume": "Int32"})
    typed["price"] = [Decimal(str(price)) for price in typed["price"]]
    typed["symbol"] = pd.Categorical(["A"] * 3)
    split = typed.assign(date=typed["time"].dt.date, time=typed["time"].dt.time)
    for frame in (TRADES, TRADES.rename_axis(None), typed, split):
        frame.to_parquet(path)
        assert_frame_equal(read_ticks(path), TRADES)
    TRADES.tz_localize("Asia/Tokyo").to_parquet(path)
    assert_frame_equal(read_ticks(path), TRADES.tz_localize("Asia/Tokyo"))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(ValueError, match="damaged Parquet"):
        read_ticks(path)
    path.write_bytes(arrow.compress(CLEAN.encode(), "zstd", asbytes=True))
    assert_frame_equal(read_ticks(path), TRADES)


def test_workbook(tmp_path, monkeypatch):
    openpyxl = pytest.importorskip("openpyxl")
    path, book = tmp_path / "trades.xlsx", openpyxl.Workbook()
    for row in (["Trades"], [], [None, "Date", "Time", "Price", "Volume"]):
        book.active.append(row)
    for when, *values in TRADES.itertuples():
        book.active.append([None, when.date(), when.time(), *values])
    notes = book.create_sheet("Rates")
    notes.append(["Notes alone do not make a sheet a rival"])
    book.save(path)
    assert_frame_equal(read_ticks(path), TRADES)
    for row in (["rate"], [1.234], [2], [5.678]):
        notes.append(row)
    book.save(path)
    with pytest.raises(ValueError, match=r'"Sheet", "Rates".*sheet="Sheet"'):
        read_ticks(path)
    assert_frame_equal(read_ticks(path, sheet="1"), TRADES)
    assert read_series(path, sheet="rates").tolist() == [1.234, 2, 5.678]
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(ImportError, match=r"\[files\]"):
        read_ticks(path)
