"""Quantiles and probabilities of estimates, against scipy, quadrature and simulation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats

import statsmodels_dag as dag
from statsmodels_dag.models.base import Mixture, PowerNormal
from statsmodels_dag.models.base._distribution import Sparse
from statsmodels_dag.models.transform import BoxCox, untransformed

Q = np.array([1e-6, 0.025, 0.3, 0.5, 0.9, 0.999])
DAYS = pd.date_range("2024-01-01", periods=70)
PAIR = pd.DataFrame(np.random.default_rng(0).normal(size=(70, 2)).cumsum(0), DAYS, ["a", "b"])
Y = PAIR["a"]


def at_start(model):
    return model.smooth(model.start_params)


def two_series():
    system = dag.System(np.eye(2), np.eye(2), np.eye(2), obs_cov=np.eye(2), diffuse=True)
    return at_start(dag.SystemModel(PAIR, system))


ROW = [dag.Scale("row", order=(1, 0, 0))]
ESTIMATES = {
    "rows": lambda: at_start(dag.LocalLevel(Y)).get_forecast(3),
    "totals": lambda: at_start(dag.LocalLevel(Y)).get_average("W", 1),
    "tree": lambda: at_start(dag.TreeModel(Y, (10, 7))).get_forecast(3),
    "boxcox": lambda: at_start(dag.DAGModel(np.exp(Y / 4), ROW, boxcox=0)).get_average(
        "W", 1, signal_only=False, params_uncertainty=False
    ),
    "student": lambda: at_start(
        dag.DAGModel(Y, ROW, volatility=dag.FIEGARCH(lags=9, dist="t"))
    ).get_forecast(3),
    "mixture": lambda: dag.LocalLevel(Y).fit().get_forecast(3, params_uncertainty=True),
    "disaggregation": lambda: dag.disaggregate(
        pd.Series([40.0, 44, 52, 56, 55], range(2020, 2025)), to="Q", method="fernandez"
    ).interpolate(),
    "online": lambda: dag.GIWLocalLevel(Y, W=0.5).fit().get_forecast(3),
}


@pytest.mark.parametrize("name", ESTIMATES)
def test_quantiles_are_the_ends_of_intervals_and_invert_the_cdf(name):
    estimate = ESTIMATES[name]()
    table, one = estimate.quantile([0.1, 0.9]), estimate.quantile(0.9)
    assert list(table) == [0.1, 0.9] and isinstance(one, pd.Series)
    assert one.index.equals(estimate.predicted_mean.index)
    assert_allclose(table, estimate.conf_int(0.2), 1e-12)
    random = np.ravel(estimate.se_mean) > 0
    assert_allclose(estimate.cdf(one)[random], 0.9, 1e-9)
    assert_allclose(estimate.cdf(table.iloc[-1].tolist()).iloc[-1], [0.1, 0.9], 1e-9)
    assert_allclose(pickle.loads(pickle.dumps(estimate)).quantile([0.1, 0.9]), table, 1e-14)


@pytest.mark.parametrize("make", [two_series, lambda: dag.GIWLocalLevel(PAIR, W=0.5).fit()])
def test_several_series_get_a_column_each(make):
    estimate = make().get_forecast(3)
    ends, table = estimate.conf_int(0.2), estimate.quantile([0.1, 0.9])
    assert_allclose(table["b"], ends[["lower b", "upper b"]])
    assert_allclose(estimate.quantile(0.1)[["a", "b"]], ends[["lower a", "lower b"]])
    assert_allclose(estimate.cdf(estimate.quantile(0.3)[["b", "a"]]), 0.3)


@pytest.mark.parametrize("q", [0, 1, 90, np.nan, [], "median", [[0.5]], True, None])
def test_a_quantile_needs_probabilities(q):
    with pytest.raises(ValueError, match="q is"):
        ESTIMATES["rows"]().quantile(q)


def test_exact_and_undetermined_values():
    results = at_start(dag.LocalLevel(Y.to_numpy()))
    first, past = results.get_prediction(0, 0), results.get_total(7)
    assert first.quantile([0.1, 0.9]).tolist() == [[-np.inf, np.inf]] and np.isnan(first.cdf(0))
    total = past.predicted_mean
    assert (past.quantile(0.01) == total).all()
    assert (past.cdf(total) == 1).all() and (past.cdf(total - 1e-9) == 0).all()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.floats(0.01, 3), st.sampled_from([1e-9, 1, 1e9]))
def test_a_mixture_across_transforms(seed, spread, unit):
    rng = np.random.default_rng(seed)
    means, sizes = rng.normal(size=(3, 2, 1)), spread * rng.uniform(0.2, 1, (3, 2, 1))
    parts = [
        untransformed("nonnegative").rows(unit * means[0], (unit * sizes[0]) ** 2),
        BoxCox(0.0, unit).rows(means[1], sizes[1] ** 2),
        BoxCox(0.5, unit).rows(unit**0.5 * means[2], unit * sizes[2] ** 2),
    ]
    weight = rng.dirichlet(np.ones(6))
    mixture = Mixture.joined(parts, weight)

    def cdf(x):
        with np.errstate(divide="ignore"):
            z = np.array([x, np.log(x), 2 * np.sqrt(x) - 2])[:, None, None]
        return weight @ stats.norm.cdf(z, means, sizes).ravel()

    found = mixture.quantile(Q)[:, 0] / unit
    for q, x in zip(Q, found, strict=True):
        assert cdf(0) >= q if x == 0 else cdf(x) == pytest.approx(q, rel=1e-7)
    assert_allclose(mixture.cdf(unit * found[:, None])[:, 0], [cdf(x) for x in found], 1e-7)
    x = found[-2]
    slope = (cdf(x * (1 + 1e-6)) - cdf(x * (1 - 1e-6))) / (2e-6 * x * unit)
    assert not x or np.exp(mixture.logpdf(np.array([x * unit]))[0]) == pytest.approx(slope, 1e-4)


@pytest.mark.parametrize("power", [1, 1 / 2, 1 / 3, 1 / 4])
@pytest.mark.parametrize("distance", [-3, -1.9, 0, 4, 290])
def test_moments_of_whole_powers_against_quadrature(power, distance):
    scale = 1 / power / max(abs(distance), 1)
    location = distance * scale - 1 / power
    mean, variance, _ = PowerNormal(*np.array([[power], [location], [scale]])).moments()[:, 0]

    def expected(f):
        def integrand(z):
            return f((power * scale * max(z + distance, 0)) ** (1 / power)) * np.exp(-z * z / 2)

        corner = [-distance] * (distance < 12)
        return integrate.quad(integrand, -12, 14, points=corner, epsabs=0)[0] / np.sqrt(2 * np.pi)

    assert mean == pytest.approx(expected(lambda x: x), 1e-9)
    assert variance == pytest.approx(expected(lambda x: (x - mean) ** 2), 1e-9)


def sparse(mean, variance, step):
    return Sparse(*np.array([[0.0], [mean], [variance], [step]]))


@pytest.mark.parametrize(("mean", "variance"), [(0.05, 0.3), (3, 10), (4000, 9000), (2, 2)])
def test_counts_are_negative_binomial_or_poisson(mean, variance):
    own, k = sparse(mean, variance, 1), np.array([0.0, 1, round(mean), round(mean) + 9])
    over = variance > mean
    peer = (
        stats.nbinom(mean**2 / (variance - mean), mean / variance) if over else stats.poisson(mean)
    )
    assert (own.quantile(Q)[:, 0] == peer.ppf(Q)).all()
    assert_allclose(own.cdf(k[:, None] + 0.5)[:, 0], peer.cdf(k), 1e-5)
    assert_allclose([own.logpdf(x[None])[0] for x in k], peer.logpmf(k), 1e-5)
    assert own.cdf(np.array([[-0.5], [np.inf]])).tolist() == [[0], [1]]


@pytest.mark.parametrize(("mean", "variance"), [(0.5, 0.3), (0.1, 0.01), (7.3, 2), (100, 9)])
def test_counts_narrower_than_poisson_keep_their_moments_and_rule_no_value_out(mean, variance):
    own, k = sparse(mean, variance, 1), np.arange(200.0)
    logs = np.array([own.logpdf(x[None])[0] for x in k])
    mass = np.exp(logs)
    assert np.isfinite(logs).all()
    assert_allclose(mass.cumsum(), own.cdf(k[:, None])[:, 0], atol=1e-12)
    assert_allclose([mass @ k, mass @ (k - mean) ** 2], [mean, own.variance[0]], 1e-10)
    # No counts of mean 0.1 have a variance below 0.09.
    assert own.variance[0] == pytest.approx(max(variance, mean * (1 - mean)), 1e-3)


@pytest.mark.parametrize(("mean", "variance"), [(0.3, 1.0), (2, 3), (50, 4)])
def test_amounts_keep_their_moments(mean, variance):
    own = sparse(mean, variance, 0)
    x = np.linspace(0, mean + 80 * variance**0.5, 100_001)
    above = 1 - own.cdf(x[:, None])[:, 0]
    moments = [integrate.simpson(above, x=x), integrate.simpson(2 * x * above, x=x) - mean**2]
    assert_allclose(moments, [mean, variance], 1e-5)
    zero, found = 1 - above[0], own.quantile(Q)
    assert_allclose(own.cdf(found)[:, 0], np.maximum(Q, zero), 1e-8)
    assert np.exp(own.logpdf(np.zeros(1))[0]) == pytest.approx(zero)
    density = np.exp(own.logpdf(x[1000:1001])[0])
    assert density == pytest.approx((above[999] - above[1001]) / (2 * x[1]), 1e-3, 1e-12)
