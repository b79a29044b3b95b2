"""What may be wrong with the single periods that ARIMA's results give."""

from typing import Any

import numpy as np

from ..base import describe_row
from ._input import overlap

# From this negative inverse root on, a zigzag shows; and from this one, the variances run away.
_ALTERNATING, _RUNAWAY = -0.05, -0.9
# With this share of the observations next to each other, the data show an alternation themselves.
_NEIGHBOURS = 0.1


def _was_fitted(results: Any) -> bool:
    return bool((results.original_fit or results).mle_retvals)


def zigzag(results: Any) -> str:
    """If an estimated AR part alternates in sign, and the observations can hardly show that.

    Totals over an even number of periods cancel it, and observations an even number apart take it
    for a slow movement. Other totals and gaps show it weakly, so its standard error decides.
    """
    model, names = results.model, results.model.param_names
    free = [i for i in results._free_params_index if names[i].startswith("ar.L")]
    if not (free and _was_fitted(results)):
        return ""
    rows = np.flatnonzero(~np.isnan(model.centred))
    spans, gaps = model._spans[rows], np.diff(rows)
    if len(rows) < 2 or np.mean((gaps == 1) & (spans[1:] % 2 == 1)) > _NEIGHBOURS:
        return ""
    inverse = 1 / results.arroots
    root = inverse.real[np.abs(inverse.imag) < np.maximum(-inverse.real / 2, 0.1)].min(initial=0)
    if root > _ALTERNATING:
        return ""
    hidden = not (spans % 2).any() or not (gaps % 2).any()
    if not hidden and root > _RUNAWAY and (np.abs(np.asarray(results.zvalues)[free]) > 2).any():
        return ""
    errors = "meaningless" if root < _RUNAWAY else "too large"
    return (
        "The AR part alternates in sign, and totals or readings several periods apart hardly show "
        f"that. So single periods may zigzag for no good reason, and their standard errors may be "
        f"{errors}. Compare fit_constrained({{{names[free[0]]!r}: 0}}) or order=(0, 1, 0), and "
        "prefer those unless the log-likelihood is clearly lower."
    )


def early_periods(results: Any) -> str:
    """If the first total sums periods that have no rows, so that its rows do not add up to it."""
    model = results.model
    rows = np.flatnonzero(~np.isnan(model.centred))
    spans = model._spans[rows]
    if model.sample.first_row or not len(rows) or overlap(rows, model._spans):
        return ""
    if (lacking := spans[0] - 1 - rows[0]) <= 0:
        return ""
    return (
        f"The total in {describe_row(int(rows[0]), model.sample.index)} sums {spans[0]} periods, "
        f"and {lacking} of them lie before the first row. They are not reported, so the estimates "
        f"do not add up to that total. Put {lacking} missing rows before it, or use disaggregate()."
    )


def is_surprising(results: Any) -> bool:
    """Whether such periods deserve a warning beside the note.

    They do not if the caller has both laid out every row and given the parameters.
    """
    return _was_fitted(results) or bool(np.isnan(results.model.sample.data.inputs["spans"]).any())
