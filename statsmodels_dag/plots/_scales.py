"""A graph's scales, its seasonal profiles and the correlations that it implies."""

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
        frame, x = panel.frame, np.arange(len(panel.frame), dtype=float)
        if panel.rows is not None:
            frame, x = frame.iloc[np.arange(2 * len(x)) // 2], panel.rows.ravel() - 0.5
        if data is not None:
            shade = {"color": style.DATA, "linewidth": 0.6, "alpha": 0.7}
            style.line(ax, np.arange(len(data)), data, label="observed", **shade)
        style.interval(ax, x, frame, alpha, color=style.color(i), alpha=0.25)
        width = 0.8 if panel.rows is None else 1.5
        style.line(ax, x, frame["mean"], color=style.color(i), linewidth=width, label="smoothed")
        style.finish(ax, panel.title, ylabel=unit, legend=True)
    style.time_axis(axes[-1], index)
    return fig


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
    style.interval(ax, x, frame, alpha, alpha=0.25)
    style.line(ax, x, frame["mean"].to_numpy(), color=style.ESTIMATE, linewidth=2, label="now")
    style.finish(ax, title, ylabel=unit, legend=True)
    style.time_axis(ax, frame.index)
    return fig


def plot_correlation(correlation: pd.DataFrame, ax: Any = None) -> Any:
    fig, ax = style.get_axes(ax, (6.2, 5.2))
    image = ax.imshow(
        correlation.to_numpy(), cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest"
    )
    ax.grid(False)
    style.time_axis(ax, correlation.index)
    style.finish(
        ax,
        "Implied correlation of the observations",
        correlation.index.name or "observation",
        "observation number",
    )
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.85)
    return fig
