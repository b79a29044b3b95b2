"""A model's map from parameters to a program for the engine, and its likelihood."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..._typing import Floats, Ints
from ...blocks import Assembly
from ...kalman import (
    MANY_REGRESSORS,
    Carry,
    Filter,
    Gradient,
    Innovations,
    Program,
    SingularForecast,
    coefficients_of,
)
from ...noise import ARIMANoise, Differenced, Infeasible, Parameter, Table, directional
from ._dynamics import Dynamics
from ._reading import check_fittable, check_range
from ._sample import Sample

Pullback = Callable[[Gradient], Floats]


class StateSpace:
    """A model's state on the rows of one sample. Most models stack blocks: see `Stacked`.

    Attributes
    ----------
    parameters
        The table of theta: all parameters but the regression's.
    state_names
        A state that is carried on to later rows is found there by its name.
    offset : float or (steps,)
        What is taken from the data, so that a large level costs no digits: ``z @ origin``.
    noise_states
        Those that hold observation noise, and so are no part of the signal.
    end
        What the state space of the next rows gets as ``sample.past.end``.
    design_varies
        Whether parameters enter the design, so that the pullback needs that derivative.
    shares_a_unit
        Whether all variances are in the squared unit of the data, so that they can be compared.
    may_be_cut
        Whether the model can be built on its first rows, on which a long search then explores.
    whole_arima
        The noise, if each row is one of its values and theta is its parameters.
    has_diffuse_level
        Whether a diffuse constant is added to `whole_arima`.
    """

    parameters: Sequence[Parameter]
    state_names: list[str]
    offset: Floats | float = 0.0
    noise_states = slice(0, 0)
    end: Any = None
    design_varies = False
    shares_a_unit = False
    may_be_cut = False
    whole_arima: ARIMANoise | None = None
    has_diffuse_level = False

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        """The program of the rows, and the map from its gradient to that by theta.

        Where the sample has a past, the plan begins with the moves from the last earlier row.
        Threads call this at once, so it must change nothing.
        """
        raise NotImplementedError

    def shocks(self, theta: Floats) -> tuple[Floats | None, list[str]]:
        """How each shock enters the state, (states, shocks), and its name. None is one a state."""
        return None, self.state_names


class Stacked(StateSpace):
    """The state space of an assembly of blocks, whose `at` count in `parameters`."""

    def __init__(
        self, parameters: Sequence[Parameter], assembly: Assembly, end: Any = None
    ) -> None:
        used = np.zeros(len(parameters), bool)
        for block in assembly.blocks:
            used[block.at] = True
        if not (used.all() or self.design_varies):
            name = parameters[int(used.argmin())].name
            raise ValueError(f"No block uses the parameter {name!r}. Check each block's `at`.")
        self.parameters, self.assembly, self.end = parameters, assembly, end
        self.state_names, self.noise_states = assembly.state_names, assembly.noise_states

    def system(self, theta: Floats) -> tuple[Program, Pullback]:
        return self.assembly.system(theta)

    def shocks(self, theta: Floats) -> tuple[Floats | None, list[str]]:
        return self.assembly.selection(theta), self.assembly.shock_names(theta)


NONE = np.empty(0, int)
# What evaluating a likelihood raises at parameters outside the model.
OUTSIDE = (Infeasible, SingularForecast, np.linalg.LinAlgError)


class Likelihood:
    """The Gaussian likelihood of the filter's one-step errors.

    It is a function of the regression coefficients and then theta. A model holds another where
    it has a shorter way to the same value, as a tree does, or another value, as under a changing
    volatility. Building one costs nothing.

    Parameters
    ----------
    model
    parameters : optional
        The model's own with other starts and units, for a search that needs them.
    """

    dynamics_class = Dynamics

    def __init__(self, model: Any, parameters: Sequence[Parameter] | None = None) -> None:
        self.model, self._given = model, parameters
        self.kept: dict[Any, Any] = model.kept if parameters is None else {}

    @property
    def parameters(self) -> list[Parameter]:
        return self.table().parameters

    @property
    def k_concentrated(self) -> int:
        """How many leading parameters `evaluate` can concentrate out."""
        return self.model.k_regression

    def table(self, fixed: Collection[int] = ()) -> Table:
        """The parameters' table, with these positions fixed."""
        key = frozenset(fixed)
        if key not in self.kept:
            parameters = self.parameters if key else self._given or self._parameters()
            self.kept[key] = self._table(parameters, key)
        return self.kept[key]

    def _table(self, parameters: Sequence[Parameter], fixed: Collection[int]) -> Table:
        return Table(parameters, fixed)

    def _parameters(self) -> list[Parameter]:
        model = self.model
        units = np.ones(model.k_regression)
        if model.k_regression and model.sample.k_observed > 1:
            observed = ~np.isnan(model.centred)
            size = np.sqrt(np.mean(model.regressors[observed] ** 2, axis=0))
            units = (model.centred[observed].std() or 1) / np.where(size, size, 1)
        pairs = zip(model.regression_names, units, strict=True)
        return [*(Parameter(n, 0.0, unit=unit) for n, unit in pairs), *model.state_space.parameters]

    def on_sample(self, sample: Sample) -> "Likelihood":
        return self.model.on_sample(sample).likelihood

    def dynamics(self, params: Floats) -> Dynamics:
        return self.dynamics_class(self, params)

    # Values

    def program(self, params: Floats) -> tuple[Program, Pullback]:
        program, pullback = self.model.state_space.system(params[self.model.k_regression :])
        return self.carried_on(program), pullback

    def shortest_program(self, params: Floats) -> tuple[Program, Pullback]:
        """What `run` filters: any program with the same errors at the observed rows."""
        return self.program(params)

    def carried_on(self, program: Program, carry: Carry | None = None) -> Program:
        """`program` from the carried state, which is matched to this model's states by name."""
        past = self.model.sample.past
        if past is None or (carry := carry or past.carry) is None:
            return program
        old, new = list(past.state_names), self.model.state_space.state_names
        if old != new:
            shared = [name for name in old if name in new]
            places = [np.array([names.index(name) for name in shared]) for names in (old, new)]
            carry = carry.moved(places[0], places[1], len(new))
        return replace(program, carry=carry)

    def run(
        self, params: Floats, concentrated: Ints = NONE, for_score: bool = False
    ) -> tuple[Filter, Pullback]:
        """The filter at `params`, with the `concentrated` regressors beside the data."""
        program, pullback = self.shortest_program(params)
        data = self.model.adjusted(params)
        if len(concentrated):
            data = np.column_stack([self.model.regressors[:, concentrated], data])
        return Filter(program, data, for_score=for_score), pullback

    def evaluate(
        self, params: Floats, score: bool = False, concentrated: Ints = NONE
    ) -> tuple[float, Any, Floats]:
        """The log-likelihood, on request the score, and the parameters at which they hold.

        Those are `params` with the `concentrated` regression coefficients at their best.
        """
        if len(concentrated):
            params = params.copy()
            params[concentrated] = self._rough_coefficients()[concentrated]
        if len(concentrated) >= MANY_REGRESSORS:
            params[concentrated] += coefficients_of(self.run(params, concentrated)[0])
            concentrated = NONE
        run, pullback = self.run(params, concentrated, score)
        if len(concentrated):
            params[concentrated] += run.beta
        loglike = run.loglike + self.log_jacobian
        if not score:
            return loglike, None, params
        gradient = run.score(design=self.model.state_space.design_varies)
        return loglike, self.by_parameters(gradient, pullback), params

    @property
    def log_jacobian(self) -> float:
        return float(self.model.log_jacobian.sum())

    @property
    def is_plain(self) -> bool:
        """Whether its value is the filter's, in the model's own parameters."""
        return type(self).evaluate is Likelihood.evaluate and self._given is None

    def shortcut(self, params: Floats, concentrated: Ints) -> Differenced | None:
        """A quicker `evaluate` for theta, if there is one. `params` has the other coefficients."""
        model = self.model
        if (
            (noise := model.state_space.whole_arima) is None
            or model.sample.past
            or not self.is_plain
        ):
            return None
        regressors, level = model.regressors[:, concentrated], model.state_space.has_diffuse_level
        return Differenced.of(noise, model.adjusted(params), regressors, self.log_jacobian, level)

    def _rough_coefficients(self) -> Floats:
        """Any serve. With these the filter sees small numbers, so a large mean costs no digits."""
        if "coefficients" not in self.kept:
            start, k = self.table().start, self.model.k_regression
            try:
                self.kept["coefficients"] = start[:k] + self.run(start, np.arange(k))[0].beta
            except OUTSIDE:
                self.kept["coefficients"] = start[:k]
        return self.kept["coefficients"]

    def by_parameters(self, gradient: Gradient, pullback: Pullback) -> Floats:
        if not self.model.k_regression:
            return pullback(gradient)
        return np.append(-gradient.endog @ self.model.known_regressors, pullback(gradient))

    def innovations(self, params: Floats) -> Innovations:
        """Each step's one-step error, its variance and its share of the log-likelihood."""
        return self.run(params)[0].innovations

    def by_row(self, params: Floats) -> Floats:
        self.table().check(params)
        by_step = self.innovations(params).loglike
        return by_step.reshape(self.model.nobs, -1).sum(axis=1) + self.model.log_jacobian

    # Derivatives

    def score(self, params: Floats) -> Floats:
        self.table().check(params)
        return self.evaluate(params, True)[1]

    def _score_by(self, shortcut: Differenced, params: Floats) -> Floats:
        self.table().check(params)
        return found[1] if (found := shortcut.evaluate(params)) else self.score(params)

    def smooth_at(self, params: Floats, moved: Sequence[int]) -> "Likelihood":
        """This likelihood, in a form that can be differenced at `params`."""
        return self

    def derivative(
        self, function: Callable[[Floats], Floats], params: Floats, moved: Sequence[int]
    ) -> Floats:
        """The derivative of `function` by the parameters at `moved`."""
        table = self.table(set(range(len(params))) - set(moved))
        return directional(function, params, table.directions(params)[:, moved])

    def information(self, params: Floats, method: str, moved: Sequence[int]) -> Floats:
        """The information matrix of the parameters at `moved`, summed over the rows."""
        if method == "approx":
            quick = None if self.model.k_regression else self.shortcut(params, NONE)
            score = partial(self._score_by, quick) if quick else self.score
            hessian = self.derivative(score, params, moved)[moved]
            return -(hessian + hessian.T) / 2
        if method == "opg":
            scores = self.derivative(self.by_row, params, moved)
            return scores.T @ scores
        if method != "oim":
            raise ValueError(f"method={method!r} is unknown. Choose 'approx', 'oim' or 'opg'.")
        variance = self.innovations(params).variance
        used = np.isfinite(variance) & ~np.isnan(self.model.centred)

        def standardised(values: Floats) -> Floats:
            self.table().check(values)
            errors, variances, _ = self.innovations(values)
            return np.r_[
                errors[used] / np.sqrt(variance[used]), np.log(variances[used]) / np.sqrt(2)
            ]

        slopes = self.derivative(standardised, params, moved)
        return slopes.T @ slopes

    # What estimators ask of it

    def resized(self, params: Floats, concentrated: Ints) -> Floats:
        """A start with all its variances scaled to suit the data."""
        run = self.run(params, concentrated)[0]
        factor = run.squares / max(self.model.sample.k_observed - run.program.diffuse.shape[1], 1)
        variances = [p.kind == "variance" for p in self.parameters]
        return np.where(variances, factor * params, params)

    def shock_counts(self) -> Mapping[str, float]:
        """For `method="em"`: how many independent shocks each variance scales, at most."""
        return {}

    def collinear(self, regressors: Ints) -> Ints:
        """Those that add nothing to the diffuse columns and the regressors before them."""
        run = self.run(self.table().start, regressors)[0]
        return regressors[run.solution.weight[run.k_diffuse : -1] == 0]

    def check_fittable(self, fixed: Collection[str]) -> None:
        """Refuse data from which the free parameters cannot be estimated."""
        model, table = self.model, self.table()
        free = [i for i, name in enumerate(table.names) if name not in fixed]
        check_fittable(model.endog, len(free), model.sample.index)
        if model.relative is not model.endog:
            check_range(model.relative, "The transform of endog")
        concentrated = np.array([i for i in free if i < model.k_regression], int)
        run, observed = self.run(table.start, concentrated)[0], ~np.isnan(model.centred)
        check_fittable(model.endog, len(free) + run.rank, model.sample.index)
        for i in concentrated[run.solution.weight[run.k_diffuse : -1] == 0]:
            if not model.regressors[observed, i].any():
                raise ValueError(
                    f"The regressor {table.names[i]!r} is zero wherever endog is observed, so its "
                    "coefficient cannot be estimated. Drop it, or give observations in which it is "
                    "not."
                )
            raise ValueError(
                f"The regressor {table.names[i]!r} is a combination of the regressors before it "
                "and the model's diffuse level or trend, so its coefficient cannot be estimated. "
                "Drop it; a model with a diffuse level needs no constant in exog."
            )
        total = np.square(run.errors[:, -1], where=observed, out=np.zeros(len(run.errors)))
        if run.squares <= 1e-24 * np.sum(total / np.where(total, run.variance, 1)):
            raise ValueError(
                "The regressors and the model's diffuse level or trend fit endog exactly, so no "
                "variance can be estimated. Check the input."
            )
