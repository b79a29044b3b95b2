"""Reading and writing files. Users take the readers from the top of the package."""

from ._series import read_series as read_series
from ._series import read_stacked as read_stacked
from ._ticks import read_ticks as read_ticks
from ._write import atomic_write as atomic_write
from ._write import write_csv as write_csv

__all__: list[str] = []
