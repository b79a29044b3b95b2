"""Predictions of rows inside a sample and beyond it, and results carried over to other data."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from ..._errors import warn
from ...kalman import When
from ._estimate import Estimate
from ._options import EXTENDING, without
from ._sample import Sample

if TYPE_CHECKING:
    from ._model import Model
    from ._results import Results


def check_information_set(given: str) -> None:
    if given not in get_args(When):
        raise ValueError(f"information_set={given!r} is unknown. Choose from {get_args(When)}.")


def rows_between(sample: Sample, start: Any, end: Any) -> range:
    first = 0 if start is None else sample.locate(start)
    stop = max(len(sample), first + 1) if end is None else sample.locate(end, "last") + 1
    if stop <= first:
        raise ValueError(f"end={end!r} is before start={start!r}. Give a later end.")
    return range(first, stop)


def first_unseen(sample: Sample, first: int, dynamic: Any) -> int | None:
    """The row from which `dynamic` hides the observations, if it does."""
    if dynamic is None or isinstance(dynamic, bool | np.bool_):
        return first if dynamic else None
    counted = isinstance(dynamic, int | np.integer)
    return max(first + int(dynamic), 0) if counted else sample.locate(dynamic)


def row_inputs(sample: Sample, keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of a prediction, less those of statsmodels that have no effect."""
    if keywords.get("typ") not in (None, "levels", "linear"):
        raise ValueError(f"typ={keywords['typ']!r} is unknown. Leave it out.")
    inputs = without(keywords, {*EXTENDING, "typ"})
    sample.check_keywords(inputs)
    return inputs


def predict(
    results: "Results",
    rows: range,
    unseen: int | None,
    when: Any,
    signal_only: bool,
    index: Any,
    inputs: Mapping[str, Any],
) -> Estimate:
    """These rows, given the observations that `when` names and that come before row `unseen`."""
    model, source, nobs = results.model, results, results.nobs
    if unseen is not None:
        source = results.of_model(model.on_rows(model.sample.data.hidden(unseen)))
    parts = []
    if rows.start < nobs:
        parts.append([x[rows.start : rows.stop] for x in source.row_moments(when, signal_only)])
    if rows.stop > nobs:
        moments = source.moments_ahead(rows.stop - nobs, signal_only, inputs)
        parts.append([x[max(rows.start - nobs, 0) :] for x in moments])
    else:
        model.sample.check_unused(inputs, rows)
    mean, variance = (np.concatenate(part) for part in zip(*parts, strict=True))
    if index is None:
        index = model.sample.labels(rows.start, rows.stop) if model.sample.labelled else None
    elif len(index) != len(mean):
        raise ValueError(f"index has {len(index)} labels for {len(mean)} rows. Give one each.")
    # That the first rows cannot be predicted is the normal course of a diffuse start.
    expected = 0 if when == "smoothed" else results.last_diffuse_row - rows.start
    estimate = Estimate.of_rows(mean, variance, index, model.sample.endog_names)
    return estimate.warned("predictions", max(expected, 0))


def applied(results: "Results", model: "Model", refit: bool, fit_kwargs: Any) -> Any:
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
        return model.fit_constrained(fixed, **options)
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
    other._borrow_covariance(results)
    return other
