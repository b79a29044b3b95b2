"""Exports that have no row where nothing happened."""

import re

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag
from statsmodels_dag.workflows.automatic._reading import read


def test_omitted_zeros_are_announced_and_the_advice_gives_true_totals():
    hours = pd.date_range("2024-04-01", periods=4 * 168, freq="h")
    visits = pd.Series(np.random.default_rng(0).poisson(0.22, len(hours)), hours, float)
    with pytest.warns(dag.DataWarning, match=r'absent.*asfreq\("h", fill_value=0\)'):
        read(visits[visits > 0], None, None)
    weeks = dag.auto(visits[visits > 0].asfreq("h", fill_value=0)).get_total("W").predicted_mean
    assert weeks["2024-04-15"] == pytest.approx(visits["2024-04-15":"2024-04-21"].sum())


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-01-01", periods=200),
        pd.bdate_range("2024-01-01", periods=200),
        pd.date_range("2004-01-01", periods=200, freq="MS"),
        pd.period_range("2004-01", periods=200, freq="M"),
    ],
)
def test_the_advice_restores_the_zeros(index):
    counts = pd.Series(np.random.default_rng(0).poisson(1.5, 200), index, float)
    counts.iloc[[0, -1]] = 1
    endog = counts[counts > 0]
    with pytest.warns(dag.DataWarning, match="no value is zero") as said:
        model = read(endog, None, None)
    advice = re.search(r"endog\.\w+\(.*=0\)", str(said[0].message))[0].replace("results.", "")
    assert eval(advice, {"endog": endog, "model": model}).tolist() == counts.tolist()
    read(counts.where(counts > 0), None, None)
    read(counts.drop(index[20:120:2]), None, None)
