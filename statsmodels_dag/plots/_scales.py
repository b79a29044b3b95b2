"""Each scale's estimates in a panel of its own."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Floats
from . import _style as style


class Panel(NamedTuple):
    title: str
    frame: pd.DataFrame  # a summary_frame
    rows: Floats | None = None  # (nodes, 2): where each node starts and ends; None for the rows


def plot_scales(
    panels: Sequence[Panel],
    index: pd.Index,
    data: Floats | None,
    unit: str,
    alpha: float,
    fig: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    fig, axes = style.get_panels(fig, len(panels), figsize=figsize, sharex=True)
    for i, (ax, panel) in enumerate(zip(axes, panels, strict=True)):
        values = panel.frame[["mean", "mean_ci_lower", "mean_ci_upper"]].to_numpy().T
        x = np.arange(values.shape[1])
        if panel.rows is not None:
            x, values = panel.rows.ravel() - 0.5, values.repeat(2, axis=1)
        if data is not None:
            shade = {"color": style.DATA, "linewidth": 0.6, "alpha": 0.7}
            style.line(ax, np.arange(len(data)), data, label="observed", **shade)
        interval = f"{100 * (1 - alpha):g}% interval"
        style.band(ax, x, *values[1:], color=style.color(i), alpha=0.25, label=interval)
        width = 0.8 if panel.rows is None else 1.5
        style.line(ax, x, values[0], color=style.color(i), linewidth=width, label="smoothed")
        style.finish(ax, panel.title, ylabel=unit, legend=True)
    style.time_axis(axes[-1], index)
    return fig
