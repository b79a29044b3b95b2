"""Results carried over to other data: `append`, `extend` and `apply`."""

from collections.abc import Mapping
from typing import Any

from ..._errors import warn
from ._distribution import outside_support, warn_of_support
from ._protocols import Fitted, Specified
from ._reading import own_columns
from ._sample import RowData

_BORROWED = "The parameters and their standard errors were estimated on other data. "


def append(
    self: Fitted,
    endog: Any,
    exog: Any = None,
    refit: bool = False,
    fit_kwargs: Mapping[str, Any] | None = None,
    copy_initialization: bool = False,
    **inputs: Any,
) -> Any:
    """Results for the sample and these later observations together. Any between them are missing.

    Parameters
    ----------
    endog : Series, DataFrame or array_like
        Labelled observations land at their labels, and others follow the sample.
    exog : array_like, optional
    refit : bool
        Estimate the parameters again, starting from these.
    fit_kwargs : dict, optional
        Options of that fit.
    copy_initialization : bool
        Has no effect: the start is part of the specification.
    **inputs
        What else the model takes for each observation: `spans`, `loadings` or `times`.

    Returns
    -------
    Results
        Of the model's own class of results.

    See Also
    --------
    extend, apply

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> res.append([7.0, 5.0]).nobs
    8
    """
    model = self.model
    data, grid = model.new_rows(endog, {"exog": exog, **inputs}, extending=False)
    _warn_of_support(model, data, grid)
    if self.adaptation:
        other, adaptation = self.adaptation.appended(self, data, grid, refit)
        return _applied(self, other, adaptation, refit, fit_kwargs)
    longer = model.on_rows(model.sample.data.then(data), grid=grid)
    return _applied(self, longer, None, refit, fit_kwargs)


def extend(
    self: Fitted,
    endog: Any,
    exog: Any = None,
    fit_kwargs: Mapping[str, Any] | None = None,
    **inputs: Any,
) -> Any:
    """Results for these later observations alone, given the sample.

    The cost does not grow with the history. Forecasts, and averages and totals from the
    interval in progress on, equal those after `append`. `llf` is the log-likelihood of the new
    observations given the old.

    Parameters
    ----------
    endog : Series, DataFrame or array_like
        Labelled observations land at their labels, and others follow the sample.
    exog : array_like, optional
    fit_kwargs : dict, optional
        Has no effect, as nothing is fitted.
    **inputs
        What else the model takes for each observation: `spans`, `loadings` or `times`.

    Returns
    -------
    Results
        Of the model's own class of results.

    See Also
    --------
    append, apply

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> later = res.extend([7.0, 5.0])
    >>> later.nobs, np.allclose(later.forecast(), res.append([7.0, 5.0]).forecast())
    (2, True)
    """
    model = self.model
    data, grid = model.new_rows(endog, {"exog": exog, **inputs}, extending=True)
    _warn_of_support(model, data, grid)
    if self.adaptation:
        other, adaptation = self.adaptation.extended(self, data, grid)
        return _applied(self, other, adaptation, False, fit_kwargs)
    history = model.sample.remembered(self.param_values)
    sample = model.sample.next(data, self._past(lasting=True), grid=grid, **history)
    return _applied(self, model.on_sample(sample), None, False, fit_kwargs)


def apply(
    self: Fitted,
    endog: Any,
    exog: Any = None,
    refit: bool = False,
    fit_kwargs: Mapping[str, Any] | None = None,
    copy_initialization: bool = False,
    **kwargs: Any,
) -> Any:
    """Results for unrelated data, with this specification and these parameters.

    Parameters
    ----------
    endog, exog
        As for the model's constructor.
    refit : bool
        Estimate the parameters again, starting from these.
    fit_kwargs : dict, optional
        Options of that fit.
    copy_initialization : bool
        Has no effect: the start is part of the specification.
    **kwargs
        They replace other arguments of the constructor.

    Returns
    -------
    Results
        Of the model's own class of results.

    Examples
    --------
    >>> res = dag.LocalLevel([3.0, 4.0, 2.0, 5.0, 4.0, 6.0]).smooth([1.0, 1.0])
    >>> res.apply([10.0, 12.0, 11.0]).forecast().round(3)
    array([11.125])
    """
    sample = self.model.sample
    if len(sample.endog_names) > 1:
        endog = own_columns(endog, sample.endog_names, "endog")
    exog = sample.regressors_in(exog)
    if self.adaptation:
        other, adaptation = self.adaptation.applied(self, endog, exog, kwargs)
        return _applied(self, other, adaptation, refit, fit_kwargs)
    return _applied(self, self.model.clone(endog, exog, **kwargs), None, refit, fit_kwargs)


def _warn_of_support(model: Specified, data: RowData, grid: Any) -> None:
    if outside_support(model.support, values := data.endog[:, 0]).any():
        first = model.sample.stop_row
        warn_of_support(model.support, values, grid.labels(first, first + len(data)))


def _applied(
    results: Fitted, model: Specified, adaptation: Any, refit: bool, fit_kwargs: Any
) -> Any:
    """The results of another model at the same parameters, or fitted again from there."""
    options, params = dict(fit_kwargs or {}), results.param_values
    if len(model.param_names) != len(params):
        raise ValueError(
            f"The new data give the parameters {model.param_names}, where these results have "
            f"{results.model.param_names}. Give the same regressors."
        )
    fixed = {model.param_names[i]: params[i] for i in results._fixed_params_index}
    if refit:
        if "start_params" not in options:
            options.update(start_params=params, includes_fixed=True)
        try:
            refitted = model.fit_constrained(fixed, **options)
        except ValueError as error:
            if not model.sample.carried:
                raise
            raise ValueError(
                f"These results come from extend, so only their latest {model.nobs:,} observations "
                f"would be fitted again. Call append on results that hold the whole sample. {error}"
            ) from error
        if results.params_uncertainty and not options.get("return_params"):
            refitted.params_uncertainty = True
        if adaptation and not options.get("return_params"):
            refitted.adaptation = adaptation.fitted(refitted)
        return refitted
    if options.keys() & {"cov_type", "cov_kwds"}:
        raise ValueError("Standard errors are kept unless refit=True. Leave cov_type out.")
    if unused := options.keys() - {"disp", "low_memory"}:
        warn(
            f"fit_kwargs has {min(unused)!r}, which has no effect because nothing is fitted. Pass "
            "refit=True to append or apply, or leave it out.",
            UserWarning,
        )
    with model.fix_params(fixed):
        other = model.smooth(params, includes_fixed=True)
    if results.params_uncertainty:
        other.params_uncertainty = True
    if adaptation:
        other.adaptation = adaptation
    other.cov_type, other.original_fit = results.cov_type, results.original_fit or results
    description = results.cov_kwds["description"].removeprefix(_BORROWED)
    other.cov_kwds = {"description": _BORROWED + description}
    return other
