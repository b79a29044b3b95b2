import csv
import os

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from statsmodels_dag import read_series
from statsmodels_dag.io._write import atomic_write, write_csv


def rows(path):
    with open(path, encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize(
    "text", ["=1+1", "+A1", "-x", "@SUM(A1)", " =1", "007", "1E5", "SEPT2", "TRUE"]
)
def test_text_stays_text_everywhere(tmp_path, text):
    frame = pd.DataFrame({text: [text], "kind": pd.Categorical([text]), "x": [-1.5]})
    frame.index = pd.Index([text], name=text)
    before, safe = frame.copy(), "'" + text
    write_csv(frame, tmp_path / "out.csv")
    assert rows(tmp_path / "out.csv") == [[safe, safe, "kind", "x"], [safe, safe, safe, "-1.5"]]
    pd.testing.assert_frame_equal(frame, before)


def test_mixed_cells_and_nested_labels(tmp_path):
    index = pd.MultiIndex.from_product([["=a"], [-1, 2, 3, 4]], names=["@k", None])
    write_csv(pd.Series([-2, "a;=b", None, "débit\rx"], index, name="v"), tmp_path / "out.csv")
    assert rows(tmp_path / "out.csv") == [
        ["'@k", "", "v"],
        ["'=a", "-1", "-2"],
        ["'=a", "2", "a;'=b"],
        ["'=a", "3", ""],
        ["'=a", "4", "débit\rx"],
    ]


@given(st.lists(st.floats(allow_infinity=False, allow_subnormal=False), max_size=6))
def test_numbers_and_times_come_back_exactly(tmp_path_factory, values):
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    index = pd.date_range("2024-01-01", periods=len(values) + 1, freq="h", tz="UTC", name="time")
    series = pd.Series([*values, 1.0], index, name="=débit")
    write_csv(series, path)
    read = read_series(path)
    np.testing.assert_array_equal(read, series)
    assert (read.name, list(read.index)) == (series.name, list(index))


def test_failed_write_loses_nothing(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["out"])


@pytest.mark.skipif(os.name != "posix", reason="needs symbolic links and file modes")
def test_replacing_keeps_links_and_permissions(tmp_path):
    path, link = tmp_path / "out", tmp_path / "link"
    path.write_text("old")
    path.chmod(0o640)
    link.symlink_to(path)
    with atomic_write(link) as stream:
        stream.write(b"new")
    assert (path.read_text(), path.stat().st_mode & 0o777, link.is_symlink()) == (
        "new",
        0o640,
        True,
    )


def test_bad_targets_are_named(tmp_path):
    with pytest.raises(FileNotFoundError, match="create the folder"):
        write_csv(pd.Series([1]), tmp_path / "absent" / "out.csv")
    with pytest.raises(IsADirectoryError, match="is a folder"):
        write_csv(pd.Series([1]), tmp_path)
