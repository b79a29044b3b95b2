"""Weights between two sorted lists of intervals, each given as (starts, ends) in ticks.

Every weight is computed from differences of whole numbers near its own interval, so it does not
depend on which other intervals are in the lists.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from .._typing import Floats, Ints

Bounds = tuple[Ints, Ints]


def integrate(times: Ints, values: Floats, starts: Ints, ends: Ints) -> Floats:
    """Integrals over [starts, ends] of the steps that take ``values[i]`` from ``times[i]`` on.

    Each is summed on its own: differences of one running sum would lose digits as it grows.
    """
    first = times.searchsorted(starts, "right") - 1
    last = times.searchsorted(ends, "right") - 1
    totals = values[last] * (ends - np.maximum(times[last], starts))
    several = np.flatnonzero(last > first)
    first, last = first[several], last[several]
    totals[several] += values[first] * (times[first + 1] - starts[several])
    if (whole := last > first + 1).any():
        areas = np.zeros(len(times))
        np.subtract(times[1:], times[:-1], out=areas[:-1])
        areas *= values
        # reduceat also sums between the pairs, and from the last index to the end.
        pairs = np.column_stack([first[whole] + 1, last[whole]]).ravel()
        totals[several[whole]] += np.add.reduceat(areas, pairs)[::2]
    return totals


def _ramps(parents: Bounds, which: Ints, starts: Ints, ends: Ints) -> Floats:
    """Integrals of a parent's share, which is its own ramp less the next parent's.

    A parent's ramp rises from 0 at its start to 1 where the parent before it ends. The shares
    telescope to one, however many parents overlap.
    """
    opens, closes = parents
    before, after = np.r_[opens[0], closes[:-1]][which], np.r_[opens[1:], closes[-1]][which]
    opens, closes = opens[which], closes[which]
    top, foot = np.clip(before, starts, ends), np.clip(after, starts, ends)
    rise = ((starts - opens) + (top - opens)) / (2 * np.maximum(before - opens, 1))
    fall = ((closes - foot) + (closes - ends)) / (2 * np.maximum(closes - after, 1))
    return (top - starts) * rise + (foot - top) + (ends - foot) * fall


def _equal_shares(parents: Bounds, starts: Ints, ends: Ints) -> Floats:
    """Integrals of one over the number of parents that cover each instant."""
    cuts = np.sort(np.concatenate(parents))
    cover = parents[0].searchsorted(cuts, "right") - parents[1].searchsorted(cuts, "right")
    return integrate(cuts, 1 / np.maximum(cover, 1), starts, ends)


def _runs(first: Ints, counts: Ints) -> Ints:
    """``first[i], first[i] + 1, ...``, `counts[i]` numbers for each i, end to end."""
    return np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())


def shares(children: Bounds, parents: Bounds, rule: str) -> tuple[Floats, Ints, Ints]:
    """Each child's weights on the parents that it overlaps, summing to one.

    Parameters
    ----------
    rule : {"overlap", "linear", "length"}
        ``"length"`` weights by the length shared, with no regard to other parents.

    Returns
    -------
    weights, columns : ndarray (edges,)
    counts : ndarray (children,)
        Parents of each child, zero for an orphan.
    """
    first = parents[1].searchsorted(children[0], "right")
    counts = np.maximum(parents[0].searchsorted(children[1]) - first, 0)
    columns = _runs(first, counts)
    weights = np.ones(len(columns))
    several = np.flatnonzero(counts > 1)
    if len(several):
        sizes = counts[several]
        edges = _runs(counts.cumsum()[several] - sizes, sizes)
        which = columns[edges]
        starts = np.maximum(children[0][several].repeat(sizes), parents[0][which])
        ends = np.minimum(children[1][several].repeat(sizes), parents[1][which])
        if rule == "length":
            parts = (ends - starts).astype(float)
        elif rule == "linear":
            parts = _ramps(parents, which, starts, ends)
        else:
            parts = _equal_shares(parents, starts, ends)
        weights[edges] = parts / np.add.reduceat(parts, sizes.cumsum() - sizes).repeat(sizes)
    return weights, columns.astype(np.int32), counts.astype(np.int32)


def assemble(blocks: list[tuple[Floats, Ints, Ints]], parents: int) -> sparse.csr_matrix:
    """The matrix of the `shares` of successive blocks of children."""
    weights, columns, counts = (np.concatenate(part) for part in zip(*blocks, strict=True))
    pointers = np.zeros(len(counts) + 1, dtype=np.int32)
    counts.cumsum(out=pointers[1:])
    matrix = sparse.csr_matrix((weights, columns, pointers), shape=(len(counts), parents))
    if not weights.all():
        matrix.eliminate_zeros()
    return matrix
