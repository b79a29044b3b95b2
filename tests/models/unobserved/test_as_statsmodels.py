"""UnobservedComponents against statsmodels' class of that name, on simulated data."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import co2
from statsmodels.tools.sm_exceptions import OutputWarning, SpecificationWarning
from statsmodels.tsa.statespace.structural import UnobservedComponents as Stock

import statsmodels_dag as dag
from tests.reference.dense import differences

N, AHEAD = 90, 6
RNG, INDEX = np.random.default_rng(3), pd.period_range("1990Q1", periods=N + AHEAD, freq="Q")
X = pd.DataFrame(RNG.normal(size=(N + AHEAD, 2)) * [1, 30], INDEX, ["price", "rain"])
WHOLE = 20 + 0.4 * RNG.normal(size=N + AHEAD).cumsum() + RNG.normal(size=N + AHEAD) + X["price"]
WHOLE = (WHOLE + np.resize([2, 0, -1, -1], N + AHEAD)).rename("sales")
Y = WHOLE[:N].mask(np.isin(np.arange(N), [30, 31, 70]))
CYCLE = {"cycle": True, "stochastic_cycle": True, "damped_cycle": True}
TRENDS = ["ntrend", "dconstant", "llevel", "rwalk", "dtrend"]
TRENDS += ["lldtrend", "rwdrift", "lltrend", "strend", "rtrend"]
MODELS = [
    *({"level": name} for name in TRENDS),
    {"level": "fixed intercept", "autoregressive": 1},
    {"level": "fixed slope", "seasonal": 4},
    {"level": True, "trend": True, "stochastic_trend": True, "irregular": True},
    {"level": "llevel", "seasonal": 2},
    {"level": "lltrend", "seasonal": 12, "stochastic_seasonal": False},
    {"level": "llevel", "freq_seasonal": [{"period": 4}]},
    {"level": "llevel", "freq_seasonal": [{"period": 12, "harmonics": 5}]},
    {
        "level": "rwalk",
        "seasonal": 3,
        "freq_seasonal": [{"period": 7.5, "harmonics": 2}, {"period": 20, "harmonics": 1}],
        "stochastic_freq_seasonal": [False, True],
    },
    {"level": "llevel", "cycle": True},
    {"level": "llevel", "cycle": True, "stochastic_cycle": True, "cycle_period_bounds": (3, 9)},
    {"level": "strend", **CYCLE, "autoregressive": 3},
    {"level": "llevel", "exog": X[:N]},
    {"level": "ntrend", "exog": X[:N], "mle_regression": False},
    {"level": "lltrend", "seasonal": 4, "autoregressive": 2, "exog": X[:N], **CYCLE},
    {
        "level": "lltrend",
        "seasonal": 4,
        "autoregressive": 1,
        "exog": X[:N],
        "mle_regression": False,
    },
]
VALUES = {"sigma2": 0.3, "frequency": 0.8, "damping": 0.85, "ar": 0.2, "beta": 0.4}


def title(options):
    return ",".join(str(x) if key == "level" else key for key, x in options.items())


def quietly(job, *args, **kwargs):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return job(*args, **kwargs)


def some_params(model):
    names = model.param_names
    return np.array([VALUES[name.split(".")[0]] / (1 + i / 9) for i, name in enumerate(names)])


@pytest.mark.parametrize("options", MODELS, ids=title)
def test_at_equal_parameters_it_is_statsmodels(options):
    model = dag.UnobservedComponents(Y, **options)
    theirs = Stock(Y, **options, use_exact_diffuse=True)
    assert (model.param_names, model.state_names) == (theirs.param_names, theirs.state_names)
    params = some_params(model)
    res, stock = model.smooth(params), quietly(theirs.smooth, params, cov_type="none")
    assert_allclose([res.llf, res.aic], [stock.llf, stock.aic], rtol=1e-8)
    assert dict(res.specification).items() <= dict(stock.specification).items()
    names = ["level", "trend", "seasonal", "cycle", "autoregressive"]
    names += ["regression_coefficients"] * (not model.mle_regression)
    pairs = [(getattr(res, name), getattr(stock, name)) for name in names]
    for own, other in [*pairs, *zip(res.freq_seasonal, stock.freq_seasonal, strict=True)]:
        assert (own is None) == (other is None)
        if own is not None:
            assert own.offset == other.offset
            assert_allclose(own.smoothed, other.smoothed, atol=1e-6)
            # statsmodels' smoothed variances lose digits in the diffuse phase.
            for key in ("smoothed_cov", "filtered", "filtered_cov"):
                assert_allclose(own[key][..., 20:], other[key][..., 20:], 1e-6, 1e-7)
    future = {"exog": X[N:]} if "exog" in options else {}
    expected = quietly(stock.get_forecast, AHEAD, **future).summary_frame()
    assert_allclose(res.get_forecast(AHEAD, **future).summary_frame(), expected, 1e-7, 1e-9)
    shocks = (own.smoothed_state_disturbance[:, 20:] for own in (res, stock))
    assert_allclose(*shocks, atol=1e-7)
    assert_allclose(model.score(params), differences(model.loglike, params, 1e-5), 1e-5, 1e-5)
    table = res.decompose(AHEAD, **future)
    assert_allclose(table.sum(axis=1)[:N][Y.notna()], Y.dropna(), atol=1e-9)
    assert_allclose(table.sum(axis=1)[N:], expected["mean"], atol=1e-7)
    if res.level:
        assert_allclose(res.get_component("trend").se_mean ** 2, res.level.smoothed_cov, atol=1e-8)


@pytest.mark.parametrize("options", [MODELS[i] for i in (1, 2, 4, 7, 13, 15, 21, 22)], ids=title)
def test_its_fit_is_as_high_as_that_of_statsmodels(options):
    """Some of its start values are NaN if an observation is missing."""
    y = Y if options["level"] != "ntrend" else WHOLE[:N]
    res = dag.UnobservedComponents(y, **options).fit(method="powell", disp=False)
    stock = quietly(Stock(y, **options, use_exact_diffuse=True).fit, disp=False, cov_type="none")
    assert res.mle_retvals["converged"] and res.llf > stock.llf - 1e-5
    assert res.llf == pytest.approx(res.model.loglike(res.params))


def test_seasons_that_share_a_wave_have_a_sum_and_no_parts():
    options = {"level": "llevel", "seasonal": 4, "freq_seasonal": [{"period": 8, "harmonics": 2}]}
    with pytest.warns(dag.EstimabilityWarning):
        res = dag.UnobservedComponents(Y, **options).smooth([1.0, 0.2, 0.1, 0.1])
    stock = quietly(Stock(Y, **options, use_exact_diffuse=True).smooth, res.params)
    assert res.llf == pytest.approx(stock.llf)
    seasons = stock.seasonal.smoothed + stock.freq_seasonal[0].smoothed
    assert_allclose(res.get_component("seasonal").predicted_mean, seasons, atol=1e-7)
    assert_allclose(res.get_adjusted().predicted_mean[Y.notna()], (Y - seasons).dropna(), atol=1e-7)
    with pytest.warns(dag.EstimabilityWarning, match="do not determine"):
        assert res.decompose()["seasonal.4"].isna().all()


def test_a_cycle_is_found():
    options = {"level": "strend", **CYCLE, "cycle_period_bounds": (6, 48)}
    params = [0.5, 0.002, 0.5, 0.35, 0.92]
    y = dag.UnobservedComponents(np.zeros(200), **options).simulate(params, 200, rng=0)
    res = dag.UnobservedComponents(y, **options).fit()
    stock = quietly(Stock(y, **options, use_exact_diffuse=True).fit, params, disp=False)
    assert res.llf > stock.llf - 1e-5
    assert_allclose(res.params, stock.params, rtol=0.02, atol=1e-3)


def test_a_smooth_series_finds_the_maximum_with_a_changing_slope():
    months = co2.load_pandas().data["co2"]["1988":].resample("MS").mean()
    params = dag.UnobservedComponents(months, "lltrend").fit().params
    assert_allclose(params, [0, 0, 0.9069], atol=1e-3)


def test_a_start_a_fixed_value_and_another_unit_lead_to_the_same_maximum():
    options = {"level": "lltrend", "seasonal": 4, "exog": X[:N]}
    model = dag.UnobservedComponents(Y, **options)
    res = model.fit()
    assert model.fit(some_params(model)).llf == pytest.approx(res.llf, abs=1e-5)
    held = model.fit_constrained({"beta.rain": res.params["beta.rain"]})
    assert_allclose(held.params, res.params, atol=1e-3)
    large = dag.UnobservedComponents(1e9 + 1e4 * Y, **options).fit()
    assert_allclose(large.params / np.repeat([1e8, 1e4], [4, 2]), res.params, atol=1e-4)


@pytest.mark.parametrize("options", MODELS[-2:], ids=title)
def test_it_is_extended_saved_and_pickled(options, tmp_path):
    model = dag.UnobservedComponents(Y, **options)
    res = model.smooth(some_params(model))
    later, longer = (carry(WHOLE[N:], X[N:]) for carry in (res.extend, res.append))
    dag.save(later, tmp_path / "later.dag")
    for own in (later, dag.load(tmp_path / "later.dag"), pickle.loads(pickle.dumps(later))):
        assert_allclose(own.decompose(), longer.decompose()[N:], atol=1e-8)
        assert_allclose(*(x.get_effect("price").summary_frame() for x in (own, longer)), 1e-7)


def test_a_coefficient_has_the_same_effect_as_a_parameter_and_as_a_state():
    model = dag.UnobservedComponents(Y, "llevel", exog=X[:N])
    fitted = model.fit_constrained({"sigma2.irregular": 2.0, "sigma2.level": 0.1})
    states = model.clone(Y, X[:N], mle_regression=False).smooth([2.0, 0.1])
    assert_allclose(*(x.get_effect("price").summary_frame() for x in (fitted, states)), 1e-7)
    with pytest.warns(OutputWarning, match="params"):
        assert fitted.regression_coefficients is None


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"level": "fixed slope"}, ["sigma2.irregular"]),
        ({"trend": True, "stochastic_trend": True}, ["sigma2.trend"]),
        ({"level": "rwalk", "irregular": True}, ["sigma2.level"]),
    ],
)
def test_a_specification_that_is_mended_warns_once(options, names):
    with pytest.warns(SpecificationWarning):
        model = dag.UnobservedComponents(Y, **options)
    assert model.param_names == names == quietly(Stock, Y, **options).param_names
    assert model.fit().forecast(2).notna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": "linear"}, "local linear trend"),
        ({"seasonal": 1}, "from 2"),
        ({"seasonal": 52.18}, "freq_seasonal"),
        ({"freq_seasonal": [12]}, "period"),
        ({"freq_seasonal": [{"period": 4, "harmonics": 3}]}, "half"),
        ({"freq_seasonal": [{"period": 4}], "stochastic_freq_seasonal": [1, 0]}, "one for each"),
        ({"cycle": True, "cycle_period_bounds": (9, 3)}, "shortest"),
        ({"loglikelihood_burn": 5}, "no burn-in"),
        ({"initialization": "stationary"}, "SystemModel"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        dag.UnobservedComponents(Y, **{"level": "llevel", **options})


def test_options_that_tune_statsmodels_change_nothing():
    model = dag.UnobservedComponents(Y, "lltrend", initialization="diffuse", tolerance=0)
    res = model.fit(method="lbfgs", pgtol=1e-8, factr=100, maxfun=1000)
    assert res.llf == dag.UnobservedComponents(Y, "lltrend").fit().llf
    with pytest.raises(TypeError, match="'seasonals'"):
        dag.UnobservedComponents(Y, "lltrend", seasonals=4)


def test_it_takes_dates_and_bounds_a_cycle_by_them():
    dates = INDEX[:N].to_timestamp()
    model = dag.UnobservedComponents(Y.to_numpy(), "llevel", cycle=True, dates=dates, freq="QS")
    assert_allclose(model.cycle_frequency_bound, 2 * np.pi / np.array([48, 6]))


def test_the_plot_takes_the_arguments_of_statsmodels():
    plt = pytest.importorskip("matplotlib.pyplot")
    model = dag.UnobservedComponents(Y, "lltrend", seasonal=4, **CYCLE)
    res = model.smooth(some_params(model))
    figure = res.plot_components("filtered", cycle=False, legend_loc="lower right", figsize=(9, 9))
    titles = [ax.get_title("left") for ax in figure.axes]
    assert titles == ["Trend", "Slope", "Season: 4", "Irregular", "Season: 4, current pattern"]
    for ax, part in zip(figure.axes, (res.level, res.trend, res.seasonal), strict=False):
        (line,) = (line for line in ax.lines if line.get_label() == "estimate")
        assert_allclose(line.get_ydata(), part.filtered, atol=1e-8)
    assert len(res.plot_components(AHEAD).axes[0].lines[1].get_ydata()) == N + AHEAD
    plt.close("all")
