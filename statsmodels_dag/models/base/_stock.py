"""A model's system in real statsmodels matrices."""

from typing import Any

import numpy as np
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from ..._typing import Floats
from ...kalman import RowMatrices


class StockSystem(SimulationSmoother):
    """statsmodels' own representation and filters, with a start that is diffuse in any directions.

    A stock ``Initialization`` can make only whole elements of the state diffuse.
    """

    _placeholder: Any = None
    _start: dict[str, Floats]

    def _initialize_state(self, prefix: str | None = None, complex_step: bool = False) -> None:
        super()._initialize_state(prefix=prefix, complex_step=complex_step)
        statespace = self._statespaces[prefix or self.prefix]
        if self.initialization is self._placeholder:
            for name, values in self._start.items():
                np.asarray(getattr(statespace, name))[:] = values

    def fill(
        self,
        matrices: RowMatrices,
        shocks: tuple[Floats, Floats],
        intercept: Floats | float,
        start: tuple[Floats, Floats, Floats],
    ) -> None:
        named = {**matrices._asdict(), "selection": shocks[0], "state_cov": shocks[1]}
        for name, stack in named.items():
            self[name] = stack.transpose(1, 2, 0)
        if np.ndim(intercept):
            self["obs_intercept"] = np.nan_to_num(intercept).reshape(self.nobs, -1).T
        mean, cov, diffuse = start
        self.initialize_known(mean, cov)
        if diffuse.size:
            # It switches the exact diffuse filter on; its arrays are then overwritten.
            self.initialize_diffuse()
            self._placeholder = self.initialization
            self._start = {
                "initial_state": mean,
                "initial_state_cov": cov,
                "initial_diffuse_state_cov": diffuse @ diffuse.T,
            }


def new_system(endog: Floats, k_states: int, k_posdef: int) -> Any:
    system = StockSystem(endog.shape[1], k_states, k_posdef, nobs=len(endog))
    system.bind(np.array(endog, order="C").T)
    # The stock test for a steady state is absolute, so it would stop small variances too soon.
    system.tolerance = 0
    return system


def shocks_of(matrices: RowMatrices, selection: Floats | None) -> tuple[Floats, Floats]:
    """Stacks R and Q with R Q R' the rows' state covariance. R is `selection` if that can be."""
    if selection is not None:
        inverse = np.linalg.pinv(selection)
        cov = inverse @ matrices.state_cov @ inverse.T
        size = np.abs(matrices.state_cov).max()
        if np.allclose(selection @ cov @ selection.T, matrices.state_cov, 1e-12, 1e-13 * size):
            return selection[None], cov
    return np.eye(matrices.state_cov.shape[1])[None], matrices.state_cov
