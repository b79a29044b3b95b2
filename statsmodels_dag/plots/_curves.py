"""Estimates between the data, at irregular times or within totals, and a spectrum."""

from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats, Ints
from . import _style as style


def plot_curve(
    frame: pd.DataFrame, data: pd.Series | None, title: str, name: str, alpha: float, ax: Any
) -> Any:
    """`frame` is a summary_frame indexed by sorted times."""
    fig, ax = style.get_axes(ax)
    x = style.times_on(ax, frame.index)
    if data is None:
        style.zero_line(ax)
    else:
        data = data[(data.index >= frame.index[0]) & (data.index <= frame.index[-1])]
        many = len(data) > 2_000
        look = {"color": style.DATA, "markersize": 1.5 if many else 5, "rasterized": many}
        ax.plot(style.times_on(ax, data.index), data.to_numpy(), ".", label="observed", **look)
    if np.isfinite(frame["mean_se"]).any():
        style.interval(ax, x, frame, alpha, zorder=2)
    style.line(ax, x, frame["mean"], label="smoothed")
    style.finish(ax, title, None, name, legend=True)
    return fig


def plot_spectrum(frequencies: Floats, density: Floats, title: str, unit: str, ax: Any) -> Any:
    fig, ax = style.get_axes(ax)
    style.line(ax, frequencies, density)
    if density.any():
        ax.set_yscale("log")
    ax.set_xmargin(0.01)
    style.finish(ax, f"Spectrum of {title}", f"cycles per {unit}", "density")
    return fig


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
    x = np.arange(len(frame))
    style.line(ax, x, frame["mean"], label="estimate", zorder=3)
    style.interval(ax, x, frame, alpha)
    look = {"color": style.ALERT, "label": label, "zorder": 4}
    if np.array_equal(firsts, lasts):
        ax.plot(firsts, levels, "o", markersize=3.5, **look)
    else:
        left, right = firsts.clip(0) - 0.5, lasts.clip(max=len(x) - 1) + 0.5
        ax.hlines(levels, left, right, linewidth=1.4, **look)
    style.time_axis(ax, frame.index)
    style.finish(ax, title, None, str(frame.columns.name), legend=True)
    return fig
