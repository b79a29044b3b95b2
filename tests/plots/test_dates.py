import numpy as np
import pandas as pd
import pytest

import statsmodels_dag as dag

pytest.importorskip("matplotlib", "3.10")


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-10-26", periods=40, freq="h", tz="Europe/Oslo"),
        pd.bdate_range("2024-01-01", periods=40),
        pd.period_range("2020Q1", periods=40, freq="Q"),
    ],
)
def test_what_happened_can_be_drawn_over_a_forecast(pyplot, index):
    y = pd.Series(np.random.default_rng(0).normal(size=40), index)
    res = dag.LocalLevel(y[:30]).smooth([1.0, 1.0])
    ax = res.plot_forecast(10).axes[0]
    res.plot_forecast(10, ax=ax)
    (line,) = ax.plot(y[30:], "k.")
    np.testing.assert_allclose(line.get_xydata()[:, 0], np.arange(30, 40))
    (line,) = ax.plot([3, 4.5], [0, 0])
    np.testing.assert_allclose(line.get_xydata()[:, 0], [3, 4.5])
    ax.axvline(index[5])
    ax.set_xlim(index[20], index[39])
    ax.figure.canvas.draw()
    assert ax.get_xlim() == pytest.approx((20, 39))
