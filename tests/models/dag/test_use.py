"""Labels, live feeds, plots, and what bad input is told."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tools.sm_exceptions import PrecisionWarning

import statsmodels_dag as dag

from .cases import CLOCK, PAPER, SCALES, hourly, model6

TWO = [dag.Scale("day", "D"), dag.Scale("hour", order=(1, 0, 0))]


@pytest.fixture(scope="module")
def trades():
    return dag.simulate_trades(10)


def test_forecasts_carry_trading_times(trades):
    res = model6(trades).smooth(PAPER)
    index = res.get_forecast(131).predicted_mean.index
    assert list(index[[0, 129, 130]].strftime("%a %H:%M")) == [
        "Mon 09:30",
        "Mon 15:57",
        "Tue 09:30",
    ]
    assert len(res.forecast("2002-02-19")) == 260
    assert len(res.predict("2002-02-05", "2002-02-05")) == 130


@pytest.mark.parametrize(
    "options",
    [{}, {"boxcox": 0.5, "support": "nonnegative"}, {"outliers": ["2024-01-03"], "priors": True}],
)
def test_later_rows_get_the_model_that_the_constructor_would_give(options):
    y, scales = hourly(6).abs(), [TWO[0].replace(profile=dag.Profile(2)), TWO[1]]
    model = dag.DAGModel(y[:100], scales, components=[dag.Trend()], **options)
    results = model.smooth(model.start_params)
    quick = results.extend(y[100:]).model
    built = dag.DAGModel(quick.sample, **model.specification())
    assert vars(built).keys() <= vars(quick).keys() and quick.kept is not model.kept
    assert quick.loglike(results.params) == built.loglike(results.params)
    blank = results.append(y[100:] * np.nan).get_prediction(100)
    assert_allclose(results.get_forecast(44).conf_int(), blank.conf_int())


def test_holes_are_missing_rows():
    y = hourly()
    gappy = y.drop(y.index[30:90])
    ours, expected = dag.DAGModel(gappy, TWO).fit(), dag.DAGModel(gappy.reindex(y.index), TWO).fit()
    assert ours.llf == expected.llf and ours.forecast(1).index[0] == pd.Timestamp("2024-01-21")


def test_long_runs_of_nan_harm_nothing(pyplot):
    y = hourly(40)
    y.iloc[np.r_[:200, 400:600, 900:960]] = np.nan
    res = dag.DAGModel(y, TWO).fit()
    assert res.nobs_diffuse == 201 and np.isfinite(res.bse).all()
    assert np.isfinite(res.test_serial_correlation()).all() and "nan" not in str(res.summary())
    assert np.isfinite(res.get_average("day").se_mean).all()
    assert len(res.plot_diagnostics().axes) == 4


def test_no_observation_noise_gives_no_negative_variance(trades):
    res = model6(trades).smooth(PAPER)
    for estimate in (res.get_scale("fine"), res.get_prediction(information_set="smoothed")):
        assert (estimate.se_mean >= 0).all()
        assert estimate.se_mean[np.isfinite(res.model.endog[:, 0])].max() < 1e-8


def test_a_live_feed_equals_the_batch(trades):
    whole = model6(trades).smooth(PAPER)
    rows = whole.model.data.orig_endog
    res = model6(trades, until="2002-02-08 15:00").smooth(PAPER)
    for row in range(res.nobs, 800):
        res = res.extend(rows.iloc[[row]])
    res = res.extend(rows.iloc[800:1000].dropna()).extend(rows.iloc[1000:])
    assert_allclose(
        res.get_forecast(5).summary_frame(), whole.get_forecast(5).summary_frame(), 1e-8
    )
    for name in ("week", "day"):
        ours = res.get_average(name, 1).summary_frame()
        assert_allclose(ours, whole.get_average(name, 1).summary_frame().loc[ours.index], 1e-8)


def test_an_unforeseen_holiday(trades):
    trades = trades.drop(trades.loc["2002-02-11"].index)
    whole, res = model6(trades).smooth(PAPER), model6(trades.loc[:"2002-02-08"]).smooth(PAPER)
    later = whole.model.data.orig_endog.loc["2002-02-12":]
    with pytest.raises(ValueError, match=r"2002-02-11 was not foreseen.*append.*calendar"):
        res.extend(later)
    assert res.append(later).llf == pytest.approx(whole.llf, rel=1e-12)


def test_a_million_rows_keep_covariances_sound():
    rng = np.random.default_rng(0)
    scales = [
        dag.Scale("a", 650, pad=65, order=(1, 1, 1)),
        dag.Scale("b", 130, pad=20, order=(1, 0, 1)),
    ]
    y = 7e-4 * rng.standard_normal(10**6).cumsum()
    model = dag.DAGModel(y[:-1], [*scales, dag.Scale("row", order=(3, 1, 2))])
    last = model.smooth(PAPER).extend(y[-1:])
    for cov in (
        last.program.carry.cov,
        last.filtered_state_cov[..., 0],
        last.predicted_state_cov[..., 1],
    ):
        assert (cov == cov.T).all() and np.linalg.eigvalsh(cov)[0] > -1e-13 * np.abs(cov).max()
    table = last.run._table[:, :11]
    assert_allclose(table, table.T, rtol=0, atol=1e-15 * np.abs(table).max())


def test_smoothed_variances_that_rounding_has_spoilt_are_announced():
    y = np.random.default_rng(0).normal(size=3100)
    y[50:3050] = np.nan
    res = dag.DAGModel(y, [dag.Scale("block", 10), dag.Scale("row", order=(0, 2, 0))]).smooth(
        [1, 1]
    )
    with pytest.warns(PrecisionWarning, match="near row 30"):
        res.get_average("block")


def test_a_label_outside_the_rows_names_the_nearest():
    res = dag.DAGModel(hourly(), TWO).smooth([1, 0.5, 1])
    with pytest.raises(KeyError, match=r"Nearest: 2024-01-01 00:00:00\."):
        res.predict("2023-06-01")
    with pytest.raises(KeyError, match="05:00:00 and 2024-01-02 06:00:00"):
        res.predict("2024-01-02 05:30")


def test_new_regressors_are_matched_by_name():
    y = hourly(3)
    x = pd.DataFrame(np.random.default_rng(1).normal(size=(72, 2)), y.index, ["heat", "wind"])
    res, swapped = dag.DAGModel(y, TWO, x).smooth([1, -2, 1, 0.5, 1]), x[["wind", "heat"]]
    assert res.apply(y, swapped).llf == res.llf
    expected = res.forecast(2, exog=x[:2].to_numpy())
    later = swapped[:2].set_axis(expected.index)
    assert res.forecast(2, exog=later).equals(expected)
    with pytest.warns(dag.DataWarning, match="matched by position"):
        assert res.forecast(2, exog=later[list(x)].add_prefix("next_")).equals(expected)


def test_a_seed_repeats_and_leaves_the_global_state_alone():
    res = dag.DAGModel(hourly(), TWO).smooth([1, 0.5, 1])
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    first, second = (
        res.simulate(30, anchor="end", rng=4),
        res.simulate(30, anchor="end", random_state=4),
    )
    assert first.equals(second) and not first.equals(res.simulate(30, anchor="end"))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("kind", ["average", "node", "contribution"])
def test_plot_scales_draws_the_estimates(trades, pyplot, kind):
    res = model6(trades).smooth(PAPER)
    axes = res.plot_scales(kind).axes
    assert [ax.get_title("left") for ax in axes] == [f"{s.name}: {kind}s" for s in SCALES]
    get = {"average": res.get_average, "node": res.get_scale, "contribution": res.get_contribution}[
        kind
    ]
    assert set(axes[1].lines[-1].get_ydata()) == set(get("day").predicted_mean)


def test_plot_correlation_draws_the_matrix(pyplot):
    res = dag.DAGModel(hourly(3), TWO).smooth([1, 0.5, 1])
    assert_allclose(res.plot_correlation().axes[0].images[0].get_array(), res.implied_correlation())


def spoiled(row, value):
    y = hourly(3)
    y.iloc[row] = value
    return y


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"endog": hourly()[:3]}, "Too few rows: endog has 3"),
        ({"endog": hourly() * np.nan}, "all NaN"),
        ({"endog": hourly() * 0 + 2}, r"constant: every value equals 2, as in row 0"),
        ({"endog": spoiled(5, np.inf)}, r"infinite in row 5 \(2024-01-01 05:00"),
        ({"endog": hourly().astype(str) + "x"}, "must hold numbers"),
        ({"endog": hourly().index.to_series()}, "holds dates"),
        ({"endog": hourly() * 1e40}, "Change its unit"),
        ({"endog": pd.concat([hourly()] * 2, axis=1)}, "2 columns"),
        ({"scales": [dag.Scale("day", "D"), dag.Scale("week", "W"), TWO[1]]}, "coarse to fine"),
        ({"scales": [dag.Scale("hour", "D"), TWO[1]]}, "'hour'"),
        ({"scales": [dag.Scale("part", [[0, 10], [20, 480]]), TWO[1]]}, "parent"),
        (
            {"scales": [dag.Scale("row", order=(5000, 0, 0))]},
            "5,001 states, and the limit is 1,000",
        ),
        ({"scales": [dag.Scale("block", 2, pad=5000), TWO[1]]}, "limit is"),
        (
            {"scales": [dag.Scale("day", "D", weights="estimate"), TWO[1]]},
            "no child has two parents",
        ),
        ({"exog": np.ones(480)}, "'x1' is a combination"),
        ({"exog": np.ones(7)}, "exog has 7 rows"),
        ({"exog": hourly().shift(1)}, "exog is NaN in row 0"),
        ({"exog": hourly()}, "fit endog exactly"),
        ({"obs_order": (0, 1, 0)}, r"Give \(p, 0, q\)"),
        ({"trend": "t"}, "trend is 't'"),
        ({"root": (0, -1)}, r"Give \(mean, variance\)"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        dag.DAGModel(**{"endog": hourly(), "scales": TWO, **arguments}).fit()


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ([1, 0.5], "Give 3 values"),
        ([-1, 0.5, 1], "day.sigma2 is -1"),
        ([1, 1.2, 1], "not stationary"),
        ([0, 0.5, 0], "forecast variance of 0"),
        ({"day.sigma2": 1, "hour.sigma2": 1}, "No value is given for hour.ar.L1"),
    ],
)
def test_bad_parameters_are_named(params, message):
    with pytest.raises(ValueError, match=message):
        dag.DAGModel(hourly(), TWO).loglike(params)


def test_a_price_that_is_not_positive_is_named(trades):
    trades = trades.copy()
    trades.iloc[7, 0] = 0
    with pytest.raises(ValueError, match="2002-02-04 09:3"):
        dag.DAGModel.from_ticks(trades, SCALES, clock=CLOCK)
