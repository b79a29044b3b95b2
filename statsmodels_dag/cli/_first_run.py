"""The command with no file and no model: draw a series from a known model, and find that again."""

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from . import _defaults as defaults
from ._defaults import Say

WEEKS = 156
TRUTH = {
    "week.sigma2": 4.0,
    "day.ar.L1": 0.5,
    "day.sigma2": 1.0,
    "fine.ar.L1": 0.7,
    "fine.ma.L1": 0.3,
    "fine.sigma2": 0.04,
}
NEXT = """\
These data are simulated. Next, try a file of your own:
  python -m statsmodels_dag meter.csv --model auto --plot forecast.png   (a regular series)
  python -m statsmodels_dag trades.csv --out tables                      (trades)
  python -m statsmodels_dag --help                                       (every option)"""


def model(say: Say) -> dag.DAGModel:
    clock = dag.Clock(*defaults.HOURS)
    scales = [
        defaults.WEEK.replace(order=(0, 1, 0)),
        defaults.DAY.replace(order=(1, 0, 0)),
        dag.Scale("fine", "15min", order=(1, 0, 1)),
    ]
    days = pd.bdate_range("2021-01-04", periods=5 * WEEKS).to_numpy()
    hours = pd.timedelta_range("9h30min", "15h45min", freq="15min").to_numpy()
    times = pd.DatetimeIndex(np.add.outer(days, hours).ravel(), name="time")
    blank = dag.DAGModel(pd.Series(np.nan, times, name="price"), scales, clock=clock)
    prices = 100 + blank.simulate(list(TRUTH.values()), len(times), rng=0)
    say(
        f"No file was given, so these are {len(prices):,} simulated prices, one every 15 minutes.\n"
        "They are drawn from a model in which weeks, days and rows each move in their own way."
    )
    say(f"Layout: {defaults.describe(scales, clock)}")
    return blank.clone(prices)


def beside_truth(results: dag.DAGResults) -> pd.DataFrame:
    return pd.DataFrame({"true": TRUTH, "estimate": results.params, "se": results.bse})
