"""`Trend` and `Shift` against dense algebra, on every way in."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.reference.dense import Joint, differences

N, KNOWN = 40, 32
MONTHS = pd.period_range("2001-01", periods=N, freq="M")
VALUES = {
    "row.sigma2": 0.7,
    "trend.level.sigma2": 0.3,
    "trend.slope.sigma2": 0.05,
    "trend.damping": 0.8,
    "trend.drift.sigma2": 0.02,
}
CASES = [
    [dag.Trend()],
    [dag.Trend(damped=False), dag.Shift("2002-03")],
    [dag.Trend(level=False, drift="diffuse"), dag.Shift("2001-06", 2.0), dag.Shift("2003-06", 9.0)],
    [dag.Trend(slope=False), dag.Shift("2003-12", 3.0)],
    [dag.Trend(slope=False, drift=False)],
]


def dense(components, params):
    (trend, *shifts), t, value = components, np.arange(N), params.get
    cov, diffuse = value("row.sigma2") * np.eye(N), [np.ones(N)]
    before = 1.0 * (t[:, None] > t)
    cov += value("trend.level.sigma2", 0) * before @ before.T
    cov += value("trend.drift.sigma2", 0) * np.outer(t, t)
    slopes = value("trend.damping", 0) ** abs(t[:, None] - t) if trend.damped else before @ before.T
    cov += value("trend.slope.sigma2", 0) * before @ slopes @ before.T
    diffuse += [t] * (trend.drift == "diffuse" or not trend.damped)
    for shift in shifts:
        step = 1.0 * (shift.label <= MONTHS)
        cov += (shift.weight or 0) * params.filter(like="sigma2").sum() * np.outer(step, step)
        diffuse += [step] * (shift.weight is None)
    return Joint(np.zeros(N), cov, np.array(diffuse, float).T)


def build(components):
    y = np.random.default_rng(0).normal(size=N).cumsum()
    y[[0, 5, 6, 30]] = y[KNOWN:] = np.nan
    model = dag.DAGModel(pd.Series(y, MONTHS)[:KNOWN], [dag.Scale("row")], components=components)
    return model, pd.Series(VALUES)[model.param_names], y


@pytest.mark.parametrize("components", CASES, ids=repr)
def test_likelihood_score_forecasts_and_totals(components, tmp_path):
    model, params, y = build(components)
    res, joint, rows = model.smooth(params), dense(components, params), np.eye(N)

    def loglike(values):
        return dense(components, pd.Series(values, params.index)).loglike(rows, y)

    assert_allclose(res.llf, loglike(params), rtol=1e-10)
    assert_allclose(model.score(params), differences(loglike, params.to_numpy(), 1e-4), atol=1e-7)
    data = model.data.orig_endog
    head = model.clone(data[:20]).smooth(params)
    dag.save(extended := head.extend(data[20:29]).extend(data[29:]), tmp_path / "x.dag")
    loaded = dag.load(tmp_path / "x.dag"), pickle.loads(pickle.dumps(extended))
    for later in (res, head.append(data[20:]), extended, *loaded):
        estimates = later.get_forecast(N - KNOWN), later.get_total("Y")
        sums = rows[KNOWN:], rows[24:36].sum(axis=0)[None]
        for estimate, weights in zip(estimates, sums, strict=True):
            mean, cov = joint.given(rows, y, weights)
            assert_allclose(estimate.predicted_mean[-len(mean) :], mean, rtol=1e-8)
            assert_allclose(estimate.se_mean[-len(mean) :] ** 2, np.diag(cov), rtol=1e-8)
    assert_allclose(res.contributions.sum(axis=1)[data.notna()], data.dropna(), atol=1e-9)


def test_simulated_futures_have_the_dense_covariance():
    model, params, y = build(CASES[3])
    paths = model.smooth(params).simulate(N - KNOWN, anchor="end", repetitions=40_000, rng=0)
    cov = dense(CASES[3], params).given(np.eye(N), y, np.eye(N)[KNOWN:])[1]
    assert_allclose(np.cov(paths), cov, rtol=0.04, atol=0.06)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (lambda: {"components": [dag.Trend]}, "parentheses"),
        (lambda: {"components": ["trend"]}, r"dag\.Trend\(\)"),
        (lambda: {"components": [dag.Trend(), dag.Trend()]}, "called 'trend"),
        (lambda: {"components": [dag.Trend()], "trend": "ct"}, "drift='diffuse'"),
        (lambda: {"components": [dag.Trend(False, False, drift=False)]}, "no level"),
        (lambda: {"components": [dag.Trend(damped=0.9)]}, "True or False"),
        (lambda: {"components": [dag.Shift("1980-01")]}, "label of an observation"),
        (lambda: {"components": [dag.Shift("2002-01", -1)]}, "above zero"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        dag.DAGModel(pd.Series(np.arange(N) % 3.0, MONTHS), [dag.Scale("row")], **options())
