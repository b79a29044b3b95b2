"""Values far outside all the others, which would otherwise decide the automatic model."""

from collections.abc import Sequence

import numpy as np

from .._errors import DataWarning, warn
from .._typing import Bools, Floats, Ints
from ..intervals import Cycle, Scale
from ..models.dag import LEFT_OUT, DAGModel, DAGResults, label_of

_SHARE = 0.1  # of the values at each end, among which glitches are sought
_GAP = 1.5  # to the next value, in ranges of those before it
_FEWEST = 20  # values that tell a range
_LASTING = 3  # so many in a row at the end are a new level


def _far_out(values: Floats) -> Bools:
    """Which values a wide gap parts from the bulk of them, or are zeros well below it."""
    ordered = np.sort(values[~np.isnan(values)])
    ends, wild = int(_SHARE * len(ordered)), np.zeros(len(values), bool)
    for sign, rising in ((1, ordered[ends:]), (-1, -ordered[::-1][ends:])):
        top = rising[-ends - 1 :]
        gaps = np.flatnonzero(np.diff(top) > _GAP * (top[:-1] - rising[0]))
        if len(gaps):
            wild |= sign * values > top[gaps[0]]
    others = values[~wild & (values != 0) & ~np.isnan(values)]
    if len(ordered) - len(others) <= ends and others.min() > np.ptp(others) / 2:
        wild |= values == 0
    return wild


def _recurring(rows: Ints, cycle: Cycle, length: int) -> Bools:
    """Which of these rows have others in their place in half of the cycle's turns."""
    places = round(cycle.rows)
    own = (cycle.turns(rows) % 1 * places).astype(int) % places
    counts = np.bincount(own, minlength=places)
    if cycle.rows != places:
        counts = counts + np.roll(counts, 1) + np.roll(counts, -1)
    return counts[own] >= max(2, length / cycle.rows / 2)


def glitches(plain: DAGModel, scales: Sequence[Scale]) -> Ints:
    """The rows of such values, unless a regressor or a cycle may explain them."""
    values = plain.endog[:, 0]
    low, high = np.nanquantile(values, [_SHARE, 1 - _SHARE], method="nearest")
    if plain.sample.k_observed < _FEWEST or low == high:
        return np.empty(0, int)
    wild, observed = _far_out(values), np.flatnonzero(~np.isnan(values))
    # Exports often end with a zero for a period that is not over.
    wild[observed[-1]] |= values[observed[-1]] == 0 and values[observed[:-1]].min() > 0
    for column in plain.regressors.T if wild.any() else ():
        wild &= ~_far_out(column)
    latest = slice(np.flatnonzero(~wild & ~np.isnan(values))[-1] + 1, None)
    wild[latest] &= wild[latest].sum() < _LASTING
    rows = np.flatnonzero(wild)
    for cycle in plain.with_scales([*scales, *plain.scales]).cycles if len(rows) > 1 else ():
        wild[rows[_recurring(rows, cycle, plain.nobs)]] = False
    return np.flatnonzero(wild)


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
            f"The last value, {plain.endog[rows[-1], 0]:g} at {labels[-1]}, lies outside all "
            "the others, so the forecasts take it for a glitch. If it is a lasting change, fit "
            "results.model.clone(endog, outliers=None).",
            DataWarning,
        )
    return whole.with_scales(whole.scales, outliers=outliers).fit(disp=False)
