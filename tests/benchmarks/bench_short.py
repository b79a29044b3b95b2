"""Everyday fits against statsmodels with its defaults, and the maxima that they reach on M3."""

import json
from functools import partial

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import statsmodels_dag as dag

from .harness import DATA, Row, at_most, quietly, side_by_side, speedup

ARIMA_212 = {"order": (2, 1, 2)}


def airline(season):
    return {"order": (0, 1, 1), "seasonal_order": (0, 1, 1, season)}


def arma(rng, rows):
    return lfilter([1, 0.4, 0.2], [1, -0.5, 0.3], rng.normal(size=rows + 50))[50:]


def integrated(rng, rows=120):
    return 100 + arma(rng, rows).cumsum()


def seasonal(rng, rows, season):
    lag = np.r_[np.zeros(season), 1]
    ma, ar = np.convolve([1, -0.4], lag[::-1] - 0.6 * lag), np.convolve([1, -1], lag[::-1] - lag)
    return (
        100 + np.resize(5 * rng.normal(size=season), rows) + lfilter(ma, ar, rng.normal(size=rows))
    )


def with_holes(rng, y, count=4):
    y[rng.choice(np.arange(1, len(y) - 1), count, replace=False)] = np.nan
    return y


def with_regressors(rng):
    exog = rng.normal(size=(120, 3))
    return {"endog": integrated(rng) + exog.sum(axis=1), "exog": exog}


def against(work, data, options, *target, count=8, rounds=3, ours=dag.ARIMA, peer=SARIMAX):
    """The mean over `count` simulated series, since the length of a search varies with the data."""
    cases = [data(np.random.default_rng(seed)) for seed in range(count)]
    cases = [{**options, **(case if isinstance(case, dict) else {"endog": case})} for case in cases]
    quietly(ours(**cases[0]).fit)
    times = [
        side_by_side(
            lambda case=case: quietly(lambda: ours(**case).fit(threads=1)),
            lambda case=case: quietly(lambda: peer(**case).fit(disp=False)),
            rounds=rounds,
            warm=False,
        )
        for case in cases
    ]
    return speedup(work, *np.mean(times, axis=0), *target)


def with_and_without_regressors(seed, rows=1344):
    rng = np.random.default_rng(seed)
    index = pd.date_range("2024-01-01", periods=rows, freq="h")
    exog = pd.DataFrame(rng.normal(size=(rows, 30)), index).add_prefix("x")
    noise = lfilter([1, 0.4], [1, -0.5, 0.3], rng.normal(size=rows))
    y = pd.Series(np.repeat(rng.normal(size=rows // 24).cumsum(), 24) + noise, index)
    scales = [dag.Scale("day", "D"), dag.Scale("hour", order=(2, 0, 1))]
    explained = y + exog.sum(axis=1)
    return side_by_side(
        lambda: dag.DAGModel(explained, scales, exog=exog).fit(threads=1),
        lambda: dag.DAGModel(y, scales).fit(threads=1),
        rounds=2,
    )


def regressors_row():
    times = np.mean([with_and_without_regressors(seed) for seed in range(8)], axis=0)
    return at_most("Days over ARMA(2, 1), 1,344 rows: 30 regressors over none", *times, 2.5, 1.5)


def m3_misses(path):
    """The fits that end more than 0.1 below the best known maximum, and how many were made."""
    missed, cases = [], [json.loads(line) for line in path.read_text().splitlines()]
    for case in cases:
        for key, order, seasonal_order in [
            ("best_212", (2, 1, 2), None),
            ("best_111_011", (1, 1, 1), (0, 1, 1, case["season"])),
        ]:
            model = dag.ARIMA(case["values"], None, order, seasonal_order)
            if quietly(model.fit).llf < case[key] - 0.1:
                missed.append((case["name"], key))
    return missed, 2 * len(cases)


def neighbours():
    months = partial(seasonal, rows=144, season=12)
    yield against("ARIMA(0, 1, 1), 120 rows", integrated, {"order": (0, 1, 1)})
    stationary = {"order": (1, 0, 1), "trend": "c"}
    yield against("ARMA(1, 1) with a mean, 120 rows", lambda rng: 5 + arma(rng, 120), stationary)
    yield against(
        "ARIMA(2, 1, 2) with a drift, 120 rows",
        integrated,
        ARIMA_212,
        ours=partial(dag.ARIMA, trend="t"),
        peer=partial(SARIMAX, trend="c"),
    )
    yield against("The same with 3 regressors", with_regressors, ARIMA_212)
    yield against("The same with 4 holes", lambda rng: with_holes(rng, integrated(rng)), ARIMA_212)
    yield against("ARIMA(2, 1, 2), 500 rows", partial(integrated, rows=500), ARIMA_212)
    yield against(
        "ARIMA(1, 1, 1)(0, 1, 1), 144 months", months, {**airline(12), "order": (1, 1, 1)}
    )
    yield against("Airline model, 4 holes", lambda rng: with_holes(rng, months(rng)), airline(12))
    yield against(
        "ARIMA(2, 1, 2) as a `DAGModel` of one scale, 120 rows",
        integrated,
        ARIMA_212,
        ours=lambda endog, order: dag.DAGModel(endog, [dag.Scale("row", order=order)]),
    )
    yield against(
        "`LocalLevel`, 120 rows, against `UnobservedComponents`",
        lambda rng: rng.normal(size=120).cumsum() + rng.normal(size=120),
        {},
        ours=dag.LocalLevel,
        peer=partial(UnobservedComponents, level="llevel"),
    )


def run():
    yield against("ARIMA(2, 1, 2), 120 rows", integrated, ARIMA_212, 3, 10)
    months, weeks = partial(seasonal, rows=144, season=12), partial(seasonal, rows=520, season=52)
    yield against("Airline model, 144 months", months, airline(12), 6, 20)
    yield against("Airline model, 520 weeks", weeks, airline(52), 30, 100, count=1, rounds=2)
    yield regressors_row()
    yield from neighbours()
    if (path := DATA / "series" / "m3-sample.jsonl").exists():
        missed, fits = m3_misses(path)
        work = f"Fits to M3 series that miss the best known maximum by 0.1, of {fits}"
        yield Row(work, str(len(missed)), "at most 5", len(missed) <= 5)
