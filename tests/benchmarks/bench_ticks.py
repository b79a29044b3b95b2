"""From simulated trades to rows, against pandas, and the cost of the graph."""

import tracemalloc

import numpy as np
import pandas as pd

from statsmodels_dag import Clock, DAGModel, Scale
from statsmodels_dag.intervals._ticks import rows_from_ticks

from .harness import Row, show, side_by_side

SCALES = [
    Scale("week", "W", pad="195min"),
    Scale("day", "D", pad="1h"),
    Scale("fine", "3min", pad="1min"),
]
CLOCK = Clock("09:30", "16:00")


def simulated_trades(n, days, resolution):
    """Trades at uniform times within the hours. A coarse `resolution` makes many ties."""
    rng = np.random.default_rng(0)
    per_second = {"s": 1, "us": 10**6}[resolution]
    day, time = np.divmod(
        np.sort(rng.integers(days * 23_400 * per_second, size=n)), 23_400 * per_second
    )
    opens = pd.bdate_range("2002-01-02 09:30", periods=days, normalize=False).as_unit("us").asi8
    index = pd.DatetimeIndex((opens[day] + time * (10**6 // per_second)).view("M8[us]"))
    price = 100 * np.exp(1e-4 * rng.standard_normal(n).cumsum())
    return pd.DataFrame({"price": price, "volume": rng.integers(1, 1000, n)}, index)


def ours_and_pandas(trades):
    def ours():
        DAGModel.from_ticks(trades, SCALES, clock=CLOCK, skip=("30min", "15min"))

    def peer():
        # A new index each time, or pandas would remember that it is sorted.
        index = pd.DatetimeIndex(trades.index.to_numpy(), copy=False)
        pd.Series(trades["price"].to_numpy(), index, copy=False).resample("3min").mean()

    return side_by_side(ours, peer, rounds=3)


def run():
    seconds = {}
    for resolution, ties in (("us", "few ties"), ("s", "nine in ten tied")):
        ours, peer = seconds[resolution] = ours_and_pandas(simulated_trades(10**7, 189, resolution))
        yield Row(
            f"`from_ticks` on 10 million trades, {ties}",
            f"{ours / peer:.2f} × resample().mean() ({show(ours)} against {show(peer)})",
            "at most 3 × (aim 1 ×)",
            ours <= 3 * peer,
        )
    trades = simulated_trades(10**6, 19, "us")
    growth = seconds["us"][0] / ours_and_pandas(trades)[0]
    yield Row("Ten times the trades", f"{growth:.1f} × the time", "at most 12 ×", growth <= 12)

    layout = rows_from_ticks(trades, SCALES, CLOCK)[1]
    for work, span in (
        ("24,570 rows", (0, 24_570)),
        ("one row, after a million", (10**6, 10**6 + 1)),
        ("a million rows", (0, 10**6)),
    ):
        (best,) = side_by_side(lambda span=span: layout.graph(*span))
        yield Row(f"Graph of {work}", show(best))
    tracemalloc.start()
    layout.graph(0, 10**6)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    yield Row("Peak memory for the graph of a million rows", f"{peak:.0f} MB")
