"""A picture of the graph: one lane of intervals for each scale, with edges between the lanes."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import require
from .._typing import Floats
from ._style import DATA, INK, WIDTH, color, finish, get_axes, time_axis

if TYPE_CHECKING:
    from ..intervals import Graph

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# More nodes than this in a lane cannot be told apart, so only some get their edges drawn.
DISTINCT = 120
MOST_ROWS = 20_000
HEIGHT = 0.09


def plot_graph(graph: Graph, start: Any, end: Any, ax: Axes | None) -> Figure:
    """Draw the rows from `start` to `end`, both included, and their ancestors."""
    collections = require("matplotlib.collections", "plot", "Plotting")
    layout, names = graph.layout, graph.names
    first, stop = _window(graph, start, end)
    whole, shown = graph.size[names[-1]], layout.graph(first, stop)
    fig, ax = get_axes(ax, (WIDTH, 1.3 + 1.1 * len(names)))
    ax.grid(False)

    # Ticks of the axis become row positions, which is what `time_axis` labels.
    starts, ends = layout.tilings[-1].bounds(first, stop)
    own_bounds = isinstance(layout.scales[-1].every, np.ndarray)

    def place(ticks: Any) -> Floats:
        if own_bounds:
            return layout.axis.numbers(ticks)
        beyond = np.minimum(ticks - starts[0], 0) + np.maximum(ticks - ends[-1], 0)
        inside = np.interp(ticks, np.r_[starts, ends[-1]], np.arange(first, stop + 1))
        return inside + beyond / layout.tilings[-1].length

    left, right = place(np.array([starts[0], ends[-1]]))
    above = None
    for level, (name, tiling) in enumerate(zip(names, layout.tilings, strict=True)):
        nodes = shown.nodes(name)
        core, padded = (tuple(map(place, f(*nodes))) for f in (tiling.bounds, tiling.padded))
        # Neighbours take turns on two lines, so that their overlaps show.
        y = -level + HEIGHT * np.where(np.arange(*nodes) % 2, -0.6, 0.6)
        for (low, high), alpha in ((padded, 0.25), (core, 0.9)):
            corners = np.stack([[low, low, high, high], y + HEIGHT / 2 * np.c_[[-1, 1, 1, -1]]]).T
            # Snapping bars narrower than a pixel would draw stripes that mean nothing.
            style = {"fc": color(level), "alpha": alpha, "lw": 0, "zorder": 2, "snap": False}
            if len(low) <= DISTINCT // 4:  # Bars that touch would look like one.
                style |= {"ec": "white", "lw": 1}
            ax.add_collection(collections.PolyCollection(corners, **style))
        middles = (np.clip(core[0], left, right) + np.clip(core[1], left, right)) / 2
        points = np.column_stack([middles, y])
        if len(points) <= DISTINCT:
            ax.scatter(middles, y, s=14, color="white", edgecolor=INK, linewidth=0.7, zorder=3)
        if above is not None:
            stride = -(-len(points) // DISTINCT)
            edges = shown.weights(names[level - 1])[::stride].tocoo()
            lines = np.stack([above[edges.col], points[::stride][edges.row]], axis=1)
            widths = np.abs(edges.data) / np.abs(edges.data).max()
            widths = 0.1 + widths * (1.5 if len(points) <= 40 else 0.5)
            ax.add_collection(collections.LineCollection(lines, lw=widths, color=DATA, zorder=1))
        above = points

    ax.set_yticks(-np.arange(len(names)), names)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    if not own_bounds:
        time_axis(ax, layout.labels(first, stop), first)
    margin = 0.01 * (right - left)
    ax.set(xlim=(left - margin, right + margin), ylim=(0.7 - len(names), 0.3))
    part = f": rows {first:,} to {stop - 1:,} of {whole:,}" if stop - first < whole else ""
    pads = ", their pads (pale)" if any(scale.margin for scale in layout.scales) else ""
    finish(ax, title=f"Intervals{pads} and weights{part}")
    return fig


def _window(graph: Graph, start: Any, end: Any) -> tuple[int, int]:
    layout = graph.layout
    low, high = graph.nodes(graph.names[-1])

    def row(key: Any, side: str) -> int:
        if isinstance(key, numbers.Integral):
            return int(key) + (high if key < 0 else 0)
        return layout.locate(key, side)

    first = low if start is None else row(start, "first")
    if end is None:
        coarse = layout.tilings[0].length / layout.tilings[-1].length
        stop = min(high, first + int(np.clip(2.2 * coarse, 60, MOST_ROWS)))
    else:
        stop = row(end, "last") + 1
    if not 0 < stop - first <= MOST_ROWS:
        raise ValueError(
            f"`start` and `end` select periods {first:,} to {stop - 1:,}. Expected between 1 and "
            f"{MOST_ROWS:,} periods, which is the most that can be drawn."
        )
    return first, stop
