"""A model's system in real statsmodels matrices, at the parameters that were used last."""

import threading
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import PrecisionWarning
from statsmodels.tsa.statespace.simulation_smoother import SimulationSmoother

from ..._errors import warn
from ..._typing import Floats
from ._dynamics import Dynamics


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


def stock_system(dynamics: Dynamics, system: Any = None) -> Any:
    """A `StockSystem` of these dynamics. It is `system`, filled anew, if that has the shapes."""
    matrices, (selection, state_cov), (mean, cov, diffuse) = dynamics.for_ssm()
    endog, (_, k_states, k_posdef) = dynamics.model.transformed, selection.shape
    if system is None or system.k_posdef != k_posdef:
        system = StockSystem(endog.shape[1], k_states, k_posdef, nobs=len(endog))
        system.bind(np.array(endog, order="C").T)
        # The stock test for a steady state is absolute, so it would stop small variances too soon.
        system.tolerance = 0
    named = {**matrices._asdict(), "selection": selection, "state_cov": state_cov}
    for name, stack in named.items():
        system[name] = np.array(stack).transpose(1, 2, 0)
    if np.ndim(intercept := dynamics.model.regression(dynamics.params)):
        system["obs_intercept"] = np.nan_to_num(intercept).reshape(len(endog), -1).T
    system.initialize_known(mean, cov)
    if diffuse.size:
        # It switches the exact diffuse filter on; its arrays are then overwritten.
        system.initialize_diffuse()
        system._placeholder = system.initialization
        system._start = {
            "initial_state": mean,
            "initial_state_cov": cov,
            "initial_diffuse_state_cov": diffuse @ diffuse.T,
        }
    return system


def stock_smoothed(dynamics: Dynamics, llf: float) -> Any:
    """The output of the stock smoother, with a warning unless it finds this log-likelihood."""
    stock = stock_system(dynamics).smooth()
    if not np.isclose(stock.llf, llf, rtol=1e-6, atol=1e-4):
        warn(
            f"statsmodels' filter gives a log-likelihood of {stock.llf:.4f}, and the exact one is "
            f"{llf:.4f}: its tolerances are absolute. Use the attributes of the results "
            "themselves, not filter_results.",
            PrecisionWarning,
        )
    return stock


class Latest:
    """The parameters that a model was given last, which statsmodels' interface refers to.

    Each thread has its own, and until it has any, those that any thread gave last.
    """

    def __init__(self, params: Floats | None = None) -> None:
        self._shared, self._own = params, threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Latest, (self.params,)

    @property
    def params(self) -> Floats | None:
        return getattr(self._own, "params", self._shared)

    @params.setter
    def params(self, values: Floats) -> None:
        self._own.params = self._shared = values.copy()

    @property
    def has_system(self) -> bool:
        return hasattr(self._own, "filled")

    def system(self, dynamics: Dynamics) -> Any:
        """This thread's stock system, filled with these dynamics unless it has them."""
        system, params = getattr(self._own, "filled", (None, None))
        if params is None or not np.array_equal(params, dynamics.params):
            self._own.filled = system, None  # in case the filling is interrupted
            system = stock_system(dynamics, system)
            self._own.filled = system, dynamics.params
        return system
