"""Averages and totals over any interval, against dense algebra and pandas."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_dag as dag
from tests.reference import arima as dense_arima
from tests.reference import graph as dense_graph
from tests.reference.dense import proper

from .dag.cases import random_case

CLOCK = dag.Clock("09:00", "13:00")
SPRING = pd.date_range("2024-03-29 05:00", periods=200, freq="h", tz="Europe/Berlin")
AUTUMN = pd.date_range("2024-10-26", periods=150, freq="h", tz="Europe/Berlin")
DAYS = pd.date_range("2023-12-01", periods=200)
MONTHS = pd.date_range("2019-02-28", periods=70, freq="ME")
OPEN = pd.date_range("2024-01-02", periods=24 * 60, freq="h")
OPEN = OPEN[(OPEN.hour >= 9) & (OPEN.hour < 13) & (OPEN.day_of_week < 5)]


def series(index, seed=0, holes=0.1):
    rng = np.random.default_rng(seed)
    values = 20 + rng.normal(size=len(index)).cumsum()
    values[1:-1][rng.random(len(index) - 2) < holes] = np.nan
    return pd.Series(values, index, name="y")


def level(y, n):
    joint, levels, _, noise = dense_arima.local_level(n, 0.7, 0.3)
    return dag.LocalLevel(y).smooth([0.7, 0.3]), joint, levels, levels + noise


def arima(y, n):
    joint = dense_arima.arima(n, (1, 1, 1), (0, 0, 0, 0), np.array([0.5, 0.2, 1.3]))
    return dag.ARIMA(y, order=(1, 1, 1)).smooth([0.5, 0.2, 1.3]), joint, np.eye(n), np.eye(n)


def graph(y, n, clock=None):
    """Blocks of five rows, with coloured observation noise."""
    scales = [dag.Scale("block", 5, order=(0, 1, 0)), dag.Scale("row")]
    model = dag.DAGModel(y, scales, clock=clock, obs_order=(1, 0, 0))
    blocks = -(-n // 5)
    noises = [dense_graph.arima(blocks, (0, 1, 0), [0.8]), proper(0.4 * np.eye(n))]
    obs = dense_graph.arima(n, (1, 0, 0), [0.6, 0.5])
    dense = dense_graph.DenseGraph([np.eye(blocks).repeat(5, axis=0)[:n]], noises, obs)
    return model.smooth([0.8, 0.4, 0.6, 0.5]), dense.joint, dense.signal, dense.rows


def check(estimate, mean, cov):
    assert_allclose(estimate.predicted_mean, mean, rtol=1e-8, atol=1e-8)
    assert_allclose(estimate.var_pred_mean, np.diag(cov), rtol=1e-8, atol=1e-8)


def members(index, every):
    """Which rows lie in each calendar period, by their local labels."""
    codes = pd.factorize(index.tz_localize(None).to_period(every))[0]
    return (codes == np.arange(codes.max() + 1)[:, None]).astype(float)


@pytest.mark.parametrize("make", [level, arima, graph])
@pytest.mark.parametrize(
    ("index", "every", "count", "began_earlier"),
    [
        (SPRING, "D", 100, True),
        (AUTUMN, "D", 30, False),
        (DAYS, "W", 40, True),
        (DAYS, "M", 100, False),
        (DAYS.to_period(), "M", 70, False),
        (DAYS[:190], "Q", 50, True),
        (MONTHS, "Y", 30, True),
    ],
)
def test_calendar_intervals_against_dense_algebra(make, index, every, count, began_earlier):
    y = series(index[:count])
    stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    inside = members(stamps, every)
    steps = int(every != "Q")
    inside = inside[: inside[:, count - 1].argmax() + 1 + steps]
    lengths = inside * (stamps.days_in_month.to_numpy() if index is MONTHS else 1)
    res, joint, signal, rows = make(y, len(index))
    data = np.r_[y, np.full(len(index) - count, np.nan)]
    for signal_only, values in ((True, signal), (False, rows)):
        weights = lengths / lengths.sum(axis=1, keepdims=True)
        average = res.get_average(every, steps, signal_only=signal_only)
        check(average, *joint.given(rows, data, weights @ values))
        mean, cov = joint.given(rows, data, inside @ values)
        if began_earlier:
            mean[0] = cov[0, 0] = np.nan
        check(res.get_total(every, steps, signal_only=signal_only), mean, cov)


def test_a_clock_gives_trading_days_and_weeks():
    y = series(OPEN[:50])
    res, joint, _, rows = graph(y, 80, CLOCK)
    data = np.r_[y, np.full(30, np.nan)]
    check(res.get_total("D", 2), *joint.given(rows, data, members(OPEN[:80], "D")[:15] @ rows))
    mean, cov = joint.given(rows, data, members(OPEN[:80], "W")[:4] @ rows)
    mean[0] = cov[0, 0] = np.nan  # Monday the 1st is not known to be a holiday.
    check(res.get_total("W", 1), mean, cov)


def test_a_calendar_knows_that_a_year_starts_after_its_holiday():
    pytest.importorskip("exchange_calendars")
    y = series(pd.bdate_range("2024-01-02", "2024-01-12"), holes=0)

    def first_week(y):
        model = dag.DAGModel(y, [dag.Scale("day", "D")], clock=dag.Clock(calendar="XNYS"))
        return model.smooth([1]).get_total("W").predicted_mean.iloc[0]

    assert first_week(y) == pytest.approx(y[:4].sum())
    assert np.isnan(first_week(y[1:]))


@settings(max_examples=25, deadline=None)
@given(st.builds(random_case, st.integers(0, 10**6), st.booleans()), st.booleans())
def test_totals_of_random_graphs(case, signal_only):
    res = case.model().smooth(case.params)
    values = case.dense.signal if signal_only else case.dense.rows
    rows = case.bounds[-1]
    for scale, bounds in zip(case.scales[:-1], case.bounds, strict=False):
        total = res.get_total(scale.name, signal_only=signal_only, **case.inputs(case.n))
        bounds = bounds[: len(total.predicted_mean)]
        shared = np.minimum(bounds[:, 1:], rows[:, 1]) - np.maximum(bounds[:, :1], rows[:, 0])
        weights = np.maximum(shared, 0) / (rows[:, 1] - rows[:, 0])
        mean, variance = case.given(weights @ values)
        whole = ~np.isnan(total.predicted_mean)
        assert_array_equal(whole, (bounds[:, 0] >= 0) & (bounds[:, 1] <= rows[-1, 1]))
        mean = mean + weights @ case.regression
        assert_allclose(total.predicted_mean[whole], mean[whole], rtol=1e-8, atol=1e-8)
        assert_allclose(total.var_pred_mean[whole], variance[whole], rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize(("index", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_a_day_observed_whole_has_its_own_total_and_no_error(index, hours):
    y = series(index, holes=0)
    days = dag.LocalLevel(y).smooth([1, 1]).get_total("D").summary_frame().iloc[1:-1]
    expected = y.resample("D").agg(["sum", "size"]).iloc[1:-1]
    assert hours in expected["size"].tolist() and days.index.equals(expected.index)
    assert_allclose(days["mean"], expected["sum"], rtol=1e-14)
    assert not days["mean_se"].any()


def test_a_week_is_shared_between_months_by_its_days():
    days = pd.Series(np.arange(140.0) // 7, pd.date_range("2024-01-01", periods=140))
    res = dag.LocalLevel(days.resample("W").sum()).smooth([1, 1])
    assert_allclose(res.get_total("M").predicted_mean[:4], days.resample("MS").sum()[:4])


@pytest.mark.parametrize("volatility", [None, dag.FIEGARCH()])
def test_means_add_up_from_rows_to_days_and_weeks(volatility):
    y = series(pd.date_range("2024-01-01", periods=24 * 9 + 5, freq="h"))
    scales = [dag.Scale("day", "D", pad="2h"), dag.Scale("hour", order=(1, 0, 0))]
    model = dag.DAGModel(y, scales, obs_noise=True, volatility=volatility)
    res = model.smooth([1, 0.5, 1, 1, 0.2, 0.3, 0.2, 0][: len(model.param_names)])
    rows = y.fillna(res.predict(information_set="smoothed"))
    rows = pd.concat([rows, res.forecast("2024-01-21")])
    for name, steps, rule in (("day", 11, "D"), ("D", 11, "D"), ("W", 1, "W"), (None, 283, "h")):
        assert_allclose(res.get_total(name, steps).predicted_mean, rows.resample(rule).sum())
    assert_allclose(res.get_average("D").var_pred_mean, res.get_average("day").var_pred_mean)


def test_with_spans_totals_are_of_single_periods():
    n, x = 30, np.random.default_rng(1).normal(size=30)
    spans = np.where(np.arange(n) < 18, 3, 1)
    Z = dense_arima.sums(spans)
    y = Z @ series(range(n), holes=0).to_numpy()
    y[24:] = y[20] = y[0:18:3] = y[1:18:3] = np.nan
    res = dag.ARIMA(y[:24], x[:24], (1, 1, 0), spans=spans[:24]).smooth([2.0, 0.4, 1.0])
    joint = dense_arima.arima(n, (1, 1, 0), (0, 0, 0, 0), np.array([0.4, 1.0]))
    weights = np.eye(6).repeat(5, axis=1)
    mean, cov = joint.given(Z, y - 2 * Z @ x, weights)
    check(res.get_total(5, 1, exog=x[24:]), mean + 2 * weights @ x, cov)
    assert_allclose(res.get_total(3).predicted_mean[:6], y[2:18:3])


@pytest.mark.parametrize("make", [level, arima, graph])
@pytest.mark.parametrize("signal_only", [True, False])
def test_after_extend_the_interval_in_progress_is_whole(make, signal_only, tmp_path):
    y = series(DAYS[:80])
    whole, live = make(y, 80)[0], make(y[:40], 40)[0]
    for start, stop in [(40, 64), (64, 65), (65, 66), (66, 67), (67, 75), (75, 80)]:
        live = live.extend(y[start:stop])
    dag.save(live, tmp_path / "live")
    for res in (live, dag.load(tmp_path / "live")):
        for method in ("get_total", "get_average"):
            for every, count in (("M", 2), ("W", 2), (50, 2)):
                ours, theirs = (
                    getattr(r, method)(every, 1, signal_only=signal_only).summary_frame()
                    for r in (res, whole)
                )
                pd.testing.assert_frame_equal(ours, theirs.tail(count), rtol=1e-9, check_freq=False)


def test_rows_filtered_at_other_parameters_give_no_total():
    y = series(DAYS[:80])
    res = level(y[:40], 40)[0].extend(y[40:70]).append(y[70:], refit=True)
    assert np.isnan(res.get_total("M").predicted_mean).tolist() == [True, False]
    assert list(res.get_average("M").predicted_mean.index) == [pd.Timestamp("2024-02-01")]


def test_regressors_are_needed_only_where_a_row_is_not_known():
    y, x = series(DAYS[:40], holes=0), series(DAYS, 1, 0).rename("x")
    res = dag.LocalLevel(y, x[:40]).smooth([2, 1, 1])
    with pytest.warns(dag.EstimabilityWarning, match="1 of the totals.*get_total for the 22 rows"):
        assert res.get_total("M").predicted_mean.isna().tolist() == [False, True]
    expected = y["2024"].sum() + res.forecast(22, exog=x).sum()
    assert res.get_total("M", exog=x).predicted_mean.iloc[1] == pytest.approx(expected)
    with pytest.raises(ValueError, match="needs exog"):
        res.get_total("M", 1)


def test_intervals_given_one_by_one():
    y = series(DAYS[:20], holes=0)
    res = level(y, 20)[0]
    assert_allclose(
        res.get_total([[-1, 3], [2.5, 20]]).predicted_mean, [np.nan, y[2:].sum() - y.iloc[2] / 2]
    )
    times = pd.to_datetime(["2023-11-30", "2023-12-05", "2023-12-05", "2023-12-21"])
    scale = dag.Scale("season", times.to_numpy().reshape(2, 2), pad="1D")
    assert_allclose(res.get_total(scale).predicted_mean, [np.nan, y[4:].sum()])


def test_trees_and_systems_have_totals_too():
    y = series(DAYS[:16], holes=0)
    tree = dag.TreeModel(y, branching=(4, 4))
    system = dag.SystemModel(y, dag.System(1.0, 1.0, 1.0, obs_cov=1.0, diffuse=True))
    for res in (tree.smooth(tree.start_params), system.smooth()):
        signal = res.predict(information_set="smoothed", signal_only=True).to_numpy()
        total = res.get_total(8, signal_only=True).predicted_mean
        assert_allclose(total, signal.reshape(2, 8).sum(axis=1))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"name": "daily"}, KeyError, "no scale 'daily'.*'D', 'W'"),
        ({"name": "6h"}, ValueError, "shorter than the rows"),
        ({"name": 2.5}, ValueError, "whole number"),
        ({"name": "W", "steps": -1}, ValueError, "steps is -1"),
        ({"name": "Y", "steps": 10**6}, ValueError, "limit"),
        ({"name": "W", "how": "sum"}, TypeError, "no option 'how'"),
        ({"name": "W", "signal_only": "no"}, ValueError, "True or False"),
    ],
)
def test_bad_requests(arguments, error, words):
    with pytest.raises(error, match=words):
        level(series(DAYS[:20]), 20)[0].get_total(**arguments)


def test_rows_without_dates_or_without_a_grid():
    y = series(DAYS[:20], holes=0)
    with pytest.raises(ValueError, match="need dated rows"):
        level(y.to_numpy(), 20)[0].get_total("W")
    with pytest.raises(NotImplementedError, match="evenly spaced"):
        dag.SmoothingSpline(y).smooth([1, 1]).get_total("W")
