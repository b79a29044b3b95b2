"""Many series, on processes or on Dask."""

from ._fit_many import fit_many
from ._forecast_many import forecast_many

__all__: list[str] = []
