"""Trees from scales, irregular times, the statsmodels results and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.reference import tree as dense

S = dag.Scale
CALENDAR = [S("week", "W"), S("day", "D"), S("shift", "8h")]
PARAMS = [2.0, 1.0, 0.5, 0.3]


def series(rows, start="2024-01-01", freq="8h"):
    values = np.random.default_rng(rows).standard_normal(rows)
    return pd.Series(values, pd.date_range(start, periods=rows, freq=freq), name="load")


def twin(sizes, lengths, leaf, balanced=True, params=PARAMS):
    levels = zip(params, sizes, dense.node_lengths(sizes, lengths), strict=False)
    covs = [p * dense.white(children, own, balanced) for p, children, own in levels]
    return dense.DenseTree(sizes, lengths, covs, leaf, params[-1] * np.eye(len(leaf)))


def close(estimate, expected):
    assert_allclose([estimate.predicted_mean, estimate.var_pred_mean], expected, atol=1e-9)


def test_every_way_to_give_one_tree():
    y = series(42)
    forms = [
        CALENDAR,
        (2, 7, 3),
        (2, [7, 7], [3] * 14),
        {"week": 2, "day": 7, "shift": 3},
        [S("week", 21), S("day", 3), S("shift")],
        [S("week", [[0, 21], [21, 42]]), S("day", 3), S("shift")],
    ]
    expected = twin([[2], [7, 7], [3] * 14], np.ones(42), np.arange(42)).loglike(y.to_numpy())
    assert_allclose([dag.TreeModel(y, form).loglike(PARAMS) for form in forms], expected)
    assert dag.TreeModel(y, CALENDAR).param_names[::3] == ["week.sigma2", "obs.sigma2"]


@pytest.mark.parametrize("balanced", [True, False])
def test_a_sample_that_starts_and_ends_inside_its_weeks(balanced):
    y = series(20, "2024-01-05 08:00")
    res = dag.TreeModel(y.drop(y.index[4]), CALENDAR, mass_balance=balanced).smooth(PARAMS)
    # The root holds two weeks, and the next two hang from it as a further group.
    tree = twin([[2, 2], [3, 7, 7, 7], [2] + [3] * 23], np.ones(71), np.arange(71), balanced)
    padded = np.r_[y, np.full(51, np.nan)]
    padded[4] = np.nan
    assert_allclose(res.llf, tree.loglike(padded))
    close(res.get_scale("day"), tree.given(padded, tree.nodes[2][:7]))
    close(res.get_average("week", steps=1), tree.given(padded, tree.averages[0][:3]))
    close(res.get_average("day", steps=9), tree.given(padded, tree.averages[1][:16]))
    close(res.get_forecast(30), tree.given(padded, tree.Z[20:50]))
    assert res.get_average("day", 1).predicted_mean.index[-1] == pd.Timestamp("2024-01-12")
    later = series(25, "2024-01-12")
    padded[20:45] = later
    appended = res.append(later)
    assert_allclose([appended.llf, res.llf + res.extend(later).llf], tree.loglike(padded))
    rebuilt = dag.TreeModel(appended.model.data.orig_endog, **appended.model._get_init_kwds())
    assert_allclose(rebuilt.loglike(PARAMS), appended.llf)


def test_months_of_unequal_length():
    y = series(12, freq="MS")
    res = dag.TreeModel(y, [S("quarter", "Q"), S("month", "M")]).smooth(PARAMS[1:])
    tree = twin([[4], [3] * 4], y.index.days_in_month, np.arange(12), params=PARAMS[1:])
    close(res.get_scale("quarter"), tree.given(y.to_numpy(), tree.nodes[1]))


def test_irregular_timestamps_in_any_order():
    rng = np.random.default_rng(0)
    hours = np.r_[9, 9, 335, rng.uniform(9, 335, 47)].round(2)
    times = pd.Timestamp("2024-01-01", tz="Europe/Berlin") + pd.to_timedelta(hours, "h")
    y = pd.Series(rng.standard_normal(50), times)
    res = dag.TreeModel(y, CALENDAR).smooth(PARAMS)
    tree = twin([[2], [7, 7], [3] * 14], np.ones(42), (hours // 8).astype(int))
    close(res.get_scale("shift"), tree.given(y.to_numpy(), tree.nodes[3]))
    assert res.resid.index.equals(times.sort_values())
    assert str(res.forecast(2).index[1]) == "2024-01-15 08:00:00+01:00"
    assert len(res.forecast("2024-01-15")) == 3
    assert len(res.predict("2024-01-03", "2024-01-04")) == np.sum((hours >= 48) & (hours < 96))
    ordered = y.sort_index(kind="stable")
    assert_allclose(res.apply(ordered[:40]).append(ordered[40:]).llf, res.llf)


@pytest.mark.parametrize("finest", ["8h", 4])
def test_regular_rows_finer_than_the_leaves(finest):
    y = series(36, freq="2h")
    res = dag.TreeModel(y, [S("day", "D"), S("shift", finest)]).smooth(PARAMS[1:])
    tree = twin([[3], [3] * 3], np.ones(9), np.arange(36) // 4, params=PARAMS[1:])
    close(res.get_scale("shift"), tree.given(y.to_numpy(), tree.nodes[2]))
    assert res.forecast(2).index[1] == pd.Timestamp("2024-01-04 02:00")


def test_without_mass_balance_it_is_the_graph_model():
    y, params = series(50), [2, 0.5, 1, 0.3, 0.5, -0.4, 0.3]
    scales = [CALENDAR[0], S("day", "D", order=(1, 1, 0)), S("shift", "8h", order=(0, 0, 1))]
    tree = dag.TreeModel(y, scales, mass_balance=False, obs_order=(1, 0, 0)).smooth(params)
    graph = dag.DAGModel(y, scales, obs_order=(1, 0, 0)).smooth(params)
    assert tree.param_names == graph.param_names
    pd.testing.assert_frame_equal(tree.implied_correlation(), graph.implied_correlation())
    for ask in (lambda r: r.get_scale("day"), lambda r: r.get_average("week", 1)):
        pd.testing.assert_frame_equal(ask(tree).summary_frame(), ask(graph).summary_frame())


@pytest.mark.parametrize("noise", [{}, {"day": (1, 0, 1)}])
def test_stock_statsmodels_agrees_on_ssm(noise):
    model = dag.TreeModel(series(42), CALENDAR, noise=noise)
    res = model.smooth(model.start_params + 0.1)
    stock = res.filter_results
    assert_allclose(stock.llf, res.llf)
    assert_allclose(stock.forecasts_error[0, 1:], res.resid[1:], atol=1e-9)
    assert_allclose(stock.smoothed_state, res.smoothed_state, atol=1e-8)
    assert_allclose(res.states.smoothed["root"], res.get_scale("root").predicted_mean.iloc[0])
    assert pickle.loads(pickle.dumps(res)).llf == res.llf
    assert "Ljung-Box" in str(res.summary())


def test_simulated_children_average_to_their_parent():
    lengths = np.array([1, 2, 3, 1, 1, 4])
    model = dag.TreeModel(np.zeros(6), (2, 3), lengths=lengths, root=(5, 0), obs_order=None)
    draws = model.simulate([1, 2], 6, repetitions=20_000, rng=0)[:, 0]
    assert_allclose(np.average(draws, 0, lengths), 5, rtol=1e-12)
    tree = twin([[2], [3, 3]], lengths, np.arange(6), params=[1, 2, 0])
    assert_allclose(np.cov(draws), tree.Z @ tree.joint.cov @ tree.Z.T, atol=0.15)


def test_a_very_wide_tree():
    y = np.random.default_rng(0).standard_normal(20_000)
    plain = dag.TreeModel(y, (2, 10_000)).smooth([1, 1, 0.5])
    given = dag.TreeModel(y, (2, 10_000), variances={"scale2": 1}).smooth([1, 1, 0.5])
    assert_allclose([plain.llf_obs.sum(), given.llf], plain.llf, rtol=1e-10)
    assert_allclose(given.get_scale("scale2").se_mean, plain.get_scale("scale2").se_mean)
    assert "No residual tests" in str(given.summary())
    with pytest.raises(ValueError, match="holds 10,000 siblings"):
        given.forecast()


def test_no_data_leave_the_root_open():
    with pytest.warns(dag.EstimabilityWarning):
        nodes = dag.TreeModel([np.nan] * 6, (2, 3)).smooth([1, 1, 1]).get_scale("scale1")
    assert np.isnan(nodes.predicted_mean).all()
    assert np.isinf(nodes.se_mean).all()


@pytest.mark.parametrize("kind", ["average", "node", "contribution"])
def test_plot_scales(kind, pyplot):
    res = dag.TreeModel(series(42), CALENDAR).smooth(PARAMS)
    axes = res.plot_scales(kind).axes
    days, weeks = (res.get_scale(name).predicted_mean.to_numpy() for name in ("day", "week"))
    expected = days - weeks.repeat(7) * (kind == "contribution")
    assert len(axes) == 3
    assert_allclose(axes[1].lines[-1].get_ydata()[::2], expected, atol=1e-10)
    assert res.plot_correlation(0, 9).axes[0].images[0].get_array().shape == (10, 10)


@pytest.mark.parametrize(
    ("branching", "options", "message"),
    [
        ((2, 2), {}, "6 rows, and the branching gives 4"),
        ((2, 4), {}, "6 rows, and the branching gives 8"),
        (6, {}, "children per node"),
        ((2, 0), {}, "1 or more"),
        ((2, 1.5), {}, "whole number"),
        ((2, [1, 2, 3]), {}, "each of the 2 nodes"),
        ((10**6, 10**6), {}, "limit"),
        ((2, 3), {"lengths": [1, 1, 1, 1, 1, 0]}, "positive, finite"),
        ((2, 3), {"times": [0, 1, 2, 3, 4, 6]}, "outside the tree"),
        ((2, 3), {"times": [-1, 1, 2, 3, 4, 5]}, "outside the tree"),
        ((2, 3), {"times": [0, 1, 2, np.nan, 4, 5]}, "row 3 is missing"),
        ((2, 3), {"times": [0, 1]}, "one for each"),
        ((2, 3), {"noise": {"day": (1, 0, 0)}}, "keys are among"),
        ((2, 3), {"noise": {"scale2": (0, 2, 0)}}, "only the root"),
        ((2, 3), {"noise": {"scale2": dag.VectorAR(3)}}, "each contrast"),
        ((2, 3), {"noise": {"scale2": (1, 0, 0)}, "variances": {"scale2": 1}}, "twice"),
        ((2, 3), {"variances": {"scale1": [1, 2]}}, "Two siblings"),
        ((2, 3), {"variances": {"scale2": [1, 2]}}, "each of its 6 nodes"),
        ((2, [2, 4]), {"cross_cov": {"scale2": np.eye(2)}}, "differ in number"),
        ((2, 3), {"obs_order": (0, 1, 0)}, "stationary"),
        ([S("a", 3), S("b", 2), S("c")], {}, "nested"),
        ([S("a", 3, pad=1), S("b")], {}, "one parent"),
        ([S("a", [[0, 4], [3, 6]]), S("b")], {}, "do not overlap"),
    ],
)
def test_bad_input(branching, options, message):
    with pytest.raises(ValueError, match=message):
        dag.TreeModel(np.arange(6.0), branching, **options)


def test_requests_that_cannot_be_met():
    model = dag.TreeModel(np.arange(6.0), (2, [2, 4]))
    res = model.smooth([1, 1, 1])
    with pytest.raises(ValueError, match="forecast too"):
        res.forecast()
    with pytest.raises(ValueError, match="forecast too"):
        res.get_average("scale1", steps=1)
    with pytest.raises(KeyError, match="no scale 'day'"):
        res.get_scale("day")
    with pytest.raises(ValueError, match="no density"):
        model.loglike([1, 0, 0])
