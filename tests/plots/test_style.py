"""What all plots share: thinning, dates on an axis of rows, and the caller's figure."""

import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag
from statsmodels_dag.plots import _style as style
from tests.models.dag.cases import PAPER, model6


def test_a_million_rows_are_thinned_and_keep_every_spike(pyplot):
    y = np.random.default_rng(0).normal(size=10**6)
    spikes = np.arange(1, 10) * 99_991
    y[spikes], y[:5_000] = 9 * (-1) ** np.arange(9), np.nan
    _, ax = style.get_axes()
    style.line(ax, np.arange(len(y)), y)
    style.band(ax, np.arange(len(y)), y - 1, y + 1)
    assert len(ax.lines[0].get_xdata()) < 5_000 and set(spikes) <= set(ax.lines[0].get_xdata())
    corners = np.vstack([path.vertices for path in ax.collections[0].get_paths()])
    assert len(corners) < 10_000 and (corners[:, 1].min(), corners[:, 1].max()) == (-10, 10)


def test_closed_hours_take_no_room_and_ticks_follow_a_zoom(pyplot):
    ax = model6(dag.simulate_trades(7)).smooth(PAPER).plot_scales().axes[-1]
    labels = [label.get_text()[:6] for label in ax.get_xticklabels()]
    assert labels == [f"Feb {day:02}" for day in (4, 5, 6, 7, 8, 11, 12)]
    assert list(ax.get_xticks()) == list(range(0, 910, 130))
    ax.set_xlim(130, 259)
    assert "12:00" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize("method", ["plot_scales", "plot_diagnostics"])
def test_a_plot_uses_the_callers_figure_and_changes_no_setting(pyplot, method):
    y = pd.Series(np.random.default_rng(0).normal(size=60), name="load")
    res = dag.DAGModel(y, [dag.Scale("block", 6), dag.Scale("row")]).smooth([1, 1])
    fig = pyplot.figure()
    before = dict(pyplot.rcParams)
    assert getattr(res, method)(fig=fig) is fig and pyplot.get_fignums() == [fig.number]
    assert dict(pyplot.rcParams) == before
