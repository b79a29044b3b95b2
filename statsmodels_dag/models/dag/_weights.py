"""Weights that are estimated, and the rows' weights on the nodes of every scale."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from ..._typing import Floats
from ...intervals import Graph


class EstimatedWeights:
    """The left parent's share in each child that has two parents.

    Children are counted from the first that their right parent reaches, and those at the same
    place share a parameter: the ramp across an overlap is estimated, and is the same in each.

    `before` maps the latest parents of earlier rows to their first children.
    """

    def __init__(self, graph: Graph, name: str, before: Mapping[int, int]) -> None:
        self.pattern = pattern = graph.weights(name)
        counts = np.diff(pattern.indptr)
        if counts.max() > 2:
            raise ValueError(
                f"Scale {name!r} has weights='estimate', which needs at most two parents to a "
                f"child, and child {counts.argmax()} has {counts.max()}. Use a smaller pad."
            )
        offset, below = graph.first[name], graph.first[graph.names[graph.names.index(name) + 1]]
        columns = pattern.tocsc()
        first_child = columns.indices[columns.indptr[:-1].clip(max=pattern.nnz - 1)] + below
        for parent, child in before.items():
            if 0 <= parent - offset < len(first_child):
                first_child[parent - offset] = child
        self.end = {offset + k: int(first_child[k]) for k in range(len(first_child))[-50:]}
        self.children = np.flatnonzero(counts == 2)
        self.left = pattern.indptr[self.children]
        self.place = self.children + below - first_child[pattern.indices[self.left + 1]]

    def start(self) -> Floats:
        """The overlap rule's share at each place."""
        total = np.bincount(self.place, self.pattern.data[self.left])
        return np.clip(total / np.maximum(np.bincount(self.place), 1), 0.05, 0.95)

    def matrix(self, shares: Floats) -> sparse.csr_matrix:
        matrix = self.pattern.copy()
        # An overlap longer than any in the sample goes on with the last share.
        matrix.data[self.left] = shares[np.minimum(self.place, len(shares) - 1)]
        matrix.data[self.left + 1] = 1 - matrix.data[self.left]
        return matrix

    def pullback(self, by_matrix: sparse.csr_matrix, count: int) -> Floats:
        parents = self.pattern.indices[self.left]
        change = by_matrix[self.children, parents] - by_matrix[self.children, parents + 1]
        places = np.minimum(self.place, count - 1)
        return np.bincount(places, np.asarray(change).ravel(), count).astype(float)


def descents(links: Sequence[sparse.csr_matrix]) -> list[sparse.csr_matrix]:
    """From the weights of each scale on the next, those of each on the last one's children."""
    chain: list[sparse.csr_matrix] = []
    for link in reversed(links):
        chain.insert(0, (chain[0] @ link).tocsr() if chain else link)
    return chain
