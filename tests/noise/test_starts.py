"""The search's starts lead to the maxima that hide at nearly cancelling roots."""

import numpy as np
import pytest
from scipy.signal import lfilter

import statsmodels_dag as dag


@pytest.mark.parametrize(("seed", "angle"), [(6, 0.25), (1, 1.0), (2, 1.9), (3, 2.7)])
def test_complex_roots_that_nearly_cancel(seed, angle):
    ar, ma = np.array([1.96 * np.cos(angle), -0.96]), np.array([-1.9 * np.cos(angle), 0.88])
    shocks = np.random.default_rng(seed).normal(size=400)
    y = lfilter(np.r_[1, ma], np.r_[1, -ar], shocks)[300:].cumsum()
    model = dag.ARIMA(y, order=(2, 1, 2))
    assert model.fit().llf > model.fit(np.r_[ar, ma, 1]).llf - 0.1
