"""A tree walked from left to right, as a program for the engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Ints
from ...kalman import Gradient, Plan, Program
from ..dag._track import Source
from ._blocks import ScaleNoise, observation_block
from ._nesting import Level, ancestors


@dataclass(frozen=True)
class Recipe:
    """All that shapes the state and does not depend on the rows."""

    scales: tuple[ScaleNoise, ...]  # coarse to fine
    obs: Source | None  # coloured observation noise
    white_obs: bool  # whether theta ends with the variance of white observation noise
    root_var: float | None  # None for a diffuse root
    level: float  # the proper root's mean, or what is taken from the data along a diffuse one

    @property
    def white(self) -> bool:
        return self.obs is None and all(scale.white for scale in self.scales)

    @property
    def k_states(self) -> int:
        return (self.obs.size if self.obs else 0) + sum(scale.size for scale in self.scales) + 1

    @property
    def state_names(self) -> list[str]:
        names = self.obs.noise._state_names(self.obs.size) if self.obs else []
        scales = [name for scale in reversed(self.scales) for name in scale.state_names]
        return [*(f"obs.{name}" for name in names), *scales, "root"]


class Chain:
    """The state holds the observation noise, each scale from fine to coarse, and the root.

    A scale moves once for each of its nodes, or groups of siblings, that a step passes. So a leaf
    may have any number of steps.

    Parameters
    ----------
    recipe, levels
    leaves, rows : (steps + 1,)
        The leaf and the row at which the state stands at first, and then those of each step.

    Attributes
    ----------
    columns : dict
        The columns of the design that belong to each scale. Coarser scales and the root follow.
    """

    def __init__(self, recipe: Recipe, levels: Sequence[Level], leaves: Ints, rows: Ints) -> None:
        self.recipe, steps = recipe, len(leaves) - 1
        placed = list(zip(recipe.scales, levels, ancestors(levels, leaves), strict=True))[::-1]
        self.blocks = [scale.block(level, nodes) for scale, level, nodes in placed]
        self.sources = [scale.source for scale in reversed(recipe.scales)]
        sizes = [scale.size for scale in reversed(recipe.scales)]
        if recipe.obs:
            self.blocks.insert(0, observation_block(recipe.obs, rows))
            self.sources.insert(0, recipe.obs)
            sizes.insert(0, recipe.obs.size)
        designs = [block.design for block in self.blocks] + [np.ones((1, 1))]
        period, widths = max(map(len, designs)), [design.shape[1] for design in designs]
        self.design = np.hstack([np.broadcast_to(d, (period, d.shape[1])) for d in designs])
        parts = zip(self.sources, widths, np.cumsum(widths).tolist(), strict=False)
        self.columns = {source.name: slice(end - width, end) for source, width, end in parts}
        offsets, turns = np.cumsum([0, *sizes]), [block.turns for block in self.blocks]
        self.plan = Plan.build(
            [*sizes, 1],
            [*(np.repeat(np.arange(steps), np.diff(own)) for own in turns), None],
            steps,
            matrices=[*(np.arange(own[0], own[-1]) + 1 for own in turns), None],
            seen=np.concatenate([o + np.arange(w) for o, w in zip(offsets, widths, strict=True)]),
            varying=[*(block.varying for block in self.blocks), (0, 0)],
            stable=all(source.noise._stable for source in self.sources),
        )

    def system(self, theta: Floats) -> tuple[Program, Callable[[Gradient], Floats]]:
        recipe, plan = self.recipe, self.plan
        pairs = zip(self.blocks, self.sources, strict=True)
        Ts, Qs, Ps, pullbacks = zip(*(b.matrices(theta[s.at]) for b, s in pairs), strict=True)
        root = 1.0 * (np.arange(plan.k_states) == plan.k_states - 1)
        initial_cov = np.diag(root * (recipe.root_var or 0))
        for part, P in zip(plan.slices, Ps, strict=False):
            initial_cov[part, part] = P
        obs_var = theta[-1:] if recipe.white_obs else np.zeros(1)
        diffuse = int(recipe.root_var is None)
        spread = np.sqrt(obs_var[0] + sum(Q[:, 0, 0].max() for Q in Qs)) or 1.0
        program = Program(
            plan,
            [*Ts, np.ones((1, 1, 1))],
            [*Qs, np.zeros((1, 1, 1))],
            self.design,
            obs_var,
            initial_cov,
            root[:, None][:, :diffuse],
            np.full(diffuse, spread),
            None if diffuse else root * recipe.level,
            root * recipe.level if diffuse else None,
        )

        def to_theta(by: Gradient) -> Floats:
            out = np.zeros(len(theta))
            for b, (source, part) in enumerate(zip(self.sources, plan.slices, strict=False)):
                own = by.transitions[b], by.state_covs[b], by.initial_cov[part, part]
                out[source.at] = pullbacks[b](*own)
            if recipe.white_obs:
                out[-1] = by.obs_var[0]
            return out

        return program, to_theta
