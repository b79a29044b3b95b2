"""Random small graphs against dense Gaussian algebra."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.reference.dense import differences
from tests.reference.graph import average_weights

from .cases import random_case

cases = st.builds(random_case, st.integers(0, 10**6), st.booleans())


def check(estimate, expected, shift=0.0):
    assert_allclose(estimate.predicted_mean, expected[0] + shift, rtol=1e-8, atol=1e-8)
    assert_allclose(estimate.var_pred_mean, expected[1], rtol=1e-8, atol=1e-8)


@settings(max_examples=60)
@given(cases)
def test_likelihood_and_score(case):
    model = case.model()
    expected = case.dense.loglike(case.y - case.regression[: case.n])
    assert model.loglike(case.params) == pytest.approx(expected, rel=1e-9, abs=1e-8)
    assert model.loglikeobs(case.params).sum() == pytest.approx(expected, rel=1e-9, abs=1e-8)
    numerical = differences(model.loglike, case.params, 2e-4)
    assert_allclose(model.score(case.params), numerical, rtol=1e-6, atol=1e-6)


@given(cases)
def test_the_stock_filter_on_ssm_agrees(case):
    model = case.model()
    res = model.smooth(case.params)
    stock = model.ssm.smooth()
    assert stock.llf == pytest.approx(res.llf, rel=1e-8)
    later = np.s_[..., res.nobs_diffuse : case.n - 1]
    names = ["predicted_state", "filtered_state", "smoothed_state", "smoothed_state_disturbance"]
    for name in [*names, *(f"{name}_cov" for name in names), "smoothed_state_autocov", "forecasts"]:
        assert_allclose(
            getattr(res, name)[later], getattr(stock, name)[later], 1e-6, 1e-6, err_msg=name
        )


@settings(max_examples=40)
@given(cases)
def test_nodes_averages_and_contributions(case):
    res = case.model().smooth(case.params)
    for j, scale in enumerate(case.scales):
        nodes = res.get_scale(scale.name)
        check(nodes, case.given(case.dense.nodes[j][: len(nodes.predicted_mean)]))
        check(res.get_contribution(scale.name), case.given(case.dense.parts[j][: case.n]))
        begun = int((case.bounds[j][:, 0] < case.n).sum())
        for steps in range(1 + (begun < len(case.bounds[j]))):
            weights = average_weights(case.bounds[j][: begun + steps], case.bounds[-1])
            average = res.get_average(scale.name, steps, **case.inputs(case.n))
            check(average, case.given(weights @ case.dense.signal), weights @ case.regression)
    if "obs_order" in case.options:
        check(res.get_contribution("obs"), case.given(case.dense.noise[: case.n]))
    observed = ~np.isnan(case.y)
    assert_allclose(res.contributions.sum(axis=1)[observed], case.y[observed], atol=1e-8)


@given(cases, st.booleans())
def test_predictions(case, signal_only):
    res, n = case.model().smooth(case.params), case.n
    C = case.dense.signal if signal_only else case.dense.rows
    forecast = res.get_forecast(case.total - n, signal_only=signal_only, **case.inputs(n))
    check(forecast, case.given(C[n:]), case.regression[n:])
    smoothed = res.get_prediction(information_set="smoothed", signal_only=True)
    check(smoothed, case.given(case.dense.signal[:n]), case.regression[:n])
    row = n - 3
    check(
        res.get_prediction(row, row, signal_only=signal_only),
        case.given(C[[row]], row),
        case.regression[row],
    )
    filtered = res.get_prediction(row, row, information_set="filtered", signal_only=True)
    check(filtered, case.given(case.dense.signal[[row]], row + 1), case.regression[row])
    dynamic = res.get_prediction(row, dynamic=True, signal_only=signal_only)
    check(dynamic, case.given(C[row:n], row), case.regression[row:n])


@pytest.mark.filterwarnings("ignore::statsmodels_dag.EstimabilityWarning")
@given(cases, st.lists(st.integers(1, 29), min_size=1, max_size=5, unique=True))
def test_extend_and_append_equal_the_whole_sample(case, cuts):
    whole, cuts = case.model().smooth(case.params), [*sorted(cuts), case.n]
    if case.loadings is not None and cuts[0] < 8:
        return
    extended = appended = case.model(cuts[0]).smooth(case.params)
    llf = extended.llf
    for start, stop in pairwise(cuts):
        extended = extended.extend(case.y[start:stop], **case.inputs(start, stop))
        appended = appended.append(case.y[start:stop], **case.inputs(start, stop))
        llf += extended.llf
    assert [llf, appended.llf] == pytest.approx([whole.llf] * 2, rel=1e-9)
    future = case.inputs(case.n)
    for get in [
        lambda res: res.get_forecast(case.total - case.n, **future),
        *(lambda res, s=s: res.get_average(s.name, **future) for s in case.scales),
        *(lambda res, s=s: res.get_scale(s.name) for s in case.scales),
    ]:
        expected = get(whole)
        for res in (extended, appended):
            last = np.s_[-len(get(res).predicted_mean) :]
            check(get(res), (expected.predicted_mean[last], expected.var_pred_mean[last]))


@settings(max_examples=10)
@given(cases)
def test_implied_correlation(case):
    rows = case.dense.rows[5:25]
    cov = rows @ case.dense.joint.cov @ rows.T
    expected = cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))
    assert_allclose(
        case.model().smooth(case.params).implied_correlation(5, 24), expected, atol=1e-10
    )


@settings(max_examples=6)
@given(cases)
def test_simulated_futures_have_the_forecasts_moments(case):
    res, future = case.model().smooth(case.params), case.inputs(case.n, case.n + 8)
    draws = res.simulate(8, anchor="end", repetitions=20_000, rng=0, **future)[:, 0]
    forecast = res.get_forecast(8, **future)
    assert np.abs((draws.mean(axis=1) - forecast.predicted_mean) / forecast.se_mean).max() < 0.035
    assert_allclose(draws.std(axis=1), forecast.se_mean, rtol=0.025)
