"""Which row of the data belongs to which time of a system."""

from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Ints
from ...intervals import RowIndex, regular_rows
from ._system import System


class GivenRows(RowIndex):
    """Rows with any labels, uneven and tied ones too. Beyond them, a row's label is missing."""

    regular = False

    def __init__(self, index: pd.Index) -> None:
        self.index, self.dated = index, index.dtype.kind == "M"

    def labels(self, start: int, stop: int) -> pd.Index:
        if stop <= len(self.index):
            return self.index[start:stop]
        return pd.Index(self.index.to_series().reset_index(drop=True).reindex(range(start, stop)))

    def locate(self, key: Any, side: str = "first") -> int:
        try:
            rows = np.atleast_1d(np.arange(len(self.index))[self.index.get_loc(key)])
            return int(rows[0 if side == "first" else -1])
        except (KeyError, IndexError):
            raise KeyError(
                f"No observation is labelled {key!r}. Give one of the labels from {self.index[0]} "
                f"to {self.index[-1]}, or a position."
            ) from None

    def place(self, stop: int, index: pd.Index | None, count: int) -> tuple["GivenRows", Ints]:
        """New rows after the first `stop` come in order, with the labels that the system has."""
        if index is None:
            return self, np.arange(count)
        known = self.index[stop : stop + len(index)]
        if not index[: len(known)].equals(known):
            raise ValueError(
                f"The new observations are labelled {list(index[:3])}, but the system goes on at "
                f"{list(known[:3])}. Give an observation for each of its times, NaN if need be."
            )
        return GivenRows(self.index.append(index[len(known) :])), np.arange(count)


def lay_out(index: pd.Index | None, count: int, system: System) -> tuple[RowIndex, Ints]:
    """The labels of the rows, and the row of each of the `count` values.

    For a constant system a gap in the index is a missing value. Matrices that vary were written
    for particular rows, so there the values must stay where they are.
    """
    reach, name = system._reach()
    if index is None or reach == np.inf:
        return regular_rows(index, count)
    times, as_given = system.times, np.arange(count)
    if times is not None and count <= len(times):
        if index.equals(times[:count]):
            return GivenRows(times.rename(index.name)), as_given
        if index.dtype.kind == times.dtype.kind == "M":
            raise ValueError(
                "The index of endog differs from the first times of the system. Build the system "
                "with the times of these data, or pass endog as an array."
            )
    try:
        grid, positions = regular_rows(index, count, quiet=True)
    except ValueError:
        return GivenRows(index), as_given
    if np.array_equal(positions, as_given):
        return grid, positions
    if times is None and count <= positions.max() < reach:
        raise ValueError(
            f"The index of endog has gaps, and {name} is long enough both for the {count} given "
            f"observations and for the {positions.max() + 1} time steps with the gaps filled. Say "
            "which is meant: reindex endog to the full grid, or pass it as an array."
        )
    return GivenRows(index), as_given
