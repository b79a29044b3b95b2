"""Reading clean files, against pandas told the layout by hand."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import statsmodels_dag as dag
from tests.benchmarks.harness import DATA, Row, show, side_by_side


def by_hand(path):
    return pd.read_csv(path, parse_dates=["time"], date_format="ISO8601").set_index("time")


def by_hand_with_offsets(path):
    frame = pd.read_csv(path, index_col=0)
    frame.index = pd.to_datetime(frame.index, format="ISO8601", utc=True)
    return frame.tz_convert("Australia/Melbourne")


def by_hand_with_periods(path):
    frame = pd.read_csv(path, index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index.str[:16], format="%d.%m.%Y %H:%M"))


def by_hand_with_compact_times(path):
    frame = pd.read_csv(path, index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index, format="%Y%m%d%H"))


def simulated(folder):
    """Files of 70,000 hours, as a grid operator and a weather service write them."""
    times = pd.date_range("2016-01-01", periods=70_001, freq="h")
    values = np.random.default_rng(0).normal(50, 9, (70_000, 2)).round(2)
    ends = times.strftime("%d.%m.%Y %H:%M")
    for name, labels, peer in [
        ("periods", ends[:-1] + " - " + ends[1:], by_hand_with_periods),
        ("compact-times", times[:-1].strftime("%Y%m%d%H"), by_hand_with_compact_times),
    ]:
        path = Path(folder, f"simulated-{name}.csv")
        pd.DataFrame(values, labels.rename("when"), ["a", "b"]).to_csv(path)
        yield path, dag.read_series, peer


def run():
    with tempfile.TemporaryDirectory() as folder:
        yield from compare(simulated(folder))


def compare(more):
    for name, ours, peer in [
        ("trades/ibm-1990.csv", dag.read_ticks, by_hand),
        ("trades/ibm-1999.csv", dag.read_ticks, by_hand),
        (
            "series/vic_elec.csv",
            lambda path: dag.read_series(path, tz="Australia/Melbourne"),
            by_hand_with_offsets,
        ),
        *more,
    ]:
        path = DATA / name
        if path.exists():
            found, told = side_by_side(lambda f=ours, p=path: f(p), lambda f=peer, p=path: f(p))
            measured = f"{found / told:.1f} × the time ({show(found)} against {show(told)})"
            yield Row(f"Read {path.name}, against pandas.read_csv", measured)
