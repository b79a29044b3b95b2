"""Outliers change `auto`'s forecasts as little as gaps do, and shifts last. All is simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import nile

import statsmodels_dag as dag


def series(freq, rows, period=None, walk=0.3, seed=0):
    rng, index = np.random.default_rng(seed), pd.date_range("2020-01-06", periods=rows, freq=freq)
    shape = 10 * np.sin(2 * np.pi * np.arange(rows) / period) if period else 0
    level = 100 + shape + rng.normal(size=rows)
    return pd.Series(level + walk * rng.normal(size=rows).cumsum(), index)


def with_value(y, rows, value):
    y = y.copy()
    y.iloc[rows] = value
    return y


def shifts(res):
    return [pd.Timestamp(c.label) for c in res.model.components if isinstance(c, dag.Shift)]


def assert_forecasts_agree(res, other):
    found, expected = res.get_forecast(12), other.get_forecast(12)
    assert (abs(found.predicted_mean - expected.predicted_mean) < 0.25 * expected.se_mean).all()
    assert_allclose(found.se_mean, expected.se_mean, rtol=0.15)


KINDS = [series("h", 240, 24), series("MS", 72, 12), series("D", 90)]


@pytest.mark.parametrize("value", [1e3, 1e7, -9999.0])
@pytest.mark.parametrize("y", KINDS)
def test_an_outlier_is_as_good_as_a_gap(y, value):
    res = dag.auto(with_value(y, [0, len(y) - 3], value))
    assert_forecasts_agree(res, dag.auto(with_value(y, [0, len(y) - 3], np.nan)))
    assert len(res.model.outliers) == 2 and "outliers" in str(res.summary())
    assert_allclose(res.model.fit().params, res.params, rtol=1e-6)
    assert_allclose(pickle.loads(pickle.dumps(res)).forecast(3), res.forecast(3))
    assert res.fittedvalues.iloc[2:].between(70, 130).all()


def test_an_outlier_still_counts_in_its_total():
    y = with_value(series("h", 240, 24), 30, 5000.0)
    assert_allclose(dag.auto(y).get_total("D").predicted_mean, y.resample("D").sum())


def test_an_outlier_long_before_the_latest_observations_is_found():
    y = series("h", 3000, 24, walk=0)
    assert_forecasts_agree(dag.auto(with_value(y, 30, 1e7)), dag.auto(y))


@pytest.mark.parametrize("value", [1e6, -9999.0])
def test_a_last_value_that_cannot_be_a_level_is_announced_and_ignored(value):
    y = series("D", 90)
    with pytest.warns(dag.DataWarning, match="last value, .* at 2020-04-04"):
        res = dag.auto(with_value(y, -1, value))
    assert_forecasts_agree(res, dag.auto(with_value(y, -1, np.nan)))


@pytest.mark.parametrize("jump", [-30, 25, 300])
@pytest.mark.parametrize("y", KINDS)
def test_the_interval_covers_both_readings_of_a_last_shock(y, jump):
    before = dag.auto(y[:-1])
    usual, shocked = before.forecast(4).iloc[1:], with_value(y, -1, y.iloc[-1] + jump)
    for res in (dag.auto(shocked), before.extend(shocked[-1:]), before.append(shocked[-1:])):
        low, high = res.get_forecast(3).conf_int().to_numpy().T
        assert (low < usual + min(jump, 0) * 0.9).all() and (
            usual + max(jump, 0) * 0.9 < high
        ).all()
        assert (high - low < 1.5 * abs(jump) + 10).all()


@pytest.mark.parametrize("lasts", [True, False])
@pytest.mark.parametrize("y", KINDS)
def test_later_observations_settle_a_shock_on_every_way_in(y, lasts):
    count = 48 if y.index.freq == "h" else 8
    res, new = dag.auto(y[:-count]), y[-count:].copy()
    new.iloc[: None if lasts else 1] += 30
    one_by_one = res
    for piece in np.array_split(np.arange(count), 8):
        one_by_one = one_by_one.extend(new.iloc[piece])
    whole = pd.concat([y[:-count], new])
    ways = [res.append(new), res.extend(new), one_by_one, res.apply(whole)]
    for later in (*ways, dag.auto(whole)):
        assert shifts(later) == [new.index[0]] * lasts
        assert list(map(pd.Timestamp, later.model.outliers or {})) == [new.index[0]] * (not lasts)
        assert abs(later.forecast(1).item() - 30 * lasts - dag.auto(y).forecast(1).item()) < 3
    for later in ways:
        assert_allclose(later.params, res.params)
        expected = ways[0].get_forecast(5).summary_frame()
        assert_allclose(later.get_forecast(5).summary_frame(), expected, rtol=1e-7)


def test_results_in_doubt_are_saved_with_both_readings(tmp_path):
    y = series("MS", 72, 12)
    res = dag.auto(y[:-2]).extend(y[-2:-1]).extend(y[-1:] + 30)
    dag.save(res, tmp_path / "doubt.dag")
    later = pd.Series(y.iloc[-1] + 35, [y.index[-1] + pd.offsets.MonthBegin()])
    for loaded in (dag.load(tmp_path / "doubt.dag"), pickle.loads(pickle.dumps(res))):
        for one, other in ((loaded, res), (loaded.extend(later), res.extend(later))):
            expected = other.get_total("Y", 1).summary_frame()
            assert_allclose(one.get_total("Y", 1).summary_frame(), expected, rtol=1e-7)


def test_explicit_models_judge_nothing_anew():
    y = series("D", 90)
    res = dag.auto(y[:-5]).model.fit()
    assert res.extend(y[-5:] + 50).model.components == res.model.components


def test_new_zeros_under_the_logarithm_are_judged_like_any_shock():
    y = np.exp(series("D", 90, 7) / 10)
    res, new = dag.auto(y[:-10], boxcox=0), y[-10:]
    once = res.extend(with_value(new, 1, 0.0))
    assert_forecasts_agree(once, res.extend(with_value(new, 1, np.nan)))
    ended = res.extend(0 * new)
    assert shifts(ended) == [new.index[0]]
    assert ended.get_forecast(7).quantile(0.5).max() < 0.02 * y.mean()


def test_the_doubt_is_about_the_large_shock_and_not_a_small_one_after_it():
    y = series("MS", 72, 12)
    low, high = dag.auto(y * np.r_[np.ones(70), 5, 5.3]).get_forecast(1).conf_int().iloc[0]
    assert low < y.max() and 4.5 * y.iloc[-1] < high


@pytest.mark.parametrize("years", [2, 3, 5])
def test_a_sharp_yearly_peak_is_no_outlier(years):
    y = series("W-MON", 52 * years + 2)
    y[(y.index.month == 11) & (y.index.day > 23)] += 200
    res = dag.auto(y)
    assert not res.model.outliers and res.forecast(52).max() > 180


def test_intervals_allow_for_shifts_that_keep_coming():
    moves = np.random.default_rng(0).choice([-0.25, 0.25], 16)
    rate = pd.Series(np.repeat(4 + moves.cumsum(), 50), pd.date_range("2020", periods=800))
    res = dag.auto(rate)
    assert not res.model.cycles and res.forecast(1).item() == pytest.approx(rate.iloc[-1], abs=0.02)
    assert res.get_forecast(100).se_mean.iloc[-1] == pytest.approx(0.25 * 2**0.5, rel=0.5)


def test_another_series_gets_events_of_its_own():
    res = dag.auto(with_value(series("D", 90), 20, 900.0))
    other = res.apply(with_value(series("D", 700, seed=1), 333, 900.0))
    assert list(other.model.outliers) == ["2020-12-04"]


def test_the_drop_of_the_nile_is_a_shift():
    flow = nile.load_pandas().data.astype({"year": int}).set_index("year")["volume"]
    assert [c.label for c in dag.auto(flow).model.components[1:]] == [1899]


def test_a_lasting_step_is_a_shift_and_no_outlier():
    y = series("MS", 180, 12, walk=0)
    y.iloc[120:] += 20
    res = dag.auto(y)
    assert shifts(res) == [y.index[120]] and not res.model.outliers


def test_clean_data_have_next_to_no_events():
    kinds = [("MS", 96, 12), ("D", 200, 7), ("h", 400, 24), ("YS", 30, None)]
    fits = [dag.auto(series(*kind, seed=seed)) for kind in kinds for seed in range(5)]
    assert sum(len(res.model.outliers or ()) + len(shifts(res)) for res in fits) <= 2


@pytest.mark.parametrize("named", [list, lambda labels: dict.fromkeys(labels, 1e9)])
def test_known_outliers_are_kept_beside_those_found(named):
    y = series("D", 90)
    odd = with_value(with_value(y, 88, y.iloc[88] + 2.5), 40, 900.0)
    res = dag.auto(odd, outliers=named([y.index[88]]))
    assert_forecasts_agree(res, dag.auto(with_value(y, [40, 88], np.nan)))
    later = res.extend(pd.Series(y.iloc[-1], [y.index[-1] + y.index.freq]))
    assert {*later.model.outliers} == {y.index[88], "2020-02-15"}


def test_a_new_level_is_followed():
    y = series("D", 600)
    y.iloc[-4:] += 500
    assert dag.auto(y).forecast(1).item() == pytest.approx(y.iloc[-1], rel=0.1)


def test_a_peak_that_recurs_is_forecast():
    y = series("h", 4 * 168, 24)
    y.iloc[20::168] += 300
    assert dag.auto(y).forecast(24).idxmax().hour == 20


def test_a_peak_that_a_regressor_explains_gives_its_coefficient():
    y = series("D", 300)
    sale = pd.Series(np.isin(np.arange(300), [50, 170]), y.index, float, "sale")
    res = dag.auto(y + 500 * sale, sale)
    assert res.forecast(1, exog=[1.0]).item() == pytest.approx(y.iloc[-1] + 500, rel=0.1)


def test_a_season_without_any_noise_goes_on():
    index = pd.date_range("2018-03-05", periods=16 * 288, freq="5min")
    turns = 2 * np.pi * (np.arange(len(index)) % 288) / 288
    y = pd.Series(50 + 10 * (np.sin(turns) + 0.4 * np.cos(2 * turns)), index)
    assert_allclose(dag.auto(y[:-288]).forecast(288), y[-288:], atol=0.02)


@pytest.mark.parametrize(
    ("rows", "value"),
    [
        ([300, 324], 9999.0),
        (slice(200, 230), 9999.0),
        (slice(5, None, 23), -9999.0),
        (slice(48, 96), 0.0),
    ],
)
def test_outliers_may_be_many(rows, value):
    y = series("h", 4 * 168, 24)
    y += 8.0 * (y.index.day_of_week == 0)
    res = dag.auto(with_value(y, rows, value))
    assert_forecasts_agree(res, dag.auto(with_value(y, rows, np.nan)))


def test_an_ordinary_regressor_excuses_no_outlier():
    y = series("h", 240, 24)
    x = pd.Series(np.random.default_rng(1).normal(size=240), y.index, name="x")
    res = dag.auto(with_value(y + x, x.argmax(), 99999.0), x)
    effect = res.forecast(1, exog=[1.0]) - res.forecast(1, exog=[0.0])
    assert effect.item() == pytest.approx(1, abs=0.25)


def test_a_zero_for_an_unfinished_last_period_leaves_the_median():
    y = series("D", 90, 7) - 80
    found = dag.auto(with_value(y, -1, 0.0)).get_forecast(7).quantile(0.5)
    assert_allclose(found, dag.auto(with_value(y, -1, np.nan)).forecast(7), atol=1)


def test_a_new_level_is_followed_through_a_last_zero():
    y = series("D", 200)
    y.iloc[-12:] += 200
    found = dag.auto(with_value(y, -1, 0.0)).get_forecast(1).quantile(0.5)
    assert found.item() == pytest.approx(y.iloc[-1], rel=0.02)


def test_a_change_in_some_hours_is_followed():
    y = series("h", 6 * 168, 24)
    y[(y.index >= y.index[-6 * 24]) & y.index.hour.isin(range(9, 17))] += 150
    assert dag.auto(y).forecast(24).iloc[12] > 200


def test_skewed_data_keep_their_large_values_in_the_mean():
    days = pd.date_range("2020", periods=400)
    ratios = []
    for seed in range(5):
        y = pd.Series(np.random.default_rng(seed).lognormal(3, 1.2, 400), days)
        ratios.append(dag.auto(y).forecast(7).mean() / np.exp(3 + 1.2**2 / 2))
    assert 0.8 < np.mean(ratios) < 1.3


def test_many_peaks_count_in_the_totals_to_come():
    y = series("D", 670)
    y[y.index.day == 1] += 400
    ahead = dag.auto(y).get_total("M", steps=1).conf_int().iloc[-1]
    assert ahead.iloc[0] < 31 * y[-90:].mean() < ahead.iloc[1]
