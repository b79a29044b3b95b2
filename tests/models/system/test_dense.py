"""Every output against dense Gaussian algebra, on random systems with gaps."""

import numpy as np
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st

from statsmodels_dag import System, SystemModel
from tests.reference.dense import differences

from .cases import NOISES, agree, close, dense, random_case, time_first

pytestmark = pytest.mark.filterwarnings("ignore::statsmodels_dag.EstimabilityWarning")
cases = for_all(st.integers(0, 10**6), st.sampled_from(NOISES))


def moments(res, name):
    return time_first(getattr(res, name), getattr(res, f"{name}_cov"))


def of(estimate):
    mean = estimate.predicted_mean.reshape(len(estimate.predicted_mean), -1)
    return mean, estimate.var_pred_mean.reshape(*mean.shape, -1)


def in_turn(ref, y, pairs):
    """The moments of each pick given so many rows."""
    parts = [ref.given_rows(y[:rows], [pick]) for pick, rows in pairs]
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


@cases
def test_likelihood_and_smoothers(seed, noise):
    given, y = random_case(seed, noise)
    res, ref = SystemModel(y, System(**given)).smooth(), dense(given, len(y))
    close(res.llf, ref.loglike(y))
    close(res.llf_obs.sum(), res.llf)
    agree(moments(res, "smoothed_state"), ref.given_rows(y, ref.state))
    agree(of(res.get_signal()), ref.given_rows(y, ref.signal))
    agree(of(res.get_noise()), ref.given_rows(y, ref.noise))
    agree(moments(res, "smoothed_measurement_disturbance"), ref.given_rows(y, ref.noise))
    agree(moments(res, "smoothed_measurement_shock"), ref.given_rows(y, ref.obs_shock))
    shocks = [part[:-1] for part in moments(res, "smoothed_state_disturbance")]
    agree(shocks, ref.given_rows(y, ref.state_shock))
    m = len(ref.state[0])
    pairs = ref.given_rows(y, [np.vstack(ref.state[t : t + 2]) for t in range(len(y) - 1)])[1]
    close(res.smoothed_state_autocov.transpose(2, 0, 1)[:-1], pairs[:, m:, :m])


@cases
def test_filter_predictor_and_forecasts(seed, noise):
    given, y = random_case(seed, noise, n=6, rows=9)
    res, ref = SystemModel(y, System(**given)).filter(), dense(given, 9)
    agree(
        moments(res, "filtered_state"), in_turn(ref, y, [(ref.state[t], t + 1) for t in range(6)])
    )
    predicted = [part[1:] for part in moments(res, "predicted_state")]
    agree(predicted, in_turn(ref, y, [(ref.state[t], t) for t in range(1, 7)]))
    agree(of(res.get_prediction(1)), in_turn(ref, y, [(ref.row[t], t) for t in range(1, 6)]))
    agree(of(res.get_forecast(3)), ref.given_rows(y, ref.row[6:]))
    agree(of(res.get_forecast(3, signal_only=True)), ref.given_rows(y, ref.signal[6:]))


@cases
def test_fixed_point_and_fixed_lag(seed, noise):
    given, y = random_case(seed, noise)
    res, ref, n = SystemModel(y, System(**given)).smooth(), dense(given, len(y)), len(y)
    row, lag = seed % n, seed // n % (n + 2)
    expected = in_turn(ref, y, [(ref.state[row], t + 1) for t in range(row, n)])
    agree(of(res.get_fixed_point(row)), expected)
    expected = in_turn(ref, y, [(ref.state[t], t + lag + 1) for t in range(n)])
    agree(of(res.get_fixed_lag(lag)), expected)


@cases
def test_append_and_extend(seed, noise):
    given, y = random_case(seed, noise, n=8, rows=10)
    whole, head = (SystemModel(part, System(**given)).smooth() for part in (y, y[:3]))
    close(head.append(y[3:]).llf, whole.llf)
    tail = head.extend(y[3:])
    close(head.llf + tail.llf, whole.llf)
    for name in (
        "smoothed_state",
        "smoothed_state_disturbance",
        "smoothed_measurement_disturbance",
    ):
        agree(moments(tail, name), [part[3:] for part in moments(whole, name)])
    agree(of(tail.get_fixed_lag(2)), [part[3:] for part in of(whole.get_fixed_lag(2))])
    agree(of(tail.get_forecast(2)), of(whole.get_forecast(2)))


@settings(max_examples=15)
@cases
def test_score_for_a_parameter_in_every_matrix(seed, noise):
    given, y = random_case(seed, noise, n=7, rows=8)
    rng, pushes = np.random.default_rng(seed), {}
    for name, matrix in given.items():
        push = 0.05 * rng.normal(size=matrix.shape)
        pushes[name] = push + push.swapaxes(0, 1) if name.endswith("cov") else push

    def keywords(params):
        moved = zip(given, np.sin(params), strict=True)
        return {name: given[name] + amount * pushes[name] for name, amount in moved}

    # At zero, white noise is diagonal and yet has a derivative by its correlations.
    params = rng.normal(size=len(given)) / 10 * (seed % 2)
    model = SystemModel(y, lambda params: System(**keywords(params)), params)
    close(model.loglike(params), dense(keywords(params), 7).loglike(y))
    close(model.score(params), differences(model.loglike, params, 1e-3), 1e-7)


@cases
def test_redundant_diffuse_columns(seed, noise):
    given, y = random_case(seed, noise, d=4)
    res, ref = SystemModel(y, System(**given)).smooth(), dense(given, len(y))
    close(res.llf, ref.loglike(y))
    agree(moments(res, "smoothed_state"), ref.given_rows(y, ref.state))


@cases
def test_stock_smoother_on_ssm(seed, noise):
    given, y = random_case(seed, noise, d=0)
    res = SystemModel(y, System(**given)).smooth()
    stock, m = res.model.ssm.smooth(), res.model.k_states
    close(stock.llf, res.llf)
    close(stock.smoothed_state[:m], res.smoothed_state)
    close(stock.scaled_smoothed_estimator[:m], res.scaled_smoothed_estimator)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("anchor", ["start", "end"])
@pytest.mark.parametrize("own_shocks", [False, True])
def test_simulations_have_the_dense_moments(noise, anchor, own_shocks):
    given, y = random_case(3, noise, n=3, rows=6, d=0)
    if own_shocks:
        given["state_cov"] = 0 * given["state_cov"]
    res, ref = SystemModel(y, System(**given)).smooth(), dense(given, 6)
    shocks = np.zeros((3, len(given["state_cov"]))) if own_shocks else None
    paths = res.simulate(3, None, shocks, anchor=anchor, repetitions=20_000, rng=0)
    paths = paths.reshape(-1, 20_000)
    if anchor == "end":
        (mean,), (cov,) = ref.given_rows(y, [np.vstack(ref.row[3:])])
    else:
        rows = np.vstack(ref.row[:3])
        mean, cov = rows @ ref.joint.mean, rows @ ref.joint.cov @ rows.T
    size = np.sqrt(np.diag(cov))
    close((paths.mean(axis=1) - mean) / size, 0, 0.03)
    close((np.cov(paths) - cov) / np.outer(size, size), 0, 0.04)
