"""`auto` out of sample on seven hourly sets, beside statsforecast's MSTL and AutoETS.

Each set gives 12 windows of 8 weeks that end at midnight. The next 48 hours and the next two days'
means are forecast, and scored by the pinball loss at the deciles.
"""

import time

import numpy as np
import pandas as pd

from .forecasters import auto_on_hours, covered, peer_on_hours, pinball
from .harness import DATA, Row

TRAIN, AHEAD, WINDOWS = 8 * 168, 48, 12
SETS = {
    "electricity, England": ("series/taylor.csv", "demand"),
    "electricity, Victoria": ("series/vic_elec.csv", "Demand"),
    "pedestrians, market": ("cycles/pedestrian.csv", "qv_market_elizabeth_st_west"),
    "pedestrians, station": ("cycles/pedestrian.csv", "southern_cross_station"),
    "bicycle hires": ("cycles/bikeshare.csv", "hires"),
    "taxi passengers": ("cycles/nyc-taxi.csv", "passengers"),
    "nitrogen dioxide": ("cycles/air-no2-london.csv", "no2"),
}


def hourly(name, column):
    """Hourly means on the local wall clock, with NaN in the holes."""
    table = pd.read_csv(DATA / name)
    times = pd.to_datetime(table.iloc[:, 0].str[:19].str.replace("T", " "))
    return pd.Series(table[column].to_numpy(float), times, name=column).resample("h").mean()


def origins(series, count=WINDOWS):
    """Evenly spread midnights whose future is whole, and whose past lacks at most 3%."""
    absent = np.r_[0, series.isna().cumsum()]
    usable = [
        at
        for at in np.flatnonzero(series.index.hour == 0)
        if TRAIN <= at <= len(series) - AHEAD
        and absent[at + AHEAD] == absent[at - 1]
        and absent[at] - absent[at - TRAIN] <= 0.03 * TRAIN
    ]
    return [usable[i] for i in np.linspace(0, len(usable) - 1, count).round().astype(int)]


def scores(forecaster, series):
    """The losses and the coverage, for hours and for days, and the CPU time."""
    rows = []
    for at in origins(series):
        future, start = series.iloc[at : at + AHEAD].to_numpy(), time.process_time()
        pairs = list(
            zip(
                forecaster(series.iloc[at - TRAIN : at]),
                (future, future.reshape(2, 24).mean(axis=1)),
                strict=True,
            )
        )
        seconds = time.process_time() - start
        rows.append([*(f(*pair) for f in (pinball, covered) for pair in pairs), seconds])
    return np.mean(rows, axis=0)


def run():
    ours, theirs = [], []
    for name, source in SETS.items():
        series = hourly(*source)
        for forecaster, table in ((auto_on_hours, ours), (peer_on_hours, theirs)):
            if not table:
                forecaster(series.dropna().iloc[:TRAIN].asfreq("h"))  # compiles
            table.append(scores(forecaster, series))
        hours, days = ours[-1][:2] / theirs[-1][:2]
        yield Row(f"{name}: loss on hours; on days", f"{hours:.2f}; {days:.2f}")
    ratios, means = np.divide(ours, theirs), np.mean(ours, axis=0)
    hours, days = np.exp(np.log(ratios[:, :2]).mean(axis=0))
    worst, cpu = ratios[:, 0].max(), means[4] / np.mean(theirs, axis=0)[4]
    yield Row("Loss on hours, over MSTL's", f"{hours:.3f}", "0.755 (aim 0.70)", hours <= 0.755)
    yield Row("The same on the worst set", f"{worst:.2f}", "1.25 (aim 1.00)", worst <= 1.25)
    yield Row("Loss on days, over AutoETS's", f"{days:.3f}", "1.03 (aim 0.90)", days <= 1.03)
    met = 0.92 <= means[2] <= 0.97 and means[3] >= 0.88
    yield Row(
        "95% intervals cover: hours; days", f"{means[2]:.1%}; {means[3]:.1%}", "92–97%; 88%", met
    )
    yield Row("CPU time, over the peers'", f"{cpu:.2f} ({means[4]:.2f} s)", "3 (aim 0.5)", cpu <= 3)
