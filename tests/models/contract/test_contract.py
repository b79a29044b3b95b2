"""Every model against every public method and attribute of MLEModel and MLEResults."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.forecasting.stl import STLForecast
from statsmodels.tsa.statespace.mlemodel import MLEModel, MLEResults
from statsmodels.tsa.statespace.sarimax import SARIMAX

import statsmodels_dag as dag

from . import checks
from .subjects import BUILDERS, SCALES, WITH_EXOG, N, subject


def public(names):
    return sorted({name for name in names if not name.startswith("_")})


def instance_attributes():
    """Those that MLEResults' constructor and `fit` set, which the class does not show."""
    model = SARIMAX(np.arange(20.0) % 3, order=(0, 0, 0))
    results = model.smooth([1.0], results_class=MLEResults)._results
    return [*vars(results), "mlefit", "mle_retvals", "mle_settings"]


NAMES = [
    *(("model", name) for name in public(dir(MLEModel))),
    *(("results", name) for name in public([*dir(MLEResults), *instance_attributes()])),
]
NEVER = {
    *(("model", name) for name in dir(MLEModel) if name.startswith(("set_", "initialize_"))),
    ("results", "initialize"),
    ("results", "t_test_pairwise"),
}
REFUSED = {name: set() if name in WITH_EXOG else {"from_formula"} for name in BUILDERS}
REFUSED["FIEGARCH"] |= {"news", "get_smoothed_decomposition", "simulation_smoother"}
REFUSED["FIEGARCH"] |= {"filter_results", "smoother_results"}


def test_every_model_class_is_a_subject():
    classes = [getattr(dag, name) for name in dag.__all__]
    models = {
        cls.__name__ for cls in classes if isinstance(cls, type) and issubclass(cls, MLEModel)
    }
    assert models == set(BUILDERS) - {"FIEGARCH"}


@pytest.mark.parametrize(("side", "name"), NAMES)
@pytest.mark.parametrize("model", BUILDERS)
def test_it_is_right_or_says_why_not(model, side, name):
    s = subject(model)
    if (side, name) in NEVER:
        with pytest.raises(NotImplementedError, match=r"(\S+ ){10}"):
            getattr(s.model if side == "model" else s.res, name)(None)
        return
    check = (checks.MODEL if side == "model" else checks.RESULTS)[name]
    if name in REFUSED[model]:
        with pytest.raises(NotImplementedError, match=r"(\S+ ){6}"):
            check(s, name)
    else:
        check(s, name)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (dag.DAGModel, {"scales": SCALES}),
        (dag.ARIMA, {"order": (1, 1, 0)}),
        (dag.LocalLevel, {}),
        (dag.ContinuousAR, {"order": 1}),
        (dag.SmoothingSpline, {}),
    ],
)
def test_inside_stl_forecast(model, options):
    y = subject("SmoothingSpline").y[:N].interpolate() + np.resize([3.0, 0, -1, 2, 0, -4, 0], N)
    res = STLForecast(y, model, model_kwargs=options, period=7).fit()
    inner = model(res.result.trend + res.result.resid, **options).fit()
    expected = inner.get_forecast(7)
    assert_allclose(res.forecast(7), expected.predicted_mean + res.result.seasonal[-7:].to_numpy())
    assert_allclose(res.get_prediction(N, N + 6).se_mean, expected.se_mean)
    assert "STL Decomposition" in str(res.summary())
