"""ARIMA's likelihood, through one running sum where the totals do not overlap."""

from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import numpy as np

from ..._typing import Floats
from ...kalman import Program
from ..base import OUTSIDE, Likelihood, Pullback, Search
from ._state_space import ARIMAStates


class TotalsLikelihood(Likelihood):
    """Its runs are right at the observed rows alone, and their states are not the model's."""

    def shortest_program(self, params: Floats) -> tuple[Program, Pullback]:
        space = cast(ARIMAStates, self.model.state_space)
        if space.running_total is None:
            return self.program(params)
        return space.system(params[self.model.k_regression :], space.running_total)

    def best_sized(self, search: Search, starts: Sequence[Floats]) -> Floats:
        """The highest of these starts, each with sigma2 at its best, from one run apiece."""
        best, height = starts[0], -np.inf
        for start in map(search.with_fixed, starts):
            with suppress(*OUTSIDE), np.errstate(all="ignore"):
                self.table().check(start)
                run = self.run(start, search.concentrated)[0]
                count = max(self.model.sample.k_observed - run.rank, 1)
                factor = 1.0 if "sigma2" in search.fixed else run.squares / count
                loglike = run.normalisation - (count * np.log(factor) + run.squares / factor) / 2
                if loglike > height:
                    best, height = np.r_[start[:-1], factor * start[-1]], loglike
        return best
