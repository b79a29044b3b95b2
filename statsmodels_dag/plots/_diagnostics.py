"""A model's standardised residuals, and the changing volatility behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

from .._typing import Floats
from . import _style as style


def plot_quantiles(ax: Any, values: Floats, dist: Any = norm, name: str = "Normal") -> None:
    """Sorted residuals against a distribution's quantiles. The tails keep every point."""
    ordered = np.sort(values[~np.isnan(values)])
    n = len(ordered)
    shown = np.unique(
        np.r_[: min(n, 500), np.linspace(0, n - 1, 1000).astype(int), max(n - 500, 0) : n]
    )
    expected = dist.ppf((shown + 0.5) / n)
    ax.plot(expected[[0, -1]], expected[[0, -1]], color=style.ALERT, linewidth=1)
    ax.plot(expected, ordered[shown], ".", color=style.ESTIMATE, markersize=4)
    style.finish(ax, f"{name} Q-Q", "theoretical quantile", "sample quantile")


def plot_correlogram(ax: Any, title: str, **series: tuple[Floats, Floats]) -> None:
    """Autocorrelations from lag 1, each given with its null variances, and a 95% band."""
    for i, (label, (correlation, variance)) in enumerate(series.items()):
        lags = np.arange(1, len(correlation) + 1)
        if i == 0:
            half = 1.96 * np.sqrt(variance)
            edges, half = np.r_[0.5, lags, lags[-1] + 0.5], np.r_[half[0], half, half[-1]]
            ax.fill_between(edges, -half, half, color=style.DATA, alpha=0.25, linewidth=0)
        width = 0.7 / len(series)
        shift = (i - (len(series) - 1) / 2) * width
        ax.bar(lags + shift, correlation, width, color=style.color(i), label=label)
    style.zero_line(ax)
    ax.xaxis.get_major_locator().set_params(integer=True)
    style.finish(ax, title, "lag (periods)", "autocorrelation", legend=len(series) > 1)


def plot_residuals(ax: Any, values: Floats, index: pd.Index, title: str) -> None:
    marker = {"marker": ".", "markersize": 3} if len(values) < 400 else {}
    style.line(ax, np.arange(len(values)), values, linewidth=0.6, **marker)
    for level in (-1.96, 1.96):
        ax.axhline(level, color=style.ALERT, linewidth=0.8, linestyle="--")
    style.time_axis(ax, index)
    style.finish(ax, title, ylabel="standard deviations")


def plot_diagnostics(
    values: Floats,
    index: pd.Index,
    name: str,
    correlations: tuple[Floats, Floats],
    of_squares: tuple[Floats, Floats],
    fig: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    fig, (path, histogram, quantiles, correlogram) = style.get_panels(fig, 2, 2, figsize)
    plot_residuals(path, values, index, f"Standardised residuals of {name}")

    observed = values[~np.isnan(values)]
    edges = np.linspace(-4.5, 4.5, int(np.clip(2 * np.sqrt(len(observed)), 10, 61)))
    weights = np.full(len(observed), 1 / (len(observed) * (edges[1] - edges[0])))
    histogram.hist(
        observed,
        edges.tolist(),
        weights=weights,
        color=style.ESTIMATE,
        alpha=0.6,
        label="residuals",
    )
    grid = np.linspace(-4.5, 4.5, 200)
    histogram.plot(grid, norm.pdf(grid), color=style.ALERT, label="N(0, 1)")
    style.finish(histogram, "Histogram", "standard deviations", "density", legend=True)

    plot_quantiles(quantiles, values)
    plot_correlogram(correlogram, "Correlogram", residuals=correlations, squares=of_squares)
    return fig


def plot_volatility(
    index: pd.Index,
    errors: Floats,
    half_width: Floats,
    relative: Floats,
    ahead: Floats,
    standardised: Floats,
    name: str,
    fig: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    """`index` labels the rows and then those of the forecast `ahead`."""
    fig, (top, middle, bottom) = style.get_panels(fig, 3, figsize=figsize, sharex=True)
    rows = np.arange(len(errors))
    half_width = np.where(np.isnan(errors), np.nan, half_width)
    style.band(top, rows, -half_width, half_width, alpha=0.3, label="95% interval")
    style.line(top, rows, errors, color=style.INK, linewidth=0.4, label="error")
    style.finish(top, "One-step errors", ylabel=name, legend=True)

    middle.axhline(1, color=style.DATA, linewidth=0.8)
    style.line(middle, rows, relative, linewidth=0.8, label="given the observations before")
    if len(ahead):
        later = np.arange(len(rows) - 1, len(index))
        style.line(middle, later, np.r_[relative[-1], ahead], color=style.ALERT, label="forecast")
    middle.set_ylim(bottom=0)
    style.finish(middle, "Relative volatility", ylabel="× constant", legend=bool(len(ahead)))

    plot_residuals(bottom, standardised, index, "Standardised residuals")
    return fig


def plot_volatility_diagnostics(
    values: Floats,
    constant: Floats,
    index: pd.Index,
    name: str,
    dist: tuple[Any, str],
    correlations: Sequence[tuple[Floats, Floats]],
    fig: Any,
    figsize: tuple[float, float] | None,
) -> Any:
    """`correlations` are those of `values`, of their squares and of the squares of `constant`."""
    fig, (path, quantiles, plain, squares) = style.get_panels(fig, 2, 2, figsize)
    plot_residuals(path, values, index, f"Standardised residuals of {name}")
    for sample, label, color in (
        (constant, "constant", style.color(1)),
        (values, "FIEGARCH", style.color(0)),
    ):
        plot_quantiles(quantiles, sample, *dist)
        diagonal, points = quantiles.lines[-2:]
        diagonal.set_color(style.DATA)
        points.set(color=color, label=label)
    style.finish(quantiles, legend=True)
    plot_correlogram(plain, "Correlogram", residuals=correlations[0])
    plot_correlogram(squares, "Of the squares", FIEGARCH=correlations[1], constant=correlations[2])
    return fig
