"""Nodes and averages as sums of states, for the smoother."""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats, Ints
from ...blocks import entry_rows
from ...kalman import (
    Filter,
    Matrix,
    Moments,
    Program,
    Targets,
    in_columns,
    smooth_targets,
    stack_rows,
)
from ._structure import Structure, descents


class _Request(NamedTuple):
    targets: int
    shift: Floats | float  # the regression's part


def _identity(size: int) -> sparse.csr_matrix:
    return sparse.identity(size, format="csr")


class Requests:
    """Values to be smoothed in one pass. All averages share the queries of the rows' signal."""

    def __init__(
        self, structure: Structure, program: Program, check: Callable[[Filter], None]
    ) -> None:
        self.structure, self.program, self.check = structure, program, check
        self._steps: list[Ints] = []
        self._loadings: list[Matrix] = []
        # For each request, its first query and the weights (queries from there on, targets).
        self._weights: list[tuple[int, sparse.spmatrix]] = []
        self._requests: dict[Hashable, _Request] = {}
        self._signal: int | None = None

    def _ask(self, steps: Ints, loadings: Matrix) -> int:
        first = sum(map(len, self._steps))
        self._steps.append(steps)
        self._loadings.append(loadings)
        return first

    def _request(
        self, key: Hashable, first: int, weights: sparse.spmatrix, shift: Floats | float
    ) -> None:
        self._weights.append((first, weights))
        self._requests[key] = _Request(weights.shape[1], shift)

    def _ask_rows(self, columns: slice) -> int:
        """One query for each row: these columns of its design."""
        steps = np.arange(self.structure.rows, dtype=np.int32)
        return self._ask(steps, self.program.seen_at(steps, columns=columns))

    def add_part(self, key: Hashable, name: str) -> None:
        """The part of every row that is due to one track, the root or the trend."""
        first = self._ask_rows(self.structure.columns[name])
        self._request(key, first, _identity(self.structure.rows), 0.0)

    def add_means(
        self, key: Hashable, weights: sparse.spmatrix, regression: Floats | float
    ) -> None:
        """Weighted means (targets, rows) of the signal."""
        if self._signal is None:
            finest = self.structure.columns[self.structure.graph.names[-1]]
            self._signal = self._ask_rows(slice(finest.start, None))
        shift = weights @ regression if np.ndim(regression) else 0.0
        self._request(key, self._signal, weights.T, shift)

    def add_root(self, key: Hashable, name: str) -> None:
        loadings = np.zeros((1, self.program.design.shape[1]))
        loadings[0, self.structure.columns[name]] = 1
        self._request(key, self._ask(np.zeros(1, np.int32), loadings), _identity(1), 0.0)

    def add_nodes(
        self, key: Hashable, name: str, links: list[sparse.csr_matrix], effects: dict[str, Floats]
    ) -> None:
        """The nodes of a scale. `effects` holds the regression's value on each scale that has one.

        A node is read at the first row that holds it, where its ancestors are in the state too.
        Only a childless node can have ancestors that must be read at other rows.
        """
        structure = self.structure
        names = structure.graph.names[: structure.graph.names.index(name) + 1]
        count, width = structure.graph.size[name], self.program.design.shape[1]
        nodes = np.arange(count)
        chain = [*descents(links[: len(names) - 1]), _identity(count)]
        home = structure.tracks[name].nearest_rows(np.zeros(count, int), nodes)
        # Nodes draw on the scales and the root alone, which may be few of the design's columns.
        parts = [*names, *structure.statics[:1]]
        used = np.sort(np.concatenate([np.arange(width)[structure.columns[n]] for n in parts]))
        loadings, shift = np.zeros((count, len(used))), np.zeros(count)
        asked, owners = [(home, loadings)], [nodes]
        for above, weights in zip(names, chain, strict=True):
            track, owner = structure.tracks[above], entry_rows(weights)
            rows = track.nearest_rows(home[owner], weights.indices)
            start = used.searchsorted(structure.columns[above].start)
            columns = start + track.slots(rows, weights.indices)
            away = rows != home[owner]
            loadings[owner[~away], columns[~away]] = weights.data[~away]
            asked.append((rows[away], np.eye(len(used))[columns[away]] * weights.data[away, None]))
            owners.append(owner[away])
            if above in effects:
                shift += weights @ effects[above]
        if structure.statics:
            root = used.searchsorted(structure.columns["root"].start)
            loadings[:, root] = structure.root_share(chain[0])
        first = min(
            self._ask(at.astype(np.int32), in_columns(own, used, width)) for at, own in asked
        )
        self._request(key, first, _identity(count)[np.concatenate(owners)], shift)

    def _stacked_weights(self, queries: int) -> sparse.csc_matrix:
        blocks = []
        while self._weights:
            first, weights = self._weights.pop(0)
            block = weights.tocsc()
            shape = (queries, block.shape[1])
            blocks.append(
                sparse.csc_matrix((block.data, block.indices + first, block.indptr), shape)
            )
        return sparse.hstack(blocks, "csc")

    def _smooth(self, data: Floats, targets: Targets) -> Moments:
        return smooth_targets(self.program, data, targets, self.check)

    def answers(self, data: Floats) -> dict[Hashable, Moments]:
        """NaN where an input that a value needs, such as a regressor, is not known.

        This uses the requests up. Each large array is let go as soon as it has served, which
        sets the peak memory of a long series.
        """
        loaded = self.structure.loadings is not None
        del self.structure
        steps, loadings = np.concatenate(self._steps), stack_rows(self._loadings)
        self._loadings.clear()
        lacking = None
        if loaded and np.isnan(loadings.sum()):
            lacking, loadings = np.isnan(loadings.sum(axis=1)), np.nan_to_num(loadings)
        seen = self.program.plan.seen
        targets = Targets(steps, seen, loadings, self._stacked_weights(len(steps)))
        mean, variance = self._smooth(data, targets)
        if lacking is not None:
            unknown = targets.weights.T @ lacking > 0
            mean[unknown] = variance[unknown] = np.nan
        answers, at = {}, 0
        for key, (count, shift) in self._requests.items():
            part, at = slice(at, at + count), at + count
            answers[key] = Moments(mean[part] + shift, variance[part] + 0 * shift)
        return answers
