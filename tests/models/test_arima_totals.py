"""ARIMA on totals that do not overlap: the running sum, slips in the layout, and cautions."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter

import statsmodels_dag as dag
from statsmodels_dag.models.base import Likelihood, Results

from .disaggregation.cases import simulated

ORDERS = [
    ((0, 0, 0), None),
    ((2, 0, 1), None),
    (([2], 1, 0), None),
    ((1, 1, 1), None),
    ((0, 2, 0), None),
    ((1, 0, 0), (0, 1, 1, 3)),
]


def series(seed, ar, n=120):
    """An indicator, and a series that follows it up to autoregressive errors."""
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n).cumsum()
    return x, 10 + 2 * x + lfilter([1], ar, rng.normal(size=n))


def totals(values, span):
    rows = np.full(len(values), np.nan)
    rows[span - 1 :: span] = values.reshape(-1, span).sum(axis=1)
    return rows


@given(st.integers(0, 9999), st.sampled_from(ORDERS))
def test_the_running_sum_gives_what_the_state_of_all_periods_gives(seed, orders):
    rng = np.random.default_rng(seed)
    own = np.r_[7, 1, 1, 1, rng.integers(1, 8, 9)]
    ends = np.cumsum(own + np.r_[0, 0, 0, 0, rng.integers(0, 3, 9)]) - 1 - rng.integers(0, 7)
    y, spans = np.full(ends[-1] + 3, np.nan), rng.integers(1, 5, ends[-1] + 3)
    y[ends], spans[ends] = own * (100 + rng.normal(size=13)), own
    trend = [0] * (orders[0][1] + bool(orders[1])) + [1]
    model = dag.ARIMA(y, None, *orders, spans=spans, trend=trend)
    params = np.r_[0.01, rng.uniform(-0.4, 0.4, len(model.param_names) - 2), 1.5]
    res, whole = model.smooth(params), Results(model, params, likelihood=Likelihood(model))
    assert res._short_run.program.plan.k_states < model.k_states == len(res.smoothed_state)
    assert_allclose(res.llf_obs, whole.llf_obs, rtol=1e-7, atol=1e-9)
    assert_allclose(model.score(params), Likelihood(model).score(params), rtol=1e-6, atol=1e-7)
    assert_allclose(res.resid, whole.resid, rtol=1e-7)
    assert_allclose(res.fittedvalues, whole.fittedvalues)
    assert (res.nobs_diffuse, res.df_model) == (whole.nobs_diffuse, whole.df_model)
    periods, regression = res.interpolate(), 0.01 * np.arange(1, len(y) + 1) ** (len(trend) - 1)
    assert_allclose(periods.predicted_mean, whole.smoothed_state[0] + regression, rtol=1e-8)
    assert_allclose(periods.var_pred_mean, whole.smoothed_state_cov[0, 0], rtol=1e-6, atol=1e-7)
    path = res.simulate_smoothed(rng=0)
    sums = [path[end + 1 - span : end + 1].sum() for end, span in zip(ends, own, strict=True)]
    assert_allclose(sums[1:], y[ends[1:]], rtol=1e-10)


@pytest.mark.parametrize("ar", [0.98, 0.998])
def test_quarters_of_days_end_at_the_maximum_without_building_the_long_state(ar):
    low, x, truth = simulated(0, "Q", "D", last="2016", ar=ar)
    sizes = truth.groupby(x.index.asfreq("Q")).size()
    y, spans = (part.set_axis(low.index.asfreq("D")).reindex(x.index) for part in (low, sizes))
    res = dag.ARIMA(y, x, (1, 0, 0), spans=spans, trend="c").fit()
    peer = dag.disaggregate(low, x, ar_bounds=(0, 0.99999))
    assert_allclose(res.llf, peer.llf, rtol=1e-9)
    assert_allclose(res.interpolate().predicted_mean, peer.interpolate().predicted_mean, rtol=1e-6)
    res.summary(), res.simulate_smoothed(rng=0), res.interpolate(beta_uncertainty=True)
    assert "assembly" not in vars(res.model.state_space)
    assert res.model.state_names[-2:] == ["L91", "arma.1"]


@pytest.mark.parametrize("holes", [True, False])
def test_periods_of_the_first_total_that_have_no_rows_are_announced(holes):
    ends = pd.PeriodIndex([f"{year}Q4" for year in range(2001, 2007)], freq="Q")
    years = pd.Series([40.0, 44, 47, 55, 54, 61], ends)
    rows = pd.period_range("2001Q1", "2006Q4", freq="Q")
    res = dag.ARIMA(years if holes else years.reindex(rows[3:]), order=(0, 1, 0), spans=4).fit()
    assert "3 of them lie before the first row" in res.notes[-1]
    for call in (res.interpolate, res.simulate_smoothed):
        with pytest.warns(dag.DataWarning, match="Put 3 missing rows before it"):
            call()
    quarters = dag.ARIMA(years.reindex(rows), order=(0, 1, 0), spans=4).fit().interpolate()
    assert_allclose(quarters.predicted_mean.groupby(rows.year).sum(), years)


@pytest.mark.parametrize("form", ["periods", "dates", "cut", "array"])
@pytest.mark.parametrize(
    ("low", "high"), [("Q", "D"), ("M", "D"), ("W", "D"), ("D", "h"), ("Y", "M"), ("Y-JUN", "Q")]
)
def test_totals_in_the_first_rows_of_their_spans_are_announced(low, high, form):
    long = pd.period_range("2021-01-04", periods=5, freq=low)
    rows = pd.period_range(long[0].asfreq(high, "s"), long[-1].asfreq(high, "e"))
    sizes = pd.Series(1.0, rows).groupby(rows.asfreq(low)).sum()

    def build(end):
        spans = sizes.set_axis(long.asfreq(high, end)).reindex(rows)
        if form == "cut" and low != "Y-JUN":
            spans = spans[: spans.last_valid_index()]
        spans = {"dates": spans.to_timestamp(), "array": spans.to_numpy()}.get(form, spans)
        return dag.ARIMA(2 * spans, order=(0, 1, 0), spans=spans)

    build("end")
    with pytest.warns(dag.DataWarning, match="stands in the first row"):
        build("start")


def test_a_new_total_in_the_first_row_of_its_quarter_is_announced():
    months = pd.period_range("2020-01", periods=15, freq="M")
    y = pd.Series(totals(np.arange(12.0), 3), months[:12])
    res = dag.ARIMA(y, order=(0, 1, 0), spans=3).smooth([1.0])
    for method in (res.append, res.extend):
        method(pd.Series([40.0], months[14:]))
        with pytest.warns(dag.DataWarning, match="first row of a quarter, as 2021-01"):
            method(pd.Series([40.0], months[12:13]))
    moving = dag.ARIMA(y.fillna(1.0), order=(0, 1, 0), spans=3).smooth([1.0])
    for month in months[12:]:
        moving = moving.extend(pd.Series([40.0], [month]))


def test_one_span_in_every_row_says_that_the_totals_are_where_they_should_be():
    y = pd.Series(totals(np.arange(12.0), 3), pd.period_range("2019-11", periods=12, freq="M"))
    with pytest.warns(dag.DataWarning, match="one value per row"):
        dag.ARIMA(y, spans=3)
    assert dag.ARIMA(y, spans=np.full(12, 3)).nobs == 12


def test_a_longer_indicator_is_not_blamed_on_the_layout():
    x, values = series(0, [1, -0.5], 42)
    index = pd.period_range("2001Q1", periods=42, freq="Q")
    y = pd.Series(totals(values[:40], 4), index[:40])
    assert dag.ARIMA(y, pd.Series(x, index), spans=4).nobs == 40
    with pytest.raises(ValueError, match="42") as caught:
        dag.ARIMA(y, x, spans=4)
    assert "last row of its span" not in str(caught.value)


def readings(values, every):
    return np.where(np.arange(len(values)) % every == every - 1, values, np.nan)


@pytest.mark.parametrize(
    ("seed", "d", "observe", "span", "errors"),
    [(116, 0, totals, 4, "too large"), (18, 1, readings, 1, ""), (19, 1, totals, 4, "meaningless")],
)
def test_an_alternation_that_the_data_hardly_show_draws_the_caution(seed, d, observe, span, errors):
    x, values = series(seed, [1, -1 if d else -0.5])
    model = dag.ARIMA(observe(values, 4), x, (1, d, 0), spans=span, trend="n" if d else "c")
    res = model.fit()
    longer = res.append([np.nan], exog=[0.0])
    for call in (res.interpolate, res.simulate_smoothed, longer.interpolate):
        with pytest.warns(dag.EstimabilityWarning, match=f"standard errors may be {errors}"):
            call()
    assert "zigzag" in res.notes[-1]
    assert not model.fit_constrained({"ar.L1": -0.5}).notes


@pytest.mark.parametrize("span", [1, 3])
def test_an_alternation_that_the_data_do_show_draws_none(span):
    x, values = series(0, [1, 0.8], 600)
    assert not dag.ARIMA(totals(values, span), x, (1, 0, 0), spans=span, trend="c").fit().notes


def test_starts_that_fixing_makes_identical_are_run_once():
    x, values = series(0, [1, -0.5])
    scales = [dag.Scale("row", order=(1, 0, 0))]
    for model, name in [
        (dag.ARIMA(totals(values, 3), x, (1, 0, 0), spans=3, trend="c"), "ar.L1"),
        (dag.DAGModel(values, scales, x), "row.ar.L1"),
    ]:
        assert len(model.fit_constrained({name: 0.9}).mle_retvals["maxima"]) == 1
