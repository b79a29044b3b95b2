"""Estimates of single periods against the totals that they came from."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from . import _style as style


def plot_disaggregation(
    frame: pd.DataFrame,
    firsts: Ints,
    lasts: Ints,
    levels: Floats,
    label: str,
    title: str,
    alpha: float,
    ax: Any,
) -> Any:
    """`frame` is a summary_frame. A total stands at its level per period, over its rows."""
    fig, ax = style.get_axes(ax)
    x, interval = np.arange(len(frame)), f"{100 * (1 - alpha):g}% interval"
    style.line(ax, x, frame["mean"], label="estimate", zorder=3)
    style.band(ax, x, frame["mean_ci_lower"], frame["mean_ci_upper"], label=interval)
    look = {"color": style.ALERT, "label": label, "zorder": 4}
    if np.array_equal(firsts, lasts):
        ax.plot(firsts, levels, "o", markersize=3.5, **look)
    else:
        left, right = firsts.clip(0) - 0.5, lasts.clip(max=len(x) - 1) + 0.5
        ax.hlines(levels, left, right, linewidth=1.4, **look)
    style.time_axis(ax, frame.index)
    style.finish(ax, title, None, str(frame.columns.name), legend=True)
    return fig
