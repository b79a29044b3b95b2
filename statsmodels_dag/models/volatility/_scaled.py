"""The linear model that stands in for the variances of smoothed values."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Floats
from ...kalman import Program
from ..base import Likelihood, Sample
from ._process import Path


class ScaledLikelihood(Likelihood):
    """That of the model in which all noise that enters at a row is scaled by a known factor.

    The volatility scales one-step errors, and says nothing of the variances of states. The two
    agree wherever the factor changes slowly. This one is never fitted, so it has no score.
    """

    def __init__(self, model: Any, factors: Floats, path: Path) -> None:
        super().__init__(model)
        self._factors, self._path = factors, path

    def on_sample(self, sample: Sample) -> "ScaledLikelihood":
        """For rows after these, which take their factors from the end of the path."""
        model: Any = self.model.on_sample(sample)
        path = self._path
        return ScaledLikelihood(model, path.process.expected(path.recent, model.waves), path)

    def program(self, params: Floats) -> tuple[Program, Any]:
        model: Any = self.model
        program = model.state_space.system(params[model.k_regression :])[0]
        program = self.carried_on(program, model.likelihood.carried.scaled)
        plan, covs = program.plan, []
        by_move = np.repeat(self._factors, np.diff(plan.first_move))
        for block, cov in enumerate(program.state_covs):
            own = by_move[plan.move_block == block]
            check_size("Smoothing", len(own) * cov.nbytes, MAX_BYTES, "bytes", "Use fewer rows.")
            covs.append(own[:, None, None] * cov if len(own) else cov)
        return replace(program, state_covs=covs, obs_var=program.obs_var * self._factors), None
