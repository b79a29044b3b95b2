"""Results that say so when rounding has spoilt their smoothed variances."""

from functools import cached_property

from statsmodels.tools.sm_exceptions import PrecisionWarning

from ..._errors import warn
from ..._typing import Floats
from ...kalman import Filter, Moments, When, smoothing_errors
from ._data import describe_row
from ._results import EngineResults

_TOLERATED = 1e-4


class GuardedResults(EngineResults):
    """For models whose start or gaps can make one forecast variance dwarf the others."""

    @cached_property
    def _smoothing_errors(self) -> Floats:
        return smoothing_errors(self._run)

    def _warn_if_rounded(self, when: When = "smoothed") -> None:
        if when == "smoothed":
            self._warn_of_errors(self._smoothing_errors)

    def _check_run(self, run: Filter) -> None:
        """The same for a run that the smoother has just used, on these rows and perhaps more."""
        self._warn_of_errors(smoothing_errors(run))

    def _warn_of_errors(self, errors: Floats) -> None:
        if not errors.max() > _TOLERATED:
            return
        worst = describe_row(min(int(errors.argmax()), self.nobs - 1), self.model._index)
        warn(
            f"Rounding has spoilt the smoothed variances at and near {worst}, where the relative "
            f"error is of the order of {errors.max():.0e}. The cause is a forecast variance far "
            "above the others. In place of a huge initial variance, use a diffuse start; at a "
            "very long gap, split the series.",
            PrecisionWarning,
        )

    def _state(self, when: When) -> Moments:
        self._warn_if_rounded(when)
        return super()._state(when)

    def _row_moments(self, when: When, signal_only: bool) -> Moments:
        self._warn_if_rounded(when)
        return super()._row_moments(when, signal_only)
