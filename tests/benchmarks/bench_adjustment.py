"""Seasonal adjustment by auto against STL and MSTL, on simulated series whose parts are known.

No series comes from the package's own model. Trends are smooth curves with a random walk, seasons
have sharp features and change slowly, and the noise is autocorrelated. In the multiplicative
series the peers get the logarithm, which auto has to find for itself. The peers have their default
seasonal window, and then the best of three for each kind of series. Run this file with a number to
use so many series of each kind.
"""

import sys

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.seasonal import MSTL, STL

import statsmodels_dag as dag

from .harness import Row, quietly

# The frequency, the length, how far a season changes in all, and whether the parts multiply.
KINDS = {
    "monthly, 8 years, steady": ("MS", 96, 0.0, False),
    "monthly, 12 years, changing": ("MS", 144, 0.3, False),
    "monthly, 20 years, changing, multiplicative": ("MS", 240, 0.3, True),
    "daily, 1 year, steady": ("D", 365, 0.0, False),
    "daily, 1 year, changing": ("D", 365, 0.3, False),
    "daily, 3 years with a yearly season": ("D", 1096, 0.2, False),
    "daily, 3 years with a yearly season, multiplicative": ("D", 1096, 0.2, True),
}


def changing(places, count, change, rng):
    """A pattern over `count` places that turns into another as time passes."""
    waves = np.cos(2 * np.pi * (np.arange(count) / count + rng.uniform()))
    first, turn, bend = 0.6 * rng.normal(size=(3, count)) + [waves, 0 * waves, 0 * waves]
    time = np.linspace(-1, 1, len(places))[:, None]
    patterns = first + change * (turn * time + bend * np.cos(np.pi * time) / 2)
    return (patterns - patterns.mean(axis=1, keepdims=True))[np.arange(len(places)), places]


def simulated(kind, seed):
    """The series, and the same without its seasons."""
    (freq, n, change, multiplied), rng = KINDS[kind], np.random.default_rng(seed)
    index, time = pd.date_range("2001-01-01", periods=n, freq=freq), np.linspace(0, 1, n)
    trend = rng.uniform(1, 8) * time + np.sin(2 * np.pi * (time + rng.uniform()))
    trend += rng.normal(size=n).cumsum() / np.sqrt(n)
    noise = rng.uniform(0.15, 0.5) * lfilter([1], [1, -rng.uniform(0, 0.6)], rng.normal(size=n))
    places, count = (index.month - 1, 12) if freq == "MS" else (index.day_of_week, 7)
    season = changing(places.to_numpy(), count, change, rng)
    if freq == "D" and n > 730:
        turns = 2 * np.pi * (index.dayofyear.to_numpy() / 365.25 + rng.uniform(size=(3, 1)))
        season += np.array([1.5, 0.6, 0.3]) @ np.cos(turns * [[1], [2], [3]])
    rest = trend + noise
    y, truth = (100 * np.exp(x / 8) if multiplied else 100 + 5 * x for x in (rest + season, rest))
    return pd.Series(y, index), truth


def peers(y, kind):
    """The adjusted series under each window."""
    freq, n, _, multiplied = KINDS[kind]
    values = np.log(y.to_numpy()) if multiplied else y.to_numpy()
    for window in (7, 13, 35):
        if freq == "D" and n > 730:
            parts = MSTL(values, periods=(7, 365), windows=(window + 4, window + 8)).fit()
        else:
            parts = STL(values, period=12 if freq == "MS" else 7, seasonal=window).fit()
        adjusted = parts.trend + parts.resid
        yield np.exp(adjusted) if multiplied else adjusted


def run(series=12):
    for kind in KINDS:
        errors, covered = [], []
        for seed in range(series):
            y, truth = simulated(kind, seed)
            adjusted = quietly(dag.auto, y).get_adjusted()
            lower, upper = adjusted.conf_int().to_numpy().T
            covered.append(np.mean((lower <= truth) & (truth <= upper)))
            found = [adjusted.predicted_mean.to_numpy(), *peers(y, kind)]
            errors.append(np.sqrt(np.mean((np.array(found) - truth) ** 2, axis=1)))
        (ours, *theirs), share = np.mean(errors, axis=0), np.mean(covered)
        ratio, peer = ours / theirs[0], "MSTL" if "yearly" in kind else "STL"
        measured = f"{ratio:.2f} ({ours / min(theirs):.2f} at its best window)"
        yield Row(f"Error over {peer}'s: {kind}", measured, "0.9 (aim 0.8)", ratio <= 0.9)
        yield Row("  95% intervals cover", f"{share:.1%}", "90% to 98%", 0.9 <= share <= 0.98)


if __name__ == "__main__":
    for row in run(*map(int, sys.argv[1:])):
        print(f"{row.work}: {row.measured}")
