"""Systems in continuous time, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from statsmodels_dag import System, SystemModel

from .cases import close

TIMES = np.cumsum([0, 0.3, 0, 1e-9, 1.1, 0.7, 1e6, 0.2, 0, 0.5])
Y = np.random.default_rng(0).normal(size=len(TIMES))


def matern(times, rate=0.8, **options):
    """A repeated root, whose autocovariance is (1 + rate |h|) exp(-rate |h|)."""
    drift = [[0, 1], [-(rate**2), -2 * rate]]
    options = {"selection": [0, 1], "obs_cov": 0.3, **options}
    return System.from_continuous([1, 0], drift, 4 * rate**3, times, **options)


@pytest.mark.parametrize("unit", [1, 1e-8, 1e8])
def test_tied_short_and_long_gaps_in_any_unit_of_time(unit):
    lags = 0.8 * np.abs(TIMES[:, None] - TIMES)
    K = (1 + lags) * np.exp(-lags)
    V = K[:8, :8] + 0.3 * np.eye(8)
    res = SystemModel(Y[:8], matern(TIMES * unit, 0.8 / unit)).smooth()
    close(res.llf, multivariate_normal(cov=V).logpdf(Y[:8]))
    signal = res.get_prediction(0, 9, information_set="smoothed", signal_only=True)
    close(signal.predicted_mean, K[:, :8] @ np.linalg.solve(V, Y[:8]))
    close(signal.var_pred_mean, np.diag(K - K[:, :8] @ np.linalg.solve(V, K[:8])))


def test_integrated_brownian_motion_keeps_every_digit():
    gaps = np.array([1e-12, 0, 1, 1e9])
    times = np.r_[0, gaps.cumsum()]
    system = System.from_continuous([1, 0], np.eye(2, k=1), 2, times, selection=[0, 1])
    g = np.diff(times)
    expected = 2 * np.array([[g**3 / 3, g**2 / 2], [g**2 / 2, g]])
    np.testing.assert_allclose(system.state_cov, expected, 1e-13)
    np.testing.assert_array_equal(system.diffuse, np.eye(2))


def test_a_diffuse_line_is_least_squares_even_if_it_begins_with_a_tie():
    times = np.array([0, 0, 1e-9, 1, 2, 3.5, 4, 1e4])
    system = System.from_continuous([1, 0], np.eye(2, k=1), np.zeros((2, 2)), times, obs_cov=1)
    res = SystemModel(Y[:8], system).smooth()
    close(res.smoothed_state[::-1, 0], np.polyfit(times, Y[:8], 1))


def test_even_times_give_the_discrete_model():
    continuous = System.from_continuous(1, -0.4, 2, 0.5 * np.arange(10))
    discrete = System(1, np.exp(-0.2), 2 * -np.expm1(-0.4) / 0.8)
    close(SystemModel(Y, continuous).loglike(), SystemModel(Y, discrete).loglike(), 1e-13)


def test_parameters_are_recovered_at_random_times():
    rng = np.random.default_rng(4)
    gaps, x = rng.exponential(size=1500), [0.0]
    for decay in np.exp(-0.5 * gaps[1:]):
        x.append(decay * x[-1] + np.sqrt(2 * (1 - decay**2)) * rng.normal())
    y, times = np.array(x) + 0.5 * rng.normal(size=1500), gaps.cumsum()

    def reverting(p):
        return System.from_continuous(1, -p[0], p[1], times, obs_cov=p[2])

    res = SystemModel(y, reverting, [1, 1, 1]).fit()
    assert (np.abs(res.params - [0.5, 2, 0.25]) < 3 * res.bse).all()
    assert (res.bse < res.params / 5).all()


def test_timestamps_label_the_rows_and_the_forecasts():
    hours = np.array([0, 1, 1, 2.5, 7, 8, 30, 31.25, 31.25, 50])
    stamps = pd.Timestamp("2024-03-30", tz="Europe/Berlin") + pd.to_timedelta(hours, "h")
    y, plain = pd.Series(Y, stamps), SystemModel(Y[:7], matern(hours)).smooth()
    res = SystemModel(y[:7], matern(stamps, unit="1h")).smooth()
    pd.testing.assert_series_equal(
        res.forecast(3), pd.Series(plain.forecast(3), stamps[7:]), check_names=False
    )
    assert len(res.forecast(stamps[7])) == 2
    assert res.states.predicted.index.equals(stamps[:8])
    close(res.append(y[7:]).llf, SystemModel(Y, matern(hours)).loglike())
    assert res.extend(y[7:]).fittedvalues.index.equals(stamps[7:])
    with pytest.raises(ValueError, match="goes on at"):
        res.append(y[9:])
    with pytest.raises(ValueError, match="times has 10 entries"):
        res.forecast(4)
    with pytest.raises(ValueError, match="differs from the first times"):
        SystemModel(y[1:], res.system)


@pytest.mark.parametrize("count", [1, 2])
def test_one_gap_is_not_taken_for_a_constant_one(count):
    res = SystemModel(Y[:count], matern(TIMES[:count])).smooth()
    with pytest.raises(ValueError, match="reach beyond"):
        res.forecast()


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([0, 2, 1], r"times\[2\] is 1, before"),
        ([0, np.nan], r"times\[1\] is nan"),
        ([], "one time"),
    ],
)
def test_bad_times_are_named(times, message):
    with pytest.raises(ValueError, match=message):
        matern(times)


def test_tied_times_without_noise_are_named():
    with pytest.raises(ValueError, match=r"Row [28] has .*singular"):
        SystemModel(Y, matern(TIMES, obs_cov=None)).loglike()


def test_the_unit_of_time_is_a_duration_or_its_name():
    times = pd.to_datetime(["2020-01-01 00:00", "2020-01-01 03:00"])
    for unit in ("h", "60min", pd.Timedelta(hours=1)):
        close(System.from_continuous(1, 0, 2, times, unit=unit).state_cov, [[6]])
    for unit in ("x", 1, "-1h"):
        with pytest.raises(ValueError, match="positive duration"):
            System.from_continuous(1, 0, 2, times, unit=unit)
