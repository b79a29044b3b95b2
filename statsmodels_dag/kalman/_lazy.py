"""Matrices with a row for each step, of which only a stretch is in memory at a time.

A year of minutes under some hundreds of harmonics has a design of gigabytes, which a few short
tables spell out. So a design, and any loadings that are taken from it, may be a `LazyMatrix`.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._errors import MAX_BYTES, check_size
from .._typing import Floats, Ints

# A matrix of up to this size is an array, and a larger one is gathered in parts of this size.
_HELD_BYTES = 2**23
# So is one of up to this many columns, which takes longer to gather than its small state to filter.
_NARROW = 16


def rows_at_a_time(width: int) -> int:
    return max(_HELD_BYTES // (8 * max(width, 1)), 1)


class LazyMatrix:
    """A matrix that `gather(rows, columns)` gives in parts, for row numbers and a slice.

    It can be indexed, summed and multiplied like an array, and those results are arrays.
    """

    ndim = 2

    def __init__(self, shape: tuple[int, int], gather: Callable[[Ints, slice], Floats]) -> None:
        self.shape, self._gather = shape, gather

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: Any) -> Floats:
        rows, columns = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(rows, slice):
            rows = range(len(self))[rows]
        elif not np.ndim(rows):
            return self[[rows], columns][0]
        elif (rows := np.asarray(rows)).dtype == bool:
            rows = np.flatnonzero(rows)
        wanted = np.arange(self.shape[1])[columns]
        remedy = "Ask for fewer time steps at a time."
        check_size("The design", 8 * len(rows) * wanted.size, MAX_BYTES, "bytes", remedy)
        out = np.empty((len(rows), *wanted.shape))
        if not out.size:
            return out
        span = slice(wanted.min(), wanted.max() + 1)
        whole = np.array_equal(wanted, np.arange(span.start, span.stop))
        # In parts that fit the processor's cache.
        for start in range(0, len(rows), count := rows_at_a_time(8 * (span.stop - span.start))):
            at = rows[start : start + count]
            at = np.arange(at.start, at.stop, at.step) if isinstance(at, range) else at % len(self)
            part = self._gather(at, span)
            out[start : start + count] = part if whole else part[:, wanted - span.start]
        return out

    def __array__(self, dtype: Any = None, copy: Any = None) -> Floats:
        return np.asarray(self[:], dtype)

    def copy(self) -> Floats:
        return self[:]

    def __matmul__(self, other: Floats) -> Floats:
        return np.concatenate([part @ other for part in in_parts(self)])

    def sum(self, axis: int | None = None) -> Any:
        sums = [part.sum(axis) for part in in_parts(self)]
        return np.concatenate(sums) if axis in (1, -1) else np.sum(sums, axis=0)


Matrix = Floats | LazyMatrix


def take_rows(matrix: Matrix, rows: Ints, columns: slice = slice(None)) -> Floats:
    """``matrix[rows, columns]``, several times as quickly where the rows are short."""
    if isinstance(matrix, LazyMatrix) or not (part := matrix[:, columns]).flags.c_contiguous:
        return matrix[rows, columns]
    return part.take(rows, axis=0)


def in_parts(matrix: Matrix) -> Iterator[Floats]:
    """Its rows, some at a time."""
    count = rows_at_a_time(matrix.shape[1])
    return (matrix[start : start + count] for start in range(0, max(len(matrix), 1), count))


def _is_long(rows: int, width: int) -> bool:
    return width > _NARROW and rows > rows_at_a_time(width)


def lazy_if_long(shape: tuple[int, int], gather: Callable[[Ints, slice], Floats]) -> Matrix:
    if _is_long(*shape):
        return LazyMatrix(shape, gather)
    return gather(np.arange(shape[0]), slice(0, shape[1]))


def _stacked(parts: Sequence[Matrix], starts: Ints, rows: Ints, columns: slice) -> Floats:
    out = np.empty((len(rows), columns.stop - columns.start))
    which = starts.searchsorted(rows, "right") - 1
    for i in np.flatnonzero(np.bincount(which)).tolist():
        at = np.flatnonzero(which == i)
        out[at] = take_rows(parts[i], rows[at] - starts[i], columns)
    return out


def stack_rows(parts: Sequence[Matrix]) -> Matrix:
    """`np.vstack`, without a copy of what is long."""
    if len(parts) == 1:
        return parts[0]
    starts = np.cumsum([0, *map(len, parts)])
    if not _is_long(count := int(starts[-1]), parts[0].shape[1]):
        return np.vstack(parts)
    return LazyMatrix((count, parts[0].shape[1]), partial(_stacked, tuple(parts), starts))


def _widened(values: Floats, places: Ints, width: int, rows: Ints, columns: slice) -> Floats:
    out = np.zeros((len(rows), width))
    out[:, places] = take_rows(values, rows)
    return out[:, columns]


def in_columns(values: Floats, places: Ints, width: int) -> Matrix:
    """A matrix of this width with `values` in the columns at rising `places`, and else zeros."""
    if len(places) == width:
        return values
    return lazy_if_long((len(values), width), partial(_widened, values, places, width))
