"""The local level model's pictures, drawn from its table as in Durbin and Koopman's chapter 2."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gaussian_kde, norm

from . import _style as style

Size = tuple[float, float] | None


def _path(ax: Any, values: pd.Series, title: str, zero: bool = False) -> None:
    if zero:
        style.zero_line(ax)
    # A marker shows a value that stands alone between gaps.
    marker = {"marker": ".", "markersize": 3} if zero and len(values) < 400 else {}
    values = values.where(np.isfinite(values))
    if values.max() - values.min() < 1e-9 * values.abs().max():
        values = values * 0 + values.mean()  # or the axis would magnify a constant's rounding
    style.line(ax, np.arange(len(values)), values, **marker)
    style.time_axis(ax, values.index)
    style.finish(ax, title, math=True)


def _level(ax: Any, table: pd.DataFrame, name: str, reach: float, title: str) -> None:
    x, mean, half = np.arange(len(table)), table[name], reach * np.sqrt(table[f"{name}_var"])
    style.line(ax, x, table["observed"], color=style.DATA, linestyle="", marker=".", markersize=4)
    style.band(ax, x, mean - half, mean + half)
    _path(ax, mean, f"{title}, with a {100 * (1 - 2 * norm.sf(reach)):.3g}% interval")


def plot_filter(table: pd.DataFrame, reach: float, fig: Any, figsize: Size) -> Any:
    fig, axes = style.get_panels(fig, 2, 2, figsize)
    # As in the book, the pictures begin after the first observation: up to there they would
    # show the start alone, whose variance may be infinite or arbitrarily large.
    table = table.copy()
    predicted = ["predicted_level", "predicted_level_var", "forecast_error", "forecast_error_var"]
    table.loc[table.index[: table["observed"].notna().argmax() + 1], predicted] = np.nan
    _level(axes[0], table, "predicted_level", reach, "Predicted level $a_t$")
    _path(axes[1], table["predicted_level_var"], "Its variance $P_t$")
    _path(axes[2], table["forecast_error"], "Forecast error $v_t$", zero=True)
    _path(axes[3], table["forecast_error_var"], "Its variance $F_t$")
    return fig


def plot_smoother(table: pd.DataFrame, reach: float, fig: Any, figsize: Size) -> Any:
    fig, axes = style.get_panels(fig, 2, 2, figsize)
    _level(axes[0], table, "smoothed_level", reach, r"Smoothed level $\hat\alpha_t$")
    _path(axes[1], table["smoothed_level_var"], "Its variance $V_t$")
    _path(axes[2], table["smoothing_cumulant"], "Smoothing cumulant $r_t$", zero=True)
    _path(axes[3], table["smoothing_cumulant_var"], "Its variance $N_t$")
    return fig


def plot_disturbances(table: pd.DataFrame, fig: Any, figsize: Size) -> Any:
    fig, axes = style.get_panels(fig, 2, 2, figsize)
    _path(axes[0], table["irregular"], r"Irregular $\hat\varepsilon_t$", zero=True)
    _path(axes[1], table["irregular_var"], r"Var$(\varepsilon_t \mid y)$")
    _path(axes[2], table["level_change"], r"Change of level $\hat\eta_t$", zero=True)
    _path(axes[3], table["level_change_var"], r"Var$(\eta_t \mid y)$")
    return fig


def _histogram(ax: Any, values: np.ndarray) -> None:
    reach = max(4.0, np.abs(values).max(initial=0) + 0.5)
    grid = np.linspace(-reach, reach, 200)
    if len(np.unique(values)) > 1:
        bins = int(np.clip(2 * np.sqrt(len(values)), 10, 60))
        edges = np.linspace(-reach, reach, bins + 1)
        ax.hist(values, edges, density=True, color=style.ESTIMATE, alpha=0.35)
        ax.plot(grid, gaussian_kde(values)(grid), color=style.ESTIMATE, label="estimate")
    ax.plot(grid, norm.pdf(grid), color=style.ALERT, label="N(0, 1)")
    style.finish(ax, "Density", "standard deviations", legend=True)


def plot_auxiliary_residuals(table: pd.DataFrame, limit: float, fig: Any, figsize: Size) -> Any:
    fig, axes = style.get_panels(fig, 2, 2, figsize)
    titles = {"irregular": "Irregular residual $u^*_t$", "level": "Level residual $r^*_t$"}
    for (name, title), path, histogram in zip(titles.items(), axes[::2], axes[1::2], strict=True):
        values = table[f"{name}_residual"]
        _path(path, values, title, zero=True)
        for level in (-limit, limit):
            path.axhline(level, color=style.ALERT, linewidth=0.8, linestyle="--")
        beyond = np.flatnonzero(values.abs() > limit)
        path.plot(beyond, values.iloc[beyond], "o", color=style.ALERT, markersize=4)
        _histogram(histogram, values.dropna().to_numpy())
    return fig
