"""The choice among models by an information criterion."""

from ._comparable import observations_differ
from ._select import Selection, select

__all__: list[str] = []
