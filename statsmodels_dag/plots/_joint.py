"""Several series on their own frequencies, and a nowcast as releases arrive."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from . import _style as style
from ._forecast import Outlook, plot_forecast

_NAMED, _TICKS = 5, 12


def plot_outlooks(outlooks: Sequence[Outlook], history: Any, alpha: Any, ax: Any) -> Any:
    """A panel for each series, with an axis of its own periods."""
    if len(outlooks) == 1:
        return plot_forecast(outlooks[0], history, None, alpha, ax, least=24)
    if ax is not None:
        raise ValueError("One Axes holds one variable. Give one, or leave ax out.")
    fig, axes = style.get_panels(None, len(outlooks))
    for outlook, panel in zip(outlooks, axes, strict=True):
        plot_forecast(outlook, history, None, alpha, panel, least=24)
    return fig


def plot_nowcast(
    path: pd.DataFrame, impacts: pd.DataFrame, title: str, alpha: float, fig: Any, figsize: Any
) -> Any:
    """Both tables have a row for each vintage. `path` is a summary frame."""
    fig, (top, bottom) = style.get_panels(
        fig, 2, figsize=figsize or (style.WIDTH, 5.6), sharex=True, height_ratios=[3, 2]
    )
    x = np.arange(len(path))
    style.interval(top, x, path, alpha)
    style.line(top, x, path["mean"], linewidth=1.8, marker="o", markersize=4, label="nowcast")
    sizes = impacts.abs().sum().sort_values(ascending=False, kind="stable")
    shown = sizes.index[sizes > 0]
    bars = [(name, impacts[name], style.color(i)) for i, name in enumerate(shown[:_NAMED])]
    if len(shown) > _NAMED:
        bars.append(("others", impacts[shown[_NAMED:]].sum(axis=1), style.DATA))
    above, below = np.zeros((2, len(x)))
    for name, column, color in bars:
        values = column.to_numpy()
        bottom.bar(x, values, 0.7, np.where(values > 0, above, below), color=color, label=name)
        above, below = above + values.clip(0), below + values.clip(None, 0)
    bottom.use_sticky_edges = False
    style.zero_line(bottom)
    ticks = x[:: -(-len(x) // _TICKS)]
    bottom.set_xticks(ticks, [str(label).removesuffix(" 00:00:00") for label in path.index[ticks]])
    style.finish(top, f"Nowcast of {title.removesuffix(' 00:00:00')}", legend=True)
    style.finish(bottom, "What moved it", legend=True, columns=6)
    return fig
