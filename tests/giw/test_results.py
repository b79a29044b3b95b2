import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import statsmodels_dag as dag
from tests.giw.simulated import local_level

DATES = pd.date_range("2024-01-01", periods=130)
DATA = pd.DataFrame(local_level(0, 130, 3)[0], DATES, ["a", "b", "c"])


@pytest.fixture(scope="module")
def res():
    return dag.GIWLocalLevel(DATA[:120]).fit()


def test_labels_and_criteria(res):
    assert list(res.params.index[:3]) == ["W.a.a", "W.b.a", "W.b.b"]
    assert res.params["W.c.a"] == res.W.loc["c", "a"]
    assert_frame_equal((res.fittedvalues + res.resid)[1:], DATA[1:120])
    assert (res.nobs, res.nobs_effective, res.df_model) == (120, 117, 6)
    assert_allclose([res.aic, res.bic], -2 * res.llf + 6 * np.array([2, np.log(117)]))
    assert_frame_equal(res.get_cov("level").loc[DATES[119]], res.level_cov)
    sd = np.sqrt(np.diag(res.obs_cov))
    assert_allclose(res.get_corr().loc[DATES[119]], res.obs_cov / np.outer(sd, sd))
    assert f"{res.llf:.3f}" in str(res.summary())
    assert "<table" in res.summary().as_html()


def test_forecasts_grow_as_the_model_says(res):
    ahead = res.get_forecast("2024-05-03")
    assert ahead.predicted_mean.index.equals(DATES[120:124])
    assert_allclose(ahead.predicted_mean, np.tile(res.level.iloc[-1], (4, 1)))
    unbiased = 124 / 120
    state = res.get_cov("state").loc[DATES[119]]
    signal = state + 4 * unbiased * res.level_cov
    assert_allclose(ahead.var_pred_mean.loc[DATES[123]], signal + unbiased * res.obs_cov)
    assert_allclose(res.get_forecast(4, signal_only=True).se_mean.iloc[3] ** 2, np.diag(signal))
    frame = ahead.summary_frame("b", alpha=0.1)
    bounds = stats.t(120, frame["mean"], frame["mean_se"]).interval(0.9)
    assert_allclose(ahead.conf_int(0.1)[["lower b", "upper b"]].T, bounds)
    assert_frame_equal(ahead.summary_frame(alpha=0.1)["b"], frame)
    assert_allclose(ahead.joint().logpdf(DATA.iloc[120]), res.extend(DATA.iloc[120]).llf)


def test_predictions_span_the_end_of_the_data(res):
    both = res.get_prediction("2024-04-28", 121)
    assert_frame_equal(both.predicted_mean, pd.concat([res.fittedvalues[-2:], res.forecast(2)]))
    variances = both.var_pred_mean.to_numpy().reshape(4, 3, 3).diagonal(axis1=1, axis2=2)
    assert_allclose(variances, both.se_mean**2)
    assert_frame_equal(res.predict(121, 122), res.forecast(3)[1:])
    inside = res.get_prediction(10).contains(DATA[10:120], alpha=0.3)
    assert inside.tolist() == (res.forecasts_pvalue[10:] >= 0.3).tolist()


def test_early_rows_are_calibrated():
    """Intervals, regions and scores must hold when rows are few, which a long series would hide."""
    inside, scores, standardized = [], [], []
    for seed in range(100):
        y = local_level(seed, 14, 5, ratio=1e-9)[0]
        res = dag.GIWLocalLevel(y, W=0).fit()
        inside.append(res.forecasts_pvalue[8:] >= 0.2)
        scores.append(res._densities.normal_scores[9:])
        standardized.append(res.standardized_forecasts_error[9:])
    assert_allclose(np.mean(inside), 0.8, atol=0.06)
    assert stats.kstest(np.ravel(scores), "norm").pvalue > 0.01
    assert_allclose(np.var(standardized), 1, atol=0.15)


def test_residual_tests_tell_a_good_fit_from_a_bad_one(res):
    for test in (res.test_normality, res.test_serial_correlation, res.test_heteroskedasticity):
        assert (test()["pvalue"] > 0.005).all()
    assert dag.GIWLocalLevel(DATA, W=1e-4).fit().test_serial_correlation().loc["a", "pvalue"] < 1e-3
    assert res.test_serial_correlation("boxpierce").lt(res.test_serial_correlation()).all().iloc[0]
    noisy = (
        DATA + np.random.default_rng(0).normal(size=(130, 3)) * (np.arange(130)[:, None] > 95) * 20
    )
    assert dag.GIWLocalLevel(noisy).fit().test_heteroskedasticity()["pvalue"].max() < 1e-3


def test_append_takes_rows_in_every_shape(res):
    batch = res.apply(DATA[:122])
    first, second = DATA.iloc[120], DATA.iloc[121]
    for longer in (
        res.append(DATA[120:122][["c", "a", "b"]]),
        res.append(first).append(second.rename(None)[::-1]),
        res.append(first[::-1].to_dict()).append(second),
        res.append(first.tolist()).append(second.to_numpy()[None]),
    ):
        assert_frame_equal(longer.level, batch.level)
        assert longer.model.nobs == 122
    assert_frame_equal(res.extend(first).extend(second).level, batch.level[-1:])
    assert res.nobs == len(res.level) == 120
    assert_frame_equal(res.append(DATA[120:], refit=True).W, dag.GIWLocalLevel(DATA).fit().W)
    with pytest.raises(ValueError, match="must follow the last one"):
        res.append(DATA[119:])
    with pytest.raises(ValueError, match="same columns"):
        res.append(DATA[120:][["a", "b"]])
    with pytest.raises(ValueError, match="has 3"):
        res.append([1.0, 2.0])


def test_holes_in_the_index_are_missing_rows(res):
    holed = DATA.drop(DATES[[50, 120, 121]])
    expected = res.apply(holed.reindex(DATES))
    assert_frame_equal(
        res.apply(holed[:119]).append(holed[119:]).level, expected.level, check_freq=False
    )


def test_a_new_row_takes_the_same_memory_after_any_history(res):
    def peak(start):
        tracemalloc.start()
        start.append(np.zeros(3))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    long = res.append(np.tile(DATA, (10, 1)))
    assert peak(long) < 1.2 * peak(res) < 30_000
    assert len(pickle.dumps(long.extend(np.zeros(3)))) < 1.05 * len(
        pickle.dumps(res.extend(np.zeros(3)))
    )


def test_saved_and_pickled_results_carry_on_alike(tmp_path):
    data = DATA.copy()
    data.iloc[98, 1] = np.nan
    model = pickle.loads(pickle.dumps(dag.GIWLocalLevel(data[:90], volatility_discount=0.95)))
    whole = model.fit(renew=60).append(data[90:99])
    for res in (whole, whole.extend(data[99:100])):
        dag.save(res, tmp_path / "x.dag")
        for back in (dag.load(tmp_path / "x.dag"), pickle.loads(pickle.dumps(res))):
            assert_frame_equal(back.get_forecast(3).conf_int(), res.get_forecast(3).conf_int())
            assert_frame_equal(back.append(data[100:]).level, res.append(data[100:]).level)
            ahead = pickle.loads(pickle.dumps(back.get_forecast(2)))
            assert_frame_equal(ahead.var_pred_mean, res.get_forecast(2).var_pred_mean)
            assert str(back.summary()) == str(res.summary())


def test_many_appends_pickle():
    res = dag.GIWLocalLevel([0.0, 1.0], W=1).fit()
    for value in range(1100):
        res = res.append(value % 3)
    assert pickle.loads(pickle.dumps(res)).llf == res.llf


def test_simulate(res):
    paths = res.simulate(3, anchor="end", repetitions=4000, rng=0)
    assert paths.index.equals(DATES[120:123])
    last = paths.iloc[-1].to_numpy().reshape(3, -1)
    expected = res.get_cov("state").loc[DATES[119]] + 3 * res.level_cov + res.obs_cov
    assert_allclose(np.cov(last), expected, atol=0.08 * expected.max(axis=None))
    assert_allclose(last.mean(axis=1), res.level.iloc[-1], atol=0.15)
    assert_frame_equal(res.simulate(5, rng=1), res.simulate(5, random_state=1))
    assert res.simulate(5).index.equals(DATES[:5])


def test_plots(res, pyplot):
    assert len(res.plot_diagnostics("b").axes) == 4
    axes = res.plot_level(["c", 0]).axes
    assert [ax.get_title("left") for ax in axes] == ["c", "a"]
    assert_allclose(axes[0].lines[1].get_ydata(), res.level["c"])


def test_fewer_rows_than_columns():
    y = local_level(0, 6, 8)[0]
    with pytest.warns(dag.EstimabilityWarning, match="6 rows are too few"):
        res = dag.GIWLocalLevel(y).fit()
    assert np.linalg.eigvalsh(res.obs_cov).min() > 0
    assert np.isfinite(res.get_forecast().conf_int()).all(axis=None)
    assert np.isnan(res.llf)
    assert "needs more rows" in str(res.summary())
    with pytest.raises(ValueError, match="at least as many observed rows"):
        res.get_forecast().joint()


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (DATA.assign(d=2.0), {}, "'d' is constant"),
        (DATA.assign(d=np.nan), {}, "'d' has no values"),
        (DATA.assign(d=DATA["b"]), {}, r"'d' is a copy or multiple of \['b'\]"),
        (DATA.assign(d=DATA["a"] - DATA["c"] + 5), {}, r"combination of \['a', 'c'\]"),
        (DATA.replace(DATA.iloc[4, 1], np.inf), {}, "row 2024-01-05 00:00:00, column 'b'"),
        (DATA.assign(d="x"), {}, "real numbers"),
        (DATA[:0], {}, "shape"),
        (DATA[:2], {}, "at least 3"),
        (DATA, {"W": -1}, "positive semidefinite"),
        (DATA, {"W": np.eye(2)}, "3 × 3"),
        (DATA, {"W": 1, "discount": 0.9}, "one of them"),
        (DATA, {"discount": 1.1}, "above 0"),
        (DATA, {"discount": 0.9, "phi": 0.5}, "0.25"),
        (DATA, {"volatility_discount": 0}, r"\(0, 1\]"),
        (DATA, {"scales": [1, 2]}, "each of the 3"),
        (DATA, {"prior": "flat"}, "'diffuse' or 'paper'"),
        (DATA, {"phi": np.nan}, "finite"),
    ],
)
def test_bad_input_is_named(data, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        dag.GIWLocalLevel(data, **options).fit()


def test_doubtful_input_is_announced_and_a_wild_value_loses_nothing(res):
    with pytest.warns(dag.DataWarning, match="copy"):
        twice = dag.GIWLocalLevel(DATA.assign(d=DATA["b"]), discount=0.8).fit()
    assert_allclose(twice.level["d"], twice.level["b"])
    with pytest.warns(dag.DataWarning, match="far from its scale"):
        dag.GIWLocalLevel(DATA * 1e4, scales=1)
    before = res.append(DATA[120:]).llf
    with pytest.raises(ValueError, match="column 'b' has had an error of over a million"):
        res.append([[0, 1e200, 0], [0, 0, 0]])
    assert res.append(DATA[120:]).llf == before


def test_a_column_has_no_covariance_before_its_first_value():
    late = DATA[:60].copy()
    late.iloc[:10, 1] = np.nan
    res = dag.GIWLocalLevel(late, discount=0.9).fit()
    for kind, first in (("obs", 10), ("forecast", 11)):
        variances = res.get_cov(kind).xs("b", level=1)["b"]
        assert variances.isna().tolist() == [row < first for row in range(60)]
    inside = res.get_prediction().contains(late)
    assert inside.isna().tolist() == res.forecasts_pvalue.isna().tolist()
    assert (inside == (res.forecasts_pvalue >= 0.05)).all()
    with pytest.raises(ValueError, match="'b' has no value before"):
        res.get_prediction().joint(8)
    late.iloc[:50, 1] = np.nan
    with pytest.raises(ValueError, match="'b' is missing over"):
        dag.GIWLocalLevel(late, discount=0.9).fit().control_chart(50)


def test_joint_names_unlike_units():
    with pytest.raises(ValueError, match="like units"):
        dag.GIWLocalLevel(DATA * [1e9, 1, 1e-3]).fit().get_forecast().joint()


def test_refit_estimates_w_anew_unless_it_is_being_renewed(res):
    fresh = dag.GIWLocalLevel(DATA[60:], scales=res.scales).fit()
    assert_frame_equal(res.apply(DATA[60:], refit=True).W, fresh.W)
    with pytest.raises(ValueError, match="renewed every 50 rows"):
        dag.GIWLocalLevel(DATA[:120]).fit(renew=50).append(DATA[120:], refit=True)


def test_save_and_load_as_in_statsmodels(res, tmp_path):
    res.save(tmp_path / "results.pickle")
    assert_frame_equal(dag.GIWResults.load(tmp_path / "results.pickle").forecast(), res.forecast())
