"""The graph model with a changing variance."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..._errors import MAX_BYTES, check_size
from ..._typing import Bools, Floats, Ints
from ...kalman import Carry, Filter, Innovations, adjusted_score, first_state
from ...noise import Parameter
from ..base._search import Search, Summit
from ..dag._model import DAGModel
from . import _climb
from ._densities import StudentT
from ._fiegarch import FIEGARCH
from ._future import Future
from ._process import Overflow, Path, Process, Recent
from ._results import VolatilityResults


class VolatilityModel(DAGModel):
    """What ``DAGModel(..., volatility=FIEGARCH())`` builds.

    The filter runs at constant variance, and the volatility scales its one-step errors.
    """

    _results_class = VolatilityResults
    # Beside `_carried`, for rows that go on from earlier ones: the volatility there, and the
    # state of the filter whose noises are scaled by it.
    _recent = Recent()
    _scaled_carried: tuple[Carry, list[str]] | None = None
    # Set on a copy: the signs that the errors are held to, and that the caller gave the state.
    _signs: Floats | None = None
    _state_given = False

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        if kwargs.get("volatility", True) is None:  # as in clone(endog, volatility=None)
            return DAGModel(*args, **kwargs)
        return super().__new__(cls)

    def _prepare(self) -> None:
        if not isinstance(self.volatility, FIEGARCH):
            raise TypeError("volatility is a class. Give dag.FIEGARCH(), with the parentheses.")
        super()._prepare()
        harmonics = self.volatility.periodic
        self._waves = np.empty((0, self.nobs))
        if harmonics:
            check_size("periodic", 16 * harmonics * self.nobs, MAX_BYTES, "bytes", "Lower it.")
            try:
                share = self._grid.time_of_day(self._first_row, self._first_row + self.nobs)
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"periodic={harmonics} needs each row's time of day, and these rows have "
                    "none. Give endog a DatetimeIndex, or leave periodic out."
                ) from error
            angles = 2 * np.pi * np.arange(1, harmonics + 1)[:, None] * share
            self._waves = np.stack([np.cos(angles), np.sin(angles)], 1).reshape(-1, self.nobs)

    def _parameters(self) -> list[Parameter]:
        return [*super()._parameters(), *self.volatility._parameters()]

    @property
    def _k_concentrated(self) -> int:
        # The regression moves the errors, and through them the variances.
        return 0

    def _process(self, params: Floats) -> Process:
        return Process(self.volatility, params[self._k_regression + self._recipe.k_theta :])

    @property
    def _earlier(self) -> Recent:
        return Recent() if self._carried is None else self._recent

    @cached_property
    def _observed(self) -> Bools:
        return ~np.isnan(self._centred)

    def _path(self, params: Floats, run: Filter | None = None) -> Path:
        process, constant = self._process(params), (run or self._filter(params)[0]).innovations
        try:
            return Path(process, self._earlier, self._waves, constant, self._observed, self._signs)
        except Overflow as error:
            raise Overflow(self._index[error.row]) from None

    def smooth(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Results at the given parameters. It is an error if the variance overflows at them."""
        results = super().smooth(params, *args, **kwargs)
        if isinstance(results, VolatilityResults):
            results._path = self._path(results._params, results._run)
        return results

    def _evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints | None = None
    ) -> tuple[float, Any, Floats]:
        run, pullback = self._filter(params, for_score=score)
        path, gradient = self._path(params, run), None
        if score:
            by_error, by_variance, by_own = path.pullback()
            by_program = adjusted_score(run, by_error, by_variance, design=self._design_varies)
            gradient = np.append(self._chain(by_program, pullback), by_own)
        return float(path.loglike.sum()), gradient, params

    def _innovations(self, params: Floats) -> Innovations:
        return self._path(params).innovations

    def _with_signs(self, signs: Floats) -> "VolatilityModel":
        """The model with the errors held to these signs, whose likelihood has no corners."""
        piece = copy.copy(self)
        piece._signs = signs
        return piece

    def _information(
        self, params: Floats, method: str, moved: Sequence[int] | None = None
    ) -> Floats:
        # A corner adds nothing to the expected curvature, but would wreck a numerical derivative.
        if self._signs is None:
            return self._with_signs(self._path(params).signs)._information(params, method, moved)
        path = self._path(params)
        density = path.process.density
        if method != "oim" or not isinstance(density, StudentT):
            return super()._information(params, method, moved)
        spread = np.sqrt(path.innovations.variance[path.used])
        at = self.param_names.index("vol.nu")

        def moments(values: Floats) -> Floats:
            self._table(()).check(values)
            error, variance, _ = (part[path.used] for part in self._innovations(values))
            return np.array([error / spread, np.log(variance), np.full(len(spread), values[at])])

        slopes = self._derivative(moments, params, moved)
        weighted = np.tensordot(density.information, slopes, 1)
        return np.tensordot(slopes, weighted, ([0, 1], [0, 1]))

    def _check_fittable(self, fixed: dict[str, float]) -> None:
        super()._check_fittable(fixed)
        names = self.param_names[len(self.param_names) - len(self._waves) :]
        waves = self._waves[[name not in fixed for name in names]][:, self._observed]
        columns = np.vstack([np.ones(waves.shape[1]), waves])
        if np.linalg.matrix_rank(columns @ columns.T, 1e-10 * waves.shape[1]) < len(columns):
            raise ValueError(
                f"periodic={self.volatility.periodic} needs observations at "
                f"{len(names) + 1} or more times, spread over the day, and these have too few. "
                "Lower periodic, or use shorter rows."
            )

    def _shock_counts(self) -> dict[str, float]:
        # EM needs shocks of constant variance.
        return {}

    def simulation_smoother(self, *args: Any, **kwargs: Any) -> Any:
        """Not offered: with a changing variance, the states given the data are not Gaussian."""
        raise NotImplementedError(
            "Draws given all the data are exact only at constant variance. Use the model without "
            "volatility for them, or simulate(anchor='end') for draws of the future."
        )

    def _starts(self, search: Search) -> list[Floats]:
        return _climb.starts(self, search)

    def _maximise(self, search: Search, start: Floats | None, method: str) -> Summit:
        if not len(search.searched):
            return super()._maximise(search, start, method)
        if method not in ("bfgs", "lbfgs"):
            start = super()._maximise(search, start, method).params
        return _climb.maximise(self, search, self._starts(search) if start is None else [start])

    def _given_state(self, state: Any, span: Any, count: int) -> Floats:
        span._state_given = True
        return super()._given_state(state, span, count)

    def _paths(
        self, params: Floats, first: Floats, rng: Any, measurement_shocks: Any, state_shocks: Any
    ) -> Floats:
        program = self._program(params)[0]
        if state_shocks is not None and (measurement_shocks is not None or not program.obs_var[0]):
            return super()._paths(params, first, rng, measurement_shocks, state_shocks)
        if state_shocks is not None or measurement_shocks is not None:
            raise ValueError(
                "Only some of the shocks are given, and the volatility scales a row's whole error. "
                "Give both state_shocks and measurement_shocks, or neither."
            )
        size = 64 * len(first) * self.nobs
        check_size("The simulation", size, MAX_BYTES, "bytes", "Ask for fewer rows or repetitions.")
        cov: Floats = np.zeros((self.k_states, self.k_states))
        if self._carried is not None and not self._state_given:
            # What the data leave unknown of the state belongs to the errors, and is scaled too.
            mean, cov, _ = first_state(program)
            first = np.broadcast_to(mean, first.shape)
        errors = self._process(params).draw(self._earlier, self._waves, len(first), rng)
        return Future(program, cov).paths(first, errors) + self._regression(params)

    def _title(self) -> list[str]:
        spec = self.volatility
        lines = [*super()._title(), f"vol: FIEGARCH, {spec.lags} lags"]
        return lines + ["Student t quasi-likelihood"] * (spec.dist == "t")
