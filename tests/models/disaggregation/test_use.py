"""Bad input, notes, the summary and the plot."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag

from .cases import METHODS, simulated

LOW, X, _ = simulated()
WEEKS = pd.Series(1.0 + np.arange(330), pd.date_range("2009-12-06", periods=330, freq="W"))
HOURS = pd.Series(1.0, pd.date_range("2010", periods=50, freq="h"))
FISCAL = pd.Series(1.0 + np.arange(4), pd.period_range("2012", periods=4, freq="Y-JAN"))
MID = LOW.set_axis(LOW.index.to_timestamp() + pd.Timedelta(days=45))


def changed(series, at, value):
    return series.mask(series.index == at, value)


@pytest.mark.parametrize(
    ("low", "x", "options", "message"),
    [
        (LOW, X[1:], {}, "do not cover the total of 2010Q1.*run from 2010-02 to 2015-12"),
        (LOW, X[:-4], {}, "do not cover the total of 2015Q3.*nor 1 more"),
        (LOW, X.drop(X.index[7]), {}, "total of 2010Q3.*x is missing .* 2010-08-01"),
        (LOW, changed(X, "2011-02", np.nan), {}, "total of 2011Q1.*x is missing .* 2011-02-01"),
        (LOW, changed(X, "2011-02", np.inf), {}, r"infinite in row 13 \(2011-02\)"),
        (LOW, changed(X, "2011-02", 0), {"method": "denton"}, "zero at 2011-02.*additive"),
        (LOW, WEEKS, {}, "weeks to Sunday of indicators do not nest.*Go by days"),
        (WEEKS, None, {"to": "M"}, "do not nest.*Go by days"),
        (WEEKS, X, {}, "do not nest.*Go by days"),
        (LOW * 1e200, X, {}, "Change its unit"),
        (LOW, None, {"to": "W"}, "do not nest.*Go by days"),
        (FISCAL, LOW, {}, "quarters of indicators do not nest in the years to January"),
        (X, LOW, {}, "low has months and indicators has quarters"),
        (LOW, HOURS, {}, "several rows in a day"),
        (LOW[:3], X, {}, "Too few totals: there are 3, and it takes 4"),
        (LOW[:1], X, {"method": "denton"}, "Too few totals"),
        (LOW * np.nan, X, {}, "Too few totals"),
        (pd.concat([LOW, LOW[-1:]]), X, {}, "two rows for 2015Q4"),
        (MID, X, {}, "not at the start or the end"),
        (LOW.reset_index(drop=True), X, {}, "label 0, which is no year"),
        (LOW.set_axis(LOW.index.strftime("%d/%m/%Y")), X, {}, "no times of one kind"),
        (LOW.to_frame().assign(z=1), X, {}, "low has 2 columns"),
        (LOW, X.to_frame().assign(z=2 * X + 1), {}, "effect of the indicator 'z'"),
        (LOW, X**0, {"method": "fernandez"}, "effect of the indicator 'x'"),
        (LOW, X.to_frame().assign(const=1), {}, "its own constant"),
        (LOW, X.to_frame().assign(z=X**2), {"method": "denton"}, "one indicator"),
        (LOW, None, {}, "Give indicators, or to="),
        (LOW, None, {"to": "fortnight"}, "to is 'fortnight'"),
        (LOW, None, {"to": 3}, "to is 3"),
        (LOW, X, {"to": "D"}, "asks for days, and the indicators have months"),
        (LOW, X, {"method": "spline"}, "method is 'spline'"),
        (LOW, X, {"conversion": "median"}, "conversion is 'median'"),
        (LOW, X, {"ar": 1}, "ar is 1"),
        (LOW, X, {"ar_bounds": (0.5, 0.1)}, "ar_bounds is"),
        (LOW, X, {"method": "fernandez", "ar": 0.5}, "no AR coefficient"),
        (LOW, X, {"criterion": "additive"}, "criterion is for method='denton'"),
        (LOW, X, {"method": "litterman", "trend": "n"}, "no constant to drop"),
    ],
)
def test_bad_input_is_named(low, x, options, message):
    with pytest.raises(ValueError, match=message):
        dag.disaggregate(low, x, **options)


def test_arrays_and_a_misplaced_frequency_are_named():
    with pytest.raises(TypeError, match="does not say what periods"):
        dag.disaggregate(LOW, X.to_numpy())
    with pytest.raises(TypeError, match="give to='M'"):
        dag.disaggregate(LOW, "M")


@pytest.mark.filterwarnings("ignore:No total is negative")
def test_an_indicator_that_changes_sign_draws_a_warning_under_proportional_denton():
    with pytest.warns(dag.DataWarning, match="changes its sign"):
        dag.disaggregate(LOW, X - X.mean(), method="denton")


@pytest.mark.parametrize("method", METHODS)
def test_an_indicator_that_is_missing_outside_the_totals_leaves_only_those_periods_open(method):
    ragged = X.mask(X.index.isin(X.index[[0, -2]]))
    res = dag.disaggregate(LOW[1:-1], ragged, **METHODS[method])
    with pytest.warns(dag.EstimabilityWarning, match="missing in 2 of the periods"):
        found = res.interpolate().summary_frame()
    whole = dag.disaggregate(LOW[1:-1], X, **METHODS[method]).interpolate().summary_frame()
    assert_allclose(found[ragged.notna()], whole[ragged.notna()], rtol=1e-6)
    assert found["mean"].isna().equals(ragged.isna())
    assert np.isinf(found["mean_se"][ragged.isna()]).all()


@pytest.mark.parametrize("method", ["chow-lin", "fernandez", "litterman", "denton"])
def test_totals_that_fit_exactly_give_the_exact_periods(method):
    res = dag.disaggregate(0.3 * X.groupby(X.index.asfreq("Q")).sum(), X, method=method)
    assert_allclose(res.interpolate().predicted_mean, 0.3 * X, rtol=1e-12)
    assert_allclose(res.simulate_smoothed(rng=0), 0.3 * X, rtol=1e-12)
    assert "fitted exactly" in str(res.summary())
    zeros = dag.disaggregate(0 * LOW, to="M", method=method)
    assert not zeros.interpolate().summary_frame().any(axis=None)


def test_the_summary_says_where_the_coefficient_ended():
    low, x, _ = simulated(ar=-0.7)
    assert "ended at its lower bound, 0," in str(dag.disaggregate(low, x).summary())
    assert "zigzag" in str(dag.disaggregate(low, x, ar_bounds=(-0.999, 0.999)).summary())
    assert "upper bound, 0.1," in str(dag.disaggregate(LOW, X, ar_bounds=(0, 0.1)).summary())
    fixed = dag.disaggregate(LOW, X, ar=0.5)
    assert fixed.notes == ["ar.L1 is fixed at 0.5."]
    assert fixed.bse.isna().tolist() == [False, False, True, False]
    assert dag.disaggregate(LOW, X).notes == []
    assert "too narrow" in dag.disaggregate(LOW, X, method="litterman", ar=0.9).notes[-1]


def test_negative_periods_under_positive_totals_are_announced():
    low = pd.Series([100.0, 1, 100], [2001, 2002, 2003])
    with pytest.warns(dag.DataWarning, match="estimates are negative, the first at 2002"):
        res = dag.disaggregate(low, to="M", method="denton")
    assert "estimates are negative" in res.notes[0]


@pytest.mark.parametrize("method", ["chow-lin", "fernandez", "litterman"])
def test_periods_for_which_one_indicator_is_late_come_from_the_others(method):
    both = pd.DataFrame({"early": X, "late": np.sqrt(np.arange(len(X)) % 7)})
    ragged = both.assign(late=both["late"][:-2])
    res, whole, fewer = (dag.disaggregate(LOW[:-1], x, method=method) for x in (ragged, both, X))
    with pytest.warns(dag.EstimabilityWarning, match="'late' is missing in 2 .* other indicators"):
        found, paths = res.interpolate().summary_frame(), res.simulate_smoothed(2000, rng=0)
    for rows, source in ((slice(-2), whole), (slice(-2, None), fewer)):
        assert_allclose(found.iloc[rows, :2], source.interpolate().summary_frame().iloc[rows, :2])
    assert_allclose(paths[-3:].std(axis=1), found["mean_se"][-3:], rtol=0.06)
    if method == "fernandez":
        assert paths.iloc[-3].corr(paths.iloc[-2]) > 0.5


def test_results_are_labelled_and_keep_their_own_copy():
    low, x = LOW.copy(), X.copy()
    res = dag.disaggregate(low, x)
    low[:], x[:] = 0, 0
    assert repr(res).startswith(
        "<DisaggregationResults: Chow–Lin; 24 quarters into 72 months; const"
    )
    whole = dag.disaggregate(LOW, X).interpolate().summary_frame()
    assert res.interpolate(["2012", "2010-03"]).summary_frame().equals(whole.iloc[np.r_[24:36, 2]])
    assert res.simulate_smoothed(rng=1).equals(res.simulate_smoothed(rng=1))
    assert res.simulate_smoothed(3, rng=1).shape == (72, 3)
    with pytest.raises(KeyError, match="run from 2010-01 to 2015-12"):
        res.interpolate("2016")


def test_the_plot_has_the_estimate_and_each_total_per_period(pyplot):
    res = dag.disaggregate(LOW, X)
    (ax,) = res.plot("2012-02", "2012-12").axes
    assert_allclose(ax.lines[0].get_ydata(), res.interpolate("2012").predicted_mean[1:])
    segments = np.array(ax.collections[-1].get_segments())
    assert_allclose(segments[:, 0, 1], LOW["2012"] / 3)
    assert_allclose(segments[:, :, 0], [[-0.5, 1.5], [1.5, 4.5], [4.5, 7.5], [7.5, 10.5]])
    (ax,) = dag.disaggregate(LOW, X, conversion="last").plot().axes
    assert_allclose(ax.lines[-1].get_xydata(), np.column_stack([np.arange(2, 72, 3), LOW]))
