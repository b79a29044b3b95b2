import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import cho_factor, cho_solve, toeplitz
from scipy.signal import lfilter
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag
from statsmodels_dag.models.base import Optimum
from statsmodels_dag.workflows.selection._nesting import FittedModel, embed
from tests.reference.graph import arima, overlap_weights

BLOCK, ROW = dag.Scale("block", 8), dag.Scale("row", order=(1, 0, 0))


def series(seed=0, n=240, block=1.5):
    rng = np.random.default_rng(seed)
    steps = block * rng.standard_normal(n // 8).repeat(8)
    return pd.Series(10 + steps + lfilter([1, 0.4], [1, -0.3], rng.standard_normal(n)))


def test_it_finds_the_length_of_the_coarser_scale():
    choice = dag.select(
        dag.DAGModel(series(), [BLOCK, ROW]), lengths={"block": [6, 8]}, pads={"block": [0, 2]}
    )
    table = choice.table
    assert len(table) == 5
    assert table.index[0] == "block(0,0,0) every=8 pad=0 + row(1,0,0)"
    assert table["aic"].is_monotonic_increasing
    assert table["converged"].all()
    assert table.loc["row(1,0,0)", "scales"] == 1
    np.testing.assert_allclose(table["aic"], 2 * table["k"].astype(int) - 2 * table["llf"])
    np.testing.assert_allclose(table["delta"], table["aic"] - choice.best.aic)
    assert choice.best is choice[table.index[0]]
    assert list(choice) == list(table.index)
    assert "row(1,0,0)" in choice
    assert choice.best.llf == pytest.approx(dag.DAGModel(series(), [BLOCK, ROW]).fit().llf)
    assert "block.sigma2" in str(choice.best.summary())
    assert repr(pickle.loads(pickle.dumps(choice))) == repr(choice)


def test_single_scale_rows_agree_with_stock_statsmodels():
    y = series(block=0) - 10
    model = dag.DAGModel(y, [ROW], trend="n")
    choice = dag.select(model, orders={"row": ([0, 1], 0, range(2))}, criterion="bic")
    assert choice.table["bic"].is_monotonic_increasing
    for order in [(0, 0, 1), (1, 0, 0), (1, 0, 1)]:
        stock = SARIMAX(y, order=order).fit(disp=False)
        row = choice.table.loc["row({},{},{})".format(*order)]
        assert (row["llf"], row["aic"], row["bic"]) == pytest.approx(
            (stock.llf, stock.aic, stock.bic), abs=1e-4
        )


@pytest.mark.parametrize(
    ("drop", "kept"),
    [(True, {"ab", "a", "b", ""}), (False, {"ab", ""}), (["a"], {"ab", "b", ""})],
)
def test_dropping_scales_always_leaves_the_finest_alone(drop, kept):
    model = dag.DAGModel(series(), [dag.Scale("a", 24), dag.Scale("b", 8), dag.Scale("row")])
    results = dag.select(model, drop=drop).results.values()
    assert sorted("".join(r.model.graph.names[:-1]) for r in results) == sorted(kept)


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ((1, 0, 0), ["(1,0,0)"]),
        ([1, 0, 0], ["(1,0,0)"]),
        ([range(2), 0, 0], ["(0,0,0)", "(1,0,0)"]),
        (((0, 1), (0,), (0,)), ["(0,0,0)", "(1,0,0)"]),
        (([0, 0, 0], [1, 0, 0], [0, 1, 0]), ["(0,0,0)", "(0,1,0)", "(1,0,0)"]),
        (np.array([[0, 0, 0], [1, 0, 0]]), ["(0,0,0)", "(1,0,0)"]),
    ],
)
def test_ways_to_write_orders(given, meant):
    choice = dag.select(dag.DAGModel(series(n=48), [ROW]), orders={"row": given})
    assert sorted(choice) == [f"row{order}" for order in meant]


def test_values_in_an_array_and_bounds_as_one_value():
    model = dag.DAGModel(series(n=48), [BLOCK, dag.Scale("row")])
    counts = dag.select(model, lengths={"block": np.array([4, 8])})
    bounds = dag.select(model, lengths={"block": np.arange(0, 48, 8)[:, None] + [0, 8]})
    assert (len(counts.table), len(bounds.table)) == (3, 2)
    assert bounds.best.llf == pytest.approx(counts["block(0,0,0) every=8 + row(0,0,0)"].llf)


def test_candidates_keep_their_formula():
    data = pd.DataFrame({"y": series(), "x": np.cos(np.arange(240))})
    model = dag.DAGModel.from_formula("y ~ np.exp(x)", data, scales=[BLOCK, ROW])
    future = pd.DataFrame({"x": [3.0]})
    expected = model.fit().forecast(1, exog=future)
    np.testing.assert_allclose(dag.select(model).best.forecast(1, exog=future), expected, 1e-6)


def test_names_show_regressors_and_fixed_values():
    y, scales = series(), [BLOCK, dag.Scale("row")]
    plain, x = dag.DAGModel(y, scales), pd.Series(np.cos(np.arange(240)), name="x")
    choice = dag.select([plain, dag.DAGModel(y, scales, x), (plain, {"row.sigma2": 1})])
    endings = ["", " + x", ", row.sigma2=1"]
    assert set(choice) == {f"{a}row(0,0,0){b}" for a in ("", "block(0,0,0) + ") for b in endings}


def nested(small, large):
    orders = [{s.name: s.order for s in r.model.scales} for r in (small, large)]
    within = all(np.less_equal(o, orders[1].get(name, -1)).all() for name, o in orders[0].items())
    return within and large._fixed_params.items() <= small._fixed_params.items()


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@settings(max_examples=4)
@given(st.integers(0, 10_000), st.sampled_from([{}, {"row.ma.L1": 1.0}, {"row.sigma2": 0.8}]))
def test_no_model_falls_below_one_nested_in_it(seed, fixed):
    """Three iterations a start leave the fits far from their maxima, which puts it to the test."""
    model = dag.DAGModel(series(seed, 96), [BLOCK, ROW], np.cos(np.arange(96)))
    orders = {"row": ([0, 2], 0, [1, 2])}
    results = dag.select(model, orders=orders, fixed=fixed, maxiter=3).results.values()
    pairs = [(a, b) for a in results for b in results if a is not b and nested(a, b)]
    assert len(pairs) == 19
    assert all(large.llf >= small.llf - 1e-9 for small, large in pairs)
    assert all(r.params[name] == value for r in results for name, value in fixed.items())
    assert all(r.llf == pytest.approx(r.model.loglike(r.params)) for r in results)


def test_a_neighbour_rescues_a_fit_that_is_stuck(monkeypatch):
    """The free model may start only where the coarser scale is silent, and cannot leave."""

    def stuck(model, search, start, method):
        if start is None and "block.sigma2" not in search.fixed:
            start = model.start_params * [name[:3] == "row" for name in model.param_names]
            return Optimum(start, search.loglike(start))
        return search.run([model.start_params if start is None else start], resize=False)

    monkeypatch.setattr(dag.DAGModel, "estimator", staticmethod(stuck))
    model = dag.DAGModel(series(), [BLOCK, ROW])
    choice = dag.select({"free": model, "held": (model, {"block.sigma2": 2.0})})
    assert list(choice.table["k"][["free", "held", "free, finest alone"]]) == [4, 3, 3]
    assert choice["free"].llf > choice["held"].llf > choice["free, finest alone"].llf
    assert choice["held"].fixed_params == ["block.sigma2"]
    assert not model._has_fixed_params


def nested_pairs():
    y, x = series(), np.random.default_rng(0).standard_normal((240, 2))
    walk, padded = dag.Scale("row", order=(0, 1, 0)), BLOCK.replace(pad=2, order=(1, 0, 0))
    richer = [dag.Scale("top", 40, order=(1, 1, 0)), padded.replace(name="other", order=(2, 0, 1))]
    estimated = dag.DAGModel(y, [padded.replace(weights="estimate"), ROW])
    return [
        (dag.DAGModel(y, [padded, ROW]), dag.DAGModel(y, [*richer, ROW.replace(name="fine")])),
        (dag.DAGModel(y, [ROW], x[:, 1]), dag.DAGModel(y, [ROW], x, obs_order=(1, 0, 0))),
        (dag.DAGModel(y, [ROW]), dag.DAGModel(y, [ROW.replace(seasonal_order=(1, 0, 1, 4))])),
        (dag.DAGModel(y, [padded, ROW]), estimated),
        (dag.DAGModel(y, [padded.replace(weights="linear"), ROW]), estimated),
        (dag.LocalLevel(y), dag.DAGModel(y, [BLOCK, walk], obs_order=(0, 0, 0))),
        (dag.ARIMA(y, order=(1, 1, 0)), dag.DAGModel(y, [walk.replace(order=(1, 1, 1))])),
        (dag.DAGModel(y, [ROW]), dag.DAGModel(y, [BLOCK, ROW], volatility=dag.FIEGARCH(lags=9))),
    ]


def test_a_larger_model_repeats_a_nested_one_exactly():
    for small, large in nested_pairs():
        params = np.linspace(0.3, 0.8, len(small.param_names))
        exact, _ = embed(FittedModel(small, Optimum(params, 0)), large)
        assert large.loglike(exact) == pytest.approx(small.loglike(params), abs=1e-9)


def test_threads_change_nothing_and_the_bar_shows(capsys):
    model, orders = dag.DAGModel(series(), [BLOCK, ROW]), {"row": [(1, 0, 0), (1, 0, 1)]}
    one = dag.select(model, orders=orders, threads=1)
    assert not capsys.readouterr().err
    three = dag.select(model, orders=orders, threads=3, disp=True)
    assert "Selecting" in capsys.readouterr().err
    pd.testing.assert_frame_equal(one.table, three.table, check_exact=True)
    for name, results in one.results.items():
        np.testing.assert_array_equal(results.params, three[name].params)


def test_a_list_of_different_kinds_of_model():
    y = series()
    walk = dag.DAGModel(y, [dag.Scale("row", order=(0, 1, 1))])
    models = [dag.LocalLevel(y), walk, dag.DAGModel(y, [BLOCK, ROW]), dag.DAGModel(y, [ROW])]
    choice = dag.select(models)
    assert len(choice.table) == 4
    # A local level is an ARIMA(0, 1, 1) with a negative coefficient.
    assert choice["LocalLevel"].llf == pytest.approx(choice["row(0,1,1)"].llf, abs=1e-6)


def test_a_failed_candidate_is_a_row_with_its_reason():
    model = dag.DAGModel(series(), [dag.Scale("top", 24), BLOCK, ROW])
    choice = dag.select(model, lengths={"block": [8, 48]}, drop=False)
    name = choice.table.index[-1]
    assert "every=48" in name
    assert np.isnan(choice.table.loc[name, "aic"])
    assert not choice.table.loc[name, "converged"]
    assert "wrong order" in choice.table.loc[name, "note"]
    assert "wrong order" in repr(choice)
    with pytest.raises(KeyError, match="wrong order"):
        choice[name]
    single = dag.DAGModel(series(), [ROW])
    choice = dag.select({"explosive": (single, {"row.ar.L1": 2}), "fine": single})
    assert list(choice.results) == ["fine"]
    assert "not stationary" in choice.table.loc["explosive", "note"]


def test_nothing_converges_or_nothing_fits():
    with pytest.warns(ConvergenceWarning, match="did not reach a maximum"):
        dag.select(dag.DAGModel(series(), [BLOCK, ROW]), maxiter=1)
    with pytest.warns(ConvergenceWarning, match=r"No candidate has a fit.*constant"):
        choice = dag.select(dag.DAGModel(np.ones(40), [BLOCK, ROW]))
    with pytest.raises(ValueError, match=r"No candidate has a fit.*constant"):
        _ = choice.best


def test_it_refuses_other_observations():
    y = series()
    for other, how in [(y[1:], "shapes"), (y.where(y.index != 7), "row 7"), (2 * y, "row 0")]:
        with pytest.raises(ValueError, match=f"observations are not the same.*{how}"):
            dag.select([dag.DAGModel(y, [ROW]), dag.DAGModel(other, [ROW])])


def test_it_refuses_other_diffuse_parts():
    y = series()
    plain, twice = dag.DAGModel(y, [ROW]), ROW.replace(order=(0, 2, 0))
    for a, b, how in [
        (plain, dag.DAGModel(y, [ROW], trend="n"), "1 and 0 diffuse"),
        (plain, dag.DAGModel(y, [ROW], loadings=2), "different units"),
        (dag.DAGModel(y, [twice]), dag.DAGModel(y, [BLOCK.replace(order=(0, 2, 0)), ROW]), "ways"),
    ]:
        with pytest.raises(ValueError, match=f"diffuse parts differ.*{how}"):
            dag.select([a, b])
    with pytest.raises(ValueError, match="diffuse parts differ"):
        dag.select(plain, orders={"row": (0, [1, 2], 0)})
    # A first difference adds nothing to the root, and a slope is what a second one adds.
    assert len(dag.select(plain, orders={"row": (0, [0, 1], 0)}).results) == 2
    assert (
        len(dag.select([dag.DAGModel(y, [twice]), dag.DAGModel(y, [ROW], trend="ct")]).results) == 2
    )


def test_the_finest_scale_alone_is_not_ranked_if_its_diffuse_part_differs():
    choice = dag.select(dag.DAGModel(series(), [BLOCK.replace(order=(0, 2, 0)), ROW]))
    assert len(choice.results) == 1
    assert choice.table.loc["row(1,0,0)", "note"].startswith("Not ranked")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pads": {"row": [0, 1]}}, "define the observations"),
        ({"orders": {"week": [(1, 0, 0)]}}, "some of the scales"),
        ({"orders": {"row": [(1, 0)]}}, r"Expected \(p, d, q\)"),
        ({"orders": {"row": []}}, "is empty"),
        ({"orders": {"row": (range(40), 0, range(40))}}, "1,600 candidates"),
        ({"drop": ["row"]}, "drop is"),
        ({"fixed": {"row.ma.L1": 1}}, "no model has"),
        ({"criterion": "fit"}, "criterion is"),
        ({"threads": 0}, "threads is"),
        ({"maxiter": "many"}, "maxiter is"),
        ({"fixed": ["row.sigma2"]}, "names of parameters to numbers"),
        ({"fixed": {"row.sigma2": "one"}}, "names of parameters to numbers"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        dag.select(dag.DAGModel(series(), [BLOCK, ROW]), **options)


def test_bad_models():
    with pytest.raises(TypeError, match="was given a Series"):
        dag.select(series())
    with pytest.raises(TypeError, match="was given a tuple"):
        dag.select([()])
    with pytest.raises(TypeError, match="vary the scales of one DAGModel"):
        dag.select([dag.DAGModel(series(), [ROW])], orders={"row": [(1, 0, 0)]})


def test_real_trades(data_file):
    scales = [
        dag.Scale("week", "W", pad="195min", order=(1, 1, 1)),
        dag.Scale("day", "D", pad="1h", order=(1, 0, 1)),
        dag.Scale("fine", "3min", pad="1min", order=(3, 1, 2)),
    ]
    trades, clock = dag.read_ticks(data_file("trades/ibm-1999.csv")), dag.Clock("09:30", "16:00")
    model = dag.DAGModel.from_ticks(trades, scales, clock=clock, skip=("30min", "15min"))
    choice = dag.select(model, drop=["week"])
    assert choice.table["scales"].tolist() == [2, 1, 3]
    np.testing.assert_allclose(choice.table["llf"][1:], [14_005.31, 14_009.15], atol=0.01)
    # Day and fine beat the finest scale alone by a hair, so dense algebra confirms that fit.
    y, params, nodes = model.endog[:, 0], choice.best.params.to_numpy(), 390 * np.arange(23)
    rows = 3 * np.arange(len(y))
    weights = overlap_weights(np.c_[rows - 1, rows + 4].clip(0), np.c_[nodes - 60, nodes + 450])
    cov = weights @ arima(23, (1, 0, 1), params[:3]).cov @ weights.T
    impulse = lfilter([1, *params[6:8]], [1, *-params[3:6]], np.eye(1, len(y))[0])
    steps = params[8] * toeplitz(np.correlate(impulse, impulse, "full")[len(y) - 1 :])
    steps[0, 1:] = steps[1:, 0] = 0
    seen = ~np.isnan(y)
    root = cho_factor((cov + steps.cumsum(0).cumsum(1))[np.ix_(seen, seen)])
    columns = np.c_[np.ones(seen.sum()), y[seen] - np.nanmean(y)]
    (a, b), (_, c) = columns.T @ cho_solve(root, columns)
    deviance = seen.sum() * np.log(2 * np.pi) + 2 * np.log(np.diag(root[0])).sum() + np.log(a)
    assert choice.best.llf == pytest.approx(-(deviance + c - b**2 / a) / 2, abs=1e-5)
