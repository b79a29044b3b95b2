"""The rows that `interpolate` is asked for, in the models whose rows lie on a regular grid."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..._errors import EstimabilityWarning, warn
from ..._typing import Floats, Ints
from ._estimate import Estimate
from ._results import Results
from ._sample import Sample


def rows_at(sample: Sample, times: Any) -> Ints:
    """The rows of these labels, in the order given. By default, all rows of the sample.

    Unlike in `get_prediction`, an integer is a label wherever the labels are integers: these are
    times, and years are the common case. A partial date stands for all its rows.
    """
    if times is None:
        return np.arange(len(sample))
    keys = [times] if np.ndim(times) == 0 else times
    if np.ndim(keys) != 1 or not len(keys) or np.asarray(keys).dtype == bool:
        raise ValueError(
            f"times is {times!r}. Give a label of the rows or a list of them; in place of a mask, "
            "give index[mask]."
        )
    index, numbered = pd.Index(keys), sample.index.dtype.kind in "iu"
    if index.dtype.kind == "f":
        if (between := np.asarray(index) % 1 != 0).any():
            raise ValueError(
                f"The time {index[between.argmax()]} is not a row, and this model has values on "
                "its rows only. Give whole numbers, or use a continuous-time model."
            )
        index = index.astype(np.int64)
    if index.dtype.kind in "iu" and not numbered:
        return np.array([sample.locate(int(key)) for key in index])
    if index.dtype.kind in "iu" and sample.grid.positional:
        rows = np.asarray(index) - (sample.first_row if sample.labelled else 0)
    elif index.dtype.kind in "iumM" or index.dtype == sample.index.dtype:
        rows = sample.grid.positions(index, repeats=True) - sample.first_row
    else:
        ends = [(sample.locate(key), sample.locate(key, "last")) for key in index]
        return np.concatenate([np.arange(first, last + 1) for first, last in ends])
    if rows.min() < 0:
        raise KeyError(
            f"{index[rows.argmin()]} lies before the first row, {sample.index[0]}. To reach it, "
            "put missing rows before the sample."
        )
    return rows


def reaching(results: Any, rows: Ints, inputs: Mapping[str, Any]) -> Any:
    """The same results on a sample that missing rows have lengthened to hold `rows`."""
    model, beyond = results.model, int(rows.max()) + 1 - results.nobs
    if beyond <= 0:
        model.sample.check_unused(inputs, range(model.nobs))
        return results
    data = model.sample.data.then(model.sample.blank_rows(beyond, inputs))
    longer = type(results)(model.on_rows(data), results.param_values, fixed=results._fixed_params)
    longer.lender = results.lender
    return longer


def interpolated(results: Results, rows: Ints, mean: Floats, var: Floats) -> Estimate:
    """The labelled estimate at `rows`, from the values at every row."""
    index = results.model.sample.index
    labels = index if np.array_equal(rows, np.arange(len(index))) else index[rows]
    mean, var = mean[rows], var[rows]
    results.as_estimate(mean, var, labels).warned("interpolated values")
    if (lacking := np.isnan(mean) & np.isfinite(var)).any():
        warn(
            f"exog is not given for {lacking.sum()} of the interpolated values, the first at "
            f"{labels[lacking.argmax()]}. They are NaN, with an infinite standard error. Give "
            "exog for every row, those where endog is missing too.",
            EstimabilityWarning,
        )
    return results.as_estimate(mean, np.where(lacking, np.inf, var), labels)
