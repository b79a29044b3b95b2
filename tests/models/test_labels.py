"""Labels on the data and on regressors are honoured, or else their fate is announced."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag

HOURS = pd.date_range("2024-01-01", periods=24 * 12, freq="h")
DAYS = [dag.Scale("day", "D"), dag.Scale("hour")]


def noise(index, seed=0):
    return pd.Series(np.random.default_rng(seed).normal(size=len(index)), index)


@pytest.mark.parametrize("index", [HOURS, HOURS.tz_localize("Asia/Tokyo"), HOURS.to_period()])
def test_new_regressors_are_matched_by_date(index):
    y, x = noise(index), noise(index, 1)
    res = dag.DAGModel(y[:240], DAYS, x[:240]).smooth([2, 1, 1])
    later = x.to_numpy()[240:]
    for given in (x, x[240:][::-1]):
        assert_allclose(res.forecast(5, exog=given), res.forecast(5, exog=later[:5]))
        assert res.append(y[240:], given).llf == res.append(y[240:], later).llf
    expected = res.get_average("day", 1, exog=later).summary_frame()
    for given in (x, x.to_numpy(), x.reset_index(drop=True)):
        assert_allclose(res.get_average("day", 1, exog=given).summary_frame(), expected)
    with pytest.raises(ValueError, match="exog has no row for 2024-01-11 00:00"):
        res.extend(y[240:245], x[:240])
    with pytest.warns(dag.DataWarning, match="no row for 2024-01-11 00:00.*matched by position"):
        assert_allclose(res.forecast(5, exog=x[:5]), res.forecast(5, exog=x.to_numpy()[:5]))


def test_a_series_or_a_dict_of_regressors_goes_by_name_and_through_the_formula():
    table = pd.DataFrame({"y": noise(HOURS), "p": np.exp(noise(HOURS, 1)), "q": noise(HOURS, 2)})
    head, later = table[:240], table[240:242]
    res = dag.ARIMA.from_formula("y ~ 0 + np.log(p)", head).smooth([3, 1])
    for given in (later["p"], {"p": later["p"].to_numpy()}):
        assert_allclose(res.forecast(2, exog=given), 3 * np.log(later["p"]))
    res = dag.ARIMA(head["y"], head[["p", "q"]]).smooth([3, 5, 1])
    for given in (pd.Series({"q": 10.0, "p": 1.0}), {"q": 10.0, "p": 1.0}):
        assert_allclose(res.forecast(1, exog=given), 53)


def regressors_of_the_nodes(rows, every, given, clock=None):
    """Each row's regressor, read off the residuals of a series of zeros."""
    scales = [dag.Scale("coarse", every, exog=given), dag.Scale("row")]
    model = dag.DAGModel(pd.Series(0.0, rows), scales, clock=clock, trend="n")
    return -model.smooth([1, 0, 1]).resid.dropna().to_numpy()


@pytest.mark.parametrize("form", ["timestamps", "dates", "text", "periods"])
def test_a_days_regressor_belongs_to_its_trading_date(form):
    z = noise(pd.bdate_range("2024-01-01", periods=30))
    rows = pd.date_range("2024-01-07 18:00", periods=24 * 14, freq="h")
    dates = (rows + pd.Timedelta("6h")).normalize()
    kept = (rows.hour != 17) & (dates.day_of_week < 5)
    forms = {"dates": z.index.date, "text": z.index.astype(str), "periods": z.index.to_period("D")}
    given = z.set_axis(forms.get(form, z.index))
    found = regressors_of_the_nodes(rows[kept], "D", given, dag.Clock("18:00", "17:00"))
    assert_allclose(found, z[dates[kept]])


@pytest.mark.parametrize("freq", ["W-MON", "W-FRI", "W-SUN", "MS", "ME"])
def test_any_date_within_a_week_or_a_month_stands_for_it(freq):
    z = noise(pd.date_range("2023-12-01", periods=20, freq=freq))
    rows, every = pd.date_range("2024-01-11", periods=70), freq[0]
    expected = z.set_axis(z.index.to_period(every))[rows.to_period(every)]
    assert_allclose(regressors_of_the_nodes(rows, every, z), expected)


@pytest.mark.parametrize("rule", ["W-FRI", "W-SUN"])
def test_a_friday_or_a_sunday_closes_its_week(rule):
    days = pd.Series(np.arange(200.0), pd.date_range("2023-01-01", periods=200))
    model = dag.DAGModel(days.resample(rule).mean(), [dag.Scale("month", "M"), dag.Scale("week")])
    february = model.smooth([1, 1]).get_average("month").predicted_mean["2023-02-01"]
    assert february == pytest.approx(days["2023-02"].mean())


def test_row_numbers_left_over_from_sorting_do_not_undo_it():
    y = np.random.default_rng(0).normal(size=50).cumsum()
    expected = dag.LocalLevel(y).smooth([1, 1]).forecast(1)
    with pytest.warns(dag.DataWarning, match="49, 48, 47, is out of order"):
        model = dag.LocalLevel(pd.Series(y, range(49, -1, -1)))
    assert_allclose(model.smooth([1, 1]).forecast(1), expected)
    newest_first = pd.Series(y, range(1950, 2000)).iloc[::-1]
    assert_allclose(dag.LocalLevel(newest_first).smooth([1, 1]).forecast(1), expected)


@pytest.mark.parametrize(
    ("index", "message"),
    [
        ([0, 3, 6, 8, 11, 14, 15, 18, 19, 22, 23, 26], "15 of 27 rows are missing"),
        ([1990.25, 1990.5, 1990.75, 1995.0], "steps by 0.25 to 4.25"),
        (
            ["2024-03-31T00:00+01:00", "2024-03-31T01:00+01:00", "2024-03-31T03:00+02:00"],
            "several offsets.*midnight UTC",
        ),
    ],
)
def test_an_index_that_may_be_misread_is_announced(index, message):
    with pytest.warns(dag.DataWarning, match=message):
        dag.LocalLevel(noise(index))


def test_years_as_text_and_years_before_the_sample():
    y = noise(range(1950, 2000)).cumsum()
    res = dag.SmoothingSpline(y).fit()
    assert_allclose(res.forecast("2002"), res.forecast(3))
    with pytest.raises(TypeError, match="use interpolate"):
        res.predict([1960.5, 1961.5])
    with pytest.raises(ValueError, match="1940 lies before the rows"):
        dag.LocalLevel(y).smooth([1, 1]).interpolate(1940)


# statsmodels' own table makes calls that pandas deprecates.
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_news_on_numbered_rows_has_a_summary():
    y = noise(range(1950, 2000))
    news = dag.LocalLevel(y.iloc[:-2]).smooth([1, 1]).news(y, impact_date="2003")
    assert f"{news.post_impacted_forecasts.iloc[0, 0]:.2f}" in str(news.summary())


def test_a_zone_from_dateutil_is_saved(tmp_path):
    try:
        hours = HOURS.tz_localize("dateutil/Europe/Berlin")
    except AttributeError:
        pytest.skip("this pandas cannot use the zones of this dateutil")
    res = dag.DAGModel(noise(hours), DAYS).smooth([1, 1])
    dag.save(res, tmp_path / "model")
    ours, theirs = res.forecast(3000), dag.load(tmp_path / "model").forecast(3000)
    assert_allclose(ours, theirs)
    assert list(ours.index.astype(str)) == list(theirs.index.astype(str))


WAITS = pd.Series(
    pd.to_timedelta([1, None, 3, 2, 5], unit="s"), pd.date_range("2024-01-01", periods=5)
).astype("m8[s]")


@pytest.mark.parametrize(
    "form", [pd.Series, pd.DataFrame, np.asarray, lambda x: list(x.to_numpy()), lambda x: x.array]
)
def test_a_missing_duration_is_a_missing_value(form):
    expected = [1, np.nan, 3, 2, 5]
    assert_allclose(dag.LocalLevel(form(WAITS)).endog[:, 0], expected)
    assert_allclose(dag.LocalLevel(expected, form(WAITS)).exog[:, 0], expected)
    assert (
        dag.LocalLevel([1.0, 2.0]).smooth([1, 1]).append(form(WAITS)).model.sample.k_observed == 6
    )


def test_a_missing_duration_is_no_number_elsewhere_either():
    assert dag.time_average(WAITS, "D").tolist() == [1, 1, 3, 2, 5]
    dates = WAITS + pd.Timestamp("1970-01-01").as_unit("s")
    assert dag.time_average(dates, "D").tolist() == [1, 1, 3, 2, 5]
    assert np.isnan(dag.GIWLocalLevel(WAITS.to_numpy(), W=1.0).endog[1, 0])
    with pytest.raises(ValueError, match="is nan"):
        dag.System(1, 1, WAITS.to_numpy()[1])


def test_a_backtest_takes_durations():
    waits = pd.to_timedelta(noise(pd.RangeIndex(30)).abs(), unit="s").astype("m8[ns]")
    waits[10] = pd.NaT
    found = dag.backtest(dag.LocalLevel, 27, data=waits).scores
    expected = dag.backtest(dag.LocalLevel, 27, data=waits.dt.total_seconds() * 1e9).scores
    assert_allclose(found["rmse"], expected["rmse"], rtol=1e-4)
