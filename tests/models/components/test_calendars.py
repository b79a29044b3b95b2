"""What Holidays, Dates and Effect take as arguments, and what they refuse."""

import datetime
import pickle

import holidays
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import statsmodels_dag as dag

from .drivers import ROWS, series, some_params

Y, HEAT = series(pd.date_range("2024-03-01", "2024-06-30"))
OWN = ["2024-04-10", "2024-05-15", "2024-07-03"]


def results(*components, y=Y, exog=None):
    model = dag.DAGModel(y, ROWS, exog, components=components)
    return model.smooth(some_params(model))


def forecast(calendar):
    return results(dag.Holidays(calendar)).get_forecast(10).summary_frame()


@pytest.mark.parametrize(
    ("given", "plain"),
    [
        (holidays.country_holidays("AU", subdiv="VIC", years=2020), "AU-VIC"),
        (holidays.US() + holidays.CA(), ["US", "CA"]),
        ("au_vic", "AU-VIC"),
        ("Germany", "DE"),
        (pd.to_datetime(OWN).tz_localize("Asia/Tokyo"), OWN),
        (pd.Series(pd.to_datetime(OWN)), OWN),
        (np.array(OWN, "M8[D]"), OWN),
        ({datetime.date.fromisoformat(day) for day in OWN}, OWN),
        (pd.Series([1, 1, 1, 0], pd.to_datetime([*OWN, "2024-07-05"])), OWN),
        (
            pd.Series([*"aba", None], pd.to_datetime([*OWN, "2024-07-05"])),
            dict(zip(OWN, "aba", strict=True)),
        ),
        (pd.DataFrame({"ds": OWN, "holiday": [*"aba"]}), dict(zip(OWN, "aba", strict=True))),
        ([["US"], pd.to_datetime(OWN)], ["US", *OWN]),
    ],
)
def test_forms_of_one_calendar_agree(given, plain):
    assert_allclose(forecast(given), forecast(plain), rtol=1e-9)


def test_a_changed_calendar_of_the_package_keeps_its_changes():
    calendar = holidays.US(years=2024)
    calendar["2024-07-02"] = "Founders' Day"
    assert forecast(calendar)["mean"]["2024-07-02"] < forecast("US")["mean"]["2024-07-02"] - 10
    assert calendar.years == {2024}


def test_names_do_not_depend_on_the_locale(monkeypatch):
    monkeypatch.setenv("LANGUAGE", "uk")
    assert "Good Friday" in results(dag.Holidays("DE")).get_effect("holidays").summary_frame().index


def test_saved_results_keep_their_dates_when_the_package_changes(monkeypatch, tmp_path):
    res = results(dag.Holidays("US"))
    dag.save(res, tmp_path / "fit")
    pickled, expected = pickle.dumps(res), res.forecast(4000)
    monkeypatch.setattr(holidays.HolidayBase, "_populate", lambda self, year: None)
    with pytest.warns(dag.DataWarning, match="no dates for US in 1 of the data's years, from 2024"):
        assert abs(results(dag.Holidays("US")).forecast(4) - expected[:4]).max() > 10
    for loaded in (dag.load(tmp_path / "fit"), pickle.loads(pickled)):
        assert_allclose(loaded.forecast(4000), expected, rtol=1e-10)
        assert repr(loaded.model).endswith("components=(Holidays('US'),))")


def test_holidays_beyond_the_stored_years_are_looked_up():
    ahead = results(dag.Holidays("US")).forecast("2058-07-10")
    assert ahead["2058-07-04"] < ahead["2058-07-10"] - 10


@pytest.mark.parametrize("calendar", ["SA", ["2024-07-02"]])
def test_the_day_of_rest_may_be_a_friday(calendar):
    index = pd.date_range(end="2024-09-20" if calendar == "SA" else "2024-06-29", periods=70)
    y = pd.Series(np.where(index.day_of_week == 4, 20, 100) + np.sin(np.arange(70) ** 2), index)
    week = dag.Scale("week", "W", noise=False, profile=True)
    model = dag.DAGModel(y, [week, *ROWS], components=[dag.Holidays(calendar)], priors=True)
    assert model.fit().forecast(3).iloc[-1] < 50


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: dag.Holidays("USS"), "no country 'USS'. The nearest codes are US"),
        (lambda: dag.Holidays("AU-VIK"), "no region 'VIK' of AU. The nearest codes are AU-VIC"),
        (lambda: dag.Holidays([2024]), "2024, which is no date"),
        (lambda: dag.Holidays(["2024-13-45"]), "which is no date"),
        (lambda: dag.Holidays("US", around=-1), "around is -1"),
        (lambda: results(dag.Holidays("US"), y=Y.to_numpy()), "Holidays needs dates"),
        (lambda: results(dag.Dates(), y=Y.resample("W").sum()), "daily or finer"),
        (lambda: dag.Dates(year=["Dec 32"]), "year names 'Dec 32'"),
        (lambda: results(dag.Effect("cold"), exog=HEAT), r"Choose from \['heat'\]"),
        (lambda: results(dag.Effect("heat")), "Give the model its values as exog"),
        (lambda: dag.DAGModel(Y, ROWS, daily_variance=[1, 2]), "several observations a day"),
        (lambda: dag.DAGModel(Y, ROWS, daily_variance=[1, 0]), "a factor above zero"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
