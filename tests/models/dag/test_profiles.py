"""Profiles against dense algebra, on the calendars that make them hard."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from tests.reference import profile as reference
from tests.reference.dense import Joint, differences

ROW = dag.Scale("row", order=(1, 0, 0))


def profiled(name, every, **options):
    return dag.Scale(name, every, noise=False, profile=dag.Profile(**options))


class Case(NamedTuple):
    """`parts` gives each contribution's covariance from its parameters, by their last names."""

    index: pd.Index  # reaches to the end of the last interval of `every`
    known: int
    scales: list
    parts: dict
    every: object
    intervals: np.ndarray
    clock: object = None


def clock_change(first):
    index = pd.date_range(first, periods=24 * 6, freq="h", tz="Europe/Paris")
    index = index[index.date < index.date[-1]]
    day = np.asarray(index.hour + 0.5) / 24
    week = (np.asarray(index.day_of_week) + day) / 7
    parts = {
        "day.profile": lambda p: reference.shape(p, day, 24, (5, 5, 4)),
        "day.level": lambda p: reference.level(p, len(index), 24),
        "week.profile": lambda p: reference.departure(p, week, 168, (17, 17), days=7),
    }
    scales = [profiled("week", "W", harmonics=17), profiled("day", "D", harmonics=5, level=True)]
    return Case(index, len(index) - 9, scales, parts, "D", index.date)


def leap_year():
    index = pd.date_range("2023-12-01", "2024-03-31")
    year = np.asarray(index.day_of_year - 0.5) / np.where(index.is_leap_year, 366, 365)
    parts = {
        "week.profile": lambda p: reference.shape(
            p, np.asarray(index.day_of_week) / 7, 7, (3, 3, 3)
        ),
        "year.profile": lambda p: reference.departure(p, year, 365.25, (24, 12)),
    }
    scales = [profiled("year", "Y"), profiled("week", "W")]
    return Case(index, len(index) - 20, scales, parts, "M", index.month)


def months():
    index = pd.date_range("2019-01-31", periods=72, freq="ME")
    parts = {
        "year.profile": lambda p: reference.shape(p, np.asarray(index.month) / 12, 12, (6, 6, 4))
    }
    return Case(index, 65, [profiled("year", "Y")], parts, "Y", index.year)


def trading_hours():
    """With a lunch break, and a Wednesday off."""
    days = pd.bdate_range("2024-01-08", "2024-01-23").drop(pd.Timestamp("2024-01-17"))
    hours = pd.to_timedelta([9, 10, 11, 13, 14, 15], unit="h")
    index = pd.DatetimeIndex([day + hour for day in days for hour in hours])
    day = np.tile(np.arange(6) + 0.5, len(days)) / 6
    week = (np.asarray(index.day_of_week) + day) / 5
    parts = {
        "day.profile": lambda p: reference.shape(p, day, 6, (3, 3, 3)),
        "week.profile": lambda p: reference.departure(p, week, 30, (15, 15), days=5),
    }
    clock = dag.Clock("09:00", "16:00", breaks=("12:00", "13:00"))
    scales = [profiled("week", "W"), profiled("day", "D")]
    return Case(index, len(index) - 2, scales, parts, "D", index.date, clock)


def counted():
    rows = np.arange(60)
    parts = {"turn.profile": lambda p: reference.shape(p, rows / 9.6, 9.6, (4, 4, 4))}
    return Case(pd.RangeIndex(60), 57, [profiled("turn", 10, period=9.6)], parts, 5, rows // 5)


CASES = {
    "a day of 23 hours": clock_change("2024-03-28"),
    "a day of 25 hours": clock_change("2024-10-24"),
    "a leap year": leap_year(),
    "months": months(),
    "trading hours": trading_hours(),
    "counts of rows": counted(),
}


def build(case, seed):
    rng = np.random.default_rng(seed)
    y = pd.Series(rng.normal(size=case.known).cumsum(), case.index[: case.known])
    y.iloc[rng.integers(1, case.known - 1, 6)] = np.nan
    model = dag.DAGModel(y, [*case.scales, ROW], clock=case.clock, obs_order=(0, 0, 0))
    params = pd.Series(rng.uniform(0.2, 0.9, len(model.param_names)), model.param_names)
    return model, params, y.reindex(case.index).to_numpy()


def dense(case, params):
    """The joint of each part on all rows and of the root, and the matrix that adds them up."""
    n, covs = len(case.index), {}
    for name, part in case.parts.items():
        own = params[params.index.str.startswith(name)]
        covs[name] = part(own.rename(lambda key, name=name: key[len(name) + 1 :]))
    ar = params["row.ar.L1"]
    rest = params["row.sigma2"] / (1 - ar**2) * reference.fading(n, -1 / np.log(ar))
    covs["rest"] = rest + params["obs.sigma2"] * np.eye(n)
    return Joint(np.zeros(n), sum(covs.values()), np.ones((n, 1))), covs


@pytest.mark.parametrize("name", CASES)
@settings(max_examples=2)
@given(st.integers(0, 99))
def test_likelihood_forecasts_totals_and_profiles(name, seed):
    case = CASES[name]
    model, params, y = build(case, seed)
    res, (joint, covs), rows = model.smooth(params), dense(case, params), np.eye(len(y))
    assert_allclose(res.llf, joint.loglike(rows, y), rtol=1e-10)

    def check(estimate, mean, cov):
        assert_allclose(estimate.predicted_mean, mean, rtol=1e-8, atol=1e-8)
        assert_allclose(estimate.se_mean**2, np.diag(cov), rtol=1e-8, atol=1e-8)

    check(res.get_forecast(len(y) - case.known), *joint.given(rows, y, rows[case.known :]))
    sums = pd.get_dummies(pd.factorize(case.intervals)[0], dtype=float).to_numpy().T
    check(res.get_total(case.every), *joint.given(rows, y, sums))

    for part, cov in covs.items():
        if part == "rest":
            continue
        both = Joint(np.zeros(2 * len(y)), np.kron(np.ones((2, 2)), cov), np.zeros((2 * len(y), 1)))
        both.cov[: len(y), : len(y)], both.diffuse[: len(y)] = joint.cov, 1
        seen, own = np.split(np.eye(2 * len(y)), 2)
        check(res.get_contribution(part), *both.given(seen, y, own[: case.known]))
        if part.endswith("profile"):
            shape = res.get_profile(part.split(".")[0], at=case.known // 2).summary_frame()
            at = case.index[: case.known].get_indexer(shape.index)
            assert case.known // 2 in at
            mean, variance = both.given(seen, y, own[at[at >= 0]])
            assert_allclose(shape["mean"][at >= 0], mean, atol=1e-8)
            assert_allclose(shape["mean_se"][at >= 0] ** 2, np.diag(variance), atol=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_score(name):
    model, params, y = build(CASES[name], 0)

    def loglike(values):
        return dense(CASES[name], pd.Series(values, params.index))[0].loglike(np.eye(len(y)), y)

    expected = differences(loglike, params.to_numpy(), 1e-3)
    assert_allclose(model.score(params), expected, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_extend_append_and_a_saved_file_equal_the_whole_sample(name, tmp_path):
    model, params, _ = build(CASES[name], 1)
    y, whole = model.data.orig_endog, model.smooth(params)
    head = model.clone(y.iloc[:-7]).smooth(params)
    dag.save(extended := head.extend(y.iloc[-7:-3]).extend(y.iloc[-3:]), tmp_path / "saved.dag")
    for res in (head.append(y.iloc[-7:]), extended, dag.load(tmp_path / "saved.dag")):
        assert_allclose(res.get_forecast(9).summary_frame(), whole.get_forecast(9).summary_frame())
    assert_allclose(whole.contributions.sum(axis=1)[y.notna()], y.dropna(), atol=1e-9)


def test_simulated_rows_have_the_dense_covariance():
    case = CASES["counts of rows"]
    model, params, _ = build(case, 0)
    paths = model.simulate(params, 60, repetitions=20_000, rng=0)
    assert_allclose(np.cov(paths), dense(case, params)[0].cov, atol=0.2)


def test_outliers_add_their_share_of_all_variances_to_the_rows_they_name():
    case = CASES["a day of 23 hours"]
    model, params, y = build(case, 0)
    outliers = {"2024-03-31": 2.0, case.index[5]: 0.5, "2020-01-01": 9.0, "2030-01-01": 9.0}
    model = model.clone(model.data.orig_endog, outliers=outliers)
    weights = 2.0 * (case.index.day == 31) + 0.5 * (np.arange(len(y)) == 5)

    def loglike(values):
        values = pd.Series(values, params.index)
        joint = dense(case, values)[0]
        joint.cov += np.diag(weights * values.filter(like="sigma2").sum())
        return joint.loglike(np.eye(len(y)), y)

    assert_allclose(model.loglike(params), loglike(params), rtol=1e-10)
    assert_allclose(model.score(params), differences(loglike, params.to_numpy(), 1e-3), atol=1e-7)


def rush_hour(index, seed=0):
    noise = np.random.default_rng(seed).normal(0, 0.3, len(index))
    return pd.Series(10 + 5 * np.exp(-((index.hour - 8.0) ** 2) / 4) + noise, index, name="load")


def test_a_fit_finds_the_shape_and_keeps_it_at_its_hour_when_the_clocks_change(pyplot):
    index = pd.date_range("2024-03-20", "2024-03-30 23:00", freq="h", tz="Europe/Paris")
    scales = [dag.Scale("day", "D", profile=dag.Profile(8)), dag.Scale("row")]
    res = dag.DAGModel(rush_hour(index), scales).fit()
    truth = 5 * np.exp(-((np.arange(24) - 8.0) ** 2) / 4)
    assert_allclose(res.get_profile("day").predicted_mean, truth - truth.mean(), atol=0.3)
    assert res.forecast(47).iloc[23:].idxmax() == pd.Timestamp("2024-04-01 08:00", tz=index.tz)
    assert "day.profile.moving.memory" in str(res.summary())
    assert len(res.plot_profile("day").axes[0].lines) == 5


@pytest.mark.parametrize("step", ["1min", "5min", "30min", "h"])
def test_a_day_and_a_week_stay_within_500_states(step):
    y = rush_hour(pd.date_range("2024-01-01", periods=50, freq=step))
    scales = [dag.Scale("week", "W", profile=True), dag.Scale("day", "D", profile=True), ROW]
    assert 200 < dag.DAGModel(y, scales).k_states <= 500


@pytest.mark.parametrize(
    ("build_it", "message"),
    [
        (lambda y: dag.DAGModel(y, [dag.Scale("row", profile=True)]), "fewer than two rows"),
        (lambda y: dag.Scale("day", "D", profile=12), "Profile"),
        (lambda y: dag.Profile(0), "harmonics"),
        (lambda y: dag.DAGModel(y, [profiled("day", "D", period=24), ROW]), "period"),
        (lambda y: dag.TreeModel(y, [dag.Scale("day", "D", profile=True), ROW]), "DAGModel"),
        (lambda y: dag.DAGModel(y, [ROW], outliers=["soon"]), "outliers"),
        (lambda y: dag.DAGModel(y, [ROW], outliers={"2024-01-01": -1}), "weight"),
        (lambda y: dag.DAGModel(y, [ROW]).smooth([0.5, 1]).get_profile("day"), "profile=True"),
    ],
)
def test_bad_input_is_named(build_it, message):
    with pytest.raises((ValueError, TypeError, KeyError), match=message):
        build_it(rush_hour(pd.date_range("2024-01-01", periods=50, freq="h")))
