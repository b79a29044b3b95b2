"""A block's parameters, entered in its model's table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._typing import Floats
from ..noise import Noise, NoiseBlock, Parameter, Process, Pullback, Table, process_of, with_count


@dataclass(frozen=True, repr=False, init=False)
class _Silent(Noise, Process):
    """The noise of a scale that has none."""

    stable = True

    def __init__(self) -> None:
        pass

    def parameters(self, variance: float) -> list[Parameter]:
        return []

    def block(self, params: Floats) -> NoiseBlock:
        return NoiseBlock(0.0, 0.0, 0.0)

    def matrices(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        return np.zeros((1, 1)), np.zeros((1, 1)), np.zeros((1, 1))

    def linearised(self, params: Floats, table: Table) -> tuple[Floats, Floats, Floats, Pullback]:
        return *self.matrices(params), lambda *_: params

    def __repr__(self) -> str:
        return "no noise"


SILENT = _Silent()


def add_parameters(
    parameters: list[Parameter], name: str, own: Sequence[Parameter], count: int
) -> slice:
    """Append parameters under a name, and say where. About `count` observations speak to each."""
    for p in own:
        driver = p.variance and f"{name}.{p.variance}"
        named = replace(p, name=f"{name}.{p.name}", variance=driver)
        parameters.append(with_count(named, count))
    return slice(len(parameters) - len(own), len(parameters))


@dataclass(frozen=True)
class Source:
    """A scale's noise, or the observations', as far as it does not depend on the rows."""

    name: str
    noise: Noise
    table: Table
    at: slice  # its place in theta
    size: int
    diffuse: Floats

    @cached_property
    def process(self) -> Process:
        return process_of(self.noise)


def add_source(
    parameters: list[Parameter], name: str, noise: Noise, variance: float, count: int
) -> Source:
    """Append a noise's parameters under its name. `variance` is a guess at its own."""
    if not isinstance(noise, Noise):
        raise TypeError(f"The noise of {name!r} is {noise!r}. Give an instance of a dag.Noise.")
    table = Table(noise.parameters(variance))
    size, diffuse = (
        len(process_of(noise).matrices(table.start)[0]),
        noise.block(table.start).diffuse,
    )
    directions = np.empty((size, 0)) if diffuse is None else np.asarray(diffuse, float)
    if directions.ndim != 2 or len(directions) != size:
        raise ValueError(f"`diffuse` of {noise!r} has shape {directions.shape}. Give ({size}, d).")
    at = add_parameters(parameters, name, table.parameters, count)
    return Source(name, noise, table, at, size, directions)
