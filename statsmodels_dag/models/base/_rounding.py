"""Saying so when rounding has spoilt the smoothed variances."""

import pandas as pd
from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._errors import warn
from ..._typing import Floats
from ._reading import describe_row

_TOLERATED = 1e-4


def warn_of_rounding(errors: Floats, index: pd.Index) -> None:
    """`errors` are the relative ones of these rows, and perhaps of some more."""
    if not errors.max() > _TOLERATED:
        return
    worst = describe_row(min(int(errors.argmax()), len(index) - 1), index)
    warn(
        f"Rounding has spoilt the smoothed variances at and near {worst}, where the relative "
        f"error is of the order of {errors.max():.0e}. The cause is a forecast variance far "
        "above the others. In place of a huge initial variance, use a diffuse start; at a "
        "very long gap, split the series.",
        PrecisionWarning,
    )
