"""The likelihood of a user's system, whose units and whose rounding have to be measured."""

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._typing import Floats, Ints
from ...kalman import Filter
from ..base import NONE, Likelihood, Pullback
from ._checks import is_diagonal
from ._compile import checked_run, engine_gradient
from ._dynamics import SystemDynamics
from ._fit import measured
from ._function import moved_entries
from ._system import System

if TYPE_CHECKING:
    from ._model import SystemModel


class SystemLikelihood(Likelihood):
    model: "SystemModel"
    dynamics_class = SystemDynamics

    def _filtered(self, system: System, for_score: bool, augmented: bool = False) -> Filter:
        model = self.model
        program, sizes = model.state_space.compiled(system, augmented)
        names = model.sample.endog_names
        return checked_run(self.carried_on(program), model.centred, sizes, names, for_score)

    def run(
        self, params: Floats, concentrated: Ints = NONE, for_score: bool = False
    ) -> tuple[Filter, Pullback]:
        space = self.model.state_space
        system = space.function(params)
        return self._filtered(system, for_score), space.pullback(params, system, None)

    def evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = NONE
    ) -> tuple[float, Any, Floats]:
        space = self.model.state_space
        system = space.function(params)
        if not score:
            return self._filtered(system, False).loglike, None, params
        slopes = space.function.slopes(params, system)
        moved = moved_entries(system, slopes)
        # A correlation has a derivative even where it is zero, which needs the noise as a state.
        correlates = not is_diagonal(moved["obs_cov"]) and not self.model.sample.carried
        run = self._filtered(system, True, correlates)
        gradient = engine_gradient(run, bool(moved["design"].any()))
        return run.loglike, space.pullback(params, system, slopes)(gradient), params

    def smooth_at(self, params: Floats, moved: Sequence[int]) -> "SystemLikelihood":
        """With the parameters at `moved` in units that suit the likelihood at `params`."""
        return SystemLikelihood(self.model, measured(self.model, params, np.array(moved, int)))

    def check_fittable(self, fixed: Collection[str]) -> None:
        self.model.state_space.function.check_start(fixed)
        super().check_fittable(fixed)
