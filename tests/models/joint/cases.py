"""Small models on simulated data, each beside its dense reference."""

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import statsmodels_dag as dag
from tests.reference.joint import DenseJoint

AR = (1, 0, 0)


class Case(NamedTuple):
    series: dict
    model: Any
    params: pd.Series
    dense: DenseJoint


def noise(freq, start, count, seed, holes=()):
    values = 3 + seed * np.random.default_rng(seed).normal(size=count)
    values[list(holes)] = np.nan
    return pd.Series(values, pd.period_range(start, periods=count, freq=freq))


def nodes(fine, freq):
    return pd.get_dummies(fine.to_period(freq)).to_numpy(float)


def _case(series, span, unit, graph, names, levels=None, given=0, **options):
    fine = pd.date_range(*span, freq={"M": "MS"}.get(unit, unit))
    model = dag.JointModel(series, **options)
    rng, params = np.random.default_rng(0), pd.Series(model.start_params, model.param_names)
    lags = params.index.str.contains(r"\.(?:ar|ma)\.")
    params[~lags] *= rng.uniform(0.7, 1.3, (~lags).sum())
    params[lags] = rng.uniform(-0.3, 0.48, lags.sum())
    params[params == 0] = 0.4
    conversion = options.get("conversion", {})
    levels = pd.DataFrame(np.eye(len(series)), columns=list(series)) if levels is None else levels
    graph = [(name, order, of(fine) if of else np.eye(len(fine))) for name, order, of in graph]
    dense = DenseJoint(
        series, fine, unit, graph, names, conversion, options.get("order", AR), levels, given
    )
    return Case(series, model, params, dense)


MONTHS, ONE = ("2019-10", "2024-12"), [("", AR, None)]


def _monthly():
    return {
        "a": noise("M", "2020-02", 30, 1, [4, 9, 10]),
        "b": noise("M", "2020-05", 25, 2),
        "c": noise("M", "2020-03", 28, 3, [27]),
        "d": noise("M", "2020-02", 29, 4, range(5, 20)),
        "e": noise("M", "2020-02", 30, 5, [1]),
        "gdp": noise("Q", "2020Q1", 9, 6, [3]),
    }


def ragged():
    series = {
        **_monthly(),
        "stock": noise("Q", "2020Q2", 7, 7),
        "tax": noise("Y-JUN", "2021", 2, 8),
    }
    conversion = {"gdp": "growth", "stock": "last", "tax": "sum"}
    return _case(series, MONTHS, "M", ONE, ["factor"], conversion=conversion)


def blocks():
    series = _monthly()
    factors = {name: ["all", "some"] if name in ("a", "c", "gdp") else "all" for name in series}
    options = {"factors": factors, "conversion": {"gdp": "first"}, "obs_noise": ["b", "gdp"]}
    return _case(series, MONTHS, "M", ONE, ["all", "some"], **options)


def scales():
    series = _monthly()
    graph = [
        dag.Scale("year", "Y"),
        dag.Scale("quarter", "Q", order=(1, 0, 1)),
        dag.Scale("month", "M", order=AR),
    ]
    dense = [
        ("year", (0, 0, 0), lambda fine: nodes(fine, "Y")),
        ("quarter", (1, 0, 1), lambda fine: nodes(fine, "Q")),
        ("month", AR, None),
    ]
    return _case(series, MONTHS, "M", dense, ["factor"], scales=graph, conversion={"gdp": "growth"})


def _overlapping_years(fine):
    """Each year is padded by January after it and December before it."""
    own, december, january = nodes(fine, "Y"), fine.month == 12, fine.month == 1
    both = own + np.roll(own * december[:, None], 1, 1) + np.roll(own * january[:, None], -1, 1)
    return both / both.sum(axis=1, keepdims=True)


def overlapping():
    graph = [dag.Scale("year", "Y", pad="31D", order=AR), dag.Scale("month")]
    dense = [("year", AR, _overlapping_years), ("month", (0, 0, 0), None)]
    options = {"scales": graph, "order": (1, 0, 1), "conversion": {"gdp": "growth"}}
    return _case(_monthly(), MONTHS, "M", dense, ["factor"], **options)


def calendar():
    series = {
        "day": noise("D", "2023-12-20", 60, 1, [5, 6, 40]),
        "week": noise("W-WED", "2023-12-06", 12, 2),
        "month": noise("M", "2023-12", 3, 3),
    }
    graph = [dag.Scale("month", "M"), dag.Scale("day", order=AR)]
    dense = [("month", (0, 0, 0), lambda fine: nodes(fine, "M")), ("day", AR, None)]
    options = {"scales": graph, "conversion": {"week": "sum", "month": "growth"}}
    return _case(series, ("2023-11-01", "2024-03-31"), "D", dense, ["factor"], **options)


def weeks():
    series = {"week": noise("W", "2024-01-07", 17, 1), "month": noise("M", "2024-01", 3, 2)}
    return _case(series, ("2023-12-01", "2024-06-30"), "D", ONE, ["factor"], order=(0, 0, 0))


def _sources(order):
    series = {"survey": noise("M", "2020-01", 40, 1, [7]), "census": noise("Y", "2020", 3, 2)}
    levels = pd.DataFrame([[1.0, 1], [1, 0]], columns=["factor", "survey"])
    options = {"loadings": 1, "order": None, "obs_noise": "survey"}
    graph = [dag.Scale("month", order=order)]
    return _case(
        series,
        MONTHS,
        "M",
        [("month", order, None)],
        ["factor"],
        levels,
        1,
        scales=graph,
        **options,
    )


def sources():
    return _sources((2, 0, 0))


def wandering_sources():
    return _sources((0, 1, 1))


def wandering_factor():
    walk = [("month", (0, 1, 0), lambda fine: np.eye(len(fine))[:, fine >= "2020"])]
    options = {"scales": [dag.Scale("month", order=(0, 1, 0))], "conversion": {"gdp": "sum"}}
    return _case(_monthly(), MONTHS, "M", walk, ["factor"], **options)


def wandering_series():
    series = {name: own for name, own in _monthly().items() if name in ("a", "b", "gdp")}
    return _case(series, MONTHS, "M", ONE, ["factor1", "factor2"], factors=2, order=(1, 1, 0))


def vector():
    series = {name: own for name, own in _monthly().items() if name in ("a", "b", "gdp")}
    graph = [dag.Scale("quarter", "Q", order=AR), dag.Scale("month")]
    dense = [("quarter", AR, lambda fine: nodes(fine, "Q")), ("month", (0, 0, 0), None)]
    return _case(series, MONTHS, "M", dense, [], scales=graph, factors=3, order=None)


CASES = {
    build.__name__: functools.cache(build)
    for build in (
        *(ragged, blocks, scales, overlapping, calendar, weeks, sources),
        *(wandering_sources, wandering_factor, wandering_series, vector),
    )
}


def economy(months=240, count=5, seed=0):
    """Monthly indicators and a quarter's growth, from one AR(1) factor. Also returns that."""
    rng, index = np.random.default_rng(seed), pd.period_range("2000-01", periods=months, freq="M")
    factor = lfilter([1], [1, -0.7], rng.normal(size=months))
    own = lfilter([1], [1, -0.3], rng.normal(size=(months, count + 1)), axis=0)
    table = np.outer(factor, np.linspace(0.5, 1.5, count + 1)) + own
    monthly = pd.DataFrame(table[:, :-1] + 10, index).add_prefix("m")
    growth = np.convolve(table[:, -1] + 0.3, [1, 2, 3, 2, 1])[2:months:3]
    return (
        monthly,
        pd.Series(growth, index[2::3].asfreq("Q"), name="gdp")[1:],
        pd.Series(factor, index),
    )
