"""What a new component gets from the base, and the slips in one that are named."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from statsmodels_dag.models.components import Columns, Component, Recursion
from tests.reference.dense import differences

Y = pd.Series(
    np.random.default_rng(0).normal(size=60), pd.date_range("2020", periods=60, freq="MS")
)


def component(**members):
    def parameters(self, setting):
        return [dag.Parameter("sigma2", 1.0, "variance"), dag.Parameter("memory", 2.0, "positive")]

    own = {"name": "own", "parameters": parameters, **members}
    return dataclass(frozen=True)(type("Own", (Component,), own))()


def recursion(function=lambda p: (0.5, p[0], p[1]), design=1):
    return lambda self, rows, at: [Recursion("own", ["x"], function, at, design, rows.moves)]


def build(own, **options):
    return dag.DAGModel(Y, [dag.Scale("row")], components=[own], **options)


def test_a_design_may_use_the_labels_on_every_way_out():
    def columns(self, rows):
        return Columns(np.eye(3)[rows.sample.index.month % 3], np.ones((3, 2)))

    res = build(component(columns=columns)).smooth([1.0, 0.5, 0.5])
    ahead = res.forecast(12)
    assert_allclose(res.get_total("Y", 1).predicted_mean.iloc[-1], ahead.sum())
    assert_allclose(res.decompose(12).sum(axis=1)[-12:], ahead)


def test_any_function_of_the_parameters_gets_its_score():
    def matrices(params):
        decay = float(np.exp(-1 / abs(params[1])))
        return decay, params[0] * (1 - decay**2), params[0]

    model, params = build(component(blocks=recursion(matrices))), np.array([0.5, 0.7, 3.0])
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-3), rtol=1e-8)


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({}, "neither blocks nor columns"),
        ({"name": None}, "has no name"),
        ({"blocks": lambda self, rows, at: recursion()(self, rows, at)[0]}, "Return a list"),
        ({"blocks": recursion(lambda p: (0.5, p[0]))}, "Return the transition"),
        ({"blocks": recursion(design=np.ones((7, 1)))}, "rows.numbers % 7"),
        ({"columns": lambda self, rows: (np.ones((60, 1)), None)}, "must return Columns"),
        ({"columns": lambda self, rows: Columns(np.eye(60, 2), np.ones(2))}, "a row for each"),
        (
            {"blocks": recursion(), "priors": lambda *_: {"own.sigma2": (1, 1)}},
            "without the prefix",
        ),
    ],
)
def test_slips_are_named(members, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build(component(**members), priors=True).fit()
