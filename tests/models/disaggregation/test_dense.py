"""Against dense generalised least squares, Denton's own minimisation, ARIMA and tempdisagg."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag

from .cases import CONVERSIONS, METHODS, conversion_matrix, dense, simulated


def assert_dense(low, x, conversion, options, rtol=1e-8):
    res = dag.disaggregate(low, x, conversion=conversion, **options)
    model = {key: value for key, value in options.items() if key != "ar"}
    expected = dense(low, x, res.params.get("ar.L1", 0.0), conversion, **model)
    found, k = res.interpolate(), len(expected.beta)
    assert found.predicted_mean.index.equals(x.index)
    assert_allclose(found.predicted_mean, expected.mean, rtol=rtol)
    variance = np.diag(expected.cov)
    assert_allclose(found.se_mean**2, variance, rtol=100 * rtol, atol=100 * rtol * variance.max())
    assert_allclose(res.params.iloc[:k], expected.beta, rtol=100 * rtol)
    assert_allclose(res.cov_params().iloc[:k, :k], expected.beta_cov, rtol=100 * rtol)
    assert_allclose([res.params["sigma2"], res.llf], [expected.sigma2, expected.llf], 100 * rtol)
    C = conversion_matrix(low, x.index, conversion)
    assert_allclose(C @ found.predicted_mean, low.dropna(), rtol=1e-12)


@pytest.mark.parametrize("conversion", CONVERSIONS)
@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_conversion_with_missing_totals_and_longer_indicators(method, conversion):
    low, x, _ = simulated(conversion=conversion)
    low = low[2:-3].drop(low.index[9])
    low.iloc[[3, 4]] = np.nan
    assert_dense(low, x, conversion, METHODS[method])


@given(
    st.integers(0, 999),
    st.sampled_from([("Y", "Q", "2021"), ("Y-MAR", "M", "2018"), ("M", "D", "2010")]),
    st.sampled_from(["chow-lin", "litterman"]),
    st.sampled_from(CONVERSIONS),
    st.floats(-0.9, 0.9),
)
def test_any_calendars_at_a_fixed_coefficient(seed, calendars, method, conversion, ar):
    low, x, _ = simulated(seed, *calendars[:2], last=calendars[2], conversion=conversion)
    x = x.to_frame().assign(z=np.random.default_rng(seed + 1).normal(size=len(x)))
    assert_dense(low[1:-1], x, conversion, {"method": method, "ar": ar}, rtol=1e-7)


def test_a_coefficient_next_to_one_keeps_its_digits():
    low, x, _ = simulated()
    assert_dense(low[1:], x, "sum", {"method": "chow-lin", "ar": 0.99999}, rtol=1e-7)


@pytest.mark.parametrize("criterion", ["proportional", "additive"])
def test_denton_minimises_the_squared_changes_of_the_ratio_or_difference(criterion):
    low, x, _ = simulated(1, "Y", "Q")
    low, n = low[1:-1], len(x)
    C = conversion_matrix(low, x.index, "sum")
    D = np.diff(np.eye(n), axis=0) / (x.to_numpy() if criterion == "proportional" else 1)
    system = np.block([[D.T @ D, C.T], [C, np.zeros((len(C), len(C)))]])
    expected = x + np.linalg.solve(system, np.r_[np.zeros(n), low - C @ x])[:n]
    res = dag.disaggregate(low, x, method="denton", criterion=criterion)
    assert_allclose(res.interpolate().predicted_mean, expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["chow-lin", "fernandez", "litterman", "denton"])
def test_no_indicator_is_an_indicator_without_columns_or_of_ones(method):
    low, x, _ = simulated(2)
    res = dag.disaggregate(low, to="M", method=method)
    none = x**0 if method == "denton" else x.to_frame()[[]]
    expected = dense(low, none, res.params.get("ar.L1", 0.0), method=method)
    assert_allclose(res.interpolate().predicted_mean, expected.mean, rtol=1e-8)
    assert_allclose(res.interpolate().se_mean ** 2, np.diag(expected.cov), rtol=1e-5)


def test_no_constant_and_no_indicator_leaves_the_errors_alone():
    low, x, _ = simulated(2)
    res = dag.disaggregate(low - low.mean(), to="M", trend="n", ar=0.5)
    expected = dense(low - low.mean(), x.to_frame()[[]], 0.5, trend="n")
    assert_allclose(res.interpolate().predicted_mean, expected.mean, atol=1e-9)


@pytest.mark.parametrize("method", ["chow-lin", "litterman"])
@pytest.mark.parametrize("seed", range(4))
def test_the_coefficient_is_the_highest_point_within_its_bounds(seed, method):
    low, x, _ = simulated(seed, "Y", "Q", last="2021", ar=0.6)
    res = dag.disaggregate(low, x, method=method)
    assert 0 <= res.params["ar.L1"] <= 0.999
    grid = np.linspace(0, 0.999, 40)
    assert res.llf >= max(dense(low, x, ar, method=method).llf for ar in grid) - 1e-6


def test_the_fit_is_that_of_arima_with_spans():
    low, x, truth = simulated(3, last="2024")
    res = dag.disaggregate(low, x)
    totals = truth.rolling(3).sum().where(truth.index.month % 3 == 0)
    peer = dag.ARIMA(totals, x, (1, 0, 0), spans=3, trend="c").fit(cov_type="approx")
    assert_allclose([res.llf, *res.params[:3]], [peer.llf, *peer.params[:3]], rtol=1e-5)
    assert_allclose(res.bse["ar.L1"], peer.bse["ar.L1"], rtol=1e-3)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("unit", "unit_of_x"), [(1e12, 1e-6), (1e-9, 1e9)])
def test_results_follow_the_units(method, unit, unit_of_x):
    low, x, _ = simulated(4)
    options = METHODS[method]
    plain = dag.disaggregate(low, x, **options).interpolate().summary_frame()
    scaled = dag.disaggregate(
        unit * low, (unit if method == "additive" else unit_of_x) * x, **options
    )
    assert_allclose(scaled.interpolate().summary_frame() / unit, plain, rtol=1e-5)


def test_a_huge_level_costs_no_digits():
    low, x, _ = simulated(4)
    plain, high = (dag.disaggregate(low + 3 * level, x).interpolate() for level in (0, 1e9))
    assert_allclose(high.predicted_mean - 1e9, plain.predicted_mean, atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_decades_of_days_add_up_to_rounding(method):
    low, x, _ = simulated(5, "Y", "D", "1990", "2019", ar=0.999)
    options = {**METHODS[method], **({"ar": 0.999} if method == "litterman" else {})}
    found = dag.disaggregate(low[5:], x + 500, **options).interpolate()
    assert_allclose(found.predicted_mean.groupby(x.index.year).sum()[5:], low[5:], rtol=1e-11)
    assert (found.se_mean > 0).all()


@pytest.mark.parametrize("conversion", ["mean", "last"])
@pytest.mark.parametrize("method", METHODS)
def test_draws_add_up_and_have_the_dense_covariance(method, conversion):
    low, x, _ = simulated(6, "Y", "Q", last="2016", conversion=conversion)
    low = low[1:-1]
    res = dag.disaggregate(low, x, conversion=conversion, **METHODS[method])
    expected = dense(low, x, res.params.get("ar.L1", 0.0), conversion, **METHODS[method])
    paths = res.simulate_smoothed(4000, rng=0).to_numpy()
    C, size = conversion_matrix(low, x.index, conversion), np.sqrt(np.diag(expected.cov) + 1e-8)
    assert_allclose(C @ paths, np.tile(low.to_numpy()[:, None], 4000), rtol=1e-11)
    assert np.abs((paths.mean(axis=1) - expected.mean) / size).max() < 0.07
    assert np.abs((np.cov(paths) - expected.cov) / np.outer(size, size)).max() < 0.09


def test_intervals_from_few_totals_cover_at_a_known_coefficient():
    covered = []
    for seed in range(150):
        low, x, truth = simulated(seed, "Y", "Q", last="2014")
        ends = dag.disaggregate(low, x, ar=0.7).interpolate().conf_int(0.1)
        covered.append(truth.between(*ends.T.to_numpy()).mean())
    assert abs(np.mean(covered) - 0.9) < 0.035


@pytest.mark.filterwarnings("ignore:No total is negative")
def test_tempdisagg_on_its_own_data(data_file):
    files = {"Q": "swisspharma-quarterly", "M": "swisspharma-monthly", "D": "spi-daily"}
    tables = {k: pd.read_csv(data_file(f"totals/{v}.csv"), index_col=0) for k, v in files.items()}
    cases = json.loads(data_file("totals/tempdisagg.json").read_text(encoding="utf-8"))["cases"]
    other_peak = 0
    for case in cases:
        settings, values = case["settings"], np.array(case["values"])
        first = pd.Period(case["low_start"])
        low = pd.Series(case["low"], pd.period_range(first, periods=len(case["low"])))
        x = tables[case["freq"]].loc[case["start"] :, case["indicators"]][: len(values)]
        method = settings["method"].removesuffix("-maxlog").removesuffix("-fixed")
        options = {"method": method, "conversion": case["conversion"]}
        options["criterion"] = settings.get("criterion", "proportional")
        if method in ("chow-lin", "litterman"):
            options["ar"] = case["rho"]
        res = dag.disaggregate(low, x, **options)
        # tempdisagg starts Litterman's steps at zero, where ours are stationary.
        same = method != "litterman" or case["rho"] == 0
        error = np.abs(res.interpolate().predicted_mean - values).max() / np.abs(values).mean()
        assert error < (1e-9 if same else 5e-3)
        if same and case["se"]:
            theirs = list(case["se"].values())[method != "chow-lin" :]
            assert_allclose(res.bse.iloc[: len(theirs)], theirs, rtol=1e-7)
        if method == "chow-lin":
            assert_allclose(res.llf, case["loglik"], rtol=1e-10)
        if settings["method"] == "chow-lin-maxlog" and settings.get("truncated.rho", 0) == 0:
            free = dag.disaggregate(low, x, conversion=case["conversion"])
            if free.llf > res.llf + 0.01:
                other_peak += 1
            else:
                assert_allclose(free.interpolate().predicted_mean, values, rtol=1e-6)
    # Years into months, by first and by last values: its search stops at the lower of two peaks.
    assert other_peak == 2
