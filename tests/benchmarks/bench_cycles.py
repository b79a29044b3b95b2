"""`auto` out of sample on other shapes of data, beside the seasonal naive forecast and MSTL.

Losses are pinball losses at the deciles, over 8 windows spread evenly over each series.
"""

import numpy as np
import pandas as pd
from statsmodels.datasets import co2

import statsmodels_dag as dag

from .forecasters import by_statsforecast, covered, filled, pinball, quantiles_of
from .harness import DATA, Row

WINDOWS = 8


def table(name):
    return pd.read_csv(DATA / f"cycles/{name}.csv", index_col=0, parse_dates=True)


def cases():
    """The name, the series, the rows known and forecast, the seasons, and a clock."""
    calls, volume = table("bank-calls-5min")["calls"], table("volume-aapl")["volume"]
    yield "calls, 5 minutes", [calls], 40 * 169, 2 * 169, [169, 845], dag.Clock("07:00", "21:05")
    yield "volume, 15 minutes", [volume], 40 * 26, 2 * 26, [26, 130], dag.Clock("09:30", "16:00")
    yield "births, daily", [table("births-daily")["births"]], 1461, 28, [7, 365], None
    attendances = [series for _, series in table("ae-demand-weekly").items()]
    yield "attendances, weekly", attendances, 156, 13, [52], None
    yield "CO₂, weekly", [co2.load_pandas().data["co2"]], 520, 52, [52], None


def scores(series, known, ahead, seasons, clock, peers=True):
    """The mean loss of `auto`, its coverage, and the losses of the naive forecast and of MSTL."""
    unit, rows = seasons[0] if clock else 1, []
    naive = seasons[-1] if clock else seasons[0]
    for at in unit * (np.linspace(known, len(series) - ahead, WINDOWS) // unit).astype(int):
        past, future = series.iloc[at - known : at], series.iloc[at : at + ahead].to_numpy(float)
        # As rows that are yet to be seen, so that a holiday among them is known to be one.
        whole = pd.concat([past, np.nan * series.iloc[at : at + ahead]])
        ours = quantiles_of(dag.auto(whole, clock=clock).get_prediction(-ahead), ahead)
        rows.append([pinball(ours, future), covered(ours, future)])
        for name, argument in (("SeasonalNaive", naive), ("MSTL", seasons)) * peers:
            theirs = by_statsforecast(name, [argument], filled(past.astype(float), naive), ahead)
            rows[-1].append(pinball(theirs, future))
    return np.mean(rows, axis=0)


def run():
    for name, several, *options in cases():
        found = np.array([scores(series, *options) for series in several])
        naive, mstl = np.exp(np.log(found[:, :1] / found[:, 2:]).mean(axis=0))
        measured = f"{naive:.2f}; {mstl:.2f}; {found[:, 1].mean():.0%}"
        yield Row(f"{name}: loss over naive; over MSTL; covered", measured, "below 1", naive < 1)
