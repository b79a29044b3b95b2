"""Every public data file, against pandas told the layout by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from statsmodels_dag import DataWarning, read_series, read_ticks


def check(read, values, times):
    assert_allclose(np.asarray(read).reshape(len(read), -1), pd.DataFrame(values), rtol=1e-15)
    assert (read.index == pd.Index(times)).all()


@pytest.mark.parametrize(
    ("name", "spikes"),
    [
        ("ibm-1990", ["1990-12-06 13:08:17", "1990-12-06 15:07:47"]),
        ("ibm-1999", ["1999-12-03 14:23:17", "1999-12-03 14:32:58"]),
    ],
)
def test_ibm(data_file, name, spikes):
    path = data_file(f"trades/{name}.csv")
    raw, trades = pd.read_csv(path), read_ticks(path)
    check(trades, raw.filter(["price", "volume"]), pd.to_datetime(raw["time"]))
    with pytest.warns(DataWarning, match="as spikes"):
        kept = read_ticks(path, drop_spikes=True)
    assert len(trades) - len(kept) == kept.attrs["spikes_removed"] < len(trades) / 2000
    for time in spikes:
        assert (kept.index == time).sum() == (trades.index == time).sum() - 1


def test_taq(data_file):
    path = data_file("trades/taq-raw-2018.csv")
    raw = pd.read_csv(path).query("CORR == 0")
    with pytest.warns(DataWarning, match=r"2 rows.*cancelled"):
        trades = read_ticks(path)
    check(trades.tz_localize(None), raw[["PRICE", "SIZE"]], pd.to_datetime(raw["DT"].str[:-6]))
    assert trades.index[0].isoformat().endswith("-05:00")


def test_three_symbols(data_file):
    path = data_file("trades/three-symbols-2014.csv")
    with pytest.raises(ValueError, match='"AAA", "BBB", "ETF"'):
        read_ticks(path)
    raw = pd.read_csv(path).query("SYMBOL == 'BBB'")
    times = pd.to_datetime(raw["DT"].str[:-6], format="ISO8601").dt.tz_localize("America/New_York")
    check(read_ticks(path, symbol="BBB", file_tz="America/New_York"), raw[["PRICE", "SIZE"]], times)


def test_bitstamp(data_file):
    path = data_file("trades/bitstamp-2011.csv")
    raw = pd.read_csv(path, header=None)
    check(read_ticks(path), raw[[1, 2]], pd.to_datetime(raw[0], unit="s", utc=True))


def test_minute_bars(data_file):
    path = data_file("trades/spy-minute-bars-2011.csv")
    with pytest.raises(ValueError, match='price="close"'):
        read_ticks(path)
    raw = pd.read_csv(path, header=None, sep=";")
    times = pd.to_datetime(raw[0], format="%Y%m%d %H%M%S", utc=True)
    check(read_ticks(path, price="close", tz="UTC"), raw[[4, 5]], times)


def test_victoria(data_file):
    path = data_file("series/vic_elec.csv")
    raw = pd.read_csv(path)
    with pytest.warns(DataWarning, match="Australia/"):
        frame = read_series(path)
    check(frame, raw[["Demand", "Temperature"]], pd.to_datetime(raw["Time"], utc=True))
    assert_array_equal(frame.index.tz_localize(None).normalize(), pd.to_datetime(raw["Date"]))
    assert frame.index.freq == "30min"


@pytest.mark.parametrize(
    "name",
    [f"series/{name}.csv" for name in ("taylor", "V22174", "asth", "mcycle", "kfas_alcohol")]
    + [f"sensors/skab-{name}.csv" for name in ("valve", "normal")],
)
def test_time_in_the_first_column(data_file, name):
    raw = pd.read_csv(data_file(name), sep=";" if "skab" in name else ",", index_col=0)
    times = raw.index if raw.index.dtype.kind in "if" else pd.to_datetime(raw.index)
    read = read_series(data_file(name))
    check(read, raw, times)
    assert read.ndim == (1 if raw.shape[1] == 1 else 2)


@pytest.mark.parametrize("name", ["d00", "d01", "d04"])
def test_tennessee_eastman(data_file, name):
    path = data_file(f"sensors/{name}_te.dat")
    check(read_series(path), np.loadtxt(path), range(960))
