"""Reading clean files, against pandas told the layout by hand."""

import pandas as pd

import statsmodels_dag as dag
from tests.benchmarks.harness import DATA, Row, show, side_by_side


def by_hand(path):
    return pd.read_csv(path, parse_dates=["time"], date_format="ISO8601").set_index("time")


def by_hand_with_offsets(path):
    frame = pd.read_csv(path, index_col=0)
    frame.index = pd.to_datetime(frame.index, format="ISO8601", utc=True)
    return frame.tz_convert("Australia/Melbourne")


def run():
    for name, ours, peer in [
        ("trades/ibm-1990.csv", dag.read_ticks, by_hand),
        ("trades/ibm-1999.csv", dag.read_ticks, by_hand),
        (
            "series/vic_elec.csv",
            lambda path: dag.read_series(path, tz="Australia/Melbourne"),
            by_hand_with_offsets,
        ),
    ]:
        path = DATA / name
        if path.exists():
            found, told = side_by_side(lambda f=ours, p=path: f(p), lambda f=peer, p=path: f(p))
            measured = f"{found / told:.1f} × the time ({show(found)} against {show(told)})"
            yield Row(f"Read {path.name}, against pandas.read_csv", measured)
