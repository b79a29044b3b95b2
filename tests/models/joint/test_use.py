"""News, simulation, backtests, files and plots."""

import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import statsmodels_dag as dag
from tests.benchmarks.nowcasts import Vintages

from .cases import CASES, economy

MONTHLY, GDP, _ = economy(60, 3)


@pytest.fixture(scope="module")
def res():
    return dag.JointModel([MONTHLY[:-2], GDP[:-1]], conversion={"gdp": "growth"}).fit()


def nowcast(res, name="gdp", period="2004Q4"):
    return res.get_series(name, steps=2).predicted_mean[period]


def test_each_impact_is_what_that_release_or_revision_alone_changes(res):
    later = MONTHLY[:-1].copy()
    later.iloc[-1, 1:] = np.nan
    revised = later.copy()
    revised.iloc[-2, 1] += 1
    news = res.news([revised, GDP[:-1]], impacted_variable="gdp")
    before, between, after = (
        nowcast(res.apply([own, GDP[:-1]])) for own in (MONTHLY[:-2], revised[:-1], revised)
    )
    assert news.revision_details_by_impact["impact"].item() == pytest.approx(between - before)
    assert news.details_by_impact["impact"].item() == pytest.approx(after - between)
    assert news.details_by_impact.index[0] == (MONTHLY.index[-1], "gdp", later.index[-1], "m0")
    assert_allclose(res.news([revised, GDP[:-1]], "2004Q4").total_impacts["gdp"], after - before)


def test_data_that_are_only_revised_count_as_the_later_ones(res):
    revised = [MONTHLY[:-2] + 0.1, GDP[:-1]]
    moved = res.news(revised).total_impacts["gdp"].item()
    assert moved == pytest.approx(nowcast(res.apply(revised)) - nowcast(res))


def test_the_impacts_of_real_releases_and_revisions_add_up(data_file):
    real = Vintages(data_file("nowcast"), "real")
    dates = real.dates[::13]
    tables = [real.split(real.as_of(date)) for date in dates]
    before = dag.JointModel(tables[0], conversion="growth").fit()
    for table in tables[1:]:
        after = before.apply(table)
        news = before.news(after, "2016Q4", "GDPC1")
        parts = news.details_by_impact["impact"], news.revision_details_by_impact["impact"]
        moved = nowcast(after, "GDPC1", "2016Q4") - nowcast(before, "GDPC1", "2016Q4")
        assert min(map(len, parts)) > 5 and pd.concat(parts).sum() == pytest.approx(moved, abs=1e-7)
        before = after


def test_simulated_data_have_the_form_and_the_distribution_of_real_ones(res):
    table = res.simulate(24, rng=0)
    assert table["gdp"].notna().tolist() == [False, False, True] * 8
    assert res.apply(table).get_series("gdp").predicted_mean.tolist() == table["gdp"][2::3].tolist()
    draws = res.simulate(5, anchor="end", repetitions=4000, rng=0)["gdp"].iloc[-1]
    expected = res.get_series("gdp", steps=1).summary_frame().iloc[-1]
    assert abs(draws.mean() - expected["mean"]) < 0.05 * expected["mean_se"]
    assert draws.std() == pytest.approx(expected["mean_se"], rel=0.05)


def test_a_shock_to_the_factor_reaches_a_growth_rate_through_its_weights(res):
    found = res.impulse_responses(5, "factor", orthogonalized=True, anchor="2000-03")["gdp"]
    months = res.params["gdp.loading.factor"] * res.params["factor.ar.L1"] ** np.arange(6)
    assert_allclose(found[2::3], np.convolve(months, [1, 2, 3, 2, 1])[2:6:3])


def test_uncertain_parameters_widen_the_nowcast_alone(res):
    plain, wide = (res.get_series("gdp", params_uncertainty=own).se_mean for own in (False, True))
    assert wide["2004Q4"] > plain["2004Q4"] and wide["2004Q3"] == pytest.approx(0, abs=1e-12)


def test_residual_tests_count_a_series_own_periods(res, pyplot):
    errors = pd.Series(res.standardized_forecasts_error[-1]).dropna().to_numpy()
    expected = acorr_ljungbox(errors, 2)["lb_stat"]
    assert_allclose(res.test_serial_correlation(lags=2)[-1, 0], expected)
    drawn = res.plot_diagnostics("gdp").axes[0].lines[0].get_ydata()
    assert_allclose(drawn[np.isfinite(drawn)], errors)


def test_the_summary_counts_missing_periods_and_tests_each_series_on_a_line(res):
    top, _, tests = res.summary().tables
    assert [cell.data.strip() for cell in top[1]][2:] == ["Missing values:", "1"]
    assert tests.data[-1][0] == "gdp" and tests.data[-1][5] == f"{res.test_normality()[-1, 0]:.2f}"


def test_a_backtest_of_a_function_on_several_tables_points_to_the_model():
    with pytest.raises(TypeError, match="give the model itself"):
        dag.backtest(dag.JointModel, data=[MONTHLY, GDP])


def test_the_stock_filter_agrees_on_mixed_frequencies(res):
    assert res.filter_results.llf == pytest.approx(res.llf, rel=1e-9)


@pytest.mark.parametrize("options", [{}, {"steps": 3, "window": 40}])
def test_a_backtest_scores_each_series_at_the_ends_of_its_periods(options):
    model = dag.JointModel([MONTHLY, GDP], conversion="growth")
    test = dag.backtest(model, "2004-01", **options)
    rows = test.forecasts.query("model == 'model' and variable == 'gdp' and scored")
    assert rows["actual"].tolist() == GDP["2004":].tolist()
    origin = rows["origin"].iloc[-1]
    first = origin - options.get("window", 59)
    known = [MONTHLY[first : origin - 1], GDP[first.asfreq("Q") : GDP.index[-2]]]
    params = test.params.drop(columns="converged").iloc[0]
    assert rows["mean"].iloc[-1] == pytest.approx(nowcast(model.clone(known).smooth(params)))


@pytest.mark.parametrize("name", ["ragged", "blocks", "calendar", "wandering_sources", "vector"])
def test_files_and_pickles_give_the_same_nowcasts_and_take_new_releases(name, tmp_path):
    case = CASES[name]()
    *others, last = case.series
    res = case.model.clone({name: own[:-1] for name, own in case.series.items()})
    res = res.smooth(case.params, cov_type="none")
    res = res.extend({name: case.series[name][-1:] for name in others})
    dag.save(res, path := tmp_path / "joint.dag")
    with zipfile.ZipFile(path) as archive:
        assert json.loads(archive.read("manifest.json"))["format"] == 3
    expected = res.extend({last: case.series[last][-1:]}).get_series(last, steps=1).summary_frame()
    for twin in (dag.load(path), pickle.loads(pickle.dumps(res))):
        assert repr(twin.model) == repr(res.model) and twin.llf == pytest.approx(res.llf)
        found = twin.extend({last: case.series[last][-1:]}).get_series(last, steps=1)
        pd.testing.assert_frame_equal(found.summary_frame(), expected[-len(found.se_mean) :])


def test_plots_show_the_estimates(res, pyplot):
    panels = res.plot_forecast(1).axes
    forecast = next(line for line in panels[-1].lines if line.get_label() == "forecast")
    assert len(panels) == 4
    assert_allclose(forecast.get_ydata(), res.get_series("gdp", steps=1).predicted_mean[-3:])
    assert_allclose(
        res.plot_factors().axes[0].lines[0].get_ydata(), res.get_factors().predicted_mean
    )
    vintages = {n: [MONTHLY[:n] + n / 100, GDP[:-1]] for n in (57, 58, 60)}
    top, bottom = res.plot_nowcast("gdp", vintages).axes
    path = [nowcast(res.apply(data)) for data in vintages.values()]
    assert_allclose(top.lines[0].get_ydata(), path)
    heights = np.sum([[bar.get_height() for bar in bars] for bars in bottom.containers], axis=0)
    assert_allclose(heights[1:], np.diff(path))
