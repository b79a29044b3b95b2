"""A backtest's forecasts, and how the models' scores build up."""

from typing import Any

import numpy as np
import pandas as pd

from . import _style as style

# Up to this many targets, each is marked.
_MARKED = 150


def plot_backtest(
    forecasts: pd.DataFrame,
    naive: str,
    series_name: str,
    alpha: float,
    fig: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    """`forecasts` has one row for each model and target, in the order of the targets."""
    fig, (top, bottom) = style.get_panels(
        fig, 2, figsize=figsize or (style.WIDTH, 5.6), sharex=True, height_ratios=[3, 2]
    )
    models = dict(iter(forecasts.groupby("model", observed=True)))
    base = models.pop(naive)
    x, scored = np.arange(len(base)), base["scored"].to_numpy()
    marks = {"marker": "o", "markersize": 3} if len(x) <= _MARKED else {}
    style.line(top, x, base["actual"], color=style.INK, linewidth=0.8, label="actual", **marks)
    for i, (name, rows) in enumerate(models.items()):
        if i == 0:
            style.band(top, x, rows["mean_ci_lower"], rows["mean_ci_upper"])
        style.line(top, x, rows["mean"], color=style.color(i), label=str(name))
        gain = rows["log_score"].to_numpy() - base["log_score"].to_numpy()
        gain = np.where(scored, gain, 0)
        # Until it has errors to learn from, the naive forecast has no density: a gap, not a tie.
        style.line(bottom, x, np.nancumsum(gain) + 0 * gain, color=style.color(i))
    bottom.axhline(0, color=style.DATA, linewidth=0.8)
    whose = f" of {next(iter(models))!r}" * (len(models) > 1)
    title = f"Forecasts, and the {100 * (1 - alpha):g}% interval{whose}"
    style.finish(top, title, ylabel=series_name, legend=True)
    style.finish(bottom, "Gain over the naive forecast", ylabel="cumulative log score")
    style.time_axis(bottom, pd.Index(base["target"]))
    return fig
