"""Fitting many series on two cores, against a plain loop on one, by the wall clock."""

import tempfile
import time
from functools import partial

import numpy as np
from dask.distributed import Client
from statsmodels.tsa.statespace.sarimax import SARIMAX
from threadpoolctl import threadpool_limits

import statsmodels_dag as dag

from .bench_short import ARIMA_212, integrated
from .harness import Row, quietly, show, side_by_side, speedup

SERIES, DAYS = 48, 63
SCALES = [
    dag.Scale("week", "W", pad="195min", order=(1, 1, 1)),
    dag.Scale("day", "D", pad="1h", order=(1, 0, 1)),
    dag.Scale("fine", "3min", pad="1min", order=(3, 1, 2)),
]
MODEL = partial(
    dag.DAGModel.from_ticks,
    scales=SCALES,
    clock=dag.Clock("09:30", "16:00"),
    skip=("30min", "15min"),
)


def short_series(count=1000):
    series = {seed: integrated(np.random.default_rng(seed)) for seed in range(count)}
    many = partial(quietly, dag.fit_many, series, partial(dag.ARIMA, **ARIMA_212), disp=False)

    def loop():
        for y in series.values():
            results = quietly(SARIMAX(y, **ARIMA_212).fit, disp=False)
            results.bse, results.get_forecast(1).se_mean

    def with_dask():
        with Client(n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
            many(client=client)

    quietly(dag.ARIMA(series[0], **ARIMA_212).fit)  # compiles
    ways = {
        "in one process": partial(many, workers=1),
        "in two processes, with their start": partial(many, workers=2),
        "on two Dask workers, with their start": with_dask,
    }
    peer, *ours = side_by_side(loop, *ways.values(), rounds=1, warm=False, clock=time.perf_counter)
    for way, seconds in zip(ways, ours, strict=True):
        work = f"`fit_many`, {count:,} ARIMA(2, 1, 2) of 120 rows, {way}, against a `SARIMAX` loop"
        yield speedup(work, seconds, peer)


def run():
    yield from short_series()
    trades = {seed: dag.simulate_trades(days=DAYS, seed=seed) for seed in range(SERIES)}
    found = {}

    def loop(series=trades):
        found["loop"] = []
        with threadpool_limits(1):
            for one in series.values():
                results = MODEL(one).fit(threads=1, disp=False)
                found["loop"].append((results.llf, results.bse, results.get_forecast(1)))

    def many(folder):
        found["many"] = dag.fit_many(trades, MODEL, workers=2, folder=folder, disp=False)

    loop({0: trades[0]})  # compiles, or loads the compiled code
    with tempfile.TemporaryDirectory() as folder:
        two = partial(many, folder)
        alone, first, again = side_by_side(
            loop, two, two, rounds=1, warm=False, clock=time.perf_counter
        )
    np.testing.assert_allclose(found["many"]["llf"], [row[0] for row in found["loop"]], rtol=1e-9)
    assert found["many"]["reused"].all()
    work = f"`fit_many`, {SERIES} stocks of {DAYS} simulated days"
    for what, seconds in (
        ("on two cores, starting and saving included", first),
        ("resumed", again),
    ):
        measured = f"{alone / seconds:.1f} × ({show(seconds)} against {show(alone)})"
        yield Row(f"{work}, {what}, against a loop on one core", measured)
