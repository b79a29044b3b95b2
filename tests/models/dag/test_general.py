"""The general model of the 2003 paper: vector noise, given or estimated weights, own noise."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.reference import graph as reference
from tests.reference.dense import differences, proper, states

from .cases import hourly

B, D = [0.5, 0.2, -0.1, 0.3], [0.3, 0.1, -0.2, 0.4]
Z = [1, 2, 0, -1, 3, 1, 2, 0, -2, 1]


def pairs(children, alphas=(0.75, 0.25)):
    weights = np.zeros((children, children // 2 + 1))
    for k in range(children):
        weights[k, k // 2 : k // 2 + 2] = alphas[k % 2], 1 - alphas[k % 2]
    return weights


def example4(top, middle):
    noise = dag.VectorAR(2, initial_cov=np.eye(2))
    scales = [
        dag.Scale("top", [[0, 2], [0, 6], [4, 10], [8, 10]], weights=top, noise=noise),
        dag.Scale(
            "mid", [[0, 2], [0, 4], [2, 6], [4, 8], [6, 10], [8, 10]], weights=middle, noise=noise
        ),
        dag.Scale("leaf", noise=noise),
    ]
    return dag.DAGModel(Z, scales, obs_noise=noise, root=(0, 1))


@pytest.mark.parametrize("estimated", [False, True])
def test_example_4(estimated):
    model = example4("estimate", "estimate") if estimated else example4(pairs(6), pairs(10))
    alphas = [0.75, 0.25] * estimated
    params = [*B, 1, *alphas, *B, 1, *alphas, *B, 1, *D, 1]
    assert model.loglike(params) == pytest.approx(-20.4991843757, abs=1e-9)
    root = model.smooth(params).get_scale("root")
    assert [*root.predicted_mean, *root.var_pred_mean] == pytest.approx(
        [0.3995205954, 0.5295300064], abs=1e-9
    )
    score = pd.Series(model.score(params), model.param_names)
    assert score[["top.ar.1.1", "mid.ar.1.1", "leaf.ar.1.1"]].sum() == pytest.approx(
        -0.9367546077, abs=1e-8
    )
    assert score["obs.ar.1.1"] == pytest.approx(-0.9993431907, abs=1e-8)
    if estimated:
        assert score[["top.weight.1", "mid.weight.1"]].sum() == pytest.approx(
            -2.0757916088, abs=1e-9
        )


def test_estimated_weights_in_the_score_and_in_new_rows():
    rng = np.random.default_rng(0)
    scales = [
        dag.Scale("a", 12, pad=2, weights="estimate"),
        dag.Scale("b", 3, pad=1, weights="estimate"),
        dag.Scale("row"),
    ]
    y, loadings = rng.normal(size=60), rng.uniform(1, 2, 60)
    model = dag.DAGModel(y, scales, loadings=loadings)
    params = rng.uniform(0.2, 0.8, len(model.param_names))
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-4), atol=1e-7)
    res = dag.DAGModel(y[:30], scales, loadings=loadings[:30]).smooth(params)
    llf = res.llf
    for row in range(30, 60):
        res = res.extend(y[[row]], loadings=loadings[[row]])
        llf += res.llf
    assert llf == pytest.approx(model.loglike(params), rel=1e-10)


def test_any_weight_matrix_with_childless_nodes():
    rng = np.random.default_rng(3)
    top = rng.normal(size=(6, 3))
    middle = np.zeros((12, 6))
    middle[np.arange(12), [1, 1, 3, 1, 3, 3, 4, 3, 4, 4, 4, 4]] = rng.uniform(0.5, 2, 12)
    scales = [
        dag.Scale("a", 4, weights=top),
        dag.Scale("b", 2, order=(1, 0, 0), weights=middle),
        dag.Scale("row"),
    ]
    noises = [
        reference.arima(3, (0, 0, 0), [1]),
        reference.arima(6, (1, 0, 0), [0.5, 2]),
        proper(0.3 * np.eye(12)),
    ]
    dense, y = reference.DenseGraph([top, middle], noises), 7 + rng.normal(size=12)
    res = dag.DAGModel(y, scales).smooth([1, 0.5, 2, 0.3])
    assert res.llf == pytest.approx(dense.loglike(y), rel=1e-10)
    for scale, nodes in zip(scales, dense.nodes, strict=True):
        found = res.get_scale(scale.name)
        assert_allclose(
            [found.predicted_mean, found.var_pred_mean], dense.given(y, nodes), atol=1e-9
        )


class Cycle(dag.Noise):
    def parameters(self, variance):
        return [
            dag.Parameter("damping", 0.9, "correlation", variance="sigma2"),
            dag.Parameter("frequency", 0.5, variance="sigma2"),
            dag.Parameter("sigma2", variance, "variance"),
        ]

    def block(self, params):
        damping, frequency, sigma2 = params
        c, s = np.cos(frequency), np.sin(frequency)
        return dag.NoiseBlock(damping * np.array([[c, s], [-s, c]]), sigma2 * np.eye(2))


def test_a_users_own_noise():
    scales, truth = (
        [dag.Scale("block", 3, pad=1, noise=Cycle()), dag.Scale("row")],
        np.array([0.9, 0.7, 1.0, 0.5]),
    )
    y = dag.DAGModel(np.zeros(1500), scales).simulate(truth, 1500, rng=0)
    lags = np.abs(np.subtract.outer(np.arange(21), np.arange(21)))
    short = dag.DAGModel(y[:60], scales)
    noises = [proper(0.9**lags * np.cos(0.7 * lags) / (1 - 0.81)), proper(0.5 * np.eye(60))]
    dense = reference.DenseGraph([short.graph.weights("block").toarray()], noises)
    assert short.loglike(truth) == pytest.approx(dense.loglike(y[:60]), rel=1e-10)
    assert_allclose(short.score(truth), differences(short.loglike, truth, 1e-4), rtol=1e-7)
    res = dag.DAGModel(y, scales).fit()
    assert np.abs((res.params - truth) / res.bse).max() < 3


def test_sibling_groups_of_unequal_size():
    transition, y = np.array([[0.5, 0.1, 0], [0.2, 0.3, 0.1], [0, 0.2, 0.4]]), np.arange(9.0) % 4
    noise = dag.VectorAR([2, 3, 1, 2], transition=transition, initial_cov=np.eye(3))
    nodes = [0, 1, 3, 4, 5, 6, 9, 10, 12]
    cov = states([transition] * 4, [2 * np.eye(3)] * 4, np.eye(3)).cov[np.ix_(nodes, nodes)]
    expected = reference.DenseGraph([], [proper(cov)]).loglike(y)
    assert dag.DAGModel(y, [dag.Scale("row", noise=noise)]).loglike([2.0]) == pytest.approx(
        expected
    )


WEEKS = pd.period_range("2024-01-01", periods=5, freq="W")
SALE = [0.0, 1, 0, 1, 1]


@pytest.mark.parametrize(
    "exog",
    [
        pd.DataFrame({"sale": SALE}),
        pd.Series(SALE, WEEKS, name="sale")[::-1],
        pd.Series(SALE, WEEKS.start_time, name="sale"),
        lambda weeks: pd.Series(SALE, WEEKS.start_time, name="sale")[weeks],
    ],
)
def test_regressors_on_a_scale_reach_the_rows_through_the_weights(exog):
    y, week, hour = hourly(20), dag.Scale("week", "W", pad="1D"), dag.Scale("hour")
    on_rows = dag.DAGModel(hourly(28), [week, hour]).graph.weights("week") @ SALE
    ours = dag.DAGModel(y, [week.replace(exog=exog), hour]).smooth([3.0, 1.0, 2.0])
    plain = dag.DAGModel(y, [week, hour], on_rows[:480]).smooth([3.0, 1.0, 2.0])
    assert ours.params.index[0] == "week.sale" and ours.llf == pytest.approx(plain.llf)
    assert_allclose(ours.forecast(100), plain.forecast(100, exog=on_rows[480:580]))
    expected = plain.get_average("week", 1, exog=on_rows[480:])
    assert_allclose(ours.get_average("week", 1).summary_frame(), expected.summary_frame())
    assert_allclose(
        ours.get_scale("week").predicted_mean - plain.get_scale("week").predicted_mean,
        [0, 3, 0],
        atol=1e-9,
    )


def test_a_scales_regressors_must_reach_far_enough():
    week, hour = dag.Scale("week", "W", exog=[0, 1, 0]), dag.Scale("hour")
    with pytest.raises(ValueError, match=r"'week' has no value for node 3 \(2024-01-22"):
        dag.DAGModel(hourly(20), [week, hour]).smooth([1, 1, 1]).forecast(48)
    with pytest.raises(ValueError, match="no value for node 0"):
        dag.DAGModel(hourly(20), [week.replace(exog=pd.Series(SALE, WEEKS + 1)), hour])


def test_an_average_in_progress_needs_its_regressors():
    y = hourly(3)[:60]
    res = dag.DAGModel(y, [dag.Scale("day", "D"), dag.Scale("hour")], np.arange(60.0)).smooth(
        [0.1, 1, 1]
    )
    with pytest.warns(dag.EstimabilityWarning, match="12 rows after the sample"):
        assert list(res.get_average("day").predicted_mean.isna()) == [False, False, True]
    assert res.get_average("day", exog=np.arange(60.0, 72)).predicted_mean.notna().all()


def test_a_season_that_is_never_seen_is_not_estimable():
    y = np.random.default_rng(0).normal(100, 1, 40)
    y[2::4] = np.nan
    model = dag.DAGModel(y, [dag.Scale("row", seasonal_order=(0, 1, 0, 4))])
    with pytest.warns(dag.EstimabilityWarning, match=r"diffuse phase never ends.*row\.L2"):
        res = model.smooth([1.0])
    dense = reference.DenseGraph([], [reference.arima(44, (0, 0, 0), [1.0], (0, 1, 0, 4))])
    assert res.llf == pytest.approx(dense.loglike(y), rel=1e-10)
    with pytest.warns(dag.EstimabilityWarning, match="do not determine 1 of the predictions"):
        forecast = res.get_forecast(4)
    assert_allclose(
        [forecast.predicted_mean, forecast.var_pred_mean], dense.given(y, dense.rows[40:])
    )
    assert np.isinf(forecast.se_mean[2])
