"""The linear model that stands in for the variances of smoothed values."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Floats
from ...kalman import Program
from ..dag._model import DAGModel
from ._process import Path

if TYPE_CHECKING:
    from ._model import VolatilityModel


class ScaledModel(DAGModel):
    """The graph model in which all noise that enters at a row is scaled by a known factor.

    The likelihood scales one-step errors, and says nothing of the variances of states. The two
    agree wherever the factor changes slowly. This model is never fitted, so it has no score.
    """

    _source: "VolatilityModel"
    _factors: Floats
    _path: Path

    @classmethod
    def of(cls, source: "VolatilityModel", factors: Floats, path: Path) -> "ScaledModel":
        """On the rows of `source`. The row after them takes its factor from the end of `path`."""
        model = object.__new__(cls)
        model.__dict__ = {k: v for k, v in vars(source).items() if k not in ("_carry", "_stock")}
        model._source, model._factors, model._path = source, factors, path
        if source._carried is not None:
            model._carried = source._scaled_carried
        return model

    def _parameters(self) -> Any:
        return self._source._parameters()

    def _program(self, params: Floats) -> tuple[Program, Any]:
        program = super()._program(params)[0]
        plan, covs = program.plan, []
        by_move = np.repeat(self._factors, np.diff(plan.first_move))
        for block, cov in enumerate(program.state_covs):
            own = by_move[plan.move_block == block]
            check_size("Smoothing", len(own) * cov.nbytes, MAX_BYTES, "bytes", "Use fewer rows.")
            covs.append(own[:, None, None] * cov if len(own) else cov)
        return replace(program, state_covs=covs, obs_var=program.obs_var * self._factors), None

    def _next_row(self) -> "ScaledModel":
        row, path = self._source._next_row(), self._path
        return self.of(row, path.process.expected(path.recent, row._waves), path)
