import decimal
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg
from scipy.integrate import quad
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag
from statsmodels_dag import ContinuousAR
from tests.reference import continuous
from tests.reference.dense import differences

PARAMS = np.array([3.0, -0.8, -0.5, 0.7, 0.05])


def coefficients(roots):
    return -np.poly(roots).real[:0:-1]


def simulated(n, seed=0):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.integers(8, 128, n)) / 64
    blank = ContinuousAR(np.full(n, np.nan), 2, times=times, obs_noise=True)
    return pd.Series(blank.simulate(PARAMS, n, rng=rng), times, name="depth")


def at_params(series, **options):
    return ContinuousAR(series, 2, obs_noise=True, **options).smooth(PARAMS)


@pytest.fixture(scope="module")
def fitted():
    return ContinuousAR(simulated(150), 2, obs_noise=True).fit()


ROOTS = [[-0.7], [-1, -1], [-0.1 + 2j, -0.1 - 2j], [-1.5] * 3, [-0.2, -30, -1 + 1j, -1 - 1j]]
ROOTS += [[-0.5 + 2j, -0.5 - 2j] * 2 + [-1]]


@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("roots", ROOTS, ids=str)
def test_dense_reference(roots, noise):
    rng, p, b = np.random.default_rng(1), len(roots), coefficients(roots)
    times, y = np.cumsum(rng.uniform(0.5, 2, 14)), rng.normal(size=14)
    y[[0, 6]], times[9] = np.nan, times[8 if noise else 9]
    sigma2 = 1 / continuous.autocovariance(b, 1, np.zeros(1))[0]
    params = np.r_[0.3, b, sigma2, [noise] * bool(noise)]
    model = ContinuousAR(y, p, times=times, obs_noise=bool(noise))
    res, queries = model.smooth(params), np.array([30, -2, 5.5, times[3], 5.5, 1e3])
    for derivative in {0, p - 1}:
        joint, Z, C = continuous.autoregression(0.3, b, sigma2, noise, times, queries, derivative)
        mean, cov = joint.given(Z, y, C)
        found = res.interpolate(queries, derivative=derivative)
        assert_allclose(found.predicted_mean, mean, rtol=1e-8, atol=1e-9)
        assert_allclose(found.var_pred_mean, np.diag(cov), rtol=1e-8, atol=1e-9)
    assert_allclose(res.llf, joint.loglike(Z, y), rtol=1e-8)
    assert_allclose(np.poly(res.roots), np.poly(roots), rtol=1e-10)
    steps = 1e-4 * np.abs(params)
    assert_allclose(model.score(params), differences(model.loglike, params, steps), rtol=1e-6)


@settings(max_examples=15)
@given(st.lists(st.floats(-3, 3), min_size=1, max_size=7))
def test_every_point_of_the_search_is_stationary(logs):
    model = ContinuousAR([1.0, 2, 4], len(logs))
    x = np.r_[0.5, logs, 1.3]
    params = model.transform_params(x)
    assert np.roots([1, *-params[-2:0:-1]]).real.max() < 0
    assert_allclose(model.untransform_params(params), x, atol=1e-6)
    slopes = differences(lambda z: np.log(np.abs(model.transform_params(z))).sum(), x, 1e-4)
    assert_allclose(1 / params @ model.transform_jacobian(x), slopes, rtol=1e-7)


def test_order_one_at_even_times_is_the_discrete_one():
    y = simulated(80).to_numpy()
    res = ContinuousAR(y, 1, times=0.25 * np.arange(80)).fit()
    mean, b, sigma2 = res.params
    phi = np.exp(0.25 * b)
    stock = SARIMAX(y, np.ones(80), order=(1, 0, 0))
    twin = stock.smooth([mean, phi, sigma2 * (phi**2 - 1) / (2 * b)])
    assert_allclose(res.llf, twin.llf, rtol=1e-10)
    assert_allclose(stock.score(twin.params), 0, atol=1e-4)
    ahead = twin.get_forecast(3, exog=np.ones(3))
    assert_allclose(res.get_forecast(3).conf_int(), ahead.conf_int(), rtol=1e-9)


def test_a_long_gap_parts_the_sample_at_the_right_place():
    y = simulated(20)
    apart = at_params(y.to_numpy(), times=y.index + 1e12 * (np.arange(20) >= 7))
    first, second = at_params(y.iloc[:7]), at_params(y.iloc[7:])
    assert_allclose(apart.llf_obs, np.r_[first.llf_obs, second.llf_obs], rtol=1e-10)
    assert_allclose(apart.filter_results.llf_obs, apart.llf_obs, rtol=1e-9)


@pytest.mark.parametrize("gap", [1e-4, 1e-7, 1e-10])
def test_a_very_short_gap_without_noise(gap):
    """Against 60-digit algebra on the covariance of the double root -r."""
    times, y = np.array([-2, -1, 0, gap, 1.5, 2]), np.array([0.3, -0.4, 0, 0.8 * gap, 1, 0.6])

    def exact(rate, queries=()):
        def cov(rows):
            lags = [[abs(Decimal(s) - Decimal(t)) * rate for t in times] for s in rows]
            return [[(1 + x) * (-x).exp() / 4 / rate**3 for x in row] for row in lags]

        log, squares, means = continuous.exact_given(cov(times), [*map(Decimal, y)], cov(queries))
        return -(log + squares) / 2, means

    with decimal.localcontext(decimal.Context(60)):
        loglike, means = exact(Decimal(1), [-0.5, 0.7])
        slope = (exact(1 + Decimal("1e-15"))[0] - loglike) * 10**15
    model, params = ContinuousAR(y, 2, times=times), [0, -1, -2, 1]
    assert_allclose(model.loglike(params) + 3 * np.log(2 * np.pi), float(loglike), rtol=1e-7)
    assert_allclose(model.score(params) @ [0, -2, -2, 0], float(slope), rtol=1e-5)
    found = model.smooth(params).interpolate([-0.5, 0.7]).predicted_mean
    assert_allclose(found, np.array(means, float), rtol=1e-5)


@pytest.mark.parametrize(
    ("unit", "start", "scale", "level"),
    [(31_557_600, 0, 1e-8, 0), (1e-6, 0, 1e8, 0), (1, 1e9, 1, 1e9)],
)
def test_units_change_no_fitted_value(fitted, unit, start, scale, level):
    y = simulated(150)
    res = ContinuousAR(y * scale + level, 2, times=y.index * unit + start, obs_noise=True).fit()
    assert res.mle_retvals["converged"]
    assert_allclose(res.roots * unit, fitted.roots, rtol=1e-5)
    curve, expected = res.interpolate(), fitted.interpolate()
    assert_allclose((curve.predicted_mean - level) / scale, expected.predicted_mean, atol=1e-5)
    assert_allclose(curve.se_mean / scale, expected.se_mean, rtol=1e-5)
    units = scale * np.array([1, unit**-2 / scale, 1 / unit / scale, scale / unit**3, scale])
    assert_allclose(res.bse / units, fitted.bse, rtol=1e-4)


def test_the_fit_recovers_the_truth(fitted):
    assert fitted.model.param_names == ["mean", "ar.D0", "ar.D1", "sigma2", "obs.sigma2"]
    assert (np.abs(fitted.params - PARAMS) < 3 * fitted.bse).all()
    assert not fitted.notes and "ContinuousAR(2)" in str(fitted.summary())
    held = fitted.model.fit_constrained({"ar.D1": fitted.params["ar.D1"]})
    assert_allclose(held.params, fitted.params, rtol=1e-5)


def test_a_cycle_shorter_than_two_gaps_is_found():
    rng = np.random.default_rng(2)
    times = np.cumsum(rng.exponential(size=120))
    y = np.sin(7 * times) + 0.3 * rng.normal(size=120)
    res = ContinuousAR(y, 2, times=times, obs_noise=True).fit()
    assert_allclose(res.roots[0].imag, 7, rtol=2e-3)


@pytest.mark.parametrize(
    ("name", "order", "noise", "mean"),
    [("V22174", 7, None, 0.173), ("asth", 4, 243, 494.2)],
)
def test_published_values(data_file, name, order, noise, mean):
    """The cts package's model has fixed moving-average zeros too, so values are near, not equal."""
    series = pd.read_csv(data_file(f"series/{name}.csv"), index_col=0)["value"]
    res = ContinuousAR(series, order, obs_noise=bool(noise)).fit()
    assert res.mle_retvals["converged"]
    assert abs(res.params["mean"] - mean) < res.bse["mean"] / 4
    if noise:
        assert_allclose(res.params["obs.sigma2"], noise, rtol=0.01)
        assert_allclose(2 * np.pi / res.roots[0].imag, 24, rtol=0.01)


def test_published_mean_without_noise(data_file):
    """Without noise the cts package's zeros move the mean, so its own model must give its value."""
    series = pd.read_csv(data_file("series/asth.csv"), index_col=0)["value"]
    times, y = series.index.to_numpy(), series.to_numpy()

    def loss(x):
        polynomial = np.polymul([1, *np.exp(x[:2])], [1, *np.exp(x[2:4])])
        A, C = (
            np.vstack([np.eye(4, k=1)[:-1], -polynomial[:0:-1]]),
            np.diag([0, 0, 0, np.exp(x[4])]),
        )
        start, zeros = linalg.solve_continuous_lyapunov(A, -C), np.poly([-0.25] * 3)[::-1]
        system = dag.System.from_continuous(zeros, A, C, times, initial_state_cov=start)
        return -dag.SystemModel(y - 500 - 5 * x[5], system).loglike([])

    x = np.array([-3, -2.7, 2, -2, 8, 0])
    best = minimize(loss, x, bounds=np.c_[x - 2, x + 2])
    assert round(500 + 5 * best.x[5], 1) == 495.5
    res = ContinuousAR(series, 4).fit()
    mean, *b, sigma2 = res.params
    cov = continuous.autocovariance(b, sigma2, times[:, None] - times)
    weights = np.linalg.solve(cov, np.ones(len(y)))
    assert_allclose(mean, weights @ y / weights.sum(), rtol=1e-10)
    # Other maxima lie at -934.75 and -935.1.
    assert multivariate_normal.logpdf(y - mean, cov=cov) > -934.34
    assert_allclose(mean, 495.5, rtol=2e-3)


@pytest.mark.parametrize("roots", [[-3.6, -5e16], [-0.1 + 2j, -0.1 - 2j, -7, -1e15]], ids=str)
def test_a_very_fast_root_leaves_the_others_their_digits(roots):
    res = ContinuousAR(simulated(20), len(roots)).smooth([3, *coefficients(roots), 1e32])
    assert_allclose(res.roots, roots, rtol=1e-6)
    assert "dies out" in " ".join(res.notes) and "hardly decays" not in " ".join(res.notes)


def test_a_cycle_that_even_times_cannot_show_is_noted():
    y = simulated(20).to_numpy()
    notes = [
        " ".join(ContinuousAR(y, 2, times=times).smooth([3, -25, -1, 50]).notes)
        for times in (np.delete(np.arange(22), [3, 4]), simulated(20).index)
    ]
    assert "period 1.26" in notes[0] and "period" not in notes[1]


def test_spectrum_is_the_transform_of_the_autocovariance():
    res = at_params(simulated(5))
    for lag in (0, 1.3):
        total = quad(lambda f: res.spectrum(f).iloc[0], 0, 50, weight="cos", wvar=2 * np.pi * lag)
        expected = continuous.autocovariance(PARAMS[1:3], PARAMS[3], np.array([lag]))
        assert_allclose(2 * total[0], expected, rtol=1e-6)


def test_dates_durations_and_any_order():
    y = simulated(30)
    expected, spans = at_params(y), pd.to_timedelta(y.index, unit="D")
    origin = pd.Timestamp("2021-03-20", tz="Europe/Paris")
    shuffle = np.random.default_rng(0).permutation(30)
    for times, query in [(origin + spans, "2021-03-22"), (spans, pd.Timedelta("2D")), (y.index, 2)]:
        res = at_params(y.to_numpy()[shuffle], times=times[shuffle])
        assert_allclose(res.llf, expected.llf, rtol=1e-12)
        assert_array_equal(res.resid.index, times)
        assert_allclose(res.interpolate(query).conf_int(), expected.interpolate(2).conf_int())
        assert_array_equal(pickle.loads(pickle.dumps(res)).model.times, times)
    months = pd.date_range("2020-01-01", periods=30, freq="MS")
    assert at_params(y.set_axis(months)).forecast(2).index[-1] == pd.Timestamp("2022-08-01")
    assert len(at_params(y.set_axis(months)).forecast("2022-10")) == 4


def test_forecasts_append_extend_and_apply():
    y = simulated(30)
    whole, head, later = at_params(y), at_params(y.iloc[:20]), [90, 40.5, y.index[-1]]
    expected = whole.interpolate(later, signal_only=False).summary_frame()
    extended = head.extend(y.iloc[20:25]).extend(y.to_numpy()[:24:-1], times=y.index[:24:-1])
    for res in (whole, head.append(y.iloc[20:]), extended, head.apply(y)):
        pd.testing.assert_frame_equal(res.get_forecast(times=later).summary_frame(), expected)
    assert_allclose(extended.llf, whole.llf_obs[25:].sum())
    assert_allclose(extended.interpolate().conf_int(), whole.interpolate().conf_int().iloc[25:])
    assert_allclose(whole.predict(information_set="smoothed"), whole.interpolate().predicted_mean)
    assert pickle.loads(pickle.dumps(extended)).llf == extended.llf


@pytest.mark.parametrize("labelled", [True, False])
def test_saving(tmp_path, labelled):
    y = simulated(12)
    head = at_params(y.iloc[:8] if labelled else y.to_numpy()[:8], times=y.index[:8])
    for i, res in enumerate([head, head.extend(y.iloc[8:10]).extend(y.iloc[10:])]):
        dag.save(res, tmp_path / f"{i}.dag")
        loaded = dag.load(tmp_path / f"{i}.dag")
        assert_allclose(loaded.forecast(times=[30, 31]), res.forecast(times=[30, 31]))


def test_simulations_have_the_moments_of_the_model():
    res, times = at_params(simulated(10)), np.array([20, 20.1, 22])
    draws = res.model.simulate(PARAMS, 3, times=times, repetitions=20_000, rng=0)
    cov = continuous.autocovariance(PARAMS[1:3], PARAMS[3], times[:, None] - times)
    assert_allclose(np.cov(draws), cov + 0.05 * np.eye(3), atol=0.03)
    times = res.model.times[-1] + np.array([0.1, 1, 3])
    futures = res.simulate(3, anchor="end", times=times, repetitions=20_000, rng=0)
    ahead = res.get_forecast(times=times)
    assert_allclose(futures.mean(axis=1), ahead.predicted_mean, atol=0.03)
    assert_allclose(futures.std(axis=1), ahead.se_mean, rtol=0.03)


def test_plots(fitted, pyplot):
    curve = fitted.plot(np.linspace(-5, 20, 50)).axes[0].lines[-1]
    assert_allclose(curve.get_ydata(), fitted.interpolate(curve.get_xdata()).predicted_mean)
    assert_allclose(fitted.plot_spectrum().axes[0].lines[0].get_ydata(), fitted.spectrum())
    assert len(fitted.plot_diagnostics().axes) == 4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: ContinuousAR([1, 2, 3], 1, times=[0, 2, 2]), "time 2.*obs_noise=True"),
        (lambda r: r.extend([1.0], times=[3]), "tied at the time 3"),
        (lambda r: ContinuousAR([1, 2], 0), "order is 0"),
        (lambda r: ContinuousAR(np.ones(9), np.arange(9)), "order is an array of 9 values"),
        (lambda r: ContinuousAR([1, 2], 1, obs_noise=0.5), "True or False"),
        (lambda r: ContinuousAR([1, 2], 1, times=[0, np.nan]), "nan at position 1"),
        (lambda r: ContinuousAR([1, 2], 1, times=["a", "b"]), "numbers, dates or durations"),
        (lambda r: ContinuousAR([1, 2], 1, times=[0]), "1 values for 2 rows"),
        (lambda r: ContinuousAR([1, 2], 9, times=[0, 1e18]), "unit nearer"),
        (lambda r: ContinuousAR(np.ones(9), 1).fit(), "constant"),
        (lambda r: ContinuousAR([1, 2, 3], 3).loglike([0, -9, -1, -1, 1]), "not stationary"),
        (lambda r: r.forecast(2), "times="),
        (lambda r: r.append([1.0]), "times="),
        (lambda r: r.apply([1.0, 2.0]), "times="),
        (lambda r: r.forecast(times=[2]), "before that of the last row"),
        (lambda r: r.interpolate(pd.Timestamp("2020")), "times are numbers"),
        (lambda r: r.interpolate(derivative=1), "from 0 to 0"),
        (lambda r: r.extend([1.0], times=[5]).interpolate(1), "use append"),
    ],
)
def test_refusals(call, message):
    res = ContinuousAR([1, 2, 3], 1, times=[0, 1, 3]).smooth([0, -1, 1])
    with pytest.raises(ValueError, match=message):
        call(res)


@pytest.mark.parametrize("width", [1e-2, 1e-4, 1e-7])
@pytest.mark.parametrize("truth", [[0, -0.2, 0.4, 0.09], [0, -1, -0.2, 0.4, 0.09]])
def test_the_maximum_is_found_on_times_that_come_in_bursts(truth, width):
    rng = np.random.default_rng(0)
    times = (np.arange(15)[:, None] + np.sort(rng.uniform(0, width, (15, 3)))).ravel()
    blank = ContinuousAR(rng.normal(size=45), len(truth) - 3, times=times, obs_noise=True)
    y = blank.simulate(truth, 45, rng=rng)
    model = ContinuousAR(y, blank.order, times=times, obs_noise=True)
    assert model.fit().llf > model.fit(truth).llf - 1e-3
