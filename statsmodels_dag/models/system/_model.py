"""The model of any system that a user writes down."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...kalman import Filter, Program
from ...noise import Parameter
from ..base._data import RowData, index_of, numbers, typical_variance
from ..base._likelihood import _NONE, Pullback
from ..base._search import Search, Summit
from ._checks import is_diagonal
from ._compile import Stretch, checked_run, engine_gradient, noise_is_state
from ._fit import maximise, measured
from ._function import Slope, SystemFunction, flat, moved_entries
from ._results import SystemResults
from ._rows import GivenRows, lay_out
from ._shocks import ShockModel
from ._sizes import Sizes, sizes_of
from ._system import BETWEEN_ROWS, System


class SystemModel(ShockModel):
    """Filter, smooth, forecast and fit any linear Gaussian `System`.

    Parameters
    ----------
    endog : array_like, (rows,) or (rows, p)
        NaN marks a missing value; the rest of its row is used.
    system : System or callable
        A fixed system, or a function from a vector of parameters to a `System`. The function may
        put parameters into any matrix. Where it gives no valid system, `fit` steps back.
    start_params : array_like, dict or list of Parameter, optional
        Needed with a function. A dict gives the names too, and a `Parameter` also a range.
    param_names : list of str, optional
    state_names : list of str, optional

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
    _results_class = SystemResults
    # Set on copies: the parameters in measured units, and that only the move into the row counts.
    _measured: Sequence[Parameter] | None = None
    _unobserved = False

    def __init__(
        self,
        endog: Any,
        system: System | Callable[[Floats], System],
        start_params: Any = None,
        param_names: Sequence[str] | None = None,
        *,
        state_names: Sequence[str] | None = None,
    ) -> None:
        self._function = SystemFunction(system, start_params, param_names)
        self._given_start = start_params
        first, values = self._function.first, numbers(endog, "endog")
        if values.shape[1] != first.k_endog:
            raise ValueError(
                f"endog has shape {values.shape}, but design has shape {first.design.shape}, for "
                f"{first.k_endog} series. Give endog as (rows, series), and design a row for each. "
                "A design that varies has time last: for regressors X, it is X.T[None]."
            )
        self.k_states = m = first.k_states
        names = [f"state.{i}" for i in range(m)] if state_names is None else state_names
        self._state_names = [str(name) for name in names]
        if isinstance(names, str) or not len(names) == len(set(self._state_names)) == m:
            raise ValueError(f"state_names is {names!r}. Give a list of {m} different names.")
        grid, positions = lay_out(index_of(endog), len(values), first)
        observed = positions[~np.isnan(values).all(axis=1)]
        self._lead = int(observed.min()) if len(observed) else 0
        self._magnitude = np.sqrt([typical_variance(column) for column in values.T])
        super().__init__(endog, grid=(grid, positions))

    def _prepare(self) -> None:
        stop, (reach, name) = self._first_row + self.nobs, self._function.first._reach()
        if stop > reach and not self._unobserved:
            extra = name in BETWEEN_ROWS
            raise ValueError(
                f"{name} has {reach - extra} entries along time, which describe {reach} rows, but "
                f"{stop} rows are needed. Give {name} at least {stop - extra} entries. To "
                "forecast or append, let the system reach beyond the sample."
            )
        self._stretch = Stretch(self._first_row, stop, self._before is not None)

    def _parameters(self) -> Sequence[Parameter]:
        return self._measured or self._function.parameters

    @property
    def start_params(self) -> Floats:
        return self._function.start.copy()

    @property
    def state_names(self) -> list[str]:
        return list(self._state_names)

    @property
    def _noise_states(self) -> slice:
        return slice(self.k_states, None)

    def _specification(self) -> dict[str, Any]:
        function = self._function
        fixed = isinstance(function.given, System)
        return {
            "system": function.given,
            "start_params": self._given_start,
            "param_names": None if fixed else self.param_names,
            "state_names": self.state_names,
        }

    def _title(self) -> list[str]:
        coloured = self._function.first.obs_transition is not None
        return ["SystemModel", *(["+ coloured noise"] if coloured else [])]

    def _compiled(self, system: System, augmented: bool = False) -> tuple[Program, Sizes]:
        sizes = sizes_of(system, self._lead, self._magnitude)
        program = self._stretch.program(system, sizes, augmented or noise_is_state(system))
        return (program if self._carried is None else replace(program, carry=self._carry)), sizes

    def _pullback(self, params: Floats, system: System, slopes: list[Slope] | None) -> Pullback:
        def pullback(gradient: Any) -> Floats:
            by_entry = flat(self._stretch.gradient(system, gradient))
            pairs = self._function.slopes(params, system) if slopes is None else slopes
            return np.array([by_entry[at] @ slope for at, slope in pairs])

        return pullback

    def _system(self, theta: Floats) -> tuple[Program, Pullback]:
        system = self._function(theta)
        return self._compiled(system)[0], self._pullback(theta, system, None)

    def _filtered(self, system: System, for_score: bool, augmented: bool = False) -> Filter:
        program, sizes = self._compiled(system, augmented)
        return checked_run(program, self._centred, sizes, self._endog_names, for_score)

    def _filter(
        self, params: Floats, concentrated: Ints = _NONE, for_score: bool = False
    ) -> tuple[Filter, Pullback]:
        system = self._function(params)
        return self._filtered(system, for_score), self._pullback(params, system, None)

    def _evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = _NONE
    ) -> tuple[float, Any, Floats]:
        system = self._function(params)
        if not score:
            return self._filtered(system, False).loglike, None, params
        slopes = self._function.slopes(params, system)
        moved = moved_entries(system, slopes)
        # A correlation has a derivative even where it is zero, which needs the noise as a state.
        correlates = not is_diagonal(moved["obs_cov"]) and self._carried is None
        run = self._filtered(system, True, correlates)
        gradient = engine_gradient(run, bool(moved["design"].any()))
        return run.loglike, self._pullback(params, system, slopes)(gradient), params

    def _in_units_at(self, params: Floats, free: Ints) -> "SystemModel":
        """This model with the `free` parameters in units that suit the likelihood at `params`."""
        return self._on_rows(self._data, _measured=measured(self, params, free))

    def _derivative(
        self, function: Callable[[Floats], Floats], params: Floats, moved: Sequence[int] | None
    ) -> Floats:
        if self._measured is not None:
            return super()._derivative(function, params, moved)
        free = np.arange(len(params)) if moved is None else np.array(moved, int)
        return self._in_units_at(params, free)._derivative(function, params, moved)

    def _maximise(self, search: Search, start: Floats | None, method: str) -> Summit:
        if not len(search.searched):
            return search.run([self.start_params], resize=False)
        # A variance that starts at zero is on a saddle of the search, so it takes its unit.
        table = self._table(())
        given = table.start if start is None else start
        at_zero = [p.kind == "variance" for p in table.parameters] & (given == 0)
        return maximise(self, search, np.where(at_zero, table.start, given), method)

    def _check_fittable(self, fixed: dict[str, float]) -> None:
        self._function.check_start(fixed)
        # The checks run the filter at the start, which a variance of zero may not survive.
        function = copy.copy(self._function)
        function.start = self._table(()).start
        ShockModel._check_fittable(self._on_rows(self._data, _function=function), fixed)

    def _next_row(self) -> Any:
        return self._on_rows(self._data[-1:].hidden(), after=self, _unobserved=True)

    def _next_program(self, params: Floats) -> Program | None:
        reach = self._function.first._reach(("transition", "state_cov", "selection"))[0]
        return super()._next_program(params) if self._stretch.stop < reach else None

    def _new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        if not isinstance(self._grid, GivenRows):
            return super()._new_rows(endog, inputs, extending)
        index, stop = index_of(endog), self._stretch.stop
        if isinstance(endog, pd.DataFrame) and {*self._endog_names} == {*map(str, endog)}:
            endog = endog.rename(columns=str)[self._endog_names]
        data, grid = super()._new_rows(np.asarray(endog), inputs, extending)
        if index is None or (self.k_endog > 1 and np.ndim(endog) == 1):
            return data, grid
        known = grid.index[stop : stop + len(index)]
        if not index[: len(known)].equals(known):
            raise ValueError(
                f"The new rows are labelled {list(index[:3])}, but the system goes on at "
                f"{list(known[:3])}. Give a row for each of its times, NaN if need be."
            )
        return data, GivenRows(grid.index.append(index[len(known) :]))

    def loglike(self, params: Any = (), *args: Any, **kwargs: Any) -> float:
        """The exact diffuse log-likelihood. A fixed system needs no `params`."""
        return super().loglike(params, *args, **kwargs)

    def smooth(self, params: Any = (), *args: Any, **kwargs: Any) -> Any:
        """Results at the given parameters. A fixed system needs no `params`."""
        return super().smooth(params, *args, **kwargs)

    def filter(self, params: Any = (), *args: Any, **kwargs: Any) -> Any:
        """The same as `smooth`: nothing is smoothed until it is asked for."""
        return self.smooth(params, *args, **kwargs)
