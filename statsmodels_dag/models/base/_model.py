"""The base class of every model on the engine: its contract, then statsmodels' interface."""

import inspect
import threading
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from statsmodels.tsa.base.tsa_model import TimeSeriesModel
from statsmodels.tsa.statespace.mlemodel import MLEModel

from ..._errors import check_options
from ..._pickling import by_document
from ..._typing import Floats
from . import _derivatives, _fitting, _simulation, _simulation_smoother
from ._distribution import Transform
from ._dynamics import Dynamics, stock_system
from ._inference import DESCRIPTIONS
from ._likelihood import Likelihood, StateSpace
from ._options import (
    IDLE,
    MATRICES,
    START,
    SWITCH,
    fixed_in,
    fixing,
    read_only,
    refused,
    whole_vector,
)
from ._reading import typical_variance
from ._results import Results
from ._sample import Past, RowData, Sample
from ._search import Search

Self = TypeVar("Self", bound="Model")
_KEPT_ROWS = 10_000
_MODELS = __name__.rsplit(".", 2)[0]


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


@by_document
class Model(MLEModel):
    """An ``MLEModel`` that runs on the package's engine.

    A model of your own writes `build_state_space`. The other members of the contract, which come
    first below, have defaults. Its constructor keeps each option in an attribute of the same
    name, and then calls this one. Forecasts, simulations, `append` and `extend` call that
    constructor again, with a `Sample` as `endog`.

    Parameters
    ----------
    endog : array_like or Sample
    exog : array_like, optional

    Attributes
    ----------
    sample : Sample
    state_space : StateSpace
    transform : Transform
        The map from the data to the values that the state space describes, and back.
    support : {None, "nonnegative", "intermittent", "counts"}
        The range of the data, to which estimates and simulations keep.
    """

    _multivariate = False
    _cov_descriptions: Mapping[str, str] = DESCRIPTIONS
    transform: Any = Transform()
    support: str | None = None

    def __init__(self, endog: Any, exog: Any = None) -> None:
        sample = self.sample = endog if isinstance(endog, Sample) else Sample.read(endog, exog)
        self.nobs, self.k_endog = sample.data.endog.shape
        if self.k_endog > 1 and not self._multivariate:
            raise ValueError(
                f"endog has {self.k_endog} columns, and {type(self).__name__} takes one series. "
                "Select a column."
            )
        self.endog, self.exog = sample.data.endog, sample.data.inputs.get("exog")
        self.k_exog, exog = len(sample.exog_names), self.exog
        if sample.settled is None:
            sample = self.sample = replace(sample, settled=self.settle(), settled_on=len(sample))
        if exog is not None and sample.labelled:
            exog = pd.DataFrame(exog, sample.index, sample.exog_names, copy=False)
        # MLEModel's constructor would build the stock matrices, which most uses never need.
        TimeSeriesModel.__init__(self, sample.frame(sample.data.endog), exog, hasconst=False)
        self.endog, self.exog = sample.data.endog, sample.data.inputs.get("exog")
        self._init_kwargs: dict[str, Any] = {}
        self.latest = Latest()
        self.kept: dict[Any, Any] = {}  # what the likelihood works out once
        if sample.formula is not None:
            self.formula = sample.formula.text
        self.state_space = self.build_state_space()
        self.k_states = len(self.state_space.state_names)

    # The contract

    results_class: type[Results] = Results
    likelihood_class: Any = Likelihood
    # How `fit` estimates: a function with the arguments and the result of this one.
    estimator: Any = staticmethod(_fitting.maximum_likelihood)

    def build_state_space(self) -> StateSpace:
        """The parameters and the state, on the rows of `sample`."""
        raise NotImplementedError

    def settle(self) -> Any:
        """What the first sample settles for all later ones, which find it in `sample.settled`.

        Whatever the state space takes from the data belongs here, such as the size of a start
        value, because the rows of a forecast have no data. By default it is the mean squared
        change between observations.
        """
        return typical_variance(self.endog[:, 0])

    def specification(self) -> dict[str, Any]:
        """The constructor's options, without whatever is given row by row."""
        constructor = inspect.unwrap(builder_of(type(self)).__init__)
        if constructor.__code__.co_flags & inspect.CO_VARKEYWORDS:
            raise TypeError(
                f"{type(self).__name__} takes **kwargs, which would be lost on other data. Name "
                "each option in its constructor, or write its specification()."
            )
        arguments = list(_arguments(constructor))[1:]
        names = [name for name in arguments if name not in ("exog", "times")]
        if lacking := [name for name in names if not hasattr(self, name)]:
            raise TypeError(
                f"{type(self).__name__} does not keep its option {lacking[0]!r}, so it cannot be "
                f"built on other data. Set self.{lacking[0]} in its constructor."
            )
        return {name: getattr(self, name) for name in names}

    @property
    def regression_names(self) -> list[str]:
        """The coefficients of `regressors`, which are the first parameters."""
        return self.sample.exog_names

    @cached_property
    def regressors(self) -> Floats:
        """(steps, coefficients), NaN where unknown."""
        return np.empty((self.endog.size, 0)) if self.exog is None else self.exog

    def check_regressors(self, rows: Any) -> None:
        """Make sure that regressors which are not given row by row reach over these rows."""

    def search_starts(self, search: Search) -> list[Floats]:
        """Where `fit` starts from. `search.within` can fit simpler models for it."""
        return [self.start_params]

    def title_lines(self) -> list[str]:
        """The lines that name the model in the summary."""
        return [type(self).__name__]

    def new_rows(
        self, endog: Any, inputs: Mapping[str, Any], extending: bool
    ) -> tuple[RowData, Any]:
        """The rows that `append` or `extend` is given, and the grid that holds them."""
        return self.sample.read_later(
            endog, inputs, partial(self.sample.place, extending=extending)
        )

    def blank_span(self: Self, rows: range, inputs: Mapping[str, Any], past: Past | None) -> Self:
        """The model on these rows, all missing. Those beyond the sample need `inputs`."""
        sample, data = self.sample, self.sample.data[rows.start : rows.stop].hidden()
        if rows.stop > self.nobs:
            data = data.then(later := sample.blank_rows(rows.stop - self.nobs, inputs))
            sample.check_given(later)
        else:
            sample.check_unused(inputs, rows)
        first_row = sample.first_row + rows.start
        return self.on_blank(sample.with_rows(data, first_row=first_row, past=past))

    # What the rest of the package uses

    def on_sample(self: Self, sample: Sample, **changes: Any) -> Self:
        """This model on another sample. `changes` replace options of the constructor."""
        # A user's subclass may have another constructor. What that has set goes along.
        model, options = without_cache(self), {**self.specification(), **changes}
        builder_of(type(self)).__init__(model, sample, **options)
        return model

    def twin(self: Self, sample: Sample) -> Self:
        """This model on a sample that differs from its own only in what it carries along."""
        twin = object.__new__(type(self))
        twin.__dict__ = {**vars(self), "sample": sample, "_blanks": self._blanks}
        return twin

    @cached_property
    def _blanks(self) -> dict[bool, Any]:
        return {}

    def on_blank(self: Self, sample: Sample) -> Self:
        """`on_sample` for missing rows. The latest such model serves again at other parameters."""
        last = self._blanks.get(sample.labelled)
        if last is not None and last.sample.is_like(sample):
            return last.twin(sample)
        model = self.on_sample(sample)
        if len(sample) <= _KEPT_ROWS:
            self._blanks[sample.labelled] = model
        return model

    def on_rows(self: Self, data: RowData, **changes: Any) -> Self:
        """This model on other data from the same first row. `changes` are to the sample."""
        return self.on_sample(self.sample.with_rows(data, **changes))

    @property
    def likelihood(self) -> Any:
        return self.likelihood_class(self)

    @property
    def fixed_params(self) -> dict[str, float]:
        """What `fix_params` holds fixed in this thread."""
        return fixed_in(self)

    @property
    def k_missing(self) -> int:
        return self.endog.size - self.sample.k_observed

    @cached_property
    def k_regression(self) -> int:
        return len(self.regression_names)

    @cached_property
    def known_regressors(self) -> Floats:
        values = self.regressors
        return np.nan_to_num(values) if np.isnan(values).any() else values

    @property
    def is_gaussian(self) -> bool:
        """Whether the estimates of the data are the filter's own."""
        return self.transform.is_linear and self.support is None

    @cached_property
    def transformed(self) -> Floats:
        """`endog` on the scale of the states."""
        return self.transform(self.endog)

    @cached_property
    def relative(self) -> Floats:
        """The same less any transform's `level`. The results' `row_moments` are of these."""
        return self.transform.relative(self.endog)

    @property
    def offset(self) -> Floats | float:
        """`relative` less `centred`."""
        return self.state_space.offset - self.transform.level

    @cached_property
    def centred(self) -> Floats:
        """The transformed observations step by step, less the state space's offset."""
        values, offset = self.relative.ravel(), self.offset
        return values - offset if np.any(offset) else values

    @cached_property
    def log_jacobian(self) -> Floats:
        """What the transform adds to each row's log-likelihood. Without one, a single zero."""
        return self.transform.log_jacobian(self.endog[:, 0])

    def regression(self, params: Floats) -> Floats | float:
        return self.regressors @ params[: self.k_regression] if self.k_regression else 0.0

    def adjusted(self, params: Floats) -> Floats:
        """What the filter sees: the centred data less the regression."""
        return self.centred - self.regression(params) if self.k_regression else self.centred

    def accept(self, params: Any, transformed: bool = True, includes_fixed: bool = True) -> Floats:
        """Check the parameters, and remember them as those of `ssm`."""
        whole = self.handle_params(params, transformed, includes_fixed)
        self.likelihood.table().check(whole)
        self.latest.params = whole
        return whole

    def __repr__(self) -> str:
        defaults = _arguments(builder_of(type(self)).__init__)
        given = [f"<{self.nobs:,} rows of {', '.join(self.sample.endog_names)}>"]
        given += [f"exog=<{', '.join(self.sample.exog_names)}>"] * bool(self.k_exog)
        own = self.specification()
        for name, values in self.sample.data.inputs.items():
            known = np.unique(values[~np.isnan(values)]).tolist()
            if name != "exog" and known != [self.sample.defaults.get(name)]:
                own.pop(name, None)
                given.append(
                    f"{name}={known[0]:g}" if len(known) == 1 else f"{name}=<by observation>"
                )
        for name, value in own.items():
            if name[0] != "_" and repr(value) != repr(defaults.get(name)):
                given.append(f"{name}={getattr(value, '__name__', None) or repr(value)}")
        return f"{type(self).__name__}({', '.join(given)})"

    # Data

    def _handle_data(self, endog: Any, exog: Any, *args: Any, **kwargs: Any) -> Any:
        # statsmodels refuses NaN in exog, which is harmless where endog is missing.
        data = super()._handle_data(endog, None, *args, **kwargs)
        if exog is not None:
            data.orig_exog, data.exog, data.xnames = exog, np.asarray(exog), self.sample.exog_names
        return data

    def _init_dates(self, dates: Any = None, freq: Any = None) -> None:
        index = self._index = self.sample.index
        self._index_none = self._index_generated = not self.sample.labelled
        self._index_dates = isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)
        self._index_freq = getattr(index, "freq", None)
        self._index_int64 = self._index_inferred_freq = False
        self.data.dates = index if self._index_dates else None
        self.data.freq = getattr(index, "freqstr", None)

    def prepare_data(self) -> tuple[Floats, Floats | None]:
        """Copies of `endog` and `exog`, with gaps in the index as missing values.

        Returns
        -------
        endog : ndarray (nobs, k_endog)
        exog : ndarray (nobs, k_exog) or None
        """
        return self.endog.copy(), None if self.exog is None else self.exog.copy()

    def _get_init_kwds(self) -> dict[str, Any]:
        return self.specification()

    def clone(self, endog: Any, exog: Any = None, **kwargs: Any) -> Any:
        """The same specification on new data. `kwargs` replace arguments of the constructor.

        Parameters
        ----------
        endog, exog
            As for the constructor.
        **kwargs

        Returns
        -------
        Model
            Of the same class.

        Examples
        --------
        >>> dag.ARIMA([1.0, 3.0, 2.0], order=(1, 0, 0)).clone([5.0, 6.0, 4.0, 7.0])
        ARIMA(<4 rows of y>, order=(1, 0, 0))
        """
        sample = self.sample
        given = {"exog": sample.regressors_in(exog, renamed=True), **kwargs}
        for name in sample.data.inputs.keys() - sample.defaults.keys():
            if given.get(name) is None and not (name in kwargs and name != "exog"):
                raise ValueError(
                    f"The model has {name}, so the new data need it too. Pass {name}=."
                )
        if exog is None:
            del given["exog"]
        return type(self)(endog, **{**self.specification(), **given})._with_formula(sample.formula)

    def _with_formula(self: Self, formula: Any) -> Self:
        return self if formula is None else self.on_sample(replace(self.sample, formula=formula))

    @classmethod
    def from_formula(cls, formula: str, data: Any, subset: Any = None, **kwargs: Any) -> Any:
        """The model of a formula such as ``"demand ~ temperature + C(holiday)"``.

        `kwargs` are the constructor's other arguments. The intercept is left out where a diffuse
        level takes its place. Forecasts then take a table of the variables as `exog`.

        Parameters
        ----------
        formula : str
        data : DataFrame
        subset : array_like, optional
            The rows of `data` to use.
        **kwargs

        Returns
        -------
        Model

        Examples
        --------
        >>> data = pd.DataFrame({"y": [1.0, 3.0, 2.0, 5.0], "x": [1.0, 2.0, 2.0, 4.0]})
        >>> dag.LocalLevel.from_formula("y ~ np.log(x)", data).param_names
        ['np.log(x)', 'sigma2.irregular', 'sigma2.level']
        """
        if "exog" not in _arguments(cls.__init__):
            raise NotImplementedError(f"{cls.__name__} has no regressors, so it takes no formula.")
        from patsy import EvalEnvironment

        from ._formula import Formula

        rows = data if subset is None else data.loc[subset]
        parsed = Formula(formula, rows, EvalEnvironment.capture(1))
        endog, exog = parsed.endog.squeeze(axis=1), parsed.exog
        model = cls(endog, exog=exog if exog.size else None, **kwargs)
        if "Intercept" in exog and len(model.likelihood.collinear(np.arange(1))):
            exog = exog.drop(columns="Intercept")
            model = cls(endog, exog=exog if exog.size else None, **kwargs)
        return model._with_formula(parsed)

    # Parameters

    @property
    def param_names(self) -> list[str]:
        return list(self.likelihood.table().names)

    @property
    def start_params(self) -> Floats:
        return self.likelihood.table().start.copy()

    @property
    def state_names(self) -> list[str]:
        return list(self.state_space.state_names)

    def fix_params(self, params: Mapping[str, float]) -> Any:
        """A context in which these parameters are fixed, for the thread that has entered it.

        Parameters
        ----------
        params : dict
            Values by name.

        Returns
        -------
        context manager

        Examples
        --------
        >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
        >>> with model.fix_params({"sigma2.level": 0}):
        ...     res = model.fit()
        >>> res.params.round(3)
        array([2., 0.])
        """
        return fixing(self, params)

    _fixed_params = property(lambda self: self.fixed_params)
    _has_fixed_params = property(lambda self: bool(self.fixed_params))

    @property
    def _fixed_params_index(self) -> list[int]:
        return [self.param_names.index(name) for name in self.fixed_params]

    def _constrained(self, unconstrained: Any) -> tuple[Floats, Floats]:
        table = self.likelihood.table(self._fixed_params_index)
        return table.constrain(np.array(unconstrained, float, ndmin=1))

    def transform_params(self, unconstrained: Any) -> Floats:
        """From the optimiser's unconstrained values to the parameters.

        Parameters
        ----------
        unconstrained : array_like

        Returns
        -------
        ndarray
        """
        return self._constrained(unconstrained)[0]

    def untransform_params(self, constrained: Any) -> Floats:
        """From the parameters to the optimiser's unconstrained values.

        Parameters
        ----------
        constrained : array_like

        Returns
        -------
        ndarray
        """
        table = self.likelihood.table(self._fixed_params_index)
        return table.unconstrain(np.array(constrained, float, ndmin=1))

    def transform_jacobian(self, unconstrained: Any, approx_centered: bool = False) -> Floats:
        """The exact derivative of `transform_params`, with a row for each parameter.

        Parameters
        ----------
        unconstrained : array_like
        approx_centered : bool
            Has no effect.

        Returns
        -------
        ndarray (k, k)
        """
        return self._constrained(unconstrained)[1]

    def handle_params(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        return_jacobian: bool = False,
    ) -> Any:
        """All parameters in the caller's units, from a sequence, a dict or a Series.

        Parameters
        ----------
        params : array_like or dict
        transformed, includes_fixed : bool
            The form of `params`, as in statsmodels.
        return_jacobian : bool
            Return the derivative of the transform too, or None if there was none.

        Returns
        -------
        ndarray
        """
        names, fixed = self.param_names, {} if includes_fixed else self.fixed_params
        whole, jacobian = whole_vector(params, names, fixed), None
        if not transformed:
            whole, jacobian = self._constrained(whole)
        for name, value in fixed.items():
            whole[names.index(name)] = value
        return (whole, jacobian) if return_jacobian else whole

    def update(
        self,
        params: Any,
        transformed: bool = True,
        includes_fixed: bool = False,
        complex_step: bool = False,
    ) -> Floats:
        """Put these parameters into `ssm`.

        Parameters
        ----------
        params : array_like or dict
        transformed, includes_fixed : bool
            The form of `params`, as in statsmodels.
        complex_step : bool
            Has no effect.

        Returns
        -------
        ndarray
            All the parameters.
        """
        whole = self.accept(params, transformed, includes_fixed)
        if self.latest.has_system:
            self.latest.system(self.likelihood.dynamics(whole.copy()))
        return whole

    @property
    def ssm(self) -> Any:
        """The same system in statsmodels' matrices, at the parameters used last.

        It is built on first use, and holds a transition matrix for every period if that varies.
        It is there to inspect and to run statsmodels' code on; changing it changes no result here.
        """
        params = self.start_params if self.latest.params is None else self.latest.params
        return self.latest.system(self.likelihood.dynamics(params))

    # The likelihood

    loglike = _derivatives.loglike
    loglikeobs = _derivatives.loglikeobs
    score = _derivatives.score
    score_obs = _derivatives.score_obs
    hessian = _derivatives.hessian
    observed_information_matrix = _derivatives.observed_information_matrix
    opg_information_matrix = _derivatives.opg_information_matrix
    information = _derivatives.information

    # Results

    fit = _fitting.fit
    fit_constrained = _fitting.fit_constrained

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

        With ``return_ssm=True``, the output of statsmodels' smoother on `ssm`.

        Parameters
        ----------
        params : array_like or dict
        transformed, includes_fixed : bool
            The form of `params`, as in statsmodels.
        cov_type, cov_kwds
            As for `fit`.
        return_ssm : bool
        complex_step, **kwargs
            Options of statsmodels that have no effect.

        Returns
        -------
        Results
            Of the model's own class of results.

        Examples
        --------
        >>> model = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0])
        >>> model.smooth([1.0, 1.0]).smoothed_state.round(2)
        array([[3.25, 3.5 , 3.25, 4.25, 4.5 , 5.25]])
        """
        whole = self.accept(params, transformed, includes_fixed)
        if return_ssm:
            return self.ssm.smooth(**kwargs)
        check_options("smooth", kwargs, IDLE)
        results = self.results_class(self, whole, cov_type, cov_kwds, fixed=self.fixed_params)
        results._warn_if_doubtful()
        return results

    def filter(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Results at the given parameters; the same as `smooth`.

        Parameters
        ----------
        params : array_like or dict
        *args, **kwargs
            As for `smooth`.

        Returns
        -------
        Results
            Of the model's own class of results.
        """
        return self.smooth(params, *args, **kwargs)

    def predict(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """The results' `predict` at these parameters.

        Parameters
        ----------
        params : array_like or dict
        *args, **kwargs
            As for the results' `get_prediction`.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        return self.smooth(params).predict(*args, **kwargs)

    # Simulation

    simulate = _simulation.simulate
    impulse_responses = _simulation.impulse_responses
    simulation_smoother = _simulation_smoother.simulation_smoother

    # What does not apply

    initialize_known = refused("initialize_known", START)
    initialize_stationary = refused("initialize_stationary", START)
    initialize_approximate_diffuse = refused("initialize_approximate_diffuse", START)
    initialize_statespace = refused("initialize_statespace", MATRICES)
    __setitem__ = refused("Setting a matrix", MATRICES)
    set_filter_method = refused("set_filter_method", SWITCH)
    set_inversion_method = refused("set_inversion_method", SWITCH)
    set_stability_method = refused("set_stability_method", SWITCH)
    set_conserve_memory = refused("set_conserve_memory", SWITCH)
    set_smoother_output = refused("set_smoother_output", SWITCH)
    initialization = read_only("initialization", START, lambda self: self.ssm.initialization)
    initial_variance = read_only("initial_variance", START, lambda self: self.ssm.initial_variance)
    loglikelihood_burn = read_only("loglikelihood_burn", START, lambda self: 0)
    tolerance = read_only("tolerance", SWITCH, lambda self: 0.0)


def without_cache(value: Any) -> Any:
    """A copy with all attributes but those that are worked out on first use."""
    cls, copy = type(value), object.__new__(type(value))
    for name, item in vars(value).copy().items():
        if not isinstance(getattr(cls, name, None), cached_property):
            copy.__dict__[name] = item
    return copy


def builder_of(cls: type) -> Any:
    """The class whose constructor takes a `Sample`.

    That is `cls`, unless it inherits its state from one of the package's models: a user's subclass
    of those may have any constructor.
    """
    owner = next(own for own in cls.__mro__ if "build_state_space" in vars(own))
    return owner if owner.__module__.startswith(f"{_MODELS}.") else cls


@cache
def _arguments(constructor: Any) -> dict[str, Any]:
    """The named arguments of a constructor, with their defaults."""
    _, *named = inspect.signature(constructor).parameters.values()
    return {p.name: p.default for p in named if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
