"""Text is not taken for a switch, and a switch still counts where releases let it."""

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


def test_true_is_one_lag_of_the_diagnostics(pyplot):
    results = dag.LocalLevel(Y).smooth([1.0, 1.0])
    one, true = (results.plot_diagnostics(lags=lags).axes[-1] for lags in (1, True))
    assert one.get_xlim() == true.get_xlim()
    assert one.get_xlim() != results.plot_diagnostics(lags=5).axes[-1].get_xlim()


@pytest.mark.parametrize("steps", [False, True])
def test_a_tree_counts_a_switch_as_steps(steps):
    model = dag.TreeModel(Y, (6, 5))
    results, name = model.smooth(model.start_params), model.scale_names[0]
    assert len(results.get_average(name, steps=steps).predicted_mean) == 6 + steps
