"""A graph's rows as a program for the engine: a sum of one block per scale, and the root."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._typing import Floats
from ...blocks import (
    Block,
    Outliers,
    Part,
    Position,
    Root,
    Source,
    Track,
    WhiteNoise,
    assemble,
    entry_rows,
)
from ...intervals import Graph, cycles_of
from ...kalman import Gradient, Program
from ...noise import ARIMANoise, Parameter
from ..base import Stacked
from ._outliers import row_weights
from ._profiles import blocks_of
from ._weights import EstimatedWeights, descents


@dataclass(frozen=True)
class Recipe:
    """All that shapes the state and does not depend on the rows."""

    sources: tuple[Source, ...]  # the scales, coarse to fine
    obs: Source | None  # coloured observation noise
    white: int | None  # where theta has the variance of white observation noise
    shares: Mapping[str, slice]  # where it has each scale's estimated weights
    parameters: Sequence[Parameter]  # theta
    trend: str
    root: tuple[float, float] | None  # the mean and variance of a proper root
    level: float  # taken from the data along a diffuse root
    rows: int  # of the sample, which sets the size of a typical slope
    parts: tuple[Part, ...] = ()  # of the profiles and their levels
    outliers: tuple[tuple[range, float], ...] = ()  # rows, and their weight
    dropped: tuple[int, ...] = ()  # redundant diffuse columns
    anchor: float = 1.0  # the value of the data about which a transform is computed


class Boundary(NamedTuple):
    tracks: dict[str, Position]
    weights: dict[str, dict[int, int]]


class Structure(Stacked):
    """The state runs fine to coarse, because the engine is fastest with its busiest block first.

    Attributes
    ----------
    tracks : dict
        By name, in the order of the state.
    further, statics : list of str
        The parts of the signal that follow the scales: profiles and levels, and "root" and "trend".
    columns : dict
        The columns of the design that belong to each track and to each of those parts.
    """

    shares_a_unit = may_be_cut = True

    def __init__(
        self, recipe: Recipe, graph: Graph, loadings: Floats | None, before: Boundary | None
    ) -> None:
        self.recipe, self.graph, self.loadings = recipe, graph, loadings
        names = graph.names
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
        self.tracks: dict[str, Track] = {}
        if recipe.obs:
            self.tracks["obs"] = Track.along_rows(recipe.obs, self.first_row, self.rows)
        placed = list(zip(recipe.sources, [*chain, None], [*pattern, None], strict=True))
        for source, weights, reach in reversed(placed):
            first, position = graph.first[source.name], before and before.tracks[source.name]
            self.tracks[source.name] = Track(
                source, weights, first, self.rows, position, loadings, reach
            )
        rows = range(self.first_row, self.first_row + self.rows)
        waves = blocks_of(recipe.parts, cycles_of(graph.layout), rows, loadings)
        self.further = list(dict.fromkeys(part.name for part in reversed(recipe.parts)))
        self.statics = ["root", "trend"][: {"n": 0, "c": 1, "ct": 2}[recipe.trend]]
        blocks: list[Block] = [*self.tracks.values(), *waves]
        if (unusual := row_weights(recipe.outliers, rows)) is not None:
            variances = np.flatnonzero([p.kind == "variance" for p in recipe.parameters])
            blocks.insert(0, Outliers(unusual, variances))
        if recipe.white is not None:
            square = 1.0 if loadings is None else float(np.mean(np.nan_to_num(loadings) ** 2))
            blocks.insert(0, WhiteNoise(recipe.white, square or 1.0))
        if self.statics:
            blocks.append(Root(self._root_design(chain), recipe.root, recipe.level, recipe.rows))
        assembly = assemble(blocks, self.rows, recipe.dropped)
        self.columns, self.design_varies = dict(assembly.columns), bool(self.estimated)
        for name in self.further:
            own = [assembly.columns[block.name] for block in waves if block.part.name == name]
            self.columns[name] = slice(own[0].start, own[-1].stop)
        end = Boundary(
            {name: track.end for name, track in self.tracks.items()},
            {name: weights.end for name, weights in self.estimated.items()},
        )
        super().__init__(recipe.parameters, assembly, end=end)
        noise, alone = recipe.sources[-1].noise, len(blocks) == 2 and recipe.trend == "c"
        if alone and isinstance(noise, ARIMANoise) and loadings is None and recipe.root is None:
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

    def _root_design(self, chain: Sequence[sparse.csr_matrix]) -> Floats:
        design = np.empty((self.rows, len(self.statics)))
        design[:, 0] = self.root_share(chain[0] if chain else None)
        if self.loadings is not None:
            design[:, :1] *= self.loadings
        if "trend" in self.statics:
            design[:, 1] = self.first_row + np.arange(self.rows)
        return design

    def _design(self, links: Sequence[sparse.csr_matrix]) -> Floats:
        """The design under other weights."""
        design, chain = self.assembly.design.copy(), descents(links)
        for name, weights in zip(self.graph.names, chain, strict=False):
            design[:, self.columns[name]] = self.tracks[name].design_of(weights)
        if self.statics and not self._weights_sum_to_one:
            design[:, self.columns["root"].start :] = self._root_design(chain)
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
