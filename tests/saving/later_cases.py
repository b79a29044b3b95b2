"""Results with parts that release 0.1.0 lacks, and the files and pickles made from them.

``python -m tests.saving.later_cases`` adds those that are not yet in `format2`; run it with the
oldest libraries that setup.cfg allows. What is there stands for users' files, and is never written
again.
"""

import json
import pickle
import warnings
from pathlib import Path

import pandas as pd

import statsmodels_dag as dag
from tests.saving.pickled_cases import numbers, portable_zones, saved
from tests.saving.saved_cases import daily, walk

FOLDER = Path(__file__).with_name("format2")
WEEK, ROW = dag.Scale("week", "W"), dag.Scale("row")
SHIFTS = pd.date_range("2024-01-01 06:00", periods=48, freq=pd.offsets.BusinessHour(start="06:00"))
QUARTERS = pd.Series(walk()[8:20], pd.period_range("2020Q1", periods=12, freq="Q"))
MONTHS = pd.Series(walk()[8:], pd.period_range("2020-01", periods=40, freq="M"))


def moved_fridays():
    days = pd.DatetimeIndex(pd.date_range("2024-01-05", periods=48, freq="W-FRI"), freq=None)
    return walk(index=days.where(days != "2024-03-29", days - pd.Timedelta(days=1)))


def at_start(model):
    return model.smooth(model.start_params)


def profiles():
    week = WEEK.replace(noise=False, profile=dag.Profile(2, level=True))
    outliers = {"2024-03-05": 2.0, (daily().index[10], daily().index[12]): 0.5}
    model = dag.DAGModel(daily()[:40], [week, ROW], boxcox=0.5, priors=True, outliers=outliers)
    return model.fit().extend(daily()[40:])


CASES = {
    "boxcox": lambda: dag.DAGModel(daily()[:40], [ROW], boxcox=0).fit().append(daily()[40:]),
    "profiles": profiles,
    "profile": lambda: at_start(dag.DAGModel(walk(), [dag.Scale("six", 6, profile=True), ROW])),
    "no_noise": lambda: dag.DAGModel(daily(), [WEEK.replace(noise=False), ROW]).fit(),
    "priors": lambda: dag.DAGModel(walk(), [ROW], priors=True).fit(),
    "outliers": lambda: dag.DAGModel(walk(), [ROW], outliers=[3, (8, 9)]).fit(),
    "lags": lambda: dag.ARIMA(walk(), order=([1, 3], 1, 0)).fit(),
    "moved_labels": lambda: dag.LocalLevel(moved_fridays()).fit(),
    "moved_online": lambda: dag.GIWLocalLevel(moved_fridays()).fit(),
    "frequency": lambda: dag.LocalLevel(walk(index=SHIFTS)).fit(),
    "disaggregation": lambda: dag.disaggregate(QUARTERS, MONTHS),
}
# What results return, and so is only pickled.
TABLES = {
    "totals": lambda: CASES["boxcox"]().get_total("W", 1),
    "backtest": lambda: dag.backtest(dag.LocalLevel(daily()), 40, params=[1, 1]),
    "selection": lambda: dag.select([dag.LocalLevel(walk())]),
    "online_forecast": lambda: dag.GIWLocalLevel(daily()).fit().get_forecast(2),
    "chart": lambda: dag.GIWLocalLevel(daily(90)).fit().control_chart(70, run_length=20),
}


def values_of(value):
    """The numbers and the labels that a user would look at."""
    if hasattr(value, "interpolate") and not hasattr(value, "get_forecast"):
        value = value.interpolate()
    elif hasattr(value, "get_forecast"):
        value = value.get_forecast(9)
    table = value.summary_frame() if hasattr(value, "summary_frame") else value
    table = getattr(table, "scores", getattr(table, "table", table)).select_dtypes("float")
    return {"numbers": numbers(table), "labels": [str(label) for label in table.index]}


def write(folder, cases, values_of, only_pickled=()):
    """Add the files of the cases that the folder does not yet have, with their values."""
    warnings.simplefilter("ignore")
    folder.mkdir(exist_ok=True)
    portable_zones()
    listing = folder / "expected.json"
    expected = json.loads(listing.read_text()) if listing.exists() else {}
    for name, build in cases.items():
        if name not in expected:
            expected[name] = values_of(value := build())
            (folder / f"{name}.pickle").write_bytes(pickle.dumps(value))
            if name not in only_pickled:
                dag.save(value, folder / f"{name}.dag")
            if name == "profiles":
                (folder / "removed.pickle").write_bytes(saved(value, remove_data=True))
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in expected.items())
    listing.write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write(FOLDER, CASES | TABLES, values_of, TABLES)
