"""Holidays, Dates and Effect against dense Gaussian algebra. All data are simulated."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag
from statsmodels_dag.models.dag._posterior import solver_of
from statsmodels_dag.models.dag._solvers import STEP, FilterSolver, windows_of

from .drivers import ROWS, assert_dense, autoregression, by_columns, series, some_params

# Easter of 2024 has the clock change, and the sample ends within its Monday.
HOURS = pd.date_range("2024-03-14", "2024-04-03 23:00", freq="h", tz="Europe/London")
DAYS = pd.date_range("2023-10-20", "2024-06-02")
SALES = {"2024-03-20": "sale", "2024-03-29": "sale", "2024-04-03": "launch"}
CASES = {
    "hourly holidays": (HOURS, 60, "heat", dag.Holidays(["GB-ENG", SALES])),
    "daily holidays": (DAYS, 14, "heat", dag.Holidays("US", around=2)),
    "working days": (pd.bdate_range("2023-10-20", "2024-06-02"), 14, "heat", dag.Holidays("US")),
    "weeks": (pd.date_range("2021", periods=150, freq="W"), 20, "heat", dag.Holidays("DE")),
    "months": (pd.date_range("2012", periods=120, freq="MS"), 18, "heat", dag.Holidays("DE")),
    "hourly dates": (HOURS, 60, "heat", dag.Dates(year=["Easter+1", "Mar 20"])),
    "daily dates": (DAYS, 40, "heat", dag.Dates(year=["last Mon of May", "Dec 25"])),
    "hourly weather": (HOURS, 60, "heat", dag.Effect("heat")),
    "daily weather": (DAYS, 14, "heat", dag.Effect("heat")),
    "hourly flag": (HOURS, 60, "flag", dag.Effect("flag")),
    "daily events": (DAYS, 14, "event", dag.Effect("event", events=["", "a", "b"])),
}


def case(name, **options):
    index, ahead, column, component = CASES[name]
    y, heat = series(index, missing=0.1)
    y.iloc[[0, -ahead - 1]] = 100.0
    rare = np.isin(index.day, (1, 18))
    events = np.where(rare, np.array([*"abcdd"])[index.month % 5], "")
    x = pd.DataFrame({"heat": heat, "flag": 1.0 * rare, "event": events})[[column]]
    model = dag.DAGModel(y[:-ahead], ROWS, x[:-ahead], components=[component], **options)
    return model, some_params(model), y, x, ahead


@pytest.mark.parametrize("name", CASES)
def test_likelihood_forecasts_and_totals(name):
    model, params, _, x, ahead = case(name)
    moments = lambda whole: by_columns(whole, params.to_numpy())  # noqa: E731
    res, mean, cov = assert_dense(model, params, ahead, moments, x[-ahead:])
    if CASES[name][0] is HOURS:
        total = res.get_total("D", steps=2, exog=x[-ahead:]).summary_frame().iloc[-1]
        assert_allclose(total[:2], [mean[-24:].sum(), np.sqrt(cov[-24:, -24:].sum())], rtol=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_extending_in_pieces_and_saving_change_nothing(name, tmp_path):
    model, params, y, x, ahead = case(name)
    res = later = model.smooth(params)
    for part in (slice(-ahead, 1 - ahead), slice(1 - ahead, -9), slice(-9, -5)):
        later = later.extend(y[part], x[part])
    expected = res.append(y[-ahead:-5], x[-ahead:-5]).get_forecast(5, exog=x[-5:]).summary_frame()
    dag.save(later, tmp_path / "fit")
    for other in (later, dag.load(tmp_path / "fit"), pickle.loads(pickle.dumps(later))):
        assert_allclose(other.get_forecast(5, exog=x[-5:]).summary_frame(), expected, rtol=1e-8)


@pytest.mark.parametrize("name", ["hourly holidays", "months", "hourly weather", "daily events"])
def test_the_two_solvers_and_differences_give_one_score(name):
    model, params, *_ = case(name, priors=True)
    theta = params.to_numpy()[1:]
    thetas = theta * (1 + STEP * np.eye(len(theta) + 1, len(theta), -1))
    windows = windows_of(model, np.flatnonzero(~np.isnan(model.centred)))
    solvers = solver_of(model, {}), FilterSolver(model, windows, np.zeros(1), np.arange(1))
    quick, exact = (solver.evaluate(thetas).derivatives()[0] for solver in solvers)
    assert_allclose(quick, exact, rtol=1e-4, atol=1e-4)
    steps = 1e-5 * np.diag(params)
    change = [model.loglike(params + step) - model.loglike(params - step) for step in steps]
    assert_allclose(model.score(params) * params, np.array(change) / 2e-5, rtol=1e-4, atol=1e-4)


def test_simulations_have_the_forecasts_moments():
    model, params, _, x, ahead = case("hourly holidays")
    res = model.smooth(params)
    paths = res.simulate(ahead, anchor="end", exog=x[-ahead:], repetitions=2000, random_state=0)
    forecast = res.get_forecast(ahead, exog=x[-ahead:])
    assert (abs(paths.mean(axis=1) - forecast.predicted_mean) < 0.1 * forecast.se_mean).all()
    assert_allclose(paths.std(axis=1), forecast.se_mean, rtol=0.07)


def same(values):
    return np.equal.outer(*[np.asarray(values)] * 2)


def test_dates_by_their_definition():
    index = pd.date_range("2023-01-10", "2024-03-10")
    model = dag.DAGModel(
        series(index[:-20], missing=0.1)[0].fillna({index[-21]: 99}), ROWS, components=[dag.Dates()]
    )
    params = some_params(model)
    place = np.subtract.outer(*[np.asarray((index.day - 0.5) / index.days_in_month)] * 2)
    cov = params["dates.month.sigma2"] * (
        1.0 * same(index.day) + np.outer(*[index.is_month_end] * 2)
    )
    cov += params["dates.month.smooth.sigma2"] * sum(
        np.cos(2 * np.pi * j * place) / j**2 for j in range(1, 5)
    )
    cov += params["dates.year.sigma2"] * same(100 * index.month + index.day)
    assert_dense(model, params, 20, lambda _: (0.0, cov))


def test_delays_and_a_moving_slope_by_their_definition():
    y, x = series(pd.date_range("2024", periods=90, freq="MS"), missing=0.1)
    x[y.isna() & (x.index < x.index[-6])] = np.nan
    effect = dag.Effect("heat", smooth=False, moving=True)
    model = dag.DAGModel(y[:-6], ROWS, x[:-6], components=[effect])
    params, known = some_params(model), x[:-6].dropna()
    u = pd.concat([known[:1]] * 3 + [x], ignore_index=True).ffill() / known.std(ddof=0)
    averages = np.array([(u.ewm(halflife=h, adjust=False).mean() - u)[3:] for h in (1, 5)])
    lags = np.array([(u.shift(k) - u)[3:] for k in (1, 2, 3)])
    now, kept = u[3:] - known.mean() / known.std(ddof=0), np.exp(-1 / params["heat.moving.memory"])
    cov = (
        params["heat.lagged.sigma2"] * averages.T @ averages
        + params["heat.lags.sigma2"] * lags.T @ lags
    )
    cov += np.outer(now, now) * autoregression(
        90, kept, params["heat.moving.sigma2"] * (1 - kept**2)
    )
    assert_dense(model, params, 6, lambda _: (0.0, cov), x[-6:])


def test_months_get_their_share_of_moving_holidays_and_their_working_days():
    index = pd.date_range("2015", "2024-12", freq="MS")
    fairs = pd.to_datetime(
        [f"{year}-{('03-31', '04-02', '04-20')[year % 3]}" for year in range(2015, 2025)]
    )
    model = dag.DAGModel(series(index[:-12])[0], ROWS, components=[dag.Holidays(fairs, around=2)])
    params = some_params(model)

    def counts(days):
        return (
            days.to_period("M")
            .value_counts()
            .reindex(index.to_period("M"), fill_value=0)
            .to_numpy()
        )

    day = pd.Timedelta(days=1)
    before, after = ((counts(fairs + k * day) + counts(fairs + 2 * k * day)) / 2 for k in (-1, 1))
    working = counts(pd.bdate_range("2015", "2024-12-31").difference(fairs))
    cov = np.outer(*[counts(fairs)] * 2) + (np.outer(before, before) + np.outer(after, after)) / 2
    cov = params["holidays.level.sigma2"] * cov + params["holidays.working.sigma2"] * np.outer(
        working, working
    )
    assert_dense(model, params, 12, lambda _: (0.0, cov))


def test_a_variance_by_time_of_day():
    y, factors = series(HOURS[:-30], missing=0.1)[0].fillna({HOURS[-31]: 99}), [0.4, 2.0, 1.2, 0.4]
    model = dag.DAGModel(y, ROWS, obs_noise=True, daily_variance=factors)
    params = some_params(model)
    spread = np.sqrt(np.interp(HOURS.hour + 0.5, [3, 9, 15, 21], factors, period=24))
    cov = autoregression(len(HOURS), 0.6, params["row.sigma2"]) + params["obs.sigma2"] * np.eye(
        len(HOURS)
    )
    assert_dense(model, params, 30, lambda _: (0.0, cov * np.outer(spread, spread)))
    steps = 1e-5 * np.diag(params)
    change = [model.loglike(params + step) - model.loglike(params - step) for step in steps]
    assert_allclose(model.score(params) * params, np.array(change) / 2e-5, rtol=1e-5)
