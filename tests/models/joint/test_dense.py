"""The likelihood, its score and all estimates against dense algebra and DynamicFactorMQ."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

import statsmodels_dag as dag

from .cases import CASES, economy


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]()


def test_both_programs_have_the_dense_likelihood(case):
    res = case.model.smooth(case.params)
    assert_allclose([res.llf, res.llf_obs.sum()], case.dense.loglike(case.params), rtol=1e-10)


def test_the_score_is_the_dense_slope_and_that_of_each_parameter(case):
    model, params = case.model, case.params
    steps = 1e-3 * np.maximum(params.abs(), 0.1 * ~params.index.str.endswith("sigma2"))
    score = model.score(params) * steps

    def slope(function, step):
        near, far = (function(params + k * step) - function(params - k * step) for k in (1, 2))
        return (8 * near - far) / 12

    mix = np.random.default_rng(1).uniform(-0.5, 0.5, len(params))
    assert score @ mix == pytest.approx(slope(case.dense.loglike, steps * mix), 1e-8, 1e-10)
    assert_allclose(score, [slope(model.loglike, step) for step in np.diag(steps)], 1e-7, 1e-10)


def test_series_on_their_own_frequencies_and_on_others(case):
    res, unit, asked, frames = case.model.smooth(case.params), case.dense.unit, [], []
    for name in case.series:
        for every in (None, unit, "Q" if unit == "M" else "M"):
            frames.append(res.get_series(name, every, steps=1).summary_frame())
            asked.append((name, periods := frames[-1].index))
            assert periods[-2].end_time >= res.model.sample.index[-1].end_time
            assert periods[-3].end_time < res.model.sample.index[-1].end_time
    mean, variance = case.dense.of_series(case.params, *asked)
    found = np.vstack(frames)
    assert_allclose(found[:, 0], mean, rtol=1e-9, atol=1e-9)
    assert_allclose(found[:, 1] ** 2, variance, rtol=1e-8, atol=1e-9)


def test_factors(case):
    res = case.model.smooth(case.params)
    found, labels = res.get_factors(), res.model.sample.index
    for name in found.names:
        frame = found.summary_frame(name)
        if case.dense.factors:
            mean, variance = case.dense.of_factor(case.params, name, labels.to_timestamp())
        else:
            mean, variance = case.dense.of_series(case.params, (name, labels))
        assert_allclose(frame["mean"], mean, atol=1e-8)
        assert_allclose(frame["mean_se"] ** 2, variance, atol=1e-8)


def test_forecasts_at_the_ends_of_periods_are_those_of_the_series(case):
    res, name = case.model.smooth(case.params), list(case.series)[-1]
    expected = res.get_series(name, steps=1, signal_only=False).summary_frame().iloc[-1]
    found = res.get_forecast(expected.name).summary_frame(name).iloc[-1]
    assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["append", "extend"])
def test_releases_in_any_order_give_the_same_nowcasts(case, method):
    whole = case.model.smooth(case.params)
    res = whole.apply({name: own[:-1] for name, own in case.series.items()})
    for name, own in case.series.items():
        if own[-1:].notna().all():
            res = getattr(res, method)({name: own[-1:]})
    assert method == "extend" or res.llf == pytest.approx(whole.llf, rel=1e-10)
    for every in (None, "Q"):
        found = res.get_series(name, every, steps=1).summary_frame()
        expected = whole.get_series(name, every, steps=1).summary_frame()
        assert_allclose(found, expected.loc[found.index], rtol=1e-8, atol=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning:statsmodels.tsa.statespace.dynamic_factor_mq")
def test_the_likelihood_and_the_nowcast_are_those_of_dynamic_factor_mq():
    monthly, gdp, _ = economy(60, 3)
    monthly.iloc[-1, 1:], monthly.iloc[:7, 0], gdp = np.nan, np.nan, gdp[:-1]
    monthly, gdp = ((own - own.mean()) / own.std() for own in (monthly, gdp))
    factors = {"m0": ["f", "g"], "m1": ["f"], "m2": ["f", "g"], "gdp": ["f", "g"]}
    ours = dag.JointModel([monthly, gdp], factors=factors, conversion="growth")
    params = pd.Series(ours.start_params, ours.param_names)
    params[params.index.str.endswith("const")] = 0
    peer = DynamicFactorMQ(monthly, endog_quarterly=gdp.to_frame(), factors=factors)
    theirs = pd.Series(1.0, peer.param_names)
    for name, own in factors.items():
        for f in own:
            theirs[f"loading.{f}->{name}"] = params[f"{name}.loading.{f}"]
            theirs[f"L1.{f}->{f}"] = params[f"{f}.ar.L1"]
        theirs[f"L1.eps_{'Q' if name == 'gdp' else 'M'}.{name}"] = params[f"{name}.ar.L1"]
        theirs[f"sigma2.{name}"] = params[f"{name}.sigma2"]
    res, expected = ours.smooth(params), peer.smooth(theirs.to_numpy())
    assert res.llf == pytest.approx(expected.llf, rel=1e-10)
    nowcast = expected.get_prediction("2004-12", information_set="smoothed")
    found = res.get_series("gdp").summary_frame().loc["2004Q4"]
    assert found["mean"] == pytest.approx(nowcast.predicted_mean["gdp"].item(), rel=1e-8)
    assert found["mean_se"] == pytest.approx(nowcast.se_mean["gdp"].item(), rel=1e-8)
