"""The nodes above a stretch of rows, and the weights between them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy import sparse

from .._pickling import by_document

if TYPE_CHECKING:
    from ._layout import Layout


@by_document
class Graph:
    """A model's nodes, scale by scale, and the weights with which children draw on parents.

    It holds the rows and all their ancestors. Get it as ``model.graph``.

    Attributes
    ----------
    names : tuple of str
        The scales, coarse to fine. The nodes of the last are the rows.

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
            Above rows without labels, the numbers of the nodes.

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
            The first and last row to show, by position or by label. By default a long graph is
            shown for about its first two coarse nodes.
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
