"""The public series that the studies of model choice and of backtests share."""

from pathlib import Path

import numpy as np

import statsmodels_dag as dag

MODEL_6 = [
    dag.Scale("week", "W", pad="195min", order=(1, 1, 1)),
    dag.Scale("day", "D", pad="1h", order=(1, 0, 1)),
    dag.Scale("fine", "3min", pad="1min", order=(3, 1, 2)),
]
DAY = 48  # half hours
STRETCH = 170 * DAY
NARROW, FULL = ("6h", "1h"), ("84h", "12h")


def ibm(folder, year, scales=MODEL_6, **options):
    trades = dag.read_ticks(Path(folder) / f"trades/ibm-{year}.csv")
    clock = dag.Clock("09:30", "16:00")
    return dag.DAGModel.from_ticks(trades, scales, clock=clock, skip=("30min", "15min"), **options)


def victoria(folder):
    path = Path(folder) / "series/vic_elec.csv"
    return dag.read_series(path, time="Time", columns="Demand", tz="Australia/Melbourne")


def less_weekly_mean(demand, known=None):
    """Log demand less its mean, over the first `known` rows, at the same local time of the week."""
    values, at = np.log(demand), demand.index
    phase = np.asarray(DAY * at.day_of_week + 2 * at.hour + at.minute // 30)
    return values - values[:known].groupby(phase[:known]).mean().to_numpy()[phase]


def demand_scales(pads, weights):
    """`pads` are the week's and the day's."""
    return [
        dag.Scale("week", "W", pad=pads[0], order=(1, 0, 0), weights=weights),
        dag.Scale("day", "D", pad=pads[1], order=(1, 0, 0), weights=weights),
        dag.Scale("row", order=(2, 0, 1)),
    ]
