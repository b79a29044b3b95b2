import decimal
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.interpolate import CubicSpline, make_smoothing_spline
from scipy.optimize import minimize
from statsmodels.tools.sm_exceptions import PrecisionWarning

from statsmodels_dag import EstimabilityWarning, SmoothingSpline
from tests.reference import continuous
from tests.reference.dense import differences


def simulated(n, seed=0):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(8, 128, n)) / 64
    return times, np.sin(times / 3) + 0.3 * rng.normal(size=n)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_dense_reference(order):
    times, y = simulated(14)
    times, params = times / 4, np.array([3.0, 0.1])
    y[[0, 7]], times[4] = np.nan, times[3]
    model, queries = SmoothingSpline(y, times=times, order=order), [5, -1, 1.1, times[3], 0.4]
    res = model.smooth(params)
    joint, Z, _ = continuous.spline(order, *params, times)
    assert_allclose(res.llf, joint.loglike(Z, y), rtol=1e-8)
    assert_allclose(res.filter_results.llf, res.llf, rtol=1e-7)
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-4), rtol=1e-6)
    for derivative in range(order):
        joint, Z, C = continuous.spline(order, *params, times, queries, derivative)
        mean, cov = joint.given(Z, y, C)
        found = res.interpolate(queries, derivative=derivative)
        assert_allclose(found.predicted_mean, mean, rtol=1e-8, atol=1e-9)
        assert_allclose(found.var_pred_mean, np.diag(cov), rtol=1e-8)


@settings(max_examples=12)
@given(st.integers(0, 1000), st.floats(-4, 4))
def test_equals_scipy_at_a_given_penalty(seed, power):
    (times, y), lam = simulated(25, seed), 10**power
    res, peer = SmoothingSpline(y, times=times, lam=lam).fit(), make_smoothing_spline
    queries = np.r_[times[:-1], np.linspace(times[0], times[-1], 17)[:-1]]
    assert res.lam == lam
    for k in range(4):
        found = res.interpolate(queries, derivative=k)
        assert_allclose(found.predicted_mean, peer(times, y, lam=lam)(queries, k), atol=1e-8)
        assert np.isinf(found.se_mean).all() == (k > 1)
    assert not res.interpolate([-5, 99], derivative=2).predicted_mean.any()


def test_the_two_ends_of_the_penalty():
    times, y = simulated(20)
    queries = np.linspace(times[0], times[-1], 30)
    through = SmoothingSpline(y, times=times, lam=0).fit()
    natural = CubicSpline(times, y, bc_type="natural")
    assert_allclose(through.interpolate(queries).predicted_mean, natural(queries), atol=1e-9)
    nearly = SmoothingSpline(y, times=times, lam=1e-200).fit()
    assert_allclose(
        nearly.interpolate(queries).conf_int(), through.interpolate(queries).conf_int(), atol=1e-6
    )
    line = SmoothingSpline(y, times=times, lam=np.inf).fit()
    expected = np.polyval(np.polyfit(times, y, 1), queries)
    assert_allclose(line.interpolate(queries).predicted_mean, expected, atol=1e-9)
    assert_allclose([through.edf, line.edf], [20, 2])
    straight = SmoothingSpline(times + 0.1 * (-1) ** np.arange(20), times=times).fit()
    assert straight.lam == np.inf and "sigma2 is zero" in straight.notes[0]


def test_motorcycle_data_with_tied_times(data_file):
    series = pd.read_csv(data_file("series/mcycle.csv"), index_col=0)["accel"]
    res, times, y = SmoothingSpline(series).fit(), series.index.to_numpy(), series.to_numpy()

    def loss(logs):
        joint, Z, _ = continuous.spline(2, *np.exp(logs), times)
        return -joint.loglike(Z, y)

    best = minimize(loss, np.log([30, 400]), jac="3-point", tol=1e-4)
    assert_allclose(res.params, np.exp(best.x), rtol=1e-3)
    assert_allclose(res.llf, -best.fun, rtol=1e-8)
    groups = series.groupby(level=0).agg(["mean", "size"])
    peer = make_smoothing_spline(groups.index, groups["mean"], groups["size"], lam=res.lam)
    assert_allclose(res.interpolate().predicted_mean, peer(times), atol=1e-8)
    assert f"{res.edf:.2f}" in str(res.summary())


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(
    ("unit", "start", "scale", "level"),
    [(31_557_600, 0, 1e-8, 0), (1e-6, 0, 1e8, 0), (1, 1e9, 1, 1e9)],
)
def test_units_change_no_fitted_value(order, unit, start, scale, level):
    times, y = simulated(100)
    fitted = SmoothingSpline(y, times=times, order=order).fit()
    res = SmoothingSpline(y * scale + level, times=times * unit + start, order=order).fit()
    assert res.mle_retvals["converged"]
    assert_allclose(res.lam, fitted.lam * float(unit) ** (2 * order - 1), rtol=1e-5)
    curve, expected = res.interpolate(), fitted.interpolate()
    assert_allclose((curve.predicted_mean - level) / scale, expected.predicted_mean, atol=1e-6)
    assert_allclose(curve.se_mean / scale, expected.se_mean, rtol=1e-6)


def test_a_very_long_gap():
    """Against 90-digit algebra, in which a variance of 1e40 stands in for the diffuse start."""
    times, y = simulated(12)
    times[6:] += 1e6
    with decimal.localcontext(decimal.Context(90)):
        t = [*map(Decimal, times)]
        cov = [
            [min(a, b) ** 2 * (3 * max(a, b) - min(a, b)) / 6 + 10**40 * (1 + a * b) for a in t]
            for b in t
        ]
        noisy = [[value + (i == j) for j, value in enumerate(row)] for i, row in enumerate(cov)]
        expected = continuous.exact_given(noisy, [*map(Decimal, y)], cov)[2]
    res = SmoothingSpline(y, times=times).smooth([1, 1])
    assert_allclose(res.interpolate().predicted_mean, np.array(expected, float), atol=1e-8)


@pytest.mark.parametrize("order", [2, 3, 4])
@pytest.mark.parametrize("gap", [1e2, 1e4, 1e6])
def test_rounding_beside_a_long_gap_is_small_or_announced(order, gap):
    """Time run backwards gives the same curve, and puts the rounding on the gap's other side."""
    times, y = simulated(12)
    times[6:] += gap
    queries = np.r_[times, times[5] + 1, times[6] - 1]
    try:
        ahead, back = (
            SmoothingSpline(y, times=sign * times, order=order)
            .smooth([1, 1])
            .interpolate(sign * queries)
            for sign in (1, -1)
        )
    except (PrecisionWarning, ValueError) as error:  # Warnings are errors in the tests.
        assert "gaps are so uneven" in str(error) and gap ** (2 * order - 1) > 1e9
    else:
        assert_allclose(ahead.se_mean, back.se_mean, rtol=0.02)
        assert_allclose(ahead.predicted_mean, back.predicted_mean, atol=0.01)


def test_a_far_time_costs_the_others_no_digits():
    times, y = simulated(20)
    res = SmoothingSpline(y, times=times, order=3).smooth([1, 0.1])
    both = res.interpolate([-1e7, 5.0, 1e7]).conf_int()
    assert_allclose(both[1], res.interpolate(5.0).conf_int()[0], rtol=1e-12)


def test_forecasts_append_extend_apply_and_simulate():
    times, values = simulated(30)
    y = pd.Series(values + 50, pd.Timestamp("2024") + pd.to_timedelta(times, unit="D"))
    whole, head = (SmoothingSpline(part).smooth([0.1, 0.2]) for part in (y, y.iloc[:20]))
    later = y.index[-1] + pd.to_timedelta([1, 30], unit="h")
    expected = whole.interpolate(later).summary_frame()
    extended = pickle.loads(pickle.dumps(head.extend(y.iloc[20:])))
    for res in (whole, head.append(y.iloc[20:]), extended, head.apply(y)):
        found = res.get_forecast(times=later, signal_only=True).summary_frame()
        pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    assert_allclose(head.llf + extended.llf, whole.llf)
    for k in (1, 2):
        curves = [res.interpolate(derivative=k).predicted_mean[-10:] for res in (extended, whole)]
        assert_allclose(*curves, atol=1e-10)
    futures = whole.simulate(2, anchor="end", times=later, repetitions=10_000, rng=0)
    assert_allclose(futures.mean(axis=1), expected["mean"], atol=0.03)
    assert_allclose(futures.std(axis=1), whole.get_forecast(times=later).se_mean, rtol=0.03)
    assert_allclose(head.append(y.iloc[20:], refit=True).lam, SmoothingSpline(y).fit().lam, 1e-4)


def test_one_time_determines_no_slope():
    with pytest.warns(EstimabilityWarning, match="slope"):
        res = SmoothingSpline([1.0, 2, 3], times=[4, 4, 4]).smooth([1, 1])
    with pytest.warns(EstimabilityWarning, match="2 of the interpolated"):
        found = res.interpolate([3, 4, 5])
    assert_allclose(found.predicted_mean, [np.nan, 2, np.nan])
    assert_allclose(found.se_mean, [np.inf, 3**-0.5, np.inf])


def test_plot(pyplot):
    times, y = simulated(20)
    res = SmoothingSpline(y, times=times).fit()
    points, curve = res.plot().axes[0].lines
    assert_allclose(points.get_xydata(), np.c_[times, y])
    assert_allclose(curve.get_ydata(), res.interpolate(curve.get_xdata()).predicted_mean)
    assert res.plot(derivative=1).axes[0].get_ylabel() == "y′"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: SmoothingSpline([1, 2, 3], lam=-1), "lam is -1"),
        (lambda: SmoothingSpline([1, 2, 3], order=2.5), "whole number"),
        (lambda: SmoothingSpline([1, 2, 3], times=[0, 1, 1], lam=0), "positive lam"),
        (lambda: SmoothingSpline([1, 2, 4]).fit(), "Too few rows"),
        (lambda: SmoothingSpline(np.arange(9.0)).fit(), "exactly"),
        (lambda: SmoothingSpline([1, np.inf, 3]), "infinite in row 1"),
        (lambda: SmoothingSpline(pd.date_range("2024", periods=3), times=[1, 2, 4]), "holds times"),
        (lambda: SmoothingSpline(np.ones((5, 2))), "one series"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(("each", "apart", "order"), [(3, 1e-8, 2), (4, 1e-9, 2), (4, 1e-9, 3)])
def test_times_that_nearly_tie_are_fitted_as_ties_are(each, apart, order):
    tied = np.repeat(np.arange(60 // each) / 2, each)
    y = np.sin(tied) + np.random.default_rng(each).normal(0, 0.1, 60)
    expected = SmoothingSpline(y, times=tied, order=order).fit()
    res = SmoothingSpline(y, times=tied + apart * (np.arange(60) % each), order=order).fit()
    assert res.mle_retvals["fcalls"] < 1000
    assert_allclose(
        res.interpolate().predicted_mean, expected.interpolate().predicted_mean, 0, 1e-6
    )
