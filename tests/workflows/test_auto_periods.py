"""Seasons and cycles that no calendar gives."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.datasets import sunspots

import statsmodels_dag as dag


def noise(count, seed=0):
    return np.random.default_rng(seed).normal(size=count)


def found(res):
    cycles = ["Cycle" for own in res.model.components if isinstance(own, dag.Cycle)]
    return [scale.name for scale in res.model.scales[:-1]] + cycles


def spots():
    values = sunspots.load_pandas().data["SUNACTIVITY"].to_numpy()
    return pd.Series(values, pd.period_range("1700", periods=len(values), freq="Y"))


@pytest.mark.parametrize(("period", "count"), [(4, 40), (7, 70), (12, 96), (24, 240), (90, 600)])
def test_a_season_is_found_without_dates(period, count):
    shape = 3 * noise(period, 1)
    truth = 50 + 0.02 * np.arange(count + period) + np.resize(shape, count + period)
    y = truth[:count] + 0.3 * noise(count)
    y[[5, 17]] = np.nan
    res = dag.auto(y)
    assert found(res) == [f"cycle{period}"]
    np.testing.assert_allclose(res.forecast(period), dag.auto(y, periods=period).forecast(period))
    assert np.abs(res.forecast(period) - truth[count:]).mean() < 0.6
    assert found(dag.auto(y, seasonal=False)) == found(dag.auto(y, periods=1000)) == []


def test_a_peak_that_keeps_its_distance_is_no_outlier():
    res = dag.auto(20 + noise(120) + 15 * (np.arange(120) % 12 == 3))
    assert found(res) == ["cycle12"] and not res.model.outliers
    assert res.forecast(12)[3] == pytest.approx(35, abs=1.5)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_payday_in_every_other_week_joins_the_week(zone):
    days = pd.date_range("2024-01-01", periods=238, tz=zone)
    truth = 100 - 30 * (days.day_of_week > 4) + 25 * (np.arange(238) % 14 == 4)
    res = dag.auto(pd.Series(truth + 2 * noise(238), days)[:-14])
    assert found(res)[0] == "cycle14"
    assert np.abs(res.forecast(14) - truth[-14:]).max() < 4


@pytest.mark.parametrize("count", [160, 260])
def test_the_sunspots_get_their_cycle(count):
    y = spots()
    res, plain = dag.auto(y[:count]), dag.auto(y[:count], seasonal=False)
    errors = [np.abs(own.forecast(12) - y[count : count + 12]).mean() for own in (res, plain)]
    assert found(res) == ["Cycle"] and errors[0] < min(30, errors[1] / 2)
    assert 10 < 2 * np.pi / res.params["cycle.frequency"] < 12
    assert " years long, typically from -" in str(res.summary()).splitlines()[2]


def test_a_cycle_stays_on_every_way_in(tmp_path):
    y = spots()
    res = dag.auto(y[:250])
    dag.save(res, tmp_path / "spots.zip")
    for same in (dag.load(tmp_path / "spots.zip"), pickle.loads(pickle.dumps(res))):
        np.testing.assert_allclose(same.forecast(5), res.forecast(5))
    np.testing.assert_allclose(res.extend(y[250:]).forecast(5), res.append(y[250:]).forecast(5))
    assert found(dag.auto(1e6 * y[:250])) == ["Cycle"] and "cycle" in res.decompose()


KINDS = {
    "white": lambda rng, n: rng.normal(size=n),
    "walk": lambda rng, n: rng.normal(size=n).cumsum(),
    "heavy": lambda rng, n: rng.standard_t(3, n),
    "persistent": lambda rng, n: lfilter([1], [1, -0.7], rng.normal(size=n)),
    "lumpy": lambda rng, n: (rng.random(n) < 0.1) * rng.gamma(1, 5, n),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("count", [60, 200])
def test_no_period_is_invented(kind, count):
    for seed in range(10):
        assert found(dag.auto(KINDS[kind](np.random.default_rng(seed), count))) == []
