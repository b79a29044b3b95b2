"""A tree's likelihood: two sweeps over the nodes where all noise is white, or else the filter."""

import contextlib
from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats, Ints
from ...kalman import Carry, Degenerate, Leaves, Siblings, Sweep
from ..base import NONE, Dynamics, Likelihood, check_fittable
from ._nesting import Level

if TYPE_CHECKING:
    from ._model import TreeModel


class _TreeDynamics(Dynamics):
    def next_row(self, carry: Carry | None = None) -> Dynamics | None:
        # The given variances, or the room for siblings, may end with the sample.
        with contextlib.suppress(ValueError):
            row = super().next_row(carry)
            return row if row and row.program else None
        return None


class TreeLikelihood(Likelihood):
    model: "TreeModel"
    dynamics_class = _TreeDynamics

    def _tree(self, levels: list[Level]) -> tuple[list[Siblings], Leaves]:
        """What the two sweeps need, for levels that start at the first leaf."""
        model, recipe = self.model, self.model.state_space.recipe
        siblings = [s.siblings(level) for s, level in zip(recipe.scales, levels, strict=True)]
        return siblings, model._gathered(model.endog[:, 0] - recipe.level, levels)

    def sweep(self, params: Floats, levels: list[Level] | None = None) -> Sweep | None:
        """The two sweeps, perhaps over a longer tree, or None where the engine must run."""
        recipe = self.model.state_space.recipe
        if not recipe.white or self.model.sample.first_row:
            return None
        if levels is None and "tree" not in self.kept:
            self.kept["tree"] = self._tree(self.model._levels)
        siblings, leaves = self.kept["tree"] if levels is None else self._tree(levels)
        obs_var = 0.0 if recipe.white_obs is None else float(params[recipe.white_obs])
        try:
            return Sweep(siblings, params, obs_var, leaves, recipe.root_var)
        except Degenerate:
            return None

    def evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = NONE
    ) -> tuple[float, Any, Floats]:
        if (sweep := self.sweep(params)) is None:
            return super().evaluate(params, score, concentrated)
        return sweep.loglike, sweep.score[: len(params)] if score else None, params

    def resized(self, params: Floats, concentrated: Ints) -> Floats:
        if (sweep := self.sweep(params)) is None:
            return super().resized(params, concentrated)
        freedom = self.model.sample.k_observed - (self.model.root is None)
        return params * sweep.squares / max(freedom, 1)

    def check_fittable(self, fixed: Collection[str]) -> None:
        needed = len(self.parameters) - len(fixed) + (self.model.root is None)
        check_fittable(self.model.endog, needed, self.model.sample.index)

    def shock_counts(self) -> dict[str, float]:
        """Noise that no observation feels is left out, which lengthens EM's steps."""
        model = self.model
        counts, recipe = {}, model.state_space.recipe
        seen = model._gathered(model.centred, model._levels).counts > 0
        for j, level in reversed(list(enumerate(model._levels))):
            scale, width = recipe.scales[j], recipe.scales[j].source.process.width
            children = np.add.reduceat(seen.astype(int), level.starts)
            if scale.white:
                count = np.minimum(children, level.sizes - scale.balanced).sum()
            elif scale.balanced or width > 1:
                count = len(level.sizes) * width * scale.copies + scale.size
            else:
                count = len(level.lengths) + scale.size
            counts[level.name] = max(float(count), 1)
            seen = np.zeros(len(model._levels[j - 1].lengths) if j else len(children), bool)
            offset = level.first_group - model._levels[j - 1].first if j else 0
            seen[offset : offset + len(children)] = children > 0
        counts["obs"] = model.nobs + 2 * recipe.obs.size if recipe.obs else model.sample.k_observed
        variances = [p.name for p in recipe.parameters if p.kind == "variance"]
        return {name: counts[name.partition(".")[0]] for name in variances}
