"""How a period's value is made of the rows in it: as weights, and as a recursion for the state."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats, Ints
from ._frequencies import Frequency

CONVERSIONS = ("sum", "mean", "first", "last", "growth")
# In place of a memory's number: the value of the row itself, and the memory of lags.
ROW, LAGS = -1, -2


def period_weights(conversion: str, edges: Ints, length: float) -> sparse.csr_matrix:
    """Weights (periods, rows) for the periods between `edges`, which have `length` rows on average.

    Growth is the change in the periods' mean of the cumulated rows, times `length`. For three
    months that is 1 2 3 2 1. It draws on the period before, so the first period's is incomplete.
    """
    counts = np.diff(edges)
    period, rows = np.repeat(np.arange(len(counts)), counts), np.arange(edges[0], edges[-1])
    before, count = rows - edges[period], counts[period]
    weights = {
        "sum": np.ones(len(rows)),
        "mean": 1 / count,
        "first": 1.0 * (before == 0),
        "last": 1.0 * (before == count - 1),
        "growth": length * (count - before) / count,
    }[conversion]
    shape = len(counts) + 1, edges[-1]
    matrix = sparse.csr_matrix((weights, (period, rows)), shape)
    if conversion == "growth":
        matrix += sparse.csr_matrix((length * before / count, (period + 1, rows)), shape)
    matrix.eliminate_zeros()
    return matrix[:-1]


class Memory(NamedTuple):
    """A few states that follow a process x, so that a period of any length needs no more.

    At row t, ``m <- keep[kinds[t]] @ m + gain[kinds[t]] * x[t]``, and ``read[t] @ m`` is the value
    of the period so far. `weight` is that value where x is always one.
    """

    names: list[str]
    kinds: Ints
    keep: Floats
    gain: Floats
    read: Floats
    weight: Floats


def period_memory(
    name: str, conversion: str, frequency: Frequency, finest: Frequency, rows: Ints
) -> Memory:
    numbers = frequency.numbers(rows, finest)
    edges = frequency.rows(np.arange(numbers[0] - 1, numbers[-1] + 1), finest)
    period = numbers - numbers[0] + 1
    count, previous = rows - edges[period] + 1.0, edges[period] - edges[period - 1]
    opens, ones = (count == 1).astype(int), np.ones(len(rows))
    if conversion != "growth":
        gain = np.array([[conversion != "first"], [1]], float)
        read = 1 / count if conversion == "mean" else ones
        weight = count if conversion == "sum" else ones
        return Memory([name], opens, np.array([[[1.0]], [[0.0]]]), gain, read[:, None], weight)
    # The cumulated rows less their mean over the period before, and the running sum of that.
    lengths, kinds = np.unique(opens * previous, return_inverse=True)
    keep = np.array([[[1, -1 / n], [1, -1 / n]] if n else [[1, 0], [1, 1]] for n in lengths], float)
    length = rows_a_period(frequency, finest)
    read, weight = np.column_stack([0 * ones, length / count]), length * (previous + count) / 2
    return Memory([f"{name}.level", name], kinds, keep, np.ones((len(lengths), 2)), read, weight)


def lag_memory(lags: int, rows: int) -> Memory:
    """The latest values, newest first."""
    eye, names = np.eye(lags + 1), [f"lag.{lag}" for lag in range(lags + 1)]
    shift, kinds = np.eye(lags + 1, k=-1)[None], np.zeros(rows, int)
    return Memory(names, kinds, shift, eye[:1], eye[kinds], np.ones(rows))


def rows_a_period(frequency: Frequency, finest: Frequency) -> float:
    return 1.0 if frequency.is_one_row_of(finest) else round(frequency.days / finest.days, 12)
