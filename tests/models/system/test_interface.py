"""Defaults, labels and errors."""

import pickle

import numpy as np
import pandas as pd
import pytest

from statsmodels_dag import System, SystemModel
from tests.reference.system import at

from .cases import NOISES, close, local_level, random_case

TWO = {"design": np.eye(2), "transition": 0.5 * np.eye(2), "state_cov": np.eye(2)}
Y = np.random.default_rng(0).normal(size=(12, 2))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"design": np.ones((2, 3))}, r"design has shape \(2, 3\).*2 states"),
        ({"transition": np.ones((9, 2, 2))}, r"transition has shape \(9, 2, 2\).*time last"),
        ({"state_cov": [1, 1]}, r"state_cov has shape \(2,\).*Give \(2, 2\)"),
        ({"selection": [1, 0]}, "state_cov has shape.*selection has 1 columns"),
        ({"obs_cov": 1}, r"obs_cov has shape \(\).*2 series"),
        ({"obs_transition": np.ones((3, 3))}, "obs_transition has shape"),
        ({"initial_state": [1, 2, 3]}, "initial_state has shape"),
        ({"diffuse": np.ones((3, 1))}, "diffuse has shape"),
        ({"diffuse": [1, 1]}, r"a mask or one direction.*\[True, True\].*\[\[1\], \[1\]\]"),
        ({"diffuse": "all"}, "Give True"),
        ({"state_cov": None}, "state_cov is None"),
        ({"initial_state_cov": np.ones((2, 2, 4))}, "initial_state_cov has shape"),
        ({"initial_state_cov": "diffuse"}, "or 'stationary'"),
        ({"state_cov": [[1, 2], [2, 1]]}, "state_cov is not positive semidefinite"),
        ({"obs_cov": np.diag([1, -1e-30])}, "obs_cov is not positive.*negative variance"),
        ({"obs_cov": np.dstack([np.eye(2), -np.eye(2)])}, r"obs_cov\[:, :, 1\] is not positive"),
        ({"initial_obs_cov": [[1e-16, 1.01], [1.01, 1e16]]}, "initial_obs_cov is not positive"),
        ({"initial_state_cov": [[1, 0], [0.5, 1]]}, "initial_state_cov is not symmetric"),
        ({"design": [[1, np.nan]]}, r"design\[0, 1\] is nan"),
        ({"design": [[1, 1j]]}, "complex"),
        ({"design": [[1, 2], [3]]}, "design must be a rectangular"),
        ({"obs_transition": np.eye(2)}, "Give initial_obs_cov"),
        ({"transition": np.eye(2), "initial_state": [1, 2]}, "no stationary start"),
    ],
)
def test_bad_matrices_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        System(**{**TWO, **change})


def test_correlations_that_cannot_hold_together_are_named():
    with pytest.raises(ValueError, match="indefinite"):
        System(np.ones((3, 1)), 0.5, 1, obs_cov=1.9 * np.eye(3) - 0.9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Y.T, System(**TWO)), r"endog has shape \(2, 12\)"),
        ((Y, System(**TWO), [1.0]), "no parameters"),
        ((Y[:, 0], local_level), "give start_params"),
        ((Y[:, 0], local_level, [1, 1], ["a"]), "one name for each"),
        ((Y[:, 0], local_level, [1, -1]), "state_cov is not positive"),
        ((Y[:, 0], lambda p: None, [1]), "must return a System"),
        ((Y[:, 0], local_level, [1]), "fails at start_params.*one array"),
        ((Y[:, 0], lambda h, q: local_level([h, q]), [1, 1]), "called with one array"),
        ((Y[:, 0], System(Y, np.eye(2), np.eye(2))), r"X\.T\[None\]"),
        ((Y, TWO), "Give a System"),
        ((Y[:, 0], System(1, np.ones((1, 1, 10)), 1)), "Give transition at least 11"),
    ],
)
def test_bad_models_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        SystemModel(*arguments)


def test_the_default_start():
    close(System(**TWO).initial_state_cov, np.eye(2) * 4 / 3)
    assert System(**TWO).diffuse.shape == (2, 0)
    mixed = {**TWO, "transition": np.diag([1, 0.5])}
    close(System(**mixed).diffuse, np.eye(2))
    assert not System(**mixed, diffuse=[True, False]).initial_state_cov.any()
    system = System(**mixed, diffuse=[True, False], initial_state_cov="stationary")
    close(system.initial_state_cov, np.diag([0, 4 / 3]))
    close(system.diffuse, [[1], [0]])


def test_a_start_that_changes_its_kind_is_refused():
    model = SystemModel(Y[:, 0], lambda p: System(1, p[0], 1), [0.5])
    with pytest.raises(ValueError, match="say how it starts"):
        model.loglike([1.0])
    model = SystemModel(Y[:, 0], lambda p: System(1, p[0], p[1]), {"phi": 1, "q": 1})
    with pytest.raises(ValueError, match=r"phi = 1.*Start at a stationary value"):
        model.fit()
    close(model.fit_constrained({"phi": 1}).params[1], np.mean(np.diff(Y[:, 0]) ** 2), 1e-6)


def test_a_system_is_a_copy_and_read_only():
    design = np.eye(2)
    system = System(**{**TWO, "design": design})
    design[0, 0] = 5
    assert system.design[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        system.design[0, 0] = 5


def test_a_fixed_system_with_labels(pyplot):
    index = pd.date_range("2020-01-01", periods=12, freq="MS")
    y = pd.DataFrame(Y, index, ["a", "b"]).drop(index[4])
    system = System(**TWO, obs_cov=np.eye(2), obs_transition=0.3 * np.eye(2))
    res = SystemModel(y, system, state_names=["u", "v"]).fit()
    assert "coloured noise" in str(res.summary())
    assert res.aic == -2 * res.llf
    assert res.states.smoothed.index.equals(index)
    assert list(res.states.predicted) == list(res.get_fixed_lag(1).se_mean) == ["u", "v"]
    assert res.get_fixed_point("2020-10").summary_frame("v").index.equals(index[9:])
    assert res.forecast().index[0] == pd.Timestamp("2021-01-01")
    both = res.get_signal().predicted_mean + res.get_noise().predicted_mean
    close(both.loc[y.index], y)
    close(pickle.loads(pickle.dumps(res)).forecast(2), res.apply(y).forecast(2))
    assert res.plot_diagnostics("b").axes


@pytest.mark.parametrize("noise", NOISES)
def test_a_system_is_rebuilt_from_its_keywords(noise):
    given, y = random_case(1, noise)
    system = System(**given)
    assert SystemModel(y, System(**system.spec())).loglike() == SystemModel(y, system).loglike()


def test_forecasts_go_as_far_as_the_matrices():
    res = SystemModel(Y[:, 0], System(np.ones((1, 1, 12)), 0.5, 1, obs_cov=1)).smooth()
    with pytest.raises(ValueError, match=r"design has 12 entries.*13 rows are needed"):
        res.forecast()
    close(res.predicted_state[0, -1], 0.5 * res.filtered_state[0, -1])
    res = SystemModel(Y[:, 0], System(1, np.full((1, 1, 11), 0.5), 1, obs_cov=1)).smooth()
    assert np.isnan(res.predicted_state[0, -1])


def test_varying_matrices_stay_with_the_given_rows():
    y, design = pd.Series(Y[:6, 0], [1, 2, 3, 5, 6, 7]), np.arange(1.0, 9).reshape(1, 1, 8)
    system = System(design[..., :6], 0.5, 1)
    assert SystemModel(y, system).loglike() == SystemModel(y.to_numpy(), system).loglike()
    with pytest.raises(ValueError, match="reindex"):
        SystemModel(y, System(design, 0.5, 1))


def test_the_later_smoothers_on_a_long_series():
    rng = np.random.default_rng(1)
    y = rng.normal(size=20_000).cumsum()
    y[rng.random(len(y)) < 0.2] = np.nan
    system = System([1, 0], [[1, 1], [0, 1]], np.diag([1, 1e-4]), obs_cov=2, obs_transition=0.5)
    res, head = (SystemModel(part, system).smooth() for part in (y, y[:15_038]))
    close(res.get_fixed_lag(37).predicted_mean[15_000], head.smoothed_state[:, 15_000])
    close(res.get_fixed_point(3).var_pred_mean[-1], res.smoothed_state_cov[..., 3])
    with pytest.raises(ValueError, match="zero or more"):
        res.get_fixed_lag(-1)
    with pytest.raises(ValueError, match="beyond"):
        res.get_fixed_point(20_000)


@pytest.mark.parametrize("noise", NOISES)
def test_the_simulation_smoother_draws_the_users_states(noise):
    given, y = random_case(5, noise, n=5, d=1)
    res = SystemModel(y, System(**given)).smooth()
    assert res.simulate_smoothed(kind="states", rng=0).shape == res.smoothed_state.T.shape
    smoother = res.model.simulation_smoother(rng=0)
    smoother.simulate()
    x, shocks = smoother.simulated_state.T, smoother.simulated_state_disturbance.T
    for t in range(4):
        close(x[t + 1], at(given["transition"], t) @ x[t] + at(given["selection"], t) @ shocks[t])
        row = at(given["design"], t) @ x[t] + smoother.simulated_measurement_disturbance[:, t]
        close(np.where(np.isnan(y[t]), np.nan, row), y[t])
