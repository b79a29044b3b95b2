"""What users may have pickled with release 0.1.0, and what each pickle must give back.

`release_0_1_0.tar.xz` was written by ``python -m tests.saving.pickled_cases``, with the package of
commit a4582a4 and the oldest libraries that setup.cfg allows, whose pickles newer ones can read.
It stands for users' files, so it is never written again. A path as argument writes there instead.
"""

import contextlib
import copyreg
import io
import json
import pickle
import sys
import tarfile
import tempfile
import warnings
from functools import partial
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

import statsmodels_dag as dag
from tests.saving import saved_cases
from tests.saving.saved_cases import CLOCK, SCALES, Case, Cycle, daily, facts, noise, uneven, walk

ARCHIVE = Path(__file__).with_name("release_0_1_0.tar.xz")
RESULTS = dict(saved_cases.CASES)
# By name, what builds the object and what reads its values.
OBJECTS = {}


def results(**future):
    def register(build):
        RESULTS[build.__name__] = Case(build, future, {})

    return register


def other(read):
    def register(build):
        OBJECTS[build.__name__] = build, read

    return register


class Smoothed(dag.LocalLevel):
    """A subclass with a constructor, attributes and a method of its own."""

    def __init__(self, endog, site):
        self.site = site
        super().__init__(endog, initial=(50.0, 100.0))
        self._length = len(site)

    def label(self):
        return f"{self.site} {self._length}"


class Weekly(dag.DAGModel):
    def __init__(self, endog):
        super().__init__(endog, [dag.Scale("week", "W"), dag.Scale("day")])


class Plain(dag.DAGModel):
    """In release 0.1.0, a subclass took a `volatility` to no effect."""


def variables(rows=48):
    y = daily(rows)
    return pd.DataFrame({"y": y, "x": 3 + noise(rows, seed=8), "g": np.arange(rows) % 3})


def pair(rows=90):
    return pd.concat([daily(rows), (daily(rows) + 2 * noise(rows, seed=7)).rename("b")], axis=1)


@results(exog=pd.DataFrame({"x": [2.0, 3, 4], "g": [0, 1, 2]}))
def formula():
    text = "y ~ center(np.log(x)) + C(g)"
    return dag.ARIMA.from_formula(text, variables(), order=(1, 1, 0)).fit()


@results(exog=pd.DataFrame({"x": [2.0, 3, 4]}))
def formula_extended():
    table = variables()
    model = dag.DAGModel.from_formula("y ~ I(x**2)", table[:40], scales=[dag.Scale("row")])
    return model.fit().extend(table["y"][40:], exog=table[40:])


@results(exog=np.ones((3, 1)))
def formula_from_a_file():
    with tempfile.TemporaryDirectory() as folder:
        dag.save(dag.LocalLevel.from_formula("y ~ x", variables()).fit(), f"{folder}/x.dag")
        return dag.load(f"{folder}/x.dag")


@results()
def subclass():
    fitted = Smoothed(daily(), "weir").fit()
    fitted.checked_by = "the night run"
    return fitted


@results()
def subclass_extended():
    return Weekly(daily()[:40]).fit().extend(daily()[40:])


@results(exog=np.ones((3, 1)))
def local_level_appended():
    y, x = daily(), noise(48, 1, seed=9)
    fitted = dag.LocalLevel(y[:40], x[:40]).fit_constrained({"sigma2.level": 0.5})
    return fitted.append(y[40:], x[40:])


@results()
def estimated_weights():
    scales = [dag.Scale("block", 6, pad=1, weights="estimate"), dag.Scale("row")]
    model = dag.DAGModel(walk(), scales, obs_noise=True)
    return model.smooth(model.start_params)


@results()
def tree_of_days():
    y = walk(96, pd.date_range("2024-01-01", periods=96, freq="h"))
    scales = [dag.Scale("day", "D"), dag.Scale("part", "6h")]
    model = dag.TreeModel(y[:72], scales)
    return model.smooth(model.start_params).extend(y[72:])


@results()
def tree_of_lengths():
    model = dag.TreeModel(walk(12), (3, 4), lengths=np.arange(1.0, 13), noise={"scale1": (1, 0, 0)})
    return model.smooth(model.start_params)


@results()
def working_days():
    days = pd.offsets.CustomBusinessDay(holidays=["2024-01-03", "2024-03-12"])
    y = walk(index=pd.date_range("2024-01-01", periods=48, freq=days))
    return dag.ARIMA(y[:40], order=(0, 1, 1)).smooth([0.2, 1.0]).extend(y[40:])


@results()
def durations():
    return dag.LocalLevel(walk(index=pd.timedelta_range(0, periods=48, freq="90s"))).fit()


@results()
def half_months():
    return dag.LocalLevel(walk(index=pd.date_range("2022-01-01", periods=48, freq="SMS"))).fit()


@results()
def continuous_daily_extended():
    y = daily()
    model = dag.ContinuousAR(y[:40], 2)
    return model.smooth(model.start_params).extend(y[40:])


@results()
def system_extended():
    times = uneven(18)
    given = dag.System.from_continuous(1, -0.3, 1, times, obs_cov=0.2)
    y = pd.Series(noise(14), times[:14])
    return dag.SystemModel(y.iloc[:10], given).smooth().extend(y.iloc[10:])


@results()
def giw_renewed():
    y = pair()
    return dag.GIWLocalLevel(y[:70]).fit(renew=30, window=40).append(y[70:80]).append(y[80:])


def numbers(*values):
    return np.concatenate([np.ravel(np.asarray(value, float)) for value in values]).tolist()


def table(frame):
    return {"numbers": numbers(frame), "labels": [str(label) for label in frame.index]}


def forecast_of(model):
    online = isinstance(model, dag.GIWLocalLevel)
    return facts(model.fit() if online else model.smooth(model.start_params), {})


def fitted_with(scales, **options):
    return forecast_of(dag.DAGModel(daily(), scales, **options))


@other(lambda scales: {"labels": [repr(s) for s in scales[:3]], **fitted_with(scales[3:])})
def scales():
    return [*SCALES, dag.Scale("six", 6, pad=1, noise=Cycle()), dag.Scale("row", order=(1, 0, 0))]


@other(lambda clock: {"labels": [repr(clock), str(clock == CLOCK)]})
def clock():
    return saved_cases.from_ticks().clock


@other(lambda parts: fitted_with([dag.Scale("row", noise=parts[0])], volatility=parts[1]))
def parts():
    return dag.VectorAR(2, transition="diagonal"), dag.FIEGARCH(lags=5)


@other(lambda p: {"numbers": numbers(p[0].start, p[1].transition), "labels": [p[0].kind]})
def parameter_and_block():
    return dag.Parameter("a", 2.0, "variance"), Cycle().block([1.0])


@other(lambda system: forecast_of(dag.SystemModel(pd.Series(noise(12), uneven(12)), system)))
def system():
    return dag.System.from_continuous(1, -0.3, 1, uneven(15), obs_cov=0.2)


@other(forecast_of)
def model_from_ticks():
    return saved_cases.from_ticks(until="2024-03-13 12:00")


@other(forecast_of)
def model_of_giw():
    return dag.GIWLocalLevel(pair(), discount=0.9, prior="paper")


@other(lambda given: {**forecast_of(given[0](daily())), "same": [given[1] is dag.load]})
def class_and_function():
    return partial(dag.ARIMA, order=(1, 1, 0)), dag.load


@other(lambda ssm: {"numbers": [ssm.loglike()]})
def stock_system():
    return dag.LocalLevel(walk()).ssm


@other(lambda both: {"labels": [str(both[1].model is both[0])], "numbers": [both[1].llf]})
def model_and_results():
    model = dag.LocalLevel(daily())
    return model, model.fit()


@other(
    lambda graph: {
        "numbers": numbers(graph.weights("day").toarray()),
        "labels": [repr(graph), *map(str, graph.intervals("day")["padded_end"])],
    }
)
def graph():
    return saved_cases.ticks_extended().model.graph


@other(lambda estimate: table(estimate.summary_frame()))
def estimate():
    return saved_cases.local_level().get_forecast(3)


@other(lambda estimate: table(estimate.summary_frame()))
def estimate_with_heavy_tails():
    return saved_cases.volatility().get_forecast(3)


@other(lambda states: {"numbers": numbers(states.smoothed, states.filtered_cov)})
def states():
    return saved_cases.local_level().states


@other(lambda news: {"numbers": numbers(news.total_impacts)})
def news():
    earlier = dag.LocalLevel(walk()[:40]).smooth([1.0, 1.0])
    return earlier.news(earlier.append(walk()[40:42]), start=43, end=44)


def drawn(smoother):
    smoother.simulate(rng=np.random.default_rng(0))
    return {"numbers": numbers(np.shape(smoother.simulated_state))}


@other(drawn)
def simulation_smoother():
    model = dag.LocalLevel(walk())
    model.update([1.0, 0.5])
    drawn(smoother := model.simulation_smoother())
    return smoother


@other(lambda test: table(test.scores[["count", "rmse", "mae", "log_score", "coverage"]]))
def backtest():
    return dag.backtest({"level": dag.LocalLevel(daily())}, 30, steps=2)


@other(lambda chosen: {**facts(chosen.best, {}), "aic": numbers(chosen.table["aic"])})
def selection():
    return dag.select(dag.DAGModel(daily(), [dag.Scale("week", "W"), dag.Scale("day")]))


@other(lambda chart: table(chart.summary_frame()))
def chart():
    return dag.GIWLocalLevel(pair()).fit().control_chart(70, kind="errors", run_length=20)


@other(lambda forecast: {**table(forecast.conf_int()), "cov": numbers(forecast.var_pred_mean)})
def giw_forecast():
    return saved_cases.giw().get_forecast(2)


@other(lambda filtered: {"numbers": [filtered.llf]})
def kalman_filter():
    return dag.giw.kalman_filter(pair(), np.eye(2), np.eye(2))


@other(lambda given: {"numbers": numbers(*(d.logpdf(np.eye(2)) for d in given))})
def distributions():
    kinds = dag.giw.geninvwishart, dag.giw.genwishart
    return [kind(9, np.eye(2), 2 * np.eye(2)) for kind in kinds]


def use(fitted, future):
    """Ask for all that results and their model may keep for later."""
    names = [getattr(s, "name", s) for s in getattr(fitted.model, "scales", ())]
    for name in names + list(getattr(fitted.model, "scale_names", ())):
        for method in ("get_scale", "get_average", "contributions"):
            with contextlib.suppress(Exception):
                getattr(fitted, method)(name)
    # Matrices for every row of a large state would only make the archive large.
    small = getattr(fitted.model, "k_states", 1) <= 2
    for owner in (fitted, fitted.model, getattr(fitted, "states", None)):
        for name in dir(owner) if small else ("resid", "notes", "conditional_volatility"):
            with contextlib.suppress(Exception):
                getattr(owner, name)
    fitted.summary(), fitted.get_forecast(3, **future), fitted.get_prediction()
    return fitted


def estimates(fitted):
    """What results keep even after `remove_data`."""
    kept = numbers(fitted.params, getattr(fitted, "bse", ()), fitted.llf, fitted.aic, fitted.nobs)
    retvals = fitted.mle_retvals or {}
    words = [type(fitted).__name__, getattr(fitted, "fixed_params", []), retvals.get("converged")]
    return {"estimates": kept, "words": [str(word) for word in words]}


def saved(fitted, **options):
    stream = io.BytesIO()
    fitted.save(stream, **options)
    return stream.getvalue()


def files():
    """The name, the bytes and the expected values of each pickle."""
    for name, (build, future, _) in RESULTS.items():
        fitted = build()
        fresh = pickle.dumps(fitted, protocol=2 + len(name) % 4)
        expected = {**facts(fitted, future), **estimates(fitted)}
        yield f"{name}.fresh", fresh, expected
        yield f"{name}.used", saved(use(fitted, future)), expected
        if hasattr(fitted, "remove_data"):
            yield f"{name}.removed", saved(fitted, remove_data=True), estimates(fitted)
    for name, (build, read) in OBJECTS.items():
        value = build()
        yield f"{name}.object", pickle.dumps(value), read(value)


def portable_zones():
    for name in ("Europe/Berlin", CLOCK.tz):
        # pandas 2 takes its zones from pytz, which pandas 3 does not install.
        if not isinstance(zone := pd.Timestamp(0, tz=name).tz, ZoneInfo):
            copyreg.pickle(type(zone), lambda zone: (ZoneInfo, (zone.zone,)))


def write(path):
    portable_zones()
    members, expected = {}, {}
    for name, data, values in files():
        members[name], expected[name] = data, values
    with tarfile.open(path, "x:xz") as archive:
        for name, data in {**members, "expected.json": json.dumps(expected).encode()}.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))


if __name__ == "__main__":
    # Under its own name, by which the pickles then know the subclasses.
    from tests.saving import pickled_cases

    warnings.simplefilter("ignore")
    pickled_cases.write(sys.argv[1] if sys.argv[1:] else ARCHIVE)
