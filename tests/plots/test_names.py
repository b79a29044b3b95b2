"""Users' names stay text in pictures and in summaries."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag
from statsmodels_dag.plots import _style as style

# As a formula this would not parse, so a picture that takes it for one cannot be drawn.
NAME = "sales_$_vs_plan_$"


def walk(name, freq="D", rows=80):
    index = pd.date_range("2024-01-01", periods=rows, freq=freq, name=name)
    return pd.Series(50 + np.random.default_rng(rows).normal(size=rows).cumsum(), index, name=name)


def graph():
    scales = [dag.Scale(NAME, "W", profile=True), dag.Scale("row")]
    model = dag.DAGModel(walk(NAME), scales)
    return model.smooth(model.start_params)


def online(name):
    return dag.GIWLocalLevel(walk(name).to_frame().assign(b=walk("b", rows=81))).fit()


def disaggregated(name):
    indicator = walk(name, "QS", 32)
    return dag.disaggregate(walk(name, "YS", 8) * 4, indicator, ar=0.5)


PICTURES = {
    "forecast": lambda: graph().plot_forecast(3),
    "scales": lambda: graph().plot_scales(),
    "profile": lambda: graph().plot_profile(NAME),
    "correlation": lambda: graph().plot_correlation(),
    "graph": lambda: graph().model.graph.plot(),
    "curve": lambda: dag.SmoothingSpline(walk(NAME)).smooth([1, 1]).plot(),
    "levels": lambda: online(NAME).plot_level(),
    "disaggregation": lambda: disaggregated(NAME).plot(),
}


@pytest.mark.parametrize("picture", PICTURES)
def test_dollar_signs_are_no_formula(pyplot, picture):
    fig = PICTURES[picture]()
    fig.draw_without_rendering()
    assert any(NAME in text.get_text() for text in fig.findobj(pyplot.Text))


def test_legends_notes_and_named_ticks_are_text_too(pyplot):
    fig, ax = style.get_axes()
    ax.barh([NAME, "b"], [1, 2], label=NAME)
    style.line(ax, [1, 2], [0, 1], label="_first")
    ax.annotate(NAME, (1, 1))
    style.finish(ax, legend=True)
    fig.draw_without_rendering()
    assert {text.get_text()[-6:] for text in ax.get_legend().texts} == {"_first", NAME[-6:]}


SUMMARIES = {
    "level": lambda name: dag.LocalLevel(walk("y"), walk(name) ** 2).smooth([-1, 1, 1]),
    "online": online,
    "disaggregation": disaggregated,
}


@pytest.mark.parametrize("kind", SUMMARIES)
@pytest.mark.parametrize("name", ["-2+3", "+49", "=A1", "a;=A1"])
def test_no_cell_of_a_summary_is_a_formula(kind, name):
    summary = SUMMARIES[kind](name).summary()
    for text in (summary.as_csv(), summary.tables[1].as_csv()):
        rows = csv.reader(io.StringIO(text))
        cells = [part.strip() for row in rows for cell in row for part in cell.split(";")]
        assert "'" + name.removeprefix("a;") in cells
        signed = [cell for cell in cells if cell.startswith(("=", "+", "-"))]
        assert all(float(cell) <= 0 for cell in signed)
