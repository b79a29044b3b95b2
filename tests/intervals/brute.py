"""Weights and averages by counting unit cells, one at a time, on whole-number bounds."""

import numpy as np
import pandas as pd


def padded(bounds, pad):
    return [(max(start - pad, 0), end + pad) for start, end in bounds]


def tiles(length, count):
    return [(k * length, (k + 1) * length) for k in range(count)]


def weights(children, parents, rule="overlap"):
    def ramp(p, t):
        start, top = parents[p][0], parents[p - 1][1]
        return min((t - start) / (top - start), 1)

    matrix = np.zeros((len(children), len(parents)))
    for c, (start, end) in enumerate(children):
        for t in np.arange(start, end) + 0.5:
            over = [p for p, (low, high) in enumerate(parents) if low < t < high]
            if rule == "linear" and over:
                matrix[c, over] -= np.diff([1, *(ramp(p, t) for p in over[1:]), 0])
            elif over:
                matrix[c, over] += 1 if rule == "length" else 1 / len(over)
    return matrix / matrix.sum(axis=1, keepdims=True)


def open_minutes(dates, sessions):
    """The start of every minute of trading."""
    return pd.DatetimeIndex(
        [
            minute
            for date in dates
            for start, end in sessions
            for minute in pd.date_range(f"{date} {start}", f"{date} {end}", freq="min")[:-1]
        ]
    )


def averages(merged, minutes, every, pad, count):
    """Means of the last value known at each of `minutes`, held past their end."""
    held = [merged[:minute].iloc[-1] if merged.index[0] <= minute else np.nan for minute in minutes]
    held = pd.Series(held + [merged.iloc[-1]] * (every + pad))
    return np.array([held[start:end].mean() for start, end in padded(tiles(every, count), pad)])
