"""Values far outside all the others, which would otherwise decide the automatic model."""

from collections.abc import Sequence

import numpy as np

from ..._errors import DataWarning, warn
from ..._typing import Bools, Floats, Ints
from ...intervals import Cycle, Scale
from ...models.dag import LEFT_OUT, DAGModel, DAGResults, label_of

_SHARE = 0.1  # of the values at each end, among which glitches are sought
_GAP = 1.5  # to the next value, in ranges of those before it
_FEWEST = 20  # values that tell a range
# So many in the last turn of the shortest cycle, or in so many last rows, are a lasting change.
_LASTING, _RECENT = 3, 7
_FEW, _ROWS_AN_ACCIDENT = 3, 500  # more runs than this allows are peaks, unless they are one code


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


def _suspects(plain: DAGModel, far: Bools, cycles: Sequence[Cycle]) -> Ints:
    """Those of the `far` rows that neither a regressor nor a cycle may explain."""
    wild = far.copy()
    for column in plain.regressors.T:
        wild &= ~_far_out(column)
    rows = np.flatnonzero(wild)
    for cycle in cycles if len(rows) > 1 else ():
        wild[rows[_recurring(rows, cycle, plain.nobs)]] = False
    return np.flatnonzero(wild)


def _accidents(rows: Ints, values: Floats, recent: int) -> Ints:
    """Those of the suspects that are no part of the process: not lasting, and few or a code."""
    possible = (values[rows] >= 0) | (np.nanmin(np.delete(values, rows)) < 0)
    if np.count_nonzero(possible & (rows >= recent)) >= _LASTING:
        rows = rows[~possible]
    if np.count_nonzero(np.diff(rows) > 1) < max(_FEW, len(values) // _ROWS_AN_ACCIDENT):
        return rows
    _, which, counts = np.unique(values[rows], return_inverse=True, return_counts=True)
    return rows[counts[which] > max(_FEW, len(rows) / 4)]


def glitches(plain: DAGModel, scales: Sequence[Scale]) -> Ints:
    """The rows whose values the model is not to learn from."""
    values = plain.endog[:, 0].copy()
    low, high = np.nanquantile(values, [_SHARE, 1 - _SHARE], method="nearest")
    if plain.sample.k_observed < _FEWEST or low == high:
        return np.empty(0, int)
    # Exports often end with a zero for a period that is not over.
    before, last = np.split(np.flatnonzero(~np.isnan(values)), [-1])
    unfinished = last[(values[last] == 0) & (values[before].min() > 0)]
    values[unfinished] = np.nan
    far = _far_out(values)
    if not far.any():
        return unfinished
    cycles = plain.with_scales([*scales, *plain.scales]).cycles
    recent = last[0] + 1 - max([_RECENT, *(round(cycle.rows) for cycle in cycles[:1])])
    return np.r_[_accidents(_suspects(plain, far, cycles), values, recent), unfinished]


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
    values, last = plain.endog[rows, 0], np.isnan(plain.endog[rows[-1] + 1 :]).all()
    if last or np.count_nonzero(values) > _FEW:
        which = "The last value" if last else f"{len(rows)} values, the latest"
        warn(
            f"{which}, {values[-1]:g} at {labels[-1]}: outside all the others, so taken for a "
            "glitch and ignored in the forecasts. If the data are right, fit "
            "results.model.clone(endog, outliers=None).",
            DataWarning,
        )
    return whole.with_scales(whole.scales, outliers=outliers).fit(disp=False)
