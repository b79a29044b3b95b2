"""Many series, on processes or on Dask."""

from ._fit_many import fit_many

__all__: list[str] = []
