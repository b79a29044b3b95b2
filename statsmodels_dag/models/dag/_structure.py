"""A graph's rows as a program for the engine: a sum of one block per scale, and the root."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._errors import MAX_BYTES, check_size
from ..._typing import Floats
from ...intervals import Graph
from ...kalman import Gradient, Plan, Program
from ._track import Position, Source, Track, entry_rows
from ._weights import EstimatedWeights, descents


@dataclass(frozen=True)
class Recipe:
    """All that shapes the state and does not depend on the rows."""

    sources: tuple[Source, ...]  # the scales, coarse to fine
    obs: Source | None  # coloured observation noise
    white: int | None  # where theta has the variance of white observation noise
    shares: Mapping[str, slice]  # where it has each scale's estimated weights
    k_theta: int
    trend: str
    root: tuple[float, float] | None  # the mean and variance of a proper root
    level: float  # taken from the data along a diffuse root
    rows: int  # of the sample, which sets the size of a typical slope
    dropped: tuple[int, ...] = ()  # redundant diffuse columns


class Boundary(NamedTuple):
    tracks: dict[str, Position]
    weights: dict[str, dict[int, int]]


class Structure:
    """The state runs fine to coarse, because the engine is fastest with its busiest block first.

    Attributes
    ----------
    tracks : dict
        By name, in the order of the state.
    columns : dict
        The columns of the design that belong to each track, to "root" and to "trend".
    """

    def __init__(
        self, recipe: Recipe, graph: Graph, loadings: Floats | None, before: Boundary | None
    ) -> None:
        self.recipe, self.graph, self.loadings = recipe, graph, loadings
        names = graph.names
        self.first_row, self.rows = graph._first[names[-1]], graph._size[names[-1]]
        self.estimated = {
            name: EstimatedWeights(graph, name, before.weights[name] if before else {})
            for name in recipe.shares
        }
        self._links = [graph.weights(name) for name in names[:-1]]
        # Weights of both signs could cancel, and hide a node that is in use.
        pattern = descents([abs(link) if link.data.min() < 0 else link for link in self._links])
        self._pattern = pattern if self.estimated else []
        self.tracks: dict[str, Track] = {}
        placed = list(zip(recipe.sources, [*pattern, None], strict=True))[::-1]
        for source, weights in [(recipe.obs, None)] * bool(recipe.obs) + placed:
            assert source is not None
            first = graph._first.get(source.name, self.first_row)
            position = before.tracks[source.name] if before else None
            self.tracks[source.name] = Track(source, weights, first, self.rows, position)
        self.statics = ["root", "trend"][: {"n": 0, "c": 1, "ct": 2}[recipe.trend]]
        self.plan = self._plan()
        widths = [len(track.node_states) for track in self.tracks.values()] + [1] * len(
            self.statics
        )
        ends = np.cumsum(widths).tolist()
        parts = zip([*self.tracks, *self.statics], widths, ends, strict=True)
        self.columns = {name: slice(end - width, end) for name, width, end in parts}
        check_size("The design", 8 * self.rows * ends[-1], MAX_BYTES, "bytes", "Use a smaller pad.")
        signed = any(link.data.min() < 0 for link in self._links)
        self.design = self._design(descents(self._links) if signed else pattern)

    def _plan(self) -> Plan:
        tracks, static = list(self.tracks.values()), [len(self.statics)] * bool(self.statics)
        offsets = np.cumsum([0, *(track.size for track in tracks)])
        seen = [offset + track.node_states for offset, track in zip(offsets, tracks, strict=False)]
        return Plan.build(
            [track.size for track in tracks] + static,
            [track.moves for track in tracks] + [None] * len(static),
            self.rows,
            seen=np.concatenate([*seen, offsets[-1] + np.arange(len(self.statics))]),
            varying=[t.source.noise._varying(t.source.size) for t in tracks]
            + [(0, 0)] * len(static),
            stable=all(track.source.noise._stable for track in tracks),
        )

    @property
    def end(self) -> Boundary:
        return Boundary(
            {name: track.end for name, track in self.tracks.items()},
            {name: weights.end for name, weights in self.estimated.items()},
        )

    @cached_property
    def state_names(self) -> list[str]:
        return [name for track in self.tracks.values() for name in track.state_names] + self.statics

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
        return all(isinstance(scale.weights, str) for scale in self.graph._layout.scales[:-1])

    def root_share(self, weights: sparse.csr_matrix | None) -> Floats | float:
        """The root's weight in nodes with these weights on the coarsest scale."""
        if weights is None or self._weights_sum_to_one:
            return 1.0
        return np.asarray(weights.sum(axis=1)).ravel()

    def _design(self, chain: Sequence[sparse.csr_matrix]) -> Floats:
        design, rows = np.zeros((self.rows, len(self.plan.seen))), np.arange(self.rows)
        by_name = dict(zip(self.graph.names, chain, strict=False))
        for name, track in self.tracks.items():
            part = design[:, self.columns[name]]
            if name in by_name:
                at = entry_rows(by_name[name])
                part[at, track.slots(at, by_name[name].indices)] = by_name[name].data
            else:
                part[rows, track.slots(rows, rows)] = 1
        if self.statics:
            design[:, self.columns["root"].start] = self.root_share(chain[0] if chain else None)
        if self.loadings is not None:
            design[:, self.columns[self.graph.names[-1]].start :] *= self.loadings
        if "trend" in self.statics:
            design[:, -1] = self.first_row + rows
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

    @cached_property
    def _start(self) -> tuple[Floats, Floats, Floats, Floats | None]:
        """The diffuse columns and their typical sizes, the initial mean and the origin.

        The root comes first and then the scales from coarse to fine, the order in which columns
        are kept if some are redundant.
        """
        m, recipe, k = self.plan.k_states, self.recipe, len(self.statics)
        columns = [np.eye(m)[:, m - k + (recipe.root is not None) :]]
        for track, part in reversed(
            list(zip(self.tracks.values(), self.plan.slices, strict=False))
        ):
            columns.append(np.zeros((m, track.source.diffuse.shape[1])))
            columns[-1][part.start : part.start + track.source.size] = track.source.diffuse
        diffuse = np.delete(np.hstack(columns), recipe.dropped, axis=1)
        sizes = 1 / np.abs(diffuse).max(axis=0)
        if "trend" in self.statics:
            sizes[diffuse[-1] != 0] /= recipe.rows
        at_root = np.arange(m) == m - k
        mean = at_root * (recipe.root[0] if recipe.root else 0.0)
        return diffuse, sizes, mean, at_root * recipe.level if recipe.level else None

    @property
    def only_root_is_diffuse(self) -> bool:
        """Whether nothing else is, and every row draws on the root in full."""
        plain = self.loadings is None and self._weights_sum_to_one and self.statics == ["root"]
        return plain and not any(track.source.diffuse.size for track in self.tracks.values())

    @cached_property
    def _loading_square(self) -> float:
        return (
            1.0
            if self.loadings is None
            else float(np.mean(np.nan_to_num(self.loadings) ** 2)) or 1.0
        )

    def system(self, theta: Floats) -> tuple[Program, Callable[[Gradient], Floats]]:
        recipe, plan = self.recipe, self.plan
        transitions, state_covs = [], []
        pullbacks: list[Any] = []
        initial_cov = np.zeros((plan.k_states, plan.k_states))
        obs_var = np.zeros(1) if recipe.white is None else theta[recipe.white : recipe.white + 1]
        variance = obs_var[0] / self._loading_square
        for track, part in zip(self.tracks.values(), plan.slices, strict=False):
            source = track.source
            T, Q, P, pullback = source.noise._linearised(theta[source.at], source.table)
            own = slice(part.start, part.start + source.size)
            transitions.append(track.padded(T, transition=True))
            state_covs.append(track.padded(Q))
            initial_cov[own, own] = P
            pullbacks.append((source, own, pullback))
            variance += Q[0, 0]
        if k := len(self.statics):
            transitions.append(np.eye(k)[None])
            state_covs.append(np.zeros((1, k, k)))
            initial_cov[-k, -k] = recipe.root[1] if recipe.root else 0
        links = self.links(theta) if self.estimated else []
        diffuse, sizes, mean, origin = self._start
        program = Program(
            plan,
            transitions,
            state_covs,
            self._design(descents(links)) if links else self.design,
            obs_var,
            initial_cov,
            diffuse,
            sizes * (np.sqrt(variance) or 1.0),
            mean,
            origin,
        )

        def to_theta(by: Gradient) -> Floats:
            out = np.zeros(recipe.k_theta)
            for (source, own, pullback), by_T, by_Q in zip(
                pullbacks, by.transitions, by.state_covs, strict=False
            ):
                k = source.size
                out[source.at] = pullback(
                    by_T[0, :k, :k], by_Q[0, :k, :k], by.initial_cov[own, own]
                )
            if recipe.white is not None:
                out[recipe.white] = by.obs_var[0]
            if links:
                assert by.design is not None
                self._by_shares(links, by.design, out)
            return out

        return program, to_theta
