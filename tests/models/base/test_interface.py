"""Options, limits, summaries and subclasses, which all models get from the base."""

import csv
import io
import tracemalloc
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag

from ..contract.subjects import BUILDERS, subject


def walk(n, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


@pytest.fixture
def ar1():
    return dag.ARIMA(walk(20), order=(1, 0, 0)).fit()


@pytest.mark.parametrize("name", BUILDERS)
def test_no_keyword_is_ignored(name):
    s = subject(name)
    model, res, p, new = s.model, s.res, s.params, s.y[120:]
    calls = [
        *((method, p) for method in (model.loglike, model.loglikeobs, model.score, model.smooth)),
        *((method, p) for method in (model.score_obs, model.hessian, model.filter)),
        *((method,) for method in (model.fit, res.summary, res.predict, res.plot_diagnostics)),
        *((method, 2) for method in (res.forecast, res.simulate, res.impulse_responses)),
        *((method, new) for method in (res.append, res.extend)),
        (res.get_prediction(5, 6).conf_int,),
    ]
    if name in ("DAGModel", "FIEGARCH"):
        calls.append((res.get_average, "day"))
    for method, *args in calls:
        with pytest.raises(TypeError, match="how"):
            method(*args, how="sum")


def test_options_without_effect_say_so(ar1):
    with pytest.raises(TypeError, match=r"alpha.*conf_int"):
        ar1.get_forecast(2, alpha=0.2)
    with pytest.raises(TypeError, match="built without it"):
        ar1.predict(exog=np.ones(20))
    with pytest.raises(TypeError, match="maxlags"):
        ar1.model.fit(cov_type="robust", cov_kwds={"maxlags": 3})
    with pytest.warns(UserWarning, match=r"maxiter.*refit=True"):
        ar1.append([1.0], fit_kwargs={"maxiter": 5})


def test_levels_lags_and_keywords_out_of_range_are_named(ar1):
    for method in (ar1.conf_int, ar1.summary):
        with pytest.raises(ValueError, match="alpha is 95"):
            method(alpha=95)
    for lags in (0, [], [1, -1], 10**10):
        with pytest.raises(ValueError, match="lags is"):
            ar1.test_serial_correlation(lags=lags)
    with pytest.raises(TypeError, match="how"):
        ar1.news(ar1.append([1.0]), how="sum")


def test_what_sarimax_scripts_pass(ar1):
    assert_allclose(ar1.predict(5, 8, dynamic=np.True_), ar1.predict(5, 8, dynamic=True))
    assert_allclose(ar1.predict(5, 8, dynamic=np.False_), ar1.predict(5, 8))
    assert_allclose(ar1.predict(5, 25, typ="levels"), ar1.predict(5, 25))
    noisy = dag.DAGModel(walk(9), [dag.Scale("row")], obs_noise=np.True_)
    assert noisy.param_names[-1] == "obs.sigma2"


@pytest.mark.parametrize(
    ("order", "seasonal"),
    [
        (([1, 3], 0, 0), (0, 0, 0, 0)),
        (([1, 0, 1], 1, [2]), ([2], 0, 1, 4)),
        (([1, 2], 0, []), None),
    ],
)
def test_lists_of_lags_are_those_of_sarimax(order, seasonal):
    y = walk(80) if order[1] else np.diff(walk(81))
    res = dag.ARIMA(y, order=order, seasonal_order=seasonal).fit()
    stock = SARIMAX(y, None, order, seasonal or (0, 0, 0, 0), use_exact_diffuse=True)
    assert res.model.param_names == stock.param_names
    assert_allclose(res.llf, stock.loglike(res.params))
    assert_allclose(res.forecast(9), stock.smooth(res.params).forecast(9), atol=1e-8)
    assert_allclose(res.model.score(res.params), 0, atol=1e-3)
    assert_allclose(np.sort(abs(res.arroots)), np.sort(abs(stock.smooth(res.params).arroots)))
    assert np.isfinite(res.bse).all()


def test_a_regressor_that_is_always_zero_is_called_so():
    with pytest.raises(ValueError, match="'holiday' is zero wherever"):
        dag.ARIMA(walk(10), pd.DataFrame({"holiday": np.zeros(10)})).fit()


@pytest.mark.parametrize("name", BUILDERS)
def test_too_many_draws_are_refused_before_memory_is_taken(name):
    s = subject(name)
    calls = [
        lambda: s.res.simulate(100, repetitions=10**9),
        lambda: s.model.simulate(s.params, 100, repetitions=10**9),
        lambda: s.res.simulate(10**10),
        lambda: s.res.impulse_responses(10**10),
        lambda: s.res.forecast(10**10),
    ]
    calls += [lambda: s.res.simulate_smoothed(10**9)] * (name != "FIEGARCH")
    s.res.llf  # noqa: B018
    tracemalloc.start()
    try:
        for call in calls:
            with pytest.raises(ValueError, match="the limit is"):
                call()
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_many_short_paths_of_a_large_state_are_drawn_in_batches():
    res = dag.ARIMA(walk(200), seasonal_order=(0, 1, 0, 100)).smooth([1.0])
    res.simulate(1, anchor="end")
    tracemalloc.start()
    paths = res.simulate(1, anchor="end", repetitions=400_000, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 400_000 * 100 * 0.6
    assert_allclose([paths.mean(), paths.std()], [res.forecast()[0], 1], atol=0.01)


@pytest.mark.parametrize("name", BUILDERS)
def test_the_summary_follows_its_options_after_remove_data(name):
    s = subject(name)
    res = s.model.smooth(s.params)
    options = [{}, {"alpha": 0.1}, {"title": "Mine"}, {"display_diagnostics": False}]
    before, notes, text = [str(res.summary(**own)) for own in options], res.notes, repr(res)
    res.remove_data()
    assert [str(res.summary(**own)) for own in options] == before
    assert (res.notes, repr(res)) == (notes, text)
    with pytest.raises(ValueError, match="remove_data"):
        res.forecast()


def test_residuals_without_any_spread_have_a_summary():
    sales = np.r_[np.zeros(50), np.random.default_rng(0).poisson(5, 50)]
    assert "inf" in str(dag.LocalLevel(sales).fit().summary())
    for rows in (10, 30):
        line = dag.ARIMA(np.arange(float(rows)), order=(1, 1, 0))
        assert "ar.L1" in str(line.smooth([1 - 1e-9, 1e-9]).summary())


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("rows", [10, 30])
def test_the_fit_to_a_straight_line_has_a_summary(rows):
    assert "ar.L1" in str(dag.ARIMA(np.arange(float(rows)), order=(1, 1, 0)).fit().summary())


@pytest.mark.parametrize("name", ["<b>x</b>", "=1+1", "@a,=b", r"\input{a}_%$", '-"q"+A1'])
def test_names_stay_text_in_every_format(name):
    x = pd.DataFrame({name: walk(60, 1)})
    res = dag.LocalLevel(pd.Series(walk(60), name=name), x).fit_constrained({"sigma2.level": 0})
    summary = res.summary(title=name)
    text = str(summary)
    for html in (summary.as_html(), res._repr_html_()):
        page = ElementTree.fromstring(f"<p>{html}</p>")
        assert sum(name == (cell.text or "").strip() for cell in page.iter()) >= 2
    cells = [cell.strip() for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
    assert sum(cell.removeprefix("'") == name for cell in cells) == 3
    assert not any(cell.startswith(("=", "@", '-"')) for cell in cells)
    assert r"\input" not in summary.as_latex() and "<b>" not in summary.as_latex()
    assert str(summary) == text


def test_the_repr_shows_what_rebuilds_the_model():
    y = pd.Series(walk(30), pd.date_range("2024-01-01", periods=30), name="sales")
    scales = [dag.Scale("week", "W", pad="1D"), dag.Scale("day", order=(1, 0, 0))]
    for model in (
        dag.DAGModel(y, scales, obs_order=(0, 0, 0), loadings=2, volatility=dag.FIEGARCH(lags=5)),
        dag.ARIMA(y, order=([1, 3], 1, 0), spans=2, trend="t"),
        dag.TreeModel(y, (5, 6), mass_balance=False),
        dag.LocalLevel(y, initial=(0, 4)),
        dag.SmoothingSpline(y, lam=2),
    ):
        rebuilt = eval(repr(model).replace("<30 rows of sales>", "y"), {**_public(), "y": y})
        assert rebuilt.loglike(model.start_params) == model.loglike(model.start_params)
    assert repr(dag.LocalLevel(y).smooth([1, 2])) == (
        "<LocalLevel Results: 30 rows, sigma2.irregular=1, sigma2.level=2>"
    )


def _public():
    return {name: getattr(dag, name) for name in dag.__all__}


class Airline(dag.ARIMA):
    def __init__(self, passengers, owner):
        super().__init__(np.log(passengers), order=(0, 1, 1), seasonal_order=(0, 1, 1, 4))
        self.owner = owner


def test_a_subclass_with_a_constructor_of_its_own_goes_on_to_new_rows():
    y = walk(30) / 10
    res = Airline(np.exp(y[:24]), "me").smooth([-0.3, -0.5, 1]).append(y[24:27]).extend(y[27:])
    plain = dag.ARIMA(y, order=(0, 1, 1), seasonal_order=(0, 1, 1, 4)).smooth([-0.3, -0.5, 1])
    assert type(res.model) is Airline and res.model.owner == "me"
    assert_allclose(res.forecast(5), plain.forecast(5))


def test_a_subclass_of_the_graph_can_hold_a_volatility():
    class Mine(dag.DAGModel):
        pass

    model = Mine(walk(30), [dag.Scale("row")], volatility=dag.FIEGARCH(lags=5))
    assert model.param_names[-1] == "vol.gamma"
    assert model.clone(walk(9), volatility=None).param_names == ["row.sigma2"]


@pytest.mark.parametrize("name", BUILDERS)
def test_at_most_three_classes_stand_above_statsmodels(name):
    s = subject(name)
    assert type(s.model).__mro__.index(MLEModel) <= 3
    assert type(s.res).__mro__.index(MLEResults) <= 3
