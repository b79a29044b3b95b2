"""The plain lines that open the summary of auto, and what it says of its parameters."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import logit

import statsmodels_dag as dag

MONTHS = pd.date_range("2005-01-01", periods=150, freq="MS")


def simulated():
    """Growth of 1% a month, a peak of 20% in July, an outlier and a drop of 30%."""
    rng, season = np.random.default_rng(0), np.log(1.2) * np.cos(np.pi * (MONTHS.month - 7) / 6)
    logs = 0.01 * np.arange(150) + season + rng.normal(0, 0.01, 150)
    y = pd.Series(100 * np.exp(logs), MONTHS, name="sales")
    y["2012-01-01":] *= 0.7
    y["2008-03-01"] *= 2
    return y


@pytest.fixture(scope="module")
def res():
    return dag.auto(simulated(), boxcox=0)


def opening(res):
    text = str(res.summary()).split("\n\n")[0]
    return dict(re.findall(r"^(\w[\w ]*): +(.*)", re.sub(r"\n +", " ", text), re.MULTILINE))


def test_it_opens_with_the_trend_the_seasons_the_transform_and_the_events(res):
    lines = opening(res)
    assert list(lines) == ["Trend", "Seasons", "Transform", "Outliers", "Shifts"]
    level, pace = re.fullmatch(
        r"(\S+) at the end, and rising by (\S+)% a month", lines["Trend"]
    ).groups()
    assert float(level) == pytest.approx(res.decompose()["trend"].iloc[-1], abs=0.1)
    assert float(pace) == pytest.approx(1, abs=0.1)
    assert lines["Seasons"] == "year, from -17% in January to +20% in July"
    assert lines["Transform"].startswith("the logarithm")
    assert (lines["Outliers"], lines["Shifts"]) == ("2008-03-01", "-30% from 2012-01-01")


def test_a_shock_in_doubt_is_named_after_extend(res):
    lines = opening(res.extend(1.3 * res.forecast(1).rename("sales")))
    assert re.match(r"the shock of 2017-07-01 is a lasting shift .* \d+%", lines["In doubt"])


def test_regressors_and_holidays_are_named_as_text_in_every_format():
    days, rng = pd.date_range("2021-01-01", periods=300), np.random.default_rng(0)
    offer = pd.Series(1.0 * (rng.uniform(size=300) < 0.3), days, name="<b>_offer")
    y = 5 * offer + rng.normal(0, 0.1, 300) - 8 * days.isin(days[9::40])
    res = dag.auto(y, offer, holidays=pd.Series("fair", days[9::40]))
    lines, summary = opening(res), res.summary()
    assert float(
        re.match(r"<b>_offer, (\S+) where it is 1", lines["Regressors"])[1]
    ) == pytest.approx(5, abs=0.2)
    assert float(lines["Holidays"].removeprefix("fair ")) == pytest.approx(-8, abs=0.3)
    assert "&lt;b&gt;_offer, +" in summary.as_html().split("</table>")[0]
    assert r"\textgreater{}\_offer, +" in summary.as_latex().split(r"\end{center}")[0]
    assert summary.as_csv().startswith("Trend:,") and summary.tables[0].title == "DAGModel Results"


def test_it_outlasts_the_data(res):
    light = pickle.loads(pickle.dumps(res))
    light.remove_data()
    light = pickle.loads(pickle.dumps(light))
    assert str(light.summary()) == str(res.summary())
    assert_allclose(light.conf_int(0.01), res.conf_int(0.01))


def test_intervals_are_symmetric_in_logarithms_and_logits(res):
    ends, z = res.conf_int(), 1.959964
    assert (ends.filter(regex="sigma2|memory", axis=0) > 0).all(axis=None)
    value, se = res.params["obs.sigma2"], res.bse["obs.sigma2"]
    assert_allclose(np.log(ends.loc["obs.sigma2"] / value), np.array([-z, z]) * se / value, 1e-6)
    value, se = res.params["trend.damping"], res.bse["trend.damping"]
    expected = logit(value) + np.array([-z, z]) * se / (value * (1 - value))
    assert_allclose(logit(ends.loc["trend.damping"]), expected, 1e-6)
    assert_allclose(res.conf_int(cols=[1, 3]), ends.iloc[[1, 3]])
    assert not re.search(r"sigma2.* -\d", res.summary().tables[1].as_text())


def test_it_says_one_thing_about_its_standard_errors_and_names_each_memory_s_unit(res):
    text = " ".join(str(res.summary()).split())
    assert "curvature of the log posterior" in text and "Hessian of the log-likelihood" not in text
    assert "years in year.profile.moving.memory" in text
