"""Results follow the units of the data, the states and Φ, and singular systems are named."""

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st
from statsmodels.tools.sm_exceptions import PrecisionWarning

from statsmodels_dag import System, SystemModel

from .cases import NOISES, close, dense, quarterly, quarterly_data, random_case

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels_dag.EstimabilityWarning")


def in_units(given, series, states, columns):
    sides = {
        "design": (series, 1 / states),
        "transition": (states, 1 / states),
        "selection": (states, np.ones(len(given["state_cov"]))),
        "obs_cov": (series, series),
        "obs_transition": (series, 1 / series),
        "initial_obs_cov": (series, series),
        "initial_state_cov": (states, states),
        "diffuse": (states, columns),
    }
    out = {**given, "initial_state": given["initial_state"] * states}
    for name in sides.keys() & given.keys():
        out[name] = (given[name].T * np.outer(*sides[name]).T).T
    return out


def compare_in_units(given, y, seed, short):
    rng = np.random.default_rng(seed)
    sizes = (y.shape[1], *given["diffuse"].shape)
    series, states, columns = (10.0 ** rng.choice([-8, -3, 0, 5, 8], size) for size in sizes)
    plain = SystemModel(y, System(**given)).smooth()
    res = SystemModel(y * series, System(**in_units(given, series, states, columns))).smooth()
    if not short:
        jacobian = (~np.isnan(y) * np.log(series)).sum() + np.log(columns).sum()
        close(res.llf + jacobian, plain.llf)
    for name in ("predicted_state", "filtered_state", "smoothed_state"):
        close(getattr(res, name).T / states, getattr(plain, name).T)
        cov = getattr(res, f"{name}_cov").T / np.outer(states, states)
        close(cov, getattr(plain, f"{name}_cov").T)
    close((res.get_fixed_lag(1).se_mean / states) ** 2, plain.get_fixed_lag(1).se_mean ** 2)
    close(res.forecasts.T / series, plain.forecasts.T)
    return res, columns


@settings(max_examples=40)
@for_all(st.integers(0, 10**6), st.sampled_from(NOISES))
def test_random_systems_in_any_units(seed, noise):
    compare_in_units(*random_case(seed, noise), seed, short=False)


@pytest.mark.parametrize("seed", range(8))
def test_short_rank_in_any_units(seed):
    res, _ = compare_in_units(quarterly(), quarterly_data(), seed, short=True)
    assert np.isnan(res.smoothed_state[0, [2, 6, 10]]).all()


@pytest.mark.parametrize("units", [(1e-8, 1, 1e8), (1e8, 1e-8, 1), (1e8, 1e8, 1e-8), (1, 1e8, 1e8)])
def test_short_rank_likelihood_with_columns_of_any_size(units):
    # With A = [a1 u1, a2 u2, (a1 + a2) u3], Cauchy and Binet's formula gives the constant.
    y, trend = np.random.default_rng(0).normal(size=9), [[1, 1], [0, 1]]

    def loglike(diffuse):
        return SystemModel(y, System([1, 0], trend, np.eye(2), diffuse=diffuse)).loglike()

    a, b, c = np.square(units)
    expected = loglike(np.eye(2)) - np.log(a * b + a * c + b * c) / 2
    close(loglike(np.array([[1, 0, 1], [0, 1, 1]]) * units), expected)


@pytest.mark.parametrize("lead", [0, 3000])
def test_a_late_regressor_and_a_late_start(lead):
    # Without state noise this is least squares. One regressor rises from 1e-98 to 1.
    t = np.arange(60.0)
    bump, y = np.exp(-(((t - 45) / 3) ** 2)), np.random.default_rng(1).normal(size=60)
    design = np.zeros((1, 3, lead + 60))
    design[0, 0], design[0, 2, lead:] = 1, bump
    transition = np.eye(3) + np.diag([1, 0], 1)
    system = System(design, transition, np.zeros((3, 3)), obs_cov=1, diffuse=True)
    res = SystemModel(np.r_[np.full(lead, np.nan), y], system).smooth()
    X = np.column_stack([np.ones(60), t - 59, bump])
    close(res.smoothed_state[:, -1], np.linalg.lstsq(X, y, rcond=None)[0])
    close(res.smoothed_state_cov[..., -1], np.linalg.inv(X.T @ X))


def test_a_long_dummy_seasonal():
    m = 24
    transition = np.eye(m, k=-1)
    transition[0] = -1
    given = {
        **quarterly(),
        "design": np.eye(1, m),
        "transition": transition,
        "selection": np.eye(m, 1),
        "initial_state": np.zeros(m),
        "initial_state_cov": np.zeros((m, m)),
        "diffuse": np.eye(m),
    }
    y = np.random.default_rng(2).normal(size=(30, 1))
    close(SystemModel(y, System(**given)).loglike(), dense(given, 30).loglike(y))


@for_all(st.integers(0, 10**6), st.sampled_from([1e-8, 1, 1e8]), st.booleans())
def test_more_series_than_noises_is_named(seed, unit, through_obs_cov):
    rng = np.random.default_rng(seed)
    loadings, y = unit * rng.normal(size=(3, 2)), np.full((3, 3), np.nan)
    y[1] = unit * rng.normal(size=3)
    if through_obs_cov:
        system = System(np.zeros((3, 1)), 0.5, 1, obs_cov=loadings @ loadings.T)
    else:
        system = System(loadings, 0.5 * np.eye(2), np.eye(2))
    with pytest.raises(ValueError, match=r"Row 1 has .*forecast variance"):
        SystemModel(y, system).smooth()


@pytest.mark.parametrize("seed", range(6))
def test_a_constant_seen_twice_without_noise_is_named(seed):
    loading = np.random.default_rng(seed).normal()
    with pytest.raises(ValueError, match=r"Row 1 has .*forecast variance"):
        SystemModel([1.0, 2.0], System(loading, 1, 0, diffuse=0.3)).loglike()


def test_a_small_forecast_variance_that_is_real_is_kept():
    q = np.array([1, 1e-10, 1.0])
    system = System(1, 1, q.reshape(1, 1, 3), initial_state_cov=1)
    y = np.array([0, 1, 1 + 2.0**-17, 2])
    variances, errors = np.r_[1, q], np.diff(y, prepend=0)
    expected = -(np.log(2 * np.pi * variances) + errors**2 / variances).sum() / 2
    close(SystemModel(y, system).loglike(), expected)


@pytest.mark.parametrize("huge", [1e7, 1e8, 1e9, 1e10])
def test_a_huge_initial_variance_is_right_or_announced(huge):
    y, trend = np.sin(np.arange(40.0)), ([1, 0], [[1, 1], [0, 1]], np.diag([0, 1.0]))
    limit = SystemModel(y, System(*trend, obs_cov=1)).smooth().smoothed_state_cov

    def started_at(variance):
        system = System(*trend, obs_cov=1, initial_state_cov=variance * np.eye(2))
        return SystemModel(y, system).smooth()

    close(started_at(2e5).smoothed_state_cov, limit, 1e-4)
    res = started_at(huge)
    close(res.filtered_state_cov[..., -1], limit[..., -1], 1e-6)
    for output in (lambda: res.smoothed_state_cov, res.get_signal, res.get_noise):
        with pytest.warns(PrecisionWarning, match="spoilt the smoothed variances.*diffuse start"):
            output()
