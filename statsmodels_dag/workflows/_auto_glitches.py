"""Single values far outside all the others, which would otherwise decide the automatic model."""

from collections.abc import Sequence

import numpy as np

from .._errors import DataWarning, warn
from .._typing import Floats, Ints
from ..intervals import Scale
from ..models.dag import LEFT_OUT, DAGModel, DAGResults, label_of

# The usual range leaves out this share of the values at each end, and at least two of them.
_SHARE, _ENDS = 0.01, 2
_FEWEST = 20  # values that tell a range
_RANGES = 1.5  # how far beyond it a glitch lies
_LASTING = 3  # so many in a row at the end are a new level


def _usual_range(values: Floats) -> tuple[float, float]:
    ordered = np.sort(values[~np.isnan(values)])
    ends = max(_ENDS, int(_SHARE * len(ordered)))
    return ordered[ends], ordered[-1 - ends]


def glitches(plain: DAGModel, scales: Sequence[Scale]) -> Ints:
    """The rows of such values, unless a regressor or a cycle may explain them."""
    values = plain.endog[:, 0]
    low, high = _usual_range(values) if plain.sample.k_observed >= _FEWEST else (0.0, 0.0)
    if low == high:
        return np.empty(0, int)
    reach = _RANGES * (high - low)
    wild = (values < low - reach) | (values > high + reach)
    for column in plain.regressors.T:
        least, most = _usual_range(column)
        wild &= (least <= column) & (column <= most)
    latest = slice(np.flatnonzero(~wild & ~np.isnan(values))[-1] + 1, None)
    wild[latest] &= wild[latest].sum() < _LASTING
    rows = np.flatnonzero(wild)
    recurs = np.zeros(len(rows), bool)
    for cycle in plain.with_scales([*scales, *plain.scales]).cycles if len(rows) > 1 else ():
        for lag in {np.floor(cycle.rows), np.ceil(cycle.rows)}:
            recurs |= np.isin(rows + lag, rows) | np.isin(rows - lag, rows)
    return rows[~recurs]


def hidden(plain: DAGModel, rows: Ints) -> DAGModel:
    """The model with these rows missing."""
    data = plain.sample.data.hidden(plain.nobs)
    data.endog[rows] = np.nan
    return plain.on_rows(data, settled=None)


def restored(results: DAGResults, plain: DAGModel, rows: Ints) -> DAGResults:
    """The same model on all rows, where each glitch has noise of its own size."""
    options = results.model.specification()
    whole = plain.with_scales(**options)
    kinds = [parameter.kind for parameter in whole.likelihood.parameters]
    variance = np.asarray(results.params)[np.equal(kinds, "variance")].sum()
    errors = whole.relative[rows, 0] - np.nanmedian(whole.relative)
    labels = [label_of(plain.sample, range(row, row + 1)) for row in rows]
    outliers = options.get("outliers", {}) | {
        label: float(f"{max(error**2 / variance, LEFT_OUT):.1e}")
        for label, error in zip(labels, errors, strict=True)
    }
    if np.isnan(plain.endog[rows[-1] + 1 :]).all():
        warn(
            f"The last value, {plain.endog[rows[-1], 0]:g} at {labels[-1]}, lies far outside all "
            "the others, so the forecasts take it for a glitch. If it is a lasting change, fit "
            "results.model.clone(endog, outliers=None).",
            DataWarning,
        )
    return whole.with_scales(whole.scales, outliers=outliers).fit(disp=False)
