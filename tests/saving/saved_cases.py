"""Results of every model class on simulated data, and the files of format 1 made from them.

``python -m tests.saving.saved_cases`` writes the files of cases that have none yet. The files
that exist stand for users' files, so they are never written again.
"""

import json
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import statsmodels_dag as dag

FOLDER = Path(__file__).with_name("format1")
CLOCK = dag.Clock("09:30", "16:00", breaks=[("12:00", "12:30")], tz="America/New_York")
SCALES = [
    dag.Scale("week", "W", pad="195min"),
    dag.Scale("day", "D", pad="1h", order=(1, 0, 0), weights="linear"),
    dag.Scale("fine", "1h", pad="10min", order=(0, 1, 1)),
]
PARAMS = [1e-5, 0.4, 2e-5, 0.3, 1e-5]
CASES = {}


class Case(NamedTuple):
    build: Callable
    future: dict  # for get_forecast
    code: dict  # for load


def case(future=(), code=()):
    def register(build):
        CASES[build.__name__] = Case(build, dict(future), dict(code))
        return build

    return register


class Cycle(dag.Noise):
    def __init__(self, frequency=0.5):
        self.frequency = frequency

    def parameters(self, variance):
        return [dag.Parameter("sigma2", variance, "variance")]

    def block(self, params):
        c, s = np.cos(self.frequency), np.sin(self.frequency)
        return dag.NoiseBlock(0.9 * np.array([[c, s], [-s, c]]), params[0] * np.eye(2))


def level_system(params):
    return dag.System(1, 1, params[1], obs_cov=params[0], diffuse=True)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def walk(rows=48, index=None):
    values = 50 + noise(rows).cumsum() + noise(rows, seed=1)
    values[7] = np.nan
    return values if index is None else pd.Series(values, index, name="flow")


def daily(rows=48):
    return walk(rows, pd.date_range("2024-03-01", periods=rows, tz="Europe/Berlin", name="when"))


def uneven(rows=30):
    return np.random.default_rng(2).uniform(0.2, 2, rows).cumsum()


def from_ticks(**options):
    """Eleven trading days, with a change of clocks and a Friday off."""
    days = pd.bdate_range("2024-03-04", periods=12).delete(9).repeat(40)
    seconds = np.sort(np.random.default_rng(3).integers(34_200, 57_600, (11, 40))).ravel()
    times = (days + pd.to_timedelta(seconds, "s")).tz_localize(CLOCK.tz)
    trades = pd.Series(100 * np.exp(1e-3 * noise(440).cumsum()), times)
    return dag.DAGModel.from_ticks(trades, SCALES, clock=CLOCK, skip=("1h", 0), **options)


def fed(how, params=PARAMS, **options):
    results = from_ticks(until="2024-03-18 13:00", **options).smooth(params)
    rows = from_ticks().data.orig_endog
    for start in (57, 58, 59, 61):
        results = getattr(results, how)(rows.iloc[start : start + 1])
    return results


@case()
def ticks():
    return from_ticks().fit_constrained({"day.ar.L1": 0.5}, cov_type="opg")


@case()
def ticks_until():
    # Only the later trades show that the Friday is off.
    return from_ticks(until="2024-03-13 12:00").smooth(PARAMS)


@case()
def ticks_appended():
    return fed("append")


@case()
def ticks_extended():
    return fed("extend")


@case()
def volatility():
    model = from_ticks(volatility=dag.FIEGARCH(lags=20, dist="t", periodic=1))
    return model.smooth([*PARAMS, 0.2, 0.3, 0.2, -0.1, 7, 0.1, -0.1])


@case()
def volatility_extended():
    return fed("extend", [*PARAMS, 0.2, 0.3, 0.2, -0.1], volatility=dag.FIEGARCH(lags=20))


@case(future={"exog": np.ones((3, 1))})
def regressors():
    y = daily()
    exog = pd.DataFrame({"rain": noise(48, seed=4)}, y.index)
    blocks = dag.Scale("block", 6, pad=1, exog=pd.DataFrame({"price": noise(12, seed=5)}))
    scales = [blocks, dag.Scale("row", noise=dag.VectorAR(2, transition="scalar"))]
    options = {"loadings": 2.0, "obs_order": (1, 0, 0), "trend": "ct", "root": (25, 4)}
    model = dag.DAGModel(y[:40].drop(y.index[3]), scales, exog[:40].drop(y.index[3]), **options)
    return model.smooth(model.start_params).append(y[40:], exog[40:], loadings=np.full(8, 1.9))


@case()
def bounds_and_weights():
    weights = np.column_stack([np.linspace(1, 0, 16), np.linspace(0, 1, 16)])
    scales = [dag.Scale("half", [[0, 9], [7, 16]], weights=weights), dag.Scale("row")]
    return dag.DAGModel(walk(12), scales).smooth([2.0, 1.0])


@case(code={"noise": {"row": Cycle(), "obs": Cycle(2)}})
def own_noise():
    scales = [dag.Scale("week", "W"), dag.Scale("row", noise=Cycle())]
    return dag.DAGModel(daily(), scales, obs_noise=Cycle(2)).smooth([3.0, 1.0, 0.5])


@case()
def tree():
    scales = [dag.Scale("block", 12), dag.Scale("pair", 2), dag.Scale("row")]
    model = dag.TreeModel(walk(), scales, noise={"block": (1, 0, 0)})
    return model.smooth(model.start_params)


@case()
def tree_extended():
    model = dag.TreeModel(walk(20), (3, 4, 2), times=np.linspace(0, 14, 20))
    return model.smooth(model.start_params).extend([51.0, 52.0], times=[14.5, 17.25])


@case()
def system():
    transition = [[0.9, 0.2], [0, 0.5]]
    given = dag.System(
        np.eye(2), transition, np.eye(2), obs_cov=np.eye(2), obs_transition=0.3 * np.eye(2)
    )
    frame = pd.DataFrame(noise(20, 2), pd.period_range("2020Q1", periods=20, freq="Q"), ["a", "b"])
    return dag.SystemModel(frame, given, state_names=["u", "v"]).smooth()


@case()
def system_continuous():
    times = uneven(15)
    given = dag.System.from_continuous(1, -0.3, 1, times, obs_cov=0.2)
    return dag.SystemModel(pd.Series(noise(12), times[:12]), given).smooth()


@case(code={"system": level_system})
def system_function():
    start = [dag.Parameter(name, 1.0, "variance") for name in ("noise", "step")]
    return dag.SystemModel(walk(), level_system, start).fit()


@case(future={"exog": np.ones((3, 1))})
def arima():
    y = walk(index=pd.date_range("2020-01-31", periods=48, freq="ME"))
    return dag.ARIMA(y, noise(48, 1, seed=6), (1, 1, 0), (0, 0, 1, 4)).fit(cov_type="robust")


@case()
def arima_extended():
    y, spans = walk(), np.r_[np.tile([1, 1, 3], 6), np.ones(30, int)]
    y[:18] = np.where(spans[:18] > 1, 3 * y[:18], np.nan)
    results = dag.ARIMA(y[:30], order=(1, 1, 0), spans=spans[:30]).smooth([0.3, 2.0])
    return results.extend(y[30:], spans=spans[30:])


@case(future={"times": [40.0, 41.5, 45.0]})
def continuous_ar():
    return dag.ContinuousAR(walk(30), 1, times=uneven(), obs_noise=True).fit()


@case(future={"times": pd.date_range("2024-03-01", periods=3)})
def spline_extended():
    y = walk(30, pd.Timestamp("2024-01-01") + pd.to_timedelta((24 * uneven()).round(), "h"))
    return dag.SmoothingSpline(y[:20]).smooth([0.1, 1.0]).extend(y[20:25]).extend(y[25:])


@case()
def spline():
    return dag.SmoothingSpline(walk(), order=2, lam=3.0).fit()


@case()
def local_level():
    return dag.LocalLevel(walk(index=pd.RangeIndex(1900, 1948, name="year"))).fit()


@case()
def local_level_refitted():
    # Three stretches, each filtered at other parameters than the one before.
    y = daily()
    second = dag.LocalLevel(y[:20]).smooth([1.0, 2.0]).extend(y[20:30]).model.smooth([3.0, 0.5])
    return second.extend(y[30:]).model.smooth([0.7, 0.7])


@case()
def giw():
    return dag.GIWLocalLevel(
        pd.concat([daily(), (daily() + 2 * noise(48, seed=7)).rename(2)], axis=1)
    ).fit()


@case()
def giw_extended():
    values = noise(40, 2).cumsum(axis=0)
    values[35, 0] = np.nan
    model = dag.GIWLocalLevel(values[:30], discount=0.8, volatility_discount=0.97)
    return model.fit().extend(values[30:])


def facts(results, future):
    """What a file must give back, as JSON values."""
    forecast = results.get_forecast(3, **future)
    found = {
        "llf": results.llf,
        "params": results.params,
        "mean": forecast.predicted_mean,
        "se": forecast.se_mean,
    }
    if (
        isinstance(results, dag.DAGResults)
        and not future
        and results.model.sample.grid.limit is None
    ):
        average = results.get_average(results.model.scales[0].name, 1)
        found.update(average=average.predicted_mean, average_se=average.se_mean)
    numbers = {name: np.ravel(values).tolist() for name, values in found.items()}
    labels = pd.DataFrame(forecast.predicted_mean).index
    return {**numbers, "labels": [str(label) for label in labels]}


if __name__ == "__main__":
    warnings.simplefilter("ignore", dag.DataWarning)
    FOLDER.mkdir(exist_ok=True)
    listing = FOLDER / "expected.json"
    expected = json.loads(listing.read_text()) if listing.exists() else {}
    for name in sorted(CASES.keys() - expected.keys()):
        results = CASES[name].build()
        dag.save(results, FOLDER / f"{name}.dag")
        expected[name] = facts(results, CASES[name].future)
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in expected.items())
    listing.write_text("{\n" + ",\n".join(lines) + "\n}\n")
