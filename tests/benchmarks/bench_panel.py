"""`forecast_many` on M3's monthly series against statsforecast, and on ten times as many series.

Each run is a script of its own, timed by the wall clock from its start. For a sample of the work,
``python -m tests.benchmarks.bench_panel STRIDE`` takes one series in STRIDE.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from loky import cpu_count

from .harness import DATA, PEAK, Row, at_most, python

STEPS, SEASON, LEVELS = 18, 12, [80, 95]
START = """
import pandas as pd
data = pd.read_pickle({folder!r} + "/data.pkl")
"""
OURS = f"""
import statsmodels_dag as dag
table = dag.forecast_many(data, {STEPS}, level={LEVELS}, workers={cpu_count()})
"""
PEER = f"""
from statsforecast import StatsForecast
from statsforecast.models import AutoETS
peer = StatsForecast([AutoETS({SEASON}, alias="auto")], "MS", n_jobs={cpu_count()})
table = peer.forecast(df=data, h={STEPS}, level={LEVELS})
"""
# The ids of a series share one text, so the tables take only what their columns do.
END = """
print(sum(frame.memory_usage().sum() for frame in (data, table)) / 1e6)
table.to_pickle({folder!r} + "/table.pkl")
"""


def m3(stride):
    """The long table to learn from, and the test values with each series' scale."""
    past, future = [], []
    for line in (DATA / "sets/m3_monthly.jsonl").read_text().splitlines()[::stride]:
        row = json.loads(line)
        y = np.array(row["values"])
        months = pd.date_range(row["start"], periods=len(y), freq="MS")
        frame = pd.DataFrame({"unique_id": row["name"], "ds": months, "y": y})
        scale = np.abs(y[SEASON:-STEPS] - y[: -STEPS - SEASON]).mean()
        past.append(frame[:-STEPS])
        future.append(frame[-STEPS:].assign(scale=scale))
    return pd.concat(past, ignore_index=True), pd.concat(future, ignore_index=True)


def script(code, data):
    """The table, the seconds, and the calling process's peak memory in MB less its tables."""
    with tempfile.TemporaryDirectory() as folder:
        data.to_pickle(Path(folder, "data.pkl"))
        start = time.perf_counter()
        done = python(START.format(folder=folder) + code + PEAK + END.format(folder=folder))
        seconds = time.perf_counter() - start
        peak, tables = map(float, done.stdout.split()[-2:])
        return pd.read_pickle(Path(folder, "table.pkl")), seconds, peak - tables


def errors(table, future):
    """The mean absolute error, and the mean pinball loss at the intervals' ends, both scaled."""
    both = future.merge(table, "left", ["unique_id", "ds"])
    losses = []
    for level in LEVELS:
        for end, share in (("lo", 0.5 - level / 200), ("hi", 0.5 + level / 200)):
            miss = (both["y"] - both[f"auto-{end}-{level}"]) / both["scale"]
            losses.append(np.maximum(share * miss, (share - 1) * miss))
    return np.mean(np.abs((both["y"] - both["auto"]) / both["scale"]).to_numpy()), np.mean(losses)


def run(stride=1):
    if not (DATA / "sets/m3_monthly.jsonl").exists():
        return
    data, future = m3(stride)
    count = data["unique_id"].nunique()
    script(OURS, m3(100)[0])  # compiles
    (ours, seconds, memory), (peer, theirs, _) = script(OURS, data), script(PEER, data)
    work = f"{count:,} monthly series of M3 on {cpu_count()} cores, over statsforecast's `AutoETS`"
    yield at_most(f"{work}: time, with the start", seconds, theirs, 1, 0.25)
    names = "MASE", "scaled pinball loss of the intervals"
    for name, own, other in zip(names, errors(ours, future), errors(peer, future), strict=True):
        measured = f"{own / other:.3f} × ({own:.4f} against {other:.4f})"
        yield Row(f"The same: {name}", measured, "below 1 ×", own < other)
    ids = data["unique_id"].unique()
    copies = [
        data.assign(unique_id=data["unique_id"].map({name: f"{k}-{name}" for name in ids}))
        for k in range(10)
    ]
    _, longer, more = script(OURS, pd.concat(copies, ignore_index=True))
    yield at_most(f"{10 * count:,} series over {count:,}: time", longer, seconds, 11)
    measured = f"{more / memory:.2f} × ({more:.0f} MB against {memory:.0f} MB)"
    work = "The same: peak memory of the calling process, less its tables"
    yield Row(work, measured, "at most 1.5 ×", more <= 1.5 * memory)


if __name__ == "__main__":
    for found in run(*map(int, sys.argv[1:])):
        print(f"| {found.work} | {found.measured} | {found.target} |", flush=True)
