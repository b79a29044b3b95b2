"""A graph model's components, and the program that their blocks make on given rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats, Ints
from ...blocks import Block, Source, Track, add_parameters, assemble, entry_rows
from ...intervals import Graph
from ...kalman import Gradient, Program
from ...noise import ARIMANoise, Parameter
from ..base import Sample, Stacked
from ..components import (
    Component,
    Constant,
    ObservationNoise,
    Outliers,
    Rows,
    ScaleNoise,
    Seasonality,
    Setting,
    checked_blocks,
    variances_at,
)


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


_OF_THE_GRAPH = (Outliers, ObservationNoise, ScaleNoise, Seasonality, Constant)


@dataclass(frozen=True)
class Recipe:
    """All that shapes the state and does not depend on the rows."""

    placed: tuple[tuple[Component, slice], ...]  # each settled component, and its place in theta
    parameters: Sequence[Parameter]  # theta
    level: float  # taken from the data along a diffuse root
    anchor: float  # the value of the data about which a transform is computed
    dropped: tuple[int, ...] = ()  # redundant diffuse columns, among those of the graph itself
    floor: float | None = None  # what stands for values that have no transform

    @classmethod
    def of(
        cls, components: Sequence[Component], setting: Setting, level: float, anchor: float
    ) -> "Recipe":
        parameters: list[Parameter] = []
        placed, rows = [], len(setting.values)
        for component in (given.settle(setting) for given in components):
            own = component.parameters(setting)
            placed.append((component, add_parameters(parameters, component.name, own, rows)))
        return cls(tuple(placed), parameters, level, anchor)

    def of_kind(self, kind: Any) -> list[tuple[Any, slice]]:
        return [pair for pair in self.placed if isinstance(pair[0], kind)]

    @cached_property
    def added(self) -> list[tuple[Any, slice]]:
        """The model's `components`. Those that share a part are side by side."""
        added = [pair for pair in self.placed if not isinstance(pair[0], _OF_THE_GRAPH)]
        parts = [component.part for component, _ in added]
        return sorted(added, key=lambda pair: parts.index(pair[0].part))

    @property
    def constant(self) -> list[Constant]:
        return [constant for constant, _ in self.of_kind(Constant)]

    @property
    def outliers(self) -> Outliers:
        return next((outliers for outliers, _ in self.of_kind(Outliers)), Outliers())

    @cached_property
    def sources(self) -> list[Source]:
        """The scales' noises, from coarse to fine."""
        return [noise.source_at(at) for noise, at in self.of_kind(ScaleNoise)]

    @property
    def obs(self) -> Source | None:
        """Coloured observation noise."""
        noises = self.of_kind(ObservationNoise)
        return next((noise.source_at(at) for noise, at in noises if not noise.is_white), None)

    @cached_property
    def shares(self) -> Mapping[str, slice]:
        """Where theta has each scale's estimated weights."""
        noises = self.of_kind(ScaleNoise)
        return {c.name: slice(at.stop - len(c.shares), at.stop) for c, at in noises if c.shares}

    @cached_property
    def variances(self) -> Ints:
        return np.flatnonzero([p.kind == "variance" for p in self.parameters])


class Boundary(NamedTuple):
    blocks: dict[str, Any]
    weights: dict[str, dict[int, int]]


class Structure(Stacked):
    """The state runs fine to coarse, because the engine is fastest with its busiest block first.

    Attributes
    ----------
    context : Rows
        What the components were told of the rows.
    tracks : dict
        By name, in the order of the state.
    added : list
        Each of the model's `components`, with its blocks.
    further, statics : list of str
        The parts of the signal that follow the scales: those of profiles and of the model's
        `components`, and "root" and "trend".
    columns : dict
        The columns of the design that belong to each track and to each of those parts.
    """

    shares_a_unit = may_be_cut = True

    def __init__(
        self,
        recipe: Recipe,
        sample: Sample,
        graph: Graph,
        daily_variance: Sequence[float] | None = None,
    ) -> None:
        self.recipe, self.graph, self.loadings = recipe, graph, sample.data.inputs.get("loadings")
        names, before = graph.names, sample.past and sample.past.end
        self.first_row, self.rows = graph.first[names[-1]], graph.size[names[-1]]
        self.estimated = {
            name: EstimatedWeights(graph, name, before.weights[name] if before else {})
            for name in recipe.shares
        }
        self._links = [graph.weights(name) for name in names[:-1]]
        chain = descents(self._links)
        # Weights of both signs could cancel, and hide a node that is in use.
        signed = any(link.data.min() < 0 for link in self._links)
        pattern = descents([abs(link) for link in self._links]) if signed else chain
        self._pattern = pattern if self.estimated else []
        weights, reach = (dict(zip(names, [*x, None], strict=True)) for x in (chain, pattern))
        weights["root"] = self.root_share(weights[names[0]])
        if recipe.added and not (sample.labelled or sample.grid.positional):
            sample = replace(sample, labelled=True)  # A component may ask for the labels.
        positions = before.blocks if before else {}
        rows = Rows(sample, graph, weights, reach, positions, recipe.variances)
        if daily_variance:
            rows = rows._replace(noise=variances_at(daily_variance, sample, rows.numbers))
        self.context = rows._replace(weights={"root": weights["root"]}, reach={})

        def built(*kinds: Any) -> list[Block]:
            placed = (pair for kind in kinds for pair in reversed(recipe.of_kind(kind)))
            return [block for component, at in placed for block in component.blocks(rows, at)]

        noises, root = built(Outliers, ObservationNoise, ScaleNoise), built(Constant)
        self.tracks = {block.name: block for block in noises if isinstance(block, Track)}
        waves: list[Any] = built(Seasonality)
        self.added = [(own, checked_blocks(own, rows, at)) for own, at in recipe.added]
        added = [(component.part, block) for component, own in self.added for block in own]
        grouped = [(block.group, block) for block in waves] + added
        blocks = [*noises, *(block for _, block in grouped), *root]
        # Diffuse columns run from the last block to the first, so the added ones follow the root's.
        first, more = _diffuse_columns(root), _diffuse_columns([block for _, block in added])
        assembly = assemble(blocks, self.rows, [i + more * (i >= first) for i in recipe.dropped])
        self.statics = list(root[0].state_names) if root else []
        self.columns, self.design_varies = dict(assembly.columns), bool(self.estimated)
        parts = [block.group for block in reversed(waves)] + [part for part, _ in added]
        self.further = []
        for name in dict.fromkeys(parts):
            if own := [assembly.columns[b.name] for part, b in grouped if part == name and b.size]:
                self.columns[name] = slice(own[0].start, own[-1].stop)
                self.further.append(name)
        end = Boundary(
            {b.name: b.end for b in blocks if b.end is not None},
            {name: weights.end for name, weights in self.estimated.items()},
        )
        super().__init__(recipe.parameters, assembly, end=end)
        noise, alone = recipe.sources[-1].noise, len(blocks) == 2 and self.statics == ["root"]
        plain = alone and self.loadings is rows.noise is None and recipe.constant[0].prior is None
        if plain and isinstance(noise, ARIMANoise):
            # Seasonal differences alone would share their diffuse start with the root.
            self.whole_arima = noise if noise.order[1] or not noise.k_roots else None
            self.has_diffuse_level = True

    @property
    def offset(self) -> Floats | float:  # type: ignore[override]
        level = self.recipe.level
        return level * self.assembly.design[:, self.columns["root"].start] if level else 0.0

    def links(self, theta: Floats) -> list[sparse.csr_matrix]:
        """Each scale's weights on its children, with the estimated ones in place."""
        return [
            self.estimated[name].matrix(theta[self.recipe.shares[name]])
            if name in self.estimated
            else link
            for name, link in zip(self.graph.names, self._links, strict=False)
        ]

    @property
    def _weights_sum_to_one(self) -> bool:
        return all(isinstance(scale.weights, str) for scale in self.graph.layout.scales[:-1])

    def root_share(self, weights: sparse.csr_matrix | None) -> Floats | float:
        """The root's weight in nodes with these weights on the coarsest scale."""
        if weights is None or self._weights_sum_to_one:
            return 1.0
        return np.asarray(weights.sum(axis=1)).ravel()

    def _design(self, links: Sequence[sparse.csr_matrix]) -> Floats:
        """The design under other weights."""
        design, chain = self.assembly.design.copy(), descents(links)
        for name, weights in zip(self.graph.names, chain, strict=False):
            design[:, self.columns[name]] = self.tracks[name].design_of(weights)
        if self.statics and not self._weights_sum_to_one:
            rows = self.context._replace(weights={"root": self.root_share(chain[0])})
            design[:, self.columns["root"].start :] = self.recipe.constant[0].design(rows)
        return design

    def _by_shares(self, links: list[sparse.csr_matrix], by_design: Floats, out: Floats) -> None:
        """Take the derivative by the design back through the products of weights."""
        by_design = by_design if self.loadings is None else by_design * np.nan_to_num(self.loadings)
        chain, passed = descents(links), 0
        for j, (name, pattern) in enumerate(zip(self.graph.names, self._pattern, strict=False)):
            at, own = entry_rows(pattern), pattern.copy()
            own.data = by_design[:, self.columns[name]][
                at, self.tracks[name].slots(at, pattern.indices)
            ]
            if j == 0 and self.statics and np.ndim(self.root_share(pattern)):
                own.data += by_design[at, self.columns["root"].start]
            by_chain = own + passed
            if name in self.estimated:
                by_link = chain[j + 1].T @ by_chain if j + 1 < len(chain) else by_chain
                place = self.recipe.shares[name]
                out[place] = self.estimated[name].pullback(
                    by_link.tocsr(), place.stop - place.start
                )
            passed = by_chain @ links[j].T

    @property
    def only_root_is_diffuse(self) -> bool:
        """Whether nothing else is, and every row draws on the root in full."""
        plain = self.loadings is None and self._weights_sum_to_one and self.statics == ["root"]
        return plain and not any(
            block.diffuse is not None and block.diffuse.size for block in self.assembly.blocks[:-1]
        )

    def system(self, theta: Floats) -> tuple[Program, Callable[[Gradient], Floats]]:
        """Estimated weights enter the design of several blocks at once, so they are added here."""
        program, pullback = self.assembly.system(theta[: len(self.parameters)])
        if not self.estimated:
            return program, pullback
        links = self.links(theta)

        def to_theta(by: Gradient) -> Floats:
            assert by.design is not None
            out = pullback(by)
            self._by_shares(links, by.design, out)
            return out

        return replace(program, design=self._design(links)), to_theta


def _diffuse_columns(blocks: Sequence[Block]) -> int:
    return sum(block.diffuse.shape[1] for block in blocks if block.diffuse is not None)
