"""The public series that the studies of model choice and of backtests share."""

from pathlib import Path

import numpy as np

import statsmodels_dag as dag

MODEL_6 = [
    dag.Scale("week", "W", pad="195min", order=(1, 1, 1)),
    dag.Scale("day", "D", pad="1h", order=(1, 0, 1)),
    dag.Scale("fine", "3min", pad="1min", order=(3, 1, 2)),
]
WEEK = 336  # half hours


def ibm(folder, year, scales=MODEL_6, **options):
    trades = dag.read_ticks(Path(folder) / f"trades/ibm-{year}.csv")
    clock = dag.Clock("09:30", "16:00")
    return dag.DAGModel.from_ticks(trades, scales, clock=clock, skip=("30min", "15min"), **options)


def less_weekly_mean(demand, known=None):
    """Log demand less its mean, over the first `known` rows, at the same time of the week."""
    values, phase = np.log(demand), np.arange(len(demand)) % WEEK
    return values - values[:known].groupby(phase[:known]).mean().to_numpy()[phase]


def victoria(folder, known=None):
    """170 days from Monday 9 April 2012, in which the clocks do not change."""
    path = Path(folder) / "series/vic_elec.csv"
    demand = dag.read_series(path, time="Time", columns="Demand", tz="Australia/Melbourne")
    return less_weekly_mean(demand["2012-04-09":"2012-09-25"], known)


def demand_scales(order, day_pad="1h", week_pad="6h", weights="overlap"):
    return [
        dag.Scale("week", "W", pad=week_pad, order=(1, 0, 0), weights=weights),
        dag.Scale("day", "D", pad=day_pad, order=(1, 0, 0), weights=weights),
        dag.Scale("row", order=order),
    ]
