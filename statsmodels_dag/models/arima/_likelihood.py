"""ARIMA's likelihood, through one running sum where the totals do not overlap."""

from typing import cast

from ..._typing import Floats
from ...kalman import Program
from ..base import Likelihood, Pullback
from ._state_space import ARIMAStates


class TotalsLikelihood(Likelihood):
    """Its runs are right at the observed rows alone, and their states are not the model's."""

    def shortest_program(self, params: Floats) -> tuple[Program, Pullback]:
        space = cast(ARIMAStates, self.model.state_space)
        if space.running_total is None:
            return self.program(params)
        return space.system(params[self.model.k_regression :], space.running_total)
