"""Known values on two files of IBM trades, at the paper's parameters and at the maximum."""

import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.reference.stock import StockModel6

from .cases import PAPER, SCALES, model6

KNOWN = {
    "1990": (8190, 7245, [4.6558154272, 4.6809961319], 42227.813549, 43505.07, 43504.57),
    "1999": (2860, 2530, [4.6425010188, 4.7472258815], 12887.979747, 14009.15, 14005.31),
}


@pytest.fixture(scope="module")
def trades(data_file):
    return functools.cache(lambda year: dag.read_ticks(data_file(f"trades/ibm-{year}.csv")))


@pytest.mark.parametrize("year", KNOWN)
def test_rows_likelihood_and_maxima(trades, year):
    rows, observed, values, at_paper, best, alone = KNOWN[year]
    model = model6(trades(year))
    assert (model.nobs, np.isfinite(model.endog).sum(), model.k_states) == (rows, observed, 11)
    assert_allclose(model.endog[[10, 500], 0], values, rtol=0, atol=1e-9)
    assert model.loglike(PAPER) == pytest.approx(at_paper, abs=1e-6)
    assert model.ssm.loglike() == pytest.approx(at_paper, abs=1e-6)
    full, single = model.fit(), model6(trades(year), SCALES[-1:]).fit()
    assert [full.llf, single.llf] == pytest.approx([best, alone], abs=0.01)
    assert full.mle_retvals["converged"]
    assert single.aic < full.aic


def test_estimates_at_the_papers_values(trades):
    res = model6(trades("1999")).smooth(PAPER)
    found = [
        res.get_scale("day").summary_frame().loc["1999-12-08"],
        res.get_scale("week").summary_frame().loc["1999-12-13"],
        res.get_average("day").summary_frame().loc["1999-12-08"],
        res.get_average("day", steps=1).summary_frame().tail(1),
        res.get_forecast(1).summary_frame(),
    ]
    expected = [
        [4.6364880794, 0.0062742015],
        [4.6370575043, 0.0062428370],
        [4.7718070473, 0.0001948668],
        [4.6814997226, 0.0149003605],
        [4.6809658992, 0.0042966170],
    ]
    assert_allclose([frame.iloc[0, :2] for frame in found], expected, rtol=0, atol=1e-9)


def test_the_summary_names_what_is_not_determined(trades):
    res = model6(trades("1990")).fit()
    text = " ".join(str(res.summary()).split())
    assert "week.sigma2 is zero" in text
    assert "week.ar.L1, week.ma.L1: not determined" in text
    assert "day.ma.L1: on the boundary" in text
    assert list(res.bse.index[res.bse.isna()]) == [
        "week.ar.L1",
        "week.ma.L1",
        "week.sigma2",
        "day.ma.L1",
    ]
    assert res.t_test("fine.ar.L1 = 0").tvalue.item() == pytest.approx(res.zvalues["fine.ar.L1"])


def test_the_papers_constraint(trades):
    res = model6(trades("1999")).fit_constrained({"fine.ma.L1": 1})
    assert res.params["fine.ma.L1"] == 1 and res.df_model == 12
    assert res.mle_retvals["converged"] and 12887.98 < res.llf < 14009.16
    assert "fine.ma.L1 (fixed)" in str(res.summary())


def test_a_hand_written_stock_model_agrees():
    model = model6(dag.simulate_trades(12))
    on_days = model.graph.weights("day")
    stock = StockModel6(model.endog, on_days @ model.graph.weights("week"), on_days).filter(
        np.array(PAPER), cov_type="none"
    )
    res = model.smooth(PAPER)
    assert res.llf == pytest.approx(stock.llf, rel=1e-11)
    used = np.isfinite(res.standardized_forecasts_error)
    assert_allclose(
        res.standardized_forecasts_error[used], stock.standardized_forecasts_error[used], atol=1e-7
    )
