"""The parts of graph models, against dense algebra and under transforms, on simulated data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from statsmodels.datasets import co2
from statsmodels.tools.sm_exceptions import SpecificationWarning

import statsmodels_dag as dag
from tests.reference.dense import differences

N, AHEAD, SHIFT = 60, 8, 33
ROWS, RNG = np.arange(N + AHEAD), np.random.default_rng(0)
X = pd.Series(RNG.uniform(size=N + AHEAD), name="x")
WHOLE = 30 + 0.1 * ROWS + np.resize([3, 0, -1, -2], N + AHEAD) + RNG.normal(size=N + AHEAD) + 2 * X
Y = WHOLE[:N].mask(np.isin(ROWS[:N], [0, 17, 18, 59])).rename("y")
SEEN = np.flatnonzero(Y.notna())
PARAMS = {
    "x": 1.8,
    "pair.sigma2": 0.3,
    "row.ar.L1": 0.5,
    "row.sigma2": 0.4,
    "year.profile.sigma2": 4.0,
    "year.profile.power": 1.0,
    "trend.level.sigma2": 0.1,
    "trend.drift.sigma2": 0.02,
    "cycle.sigma2": 0.7,
    "cycle.frequency": 0.5,
    "cycle.damping": 0.8,
    "obs.sigma2": 0.5,
}
NAMES = ["trend", "seasonal.year", "cycle", "x", "pair", "row", "irregular"]


def results(y=Y, boxcox=None, **options):
    scales = [
        dag.Scale(
            "year", 4, noise=False, profile=dag.Profile(moving=False, drift=False, level=False)
        ),
        dag.Scale("pair", 2),
        dag.Scale("row", order=(1, 0, 0)),
    ]
    components = [dag.Cycle(), dag.Trend(slope=False), dag.Shift(SHIFT)]
    options |= {"components": components, "obs_noise": True, "boxcox": boxcox}
    unit = 1 if boxcox is None else 30.0 ** (boxcox - 1)
    powers = {"x": 1, **{name: 2 for name in PARAMS if name.endswith("sigma2")}}
    params = {name: value * unit ** powers.get(name, 0) for name, value in PARAMS.items()}
    return dag.DAGModel(y, scales, X[: len(y)], **options).smooth(params)


def dense(res):
    """The means (parts, rows) and the covariance of all parts on the transformed scale."""
    p, n = res.params, len(ROWS)
    waves = 2 / 3 * np.cos(np.pi * ROWS / 2) + np.cos(np.pi * ROWS) / 3
    covs = [
        p["trend.level.sigma2"] * np.minimum.outer(ROWS, ROWS)
        + p["trend.drift.sigma2"] * np.outer(ROWS, ROWS),
        p["year.profile.sigma2"] * toeplitz(waves),
        p["cycle.sigma2"] * toeplitz(0.8**ROWS * np.cos(0.5 * ROWS)),
        np.zeros((n, n)),
        p["pair.sigma2"] * np.equal.outer(ROWS // 2, ROWS // 2),
        p["row.sigma2"] / 0.75 * toeplitz(0.5**ROWS),
        p["obs.sigma2"] * np.eye(n),
    ]
    flat = np.zeros((len(covs) * n, 2))
    flat[:n] = np.column_stack([np.ones(n), ROWS >= SHIFT])
    data = (res.model.transformed[:, 0] - p["x"] * X[:N].to_numpy())[SEEN]
    cross, design = np.vstack(covs)[:, SEEN], flat[SEEN]
    precision = np.linalg.inv(sum(covs)[np.ix_(SEEN, SEEN)])
    spread, left = np.linalg.inv(design.T @ precision @ design), flat - cross @ precision @ design
    mean = cross @ precision @ data + left @ spread @ design.T @ precision @ data
    cov = left @ spread @ left.T - cross @ precision @ cross.T
    cov = cov.reshape(len(covs), n, len(covs), n)[:, ROWS, :, ROWS]
    cov += np.array([own.diagonal() for own in covs]).T[:, None] * np.eye(len(covs))
    return mean.reshape(-1, n) + np.outer(np.equal(NAMES, "x"), p["x"] * X), cov


def test_parts_and_their_sums_equal_dense_algebra():
    res, future = results(), {"steps": AHEAD, "exog": X[N:]}
    (mean, cov), table = dense(res), res.decompose(**future)
    assert list(table) == NAMES
    assert_allclose(table.T, mean, atol=1e-9)
    for names in [*NAMES, ["trend", "cycle"], ["row", "irregular", "seasonal.year"], NAMES]:
        found, own = res.get_component(names, **future), 1.0 * np.isin(NAMES, names)
        assert_allclose(found.predicted_mean, own @ mean, atol=1e-9)
        assert_allclose(found.se_mean**2, cov @ own @ own, atol=1e-9)
    own, adjusted = np.not_equal(NAMES, "seasonal.year") * 1.0, res.get_adjusted()
    assert_allclose(adjusted.predicted_mean, (own @ mean)[:N], atol=1e-9)
    assert_allclose(adjusted.se_mean**2, (cov @ own @ own)[:N], atol=1e-9)
    assert_allclose(adjusted.se_mean[SEEN], res.get_component("seasonal").se_mean[SEEN], 1e-8)


@pytest.mark.parametrize("power", [0, 0.5, -1])
def test_under_a_transform_a_column_is_what_adding_its_part_changes(power):
    res, future = results(boxcox=power), {"steps": AHEAD, "exog": X[N:]}
    mean, cov = dense(res)

    def columns(parts):
        sums = parts.cumsum(axis=0)
        return np.diff((1 + power * sums) ** (1 / power) if power else np.exp(sums), 1, 0, 0)

    assert_allclose(res.decompose(**future).T, columns(mean), atol=1e-7)
    for i in (1, 4, 6):
        found = res.get_component(NAMES[i], **future)
        for row in (5, 17, N + 3):
            slopes = differences(lambda x, i=i: columns(x)[i], mean[:, row], 1e-7)
            assert found.se_mean[row] ** 2 == pytest.approx(slopes @ cov[row] @ slopes, rel=1e-5)
    trend = res.get_component("trend", **future)
    assert_allclose(trend.predicted_mean, columns(mean)[0])
    assert_allclose(trend.quantile(0.8413447), columns(mean[:1] + cov[:, 0, 0] ** 0.5)[0], 1e-6)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.sampled_from([None, 0, 0.3, 1, 2]), st.sets(st.integers(1, N - 2), max_size=20))
def test_the_columns_add_up_to_the_data_and_to_the_median(power, missing):
    y = Y.mask(Y.index.isin(missing))
    res = results(y, power)
    medians = res.get_prediction(0, N + AHEAD - 1, information_set="smoothed", exog=X[N:])
    expected = medians.quantile(0.5).mask(y.reindex(ROWS).notna(), y)
    assert_allclose(res.decompose(AHEAD, exog=X[N:]).sum(axis=1), expected, rtol=1e-9)


def test_a_censored_model_adds_up_to_zero_where_its_median_is():
    falling = pd.Series(np.linspace(20, 1, 30))
    line = [dag.Trend(False, False, drift="diffuse")]
    model = dag.DAGModel(falling, [dag.Scale("row")], components=line, support="nonnegative")
    table = model.smooth([1.0]).decompose(10)
    assert table["trend"].iloc[-1] < -4 and table.sum(axis=1).iloc[-1] == pytest.approx(0)


def test_extended_and_loaded_results_have_the_parts_of_the_whole(tmp_path):
    res = results(boxcox=0)
    later, longer = (carry(WHOLE[N:], X[N:]) for carry in (res.extend, res.append))
    dag.save(later, tmp_path / "later.dag")
    for own in (later, dag.load(tmp_path / "later.dag"), pickle.loads(pickle.dumps(later))):
        assert_allclose(own.decompose(), longer.decompose()[N:], atol=1e-8)
        assert_allclose(*(x.get_adjusted().summary_frame()[-AHEAD:] for x in (own, longer)), 1e-8)


def test_a_profile_s_level_is_trend_and_coloured_observation_noise_is_irregular():
    scales = [dag.Scale("year", 4, profile=dag.Profile(level=True)), dag.Scale("row")]
    model = dag.DAGModel(Y.to_numpy(), scales, trend="ct", obs_order=(1, 0, 0))
    res = model.smooth(model.start_params + 0.3 * np.equal(model.param_names, "obs.ar.L1"))
    table, parts = res.decompose(), res.contributions
    assert list(table) == ["trend", "seasonal.year", "year", "row", "irregular"]
    assert_allclose(table["trend"], parts[["root", "trend", "year.level"]].sum(axis=1))
    assert_allclose(table["irregular"][SEEN], parts["obs"][SEEN], atol=1e-9)
    assert_allclose(table.sum(axis=1), res.predict(information_set="smoothed"))


def test_a_changing_volatility_has_the_errors_of_its_contributions():
    model = dag.DAGModel(
        Y, [dag.Scale("pair", 2), dag.Scale("row")], volatility=dag.FIEGARCH(lags=20)
    )
    res = model.smooth([1.0, 2.0, 0.3, 0.3, 0.6, -0.2])
    found = res.get_component("pair", 4).summary_frame()
    assert_allclose(found[:N], res.get_contribution("pair").summary_frame(), 1e-8)


def test_names_that_are_taken_get_a_prefix_and_unknown_inputs_leave_nan():
    exog = pd.DataFrame({"trend": X, "row": X**2})[:N].mask(Y.isna(), axis=0)
    res = dag.DAGModel(Y, [dag.Scale("row")], exog).smooth([1.0, 1.0, 1.0])
    table = res.decompose()
    assert list(table) == ["trend", "exog.trend", "row", "scale.row", "irregular"]
    assert table["row"].isna().equals(Y.isna()) and table["trend"].notna().all()
    assert res.get_adjusted().se_mean.isna().equals(Y.isna())
    assert len(res.get_effect("trend").predicted_mean) == 50


def test_a_line_has_the_error_of_its_coefficient():
    res = dag.DAGModel(Y, [dag.Scale("row")], X[:N]).fit()
    frame = res.get_effect("x").summary_frame()
    assert (frame.index[0], frame.index[-1]) == (X[:N].min(), X[:N].max())
    assert_allclose(frame["mean"], frame.index * res.params["x"])
    assert_allclose(frame["mean_se"], frame.index * res.bse["x"], 1e-5)


@pytest.fixture(scope="module")
def driven():
    days, rng = pd.date_range("2021-01-01", periods=500), np.random.default_rng(1)
    heat = pd.Series(rng.uniform(0, 30, len(days)), days, name="heat")
    feasts = pd.Series(["fair", "feast"] * 5, days[20::49])
    y = 200 + 0.2 * (heat - 15) ** 2 + 9 * (days.day_of_week > 4) + rng.normal(size=len(days))
    y[feasts.index] += np.tile([30, -20], 5)
    scales = [
        dag.Scale("week", "W", noise=False, profile=dag.Profile(level=False)),
        dag.Scale("row"),
    ]
    components = [dag.Effect("heat", lagged=False), dag.Holidays(feasts, 0)]
    return dag.DAGModel(y, scales, heat, components=components, boxcox=0.5, priors=True).fit()


def test_effects_are_in_the_units_of_the_data(driven):
    assert list(driven.decompose())[:4] == ["trend", "seasonal.week", "holidays", "heat"]
    curve = driven.get_effect("heat").predicted_mean
    assert_allclose(curve - curve.min(), 0.2 * (curve.index - 15) ** 2, atol=2)
    assert_allclose(
        driven.get_effect("holidays").predicted_mean[["fair", "feast"]], [30, -20], atol=5
    )
    parts, adjusted = driven.decompose(), driven.get_adjusted().predicted_mean
    assert_allclose(adjusted, parts.drop(columns=["seasonal.week", "holidays"]).sum(axis=1))


def test_the_plot_has_each_part_then_the_season_and_the_effects(driven):
    plt = pytest.importorskip("matplotlib.pyplot")
    axes = driven.plot_components(7, exog=np.full(7, 20.0), history=50).axes
    assert [ax.get_title("left") for ax in axes] == [
        *("Trend", "Season: week", "Holidays", "Effect of heat", "Noise"),
        *("Season: week, current pattern", "Holidays, one by one", "Response to heat"),
    ]
    expected = driven.decompose(7, exog=np.full(7, 20.0))["seasonal.week"]
    assert_allclose(axes[1].lines[0].get_ydata(), expected[-57:])
    assert [label.get_text() for label in axes[5].get_xticklabels()][::6] == ["Mon", "Sun"]
    plt.close("all")


@pytest.mark.parametrize(
    ("coarse", "order", "titles"),
    [
        (False, (1, 0, 0), ["Autoregressive noise"]),
        (False, (1, 0, 1), ["Noise"]),
        (None, (1, 0, 0), ["Noise: block", "Noise: row"]),
    ],
)
def test_the_plot_names_the_finest_noise_only_beside_another(coarse, order, titles):
    plt = pytest.importorskip("matplotlib.pyplot")
    scales = [dag.Scale("block", 5, noise=coarse), dag.Scale("row", order=order)]
    model = dag.DAGModel(np.random.default_rng(0).normal(size=40), scales)
    axes = model.smooth(model.start_params).plot_components().axes
    assert [title for ax in axes if "oise" in (title := ax.get_title("left"))] == titles
    plt.close("all")


def test_the_plot_of_contributions_shows_the_profile():
    plt, res = pytest.importorskip("matplotlib.pyplot"), results()
    lines = {ax.get_title("left"): ax.lines[0] for ax in res.plot_scales("contribution").axes}
    assert_allclose(
        lines["year.profile: contributions"].get_ydata(), res.contributions["year.profile"]
    )
    plt.close("all")


def test_the_season_of_co2_is_in_parts_per_million_and_its_level_is_known():
    res = dag.auto(co2.load_pandas().data["co2"]["1990":].resample("MS").mean(), boxcox=0.5)
    assert 2.5 < res.decompose()["seasonal.year"].max() < 3.5
    assert res.get_component("trend").se_mean.max() < 0.5
    assert res.decompose("2002-06").index[-1] == pd.Timestamp("2002-06-01")


def test_mistakes_are_named():
    res = results()
    with pytest.raises(KeyError, match=r"no part 'season'.*'seasonal\.year', 'cycle', 'x'"):
        res.get_component(["trend", "season"])
    with pytest.raises(KeyError, match=r"no effect 'holidays'. Choose from \['x'\]"):
        res.get_effect("holidays")
    with pytest.raises(ValueError, match="needs exog"):
        res.decompose(3)
    with pytest.raises(ValueError, match="zero or more"):
        res.decompose(-1)
    with pytest.raises(ValueError, match="shortest and the longest"):
        dag.Cycle((10, 5))
    seasonal = dag.DAGModel(Y, [dag.Scale("row", seasonal_order=(1, 0, 0, 4))]).smooth([0.5, 1])
    with pytest.warns(SpecificationWarning, match="stays in the adjusted series"):
        seasonal.get_adjusted()


@pytest.mark.parametrize("priors", [False, True])
def test_a_cycle_is_found_within_its_bounds(priors):
    def model(y, bounds=None):
        components = [dag.Trend(slope=False, drift=False), dag.Cycle(bounds)]
        return dag.DAGModel(y, [dag.Scale("row")], components=components, priors=priors)

    y = model(np.zeros(300)).simulate([1.0, 0.05, 4.0, 2 * np.pi / 17, 0.95], 300, rng=0)
    assert 2 * np.pi / model(y).fit().params[3] == pytest.approx(17, abs=1.5)
    assert 30 <= 2 * np.pi / model(y, (30, 60)).fit().params[3] <= 60
    own, params = model(y), np.array([1.0, 0.1, 3.0, 0.4, 0.9])
    assert_allclose(own.score(params), differences(own.loglike, params, 1e-6), 1e-5)
