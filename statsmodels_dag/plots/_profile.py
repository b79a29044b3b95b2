"""A scale's profile as it now stands, over the shapes that it had before."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from . import _style as style


def plot_profile(
    frame: pd.DataFrame,
    places: Floats,
    earlier: Sequence[tuple[str, Floats, Floats]],
    title: str,
    unit: str,
    alpha: float,
    ax: Any,
) -> Any:
    """`places` are the rows' within their node, and `earlier` holds (label, places, shape)."""
    fig, ax = style.get_axes(ax)
    for i, (label, own, shape) in enumerate(earlier):
        x = (own - places[0]) * (len(places) - 1) / (places[-1] - places[0])
        shade = 0.35 + 0.5 * i / max(len(earlier) - 1, 1)
        style.line(ax, x, shape, color=style.color(1), alpha=shade, linewidth=0.9, label=label)
    x = np.arange(len(frame))
    ends = frame["mean_ci_lower"].to_numpy(), frame["mean_ci_upper"].to_numpy()
    interval = f"{100 * (1 - alpha):g}% interval"
    style.band(ax, x, *ends, color=style.ESTIMATE, alpha=0.25, label=interval)
    style.line(ax, x, frame["mean"].to_numpy(), color=style.ESTIMATE, linewidth=2, label="now")
    style.finish(ax, title, ylabel=unit, legend=True)
    style.time_axis(ax, frame.index)
    return fig
