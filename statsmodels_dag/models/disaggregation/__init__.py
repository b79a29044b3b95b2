"""Temporal disaggregation: totals of long periods, spread over short ones."""

from ._calendar import Calendar, finer_labels, read_calendar, time_labels
from ._function import disaggregate
from ._results import DisaggregationResults, rebuilt_results, results_document

__all__: list[str] = []
