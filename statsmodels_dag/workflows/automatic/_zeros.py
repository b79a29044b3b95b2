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
FEWEST = 8  # observations


def outages(values: Floats) -> Bools:
    """The rows in runs of zeros that the rest cannot explain. A run at the end may be lasting."""
    seen, found = np.flatnonzero(~np.isnan(values)), np.zeros(len(values), bool)
    edges = np.flatnonzero(np.diff(np.r_[0, values[seen] == 0, 0])).reshape(-1, 2)
    lengths = edges[:, 1] - edges[:, 0]
    third = np.sort(np.r_[0, 0, 0, lengths])[-3]
    long = lengths > max(_LONGER * third, 2)
    share = (lengths[~long].sum() + 1) / (len(seen) - lengths[long].sum() + 2)
    rare = long & (lengths * np.log(share) < np.log(_RARE / len(seen))) & (edges[:, 1] < len(seen))
    for start, stop in edges[rare]:
        found[seen[start:stop]] = True
    rest = values[seen][~found[seen]]
    return found & (np.count_nonzero(rest) >= FEWEST and np.ptp(rest) > 0)


def is_sparse(values: Floats, seasons: Sequence[Season]) -> bool:
    """Whether zeros are common where the other turns of every season have much.

    Nights without a customer do not count, since the season foresees them.
    """
    rows = np.flatnonzero(~np.isnan(values))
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
