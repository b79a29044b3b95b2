"""Text is not taken for a switch."""

import numpy as np
import pytest

import statsmodels_dag as dag

Y = np.random.default_rng(0).normal(size=30).cumsum()


@pytest.mark.parametrize("model", [dag.LocalLevel, dag.ARIMA, dag.SmoothingSpline])
@pytest.mark.parametrize("method", ["get_forecast", "get_prediction"])
def test_signal_only_refuses_text(model, method):
    results = model(Y).smooth(model(Y).start_params)
    with pytest.raises(ValueError, match="True or False"):
        getattr(results, method)(signal_only="False")
