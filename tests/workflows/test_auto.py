"""What `auto` chooses on simulated series, and that its choice can be rebuilt and carried on."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.workflows.test_with_profiles import demand


def cycles(res):
    return [scale.name for scale in res.model.scales if scale.profile]


def noise(count, seed=0):
    return np.random.default_rng(seed).standard_normal(count)


def hours(days, **options):
    return pd.date_range("2024-03-04", periods=24 * days, freq="h", **options)


def rush(index):
    hour = np.asarray(index.hour + index.minute / 60)
    return 10 * np.exp(-((hour - 8) ** 2) / 4) + 6 * np.exp(-((hour - 17) ** 2) / 6)


def error(res, truth):
    return np.sqrt(np.mean((np.asarray(res.forecast(len(truth))) - truth) ** 2))


@pytest.fixture(scope="module")
def fitted():
    return dag.auto(demand())


@pytest.mark.parametrize("freq", ["h", "D", "MS"])
def test_noise_gets_no_seasons_and_a_random_walk_stays_one(freq):
    index, errors = pd.date_range("1990-01-01", periods=500, freq=freq), []
    for shocks in (noise(500, seed) for seed in range(3)):
        white, walk = (dag.auto(pd.Series(values, index)) for values in (shocks, shocks.cumsum()))
        assert not cycles(white) and not cycles(walk)
        # The trend is always there, and takes a little of the noise.
        assert_allclose(white.forecast(5), 0, atol=0.35)
        assert_allclose(white.get_forecast(5).se_mean, 1, rtol=0.15)
        ahead = walk.get_forecast(25)
        # The slope and the drift are not known to be zero, and lead a little astray.
        assert (abs(ahead.predicted_mean - shocks.sum()) < 0.5 * ahead.se_mean).all()
        errors.append(ahead.se_mean.iloc[[0, -1]])
    assert_allclose(np.mean(errors, axis=0), [1, 5], rtol=0.15)


@pytest.mark.parametrize(("weekend", "found"), [(1.0, ["day"]), (0.3, ["week", "day"])])
def test_the_cycles_that_are_there_are_found(weekend, found):
    index = hours(35)
    truth = rush(index) * np.where(index.day_of_week < 5, 1, weekend) - 2
    res = dag.auto(pd.Series(truth + 0.5 * noise(len(index)), index)[:-168])
    assert cycles(res) == found and res.model.boxcox is None
    assert error(res, truth[-168:]) < 0.3


def test_a_season_that_has_not_come_again_is_left_out():
    index = hours(7)
    values = rush(index) * (index.day_of_week < 5) + noise(len(index))
    assert cycles(dag.auto(pd.Series(values, index))) == ["day"]


@pytest.mark.parametrize(
    ("freq", "period", "rows"), [("MS", 12, 20), ("W", 52.18, 80), ("D", 7, 12), ("h", 24, 40)]
)
def test_a_season_is_found_before_its_second_turn_is_over(freq, period, rows):
    index, count = pd.date_range("2020-01-01", periods=2 * rows, freq=freq), 0
    truth = 5 * np.cos(2 * np.pi * np.arange(2 * rows) / period)
    res = dag.auto(pd.Series(truth + 0.3 * noise(2 * rows), index)[:rows])
    assert len(cycles(res)) == 1 and error(res, truth[rows:]) < 1
    for seed in range(10):
        count += len(cycles(dag.auto(pd.Series(noise(rows, seed).cumsum(), index[:rows]))))
    assert count <= 1


def test_one_weekend_tells_of_the_next():
    index = hours(14)
    truth = 2 + rush(index) * np.where(index.day_of_week < 5, 1, 0.2)
    res = dag.auto(pd.Series(truth + 0.3 * noise(len(index)), index)[:-48])
    assert cycles(res) == ["week", "day"] and error(res, truth[-48:]) < 0.5


@pytest.mark.parametrize(("freq", "count"), [("MS", 12), ("QE", 4), ("W", 52)])
def test_a_year_is_found_in_longer_rows(freq, count):
    index = pd.date_range("2000-01-01", periods=13 * count, freq=freq)
    truth = 5 * np.cos(2 * np.pi * index.day_of_year.to_numpy() / 365.25)
    fits = [
        dag.auto(pd.Series(truth + 0.3 * noise(len(index), s), index)[:-count]) for s in range(3)
    ]
    assert all(cycles(res) == ["year"] for res in fits)
    assert np.mean([error(res, truth[-count:]) for res in fits]) < 0.3


@pytest.mark.parametrize("period", [7, 9.6])
def test_periods_stand_in_for_dates(period):
    truth = 4 * np.sin(2 * np.pi * np.arange(330) / period)
    res = dag.auto((truth + 0.5 * noise(330))[:300], periods=(period, 200))
    assert len(cycles(res)) == 1 and error(res, truth[300:]) < 0.3


def test_rush_hour_stays_at_its_hour_across_holes_and_a_change_of_clocks():
    index = hours(29, tz="Europe/Berlin")
    y = pd.Series(rush(index) + 0.3 * noise(len(index)), index)[:"2024-03-30"]
    y.iloc[100:130] = np.nan
    ahead = dag.auto(y.drop(y.index[300:350])).forecast(47)
    assert ahead.groupby(ahead.index.day).idxmax().dt.hour.tolist() == [8, 8]
    assert ahead.index[-1] == pd.Timestamp("2024-04-01 23:00", tz="Europe/Berlin")


def test_trading_hours_get_a_clock():
    index = pd.date_range("2024-04-01", "2024-05-11", freq="30min")
    index = index[index.indexer_between_time("09:30", "15:30")]
    index = index[index.day_of_week < 5]
    truth = (np.asarray(index.hour + index.minute / 60) - 12.5) ** 2
    ahead = dag.auto(pd.Series(truth + 0.3 * noise(len(index)), index)[:-65]).forecast(65)
    assert ahead.index.equals(index[-65:])
    assert_allclose(ahead, truth[-65:], atol=0.5)


def test_counts_with_zeros_get_the_root_and_no_negative_bounds():
    index = hours(21)
    res = dag.auto(pd.Series(np.random.default_rng(0).poisson(5 * rush(index)), index))
    assert res.model.boxcox == 0.5 and res.get_forecast(48).conf_int().min(axis=None) >= 0


def test_noise_in_proportion_to_the_level_gets_the_logarithm():
    index = hours(21)
    y = pd.Series(np.exp(0.3 * rush(index) + 0.1 * noise(len(index))), index)
    assert dag.auto(y).model.boxcox == 0


def test_an_unusual_day_does_not_bend_the_profile():
    index = hours(30)
    y = pd.Series(rush(index) - 3 + 0.3 * noise(len(index)), index)
    y["2024-03-29"] = -3 + 0.3 * noise(24, 1)
    res = dag.auto(y[:-48])
    weights = res.model.outliers
    assert str(max(weights, key=weights.get)).startswith("2024-03-29")
    assert error(res, rush(index[-48:]) - 3) < 0.2
    assert res.get_total("D").predicted_mean["2024-03-29"] == pytest.approx(y["2024-03-29"].sum())


def test_intervals_cover_rows_of_a_profile_that_moves():
    inside = []
    for seed in range(12):
        index = pd.date_range("2024-01-01", periods=8 * 32, freq="3h")
        size = 1 + 0.02 * np.repeat(noise(32, seed).cumsum(), 8)
        y = pd.Series(size * rush(index) + 0.5 * noise(len(index), 100 + seed) - 2, index)
        low, high = dag.auto(y[:-16]).get_forecast(16).conf_int().to_numpy().T
        inside += list((low < y[-16:]) & (y[-16:] < high))
    assert 0.9 < np.mean(inside) < 0.995


def test_a_regressors_coefficient_is_found():
    index, heat = hours(21), noise(504, 1)
    y = pd.Series(rush(index) + 2 * heat + 0.3 * noise(504), index)
    res = dag.auto(y, pd.DataFrame({"heat": heat}, index))
    assert abs(res.params["heat"] - 2) < 3 * res.bse["heat"] < 0.06


@settings(max_examples=6)
@given(st.floats(-8, 8), st.booleans())
def test_the_unit_does_not_matter(digits, cyclic):
    y = demand() if cyclic else pd.Series(np.exp(0.2 * noise(150).cumsum()))
    one, other = dag.auto(y), dag.auto(y * 10**digits)
    assert other.model.scales == one.model.scales and other.model.boxcox == one.model.boxcox
    assert_allclose(
        other.get_forecast(9).summary_frame() / 10**digits,
        one.get_forecast(9).summary_frame(),
        rtol=1e-3,
    )


def test_the_repr_rebuilds_the_model_whose_fit_is_that_of_auto(fitted):
    text = repr(fitted.model).replace("<192 rows of load>", "endog")
    model = eval(text, {"endog": demand(), **{name: getattr(dag, name) for name in dag.__all__}})
    assert model.loglike(fitted.params) == pytest.approx(fitted.llf, rel=1e-12)
    assert_allclose(model.fit().params, fitted.params, rtol=1e-8)
    assert "posterior mode" in str(fitted.summary())


def test_new_rows_give_the_results_of_the_whole_sample(fitted):
    new = demand(days=26)[len(demand()) :]
    whole = fitted.apply(pd.concat([demand(), new]))
    for res in (fitted.extend(new), fitted.append(new)):
        assert_allclose(res.forecast(8), whole.forecast(8), rtol=1e-8)
    again = fitted.append(new, refit=True)
    assert again.model.priors and not np.allclose(again.params, fitted.params)
    assert_allclose(again.params, whole.model.fit(fitted.params).params, rtol=1e-6)


def test_files_and_pickles_keep_the_results(fitted, tmp_path):
    dag.save(fitted, tmp_path / "auto.dag")
    for res in (dag.load(tmp_path / "auto.dag"), pickle.loads(pickle.dumps(fitted))):
        assert repr(res.model) == repr(fitted.model)
        assert_allclose(res.get_total("D", 2).se_mean, fitted.get_total("D", 2).se_mean, atol=1e-9)
        assert_allclose(res.bse, fitted.bse)


UNEVEN = pd.Timestamp("2024") + pd.to_timedelta(np.exp(noise(90)).cumsum(), "h")


@pytest.mark.parametrize(
    ("endog", "options", "message"),
    [
        (noise(5), {}, "Too few rows"),
        (np.r_[noise(5), np.full(90, np.nan)], {}, "Too few rows"),
        (pd.Series(3.0, hours(9)), {}, "constant"),
        (pd.Series(noise(90), UNEVEN), {}, "ContinuousAR"),
        (pd.Series(noise(90), np.exp(noise(90)).cumsum()), {}, "ContinuousAR"),
        (np.r_[noise(90), np.inf], {}, "inf"),
        (pd.Series(noise(216), hours(9)), {"seasonal": "month"}, r"Choose from \['year', 'week'"),
        (noise(90), {"seasonal": "year"}, "periods="),
        (noise(90), {"seasonal": True}, "do not cover any season"),
        (noise(90), {"boxcox": 0}, "needs values above zero|no negative"),
        (noise(90), {"outliers": [(3, 89)]}, "fewer outliers"),
        (noise(90), {"periods": 1}, "2 or more"),
        (noise(90), {"periods": "D"}, "in rows"),
        (noise(90), {"periods": (7, 7.1)}, "Drop one"),
    ],
)
def test_bad_input_is_named(endog, options, message):
    with pytest.raises(ValueError, match=message):
        dag.auto(endog, **options)


@pytest.mark.parametrize(
    ("seasonal", "kept"),
    [
        (False, []),
        (None, []),
        ("week", ["week"]),
        (("day", "week"), ["week", "day"]),
        (True, ["week", "day"]),
    ],
)
def test_seasonal_keeps_exactly_the_seasons_that_it_names(seasonal, kept):
    y = pd.Series(50 + noise(15 * 8), pd.date_range("2024-01-01", periods=15 * 8, freq="3h"))
    assert cycles(dag.auto(y, seasonal=seasonal)) == kept


@pytest.mark.parametrize("power", [None, 0, 0.25])
def test_a_given_transform_is_kept_and_no_forecast_is_negative(power):
    res = dag.auto(np.exp(noise(60)), boxcox=power)
    assert res.model.boxcox == power and res.get_forecast(9).conf_int().min() >= 0


def test_intervals_allow_for_the_error_of_the_estimates_and_agree_with_simulations():
    months = pd.period_range("2020-01", periods=30, freq="M")
    res = dag.auto(pd.Series(40 + np.arange(30) + 2 * noise(30).cumsum(), months))
    mixed, plain = res.get_forecast(18), res.get_forecast(18, params_uncertainty=False)
    assert (mixed.se_mean > plain.se_mean).all()
    assert_allclose(plain.se_mean, res.model.smooth(res.params).get_forecast(18).se_mean)
    assert_allclose(res.get_total("Y", 1).predicted_mean.iloc[-1], mixed.predicted_mean[-12:].sum())
    paths = np.asarray(res.simulate(18, anchor="end", repetitions=8000, rng=0))
    for q in (0.025, 0.5, 0.9):
        assert_allclose((paths < mixed.quantile(q).to_numpy()[:, None]).mean(), q, atol=0.015)
