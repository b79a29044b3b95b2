"""`auto` on all 414 hourly series of the M4 competition, by the competition's own scores."""

import numpy as np
import pandas as pd

import statsmodels_dag as dag

from .forecasters import quantiles_of
from .harness import DATA, Row


def scores(stride=1, first=0):
    train, test = (
        pd.read_csv(DATA / f"cycles/m4-hourly-{part}.csv", index_col=0)
        for part in ("train", "test")
    )
    rows = []
    for name in train.index[first::stride]:
        y, actual = train.loc[name].dropna().to_numpy(), test.loc[name].to_numpy()
        # The series have no dates. These end at a midnight.
        past = pd.Series(y, pd.date_range(end="2017-03-05 23:00", periods=len(y), freq="h"))
        low, median, high = quantiles_of(dag.auto(past).get_forecast(48), 48)[[0, 5, -1]]
        outside = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
        errors = np.abs(median - actual).mean(), (high - low + 40 * outside).mean()
        rows.append([*np.divide(errors, np.abs(y[24:] - y[:-24]).mean()), np.mean(outside == 0)])
    return np.mean(rows, axis=0)


def run():
    mase, msis, covered = scores()
    yield Row("MASE", f"{mase:.3f}", "0.71 (aim 0.68)", mase <= 0.71)
    yield Row("MSIS", f"{msis:.2f}", "6.1 (aim 5.0)", msis <= 6.1)
    yield Row("95% intervals cover", f"{covered:.1%}")
