"""The paper's layout, and random small graphs with their dense twins."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag
from tests.reference import graph as reference

SCALES = [
    dag.Scale("week", "W", pad="195min", order=(1, 1, 1)),
    dag.Scale("day", "D", pad="1h", order=(1, 0, 1)),
    dag.Scale("fine", "3min", pad="1min", order=(3, 1, 2)),
]
PAPER = [0.677, 0.95, 3.618e-9, -0.068, -0.969, 6.886e-7, 0.072, 0.014, 0.107, 1, 0.59, 4.537e-7]
CLOCK = dag.Clock("09:30", "16:00")


def model6(trades, scales=SCALES, **options):
    return dag.DAGModel.from_ticks(trades, scales, clock=CLOCK, skip=("30min", "15min"), **options)


def hourly(days=20, seed=0):
    """A simulated hourly series with a day effect and AR(1) rows."""
    rng = np.random.default_rng(seed)
    values = np.repeat(rng.normal(size=days), 24) + lfilter(
        [1], [1, -0.5], rng.normal(size=24 * days)
    )
    return pd.Series(
        10 + values, pd.date_range("2024-01-01", periods=24 * days, freq="h"), name="load"
    )


@dataclass
class Case:
    """A model of `n` rows, on scales whose bounds reach over `total` rows."""

    y: np.ndarray
    total: int
    scales: list
    bounds: list
    options: dict
    params: np.ndarray
    dense: reference.DenseGraph
    exog: np.ndarray | None
    loadings: np.ndarray | None
    regression: np.ndarray

    @property
    def n(self):
        return len(self.y)

    def inputs(self, start, stop=None):
        given = {"exog": self.exog, "loadings": self.loadings}
        return {name: x[start:stop] for name, x in given.items() if x is not None}

    def model(self, stop=None):
        stop = stop or self.n
        return dag.DAGModel(self.y[:stop], self.scales, **self.options, **self.inputs(0, stop))

    def given(self, C, rows=None):
        return self.dense.given((self.y - self.regression[: self.n])[:rows], C)


def _coefficients(rng, p, q):
    roots = rng.uniform(-0.8, 0.8, p)
    return np.r_[-np.atleast_1d(np.poly(roots))[1:], rng.uniform(-0.9, 0.9, q)]


def random_case(seed, extras=True):
    rng = np.random.default_rng(seed)
    n, total = int(rng.integers(30, 45)), 56
    counts = [*np.sort(rng.choice(np.arange(4, 20), rng.integers(0, 4), replace=False)), total]
    scales, bounds, padded, noises, params = [], [], [], [], []
    for j, count in enumerate(counts):
        cuts = np.linspace(0, total, count + 1)
        pad, every = 0.0, None
        if count < total:
            cuts[1:-1] += rng.uniform(-0.3, 0.3, count - 1) * total / count
            pad = float(np.round(rng.choice([0, 0.3, 1.2]) * total / count, 2))
        bounds.append(np.round(np.column_stack([cuts[:-1], cuts[1:]]), 2))
        padded.append(np.maximum(bounds[-1] + [-pad, pad], 0))
        every = bounds[-1] if count < total else None
        p, d, q = (int(k) for k in rng.integers(0, [3, 2, 3]))
        season, values = (0, 0, 0, 0), _coefficients(rng, p, q)
        if extras and count == total and rng.random() < 0.5:
            season = (*(int(k) for k in rng.integers(0, 2, 3)), int(rng.integers(2, 6)))
            d += not season[1] and rng.random() < 0.3
            values = np.r_[values, _coefficients(rng, season[0], season[2])]
        params.append(np.r_[values, rng.uniform(0.2, 2)])
        if extras and count < total and rng.random() < 0.25:
            B, variance = rng.uniform(-0.4, 0.4, (2, 2)), params[-1][-1]
            params[-1] = np.r_[B.ravel(), variance]
            noises.append(reference.vector_ar(count, B, variance * np.eye(2)))
            scales.append(dag.Scale(f"s{j}", every, pad=pad, noise=dag.VectorAR(2)))
        else:
            noises.append(reference.arima(count, (p, d, q), params[-1], season))
            scales.append(
                dag.Scale(f"s{j}", every, pad=pad, order=(p, d, q), seasonal_order=season)
            )
    options, obs = {}, None
    if rng.random() < 0.6:
        p, q = (int(k) * extras for k in rng.integers(0, 3, 2))
        params.append(np.r_[_coefficients(rng, p, q), rng.uniform(0.2, 2)])
        options["obs_order"], obs = (p, 0, q), reference.arima(total, (p, 0, q), params[-1])
    exog = loadings = None
    regression = np.zeros(total)
    if extras:
        options["trend"] = str(rng.choice(["c", "c", "ct", "n"]))
        if options["trend"] != "n" and rng.random() < 0.2:
            options["root"] = (3.0, 2.0)
        if rng.random() < 0.4:
            exog, beta = rng.normal(size=(total, 2)), rng.normal(size=2)
            params, regression = [beta, *params], exog @ beta
        if rng.random() < 0.3:
            loadings = rng.uniform(0.5, 2, total)
    weights = [reference.overlap_weights(c, p) for p, c in pairwise(padded)]
    dense = reference.DenseGraph(
        weights,
        noises,
        obs,
        1.0 if loadings is None else loadings,
        options.get("trend", "c"),
        options.get("root"),
    )
    y = 5 + rng.normal(size=n).cumsum()
    y[rng.random(n) < 0.15] = np.nan
    y[: rng.integers(0, 4)] = np.nan
    return Case(
        y, total, scales, bounds, options, np.concatenate(params), dense, exog, loadings, regression
    )
