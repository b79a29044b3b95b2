"""What zeros mean: an outage or the time before a launch, or else sparse data."""

from collections.abc import Sequence

import numpy as np

from ..._typing import Bools, Floats
from ...intervals import Season

# A run of zeros is an outage if it is so many times as long as the third longest, and if chance
# would give it this rarely.
_LONGER, _RARE = 4, 1e-3
# Data are sparse from this share of zeros where their season would have a value.
_SPARSE = 0.1
FEWEST, _FEWEST_LEFT = 8, 4  # observations in all, and beside outages


def _interruptions(values: Floats) -> tuple[Bools, Bools]:
    """The rows in runs of zeros that the rest cannot explain, and those in one at the end."""
    seen, (found, last) = np.flatnonzero(~np.isnan(values)), np.zeros((2, len(values)), bool)
    edges = np.flatnonzero(np.diff(np.r_[0, values[seen] == 0, 0])).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    long = lengths > max(_LONGER * np.sort(np.r_[0, 0, 0, lengths])[-3], 2)
    others = len(seen) - lengths[long].sum()
    share = (lengths[~long].sum() + 1) / (others + 2)
    if others and not (values[seen] % 1).any():
        # Small counts are often zero, however few such have been seen.
        share = max(share, np.exp(-np.abs(values[seen]).sum() / others / 4))
    for start, stop in edges[long & (lengths * np.log(share) < np.log(_RARE / len(seen)))]:
        found[seen[start:stop]], last[seen[start:stop]] = True, stop == len(seen)
    rest = values[seen][~found[seen]]
    usable = np.count_nonzero(rest) >= _FEWEST_LEFT and np.ptp(rest) > 0
    return found & usable, last & usable


def outages(values: Floats) -> Bools:
    """The rows of outages and before a launch. Zeros at the end are a shock like any other."""
    found, last = _interruptions(values)
    return found & ~last


def is_sparse(values: Floats, seasons: Sequence[Season]) -> bool:
    """Whether zeros are common where the other turns of every season have much.

    Nights without a customer do not count, since the season foresees them.
    """
    rows = np.flatnonzero(~(np.isnan(values) | _interruptions(values)[1]))
    zeros = values[rows] == 0
    if values[rows].min() < 0 or zeros.mean() < _SPARSE:
        return False
    sizes = np.minimum(values[rows], np.quantile(values[rows][~zeros], 0.9))
    for season in seasons:
        places = (season.turns(rows) % 1 * round(season.rows)).astype(int)
        others = np.bincount(places, sizes)[places] - sizes
        expected = others / np.maximum(np.bincount(places)[places] - 1, 1) + 0.03 * sizes.mean()
        if np.average(zeros, weights=expected) < _SPARSE:
            return False
    return True
