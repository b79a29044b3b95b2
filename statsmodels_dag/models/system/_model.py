"""The model of any system that a user writes down."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._typing import Floats
from ...intervals import takes_dates
from ..base import Model, RowData, Sample, index_of, numbers, typical_variance
from ._fit import estimate
from ._function import SystemFunction
from ._given_rows import GivenRows, lay_out
from ._likelihood import SystemLikelihood
from ._results import SystemResults
from ._state_space import SystemSettled, SystemStates
from ._system import System


class SystemModel(Model):
    """Filter, smooth, forecast and fit any linear Gaussian `System`.

    Parameters
    ----------
    endog : array_like, (nobs,) or (nobs, p)
        NaN marks a missing value; the rest of its row is used.
    system : System or callable
        A fixed system, or a function from a vector of parameters to a `System`. The function may
        put parameters into any matrix. Where it gives no valid system, `fit` steps back.
    start_params : array_like, dict or list of Parameter, optional
        Needed with a function. A dict gives the names too, and a `Parameter` also a range.
    param_names : list of str, optional
    state_names : list of str, optional

    See Also
    --------
    System : The matrices.

    References
    ----------
    Ansley, C. F. and Kohn, R. (1985). Estimation, filtering, and smoothing in state space models
    with incompletely specified initial conditions. *Annals of Statistics* 13(4), 1286–1316.

    Durbin, J. and Koopman, S. J. (2012). *Time Series Analysis by State Space Methods*, second
    edition. Oxford University Press.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> def level(params):
    ...     return System(1, 1, params[1], obs_cov=params[0], diffuse=True)
    >>> flow = nile.load_pandas().data["volume"].to_numpy()
    >>> SystemModel(flow, level, [1, 1]).fit().params.round()
    array([15099.,  1469.])
    """

    _multivariate = True
    results_class = SystemResults
    likelihood_class = SystemLikelihood
    estimator = staticmethod(estimate)
    state_space: SystemStates

    @takes_dates
    def __init__(
        self,
        endog: Any,
        system: System | Callable[[Floats], System],
        start_params: Any = None,
        param_names: Sequence[str] | None = None,
        *,
        state_names: Sequence[str] | None = None,
    ) -> None:
        self._given_start = start_params
        if isinstance(endog, Sample):
            super().__init__(endog)
            return
        function = SystemFunction(system, start_params, param_names)
        first, values = function.first, numbers(endog, "endog")
        if values.shape[1] != first.k_endog:
            raise ValueError(
                f"endog has shape {values.shape}, but design has shape {first.design.shape}, for "
                f"{first.k_endog} series. Give endog as (nobs, series), and design a row for each. "
                "A design that varies has time last: for regressors X, it is X.T[None]."
            )
        m = first.k_states
        names = [f"state.{i}" for i in range(m)] if state_names is None else state_names
        texts = [str(name) for name in names]
        if isinstance(names, str) or not len(names) == len(set(texts)) == m:
            raise ValueError(f"state_names is {names!r}. Give a list of {m} different names.")
        grid, positions = lay_out(index_of(endog), len(values), first)
        observed = positions[~np.isnan(values).all(axis=1)]
        lead = int(observed.min()) if len(observed) else 0
        magnitude = np.sqrt([typical_variance(column) for column in values.T])
        sample = Sample.read(endog, grid=(grid, positions))
        super().__init__(replace(sample, settled=SystemSettled(function, texts, lead, magnitude)))

    def build_state_space(self) -> SystemStates:
        return SystemStates(self.sample)

    @property
    def start_params(self) -> Floats:
        return self.state_space.function.start.copy()

    def specification(self) -> dict[str, Any]:
        function = self.state_space.function
        fixed = isinstance(function.given, System)
        return {
            "system": function.given,
            "start_params": self._given_start,
            "param_names": None if fixed else self.param_names,
            "state_names": self.state_names,
        }

    def title_lines(self) -> list[str]:
        coloured = self.state_space.function.first.obs_transition is not None
        return ["SystemModel", *(["+ coloured noise"] if coloured else [])]

    def new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        grid = self.sample.grid
        if not isinstance(grid, GivenRows):
            return super().new_rows(endog, inputs, extending)
        return self.sample.read_later(endog, inputs, partial(grid.place, self.sample.stop_row))

    def loglike(self, params: Any = (), *args: Any, **kwargs: Any) -> float:
        """The exact diffuse log-likelihood. A fixed system needs no `params`."""
        return super().loglike(params, *args, **kwargs)

    def smooth(self, params: Any = (), *args: Any, **kwargs: Any) -> Any:
        """Results at the given parameters. A fixed system needs no `params`."""
        return super().smooth(params, *args, **kwargs)

    def filter(self, params: Any = (), *args: Any, **kwargs: Any) -> Any:
        """The same as `smooth`: nothing is smoothed until it is asked for."""
        return self.smooth(params, *args, **kwargs)
