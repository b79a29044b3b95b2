"""A changing volatility, and what it leaves in the residuals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from . import _style as style
from ._diagnostics import plot_correlogram, plot_quantiles, plot_residuals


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
    style.line(middle, rows, relative, linewidth=0.8, label="given the rows before")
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
