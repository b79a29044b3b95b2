"""Scripts that were written for SARIMAX: its keywords, its wrappers and its stored maxima."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats
from statsmodels.tsa.forecasting.stl import STLForecast
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag

MONTHS = pd.date_range("2010-01-01", periods=90, freq="MS")
Y = pd.Series(np.exp(4 + 0.1 * np.random.default_rng(0).normal(size=90).cumsum()), MONTHS, name="y")


def test_options_that_ask_for_what_is_done_anyway():
    options = {"use_exact_diffuse": True, "enforce_stationarity": True, "freq": "MS"}
    options |= {"enforce_invertibility": False, "simple_differencing": False, "missing": "none"}
    options |= {"measurement_error": False, "concentrate_scale": False, "order": (1, 1, 1)}
    params = [0.3, -0.5, 20]
    assert_allclose(dag.ARIMA(Y, **options).loglike(params), SARIMAX(Y, **options).loglike(params))


@pytest.mark.parametrize(
    ("option", "remedy"),
    [
        ({"use_exact_diffuse": False}, "Leave it out"),
        ({"enforce_stationarity": False}, "raise d"),
        ({"simple_differencing": True}, r"endog\.diff"),
        ({"measurement_error": True}, "DAGModel.*obs_order"),
        ({"concentrate_scale": True}, "sigma2"),
        ({"time_varying_regression": True}, "SystemModel"),
        ({"freq": "W"}, "not on the frequency 'W'"),
        ({"freq": "monthly"}, "such as 'h'"),
        ({"dates": MONTHS[:5]}, "a date for each observation"),
    ],
)
def test_other_options_say_what_to_do(option, remedy):
    with pytest.raises(ValueError, match=remedy):
        dag.ARIMA(Y, order=(1, 1, 0), **option)


MODELS = {
    "arima": lambda y, **k: dag.ARIMA(y, order=(0, 1, 0), **k).smooth([1]),
    "level": lambda y, **k: dag.LocalLevel(y, **k).smooth([1, 1]),
    "system": lambda y, **k: dag.SystemModel(y, dag.System(1, 0.5, 1), **k).smooth(),
    "graph": lambda y, **k: dag.DAGModel(y, [dag.Scale("row")], **k).smooth([1]),
    "online": lambda y, **k: dag.GIWLocalLevel(y, W=1.0, **k).fit(),
}


@pytest.mark.parametrize("model", MODELS)
def test_dates_and_freq_label_any_model(model):
    fit, every_other = MODELS[model], Y[::2].set_axis(list(MONTHS[::2]))
    expected = fit(every_other.asfreq("MS")).forecast(2)
    for res in (fit(every_other, freq="M"), fit(Y.values[::2], dates=MONTHS[::2], freq="MS")):
        assert res.forecast(2).index.equals(expected.index)
        assert_allclose(res.forecast(2), expected)


def test_regressors_follow_the_rows_of_freq():
    y, x = Y.drop(MONTHS[5]), np.arange(89.0) ** 2
    given, inferred = dag.ARIMA(y, x, freq="MS"), dag.ARIMA(y, x)
    assert given.param_names == inferred.param_names
    assert given.loglike([0.1, 900]) == inferred.loglike([0.1, 900])


def test_totals_of_some_days_of_the_week():
    y = Y.set_axis(list(pd.bdate_range("2024-01-01", periods=90, freq="C", weekmask="Mon Wed Fri")))
    with pytest.warns(dag.DataWarning, match="Tuesday.*freq='Mon Wed Fri'"):
        MODELS["level"](y).get_total("W")
    res = MODELS["level"](y, freq="Mon Wed Fri")
    assert_allclose(res.get_total("W").predicted_mean, y.resample("W").sum())
    assert res.forecast(3).index.day_of_week.tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    "span", [("2017-07-01", "2019"), ("2016", "2017"), ("2015", "2016"), ("2017-03", "2018Q2")]
)
def test_under_stl_forecast(span):
    ours, theirs = (
        STLForecast(Y, model, model_kwargs={"order": (1, 1, 0)}).fit(fit_kwargs={"disp": False})
        for model in (dag.ARIMA, SARIMAX)
    )
    found, expected = (res.get_prediction(*span).summary_frame() for res in (ours, theirs))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-3, check_names=False)
    assert_allclose(ours.forecast(5), theirs.forecast(5), rtol=1e-4)
    assert "STL Configuration" in str(ours.summary())
    assert ours.model_result.predict("2018", "2019").index[-1] == pd.Timestamp("2019-12-01")


def test_fits_reach_the_maxima_that_stata_found():
    stored = pytest.importorskip("statsmodels.tsa.statespace.tests.results.results_sarimax")
    y, reached = np.array(stored.wpi1_data), 0
    t = np.arange(len(y), dtype=float)
    columns = {"c": t**0, "t": t, "t3": t**3, "x": (y % 1) ** 2}
    for row in pd.read_csv(stored.__file__.replace(".py", "_coverage.csv")).itertuples():
        _, series, *names = row.mod.split(",")[0].split()
        if series != "wpi" or "diffuse" in row.mod:
            continue
        orders = {
            {"arima": "order", "sarima": "seasonal_order"}[kind]: tuple(map(int, text.split(",")))
            for kind, text in re.findall(r"(s?arima)\((.*?)\)", row.mod)
        }
        exog = np.column_stack([columns[name] for name in names]) if names else None
        model, params = dag.ARIMA(y, exog, **orders), np.array(row.parameters.split(","), float)
        params[-1] **= 2
        try:
            # Stata's own value has another constant where there are differences.
            best = model.loglike(params)
        except ValueError:  # Stata's AR part is not stationary.
            continue
        assert model.loglike(model.fit(return_params=True)) > best - 0.01, row.mod
        reached += 1
    assert reached >= 43


@pytest.mark.parametrize("power", [0, 0.5, -0.1])
@pytest.mark.parametrize(
    ("options", "params"),
    [
        ({"order": (1, 1, 0), "trend": "t"}, [0.001, 0.3]),
        ({"order": (0, 0, 1), "seasonal_order": (0, 1, 0, 4)}, [0.3]),
        ({"order": (1, 0, 0), "trend": "c"}, [None, 0.8]),
    ],
)
def test_boxcox_is_the_model_of_the_transformed_data(power, options, params, tmp_path):
    y = Y.mask(Y.index.isin(MONTHS[[20, 21, 70]]))
    z = special.boxcox(y, power)
    params = [z.mean() if value is None else value for value in params] + [z.diff().var()]
    res, plain = dag.ARIMA(y, boxcox=power, **options), dag.ARIMA(z, **options)
    assert_allclose(res.fit().params, plain.fit().params, rtol=1e-4, atol=1e-7)
    res, plain = res.smooth(params), plain.smooth(params)
    assert res.llf == pytest.approx(plain.llf + (power - 1) * np.log(y).sum())
    for get in (lambda r: r.get_forecast(6), lambda r: r.interpolate(MONTHS[19:23])):
        found, normal = get(res), get(plain)
        assert_allclose(found.conf_int(), special.inv_boxcox(normal.conf_int(), power))
        nodes = stats.norm.ppf((np.arange(4000) + 0.5) / 4000)
        values = normal.predicted_mean.to_numpy() + np.outer(nodes, normal.se_mean)
        assert_allclose(found.predicted_mean, special.inv_boxcox(values, power).mean(0), rtol=1e-3)
    for draw in (
        lambda r: r.simulate(6, anchor="end", rng=0),
        lambda r: r.simulate_smoothed(rng=0),
    ):
        assert_allclose(draw(res), special.inv_boxcox(draw(plain), power))
    months = pd.concat([res.interpolate().predicted_mean, res.forecast(18)])
    assert_allclose(res.get_total("Y", 1).predicted_mean, months.resample("YS").sum(), rtol=1e-6)
    dag.save(res, tmp_path / "model.dag")
    head = dag.ARIMA(y[:50], boxcox=power, **options).smooth(params)
    copies = dag.load(tmp_path / "model.dag"), pickle.loads(pickle.dumps(res)), res.apply(y)
    for other in (*copies, head.append(y[50:]), head.extend(y[50:])):
        assert_allclose(other.forecast(6), res.forecast(6))
    assert "of the data" in str(res.summary())


def test_boxcox_refuses_totals_and_values_outside_its_range():
    with pytest.raises(ValueError, match="transform of a total"):
        dag.ARIMA(Y, boxcox=0).smooth([1]).forecast(3, spans=3)
    with pytest.raises(ValueError, match="takes no negative values"):
        dag.ARIMA(Y, boxcox=0).smooth([1]).append([-1.0])
