"""Several series as a program for the engine, with a step for each value.

The state has a block for each factor on each scale, one for each series' own noise, and perhaps
diffuse constants. Loadings enter the design, so the blocks are independent.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Track
from ...intervals import Layout, Scale, Span
from ...kalman import Program
from ..base import Pullback, Sample, StateSpace
from ._blocks import state_names
from ._conversions import LAGS, ROW, Memory, lag_memory, period_memory
from ._options import Options
from ._parameters import JointParameters
from ._reading import Frequencies
from ._steps import Steps


def _kinds(options: Options, frequencies: Frequencies) -> list[Any]:
    """For each series, what its memory depends on, or None if it needs none."""
    pairs = zip(options.conversions, frequencies.series, strict=True)
    return [
        None if own.is_one_row_of(frequencies.finest) or how == "last" else (how, own.key)
        for how, own in pairs
    ]


class Aggregation:
    """The memories that the series need on the rows of a sample.

    The first periods may draw on rows before the sample. So the state starts `lead` rows early.

    Attributes
    ----------
    lead
    early
        How many of those rows the memories and the tracks have: none after earlier data.
    memories : dict
    memory_of : (series,)
    weight : (rows, series)
        That of a series' constant in its value.
    """

    def __init__(self, options: Options, frequencies: Frequencies, sample: Sample) -> None:
        kinds, finest = _kinds(options, frequencies), frequencies.finest
        first = {kind: kinds.index(kind) for kind in kinds if kind}
        lead = 0
        for (conversion, _), i in first.items():
            own = frequencies.series[i]
            start = own.rows(own.numbers(0, finest) - (conversion == "growth"), finest)
            lead = max(lead, -int(start))
        # A scale that counts rows starts counting with the sample.
        count = math.lcm(*(s.step for s in options.scales if isinstance(s.step, int)))
        self.lead = -(-lead // count) * count
        self.early = 0 if sample.past else self.lead
        rows = np.arange(sample.first_row - self.early, sample.stop_row)
        self.memories = {
            i: period_memory(f"{how}.{options.names[i]}", how, frequencies.series[i], finest, rows)
            for (how, _), i in first.items()
        }
        self.memory_of = np.array([first.get(kind, ROW) for kind in kinds])
        self.weight = np.ones(sample.data.endog.shape)
        for i, memory in self.memories.items():
            self.weight[:, self.memory_of == i] = memory.weight[self.early :, None]


def _graph_scales(scales: tuple[Scale, ...], frequencies: Frequencies) -> tuple[Scale, ...]:
    """The scales, with one at the end whose nodes are the rows."""
    step, finest = scales[-1].step, frequencies.finest
    if step is None:
        return scales
    if isinstance(step, Span) and not scales[-1].margin:
        days = {"ns": 1 / 86_400e9, "D": 1, "W": 7, "M": 30, "Q": 91, "Y": 365}[step.unit]
        if 0.7 < step.size * days / finest.days < 1.1 and step.unit != "W":
            return (*scales[:-1], scales[-1].replace(every=None))
    return (*scales, Scale(f"rows of {scales[-1].name}", noise=False))


class JointStates(StateSpace):
    """The state on the rows of one sample. Its own program has a step for every row and series."""

    design_varies = True

    def __init__(self, sample: Sample, frequencies: Frequencies) -> None:
        self.sample, self.frequencies = sample, frequencies
        self.places: JointParameters = sample.settled
        places, options = self.places, sample.settled.options
        self.aggregation = found = Aggregation(options, frequencies, sample)
        self.parameters, self.tracks = places.table.parameters, self._tracks()
        self.end = {name: track.end for name, track in self.tracks.items()}
        self.state_names = [
            n for name, _, track, own in self.noises() for n in state_names(name, track, own)
        ]
        if options.has_unit_root:
            self.state_names += places.const_names
            self.offset = (found.weight * (places.const_map @ places.origin)).ravel()

    def _tracks(self) -> dict[str, Track]:
        sample, sources, lead = self.sample, self.places.sources, self.aggregation.lead
        stop = sample.stop_row + lead
        rows = len(sample) + self.aggregation.early
        scales = _graph_scales(self.places.options.scales, self.frequencies)
        along = [name for name in (scales[-1].name, "") if name in sources]
        tracks = {name: Track.along_rows(sources[name], stop - rows, rows) for name in along}
        if len(scales) == 1:
            return tracks
        for scale in scales:
            if lead and not (isinstance(scale.weights, str) and np.ndim(scale.every) == 0):
                raise ValueError(
                    f"Scale {scale.name!r} has bounds or weights for given time steps, but the "
                    f"first periods draw on {lead} time steps before the data. Give it a count or "
                    "a duration."
                )
        layout = Layout(self.frequencies.finest.from_period(-lead).grid, scales, None)
        graph, weights = layout.graph(stop - rows, stop), None
        for name in reversed(graph.names[:-1]):
            weights = graph.weights(name) if weights is None else weights @ graph.weights(name)
            if name in sources:
                before = sample.past.end[name] if sample.past else None
                tracks[name] = Track(
                    sources[name], weights.tocsr(), graph.first[name], rows, before
                )
        return tracks

    def noises(self, lags: int = 0) -> list[tuple[str, Ints, Track, dict[int, Memory]]]:
        """The name, places, track and memories of each factor's noises, then of each series'."""
        places, found = self.places, self.aggregation
        wanted = [(c.name, c.at, c.scale, self._loading_on(c.factor)) for c in places.channels]
        for i, at in enumerate(places.own_at):
            wanted.append((f"{places.options.names[i]}.noise", at, "", found.memory_of[[i]]))
        lagged = {LAGS: lag_memory(lags, len(self.sample) + found.early)} if lags else {}
        noises = []
        for name, at, scale, used in wanted:
            memories = {i: memory for i, memory in found.memories.items() if i in used}
            memories |= lagged if scale else {}
            noises.append((name, at, self.tracks[scale], memories))
        return noises

    def _loading_on(self, factor: int) -> Ints:
        """The memories of the series that load on a factor."""
        options = self.places.options
        return self.aggregation.memory_of[
            slice(None) if options.vector else options.loads[:, factor]
        ]

    def constants(self, theta: Floats) -> Floats:
        """Of each series, as far as they are parameters."""
        return self.places.const_map @ self.places.whole(theta)[self.places.const_at]

    @cached_property
    def all_steps(self) -> Steps:
        return Steps(self, np.ones(self.sample.data.endog.shape, bool))

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        program, _, pullback = self.all_steps.system(theta)
        return program, pullback

    def shocks(self, theta: Floats) -> tuple[Floats | None, list[str]]:
        assembly, whole = self.all_steps.assembly, self.places.whole(theta)
        return assembly.selection(whole), assembly.shock_names(whole)
