"""`auto` on series with trends, shocks, gaps and zeros. All but US GDP are simulated."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.datasets import macrodata

import statsmodels_dag as dag

DAYS = pd.date_range("2021-01-01", periods=1500)
WEEK = np.array([1, 1, 1, 1.1, 1.2, 1.5, 0.7])[DAYS.day_of_week]


def series(values, freq):
    index = pd.date_range("2015-01-01", periods=len(values), freq=freq)
    return pd.Series(np.asarray(values, float), index, name="y")


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def hourly(days):
    return 100 + 20 * np.sin(2 * np.pi * np.arange(24 * days) / 24) + 3 * noise(24 * days)


def covered(res, truth):
    low, high = np.asarray(res.get_forecast(len(truth)).conf_int()).T
    return (low <= truth) & (truth <= high)


def seasons(res):
    return [scale.name for scale in res.model.scales if scale.profile]


# Shocks and gaps


def test_an_unfinished_last_month_gives_no_negative_forecasts():
    months = np.arange(60)
    sales = (100 + months) * (1 + 0.2 * np.sin(months * np.pi / 6)) + 2 * noise(60, 1)
    sales[-1] *= 0.3
    assert dag.auto(series(sales, "MS")).forecast(12).min() > 0


def test_a_shock_is_no_new_slope():
    t = np.arange(244)
    logs = -0.5 * np.cos((t - 243) / 20) + 0.01 * np.sin(t * np.pi / 6) + 0.02 * noise(244)
    rate = pd.Series(6 * np.exp(logs), pd.period_range("2000-01", periods=244, freq="M"))
    rate.iloc[-2:] = 4.4, 14.7
    low, high = dag.auto(rate).get_forecast(3).conf_int().iloc[-1]
    assert low < 4.4 and 14.7 < high < 2 * 14.7


@pytest.mark.parametrize("outage", [slice(-30, -4), slice(-4, -1), slice(-3, None)])
def test_a_short_outage_does_not_make_forecasts_explode(outage):
    load = hourly(30)
    truth, y = load[-48:].copy(), load[:-48]
    y[outage] = 0
    assert np.abs(dag.auto(series(y, "h")).get_forecast(48).quantile(0.5) - truth).mean() < 4


def test_the_day_survives_a_long_gap():
    load = hourly(132)
    y = series(load[:-48], "h")
    y.iloc[-2100:-30] = np.nan
    assert np.abs(dag.auto(y).forecast(48) - load[-48:]).mean() < 4


def test_the_day_is_found_after_zeros_before_a_launch():
    y = series(np.r_[np.zeros(24 * 20), hourly(7)], "h")
    assert np.ptp(dag.auto(y).forecast(24)) > 30


def test_the_forecast_after_a_launch_stays_near_the_sales_since():
    y = pd.Series(np.random.default_rng(0).poisson(50 * WEEK[:450]), DAYS[:450], float)
    y.iloc[:400] = 0
    assert dag.auto(y).forecast(91)[-28:].mean() == pytest.approx(y[-49:].mean(), rel=0.2)


def test_one_observation_after_a_long_gap_is_enough():
    y = 100 + 10 * (np.arange(2400) % 7 > 4) + 3 * noise(2400)
    y[300:-1] = np.nan
    assert 80 < dag.auto(y, periods=7).forecast(7).mean() < 130


@pytest.mark.parametrize("hours", [200, 2100])
def test_a_dead_meter_is_forecast_near_zero(hours):
    load = hourly(130)
    load[-hours:] = 0
    assert dag.auto(series(load, "h")).forecast(24).abs().max() < 20


# Trends and seasons


def test_a_long_series_without_seasons_is_forecast_at_its_present_level():
    level = np.r_[np.linspace(10, 100, 2000), np.full(2100, 100)]
    assert abs(dag.auto(series(level + 2 * noise(4100), "D")).forecast(1).item() - 100) < 2


def test_four_years_of_months_keep_a_clear_trend():
    months = np.arange(48 + 36)
    line = 100 + months + 10 * np.sin(months * np.pi / 6)
    ys = [line + 2 * noise(84, seed) for seed in range(6)]
    fits = [dag.auto(series(y[:48], "MS")) for y in ys]
    assert np.mean([covered(res, y[48:])[12:] for res, y in zip(fits, ys, strict=True)]) > 0.85
    assert_allclose([res.forecast(36).iloc[-1] for res in fits], line[-1], rtol=0.07)


def test_intervals_of_a_random_walk_with_a_week_keep_widening():
    inside = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        y = 500 + rng.normal(size=2200).cumsum() + 10 * (np.arange(2200) % 7 > 4)
        y += rng.normal(size=2200)
        inside.append(covered(dag.auto(series(y[:200], "D")), y[200:])[-1000:])
    assert np.mean(inside) > 0.7


def test_daily_noise_gets_no_week():
    assert sum(bool(seasons(dag.auto(series(100 + noise(200, s), "D")))) for s in range(25)) <= 1


def test_trending_quarters_get_no_year():
    quarters, found = pd.period_range("1990Q1", periods=120, freq="Q"), 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        steps = np.cumsum(0.2 * rng.normal(size=120)) + rng.normal(size=120)
        found += len(seasons(dag.auto(pd.Series(500 + np.cumsum(steps), quarters))))
    assert found <= 1


def test_seasonally_adjusted_gdp_gets_no_year():
    gdp = macrodata.load_pandas().data["realgdp"]
    assert not seasons(dag.auto(gdp.set_axis(pd.period_range("1959Q1", periods=203, freq="Q"))))


def test_two_years_of_days_keep_their_year():
    angle = 2 * np.pi * DAYS.day_of_year.to_numpy()[:731] / 365.25
    year = 0.05 * np.cos(2 * angle - 0.7) - 0.04 * np.cos(angle)
    weather = lfilter([0.05], [1, -0.6], noise(731))
    y = pd.Series(100 * WEEK[:731] * np.exp(year + weather), DAYS[:731])
    assert "year" in seasons(dag.auto(y))


def test_a_refit_after_extend_uses_the_whole_history():
    flag = pd.Series(DAYS.day == 15, DAYS, float, "holiday")[:400]
    y = np.random.default_rng(0).poisson(200 * WEEK[:400]) * (1 - 0.4 * flag)
    res = dag.auto(y[:390], flag[:390]).extend(y[390:395], exog=flag)
    again = res.append(y[395:], exog=flag, refit=True)
    assert again.nobs == 400 and again.params["holiday"] < 0 and again.params_uncertainty
    explicit = dag.DAGModel(y[:390], [dag.Scale("day")], flag[:390]).fit()
    with pytest.raises(ValueError, match="come from extend"):
        explicit.extend(y[390:395], exog=flag).append(y[395:], exog=flag, refit=True)


@pytest.mark.parametrize(
    ("growth", "rows", "freq"), [(1.3, 25, "YS"), (1.1, 96, "MS"), (1.1, 60, "D")]
)
def test_steady_growth_goes_on(growth, rows, freq):
    y = 100 * growth ** np.arange(rows + 6) * np.exp(0.03 * noise(rows + 6))
    assert_allclose(dag.auto(series(y[:rows], freq)).forecast(6), y[rows:], rtol=0.15)


@pytest.mark.parametrize(("rows", "freq"), [(12, "MS"), (36, "MS"), (30, "D"), (26, "W")])
def test_the_mean_of_short_skewed_noise_does_not_explode(rows, freq):
    for y in (100 * np.exp(noise(rows, seed)) for seed in range(4)):
        assert dag.auto(series(y, freq)).forecast(12).max() < 1.5 * y.max()


def test_one_step_in_data_without_noise_is_no_season():
    res = dag.auto(series([10] * 50 + [12] * 20, "MS"))
    assert not seasons(res) and res.forecast(12).to_numpy() == pytest.approx(12, abs=0.01)


# Sparse data


def test_one_run_of_zeros_makes_no_series_sparse():
    sales = np.round(100 + 5 * noise(60))
    ended = dag.auto(series(np.r_[sales[:20], 9999, sales[20:], np.zeros(14)], "MS"))
    assert ended.forecast(12).max() < 2
    launched = dag.auto(series(np.r_[np.zeros(40), sales[:7]], "MS")).get_forecast(12)
    assert_allclose(launched.conf_int().iloc[-1], 100, atol=30)


def test_totals_of_intermittent_sales_are_not_biased():
    ratios = []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        sold = rng.random(364) < np.where(np.arange(364) % 7 > 4, 0.9, 0.15)
        sales = sold * rng.gamma(0.5, 40, 364)
        total = dag.auto(series(sales, "D")).get_total(91, steps=1).predicted_mean.iloc[-1]
        ratios.append(total / (sales.sum() / 4))
    assert 0.85 < np.median(ratios) < 1.2


def test_the_largest_orders_of_lumpy_demand_count():
    rng = np.random.default_rng(2)
    orders = np.where(rng.random(70) < 0.45, 0, rng.lognormal(9, 1.5, 70))
    assert dag.auto(series(orders, "MS")).forecast(1).item() > 0.75 * orders.mean()


@pytest.mark.parametrize("seed", [2, 6, 7])
def test_the_sales_of_a_slow_seller_are_no_outliers(seed):
    weekdays = np.array([1, 1, 1, 1, 1.5, 3, 1])[DAYS.day_of_week[:730]]
    y = pd.Series(np.random.default_rng(seed).poisson(0.2 * weekdays), DAYS[:730], float)
    assert dag.auto(y).forecast(28).mean() == pytest.approx(y.mean(), rel=0.25)


@pytest.mark.parametrize(
    ("rate", "rows", "freq", "seed"),
    [(0.05, 365, "D", 6), (0.05, 365, "D", 9), (0.6, 365, "D", 0), (0.5, 60, "YS", 0)],
)
def test_sparse_counts_have_whole_quantiles_from_zero_on(rate, rows, freq, seed):
    res = dag.auto(series(np.random.default_rng(seed).poisson(rate * WEEK[:rows]), freq))
    for ahead in (res.get_forecast(7), res.get_total(5, steps=1)):
        quantiles = ahead.quantile([0.025, 0.5, 0.975]).to_numpy()
        assert (
            res.model.support == "counts" and (quantiles >= 0).all() and not (quantiles % 1).any()
        )


@pytest.mark.parametrize("freq", ["YS", "MS"])
@pytest.mark.parametrize("rows, since", [(12, 1), (12, 3), (20, 2), (20, 5), (30, 5)])
def test_a_vast_step_in_a_short_series_is_not_taken_for_growth(rows, since, freq):
    y = 100 + np.random.default_rng(1).normal(size=rows)
    y[-since:] *= 5
    res = dag.auto(series(y, freq))
    assert list(res.anomalies().index) == [res.model.data.row_labels[-since]]
    assert res.get_forecast(5).summary_frame().max(axis=None) < 600


# Any series


def hard_series(seed):
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    freq, period = one_of(("YS", 1), ("QS", 4), ("MS", 12), ("D", 7), ("h", 24))
    t = np.arange(n := one_of(9, 20, 50, 130))
    logs = one_of(0, 1.0, -2.0) * t / n + 0.3 * np.sin(2 * np.pi * t / period)
    logs += one_of(0.002, 0.05, 0.6, 1.0) * rng.normal(size=n)
    logs += one_of(0, 0.03) * rng.normal(size=n).cumsum()
    y = one_of(0.7, 30, 1e6) * np.exp(logs)
    y = rng.poisson(y).astype(float) if one_of(False, True) else y
    start = n - one_of(1, 2, 3, n // 2, n)
    y[start : start + one_of(1, 3, n // 2)] *= one_of(0, 0.2, 1, 5, np.nan)
    return series(y, freq)


@settings(max_examples=100, derandomize=True)
@given(st.integers(0, 1499))
@example(637)
def test_no_forecast_explodes_or_turns_negative(seed):
    y = hard_series(seed)
    if y.count() < 8 or y.nunique() < 2:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dag.DataWarning)
        res = dag.auto(y)
    ahead = res.get_forecast(max(len(y) // 4, 3)).summary_frame()
    assert np.isfinite(ahead).all(axis=None) and ahead.min(axis=None) >= 0
    assert ahead["mean"].max() < 5 * y.max()
