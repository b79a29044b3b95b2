"""The control chart and the filtered levels of the online filter."""

from typing import Any

import numpy as np
import pandas as pd

from . import _style as style


def plot_chart(
    frame: pd.DataFrame, phase1: int, label: str, named: pd.Series, ax: Any, figsize: Any
) -> Any:
    """A chart from its summary frame. `named` holds the first variable behind each signal."""
    fig, ax = style.get_axes(ax, figsize)
    x, statistic = np.arange(len(frame)), frame["statistic"].to_numpy()
    ax.axvspan(-0.5, phase1 - 0.5, color=style.GRID, alpha=0.6, linewidth=0, label="Phase I")
    style.line(ax, x, frame["center"], color=style.DATA, linestyle=":")
    style.line(ax, x, frame["upper"], color=style.INK, linestyle="--", lw=0.9, label="limits")
    if np.isfinite(frame["lower"]).any():
        style.line(ax, x, frame["lower"], color=style.INK, linestyle="--", lw=0.9)
    # Joined across missing rows, over which the statistic stands still.
    known = ~np.isnan(statistic)
    style.line(ax, x[known], statistic[known])
    if len(at := np.flatnonzero(frame["signal"])):
        ax.plot(*style.thin(at, statistic[at]), ".", color=style.ALERT, ms=4, label="signal")
        away = np.abs(statistic - frame["center"].to_numpy())
        worst = int(np.argmax(away[at]))
        ax.annotate(
            f"mostly {named.iloc[worst]}",
            (at[worst], statistic[at[worst]]),
            (-8, 0),
            textcoords="offset points",
            ha="right",
            va="center",
            fontsize=9,
            color=style.ALERT,
        )
        # A large fault would otherwise squeeze the limits into one line.
        if away[at[worst]] > 20 * (frame["upper"] - frame["center"]).max():
            inside = frame[["lower", "upper"]].abs().replace(np.inf, 0).max(axis=None)
            ax.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(inside)), linscale=2)
            ax.yaxis.set_major_formatter("{x:,g}")
    style.time_axis(ax, frame.index)
    style.finish(ax, "Control chart", ylabel=label, legend=True)
    return fig


def plot_levels(
    values: pd.DataFrame, level: pd.DataFrame, widths: pd.DataFrame, fig: Any, figsize: Any
) -> Any:
    """One panel for each column, with a band of the given half-widths about its level."""
    fig, axes = style.get_panels(fig, values.shape[1], 1, figsize, sharex=True)
    x = np.arange(len(values))
    for ax, name in zip(axes, values, strict=True):
        style.line(ax, x, values[name], color=style.DATA, lw=0.6, label="data")
        style.line(ax, x, level[name], label="filtered level")
        # The band of the first rows is far wider than the data, and must not set the view.
        view = ax.get_ylim()
        style.band(
            ax, x, level[name] - widths[name], level[name] + widths[name], label="95% interval"
        )
        ax.set_ylim(view)
        style.finish(ax, str(name), legend=ax is axes[0])
    style.time_axis(axes[-1], values.index)
    return fig
