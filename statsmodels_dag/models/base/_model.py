"""The base class of every model on the engine."""

import inspect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from tqdm import tqdm

from ..._errors import warn
from ..._typing import Floats, Ints
from ...kalman import Program, RowMatrices, first_state, row_matrices
from ._data import check_fittable
from ._em import expectation_maximisation
from ._results import EngineResults
from ._search import Search, Summit
from ._simulation import SimulatingModel
from ._simulation_smoother import simulation_smoother
from ._stock import new_system, shocks_of

# Options of statsmodels' fit that tune approximations or memory, and have nothing to do here.
_MOOT = {"optim_score", "optim_complex_step", "optim_hessian", "flags", "low_memory", "iprint"}
_MOOT |= {"warn_convergence", "retall", "skip_hessian"}


class EngineModel(SimulatingModel):
    """An ``MLEModel`` that runs on the package's engine.

    A subclass writes `_parameters`, `_prepare`, `_system`, `_specification` and `state_names`. It
    may add `_starts`, `_selection`, `_noise_states`, `_title` and a `_results_class`.
    """

    _results_class: type[EngineResults] = EngineResults
    _current: Floats | None = None
    simulation_smoother = simulation_smoother

    def _specification(self) -> dict[str, Any]:
        """The constructor's keywords, without the data and whatever is given row by row."""
        raise NotImplementedError

    def _title(self) -> list[str]:
        """The lines that name the model in the summary."""
        return [type(self).__name__]

    def _starts(self, search: Search) -> list[Floats]:
        """Where `fit` starts from. `search.within` can fit simpler models for it."""
        return [self.start_params]

    def _shock_counts(self) -> dict[str, float]:
        """For `method="em"`: how many independent shocks each variance scales, at most."""
        return {}

    @property
    def _noise_states(self) -> slice:
        """The states that hold observation noise, and so are no part of the signal."""
        return slice(0, 0)

    def _get_init_kwds(self) -> dict[str, Any]:
        return self._specification()

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> Any:
        """The same specification on new data. `kwargs` replace arguments of the constructor."""
        exog = self._formula_columns(exog)
        given = {"exog": exog, **kwargs}
        for name in self._data.inputs.keys() - self._input_defaults.keys():
            if given.get(name) is None and not (name in kwargs and name != "exog"):
                raise ValueError(
                    f"The model has {name}, so the new data need it too. Pass {name}=."
                )
        if exog is None:
            del given["exog"]
        model = type(self)(endog, **{**self._specification(), **given})
        model._formula = self._formula
        return model

    @classmethod
    def from_formula(cls, formula: str, data: Any, subset: Any = None, **kwargs: Any) -> Any:
        """The model of a formula such as ``"demand ~ temperature + C(holiday)"``.

        `kwargs` are the constructor's other arguments. The intercept is left out where a diffuse
        level takes its place. Forecasts then take a table of the variables as `exog`.
        """
        if "exog" not in inspect.signature(cls.__init__).parameters:
            raise NotImplementedError(f"{cls.__name__} has no regressors, so it takes no formula.")
        from patsy import EvalEnvironment

        from ._formula import Formula

        rows = data if subset is None else data.loc[subset]
        parsed = Formula(formula, rows, EvalEnvironment.capture(1))
        endog, exog = parsed.endog.squeeze(axis=1), parsed.exog
        model = cls(endog, exog=exog if exog.size else None, **kwargs)
        if "Intercept" in exog and len(model._collinear(np.arange(1))):
            exog = exog.drop(columns="Intercept")
            model = cls(endog, exog=exog if exog.size else None, **kwargs)
        model._formula, model.formula = parsed, formula
        return model

    def predict(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """The results' `predict` at these parameters."""
        return self.smooth(params).predict(*args, **kwargs)

    def information(self, params: Any) -> Floats:
        """The observed information: minus the Hessian, summed over the rows."""
        return -self.nobs * self.hessian(params)

    def fit(
        self,
        start_params: Any = None,
        transformed: bool = True,
        includes_fixed: bool = False,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        method: str = "bfgs",
        maxiter: int | None = None,
        full_output: bool = True,
        disp: bool | None = None,
        callback: Callable[[Floats], Any] | None = None,
        return_params: bool = False,
        *,
        threads: int | None = None,
        **kwargs: Any,
    ) -> Any:
        """Fit by maximum likelihood. No argument is needed, whatever the units of the data.

        Parameters
        ----------
        start_params : array_like or dict, optional
            Start from here alone. By default several starts are tried, the same ones every time.
        transformed, includes_fixed : bool
            The form of `start_params`, as in statsmodels.
        cov_type : {"approx", "oim", "opg", "robust", "robust_approx", "none"}, optional
            As in statsmodels. The default is "approx", the inverse of the Hessian.
        method : str
            "bfgs" and "lbfgs" both mean the built-in quasi-Newton search on the analytic score.
            "nm", "powell" and "cg" run scipy's method from one start, and "em" runs the EM
            algorithm for the variances of graphs and trees. Each ends with Newton steps that
            confirm the maximum.
        maxiter : int, optional
            The most iterations for each start.
        disp : bool, optional
            Show progress. By default it shows on a terminal, once a fit has taken two seconds.
        callback : callable, optional
            Called after each iteration with the unconstrained values that are searched.
        return_params : bool
            Return the parameters alone.
        threads : int, optional
            How many starts run at once; by default one per core. It changes no result.

        Returns
        -------
        results
            ``mle_retvals`` holds `converged`, `iterations`, `fcalls` and `maxima`, the
            log-likelihood at which each start ended.
        """
        if unknown := set(kwargs) - _MOOT:
            raise TypeError(f"fit() has no option {min(unknown)!r}. See help(model.fit).")
        self._results_class._check_cov_type(cov_type)
        fixed = dict(self._fixed_params or {})
        if len(fixed) < len(self.param_names):
            self._check_fittable(fixed)
        start = None
        if start_params is not None:
            start = self.handle_params(start_params, transformed, includes_fixed)
        with _progress(disp) as bar:
            search = Search(
                self, fixed, maxiter=maxiter, threads=threads, callback=callback, tick=bar.update
            )
            summit = self._maximise(search, start, method)
        if not summit.converged and kwargs.get("warn_convergence", True):
            warn(
                f"The search stopped after {summit.iterations} iterations without reaching a "
                "maximum. If no other warning gives the cause, fit again from these parameters, "
                "raise maxiter, or simplify the model.",
                ConvergenceWarning,
            )
        if return_params:
            return summit.params
        results = self.smooth(summit.params, True, True, cov_type=cov_type, cov_kwds=cov_kwds)
        results._record(summit, search, method)
        return results

    def _maximise(self, search: Search, start: Floats | None, method: str) -> Summit:
        """Run the method that `fit` was asked for. A model with further methods extends this."""
        if method == "em" and (shocks := self._shock_counts()):
            if start is None and any(self.param_names[i] not in shocks for i in search.searched):
                # Coefficients bring further maxima, so EM gets the start that leads highest.
                start = search.explore(self._starts(search))[0].start
            first = self.start_params if start is None else start
            return expectation_maximisation(search, first, shocks)
        if method not in ("bfgs", "lbfgs"):
            return search.run_scipy(self.start_params if start is None else start, method)
        if start is not None:
            return search.run([start], resize=False)
        return search.run(self._starts(search) if len(search.searched) else [self.start_params])

    def _collinear(self, regressors: Ints) -> Ints:
        """Those that add nothing to the diffuse columns and the regressors before them."""
        run = self._filter(self.start_params, regressors)[0]
        return regressors[run.solution.weight[run.k_diffuse : -1] == 0]

    def _check_fittable(self, fixed: dict[str, float]) -> None:
        free = [i for i, name in enumerate(self.param_names) if name not in fixed]
        check_fittable(self.endog, len(free), self._index)
        concentrated = np.array([i for i in free if i < self._k_regression], int)
        run = self._filter(self.start_params, concentrated)[0]
        check_fittable(self.endog, len(free) + run.rank, self._index)
        lost = self._collinear(concentrated) if len(concentrated) else concentrated
        if len(lost):
            raise ValueError(
                f"The regressor {self.param_names[lost[0]]!r} is a combination of the regressors "
                "before it and the model's diffuse level or trend, so its coefficient cannot be "
                "estimated. Drop it; a model with a diffuse level needs no constant in exog."
            )
        total = np.square(
            run.errors[:, -1], where=~np.isnan(self._centred), out=np.zeros(len(run.errors))
        )
        if run.squares <= 1e-24 * np.sum(total / np.where(total, run.variance, 1)):
            raise ValueError(
                "The regressors and the model's diffuse level or trend fit endog exactly, so no "
                "variance can be estimated. Check the input."
            )

    def smooth(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
        cov_type: str | None = None,
        cov_kwds: dict[str, Any] | None = None,
        return_ssm: bool = False,
        **kwargs: Any,
    ) -> Any:
        """Results at the given parameters. The smoother runs when a smoothed value is asked for.

        With ``return_ssm=True``, the output of the stock smoother on `ssm`.
        """
        whole = self._accept(params, transformed, includes_fixed)
        if return_ssm:
            return self.ssm.smooth(**kwargs)
        results = self._results_class(self, whole, cov_type, cov_kwds)
        results._warn_if_undetermined()
        return results

    def filter(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Results at the given parameters; the same as `smooth`."""
        return self.smooth(params, *args, **kwargs)

    def update(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
    ) -> Floats:
        """Put these parameters into `ssm`."""
        whole = self._accept(params, transformed, includes_fixed)
        if self._stock:
            self._refresh()
        return whole

    def _next_program(self, params: Floats) -> Program | None:
        """The program of the row after the sample, where it is known without further inputs."""
        if self._grid.limit is not None and self._first_row + self.nobs >= self._grid.limit:
            return None
        return self._next_row()._program(params)[0]

    def _next_row(self) -> Any:
        # No input changes the moves into a row, unless a subclass says so here.
        return self._on_rows(self._data[-1:].hidden(), after=self)

    def _row_matrices(self, params: Floats) -> RowMatrices:
        return row_matrices(self._program(params)[0], self._next_program(params))

    def _shocks(self, params: Floats, matrices: RowMatrices) -> tuple[Floats, Floats]:
        """The stacks (rows or 1, ...) of statsmodels' selection and state_cov."""
        return shocks_of(matrices, self._selection(params[self._k_regression :]))

    def _state_equation(self, params: Floats) -> tuple[Floats, Floats, Floats]:
        """Stacks (rows or 1, ...) of transition, selection and state_cov of the named states."""
        matrices = self._row_matrices(params)
        return matrices.transition, *self._shocks(params, matrices)

    @cached_property
    def _stock(self) -> dict[str, Any]:
        return {}

    def _refresh(self) -> None:
        params = self.start_params if self._current is None else self._current
        if np.array_equal(self._stock.get("params", ()), params) and self._stock:
            return
        matrices = self._row_matrices(params)
        shocks = self._shocks(params, matrices)
        k_posdef = shocks[0].shape[2]
        if not self._stock or self._stock["system"].k_posdef != k_posdef:
            self._stock["system"] = new_system(self.endog, self.k_states, k_posdef)
        start = first_state(self._program(params)[0])
        self._stock["system"].fill(matrices, shocks, self._regression(params), start)
        self._stock["params"] = params

    @property
    def ssm(self) -> Any:
        """The same system in statsmodels' matrices, at the parameters used last.

        It is built on first use, and holds a transition matrix for every row if that varies.
        It is there to inspect and to run stock code on; changing it changes no result here.
        """
        self._refresh()
        return self._stock["system"]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_stock"}


def _progress(disp: bool | None) -> Any:
    return tqdm(
        desc="Fitting",
        unit=" evaluations",
        disable=None if disp is None else not disp,
        delay=0 if disp else 2,
        leave=False,
    )
