"""A tree walked from left to right, as a program for the engine."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Assembly, Root, Source, WhiteNoise, assemble
from ...kalman import Program
from ...noise import Parameter
from ..base import Pullback, StateSpace
from ._nesting import Level, Nesting, ancestors
from ._scale_noise import TreeScaleNoise, observation_block, state_names


@dataclass(frozen=True)
class TreeRecipe:
    """All that shapes the state and does not depend on the rows."""

    scales: tuple[TreeScaleNoise, ...]  # coarse to fine
    obs: Source | None  # coloured observation noise
    white_obs: int | None  # where theta has the variance of white observation noise
    root_var: float | None  # None for a diffuse root
    level: float  # the proper root's mean, or what is taken from the data along a diffuse one
    parameters: Sequence[Parameter]
    nesting: Nesting

    @property
    def white(self) -> bool:
        return self.obs is None and all(scale.white for scale in self.scales)

    @property
    def state_names(self) -> list[str]:
        scales = [name for scale in reversed(self.scales) for name in scale.state_names]
        return [*(state_names(self.obs) if self.obs else []), *scales, "root"]


def chain(recipe: TreeRecipe, levels: Sequence[Level], leaves: Ints, rows: Ints) -> Assembly:
    """The state holds the observation noise, each scale from fine to coarse, and the root.

    A scale moves once for each of its nodes, or groups of siblings, that a step passes. So a leaf
    may have any number of steps.

    Parameters
    ----------
    recipe, levels
    leaves, rows : (steps + 1,)
        The leaf and the row at which the state stands at first, and then those of each step.
    """
    placed = list(zip(recipe.scales, levels, ancestors(levels, leaves), strict=True))[::-1]
    blocks = [scale.block(level, nodes) for scale, level, nodes in placed]
    if recipe.obs:
        blocks.insert(0, observation_block(recipe.obs, rows))
    if recipe.white_obs is not None:
        blocks.insert(0, WhiteNoise(recipe.white_obs))
    prior = None if recipe.root_var is None else (recipe.level, recipe.root_var)
    return assemble([*blocks, Root(np.ones((1, 1)), prior, recipe.level)], len(leaves) - 1)


class TreeStates(StateSpace):
    """The chain is assembled on first use: the two sweeps need none, and it may be too large."""

    shares_a_unit = True

    def __init__(
        self, recipe: TreeRecipe, levels: Sequence[Level], leaves: Ints, first_row: int
    ) -> None:
        self.recipe, self._levels, self._leaves, self._first_row = recipe, levels, leaves, first_row
        self.parameters, self.state_names = recipe.parameters, recipe.state_names
        self.noise_states = slice(0, recipe.obs.size if recipe.obs else 0)
        self.offset = recipe.level if recipe.root_var is None else 0.0

    @cached_property
    def assembly(self) -> Assembly:
        rows = (np.arange(len(self._leaves)) + self._first_row - 1).clip(0)
        return chain(self.recipe, self._levels, self._leaves, rows)

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        return self.assembly.system(theta)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "assembly"}
