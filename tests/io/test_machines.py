"""Pythons and locales other than the usual ones."""

import locale
import lzma
import os
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from statsmodels_dag import read_series


def test_a_python_built_without_lzma_and_bz2(file):
    text = "year,x\n2020,1.5\n2021,2.5\n"
    plain, packed = file(text), file(lzma.compress(text.encode()), "a.xz")
    code = (
        "import sys; sys.modules.update(lzma=None, _lzma=None, bz2=None, _bz2=None)\n"
        "from statsmodels_dag import read_series\n"
        "print(read_series(sys.argv[1]).sum()); read_series(sys.argv[2])"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, plain, packed], capture_output=True, text=True
    )
    assert done.stdout.strip() == "4.0"
    assert "built without lzma. Unpack" in done.stderr


@pytest.fixture(scope="module")
def locales(tmp_path_factory):
    if not shutil.which("localedef") or not os.path.exists("/usr/share/i18n/locales/de_DE"):
        pytest.skip("needs the source of a locale")
    folder = tmp_path_factory.mktemp("locales")
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", folder / "de_DE"], check=True)
    return folder


@pytest.mark.parametrize(
    ("pattern", "given"),
    [
        ("%d %b %Y %H:%M", False),
        ("%A %B %d %Y %I:%M %p", False),
        ("%d%b%Y:%H:%M", True),
        ("%a %d %B %Y %I:%M %p", True),
        ("%Y-%m-%d %I.%M%p", True),
    ],
)
def test_english_times_are_read_in_a_german_locale(locales, monkeypatch, file, pattern, given):
    times = pd.date_range("2024-01-15", periods=24, freq="721h")
    path = file("date,v\n" + "".join(f"{t:{pattern}},1.5\n" for t in times))
    monkeypatch.setenv("LOCPATH", str(locales))
    before = locale.setlocale(locale.LC_TIME)
    locale.setlocale(locale.LC_TIME, "de_DE")
    try:
        series = read_series(path, time_format=pattern if given else None)
    finally:
        locale.setlocale(locale.LC_TIME, before)
    assert list(series.index) == list(times)
