"""Any linear Gaussian system that a user writes down."""

from ._results import SystemResults

__all__: list[str] = []
