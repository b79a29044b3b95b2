"""A glitch changes `auto`'s forecasts as little as a hole does, and real peaks are no glitches."""

import pickle
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag


def series(freq, rows, period=None):
    rng, index = np.random.default_rng(0), pd.date_range("2020-01-06", periods=rows, freq=freq)
    shape = 10 * np.sin(2 * np.pi * np.arange(rows) / period) if period else 0
    return pd.Series(
        100 + shape + rng.normal(size=rows) + 0.3 * rng.normal(size=rows).cumsum(), index
    )


def with_value(y, rows, value):
    y = y.copy()
    y.iloc[rows] = value
    return y


def assert_forecasts_agree(res, other):
    found, expected = res.get_forecast(12), other.get_forecast(12)
    assert (abs(found.predicted_mean - expected.predicted_mean) < 0.25 * expected.se_mean).all()
    assert_allclose(found.se_mean, expected.se_mean, rtol=0.15)


@pytest.mark.parametrize("value", [1e3, 1e7, -9999.0])
@pytest.mark.parametrize("y", [series("h", 240, 24), series("MS", 72, 12), series("D", 90)])
def test_a_glitch_is_as_good_as_a_hole(y, value):
    res = dag.auto(with_value(y, [0, len(y) - 3], value))
    assert_forecasts_agree(res, dag.auto(with_value(y, [0, len(y) - 3], np.nan)))
    assert "outliers" in str(res.summary())
    assert_forecasts_agree(res.model.fit(), res)
    assert_allclose(pickle.loads(pickle.dumps(res)).forecast(3), res.forecast(3))


def test_a_glitch_still_counts_in_its_total():
    y = with_value(series("h", 240, 24), 30, 5000.0)
    assert_allclose(dag.auto(y).get_total("D").predicted_mean, y.resample("D").sum())


def test_a_last_value_that_is_set_aside_is_announced():
    y = series("D", 90)
    with pytest.warns(dag.DataWarning, match="last value, 900 at 2020-04-04"):
        res = dag.auto(jumped := with_value(y, -1, 900.0))
    assert_forecasts_agree(res, dag.auto(with_value(y, -1, np.nan)))
    assert res.model.clone(jumped, outliers=None).outliers is None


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


def test_a_cycle_without_any_noise_goes_on():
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
def test_glitches_may_be_many(rows, value):
    y = series("h", 4 * 168, 24)
    y += 8.0 * (y.index.day_of_week == 0)
    many = value and len(y.iloc[rows]) > 3
    with pytest.warns(dag.DataWarning, match="values, the latest") if many else nullcontext():
        res = dag.auto(with_value(y, rows, value))
    assert_forecasts_agree(res, dag.auto(with_value(y, rows, np.nan)))


def test_an_ordinary_regressor_excuses_no_glitch():
    y = series("h", 240, 24)
    x = pd.Series(np.random.default_rng(1).normal(size=240), y.index, name="x")
    res = dag.auto(with_value(y + x, x.argmax(), 99999.0), x)
    effect = res.forecast(1, exog=[1.0]) - res.forecast(1, exog=[0.0])
    assert effect.item() == pytest.approx(1, abs=0.25)


def test_a_zero_for_an_unfinished_last_period_is_set_aside():
    y = series("D", 90, 7) - 80
    with pytest.warns(dag.DataWarning, match="last value, 0 at"):
        res = dag.auto(with_value(y, -1, 0.0))
    assert_forecasts_agree(res, dag.auto(with_value(y, -1, np.nan)))


def test_a_new_level_is_followed_through_a_last_zero():
    y = series("D", 200)
    y.iloc[-12:] += 200
    with pytest.warns(dag.DataWarning, match="last value, 0 at"):
        res = dag.auto(with_value(y, -1, 0.0))
    assert res.forecast(1).item() == pytest.approx(y.iloc[-1], rel=0.1)


def test_a_change_in_some_hours_is_followed():
    y = series("h", 6 * 168, 24)
    y[(y.index >= y.index[-6 * 24]) & y.index.hour.isin(range(9, 17))] += 150
    assert dag.auto(y).forecast(24).iloc[12] > 200


def test_many_peaks_count_in_the_totals_to_come():
    y = series("D", 670)
    y[y.index.day == 1] += 400
    ahead = dag.auto(y).get_total("M", steps=1).conf_int().iloc[-1]
    assert ahead.iloc[0] < 31 * y[-90:].mean() < ahead.iloc[1]
