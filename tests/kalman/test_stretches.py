"""Several series a row, replayed in stretches of every length, against dense algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import statsmodels_dag as dag
from statsmodels_dag.kalman import Filter, _filter
from tests.reference import dense

ROWS, AHEAD, SERIES, STATES = 4, 2, 5, 3
RNG = np.random.default_rng(0)
Z, T = RNG.normal(size=(SERIES, STATES)), RNG.uniform(-0.3, 0.3, (STATES, STATES))
Y = np.where(RNG.random((ROWS, SERIES)) < 0.2, np.nan, RNG.normal(size=(ROWS, SERIES)))


def panel():
    system = dag.System(Z, T, np.eye(STATES), obs_cov=np.eye(SERIES))
    return dag.SystemModel(Y, system).smooth()


def states_given(rows):
    """The means (n, m) and covariances (n, m, n, m) of all states, given the first rows."""
    n, eye = ROWS + AHEAD, np.eye(STATES)
    states = dense.states([T] * (n - 1), [eye] * (n - 1), linalg.solve_discrete_lyapunov(T, eye))
    mean, cov, count = states.mean, states.cov, rows * SERIES
    if rows:
        joint = dense.independent(states, dense.proper(np.eye(count)))
        seen = np.hstack([np.kron(np.eye(rows, n), Z), np.eye(count)])
        mean, cov = joint.given(seen, Y[:rows].ravel(), np.eye(n * STATES, seen.shape[1]))
    return mean.reshape(n, STATES), cov.reshape(n, STATES, n, STATES)


GIVEN = [states_given(rows) for rows in range(ROWS + 1)]


def expected(known):
    """The moments of each row's state, where `known` counts the rows that it is given."""
    pairs = [(GIVEN[k][0][t], GIVEN[k][1][t, :, t]) for t, k in enumerate(known)]
    return map(np.array, zip(*pairs, strict=True))


@pytest.mark.parametrize("length", range(1, ROWS * SERIES + 1))
def test_a_panel_in_stretches_of_any_length(length, monkeypatch):
    draws = panel().simulate_smoothed(repetitions=2, rng=0)
    weights = panel().get_smoothed_decomposition()[0]
    monkeypatch.setattr(_filter, "_WHOLE_TAPE_BYTES", 0)
    monkeypatch.setattr(Filter, "_bounds", lambda _, a, b, *__: [*range(a, b, length), b])
    res, rows = panel(), np.arange(ROWS + AHEAD)
    for when, known in (("predicted", rows), ("filtered", rows + 1), ("smoothed", rows + ROWS)):
        mean, cov = expected(np.minimum(known, ROWS))
        found = res.get_prediction(0, rows[-1], information_set=when, signal_only=True)
        assert_allclose(found.predicted_mean, mean @ Z.T, atol=1e-10)
        assert_allclose(found.var_pred_mean, Z @ cov @ Z.T, atol=1e-10)
        assert_allclose(getattr(res, f"{when}_state").T[:ROWS], mean[:ROWS], atol=1e-10)
    assert_allclose(res.get_signal().predicted_mean, mean[:ROWS] @ Z.T, atol=1e-10)
    assert_allclose(res.forecast(AHEAD), mean[ROWS:] @ Z.T, atol=1e-10)
    shocks, errors = (mean[1:] - mean[:-1] @ T.T)[:ROWS], np.nan_to_num(Y - mean[:ROWS] @ Z.T)
    assert_allclose(res.smoothed_state_disturbance.T, shocks, atol=1e-10)
    assert_allclose(res.smoothed_measurement_disturbance.T, errors, atol=1e-10)
    lagged = GIVEN[-1][1][rows[1:], :, rows[:-1]][:ROWS]
    assert_allclose(np.moveaxis(res.smoothed_state_autocov, -1, 0), lagged, atol=1e-10)
    assert_allclose(res.simulate_smoothed(repetitions=2, rng=0), draws, atol=1e-10)
    assert_allclose(res.get_smoothed_decomposition()[0], weights, atol=1e-10)


def test_the_signal_of_a_panel_whose_last_stretch_holds_no_whole_row():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(18, 27))
    system = dag.System(design, 0.5 * np.eye(27), np.eye(27), obs_cov=np.eye(18))
    res = dag.SystemModel(rng.normal(size=(264, 18)), system).smooth()
    assert_allclose(res.get_signal().predicted_mean, (design @ res.smoothed_state).T, atol=1e-9)


def test_the_forecast_of_forty_series():
    design = np.column_stack([np.ones(40), np.eye(40)])
    data = np.random.default_rng(0).normal(size=(120, 40))
    res = dag.SystemModel(data, dag.System(design, 0.5 * np.eye(41), np.eye(41))).smooth()
    assert_allclose(res.forecast(2)[0], 0.5 * design @ res.filtered_state[:, -1], atol=1e-9)
