import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.datasets import nile
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.structural import UnobservedComponents

import statsmodels_dag as dag
from tests.reference.arima import local_level
from tests.reference.dense import differences

NILE = nile.load_pandas().data.set_index("year")["volume"]
BOOK = [15099.0, 1469.1]


@pytest.fixture(scope="module")
def fitted():
    return dag.LocalLevel(NILE).fit()


def simulated(seed, n=24, q=0.5, gaps=0.25):
    rng = np.random.default_rng(seed)
    y = 10 + np.sqrt(q) * rng.normal(size=n).cumsum() + rng.normal(size=n)
    y[rng.random(n) < gaps] = np.nan
    return y


def test_nile_estimates_are_the_published_ones(fitted):
    assert list(fitted.params.index) == ["sigma2.irregular", "sigma2.level"]
    assert round(fitted.q, 4) == 0.0973
    # The book rounds the first variance, and multiplies it by the rounded q for the second.
    assert round(fitted.params.iloc[0]) == 15099
    assert fitted.params.iloc[1] == pytest.approx(1469.1, abs=0.1)
    assert round(fitted.llf, 2) == -633.46
    assert fitted.mle_retvals["converged"]
    assert "0.09731" in str(fitted.summary())


def test_nile_iterations_are_table_2_1(fitted):
    table = fitted.iterations.iloc[:5]
    assert table["q"].round(4).tolist() == [1, 0.0360, 0.0745, 0.0974, 0.0973]
    assert_allclose(table["score"], [-3.32, 0.93, 0.25, -0.001, 0], atol=0.005)
    constants = 50 * np.log(2 * np.pi) + 49.5
    printed = [-495.68, -492.53, -492.10, -492.07, -492.07]
    assert_allclose(table["loglike"] + constants, printed, atol=0.01, rtol=0)
    assert_allclose(fitted.model.loglike_concentrated(table["q"]), table["loglike"], rtol=1e-12)


def test_nile_diagnostics_are_the_published_ones(fitted):
    assert fitted.diagnostics()["statistic"].round(2).to_dict() == {
        "skewness": -0.03,
        "excess kurtosis": 0.09,
        "normality N": 0.05,
        "heteroskedasticity H(33)": 0.61,
        "serial correlation Q(9)": 8.84,
    }


def test_nile_outliers_and_break_are_the_published_ones(fitted):
    assert fitted.outliers(0.02)["residual"].round(2).to_dict() == {1913: -3.04, 1877: -2.50}
    assert round(fitted.auxiliary_residuals.loc[1918, "irregular"], 2) == -0.21
    breaks = fitted.breaks()
    assert (breaks.index.tolist(), breaks["after"].tolist()) == ([1899], [1898])
    assert round(breaks.loc[1899, "residual"], 2) == -3.23
    assert fitted.outliers(1e-9).empty
    assert fitted.breaks(1e-9).empty


def test_sizes_are_the_coefficients_of_a_pulse_and_of_a_step(fitted):
    pulse, step = NILE.index == 1913, NILE.index >= 1899
    for dummy, listed in ((pulse, fitted.outliers()), (step, fitted.breaks())):
        res = dag.LocalLevel(NILE, dummy).fit_constrained(fitted.params.to_dict())
        assert listed["size"].iloc[0] == pytest.approx(res.params.iloc[0], rel=1e-9)


def test_a_break_inside_a_gap_is_listed_once():
    breaks = dag.LocalLevel(NILE.drop([1898, 1899, 1900])).smooth(BOOK).breaks()
    assert (breaks.index.tolist(), breaks["after"].tolist()) == ([1901], [1897])


@pytest.mark.parametrize(("factor", "shift"), [(1e-8, 0), (1e-7, 0), (1e4, 0), (1e8, 0), (1, 1e9)])
def test_the_fit_follows_the_units(fitted, factor, shift):
    res = dag.LocalLevel(NILE * factor + shift).fit()
    assert res.mle_retvals["converged"]
    assert_allclose(res.params / factor**2, fitted.params, rtol=1e-8)
    assert_allclose(res.bse / factor**2, fitted.bse, rtol=1e-5)
    assert res.llf == pytest.approx(fitted.llf - 99 * np.log(factor), abs=1e-8)
    assert_allclose(res.auxiliary_residuals, fitted.auxiliary_residuals, atol=1e-8)
    level = (res.interpolate().predicted_mean - shift) / factor
    assert_allclose(level, fitted.interpolate().predicted_mean, rtol=1e-8)


@given(
    st.integers(0, 999),
    st.sampled_from([(1.3, 0.4), (0.0, 0.7), (2.0, 0.0), (0.01, 5.0)]),
    st.sampled_from([None, (8.0, 3.0)]),
)
def test_the_table_matches_dense_algebra(seed, params, initial):
    y, close = simulated(seed, 12), {"rtol": 1e-8, "atol": 1e-9}
    res = dag.LocalLevel(y, initial=initial).smooth(params)
    table = res.table()
    joint, levels, changes, irregulars = local_level(len(y), *params, initial)
    Z, rows = levels + irregulars, np.arange(len(y))
    assert res.llf == pytest.approx(joint.loglike(Z, y), abs=1e-8)
    maps = {"smoothed_level": levels, "level_change": changes, "irregular": irregulars}
    for name, C in maps.items():
        mean, cov = joint.given(Z, y, C)
        assert_allclose(table[name], mean, **close)
        assert_allclose(table[f"{name}_var"], np.diag(cov), **close)
    for t in rows[np.isfinite(y).cumsum() > 2]:
        for name, known in (("predicted_level", rows < t), ("filtered_level", rows <= t)):
            mean, cov = joint.given(Z, np.where(known, y, np.nan), levels[t : t + 1])
            assert_allclose(table.loc[t, [name, f"{name}_var"]], [mean[0], cov[0, 0]], **close)
    assert_allclose(res.interpolate().predicted_mean, table["smoothed_level"], **close)
    assert_allclose(res.interpolate().var_pred_mean, table["smoothed_level_var"], **close)


def test_the_table_obeys_the_recursions_of_the_book():
    y = NILE.where(~NILE.index.isin([*range(1891, 1911), *range(1931, 1951)]))
    table = dag.LocalLevel(y, initial=(0, 1e7)).smooth(BOOK).table(symbols=True)
    a, P, forwards = 0.0, 1e7, []
    for value in y:
        F = P + BOOK[0]
        v, K = (np.nan, 0.0) if np.isnan(value) else (value - a, P / F)
        forwards.append((a, P, v, F, K, 1 - K))
        a, P = a + K * np.nan_to_num(v), P * (1 - K) + BOOK[1]
    assert_allclose(table[["a", "P", "v", "F", "K", "L"]], forwards, rtol=1e-9)
    r, N, backwards = 0.0, 0.0, []
    for _, _, v, F, K, L in reversed(forwards):
        v, F = (0, np.inf) if np.isnan(v) else (v, F)
        backwards.append((r, N, v / F - K * r, 1 / F + K**2 * N))
        r, N = v / F + L * r, 1 / F + L**2 * N
    assert_allclose(table[["r", "N", "u", "D"]], backwards[::-1], rtol=1e-8)


def test_the_diffuse_start_is_that_of_the_book(fitted):
    table, (irregular, level) = fitted.table(symbols=True), fitted.params
    assert_allclose(table.loc[1871, ["a", "P", "v", "F", "K"]], [np.nan, np.inf, np.nan, np.inf, 1])
    assert_allclose(table.loc[1872, ["a", "P"]], [NILE[1871], irregular + level])
    assert table.loc[1871, "D"] == pytest.approx(table.loc[1871, "N"])


def test_the_vaguest_known_start_gives_the_diffuse_results():
    vague, diffuse = (dag.LocalLevel(NILE, initial=x).smooth(BOOK) for x in ((0, 1e15), None))
    columns = ["filtered_level", "filtered_level_var", "smoothed_level", "smoothed_level_var"]
    assert_allclose(vague.table()[columns], diffuse.table()[columns], rtol=1e-4)


@pytest.mark.parametrize("when", ["smoothed", "filtered", "predicted"])
@pytest.mark.parametrize("params", [(1.3, 0.4), (0.0, 0.7), (2.0, 0.0)])
@pytest.mark.parametrize("initial", [None, (0.0, 3.0)])
def test_weights_are_the_response_to_each_observation(when, params, initial):
    blank = np.array([np.nan, np.nan, 0, 0, np.nan, 0, 0, np.nan])
    weights = dag.LocalLevel(blank, initial=initial).smooth(params).weights(information_set=when)
    for j, unit in enumerate(np.eye(len(blank))):
        res = dag.LocalLevel(blank + unit, initial=initial).smooth(params)
        assert_allclose(weights[j], getattr(res, f"{when}_state")[0, : len(blank)], atol=1e-10)


def test_the_steady_state_is_the_middle_of_a_long_sample(fitted):
    steady = fitted.steady_state
    assert_allclose(steady, fitted.table().loc[1920, steady.index], rtol=1e-9)
    recent = fitted.weights(1970, "filtered").iloc[0].to_numpy()[::-1][:20]
    assert_allclose(recent, steady["gain"] * (1 - steady["gain"]) ** np.arange(20), rtol=1e-9)


def test_likelihood_score_and_forecasts_equal_statsmodels():
    y, params = simulated(1, 50), np.array([1.3, 0.4])
    model = dag.LocalLevel(y)
    stock = UnobservedComponents(y, "llevel", use_exact_diffuse=True)
    assert model.loglike(params) == pytest.approx(stock.loglike(params), abs=1e-9)
    assert_allclose(model.score(params), differences(stock.loglike, params, 1e-3), rtol=1e-7)
    ours, theirs = (m.smooth(params).get_forecast(5).summary_frame() for m in (model, stock))
    assert_allclose(ours, theirs, rtol=1e-9)


@given(st.integers(0, 9999), st.sampled_from([0, 1e-3, 0.1, 3, 1e4]), st.sampled_from([12, 60]))
def test_no_ratio_beats_the_fit(seed, q, n):
    model = dag.LocalLevel(simulated(seed, n, q, gaps=0.15))
    res = model.fit()
    grid = model.loglike_concentrated(np.r_[0, np.exp(np.arange(-12, 12, 0.5)), np.inf])
    assert res.mle_retvals["converged"]
    assert res.llf >= grid.max() - 1e-7


def test_a_variance_on_its_boundary_is_exactly_zero_and_noted():
    wave = np.sin(np.arange(60) / 5)
    for y, name in ((wave, "sigma2.irregular"), ((-1.0) ** np.arange(60), "sigma2.level")):
        res = dag.LocalLevel(pd.Series(y)).fit()
        assert res.params[name] == 0
        assert name in res.notes[0]
        assert np.isfinite(res.steady_state).all()
        assert np.isfinite(res.interpolate().se_mean).all()


def test_other_ways_of_fitting_agree(fitted):
    model = dag.LocalLevel(NILE)
    for res in (model.fit(method="nm"), model.fit([1.0, 0.0]), model.fit([0.0, 1.0])):
        assert_allclose(res.params, fitted.params, rtol=1e-5)
    held = model.fit_constrained({"sigma2.level": fitted.params.iloc[1]})
    assert_allclose(held.params, fitted.params, rtol=1e-6)
    vague = dag.LocalLevel(NILE, initial=(1000, 1e10)).fit()
    assert_allclose(vague.params, fitted.params, rtol=1e-4)
    step = dag.LocalLevel(simulated(3, 80), np.arange(80) > 40)
    assert_allclose(step.fit().params, step.fit(method="cg").params, rtol=1e-5)
    with pytest.warns(ConvergenceWarning):
        assert not model.fit(maxiter=1).mle_retvals["converged"]


@pytest.mark.parametrize("initial", [None, (1000.0, 1e4)])
def test_append_extend_apply_and_pickle(initial):
    whole = dag.LocalLevel(NILE.drop([1931, 1932]), initial=initial).smooth(BOOK)
    head = dag.LocalLevel(NILE.loc[:1930], initial=initial).smooth(BOOK)
    appended, extended = head.append(NILE.loc[1933:]), head.extend(NILE.loc[1933:])
    copies = (appended, head.apply(NILE.drop([1931, 1932])), pickle.loads(pickle.dumps(whole)))
    for res in copies:
        pd.testing.assert_frame_equal(res.table(), whole.table(), rtol=1e-9)
    pd.testing.assert_frame_equal(extended.table(), whole.table().loc[1931:], rtol=1e-8)
    assert head.llf + extended.llf == pytest.approx(whole.llf, abs=1e-9)
    assert_allclose(extended.interpolate(1975).se_mean, whole.interpolate(1975).se_mean)


def test_simulated_futures_have_the_moments_of_the_forecasts(fitted):
    paths, forecast = (
        fitted.simulate(5, anchor="end", repetitions=4000, rng=0),
        fitted.get_forecast(5),
    )
    assert paths.index.tolist() == list(range(1971, 1976))
    assert_allclose(paths.mean(axis=1), forecast.predicted_mean, atol=10)
    assert_allclose(paths.std(axis=1), forecast.se_mean, rtol=0.05)


def test_interpolate_takes_labels(fitted):
    everything = fitted.interpolate().summary_frame()
    pd.testing.assert_frame_equal(
        fitted.interpolate([1950, 1880]).summary_frame(), everything.loc[[1950, 1880]]
    )
    ahead = fitted.get_forecast(3, signal_only=True).summary_frame()
    assert_allclose(fitted.interpolate(1973.0).summary_frame(), ahead.loc[[1973]])
    months = pd.Series(NILE.to_numpy(), pd.date_range("2000-01", periods=100, freq="MS"))
    res = dag.LocalLevel(months).smooth(fitted.params)
    for times in ("2001", months.index[12:24], range(12, 24)):
        assert_allclose(res.interpolate(times).summary_frame(), everything.iloc[12:24])


def test_bad_input_is_named(fitted):
    for call, error, words in [
        (lambda: dag.LocalLevel(NILE, initial=(0, -1)), ValueError, "mean, variance"),
        (lambda: dag.LocalLevel(NILE, initial=5), ValueError, "mean, variance"),
        (lambda: dag.LocalLevel(NILE, initial="12"), ValueError, "mean, variance"),
        (lambda: dag.LocalLevel(NILE, initial=(0, 1e20)).fit(), ValueError, "diffuse start"),
        (lambda: dag.LocalLevel(NILE, initial=(1120, 0)).fit(), ValueError, "without end"),
        (lambda: dag.LocalLevel(np.ones(9)).fit(), ValueError, "constant"),
        (lambda: dag.LocalLevel([1.0, 2.0]).fit(), ValueError, "Too few"),
        (lambda: dag.LocalLevel(NILE, np.ones(100)).fit(), ValueError, "no constant"),
        (lambda: fitted.model.fit([0, 0]), ValueError, "Both variances"),
        (lambda: fitted.model.loglike_concentrated(-1), ValueError, "zero or more"),
        (lambda: dag.LocalLevel(NILE, initial=(0, 1)).loglike_concentrated(1), ValueError, "known"),
        (lambda: fitted.model.smooth(BOOK).iterations, AttributeError, "fit"),
        (lambda: fitted.interpolate(1900.5), ValueError, "not a row"),
        (lambda: fitted.interpolate([]), ValueError, "label"),
        (lambda: fitted.interpolate(1800), (KeyError, ValueError), "1871"),
        (lambda: fitted.weights(1980), KeyError, "after the last row"),
        (lambda: fitted.weights(information_set="all"), ValueError, "unknown"),
        (lambda: fitted.outliers(2), ValueError, "alpha"),
        (lambda: fitted.diagnostics(0), ValueError, "lags"),
    ]:
        with pytest.raises(error, match=words):
            call()


def test_plots_draw_the_table_with_gaps_at_both_ends(pyplot):
    res = dag.LocalLevel(NILE.where((NILE.index > 1875) & (NILE.index < 1965))).smooth(BOOK)
    for plot, column in [
        (res.plot_filter, "forecast_error"),
        (res.plot_smoother, "smoothing_cumulant"),
        (res.plot_disturbances, "level_change"),
        (res.plot_auxiliary_residuals, "level_residual"),
    ]:
        assert_allclose(plot().axes[2].lines[1].get_ydata(), res.table()[column])
