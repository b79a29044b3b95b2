"""The picture of a forecast shows the numbers that the results give, on every kind of model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.models.contract.subjects import BUILDERS, N, subject
from tests.models.transform.cases import series, smoothed


def drawn(ax, label):
    (artist,) = (a for a in [*ax.lines, *ax.collections] if a.get_label() == label)
    if artist in ax.lines:
        return np.asarray(artist.get_ydata())
    return np.concatenate([path.vertices[:, 1] for path in artist.get_paths()])


def check(ax, observed, estimate, ahead, column=0):
    assert_allclose(drawn(ax, "observed"), observed)
    for label, alpha in (("80%", 0.2), ("95% interval", 0.05)):
        frame = estimate.summary_frame(column, alpha).tail(ahead)
        assert_allclose(drawn(ax, "forecast")[-ahead:], frame["mean"])
        ends = frame.iloc[:, 2:].to_numpy().reshape(-1, 1)
        assert np.isclose(ends, drawn(ax, label)).any(axis=1).all()


@pytest.mark.parametrize("name", BUILDERS)
def test_rows_of_every_model(pyplot, name):
    case = subject(name)
    res, y = case.res, pd.DataFrame(case.y[:N])
    fig = res.plot_forecast(8, history=50, **case.exog(N))
    assert len(fig.axes) == y.shape[1]
    for i, ax in enumerate(fig.axes):
        check(ax, y.iloc[-50:, i], res.get_forecast(8, **case.exog(N)), 8, i)
    assert "<table" in res._repr_html_() and f"{N} rows" in repr(res) and "rows" in repr(res.model)


def test_the_online_filter(pyplot):
    y = subject("SystemModel").y
    res, ax = dag.GIWLocalLevel(y, W=0.5).fit(), pyplot.subplots()[1]
    assert res.plot_forecast(5, variable="z", ax=ax) is ax.figure
    check(ax, y["z"].tail(40), res.get_forecast(5), 5, "z")
    assert "<table" in res._repr_html_()


@pytest.mark.parametrize("kind", ["total", "average"])
def test_intervals_with_holes_and_in_progress_are_not_shown_as_observed(pyplot, kind):
    y = series()
    res = smoothed(y, 0.5)
    ax = res.plot_forecast(2, "D", kind=kind).axes[0]
    days = y.resample("D").agg(lambda day: day.sum(skipna=False) / (1 if kind == "total" else 12))
    estimate = getattr(res, f"get_{kind}")("D", 2, signal_only=False)
    check(ax, days[:-1], estimate, 3)
    assert_allclose(drawn(ax, "estimated"), estimate.predicted_mean[:8][days.isna()[:8]])
    assert ax.get_title("left") == f"load: daily {kind}s"


def test_trees_and_rows_without_labels_have_intervals_too(pyplot):
    y = np.arange(16.0) % 5
    tree = dag.TreeModel(y, [dag.Scale("block", 4), dag.Scale("row")], mass_balance=False)
    for res, every in ((tree.smooth([1, 1, 1]), "block"), (dag.ARIMA(y).smooth([1]), 4)):
        ax = res.plot_forecast(2, every).axes[0]
        check(ax, y.reshape(4, 4).mean(axis=1), res.get_average(every, 2, signal_only=False), 2)


@pytest.mark.parametrize(("steps", "end"), [(3, 16), (12.5, 12.5), ([12.0, 11.0], 12)])
def test_uneven_times_are_drawn_where_they_lie(pyplot, steps, end):
    y = [1.0, 2, 4, 3, 5, 6]
    res = dag.SmoothingSpline(y, times=[0, 1, 1.5, 4, 9, 10]).smooth([1, 1])
    ax = res.plot_forecast(steps).axes[0]
    times = ax.lines[1].get_xdata()
    check(ax, y, res.get_forecast(times=times), len(times))
    assert times[-1] == end


def test_totals_are_spread_over_their_spans(pyplot):
    y = [np.nan, 4.0, np.nan, 6.0, np.nan, 10.0]
    res = dag.ARIMA(y, order=(0, 1, 0), spans=2).smooth([1.0])
    assert_allclose(drawn(res.plot_forecast(2).axes[0], "observed, per period"), [2, 2, 3, 3, 5, 5])


def test_disaggregation_shows_the_periods_after_the_last_total(pyplot):
    years = pd.Series([40.0, 44, 52, 56, np.nan], range(2021, 2026))
    res = dag.disaggregate(years, to="Q", method="fernandez")
    ax, means = res.plot_forecast(3).axes[0], res.interpolate().predicted_mean
    assert_allclose(drawn(ax, "from the totals"), means[:16])
    assert_allclose(drawn(ax, "forecast")[1:], means[16:19])
    assert "<table" in res._repr_html_()
    with pytest.raises(ValueError, match="0 periods follow"):
        dag.disaggregate(years.dropna(), to="Q", method="fernandez").plot_forecast()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"steps": 0}, ValueError, "steps is 0"),
        ({"steps": 0, "every": 10}, ValueError, "no interval is in progress"),
        ({"every": "D", "kind": "sum"}, ValueError, "'average' or 'total'"),
        ({"history": -1}, ValueError, "history is -1"),
        ({"alpha": 95}, ValueError, "between 0 and 1"),
        ({"variable": "z"}, KeyError, "no variable 'z'"),
        ({"colour": "red"}, TypeError, "no option 'colour'"),
    ],
)
def test_bad_options_open_no_figure(pyplot, options, error, words):
    with pytest.raises(error, match=words):
        dag.LocalLevel(series()).smooth([1, 1]).plot_forecast(**options)
    assert not pyplot.get_fignums()
