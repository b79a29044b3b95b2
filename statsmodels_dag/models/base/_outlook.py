"""What `plot_forecast` draws: rows, or averages or totals over intervals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ...plots import Outlook, usual_steps
from . import _totals

if TYPE_CHECKING:
    from ._results import Results

_WORDS = {"D": "daily", "W": "weekly", "M": "monthly", "Q": "quarterly", "Y": "yearly"}
_USUAL_INTERVALS = 4


def of_rows(results: "Results", steps: Any, inputs: Mapping[str, Any]) -> Outlook:
    sample, nobs = results.model.sample, results.nobs
    estimate = results.get_forecast(usual_steps(nobs) if steps is None else steps, **inputs)
    later = estimate._row_labels
    if later is None:
        later = sample.labels(nobs, nobs + len(estimate.predicted_mean))
    observed = pd.DataFrame(sample.data.endog, sample.labels(0, nobs), sample.endog_names)
    uneven = not sample.grid.regular and later.dtype.kind in "iufmM"
    return Outlook(observed, later, estimate, uneven=uneven)


def of_intervals(
    results: "Results", steps: Any, every: Any, kind: str, inputs: Mapping[str, Any]
) -> Outlook:
    """The interval in progress is among the forecasts."""
    sample, steps = results.model.sample, _USUAL_INTERVALS if steps is None else steps
    intervals = _totals.intervals_of(results, every, steps)
    ahead = int(np.count_nonzero(intervals.in_rows[:, 1] > sample.stop_row))
    if not ahead:
        raise ValueError("steps is 0, and no interval is in progress. Give 1 or more.")
    estimate = _totals.estimate(results, every, steps, kind == "total", False, inputs)
    estimate._names = [name := sample.endog_names[0]]
    frame = estimate.summary_frame()
    frame = frame.set_axis(intervals.labels[-len(frame) :])
    observed = frame["mean"].where(frame["mean_se"] == 0)[:-ahead].to_frame(name)
    word = _WORDS.get(intervals.name)
    title = f"{word} {kind}s" if word else f"{kind}s by {intervals.name}"
    return Outlook(observed, frame.index[-ahead:], estimate, title)
