"""A correlation matrix of the rows as a picture."""

from typing import Any

import pandas as pd

from . import _style as style


def plot_correlation(correlation: pd.DataFrame, ax: Any = None) -> Any:
    fig, ax = style.get_axes(ax, (6.2, 5.2))
    image = ax.imshow(
        correlation.to_numpy(), cmap="RdBu_r", vmin=-1, vmax=1, interpolation="nearest"
    )
    ax.grid(False)
    style.time_axis(ax, correlation.index)
    style.finish(
        ax, "Implied correlation of the rows", correlation.index.name or "row", "row number"
    )
    ax.figure.colorbar(image, ax=ax, label="correlation", shrink=0.85)
    return fig
