"""Recent data with the forecast and its intervals, and the forecasts of a backtest."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._typing import Floats
from . import _style as style

_MOST_PANELS = 6
_MARKED, _MARKED_TARGETS = 60, 150  # Up to so many values, each has a dot.


class Outlook(NamedTuple):
    """What the picture of a forecast shows.

    Attributes
    ----------
    observed : DataFrame
        The past, with a column for each variable and NaN for missing values.
    later : Index
        The labels of the forecasts.
    estimate
        With ``summary_frame(column, alpha)``, whose last rows are the forecasts. If it has earlier
        ones too, they stand in the gaps.
    title, source : str
        What follows a variable's name in the title, and what the legend calls the past.
    uneven : bool
        Whether the labels are times at any distance, and not rows side by side.
    """

    observed: pd.DataFrame
    later: pd.Index
    estimate: Any
    title: str = "forecast"
    source: str = "observed"
    uneven: bool = False


def usual_steps(nobs: int) -> int:
    return min(max(nobs // 10, 1), 48)


def _coverages(alpha: Any) -> list[float]:
    """The widest interval first."""
    given = np.ravel(alpha)
    if given.dtype.kind != "f" or not len(given) or not ((given > 0) & (given < 1)).all():
        raise ValueError(f"alpha is {alpha!r}. Give a value between 0 and 1 for each interval.")
    return np.unique(given).tolist()


def chosen_variables(names: list[Any], variable: Any) -> list[Any]:
    """Those given by name or position, by default the first few."""
    if variable is None:
        return names[:_MOST_PANELS]
    asked = variable if isinstance(variable, list | pd.Index) else [variable]
    if unknown := [v for v in asked if v not in names and v not in range(len(names))]:
        raise KeyError(f"There is no variable {unknown[0]!r}. Choose from {names}.")
    return [names[names.index(v) if v in names else v] for v in asked]


def plot_forecast(
    outlook: Outlook, history: Any, variable: Any, alpha: Any, ax: Any, least: int = 40
) -> Any:
    """Without a `history`, the past takes three quarters of the picture, or `least` values."""
    names, alphas = chosen_variables(list(outlook.observed), variable), _coverages(alpha)
    if history is None:
        history = max(7 * len(outlook.later) // 2, least)
    elif isinstance(history, bool) or not isinstance(history, Integral) or int(history) < 0:
        raise ValueError(f"history is {history!r}. Give the number of past values to show.")
    observed = outlook.observed.tail(int(history))
    index = observed.index.append(outlook.later) if len(observed) else outlook.later
    if len(names) > 1 and (ax is None or variable is not None):
        if ax is not None:
            raise ValueError("One Axes holds one variable. Give one, or leave ax out.")
        fig, axes = style.get_panels(None, len(names), sharex=True)
    else:
        fig, *axes = style.get_axes(ax)
    x = style.times_on(axes[-1], index) if outlook.uneven else np.arange(len(index))
    for name, panel in zip(names, axes, strict=False):
        frames = {a: outlook.estimate.summary_frame(name, a).tail(len(x)) for a in alphas}
        _panel(panel, x, observed[name].to_numpy(), frames, outlook)
        style.finish(panel, f"{name}: {outlook.title}", legend=panel is axes[0], columns=5)
    if not outlook.uneven:
        style.time_axis(axes[-1], index, weekdays=True)
    return fig


def _panel(
    ax: Any, x: Any, past: Floats, frames: dict[float, pd.DataFrame], outlook: Outlook
) -> None:
    now, dots = len(past), {"marker": "o", "markersize": 3.5} if len(x) <= _MARKED else {}
    # For each band, the mean and the two ends along the whole axis.
    bands = np.full((len(frames), 3, len(x)), np.nan)
    for values, frame in zip(bands, frames.values(), strict=True):
        values[:, len(x) - len(frame) :] = frame.drop(columns="mean_se").T
    _past(ax, x[:now], past, outlook, dots)
    if len(gaps := np.flatnonzero(np.isnan(past) & np.isfinite(bands[0, 0, :now]))):
        look = {"color": style.ESTIMATE, "linewidth": 1}
        ax.vlines(x[gaps], *bands[0, 1:][:, gaps], **look)
        ring = {"markersize": 4.5, "markerfacecolor": "white", "label": "estimated"}
        ax.plot(x[gaps], bands[0, 0, gaps], "o", **ring, **look)

    # The forecast goes on from the last value, unless that is missing or a mere dot.
    joined = bool(now and np.isfinite(past[-1]) and not outlook.uneven)
    if joined:
        bands[:, :, now - 1] = past[-1]
    later, bands = x[now - joined :], bands[:, :, now - joined :]
    marked = {"markevery": slice(int(joined), None), **dots} if dots and not outlook.uneven else {}
    style.line(ax, later, bands[0, 0], linewidth=1.8, label="forecast", zorder=3, **marked)
    for i, (alpha, (_, *ends)) in reversed(list(enumerate(zip(frames, bands, strict=True)))):
        label = f"{100 * (1 - alpha):g}%" + " interval" * (i == 0)
        shade = {"color": style.tint(0.17 + 0.4 * i / len(frames)), "zorder": 1 + i / len(frames)}
        if len(later) > 1:
            style.band(ax, later, *ends, alpha=1, label=label, **shade)
        else:
            ax.vlines(later, *ends, linewidth=8, label=label, **shade)
    if now:
        ax.axvline(x[now - 1], color=style.DATA, linewidth=0.8, linestyle=(0, (3, 3)), zorder=1)
    style.grouped_digits(ax)


def _past(ax: Any, x: Any, values: Floats, outlook: Outlook, dots: dict[str, Any]) -> None:
    look = {"color": style.INK, "label": outlook.source, "zorder": 3}
    if outlook.uneven:
        style.line(ax, x, values, linestyle="", marker="o", markersize=3, **look)
        return
    style.line(ax, x, values, **look, **dots)
    # A line cannot show a value between two missing ones.
    seen = np.r_[False, np.isfinite(values), False]
    if (alone := seen[1:-1] & ~seen[:-2] & ~seen[2:]).any():
        ax.plot(x[alone], values[alone], ".", color=style.INK, markersize=4)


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
    marks = {"marker": "o", "markersize": 3} if len(x) <= _MARKED_TARGETS else {}
    style.line(top, x, base["actual"], color=style.INK, linewidth=0.8, label="actual", **marks)
    for i, (name, rows) in enumerate(models.items()):
        if i == 0:
            style.band(top, x, rows["mean_ci_lower"], rows["mean_ci_upper"])
        style.line(top, x, rows["mean"], color=style.color(i), label=str(name))
        gain = rows["log_score"].to_numpy() - base["log_score"].to_numpy()
        gain = np.where(scored, gain, 0)
        # Until it has errors to learn from, the naive forecast has no density: a gap, not a tie.
        style.line(bottom, x, np.nancumsum(gain) + 0 * gain, color=style.color(i))
    style.zero_line(bottom)
    whose = f" of {next(iter(models))!r}" * (len(models) > 1)
    title = f"Forecasts, and the {100 * (1 - alpha):g}% interval{whose}"
    style.finish(top, title, ylabel=series_name, legend=True)
    style.finish(bottom, "Gain over the naive forecast", ylabel="cumulative log score")
    style.time_axis(bottom, pd.Index(base["target"]))
    return fig
