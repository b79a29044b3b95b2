"""The nodes above a stretch of rows, and the weights between them.

Weights are between two sorted lists of intervals, each given as (starts, ends) in ticks. Every
weight is computed from differences of whole numbers near its own interval, so it does not depend
on which other intervals are in the lists.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._pickling import by_document
from .._typing import Floats, Ints

if TYPE_CHECKING:
    from ._layout import Layout


@by_document
class Graph:
    """A model's nodes, scale by scale, and the weights with which children draw on parents.

    It holds the observations and all their ancestors. Get it as ``model.graph``.

    Attributes
    ----------
    names : tuple of str
        The scales, coarse to fine. The nodes of the last are the observations.

    References
    ----------
    Högn, R. and Czado, C. (2003). Theoretical foundations of autoregressive models for time series
    on acyclic directed graphs. SFB 386 Discussion Paper 326, University of Munich.

    Examples
    --------
    >>> scales = [dag.Scale("block", 4, pad=1), dag.Scale("row")]
    >>> graph = dag.DAGModel(np.arange(8.0), scales).graph
    >>> graph
    <Graph: 3 block, 8 row; 11 edges>
    """

    def __init__(
        self,
        layout: Layout,
        first: dict[str, int],
        size: dict[str, int],
        weights: dict[str, sparse.csr_matrix],
    ) -> None:
        self.names = tuple(scale.name for scale in layout.scales)
        self.layout, self.first, self.size, self._weights = layout, first, size, weights
        self._labels: dict[str, pd.Index] = {}

    def nodes(self, name: str) -> tuple[int, int]:
        self.layout.level(name)
        return self.first[name], self.first[name] + self.size[name]

    def labels(self, name: str) -> pd.Index:
        """The label of each node of a scale: the start of its unpadded interval.

        Parameters
        ----------
        name : str
            One of `names`.

        Returns
        -------
        Index
            Above observations without labels, the numbers of the nodes.

        Examples
        --------
        >>> scales = [dag.Scale("block", 4, pad=1), dag.Scale("row")]
        >>> graph = dag.DAGModel(np.arange(8.0), scales).graph
        >>> graph.labels("block").tolist()
        [0, 1, 2]
        """
        if name not in self._labels:
            self._labels[name] = self.layout.node_labels(name, *self.nodes(name))
        return self._labels[name].view()

    def intervals(self, name: str) -> pd.DataFrame:
        """The intervals of a scale's nodes.

        Parameters
        ----------
        name : str
            One of `names`.

        Returns
        -------
        DataFrame
            ``start``, ``end``, ``padded_start``, ``padded_end``, and the unpadded ``length``,
            which leaves out closed hours. They are times, or numbers where the scales are given
            by counts and bounds alone.

        Examples
        --------
        >>> scales = [dag.Scale("block", 4, pad=1), dag.Scale("row")]
        >>> graph = dag.DAGModel(np.arange(8.0), scales).graph
        >>> graph.intervals("block")["padded_end"].tolist()
        [5.0, 9.0, 13.0]
        """
        layout, nodes = self.layout, self.nodes(name)
        tiling, axis = layout.tilings[layout.level(name)], layout.axis
        keys = ("start", "end", "padded_start", "padded_end")
        ticks = dict(zip(keys, (*tiling.bounds(*nodes), *tiling.padded(*nodes)), strict=True))
        length = ticks["end"] - ticks["start"]
        if axis.timed is None:
            columns = {key: axis.numbers(values) for key, values in ticks.items()}
            columns["length"] = length / axis.per_unit
        else:
            columns = {key: layout._stamps(t, key.endswith("end")) for key, t in ticks.items()}
            columns["length"] = length.view(f"m8[{axis.timed.timeline.unit}]")
        return pd.DataFrame(columns, index=self.labels(name))

    def weights(self, name: str) -> sparse.csr_matrix:
        """The weights with which the nodes of the next finer scale draw on those of this one.

        Parameters
        ----------
        name : str
            The parent scale.

        Returns
        -------
        scipy.sparse.csr_matrix of shape (children, parents)

        Examples
        --------
        >>> scales = [dag.Scale("block", 4, pad=1), dag.Scale("row")]
        >>> graph = dag.DAGModel(np.arange(8.0), scales).graph
        >>> graph.weights("block").toarray()[3].tolist()
        [0.5, 0.5, 0.0]
        """
        if self.layout.level(name) == len(self.names) - 1:
            raise ValueError(
                f"{name!r} is the finest scale, so it has no children. Weights belong to the "
                f"parent scales: {self.names[:-1]}."
            )
        return self._weights[name]

    def plot(self, start: Any = None, end: Any = None, *, ax: Any = None) -> Any:
        """Draw each node as its interval, with an edge to each parent, thicker for more weight.

        Parameters
        ----------
        start, end : int, str or Timestamp, optional
            The first and last observation to show, by position or by label. By default a long graph
            is shown for about its first two coarse nodes.
        ax : Axes, optional

        Returns
        -------
        Figure

        Examples
        --------
        >>> scales = [dag.Scale("block", 4, pad=1), dag.Scale("row")]
        >>> graph = dag.DAGModel(np.arange(8.0), scales).graph
        >>> fig = graph.plot()
        """
        from ..plots import plot_graph

        return plot_graph(self, start, end, ax)

    def __repr__(self) -> str:
        nodes = ", ".join(f"{self.size[name]:,} {name}" for name in self.names)
        return f"<Graph: {nodes}; {sum(w.nnz for w in self._weights.values()):,} edges>"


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
