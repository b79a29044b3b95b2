"""Temporal disaggregation: totals of long periods, spread over short ones."""

from ._function import disaggregate
from ._results import DisaggregationResults

__all__: list[str] = []
