"""The look that every plot shares. Nothing here touches matplotlib's global settings.

A plot over time draws against row positions, so that closed hours take no room::

    fig, ax = get_axes(ax)
    band(ax, x, lower, upper)
    line(ax, x, mean, label="smoothed")
    time_axis(ax, index)
    finish(ax, title="Level", legend=True)

`finish` comes last on every Axes. It keeps all that is written there as text, so that no name of
a user's is taken for mathematics.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
ESTIMATE, ALERT = PALETTE[:2]
DATA = "#8A8F98"
INK = "#30343B"
GRID = "#E6E8EB"
WIDTH = 10.0
BUCKETS = 2_000  # more than the pixels across a figure, so thinning cannot be seen


def color(i: int) -> str:
    """The colour of scale or series number `i`."""
    return PALETTE[i % len(PALETTE)]


def tint(strength: float) -> tuple[float, ...]:
    """`ESTIMATE` mixed with white."""
    return tuple(1 - strength * (1 - part / 255) for part in bytes.fromhex(ESTIMATE[1:]))


def new_figure(figsize: tuple[float, float]) -> Figure:
    pyplot = require("matplotlib.pyplot", "plot", "Plotting")
    return pyplot.figure(figsize=figsize, layout="constrained")


def get_axes(
    ax: Axes | None = None, figsize: tuple[float, float] | None = None
) -> tuple[Figure, Axes]:
    """The caller's axes or new ones, in the shared look, with their figure."""
    if ax is None:
        ax = new_figure(figsize or (WIDTH, 4.0)).add_subplot()
    _dress(ax)
    figure: Any = ax.figure
    return figure.figure, ax


def get_panels(
    fig: Figure | None,
    nrows: int,
    ncols: int = 1,
    figsize: tuple[float, float] | None = None,
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """A grid of axes, row by row, on the caller's figure or a new one.

    `options`, such as ``sharex`` and ``height_ratios``, go to ``Figure.subplots``.
    """
    if fig is None:
        fig = new_figure(figsize or (WIDTH, 0.8 + (2.0 if ncols == 1 else 3.0) * nrows))
    axes = list(fig.subplots(nrows, ncols, squeeze=False, **options).ravel())
    for ax in axes:
        _dress(ax)
    return fig, axes


def _dress(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(DATA)
    ax.tick_params(color=DATA, labelcolor=INK, labelsize=9)
    ax.grid(True, color=GRID, linewidth=0.7)
    ax.set_axisbelow(True)


def finish(
    ax: Axes,
    title: str | None = None,
    xlabel: str | None = None,
    ylabel: str | None = None,
    legend: bool = False,
    columns: int = 4,
    math: bool = False,
) -> None:
    """Write the title, the axis labels and the legend, and keep the Axes' texts as they are.

    Only with `math` does a pair of dollar signs mark a formula.
    """
    texts: list[Any] = list(ax.texts)
    if title:
        texts.append(ax.set_title(title, loc="left", fontsize=11, color=INK))
    if xlabel:
        texts.append(ax.set_xlabel(xlabel, fontsize=9, color=INK))
    if ylabel:
        texts.append(ax.set_ylabel(ylabel, fontsize=9, color=INK))
    count = len(ax.get_legend_handles_labels()[0])
    if legend and count:
        # Above the axes it hides no data, and needs no search for the best corner.
        texts += ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=min(count, columns),
            frameon=False,
            fontsize=9,
            borderaxespad=0,
        ).get_texts()
    for axis in (ax.xaxis, ax.yaxis):
        # Ticks that were given by name. A logarithmic axis writes formulas of its own.
        if type(axis.get_major_locator()).__name__ in ("FixedLocator", "StrCategoryLocator"):
            texts += axis.get_ticklabels()
    for text in texts:
        if not math and set(text.get_text()) & set("$%&#_^\\{}"):
            text.set(parse_math=False, usetex=False)


def grouped_digits(ax: Axes) -> None:
    """Write large values on the y axis in full, with separators."""
    if 1e3 <= np.abs(ax.get_ylim()).max() < 1e12:
        ax.yaxis.set_major_formatter("{x:,.12g}")


def _buckets(values: np.ndarray, fill: float) -> np.ndarray:
    """`values` as about `BUCKETS` rows of equal width, with `fill` for what is not finite."""
    width = -(-len(values) // BUCKETS)
    padded = np.full(-(-len(values) // width) * width, fill)
    padded[: len(values)] = np.where(np.isfinite(values), values, fill)
    return padded.reshape(-1, width)


def thin(x: ArrayLike, y: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Keep the ends of a long line and each stretch's extremes, so that no spike is lost."""
    xs, ys = np.asarray(x), np.asarray(y, dtype=float)
    if len(ys) <= 4 * BUCKETS:
        return xs, ys
    low, high = _buckets(ys, np.inf), _buckets(ys, -np.inf)
    starts = np.arange(len(low)) * low.shape[1]
    keep = np.unique(np.r_[0, starts + low.argmin(1), starts + high.argmax(1), len(ys) - 1])
    return xs[keep], ys[keep]


def line(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw a line, thinned if it is long. `style` goes to ``Axes.plot``."""
    if style.get("label", "").startswith("_"):
        style["label"] = f"\N{ZERO WIDTH SPACE}{style['label']}"  # or the legend would skip it
    width = {} if "lw" in style else {"linewidth": 1.1}
    ax.plot(*thin(x, y), **{"color": ESTIMATE, **width, **style})


def band(ax: Axes, x: ArrayLike, lower: ArrayLike, upper: ArrayLike, **style: Any) -> None:
    """Shade between two lines, or their envelope if they are long. Infinite ends leave a gap."""
    xs, low, high = np.asarray(x), np.asarray(lower, dtype=float), np.asarray(upper, dtype=float)
    if len(xs) > 4 * BUCKETS:
        lows = _buckets(low, np.inf)
        starts = np.arange(len(lows)) * lows.shape[1]
        xs = xs[np.column_stack([starts, np.r_[starts[1:], len(xs)] - 1]).ravel()]
        low, high = lows.min(1).repeat(2), _buckets(high, -np.inf).max(1).repeat(2)
    known = np.isfinite(low) & np.isfinite(high)
    low, high = np.where(known, low, np.nan), np.where(known, high, np.nan)
    ax.fill_between(xs, low, high, **{"color": ESTIMATE, "alpha": 0.2, "linewidth": 0, **style})


def interval(ax: Axes, x: ArrayLike, frame: pd.DataFrame, level: float, /, **style: Any) -> None:
    """Shade the interval of a summary_frame whose alpha is `level`."""
    label = f"{100 * (1 - level):g}% interval"
    band(ax, x, frame["mean_ci_lower"], frame["mean_ci_upper"], label=label, **style)


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=DATA, linewidth=0.8, zorder=1)


# Calendar steps for ticks, fine to coarse: NumPy's unit, how many of it, and the label.
_STEPS = (
    *(("ms", k, "%H:%M:%S.%f") for k in (1, 10, 100)),
    *(("s", k, "%H:%M:%S") for k in (1, 5, 15, 30)),
    *(("m", k, "%H:%M") for k in (1, 5, 15, 30)),
    *(("h", k, "%H:%M") for k in (1, 3, 6, 12)),
    *(("D", k, "%b %d") for k in (1, 2, 7, 14)),
    *(("M", k, "%b") for k in (1, 3, 6)),
    *(("Y", k, "%Y") for k in (1, 2, 5, 10, 20, 50, 100, 500)),
)


def _date_ticks(times: np.ndarray, most: int, weekdays: bool) -> tuple[np.ndarray, list[str]]:
    """Positions in `times` at which a round calendar period begins, and their labels."""
    gap = np.diff(times).min() if len(times) > 1 else np.timedelta64(0, "ms")
    for unit, count, form in _STEPS:  # noqa: B007
        # Day 4 of the epoch is a Monday, and its year 30 is the year 2000.
        shift = {"D": 4, "Y": 30}.get(unit, 0)
        periods = (times.astype(f"M8[{unit}]").view("i8") - shift) // count
        at = np.flatnonzero(np.diff(periods)) + 1
        if len(at) <= most and 2 * np.array(count, f"m8[{unit}]").astype("m8[ms]") > gap:
            break
    if len(at) < 2 or at[0] > 0.6 * (at[1] - at[0]):
        at = np.r_[0, at]
    # Short sessions and holidays put some ticks too near each other to be read.
    at = at[np.r_[np.diff(at) >= len(times) / (2.5 * most), True]]
    stamps, outer = pd.DatetimeIndex(times[at]), "%Y" if unit in "DM" else "%Y-%m-%d"
    if weekdays and unit == "D" and count < 7:
        form, outer = "%a %d", "%b %Y"
    texts = [text[:-3] if unit == "ms" else text for text in stamps.strftime(form)]
    if unit != "Y":
        above = list(stamps.strftime(outer))
        for i, text in enumerate(above):
            if i == 0 or text != above[i - 1]:
                texts[i] += f"\n{text}"
    return at, texts


def times_on(ax: Axes, times: pd.Index) -> np.ndarray:
    """Label an x axis of times at any distance. Return them as local dates, days or numbers."""
    ax.set_xmargin(0.01)
    if isinstance(times, pd.DatetimeIndex):
        dates = require("matplotlib.dates", "plot", "Plotting")
        ax.xaxis.set_major_locator(locator := dates.AutoDateLocator())
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return times.tz_localize(None).to_numpy()
    durations = times.dtype.kind == "m"
    finish(ax, xlabel="days" if durations else str(times.name or "time"))
    return np.asarray(times / pd.Timedelta(days=1) if durations else times)


def time_axis(ax: Axes, index: pd.Index, start: int = 0, weekdays: bool = False) -> None:
    """Label an x axis of row positions, where position ``start + i`` is ``index[i]``.

    Ticks fall where hours, days, weeks, months or years begin, and follow a zoom.
    """
    ticker = require("matplotlib.ticker", "plot", "Plotting")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    times = index.tz_localize(None).to_numpy() if isinstance(index, pd.DatetimeIndex) else None
    texts: dict[int, str] = {}

    def ticks() -> list[int]:
        left, right = sorted(ax.get_xlim())
        low, high = max(int(np.ceil(left)) - start, 0), min(int(right) - start + 1, len(index))
        most = int(np.clip(ax.bbox.width / ax.figure.dpi * 1.1, 3, 12))
        texts.clear()
        if high <= low:
            return []
        if times is not None:
            stride = max((high - low) // 20_000, 1)
            at, labels = _date_ticks(times[low:high:stride], most, weekdays)
            at = low + at * stride
        else:
            # Counting from the first label puts the ticks on round years.
            shift = int(index[0]) if index.dtype.kind in "iu" else 0
            locator = ticker.MaxNLocator(most, integer=True, steps=[1, 2, 5, 10])
            at = np.unique(locator.tick_values(low + shift, high + shift).astype(int)) - shift
            at = at[(at >= low) & (at < high)]
            labels = [f"{v:g}" if isinstance(v, float) else str(v) for v in index[at]]
            labels = [label.replace("$", r"\$") for label in labels]
        texts.update(zip((at + start).tolist(), labels, strict=True))
        return list(texts)

    def text(x: float, position: int | None = None) -> str:
        row = round(x) - start
        if position is None:  # the read-out under the mouse
            return str(index[row]) if 0 <= row < len(index) else ""
        return texts.get(row + start, "")

    if times is not None:
        from ._dates import accept_dates

        accept_dates(ax.xaxis, index, start)
    ax.xaxis.set_major_locator(
        type("RowLocator", (ticker.Locator,), {"__call__": staticmethod(ticks)})()
    )
    ax.xaxis.set_major_formatter(ticker.FuncFormatter(text))
    ax.set_xmargin(0.01)
