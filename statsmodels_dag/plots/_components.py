"""A series' parts over time, and below them its seasons' shapes and its effects."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from . import _style as style
from ._scales import Panel

_MOST_NAMED = 14  # effects in a panel, of which the largest are shown
_LONGEST = 14  # letters of the series' name, which stands beside each panel
_MARKED = 31  # Up to so many values of a turn, each has a dot.


def _draw(ax: Any, x: Any, frame: pd.DataFrame, alpha: float, **look: Any) -> None:
    style.line(ax, x, frame["mean"], label="estimate", **look)
    style.interval(ax, x, frame, alpha, alpha=0.25)


def _turn_axis(ax: Any, index: pd.Index) -> None:
    """Name the places within a day, a week or a year, and not their dates."""
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 2:
        return style.time_axis(ax, index)
    days, step = ((times[i] - times[0]) / pd.Timedelta(days=1) for i in (-1, 1))
    if 89 <= step <= 92 and days < 366:
        names = np.array([f"Q{quarter}" for quarter in getattr(index, "quarter", times.quarter)])
    elif 1 <= days < 7 or 180 < days < 366:
        names = times.strftime("%a" if days < 7 else "%b").to_numpy()
    else:
        return style.time_axis(ax, index)
    at = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    at = at[np.diff(at, append=2 * len(names)) > len(names) / 25]  # A few days get no name.
    ax.set_xticks(at, names[at])


def _each(ax: Any, frame: pd.DataFrame, unit: str) -> None:
    """Effects side by side, each with its name."""
    count = len(frame)
    largest = np.sort(np.argsort(-frame["mean"].abs().to_numpy(), kind="stable")[:_MOST_NAMED])
    frame = frame.iloc[largest]
    mean, lower, upper = frame[["mean", "mean_ci_lower", "mean_ci_upper"]].to_numpy().T
    places = -np.arange(len(frame))
    ax.axvline(0, color=style.DATA, linewidth=0.7)
    ax.hlines(places, lower, upper, color=style.ESTIMATE, alpha=0.35, linewidth=4)
    ax.plot(mean, places, "o", color=style.ESTIMATE, markersize=4)
    names = [f"{name:g}" if isinstance(name, float) else str(name) for name in frame.index]
    ax.set_yticks(places, [name if len(name) <= 28 else f"{name[:27]}…" for name in names])
    ax.tick_params(axis="y", labelsize=8)
    ax.set_ylim(places[-1] - 0.7, 0.7)
    some = f" (the {len(frame)} largest of {count})" * (count > len(frame))
    style.finish(ax, xlabel=f"change in {unit}{some}")


def _detail(ax: Any, kind: str, panel: Panel, unit: str, alpha: float) -> None:
    frame = panel.frame
    if kind == "each":
        _each(ax, frame, unit)
        return style.finish(ax, panel.title)
    is_turn = kind == "turn"
    dots = {"marker": "o", "markersize": 3.5} if is_turn and len(frame) <= _MARKED else {}
    _draw(ax, np.arange(len(frame)) if is_turn else frame.index, frame, alpha, lw=1.6, **dots)
    if is_turn:
        style.zero_line(ax)
        _turn_axis(ax, frame.index)
    style.grouped_digits(ax)
    style.finish(ax, panel.title, None if is_turn else frame.index.name, f"change in {unit}")


def plot_components(
    panels: Sequence[Panel],
    details: Sequence[tuple[str, Panel]],
    index: pd.Index,
    data: Floats | None,
    ahead: int,
    unit: str,
    alpha: float,
    fig: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    """`data` go into the first panel. A detail is a season's "turn", a "curve" or "each" effect."""
    if not panels:
        raise ValueError("Every panel is switched off. Leave at least one on.")
    unit = unit if len(unit) <= _LONGEST else f"{unit[: _LONGEST - 1]}…"
    pairs = [details[i : i + 2] for i in range(0, len(details), 2)]
    named = [max(len(p.frame) * (kind == "each") for kind, p in pair) for pair in pairs]
    heights = [2.0, *[1.1] * (len(panels) - 1)]
    heights += [max(1.8, 0.17 * min(count, _MOST_NAMED)) for count in named]
    size = figsize or (style.WIDTH, sum(heights) + 0.4 * len(heights) + 0.4 * len(pairs) + 0.4)
    fig = style.new_figure(size) if fig is None else fig
    grid, axes = fig.add_gridspec(len(heights), 2, height_ratios=heights), list[Any]()
    x = np.arange(len(index))
    for i, panel in enumerate(panels):
        ax = style.get_axes(fig.add_subplot(grid[i, :], sharex=axes[0] if axes else None))[1]
        axes.append(ax)
        is_level = panel.title == "Trend"
        if is_level and data is not None:
            style.line(ax, x, data, color=style.DATA, linewidth=0.7, alpha=0.8, label="observed")
        _draw(ax, x, panel.frame, alpha, lw=1.6 if is_level else 0.9)
        if not is_level:
            style.zero_line(ax)
        if ahead:
            span = len(x) - ahead - 0.5, len(x) - 0.5
            ax.axvspan(*span, color=style.PALETTE[4], alpha=0.1, linewidth=0, label="forecast")
        ax.tick_params(labelbottom=i == len(panels) - 1)
        ax.set_xmargin(0.01)
        style.grouped_digits(ax)
        style.finish(ax, panel.title, ylabel=unit, legend=not i)
    style.time_axis(axes[-1], index)
    for row, pair in enumerate(pairs, len(panels)):
        # On the right, long names take no room from the panels above.
        for column, (kind, panel) in enumerate(sorted(pair, key=lambda own: own[0] == "each")):
            place = grid[row, column] if len(pair) > 1 else grid[row, :]
            _detail(style.get_axes(fig.add_subplot(place))[1], kind, panel, unit, alpha)
    fig.align_ylabels(axes)
    return fig
