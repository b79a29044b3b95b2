"""What `plot_forecast` draws: rows, or averages or totals over intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ... import plots
from ...plots import Outlook, usual_steps
from . import _totals
from ._protocols import Fitted

_WORDS = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "yearly"}
_USUAL_INTERVALS = 4


def plot_forecast(
    self: Fitted,
    steps: Any = None,
    every: Any = None,
    *,
    kind: str = "average",
    history: int | None = None,
    variable: Any = None,
    alpha: Any = (0.05, 0.2),
    ax: Any = None,
    params_uncertainty: bool | None = None,
    **inputs: Any,
) -> Any:
    """Draw the recent data, and the forecast with its prediction intervals.

    Parameters
    ----------
    steps : int or label, optional
        So many periods, or up to this date; by default a tenth of the sample, and at most 48. With
        `every`, so many intervals after the one in progress; by default 4. At uneven times, so
        many mean gaps, or up to this time, or at these times.
    every : str, int, timedelta, array_like or Scale, optional
        Draw intervals such as ``"D"`` in place of observations; see `get_average`. They are of the
        values as observed, and one with missing values is a ring at its estimate.
    kind : {"average", "total"}
        What is drawn for each interval.
    history : int, optional
        How many past observations or intervals to show. By default 3.5 times as many as are
        forecast.
    variable : str, int or list, optional
        Of a model of several series. By default the first six, each in a panel.
    alpha : float or sequence of float
        Each interval covers with probability 1 - alpha.
    ax : matplotlib.axes.Axes, optional
    params_uncertainty : bool, optional
        As for `get_forecast`.
    **inputs
        `exog` and the like, for the periods beyond the sample.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> y = pd.Series(np.sin(np.arange(60.0)), pd.date_range("2024-01-01", periods=60))
    >>> res = dag.LocalLevel(y).smooth([1.0, 0.1])
    >>> rows, weeks = res.plot_forecast(7), res.plot_forecast(2, "W", kind="total")
    """
    if kind not in ("average", "total"):
        raise ValueError(f"kind={kind!r} is unknown. Choose 'average' or 'total'.")
    if every is None:
        inputs["params_uncertainty"] = params_uncertainty
        return plots.plot_forecast(self._outlook(steps, inputs), history, variable, alpha, ax)
    outlook = of_intervals(self, steps, every, kind, inputs, params_uncertainty)
    return plots.plot_forecast(outlook, history, variable, alpha, ax, least=12)


def of_rows(results: Fitted, steps: Any, inputs: Mapping[str, Any]) -> Outlook:
    sample, nobs = results.model.sample, results.nobs
    estimate = results.get_forecast(usual_steps(nobs) if steps is None else steps, **inputs)
    later = estimate._row_labels
    if later is None:
        later = sample.labels(nobs, nobs + len(estimate.predicted_mean))
    observed = pd.DataFrame(sample.data.endog, sample.labels(0, nobs), sample.endog_names)
    uneven = not sample.grid.regular and later.dtype.kind in "iufmM"
    return Outlook(observed, later, estimate, uneven=uneven)


def of_intervals(
    results: Fitted, steps: Any, every: Any, kind: str, inputs: Mapping[str, Any], uncertain: Any
) -> Outlook:
    """The interval in progress is among the forecasts."""
    sample, steps = results.model.sample, _USUAL_INTERVALS if steps is None else steps
    intervals = _totals.intervals_of(results, every, steps)
    ahead = int(np.count_nonzero(intervals.in_rows[:, 1] > sample.stop_row))
    if not ahead:
        raise ValueError("steps is 0, and no interval is in progress. Give 1 or more.")
    estimate = _totals.estimate(results, every, steps, kind == "total", False, inputs, uncertain)
    estimate._names = [name := sample.endog_names[0]]
    frame = estimate.summary_frame()
    frame = frame.set_axis(intervals.labels[-len(frame) :])
    observed = frame["mean"].where(frame["mean_se"] == 0)[:-ahead].to_frame(name)
    word = _WORDS.get(intervals.name)
    title = f"{word} {kind}s" if word else f"{kind}s by {intervals.name}"
    return Outlook(observed, frame.index[-ahead:], estimate, title)
