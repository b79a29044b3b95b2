"""`--compile`: every version of every kernel, by way of a small job that needs it."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import statsmodels_dag as dag

from .._typing import Floats
from ._defaults import Say


def _passes(y: Floats, order: int) -> None:
    """The filter, its score and the smoother have a version for each width of the state."""
    model = dag.ARIMA(y, order=(order, 0, 0))
    model.score(model.start_params)
    model.smooth(model.start_params).get_prediction(information_set="smoothed")


def _seasonal(y: Floats) -> None:
    """A large state, under priors and a transform."""
    scales = [dag.Scale("day", 48, profile=True), dag.Scale("row", order=(1, 0, 0))]
    res = dag.DAGModel(y, scales, priors=True, boxcox=0).fit()
    res.get_total("day", steps=1)
    res.simulate(2, rng=0)


def _volatility(y: Floats) -> None:
    model = dag.DAGModel(y, [dag.Scale("row", order=(1, 0, 0))], volatility=dag.FIEGARCH())
    model.score(model.start_params)


def _continuous(y: Floats) -> None:
    model = dag.ContinuousAR(y, order=2, times=np.arange(len(y)) ** 1.5)
    model.score(model.start_params)


def jobs() -> Iterator[Callable[[], Any]]:
    rng = np.random.default_rng(0)
    t = np.arange(48 * 12)
    y = 20 + np.sin(2 * np.pi * t / 48) + 0.3 * rng.normal(size=len(t))
    yield from (partial(_passes, y, order) for order in (1, 7, 20))
    yield from (partial(job, y) for job in (_seasonal, _volatility, _continuous))
    yield dag.ARIMA(y, order=(1, 0, 1)).fit
    yield dag.ARIMA(y, rng.normal(size=(len(y), 8)), order=(1, 0, 0)).fit
    yield dag.LocalLevel(y).fit
    yield dag.UnobservedComponents(y, "lltrend", autoregressive=1).fit
    yield partial(dag.auto, y, periods=48)


def run(_: Any, say: Say) -> None:
    from ..kalman.jit import cached_files

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The jobs' results are of no interest.
        for job in jobs():
            job()
    files = cached_files()
    if None in files:
        raise OSError(
            "The compiled kernels could not be saved. Set NUMBA_CACHE_DIR to a folder that can be "
            "written to and has room."
        )
    say(f"{len(files)} compiled kernels are in:")
    for folder in sorted({file.parent for file in files if file}):
        say(f"  {folder}")
