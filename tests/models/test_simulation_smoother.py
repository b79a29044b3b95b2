import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import statsmodels_dag as dag
from statsmodels_dag.kalman import _filter, _simulation
from tests.reference.arima import arima, local_level, sums

CLOSE = {"rtol": 1e-8, "atol": 1e-8}
NORMALS = 400


class UnitVectors(np.random.RandomState):
    """Gives draw j the j-th unit vector in place of its normal variates, and later ones zeros.

    A draw is linear in those variates, so this lays bare its exact mean and covariance.
    """

    used = 0

    def standard_normal(self, shape):
        count, width = shape
        self.used += width
        assert self.used < count
        return np.eye(count, width, width - self.used)


@pytest.fixture
def exact_moments(monkeypatch):
    monkeypatch.setattr(_simulation, "COLUMNS", NORMALS)

    def moments(res, kind):
        draws = np.asarray(res.simulate_smoothed(NORMALS, UnitVectors(), kind=kind))
        draws = draws.reshape(-1, NORMALS)
        deviations = draws - draws[:, -1:]
        return draws[:, -1], deviations @ deviations.T

    return moments


def series(n=14, columns=()):
    y = 50 + np.random.default_rng(0).normal(size=(n, *columns)).cumsum(axis=0)
    y.ravel()[[0, 5, 6, -1]] = np.nan
    return y


def graph_results(y, **options):
    scales = [dag.Scale("slow", 4, pad=1, order=(0, 1, 0)), dag.Scale("row", order=(1, 0, 0))]
    model = dag.DAGModel(y, scales, obs_order=(1, 0, 0), trend="ct", **options)
    return model.smooth([0.7, 0.4, 0.5, -0.3, 0.2])


def vector_results(y, **options):
    system = dag.System(
        np.array([[1.0, 0], [1, 0.5]]),
        np.array([[1.0, 0.2], [0, 0.6]]),
        np.array([[0.5, 0.1], [0.1, 0.8]]),
        initial_state_cov=np.diag([0, 1.0]),
        diffuse=np.array([[1.0], [0]]),
        **options,
    )
    return dag.SystemModel(y, system).smooth([])


MODELS = {
    "local level": lambda: dag.LocalLevel(series()).smooth([1.3, 0.4]),
    "known start": lambda: dag.LocalLevel(series(), initial=(48, 2)).smooth([1.3, 0.4]),
    "extended": lambda: dag.LocalLevel(series(9)).smooth([1.3, 0.4]).extend(series()),
    "seasonal": lambda: dag.ARIMA(series(), None, (1, 1, 0), (0, 1, 1, 3)).smooth([0.4, 0.3, 1.2]),
    "graph": lambda: graph_results(series()),
    "extended graph": lambda: graph_results(series(10)).extend(series()),
    "vector": lambda: vector_results(series(9, (2,)), obs_cov=np.diag([0.3, 0.6])),
    "correlated": lambda: vector_results(series(9, (2,)), obs_cov=[[0.3, 0.2], [0.2, 0.6]]),
    "coloured": lambda: vector_results(
        series(9, (2,)), obs_cov=np.diag([0.3, 0.6]), obs_transition=[[0.5, 0.1], [0, -0.3]]
    ),
    "tree": lambda: (m := dag.TreeModel(series(12), (3, 4))).smooth(m.start_params),
    "spline": lambda: (m := dag.SmoothingSpline(series(), times=np.arange(14) ** 1.2)).smooth(
        m.start_params
    ),
    "continuous": lambda: (m := dag.ContinuousAR(series(), 2, times=np.arange(14) ** 1.2)).smooth(
        m.start_params
    ),
}


@pytest.mark.parametrize("initial", [None, (48.0, 2.0)])
def test_level_draws_have_the_dense_joint_distribution(exact_moments, initial):
    y = series()
    joint, levels, _, irregulars = local_level(len(y), 1.3, 0.4, initial)
    res = dag.LocalLevel(y, initial=initial).smooth([1.3, 0.4])
    expected = joint.given(levels + irregulars, y, levels)
    for found, dense in zip(exact_moments(res, "signal"), expected, strict=True):
        assert_allclose(found, dense, **CLOSE)


def test_draws_of_single_periods_have_the_dense_distribution_and_add_up(exact_moments):
    n, exog = 18, np.sin(np.arange(18))
    Z = sums(np.full(n, 3))
    y = np.where(np.arange(n) % 3 == 2, Z @ np.nan_to_num(series(n), nan=50), np.nan)
    res = dag.ARIMA(y, exog, (1, 1, 1), spans=3).smooth([2, 0.5, 0.3, 1.2])
    joint = arima(n, (1, 1, 1), (0, 0, 0, 0), np.array([0.5, 0.3, 1.2]))
    mean, cov = joint.given(Z, y - 2 * Z @ exog, np.eye(n))
    for found, dense in zip(exact_moments(res, "signal"), (mean + 2 * exog, cov), strict=True):
        assert_allclose(found, dense, **CLOSE)
    assert_allclose((Z @ res.simulate_smoothed(rng=0))[2::3], y[2::3], rtol=1e-12)


@pytest.mark.parametrize("name", MODELS)
def test_draws_have_the_moments_of_the_smoother(exact_moments, name):
    res = MODELS[name]()
    mean, cov = exact_moments(res, "states")
    n, m = res.nobs, len(res.smoothed_state)
    blocks = cov.reshape(n, m, n, m)
    assert_allclose(mean, res.smoothed_state.T.ravel(), **CLOSE)
    assert_allclose(np.einsum("titj->ijt", blocks), res.smoothed_state_cov, **CLOSE)
    lagged = np.einsum("titj->ijt", blocks[1:, :, :-1])
    assert_allclose(lagged, res.smoothed_state_autocov[..., :-1], **CLOSE)
    signal = res.get_prediction(information_set="smoothed", signal_only=True)
    mean, cov = exact_moments(res, "signal")
    assert_allclose(mean, np.ravel(signal.predicted_mean), **CLOSE)
    assert_allclose(np.diag(cov), np.ravel(signal.se_mean) ** 2, **CLOSE)


class OneUnit(np.random.RandomState):
    """A stream of zeros, with a one at position `at`."""

    def __init__(self, at):
        super().__init__(0)
        self.at = at

    def standard_normal(self, shape):
        values = (np.arange(np.prod(shape)) == self.at).astype(float).reshape(shape)
        self.at -= values.size
        return values


@pytest.mark.parametrize("name", ["local level", "seasonal", "graph", "correlated", "coloured"])
def test_the_statsmodels_interface_draws_one_consistent_history(name):
    res = MODELS[name]()
    smoother, ssm, y = res.model.simulation_smoother(), res.model.ssm, res.model.endog
    smoother.simulate(rng=OneUnit(-1))
    assert_allclose(smoother.simulated_state, res.smoothed_state, **CLOSE)
    expected = res.smoothed_measurement_disturbance
    assert_allclose(smoother.simulated_measurement_disturbance, expected, **CLOSE)
    smoother.simulate(rng=1)
    x, shocks = smoother.simulated_state, smoother.simulated_state_disturbance
    assert smoother.simulated_measurement_disturbance.shape == y.T.shape
    assert shocks.shape == res.smoothed_state_disturbance.shape
    for t in range(res.nobs - 1):
        T, R = (matrix[..., t % matrix.shape[-1]] for matrix in (ssm.transition, ssm.selection))
        k = shocks.shape[0]
        assert_allclose(
            T[: len(x), : len(x)] @ x[:, t] + R[: len(x), :k] @ shocks[:, t], x[:, t + 1], **CLOSE
        )


def test_drawn_disturbances_have_their_smoothed_moments():
    res = dag.LocalLevel(series(8)).smooth([1.3, 0.4])
    smoother, draws = res.model.simulation_smoother(rng=0), []
    for _ in range(400):
        smoother.simulate()
        draws.append(
            [smoother.simulated_measurement_disturbance, smoother.simulated_state_disturbance]
        )
    table, draws = res.table(), np.array(draws)[:, :, 0].T
    assert_allclose(draws.mean(axis=2), table[["irregular", "level_change"]], atol=0.2)
    assert_allclose(draws.var(axis=2), table[["irregular_var", "level_change_var"]], rtol=0.25)


def test_the_smoother_follows_update():
    model = dag.LocalLevel(series())
    smoother = model.simulation_smoother()
    with pytest.raises(ValueError, match="update"):
        smoother.simulate()
    with pytest.raises(AttributeError, match="simulate"):
        _ = smoother.simulated_state
    model.update([1.0, 0.0])
    smoother.simulate(random_state=np.random.RandomState(0))
    assert np.ptp(smoother.simulated_state) < 1e-12
    model.update([0.0, 1.0])
    smoother.simulate(rng=0)
    assert_allclose(smoother.simulated_state[0, 1:5], series()[1:5])


def test_many_batches_and_stretches_give_the_right_moments(monkeypatch):
    monkeypatch.setattr(_filter, "_STRETCH_BYTES", 1)
    res = MODELS["vector"]()
    smoothed, observed = res.get_prediction(information_set="smoothed"), ~np.isnan(res.model.endog)
    draws = res.simulate_smoothed(3001, rng=0, kind="observations")
    assert (draws[observed] == res.model.endog[observed][:, None]).all()
    assert_allclose(draws.mean(axis=2)[~observed], smoothed.predicted_mean[~observed], atol=0.1)
    assert_allclose(draws.std(axis=2)[~observed], smoothed.se_mean[~observed], rtol=0.06)


def test_what_the_data_leave_open_is_nan():
    y = series(16)
    y[2::4] = np.nan
    with pytest.warns(dag.EstimabilityWarning):
        res = dag.ARIMA(y, None, (0, 0, 1), (0, 1, 0, 4)).smooth([0.5, 1])
    with pytest.warns(dag.EstimabilityWarning, match="4 rows, the first at 2"):
        draws = res.simulate_smoothed(rng=0)
    assert_array_equal(np.isnan(draws), np.arange(16) % 4 == 2)
    assert_allclose(draws[1:5:2], y[1:5:2])


@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e9)])
def test_draws_follow_the_units(factor, shift):
    plain, moved = (
        dag.LocalLevel(a * series() + b)
        .smooth([1.3 * a**2, 0.4 * a**2])
        .simulate_smoothed(3, rng=0)
        for a, b in ((1, 0), (factor, shift))
    )
    assert_allclose((moved - shift) / factor, plain, rtol=1e-8)


def test_seeds_shapes_and_labels():
    y = pd.Series(series(), pd.period_range("2001", periods=14, freq="Y"), name="flow")
    res = dag.LocalLevel(y).smooth([1.3, 0.4])
    before = np.random.get_state()[1:3]  # noqa: NPY002
    one, many = res.simulate_smoothed(rng=3), res.simulate_smoothed(5, kind="states")
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002
    pd.testing.assert_series_equal(one, res.simulate_smoothed(rng=3))
    assert (one.name, many["level"].shape) == ("flow", (14, 5))
    assert one.index.equals(y.index)
    assert list(res.simulate_smoothed(kind="states")) == ["level"]
    for options in ({"repetitions": 0}, {"repetitions": 10**9}, {"kind": "noise"}):
        with pytest.raises(ValueError, match=r"repetitions|kind"):
            res.simulate_smoothed(**options)
