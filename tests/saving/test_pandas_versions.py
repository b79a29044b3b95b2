"""What one of pandas 2 and pandas 3 writes, the other reads."""

import io
import pickle
import pickletools
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag
from statsmodels_dag.intervals import offset_from_spec, offset_spec
from statsmodels_dag.saving import dumped, packed, restored, unpacked

BERLIN = "Europe/Berlin"
DAYS = [dag.Scale("day", "D"), dag.Scale("row")]


def walk(index):
    return pd.Series(np.random.default_rng(0).normal(size=len(index)).cumsum(), index, name="y")


def opened(data):
    return unpacked(io.BytesIO(data), "file", None)


@pytest.mark.parametrize("writer", ["pytz", "zoneinfo"])
@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("freq", "rows"), [("D", 30), ("D", 300), ("MS", 20)])
def test_local_midnights_after_2037(writer, named, freq, rows):
    wall = pd.date_range("2040-06-01", periods=rows + 2, freq=freq)
    res = dag.LocalLevel(walk(wall[:rows].tz_localize(BERLIN))).smooth([1, 1])
    # pytz stays on winter time for good.
    zone = ZoneInfo(BERLIN) if writer == "zoneinfo" else "Etc/GMT-1"
    document = opened(dumped(res)[0]) | {"zone_library": writer if named else None}
    document["labels"] = wall[:rows].tz_localize(zone).tz_convert(BERLIN)
    forecast = restored(opened(packed(document)), "file").forecast(2)
    assert list(forecast.index.tz_localize(None)) == list(wall[rows:])


@pytest.mark.parametrize(("start", "freq"), [("2040-03-20", "h"), ("2020-01-01", "MS")])
def test_a_zone_from_zoneinfo_keeps_its_summer_time(start, freq):
    y = walk(pd.date_range(start, periods=200, freq=freq, tz=ZoneInfo(BERLIN)))
    res = dag.DAGModel(y, [dag.Scale("month", "M"), dag.Scale("row")]).smooth([1, 1])
    for again in (restored(opened(dumped(res)[0]), "file"), pickle.loads(pickle.dumps(res))):
        assert list(map(str, again.forecast(99).index)) == list(map(str, res.forecast(99).index))


def test_frequencies_are_written_and_read_alike():
    options = {"n": 2, "normalize": False}
    assert offset_spec(pd.offsets.Easter(2)) == {"offset": "Easter", "options": options}
    from_pandas_3 = {"offset": "Easter", "options": {**options, "method": 3}}
    assert offset_from_spec(from_pandas_3) == pd.offsets.Easter(2)
    assert offset_from_spec("2LWOM-FRI") == pd.offsets.LastWeekOfMonth(2, weekday=4)


def with_outliers():
    y = walk(pd.date_range("2024-01-01", periods=48, freq="h", tz=BERLIN))
    return dag.DAGModel(y, DAYS, y.rename("x") ** 2, outliers=[y.index[3]]).smooth([1, 1, 1])


@pytest.mark.parametrize(
    "build",
    [
        with_outliers,
        lambda: dag.ARIMA(walk(pd.date_range("2000", periods=9, freq=pd.offsets.Easter()))),
        lambda: dag.GIWLocalLevel(walk(pd.period_range("2000", periods=30, freq="M"))).fit(),
        lambda: dag.disaggregate(walk([2001, 2002, 2003]), to="Q", method="denton"),
    ],
)
def test_a_pickle_holds_no_object_of_pandas_or_pytz(build):
    texts = [text for _, text, _ in pickletools.genops(pickle.dumps(build()))]
    assert not [text for text in texts if str(text).startswith(("pandas", "pytz."))]
