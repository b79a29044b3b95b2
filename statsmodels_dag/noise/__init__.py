"""Kinds of noise: each turns its parameters into one block of the state."""

from ._arima import ARIMANoise
from ._continuous import Discretisation, discretise
from ._contract import Noise, NoiseBlock, Process, Pullback, process_of, stationary_cov
from ._differenced import Differenced
from ._hurwitz import HurwitzTable, drift_of, from_routh, routh
from ._parameters import (
    Infeasible,
    Parameter,
    Table,
    directional,
    partial_autocorrelations,
    with_count,
    within,
)
from ._vector_ar import VectorAR

__all__: list[str] = []
