"""The middle layer of every model: parameters, the likelihood and its derivatives."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..._typing import Floats, Ints
from ...kalman import Filter, Gradient, Innovations, Program
from ...noise import Parameter, Table, directional
from ._rows import RowModel

Pullback = Callable[[Gradient], Floats]
_NONE = np.empty(0, int)


class LikelihoodModel(RowModel):
    """A model whose parameters are regression coefficients, then `theta`.

    A subclass writes `_parameters`, `_prepare` and `_system`.
    """

    # Set where parameters enter the design, so that `_system`'s pullback needs that derivative.
    _design_varies = False
    # Set where all variances are in the squared unit of the data, so that they can be compared.
    _variances_share_a_unit = False

    def _parameters(self) -> Sequence[Parameter]:
        """The table of theta."""
        raise NotImplementedError

    def _system(self, theta: Floats) -> tuple[Program, Pullback]:
        """The program of the model's rows, and the map from its gradient to that by theta.

        If `_before` is not None these rows follow others, and the plan begins with the moves
        from the last of those. Threads call this at once, so it must change nothing.
        """
        raise NotImplementedError

    @property
    def _regression_names(self) -> list[str]:
        return self._exog_names

    @cached_property
    def _regressors(self) -> Floats:
        """(steps, coefficients), NaN where unknown."""
        return np.empty((self.endog.size, 0)) if self.exog is None else self.exog

    @cached_property
    def _centred(self) -> Floats:
        """The observations step by step, less ``z @ origin`` if the program has an origin."""
        return self.endog.ravel()

    @property
    def _k_regression(self) -> int:
        return len(self._regression_names)

    @property
    def _k_concentrated(self) -> int:
        """How many leading parameters `_evaluate` can concentrate out."""
        return self._k_regression

    @cached_property
    def _all_parameters(self) -> list[Parameter]:
        units = np.ones(self._k_regression)
        if self._k_regression and self._k_observed > 1:
            observed = ~np.isnan(self._centred)
            size = np.sqrt(np.mean(self._regressors[observed] ** 2, axis=0))
            units = (self._centred[observed].std() or 1) / np.where(size, size, 1)
        names = zip(self._regression_names, units, strict=True)
        return [*(Parameter(name, 0.0, unit=unit) for name, unit in names), *self._parameters()]

    @cached_property
    def _tables(self) -> dict[frozenset[int], Table]:
        return {}

    def _table(self, fixed: Collection[int] | None = None) -> Table:
        """The table with these positions fixed; by default, those of `fix_params`."""
        key = frozenset(self._fixed_params_index or () if fixed is None else fixed)
        if key not in self._tables:
            self._tables[key] = Table(self._all_parameters, key)
        return self._tables[key]

    @property
    def param_names(self) -> list[str]:
        return list(self._table(()).names)

    @property
    def start_params(self) -> Floats:
        return self._table(()).start.copy()

    def _validate_can_fix_params(self, param_names: Collection[str]) -> None:
        if unknown := set(param_names) - set(self.param_names):
            raise ValueError(
                f"Invalid parameter name {min(unknown)!r}. Choose from {self.param_names}."
            )

    def transform_params(self, unconstrained: Any) -> Floats:
        """From the optimiser's unconstrained values to the parameters."""
        return self._table().constrain(np.array(unconstrained, float, ndmin=1))[0]

    def untransform_params(self, constrained: Any) -> Floats:
        """From the parameters to the optimiser's unconstrained values."""
        return self._table().unconstrain(np.array(constrained, float, ndmin=1))

    def transform_jacobian(self, unconstrained: Any, approx_centered: bool = False) -> Floats:
        """The exact derivative of `transform_params`, with a row for each parameter."""
        return self._table().constrain(np.array(unconstrained, float, ndmin=1))[1]

    def _vector(self, params: Any, includes_fixed: bool) -> Floats:
        """All parameters in order, from a sequence or by name. Fixed ones left out are zero."""
        names = self.param_names
        held = () if includes_fixed else self._fixed_params_index or ()
        given = [i for i in range(len(names)) if i not in held]
        if isinstance(params, Mapping) or (
            isinstance(params, pd.Series) and set(params.index) >= {names[i] for i in given}
        ):
            self._validate_can_fix_params(list(params.keys()))
            if lacking := [names[i] for i in given if names[i] not in params]:
                raise ValueError(f"No value is given for {', '.join(lacking)}. Give all of them.")
            params = [params[names[i]] for i in given]
        if np.iscomplexobj(params):
            raise TypeError("The filter takes real parameters. Use score(), which is analytic.")
        values = np.array(params, float, ndmin=1)
        if values.shape != (len(given),):
            raise ValueError(
                f"Got parameters of shape {values.shape}. Give {len(given)} values, in the order "
                f"{[names[i] for i in given]}."
            )
        whole = np.zeros(len(names))
        whole[given] = values
        return whole

    def handle_params(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        return_jacobian: bool = False,
    ) -> Any:
        """All parameters in the caller's units, from a sequence, a dict or a Series."""
        whole, jacobian = self._vector(params, includes_fixed), None
        if not transformed:
            whole, jacobian = self._table().constrain(whole)
        if self._has_fixed_params and not includes_fixed:
            whole[self._fixed_params_index] = list(self._fixed_params.values())
        return (whole, jacobian) if return_jacobian else whole

    def _accept(self, params: Any, transformed: bool, includes_fixed: bool) -> Floats:
        """Check the parameters, and remember them as those of `ssm`."""
        whole = self.handle_params(params, transformed, includes_fixed)
        self._table(()).check(whole)
        self._current = whole
        return whole

    def _program(self, params: Floats) -> tuple[Program, Pullback]:
        program, pullback = self._system(params[self._k_regression :])
        return (program if self._carried is None else replace(program, carry=self._carry)), pullback

    @cached_property
    def _carry(self) -> Any:
        """The carried state, matched to this model's states by name."""
        assert self._carried is not None
        (carry, old), new = self._carried, self.state_names
        if old == new:
            return carry
        shared = [name for name in old if name in new]
        places = [np.array([names.index(name) for name in shared]) for names in (old, new)]
        return carry.moved(places[0], places[1], len(new))

    def _regression(self, params: Floats) -> Floats | float:
        return self._regressors @ params[: self._k_regression] if self._k_regression else 0.0

    def _adjusted(self, params: Floats) -> Floats:
        """What the filter sees: the centred data less the regression."""
        return self._centred - self._regression(params) if self._k_regression else self._centred

    def _filter(
        self, params: Floats, concentrated: Ints = _NONE, for_score: bool = False
    ) -> tuple[Filter, Pullback]:
        program, pullback = self._program(params)
        data = self._adjusted(params)
        if len(concentrated):
            data = np.column_stack([self._regressors[:, concentrated], data])
        return Filter(program, data, for_score=for_score), pullback

    def _chain(self, gradient: Gradient, pullback: Pullback) -> Floats:
        """From a program's gradient to that by all the parameters."""
        if not self._k_regression:
            return pullback(gradient)
        return np.append(-gradient.endog @ self._known_regressors, pullback(gradient))

    @cached_property
    def _known_regressors(self) -> Floats:
        return (
            np.nan_to_num(self._regressors)
            if np.isnan(self._regressors).any()
            else self._regressors
        )

    def _evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = _NONE
    ) -> tuple[float, Any, Floats]:
        """The log-likelihood, on request the score, and the parameters at which they hold.

        Those are `params` with the `concentrated` regression coefficients at their best.
        """
        run, pullback = self._filter(params, concentrated, score)
        if len(concentrated):
            params = params.copy()
            params[concentrated] += run.beta
        gradient = self._chain(run.score(design=self._design_varies), pullback) if score else None
        return run.loglike, gradient, params

    def _innovations(self, params: Floats) -> Innovations:
        """Each step's one-step error, its variance and its share of the log-likelihood."""
        return self._filter(params)[0].innovations

    def _resized(self, params: Floats, concentrated: Ints) -> Floats:
        """A start with all its variances scaled to suit the data."""
        run = self._filter(params, concentrated)[0]
        factor = run.squares / max(self._k_observed - run.program.diffuse.shape[1], 1)
        variances = [p.kind == "variance" for p in self._all_parameters]
        return np.where(variances, factor * params, params)

    def loglike(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **kwargs: Any
    ) -> float:
        """The exact diffuse log-likelihood."""
        return self._evaluate(self._accept(params, transformed, includes_fixed))[0]

    def loglikeobs(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **kwargs: Any
    ) -> Floats:
        """Each row's share of the log-likelihood, (nobs,)."""
        return self._by_row(self._accept(params, transformed, includes_fixed))

    def _by_row(self, params: Floats) -> Floats:
        self._table(()).check(params)
        return self._innovations(params).loglike.reshape(self.nobs, -1).sum(axis=1)

    def score(
        self, params: Any, transformed: bool = True, includes_fixed: bool = False, **kwargs: Any
    ) -> Floats:
        """The analytic gradient of the log-likelihood, from one backward pass.

        statsmodels' options that choose an approximation are accepted and have no effect.
        """
        score = self._score(self._accept(params, transformed, includes_fixed))
        if not transformed:
            score = score @ self.transform_jacobian(self._vector(params, includes_fixed))
        if self._has_fixed_params and not includes_fixed:
            score = np.delete(score, self._fixed_params_index)
        return score

    def _score(self, params: Floats) -> Floats:
        self._table(()).check(params)
        return self._evaluate(params, True)[1]

    def _derivative(
        self, function: Callable[[Floats], Floats], params: Floats, moved: Sequence[int] | None
    ) -> Floats:
        """The derivative of `function` by the parameters at `moved`, or by all."""
        moved = range(len(params)) if moved is None else moved
        table = self._table(set(range(len(params))) - set(moved))
        return directional(function, params, table.directions(params)[:, moved])

    def _information(
        self, params: Floats, method: str, moved: Sequence[int] | None = None
    ) -> Floats:
        """The information matrix of the parameters at `moved`, summed over the rows."""
        if method == "approx":
            hessian = self._derivative(self._score, params, moved)[
                slice(None) if moved is None else moved
            ]
            return -(hessian + hessian.T) / 2
        if method == "opg":
            scores = self._derivative(self._by_row, params, moved)
            return scores.T @ scores
        if method != "oim":
            raise ValueError(f"method={method!r} is unknown. Choose 'approx', 'oim' or 'opg'.")
        variance = self._innovations(params).variance
        used = np.isfinite(variance) & ~np.isnan(self._centred)

        def standardised(values: Floats) -> Floats:
            self._table(()).check(values)
            errors, variances, _ = self._innovations(values)
            return np.r_[
                errors[used] / np.sqrt(variance[used]), np.log(variances[used]) / np.sqrt(2)
            ]

        slopes = self._derivative(standardised, params, moved)
        return slopes.T @ slopes

    def _reported(
        self, derivative: Floats, params: Any, transformed: bool, includes_fixed: bool
    ) -> Floats:
        """A derivative (..., k) by the parameters in the form that they were given."""
        if not transformed:
            derivative = derivative @ self.transform_jacobian(self._vector(params, includes_fixed))
        return derivative

    def score_obs(
        self,
        params: Any,
        method: str = "approx",
        transformed: bool = True,
        includes_fixed: bool = False,
        **kwargs: Any,
    ) -> Floats:
        """The gradient of each row's log-likelihood, (nobs, k), by central differences."""
        whole = self._accept(params, transformed, includes_fixed)
        scores = self._derivative(self._by_row, whole, None)
        return self._reported(scores, params, transformed, includes_fixed)

    def hessian(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        method: str = "approx",
        **kwargs: Any,
    ) -> Floats:
        """The Hessian of the log-likelihood divided by `nobs`, as in statsmodels.

        `method` is "approx" (central differences of the analytic score), "oim" or "opg".
        """
        if not transformed:
            raise ValueError("The Hessian is by the parameters themselves. Use transformed=True.")
        whole = self._accept(params, transformed, includes_fixed)
        return -self._information(whole, kwargs.get("hessian_method", method)) / self.nobs

    def observed_information_matrix(self, params: Any, *args: Any, **kwargs: Any) -> Floats:
        """Harvey's information matrix, divided by `nobs`."""
        return -self.hessian(params, *args, **{**kwargs, "method": "oim"})

    def opg_information_matrix(self, params: Any, *args: Any, **kwargs: Any) -> Floats:
        """The outer product of the rows' scores, divided by `nobs`."""
        return -self.hessian(params, *args, **{**kwargs, "method": "opg"})
