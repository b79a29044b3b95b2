"""The nodes of a tree: their lengths, their parents, and the leaf that holds a time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import MAX_ROWS, check_size
from ..._typing import Floats, Ints
from ...intervals import Layout, Scale


@dataclass(frozen=True)
class Level:
    """Whole groups of siblings on one scale. Nodes and groups are numbered from the tree's start.

    Below the coarsest scale, a group's number is that of its parent.
    """

    name: str
    first: int
    first_group: int
    sizes: Ints
    lengths: Floats

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def group(self) -> Ints:
        """Of each node, counted from `first_group`."""
        return np.repeat(np.arange(len(self.sizes)), self.sizes)


def ancestors(levels: Sequence[Level], leaves: Ints) -> list[Ints]:
    """For each level, where the node above each of these leaves lies in its arrays."""
    found, nodes = [], leaves
    for level in reversed(levels):
        found.append(nodes - level.first)
        nodes = level.group[found[-1]] + level.first_group
    return found[::-1]


def _children(name: str, entry: Any, parents: int) -> Ints:
    counts = np.asarray(entry)
    if counts.dtype.kind not in "iu" or counts.shape not in ((), (parents,)) or counts.min() < 1:
        raise ValueError(
            f"The branching of {name!r} is {entry!r}. Give a whole number of children, 1 or more, "
            f"or one for each of the {parents} nodes above."
        )
    check_size("The tree", counts.mean() * parents, MAX_ROWS, "nodes", "Use fewer children.")
    return np.broadcast_to(counts, parents).astype(int)


@dataclass(frozen=True)
class Branching:
    """A tree given by its numbers of children.

    Attributes
    ----------
    scales
        The same tree on an axis where leaf i covers [i, i + 1).
    lengths
        Of the nodes of each scale.
    """

    scales: tuple[Scale, ...]
    lengths: tuple[Floats, ...]

    @classmethod
    def of(cls, branching: Any, lengths: Any) -> "Branching":
        if not isinstance(branching, Mapping):
            branching = {f"scale{j}": entry for j, entry in enumerate(branching, 1)}
        sizes = [np.ones(1, int)]
        for name, entry in branching.items():
            sizes.append(_children(name, entry, int(sizes[-1].sum())))
        count = int(sizes[-1].sum())
        own = np.ones(count) if lengths is None else np.array(lengths, float)
        if own.shape != (count,) or not (np.isfinite(own).all() and own.min() > 0):
            raise ValueError(
                f"lengths has shape {own.shape} and the values {own}. Give a positive, finite "
                f"length for each of the {count} leaves."
            )
        *names, finest = branching
        even = all(level.min() == level.max() for level in sizes)
        scales, all_lengths, leaves = [Scale(finest)], [own], np.ones(count, int)
        for name, children in zip(names[::-1], sizes[:1:-1], strict=True):
            starts = np.cumsum(children) - children
            leaves = np.add.reduceat(leaves, starts)
            all_lengths.insert(0, np.add.reduceat(all_lengths[0], starts))
            ends = np.cumsum(leaves)
            every = int(leaves[0]) if even else np.column_stack([ends - leaves, ends])
            scales.insert(0, Scale(name, every))
        return cls(tuple(scales), tuple(all_lengths))


def check_nested(scales: Sequence[Scale]) -> None:
    """Refuse what makes sense in a graph alone."""
    for scale in scales:
        if scale.margin or not isinstance(scale.weights, str) or scale.weights == "estimate":
            raise ValueError(
                f"{scale!r} has a pad or weights, but in a tree each node has one parent. Leave "
                "them out, or use DAGModel."
            )
        if scale.exog is not None:
            raise ValueError(f"{scale!r} has regressors, which a tree does not take. Use DAGModel.")
        bounds = scale.every
        if isinstance(bounds, np.ndarray) and (apart := bounds[1:, 0] != bounds[:-1, 1]).any():
            raise ValueError(
                f"Node {apart.argmax() + 1} of scale {scale.name!r} does not start where the one "
                "before it ends. In a tree, the nodes of a scale leave no gap and do not overlap."
            )


@dataclass(frozen=True)
class Nesting:
    """The intervals of every scale, of which any stretch can be laid out as a tree.

    Attributes
    ----------
    layout
        Its first `depth` scales are the tree's. A further one holds rows finer than the leaves.
    branching
        Where the tree was given as one. Its lengths repeat beyond its last leaf.
    span
        How many of the coarsest nodes make up the root's interval. Later ones hang from the same
        root, in further groups of that many.
    """

    layout: Layout
    depth: int
    branching: Branching | None
    span: int = 0

    @property
    def scales(self) -> tuple[Scale, ...]:
        return self.layout.scales[: self.depth]

    @property
    def _leaf_tiling(self) -> Any:
        return self.layout.tilings[self.depth - 1]

    @property
    def limit(self) -> int | None:
        """The most leaves there can be."""
        return self._leaf_tiling.count

    @property
    def spelled_out(self) -> int:
        """The leaves that belong to the tree wherever the observations end."""
        return len(self.branching.lengths[-1]) if self.branching else self.limit or 0

    def rooted(self, leaves: int, span: int | None) -> "Nesting":
        """With a root over the first so many leaves, unless `span` is given."""
        return replace(self, span=span or self.nodes(0, 0, max(leaves, self.spelled_out))[1])

    def check(self, leaves: int) -> None:
        check_size("The tree", leaves, MAX_ROWS, "leaves", "Use longer intervals.")
        if self.limit is not None and leaves > self.limit:
            raise ValueError(
                f"The tree has {self.limit} leaves, and this needs {leaves}. Give a branching or "
                "bounds that cover those to be forecast too, with NaN for their values."
            )

    def nodes(self, level: int, first_leaf: int, stop_leaf: int) -> tuple[int, int]:
        """The range of nodes above these leaves."""
        start, end = self._leaf_tiling.hull(first_leaf, stop_leaf, False)
        return self.layout.tilings[level].touching(start, end, False)

    def leaves_under(self, level: int, first: int, stop: int) -> Ints:
        """The first leaf of nodes `first` to `stop`, and then the leaf after them."""
        starts, ends = self._bounds(level, first, stop)
        if len(starts) < stop - first:
            raise ValueError(
                f"Scale {self.scales[level].name!r} has {first + len(starts)} nodes, and this "
                f"needs {stop}. Give a branching or bounds that cover those to be forecast too."
            )
        tiling = self._leaf_tiling
        return np.r_[tiling.tile(starts), tiling.tile(ends[-1:] - 1) + 1] - tiling.shift

    @cached_property
    def _extent(self) -> tuple[int, int]:
        end = self._leaf_tiling.hull(0, self.limit, False)[1] if self.limit else 2**63 - 1
        return self._leaf_tiling.hull(0, 1, False)[0], end

    def _bounds(self, level: int, first: int, stop: int) -> tuple[Ints, Ints]:
        """A node is as long as its leaves, so the first may be shorter than its calendar unit."""
        starts, ends = self.layout.tilings[level].bounds(first, stop)
        low, high = self._extent
        kept = int(np.searchsorted(starts, high))
        return np.maximum(starts[:kept], low), np.minimum(ends[:kept], high)

    def levels(self, first_leaf: int, stop_leaf: int) -> list[Level]:
        """The ancestors of these leaves with all their siblings, coarse to fine."""
        self.check(stop_leaf)
        levels = []
        for j, scale in enumerate(self.scales):
            if j:
                group, stop_group = self.nodes(j - 1, first_leaf, stop_leaf)
                above, ends_above = self._bounds(j - 1, group, stop_group)
                first, stop = self.layout.tilings[j].touching(above[0], ends_above[-1], False)
            else:
                first, stop = self.nodes(0, first_leaf, stop_leaf)
                group = first // self.span
                first, stop = group * self.span, -(-stop // self.span) * self.span
            check_size(f"Scale {scale.name!r}", stop - first, MAX_ROWS, "nodes", "Use fewer.")
            starts, ends = self._bounds(j, first, stop)
            if (ends <= starts).any() or (first and not first_leaf):
                raise ValueError(
                    f"The first node of scale {scale.name!r} has no leaf. Drop the nodes that end "
                    "before the first leaf starts."
                )
            if j:
                edges, wanted = np.r_[starts, ends[-1]], np.r_[above, ends_above[-1]]
                at = np.minimum(np.searchsorted(edges, wanted), len(starts))
                if (cut := edges[at] != wanted).any():
                    raise self._not_nested(j, first + max(int(at[cut.argmax()]) - 1, 0))
            else:
                at = np.r_[0 : len(starts) : self.span, len(starts)]
            lengths = (ends - starts).astype(float)
            if self.branching:
                lengths = np.take(self.branching.lengths[j], np.arange(first, stop), mode="wrap")
            levels.append(Level(scale.name, first, group, np.diff(at), lengths))
        return levels

    def _not_nested(self, level: int, node: int) -> ValueError:
        child, parent = self.scales[level].name, self.scales[level - 1].name
        return ValueError(
            f"Node {self.labels(level, node, node + 1)[0]} of scale {child!r} does not lie within "
            f"one node of {parent!r}. A tree needs nested intervals: choose scales that divide "
            "each other, or use DAGModel, whose nodes may have several parents."
        )

    def labels(self, level: int, first: int, stop: int) -> pd.Index:
        return self.layout.node_labels(self.scales[level].name, first, stop)

    def leaves_of_rows(self, start: int, stop: int) -> Ints:
        """For the layout's own, regular rows."""
        self.layout.check_range(start, stop)
        if self.depth == len(self.layout.scales):
            return np.arange(start, stop)
        starts = self.layout.tilings[-1].bounds(start, stop)[0]
        return self._leaf_tiling.tile(starts) - self._leaf_tiling.shift

    @cached_property
    def _edges(self) -> Floats:
        """Of the leaves on a numeric axis. Beyond them the same lengths repeat."""
        every = self.scales[-1].every
        if self.branching:
            return np.r_[0, np.cumsum(self.branching.lengths[-1])]
        if isinstance(every, np.ndarray):
            return np.r_[every[:, 0], every[-1, 1]]
        return np.array([0.0, every or 1])

    def leaves_at(self, times: pd.Index) -> Ints:
        """The leaf that holds each time; negative before the first."""
        if self.layout.dated:
            ticks = self.layout.timed.timeline.times_of(times)[0]
            return np.where(ticks < 0, -1, self._leaf_tiling.tile(np.maximum(ticks, 0)))
        edges, values = self._edges, times.to_numpy(float)
        period = edges[-1] - edges[0]
        turns = np.clip((values - edges[0]) // period, -1, MAX_ROWS)
        inside = np.searchsorted(edges, values - turns * period, "right") - 1
        return turns.astype(int) * (len(edges) - 1) + inside

    def leaf_starts(self, leaves: Ints) -> pd.Index:
        if self.layout.dated:
            return self.layout.take(leaves)
        edges = self._edges
        turns, inside = np.divmod(leaves, len(edges) - 1)
        return pd.Index(edges[inside] + turns * (edges[-1] - edges[0]))
